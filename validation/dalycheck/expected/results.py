"""Expected cells: Results, Summary's tables, Comparison and Diagram."""

import numpy as np

from dalycheck.expected.state import State
from dalycheck.expected.workings import at_rate
from dalycheck.reference.figures import our_figure
from dalycheck.reference.functions import Array
from dalycheck.reference.outcome import summarise
from dalymodel import contents
from dalymodel.checks import SLACK, TOLERANCE
from dalymodel.expressions import Column, Name
from dalymodel.model import OTHER_DISCOUNT_RATES, Figure
from dalymodel.runplan import DRAWS
from dalymodel.settings import SCENARIO


def expect(state: State) -> None:
    _point_estimates(state)
    _intervals(state)
    _averted(state)
    _rates(state)
    _breakdowns(state)
    _comparison(state)
    _diagram(state)


def share(part: Array, whole: Array) -> Array:
    return np.where(np.abs(whole) < TOLERANCE, 0.0, part / whole)


def _over(size: Array, whole: Array) -> Array:
    """The size of a fraction's rounding error follows from that of its top."""
    return size / np.fmax(np.abs(whole), TOLERANCE)


def _quotient(state: State, part: Array, whole: Array) -> Array:
    """With a word where there is nothing to divide by."""
    values, empty = np.broadcast_arrays(part / whole, np.abs(whole) < TOLERANCE)
    if not empty.any():
        return values
    return [
        [
            state.setup.wording.no_value if no else None if np.isnan(x) else x
            for x, no in zip(*row, strict=True)
        ]
        for row in zip(values.tolist(), empty, strict=True)
    ]


def _interval(state: State, result: str) -> Array:
    return summarise(state.estimate(result), state.of_runs(DRAWS, result))


def _point_estimates(state: State) -> None:
    model, point, scenarios, scale = state.model, state.point, state.setup.scenarios, state.scale

    def table(key: str, title: str, names: list[str], whole: str, shared: int) -> None:
        values = np.array([state.estimate(name) for name in names])
        state.add(key, title, values, names, scenarios, scale)
        shares = share(values[:shared], state.estimate(whole))
        state.add(
            f"{key}/share",
            f"Share of {whole}",
            shares,
            names[:shared],
            scenarios,
            _over(scale, state.estimate(whole)),
        )

    order, totals = contents.result_order(model), contents.main_totals(model)
    table("results", "DALYs", order, "DALY", len(order) - len(model.memo))
    for total, lines in model.settings.totals.items():
        table(f"total/{total}/lines", total, [*lines, total], total, len(lines) + 1)
    state.add(
        "summary/totals", "DALYs", np.array([state.estimate(t) for t in totals]).T, scenarios, totals, scale
    )
    picked = _interval(state, state.total)[[0, 2, 3]] if model.drawn else state.estimate(state.total)[None]
    state.add(
        "summary/picked",
        "The chosen total",
        picked.T,
        scenarios,
        ["estimate", "lower", "upper"][: len(picked)],
        scale,
    )
    if model.has_other_rates:
        pairs = [(name, index) for name in totals for index in range(len(OTHER_DISCOUNT_RATES))]
        values = np.array([point.summed(at_rate(state, *pair))[0, :, 0] for pair in pairs])
        labels = [f"{name} at {OTHER_DISCOUNT_RATES[index]:.0%}" for name, index in pairs]
        state.add("discount rates", "DALYs", values, labels, scenarios, scale)
    if symptoms := contents.symptom_shares(model):
        values = np.array(
            [
                state.cells[f"symptom/{name}"].values.reshape(len(scenarios), -1).sum(axis=1)
                for name in symptoms
            ]
        )
        state.add("symptoms", "DALYs by symptom", values, list(symptoms), scenarios, scale)
    if model.benchmarks:
        others = np.array([np.ravel(point.value(benchmark.dalys))[0] for benchmark in model.benchmarks])
        state.add("benchmarks", "DALYs of another cause", others, [b.cause for b in model.benchmarks])
        ours = state.estimate(state.total)
        rank = 1 + (others[:, None] > ours + TOLERANCE * np.abs(ours)).sum(axis=0) + 0 * (ours + others.sum())
        state.add("benchmarks/rank", "Rank among other causes", rank, columns=scenarios)


def _intervals(state: State) -> None:
    if not state.model.drawn:
        return
    order = contents.result_order(state.model)
    errors = [
        state.of_runs(DRAWS, name).std(axis=0, ddof=1) / np.sqrt(state.model.settings.draws) for name in order
    ]
    table = np.array([[*_interval(state, name), error] for name, error in zip(order, errors, strict=True)])
    columns = ["estimate", "mean", "lower", "upper", "Monte Carlo error"]
    for index, scenario in enumerate(state.setup.scenarios):
        state.add(f"interval/{scenario}", scenario, table[..., index], order, columns, state.scale)


def _averted(state: State) -> None:
    if "comparator" not in state.model.views:
        return
    scenarios, estimate = state.setup.scenarios, state.estimate(state.total)
    averted = estimate[state.comparator] - estimate
    table, columns = averted[None], ["estimate"]
    if state.model.drawn:
        draws = state.cells["draws/averted"].values
        table = np.vstack([summarise(averted, draws), (draws > SLACK).mean(axis=0) + 0 * draws.sum(axis=0)])
        columns += ["mean", "lower", "upper", "probability"]
    state.add("averted", "DALYs averted", table.T, scenarios, columns, state.scale)
    shown = [0, 2, 3] if state.model.drawn else [0]
    labels = [columns[index] for index in shown]
    state.add("summary/averted", "DALYs averted", table[shown].T, scenarios, labels, state.scale)
    _directions(state, averted)


