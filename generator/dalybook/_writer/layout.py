"""Sheets, tables and named blocks. A sheet's module says what it holds; this one counts rows and columns."""

import re
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from dalybook._writer.formula import THIS_ROW, Formula, reference
from dalymodel import limits
from dalymodel.errors import InputError
from dalymodel.xlsx.cells import Cells, Value
from dalymodel.xlsx.draft import Draft
from dalymodel.xlsx.references import LAST_COLUMN, Area, Position, letters

HEADER_ROW = 4  # of a sheet that is one table
_LONGEST_FORMULA = 8192
Content = Formula | Sequence[Formula]  # one to fill down, or one for each row


@dataclass(eq=False)
class Block:
    key: str
    name: str
    area: Area
    kind: str  # see dalymodel.files.record.Block
    style: str
    columns: list[list[Any]]  # of formula text, or of constants
    strong: Collection[int] = ()  # rows that are totals
    values: list[list[Value]] = field(default_factory=list)  # by column, once calculated

    def _reference(self, top: int, left: int, bottom: int, right: int) -> Formula:
        first, last = (
            f"${letters(self.area.left + c)}${self.area.top + r}" for r, c in ((top, left), (bottom, right))
        )
        return reference(self.area.sheet, first if first == last else f"{first}:{last}")

    def cell(self, row: int = 0, column: int = 0) -> Formula:
        return self._reference(row, column, row, column)

    def cells(self, column: int = 0) -> list[Formula]:
        return [self.cell(row, column) for row in range(len(self.area.rows))]

    def across(self, row: int = 0) -> list[Formula]:
        return [self.cell(row, column) for column in range(len(self.area.columns))]

    def column(self, column: int = 0, rows: slice = slice(None)) -> Formula:
        own = range(len(self.area.rows))[rows]
        return self._reference(own[0], column, own[-1], column)

    def row(self, row: int = 0) -> Formula:
        return self._reference(row, 0, row, len(self.area.columns) - 1)

    def here(self, column: int = 0) -> Formula:
        """The cell in the row of the formula that uses it."""
        return reference(self.area.sheet, letters(self.area.left + column) + THIS_ROW)

    def this_row(self) -> Formula:
        return reference(
            self.area.sheet, f"{letters(self.area.left)}{THIS_ROW}:{letters(self.area.right)}{THIS_ROW}"
        )

    def by_name(self) -> Formula:
        return Formula(self.name)

    def span(self, column: int = 0, rows: slice = slice(None)) -> list[str | int]:
        """A column, as XlsxWriter's charts take it."""
        own, at = self.area.rows[rows], self.area.left + column - 1
        return [self.area.sheet, own[0] - 1, at, own[-1] - 1, at]

    def row_span(self, row: int = 0) -> list[str | int]:
        at = self.area.top + row - 1
        return [self.area.sheet, at, self.area.left - 1, at, self.area.right - 1]


@dataclass
class Chart:
    kind: dict[str, str]
    series: list[dict[str, Any]]
    title: str | list[str | int]
    description: str  # for readers who cannot see it
    options: dict[str, dict[str, Any]] = field(default_factory=dict)
    rows: int = 20


class Book:
    def __init__(self, title: str) -> None:
        self.title = title
        self.sheets: dict[str, Sheet] = {}
        self.blocks: dict[str, Block] = {}
        self._names: set[str] = set()
        self._size = 0

    def __getitem__(self, key: str) -> Block:
        return self.blocks[key]

    def sheet(self, name: str, about: str, role: str = "workings", taken: Collection[str] = ()) -> "Sheet":
        own = name[:31]
        if own.casefold() in {other.casefold() for other in (*self.sheets, *taken, "History")} or own != name:
            own = f"{name[:24]} {_tag(name)}"
        self.sheets[own] = Sheet(self, own, about, role, title=name)
        return self.sheets[own]

    def define(self, key: str, area: Area, kind: str, style: str, columns: list[list[Any]]) -> Block:
        assert key not in self.blocks, key
        # Every key starts with a word of ours, so no name can be taken for a cell.
        name = re.sub("[^A-Za-z0-9]+", "_", key).strip("_")
        if name.casefold() in self._names or len(name) > 60 or not key.isascii():
            name = f"{name[:52]}_{_tag(key)}"
        while name.casefold() in self._names:
            name += "_"
        self._names.add(name.casefold())
        self._size += sum(map(len, columns))
        advice = "Use fewer strata, nodes or draws, or `dalybook run`, which needs no workbook."
        limits.within(self._size, limits.WORKBOOK_CELLS, "cells", "the workbook", advice)
        limits.within(area.right, LAST_COLUMN, "columns", f"the sheet {area.sheet}", advice)
        self.blocks[key] = Block(key, name, area, kind, style, columns)
        return self.blocks[key]

    def draft(self) -> Draft:
        sheets = {name: Cells() for name in self.sheets}
        for name, sheet in self.sheets.items():
            for (row, column), (value, _) in sheet.cells.items():
                sheets[name].values.setdefault(column, {})[row] = value
        for block in self.blocks.values():
            cells = sheets[block.area.sheet]
            target: dict[int, dict[int, Any]] = cells.formulas if block.kind == "formulas" else cells.values
            for column, content in zip(block.area.columns, block.columns, strict=False):
                target.setdefault(column, {}).update(zip(block.area.rows, content, strict=True))
        return Draft(sheets, {("", block.name): str(block.area) for block in self.blocks.values()})


