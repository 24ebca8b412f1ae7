"""The arithmetic of the methods, as Excel formulas."""

import operator
from collections.abc import Callable
from functools import partial

from dalybook._writer.formula import (
    ABS,
    EXP,
    IF,
    INT,
    LN,
    MAX,
    MIN,
    NORM_S_DIST,
    SQRT,
    TANH,
    TRUE,
    Formula,
    formula,
    product,
    reads_as,
    total,
)
from dalylayout.wording import WORDING
from dalymodel.definition.expressions import LOOKUP, MEAN_OF_GAMMA, SHARE_OF_FIRST

# Each stands in a named cell, so that no formula has a buried constant.
CONSTANTS = {
    "days per year": (365.25, "Turns days and weeks into years"),
    "days per week": (7, ""),
    "months per year": (12, ""),
    "age weight C": (0.1658, "Age weighting: C x exp(-beta x) at age x (Murray 1994)"),
    "age weight beta": (0.04, ""),
    "interval in sd": (3.92, "The width of a 95% interval, in standard deviations"),
    "lower tail": (0.025, "The limits of a 95% interval"),
    "upper tail": (0.975, ""),
    "pert lambda": (4, "The weight of the mode in a PERT distribution"),
}


def constant(name: str) -> Formula:
    return Formula("constant_" + name.replace(" ", "_"))


TOLERANCE, SLACK = constant("tolerance"), constant("slack")
_DAYS, _WEEK, _MONTHS = constant("days per year"), constant("days per week"), constant("months per year")


def in_years(unit: str, time: Formula) -> Formula:
    converted = {"days": time / _DAYS, "weeks": time * _WEEK / _DAYS, "months": time / _MONTHS}
    return converted.get(unit, time)


def from_years(unit: str, years: Formula) -> Formula:
    converted = {"days": years * _DAYS, "weeks": years * _DAYS / _WEEK, "months": years * _MONTHS}
    return converted.get(unit, years)


def apply_odds(share: Formula, ratio: Formula) -> Formula:
    return share * ratio / (1 - share + share * ratio)


def combine(*weights: Formula) -> Formula:
    return 1 - product(1 - weight for weight in weights)


def ratio(top: Formula, bottom: Formula) -> Formula:
    return IF(bottom.equals(0), 0, top / bottom)


def share(part: Formula, whole: Formula) -> Formula:
    return IF(ABS(whole) < TOLERANCE, 0, part / whole)


def quotient(part: Formula, whole: Formula) -> Formula:
    """Return a fraction with a word where there is nothing to divide by, as 0 would pass for a result."""
    return IF(ABS(whole) < TOLERANCE, WORDING.no_value, part / whole)


def discounted_years(years: Formula, rate: Formula) -> Formula:
    """(1 - exp(-rL)) / r. Written with TANH, it keeps all its digits when r is near 0."""
    step = IF((rate * years).equals(0), years, 2 / (1 + 1 / TANH(rate * years / 2)) / rate)
    return reads_as(step, "{0}, discounted continuously at {1}", years, rate)


def annual_years(years: Formula, rate: Formula) -> Formula:
    """(1 - v^n) / (1 - v) for the n whole years, each discounted from its start. The rest counts v^n."""
    force = LN(1 + rate)
    whole_years = discounted_years(INT(years), force) / discounted_years(formula(1), force)
    step = whole_years + (years - INT(years)) / (1 + rate) ** INT(years)
    return reads_as(step, "{0}, discounted annually at {1}", years, rate)


def annual_lump(amount: Formula, delay: Formula, rate: Formula) -> Formula:
    return amount if delay.calculation == "0" else amount / (1 + rate) ** delay


def age_weighted_years(years: Formula, age: Formula, rate: Formula) -> Formula:
    beta = constant("age weight beta")
    decay = rate + beta
    half = TANH(decay * years / 2)
    integral = ((age + 1 / decay) * 2 * half / (1 + half) - years * EXP(-decay * years)) / decay
    step = constant("age weight C") * EXP(-beta * age) * integral
    return reads_as(step, "{0} from age {1}, weighted by age and discounted at {2}", years, age, rate)


def valued_lump(dalys: Formula, delay: Formula, rate: Formula) -> Formula:
    return dalys if delay.calculation == "0" else dalys * EXP(-rate * delay)


def time_scale(form: str, time: Formula) -> Formula:
    return LN(time) if form == "power" else time


def share_scale(form: str, share: Formula) -> Formula:
    if form in ("life", LOOKUP):
        return share
    return LN(share / (1 - share)) if form == "logit" else LN(share)


def curve_share(form: str, intercept: Formula, slope: Formula, time: Formula) -> Formula:
    line = intercept + slope * time_scale(form, time)
    return 1 / (1 + EXP(-line)) if form == "logit" else EXP(line)


def curve_time(form: str, intercept: Formula, slope: Formula, share: Formula) -> Formula:
    time = (share_scale(form, share) - intercept) / slope
    return EXP(time) if form == "power" else time


def curve_area(
    form: str, intercept: Formula, slope: Formula, start: Formula, flat: Formula, end: Formula
) -> Formula:
    if form == "exponential":
        falling = discounted_years(end - flat, -slope)
    elif form == "power":
        falling = flat * discounted_years(LN(end / flat), -(slope + 1))
    else:
        area = LN((1 + EXP(intercept + slope * end)) / (1 + EXP(intercept + slope * flat))) / slope
        falling = IF(slope.equals(0), end - flat, area / curve_share(form, intercept, slope, flat))
    step = falling if flat.calculation == start.calculation else flat - start + falling
    return reads_as(
        step, "area under the recovery curve from {0} to {1}, over its starting value", start, end
    )


def still_ill(form: str, intercept: Formula, slope: Formula, flat: Formula, time: Formula) -> Formula:
    """The curve over its starting value."""
    if form == "exponential":
        return EXP(slope * (time - flat))
    if form == "power":
        return (time / flat) ** slope
    return curve_share(form, intercept, slope, time) / curve_share(form, intercept, slope, flat)


FUNCTIONS: dict[str, Callable[..., Formula]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
    "sum": lambda *parts: total(parts),
    "product": lambda *parts: product(parts),
    "min": MIN,
    "max": MAX,
    "exp": EXP,
    "ln": LN,
    **{unit: partial(in_years, unit) for unit in ("days", "weeks", "months")},
    "sqrt": SQRT,
    "normal_cdf": lambda x: NORM_S_DIST(x, TRUE),
    "to_probability": lambda rate, years: 1 - EXP(-(rate * years)),
    "to_rate": lambda probability, years: -LN(1 - probability) / years,
    "if": IF,
    # Each allows for rounding, as twelve times a month is not quite a year.
    "<": lambda a, b: reads_as(a < b - TOLERANCE, "{0} < {1}", a, b),
    "<=": lambda a, b: reads_as(a <= b + TOLERANCE, "{0} ≤ {1}", a, b),
    ">": lambda a, b: reads_as(a > b + TOLERANCE, "{0} > {1}", a, b),
    ">=": lambda a, b: reads_as(a >= b - TOLERANCE, "{0} ≥ {1}", a, b),
    "=": lambda a, b: reads_as(ABS(a - b) <= TOLERANCE, "{0} = {1}", a, b),
    "apply_odds": apply_odds,
    "combine": combine,
    SHARE_OF_FIRST: lambda *counts: counts[0] / total(counts),
    MEAN_OF_GAMMA: operator.mul,
    "valued_lump": valued_lump,
}
