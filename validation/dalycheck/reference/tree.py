"""The whole tree, in every stratum, for one set of inputs or for many runs at once."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from dalycheck.reference.functions import FUNCTIONS, SHARE_SCALES, TIME_SCALES, Array, finite
from dalymodel.expressions import Call, Column, Expression, Input, Name, Number, Pick, Series
from dalymodel.model import Inputs, Model, Node, Quantity, Split, Uncertain
from dalymodel.settings import SCENARIO


class Evaluation:
    """`runs` gives uncertain rows a value for each run; what they do not reach is taken from `point`."""

    def __init__(
        self,
        model: Model,
        inputs: Inputs,
        runs: Mapping[Uncertain, Array] | None = None,
        point: "Evaluation | None" = None,
    ) -> None:
        self.model, self.inputs, self.runs = model, inputs, runs or {}
        self.shape = (max(map(len, self.runs.values()), default=1), *model.strata.shape)
        self.quantities: dict[str, Array] = {}
        self.people: dict[str, Array] = {}
        moved = {name for name, rows in model.uncertain_by_parameter.items() if self.runs.keys() & rows}
        with np.errstate(all="ignore"):
            for name, quantity in model.quantities.items():
                if point and name not in moved and moved.isdisjoint(quantity.needs):
                    self.quantities[name] = point.quantities[name]
                elif not point or quantity.section != "discounting":
                    self.quantities[name] = self._quantity(quantity)
                    moved.add(name)
            for name, node in model.nodes.items():
                self.people[name] = self._people(node)

    def value(self, expression: Expression) -> Array:
        match expression:
            case Name(name):
                return self.quantities[name]
            case Input(index):
                return self.inputs.numbers[index]
            case Number(number):
                return np.float64(number)
            case Call(function, arguments):
                with np.errstate(all="ignore"):
                    return FUNCTIONS[function](*map(self.value, arguments))
            case Pick(choice, options):
                return self.value(options[self.inputs.choices[choice]])
            case Series(_, form, xs, ys):
                x, y = (self.inputs.numbers[[number.index for number in own]] for own in (xs, ys))
                return (
                    (x, y)
                    if form == "life"
                    else (finite(TIME_SCALES[form](x)), finite(SHARE_SCALES[form](y)))
                )
            case Column("people", name):
                return self.people[name]
            case Column("dalys", name):
                return self.dalys(self.model.nodes[name])
            case Column("result", name):
                return sum(
                    (self.dalys(self.model.nodes[node]) for node in self.model.results[name]), np.float64(0)
                )
        raise AssertionError(expression)

    def winners(self, quantity: Quantity) -> Array:
        """The rule that holds in each stratum under the present choices."""
        return quantity.selection[tuple(self.inputs.choices[choice] for choice in quantity.choices)][None]

    def _quantity(self, quantity: Quantity) -> Array:
        def of(index: int) -> Array:
            rule = quantity.rules[index]
            if rule.uncertain and rule.uncertain in self.runs:
                return self.runs[rule.uncertain].reshape(-1, *[1] * len(self.model.strata.shape))
            return self.value(rule.value)

        if len(quantity.rules) == 1:
            return finite(of(0))
        winners = self.winners(quantity)
        typed = np.array([r.value.index if isinstance(r.value, Input) else 0 for r in quantity.rules])
        value = self.inputs.numbers[typed[winners]] if len(self.inputs.numbers) else np.zeros(winners.shape)
        for index, rule in enumerate(quantity.rules):
            if (rule.uncertain in self.runs or not isinstance(rule.value, Input)) and index in winners:
                value = np.where(winners == index, finite(of(index)), value)
        return value

    def _people(self, node: Node) -> Array:
        if node.count:
            return self.value(node.count)
        if node.share:
            return self.people[node.parent or ""] * self.value(node.share)
        return self.remainder(self.model.split_of(node))

    def remainder(self, split: Split) -> Array:
        """The parent's people who are in none of the children with a share or a count."""
        left = self.people[split.parent.name] * (1 - sum(self.value(c.share) for c in split.given if c.share))
        for child in split.given:
            if child.count:
                left = left - self.people[child.name]
        return left

    def dalys(self, node: Node, valued: Expression | None = None) -> Array:
        per_case = self.value(valued or node.valued or Number(0.0))
        return self.people[node.name] * (per_case * self.value(node.weight) if node.weight else per_case)

    def summed(self, array: Array, keep: Iterable[str] = ()) -> Array:
        """Sums over the strata, to (runs, scenarios, combinations of the dimensions that are kept)."""
        names = list(self.model.strata.dimensions)
        kept = [1 + names.index(name) for name in (SCENARIO, *keep) if name in names]
        runs = len(array) if np.ndim(array) else 1
        whole = np.broadcast_to(array, (runs, *self.shape[1:]))
        sums = np.einsum(whole, range(whole.ndim), [0, *kept]).reshape(
            runs, len(self.model.strata.scenarios), -1
        )
        return np.broadcast_to(sums, (self.shape[0], *sums.shape[1:]))

    def by_stratum(self, array: Array) -> Array:
        """As (runs, strata)."""
        return np.broadcast_to(array, self.shape).reshape(self.shape[0], -1)

    def at(self, array: Array, strata: list[int]) -> Array:
        """As (runs, these strata)."""
        position: Array = np.unravel_index(strata, self.shape[1:]) if self.shape[1:] else ()
        return np.broadcast_to(array, self.shape)[(slice(None), *position)].reshape(self.shape[0], -1)

    @cached_property
    def burden(self) -> dict[str, Array]:
        """Each outcome's DALYs, as (runs, scenarios)."""
        return {node.name: self.summed(self.dalys(node))[..., 0] for node in self.model.outcomes}

    def total(self, nodes: Iterable[str]) -> Array:
        nothing = np.zeros((self.shape[0], len(self.model.strata.scenarios)))
        return sum((self.burden[node] for node in nodes), nothing)
