"""Writes one composed sheet with XlsxWriter, and leaves the composed sheet unchanged.

Our rows and columns count from 1 and XlsxWriter's from 0, hence the `- 1` in each call to it.
"""

import textwrap
from typing import Any

from dalybook._writer import theme
from dalybook._writer.book import Block, Sheet
from dalybook._writer.rendering.chart_writer import make_chart
from dalybook._writer.rendering.page_setup import set_up_printing
from dalybook._writer.rendering.worksheet import QuickWorksheet
from dalylayout.blocks import LABELS
from dalyxlsx.cells import Value
from dalyxlsx.references import Area, sheet_prefix

_TITLE_POINTS = 24
_HIGHEST_ROW = 409  # Excel's limit, in points
_WORDS_LINES = 5  # that a formula in words should fit in
_SMALL_TYPE = 1.35  # characters of it in one character of a column's width
_BUTTON_POINTS = 14  # below a header, for its filter button
_SAMPLE_SIZE = 200  # values from each column that decide a block's decimals
# A block in one of these styles has four columns of amounts, and then one in the style given here.
_PERCENT_AFTER_AMOUNTS = {"averted": "percent", "widths": "signed percent"}
_AMOUNT_COLUMNS = 4


class Styles:
    """Gives XlsxWriter's format for a style, and creates each format only once."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[tuple[str, str], Any] = {}

    def __call__(self, style: str, number_format: str = "") -> Any:
        key = (style, number_format)
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(theme.properties(style, number_format))
        return self._formats[key]


class SheetWriter:
    def __init__(self, workbook: Any, styles: Styles, sheet: Sheet, blocks: list[Block]) -> None:
        self.workbook = workbook
        self.styles = styles
        self.sheet = sheet
        self.blocks = blocks
        self.worksheet = workbook.add_worksheet(sheet.name, QuickWorksheet)
        # Copies, because they grow to fit what is written.
        self.widths = dict(sheet.widths)
        self.heights = dict(sheet.heights)
        self.headers: list[tuple[int, int, str]] = []  # the row, column and text of each one written

    def write(self) -> None:
        for (row, column), (value, style) in self.sheet.cells.items():
            self._write_cell(row, column, value, style)
        for block in self.blocks:
            self._write_block(block)
        if self.sheet.data_table:
            self.worksheet.make_data_table(self.sheet.data_table)
        self._fit_labels()
        self._fit_words()
        self._fit_headers()
        self._write_sizes()
        self._write_validations()
        self._write_highlights()
        self._write_charts()
        self._set_up_screen()
        width = sum(self._width(column) for column in self._columns())
        set_up_printing(self.worksheet, self.sheet, width, self.heights)

    # Cells

    def _write_cell(self, row: int, column: int, value: Value, style: str) -> None:
        """Write a cell that is in no block: a link or a constant."""
        cell_format = self.styles(style)
        if (row, column) in self.sheet.links:
            target = f"internal:{sheet_prefix(self.sheet.links[row, column])}A1"
            self.worksheet.write_url(row - 1, column - 1, target, cell_format, value)
        else:
            self._write_constant(row, column, value, cell_format)
        if style.startswith("header"):
            self.headers.append((row, column, str(value)))

    def _write_constant(self, row: int, column: int, value: Value, cell_format: Any) -> None:
        # Never write(): it would take a user's text for a formula or a link.
        if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
            # In one piece, XlsxWriter would copy this into the file as XML.
            pieces = (value[0], cell_format, value[1:], cell_format)
            self.worksheet.write_rich_string(row - 1, column - 1, *pieces)
        elif isinstance(value, str):
            self.worksheet.write_string(row - 1, column - 1, value, cell_format)
        elif isinstance(value, bool):
            self.worksheet.write_boolean(row - 1, column - 1, value, cell_format)
        elif isinstance(value, float | int):
            self.worksheet.write_numbers(row - 1, column - 1, [float(value)], [cell_format])
        elif value is None:
            self.worksheet.write_blank(row - 1, column - 1, None, cell_format)
        else:
            self.worksheet.write_string(row - 1, column - 1, str(value), cell_format)

    def _write_block(self, block: Block) -> None:
        number_format, top = _shared_number_format(block), block.area.top - 1
        for index, values in enumerate(block.values):
            column = block.area.left + index
            formats = self._column_formats(block, index, number_format)
            if block.kind == "formulas":
                self.worksheet.write_formulas(top, column - 1, block.columns[index], formats, values)
            elif set(map(type, values)) == {float}:
                self.worksheet.write_numbers(top, column - 1, values, formats)
            else:
                for row, value, cell_format in zip(block.area.rows, values, formats, strict=True):
                    self._write_constant(row, column, value, cell_format)
            if block.style == "header":
                self.headers.append((block.area.top, column, str(values[0])))
            else:
                self._fit_numbers(column, values, number_format)

    # Formats

    def _column_formats(self, block: Block, index: int, shared_number_format: str) -> list[Any]:
        """Return the format of each cell in one column of a block."""
        values = block.values[index]
        if block.style == "header":
            has_button = self.sheet.filtered and block is self.sheet.filtered.headers
            return [self.styles(self._header_style(block, index) + (" raised" if has_button else ""))]
        if block.style.startswith("box"):
            return self._box_formats(block, values)
        if block.style.startswith("figure"):
            return [
                self.styles(block.style.replace("figure", "general"), _figure_format(value))
                for value in values
            ]

        style, number_format = _column_style(block, index, shared_number_format)
        formats = [self.styles(style, number_format)] * len(values)
        for row in block.strong:
            if row < len(formats):
                formats[row] = self.styles(f"{style} strong", number_format)
        return formats

    def _box_formats(self, box: Block, values: list[Value]) -> list[Any]:
        """Return formats that show each number's unit, and close the box below the last."""
        formats = []
        for row, value in enumerate(values):
            row_style = f"{box.style} bottom" if row == len(values) - 1 else box.style
            code = f'{theme.number_format([value])} "{box.units[row]}"'
            if box.units[row] == "people":
                code = f'[=1]0 "person";{code}'
            formats.append(self.styles(row_style, code))
        return formats

    def _header_style(self, headers: Block, index: int) -> str:
        """Return a style that aligns a header with its column: text on the left, numbers on the right."""
        style_below = self._style_at(headers.area.top + 1, headers.area.left + index)
        if index == 0 or style_below == "label":
            return "header left"
        if style_below == "aside":
            return "header indented"
        return "header"

    def _style_at(self, row: int, column: int) -> str:
        """Return the style of the block that starts at a cell, or else of the cell itself."""
        for block in self.blocks:
            if block.area.top == row and block.area.left == column:
                return block.style
        _, style = self.sheet.cells.get((row, column), (None, ""))
        return style

    # Sizes

    def _columns(self) -> range:
        return range(1, max(self.widths) + 1)

    def _width(self, column: int) -> float:
        return self.widths.get(column, self.sheet.default_width)

    def _widen(self, column: int, needed: float, at_most: float) -> None:
        self.widths[column] = max(self._width(column), min(needed, at_most))

    def _fit_numbers(self, column: int, values: list[Value], number_format: str) -> None:
        numbers = [value for value in values if isinstance(value, float)]
        if numbers:
            whole_part = f"{max(max(numbers), -min(numbers)):,.0f}"
            decimals = number_format.partition(".")[2]
            self._widen(column, len(whole_part) + len(decimals) + 4, at_most=24)

    def _fit_labels(self) -> None:
        for block in self.blocks:
            if block.key in LABELS:
                longest = max(len(str(label)) for label in block.values[0])
                self._widen(block.area.left, 0.92 * longest + 2, at_most=80)

    def _fit_words(self) -> None:
        """Widen columns for their formulas in words, which are in small type, then heighten those rows."""
        cells = self.sheet.cells
        words = {at: str(cells[at][0]) for at in self.sheet.explained if cells[at][1] == "formula"}
        # Tables that share columns must not widen each other.
        widest = 20 if sum(bool(table.words_row) for table in self.sheet.tables) > 1 else 40
        for (_, column), text in words.items():
            self._widen(column, len(text) / (_WORDS_LINES * _SMALL_TYPE) + 4, at_most=widest)
        for (row, column), text in words.items():
            lines = len(textwrap.wrap(text, int(self.widths[column] * _SMALL_TYPE)))
            self.heights[row] = max(self.heights.get(row, 0), 11 * lines + 4)

    def _fit_headers(self) -> None:
        """Widen columns for each header's longest word and for four lines at most, then heighten rows."""
        for _, column, text in self.headers:
            longest_word = max(map(len, text.split()), default=0)
            self._widen(column, max(len(text) / 3.2, longest_word) + 2, at_most=40)
        for row, column, text in self.headers:
            lines = len(textwrap.wrap(text, int(self.widths[column])))
            self.heights[row] = max(self.heights.get(row, 0), min(13 * lines + 4, 200))
        if self.sheet.filtered:
            self.heights[self.sheet.filtered.header] += _BUTTON_POINTS

    def _write_sizes(self) -> None:
        for column in self._columns():
            as_text = self.styles("drop-down") if column in self.sheet.text_columns else None
            self.worksheet.set_column(column - 1, column - 1, self._width(column), as_text)
        for row, height in ({1: _TITLE_POINTS} | self.heights).items():
            self.worksheet.set_row(row - 1, min(height, _HIGHEST_ROW))

    # What lies over the cells

    def _write_validations(self) -> None:
        for areas, rule in self.sheet.validations:
            ranges = " ".join(_plain_address(area) for area in areas)
            self.worksheet.data_validation(*_corners(areas[0]), rule | {"multi_range": ranges})

    def _write_highlights(self) -> None:
        for area, criteria, style in self.sheet.highlights:
            highlight = self.workbook.add_format(theme.highlight(style))
            rule = {"type": "formula", "criteria": criteria, "format": highlight, "stop_if_true": True}
            self.worksheet.conditional_format(*_corners(area), rule)

    def _write_charts(self) -> None:
        for (row, column), chart in self.sheet.charts.items():
            drawn = make_chart(self.workbook, self.sheet.book, chart)
            # Position 2 moves with the cells but keeps its size.
            options = {"description": chart.description, "object_position": 2}
            self.worksheet.insert_chart(row - 1, column - 1, drawn, options)

    def _set_up_screen(self) -> None:
        self.worksheet.hide_gridlines(2)  # on screen and in print
        self.worksheet.set_tab_color(theme.TABS[self.sheet.role])
        if self.sheet.freeze:
            row, column = self.sheet.freeze
            self.worksheet.freeze_panes(row - 1, column - 1)
        if table := self.sheet.filtered:
            self.worksheet.autofilter(*_corners(table.headers.area._replace(bottom=table.labels.area.bottom)))
        if self.sheet.role not in ("input", "user"):
            # Sorting stays forbidden.
            allowed = {
                "format_columns": True,
                "format_rows": True,
                "objects": True,
                "autofilter": bool(table),
            }
            self.worksheet.protect("", allowed)


