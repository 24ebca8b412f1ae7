"""Valuing time: discounting and age weighting (Murray 1994)."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from dalycheck.reference.functions import Array, ValueOf, finite
from dalymodel.definition.economics import COST_DISCOUNT_RATE, Payoff
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model, Node

AGE_WEIGHT_C, AGE_WEIGHT_BETA = 0.1658, 0.04


def present_value(amount: Array, delay: Array, rate: Array) -> Array:
    return amount * finite(np.exp(-rate * delay))


def discounted_years(years: Array, rate: Array) -> Array:
    """Return the integral of exp(-rt) from 0 to L."""
    return years * finite(special.exprel(-rate * years))


def annual_present_value(amount: Array, delay: Array, rate: Array) -> Array:
    return present_value(amount, delay, finite(np.log1p(rate)))


def annual_years(years: Array, rate: Array) -> Array:
    """Return 1 + v + v^2 + ... with v = 1 / (1 + r): a term for each year, and a share of the last."""
    force, whole_years = finite(np.log1p(rate)), np.floor(years)
    annuity = whole_years * finite(special.exprel(-force * whole_years)) / special.exprel(-force)
    return annuity + present_value(years - whole_years, whole_years, force)


def valued_payoff(model: Model, payoff: Payoff, value_of: ValueOf) -> Array:
    """Return what a cost or a utility of 1 is worth today."""
    has_own_rate = payoff.is_cost and COST_DISCOUNT_RATE.name in model.quantities
    rate = value_of(COST_DISCOUNT_RATE if has_own_rate else DISCOUNT_RATE)
    over_years, brought_forward = _ways_to_discount(model)
    at_start = over_years(value_of(payoff.years), rate) if payoff.years else np.float64(1)
    return finite(brought_forward(at_start, value_of(payoff.delay), rate)) if payoff.delay else at_start


def _ways_to_discount(model: Model) -> tuple[Callable[..., Array], Callable[..., Array]]:
    """Return the model's way to discount a stretch of years, and its way to discount for a delay."""
    if model.settings.is_annual:
        return annual_years, annual_present_value
    return discounted_years, present_value


def age_weighted_years(years: Array, age: Array, rate: Array) -> Array:
    """Return the integral of C x exp(-bx) exp(-r(x - a)) from a to a + L."""
    decay = rate + AGE_WEIGHT_BETA
    x = decay * years
    moment = special.gammainc(2, x)  # the integral of t exp(-t) from 0 to x
    if np.any(x < 0):  # in a draw that is out of range. Past -700 it overflows
        moment = np.where(x < 0, x**2 / 2 * special.hyp1f1(2, 3, np.clip(-x, 0, 720)), moment)
    first_moment = finite(moment / decay**2)
    weight_at_onset = AGE_WEIGHT_C * np.exp(-AGE_WEIGHT_BETA * age)
    return weight_at_onset * (age * discounted_years(years, decay) + first_moment)


class Spell:
    """The years that one case of an outcome lasts, at the model's discount rate or at another."""

    def __init__(self, model: Model, node: Node, value_of: ValueOf, rate: float | None = None) -> None:
        assert node.years
        self.is_lump = node.outcome == "lump"
        self.years = value_of(node.years)
        self.delay = value_of(node.delay) if node.delay else 0.0
        # The age weights are defined for continuous discounting only.
        self.onset_age = value_of(node.onset_age) if node.onset_age and not model.settings.is_annual else None
        self._over_years, self._brought_forward = _ways_to_discount(model)
        self.rate = value_of(DISCOUNT_RATE) if rate is None else np.float64(rate)
        self.age_weighting = value_of(AGE_WEIGHTING)

    @cached_property
    def discounted(self) -> Array:
        return self._over_years(self.years, self.rate)

    @cached_property
    def age_weighted(self) -> Array:
        return age_weighted_years(self.years, self.onset_age, self.rate)

    @cached_property
    def valued(self) -> Array:
        """What the years count for when the case begins. A lump is discounted for its delay only."""
        if self.is_lump:
            at_onset = self.years
        elif self.onset_age is None:
            at_onset = np.where(self.age_weighting == 0, self.discounted, np.nan)
        else:
            at_onset = self.discounted + self.age_weighting * (self.age_weighted - self.discounted)
        return finite(self._brought_forward(at_onset, self.delay, self.rate))
