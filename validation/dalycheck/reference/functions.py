"""The arithmetic of the methods, in whole arrays. NaN stands for whatever cannot be calculated."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import special

Array = Any  # a float, or floats with an axis for the runs and then one for each dimension

DAYS_IN_YEAR = 365.25
YEARS_IN = {"days": 1 / DAYS_IN_YEAR, "weeks": 7 / DAYS_IN_YEAR, "months": 1 / 12, "years": 1.0}
AGE_WEIGHT_C, AGE_WEIGHT_BETA = 0.1658, 0.04


def finite(x: Array) -> Array:
    """A spreadsheet has no infinity, so nothing may be built on one."""
    return np.where(np.isinf(x), np.nan, x)


def ratio(top: Array, bottom: Array) -> Array:
    return np.where(bottom == 0, 0.0, np.divide(top, bottom))


def power(base: Array, exponent: Array) -> Array:
    undefined = np.isnan(base + exponent) | ((base == 0) & (exponent == 0))  # Excel has no 0^0
    return np.where(undefined, np.nan, finite(np.power(base, exponent)))


def apply_odds(share: Array, odds_ratio: Array) -> Array:
    return finite(np.divide(share * odds_ratio, 1 + share * (odds_ratio - 1)))


def combine(*weights: Array) -> Array:
    return reduce(lambda done, weight: done + (1 - done) * weight, weights)


# Valuing time


def discounted_years(years: Array, rate: Array) -> Array:
    """The integral of exp(-rt) from 0 to L."""
    return years * finite(special.exprel(-rate * years))


def age_weighted_years(years: Array, age: Array, rate: Array) -> Array:
    """The integral of C x exp(-bx) exp(-r(x - a)) from a to a + L."""
    decay = rate + AGE_WEIGHT_BETA
    x = decay * years
    moment = special.gammainc(2, x)  # the integral of t exp(-t) from 0 to x
    if np.any(x < 0):  # in a draw that is out of range. Past -700 it overflows
        moment = np.where(x < 0, x**2 / 2 * special.hyp1f1(2, 3, np.clip(-x, 0, 720)), moment)
    first_moment = finite(moment / decay**2)
    return (
        AGE_WEIGHT_C * np.exp(-AGE_WEIGHT_BETA * age) * (age * discounted_years(years, decay) + first_moment)
    )


def valued_lump(dalys: Array, delay: Array, rate: Array) -> Array:
    return dalys * finite(np.exp(-rate * delay))


def valued_years(delay: Array, rate: Array, weighting: Array, plain: Array, weighted: Array = None) -> Array:
    if weighted is None:  # the outcome has no age to weight by
        return np.where(weighting == 0, valued_lump(plain, delay, rate), np.nan)
    return valued_lump(plain + weighting * (weighted - plain), delay, rate)


# Recovery curves: a straight line between the time and the share still ill, each on the curve's own scale.

TIME_SCALES: dict[str, Callable[[Array], Array]] = {
    "exponential": np.positive,
    "power": np.log,
    "logit": np.positive,
}
SHARE_SCALES: dict[str, Callable[[Array], Array]] = {
    "exponential": np.log,
    "power": np.log,
    "logit": special.logit,
}


def curve_share(form: str, intercept: Array, slope: Array, time: Array) -> Array:
    line = intercept + slope * finite(TIME_SCALES[form](time))
    return special.expit(line) if form == "logit" else finite(np.exp(line))


def curve_time(form: str, intercept: Array, slope: Array, share: Array) -> Array:
    time = finite(np.divide(SHARE_SCALES[form](share) - intercept, slope))
    return finite(np.exp(time)) if form == "power" else time


def curve_area(
    form: str, intercept: Array, slope: Array, start: Array, flat_until: Array, end: Array
) -> Array:
    """The area under the curve over its starting value: the mean duration."""
    if form == "exponential":
        falling = (end - flat_until) * special.exprel(slope * (end - flat_until))
    elif form == "power":
        span = np.log(np.divide(end, flat_until))
        falling = flat_until * span * special.exprel((slope + 1) * span)
    else:
        first, last = intercept + slope * flat_until, intercept + slope * end
        area = np.divide(special.log_expit(-first) - special.log_expit(-last), slope)
        falling = np.where(slope == 0, end - flat_until, area / special.expit(first))
    return flat_until - start + finite(falling)


def least_squares(xs: Array, ys: Array) -> tuple[float, float]:
    """The intercept and the slope."""
    if not np.isfinite([xs, ys]).all() or np.ptp(xs) == 0:
        return math.nan, math.nan
    intercept, slope = np.linalg.lstsq(np.column_stack([np.ones_like(xs), xs]), ys)[0]
    return intercept, slope


def interpolate(table: tuple[Array, Array], age: Array) -> Array:
    ages, years = table
    return np.interp(age, ages, years, left=np.nan) if (np.diff(ages) > 0).all() else age * np.nan


# Symptom sets: `columns` holds a prevalence, a weight and a duration for each symptom in turn.


def _symptoms(columns: tuple[Array, ...]) -> tuple[Array, Array, Array]:
    stacked = np.stack(np.broadcast_arrays(*columns))
    return stacked[0::3], stacked[1::3], stacked[2::3]


def pairwise_part(position: float, *columns: Array) -> Array:
    """Howe's loss from one symptom alone, and from its pairs with the symptoms listed after it."""
    (p, w, t), i = _symptoms(columns), int(position)
    alone = p[i] * (1 - np.delete(p, i, axis=0).sum(axis=0)) * t[i] * w[i]
    pairs = p[i] * p * np.minimum(t[i], t) * combine(w[i], w)
    return alone + pairs[i + 1 :].sum(axis=0)


def exact_part(position: float, *columns: Array) -> Array:
    """What a symptom takes from the health that is left by those that outlast it."""
    (p, w, t), i = _symptoms(columns), int(position)
    outlasts = t > t[i]
    outlasts[:i] |= t[:i] == t[i]
    return t[i] * p[i] * w[i] * np.prod(1 - outlasts * p * w, axis=0) + 0 * t.sum(axis=0)


def lowest_alone(total: Array, *prevalences: Array) -> Array:
    return reduce(np.minimum, (share * (1 + share - total) for share in prevalences))


FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda top, bottom: finite(np.divide(top, bottom)),
    "^": power,
    "negate": np.negative,
    "sum": lambda *parts: reduce(np.add, parts),
    "product": lambda *parts: reduce(np.multiply, parts),
    "min": lambda *parts: reduce(np.minimum, parts),
    "max": lambda *parts: reduce(np.maximum, parts),
    "exp": lambda x: finite(np.exp(x)),
    "ln": lambda x: finite(np.log(x)),
    "fitted_intercept": lambda points: least_squares(*points)[0],
    "fitted_slope": lambda points: least_squares(*points)[1],
    **{unit: partial(np.multiply, years) for unit, years in YEARS_IN.items()},
    **{f"{form}_share": partial(curve_share, form) for form in TIME_SCALES},
    **{f"{form}_time": partial(curve_time, form) for form in TIME_SCALES},
    **{f"{form}_area": partial(curve_area, form) for form in TIME_SCALES},
    **{
        function.__name__: function
        for function in (ratio, apply_odds, combine, interpolate, pairwise_part, exact_part, lowest_alone)
        + (discounted_years, age_weighted_years, valued_years, valued_lump)
    },
}
