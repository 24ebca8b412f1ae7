"""Expected cells on Cohort, and in the columns that Workings takes from the traces."""

import itertools

import numpy as np

from dalycheck.expected.block import numbered
from dalycheck.expected.cohort import trace
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import of_fraction
from dalycheck.reference.functions import Numbers
from dalylayout.plans.trace_plan import at_rate, per_person_key, rewards_by_rate
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.cohort import PEOPLE_OFF, Cohort, Entry


def expect(state: State) -> None:
    if cohort := state.model.cohort:
        expect_steps(state, cohort)
        _at_the_end(state, cohort)
        _traces(state)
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
    for check in (*trace.ranges(state), PEOPLE_OFF):
        title = f"Distance outside a valid range: {check.name}"
        state.add_by_stratum(f"cohort/{check.name}", title, point.value(check), sizes.in_a_state, check.name)


def _entering(state: State, entry: Entry) -> Numbers:
    return sum(state.point.people[name] for name in entry.nodes)


def _size(state: State) -> float:
    return state.sizes.in_a_state * max(state.sizes.people.values())


def _at_the_end(state: State, cohort: Cohort) -> None:
    entered = sum(_entering(state, entry) for entry in cohort.entries)
    left = sum(_entering(state, entry) * state.point.trace(entry).remaining for entry in cohort.entries)
    state.add_by_stratum("cohort/entered", "People who enter", entered, _size(state))
    state.add_by_stratum("cohort/left", "Still in a state with rewards", left, _size(state))
    [everyone], [remaining] = state.by_level(entered), state.by_level(left)
    scenarios, sums = state.setup.scenarios, np.column_stack([everyone, remaining])
    state.add("cohort/at the end", "People", sums, scenarios, ["enter", "still"], _size(state))
    shares = np.where(np.abs(everyone) < TOLERANCE, 0, remaining / everyone)
    scale = of_fraction(_size(state), everyone)[:, None]
    state.add("cohort/share at the end", "Still there", shares, scenarios, ["share"], scale, shares=["share"])


def _traces(state: State) -> None:
    point, is_chosen = state.point, state.model.strata.level("scenario") == state.scenario
    people, shares = [], []
    for planned in state.setup.traces:
        [entering] = point.by_stratum(_entering(state, planned.entry))
        people.append(entering[is_chosen & (planned.grouping.group == planned.group)].sum())
        shares.append(point.at(point.trace(planned.entry).remaining, [planned.stratum])[0, 0])
    labels = [planned.label for planned in state.setup.traces]
    state.add("cohort/entering", "People who enter", people, labels, ["people"], _size(state))
    size = state.sizes.in_a_state
    state.add("cohort/share left", "Share at the end", shares, labels, ["still"], size, shares=["still"])


def _people(state: State, cohort: Cohort) -> None:
    point, rows = state.point, numbered("cycle", cohort.cycles + 1, 0)
    people = np.zeros((cohort.cycles + 1, len(cohort.states)))
    for entry in cohort.entries:
        for index, name in enumerate(cohort.states):
            in_state = point.trace(entry).people(name) * _entering(state, entry)
            by_stratum = np.broadcast_to(in_state, (len(in_state), *point.shape))
            people[:, index] += by_stratum.reshape(len(in_state), len(state.setup.scenarios), -1)[
                :, state.scenario
            ].sum(axis=1)
    state.add("cohort/time", "Time", point.trace(cohort.entries[0]).times, rows, ["years"])
    labels = [health_state.label for health_state in cohort.states.values()]
    state.add("cohort/in states", "People in the state", people, rows, labels, _size(state))
