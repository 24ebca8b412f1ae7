"""Expected cells in the further columns of Runs, and their certain sums.

A tally's value in a draw comes from the whole tree. Only its pieces and certain sums follow the plan.
"""

import numpy as np

from dalycheck.expected.calculations.measures import labels, or_no_value, rounding_size, weights_by_stratum
from dalycheck.expected.runs import factors
from dalycheck.expected.runs.sheet import RunSheet, by_stratum, take_steps
from dalycheck.expected.state import Runs, State
from dalycheck.reference.burden.measures import Measured
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalylayout.plans.interval_plan import IntervalPlan, measure_name
from dalylayout.plans.run_plan import DRAWS
from dalymodel.definition.expressions import show
from dalymodel.definition.measures import Measure


def take(runs: Evaluation, plan: IntervalPlan, state: State, with_helpers: bool) -> Runs:
    """Return each measure and tally in some runs, as (runs, values)."""
    measured, taken = Measured(runs), Runs()
    multiplied = [
        Measure(measure.subject, measure.by) for measure in plan.measures if plan.is_multiple(measure)
    ]
    for measure in dict.fromkeys([*plan.measures, *multiplied, *plan.tallies]):
        taken[measure] = _flat(measured.of(measure))
    for tally, pieces in plan.tallies.items():
        # A band with nobody in it adds nothing here, and Results shows no number.
        taken["tally", tally] = (
            _flat(np.nansum(measured.terms(tally), axis=-1)) if tally.rate else taken[tally]
        )
        if with_helpers and len(pieces) > 1:
            weights = weights_by_stratum(state, tally.rate, tally.by)
            for index, piece in enumerate(pieces):
                burden = sum(by_stratum(runs, product) for product in piece)
                taken[tally, index] = _flat(runs.summed(burden * weights, tally.by))
    if with_helpers:
        taken |= take_steps(runs, plan.runs, plan.steps)
    return taken


def _flat(values: Array) -> Array:
    return values.reshape(len(values), -1)


def expect(state: State) -> None:
    plan = state.setup.intervals
    if plan is None:
        return
    sheet = RunSheet(state, DRAWS)
    expect_sums(sheet, plan)
    for measure in plan.quotients:
        _quotient(state, sheet, measure)
    if sheet.is_live:
        sheet.add_steps(plan.steps)
        _certain_sums(state, plan)


def expect_sums(sheet: RunSheet, plan: IntervalPlan) -> None:
    state = sheet.state
    for tally, pieces in plan.tallies.items():
        name, columns, scale = measure_name(tally), labels(state.model, tally.by), rounding_size(state, tally)
        sheet.add_titled(f"tally/{name}", name, sheet.taken["tally", tally], columns, scale)
        if sheet.is_live and len(pieces) > 1:
            for index in range(len(pieces)):
                title = f"{name}, part {index + 1}"
                sheet.add_titled(f"tally piece/{title}", title, sheet.taken[tally, index], columns, scale)


def _quotient(state: State, sheet: RunSheet, measure: Measure) -> None:
    name, scale = measure_name(measure), rounding_size(state, measure)
    rates = or_no_value(state, draws(state, measure))
    sheet.add_titled(f"quotient/{name}", name, rates, labels(state.model, measure.by), scale)
    if state.model.settings.rates[measure.rate].standard:
        standardisation = state.measured.standardisation(measure.rate, measure.by)
        terms = np.where(np.isnan(standardisation.shares), 0.0, _terms(state, measure))
        bands = labels(state.model, standardisation.dimensions)
        sheet.add_titled(f"bands/{name}", f"Part of {name}", or_no_value(state, _flat(terms)), bands, scale)


def _terms(state: State, quotient: Measure) -> Array:
    """Return what each band adds to a rate in each draw, from the tallies as Runs holds them."""
    assert state.setup.intervals
    shape = state.model.settings.draws, len(state.setup.scenarios), -1
    dalys, people = (state.runs[DRAWS][side].reshape(shape) for side in state.setup.intervals.sides(quotient))
    return state.measured.standardisation(quotient.rate, quotient.by).terms(dalys, people)


def draws(state: State, measure: Measure) -> Array:
    """Return a measure in every draw, as (draws, values). NaN where there is nobody to divide by."""
    plan, taken = state.setup.intervals, state.runs[DRAWS]
    assert plan
    if not state.has_older_runs(DRAWS):
        return taken[measure]
    # Stored runs are of the inputs as built, and all else follows today's inputs.
    if plan.is_quotient(measure):
        return _flat(_terms(state, measure).sum(axis=-1))
    estimate = state.measured.of(measure).ravel()
    if not plan.runs.moves(measure.subject):
        return np.tile(estimate, (state.model.settings.draws, 1))
    if plan.is_multiple(measure):
        weights = state.measured.standardisation(measure.rate, measure.by).weights().ravel()
        stored = taken[Measure(measure.subject, measure.by)] * weights
    else:
        stored = taken["tally", measure]
    return np.where(np.isnan(estimate), np.nan, stored)


def _certain_sums(state: State, plan: IntervalPlan) -> None:
    for number, part in enumerate(plan.certain_sums, 1):
        factors.expect_column(state, part.certain)
        weights = weights_by_stratum(state, part.rate, part.by)
        if part.rate:
            key = f"factor weight/{' and '.join(part.by)}/{part.rate}"
            state.add_by_stratum(key, f"Weight: {part.rate}", weights, 0.0)
        weighted = state.point.value(part.certain) * weights
        sums, columns = factors.by_group(state, plan.runs, weighted, part.grouped, part.by)
        key, scale = f"draws/tally certain/{number}", state.sizes.of(part.certain) * np.abs(weights).max()
        state.add(key, f"Sum of {show(part.certain)}", sums, labels(state.model, part.by), columns, scale)
        if not part.grouped:
            state.add_copy(key)
