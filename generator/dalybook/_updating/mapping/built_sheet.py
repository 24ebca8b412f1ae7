"""One of our sheets as it was built, to tell the user's formatting from ours."""

from collections.abc import Collection
from functools import cached_property
from typing import Protocol

from dalybook._building import compose_and_calculate
from dalybook._updating.mapping.axis_map import AxisMap
from dalybook._writer.book import HEADER_ROW
from dalybook._writer.rendering.render import render_parts
from dalycheck.inspection.blocks import LocatedBlock
from dalycheck.inspection.workbook import Inspection
from dalycheck.reference.results import ModelResults
from dalylayout import contents
from dalylayout.input_sheets import sheet_order
from dalylayout.layouts import MERGED_SHEETS
from dalylayout.looks import CHART_TAG, RowsLook, SheetLook
from dalylayout.reader import Workbook
from dalylayout.record import Record
from dalylayout.released import layout_1
from dalymodel.definition.tables import Source, Table
from dalymodel.reading.grid import as_text
from dalyxlsx.elements import Element, parse_xml
from dalyxlsx.references import LAST_COLUMN, LAST_ROW, Area, Position, column_number, letters

_PLAIN_ROW = RowsLook(0, 0, None, {})
_CELL_PADDING = 0.71  # which the file adds to a column's width
_RECOVERY_AXIS_OF_LAYOUT_1 = "Weeks since infection"


def record_with_looks(book: Workbook) -> Record:
    """Return the workbook's record. Layout 1's lacks the looks, so today's build of its model stands in."""
    if book.record.looks:
        return book.record
    context, engine = compose_and_calculate(ModelResults(book.built), book.record.supplied, book.user_sheets)
    engine.close()
    _, record = render_parts(context, book.record.supplied, has_edits=False)
    assert record.looks
    if "tornado/sorted" in record.blocks:
        table = record.blocks["tornado/sorted"].area
        table = table._replace(bottom=min(table.bottom, table.top + layout_1.TORNADO_BARS - 1))
        changes = [str(table._replace(left=column, right=column)) for column in table.columns[2:]]
        record.looks.sheets["Uncertainty"].charts[f"{CHART_TAG}tornado"].plotted[:] = changes
    if "summary/averted" in record.blocks:  # its Summary had the chart of the lines
        by_line = f"{CHART_TAG}by line"
        summary = record.looks.sheets["Summary"].charts
        summary.clear()
        summary[by_line] = record.looks.sheets["Figures"].charts[by_line]
    elif book.built.drawn:  # the total of its one scenario stood on Summary
        total = book.record.blocks["summary/picked"].area
        upper, estimate = (total._replace(left=column, right=column) for column in (total.right, total.left))
        by_scenario = record.looks.sheets["Figures"].charts[f"{CHART_TAG}by scenario"]
        by_scenario.plotted[:] = [str(upper), str(estimate)]
    for sheet in record.looks.sheets.values():
        if recovery := sheet.charts.get(f"{CHART_TAG}recovery"):
            recovery.texts[0] = _RECOVERY_AXIS_OF_LAYOUT_1
    return record


class UsersFile(Protocol):
    """The workbook as the user left it, and the inputs that it holds."""

    old: Inspection
    book: Workbook
    source: Source


