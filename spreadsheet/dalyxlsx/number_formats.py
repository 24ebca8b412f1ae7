"""What a number format makes of a value: not the exact text, but all that a reader takes from it."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

GENERAL = "General"
# A file gives these formats by their number alone. Currencies and dates vary with the country.
BUILT_IN = {
    1: "0",
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    **dict.fromkeys((5, 6, 42), "$#,##0;($#,##0)"),
    **dict.fromkeys((7, 8, 44), "$#,##0.00;($#,##0.00)"),
    9: "0%",
    10: "0.00%",
    11: "0.00E+00",
    12: "# ?/?",
    13: "# ??/??",
    **dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(45, 48)), "h:mm:ss"),
    **dict.fromkeys((37, 38, 41), "#,##0;(#,##0)"),
    **dict.fromkeys((39, 40, 43), "#,##0.00;(#,##0.00)"),
    48: "##0.0E+0",
    49: "@",
}
_PIECE = re.compile(r'"[^"]*"?|\[[^]]*]|[\\_*].|general|e[+-][0#]+|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?)]")
_DATE = re.compile(r"[dmyhs]|\[(h+|m+|s+)]", re.IGNORECASE)
COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


@dataclass
class Section:
    """One of the parts of a format, which semicolons separate."""

    condition: tuple[str, float] | None = None
    digits: str = ""  # the placeholders, with their point, commas and fraction bar
    words: str = ""  # literal text, signs and currency symbols
    percents: int = 0  # each multiplies by 100
    is_date: bool = False
    keeps_digits: bool = False  # General and scientific formats never round a number to 0
    shows_text: bool = False  # it has an @

    @property
    def shows_number(self) -> bool:
        return self.keeps_digits or self.shows_text or bool(self.digits.strip(".,/"))

    @property
    def thousands(self) -> int:
        """How many times the number is divided by 1,000: once for each comma that no digit follows."""
        return sum(len(commas) for commas in re.findall(r"(?<=[0#?.]),+(?![,0#?])", self.digits))

    def rounds_to_zero(self, number: float) -> bool:
        if self.keeps_digits or self.shows_text:
            return False
        shown = abs(number) * 100.0 ** min(self.percents, 9) / 1000.0 ** min(self.thousands, 9)
        _, bar, denominator = self.digits.partition("/")
        decimals = denominator if bar else self.digits.partition(".")[2].replace(",", "")
        return shown < 0.5 * 0.1 ** len(decimals)


@cache
def sections(code: str) -> list[Section]:
    """Return the parts of a format code."""
    found = [Section()]
    for piece in _PIECE.findall(code or GENERAL):
        if piece == ";":
            found.append(Section())
        else:
            _add_piece(found[-1], piece)
    return found


def _add_piece(section: Section, piece: str) -> None:
    if condition := _CONDITION.fullmatch(piece):
        section.condition = condition[1], float(condition[2])
    elif _DATE.fullmatch(piece):
        section.is_date = True
    elif piece.startswith("[$"):  # a currency symbol, then a language
        section.words += piece[2:-1].partition("-")[0]
    elif piece[0] in "[_*":  # a colour, or padding
        pass
    elif piece[0] == '"':
        section.words += piece.strip('"')
    elif piece[0] == "\\":
        section.words += piece[1:]
    elif len(piece) > 1:  # General, or an exponent
        section.keeps_digits = True
    elif piece in "0#?.,/" or (piece.isdigit() and "/" in section.digits):
        section.digits += piece
    elif piece == "%":
        section.percents += 1
    elif piece == "@":
        section.shows_text = True
    else:
        section.words += piece


def for_number(code: str, number: float) -> tuple[Section, bool]:
    """Return the part of a format that shows a number, and whether a minus is put before it unasked."""
    parts = [part for part in sections(code)[:3] if not part.shows_text] or sections(GENERAL)
    if any(part.condition for part in parts):
        return _by_condition(parts, number)
    if number < 0 and len(parts) > 1:
        return parts[1], False
    if number == 0 and len(parts) > 2:
        return parts[2], False
    return parts[0], number < 0


def _by_condition(parts: list[Section], number: float) -> tuple[Section, bool]:
    for index, part in enumerate(parts):
        # The second of three parts is for negative numbers, unless it says otherwise.
        condition = part.condition or (("<", 0.0) if index == 1 and len(parts) == 3 else None)
        if condition is None:
            return part, number < 0
        comparison, limit = condition
        if COMPARISONS[comparison](number, limit):
            is_for_negatives = comparison in ("<", "<=") and limit <= 0
            return part, number < 0 and not is_for_negatives
    return sections(GENERAL)[0], number < 0


def for_text(code: str) -> Section:
    """Return the part of a format that shows text."""
    parts = sections(code)
    if len(parts) > 3 or parts[-1].shows_text:
        return parts[-1]
    return Section(shows_text=True)
