"""Cell addresses, and the references inside a formula."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import NamedTuple

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
Position = tuple[int, int]  # row and column, from 1

_CELL, _COLUMN, _ROW = r"\$?[A-Za-z]{1,3}\$?[0-9]{1,7}", r"\$?[A-Za-z]{1,3}", r"\$?[0-9]{1,7}"
_TOKEN = re.compile(
    rf"""(?P<text>"(?:[^"]|"")*")
    | (?P<sheet>(?:'(?:[^']|'')+'|(?:\[[^\]]*\])?[\w.]+(?::[\w.]+)?|\[[0-9]+\])!)?
      (?: (?P<area>(?:{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[]))
        | (?P<error>\#[A-Z/0]+[!?]?)
        | (?P<number>[0-9]+\.?[0-9]*(?:[Ee][-+]?[0-9]+)?)
        | (?P<word>[^\W\d][\w.]*)(?P<bracket>\(|\[(?:[^\[\]]|\[[^\]]*\])*\])? )""",
    re.VERBOSE,
)
_CORNER = re.compile(r"(?:(\$?)([A-Za-z]+))?(?:(\$?)([0-9]+))?")


@cache
def letters(column: int) -> str:
    return letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column > 0 else ""


@cache
def column_number(text: str) -> int:
    return column_number(text[:-1]) * 26 + ord(text[-1].upper()) - 64 if text else 0


def address(row: int, column: int) -> str:
    return f"{letters(column)}{row}"


def sheet_prefix(sheet: str) -> str:
    plain = re.fullmatch(r"[A-Za-z]{4,}", sheet)  # anything shorter could be read as a column
    return f"{sheet}!" if plain else "'{}'!".format(sheet.replace("'", "''"))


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

    def __str__(self) -> str:
        first, last = f"${letters(self.left)}${self.top}", f"${letters(self.right)}${self.bottom}"
        return sheet_prefix(self.sheet) + (first if first == last else f"{first}:{last}")


class Token(NamedTuple):
    kind: str  # text, area, error, number, function, table or name
    text: str  # without its sheet
    sheet: str = ""  # as written, less the quotes; empty for the formula's own sheet

    def area(self, own_sheet: str) -> Area:
        first, _, last = self.text.partition(":")
        (top, left), (bottom, right) = _corner(first), _corner(last or first)
        rows = sorted((top or 1, bottom or LAST_ROW))
        columns = sorted((left or 1, right or LAST_COLUMN))
        return Area(self.sheet or own_sheet, rows[0], columns[0], rows[1], columns[1])


def _corner(text: str) -> Position:
    match = _CORNER.fullmatch(text)
    return (int(match[4] or 0), column_number(match[2] or "")) if match else (0, 0)


def position(cell: str) -> Position:
    return _corner(cell)


def _token(match: re.Match[str]) -> Token:
    sheet = (match["sheet"] or "")[:-1]
    if sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    if match["word"]:
        kind = {"": "name", "(": "function"}.get(match["bracket"] or "", "table")
        return Token(kind, match["word"], sheet)
    kind = match.lastgroup or ""
    return Token(kind, match[kind], sheet)


def tokens(formula: str) -> Iterator[Token]:
    """Everything in a formula but its operators, brackets and commas."""
    return map(_token, _TOKEN.finditer(formula))


def rewrite(formula: str, change: Callable[[Token], str | None]) -> str:
    """Replaces each token for which `change` returns text."""

    def replace(match: re.Match[str]) -> str:
        changed = change(_token(match))
        return match[0] if changed is None else changed

    return _TOKEN.sub(replace, formula)


def parse_area(text: str) -> Area | None:
    """The area that a defined name refers to, if it is a plain one."""
    match = _TOKEN.fullmatch(text.strip())
    return _token(match).area("") if match and match["area"] and match["sheet"] else None


def moved(token: Token, to: Area) -> str:
    """A reference to another area, with the same $ signs."""
    corners = token.text.split(":")
    ends = [(to.top, to.left), (to.bottom, to.right)][: max(len(corners), 1 + (to.size > 1))]
    parts = []
    for corner, (row, column) in zip([corners[0], corners[-1]], ends, strict=False):
        if match := _CORNER.fullmatch(corner):
            parts.append(
                (f"{match[1]}{letters(column)}" if match[2] else "")
                + (f"{match[3]}{row}" if match[4] else "")
            )
    return (sheet_prefix(to.sheet) if token.sheet else "") + ":".join(parts)


def filler(formula: str) -> Callable[[int, int], str]:
    """Gives the formula as it would be, filled so many rows down and columns across."""
    rows: list[int] = []
    columns: list[int] = []

    def corner(match: re.Match[str]) -> str:
        column, row = (match[1] or "") + (match[2] or ""), (match[3] or "") + (match[4] or "")
        if match[2] and not match[1]:
            column = f"{{1[{len(columns)}]}}"
            columns.append(column_number(match[2]))
        if match[4] and not match[3]:
            row = f"{{0[{len(rows)}]}}"
            rows.append(int(match[4]))
        return column + row

    def field(match: re.Match[str]) -> str:
        return (match["sheet"] or "") + _CORNER.sub(corner, match["area"]) if match["area"] else match[0]

    template = _TOKEN.sub(field, formula.replace("{", "{{").replace("}", "}}"))
    return lambda down, across: template.format(
        [r + down for r in rows], [letters(c + across) for c in columns]
    )


def without_digits(formula: str) -> str:
    """A quick stand-in that is the same all down a filled column."""
    return formula.encode().translate(None, b"0123456789").decode()


def one_of_each_kind(formulas: Collection[str]) -> list[int]:
    """The position of the first of each set of formulas that differ only in their digits."""
    kinds = without_digits("\0".join(formulas)).split("\0")
    return sorted(dict(zip(reversed(kinds), reversed(range(len(formulas))), strict=False)).values())


def skeleton(formula: str) -> str:
    """A formula's functions and operators: what stays the same when it is moved or saved elsewhere."""

    def plain(token: Token) -> str:
        return token.text.upper().removeprefix("_XLFN.") + "(" if token.kind == "function" else "x"

    return rewrite(formula.replace("TRUE()", "TRUE"), plain).replace(" ", "")
