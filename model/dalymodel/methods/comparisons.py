"""What the results are set beside: other causes of burden, and published figures."""

import numpy as np

from dalybase.errors import Errors, InputError, Place, find
from dalymodel.definition.economics import COST, QALY, Economics, cost_of
from dalymodel.definition.expressions import (
    IN_STRATEGY,
    LOOKUP,
    PROBABILITY_BEST,
    Call,
    Column,
    Expression,
    Name,
    Quoted,
    call,
    names,
    walk,
)
from dalymodel.definition.model import Benchmark, Model, Node, PublishedFigure
from dalymodel.definition.parser import parse
from dalymodel.definition.settings import SCENARIO
from dalymodel.resolve.scope import Scope, argument_name, count_arguments, named
from dalymodel.resolve.strata_groups import StrataGroups


def read_benchmarks(scope: Scope) -> list[Benchmark]:
    benchmarks = []
    with Errors() as errors:
        for index, row in enumerate(scope.source.rows("benchmarks")):
            with errors.caught():
                dalys = scope.needed("benchmarks", index, "dalys")
                benchmarks.append(
                    Benchmark(row["cause"], dalys, scope.optional("benchmarks", index, "scale"))
                )
    return benchmarks


def read_figures(
    scope: Scope, nodes: dict[str, Node], results: list[str], economics: Economics | None
) -> list[PublishedFigure]:
    _provide_results(scope, nodes, results)
    _provide_economics(scope, economics)
    whole_results = [*results, *([COST, *economics.result_names] if economics else [])]
    figures = []
    with Errors() as errors:
        for index in range(len(scope.source.rows("published"))):
            with errors.caught():
                figures.append(_figure(scope, index, whole_results))
    return figures


def _provide_results(scope: Scope, nodes: dict[str, Node], results: list[str]) -> None:
    outcomes = [name for name, node in nodes.items() if node.outcome]

    def dalys(asked: Call, place: Place) -> Expression:
        name = named(asked, [*results, *outcomes], "line, total or outcome", place)
        return Column("result" if name in results else "dalys", name)

    def difference(asked: Call, place: Place) -> Expression:
        scope.need_format(2, f"{asked.function}()", place)
        count_arguments(asked, 2, 2, place)
        _need_strategies(scope, asked, place)
        other = find(argument_name(asked, 1, place), scope.strata.scenarios, SCENARIO, place)
        value = scope.bind(asked.arguments[0], place)
        if _calls(value, IN_STRATEGY):
            raise InputError(place, "one difference cannot be used inside another. Subtract them instead.")
        in_other = call(IN_STRATEGY, value, Quoted(other))
        return call("-", value, in_other) if asked.function == "incremental" else call("-", in_other, value)

    scope.functions["dalys"] = dalys
    scope.functions["people"] = lambda asked, place: Column("people", named(asked, nodes, "node", place))
    scope.functions |= {"incremental": difference, "averted": difference}


def _provide_economics(scope: Scope, economics: Economics | None) -> None:
    def cost(asked: Call, place: Place) -> Expression:
        scope.need_format(2, "cost()", place)
        if not economics or not economics.categories:
            raise InputError(place, "the model has no costs. They go in costs.csv.")
        count_arguments(asked, 0, 1, place)
        if not asked.arguments:
            return Column("result", COST)
        return Column("result", cost_of(named(asked, economics.categories, "category", place)))

    def qalys(asked: Call, place: Place) -> Expression:
        scope.need_format(2, "qalys()", place)
        if not economics or not economics.has_qalys:
            raise InputError(place, "no node has the outcome qaly. For DALYs, use dalys(DALY).")
        count_arguments(asked, 0, 0, place)
        return Column("result", QALY)

    def probability_best(asked: Call, place: Place) -> Expression:
        scope.need_format(2, "probability_best()", place)
        if not economics:
            raise InputError(place, "the best strategy needs costs or QALYs. Costs go in costs.csv.")
        count_arguments(asked, 0, 0, place)
        _need_strategies(scope, asked, place)
        return asked

    scope.functions |= {"cost": cost, "qalys": qalys, PROBABILITY_BEST: probability_best}


def _need_strategies(scope: Scope, asked: Call, place: Place) -> None:
    if len(scope.strata.scenarios) < 2:
        cause = f"{asked.function}() compares strategies. List two or more as scenario, under [dimensions]."
        raise InputError(place, cause)


