"""Expected cells on Factors, and their sums: helper columns, which hold what the run plan says."""

import numpy as np

from dalycheck.expected.block import UNLABELLED
from dalycheck.expected.state import State
from dalylayout.plans.run_plan import DRAWS, RunPlan
from dalymodel.definition.expressions import show
from dalymodel.definition.settings import SCENARIO


def expect(state: State) -> None:
    for kind, plan in state.setup.plans.items():
        if kind not in state.setup.stored_runs:
            for certain in plan.certain_columns:
                values, scale = state.point.value(certain), state.sizes.of(certain)
                state.add_by_stratum(f"factor/{show(certain)}", show(certain), values, scale, header="")
            _sums(state, kind, plan)


def _sums(state: State, kind: str, plan: RunPlan) -> None:
    point, scenarios = state.point, state.setup.scenarios
    sums = [(product.label, product.certain, product.grouped) for product in plan.products]
    sums += [(plan.title(part), certain, None) for part, certain in plan.certain_parts.items()]
    for number, (label, certain, grouped) in enumerate(sums, 1):
        groups = plan.strata_groups.of(grouped) if grouped else plan.strata_groups.of()
        totals = np.zeros((len(scenarios), groups.count))
        np.add.at(
            totals,
            (state.model.strata.level(SCENARIO), groups.group),
            point.by_stratum(point.value(certain))[0],
        )
        columns = plan.labels(grouped) if grouped else UNLABELLED
        key, scale = f"{kind}/certain/{number}", state.sizes.of(certain)
        state.add(key, f"Certain part of {label}", totals, scenarios, columns, scale)
        if kind == DRAWS and not grouped:
            state.add_copy(key)
