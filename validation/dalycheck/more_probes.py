"""Further probes, for a workbook whose formulas are not, to the letter, those that were built."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dalycheck.expected import State
from dalycheck.probes import Probe, Prober, can_be_calculated, choice_combinations, indexes
from dalycheck.reference.functions import YEARS_IN, Array
from dalymodel.checks import TOLERANCE
from dalymodel.contents import WEEKS
from dalymodel.expressions import Expression, Name, walk
from dalymodel.model import DISCOUNT_RATE

_MOST_COMBINATIONS = 60
_MOST_TRIES = 60
# What becomes of a lower bound, a value and an upper bound.
_MISTAKES: list[Callable[[float, float, float], tuple[float, float, float]]] = [
    lambda low, value, high: (low, 0.9 * low, high),
    lambda low, value, high: (low, 1.1 * high, high),
    lambda low, value, high: (high, value, low),
    lambda low, value, high: (-low / 100, value, high),
    lambda low, value, high: (low, -value, high),
    lambda low, value, high: (0.9, 0.95, 1.01),
    lambda low, value, high: (0.9, 1.02, 0.99),
    lambda low, value, high: (0.0001, 0.001, 0.99),
    lambda low, value, high: (0.01, 0.999, 0.9999),
    lambda low, value, high: (0.99999 * value, value, 1.00001 * value),
]


class ThoroughProber(Prober):
    def thorough(self) -> Iterator[Probe]:
        combinations, views = choice_combinations(self.model), self.model.views
        pairs = list(itertools.product(range(len(self.model.strata.scenarios)), range(len(views["total"]))))
        for number in range(max(8, min(len(pairs), _MOST_COMBINATIONS))):
            scenario, total = pairs[number % len(pairs)]
            shown = {name: (scenario + (name != "scenario")) % len(levels) for name, levels in views.items()}
            yield self._valid(
                number, combinations[-number % len(combinations)], shown | {"total": total}, 0.7
            )
        count = len(self.model.cells)
        for quarters in (self.random.permutation(count) % 4 for _ in range(2)):
            yield from (self._zeros(quarters == quarter) for quarter in range(4))
        for _ in range(3):
            yield self._on_edge(1 + TOLERANCE / 20, self.random.random(count) < 0.9)
        # Of any two inputs, each is once moved without the other, as the top of a fraction has to be.
        for bit, side in itertools.product(range(count.bit_length()), (0, 1)):
            yield self._on_edge(-TOLERANCE / 20, (np.arange(count) >> bit) % 2 == side)
        for number in range(1, 25):
            yield self._wild(number)
        for number in range(1, 13):
            yield self._garbled(number)
        for mistake in _MISTAKES if self.model.uncertain else ():
            yield self._mistaken_bounds(mistake)
        for weeks in range(0, WEEKS + 10, 10) if self.setup.recoveries else ():
            yield self._off_the_chart(weeks)
        for factor in (2000, -1):
            for choices in combinations[:4]:
                yield self._all_out_of_range(factor, choices)
        if self.model.curves:
            yield self._instant_recovery()
            yield self._long_plateau()
            yield self._backwards()

    def _zeros(self, wanted: Array) -> Probe:
        """No cases, or no duration: where a formula's guard against dividing by 0 matters."""
        state = self._starting_point()
        for row, own in self.spreads.items():
            wanted[own] = not row.distribution and not row.sd and wanted[own[:1]].any()
        for series in self.model.series:
            wanted[indexes(*series.xs, *series.ys)] = False
        # By halves, to leave out only those that the model divides by.
        pending = [np.flatnonzero(wanted)]
        for _ in range(_MOST_TRIES):
            numbers, emptied = state.inputs.numbers.copy(), pending.pop(0)
            numbers[emptied] = 0
            zeroed = State(self.setup, replace(state.inputs, numbers=numbers), self.typed, state.uniforms)
            if can_be_calculated(zeroed):
                state = zeroed
            elif len(emptied) > 1:
                pending += np.array_split(emptied, 2)
            if not pending:
                break
        return self._with_draws(self._probe("with some inputs at 0", state))

    def _all_out_of_range(self, factor: float, choices: dict[str, int]) -> Probe:
        """Every certain share and ratio at once, so that all of the check on the draws counts."""
        state = self._starting_point(choices)
        moved = np.abs(state.inputs.numbers) < 10
        for own in self.spreads.values():
            moved[own] = False
        numbers = state.inputs.numbers * np.where(moved, factor, 1)
        self._set(numbers, DISCOUNT_RATE.name, 0.03)
        return self._with_numbers(
            "with shares out of range, which the checks must catch,", state, numbers, checks_only=True
        )

    def _on_edge(self, edge: float, moved: Array) -> Probe:
        """Out of range by less than the checks allow for rounding."""
        state = self._starting_point()
        numbers = np.where(moved, edge, state.inputs.numbers)
        return self._with_numbers("with inputs on the edge of their range", state, numbers, checks_only=True)

    def _mistaken_bounds(self, mistake: Callable[[float, float, float], tuple[float, float, float]]) -> Probe:
        """The same mistake in every row that has bounds."""
        state = self._starting_point()
        numbers = state.inputs.numbers.copy()
        for row in self.model.uncertain:
            if len(own := indexes(row.lower, row.value, row.upper)) == 3:
                numbers[own] = mistake(*numbers[own])
        return self._with_numbers(
            "with impossible bounds, which the checks must catch,", state, numbers, checks_only=True
        )

    def _off_the_chart(self, weeks: int) -> Probe:
        """Recovery curves that start so many weeks late or, for 0, end early."""
        state = self._starting_point()
        numbers, old = state.inputs.numbers.copy(), state.inputs.numbers
        for recovery in self.setup.recoveries:
            curve, delay = recovery.curve, recovery.node.delay
            if weeks and delay:
                own = self._behind(delay)
                numbers[own] = old[own] * weeks * YEARS_IN["weeks"] / (np.max(state.point.value(delay)) or 1)
                if len(own := indexes(curve.start, curve.flat_until, curve.end)) == 3:
                    numbers[own] = old[own] + old[own[2]]  # so that a time before the start is still above 0
            elif len(own := indexes(curve.flat_until, curve.end)) == 2:
                numbers[own[1]] = 1.05 * old[own[0]]
        return self._with_numbers("with other times on the recovery curves", state, numbers)

    def _instant_recovery(self) -> Probe:
        """Curves that end where they start, for a duration of 0."""
        state = self._starting_point()
        numbers = state.inputs.numbers.copy()
        for curve in self.model.curves.values():
            if len(own := indexes(curve.start, curve.flat_until, curve.end)) == 3:
                numbers[own] = numbers[own[0]]
        return self._with_numbers("with curves of no length", state, numbers)

    def _long_plateau(self) -> Probe:
        """Curves that stay flat to the end of the chart."""
        state = self._starting_point()
        numbers = state.inputs.numbers.copy()
        for curve in self.model.curves.values():
            if len(own := indexes(curve.flat_until, curve.end)) == 2 and curve.flat_until != curve.start:
                numbers[own] += WEEKS * YEARS_IN["weeks"] / YEARS_IN[curve.time_unit]
        return self._with_numbers("with curves that stay flat for long", state, numbers)

    def _backwards(self) -> Probe:
        """Curves that end before they start, for a negative duration."""
        state = self._starting_point()
        numbers = state.inputs.numbers.copy()
        for curve in self.model.curves.values():
            if len(own := indexes(curve.start, curve.end)) == 2:
                numbers[own] = numbers[own[::-1]]
        about = "with curves that run backwards, which the checks must catch,"
        return self._with_numbers(about, state, numbers, checks_only=True)

    def _behind(self, expression: Expression) -> list[int]:
        """The certain inputs that an expression is made of."""
        found, pending, seen = [], [expression], set[str]()
        while pending:
            parts = list(walk(pending.pop()))
            found += indexes(*parts)
            for name in {part.name for part in parts if isinstance(part, Name)} - seen:
                seen.add(name)
                pending += [rule.value for rule in self.model.quantities[name].rules if not rule.uncertain]
        return found
