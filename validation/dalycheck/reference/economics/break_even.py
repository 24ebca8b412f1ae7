"""The values of an input at which another strategy becomes the best."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import Array

_STEPS_TO_A_CHANGE = 100  # enough to reach neighbouring floats at a jump
_STEPS_TO_AN_EDGE = 22  # of the valid range
_STEPS_INTO_A_DIP = 12
_SLIVER = 1e-5  # times the input's size. Checks allow for rounding, so this much at an edge may be invalid


@dataclass(frozen=True)
class Stretch:
    """Values of the input over which one strategy is the best. Two that touch meet at a break-even value."""

    low: float
    high: float
    best: int


class _Trial(NamedTuple):
    benefits: Array
    best: list[int]  # all that tie, the cheapest first


def values_to_try(size: float, low: float, high: float, also: Iterable[float]) -> Array:
    """Return values from `low` to `high` for an input of some size: dense near it, sparse far off."""
    far = max(size, 1) * 10.0 ** np.array([4, 5, 6, 9])
    positive = [*size * np.logspace(-3, 3, 25), *size * np.linspace(0, 3, 19), *far, 1.0]
    if size <= 1:
        positive += list(np.linspace(0, 1, 21))
    rounded = [float(f"{value:.12g}") for value in (*positive, *np.negative(positive))]
    values: Array = np.array([*rounded, *also])
    return np.unique(values[(values >= low) & (values <= high)]) + 0.0


def stretches(appraise: Callable[[float], Appraisal | None], values: Array, size: float) -> list[Stretch]:
    """Return the best strategy over all valid values, from the lowest up.

    `appraise` gives the base case at a value, or None if the model is then invalid. The search starts from
    `values`, and closes in wherever two neighbours disagree or the best strategy's lead dips.
    """
    search = _Search(appraise)
    for value in values:
        search.at(float(value))
    search.look_into_dips()
    for low, high in pairwise(sorted(search.trials)):
        search.close_in(low, high)
    found = []
    for is_valid, run in groupby(sorted(search.trials), lambda value: search.trials[value] is not None):
        if is_valid:
            found += _without_slivers(search.stretches(list(run)), size)
    return found


def _without_slivers(found: list[Stretch], size: float) -> list[Stretch]:
    def is_sliver(stretch: Stretch) -> bool:
        if stretch.low == 0 < stretch.high:  # no rounding lies just above 0
            return False
        return stretch.high - stretch.low <= _SLIVER * max(abs(stretch.high), size)

    if len(found) > 1 and is_sliver(found[0]):
        found = found[1:]
    if len(found) > 1 and is_sliver(found[-1]):
        found = found[:-1]
    return found


class _Search:
    def __init__(self, appraise: Callable[[float], Appraisal | None]) -> None:
        self._appraise = appraise
        self.trials: dict[float, _Trial | None] = {}

    def at(self, value: float) -> _Trial | None:
        if value not in self.trials:
            self.trials[value] = None
            if appraisal := self._appraise(value):
                benefits = appraisal.incremental_net_benefit[0]
                enough = benefits.max() - appraisal.benefit_tie
                best = [strategy for strategy in appraisal.frontier.order if benefits[strategy] >= enough]
                self.trials[value] = _Trial(benefits, best)
        return self.trials[value]

    def close_in(self, low: float, high: float, step: int = 0) -> None:
        """Try values between two until each pair of neighbours agrees, or is as near as need be."""
        below, above = self.at(low), self.at(high)
        share = 0.5
        if below and above:
            if set(below.best) & set(above.best) or step >= _STEPS_TO_A_CHANGE:
                return
            if step % 2 == 0:  # net benefit is straight in most inputs, and then this is the very value
                lead = below.benefits[below.best[0]] - below.benefits[above.best[0]]
                lag = above.benefits[above.best[0]] - above.benefits[below.best[0]]
                share = float(np.clip(lead / (lead + lag), 1e-9, 1 - 1e-9))
        elif below is above or step >= _STEPS_TO_AN_EDGE:
            return
        middle = low + share * (high - low)
        if not low < middle < high:
            middle = (low + high) / 2
        if low < middle < high:
            self.close_in(low, middle, step + 1)
            self.close_in(middle, high, step + 1)

    def look_into_dips(self) -> None:
        """Where a rival comes nearer and falls back again, look for a value between at which it wins."""
        values = sorted(self.trials)
        for low, middle, high in zip(values, values[1:], values[2:], strict=False):
            if trial := self.trials[middle]:
                for rival in range(len(trial.benefits)):
                    if rival not in trial.best:
                        self._follow_dip(low, middle, high, trial.best[0], rival)

    def _follow_dip(self, low: float, middle: float, high: float, best: int, rival: int) -> None:
        def lead(value: float) -> float:
            trial = self.at(value)
            return float(trial.benefits[best] - trial.benefits[rival]) if trial else np.nan

        sides = np.array([lead(low), lead(high)])
        if not 0 < lead(middle) <= sides.min() or lead(middle) > 0.99 * sides.max():
            return
        for _ in range(_STEPS_INTO_A_DIP):
            points = [low, (low + middle) / 2, middle, (middle + high) / 2, high]
            lowest = 1 + int(np.nanargmin([lead(point) for point in points[1:-1]]))
            low, middle, high = points[lowest - 1 : lowest + 2]
            if lead(middle) < 0:
                return

    def stretches(self, values: list[float]) -> list[Stretch]:
        """Return those of some valid values. A strategy stays the best for as long as it at least ties."""
        found, start = [], values[0]
        holders: list[int] = []
        previous = start
        for value in values:
            trial = self.trials[value]
            assert trial
            still_best = [strategy for strategy in holders if strategy in trial.best]
            if holders and not still_best:
                found.append(Stretch(start, previous, holders[0]))
                start = previous
            holders, previous = still_best or trial.best, value
        return [*found, Stretch(start, values[-1], holders[0])]
