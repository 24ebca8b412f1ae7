"""Expected cells of the tornado, the shares of the variance and the histogram."""

import numpy as np

from dalycheck.expected.block import UNLABELLED, numbered
from dalycheck.expected.state import State
from dalycheck.reference import statistics, variance
from dalycheck.reference.functions import Array
from dalymodel.definition.checks import SLACK
from dalymodel.workbook import contents
from dalymodel.workbook.run_plan import DRAWS, ONE_WAY


def expect(state: State) -> None:
    if state.model.uncertain:
        _tornado(state)
    if state.model.drawn:
        draws = state.of_runs(DRAWS, state.total)[:, state.scenario]
        _variance(state, draws)
        _histogram(state, draws)


def _ranked(state: State, key: str, labels: list[str], keys: Array, scale: float) -> Array:
    """Expect the sort keys, the ranks and the names by rank. Return the order, highest key first."""
    order = np.argsort(-keys)
    ranks: Array = np.argsort(order) + 1
    names: list[str | None] = [labels[index] for index in order]
    if np.isnan(keys).any():
        ranks, names = np.full(len(labels), np.nan), [None] * len(labels)
    rows, numbers = numbered("rank", len(labels))
    state.add(f"{key}/key", "Sort key", keys, labels, scale=scale)
    state.add(f"{key}/rank", "Rank", ranks, labels)
    state.add(f"{key}/names", "Parameter", names, rows, row_labels=numbers, headers=["parameter"])
    return order


def _tornado(state: State) -> None:
    labels, scale = [bar.label for bar in state.model.bars], state.scale
    base_case = state.estimate(state.total)[state.scenario]
    ends = state.of_runs(ONE_WAY, state.total)[:, state.scenario].reshape(-1, 2)
    state.add("tornado/base", "The chosen total", base_case, scale=scale)
    state.add("tornado/ends", "One-way result", ends, labels, ["lower", "upper"], scale)
    order = _ranked(state, "tornado", labels, statistics.tornado_keys(ends, base_case), scale)
    table = np.hstack([ends[order], ends[order] - base_case])
    if np.isnan(ends).any():
        table[:] = np.nan
    rows, numbers = numbered("rank", len(labels))
    headers = ["lower bound", "upper bound", "change at lower", "change at upper"]
    columns = ["lower", "upper", "down", "up"]
    state.add("tornado/sorted", "Tornado", table, rows, columns, scale, row_labels=numbers, headers=headers)


def _variance(state: State, draws: Array) -> None:
    labels = [bar.label for bar in state.model.drawn_bars]
    mean, sd = draws.mean(), draws.std(ddof=1)
    state.add(
        "variance/spread", "The chosen total", [mean, sd], ["mean", "standard deviation"], scale=state.scale
    )
    by_row = variance.shares_by_row(state.model, state.runs[DRAWS]["values"], draws)
    shares = np.array(list(variance.shares_by_bar(state.model, by_row).values()))
    # A correlation loses the digits by which the result's mean exceeds its spread.
    scale = max(1.0, max(abs(mean), state.scale) / sd) if any(by_row.values()) else 1.0
    for bar in state.model.drawn_bars:
        if bar.rows[0].table:
            of_rows, names = [by_row[row] for row in bar.rows], [row.label for row in bar.rows]
            state.add(f"variance/rows/{bar.label}", "Share of the variance", of_rows, names, scale=scale)
    state.add("variance/shares", "Share of the variance", shares, labels, scale=scale)
    order = _ranked(state, "variance", labels, statistics.sort_keys(shares, SLACK), scale)
    rows, numbers = numbered("rank", len(labels))
    state.add(
        "variance/sorted",
        "Share of the variance",
        shares[order],
        rows,
        scale=scale,
        row_labels=numbers,
        headers=["share"],
    )
    state.cells["variance/sorted"].shares = UNLABELLED


def _histogram(state: State, draws: Array) -> None:
    margin = SLACK * (1 + abs(draws.mean()))
    edges = np.linspace(draws.min() - margin, draws.max() + margin, contents.BINS + 1)
    start_and_width = [edges[0], edges[1] - edges[0]]
    state.add("histogram/range", "Histogram", start_and_width, ["start", "width"], scale=state.scale)
    bins, numbers = numbered("bin", contents.BINS)
    table = np.column_stack([edges[:-1], edges[1:], (edges[:-1] + edges[1:]) / 2])
    state.add(
        "histogram/bins", "Histogram", table, bins, ["from", "to", "middle"], state.scale, row_labels=numbers
    )
    counts = np.histogram(draws, edges)[0] if np.isfinite(edges).all() else np.full(contents.BINS, np.nan)
    state.add("histogram/counts", "Draws", counts, bins, row_labels=numbers)
