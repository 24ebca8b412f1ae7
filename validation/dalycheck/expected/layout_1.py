"""What a workbook of layout 1 has in place of today's blocks, labels and charts."""

import itertools
from dataclasses import replace

from dalycheck.expected.block import Expected
from dalycheck.expected.figures import charts, uncertainty
from dalycheck.expected.figures.charts import ExpectedChart, Strip
from dalycheck.expected.state import State
from dalylayout import contents
from dalylayout.released.layout_1 import TORNADO_BARS
from dalymodel.definition.model import Model


def adapt_cells(state: State) -> None:
    """Add the retired blocks, and ask for the words that stood around the others."""
    cells, model = state.cells, state.model
    cells["built/filled"] = cells["built/rows"]
    if squared := cells.get("variance/squared"):  # every correlation counted
        uncertainty.expect_shares(state, "variance", squared.values.astype(float).ravel(), squared.scale)
    for key, heading in (("summary/picked", ""), ("summary/averted", "averted")):
        if block := cells.get(key):
            cells[key] = replace(block, headers=block.columns, heading=heading)
    if len(model.strata.scenarios) == 1:
        _in_tables_of_their_own(cells, model)


def _in_tables_of_their_own(cells: dict[str, Expected], model: Model) -> None:
    """Each rate by level, and its people, had a table with a heading, and not a column beside the lines."""
    breakdowns = [" and ".join(dimensions) for dimensions in contents.breakdowns(model)]
    for by, part, rate in itertools.product(breakdowns, ("people", "rate"), contents.crude_rates(model)):
        key = f"by/{by}/{part}/{rate}"
        if block := cells.get(key):  # with invalid inputs, only the checks are worked out
            cells[key] = replace(block, headers=block.columns, heading=block.headers[0])


def adapt_charts(model: Model, todays: list[ExpectedChart]) -> list[ExpectedChart]:
    """Return the charts that it had. Summary's was always by line, and Figures did not repeat that."""
    others = [chart for chart in todays if chart.sheet != "Summary"]
    if contents.charted_dimensions(model):
        others = [chart for chart in others if chart != charts.by_line(model, "Figures")]
    return [charts.by_line(model, "Summary"), *map(_with_old_tornado, others)]


def _with_old_tornado(chart: ExpectedChart) -> ExpectedChart:
    """Its tornado plotted the top of the sorted table, whose third and fourth columns are the changes."""
    if chart.title != "title/tornado":
        return chart
    names = Strip("tornado/names")
    series = [
        replace(bound, values=Strip("tornado/sorted", column), categories=names, fewest_points=TORNADO_BARS)
        for column, bound in enumerate(chart.series, 2)
    ]
    return replace(chart, series=series)
