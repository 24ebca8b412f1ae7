"""Numbers as people type them: 25.91%, 1,524, 1 524, 0,435. What could mean two things is refused."""

import re
from collections.abc import Iterable
from decimal import Decimal

from dalymodel.errors import InputError, Place
from dalymodel.tables import is_number

_GAP = "[ '’\u00a0\u202f\u2009]"
_SHAPE = re.compile(rf"([-+]?)((?:[0-9.,]|{_GAP}(?=[0-9]{{3}}))+)([eE][-+]?[0-9]{{1,3}})?\s*(%?)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_READINGS = {
    ".": re.compile(rf"(?:[1-9][0-9]{{0,2}}(?:(?:,|{_GAP})[0-9]{{3}})+|[0-9]*)(?:\.[0-9]*)?"),
    ",": re.compile(rf"(?:[1-9][0-9]{{0,2}}(?:(?:\.|{_GAP})[0-9]{{3}})+|[0-9]*)(?:,[0-9]+)?"),
}


def _shape(text: str) -> re.Match[str] | None:
    match = _SHAPE.fullmatch(text.replace("−", "-")) if len(text) < 60 else None
    return match if match and any(character.isdigit() for character in match[2]) else None


def _marks(match: re.Match[str]) -> list[str]:
    """The decimal marks under which the digits make sense."""
    if match[3] and _EITHER.fullmatch(match[2]):  # nobody groups thousands before an exponent
        return [match[2][-4]]
    return [mark for mark, reading in _READINGS.items() if reading.fullmatch(match[2])]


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
            if "," in self.shown and re.search(r"(?<![\w.])[0-9]+,[0-9]", text):
                cause = (
                    f"the comma in '{text}' could be a decimal mark. Write 0.5, and a space after a comma."
                )
                raise InputError(place, cause)
            return text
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

    def _choose(self, text: str, digits: str, place: Place) -> str:
        written = digits[-4]
        if self.shown == {written} or (written == "." and not self.shown and self.delimiter == ","):
            return written
        if self.shown == {"."} and self.delimiter != ";":
            return "."
        whole, fraction = digits.replace(written, ""), digits.replace(written, ".")
        raise InputError(
            place,
            f"'{text}' is ambiguous: it could mean {whole} or {fraction}. Write {whole} for the one, or "
            f"{fraction}0 for the other.",
        )
