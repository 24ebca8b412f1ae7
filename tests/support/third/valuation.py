"""Discounting and age weighting, by numerical integration or year by year."""

import math

from scipy import integrate


def present_value(stratum, rate, time):
    """Return what 1 is worth if it comes `time` years after the case began."""
    return (1 + rate) ** -time if _is_annual(stratum) else math.exp(-rate * time)


def cost_discount_rate(stratum):
    return stratum.parameter("cost_discount_rate", stratum.parameter("discount_rate", 0))


def age_weight(stratum, age):
    if age is None:
        return 1
    age_weighting = stratum.parameter("age_weighting", 0)
    return 1 - age_weighting + age_weighting * 0.1658 * age * math.exp(-0.04 * age)


def valued_years(stratum, rate, delay, years, onset_age=None):
    """Return the years after discounting, and after age weighting if there is an `onset_age`."""
    if _is_annual(stratum):
        parts = [min(1, years - year) for year in range(math.ceil(years))]
        return sum(part * present_value(stratum, rate, delay + year) for year, part in enumerate(parts))

    def worth(time):
        age = None if onset_age is None else onset_age + time
        return age_weight(stratum, age) * math.exp(-rate * (delay + time))

    return integrate.quad(worth, 0, years, epsabs=0, epsrel=1e-12)[0]


def _is_annual(stratum):
    return stratum.folder.settings["economics"].get("discounting") == "annual"
