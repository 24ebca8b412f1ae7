"""How much of the variance of a result comes from each parameter, or from a whole data table."""

import numpy as np

from dalycheck.reference.functions import Array, Flags
from dalycheck.reference.uncertainty.statistics import variance_shares
from dalymodel.definition.checks import BEYOND_CHANCE
from dalymodel.definition.model import Bar, Model, Uncertain

_CHUNK = 1000  # rows, so that no copy of all the draws is made


@np.errstate(all="ignore")
def shares_by_row(model: Model, values: Array, result: Array) -> dict[Uncertain, float]:
    """Return each drawn row's share. `values` is (draws, rows), and `result` is (draws)."""
    chunks = (values[:, start : start + _CHUNK] for start in range(0, values.shape[1], _CHUNK))
    squared_correlations = np.concatenate([variance_shares(chunk, result) for chunk in chunks])
    result_varies = np.any(squared_correlations)
    by_chance = 1 / (len(result) - 1)  # the mean squared correlation of unrelated draws
    shares = {}
    for row, share, spread in zip(model.drawn, squared_correlations, np.ptp(values, axis=0), strict=True):
        if row.table and (spread == 0 or not result_varies):
            shares[row] = 0.0
        else:
            shares[row] = share - by_chance if row.is_apart else share
    return shares


def shares_by_bar(model: Model, by_row: dict[Uncertain, float]) -> dict[Bar, float]:
    """Return each drawn bar's share. Rows that are drawn together all explain the same part."""
    shares = {}
    for bar in model.drawn_bars:
        of_rows = np.array([by_row[row] for row in bar.rows])
        shares[bar] = np.clip(of_rows.sum(), 0, 1) if bar.rows[0].is_apart else of_rows.max()
    return shares


def without_idle(model: Model, shares: dict[Bar, float], moves: Flags) -> dict[Bar, float]:
    """Return the shares, with 0 for each bar that has no effect. `moves` has a flag for each of `model.bars`.

    A bar that moves nothing by itself may still act with others, as a delay does once a discount rate of 0
    is drawn higher. It keeps a share that chance cannot explain, unless its draws are tied to another's.
    """
    moving = {bar for bar, flag in zip(model.bars, moves, strict=True) if flag}
    counted = {}
    for bar, share in shares.items():
        acts_with_others = share * (model.settings.draws - 1) > BEYOND_CHANCE and bar not in model.tied_bars
        counted[bar] = share if bar in moving or acts_with_others or np.isnan(share) else 0.0
    return counted
