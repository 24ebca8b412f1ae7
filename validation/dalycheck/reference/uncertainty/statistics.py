"""What is reported of the draws and of the one-way analysis. Both `run` and validation take it from here."""

from dataclasses import dataclass

import numpy as np

from dalycheck.reference.functions import Array, Flags
from dalycheck.reference.uncertainty.distributions import TAILS
from dalymodel.definition.checks import SLACK, TOLERANCE


def summarise(estimate: Array, draws: Array) -> Array:
    """Return the estimate, the mean and the 95% limits along a new first axis. NaN without draws."""
    if not len(draws):
        return np.stack([estimate, *np.full((3, *np.shape(estimate)), np.nan)])
    is_fixed = (draws == draws[0]).all(axis=0)  # so that a certain result's mean has no rounding error
    mean = np.where(is_fixed, draws[0], draws.mean(axis=0))
    return np.stack([estimate, mean, *np.quantile(draws, TAILS, axis=0)])


def median(draws: Array) -> Array:
    """Return the median along the first axis. NaN without draws."""
    return np.median(draws, axis=0) if len(draws) else np.full(draws.shape[1:], np.nan)


def monte_carlo_error(draws: Array) -> Array:
    error: Array = draws.std(axis=0, ddof=1) / np.sqrt(len(draws))
    return error


def share_of_runs(holds: Flags, subject: Array) -> Array:
    """Return the share of the runs in which something holds of a subject, or NaN if that is undefined."""
    share: Array = np.where(np.isnan(subject), np.nan, holds).mean(axis=0)
    return share


@dataclass(frozen=True)
class Averted:
    """The comparator's total less each scenario's. The last axis is the scenarios."""

    draws: Array
    summary: Array  # as from `summarise`
    probability: Array  # of fewer DALYs than the comparator


def averted(estimate: Array, draws: Array, comparator: int) -> Averted:
    differences = draws[:, [comparator]] - draws
    probability: Array = np.full(len(estimate), np.nan)
    if len(draws):
        probability = share_of_runs(differences > SLACK, differences)
    return Averted(differences, summarise(estimate[comparator] - estimate, differences), probability)


def variance_shares(values: Array, result: Array) -> Array:
    """Return the squared correlation of each parameter's draws with a result's, or 0 if that is constant."""
    if result.std(ddof=1) <= TOLERANCE * abs(result.mean()):
        return np.zeros(values.shape[1])
    centred, deviation = values - values.mean(axis=0), result - result.mean()
    squared: Array = (deviation @ centred) ** 2 / ((centred**2).sum(axis=0) * (deviation @ deviation))
    return squared


def sort_keys(sizes: Array, step: float) -> Array:
    """Return the sizes with a tiny step for each row, so that the first of equals ranks highest."""
    return sizes + step * np.arange(len(sizes), 0, -1)


def _rounding(base_case: float, tie: float) -> float:
    """`tie` is what rounding may add to a quantity that is a small difference of large ones."""
    return TOLERANCE * (1 + abs(base_case)) + tie


def moves(ends: Array, base_case: float, tie: float = 0) -> Flags:
    """Return whether each bar of a tornado leaves the base case at either bound, by more than rounding."""
    leaves = np.abs(ends - base_case) > _rounding(base_case, tie)
    return leaves[:, 0] | leaves[:, 1]


def tornado_keys(ends: Array, base_case: float, tie: float = 0) -> Array:
    """Return the keys that rank the bars of a tornado, from the total at each parameter's two bounds."""
    return sort_keys(np.ptp(ends, axis=1), _rounding(base_case, tie))
