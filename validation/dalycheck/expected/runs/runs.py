"""Expected cells on One-way and Runs.

The results of a run come from the whole tree. Only the helper columns follow the workbook's run plan.
"""

from functools import partial, reduce

import numpy as np

from dalycheck.expected.block import numbered
from dalycheck.expected.runs import replay, tallies
from dalycheck.expected.runs.sheet import RunSheet, by_stratum, take_steps
from dalycheck.expected.state import SIDES, Runs, State, Typed
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty.batches import in_batches
from dalycheck.reference.uncertainty.runs import OneWay, draw, sample
from dalylayout.plans.run_plan import DRAWS, Limit, RunPlan


def expect(state: State, checks_only: bool) -> None:
    for kind in state.setup.plans:
        if kind == DRAWS or not checks_only:
            sheet = RunSheet(state, kind)
            state.runs[kind] = _evaluate(state, kind, checks_only) if sheet.is_live else _stored(state, kind)
            _distances(sheet)
            if not checks_only:
                _values(sheet)
                _sums(sheet)
                if state.model.outcomes:
                    _chosen_total(sheet)
                if sheet.can_be_replayed:
                    _fingerprint(sheet)
                    _row_above(RunSheet(state, kind, _in_base_case(state, kind)))
    if state.setup.layout.has_replay:
        replay.expect_state(state, checks_only)


def expect_replayed(state: State, kind: str, run: int) -> None:
    """Expect above stored runs the very numbers of one of them."""
    _row_above(RunSheet(state, kind, {what: runs[[run]] for what, runs in state.runs[kind].items()}))


def _stored(state: State, kind: str) -> Runs:
    setup = state.setup
    if kind not in setup.stored:
        of_runs = (
            state if state.inputs is setup.inputs_of_runs else State(setup, setup.inputs_of_runs, Typed())
        )
        numbers = np.arange(1.0, len(setup.run_rows[kind].names) + 1)
        setup.stored[kind] = _evaluate(of_runs, kind, checks_only=False) | {"picked": numbers}
    return setup.stored[kind]


def _in_base_case(state: State, kind: str) -> Runs:
    values = [state.distributions[row].value for row in state.setup.plans[kind].varied]
    return {"values": np.array([values]), "picked": np.zeros(1)} | _take(state, kind, False, state.point)


def _row_above(row: RunSheet) -> None:
    for expect_columns in (_distances, _values, _sums, _fingerprint):
        expect_columns(row)
    if row.kind == DRAWS and row.state.setup.intervals:
        tallies.expect_sums(row, row.state.setup.intervals)


def _fingerprint(sheet: RunSheet) -> None:
    scale = replay.fingerprint_scale(sheet.state)
    sheet.add("inputs", "Fingerprint", sheet.taken["inputs"], scale=scale)
    if sheet.state.model.settings.has_data_table:
        sheet.add("picked", "Run calculated", sheet.taken["picked"])
        sheet.add("inputs again", "Fingerprint", sheet.taken["inputs"], scale=scale)


def _distances(sheet: RunSheet) -> None:
    if sheet.plan.has_ranges:
        distances = sheet.taken["outside"]
        if not sheet.is_live:
            distances = distances.sum(axis=1, keepdims=True)
        parts = numbered("part", distances.shape[1]).names
        scale, title = replay.distance_scale(sheet.state), "Distance outside the valid range"
        sheet.add("outside", title, distances, parts, scale, ["outside"] * len(parts))


def _values(sheet: RunSheet) -> None:
    """Expect the parameters in each run and, on a live sheet, the steps before and after them."""
    model = sheet.state.model
    if sheet.is_live or (sheet.kind == DRAWS and sheet.state.setup.has_drawn_values):
        for row, values in zip(sheet.plan.varied, sheet.taken["values"].T, strict=True):
            sheet.add(f"value/{row.label}", row.label, values, headers=model.captions.with_names([row.label]))
    if not sheet.is_live:
        return
    if sheet.kind == DRAWS:
        _draws(sheet)
    else:
        varied = np.indices((len(model.bars), len(SIDES))).reshape(2, -1).T + 1
        sheet.add("driver", "What is varied", varied, ["parameter", "bound"], headers=["parameter", "lower"])
    sheet.add_steps(sheet.plan.steps)


def _draws(sheet: RunSheet) -> None:
    model = sheet.state.model
    sheet.add("driver", "Uniform number", sheet.state.uniforms, list(model.streams.values()))
    if correlated := [row.stream_label for row in model.correlated]:
        sheet.add("normal", "Normal score", sheet.taken["normal"], correlated)
        sheet.add("correlated", "Correlated uniform", sheet.taken["correlated"], correlated)
    if shares := [row.label for row in model.drawn if row.group]:
        sheet.add("gamma", "Gamma draw", sheet.taken["gamma"], shares)


