"""How large the numbers are that a result is a difference of. Its rounding error goes with those.

1 - exp(-x) for a small x, or the rest of a split that leaves nobody, has few true digits in any spreadsheet.
"""

import math
from collections.abc import Iterable

import numpy as np

from dalycheck.reference.burden.cohort import Trace
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import YEARS_IN, Array, Numbers
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.cohort import CohortReward
from dalymodel.definition.economics import QALY
from dalymodel.definition.expressions import Call, Column, Expression, Input, Name, Series, Step
from dalymodel.definition.model import Node
from dalymodel.definition.rewards import Reward
from dalymodel.definition.steps import PerPerson, SumOver

YEARS_OF_A_LIFE = 100.0  # that the rounding of any years lost goes with


def largest(values: Numbers) -> float:
    sizes = np.abs(values)
    return float(sizes.max(initial=0.0, where=np.isfinite(sizes)))


def of_fraction(size: Numbers, whole: Numbers) -> Array:
    """Return the size that a fraction's rounding error goes with, from that of its top."""
    return size / np.fmax(np.abs(whole), TOLERANCE)


class RoundingSizes:
    def __init__(self, point: Evaluation) -> None:
        self.point, model = point, point.model
        self.quantities: dict[str, float] = {}
        for name, quantity in model.timeless.items():
            computed = (self.of(rule.value) for rule in quantity.rules if not isinstance(rule.value, Input))
            self.quantities[name] = max([largest(point.quantities[name]), *computed])
        self.people: dict[str, float] = {}
        for name, node in model.nodes.items():
            self.people[name] = max(largest(point.people[name]), self._people(node))
        self.in_a_state = 1.0  # of a share of the cohort, which invalid probabilities can make huge
        if cohort := model.cohort:
            shares = (point.trace(entry).people(name) for entry in cohort.entries for name in cohort.states)
            self.in_a_state = max(map(largest, shares))
        self._rewards = {reward: self._reward(reward) for reward in model.rewards.values()}
        # Of DALYs that are summed over the strata. Costs and QALYs have sizes of their own, so that they
        # never loosen the check of the DALYs.
        self.results = max(self.rewards(model.outcomes), largest(point.total_of(model.outcomes)))
        self.cost = self.rewards(payoff for payoff in model.payoffs if payoff.is_cost)
        self.effect = self.benefit = 0.0
        if economics := model.economics:
            self.effect = self.result(QALY) if economics.effect == QALY else self.results
            self.benefit = self.cost + self.of(economics.threshold) * self.effect

    def _people(self, node: Node) -> float:
        if node.count:
            return self.of(node.count)
        parent = self.people[node.parent or ""]
        return parent * self.of(node.share) if node.share else parent

    def _reward(self, reward: Reward) -> float:
        size = self.people[reward.node] * math.prod(
            map(self.of, filter(None, (reward.amount, reward.valued)))
        )
        return size if reward.is_outcome else max(size, largest(self.point.reward_totals[reward]))

    def per_person(self, trace: Trace, reward: CohortReward) -> float:
        """Return the size for what a state gives in all cycles, or one move."""
        if reward.kind == "yll":
            return self.in_a_state * YEARS_OF_A_LIFE
        years = largest(trace.times) if reward.state else 1.0
        return self.in_a_state * largest(trace.amount(reward)) * years

    def rewards(self, rewards: Iterable[Reward]) -> float:
        return sum(self._rewards[reward] for reward in rewards)

    def result(self, name: str) -> float:
        return self.rewards(self.point.rewards_of(name))

    def summed(self, name: str) -> float:
        """Return the size for a result that is summed over the strata."""
        is_dalys = all(reward.is_outcome for reward in self.point.rewards_of(name))
        return self.results if is_dalys else self.result(name)

    def of(self, expression: Expression) -> float:
        match expression:
            case Name(name):
                return self.quantities[name]
            case Input():
                return abs(self.point.inputs[expression])
            case Column("people", name):
                return self.people[name]
            case Column("dalys" | "payoff"):
                return self._rewards[self.point.model.rewards[expression]]
            case Column("result", name):
                return self.result(name)
            case Call("+" | "-" | "sum" | "negate", parts) | SumOver(parts):
                return sum(map(self.of, parts))
            case Call("*" | "product", parts):
                return math.prod(map(self.of, parts))
            case Call(unit, (time,)) if unit in YEARS_IN:
                return YEARS_IN[unit] * self.of(time)
            case Call("combine" | "to_probability" | "normal_cdf", _):  # 1 less something
                return 1.0
            case Call("to_rate", (_, years)):
                return max(largest(self.point.value(expression)), largest(1 / self.point.value(years)))
            case PerPerson(_, entry, reward):
                return self.per_person(self.point.trace(entry), reward)
            case Column("cohort"):
                return self.in_a_state
            case Call(_, parts) | Step(parts):
                return largest(self.point.value(expression)) * max(map(self._cancelled, parts), default=1.0)
        return largest(self.point.value(expression))

    def _cancelled(self, part: Expression) -> float:
        """Return by what factor a part is smaller than the numbers that it comes from."""
        size = 0 if isinstance(part, Series | Input) else largest(self.point.value(part))
        return max(1.0, self.of(part) / size) if size else 1.0
