"""Expected cells on One-way and Runs.

The results of a run come from the whole tree. Only the helper columns follow the workbook's run plan.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from dalycheck.expected.block import UNLABELLED, numbered
from dalycheck.expected.runs import tallies
from dalycheck.expected.state import Runs, State, Typed
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty.batches import in_batches
from dalycheck.reference.uncertainty.distributions import draw, one_way
from dalylayout.plans.run_plan import DRAWS, Limit, Product, RunPlan
from dalymodel.definition.expressions import show
from dalymodel.definition.model import Model

_SIDES = ("lower", "upper")


def expect(state: State, checks_only: bool) -> None:
    for kind in state.setup.plans:
        if kind == DRAWS or not checks_only:
            sheet = _Sheet(state, kind, checks_only)
            sheet.expect_distances()
            if not checks_only:
                sheet.expect_values()
                sheet.expect_results()


def run_labels(model: Model, kind: str) -> tuple[list[str], list[str]]:
    """Return each row of a sheet of runs in the words of a finding, and as the sheet labels it."""
    if kind == DRAWS:
        return numbered("draw", model.settings.draws)
    rows = [f"{bar.label} at its {side} bound" for bar in model.bars for side in _SIDES]
    bars = model.captions.with_names(bar.label for bar in model.bars)
    return rows, [f"{bar}, {side}" for bar in bars for side in _SIDES]


class _Sheet:
    def __init__(self, state: State, kind: str, checks_only: bool) -> None:
        setup = state.setup
        self.state, self.kind, self.plan = state, kind, setup.plans[kind]
        self.is_stored = kind in setup.stored_runs
        if not self.is_stored:
            self.taken = _evaluate(state, kind, checks_only)
        elif kind in setup.stored:
            self.taken = setup.stored[kind]
        else:
            self.taken = setup.stored[kind] = _evaluate(State(setup, setup.built, Typed()), kind, False)
        state.runs[kind] = self.taken
        self.rows, self.labels = run_labels(state.model, kind)

    def _add(
        self,
        key: str,
        title: str,
        values: Array,
        columns: Sequence[str] = UNLABELLED,
        scale: float = 0.0,
        headers: Sequence[str] | None = None,
    ) -> None:
        key = f"{self.kind}/{key}"
        self.state.add(key, title, values, self.rows, columns, scale, row_labels=self.labels, headers=headers)

    def expect_distances(self) -> None:
        if self.plan.limits:
            distances = self.taken["outside"]
            if self.is_stored:
                distances = distances.sum(axis=1, keepdims=True)
            parts, _ = numbered("part", distances.shape[1])
            scale, title = max(1.0, *self.state.sizes.people.values()), "Distance outside the valid range"
            self._add("outside", title, distances, parts, scale, ["outside"] * len(parts))

    def expect_values(self) -> None:
        """Expect the parameters in each run and, on a live sheet, the steps before and after them."""
        if self.kind == DRAWS or not self.is_stored:
            for row, values in zip(self.plan.varied, self.taken["values"].T, strict=True):
                headers = self.state.model.captions.with_names([row.label])
                self._add(f"value/{row.label}", row.label, values, headers=headers)
        if self.is_stored:
            return
        if self.kind == DRAWS:
            self._draws()
        else:
            varied = np.indices((len(self.state.model.bars), len(_SIDES))).reshape(2, -1).T + 1
            self._add(
                "driver", "What is varied", varied, ["parameter", "bound"], headers=["parameter", "lower"]
            )
        for step in self.plan.steps:
            groups, scale = self.plan.labels(step), self.state.sizes.of(step)
            self._add(f"step/{show(step)}", show(step), self.taken[step], groups, scale)

    def _draws(self) -> None:
        model = self.state.model
        self._add("driver", "Uniform number", self.state.uniforms, list(model.streams.values()))
        if correlated := [row.stream_label for row in model.correlated]:
            self._add("normal", "Normal score", self.taken["normal"], correlated)
            self._add("correlated", "Correlated uniform", self.taken["correlated"], correlated)
        if shares := [row.label for row in model.drawn if row.group]:
            self._add("gamma", "Gamma draw", self.taken["gamma"], shares)

    def expect_results(self) -> None:
        state, plan, scenarios = self.state, self.plan, self.state.setup.scenarios

        def by_scenario(key: str, result: str, values: Array, part: str = "") -> None:
            title = result + part
            headers = [f"{title}: {scenario}" if scenario else title for scenario in scenarios]
            self._add(f"{key}/{title}", title, values, scenarios, state.sizes.summed(result), headers)

        for rewards in plan.sums:
            by_scenario("sum", plan.title(rewards), self.taken["result", plan.title(rewards)])
        for part, pieces in plan.parts.items():
            if len(pieces) > 1 and not self.is_stored:
                for index in range(len(pieces)):
                    by_scenario("piece", plan.title(part), self.taken[part, index], f", part {index + 1}")
        if not state.model.outcomes:
            return
        chosen = state.of_runs(self.kind, state.total)
        self._add("focus", "The chosen total", chosen[:, state.scenario], scale=state.scale)
        if self.kind == DRAWS and "comparator" in state.model.views:
            self._add("comparator", "The comparator's total", chosen[:, state.comparator], scale=state.scale)
            self._add("averted", "DALYs averted", state.averted.draws, scenarios, state.scale)


def _evaluate(state: State, kind: str, checks_only: bool) -> Runs:
    """Run the whole tree for each row of a sheet of runs, and return what the sheet shows of that."""
    plan = state.setup.plans[kind]
    drawn: Runs = {}
    if kind == DRAWS:
        drawn.update(vars(draw(state.point, state.distributions, state.uniforms)).items())
    else:
        drawn["values"] = one_way(state.point, state.distributions)

    def take(runs: Evaluation) -> Runs:
        taken: Runs = {}
        if plan.limits:
            distances = [sum(_distance_outside(runs, limit) for limit in column) for column in plan.limits]
            taken["outside"] = np.column_stack(distances)
        if not checks_only:
            taken |= _results(runs, plan)
            is_live = kind not in state.setup.stored_runs
            if is_live:
                taken |= _helpers(runs, plan)
            if kind == DRAWS and state.setup.intervals:
                taken |= tallies.take(runs, state.setup.intervals, state.point, with_helpers=is_live)
        return taken

    varied = state.model.drawn if kind == DRAWS else state.model.uncertain
    return drawn | in_batches(state.point, varied, drawn["values"], take)


def _results(runs: Evaluation, plan: RunPlan) -> Runs:
    economics = runs.model.economics
    names = runs.model.result_names + (economics.result_names if economics else [])
    results: Runs = {("result", name): runs.total(name) for name in names}
    for rewards in plan.sums:
        if ("result", plan.title(rewards)) not in results:  # it is a part of a line
            results["result", plan.title(rewards)] = sum(runs.reward_totals[reward] for reward in rewards)
    return results


def _helpers(runs: Evaluation, plan: RunPlan) -> Runs:
    helpers: Runs = {
        step: runs.at(runs.value(step), plan.strata_groups.of(step).first) for step in plan.steps
    }
    for part, pieces in plan.parts.items():
        if len(pieces) > 1:
            for index, piece in enumerate(pieces):
                helpers[part, index] = sum(_product(runs, product) for product in piece)
    return helpers


def _product(runs: Evaluation, product: Product) -> Array:
    return runs.summed(tallies.by_stratum(runs, product))[..., 0]


def _distance_outside(runs: Evaluation, limit: Limit) -> Array:
    """Return for each run how far a value lies outside its range, added over a group of strata."""
    if limit.value:
        value = runs.at(runs.value(limit.value), [limit.stratum])
    else:
        assert limit.grouping
        strata = np.flatnonzero(limit.grouping.group == limit.grouping.group[limit.stratum])
        value = 0
        for term in limit.terms:
            factors = [runs.at(runs.value(factor), [limit.stratum]) for factor in term.uncertain]
            certain = np.broadcast_to(runs.value(term.certain[0]), runs.shape)[0].reshape(-1)[strata]
            value = value + reduce(np.multiply, factors, np.full((runs.shape[0], 1), term.sign)) * certain
    return np.abs(value - np.clip(value, limit.low, limit.high)).sum(axis=1)
