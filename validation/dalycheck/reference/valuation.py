"""Valuing time: discounting and age weighting (Murray 1994)."""

from functools import cached_property

import numpy as np
from scipy import special

from dalycheck.reference.functions import Array, ValueOf, finite
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Node

AGE_WEIGHT_C, AGE_WEIGHT_BETA = 0.1658, 0.04


def present_value(amount: Array, delay: Array, rate: Array) -> Array:
    return amount * finite(np.exp(-rate * delay))


def discounted_years(years: Array, rate: Array) -> Array:
    """Return the integral of exp(-rt) from 0 to L."""
    return years * finite(special.exprel(-rate * years))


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

    def __init__(self, node: Node, value_of: ValueOf, rate: float | None = None) -> None:
        assert node.years
        self.is_lump = node.outcome == "lump"
        self.years = value_of(node.years)
        self.delay = value_of(node.delay) if node.delay else 0.0
        self.onset_age = value_of(node.onset_age) if node.onset_age else None
        self.rate = value_of(DISCOUNT_RATE) if rate is None else np.float64(rate)
        self.age_weighting = value_of(AGE_WEIGHTING)

    @cached_property
    def discounted(self) -> Array:
        return discounted_years(self.years, self.rate)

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
        return finite(present_value(at_onset, self.delay, self.rate))
