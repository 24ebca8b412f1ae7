"""sum_over(parameter, dimension): a parameter's total, so that counts can be turned into shares."""

from typing import NamedTuple

import numpy as np

from dalybase.errors import InputError, Place, find
from dalymodel.definition.expressions import Call, Expression, Name
from dalymodel.definition.model import Quantity, Rule
from dalymodel.definition.steps import SumOver
from dalymodel.resolve.scope import Scope, argument_name, count_arguments
from dalymodel.resolve.uncertain_tables import needs_format_2


class WantedSum(NamedTuple):
    parameter: str
    over: tuple[str, ...]
    place: Place


def provide(scope: Scope) -> dict[str, WantedSum]:
    """Return the sums that expressions will ask for. They can be defined once every parameter is."""
    wanted: dict[str, WantedSum] = {}

    def sum_over(call: Call, place: Place) -> Expression:
        count_arguments(call, 2, 1 + len(scope.strata.dimensions), place)
        first, *others = (argument_name(call, index, place) for index in range(len(call.arguments)))
        parameter = find(first, scope.parameters, "parameter", place)
        dimensions = tuple(find(name, scope.strata.summed, "dimension", place) for name in others)
        name = f"sum_over({', '.join([parameter, *dimensions])})"
        scope.used.add(parameter)
        wanted.setdefault(name, WantedSum(parameter, dimensions, place))
        return Name(name)

    scope.functions["sum_over"] = sum_over
    return wanted


def define(scope: Scope, wanted: dict[str, WantedSum]) -> None:
    for name, asked in wanted.items():
        parameter = scope.quantities[asked.parameter]
        if any(not rule.is_typed for rule in parameter.rules):
            cause = f"sum_over() adds typed numbers, and {asked.parameter} has an expression."
            raise InputError(asked.place, cause)
        if parameter.uncertain_rows:
            needs_format_2(scope, f"sum_over() of {asked.parameter}, which is uncertain,", asked.place)
        scope.quantities[name] = Quantity(name, _rules(scope, parameter, asked), "step", parameter.unit)


def _rules(scope: Scope, parameter: Quantity, asked: WantedSum) -> list[Rule]:
    """Return a rule for each combination of the keys that are not summed over, naming the cells in it."""
    levels = scope.settings.levels
    axes = [*parameter.choices, *scope.strata.dimensions]
    keyed = {*parameter.choices, *parameter.dimensions}
    kept = [axis for axis in axes if axis in keyed and axis not in asked.over]
    shape = [len(levels[axis]) if axis in kept or axis in asked.over else 1 for axis in axes]
    winners = np.broadcast_to(parameter.selection, shape)
    winners = np.moveaxis(winners, [axes.index(axis) for axis in kept], range(len(kept)))
    rules = []
    for position in np.ndindex(winners.shape[: len(kept)]):
        keys = {axis: levels[axis][index] for axis, index in zip(kept, position, strict=True)}
        added = tuple(parameter.rules[winner] for winner in np.ravel(winners[position]))
        step = SumOver(tuple(rule.value for rule in added), asked.parameter, asked.over)
        rules.append(Rule(keys, step, asked.place, added=added if parameter.uncertain_rows else ()))
    return rules
