"""What is wrong in a cohort, with the state, the cycle and the stratum."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dalybase.errors import Place, listing
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Numbers, Truths, ValueOf
from dalycheck.reference.uncertainty.distributions import percent_hint
from dalymodel.definition.checks import TOLERANCE, ranged_by_cycle
from dalymodel.definition.cohort import Cohort, Entry, HealthState
from dalymodel.definition.expressions import (
    LOOKUP,
    Call,
    Expression,
    Input,
    Name,
    names,
    walk,
)

Problem = tuple[Place, str]
UNDEFINED = (
    "Look for a division by 0, the logarithm of 0 or less, 0^0, a huge number, or an age below a life "
    "table's first."
)


def below_first_row(point: Evaluation, value: Expression, value_of: ValueOf) -> str:
    """Return advice if a lookup in an expression is read below its first row. `value_of` gives one number."""
    for part in walk(value):
        match part:
            case Call(function, (Name() as rows, x)) if function == LOOKUP:
                series = point.model.lookups[rows.name][int(value_of(rows)) - 1]
                first = point.inputs[series.xs[0]]
                if value_of(x) < first - TOLERANCE:
                    return (
                        f"The {series.name} is read at {value_of(x):z.10g}, but its first row is from "
                        f"{first:z.10g}. Give the lookup a row that starts lower."
                    )
    return ""


@dataclass(frozen=True)
class Case:
    """One cycle of one trace, for people with some cycles in their state."""

    point: Evaluation
    entry: Entry
    duration: int  # each of these counts from 0
    cycle: int
    stratum: int

    def of(self, values: Numbers) -> float:
        """Return this case's number from any array of the trace."""
        array = np.reshape(values, (1,) * (2 + len(self.point.shape) - np.ndim(values)) + np.shape(values))
        in_cycle = array[min(self.duration, len(array) - 1), min(self.cycle, array.shape[1] - 1)]
        return float(self.point.at(in_cycle, [self.stratum])[0, 0])

    def words(self, state: HealthState | None = None) -> str:
        model = self.point.model
        assert model.cohort
        text = f"in cycle {self.cycle + 1}"
        if state and state.tunnel:
            text += f", with cycles_in_state() at {self.duration + 1}"
        read = [*model.cohort.trace_reads(self.entry), *(r.amount.value for r in model.cohort.rewards)]
        stratum = model.strata.describe(self.stratum, frozenset().union(*map(model.varies_by, read)))
        text += f", for {stratum}" if stratum else ""
        return text + (f", after '{self.entry.name}'" if len(model.cohort.entries) > 1 else "")

    def parts(self, value_of: ValueOf, *values: Expression) -> str:
        read = dict.fromkeys(name for value in values for name in names(value))
        shown = [name for name in read if self.point.model.quantities[name].section == "parameter"]
        numbers = [f"{name} is {self.of(value_of(Name(name))):zg}" for name in shown]
        return f" (there, {listing(numbers, 6)})" if numbers else ""


def first_case(point: Evaluation, entry: Entry, failing: Truths) -> Case | None:
    """Return the earliest cycle in which something fails."""
    if not np.any(failing):
        return None
    by_duration = np.reshape(failing, (1,) * (2 + len(point.shape) - np.ndim(failing)) + np.shape(failing))
    cycle = int(np.argmax(np.swapaxes(by_duration, 0, 1).reshape(by_duration.shape[1], -1).any(axis=1)))
    duration = next(index for index, flags in enumerate(by_duration) if flags[cycle].any())
    stratum = int(np.argmax(point.by_stratum(by_duration[duration, cycle])))
    return Case(point, entry, duration, cycle, stratum)


@np.errstate(all="ignore")
def problems(point: Evaluation, cohort: Cohort) -> list[Problem]:
    """Return the errors of the first kind that there is, as later kinds may only follow from them."""
    for kind in (_lengths, _undefined_quantities, _moves, _amounts):
        found = [problem for entry in cohort.entries for problem in kind(point, cohort, entry)]
        if found:
            return found
    return []


def _undefined(case: Case, subject: str, value: Expression, value_of: ValueOf, where: str) -> str:
    advice = below_first_row(case.point, value, lambda part: case.of(value_of(part))) or UNDEFINED
    return f"{subject} cannot be calculated {where}{case.parts(value_of, value)}. {advice}"


