"""The functions that expressions can use, in whole arrays. NaN stands for whatever cannot be calculated."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from dalymodel.definition.expressions import MEAN_OF_GAMMA, SHARE_OF_FIRST, Expression, Series
from dalymodel.definition.model import Inputs

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
# One number, or an array. In the tree, that has an axis for the runs and then one for each dimension.
Numbers = float | Array
Truths = bool | np.bool_ | Flags  # what a comparison of `Numbers` gives
ValueOf = Callable[[Expression], Numbers]

DAYS_IN_YEAR = 365.25
YEARS_IN = {"days": 1 / DAYS_IN_YEAR, "weeks": 7 / DAYS_IN_YEAR, "months": 1 / 12, "years": 1.0}


def points(series: Series, inputs: Inputs) -> tuple[Array, Array]:
    """Return the ages and years of a life table, or the times and shares that a curve is fitted to."""
    xs, ys = (inputs.numbers[[cell.index for cell in cells]] for cells in (series.xs, series.ys))
    return xs, ys


def finite(x: Numbers) -> Array:
    """Return NaN in place of infinity. A spreadsheet has none, so nothing may be built on one."""
    return np.where(np.isinf(x), np.nan, x)


def ratio(top: Numbers, bottom: Numbers) -> Array:
    """Return the quotient, or 0 where there is nothing to divide by."""
    return np.where(bottom == 0, 0.0, np.divide(top, bottom))


def power(base: Numbers, exponent: Numbers) -> Array:
    undefined = np.isnan(base + exponent) | ((base == 0) & (exponent == 0))  # Excel has no 0^0
    return np.where(undefined, np.nan, finite(np.power(base, exponent)))


def apply_odds(share: Numbers, odds_ratio: Numbers) -> Array:
    return finite(np.divide(share * odds_ratio, 1 + share * (odds_ratio - 1)))


def combine(*weights: Numbers) -> Numbers:
    """Return the weight of several conditions, each of which takes its share of the health that is left."""
    return reduce(lambda lost, weight: lost + (1 - lost) * weight, weights)


FUNCTIONS: dict[str, Callable[..., Numbers]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda top, bottom: finite(np.divide(top, bottom)),
    "^": power,
    "negate": np.negative,
    "min": lambda *parts: reduce(np.minimum, parts),
    "max": lambda *parts: reduce(np.maximum, parts),
    "exp": lambda x: finite(np.exp(x)),
    "ln": lambda x: finite(np.log(x)),
    "apply_odds": apply_odds,
    "combine": combine,
    SHARE_OF_FIRST: lambda first, *others: finite(np.divide(first, first + sum(others))),
    MEAN_OF_GAMMA: lambda shape, scale: shape * scale,
    **{unit: partial(np.multiply, years) for unit, years in YEARS_IN.items()},
}
