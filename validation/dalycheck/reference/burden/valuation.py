"""Valuing time: discounting and age weighting (Murray 1994)."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from dalycheck.reference.functions import Numbers, ValueOf, finite
from dalymodel.definition.economics import COST_DISCOUNT_RATE
from dalymodel.definition.expressions import Name
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model
from dalymodel.definition.rewards import Reward

AGE_WEIGHT_C, AGE_WEIGHT_BETA = 0.1658, 0.04


def present_value(amount: Numbers, delay: Numbers, rate: Numbers) -> Numbers:
    return amount * finite(np.exp(-rate * delay))


def discounted_years(years: Numbers, rate: Numbers) -> Numbers:
    """Return the integral of exp(-rt) from 0 to L."""
    return years * finite(special.exprel(-rate * years))


def annual_present_value(amount: Numbers, delay: Numbers, rate: Numbers) -> Numbers:
    return present_value(amount, delay, finite(np.log1p(rate)))


def annual_years(years: Numbers, rate: Numbers) -> Numbers:
    """Return 1 + v + v^2 + ... with v = 1 / (1 + r): a term for each year, and a share of the last."""
    force, whole_years = finite(np.log1p(rate)), np.floor(years)
    annuity = whole_years * finite(special.exprel(-force * whole_years)) / special.exprel(-force)
    return annuity + present_value(years - whole_years, whole_years, force)


def age_weighted_years(years: Numbers, age: Numbers, rate: Numbers) -> Numbers:
    """Return the integral of C x exp(-bx) exp(-r(x - a)) from a to a + L."""
    decay = rate + AGE_WEIGHT_BETA
    x = decay * years
    # The integral of t exp(-t) from 0 to x. SciPy's stubs take it for possibly single precision.
    moment: Any = special.gammainc(2, x)
    if np.any(x < 0):  # in a draw that is out of range. Past -700 it overflows
        moment = np.where(x < 0, x**2 / 2 * special.hyp1f1(2, 3, np.clip(-x, 0, 720)), moment)
    first_moment = finite(moment / decay**2)
    weight_at_onset = AGE_WEIGHT_C * np.exp(-AGE_WEIGHT_BETA * age)
    return weight_at_onset * (age * discounted_years(years, decay) + first_moment)


def rate_for(model: Model, is_cost: bool) -> Name:
    return COST_DISCOUNT_RATE if is_cost and COST_DISCOUNT_RATE.name in model.quantities else DISCOUNT_RATE


class Spell:
    """The time over which a reward falls due, at its own discount rate or at another."""

    def __init__(self, model: Model, reward: Reward, value_of: ValueOf, rate: float | None = None) -> None:
        self._reward, self._timing, self._value_of = reward, reward.timing, value_of
        self._is_annual = model.settings.is_annual
        self.rate = value_of(rate_for(model, reward.is_cost)) if rate is None else np.float64(rate)

    @property
    def years(self) -> Numbers:
        assert self._timing.years
        return self._value_of(self._timing.years)

    @cached_property
    def discounted(self) -> Numbers:
        over_years = annual_years if self._is_annual else discounted_years
        return over_years(self.years, self.rate)

    @cached_property
    def age_weighted(self) -> Numbers:
        assert self._timing.onset_age
        return age_weighted_years(self.years, self._value_of(self._timing.onset_age), self.rate)

    @cached_property
    def valued(self) -> Numbers:
        """What an amount of 1 counts for when the case begins."""
        if not self._timing.delay:
            return finite(self._at_onset())
        brought_forward = annual_present_value if self._is_annual else present_value
        return finite(brought_forward(self._at_onset(), self._value_of(self._timing.delay), self.rate))

    def _at_onset(self) -> Numbers:
        if not self._timing.years:  # a cost that is paid once, a prevalent outcome, or what a cohort gives
            return np.float64(1)
        if self._reward.kind == "lump":  # it is discounted for its delay only
            return self.years
        if not self._reward.is_age_weighted:
            return self.discounted
        weighting = self._value_of(AGE_WEIGHTING)
        if self._is_annual or not self._timing.onset_age:  # the weights need continuous time, and an age
            return np.where(weighting == 0, self.discounted, np.nan)
        return self.discounted + weighting * (self.age_weighted - self.discounted)
