"""The native charts, and the Figures sheet that shows most of them."""

from typing import Any

from dalybook._writer.context import Context
from dalybook._writer.layout import Block, Chart
from dalybook._writer.theme import INK, SERIES
from dalymodel import contents

_MOST_BARS = 15  # on the tornado
_MOST_SERIES = 255  # that Excel draws
_STACKED, _COLUMNS = {"type": "column", "subtype": "stacked"}, {"type": "column"}
# Bars from the top down, with the scale still at the bottom.
_DOWNWARDS = {"reverse": True, "crossing": "max", "label_position": "low", "interval_unit": 1}


def add(context: Context) -> None:
    sheet, blocks = context.sheet("Figures"), context.book.blocks
    if len(context.scenarios) > 1:
        sheet.chart(_by_scenario(context))
    sheet.chart(_by_dimension(context) if contents.charted_dimensions(context.model) else by_line(context))
    if context.model.memo:
        sheet.chart(_memo(context))
    if "recovery/lines" in blocks:
        sheet.chart(_recovery(context))
    if "symptoms" in blocks:
        sheet.chart(_symptoms(context))
    if len(context.scenarios) == 1 and context.model.drawn:  # one column, for its interval
        sheet.chart(_by_scenario(context))


def _fill(index: int) -> dict[str, Any]:
    return {
        "fill": {"color": SERIES[index % len(SERIES)]},
        "border": {"none": True},
        "gap": 60,
    }


def _header(block: Block, column: int) -> list[str | int]:
    return [block.area.sheet, block.area.top - 2, block.area.left + column - 1]


def _title(context: Context, key: str) -> list[str | int]:
    return context.book[f"title/{key}"].span()[:3]


def _results(context: Context, names: list[str]) -> list[dict[str, Any]]:
    results, order = context.book["results"], contents.result_order(context.model)
    scenarios = context.book["labels/Summary/totals"].span()
    labels = context.book["labels/Results/all"]
    return [
        {
            "name": labels.row_span(row)[:3],
            "categories": scenarios,
            "values": results.row_span(row),
            **_fill(index),
        }
        for index, row in enumerate(map(order.index, names[:_MOST_SERIES]))
    ]


def by_line(context: Context) -> Chart:
    title, axes = "DALYs by line and scenario", {"y_axis": {"name": "DALYs"}}
    if len(context.scenarios) > 1:
        return Chart(
            _STACKED, _results(context, context.model.lines), title, f"Stacked columns of {title}.", axes
        )
    lines = slice(len(context.model.lines))
    series = {
        "categories": context.book["labels/Results/all"].span(0, lines),
        "values": context.book["results"].span(0, lines),
    }
    return Chart(
        _COLUMNS,
        [series | _fill(0)],
        "DALYs by line",
        "Columns of DALYs by line.",
        axes | {"legend": {"none": True}},
    )


def _memo(context: Context) -> Chart:
    title = "DALYs of the memo lines"
    return Chart(
        _COLUMNS,
        _results(context, context.model.memo),
        title,
        f"{title}, by scenario.",
        {"y_axis": {"name": "DALYs"}},
    )


def _by_scenario(context: Context) -> Chart:
    book = context.book
    series = {
        "categories": book["labels/Summary/picked"].span(),
        "values": book["summary/picked"].span(),
        **_fill(1),
        "gap": {1: 500, 2: 200}.get(len(context.scenarios), 60),
    }
    axis, unseen = "DALYs", []
    if context.model.drawn:
        # LibreOffice scales the axis without the error bars; invisible columns make room for them.
        series["overlap"] = 100
        unseen = [series | {"values": book["summary/picked"].span(2), "fill": {"none": True}}]
        series["y_error_bars"] = {
            "type": "custom",
            "block": book["chart/bars"],
            "line": {"color": INK, "width": 1.25},
        }
        axis += ", with the 95% interval"
    options: dict[str, dict[str, Any]] = {"y_axis": {"name": axis, "min": 0}, "legend": {"none": True}}
    return Chart(
        _COLUMNS,
        [*unseen, series],
        _title(context, "picked"),
        "Columns of the chosen total by scenario.",
        options,
    )


