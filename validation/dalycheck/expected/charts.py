"""Expected cells: the tornado, the shares of the variance, and what feeds the charts."""

import numpy as np

from dalycheck.expected.state import State
from dalycheck.reference.functions import YEARS_IN, Array, curve_share
from dalycheck.reference.outcome import variance_shares
from dalymodel import contents
from dalymodel.checks import SLACK, TOLERANCE
from dalymodel.runplan import DRAWS, ONE_WAY


def expect(state: State) -> None:
    scenario = state.model.strata.scenarios[state.scenario]
    shown = {
        "total": state.total,
        "scenario": scenario,
        "comparator": state.setup.scenarios[state.comparator],
    }
    for key, (text, views) in contents.live_titles(state.model, state.setup.wording).items():
        title = text + (": " + ", ".join(shown[view] for view in views) if views else "")
        state.add(f"title/{key}", "Title", title)
    _recovery(state)
    if state.model.uncertain:
        _tornado(state)
    if state.model.drawn:
        _variance(state)
        _histogram(state)
        estimate, lower, upper = state.cells["summary/picked"].values.T
        bars = np.column_stack([estimate - lower, upper - estimate])
        state.add("chart/bars", "Interval bar", bars, state.setup.scenarios, ["down", "up"], state.scale)


def _sorted(state: State, key: str, labels: list[str], sizes: Array, step: float, scale: float) -> Array:
    """Expects the ranks and the names by rank. Among equals, the row that comes first wins."""
    keys = sizes + step * np.arange(len(labels), 0, -1)
    order, defined = np.argsort(-keys), not np.isnan(keys).any()
    state.add(f"{key}/key", "Sort key", keys, labels, scale=scale)
    state.add(f"{key}/rank", "Rank", np.argsort(order) + 1 + 0 * keys.sum(), labels)
    state.add(
        f"{key}/names", "Parameter", [labels[index] if defined else None for index in order], _ranks(labels)
    )
    return order


def _ranks(labels: list[str]) -> list[str]:
    return [f"rank {number}" for number in range(1, len(labels) + 1)]


def _tornado(state: State) -> None:
    labels, scale = [row.label for row in state.model.uncertain], state.scale
    base = state.estimate(state.total)[state.scenario]
    ends = state.cells[f"{ONE_WAY}/focus"].values.reshape(-1, 2)
    state.add("tornado/base", "The chosen total", base, scale=scale)
    state.add("tornado/ends", "One-way result", ends, labels, ["lower", "upper"], scale)
    order = _sorted(state, "tornado", labels, np.ptp(ends, axis=1), TOLERANCE * (1 + abs(base)), scale)
    table = np.hstack([ends[order], ends[order] - base]) + 0 * ends.sum()
    state.add("tornado/sorted", "Tornado", table, _ranks(labels), ["lower", "upper", "down", "up"], scale)


def _variance(state: State) -> None:
    labels, focus = [row.label for row in state.model.drawn], state.cells["draws/focus"].values[:, 0]
    spread = [focus.mean(), focus.std(ddof=1)]
    state.add(
        "variance/spread", "The chosen total", spread, ["mean", "standard deviation"], scale=state.scale
    )
    shares = variance_shares(state.runs[DRAWS]["values"], focus)
    # A correlation loses the digits by which the result's mean exceeds its spread.
    scale = max(1.0, max(abs(spread[0]), state.scale) / spread[1]) if np.any(shares) else 1.0
    state.add("variance/shares", "Share of the variance", shares, labels, scale=scale)
    order = _sorted(state, "variance", labels, shares, SLACK, scale)
    state.add("variance/sorted", "Share of the variance", shares[order], _ranks(labels), scale=scale)


def _histogram(state: State) -> None:
    focus = state.cells["draws/focus"].values[:, 0]
    margin = SLACK * (1 + abs(focus.mean()))
    edges = np.linspace(focus.min() - margin, focus.max() + margin, contents.BINS + 1)
    bins = [f"bin {number}" for number in range(1, contents.BINS + 1)]
    state.add(
        "histogram/range", "Histogram", [edges[0], edges[1] - edges[0]], ["start", "width"], scale=state.scale
    )
    table = np.column_stack([edges[:-1], edges[1:], (edges[:-1] + edges[1:]) / 2])
    state.add("histogram/bins", "Histogram", table, bins, ["from", "to", "middle"], state.scale)
    counts = np.histogram(focus, edges)[0] if np.isfinite(edges).all() else edges[1:]
    state.add("histogram/counts", "Draws", counts, bins)


def _recovery(state: State) -> None:
    point, strata, weeks = state.point, state.model.strata, np.arange(contents.WEEKS + 1)
    rows, lines = [f"week {week}" for week in weeks], dict[str, Array]()
    shown = strata.level("scenario") == state.scenario
    for number, recovery in enumerate(state.setup.recoveries, 1):
        curve, node, grouping = recovery.curve, recovery.node, recovery.grouping
        intercept, slope, start, flat_until, end, delay = (
            point.at(point.value(part), [grouping.first[recovery.group]])[0, 0] for part in recovery.parts
        )
        people = point.by_stratum(point.people[node.name])[
            0, shown & (grouping.group == recovery.group)
        ].sum()
        time = start + (weeks * YEARS_IN["weeks"] - delay) / YEARS_IN[curve.time_unit]
        still_ill = curve_share(curve.form, intercept, slope, np.maximum(time, flat_until))
        still_ill = still_ill / curve_share(curve.form, intercept, slope, flat_until)
        cases = people * np.where((time < start - TOLERANCE) | (time > end + TOLERANCE), 0, still_ill) + 0 * (
            time + end
        )
        scale = state.sizes.people[node.name]
        state.add(f"recovery/{number}/people", f"People: {recovery.label}", people, scale=scale)
        state.add(f"recovery/{number}/time", f"Time on the curve: {recovery.label}", time, rows)
        state.add(f"recovery/{number}/cases", f"Cases: {recovery.label}", cases, rows, scale=scale)
        lines[node.line] = lines.get(node.line, 0) + cases
    if lines:
        scale = max(state.sizes.people.values())
        state.add("recovery/lines", "Cases", np.array(list(lines.values())).T, rows, list(lines), scale)
