"""Expected cells of the tornado, the shares of the variance and the histogram."""

import numpy as np

from dalycheck.expected.block import UNLABELLED, numbered
from dalycheck.expected.state import State
from dalycheck.reference.functions import Array, Numbers
from dalycheck.reference.uncertainty import statistics, variance
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS, ONE_WAY
from dalymodel.definition.checks import BEYOND_CHANCE, SLACK
from dalymodel.definition.strata import Indexes

_SHARE = "Share of the variance"


def expect(state: State) -> None:
    if not state.model.uncertain:
        return
    base_case = state.estimate(state.total)[state.scenario]
    one_way = state.of_runs(ONE_WAY, state.total)[:, state.scenario]
    state.add("tornado/base", "The chosen total", base_case, scale=state.scale)
    expect_tornado(state, "tornado", base_case, one_way, state.scale)
    if state.model.drawn:
        draws = state.of_runs(DRAWS, state.total)[:, state.scenario]
        spread = [draws.mean(), draws.std(ddof=1)]
        state.add(
            "variance/spread", "The chosen total", spread, ["mean", "standard deviation"], scale=state.scale
        )
        if state.setup.has_drawn_values:
            _variance(state, draws, one_way.reshape(-1, 2), base_case)
        _histogram(state, draws)


def expect_tornado(
    state: State, key: str, base_case: float, one_way: Array, scale: float, tie: float = 0
) -> None:
    """Expect the blocks of a tornado whose keys start with `key`.

    `one_way` is the quantity in each row of One-way, and `scale` the size that its rounding goes with.
    """
    names, ends = [bar.label for bar in state.model.bars], one_way.reshape(-1, 2)
    state.add(f"{key}/ends", "One-way result", ends, names, ["lower", "upper"], scale)
    order = _ranked(state, key, names, statistics.tornado_keys(ends, base_case, tie), scale)
    table = np.hstack([ends[order], ends[order] - base_case])
    if np.isnan(ends).any():
        table[:] = np.nan
    rows = numbered("rank", len(names))
    headers = ["lower bound", "upper bound", "change at lower", "change at upper"]
    columns = ["lower", "upper", "down", "up"]
    state.add(f"{key}/sorted", "Tornado", table, rows, columns, scale, headers=headers)

    moves = statistics.moves(ends, base_case, tie)
    is_undefined = np.isnan(ends - base_case).any(axis=1)
    flags = np.where(is_undefined, np.nan, moves)
    state.add(f"{key}/moves", "Whether it moves", flags, names, headers=["moves"])
    remarks: list[str | None] = []
    shown: list[str | None] = []
    for index in order:
        remarks.append(contents.BLANK if moves[index] else state.setup.wording.no_effect)
        shown.append(state.model.captions.parameter(names[index]).label if moves[index] else contents.BLANK)
    if is_undefined.any():
        remarks = shown = [None] * len(names)
    state.add(f"{key}/remarks", "Remark", remarks, rows, headers=["remark"])
    count = min(len(names), contents.TORNADO_BARS)
    top = numbered("rank", count)
    state.add(f"{key}/plotted/names", "Parameter", shown[:count], top, headers=["parameter"])
    state.add(f"{key}/plotted", "Tornado", table[:count, 2:], top, columns[2:], scale, headers=headers[:2])


def _ranked(state: State, key: str, names: list[str], keys: Array, scale: Numbers) -> Indexes:
    """Expect the sort keys, the ranks, and the names and labels by rank. Return the order, highest first."""
    order, is_undefined = np.argsort(-keys), np.isnan(keys).any()
    ranks = np.full(len(names), np.nan) if is_undefined else np.argsort(order) + 1
    state.add(f"{key}/key", "Sort key", keys, names, scale=scale)
    state.add(f"{key}/rank", "Rank", ranks, names)
    labels = [state.model.captions.parameter(name).label for name in names]
    texts = {"names": names} if labels == names else {"names": names, "captions": labels}
    rows = numbered("rank", len(names))
    for part, unsorted in texts.items():
        by_rank = [None if is_undefined else unsorted[index] for index in order]
        state.add(f"{key}/{part}", "Parameter", by_rank, rows, headers=["parameter"])
    return order


def _variance(state: State, draws: Array, ends: Array, base_case: float) -> None:
    model = state.model
    names = [bar.label for bar in model.drawn_bars]
    mean, sd = draws.mean(), draws.std(ddof=1)
    by_row = variance.shares_by_row(model, state.runs[DRAWS]["values"], draws)
    by_bar = variance.shares_by_bar(model, by_row)
    # A correlation loses the digits by which the result's mean exceeds its spread.
    scale = max(1.0, max(abs(mean), state.scale) / sd) if any(by_row.values()) else 1.0
    for bar in model.drawn_bars:
        if bar.rows[0].table:
            of_rows, row_names = [by_row[row] for row in bar.rows], [row.label for row in bar.rows]
            state.add(f"variance/rows/{bar.label}", _SHARE, of_rows, row_names, scale=scale)
    state.add("variance/chance", "Share beyond chance", BEYOND_CHANCE / (len(draws) - 1))
    state.add("variance/squared", "Squared correlation", list(by_bar.values()), names, scale=scale)
    counted = variance.without_idle(model, by_bar, statistics.moves(ends, base_case))
    undefined = {model.bars[index] for index in np.flatnonzero(np.isnan(ends - base_case).any(axis=1))}
    shares = np.array([np.nan if bar in undefined else share for bar, share in counted.items()])
    expect_shares(state, "influence", shares, scale)


def expect_shares(state: State, key: str, shares: Array, scale: Numbers) -> None:
    """Expect each drawn parameter's share of the variance, and the same in order of size."""
    names = [bar.label for bar in state.model.drawn_bars]
    state.add(f"{key}/shares", _SHARE, shares, names, scale=scale)
    order = _ranked(state, key, names, statistics.sort_keys(shares, SLACK), scale)
    rows = numbered("rank", len(names))
    by_rank = np.full(len(names), np.nan) if np.isnan(shares).any() else shares[order]
    state.add(f"{key}/sorted", _SHARE, by_rank, rows, scale=scale, headers=["share"], shares=UNLABELLED)


def _histogram(state: State, draws: Array) -> None:
    margin = SLACK * (1 + abs(draws.mean()))
    edges = np.linspace(draws.min() - margin, draws.max() + margin, contents.BINS + 1)
    start_and_width = [edges[0], edges[1] - edges[0]]
    state.add("histogram/range", "Histogram", start_and_width, ["start", "width"], scale=state.scale)
    bins = numbered("bin", contents.BINS)
    table = np.column_stack([edges[:-1], edges[1:], (edges[:-1] + edges[1:]) / 2])
    state.add("histogram/bins", "Histogram", table, bins, ["from", "to", "middle"], state.scale)
    counts = np.histogram(draws, edges)[0] if np.isfinite(edges).all() else np.full(contents.BINS, np.nan)
    state.add("histogram/counts", "Draws", counts, bins)
