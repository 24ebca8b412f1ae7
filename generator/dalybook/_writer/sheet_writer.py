"""Writes one composed sheet with XlsxWriter: its cells, sizes, charts and page set-up."""

import re
import textwrap
from typing import Any

from dalybook._writer import theme
from dalybook._writer.layout import Block, Chart, Sheet
from dalybook._writer.worksheet import QuickWorksheet
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.references import Area, sheet_prefix

_WIDTH = 13.0
_ROW_POINTS, _ROW_PIXELS = 15, 20
# The characters across and the points down that surely fit on a page at full size.
_PORTRAIT, _LANDSCAPE = (95, 720), (140, 470)
_CHART_WIDTH, _WIDEST_PORTRAIT = 112, 160  # in characters
_ONE_PAGE_WIDE = 200  # in characters; a wider sheet prints across several pages


class Styles:
    def __init__(self, workbook: Any) -> None:
        self._workbook, self._formats = workbook, dict[tuple[str, str], Any]()

    def __call__(self, style: str, number_format: str = "") -> Any:
        if (style, number_format) not in self._formats:
            self._formats[style, number_format] = self._workbook.add_format(
                theme.properties(style, number_format)
            )
        return self._formats[style, number_format]


class SheetWriter:
    def __init__(self, workbook: Any, styles: Styles, sheet: Sheet, blocks: list[Block]) -> None:
        self.workbook, self.styles, self.sheet, self.blocks = workbook, styles, sheet, blocks
        self.out = workbook.add_worksheet(sheet.name, QuickWorksheet)
        self.widths, self.heights = dict(sheet.widths), dict(sheet.heights)
        self.headers: list[tuple[int, int, str]] = []

    def write(self) -> None:
        sheet, out = self.sheet, self.out
        for (row, column), (value, style) in sheet.cells.items():
            if (row, column) in sheet.links:
                out.write_url(
                    row - 1,
                    column - 1,
                    f"internal:{sheet_prefix(sheet.links[row, column])}A1",
                    self.styles(style),
                    value,
                )
            elif formula := sheet.typed.get((row, column)):
                braced = f"{{={formula}}}" if (row, column) in sheet.arrays else f"={formula}"
                out.write_formula(row - 1, column - 1, braced, self.styles(style), _stored(value))
            else:
                self._constant(row, column, value, self.styles(style))
            if style.startswith("header"):
                self.headers.append((row, column, str(value)))
        for block in self.blocks:
            self._block(block)
        self._sizes()
        for areas, rule in sheet.validations:
            ranges = " ".join(str(area).rsplit("!", 1)[1].replace("$", "") for area in areas)
            out.data_validation(*_corners(areas[0]), rule | {"multi_range": ranges})
        for area, criteria, style in sheet.highlights:
            look = self.workbook.add_format(theme.highlight(style))
            out.conditional_format(
                *_corners(area),
                {"type": "formula", "criteria": criteria, "format": look, "stop_if_true": True},
            )
        for (row, column), text in sheet.comments.items():
            out.write_comment(row - 1, column - 1, text)
        for (row, column), chart in sheet.charts.items():
            out.insert_chart(
                row - 1,
                column - 1,
                self._chart(chart),
                {"description": chart.description, "object_position": 2},
            )
        self._set_up()

    def _constant(self, row: int, column: int, value: Value, look: Any) -> None:
        # Never write(): it would take a user's text for a formula or a link.
        if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
            # In one piece, XlsxWriter would copy this into the file as XML.
            self.out.write_rich_string(row - 1, column - 1, value[0], look, value[1:], look)
        elif isinstance(value, str):
            self.out.write_string(row - 1, column - 1, value, look)
        elif isinstance(value, bool):
            self.out.write_boolean(row - 1, column - 1, value, look)
        elif isinstance(value, float | int):
            self.out.write_number(row - 1, column - 1, value, look)
        elif value is None:
            self.out.write_blank(row - 1, column - 1, None, look)
        else:
            self.out.write_string(row - 1, column - 1, str(value), look)

    def _block(self, block: Block) -> None:
        sample = [value for column in block.values for value in column[:: 1 + len(column) // 200]]
        if block.style in ("averted", "widths"):
            sample = [value for column in block.values[:4] for value in column]
        shared = theme.number_format(sample, 4 if block.style == "step" else 3)
        for index, (column, contents, values) in enumerate(
            zip(block.area.columns, block.columns, block.values, strict=False)
        ):
            looks = self._looks(block, index, values, shared)
            if block.kind == "formulas":
                stored = [value if type(value) is float else _stored(value) for value in values]
                self.out.write_formulas(block.area.top - 1, column - 1, contents, looks, stored)
            else:
                for row, value, look in zip(block.area.rows, values, looks, strict=True):
                    self._constant(row, column, value, look)
            if block.style == "header":
                self.headers.append((block.area.top, column, str(values[0])))
            elif numbers := [abs(value) for value in values if isinstance(value, float)]:
                needed = len(f"{max(numbers):,.0f}") + len(shared.partition(".")[2]) + 4
                self.widths[column] = max(self.widths.get(column, _WIDTH), min(needed, 24))

    def _looks(self, block: Block, index: int, values: list[Value], shared: str) -> list[Any]:
        style = block.style
        if style in ("averted", "widths"):  # four amounts and a percentage
            style = "amount" if index < 4 else "percent" if style == "averted" else "signed percent"
        if style == "totals":  # which may differ greatly in size
            style, shared = "amount", theme.number_format(values)
        if style == "header":
            return [self.styles(f"header {self._alignment(block, index)}")]
        if style.startswith("box"):
            units = zip(values, ("people", "DALYs"), strict=False)
            last = len(values) - 1
            return [
                self.styles(style + " bottom" * (i == last), f'{theme.number_format([v])} "{unit}"')
                for i, (v, unit) in enumerate(units)
            ]
        if style == "figure":
            return [self.styles("general", theme.number_format([value], 4)) for value in values]
        number_format = shared if style in ("amount", "step") else ""
        looks = [self.styles(style, number_format)] * len(values)
        for row in block.strong:
            if row < len(looks):
                looks[row] = self.styles(f"{style} strong", number_format)
        return looks

    def _alignment(self, headers: Block, index: int) -> str:
        """A header stands over text on the left, and over numbers on the right."""
        row, column = headers.area.top + 1, headers.area.left + index
        below = [block.style for block in self.blocks if block.area.left == column and block.area.top == row]
        style = below[0] if below else self.sheet.cells.get((row, column), (None, ""))[1]
        return "left" if index == 0 or style == "label" else "indented" if style == "aside" else ""

    def _sizes(self) -> None:
        for _, column, text in self.headers:  # wide enough for the longest word, and for four lines at most
            needed = max(len(text) / 3.2, *map(len, text.split() or [""])) + 2
            self.widths[column] = max(self.widths.get(column, _WIDTH), min(needed, 40))
        for block in self.blocks:
            if block.key.startswith("labels/"):
                longest = max(len(str(label)) for label in block.values[0])
                self.widths[block.area.left] = max(
                    self.widths.get(block.area.left, _WIDTH), min(0.92 * longest + 2, 80)
                )
        for row, column, text in self.headers:
            lines = len(textwrap.wrap(text, int(self.widths[column])))
            self.heights[row] = max(self.heights.get(row, 0), min(13 * lines + 4, 200))
        for column in range(1, max(self.widths) + 1):
            look = self.styles("drop-down") if column in self.sheet.text_columns else None
            self.out.set_column(column - 1, column - 1, self.widths.get(column, _WIDTH), look)
        for row, height in ({1: 24} | self.heights).items():
            self.out.set_row(row - 1, height)

    def _chart(self, chart: Chart) -> Any:
        out = self.workbook.add_chart(chart.kind)
        for series in chart.series:
            if bars := series.get("y_error_bars"):
                block = bars.pop("block")
                for index, side in enumerate(("minus", "plus")):
                    own = block.area._replace(left=block.area.left + index, right=block.area.left + index)
                    bars |= {f"{side}_values": f"={own}", f"{side}_data": block.values[index]}
            out.add_series(series)
        for part, look in theme.chart_options(chart.kind["type"], self._is_large(chart)).items():
            options = look | chart.options.get(part, {})
            if part == "title":
                options["name"] = chart.title
            if block := options.pop("numbers", None):
                options["num_format"] = theme.number_format(block.values[-1], 4)
                options["num_font"] = options["num_font"] | {"rotation": -45}
            getattr(out, f"set_{part}")(options)
        out.set_size({"width": 780, "height": _ROW_PIXELS * chart.rows})
        return out

    def _is_large(self, chart: Chart) -> bool:
        """Whether its numbers can do without decimals."""
        sheet, top, left, *_ = chart.series[0]["values"]
        plotted = next(
            b
            for b in self.sheet.book.blocks.values()
            if b.area.sheet == sheet and b.area.holds(top + 1, left + 1)
        )
        return any(
            isinstance(value, float) and abs(value) > 500 for column in plotted.values for value in column
        )

    def _set_up(self) -> None:
        sheet, out = self.sheet, self.out
        out.hide_gridlines(2)
        out.set_tab_color(theme.TABS[sheet.role])
        if sheet.freeze:
            out.freeze_panes(sheet.freeze[0] - 1, sheet.freeze[1] - 1)
            out.repeat_rows(sheet.freeze[0] - 2)
        if sheet.role not in ("input", "user"):
            out.protect("", {"format_columns": True, "format_rows": True, "objects": True})
        out.ignore_errors({"number_stored_as_text": "A1:XFD1048576", "two_digit_text_year": "A1:XFD1048576"})
        out.set_paper(9)
        out.set_margins(0.5, 0.5, 0.6, 0.7)
        out.set_footer("&L&8&F: &A&R&8Page &P of &N")
        width = sum(self.widths.get(column, _WIDTH) for column in range(1, max(self.widths) + 1))
        landscape = sheet.role == "input" or (width > _WIDEST_PORTRAIT and sheet.name != "Diagram")
        if landscape:
            out.set_landscape()
        if width < _ONE_PAGE_WIDE or sheet.role in ("input", "output"):
            out.fit_to_pages(1, 0)
            characters, points = _LANDSCAPE if landscape else _PORTRAIT
            out.set_h_pagebreaks(self._breaks(points * max(1.0, max(width, _CHART_WIDTH) / characters)))
        else:
            out.set_print_scale(60)
            out.repeat_columns(0)

    def _breaks(self, page: float) -> list[int]:
        """Pages start at a heading or a chart, so that none is cut in two."""
        breaks, used = [], 0.0
        starts = sorted({1, *self.sheet.breaks, self.sheet.row})
        for start, end in zip(starts, starts[1:], strict=False):
            height = sum(self.heights.get(row, _ROW_POINTS) for row in range(start, end))
            if used + height > page and used > page / 4:
                breaks.append(start - 1)
                used = 0
            used = (used + height) % page
        return breaks[:1000]


def _corners(area: Area) -> tuple[int, int, int, int]:
    return area.top - 1, area.left - 1, area.bottom - 1, area.right - 1


def _stored(value: Value) -> Value:
    if isinstance(value, str):  # XlsxWriter escapes what looks like an escape only in plain strings
        return re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value)
    return str(value) if isinstance(value, CellError) else "" if value is None else value
