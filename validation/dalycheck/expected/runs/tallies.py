"""Expected cells in the further columns of Runs, and their certain sums.

A tally's value in a draw comes from the whole tree. Only its pieces and certain sums follow the plan.
"""

from functools import reduce

import numpy as np

from dalycheck.expected.block import numbered
from dalycheck.expected.calculations.measures import labels, or_no_value, rounding_size, weights_by_stratum
from dalycheck.expected.state import Runs, State
from dalycheck.reference.burden.measures import Measured, Standardisation
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalylayout.plans.interval_plan import IntervalPlan, measure_name
from dalylayout.plans.run_plan import DRAWS, Product
from dalymodel.definition.expressions import show
from dalymodel.definition.measures import Measure
from dalymodel.definition.settings import SCENARIO


def take(runs: Evaluation, plan: IntervalPlan, point: Evaluation, with_helpers: bool) -> Runs:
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
            weights = weights_by_stratum(point, tally.rate, tally.by).reshape(point.shape)
            for index, piece in enumerate(pieces):
                burden = sum(by_stratum(runs, product) for product in piece)
                taken[tally, index] = _flat(runs.summed(burden * weights, tally.by))
    if with_helpers:
        for step in plan.steps:
            taken[step] = runs.at(runs.value(step), plan.runs.strata_groups.of(step).first)
    return taken


def _flat(values: Array) -> Array:
    return values.reshape(len(values), -1)


def by_stratum(runs: Evaluation, product: Product) -> Array:
    """Return a product of the run plan in each stratum."""
    factors = filter(None, (product.certain, product.grouped, *product.scalars))
    return product.sign * reduce(np.multiply, map(runs.value, factors))


def expect(state: State) -> None:
    plan = state.setup.intervals
    if plan is None:
        return
    taken, is_live = state.runs[DRAWS], DRAWS not in state.setup.stored_runs
    rows, numbers = numbered("draw", state.model.settings.draws)

    def add(key: str, title: str, values: Array, by: tuple[str, ...], scale: float) -> None:
        columns = labels(state.model, by)
        headers = [f"{title}: {label}".removesuffix(": ") for label in columns]
        state.add(f"draws/{key}", title, values, rows, columns, scale, row_labels=numbers, headers=headers)

    for tally, pieces in plan.tallies.items():
        name, scale = measure_name(tally), rounding_size(state, tally)
        add(f"tally/{name}", name, taken["tally", tally], tally.by, scale)
        if is_live and len(pieces) > 1:
            for index in range(len(pieces)):
                title = f"{name}, part {index + 1}"
                add(f"tally piece/{title}", title, taken[tally, index], tally.by, scale)
    for measure in plan.quotients:
        name, scale = measure_name(measure), rounding_size(state, measure)
        add(f"quotient/{name}", name, or_no_value(state, draws(state, measure)), measure.by, scale)
        if state.model.settings.rates[measure.rate].standard:
            standardisation = Standardisation(state.point, measure.rate, measure.by)
            terms = np.where(np.isnan(standardisation.shares), 0.0, _terms(state, measure))
            by = standardisation.dimensions
            add(f"bands/{name}", f"Part of {name}", or_no_value(state, _flat(terms)), by, scale)
    if is_live:
        for step in plan.steps:
            groups, scale = plan.runs.labels(step), state.sizes.of(step)
            state.add(
                f"draws/step/{show(step)}", show(step), taken[step], rows, groups, scale, row_labels=numbers
            )
        _certain_sums(state, plan)


def _terms(state: State, quotient: Measure) -> Array:
    """Return what each band adds to a rate in each draw, from the tallies as Runs holds them."""
    assert state.setup.intervals
    shape = state.model.settings.draws, len(state.setup.scenarios), -1
    dalys, people = (state.runs[DRAWS][side].reshape(shape) for side in state.setup.intervals.sides(quotient))
    return Standardisation(state.point, quotient.rate, quotient.by).terms(dalys, people)


def draws(state: State, measure: Measure) -> Array:
    """Return a measure in every draw, as (draws, values). NaN where there is nobody to divide by."""
    plan, taken = state.setup.intervals, state.runs[DRAWS]
    assert plan
    if DRAWS not in state.setup.stored_runs:
        return taken[measure]
    # Stored runs are of the inputs as built, and all else follows today's inputs.
    if plan.is_quotient(measure):
        return _flat(_terms(state, measure).sum(axis=-1))
    estimate = state.measured.of(measure).ravel()
    if not plan.runs.moves(measure.subject):
        return np.tile(estimate, (state.model.settings.draws, 1))
    if plan.is_multiple(measure):
        weights = Standardisation(state.point, measure.rate, measure.by).weights().ravel()
        stored = taken[Measure(measure.subject, measure.by)] * weights
    else:
        stored = taken["tally", measure]
    return np.where(np.isnan(estimate), np.nan, stored)


def _certain_sums(state: State, plan: IntervalPlan) -> None:
    point, groups = state.point, plan.runs.strata_groups
    for number, part in enumerate(plan.certain_sums, 1):
        values, scale = point.value(part.certain), state.sizes.of(part.certain)
        state.add_by_stratum(f"factor/{show(part.certain)}", show(part.certain), values, scale, header="")
        grouping = groups.of(part.grouped) if part.grouped else groups.of()
        weights, rows = weights_by_stratum(point, part.rate, part.by), labels(state.model, part.by)
        if part.rate:
            key = f"factor weight/{' and '.join(part.by)}/{part.rate}"
            state.add_by_stratum(key, f"Weight: {part.rate}", weights.reshape(point.shape), 0.0)
        sums = np.zeros((len(rows), grouping.count))
        position = state.model.strata.level(SCENARIO, *part.by), grouping.group
        np.add.at(sums, position, point.by_stratum(values)[0] * weights)
        columns = plan.runs.labels(part.grouped) if part.grouped else [""]
        title = f"Sum of {show(part.certain)}"
        state.add(f"draws/tally certain/{number}", title, sums, rows, columns, scale * np.abs(weights).max())
        if not part.grouped:
            state.add_copy(f"draws/tally certain/{number}")
