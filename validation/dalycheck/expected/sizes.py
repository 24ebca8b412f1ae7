"""How large the numbers are that a result is a difference of. Its rounding error goes with those.

1 - exp(-x) for a small x, or the rest of a split that leaves nobody, has few true digits in any spreadsheet.
"""

import math
from collections.abc import Iterable

import numpy as np

from dalycheck.reference.functions import YEARS_IN, Array
from dalycheck.reference.tree import Evaluation
from dalymodel.expressions import Call, Column, Expression, Input, Name, Series


def largest(values: Array) -> float:
    sizes = np.abs(values)
    return float(sizes.max(initial=0.0, where=np.isfinite(sizes)))


class Sizes:
    def __init__(self, point: Evaluation) -> None:
        self.point, model = point, point.model
        self.quantities: dict[str, float] = {}
        for name, quantity in model.quantities.items():
            computed = (self.of(rule.value) for rule in quantity.rules if not isinstance(rule.value, Input))
            self.quantities[name] = max([largest(point.quantities[name]), *computed])
        self.people: dict[str, float] = {}
        for name, node in model.nodes.items():
            parent = self.people.get(node.parent or "", 0.0)
            own = self.of(node.count) if node.count else parent * (self.of(node.share) if node.share else 1)
            self.people[name] = max(largest(point.people[name]), own)
        self._dalys = {
            node.name: math.prod(map(self.of, filter(None, (node.weight, node.valued))))
            * self.people[node.name]
            for node in model.outcomes
        }
        # Of results that are summed over the strata.
        self.results = max(self.dalys(self._dalys), largest(point.total(self._dalys)))

    def dalys(self, nodes: Iterable[str]) -> float:
        return sum(self._dalys[name] for name in nodes)

    def of(self, expression: Expression) -> float:
        match expression:
            case Name(name):
                return self.quantities[name]
            case Input():
                return abs(self.point.inputs[expression])
            case Column("people", name):
                return self.people[name]
            case Column(kind, name):
                return self.dalys([name] if kind == "dalys" else self.point.model.results[name])
            case Call("+" | "-" | "sum" | "negate", parts):
                return sum(map(self.of, parts))
            case Call("*" | "product", parts):
                return math.prod(map(self.of, parts))
            case Call(unit, (time,)) if unit in YEARS_IN:
                return YEARS_IN[unit] * self.of(time)
            case Call("combine", _):  # 1 less a product
                return 1.0
            case Call(_, parts):
                return largest(self.point.value(expression)) * max(map(self._cancelled, parts))
        return largest(self.point.value(expression))

    def _cancelled(self, part: Expression) -> float:
        """By what factor a part is smaller than the numbers that it comes from."""
        size = 0 if isinstance(part, Series | Input) else largest(self.point.value(part))
        return max(1.0, self.of(part) / size) if size else 1.0
