"""Sheets, tables and named blocks. A sheet's module says what it holds; this one counts rows and columns."""

import itertools
import re
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from dalybase import limits
from dalybase.errors import InputError
from dalybook._writer.formula import Formula, reference
from dalylayout.blocks import kind_of, released_key
from dalyxlsx.cells import Cells, DataTable, Value
from dalyxlsx.draft import Draft
from dalyxlsx.filling import THIS_ROW, in_row
from dalyxlsx.formula_counts import with_formulas_counted
from dalyxlsx.references import LAST_COLUMN, Area, Position, letters

HEADER_ROW = 4  # of a sheet that is one table
_LONGEST_FORMULA = 8192  # Excel's limit
_LONGEST_SHEET_NAME = 31  # Excel's limit
_RESERVED_SHEET_NAME = "History"  # Excel keeps it for itself
_LONGEST_BLOCK_NAME = 60
_GAP_POINTS = 3
Content = Formula | Sequence[Formula]  # one to fill down, or one for each row


@dataclass(eq=False)
class Block:
    """A named rectangle of cells. Its methods return references, and count rows and columns from 0."""

    key: str  # by which the code finds it
    name: str  # its defined name in Excel
    area: Area
    kind: str  # see dalylayout.record.RecordedBlock
    style: str
    columns: list[list[Any]]  # of the patterns of formulas, or of constants
    strong: Collection[int] = ()  # rows that are totals
    values: list[list[Value]] = field(default_factory=list)  # by column, once calculated
    units: Sequence[str] = ()  # of each row of a box on Diagram

    def _reference(self, top: int, left: int, bottom: int, right: int) -> Formula:
        first = self._address(top, left)
        last = self._address(bottom, right)
        return reference(self.area.sheet, first if first == last else f"{first}:{last}")

    def _address(self, row: int, column: int) -> str:
        return f"${letters(self.area.left + column)}${self.area.top + row}"

    def cell(self, row: int = 0, column: int = 0) -> Formula:
        return self._reference(row, column, row, column)

    def cells(self, column: int = 0) -> list[Formula]:
        """Return each cell down a column."""
        return [self.cell(row, column) for row in range(len(self.area.rows))]

    def across(self, row: int = 0) -> list[Formula]:
        """Return each cell along a row."""
        return [self.cell(row, column) for column in range(len(self.area.columns))]

    def column(self, column: int = 0, rows: slice = slice(None)) -> Formula:
        selected = range(len(self.area.rows))[rows]
        return self._reference(selected[0], column, selected[-1], column)

    def row(self, row: int = 0) -> Formula:
        return self._reference(row, 0, row, len(self.area.columns) - 1)

    def whole(self) -> Formula:
        return self._reference(0, 0, len(self.area.rows) - 1, len(self.area.columns) - 1)

    def here(self, column: int = 0) -> Formula:
        """Return a column's cell in the row of the formula that uses it."""
        return reference(self.area.sheet, letters(self.area.left + column) + THIS_ROW)

    def this_row(self, columns: slice = slice(None)) -> Formula:
        """Return the block's cells in the row of the formula that uses them."""
        selected = self.area.columns[columns]
        first = letters(selected[0]) + THIS_ROW
        last = letters(selected[-1]) + THIS_ROW
        return reference(self.area.sheet, f"{first}:{last}")

    def by_name(self) -> Formula:
        return Formula(self.name)

    def span(self, column: int = 0, rows: slice = slice(None)) -> list[str | int]:
        """Return a column as XlsxWriter's charts take it: [sheet, top, left, bottom, right], from 0."""
        selected = self.area.rows[rows]
        sheet_column = self.area.left + column - 1
        return [self.area.sheet, selected[0] - 1, sheet_column, selected[-1] - 1, sheet_column]

    def row_span(self, row: int = 0) -> list[str | int]:
        """Return a row in the same form as `span`."""
        sheet_row = self.area.top + row - 1
        return [self.area.sheet, sheet_row, self.area.left - 1, sheet_row, self.area.right - 1]


