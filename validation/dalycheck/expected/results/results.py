"""Expected cells on Results."""

import numpy as np

from dalycheck.expected.block import UNLABELLED
from dalycheck.expected.calculations.workings import symptom_burden
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import of_fraction
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty.statistics import median, monte_carlo_error
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS
from dalymodel.definition.checks import SLACK, TOLERANCE
from dalymodel.definition.model import OTHER_DISCOUNT_RATES


def expect(state: State) -> None:
    model = state.model
    counted = [name for name in model.result_names if name not in model.memo]
    _with_shares(state, "results", "DALYs", model.result_names, counted, "DALY")
    for total, lines in model.settings.totals.items():
        _with_shares(state, f"total/{total}/lines", total, [*lines, total], [*lines, total], total)
    if model.drawn:
        _intervals(state)
    if "comparator" in model.views:
        _averted(state)
    if model.has_other_rates:
        _discount_rates(state)
    _rates(state)
    for dimensions in contents.breakdowns(model):
        _breakdown(state, dimensions)
    _age_and_sex(state)
    _symptoms(state)
    if model.benchmarks:
        _benchmarks(state)


def share(part: Array, whole: Array) -> Array:
    """Return a fraction, or 0 where there is nothing to divide by."""
    return np.where(np.abs(whole) < TOLERANCE, 0.0, part / whole)


def _quotient(state: State, part: Array, whole: Array) -> Array:
    """Return a table of fractions, with a word where there is nothing to divide by."""
    values, is_empty = np.broadcast_arrays(part / whole, np.abs(whole) < TOLERANCE)
    if not is_empty.any():
        return values
    cells = values.astype(object)
    cells[np.isnan(values)] = None
    cells[is_empty] = state.setup.wording.no_value
    return cells.tolist()


def _with_shares(state: State, key: str, title: str, names: list[str], parts: list[str], whole: str) -> None:
    """Expect some results by scenario, and beside them the shares of a whole that some of them are."""
    scenarios = state.setup.scenarios
    estimates = np.array([state.estimate(name) for name in names])
    heading = "by line" if whole == "DALY" else whole
    state.add(key, title, estimates, names, scenarios, state.scale, heading=heading)
    shares = share(np.array([state.estimate(name) for name in parts]), state.estimate(whole))
    scale = of_fraction(state.scale, state.estimate(whole))
    headers = [f"{scenario}, share" for scenario in scenarios] if len(scenarios) > 1 else ["share"]
    state.add(
        f"{key}/share",
        f"Share of {whole}",
        shares,
        parts,
        scenarios,
        scale,
        headers=headers,
        shares=scenarios,
    )


def _intervals(state: State) -> None:
    names, scenarios = state.model.result_names, state.setup.scenarios
    table = np.array(
        [[*state.summary(name), monte_carlo_error(state.of_runs(DRAWS, name))] for name in names]
    )
    medians = np.array([median(state.of_runs(DRAWS, name)) for name in names])
    columns = ["estimate", "mean", "lower", "upper", "Monte Carlo error"]
    for index, key in enumerate(contents.scenario_labels(state.model)):
        title = scenarios[index] or "DALYs"
        heading = title if len(scenarios) > 1 else "intervals"
        state.add(f"interval/{key}", title, table[..., index], names, columns, state.scale, heading=heading)
        state.add(f"median/{key}", title, medians[:, index], names, ["median"], state.scale)


def _averted(state: State) -> None:
    estimate, mean, lower, upper = state.averted.summary
    columns = {"estimate": estimate}
    if state.model.drawn:
        columns |= {"mean": mean, "lower": lower, "upper": upper, "probability": state.averted.probability}
    table = np.column_stack(list(columns.values()))
    state.add(
        "averted",
        "DALYs averted",
        table,
        state.setup.scenarios,
        list(columns),
        state.scale,
        heading="averted",
        shares=["probability"],
    )
    if state.model.drawn:
        medians, scenarios = median(state.averted.draws), state.setup.scenarios
        state.add("averted/median", "DALYs averted", medians, scenarios, ["median"], state.scale)
    _directions(state, estimate)


def expect_any_directions(state: State) -> None:
    """Try the words on numbers of any sign, as an estimate and its mean seldom differ in sign."""
    if "comparator" in state.model.views:
        shape = len(state.setup.scenarios), 5 if state.model.drawn else 1
        table = state.chance.choice([-1.0, 0.0, 1.0], shape)
        state.overtyped |= {("averted", index): float(value) for index, value in enumerate(table.flat)}
        _directions(state, table[:, 0])


def _directions(state: State, averted: Array) -> None:
    scenarios, wording = state.setup.scenarios, state.setup.wording

    def direction(dalys: float) -> str | None:
        if np.isnan(dalys):
            return None
        if abs(dalys) <= SLACK:
            return wording.same + scenarios[state.comparator]
        return (wording.fewer if dalys > 0 else wording.more) + scenarios[state.comparator]

    words = [direction(dalys) for dalys in averted]
    state.add("averted/words", "Direction", words, scenarios, headers=["direction"])


