"""Expected cells on Probabilities and Trace."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from dalycheck.expected.block import numbered
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import YEARS_OF_A_LIFE, largest
from dalycheck.reference.burden.cohort import Trace
from dalycheck.reference.functions import Array, Numbers
from dalylayout.plans.trace_plan import PlannedTrace, at_rate, has_ages, rewards_by_rate
from dalymodel.definition.checks import ranged_by_cycle
from dalymodel.definition.cohort import (
    AMOUNTS_OUTSIDE,
    LENGTHS_OUTSIDE,
    PEOPLE_OFF,
    PROBABILITIES_OUTSIDE,
    Cohort,
    CohortReward,
    Date,
    HealthState,
)
from dalymodel.definition.economics import COST_DISCOUNT_RATE
from dalymodel.definition.expressions import Column, Name

Columns = Sequence[tuple[str, Array]]  # each with the words that its header must have


def in_stratum(state: State, values: Array, stratum: int) -> Array:
    """Return an array of a trace in one stratum, by cycle."""
    position = np.unravel_index(stratum, state.model.strata.shape) if state.model.strata.shape else ()
    at = (index if size > 1 else 0 for index, size in zip(position, values.shape[2:], strict=True))
    return values[(slice(None), 0, *at)]


class _Blocks:
    """Adds the blocks of one trace. The values of an entry are worked out once for all of its traces."""

    def __init__(self, state: State, cohort: Cohort, traces: list[PlannedTrace]) -> None:
        self._state, self._traces = state, traces
        self._rows = [numbered("cycle", cohort.cycles + 1 - first, first) for first in (0, 1)]

    def add(self, part: str, title: str, columns: Columns, scale: Numbers = 0.0, from_cycle: int = 1) -> None:
        rows, headers = self._rows[from_cycle], [header for header, _ in columns]
        for planned in self._traces if columns else ():
            values = np.empty((len(rows.names), len(columns)))
            for index, (_, column) in enumerate(columns):
                values[:, index] = in_stratum(self._state, column, planned.stratum)
            heading = planned.label if part in ("length", "time") else ""
            name = f"{title}; {planned.label}"
            self._state.add(planned.key(part), name, values, rows, headers, scale, heading=heading)

    def add_for_all_cycles(self, part: str, title: str, columns: Columns, scale: Numbers) -> None:
        for planned in self._traces:
            values = [in_stratum(self._state, column[None], planned.stratum)[0] for _, column in columns]
            name, headers = f"{title}; {planned.label}", [header for header, _ in columns]
            self._state.add(planned.key(part), name, values, columns=headers, scale=scale)


def expect(state: State, cohort: Cohort) -> None:
    for entry in cohort.entries:
        blocks = _Blocks(state, cohort, [planned for planned in state.setup.traces if planned.entry == entry])
        sheets = _Sheets(state, cohort, state.point.trace(entry), blocks)
        sheets.time()
        sheets.probabilities()
        sheets.people()
        sheets.rewards()


def ranges(state: State) -> list[Column]:
    return [
        PROBABILITIES_OUTSIDE,
        LENGTHS_OUTSIDE,
        *([AMOUNTS_OUTSIDE] if ranged_by_cycle(state.model) else []),
    ]


def _by_duration(title: str, state: HealthState, values: Array) -> list[tuple[str, Array]]:
    """Return a column for each cycle in a state that is told apart."""
    if len(state.durations) == 1:
        return [(title, values[0])]
    return [(f"{title}, cycle {d}", values[min(d, len(values)) - 1]) for d in state.durations]


class _Sheets:
    def __init__(self, state: State, cohort: Cohort, trace: Trace, blocks: _Blocks) -> None:
        self._state, self._cohort, self._trace, self._blocks = state, cohort, trace, blocks

    def time(self) -> None:
        trace, add = self._trace, self._blocks.add
        add("length", "Length of the cycle", [("years", trace.lengths)])
        add("start", "Time at the cycle's start", [("start", trace.times[:-1])])
        add("time", "Time at the cycle's end", [("years", trace.times)], from_cycle=0)
        if has_ages(self._cohort):
            add("age at start", "Age at the cycle's start", [("age", trace.ages[:-1])])
            add("age", "Age at the cycle's end", [("age", trace.ages)], from_cycle=0)
        if self._cohort.horizon:
            add("counts", "Whether the cycle counts", [("horizon", trace.counts)])
        captions = self._state.model.captions
        values = [
            (captions.parameter(name).with_name, trace.shown(Name(name), date, duration))
            for name, date, duration in self._cohort.readings
        ]
        add("values", "Value", values, max([1.0, *(largest(column) for _, column in values)]))

    def probabilities(self) -> None:
        trace, cohort, add = self._trace, self._cohort, self._blocks.add
        rates, all_rates, moves, staying, gaps = [], [], [], [], []
        for name, state in cohort.states.items():
            for move, probability in trace.probabilities(name).items():
                moves += _by_duration(move.label, state, probability)
                if move.is_rate:
                    rates += _by_duration(move.label, state, trace.typed(move))
                if move.is_stay:
                    gaps += _by_duration(move.label, state, trace.gap_in_staying(move))
            staying += _by_duration(state.label, state, trace.staying(name))
            if typed := [trace.typed(move) for move in cohort.moves_from(name) if move.is_rate]:
                all_rates += _by_duration(state.label, state, reduce(np.add, typed))
        add("stay gaps", "Gap in the probability of staying", gaps, 1.0)
        add("rates", "Rate", rates, 1.0)
        add("all rates", "Sum of the rates", all_rates, 1.0)
        add("moves", "Probability", moves, 1.0)
        add("staying", "Probability of staying", staying, 1.0)
        outside = [(check.name, trace.outside(check)) for check in ranges(self._state)]
        add("outside", "Distance outside a valid range", outside, 1.0)
        furthest = [(header, column.max(axis=0)) for header, column in outside]
        self._blocks.add_for_all_cycles("furthest", "Distance outside a valid range", furthest, 1.0)

    def people(self) -> None:
        trace, states, add = self._trace, self._cohort.states.values(), self._blocks.add
        shares = [(state.label, trace.people(state.name)) for state in states]
        size = self._state.sizes.in_a_state
        add("states", "Share in the state", shares, size, from_cycle=0)
        tunnels = [state for state in states if len(state.durations) > 1]
        parts = [part for s in tunnels for part in _by_duration(s.label, s, trace.by_duration(s.name))]
        add("tunnels", "Share in the state", parts, size, from_cycle=0)
        add("everyone", "Share in all states", [("all states", trace.everyone)], size, from_cycle=0)
        years = [(state.label, trace.years_in(state.name)) for state in states]
        add("years", "Years in the state", years, size * largest(trace.times))
        sums = [(label, column.sum(axis=0)) for label, column in years]
        self._blocks.add_for_all_cycles("all years", "Years in the state", sums, size * largest(trace.times))
        off = trace.outside(PEOPLE_OFF)
        add("off", "Distance of all states from 1", [("distance", off)], size)
        self._blocks.add_for_all_cycles(
            "most off", "Distance of all states from 1", [("", off.max(axis=0))], size
        )

    def rewards(self) -> None:
        trace, cohort = self._trace, self._cohort
        if any(reward.kind == "yld" for reward in cohort.rewards):
            self._blocks.add(
                "age weight", "Age weight", [("age weight", trace.age_weights)], 1.0, from_cycle=0
            )
        years = [(header, trace.amount(reward, date)) for header, reward, date in self._lost]
        self._blocks.add("years lost", "Years lost", years, YEARS_OF_A_LIFE)
        for rate, rewards in rewards_by_rate(self._state.model, cohort).items():
            self._valued(rewards, rate)

    @property
    def _lost(self) -> list[tuple[str, CohortReward, Date]]:
        return [
            (f"{reward.moves[0].label}, at the cycle's {date}", reward, date)
            for reward in self._cohort.rewards
            for date in self._cohort.dates()
            if reward.kind == "yll"
        ]

    def _valued(self, rewards: list[CohortReward], rate: float | None) -> None:
        trace, add, at = self._trace, self._blocks.add, at_rate(rate)
        discount = [(f"discount factor{at}", trace.discount(False, rate))]
        if rate is None and COST_DISCOUNT_RATE in self._state.model.discount_rates:
            discount.append(("discount factor of costs", trace.discount(is_cost=True)))
        add(f"discount{at}", f"Discount factor{at}", discount, from_cycle=0)
        valued = [(header, trace.valued_years(reward, date, rate)) for header, reward, date in self._lost]
        add(f"valued years{at}", f"Valued years lost{at}", valued, YEARS_OF_A_LIFE)
        sizes = np.array([self._state.sizes.per_person(trace, reward) for reward in rewards])
        given = [(reward.label + at, trace.in_each_cycle(reward, rate)) for reward in rewards]
        add(f"rewards{at}", "For each person", given, sizes)
        totals = [(reward.label + at, trace.total(reward, rate)) for reward in rewards]
        self._blocks.add_for_all_cycles(f"totals{at}", "For each person, in all cycles", totals, sizes)