def _tag(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"[:6]


class Sheet:
    def __init__(self, book: Book, name: str, about: str, role: str, title: str) -> None:
        self.book, self.name, self.about, self.role = book, name, about, role
        self.cells: dict[Position, tuple[Value, str]] = {(1, 1): (title, "title"), (2, 1): (about, "note")}
        self.row = HEADER_ROW  # the next free one
        self.widths: dict[int, float] = {1: 34}
        self.heights: dict[int, float] = {}
        self.freeze: Position | None = None  # the first cell that scrolls
        self.validations: list[tuple[list[Area], dict[str, Any]]] = []
        self.highlights: list[tuple[Area, str, str]] = []  # where, when, and in which style
        self.text_columns: list[int] = []  # where Excel must not turn 10-19 into a date
        self.charts: dict[Position, Chart] = {}
        self.links: dict[Position, str] = {}
        self.typed: dict[Position, str] = {}  # users' formulas
        self.arrays: set[Position] = set()  # those of them that are array formulas
        self.comments: dict[Position, str] = {}
        self.breaks: list[int] = []  # rows at which a printed page may start

    def write(self, row: int, column: int, value: Value, style: str = "text") -> None:
        self.cells[row, column] = value, style

    def line(self, text: str, style: str = "note") -> None:
        self.write(self.row, 1, text, style)
        self.row += 1

    def heading(self, text: str, *notes: str) -> None:
        self.breaks.append(self.row)
        self.line(text, "heading")
        for note in notes:
            self.line(note)

    def reserve(self) -> Position:
        """A line whose formula comes later."""
        self.row += 1
        return self.row - 1, 1

    def formulas(
        self, key: str, at: Position, columns: Sequence[Content], rows: int = 1, style: str = "amount"
    ) -> Block:
        top, left = at
        texts = []
        for content in columns:
            if isinstance(content, Formula):
                filled = content.on(self.name)
                texts.append([filled.replace(THIS_ROW, str(row)) for row in range(top, top + rows)])
            else:
                assert len(content) == rows, key
                texts.append(
                    [own.on(self.name).replace(THIS_ROW, str(r)) for r, own in enumerate(content, top)]
                )
            if max(map(len, texts[-1])) >= _LONGEST_FORMULA:
                cause = (
                    f"the formula for '{key}' would be longer than Excel allows. Split it into parameters."
                )
                raise InputError(f"the sheet {self.name}", cause)
        area = Area(self.name, top, left, top + rows - 1, left + len(columns) - 1)
        return self.book.define(key, area, "formulas", style, texts)

    def constants(
        self, key: str, at: Position, columns: Sequence[Sequence[Any]], style: str, kind: str = "fixed"
    ) -> Block:
        area = Area(self.name, *at, at[0] + len(columns[0]) - 1, at[1] + len(columns) - 1)
        return self.book.define(key, area, kind, style, [list(column) for column in columns])

    def table(self, key: str, corner: str, labels: Sequence[str | float]) -> "Table":
        """Starts a table at the next free row."""
        table = Table(self, f"{self.name}/{key}", self.row, len(labels))
        table.labels = table.constants("labels", corner, labels, "label")
        self.row = table.top + len(labels) + 1
        return table

    def chart(self, chart: Chart) -> None:
        self.breaks.append(self.row)
        self.charts[self.row, 1] = chart
        self.row += chart.rows + 1


class Table:
    """Columns side by side under one row of headers."""

    labels: Block

    def __init__(self, sheet: Sheet, key: str, header: int, rows: int) -> None:
        self.sheet, self.key, self.header, self.top, self.rows = sheet, key, header, header + 1, rows
        self._strong: set[int] = set()
        # Grows with the table, so that the validator can tell when a header has been changed.
        self.headers = sheet.book.define(
            f"headers/{key}", Area(sheet.name, header, 1, header, 1), "fixed", "header", []
        )

    @property
    def next(self) -> int:
        return 1 + len(self.headers.columns)

    def ahead(self, columns: int = 0) -> Formula:
        """This row's cell in a column that is about to be added."""
        return reference(self.sheet.name, letters(self.next + columns) + THIS_ROW)

    def emphasise(self, *rows: int) -> None:
        self._strong.update(rows)

    def band(self, text: str) -> None:
        """Names the columns that follow, above their headers."""
        self.sheet.write(self.header - 1, self.next, text, "band")

    def blank(self, *headers: str) -> int:
        """Adds columns whose cells are placed one by one, and gives the first."""
        first = self.next
        self.headers.columns += [[header] for header in headers]
        self.headers.area = self.headers.area._replace(right=self.next - 1)
        return first

    def _added(self, block: Block, headers: Sequence[str]) -> Block:
        self.blank(*headers)
        block.strong = self._strong
        return block

    def columns(
        self, key: str, headers: Sequence[str], contents: Sequence[Content], style: str = "amount"
    ) -> Block:
        assert len(headers) == len(contents), key
        return self._added(
            self.sheet.formulas(key, (self.top, self.next), contents, self.rows, style), headers
        )

    def column(self, key: str, header: str, content: Content, style: str = "amount") -> Block:
        return self.columns(key, [header], [content], style)

    def constants(self, key: str, header: str, values: Sequence[Any], style: str) -> Block:
        return self._added(
            self.sheet.constants(f"{key}/{self.key}", (self.top, self.next), [values], style), [header]
        )

    def stored(
        self, key: str, headers: Sequence[str], columns: Sequence[Sequence[float]], style: str = "amount"
    ) -> Block:
        return self._added(
            self.sheet.constants(key, (self.top, self.next), columns, style, "stored"), headers
        )
