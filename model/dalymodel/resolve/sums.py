"""sum_over(parameter, dimension): a parameter's total, so that counts can be turned into shares."""

import numpy as np

from dalymodel.errors import InputError, Place, find
from dalymodel.expressions import Call, Expression, Input, Name
from dalymodel.model import Quantity, Rule
from dalymodel.resolve.scope import Scope, argument_name, count_arguments

Wanted = dict[str, tuple[str, list[str], Place]]


def provide(scope: Scope) -> Wanted:
    """The sums that expressions ask for. They can be defined only once every parameter is."""
    wanted: Wanted = {}

    def sum_over(asked: Call, place: Place) -> Expression:
        count_arguments(asked, 2, 1 + len(scope.strata.dimensions), place)
        first, *others = (argument_name(asked, index, place) for index in range(len(asked.arguments)))
        parameter = find(first, scope.parameters, "parameter", place)
        dimensions = [find(name, scope.strata.summed, "dimension", place) for name in others]
        name = f"sum_over({', '.join([parameter, *dimensions])})"
        scope.used.add(parameter)
        wanted.setdefault(name, (parameter, dimensions, place))
        return Name(name)

    scope.functions["sum_over"] = sum_over
    return wanted


def define(scope: Scope, wanted: Wanted) -> None:
    for name, (parameter, over, place) in wanted.items():
        summed = scope.quantities[parameter]
        if any(rule.uncertain or not isinstance(rule.value, Input) for rule in summed.rules):
            raise InputError(
                place, f"sum_over() adds typed numbers, and {parameter} has an expression or bounds."
            )
        scope.select_rules(summed)
        axes = [*summed.choices, *scope.strata.dimensions]
        kept = [a for a in axes if a not in over and (a in summed.choices or a in summed.dimensions)]
        shape = [len(scope.settings.levels[a]) if a in kept or a in over else 1 for a in axes]
        winners = np.moveaxis(
            np.broadcast_to(summed.selection, shape), [axes.index(a) for a in kept], range(len(kept))
        )
        rules = [
            Rule(
                {
                    axis: scope.settings.levels[axis][index]
                    for axis, index in zip(kept, position, strict=True)
                },
                Call("sum", tuple(summed.rules[winner].value for winner in np.ravel(winners[position]))),
                place,
            )
            for position in np.ndindex(winners.shape[: len(kept)])
        ]
        scope.quantities[name] = Quantity(name, rules, "step", summed.unit)
