"""The functions that expressions can use, in whole arrays. NaN stands for whatever cannot be calculated."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from dalymodel.definition.expressions import MEAN_OF_GAMMA, SHARE_OF_FIRST, Expression

Array = Any  # a float, or floats with an axis for the runs and then one for each dimension
ValueOf = Callable[[Expression], Array]

DAYS_IN_YEAR = 365.25
YEARS_IN = {"days": 1 / DAYS_IN_YEAR, "weeks": 7 / DAYS_IN_YEAR, "months": 1 / 12, "years": 1.0}


def finite(x: Array) -> Array:
    """Return NaN in place of infinity. A spreadsheet has none, so nothing may be built on one."""
    return np.where(np.isinf(x), np.nan, x)


def ratio(top: Array, bottom: Array) -> Array:
    """Return the quotient, or 0 where there is nothing to divide by."""
    return np.where(bottom == 0, 0.0, np.divide(top, bottom))


def power(base: Array, exponent: Array) -> Array:
    undefined = np.isnan(base + exponent) | ((base == 0) & (exponent == 0))  # Excel has no 0^0
    return np.where(undefined, np.nan, finite(np.power(base, exponent)))


def apply_odds(share: Array, odds_ratio: Array) -> Array:
    return finite(np.divide(share * odds_ratio, 1 + share * (odds_ratio - 1)))


def combine(*weights: Array) -> Array:
    """Return the weight of several conditions, each of which takes its share of the health that is left."""
    return reduce(lambda lost, weight: lost + (1 - lost) * weight, weights)


FUNCTIONS: dict[str, Callable[..., Array]] = {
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
