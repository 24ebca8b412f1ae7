"""Further probes, for a workbook whose formulas are not, to the letter, those that were built."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from dalycheck.probing.routine import (
    ORDINARY_DISCOUNT_RATE,
    Probe,
    Prober,
    can_be_calculated,
    input_indexes,
)
from dalycheck.reference.burden.rows import parts_behind
from dalycheck.reference.functions import YEARS_IN, Flags
from dalylayout.contents import WEEKS
from dalymodel.definition.checks import MISFIT, TOLERANCE
from dalymodel.definition.model import DISCOUNT_RATE
from dalymodel.definition.schemas import COUNTING_ERROR

_STRONG_STRENGTH = 0.7
_FEWEST_VALID_PROBES = 8
_MOST_VALID_PROBES = 60
_ZERO_SHUFFLES = 2
_ZERO_GROUPS = 4  # each shuffle deals the inputs into so many groups, and a probe sets one group to 0
_MOST_ZERO_ATTEMPTS = 60
_EDGE_MARGIN = TOLERANCE / 20  # well within what the checks allow for rounding
_UPPER_EDGE_PROBES = 3
_UPPER_EDGE_CHANCE = 0.9  # for each number
_OUT_OF_RANGE_PROBES = 24
_GARBLED_PROBES = 12
_DELAY_STEP_WEEKS = 10
_EARLY_END = 1.05  # times the end of a curve's plateau
_LARGEST_RATIO = 10  # a smaller number is taken for a share or a ratio
_SHARE_FACTORS = (2000, -1)  # to put even a small share above 1, and to put every share below 0
_MOST_SHARE_COMBINATIONS = 4
_EXTREME_COUNTS = (-1, 0, 0.01, 1e6)  # impossible, exact, and beyond each limit of the shape
_IMPOSSIBLE_PARAMETERS = (-1, 0.04, 2e7)  # negative, and beyond each limit of a shape
_MISFITS = (-1.1, -0.9, 0.9, 1.1)  # times what a value may be off its mean

# Takes a lower bound, a value and an upper bound, and returns what is typed in their place.
_Mistake = Callable[[float, float, float], tuple[float, float, float]]
_MISTAKES: list[_Mistake] = [
    lambda low, value, high: (low, 0.9 * low, high),  # the value is below its interval
    lambda low, value, high: (low, 1.1 * high, high),  # the value is above it
    lambda low, value, high: (high, value, low),  # the bounds are swapped
    lambda low, value, high: (-low / 100, value, high),  # a bound is negative
    lambda low, value, high: (low, -value, high),  # the value is negative
    lambda low, value, high: (0.9, 0.95, 1.01),  # a bound is above 1
    lambda low, value, high: (0.9, 1.02, 0.99),  # the value is above 1
    lambda low, value, high: (0.0001, 0.001, 0.99),  # too wide for a share near 0
    lambda low, value, high: (0.01, 0.999, 0.9999),  # too wide for a share near 1
    lambda low, value, high: (0.99999 * value, value, 1.00001 * value),  # very narrow
]


class ThoroughProber(Prober):
    def thorough(self) -> Iterator[Probe]:
        """Yield the probes that follow the routine ones: larger moves, zeros, edges and more mistakes."""
        yield from self._large_moves()
        yield from self._zeros_in_groups()
        yield from self._edges()
        # Number 0 of each of these two kinds is a routine probe.
        for number in range(1, _OUT_OF_RANGE_PROBES + 1):
            yield self._out_of_range(number)
        for number in range(1, _GARBLED_PROBES + 1):
            yield self._garbled(number)
        yield from self._odd_distributions()
        if self.setup.recoveries:
            for weeks in range(0, WEEKS + _DELAY_STEP_WEEKS, _DELAY_STEP_WEEKS):
                yield self._shifted_curves(weeks)
        for factor in _SHARE_FACTORS:
            for choices in self.combinations[:_MOST_SHARE_COMBINATIONS]:
                yield self._all_shares_out_of_range(factor, choices)
        if self.model.curves:
            yield self._instant_recovery()
            yield self._long_plateau()
            yield self._backward_curves()

    def _odd_distributions(self) -> Iterator[Probe]:
        if self.model.uncertain:
            yield from map(self._mistaken_bounds, _MISTAKES)
        if any(row.may_be_exact for row in self.model.uncertain):
            yield self._closed_bounds()
        if any(row.distribution == COUNTING_ERROR for row in self.model.uncertain):
            yield from map(self._extreme_counts, _EXTREME_COUNTS)
        if any(row.alpha for row in self.model.uncertain):
            for column, typed in itertools.product(("alpha", "beta"), _IMPOSSIBLE_PARAMETERS):
                yield self._mistaken_parameters(column, typed)
        if any(row.may_misfit for row in self.model.uncertain):
            yield from map(self._values_off_their_means, _MISFITS)

    def _large_moves(self) -> Iterator[Probe]:
        """Yield valid probes that show each total for each scenario, with the next scenario as comparator."""
        scenarios = range(len(self.model.strata.scenarios))
        totals = range(len(self.model.headlines))
        pairs = list(itertools.product(scenarios, totals))
        for number in range(max(_FEWEST_VALID_PROBES, min(len(pairs), _MOST_VALID_PROBES))):
            scenario, total = pairs[number % len(pairs)]
            views = {}
            for name, levels in self.model.views.items():
                level = scenario if name == "scenario" else scenario + 1
                views[name] = level % len(levels)
            views["total"] = total
            choices = self.combinations[-number % len(self.combinations)]
            yield self._valid(number, choices, views, _STRONG_STRENGTH)

    def _zeros_in_groups(self) -> Iterator[Probe]:
        for _ in range(_ZERO_SHUFFLES):
            groups = self.random.permutation(len(self.model.cells)) % _ZERO_GROUPS
            for group in range(_ZERO_GROUPS):
                yield self._zeros(groups == group)

    def _zeros(self, wanted: Flags) -> Probe:
        """Set the wanted inputs to 0 where the model allows, to test the guards against dividing by 0."""
        state, _ = self._starting_point()
        for row, indexes in self.uncertain_indexes.items():
            # A value takes its bounds along, unless a distribution has to be fitted to them.
            wanted[indexes] = not row.distribution and not row.sd and wanted[indexes[:1]].any()
        for series in self.model.series:
            wanted[input_indexes(*series.xs, *series.ys)] = False
        # Halve a group that fails, so as to leave out only the inputs that the model divides by.
        pending = [np.flatnonzero(wanted)]
        for _ in range(_MOST_ZERO_ATTEMPTS):
            group = pending.pop(0)
            numbers = state.inputs.numbers.copy()
            numbers[group] = 0
            zeroed = state.with_numbers(numbers)
            if can_be_calculated(zeroed):
                state = zeroed
            elif len(group) > 1:
                pending += np.array_split(group, 2)
            if not pending:
                break
        return self._probe_with_draws("with some inputs at 0", state)

    def _edges(self) -> Iterator[Probe]:
        """Yield probes whose inputs are out of range by less than the checks allow for rounding."""
        count = len(self.model.cells)
        for _ in range(_UPPER_EDGE_PROBES):
            yield self._on_edge(1 + _EDGE_MARGIN, self.random.random(count) < _UPPER_EDGE_CHANCE)
        # Any two indexes differ in some bit, so each input is once moved without the other. A fraction
        # only turns negative if its top moves without its bottom.
        for bit, side in itertools.product(range(count.bit_length()), (0, 1)):
            yield self._on_edge(-_EDGE_MARGIN, (np.arange(count) >> bit) % 2 == side)

    def _on_edge(self, edge: float, moved: Flags) -> Probe:
        state, numbers = self._starting_point()
        numbers[moved] = edge
        about = "with inputs on the edge of their range"
        return self._probe_with_numbers(about, state, numbers, checks_only=True)

    def _all_shares_out_of_range(self, factor: float, choices: dict[str, int]) -> Probe:
        """Multiply every certain share and ratio, so that every term of the check on the draws counts."""
        state, numbers = self._starting_point(choices)
        moved = np.abs(numbers) < _LARGEST_RATIO
        for indexes in self.uncertain_indexes.values():
            moved[indexes] = False
        numbers[moved] *= factor
        self._set_parameter(numbers, DISCOUNT_RATE.name, ORDINARY_DISCOUNT_RATE)
        about = "with shares out of range, which Checks should flag,"
        return self._probe_with_numbers(about, state, numbers, checks_only=True)

    def _mistaken_bounds(self, mistake: _Mistake) -> Probe:
        """Make the same mistake in every row that has bounds."""
        state, numbers = self._starting_point()
        for row in self.model.uncertain:
            if indexes := _indexes_if_all_typed(row.lower, row.value, row.upper):
                numbers[indexes] = mistake(*numbers[indexes])
        about = "with impossible bounds, which Checks should flag,"
        return self._probe_with_numbers(about, state, numbers, checks_only=True)

    def _mistaken_parameters(self, column: str, number: float) -> Probe:
        """Type the same number in every alpha, or in every beta."""
        state, numbers = self._starting_point()
        numbers[input_indexes(*(getattr(row, column) for row in self.model.uncertain))] = number
        about = f"with {number:g} for {column}, which Checks should flag,"
        return self._probe_with_numbers(about, state, numbers, checks_only=True)

    def _values_off_their_means(self, misfit: float) -> Probe:
        """Put each value just inside or just outside what its alpha and beta allow."""
        state, numbers = self._starting_point()
        for row, fitted in state.distributions.items():
            if row.may_misfit:
                size = fitted.mean if fitted.kind == "gamma" else min(fitted.mean, 1 - fitted.mean)
                numbers[input_indexes(row.value)] = fitted.mean + misfit * MISFIT * size
        about = "with values that differ from their means, which Checks should flag,"
        return self._probe_with_numbers(about, state, numbers, checks_only=True)

    def _closed_bounds(self) -> Probe:
        """Make the bounds of every data table equal to its values, which are then exact."""
        state, numbers = self._starting_point()
        for row in self.model.uncertain:
            if row.may_be_exact and (indexes := _indexes_if_all_typed(row.value, row.lower, row.upper)):
                numbers[indexes] = numbers[indexes[0]]
        return self._probe_with_numbers("with bounds that equal their values", state, numbers)

    def _extreme_counts(self, count: float) -> Probe:
        """Give about the same number to every count that has counting error."""
        state, numbers = self._starting_point()
        rows = [row for row in self.model.uncertain if row.distribution == COUNTING_ERROR]
        indexes = input_indexes(*(row.value for row in rows))
        numbers[indexes] = count * self.random.uniform(1, 2, len(indexes))
        is_valid = count >= 0 and can_be_calculated(state.with_numbers(numbers))
        return self._probe_with_numbers(f"with counts near {count:g}", state, numbers, not is_valid)

    def _shifted_curves(self, weeks: int) -> Probe:
        """Start the recovery curves so many weeks late. For 0 weeks or with no delay, end them early."""
        state, numbers = self._starting_point()
        old = state.inputs.numbers
        for recovery in self.setup.recoveries:
            curve = recovery.curve
            delay = recovery.outcome.timing.delay
            if weeks and delay:
                indexes = input_indexes(*parts_behind(self.model, delay, lambda rule: not rule.uncertain))
                longest_delay = np.max(state.point.value(delay)) or 1
                numbers[indexes] = old[indexes] * weeks * YEARS_IN["weeks"] / longest_delay
                if times := _indexes_if_all_typed(curve.start, curve.flat_until, curve.end):
                    end = times[-1]
                    numbers[times] = old[times] + old[end]  # so that a time before the start is still above 0
            elif times := _indexes_if_all_typed(curve.flat_until, curve.end):
                flat_until, end = times
                numbers[end] = _EARLY_END * old[flat_until]
        return self._probe_with_numbers("with other times on the recovery curves", state, numbers)

    def _instant_recovery(self) -> Probe:
        """End the curves where they start, for a duration of 0."""
        state, numbers = self._starting_point()
        for curve in self.model.curves.values():
            if times := _indexes_if_all_typed(curve.start, curve.flat_until, curve.end):
                numbers[times] = numbers[times[0]]
        return self._probe_with_numbers("with curves of no length", state, numbers)

    def _long_plateau(self) -> Probe:
        """Keep the curves flat to the end of the chart."""
        state, numbers = self._starting_point()
        for curve in self.model.curves.values():
            times = _indexes_if_all_typed(curve.flat_until, curve.end)
            if times and curve.flat_until != curve.start:
                numbers[times] += WEEKS * YEARS_IN["weeks"] / YEARS_IN[curve.time_unit]
        return self._probe_with_numbers("with curves that stay flat for long", state, numbers)

    def _backward_curves(self) -> Probe:
        """End the curves before they start, for a negative duration."""
        state, numbers = self._starting_point()
        for curve in self.model.curves.values():
            if times := _indexes_if_all_typed(curve.start, curve.end):
                start, end = times
                numbers[[start, end]] = numbers[[end, start]]
        about = "with curves that run backwards, which Checks should flag,"
        return self._probe_with_numbers(about, state, numbers, checks_only=True)


def _indexes_if_all_typed(*parts: object) -> list[int]:
    """Return the parts' places in `Inputs.numbers`, or an empty list if any is not a typed number."""
    indexes = input_indexes(*parts)
    return indexes if len(indexes) == len(parts) else []