class BuiltSheet:
    """Leads from today's rows and columns, which the user may have shifted, to those that were built.

    `record` has the sheet's looks. It is the workbook's own, or for layout 1 a stand-in.
    """

    def __init__(self, file: UsersFile, record: Record, built_name: str) -> None:
        assert record.looks
        self._file = file
        self._record = record
        self.is_stand_in = file.book.record.looks is None
        self.built_name = built_name
        self.name = file.book.sheets[built_name]
        # In a stand-in, the tables of a merged sheet are on another. Any other that it lacks has no formats.
        looks = record.looks.sheets
        look = looks.get(built_name) or looks.get(MERGED_SHEETS.get(built_name, ""))
        self.look = look or SheetLook("<worksheet/>", [], {}, 1, "", {})
        self.frame: Element = parse_xml(self.look.frame.encode())
        self._runs = {row: run for run in self.look.rows for row in range(run.first, run.last + 1)}
        self.blocks = [
            block
            for block in file.old.blocks.found.values()
            if block.area.sheet == self.name and not block.key.startswith("table/")
        ]
        tables = file.source.tables.values()
        self.table: Table | None = next((table for table in tables if table.sheet == self.name), None)
        self.header_row = file.book.header_rows[self.table.name] if self.table else 0
        self.table_rows = {row.number or 0 for row in self.table.rows if not row.origin} if self.table else ()

        self._known_rows: dict[int, int | None] = {}
        self._known_columns: dict[int, int | None] = {}
        self._match_blocks()
        self._match_table()
        for text, (row, _) in self.texts.items():
            self._known_rows.setdefault(row, self.look.texts[text][0])
        self.rows = AxisMap(self._known_rows, self._runs, LAST_ROW)
        self.columns = AxisMap(self._known_columns, self._used_columns, LAST_COLUMN)

    @cached_property
    def texts(self) -> dict[str, Position]:
        """Where each of our headings and notes stands today."""
        package = self._file.book.package
        found: dict[str, Position] = {}
        for text, (row, column) in self.look.texts.items():
            if package.cells(self.name).value(row, column) == text:
                found[text] = row, column
        if len(found) < len(self.look.texts):
            for column, values in package.cells(self.name).values.items():
                for row, value in values.items():
                    if isinstance(value, str) and value in self.look.texts and value not in found:
                        is_data = row in self.table_rows or self._file.old.blocks.at(
                            (self.name, (row, column))
                        )
                        if not is_data:
                            found[value] = row, column
        return found

    @cached_property
    def _used_columns(self) -> Collection[int]:
        return {column_number(column) for run in self.look.rows for column in run.styles}

    @property
    def end(self) -> int:
        """Today's first row below all that we wrote, and below the rows that were added to a table."""
        if self.table:
            return max(self.table_rows, default=self.header_row) + 1
        last = max(self._known_rows, default=0)
        return last + max(1, self.look.end - self.rows.near(last))

    @property
    def last_column(self) -> int:
        """Today's last column that we wrote, or that belongs to the input table."""
        if self.table:
            return max([*self._known_columns, *map(column_number, self.table.letters.values())], default=1)
        last = max(self._known_columns, default=1)
        return last + max(0, max(self._used_columns, default=1) - self.columns.near(last))

    @cached_property
    def was_laid_out_otherwise(self) -> bool:
        """Whether the stand-in has other blocks than the sheet had, and so other sizes and page breaks."""

        def areas(record: Record) -> set[Area]:
            return {block.area for block in record.blocks.values() if block.area.sheet == self.built_name}

        has_new_prose = self.is_stand_in and self.built_name in ("Summary", "Checks")
        has_new_chart = (
            self.is_stand_in and len(self.look.charts) > self._file.book.record.drawings[self.built_name]
        )
        return has_new_prose or has_new_chart or areas(self._record) != areas(self._file.book.record)

    @cached_property
    def widths_of_layout_1(self) -> list[float]:
        """The widths that layout 1 gave to columns of this sheet, where the stand-in may have others."""
        widths = []
        if self.is_stand_in and self.built_name == "Results":
            widths = [13, 34]
        elif self.is_stand_in and self.built_name == "Summary":
            drop_downs = contents.drop_downs(self._file.book.built).values()
            longest = max(len(level) for levels in drop_downs for level in levels)
            widths = [15, 30, min(40, longest + 4)]
        return [width + _CELL_PADDING for width in widths]

    @cached_property
    def is_in_place(self) -> bool:
        """Whether every cell of ours is surely where it was built."""
        book = self._file.book
        broken = (book.record.blocks[key].area.sheet for key in self._file.old.blocks.broken)
        is_damaged = any(book.sheets.get(sheet) == self.name for sheet in broken)
        return not (is_damaged or self.is_stand_in) and self.rows.is_unmoved and self.columns.is_unmoved

    def _match_blocks(self) -> None:
        # Headers come first, so that where a table has gained columns, its numbers correct them.
        for block in self.blocks:
            if built := self._record.blocks.get(block.key):
                self._known_rows.update(zip(block.rows, built.area.rows, strict=False))
                self._known_columns.update(zip(block.columns, built.area.columns, strict=False))

    def _match_table(self) -> None:
        if self.table is None:
            return
        built = self._record.built.tables[self.table.name]
        numbers = {
            built.identity(built.rows[index]): number
            for number, index in enumerate(sheet_order(built), HEADER_ROW + 1)
        }
        self._known_rows[self.header_row] = HEADER_ROW
        for row in self.table.rows:
            if row.number and not row.origin:
                self._known_rows[row.number] = numbers.get(self.table.identity(row))
        cells = self._file.book.package.cells(self.name)
        for column in cells.values:
            row_as_built, built_column = self.look.texts.get(
                as_text(cells.value(self.header_row, column)), (0, 0)
            )
            if row_as_built == HEADER_ROW:
                self._known_columns[column] = built_column

    def row(self, row: int) -> RowsLook:
        """Return how one of today's rows looked."""
        return self._runs.get(self.rows.get(row) or 0, _PLAIN_ROW)

    def place_as_built(self, at: Position) -> Position:
        """Return where one of today's cells was. Its block decides, as tables may share a column."""
        found = self._file.old.blocks.at((self.name, at))
        in_block = self._in_block(*found) if found else None
        return in_block or (self.rows.near(at[0]), self.columns.near(at[1]))

    def is_header_row(self, row: int) -> bool:
        return any(block.key.startswith("headers/") and row in block.rows for block in self.blocks)

    def style(self, at: Position) -> str:
        """Return the number of the format that one of today's cells was built with."""
        row, column = self.rows.get(at[0]), self.columns.get(at[1])
        if found := self._file.old.blocks.at((self.name, at)):
            row, column = self._in_block(*found) or (row, column)
        if column is None:
            return ""
        return self._runs.get(row or 0, _PLAIN_ROW).styles.get(letters(column), self.column_style(column))

    def is_style_known(self, at: Position) -> bool:
        """Return whether `style` is sure of a cell. It is not between shifted blocks, or in a retired one."""
        if self.is_in_place or at[0] in self.table_rows or at[0] == self.header_row:
            return self.table is None or self.columns.get(at[1]) is not None or at[1] > self.last_column
        found = self._file.old.blocks.at((self.name, at))
        built = self._record.blocks.get(found[0].key) if found else None
        if found is None or built is None:
            return False
        # A stand-in may have the block on another sheet, whose formats `style` does not read.
        is_here = built.area.sheet in (self.built_name, MERGED_SHEETS.get(self.built_name))
        return is_here and len(built.area.columns) == len(found[0].columns)

    def _in_block(self, block: LocatedBlock, index: int) -> Position | None:
        if block.key not in self._record.blocks:
            return None
        area = self._record.blocks[block.key].area
        down, across = divmod(index, len(block.columns))
        return min(area.top + down, area.bottom), min(area.left + across, area.right)

    def styles_in_table(self, column: int) -> list[str]:
        """Return the formats that one of today's columns of input was built with, in any row."""
        built = self.columns.get(column) or 0
        styles = [run.styles.get(letters(built), "") for run in self.look.rows if run.last > HEADER_ROW]
        return list(dict.fromkeys([*styles, self.column_style(built)]))

    def column_style(self, built_column: int) -> str:
        return self.column_settings.get(built_column, {}).get("style", "")

    @cached_property
    def column_settings(self) -> dict[int, dict[str, str]]:
        return column_settings(self.frame)


def column_settings(frame: Element) -> dict[int, dict[str, str]]:
    """Return the width, format and so on of each column of a sheet that we wrote."""
    return {
        column: dict(settings.items())
        for settings in frame.iterfind("{*}cols/{*}col")
        for column in range(int(settings.attrib["min"]), int(settings.attrib["max"]) + 1)
    }
