"""Recovery curves: a straight line between the time and the share still ill, on the curve's own scales."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from dalycheck.reference.functions import YEARS_IN, Array, Numbers, ValueOf, finite, points
from dalymodel.definition.expressions import Series
from dalymodel.definition.model import Curve, Inputs


def time_on_scale(form: str, time: Numbers) -> Array:
    return finite(np.log(time) if form == "power" else time)


def share_on_scale(form: str, share: Numbers) -> Numbers:
    return special.logit(share) if form == "logit" else np.log(share)


@np.errstate(all="ignore")
def points_on_scale(series: Series, inputs: Inputs) -> tuple[Array, Array]:
    times, shares = points(series, inputs)
    return time_on_scale(series.form, times), finite(share_on_scale(series.form, shares))


class RecoveryCurve:
    """Each number is worked out when it is first needed. Times are in the curve's unit."""

    def __init__(self, curve: Curve, inputs: Inputs, value_of: ValueOf) -> None:
        self.form, self.time_unit = curve.form, curve.time_unit
        self._typed, self._inputs, self._value_of = curve.typed, inputs, value_of

    @cached_property
    def _fit(self) -> tuple[float, float]:
        """The intercept and the slope of the least-squares line through the points."""
        assert self._typed.points
        times, shares = points_on_scale(self._typed.points, self._inputs)
        if not np.isfinite([times, shares]).all() or np.ptp(times) == 0:
            return math.nan, math.nan
        intercept, slope = np.linalg.lstsq(np.column_stack([np.ones_like(times), times]), shares)[0]
        return intercept, slope

    @cached_property
    def intercept(self) -> Numbers:
        if self._typed.points:
            return self._fit[0]
        return self._value_of(self._typed.intercept) if self._typed.intercept else np.float64(0)

    @cached_property
    def slope(self) -> Numbers:
        return self._value_of(self._typed.slope) if self._typed.slope else self._fit[1]

    @cached_property
    def start(self) -> Numbers:
        return self._value_of(self._typed.start)

    @cached_property
    def flat_until(self) -> Numbers:
        return self._value_of(self._typed.flat_until) if self._typed.flat_until else self.start

    @cached_property
    def end(self) -> Numbers:
        """The typed end or the time at which the floor is reached, whichever is first."""
        end = self._value_of(self._typed.end) if self._typed.end else np.inf
        if self._typed.floor is None:
            return end
        floor = share_on_scale(self.form, self._value_of(self._typed.floor))
        reached = finite(np.divide(floor - self.intercept, self.slope))
        if self.form == "power":
            reached = finite(np.exp(reached))
        return np.maximum(self.flat_until, np.minimum(end, reached))

    def share(self, time: Numbers) -> Numbers:
        """Return the share still ill at a time on the falling part of the curve."""
        line = self.intercept + self.slope * time_on_scale(self.form, time)
        return special.expit(line) if self.form == "logit" else finite(np.exp(line))

    @cached_property
    def mean_time(self) -> Numbers:
        """The area under the curve, over its starting share."""
        intercept, slope, flat_until, end = self.intercept, self.slope, self.flat_until, self.end
        if self.form == "exponential":
            falling = (end - flat_until) * special.exprel(slope * (end - flat_until))
        elif self.form == "power":
            span = np.log(np.divide(end, flat_until))
            falling = flat_until * span * special.exprel((slope + 1) * span)
        else:
            first, last = intercept + slope * flat_until, intercept + slope * end
            area = np.divide(special.log_expit(-first) - special.log_expit(-last), slope)
            falling = np.where(slope == 0, end - flat_until, area / special.expit(first))
        return flat_until - self.start + finite(falling)

    @property
    def mean_years(self) -> Numbers:
        return YEARS_IN[self.time_unit] * self.mean_time
