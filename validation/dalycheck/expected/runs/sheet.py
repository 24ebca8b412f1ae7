"""What the blocks on One-way and Runs have in common."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from dalycheck.expected.block import UNLABELLED, Values
from dalycheck.expected.state import Runs, State
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array, Numbers
from dalylayout.plans.run_plan import Product, RunPlan
from dalymodel.definition.expressions import Expression, show


class RunSheet:
    """Expects blocks that have a row for each run.

    Given `above`, it expects those numbers in the one row of formulas above stored runs.
    """

    def __init__(self, state: State, kind: str, above: Runs | None = None) -> None:
        self.state, self.kind, self.plan, self._above = state, kind, state.setup.plans[kind], above
        self.is_live = kind not in state.setup.stored_runs
        self.can_be_replayed = not self.is_live and state.setup.layout.has_replay

    @property
    def taken(self) -> Runs:
        return self._above or self.state.runs[self.kind]

    def add(
        self,
        key: str,
        title: str,
        values: Values,
        columns: Sequence[str] = UNLABELLED,
        scale: float = 0.0,
        headers: Sequence[str] | None = None,
    ) -> None:
        prefix, rows = ("now/", UNLABELLED) if self._above else ("", self.state.setup.run_rows[self.kind])
        self.state.add(f"{prefix}{self.kind}/{key}", title, values, rows, columns, scale, headers=headers)

    def add_titled(self, key: str, title: str, values: Values, columns: Sequence[str], scale: float) -> None:
        """Expect a block whose every header repeats its title."""
        headers = [f"{title}: {column}" if column else title for column in columns]
        self.add(key, title, values, columns, scale, headers)

    def add_by_scenario(self, key: str, title: str, values: Array, scale: float) -> None:
        self.add_titled(key, title, values, self.state.setup.scenarios, scale)

    def add_steps(self, steps: Iterable[Expression]) -> None:
        for step in steps:
            groups, scale = self.plan.labels(step), self.state.sizes.of(step)
            self.add(f"step/{self.plan.step_names[step]}", show(step), self.taken[step], groups, scale)


def take_steps(runs: Evaluation, plan: RunPlan, steps: Iterable[Expression]) -> Runs:
    """Return each step in some runs, with a column for each group of strata in which it is the same."""
    return {step: runs.at(runs.value(step), plan.strata_groups.of(step).first) for step in steps}


def by_stratum(runs: Evaluation, product: Product) -> Numbers:
    """Return a product of the run plan in each stratum."""
    factors = filter(None, (product.certain, product.grouped, *product.scalars))
    return runs.where_people(product.sign * reduce(np.multiply, map(runs.value, factors)))
