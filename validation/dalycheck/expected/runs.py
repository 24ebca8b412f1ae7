"""Expected cells: the distributions and the sheets of runs.

The results of a run come from the whole tree. Only the helper columns follow the workbook's shortcut.
"""

from functools import reduce

import numpy as np

from dalycheck.expected.state import State, Typed
from dalycheck.reference.distributions import cholesky, draw, one_way
from dalycheck.reference.functions import Array
from dalycheck.reference.runs import in_batches
from dalycheck.reference.tree import Evaluation
from dalymodel import contents
from dalymodel.expressions import show
from dalymodel.runplan import DRAWS, Limit, Product, RunPlan
from dalymodel.sampling import one_way_runs
from dalymodel.settings import SCENARIO

_PARAMETERS = {
    "beta": ("sd", "first", "second"),
    "gamma": ("sd", "first", "second"),
    "normal": ("sd",),
    "sd": ("sd",),
    "lognormal": ("first", "second"),
    "pert": ("first", "second"),
    "dirichlet": ("first", "second"),
}


def expect_distributions(state: State) -> None:
    for kind, rows in contents.by_distribution(state.model).items():
        own, labels = [state.distributions[row] for row in rows], [row.label for row in rows]
        for field in ("value", "low", "high", *_PARAMETERS.get(kind, ())):
            values = [getattr(d, field) for d in own]
            state.add(f"distribution/{kind}/{field}", f"Distribution, {field}", values, labels)
        flags = {
            "impossible": [np.nan if np.isnan(d.value) else bool(d.problem) for d in own],
            "outside": [np.nan if np.isnan(d.low + d.value) else not d.low <= d.value <= d.high for d in own],
        }
        for field, values in flags.items():
            state.add(f"distribution/{kind}/{field}", f"Distribution, {field}", values, labels, is_check=True)
    if state.model.drawn:
        labels = [row.label for row in state.model.correlated]
        for index, row in enumerate(cholesky(state.point)):
            state.add(
                f"cholesky/{labels[index]}",
                "Cholesky factor",
                row[: index + 1],
                [labels[index]],
                labels[: index + 1],
                1,
            )


def run_labels(state: State, kind: str) -> list[str]:
    if kind == DRAWS:
        return [f"draw {number}" for number in range(1, state.model.settings.draws + 1)]
    return [
        f"{row.label} at its {side} bound" for row in state.model.uncertain for side in ("lower", "upper")
    ]


def expect_runs(state: State, checks_only: bool) -> None:
    setup = state.setup
    for kind, plan in setup.plans.items():
        if checks_only and kind != DRAWS:
            continue
        stored, rows = kind in setup.stored_runs, run_labels(state, kind)
        if stored and kind not in setup.stored:
            setup.stored[kind] = _evaluate(State(setup, setup.built, Typed()), kind, plan, False)
        taken = state.runs[kind] = setup.stored[kind] if stored else _evaluate(state, kind, plan, checks_only)
        if plan.limits:
            outside = taken["outside"].sum(axis=1, keepdims=True) if stored else taken["outside"]
            columns = [f"part {number + 1}" for number in range(outside.shape[1])]
            scale = max(1.0, *state.sizes.people.values())
            state.add(
                f"{kind}/outside", "Distance outside the valid range", outside, rows, columns, scale, True
            )
        if checks_only:
            continue
        if kind == DRAWS or not stored:
            for index, row in enumerate(plan.varied):
                state.add(f"{kind}/value/{row.label}", row.label, taken["values"][:, index], rows)
        for nodes in plan.sums:
            state.add(
                f"{kind}/sum/{plan.title(nodes)}",
                plan.title(nodes),
                taken[nodes],
                rows,
                setup.scenarios,
                state.scale,
            )
        if not stored:
            _expect_helpers(state, kind, plan, rows)
        picked = state.of_runs(kind, state.total)
        state.add(f"{kind}/focus", "The chosen total", picked[:, state.scenario], rows, scale=state.scale)
        if kind == DRAWS and "comparator" in state.model.views:
            comparator = picked[:, [state.comparator]]
            state.add("draws/comparator", "The comparator's total", comparator, rows, scale=state.scale)
            state.add(
                "draws/averted", "DALYs averted", comparator - picked, rows, setup.scenarios, state.scale
            )


