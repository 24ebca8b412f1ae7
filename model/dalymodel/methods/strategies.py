"""Branches and costs that belong to one strategy, which is a level of the dimension `scenario`."""

from dalybase.errors import InputError, Place, find
from dalymodel.definition.expressions import Name
from dalymodel.definition.model import Quantity, Rule
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.steps import InStrategy
from dalymodel.resolve.scope import Scope


def typed_strategy(scope: Scope, table: str, row: int) -> str:
    """Return the strategy in a row's column `scenario`, or "" for all."""
    source = scope.source.tables[table]
    text, place = source.standard_cell(source.rows[row], SCENARIO), scope.place(table, row, SCENARIO)
    if not text:
        return ""
    if SCENARIO not in scope.strata.dimensions:
        advice = f'List the strategies under [dimensions] in model.toml: scenario = ["Usual care", "{text}"]'
        raise InputError(place, f"the model has no scenarios. {advice}")
    return find(text, scope.strata.scenarios, SCENARIO, place)


def within(typed: str, inherited: str, node: str, place: Place) -> str:
    """Return the strategy of a row below a node that may have one itself."""
    if typed and inherited and typed != inherited:
        cause = f"this row is for '{typed}', but '{node}' belongs to '{inherited}', so it would have nobody."
        raise InputError(place, f"{cause} Empty one of the two scenarios.")
    return typed or inherited


def indicator(scope: Scope, strategy: str, place: Place) -> Name | None:
    """Return the workbook's step that is 1 in a strategy and 0 in the others, if there are others."""
    if not strategy or len(scope.strata.scenarios) == 1:
        return None
    name = f"In strategy: {strategy}"
    rules = [
        Rule({}, InStrategy((), strategy, is_in=False), place),
        Rule({SCENARIO: strategy}, InStrategy((), strategy, is_in=True), place),
    ]
    scope.quantities.setdefault(name, Quantity(name, rules, "step"))
    return Name(name)