def _discount_rates(state: State) -> None:
    rows = {
        f"{name} at {rate:.0%}": state.point.summed(state.point.result(name, rate))[0, :, 0]
        for name in contents.main_totals(state.model)
        for rate in OTHER_DISCOUNT_RATES
    }
    table = np.array(list(rows.values()))
    state.add(
        "discount rates", "DALYs", table, list(rows), state.setup.scenarios, state.scale, heading="discount"
    )


def _rates(state: State) -> None:
    model, point, scenarios = state.model, state.point, state.setup.scenarios
    for name in contents.crude_rates(model):
        rate = model.settings.rates[name]
        people = point.summed(point.people[rate.node])[0, :, 0]
        scale, label = state.sizes.people[rate.node], model.nodes[rate.node].label
        state.add(
            f"rate/{name}/people",
            "People",
            people,
            columns=scenarios,
            scale=scale,
            row_labels=[label],
            heading=name,
        )
        rows = list(model.result_names)
        dalys = [state.estimate(result) for result in rows]
        if model.drawn and state.setup.plans[DRAWS].has_certain_people(rate.node):
            _, _, lower, upper = state.summary("DALY")
            rows += ["DALY, lower", "DALY, upper"]
            dalys += [lower, upper]
        rates = _quotient(state, rate.per * np.array(dalys), people)
        scale = of_fraction(rate.per * state.scale, people)
        state.add(f"rate/{name}/values", f"DALYs {name}", rates, rows, scenarios, scale)


def _breakdown(state: State, dimensions: tuple[str, ...]) -> None:
    model, point, scenarios = state.model, state.point, state.setup.scenarios
    by = " and ".join(dimensions)
    key, levels = f"by/{by}", model.strata.combinations(dimensions)

    def by_level(values: Array) -> Array:
        return point.summed(values, dimensions)[0].T  # as (levels, scenarios)

    shown = [*model.lines, "DALY"]
    lines = np.column_stack([by_level(point.result(name))[:, state.scenario] for name in shown])
    state.add(f"{key}/lines", "DALYs in the chosen scenario", lines, levels, shown, state.scale)
    dalys = by_level(point.result("DALY"))
    if len(scenarios) > 1:
        state.add(f"{key}/scenarios", "DALYs", dalys, levels, scenarios, state.scale, heading=by)
    for name in contents.crude_rates(model):
        rate = model.settings.rates[name]
        people = by_level(point.people[rate.node])
        scale, label = state.sizes.people[rate.node], model.nodes[rate.node].label
        rates = _quotient(state, rate.per * dalys, people)
        rate_scale, title = of_fraction(rate.per * state.scale, people), f"DALYs {name}"
        if len(scenarios) > 1:  # each has a table of its own
            state.add(f"{key}/people/{name}", "People", people, levels, scenarios, scale, heading=label)
            state.add(f"{key}/rate/{name}", title, rates, levels, scenarios, rate_scale, heading=name)
        # One scenario stands beside its lines.
        main, columns = (f"{key}/chosen", UNLABELLED) if len(scenarios) > 1 else (key, scenarios)
        people = people[:, [state.scenario]]
        rates = _quotient(state, rate.per * dalys[:, [state.scenario]], people)
        rate_scale = of_fraction(rate.per * state.scale, people)
        state.add(f"{main}/people/{name}", "People", people, levels, columns, scale, headers=[label])
        state.add(f"{main}/rate/{name}", title, rates, levels, columns, rate_scale, headers=[name])


def _age_and_sex(state: State) -> None:
    if dimensions := contents.age_and_sex(state.model):
        ages, sexes = (state.model.strata.dimensions[name] for name in dimensions)
        dalys = state.point.summed(state.point.result("DALY"), dimensions)[0, state.scenario]
        state.add("age and sex", "DALYs in the chosen scenario", dalys, ages, sexes, state.scale)


def _symptoms(state: State) -> None:
    if symptoms := contents.symptom_shares(state.model):
        table = np.array(
            [state.point.summed(symptom_burden(state, shares))[0, :, 0] for shares in symptoms.values()]
        )
        state.add(
            "symptoms",
            "DALYs by symptom",
            table,
            list(symptoms),
            state.setup.scenarios,
            state.scale,
            heading="symptom",
        )


def _benchmarks(state: State) -> None:
    benchmarks, value = state.model.benchmarks, state.point.value
    others = np.array([np.ravel(value(b.dalys) * (value(b.scale) if b.scale else 1))[0] for b in benchmarks])
    causes = [benchmark.cause for benchmark in benchmarks]
    state.add("benchmarks", "DALYs of another cause", others, causes, headers=["DALYs"], heading="causes")
    ours = state.estimate(state.total)
    larger = (others[:, None] > ours + TOLERANCE * np.abs(ours)).sum(axis=0)
    rank = np.where(np.isnan(ours + others.sum()), np.nan, 1 + larger)
    state.add(
        "benchmarks/rank", "Rank among other causes", rank, columns=state.setup.scenarios, row_labels=["rank"]
    )
