"""How much of the variance of a result comes from each parameter, or from a whole data table."""

import numpy as np

from dalycheck.reference.functions import Array
from dalycheck.reference.statistics import variance_shares
from dalymodel.definition.model import Bar, Model, Uncertain


@np.errstate(all="ignore")
def shares_by_row(model: Model, values: Array, result: Array) -> dict[Uncertain, float]:
    """Return each drawn row's share. `values` is (draws, rows), and `result` is (draws)."""
    squared_correlations = variance_shares(values, result)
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