@dataclass
class ComposedChart:
    """A native chart. Its kind, series and options are in XlsxWriter's terms."""

    kind: dict[str, str]
    series: list[dict[str, Any]]
    title: str | list[str | int]  # a text, or the cell that holds it
    description: str  # for readers who cannot see it
    key: str  # by which an update finds it again on its sheet, so never change one
    options: dict[str, dict[str, Any]] = field(default_factory=dict)  # by part, such as "x_axis"
    rows: int = 20  # its height
    pixels: int = 780  # its width
    error_bars: Block | None = None  # of the last series: a column of lengths down, and one of lengths up
    x_numbers: Block | None = None  # its last column holds the x axis's labels, and sets their decimals


class Book:
    """The workbook while it is composed: its sheets in order, and its blocks by key."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.sheets: dict[str, Sheet] = {}
        self.blocks: dict[str, Block] = {}
        self._names: set[str] = set()  # case-folded, as Excel compares them
        self._cell_count = 0

    def __getitem__(self, key: str) -> Block:
        return self.blocks[key]

    def sheet(self, name: str, about: str, role: str = "workings", taken: Collection[str] = ()) -> "Sheet":
        """Add a sheet. A name that is too long, in use or in `taken` is shortened and made unique."""
        in_use = {other.casefold() for other in (*self.sheets, *taken, _RESERVED_SHEET_NAME)}
        tab_name = name
        if len(name) > _LONGEST_SHEET_NAME or name.casefold() in in_use:
            tab_name = f"{name[:24]} {_short_hash(name)}"
        self.sheets[tab_name] = Sheet(self, tab_name, about, role, title=name)
        return self.sheets[tab_name]

    def define(self, key: str, area: Area, kind: str, style: str, columns: list[list[Any]]) -> Block:
        """Add a block, unless it would make the workbook too large."""
        assert kind_of(key).until is None, key
        if key in self.blocks:
            cause = f"two of its parts would be called '{key}'. Change the name of yours that is in that."
            raise InputError(f"the sheet {area.sheet}", cause)
        name = self._claim_name(released_key(key))
        self._cell_count += sum(map(len, columns))
        advice = "Use fewer strata, nodes or draws, or `dalybook run`, which needs no workbook."
        limits.within(self._cell_count, limits.WORKBOOK_CELLS, "cells", "the workbook", advice)
        limits.within(area.right, LAST_COLUMN, "columns", f"the sheet {area.sheet}", advice)
        self.blocks[key] = Block(key, name, area, kind, style, columns)
        return self.blocks[key]

    def alias(self, key: str, block: Block) -> None:
        """Give a finished block a second defined name: that of a released block which it replaces."""
        self.define(key, block.area, "alias", block.style, block.columns)

    def _claim_name(self, key: str) -> str:
        """Return a defined name that resembles the key and that no other block has."""
        # Every key starts with a word of ours, so no name can be taken for a cell.
        name = re.sub("[^A-Za-z0-9]+", "_", key).strip("_")
        if name.casefold() in self._names or len(name) > _LONGEST_BLOCK_NAME or not key.isascii():
            name = f"{name[:52]}_{_short_hash(key)}"
        while name.casefold() in self._names:
            name += "_"
        self._names.add(name.casefold())
        return name

    def cells(self, with_results: bool = False) -> dict[str, Cells]:
        """Return the cells of each sheet. The results of the formulas must have been taken, if asked for."""
        sheets = {name: Cells() for name in self.sheets}
        for name, sheet in self.sheets.items():
            for (row, column), (value, _) in sheet.cells.items():
                sheets[name].values.setdefault(column, {})[row] = value
        # The cells of a row share one int, where a range would make a million of them.
        numbers = list(range(max(block.area.bottom for block in self.blocks.values()) + 1))

        def put(target: dict[int, dict[int, Any]], area: Area, columns: list[list[Any]]) -> None:
            rows = numbers[area.top : area.bottom + 1]
            for column, content in zip(area.columns, columns, strict=False):
                target.setdefault(column, {}).update(zip(rows, content, strict=True))

        for block in self.blocks.values():
            cells = sheets[block.area.sheet]
            put(cells.patterns if block.kind == "formulas" else cells.values, block.area, block.columns)
            if with_results and block.kind == "formulas":
                put(cells.values, block.area, block.values)
        return sheets

    def draft(self) -> Draft:
        """Return the cells and names alone, for an engine to calculate."""
        sheets, names = self.cells(), {("", block.name): str(block.area) for block in self.blocks.values()}
        return with_formulas_counted(Draft(sheets, names), sheets)


def _short_hash(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"[:6]


class Sheet:
    """A sheet that is filled from the top down. Rows and columns count from 1."""

    def __init__(self, book: Book, name: str, about: str, role: str, title: str) -> None:
        self.book = book
        self.name = name
        self.about = about
        self.role = role  # a key of theme.TABS
        # The value and the style of each cell that is in no block.
        self.cells: dict[Position, tuple[Value, str]] = {(1, 1): (title, "title"), (2, 1): (about, "note")}
        self.row = HEADER_ROW  # the next free one
        self.widths: dict[int, float] = {1: 34}  # in characters
        self.default_width = 13.0
        self.heights: dict[int, float] = {}
        self.freeze: Position | None = None  # the first cell that scrolls
        self.validations: list[tuple[list[Area], dict[str, Any]]] = []
        self.highlights: list[tuple[Area, str, str]] = []  # where, when, and in which style
        self.text_columns: list[int] = []  # where Excel must not turn 10-19 into a date
        self.charts: dict[Position, ComposedChart] = {}
        self.links: dict[Position, str] = {}  # the sheet that each leads to
        self.breaks: list[int] = []  # rows at which a printed page may start
        self.may_print_in_pairs = False  # of pages, side by side, if it would be too small to read on one
        self.tables: list[SheetTable] = []
        self.filtered: SheetTable | None = None  # the table whose headers have filter buttons
        self.data_table: DataTable | None = None
        self.states_formulas = False  # whether its tables say each column's formula in words
        self.explained: dict[Position, list[Formula]] = {}  # where words go, and the formulas that they say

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
        """Skip a line whose formula comes later, and return its first cell."""
        self.row += 1
        return self.row - 1, 1

    def formulas(
        self, key: str, at: Position, columns: Sequence[Content], rows: int = 1, style: str = "amount"
    ) -> Block:
        """Add a block of formulas whose top left cell is `at`."""
        top, left = at
        texts: list[list[str]] = []
        for content in columns:
            assert isinstance(content, Formula) or len(content) == rows, key
            column = self._patterns(content, rows)
            if max(len(in_row(pattern, top + rows - 1)) for pattern in set(column)) >= _LONGEST_FORMULA:
                cause = (
                    f"the formula for '{key}' would be longer than Excel allows. Split it into parameters."
                )
                raise InputError(f"the sheet {self.name}", cause)
            self._explain(top, left + len(texts), content)
            texts.append(column)
        area = Area(self.name, top, left, top + rows - 1, left + len(columns) - 1)
        return self.book.define(key, area, "formulas", style, texts)

    def _explain(self, row: int, column: int, content: Content) -> None:
        """Ask for words above a column's header, if the cell is in a table that has them."""
        for table in self.tables:
            if table.words_row and row in table.row_numbers:
                formulas = [content] if isinstance(content, Formula) else content
                self.explained.setdefault((table.words_row, column), []).extend(formulas)

    def _patterns(self, content: Content, rows: int) -> list[str]:
        if isinstance(content, Formula):
            return [content.on(self.name)] * rows
        return [cell.on(self.name) for cell in content]

    def constants(
        self, key: str, at: Position, columns: Sequence[Sequence[Any]], style: str, kind: str = "fixed"
    ) -> Block:
        """Add a block of values whose top left cell is `at`."""
        top, left = at
        area = Area(self.name, top, left, top + len(columns[0]) - 1, left + len(columns) - 1)
        return self.book.define(key, area, kind, style, [list(column) for column in columns])

    def table(
        self,
        key: str,
        corner: str,
        labels: Sequence[str | float],
        *,
        in_words: bool = True,
        filtered: bool = False,
        spare_rows: int = 0,
        released_on: str = "",
    ) -> "SheetTable":
        """Start a table at the next free row, with a column of labels under the header `corner`.

        Args:
            key: Tells it from the sheet's other tables.
            corner: The header of the labels.
            labels: One for each row.
            in_words: False leaves out the row of formulas in words, on a sheet that states them.
            filtered: Whether its headers get filter buttons.
            spare_rows: How many rows to leave between the headers and the first label.
            released_on: The sheet that it was once on, after which its defined names are still called.
        """
        words_row = None
        if in_words and self.states_formulas:
            words_row = self.row
            self.row += 1
        if filtered:  # after a blank row, Excel takes the headers for the top of the data
            self.heights[self.row] = _GAP_POINTS
            self.row += 1
        table = SheetTable(self, f"{released_on or self.name}/{key}", self.row, len(labels), words_row)
        table.top += spare_rows
        if filtered:
            self.filtered = table
        table.labels = table.constants("labels", corner, labels, "label")
        self.tables.append(table)
        self.row = table.top + len(labels) + 1
        return table

    def chart(self, chart: ComposedChart) -> None:
        self.breaks.append(self.row)
        self.charts[self.row, 1] = chart
        self.row += chart.rows + 1