def _shared_number_format(block: Block) -> str:
    """Return the number format that suits the block as a whole."""
    if block.style in _PERCENT_AFTER_AMOUNTS:
        sample = [value for column in block.values[:_AMOUNT_COLUMNS] for value in column]
    else:
        sample = [value for column in block.values for value in column[:: 1 + len(column) // _SAMPLE_SIZE]]
    if block.style == "close":
        return theme.format_to_tell_apart(sample)
    return theme.number_format(sample, digits=4 if block.style == "step" else 3)


def _column_style(block: Block, index: int, shared_number_format: str) -> tuple[str, str]:
    """Return a column's style and number format. The format is empty where the style has its own."""
    if block.style in _PERCENT_AFTER_AMOUNTS:
        if index < _AMOUNT_COLUMNS:
            return "amount", shared_number_format
        return _PERCENT_AFTER_AMOUNTS[block.style], ""
    if block.style == "totals":  # these may differ greatly in size, so each column gets its own decimals
        return "amount", theme.number_format(block.values[index])
    if block.style == "gain":
        return block.style, f'{shared_number_format};-{shared_number_format};"–"'
    if block.style.removesuffix(" strong") in ("amount", "step", "close"):
        return block.style, shared_number_format
    return block.style, ""


def _figure_format(value: Value) -> str:
    """A word, or a probability of 0 or 1, says nothing of the decimals of a number that takes its place."""
    return "" if isinstance(value, str) or value in (0, 1) else theme.number_format([value], digits=4)


def _corners(area: Area) -> tuple[int, int, int, int]:
    return area.top - 1, area.left - 1, area.bottom - 1, area.right - 1


def _plain_address(area: Area) -> str:
    """Return an address such as B5:B9, with no sheet and no dollar signs."""
    return str(area).rsplit("!", 1)[1].replace("$", "")
