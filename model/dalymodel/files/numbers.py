"""Numbers as people type them: 25.91%, 1,524, 1 524, 0,435. What could mean two things is refused."""

import re
from collections.abc import Iterable
from decimal import Decimal

from dalymodel.errors import InputError, Place
from dalymodel.tables import is_number

_GAP = "[ '’\u00a0\u202f\u2009]"
_SHAPE = re.compile(rf"([-+]?)((?:[0-9.,]|{_GAP}(?=[0-9]{{3}}))+)([eE][-+]?[0-9]{{1,3}})?\s*(%?)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# A number groups its thousands in one way only, so the comma of 1 524,125 is a decimal mark.
_WHOLE = r"(?:[1-9][0-9]{{0,2}}(?:(?:{}[0-9]{{3}})+|(?:{}[0-9]{{3}})+)|[0-9]*)"
_READINGS = {
    ".": re.compile(_WHOLE.format(",", _GAP) + r"(?:\.[0-9]*)?"),
    ",": re.compile(_WHOLE.format(r"\.", _GAP) + r"(?:,[0-9]+)?"),
}
_PLAIN = r"[0-9]+(?:\.[0-9]+)?"
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1(?:[0-9]{4}|[0-9]{2})(?:[T ][0-9:]+)?")
_MISSING = ("n/a", "#n/a", "-", "–", "—", ".", "..", "...", "?")


def _shape(text: str) -> re.Match[str] | None:
    match = _SHAPE.fullmatch(text.replace("−", "-")) if len(text) < 60 else None
    return match if match and any(character.isdigit() for character in match[2]) else None


def _marks(match: re.Match[str]) -> list[str]:
    """The decimal marks under which the digits make sense."""
    if match[3] and _EITHER.fullmatch(match[2]):  # nobody groups thousands before an exponent
        return [match[2][-4]]
    return [mark for mark, reading in _READINGS.items() if reading.fullmatch(match[2])]


def looks_like_number(text: str) -> bool:
    return _shape(text) is not None


def refuse_lookalikes(text: str, place: Place) -> None:
    """Dates, ranges and the like, some of which would pass for arithmetic."""
    ends = re.fullmatch(f"({_PLAIN})(?:-| ?– ?)({_PLAIN})", text)
    if _DATE.fullmatch(text) or re.fullmatch("[0-9]{2}-[A-Z][a-z]{2}", text):
        cause = "looks like a date. Type the number again."
    elif ends and float(ends[1]) < float(ends[2]):
        cause = "looks like a range. Type one number, and put a range in lower and upper."
    elif text.startswith("(") and text.endswith(")") and looks_like_number(text[1:-1]):
        cause = "could be a negative number. Remove the brackets, and add a minus sign if it is."
    elif text.casefold() in _MISSING:
        cause = "stands for a missing value. Type a number, or empty the cell."
    elif re.fullmatch(r"#[A-Z/0]+[!?]", text):
        cause = "is a spreadsheet's error. Correct the formula that it came from."
    else:
        return
    raise InputError(place, f"'{text[:100]}' {cause}")


class Numbers:
    """Reads the numbers of one file, going by the decimal mark that its other numbers show."""

    def __init__(self, texts: Iterable[str], delimiter: str) -> None:
        shapes = filter(None, (_shape(text) for text in texts if "," in text or "." in text))
        self.shown = {marks[0] for marks in map(_marks, shapes) if len(marks) == 1}
        self.delimiter = delimiter

    def plain(self, text: str, place: Place) -> str:
        """The number with a decimal point and nothing else, or the text itself if it is no number."""
        match = _shape(text)
        marks = _marks(match) if match else []
        if not match or not marks:
            self._check_expression(text, place)
            return text
        if marks == [","] and "." in self.shown and re.fullmatch("[1-9][0-9]*,[0-9]+", match[2]):
            cause = f"'{text}' has a decimal comma, but other numbers here have a point. Use one of the two."
            raise InputError(place, cause)
        mark = (
            self._choose(text, match[2], place)
            if _EITHER.fullmatch(match[2]) and len(marks) > 1
            else marks[0]
        )
        if mark == "." and is_number(text):
            return text
        digits = re.sub(f"[^0-9{mark}]", "", match[2]).replace(",", ".")
        number = match[1] + digits + (match[3] or "")
        return format(Decimal(number).scaleb(-2), "f") if match[4] else number

    def _check_expression(self, text: str, place: Place) -> None:
        """An expression always has decimal points, which a user of decimal commas may not expect."""
        if "," not in self.shown and self.delimiter != ";":
            return
        bare = re.sub('"[^"]*"', '""', text)
        if re.search(r"(?<![\w.])[0-9]+,[0-9]", bare):
            cause = f"the comma in '{text}' could be a decimal mark. Write 0.5, and a space after a comma."
            raise InputError(place, cause)
        grouped = re.search(r"(?<![\w.])[1-9][0-9]{0,2}\.[0-9]{3}(?![\w.])", bare)
        if grouped and self.shown != {"."}:
            raise _ambiguous(grouped[0], grouped[0], place)

    def _choose(self, text: str, digits: str, place: Place) -> str:
        written = digits[-4]
        if self.shown == {written} or (written == "." and not self.shown and self.delimiter == ","):
            return written
        if self.shown == {"."} and self.delimiter != ";":
            return "."
        raise _ambiguous(text, digits, place)


def _ambiguous(text: str, digits: str, place: Place) -> InputError:
    whole, fraction = digits.replace(digits[-4], ""), digits.replace(",", ".")
    return InputError(
        place,
        f"'{text}' is ambiguous: it could mean {whole} or {fraction}. Write {whole} for the one, or "
        f"{fraction}0 for the other.",
    )
