"""Turns a composed chart into an XlsxWriter chart, in the theme's look. The composed chart is only read."""

from typing import Any

from dalybook._writer import theme
from dalybook._writer.book import Block, Book, ComposedChart
from dalylayout.looks import CHART_TAG

_ROW_PIXELS = 20
_LARGE = 500  # an axis that reaches beyond this needs no decimals


def make_chart(workbook: Any, book: Book, chart: ComposedChart) -> Any:
    drawn = workbook.add_chart(chart.kind | {"name": CHART_TAG + chart.key})
    for series in _series(chart):
        drawn.add_series(series)
    options = _options(book, chart)
    drawn.set_x_axis(options["x_axis"])
    drawn.set_y_axis(options["y_axis"])
    drawn.set_legend(options["legend"])
    drawn.set_title(options["title"])
    drawn.set_chartarea(options["chartarea"])
    drawn.set_size({"width": chart.pixels, "height": _ROW_PIXELS * chart.rows})
    return drawn


def _series(chart: ComposedChart) -> list[dict[str, Any]]:
    if chart.error_bars is None:
        return chart.series
    *others, last = chart.series
    return [*others, last | {"y_error_bars": _error_bars(chart.error_bars)}]


def _error_bars(lengths: Block) -> dict[str, Any]:
    down = lengths.area._replace(right=lengths.area.left)
    up = lengths.area._replace(left=lengths.area.right)
    return {
        "type": "custom",
        "line": {"color": theme.INK, "width": 1.25},
        "minus_values": f"={down}",
        "minus_data": lengths.values[0],
        "plus_values": f"={up}",
        "plus_data": lengths.values[1],
    }


def _options(book: Book, chart: ComposedChart) -> dict[str, dict[str, Any]]:
    """Return the options of each part of the chart: the theme's, overridden by the chart's."""
    defaults = theme.chart_options(chart.kind["type"], _plots_large_numbers(book, chart))
    options = {part: default | chart.options.get(part, {}) for part, default in defaults.items()}
    options["title"]["name"] = chart.title
    if chart.x_numbers:
        x_axis = options["x_axis"]
        x_axis["num_format"] = theme.number_format(chart.x_numbers.values[-1], digits=4)
        x_axis["num_font"] = x_axis["num_font"] | {"rotation": -45}
    return options


def _plots_large_numbers(book: Book, chart: ComposedChart) -> bool:
    """Return whether the block that feeds the first series holds a large number."""
    sheet, top, left, *_ = chart.series[0]["values"]
    plotted = next(
        block
        for block in book.blocks.values()
        if block.area.sheet == sheet and block.area.holds(top + 1, left + 1)
    )
    values = (value for column in plotted.values for value in column)
    return any(isinstance(value, float) and abs(value) > _LARGE for value in values)
