"""Expected cells on Cohort, and in the columns that Workings takes from the traces."""

import itertools
from collections.abc import Callable
from functools import partial
from operator import attrgetter

import numpy as np

from dalycheck.expected.block import numbered
from dalycheck.expected.cohort import trace
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import largest, of_fraction
from dalycheck.reference.burden.cohort import Trace
from dalycheck.reference.functions import Array, Numbers
from dalylayout.plans.trace_plan import at_rate, per_person_key, rewards_by_rate
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.cohort import HORIZON_OUTSIDE, PEOPLE_OFF, Cohort


def expect(state: State) -> None:
    if cohort := state.model.cohort:
        expect_steps(state, cohort)
        _at_the_end(state, cohort)
        _traces(state, cohort)
        _people(state, cohort)


def expect_steps(state: State, cohort: Cohort) -> None:
    """Expect the traces, and what Workings reads of them."""
    trace.expect(state, cohort)
    point, sizes = state.point, state.sizes
    for rate, rewards in rewards_by_rate(state.model, cohort).items():
        for entry, reward in itertools.product(cohort.entries, rewards):
            title, of_entry = f"Per person: {reward.label}{at_rate(rate)}", point.trace(entry)
            size = sizes.per_person(of_entry, reward)
            state.add_by_stratum(
                per_person_key(entry, reward, rate), title, of_entry.total(reward, rate), size
            )
    for check in (*trace.ranges(state), PEOPLE_OFF, *([HORIZON_OUTSIDE] if cohort.horizon else [])):
        title = f"Distance outside a valid range: {check.name}"
        state.add_by_stratum(f"cohort/{check.name}", title, point.value(check), sizes.in_a_state, check.name)


def _size(state: State) -> float:
    return state.sizes.in_a_state * max(state.sizes.people.values())


def _at_the_end(state: State, cohort: Cohort) -> None:
    def for_everyone(per_person: Callable[[Trace], Numbers]) -> Array:
        """Return a sum over all who enter, by scenario."""
        parts = (
            state.point.entering(entry) * per_person(state.point.trace(entry)) for entry in cohort.entries
        )
        sums: Array = state.by_level(sum(parts))[0]
        return sums

    def mean(per_person: Callable[[Trace], Numbers]) -> Array:
        return np.where(np.abs(everyone) < TOLERANCE, 0, for_everyone(per_person) / everyone)

    scenarios, everyone = state.setup.scenarios, for_everyone(lambda _: 1.0)
    sums = np.column_stack([everyone, for_everyone(attrgetter("remaining"))])
    state.add("cohort/at the end", "People", sums, scenarios, ["enter", "still"], _size(state))
    shares, scale = mean(attrgetter("remaining")), of_fraction(_size(state), everyone)[:, None]
    state.add("cohort/share at the end", "Still there", shares, scenarios, ["share"], scale, shares=["share"])
    years = np.column_stack([mean(partial(_years, name)) for name in cohort.states])
    scale = scale * _longest(state)
    state.add("cohort/years", "Years in the state", years, scenarios, _labels(cohort), scale, heading="years")


def _years(name: str, of_entry: Trace) -> Array:
    years: Array = of_entry.years_in(name).sum(axis=0)
    return years


def _longest(state: State) -> float:
    return largest(state.point.trace(state.setup.traces[0].entry).times)


def _labels(cohort: Cohort) -> list[str]:
    return [health_state.label for health_state in cohort.states.values()]


def _traces(state: State, cohort: Cohort) -> None:
    point, scenarios, size = state.point, state.setup.scenarios, state.sizes.in_a_state
    people, shares, years = [], [], []
    for entry in cohort.entries:
        [entering], of_entry = point.by_stratum(point.entering(entry)), point.trace(entry)
        [remaining] = point.by_stratum(of_entry.remaining)
        in_states = np.vstack([point.by_stratum(_years(name, of_entry)) for name in cohort.states])
        for planned in state.setup.traces:
            if planned.entry == entry:
                own = np.where(planned.grouping.group == planned.group, entering, 0)
                people.append(own.reshape(len(scenarios), -1).sum(axis=1))
                shares.append(remaining[planned.stratum])
                years.append(in_states[:, planned.stratum])
    labels, by_scenario = [planned.label for planned in state.setup.traces], np.array(people)
    state.add("cohort/entering", "People who enter", by_scenario, labels, scenarios, _size(state))
    state.add(
        "cohort/chosen", "People who enter", by_scenario[:, state.scenario], labels, ["chosen"], _size(state)
    )
    state.add("cohort/share left", "Share at the end", shares, labels, ["still"], size, shares=["still"])
    state.add(
        "cohort/years by trace", "Years", np.array(years), labels, _labels(cohort), size * _longest(state)
    )


def _people(state: State, cohort: Cohort) -> None:
    point, rows = state.point, numbered("cycle", cohort.cycles + 1, 0)
    people = np.zeros((cohort.cycles + 1, len(cohort.states)))
    for entry in cohort.entries:
        for index, name in enumerate(cohort.states):
            in_state = point.trace(entry).people(name) * point.entering(entry)
            by_stratum = np.broadcast_to(in_state, (len(in_state), *point.shape))
            people[:, index] += by_stratum.reshape(len(in_state), len(state.setup.scenarios), -1)[
                :, state.scenario
            ].sum(axis=1)
    first = point.trace(cohort.entries[0])
    times = first.times.ravel()
    counted = first.cycles_counted.max()
    state.add("cohort/time", "Time", times[np.minimum(np.arange(len(times)), counted)], rows, ["years"])
    state.add("cohort/in states", "People in the state", people, rows, _labels(cohort), _size(state))
