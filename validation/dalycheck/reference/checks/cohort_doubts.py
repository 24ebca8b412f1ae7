"""What is allowed in a cohort, but is more often a slip than meant."""

import re
from collections.abc import Iterator

import numpy as np

from dalybase.errors import Note
from dalycheck.reference.burden.cohort import Trace
from dalycheck.reference.burden.rows import parts_behind
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.checks.cohort_checks import first_case
from dalycheck.reference.checks.plausibility import is_past_the_end
from dalycheck.reference.functions import YEARS_IN, Array
from dalymodel.advice.units import stated_units
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.cohort import Cohort, Entry, Move
from dalymodel.definition.doubts import ages_read
from dalymodel.definition.expressions import (
    COMPARISONS,
    CYCLES_IN_STATE,
    LOOKUP,
    Call,
)

_FEW = 0.001  # of those who enter: too few to raise a doubt
_PAST_A_TUNNEL = 120  # cycles for which a comparison is tried
_DEAD = re.compile(r"^(?!.*surviv).*(?<![a-z])(dead|death|died|deceased)(?![a-z])")
_NO_MULTIPLE = r"(?<![-\w])(?<!\d )(?<!bi )(?<!semi )(?<!half )(?<!twice )"  # as in 6-monthly
_PERIODS = {  # as a unit names them
    period: re.compile(rf"(\b(per|a|each) |/ ?){period}\b|{_NO_MULTIPLE}({adjective})\b")
    for period, adjective in (
        ("year", "yearly|annual"),
        ("month", "monthly"),
        ("week", "weekly"),
        ("day", "daily"),
        ("cycle", "per-cycle"),
    )
}


@np.errstate(all="ignore")
def doubts(point: Evaluation, cohort: Cohort) -> list[Note]:
    found: dict[str, Note] = {}
    for entry in cohort.entries:
        for kind in (
            _moving_twice,
            _moves_for_another_period,
            _amounts_for_another_period,
            _past_a_tunnel,
            _after_death,
            _past_a_life_table,
        ):
            for note in kind(point, cohort, entry):
                found.setdefault(note.key, note)
    return list(found.values())


def _leaving(trace: Trace, state: str) -> Array:
    """Return the chance that a newcomer leaves within a cycle, unless the state is meant to last just one."""
    leaving: Array = 1 - trace.staying(state)[0]
    is_by_rates = any(move.is_rate for move in trace.probabilities(state))
    return leaving if is_by_rates else np.where(leaving > 1 - TOLERANCE, 0.0, leaving)


def _moving_twice(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Note]:
    trace = point.trace(entry)
    for name, state in cohort.states.items():
        moves = {move: p for move, p in trace.probabilities(name).items() if not move.is_stay}
        twice = sum((p * _leaving(trace, move.target) for move, p in moves.items()), np.zeros(1))
        if case := first_case(point, entry, (twice > 0.5) & (trace.by_duration(name)[:, :-1] > _FEW)):
            text = (
                f"{case.of(twice):.0%} of the people in '{name}' would move twice {case.words(state)}, but "
                "nobody moves more than once in a cycle, so they stay too long. Use shorter cycles."
            )
            yield Note(cohort.cycle_length.place, text, f"long cycle: {name}")


def _period(unit: str) -> str:
    return next((period for period, words in _PERIODS.items() if words.search(unit)), "")


def _in_years(period: str) -> str:
    return {"year": "1", "cycle": "the cycle's length in years"}.get(period, f"{period}s(1)")


def _as_rate(name: str, unit: str, move: Move) -> str:
    """Return how to write a parameter as a rate for a year, going by its unit or else by its column."""
    years = _in_years(_period(unit))
    if re.search("rate|hazard", unit) or (move.is_rate and not re.search("prob|risk", unit)):
        return f"Under rate, write {name}{'' if years == '1' else f' / {years}'}."
    return f"Under rate, write to_rate({name}, {years})."


