"""Cells as a file has them, before they are read as a table."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from datetime import datetime

from dalyxlsx.cells import Value
from dalyxlsx.package import Package
from dalyxlsx.references import LAST_ROW, Position

Raw = Value | datetime
Levels = dict[str, list[str]]
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\ufeff\ufffe\uffff]")


@dataclass
class Grid:
    file: str
    rows: dict[int, dict[int, Raw]]  # by row, then column, from 1; empty cells are left out
    sheet: str = ""
    delimiter: str = ","
    formulas: dict[Position, str] = field(default_factory=dict)
    header: int | None = None  # the row, where it is known
    live: bool = False  # whether a workbook's formulas read these very cells
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    formats: dict[Position, str] = field(default_factory=dict)  # of numbers, where they may state a unit
    hidden_rows: set[int] = field(default_factory=set)
    has_short_rows: bool = False  # whether some lines of a CSV file end before the last header


def sheet_grid(package: Package, sheet: str, last_row: int = LAST_ROW) -> Grid:
    cells = package.cells(sheet)
    rows: dict[int, dict[int, Raw]] = {}
    for row, column in sorted(position for position in cells.filled() if position[0] <= last_row):
        value: Raw = cells.value(row, column)
        if isinstance(value, float) and (row, column) in cells.dates:
            value = package.date(value)
        rows.setdefault(row, {})[column] = value
    formulas = cells.formulas()
    return Grid(package.file, rows, sheet, delimiter="", formulas=formulas, merged=package.merged(sheet))


def with_appearance(grid: Grid, package: Package) -> Grid:
    """Return a sheet's grid with its number formats and hidden rows."""
    return replace(
        grid, formats=package.number_formats(grid.sheet), hidden_rows=package.hidden_rows(grid.sheet)
    )


def _clean(text: str) -> str:
    """Return the text on one line, without invisible characters or stray spaces."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def as_text(value: Raw) -> str:
    """Return a cell's value as text. A number gets more than 15 digits only if it needs them."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.15g}" if float(f"{value:.15g}") == value else repr(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else _clean(str(value))


def text_or_date(value: Raw) -> str | datetime:
    """Return a cell that may name a level. A date stays one, as Excel may have made it from a band."""
    return value if isinstance(value, datetime) else as_text(value)
