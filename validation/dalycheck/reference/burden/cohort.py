"""A Markov cohort, by matrices: where one person who enters is in each cycle, and what that gives.

Arrays have an axis for the cycles before those for the runs and the strata. Those of a move have one more in
front, for the cycles that a person has spent in the state. An axis on which nothing differs has length 1.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce

import numpy as np
from scipy import special

from dalycheck.reference.burden import valuation
from dalycheck.reference.functions import FUNCTIONS, Array, Numbers, ValueOf, either, finite
from dalymodel.definition.checks import ranged_by_cycle
from dalymodel.definition.cohort import (
    HORIZON_OUTSIDE,
    LENGTHS_OUTSIDE,
    PEOPLE_OFF,
    PROBABILITIES_OUTSIDE,
    CohortReward,
    Date,
    Entry,
    Move,
)
from dalymodel.definition.expressions import CURRENT_AGE, CYCLE, CYCLES_IN_STATE, TIME, Column, Expression
from dalymodel.definition.model import AGE_WEIGHTING, Model
from dalymodel.definition.strata import Indexes

AtClock = Callable[[dict[str, Array]], ValueOf]  # the values of expressions, given what time() and so on are
_ROWS = {"start": slice(None, -1), "end": slice(1, None)}  # of the trace, for each cycle


class Trace:
    def __init__(
        self, model: Model, entry: Entry, at_clock: AtClock, in_strategy: Callable[[str], Numbers]
    ) -> None:
        assert model.cohort
        self._model, self._cohort, self._entry = model, model.cohort, entry
        self._at_clock, self._in_strategy = at_clock, in_strategy
        self._axes = 2 + len(model.strata.shape)
        self._cycle = np.arange(1.0, self._cohort.cycles + 1).reshape(-1, *[1] * (self._axes - 1))
        self._timeless = at_clock({CYCLE: self._cycle})
        self._moments: dict[tuple[Date, int], ValueOf] = {}
        self._probabilities: dict[str, dict[Move, Array]] = {}

    # Time

    @cached_property
    def lengths(self) -> Array:
        return self._by_cycle(self._timeless(self._cohort.cycle_length.value)) + 0 * self._cycle

    @cached_property
    def times(self) -> Array:
        """The years since entering, from cycle 0."""
        return np.concatenate([np.zeros_like(self.lengths[:1]), np.cumsum(self.lengths, axis=0)])

    @cached_property
    def ages(self) -> Array:
        """From cycle 0. NaN if the age at entry is not given."""
        return self.times + (self._timeless(self._entry.onset_age) if self._entry.onset_age else np.nan)

    @cached_property
    def counts(self) -> Array:
        """1 for a cycle that starts before the horizon, and else 0."""
        if not self._cohort.horizon:
            return self._by_cycle(1.0)
        return self._by_cycle(FUNCTIONS["<"](self.times[:-1], self._timeless(self._cohort.horizon.value)))

    @property
    def cycles_counted(self) -> Indexes:
        """How many start before the horizon, in each stratum."""
        counted: Indexes = np.broadcast_to(
            self.counts == 1, (self._cohort.cycles, *self.counts.shape[1:])
        ).sum(0)
        return counted

    def _by_cycle(self, values: Numbers, front_axes: int = 0) -> Array:
        missing = self._axes + front_axes - np.ndim(values)
        return np.reshape(values, (1,) * missing + np.shape(values))

    def at(self, date: Date = "start", longest: int = 1) -> ValueOf:
        """Return the values of expressions at one date of every cycle, for each time in a state."""
        if (date, longest) not in self._moments:
            durations = np.arange(1.0, longest + 1).reshape(-1, *[1] * self._axes)
            self._moments[date, longest] = self._at_clock(
                {
                    CYCLE: self._cycle,
                    TIME: self.times[_ROWS[date]],
                    CURRENT_AGE: self.ages[_ROWS[date]],
                    CYCLES_IN_STATE: np.minimum(durations, self._cycle),  # nobody has been there for longer
                }
            )
        return self._moments[date, longest]

    def by_time_in_state(self, expression: Expression, longest: int) -> Array:
        """Return what reads cycles_in_state() and no other clock, from 1 up to `longest`."""
        durations = np.arange(1.0, longest + 1).reshape(-1, *[1] * (self._axes - 1))
        return self._by_cycle(self._at_clock({CYCLES_IN_STATE: durations})(expression))

    def where_counted(self, values: Numbers, strategy: str = "") -> Array:
        """Return 0 past the horizon and in other strategies, even in place of what cannot be calculated."""
        if not self._cohort.horizon and not strategy:
            return finite(values)
        return either(self.counts * self._in_strategy(strategy), finite(values), 0.0)

    # Moves

    def typed(self, move: Move) -> Array:
        """Return a move's probability or its rate, as its row gives it."""
        value_of = self.at("start", len(self._cohort.states[move.source].durations))
        return self._by_cycle(self.where_counted(value_of(move.value), move.scenario), front_axes=1)

    def probabilities(self, state: str) -> dict[Move, Array]:
        """Return the probability of each move out of a state. Rates compete."""
        if state not in self._probabilities:
            typed = {move: self.typed(move) for move in self._cohort.moves_from(state)}
            if any(move.is_rate for move in typed):
                years = self._steady(self.lengths)
                years_at_risk = years * finite(special.exprel(-sum(typed.values()) * years))
                typed = {move: rate * years_at_risk for move, rate in typed.items()}
            self._probabilities[state] = typed
        return self._probabilities[state]

    def _steady(self, values: Array) -> Array:
        """Drop the cycles from what is the same in all, which spares most of the work."""
        return values[:1] if (values == values[:1]).all() else values

    def staying(self, state: str) -> Array:
        leaving = (p for move, p in self.probabilities(state).items() if not move.is_stay)
        return 1 - sum(leaving, self._by_cycle(0.0, front_axes=1))

    def gap_in_staying(self, stay: Move) -> Array:
        """Return how far a typed probability of staying is from what the other moves leave."""
        gap = np.abs(self.probabilities(stay.source)[stay] - self.staying(stay.source))
        return self.where_counted(gap, stay.scenario)

    # People

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        """Where each state's people are kept, by their cycles in it. Newcomers come first, state by state."""
        places = {name: [index] for index, name in enumerate(self._cohort.states)}
        free = len(places)
        for name, state in self._cohort.states.items():
            places[name] += range(free, free + len(state.durations) - 1)
            free += len(state.durations) - 1
        return places

    @cached_property
    def _history(self) -> Array:
        """The people in each place, as (cycles from 0, places, runs, strata)."""
        places, states = self._places, len(self._places)
        staying = {name: self.staying(name) for name in places}
        # From some places, into a state, with a probability.
        flows = [
            (places[name], places[move.target][0], probability)
            for name in places
            for move, probability in self.probabilities(name).items()
            if not move.is_stay
        ]
        flows += [(own, own[0], staying[name]) for name, own in places.items() if len(own) == 1]
        tunnels = [(own, staying[name]) for name, own in places.items() if len(own) > 1]
        changes, *shape = np.broadcast_shapes(*(p.shape[1:] for p in staying.values()))
        history = np.zeros((self._cohort.cycles + 1, sum(map(len, places.values())), *shape))
        history[0, places[self._entry.state][0]] = 1
        matrix = np.zeros((history.shape[1], states, *shape))
        for cycle, (before, after) in enumerate(zip(history, history[1:], strict=False)):
            if cycle < changes:
                matrix.fill(0)
                for sources, target, probability in flows:
                    matrix[sources, target] += _in_cycle(probability, cycle)
            np.einsum("p...,ps...->s...", before, matrix, out=after[:states])
            for own, probability in tunnels:
                stayed = before[own] * _in_cycle(probability, cycle)
                after[own[1:]] = stayed[:-1]
                after[own[-1]] += stayed[-1]
        return history

    def by_duration(self, state: str) -> Array:
        """Return a state's people from cycle 0, with an axis in front for their cycles in it."""
        first, *others = self._places[state]
        kept = self._history[:, [first, *others]] if others else self._history[:, first : first + 1]
        return np.swapaxes(kept, 0, 1)

    def people(self, state: str) -> Array:
        """Return the share of those who entered who are in a state, from cycle 0."""
        people = self.by_duration(state)
        in_state: Array = people.sum(axis=0) if len(people) > 1 else people[0]
        return in_state

    @property
    def everyone(self) -> Array:
        """The sum of all states, from cycle 0."""
        in_all: Array = self._history.sum(axis=1)
        return in_all

    def moving(self, move: Move) -> Array:
        """Return the share of those who entered who make a move, in each cycle."""
        moving: Array = np.einsum(
            "d...,d...->...", self.by_duration(move.source)[:, :-1], self.probabilities(move.source)[move]
        )
        return moving

    def years_in(self, state: str) -> Array:
        """Return the years that one who enters spends in a state, in each cycle, undiscounted."""
        people = [self.people(state)[_ROWS[date]] for date in self._cohort.dates()]
        years: Array = np.mean(people, axis=0) * self.where_counted(self.lengths)
        return years

    # Rewards

    def _rate(self, is_cost: bool, other: float | None) -> Numbers:
        """Here and below, `other` is a discount rate in place of the model's."""
        return (
            self._timeless(valuation.rate_for(self._model, is_cost)) if other is None else np.float64(other)
        )

    def discount(self, is_cost: bool, other: float | None = None) -> Array:
        """Return what 1 is worth on the day of entering, from cycle 0."""
        rate = self._rate(is_cost, other)
        brought_forward = (
            valuation.annual_present_value if self._model.settings.is_annual else valuation.present_value
        )
        return self._by_cycle(brought_forward(1.0, self.times, rate))

    @cached_property
    def age_weights(self) -> Array:
        """From cycle 0."""
        weighting = self._timeless(AGE_WEIGHTING)
        if not self._can_weight_age:
            return self._by_cycle(np.where(weighting == 0, 1.0, np.nan))
        weights = valuation.AGE_WEIGHT_C * self.ages * finite(np.exp(-valuation.AGE_WEIGHT_BETA * self.ages))
        return 1 + weighting * (weights - 1)

    @property
    def _can_weight_age(self) -> bool:
        return bool(self._entry.onset_age) and not self._model.settings.is_annual

    def amount(self, reward: CohortReward, date: Date = "start") -> Array:
        """Return a weight, a utility, a cost or the years lost, as typed."""
        return self._by_cycle(self.where_counted(self.at(date)(reward.amount.value), reward.scenario))

    def valued_years(self, reward: CohortReward, date: Date, other: float | None) -> Array:
        """Return the years that a move loses, discounted to its date and weighted by age."""
        years, rate = self.amount(reward, date), self._rate(False, other)
        over_years = valuation.annual_years if self._model.settings.is_annual else valuation.discounted_years
        plain, weighting = over_years(years, rate), self._timeless(AGE_WEIGHTING)
        if not self._can_weight_age:
            return np.where(weighting == 0, plain, np.nan)
        if not np.any(weighting):
            return self._by_cycle(plain)
        weighted = valuation.age_weighted_years(years, self.ages[_ROWS[date]], rate)
        return self._by_cycle(plain + weighting * (weighted - plain))

    def _products(self, reward: CohortReward, other: float | None) -> Iterator[tuple[Array, Array, Array]]:
        """Yield for each date of counting the people, what each of them gives, and what that is worth."""
        dates = self._cohort.dates()
        people = self.people(reward.state) if reward.state else reduce(np.add, map(self.moving, reward.moves))
        worths = self.discount(reward.kind == "cost", other) * (
            self.age_weights if reward.kind == "yld" else 1
        )
        for date in dates:
            worth = worths[_ROWS[date]] / len(dates)
            if reward.state:
                yield people[_ROWS[date]], self.amount(reward), worth * self.lengths
            elif reward.kind == "yll":
                yield people, self.valued_years(reward, date, other), worth
            else:
                yield people, self.amount(reward), worth

    def in_each_cycle(self, reward: CohortReward, other: float | None) -> Array:
        """Return what a reward gives one person who enters, valued on that day."""
        return reduce(
            np.add, (people * amount * worth for people, amount, worth in self._products(reward, other))
        )

    def total(self, reward: CohortReward, other: float | None = None) -> Array:
        """Return the sum of `in_each_cycle`, without holding every cycle of every run."""
        sums = []
        for people, amount, worth in self._products(reward, other):
            if len(amount) == 1:
                sums.append(amount[0] * np.einsum("c...,c...->...", people, worth))
            else:
                sums.append(np.einsum("c...,c...,c...->...", people, amount, worth))
        return finite(reduce(np.add, sums))

    def has_rewards(self, state: str) -> Numbers:
        """Return 1 where a state gives anything. An amount that changes by cycle is taken to."""
        gives: Numbers = 0.0
        for reward in self._cohort.rewards_in(state):
            value = reward.amount.value
            is_zero = False if self._model.clocks_of(value) else self._timeless(value) == 0
            gives = np.maximum(gives, np.where(is_zero, 0.0, self._in_strategy(reward.scenario)))
        return gives

    @property
    def remaining(self) -> Array:
        """The share who are in a state with rewards when the cycles end."""
        return sum((self.people(name)[-1] * self.has_rewards(name) for name in self._places), np.zeros(1))

    # Valid ranges

    def outside(self, check: Column) -> Array:
        """Return how far each cycle is outside a valid range."""
        if check == PEOPLE_OFF:
            return np.abs(self.everyone[1:] - 1)
        if check == LENGTHS_OUTSIDE:
            return np.heaviside(-self.lengths, 1.0)
        if check == HORIZON_OUTSIDE:
            assert self._cohort.horizon
            horizon, end = self._timeless(self._cohort.horizon.value), self.times[-1:]
            return either(FUNCTIONS[">"](horizon, end), horizon - end, 0.0)
        return self._probabilities_outside if check == PROBABILITIES_OUTSIDE else self._amounts_outside

    @property
    def _probabilities_outside(self) -> Array:
        """In each cycle, how far a probability is below 0, or that of staying from what the others leave."""
        distances = []
        for name in self._places:
            given, staying = self.probabilities(name), self.staying(name)
            distances += [-probability for probability in (staying, *given.values())]
            distances += [self.gap_in_staying(move) for move in given if move.is_stay]
        return reduce(np.maximum, (distance.max(axis=0) for distance in distances), self._by_cycle(0.0))

    @property
    def _amounts_outside(self) -> Array:
        """In each cycle, how far a weight, a utility or some years lost are outside their range."""
        furthest = self._by_cycle(0.0)
        for reward in ranged_by_cycle(self._model):
            role = reward.amount.role
            for date in self._cohort.dates(reward):
                amount = self.amount(reward, date)
                furthest = np.maximum(furthest, np.abs(amount - np.clip(amount, role.low, role.high)))
        return furthest

    def shown(self, expression: Expression, date: Date, duration: int) -> Array:
        """Return any expression in each cycle that counts, for people with some cycles in their state."""
        values = self._by_cycle(self.at(date, max(1, duration))(expression), front_axes=1)
        return self.where_counted(values[-1])


def _in_cycle(probability: Array, cycle: int) -> Array:
    return probability[:, min(cycle, probability.shape[1] - 1)]