def _sums(sheet: RunSheet) -> None:
    plan, sizes = sheet.plan, sheet.state.sizes
    # Only live formulas need the parts of a line.
    for result in map(plan.title, plan.results.values() if sheet.can_be_replayed else plan.sums):
        sheet.add_by_scenario(f"sum/{result}", result, sheet.taken["result", result], sizes.summed(result))
    for part, pieces in plan.parts.items():
        if len(pieces) > 1 and sheet.is_live:
            for index in range(len(pieces)):
                title, scale = f"{plan.title(part)}, part {index + 1}", sizes.summed(plan.title(part))
                sheet.add_by_scenario(f"piece/{title}", title, sheet.taken[part, index], scale)


def _chosen_total(sheet: RunSheet) -> None:
    state = sheet.state
    chosen = state.of_runs(sheet.kind, state.total)
    sheet.add("focus", "The chosen total", chosen[:, state.scenario], scale=state.scale)
    if sheet.kind == DRAWS and "comparator" in state.model.views:
        sheet.add("comparator", "The comparator's total", chosen[:, state.comparator], scale=state.scale)
        sheet.add("averted", "DALYs averted", state.averted.draws, state.setup.scenarios, state.scale)


def _evaluate(state: State, kind: str, checks_only: bool) -> Runs:
    """Run the whole tree for each row of a sheet of runs, and return what the sheet shows of that."""
    model, is_live = state.model, kind not in state.setup.stored_runs
    drawn: Runs = {}
    values: Array | OneWay
    if kind != DRAWS:
        values = OneWay(model, state.distributions)
        if is_live:
            drawn["values"] = values[:]
    elif is_live:
        drawn.update(vars(draw(state.point, state.distributions, state.uniforms)).items())
        values = drawn["values"]
    else:
        values = drawn["values"] = sample(state.point, state.distributions)
    varied = model.drawn if kind == DRAWS else model.uncertain
    return drawn | in_batches(state.point, varied, values, partial(_take, state, kind, checks_only))


def _take(state: State, kind: str, checks_only: bool, runs: Evaluation) -> Runs:
    sheet, plan = RunSheet(state, kind), state.setup.plans[kind]
    taken: Runs = {}
    if sheet.can_be_replayed:
        taken["inputs"] = np.full(runs.shape[0], state.setup.fingerprint(state.inputs))
        if plan.has_ranges:
            taken["outside"] = replay.distances(runs)
    elif plan.limits:
        distances = [sum(_distance_outside(runs, limit) for limit in column) for column in plan.limits]
        taken["outside"] = np.column_stack(distances)
    if not checks_only:
        taken |= _results(runs, plan)
        if sheet.is_live:
            taken |= _helpers(runs, plan)
        if kind == DRAWS and state.setup.intervals:
            taken |= tallies.take(runs, state.setup.intervals, state, with_helpers=sheet.is_live)
    return taken


def _results(runs: Evaluation, plan: RunPlan) -> Runs:
    economics = runs.model.economics
    names = runs.model.result_names + (economics.result_names if economics else [])
    results: Runs = {("result", name): runs.total(name) for name in names}
    for rewards in plan.sums:
        if ("result", plan.title(rewards)) not in results:  # it is a part of a line
            results["result", plan.title(rewards)] = runs.total_of(rewards)
    return results


def _helpers(runs: Evaluation, plan: RunPlan) -> Runs:
    helpers = take_steps(runs, plan, plan.steps)
    for part, pieces in plan.parts.items():
        if len(pieces) > 1:
            for index, piece in enumerate(pieces):
                sums = (runs.summed(by_stratum(runs, product))[..., 0] for product in piece)
                helpers[part, index] = sum(sums, np.zeros(1))
    return helpers


def _distance_outside(runs: Evaluation, limit: Limit) -> Array:
    """Return for each run how far a value lies outside its range, added over a group of strata."""
    if limit.value:
        value = runs.at(runs.value(limit.value), [limit.stratum])
    else:
        assert limit.grouping
        strata = np.flatnonzero(limit.grouping.group == limit.grouping.group[limit.stratum])
        value = np.zeros(1)
        for term in limit.terms:
            factors = [runs.at(runs.value(factor), [limit.stratum]) for factor in term.uncertain]
            factor = runs.where_people(runs.value(term.certain[0]))
            certain = np.broadcast_to(factor, runs.shape)[0].reshape(-1)[strata]
            value = value + reduce(np.multiply, factors, np.full((runs.shape[0], 1), term.sign)) * certain
    distances: Array = np.abs(value - np.clip(value, limit.low, limit.high)).sum(axis=1)
    return distances