def expect_any_directions(state: State) -> None:
    """An estimate and its mean seldom differ in sign, so the words are also tried on numbers that do."""
    if "comparator" in state.model.views:
        table = state.chance.choice(
            [-1.0, 0.0, 1.0], (len(state.setup.scenarios), 5 if state.model.drawn else 1)
        )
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

    state.add("averted/words", "Direction", [direction(dalys) for dalys in averted], scenarios, is_check=True)


def _rates(state: State) -> None:
    model, point, scenarios = state.model, state.point, state.setup.scenarios
    order = contents.result_order(model)
    for name, rate in model.settings.rates.items():
        people = point.summed(point.people[rate.node])[0, :, 0]
        state.add(
            f"rate/{name}/people", "People", people, columns=scenarios, scale=state.sizes.people[rate.node]
        )
        values, rows = np.array([state.estimate(result) for result in order]), order
        if model.drawn and state.setup.plans[DRAWS].has_certain_people(rate.node):
            values, rows = (
                np.vstack([values, _interval(state, "DALY")[2:]]),
                [*order, "DALY, lower", "DALY, upper"],
            )
        scale = _over(rate.per * state.scale, people)
        state.add(
            f"rate/{name}/values",
            f"DALYs {name}",
            _quotient(state, rate.per * values, people),
            rows,
            scenarios,
            scale,
        )


def _breakdowns(state: State) -> None:
    model, point, scenarios = state.model, state.point, state.setup.scenarios
    shown = [*model.lines, "DALY"]
    by_stratum = [point.value(Column("result", name)) for name in shown]
    for dimensions in contents.breakdowns(model):
        key, levels = f"by/{' and '.join(dimensions)}", model.strata.combinations(dimensions)
        sums = np.array([point.summed(values, dimensions)[0] for values in by_stratum])
        lines = sums[:, state.scenario].T
        state.add(f"{key}/lines", "DALYs in the chosen scenario", lines, levels, shown, state.scale)
        if len(scenarios) > 1:
            state.add(f"{key}/scenarios", "DALYs", sums[-1].T, levels, scenarios, state.scale)
        for name, rate in model.settings.rates.items():
            people = point.summed(point.people[rate.node], dimensions)[0].T
            state.add(
                f"{key}/people/{name}", "People", people, levels, scenarios, state.sizes.people[rate.node]
            )
            values, scale = (
                _quotient(state, rate.per * sums[-1].T, people),
                _over(rate.per * state.scale, people),
            )
            state.add(f"{key}/rate/{name}", f"DALYs {name}", values, levels, scenarios, scale)
            if name == model.settings.chart_rate and dimensions == contents.charted_dimensions(model):
                values = rate.per * share(lines[:, :-1], people[:, [state.scenario]])
                state.add(
                    "chart/rates", f"DALYs {name}", values, levels, model.lines, scale[:, [state.scenario]]
                )


def _or_no_value(state: State, values: Array) -> list[float | str]:
    return [state.setup.wording.no_value if np.isnan(value) else value for value in values]


def _figure_size(state: State, figure: Figure) -> float:
    return state.sizes.of(figure.result) if isinstance(figure.result, Column | Name) else 0.0


def _comparison(state: State) -> None:
    model, point = state.model, state.point
    if not model.figures:
        return
    labels = [figure.title for figure in model.figures]
    published = np.array([point.value(figure.published) for figure in model.figures])
    ours = np.array([our_figure(point, figure) for figure in model.figures])
    state.add("comparison/published", "Published figure", published, labels)
    sizes = np.array([[_figure_size(state, figure)] for figure in model.figures])
    state.add("comparison/ours", "Our figure", _or_no_value(state, ours), labels, scale=sizes)
    difference = _or_no_value(state, np.where(np.abs(published) < TOLERANCE, np.nan, ours / published - 1))
    state.add(
        "comparison/difference",
        "Difference",
        difference,
        labels,
        scale=100 + _over(sizes, published[:, None]),
    )
    rows, table = [], []
    for label, figure in zip(labels, model.figures, strict=True):
        if (
            contents.has_interval(model, figure)
            and figure.lower
            and figure.upper
            and isinstance(figure.result, Column)
        ):
            scenario = model.strata.scenarios.index(figure.keys[SCENARIO]) if figure.keys else 0
            theirs = [point.value(figure.lower), point.value(figure.upper)]
            own = _interval(state, figure.result.name)[2:, scenario]
            rows.append(label)
            table.append([*theirs, *own, share(np.diff(own) - np.diff(theirs), np.diff(theirs))[0]])
    if rows:
        columns = ["published lower", "published upper", "our lower", "our upper", "difference in width"]
        state.add("comparison/intervals", "Interval", np.array(table), rows, columns)


def _diagram(state: State) -> None:
    scenario = state.inputs.views["diagram"]
    for name, node in state.model.nodes.items():
        values = [state.point.summed(state.point.people[name])[0, scenario, 0]]
        scale = state.sizes.people[name]
        if node.outcome:
            values.append(state.point.burden[name][0, scenario])
            scale = max(scale, state.sizes.dalys([name]))
        state.add(f"diagram/{name}", node.label, values, ["people", "DALYs"][: len(values)], scale=scale)