class SheetTable:
    """Columns side by side under one row of headers."""

    labels: Block

    def __init__(self, sheet: Sheet, key: str, header: int, rows: int, words_row: int | None) -> None:
        self.sheet = sheet
        self.key = key
        self.header = header  # the row of the headers
        self.words_row = words_row  # of each column's formula in words
        self.top = header + 1
        self.rows = rows
        self._strong: set[int] = set()  # shared by its blocks, so emphasise() reaches those already added
        # Grows with the table, so that the validator can tell when a header has been changed.
        corner = Area(sheet.name, header, 1, header, 1)
        self.headers = sheet.book.define(f"headers/{key}", corner, "fixed", "header", [])

    @property
    def next(self) -> int:
        """The first free column."""
        return 1 + len(self.headers.columns)

    @property
    def row_numbers(self) -> range:
        return range(self.top, self.top + self.rows)

    def header_of(self, column: int) -> str:
        return str(self.headers.columns[column - 1][0])

    def label_of(self, row: int) -> str:
        return str(self.labels.columns[0][row - self.top])

    def ahead(self, columns: int = 0) -> Formula:
        """Return this row's cell in a column that is yet to be added. The next column is 0."""
        return reference(self.sheet.name, letters(self.next + columns) + THIS_ROW)

    def ahead_in(self, row: int, columns: int = 0) -> Formula:
        """Return a cell of a column that is yet to be added, as `ahead` does, in a row counted from 0."""
        return reference(self.sheet.name, f"${letters(self.next + columns)}${self.top + row}")

    def emphasise(self, *rows: int) -> None:
        self._strong.update(rows)

    def band(self, text: str) -> None:
        """Name the columns that follow, above their headers."""
        self.sheet.write((self.words_row or self.header) - 1, self.next, text, "band")

    def blank(self, *headers: str) -> int:
        """Add columns whose cells the caller will place, and return the number of the first."""
        first = self.next
        for header in headers:
            self.headers.columns.append([self._unique(header) if self.sheet.filtered is self else header])
        self.headers.area = self.headers.area._replace(right=self.next - 1)
        return first

    def _unique(self, header: str) -> str:
        """Number a header that the table already has, as a pivot table tells its fields by their names."""
        taken = {text.casefold() for [text] in self.headers.columns}
        numbered = (f"{header} ({number})" for number in itertools.count(2))
        return next(text for text in itertools.chain([header], numbered) if text.casefold() not in taken)

    def _attach(self, block: Block, headers: Sequence[str]) -> Block:
        self.blank(*headers)
        block.strong = self._strong
        return block

    def columns(
        self, key: str, headers: Sequence[str], contents: Sequence[Content], style: str = "amount"
    ) -> Block:
        """Add columns of formulas, as one block."""
        assert len(headers) == len(contents), key
        block = self.sheet.formulas(key, (self.top, self.next), contents, self.rows, style)
        return self._attach(block, headers)

    def column(self, key: str, header: str, content: Content, style: str = "amount") -> Block:
        return self.columns(key, [header], [content], style)

    def constants(self, key: str, header: str, values: Sequence[Any], style: str) -> Block:
        """Add a column of fixed values. The block's key is `key` followed by the table's."""
        block = self.sheet.constants(f"{key}/{self.key}", (self.top, self.next), [values], style)
        return self._attach(block, [header])

    def stored(
        self, key: str, headers: Sequence[str], columns: Sequence[Sequence[float]], style: str = "amount"
    ) -> Block:
        """Add columns of numbers that validation works out anew, so that the record need not hold them."""
        block = self.sheet.constants(key, (self.top, self.next), columns, style, "stored")
        return self._attach(block, headers)