def _evaluate(state: State, kind: str, plan: RunPlan, checks_only: bool) -> dict[object, Array]:
    if kind == DRAWS:
        draws = draw(state.point, state.distributions, state.uniforms)
        known: dict[object, Array] = dict(vars(draws).items())
    else:
        known = {"values": one_way(state.point, state.distributions)}
    live = kind not in state.setup.stored_runs

    def take(runs: Evaluation) -> dict[object, Array]:
        taken: dict[object, Array] = {}
        if plan.limits:
            taken["outside"] = np.column_stack(
                [sum(_outside(runs, limit) for limit in own) for own in plan.limits]
            )
        if not checks_only:
            taken |= {nodes: runs.total(nodes) for nodes in plan.sums}
        for step in plan.steps if live and not checks_only else ():
            taken[step] = runs.at(runs.value(step), plan.variants.of(step).first)
        for part, pieces in plan.parts.items() if live and not checks_only else ():
            for index, piece in enumerate(pieces if len(pieces) > 1 else ()):
                taken[part, index] = sum(_product(runs, product) for product in piece)
        return taken

    return known | in_batches(state.point, plan.varied, known["values"], take)


def _product(runs: Evaluation, product: Product) -> Array:
    factors = filter(None, (product.certain, product.grouped, *product.scalars))
    return product.sign * runs.summed(reduce(np.multiply, map(runs.value, factors)))[..., 0]


def _outside(runs: Evaluation, limit: Limit) -> Array:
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


def _expect_helpers(state: State, kind: str, plan: RunPlan, rows: list[str]) -> None:
    model, point, taken, scenarios = state.model, state.point, state.runs[kind], state.setup.scenarios
    driver = state.uniforms if kind == DRAWS else one_way_runs(model)
    columns = [row.label for row in model.drawn] if kind == DRAWS else ["parameter", "bound"]
    state.add(
        f"{kind}/driver", "Uniform number" if kind == DRAWS else "What is varied", driver, rows, columns
    )
    if kind == DRAWS:
        correlated = [row.label for row in model.correlated]
        shares = [r.label for r in model.drawn if r.group]
        if correlated:
            state.add("draws/normal", "Normal score", taken["normal"], rows, correlated)
            state.add("draws/correlated", "Correlated uniform", taken["correlated"], rows, correlated)
        if shares:
            state.add("draws/gamma", "Gamma draw", taken["gamma"], rows, shares)
    for step in plan.steps:
        state.add(
            f"{kind}/step/{show(step)}",
            show(step),
            taken[step],
            rows,
            plan.labels(step),
            state.sizes.of(step),
        )
    for part, pieces in plan.parts.items():
        for index in range(len(pieces) if len(pieces) > 1 else 0):
            title = f"{plan.title(part)}, part {index + 1}"
            state.add(f"{kind}/piece/{title}", title, taken[part, index], rows, scenarios, state.scale)
    by_stratum = {certain: point.by_stratum(point.value(certain))[0] for certain in plan.certain_columns}
    for certain, values in by_stratum.items():
        state.add(
            f"factor/{show(certain)}",
            show(certain),
            values,
            model.strata.labels,
            scale=state.sizes.of(certain),
        )
    sums = [(product.label, product.certain, product.grouped) for product in plan.products]
    sums += [(plan.title(part), certain, None) for part, certain in plan.certain_parts.items()]
    for number, (label, certain, grouped) in enumerate(sums, 1):
        groups = plan.variants.of(*filter(None, [grouped]))
        totals = np.zeros((len(scenarios), groups.count))
        np.add.at(totals, (model.strata.level(SCENARIO), groups.group), by_stratum[certain])
        columns = plan.labels(grouped) if grouped else [""]
        state.add(
            f"{kind}/certain/{number}",
            f"Certain part of {label}",
            totals,
            scenarios,
            columns,
            state.sizes.of(certain),
        )
