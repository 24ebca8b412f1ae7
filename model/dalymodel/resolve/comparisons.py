"""What the results are set beside: other causes of burden, and published figures."""

import numpy as np

from dalymodel.definition.expressions import Call, Column, Expression, Name, names, walk
from dalymodel.definition.model import Benchmark, Model, Node, PublishedFigure
from dalymodel.definition.parser import parse
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Row
from dalymodel.errors import Errors, InputError, Place, find
from dalymodel.resolve.scope import Scope, named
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


def read_figures(scope: Scope, nodes: dict[str, Node], results: list[str]) -> list[PublishedFigure]:
    outcomes = [name for name, node in nodes.items() if node.outcome]

    def dalys(asked: Call, place: Place) -> Expression:
        name = named(asked, [*results, *outcomes], "line, total or outcome", place)
        return Column("result" if name in results else "dalys", name)

    scope.functions["dalys"] = dalys
    scope.functions["people"] = lambda asked, place: Column("people", named(asked, nodes, "node", place))

    def figure(index: int, row: Row) -> PublishedFigure:
        place = scope.place("published", index, "result")
        for choice in scope.settings.choices:
            if row[choice]:
                cause = "a published figure cannot depend on a choice. Use a scenario or a memo line."
                raise InputError(scope.place("published", index, choice), cause)
        text = row["result"]
        result = Column("result", text) if text in results else scope.bind(parse(text, place), place)
        keys = {name: row[name] for name in scope.strata.dimensions if row[name]}
        summed = any(isinstance(part, Column) for part in walk(result))
        if summed and len(scope.strata.scenarios) > 1 and SCENARIO not in keys:
            raise InputError(place, "scenarios are never added up. Say which one the figure is for.")
        at = scope.place("published", index, "calibrates")
        solved = {
            find(n, scope.parameters, "parameter", at) for n in row["calibrates"].replace(",", " ").split()
        }
        lower, upper = (scope.number("published", index, column) for column in ("lower", "upper"))
        if bool(lower) != bool(upper):
            raise InputError(
                scope.place("published", index, "upper"), "give both lower and upper, or neither."
            )
        rows = tuple(
            i for i, parameter in enumerate(scope.source.rows("parameters")) if parameter["name"] in solved
        )
        published = scope.needed_number("published", index, "published")
        return PublishedFigure(row["figure"], keys, result, published, lower, upper, rows, row["source"])

    figures = []
    with Errors() as errors:
        for index, row in enumerate(scope.source.rows("published")):
            with errors.caught():
                figures.append(figure(index, row))
    return figures


def check_figures(model: Model) -> None:
    """Whatever is not summed must have a single value in the strata that it is for."""
    strata_groups = StrataGroups(model)
    for name, quantity in model.quantities.items():
        if quantity.section == "step" and any(isinstance(p, Column) for p in walk(quantity.rules[0].value)):
            raise InputError(quantity.rules[0].place, f"people() and dalys() cannot be used inside '{name}'.")
    for row, figure in zip(model.source.rows("published"), model.published_figures, strict=True):
        strata = model.strata.matching(figure.keys)
        for name in names(figure.result):
            if len(np.unique(strata_groups.of(Name(name)).group[strata])) > 1:
                place = model.source.tables["published"].place(row, "result")
                raise InputError(place, f"{name} differs between the strata that fit this row. Add keys.")
    for row, benchmark in zip(model.source.rows("benchmarks"), model.benchmarks, strict=True):
        if not model.outcomes:
            place = model.source.tables["benchmarks"].place(row)
            raise InputError(place, "a benchmark is compared with DALYs, and no node has any. Remove it.")
        if any(model.varies_by(part) for part in (benchmark.dalys, benchmark.scale) if part):
            place = model.source.tables["benchmarks"].place(row)
            raise InputError(place, "a benchmark is one number, so it cannot vary by stratum.")
