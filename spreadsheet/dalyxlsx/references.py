"""Cell addresses, and the references inside a formula."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

LAST_ROW = 1_048_576
LAST_COLUMN = 16_384
Position = tuple[int, int]  # row and column, from 1
Spot = tuple[str, Position]  # a sheet, and a position on it

# For a character class. Every operator is ASCII, so all else belongs to a name: \w alone would leave out
# the combining marks of Thai or Hindi, and the joiners of Persian.
NAME_CHARACTERS = r"\w\u0080-\U0010ffff"
_NAME_PART = rf"[{NAME_CHARACTERS}.]"
_COLUMN = r"\$?[A-Za-z]{1,3}"
_ROW = r"\$?[0-9]{1,7}"
_CELL = _COLUMN + _ROW
_TOKEN = re.compile(
    rf"""(?P<text>"(?:[^"]|"")*")
    | (?![-+*/(),=<>&])  # only for speed: no token starts with an operator
      (?P<sheet>(?:'(?:[^']|'')+'|(?:\[[^\]]*\])?{_NAME_PART}++(?::{_NAME_PART}++)?|\[[0-9]+\])!)?
      (?: (?P<area>(?:{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![{NAME_CHARACTERS}.(\[]))
        | (?P<error>\#[A-Z/0]+[!?]?)
        | (?P<number>[0-9]+\.?[0-9]*(?:[Ee][-+]?[0-9]+)?)
        | (?P<word>[{NAME_CHARACTERS}\\][{NAME_CHARACTERS}.\\?]*)
          (?P<bracket>\(|\[(?:[^\[\]]|\[[^\]]*\])*\])? )""",
    re.VERBOSE,
)
# One end of an area: $B$7, or only B or 7 in an area of whole columns or rows.
_CORNER = re.compile(r"(?:(?P<column_lock>\$?)(?P<column>[A-Za-z]+))?(?:(?P<row_lock>\$?)(?P<row>[0-9]+))?")


@cache
def letters(column: int) -> str:
    """Return a column's letters: A for 1, AA for 27."""
    if column <= 0:
        return ""
    leading, last = divmod(column - 1, 26)
    return letters(leading) + chr(ord("A") + last)


@cache
def column_number(text: str) -> int:
    """Return a column's number: 1 for A, 27 for AA, and 0 for no letters."""
    if not text:
        return 0
    last = ord(text[-1].upper()) - ord("A") + 1
    return column_number(text[:-1]) * 26 + last


def address(row: int, column: int) -> str:
    return f"{letters(column)}{row}"


@lru_cache(maxsize=2**10)
def sheet_prefix(sheet: str) -> str:
    """Return what stands before an address on a sheet, in quotes unless it is sure to need none."""
    is_plain_word = re.fullmatch(r"[A-Za-z]{4,}", sheet)  # anything shorter could be read as a column
    if is_plain_word and sheet.upper() not in ("TRUE", "FALSE"):
        return f"{sheet}!"
    escaped = sheet.replace("'", "''")
    return f"'{escaped}'!"


class Area(NamedTuple):
    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @property
    def rows(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right

    def positions(self) -> Iterator[Position]:
        """Yield the cells row by row."""
        return itertools.product(self.rows, self.columns)

    def placed_at(self, sheet: str, at: Position) -> "Area":
        """Return an area of this shape that starts at another cell."""
        top, left = at
        return Area(sheet, top, left, top + self.bottom - self.top, left + self.right - self.left)

    def overlap(self, other: "Area") -> int:
        """Return how many cells two areas share."""
        down = min(self.bottom, other.bottom) - max(self.top, other.top) + 1
        across = min(self.right, other.right) - max(self.left, other.left) + 1
        return max(0, down) * max(0, across) if self.sheet == other.sheet else 0

    def __str__(self) -> str:
        first = f"${letters(self.left)}${self.top}"
        last = f"${letters(self.right)}${self.bottom}"
        cells = first if first == last else f"{first}:{last}"
        return sheet_prefix(self.sheet) + cells


class Token(NamedTuple):
    kind: str  # text, area, error, number, function, table or name
    text: str  # without its sheet
    sheet: str = ""  # as written, less the quotes; empty for the formula's own sheet

    def area(self, formula_sheet: str) -> Area:
        """Return the area that the token refers to from a formula on `formula_sheet`."""
        first, _, last = self.text.partition(":")
        first_row, first_column = position(first)
        last_row, last_column = position(last or first)
        top, bottom = sorted((first_row or 1, last_row or LAST_ROW))
        left, right = sorted((first_column or 1, last_column or LAST_COLUMN))
        return Area(self.sheet or formula_sheet, top, left, bottom, right)


@lru_cache(maxsize=2**16)
def position(cell: str) -> Position:
    """Return the row and column of an address, with 0 for a part that it lacks."""
    match = _CORNER.fullmatch(cell)
    if not match:
        return 0, 0
    return int(match["row"] or 0), column_number(match["column"] or "")


def area_of(text: str, sheet: str = "") -> Area:
    """Return the area of an address such as B5:B9."""
    return Token("area", text).area(sheet)


def enclosing(areas: Iterable[Area]) -> Area:
    """Return the smallest range that holds some ranges of one sheet."""
    sheets, tops, lefts, bottoms, rights = zip(*areas, strict=True)
    return Area(sheets[0], min(tops), min(lefts), max(bottoms), max(rights))


def range_text(area: Area) -> str:
    """Return an address such as B5:B9, with no sheet and no dollar signs."""
    first, last = address(area.top, area.left), address(area.bottom, area.right)
    return first if first == last else f"{first}:{last}"


def _token(match: re.Match[str]) -> Token:
    sheet = (match["sheet"] or "")[:-1]
    if sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    if word := match["word"]:
        if not match["bracket"]:
            return Token("name", word, sheet)
        return Token("function" if match["bracket"] == "(" else "table", word, sheet)
    kind = match.lastgroup or ""
    return Token(kind, match[kind], sheet)


@lru_cache(maxsize=2**13)  # several checks read each formula
def tokens(formula: str) -> tuple[Token, ...]:
    """Return everything in a formula but its operators, brackets and commas."""
    return tuple(map(_token, _TOKEN.finditer(formula)))


def rewrite(formula: str, change: Callable[[Token], str | None]) -> str:
    """Return the formula with each token replaced by what `change` returns for it, unless that is None."""

    def replace(match: re.Match[str]) -> str:
        changed = change(_token(match))
        return match[0] if changed is None else changed

    return _TOKEN.sub(replace, formula)


def parse_area(text: str) -> Area | None:
    """Return the area that a defined name refers to, or None if it is not a plain reference with a sheet."""
    match = _TOKEN.fullmatch(text.strip())
    return _token(match).area("") if match and match["area"] and match["sheet"] else None


def moved(token: Token, to: Area) -> str:
    """Return a reference to another area, written with the same $ signs as the token."""
    corners = token.text.split(":")
    reference = _moved_corner(corners[0], to.top, to.left)
    if len(corners) > 1 or to.size > 1:
        reference += ":" + _moved_corner(corners[-1], to.bottom, to.right)
    prefix = sheet_prefix(to.sheet) if token.sheet else ""
    return prefix + reference


def _moved_corner(corner: str, row: int, column: int) -> str:
    match = _CORNER.fullmatch(corner)
    if not match:
        return ""
    column_part = f"{match['column_lock']}{letters(column)}" if match["column"] else ""
    row_part = f"{match['row_lock']}{row}" if match["row"] else ""
    return column_part + row_part


def filler(formula: str) -> Callable[[int, int], str]:
    """Return a function that gives the formula as filled so many rows down and columns across.

    The formula is parsed once, into a template for str.format: `A1+$B2` becomes `{1[0]}{0[0]}+$B{0[1]}`,
    where argument 0 lists the relative rows and argument 1 the relative columns.
    """
    rows: list[int] = []
    columns: list[int] = []

    def corner_template(match: re.Match[str]) -> str:
        column_lock, column, row_lock, row = match.groups("")
        if column and not column_lock:
            columns.append(column_number(column))
            column = f"{{1[{len(columns) - 1}]}}"
        if row and not row_lock:
            rows.append(int(row))
            row = f"{{0[{len(rows) - 1}]}}"
        return column_lock + column + row_lock + row

    def token_template(match: re.Match[str]) -> str:
        if not match["area"]:
            return match[0]
        return (match["sheet"] or "") + _CORNER.sub(corner_template, match["area"])

    template = _TOKEN.sub(token_template, formula.replace("{", "{{").replace("}", "}}"))

    def fill(down: int, across: int) -> str:
        return template.format([row + down for row in rows], [letters(column + across) for column in columns])

    return fill


def skeleton(formula: str) -> str:
    """Return a formula's functions and operators, which survive a move or a save by another program."""

    def placeholder(token: Token) -> str:
        if token.kind == "function":
            return token.text.upper().removeprefix("_XLFN.") + "("
        return "x"

    return rewrite(formula.replace("TRUE()", "TRUE"), placeholder).replace(" ", "")