def _lengths(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Problem]:
    lengths = point.trace(entry).lengths
    if case := first_case(point, entry, ~(lengths > 0)):
        length = case.of(lengths)
        what = "has a length that cannot be calculated" if np.isnan(length) else f"is {length:zg} years long"
        yield cohort.cycle_length.place, f"cycle {case.cycle + 1} {what}. Give every cycle a length above 0."


def _undefined_quantities(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Problem]:
    trace = point.trace(entry)
    for name, date, duration in cohort.readings:
        if case := first_case(point, entry, np.isnan(trace.shown(Name(name), date, duration))):
            quantity = point.model.quantities[name]
            rule = quantity.rules[int(point.at(point.winners(quantity), [case.stratum])[0, 0])]
            case = Case(point, entry, max(0, duration - 1), case.cycle, case.stratum)
            value_of = trace.at(date, max(1, duration))
            yield rule.place, _undefined(case, name, rule.value, value_of, case.words())
            return


def _moves(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Problem]:
    for state in cohort.states.values():
        yield from list(_single_moves(point, cohort, entry, state)) or _sums(point, entry, state)


def _single_moves(point: Evaluation, cohort: Cohort, entry: Entry, state: HealthState) -> Iterator[Problem]:
    trace = point.trace(entry)
    value_of = trace.at("start", len(state.durations))
    for move in cohort.moves_from(state.name):
        typed = trace.typed(move)
        subject = f"the {'rate' if move.is_rate else 'probability'} from '{move.source}' to '{move.target}'"
        highest = np.inf if move.is_rate else 1
        if case := first_case(point, entry, np.isnan(typed)):
            yield move.place, _undefined(case, subject, move.value, value_of, case.words(state))
        elif case := first_case(point, entry, (typed < -TOLERANCE) | (typed > highest + TOLERANCE)):
            value, parts = case.of(typed), case.parts(value_of, move.value)
            rule = "a rate cannot be negative." if move.is_rate else "a probability lies between 0 and 1."
            if value > 1:
                rule += percent_hint(value) if isinstance(move.value, Input) else ""
                rule += " If it is a rate, put it in the column rate, or use to_probability(rate, years)."
            else:
                rule += " Correct it."
            yield move.place, f"{subject} is {value:z.10g} {case.words(state)}{parts}, but {rule}"


def _sums(point: Evaluation, entry: Entry, state: HealthState) -> Iterator[Problem]:
    trace = point.trace(entry)
    given, staying = trace.probabilities(state.name), trace.staying(state.name)
    gaps = [trace.gap_in_staying(move) for move in given if move.is_stay]
    if case := first_case(point, entry, staying < -TOLERANCE):
        moves = [move for move in given if not move.is_stay]
        advice = "which is over 1. Lower them, or give them as rates, which compete and cannot pass 1."
    elif case := first_case(point, entry, sum(gaps, np.zeros(1)) > TOLERANCE):
        moves = list(given)
        advice = "and not to 1. Correct them, or delete the row for staying: whoever makes no move stays."
    else:
        return
    numbers = {move: case.of(given[move]) for move in moves}
    each = listing((f"{number:z.6g} to '{move.target}'" for move, number in numbers.items() if number), 6)
    total = sum(numbers.values())
    cause = f"the probabilities out of '{state.name}' add up to {total:z.10g} {case.words(state)} ({each}),"
    yield moves[-1].place, f"{cause} {advice}"


def _amounts(point: Evaluation, cohort: Cohort, entry: Entry) -> Iterator[Problem]:
    trace, ranged = point.trace(entry), ranged_by_cycle(point.model)
    for reward in cohort.rewards:
        role, value, place = reward.amount
        subject = f"{role.key} of '{reward.state or reward.moves[0].label}'"
        low, high = -np.inf if role.low is None else role.low, np.inf if role.high is None else role.high
        for date in cohort.dates(reward):
            amount, value_of = trace.amount(reward, date), trace.at(date)
            is_outside = (amount < low - TOLERANCE) | (amount > high + TOLERANCE)
            if case := first_case(point, entry, np.isnan(amount)):
                yield place, _undefined(case, subject, value, value_of, case.words())
            elif reward in ranged and (case := first_case(point, entry, is_outside)):
                found = f"{subject} is {case.of(amount):z.10g} {case.words()}{case.parts(value_of, value)}"
                rule = "cannot be above 1" if case.of(amount) > high else "cannot be negative"
                yield place, f"{found}, but {role.what} {rule}. Correct it."