def _calls(expression: Expression, function: str) -> list[Call]:
    return [part for part in walk(expression) if isinstance(part, Call) and part.function == function]


def _reads_results(expression: Expression) -> bool:
    """Return whether an expression needs more than the inputs of a single stratum."""
    has_sum = any(isinstance(part, Column) for part in walk(expression))
    return has_sum or bool(_calls(expression, IN_STRATEGY) or _calls(expression, PROBABILITY_BEST))


def _figure(scope: Scope, index: int, whole_results: list[str]) -> PublishedFigure:
    row, place = scope.source.rows("published")[index], scope.place("published", index, "result")
    choices = {name: row[name] for name in scope.settings.choices if row[name]}
    for name in choices:
        scope.need_format(
            2, "a published figure that depends on a choice", scope.place("published", index, name)
        )
    text = row["result"]
    result = Column("result", text) if text in whole_results else scope.bind(parse(text, place), place)
    keys = {name: row[name] for name in scope.strata.dimensions if row[name]}
    if _reads_results(result) and len(scope.strata.scenarios) > 1 and SCENARIO not in keys:
        raise InputError(place, "scenarios are never added up. Say which one the figure is for.")
    if any(other.arguments[1] == Quoted(keys[SCENARIO]) for other in _calls(result, IN_STRATEGY)):
        cause = f"this compares {keys[SCENARIO]} with itself. Name the other strategy in the brackets."
        raise InputError(place, cause)
    if _calls(result, PROBABILITY_BEST) and len(keys) > 1:
        raise InputError(place, "probability_best() is for all strata together. Keep only the scenario.")
    at = scope.place("published", index, "calibrates")
    solved = {find(n, scope.parameters, "parameter", at) for n in row["calibrates"].replace(",", " ").split()}
    lower, upper = (scope.number("published", index, column) for column in ("lower", "upper"))
    if bool(lower) != bool(upper):
        raise InputError(scope.place("published", index, "upper"), "give both lower and upper, or neither.")
    rows = tuple(
        i for i, parameter in enumerate(scope.source.rows("parameters")) if parameter["name"] in solved
    )
    published = scope.needed_number("published", index, "published")
    return PublishedFigure(row["figure"], keys, result, published, lower, upper, rows, row["source"], choices)


def check_figures(model: Model) -> None:
    """Whatever is not summed must have a single value in the strata that it is for."""
    strata_groups = StrataGroups(model)
    for name, quantity in model.quantities.items():
        if quantity.section == "step" and _reads_results(quantity.rules[0].value):
            cause = f"results such as people() and dalys() cannot be used inside '{name}'."
            raise InputError(quantity.rules[0].place, cause)
    for row, figure in zip(model.source.rows("published"), model.published_figures, strict=True):
        place = model.source.tables["published"].place(row, "result")
        parts = [(figure.result, figure.keys)]
        for other in _calls(figure.result, IN_STRATEGY):
            parts.append((other, figure.keys | {SCENARIO: argument_name(other, 1, place)}))
        if any(map(_reads_results, _calls(figure.result, LOOKUP))):
            raise InputError(place, "results such as people() and dalys() cannot be used inside lookup().")
        for part, keys in parts:
            for name in names(part):
                if len(np.unique(strata_groups.of(Name(name)).group[model.strata.matching(keys)])) > 1:
                    raise InputError(
                        place,
                        f"{name} differs between the strata that fit this row. "
                        "Fill in the dimensions, to say which is meant.",
                    )
        dalys = {Column("result", name) for name in model.result_names}
        if not model.outcomes and dalys.intersection(walk(figure.result)):
            raise InputError(place, "no node has DALYs. Compare with cost() or qalys(), or remove the row.")


def check_benchmarks(model: Model) -> None:
    for row, benchmark in zip(model.source.rows("benchmarks"), model.benchmarks, strict=True):
        place = model.source.tables["benchmarks"].place(row)
        if not model.outcomes:
            raise InputError(place, "a benchmark is compared with DALYs, and no node has any. Remove it.")
        if any(model.varies_by(part) for part in (benchmark.dalys, benchmark.scale) if part):
            raise InputError(place, "a benchmark is one number, so it cannot vary by stratum.")
