"""The functions that expressions can use, in whole arrays. NaN stands for whatever cannot be calculated."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import special

from dalymodel.definition.checks import TOLERANCE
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


def compared(holds: Callable[[Array], Truths]) -> Callable[[Numbers, Numbers], Array]:
    """Return a comparison that gives 1 or 0, from a test of the difference between its two sides."""

    def comparison(left: Numbers, right: Numbers) -> Array:
        difference = finite(left - right)
        return np.where(np.isnan(difference), np.nan, holds(difference))

    return comparison


def either(condition: Numbers, if_so: Numbers, if_not: Numbers) -> Array:
    """Return one of two values. The other may be undefined, but the condition may not."""
    return np.where(condition == 1, if_so, np.where(condition == 0, if_not, np.nan))


def look_up(table: tuple[Array, Array], x: Numbers) -> Array:
    """Return the value of the last row that starts at x or below."""
    starts, values = table
    row = np.searchsorted(starts, x + TOLERANCE, side="right") - 1
    return np.where((row >= 0) & np.isfinite(x) & (np.diff(starts) > 0).all(), values[row], np.nan)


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
    "sqrt": np.sqrt,
    "normal_cdf": special.ndtr,
    "to_probability": lambda rate, years: finite(-np.expm1(-rate * years)),
    "to_rate": lambda probability, years: finite(-np.log1p(-probability) / years),
    "if": either,
    "<": compared(lambda difference: difference < -TOLERANCE),
    "<=": compared(lambda difference: difference <= TOLERANCE),
    ">": compared(lambda difference: difference > TOLERANCE),
    ">=": compared(lambda difference: difference >= -TOLERANCE),
    "=": compared(lambda difference: np.abs(difference) <= TOLERANCE),
    "apply_odds": apply_odds,
    "combine": combine,
    SHARE_OF_FIRST: lambda first, *others: finite(np.divide(first, first + sum(others))),
    MEAN_OF_GAMMA: lambda shape, scale: shape * scale,
    **{unit: partial(np.multiply, years) for unit, years in YEARS_IN.items()},
}