def _by_dimension(context: Context) -> Chart:
    by, rate = " and ".join(contents.charted_dimensions(context.model)), context.model.settings.chart_rate
    block = context.book["chart/rates" if rate else f"by/{by}/lines"]
    levels = context.book[f"labels/Results/lines by {by}"]
    series = [
        {
            "name": _header(block, index),
            "categories": levels.span(),
            "values": block.span(index),
            **_fill(index),
        }
        for index in range(len(context.model.lines[:_MOST_SERIES]))
    ]
    options = {"y_axis": {"name": f"DALYs {rate}".strip()}}
    return Chart(
        _STACKED, series, _title(context, "by"), f"Stacked columns of each line's DALYs by {by}.", options
    )


def _recovery(context: Context) -> Chart:
    block, weeks = context.book["recovery/lines"], context.book["labels/Chart data/recovery"]
    dashes = ("solid", "dash", "round_dot", "dash_dot")
    series = [
        {
            "name": _header(block, index),
            "categories": weeks.span(),
            "values": block.span(index),
            "line": {
                "color": SERIES[index % len(SERIES)],
                "width": 2,
                "dash_type": dashes[index % len(dashes)],
            },
        }
        for index in range(len(block.area.columns))
    ]
    options: dict[str, dict[str, Any]] = {
        "x_axis": {"name": "Weeks since infection", "min": 0, "max": contents.WEEKS, "major_unit": 13},
        "y_axis": {"name": "People still ill"},
    }
    description = "Lines of people still ill on each recovery curve, by week."
    return Chart(
        {"type": "scatter", "subtype": "straight"}, series, _title(context, "recovery"), description, options
    )


def _symptoms(context: Context) -> Chart:
    block, names = context.book["symptoms"], context.book["labels/Results/symptoms"]
    series = [
        {
            "name": _header(block, index),
            "categories": names.span(),
            "values": block.span(index),
            **_fill(index),
        }
        for index in range(len(context.scenarios))
    ]
    options: dict[str, dict[str, Any]] = {"x_axis": {"name": "DALYs"}, "y_axis": _DOWNWARDS}
    return Chart(
        {"type": "bar"}, series, "DALYs by symptom", "Bars of DALYs by symptom and scenario.", options, 28
    )


def tornado_rows(context: Context) -> int:
    return 8 + min(_MOST_BARS, len(context.model.uncertain))


def tornado(context: Context) -> Chart:
    block, names, top = context.book["tornado/sorted"], context.book["tornado/names"], slice(_MOST_BARS)
    series = [
        {"name": _header(block, side), "categories": names.span(0, top), "values": block.span(side + 2, top)}
        | _fill(side)
        | {"overlap": 100, "gap": 40}
        for side in (0, 1)
    ]
    options: dict[str, dict[str, Any]] = {
        "x_axis": {"name": "Change in DALYs"},
        "y_axis": _DOWNWARDS,
    }
    description = "Tornado: the change in the chosen total with each parameter at its bounds, largest first."
    return Chart(
        {"type": "bar"}, series, _title(context, "tornado"), description, options, tornado_rows(context)
    )


def histogram(context: Context) -> Chart:
    series = {
        "categories": context.book["histogram/bins"].span(2),
        "values": context.book["histogram/counts"].span(),
    }
    options: dict[str, dict[str, Any]] = {
        "x_axis": {"name": "DALYs", "interval_unit": 3, "numbers": context.book["histogram/bins"]},
        "y_axis": {"name": "Draws"},
        "legend": {"none": True},
    }
    description = "Histogram of the chosen total over the draws."
    return Chart(
        _COLUMNS, [series | _fill(0) | {"gap": 5}], _title(context, "histogram"), description, options
    )
