"""Expected cells on Chart data: the live titles, and the numbers that only the charts need."""

import numpy as np

from dalycheck.expected.block import labelled, numbered
from dalycheck.expected.figures.charts import TITLES_OF_CURVES
from dalycheck.expected.results.results import CrudeRate, share
from dalycheck.expected.state import State
from dalycheck.reference.burden.curves import RecoveryCurve
from dalycheck.reference.functions import YEARS_IN, Array, Numbers
from dalylayout import contents
from dalylayout.contents import Recovery
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.expressions import Expression
from dalymodel.definition.settings import SCENARIO


def expect(state: State) -> None:
    _titles(state)
    if state.model.drawn and state.model.outcomes:
        estimate, _, lower, upper = state.summary(state.total)
        bars = np.column_stack([estimate - lower, upper - estimate])
        state.add("chart/bars", "Interval bar", bars, state.setup.scenarios, ["down", "up"], state.scale)
    if state.model.settings.chart_rate and contents.charted_dimensions(state.model):
        _rates(state)
    if state.setup.recoveries:
        _recoveries(state)


def _titles(state: State) -> None:
    shown = {
        "total": state.total,
        "scenario": state.setup.scenarios[state.scenario],
        "comparator": state.setup.scenarios[state.comparator],
    }
    for key, (title, views) in contents.live_titles(state.model, state.setup.wording).items():
        if views:
            title += ": " + ", ".join(shown[view] for view in views)
        state.add(f"title/{key}", "Title", title)
    for key, title in TITLES_OF_CURVES.items():
        if key in state.setup.layout.guarded:
            state.add(key, "Title", title)


def _rates(state: State) -> None:
    model, dimensions = state.model, contents.charted_dimensions(state.model)
    rate, chosen = CrudeRate(state, model.settings.chart_rate, dimensions), [state.scenario]
    lines = (state.by_level(state.point.result(line), dimensions) for line in model.lines)
    dalys = np.hstack([line[:, chosen] for line in lines])
    rates, levels = rate.per * share(dalys, rate.people[:, chosen]), model.strata.combinations(dimensions)
    state.add("chart/rates", rate.title, rates, levels, model.lines, rate.scale[:, chosen])


def _recoveries(state: State) -> None:
    weeks = numbered("week", contents.WEEKS + 1, start=0)
    lines: dict[str, Numbers] = {}
    for number, recovery in enumerate(state.setup.recoveries, 1):
        key, label, scale = f"recovery/{number}", recovery.label, state.sizes.people[recovery.outcome.node]
        people, time, cases = _recovery(state, recovery)
        state.add(f"{key}/people", f"People: {label}", people, labelled(label), scale=scale)
        state.add(f"{key}/time", f"Time on the curve: {label}", time, weeks, headers=[label])
        state.add(f"{key}/cases", f"Cases: {label}", cases, weeks, scale=scale, headers=[label])
        lines[recovery.outcome.line] = lines.get(recovery.outcome.line, 0) + cases
    table, scale = np.column_stack(list(lines.values())), max(state.sizes.people.values())
    state.add("recovery/lines", "Cases", table, weeks, list(lines), scale)


def _recovery(state: State, recovery: Recovery) -> tuple[float, Array, Array]:
    """Return the people who start on a curve, and for each week the curve's time and the people still ill."""
    point, outcome, grouping = state.point, recovery.outcome, recovery.grouping

    def in_one_stratum(expression: Expression) -> float:
        return point.at(point.value(expression), [grouping.first[recovery.group]]).flat[0]

    curve = RecoveryCurve(recovery.curve, state.inputs, in_one_stratum)
    in_group = (state.model.strata.level(SCENARIO) == state.scenario) & (grouping.group == recovery.group)
    people = point.by_stratum(point.people[outcome.node])[0, in_group].sum()
    delay = in_one_stratum(outcome.timing.delay) if outcome.timing.delay else 0
    years_ill = np.arange(contents.WEEKS + 1) * YEARS_IN["weeks"] - delay
    time = curve.start + years_ill / YEARS_IN[curve.time_unit]
    still_ill = curve.share(np.maximum(time, curve.flat_until)) / curve.share(curve.flat_until)
    is_off_curve = (time < curve.start - TOLERANCE) | (time > curve.end + TOLERANCE)
    cases = people * np.where(is_off_curve, 0, still_ill)
    return people, time, np.where(np.isnan(time + curve.end), np.nan, cases)
