"""What each chart should plot, in terms of the expected blocks. It is worked out from the model alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dalycheck.expected.block import Expected
from dalylayout import contents
from dalymodel.definition.economics import Economics
from dalymodel.definition.model import Model

_MOST_SERIES = 255  # that Excel draws
TITLES_OF_CURVES = {  # which are in cells only if they may have to say that the runs are out of date
    "title/acceptability": "Cost-effectiveness acceptability curves",
    "title/information": "Expected value of perfect information",
}


@dataclass(frozen=True)
class Strip:
    """One column of a block, or else one row."""

    key: str
    column: int = 0
    row: int | None = None


@dataclass(frozen=True)
class ExpectedSeries:
    values: Strip
    name: str = ""  # the words that its legend must have, if it needs one
    categories: Strip | None = None  # if they are calculated; otherwise the block's own labels
    bars: tuple[Strip, Strip] | None = None  # down and up
    fewest_points: int | None = None  # if it need not show them all
    is_optional: bool = False


@dataclass(frozen=True)
class ExpectedChart:
    sheet: str
    title: str  # the text, or the key of the block that holds it
    axis_title: str
    series: list[ExpectedSeries]
    has_shares: bool = False  # so that an axis may show percentages


def todays_charts(model: Model, cells: dict[str, Expected]) -> Iterator[ExpectedChart]:
    yield _on_summary(model)
    if model.economics:
        yield from _economic_charts(model, model.economics, cells)
    if model.outcomes:
        yield from _burden_charts(model, cells)
    if model.cohort:
        series = [
            replace(state, categories=Strip("cohort/time")) for state in _columns("cohort/in states", cells)
        ]
        yield ExpectedChart("Cohort", "title/trace", "People", series)


def _on_summary(model: Model) -> ExpectedChart:
    kind = contents.summary_kind(model)
    if kind == "lines":
        return by_line(model, "Summary")
    if kind == "scenarios":
        return replace(_chosen_total(model), sheet="Summary")
    assert model.economics
    if kind == "icers":
        return replace(_plane(model, model.economics, "estimate"), sheet="Summary")
    costs = [ExpectedSeries(Strip("summary/costs"))]
    return ExpectedChart("Summary", "Total cost", model.economics.with_currency("Cost"), costs)


def _economic_charts(
    model: Model, economics: Economics, cells: dict[str, Expected]
) -> Iterator[ExpectedChart]:
    def title_of(key: str) -> str:
        return key if key in cells else TITLES_OF_CURVES[key]

    has_frontier = economics.effect and contents.has_decision(model)
    for basis in contents.bases(model) if has_frontier else ():
        yield _plane(model, economics, basis)
    if has_frontier and model.drawn:
        thresholds, scenarios = Strip("curves/threshold"), enumerate(model.strata.scenarios)
        curves = [ExpectedSeries(Strip("curves/acceptability", s), name, thresholds) for s, name in scenarios]
        title = title_of("title/acceptability")
        yield ExpectedChart("Economics", title, "Probability of being the best", curves, has_shares=True)
        evpi = [ExpectedSeries(Strip("curves/evpi"), categories=thresholds)]
        title = title_of("title/information")
        yield ExpectedChart("Economics", title, economics.with_currency("EVPI"), evpi)
    if model.uncertain:
        quantity = economics.benefit_title.lower() if contents.has_decision(model) else "total cost"
        yield _tornado("benefit", economics.with_currency(quantity))


def _plane(model: Model, economics: Economics, basis: str) -> ExpectedChart:
    series = []
    for s, name in enumerate(model.strata.scenarios):
        if basis == "estimate":
            series.append(ExpectedSeries(Strip("versus/cost", row=s), name, Strip("versus/effect", row=s)))
        else:
            cost, effect = Strip("draws/incremental cost", s), Strip("draws/incremental effect", s)
            series.append(ExpectedSeries(cost, name, effect, fewest_points=contents.DRAWS_ON_PLANE))
    for name, key in (("Frontier", f"frontier/{basis}/line"), ("Threshold", f"plane/{basis}/threshold")):
        series.append(ExpectedSeries(Strip(f"{key} cost"), name, Strip(f"{key} effect")))
    return ExpectedChart(
        "Economics", f"title/plane {basis}", economics.with_currency("Incremental cost"), series
    )


def _burden_charts(model: Model, cells: dict[str, Expected]) -> Iterator[ExpectedChart]:
    has_scenarios = len(model.strata.scenarios) > 1
    if has_scenarios:
        yield _chosen_total(model)
    yield _by_level(model) if contents.charted_dimensions(model) else by_line(model, "Figures")
    if model.memo:
        yield ExpectedChart("Figures", "DALYs of the memo lines", "DALYs", _result_rows(model, model.memo))
    if "recovery/lines" in cells:
        series = _columns("recovery/lines", cells)
        yield ExpectedChart("Figures", "title/recovery", "People still ill", series)
    if "symptoms" in cells:
        yield ExpectedChart("Figures", "DALYs by symptom", "DALYs", _columns("symptoms", cells))
    if model.drawn and not has_scenarios:
        yield _chosen_total(model)
    if "age and sex" in cells:
        yield ExpectedChart("Figures", "title/age and sex", "DALYs", _columns("age and sex", cells))
    if contents.charted_dimensions(model) and has_scenarios:
        yield by_line(model, "Figures")
    if model.uncertain:
        yield _tornado("tornado", "DALYs")
    if model.drawn:
        middles = Strip("histogram/bins", cells["histogram/bins"].columns.index("middle"))
        series = [ExpectedSeries(Strip("histogram/counts"), categories=middles)]
        yield ExpectedChart("Uncertainty", "title/histogram", "Draws", series)


def _columns(key: str, cells: dict[str, Expected]) -> list[ExpectedSeries]:
    return [ExpectedSeries(Strip(key, column), name) for column, name in enumerate(cells[key].columns)]


def _result_rows(model: Model, lines: list[str]) -> list[ExpectedSeries]:
    return [
        ExpectedSeries(Strip("results", row=model.result_names.index(line)), line)
        for line in lines[:_MOST_SERIES]
    ]


def by_line(model: Model, sheet: str) -> ExpectedChart:
    if len(model.strata.scenarios) > 1:
        return ExpectedChart(sheet, "DALYs by line and scenario", "DALYs", _result_rows(model, model.lines))
    lines = ExpectedSeries(Strip("results"), fewest_points=len(model.lines))  # the totals follow them
    return ExpectedChart(sheet, "DALYs by line", "DALYs", [lines])


def _chosen_total(model: Model) -> ExpectedChart:
    estimates = Strip("summary/picked")
    if not model.drawn:
        return ExpectedChart("Figures", "title/picked", "DALYs", [ExpectedSeries(estimates)])
    series = [
        ExpectedSeries(Strip("summary/picked", 2), is_optional=True),  # unseen: it makes room for the bars
        ExpectedSeries(estimates, bars=(Strip("chart/bars", 0), Strip("chart/bars", 1))),
    ]
    return ExpectedChart("Figures", "title/picked", "DALYs, with the 95% interval", series)


def _by_level(model: Model) -> ExpectedChart:
    rate = model.settings.chart_rate
    key = "chart/rates" if rate else f"by/{' and '.join(contents.charted_dimensions(model))}/lines"
    lines = model.lines[:_MOST_SERIES]
    series = [ExpectedSeries(Strip(key, column), line) for column, line in enumerate(lines)]
    return ExpectedChart("Figures", "title/by", f"DALYs {rate}".strip(), series)


def _tornado(key: str, unit: str) -> ExpectedChart:
    series = [
        ExpectedSeries(Strip(f"{key}/plotted", column), bound, Strip(f"{key}/plotted/names"))
        for column, bound in enumerate(("lower", "upper"))
    ]
    return ExpectedChart("Uncertainty", f"title/{key}", f"Change in {unit}", series)
