"""One of our sheets as it was built, to tell the user's formatting from ours."""

from collections.abc import Collection
from functools import cached_property

from dalybook._updating.mapping.axis_map import AxisMap
from dalybook._writer.book import HEADER_ROW
from dalycheck.inspection.blocks import LocatedBlock
from dalycheck.inspection.workbook import Inspection
from dalylayout.blocks import INPUT_TABLE
from dalylayout.input_sheets import sheet_order
from dalylayout.looks import RowsLook
from dalylayout.record import Record
from dalymodel.definition.tables import Source, Table
from dalymodel.reading.grid import as_text
from dalyxlsx.editing.rules import Highlight, Validation, highlight_of, validation_of
from dalyxlsx.editing.settings import chosen_settings, column_settings, page_breaks, page_settings, tab_colour
from dalyxlsx.elements import Element, parse_xml
from dalyxlsx.formats import Formats, Traits
from dalyxlsx.references import LAST_COLUMN, LAST_ROW, Position, address, column_number, letters

_PLAIN_ROW = RowsLook(0, 0, None, {})
# A spreadsheet rounds sizes to its pixels when it saves.
SAME_HEIGHT = 0.8  # points
SAME_WIDTH = 0.3  # characters


class BuiltSheet:
    """Leads from today's rows and columns, which the user may have shifted, to those that were built.

    Args:
        old: The workbook as the user left it.
        source: The inputs that it holds.
        record: Its record, with the looks of every sheet.
        formats: Those that it was built with, by the numbers that the looks give.
        built_name: The sheet's name before the user gave it any other.
    """

    def __init__(
        self, old: Inspection, source: Source, record: Record, formats: Formats, built_name: str
    ) -> None:
        assert record.looks
        self._old = old
        self._record = record
        self.formats = formats
        self.built_name = built_name
        self.name = old.book.sheets[built_name]
        self.look = record.looks.sheets[built_name]
        self.frame = parse_xml(self.look.frame.encode())
        self.column_settings = column_settings(self.frame)
        self._runs = {row: run for run in self.look.rows for row in range(run.first, run.last + 1)}
        self.blocks = [
            block
            for block in old.blocks.found.values()
            if block.area.sheet == self.name and block.key not in INPUT_TABLE
        ]
        tables = source.tables.values()
        self.table: Table | None = next((table for table in tables if table.sheet == self.name), None)
        self.header_row = old.book.header_rows[self.table.name] if self.table else 0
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
        package = self._old.book.package
        found: dict[str, Position] = {}
        for text, (row, column) in self.look.texts.items():
            if package.cells(self.name).value(row, column) == text:
                found[text] = row, column
        if len(found) < len(self.look.texts):
            for column, values in package.cells(self.name).values.items():
                for row, value in values.items():
                    if isinstance(value, str) and value in self.look.texts and value not in found:
                        is_data = row in self.table_rows or self._old.blocks.at((self.name, (row, column)))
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
    def is_in_place(self) -> bool:
        """Whether every cell of ours is surely where it was built."""
        book = self._old.book
        broken = (book.record.blocks[key].area.sheet for key in self._old.blocks.broken)
        is_damaged = any(book.sheets.get(sheet) == self.name for sheet in broken)
        return not is_damaged and self.rows.is_unmoved and self.columns.is_unmoved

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
        cells = self._old.book.package.cells(self.name)
        for column in cells.values:
            header = as_text(cells.value(self.header_row, column))
            row_as_built, built_column = self.look.texts.get(header, (0, 0))
            if row_as_built == HEADER_ROW:
                self._known_columns[column] = built_column

    def row(self, row: int) -> RowsLook:
        """Return how one of today's rows looked."""
        return self._runs.get(self.rows.get(row) or 0, _PLAIN_ROW)

    def place_as_built(self, at: Position) -> Position:
        """Return where one of today's cells was. Its block decides, as tables may share a column."""
        found = self._old.blocks.at((self.name, at))
        in_block = self._in_block(*found) if found else None
        return in_block or (self.rows.near(at[0]), self.columns.near(at[1]))

    def style(self, at: Position) -> str:
        """Return the number of the format that one of today's cells was built with."""
        row, column = self.rows.get(at[0]), self.columns.get(at[1])
        if found := self._old.blocks.at((self.name, at)):
            row, column = self._in_block(*found) or (row, column)
        if column is None:
            return ""
        return self._runs.get(row or 0, _PLAIN_ROW).styles.get(letters(column), self.column_style(column))

    def is_style_known(self, at: Position) -> bool:
        """Return whether `style` is sure of a cell. It is not between shifted blocks, or in a retired one."""
        if self.is_in_place or at[0] in self.table_rows or at[0] == self.header_row:
            return self.table is None or self.columns.get(at[1]) is not None or at[1] > self.last_column
        found = self._old.blocks.at((self.name, at))
        built = self._record.blocks.get(found[0].key) if found else None
        if found is None or built is None:
            return False
        return self._has_looks_of(built.area.sheet) and len(built.area.columns) == len(found[0].columns)

    def _has_looks_of(self, sheet: str) -> bool:
        """Return whether `look` describes a sheet of the record."""
        return sheet == self.built_name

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

    # Whether something that the sheet has today is as it was built, and so is not the user's

    def users_traits(self, changed: Traits, at: Position) -> Traits:
        """Return which of a cell's differences from its `style` the user made."""
        return changed

    def had_height(self, row: int, height: float) -> bool:
        # A sort leaves the heights where they were.
        may_be_sorted = row in self.table_rows and not self.is_in_place
        runs = self.look.rows if may_be_sorted else [self.row(row)]
        return any(self._had_size(height, run.height or 0, SAME_HEIGHT) for run in runs)

    def had_width(self, column: int, width: float) -> bool:
        settings = self.column_settings.get(self.columns.get(column) or 0, {})
        return self._had_size(width, float(settings.get("width", "0")), SAME_WIDTH)

    def _had_size(self, size: float, as_built: float, tolerance: float) -> bool:
        return abs(size - as_built) <= tolerance

    def had_highlight(self, highlight: Highlight) -> bool:
        return highlight in self._highlights

    @cached_property
    def _highlights(self) -> set[Highlight]:
        return {highlight_of(rule, self.formats) for rule in self.frame.iter("{*}cfRule")}

    def had_validation(self, validation: Validation) -> bool:
        return validation in self._validations

    @cached_property
    def _validations(self) -> set[Validation]:
        return set(map(validation_of, self.frame.iter("{*}dataValidation")))

    def had_link(self, at: Position) -> bool:
        cell = address(self.rows.near(at[0]), self.columns.near(at[1]))
        return any(link.attrib["ref"] == cell for link in self.frame.iter("{*}hyperlink"))

    def had_page(self, frame: Element, role: str) -> bool:
        """Return whether today's `frame` prints as it was built to, given the sheet's role."""
        return page_settings(frame) == page_settings(self.frame)

    def had_page_breaks(self, rows: set[int]) -> bool:
        return set(map(self.rows.near, rows)) == page_breaks(self.frame, "rowBreaks")

    def surely_had_chart(self, tag: str) -> bool:
        return tag in self.look.charts

    @property
    def tab_colour(self) -> str | None:
        return tab_colour(self.frame)

    def changed_settings(self, frame: Element) -> list[str]:
        """Name the settings that the user changed. The zoom and the selection are no work."""
        now, as_built = chosen_settings(frame), chosen_settings(self.frame)
        # With no window, LibreOffice saves no panes and no colours of tabs. So their absence is no change.
        return [name for name in now if now[name] is not None and now[name] != as_built[name]]
