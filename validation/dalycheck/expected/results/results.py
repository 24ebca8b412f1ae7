"""Expected cells on Results."""

import numpy as np

from dalycheck.expected.block import UNLABELLED, Table, labelled, with_text
from dalycheck.expected.calculations.workings import symptom_burden
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import of_fraction
from dalycheck.reference.functions import Array, Numbers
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


def share(part: Numbers, whole: Numbers) -> Array:
    """Return a fraction, or 0 where there is nothing to divide by."""
    return np.where(np.abs(whole) < TOLERANCE, 0.0, part / whole)


class CrudeRate:
    """A rate that is not standardised. Its arrays are (combinations of the dimensions' levels, scenarios)."""

    def __init__(self, state: State, name: str, dimensions: tuple[str, ...] = ()) -> None:
        rate = state.model.settings.rates[name]
        self.title, self.per, self._no_value = f"DALYs {name}", rate.per, state.setup.wording.no_value
        self.people = state.by_level(state.point.people[rate.node], dimensions)
        self.label = state.model.nodes[rate.node].label  # of the people
        self.people_scale = state.sizes.people[rate.node]
        self.scale = of_fraction(rate.per * state.scale, self.people)

    def of(self, dalys: Array, scenarios: slice = slice(None)) -> Table:
        """Return the rates in some scenarios, with a word where there is nobody to divide by."""
        dalys, people = dalys[:, scenarios], self.people[:, scenarios]
        return with_text(self.per * dalys / people, self._no_value, np.abs(people) < TOLERANCE)


def _with_shares(state: State, key: str, title: str, names: list[str], parts: list[str], whole: str) -> None:
    """Expect some results by scenario, and beside them the shares of a whole that some of them are."""
    scenarios = state.setup.scenarios
    estimates = np.array([state.estimate(name) for name in names])
    heading = "by line" if whole == "DALY" else whole
    state.add(key, title, estimates, names, scenarios, state.scale, heading=heading)
    shares = share(np.array([state.estimate(name) for name in parts]), state.estimate(whole))
    scale = of_fraction(state.scale, state.estimate(whole))
    headers = [f"{scenario}, share" for scenario in scenarios] if len(scenarios) > 1 else ["share"]
    key, title = f"{key}/share", f"Share of {whole}"
    state.add(key, title, shares, parts, scenarios, scale, headers=headers, shares=scenarios)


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
    table, names = np.column_stack(list(columns.values())), list(columns)
    title, scenarios = "DALYs averted", state.setup.scenarios
    state.add(
        "averted", title, table, scenarios, names, state.scale, heading="averted", shares=["probability"]
    )
    if state.model.drawn:
        state.add("averted/median", title, median(state.averted.draws), scenarios, ["median"], state.scale)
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
        f"{name} at {rate:.0%}": state.by_level(state.point.result(name, rate))
        for name in contents.main_totals(state.model)
        for rate in OTHER_DISCOUNT_RATES
    }
    table = np.array(list(rows.values()))
    state.add(
        "discount rates", "DALYs", table, list(rows), state.setup.scenarios, state.scale, heading="discount"
    )


def _rates(state: State) -> None:
    model, scenarios = state.model, state.setup.scenarios
    for name in contents.crude_rates(model):
        rate = CrudeRate(state, name)
        key, row = f"rate/{name}", labelled(rate.label)
        state.add(f"{key}/people", "People", rate.people, row, scenarios, rate.people_scale, heading=name)
        rows = list(model.result_names)
        dalys = [state.estimate(result) for result in rows]
        if model.drawn and state.setup.plans[DRAWS].has_certain_people(model.settings.rates[name].node):
            _, _, lower, upper = state.summary("DALY")
            rows += ["DALY, lower", "DALY, upper"]
            dalys += [lower, upper]
        state.add(f"{key}/values", rate.title, rate.of(np.array(dalys)), rows, scenarios, rate.scale[0])


def _breakdown(state: State, dimensions: tuple[str, ...]) -> None:
    model, scenarios = state.model, state.setup.scenarios
    by = " and ".join(dimensions)
    key, levels = f"by/{by}", model.strata.combinations(dimensions)
    chosen = slice(state.scenario, state.scenario + 1)
    shown = [*model.lines, "DALY"]
    by_level = [state.by_level(state.point.result(name), dimensions) for name in shown]
    lines, dalys = np.hstack([values[:, chosen] for values in by_level]), by_level[-1]
    state.add(f"{key}/lines", "DALYs in the chosen scenario", lines, levels, shown, state.scale)
    if len(scenarios) > 1:
        state.add(f"{key}/scenarios", "DALYs", dalys, levels, scenarios, state.scale, heading=by)
    for name in contents.crude_rates(model):
        rate = CrudeRate(state, name, dimensions)
        people, scale, title = rate.people, rate.people_scale, rate.title
        if len(scenarios) > 1:  # each has a table of its own
            state.add(f"{key}/people/{name}", "People", people, levels, scenarios, scale, heading=rate.label)
            state.add(
                f"{key}/rate/{name}", title, rate.of(dalys), levels, scenarios, rate.scale, heading=name
            )
        # One scenario stands beside its lines.
        main, columns = (f"{key}/chosen", UNLABELLED) if len(scenarios) > 1 else (key, scenarios)
        people, rates = people[:, chosen], rate.of(dalys, chosen)
        state.add(f"{main}/people/{name}", "People", people, levels, columns, scale, headers=[rate.label])
        state.add(f"{main}/rate/{name}", title, rates, levels, columns, rate.scale[:, chosen], headers=[name])


def _age_and_sex(state: State) -> None:
    if dimensions := contents.age_and_sex(state.model):
        ages, sexes = (state.model.strata.dimensions[name] for name in dimensions)
        dalys = state.by_level(state.point.result("DALY"), dimensions)[:, state.scenario]
        state.add("age and sex", "DALYs in the chosen scenario", dalys, ages, sexes, state.scale)


def _symptoms(state: State) -> None:
    if symptoms := contents.symptom_shares(state.model):
        table = np.vstack([state.by_level(symptom_burden(state, shares)) for shares in symptoms.values()])
        rows, scenarios = list(symptoms), state.setup.scenarios
        state.add("symptoms", "DALYs by symptom", table, rows, scenarios, state.scale, heading="symptom")


def _benchmarks(state: State) -> None:
    benchmarks, number = state.model.benchmarks, state.point.number
    others = np.array([number(b.dalys) * (number(b.scale) if b.scale else 1) for b in benchmarks])
    causes = [benchmark.cause for benchmark in benchmarks]
    state.add("benchmarks", "DALYs of another cause", others, causes, headers=["DALYs"], heading="causes")
    ours = state.estimate(state.total)
    larger = (others[:, None] > ours + TOLERANCE * np.abs(ours)).sum(axis=0)
    rank = np.where(np.isnan(ours + others.sum()), np.nan, 1 + larger)
    state.add("benchmarks/rank", "Rank among other causes", rank, labelled("rank"), state.setup.scenarios)
