"""Expected cells on Factors, and their sums: helper columns, which hold what the run plan says."""

from collections.abc import Sequence

import numpy as np

from dalycheck.expected.block import UNLABELLED
from dalycheck.expected.state import State
from dalycheck.reference.functions import Array, Numbers
from dalylayout.plans.run_plan import DRAWS, RunPlan
from dalymodel.definition.expressions import Expression, show
from dalymodel.definition.settings import SCENARIO


def expect(state: State) -> None:
    for kind, plan in state.setup.plans.items():
        if kind not in state.setup.stored_runs:
            for certain in plan.certain_columns:
                expect_column(state, certain)
            _sums(state, kind, plan)


def expect_column(state: State, certain: Expression) -> None:
    values, scale = state.point.value(certain), state.sizes.of(certain)
    state.add_by_stratum(f"factor/{show(certain)}", show(certain), values, scale, header="")


def _sums(state: State, kind: str, plan: RunPlan) -> None:
    sums = [(product.label, product.certain, product.grouped) for product in plan.products]
    sums += [(plan.title(part), certain, None) for part, certain in plan.certain_parts.items()]
    for number, (label, certain, grouped) in enumerate(sums, 1):
        totals, columns = by_group(state, plan, state.point.value(certain), grouped)
        key, scale = f"{kind}/certain/{number}", state.sizes.of(certain)
        state.add(key, f"Certain part of {label}", totals, state.setup.scenarios, columns, scale)
        if kind == DRAWS and not grouped:
            state.add_copy(key)


def by_group(
    state: State, plan: RunPlan, values: Numbers, grouped: Expression | None, by: tuple[str, ...] = ()
) -> tuple[Array, Sequence[str]]:
    """Return sums over each group of strata in which `grouped` is the same, and the names of the groups.

    They have a row for each scenario and each combination of the levels of `by`.
    """
    groups = plan.strata_groups.of(grouped) if grouped else plan.strata_groups.of()
    rows = state.model.strata.level(SCENARIO, *by)
    sums = np.zeros((rows.max() + 1, groups.count))
    np.add.at(sums, (rows, groups.group), state.point.by_stratum(state.point.where_people(values))[0])
    return sums, plan.labels(grouped) if grouped else UNLABELLED
