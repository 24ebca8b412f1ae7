"""Cells as a file has them, before they are read as a table."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime

from dalymodel.xlsx.cells import Value
from dalymodel.xlsx.package import Package
from dalymodel.xlsx.references import LAST_ROW, Position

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


def sheet_grid(package: Package, sheet: str, last_row: int = LAST_ROW) -> Grid:
    cells, rows = package.cells(sheet), dict[int, dict[int, Raw]]()
    for row, column in sorted(at for at in cells.filled() if at[0] <= last_row):
        value = cells.value(row, column)
        dated = isinstance(value, float) and (row, column) in cells.dates
        rows.setdefault(row, {})[column] = (
            package.date(value) if dated and isinstance(value, float) else value
        )
    formulas = {(row, column): text for column, own in cells.formulas.items() for row, text in own.items()}
    return Grid(package.file, rows, sheet, delimiter="", formulas=formulas, merged=package.merged(sheet))


def _clean(text: str) -> str:
    """One line, with no stray spaces."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def as_text(value: Raw) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.15g}" if float(f"{value:.15g}") == value else repr(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else _clean(str(value))