def _amounts_for_another_period(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Note]:
    model, has_yearly_cycles = point.model, np.allclose(point.trace(entry).lengths, 1)
    for reward in cohort.rewards:
        for name, unit in stated_units(model, reward.amount.value) if reward.state else ():
            period = _period(unit)
            if period not in ("", "year") and not (period == "cycle" and has_yearly_cycles):
                text = f"{name} is for a {period}, but a state's amounts are for a year."
                text += f" Divide it by {_in_years(period)}."
                yield Note(reward.amount.place, text, f"period: {name}")


def _moves_for_another_period(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Note]:
    """A rate is for a year, and a probability for a cycle. Published ones are often for something else."""
    trace = point.trace(entry)
    lengths = trace.lengths.ravel()[: trace.cycles_counted.max()]
    for move in cohort.moves:
        for name, unit in stated_units(point.model, move.value):
            period = _period(unit)
            years = lengths if period == "cycle" else YEARS_IN.get(f"{period}s")
            if years is not None and not np.allclose(1 if move.is_rate else lengths, years, rtol=0.02):
                taken = "a rate for a year" if move.is_rate else "a probability for a cycle of another length"
                text = f"{name} is for a {period}, but is taken as {taken} here. {_as_rate(name, unit, move)}"
                yield Note(move.place, text, f"period: {name}")
        is_fixed = not move.is_rate and not point.model.clocks_of(move.value) - {CYCLES_IN_STATE}
        is_chance = np.any((trace.typed(move) > 0) & (trace.typed(move) < 1))
        if is_fixed and is_chance and not np.allclose(lengths, lengths[:1], rtol=0.15):  # as months differ
            text = (
                f"the moves out of '{move.source}' have the same probability in cycles of different lengths. "
                "Give them as rates for a year, which suit any length."
            )
            yield Note(move.place, text, f"period: {move.source}")


def _past_a_tunnel(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Note]:
    for move in cohort.moves:
        tunnel = cohort.states[move.source].tunnel
        if 0 < tunnel < cohort.cycles and _changes_later(point, entry, move, tunnel):
            text = (
                f"a comparison or lookup would change after cycle {tunnel} in '{move.source}', but never "
                f"does, as cycles_in_state() stops at the state's tunnel of {tunnel}. Lengthen the tunnel."
            )
            yield Note(move.place, text, f"short tunnel: {move.source}")


def _changes_later(point: Evaluation, entry: Entry, move: Move, tunnel: int) -> bool:
    for part in parts_behind(point.model, move.value):
        has_steps = isinstance(part, Call) and part.function in (*COMPARISONS, LOOKUP)
        if has_steps and point.model.clocks_of(part) == {CYCLES_IN_STATE}:
            holds = point.trace(entry).by_time_in_state(part, tunnel + _PAST_A_TUNNEL)
            if np.any(np.abs(holds[tunnel:] - holds[tunnel - 1]) > 0):
                return True
    return False


def _after_death(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Note]:
    fatal = {move.target for reward in cohort.rewards if reward.kind == "yll" for move in reward.moves}
    for reward in cohort.rewards:
        state = cohort.states.get(reward.state)
        if state and all(move.is_stay for move in cohort.moves_from(state.name)):
            is_death = state.name in fatal or _DEAD.search(f"{state.name} {state.label}".casefold())
            if is_death and np.any(point.trace(entry).amount(reward)):
                text = (
                    f"'{state.name}' seems to be death, but this counts for every year in it. What a death "
                    "gives belongs on the moves into it: years_lost, or a cost on their names."
                )
                yield Note(reward.amount.place, text, f"after death: {reward.name}")


def _past_a_life_table(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Note]:
    trace, model = point.trace(entry), point.model
    can_move = sum(trace.people(name)[:-1] for name in cohort.states if cohort.moves_from(name))
    for read in ages_read(model, by_cycle=True):
        ages = trace.shown(read.age, "start", 0)
        if case := first_case(point, entry, is_past_the_end(point, read, ages) & (can_move > _FEW)):
            last_age, years = (float(column[-1]) for column in point.points(read.table))
            text = (
                f"the life table '{read.table.name}' ends at age {last_age:g}, but is read at "
                f"{case.of(ages):.4g} {case.words()}, which is given the same life expectancy, {years:g}. "
                "Add rows for the higher ages."
            )
            yield Note(
                model.input_place(read.table.xs[-1]), text, f"cut short: {read.table.name}, in the cohort"
            )
