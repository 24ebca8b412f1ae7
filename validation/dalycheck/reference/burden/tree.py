"""The whole tree, in every stratum, for one set of inputs or for many runs at once."""

import copy
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dalycheck.reference.burden import rows
from dalycheck.reference.burden.cohort import Trace
from dalycheck.reference.burden.life_tables import interpolate
from dalycheck.reference.burden.steps import Steps
from dalycheck.reference.burden.valuation import present_value
from dalycheck.reference.burden.varied import Varied
from dalycheck.reference.functions import FUNCTIONS, Array, Flags, Numbers, ValueOf, finite, look_up, points
from dalymodel.definition.cohort import Entry
from dalymodel.definition.economics import COST, PERSPECTIVE, QALY, cost_of
from dalymodel.definition.expressions import (
    LOOKUP,
    Call,
    Column,
    Expression,
    Input,
    Name,
    Number,
    Series,
    Step,
)
from dalymodel.definition.model import Inputs, Model, Node, Quantity, Rule, Split
from dalymodel.definition.rewards import Reward
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.steps import PerPerson
from dalymodel.definition.strata import Indexes

Item = TypeVar("Item", bound=np.generic)  # of an array: a float, a flag or an index

# No model can call the further ones. A workbook's helper columns hold such parts of a calculation.
_FUNCTIONS: dict[str, Callable[..., Numbers]] = FUNCTIONS | {
    "sum": lambda *parts: reduce(np.add, parts),
    "product": lambda *parts: reduce(np.multiply, parts),
    "valued_lump": present_value,
}


def runs_in(values: Numbers) -> int:
    """Return for how many runs there are values. What no run moves has one."""
    shape = np.shape(values)
    return shape[0] if shape else 1


class Evaluation:
    """`runs` gives uncertain rows a value for each run; what they do not reach is taken from `point`.

    `has_people` leaves nobody in some strata, for checking a workbook that was cut short.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        model: Model,
        inputs: Inputs,
        runs: Varied | None = None,
        point: "Evaluation | None" = None,
        has_people: Flags | None = None,
    ) -> None:
        self.model, self.inputs, self.runs = model, inputs, runs or Varied.of({})
        self.shape = (len(self.runs.values), *model.strata.shape)
        self._has_people: Flags | None = point._has_people if point else has_people
        this = weakref.proxy(self)  # a cycle would keep every batch of draws in memory
        self.steps = Steps(model, inputs, lambda expression: this.value(expression))
        self._clock: dict[str, Array] = {}  # what cycle() and so on give. Only a trace sets it
        self._traces: dict[Entry, Trace] = {}
        self._per_person: dict[PerPerson, Array] = {}
        self.quantities: dict[str, Array] = self._unmoved(point) if point else {}
        # In order, so that a long chain of parameters is no deep recursion. Runs need few of the steps.
        for name, quantity in model.timeless.items():
            if not (point and quantity.is_step):
                self.value(Name(name))
        self.people: dict[str, Numbers] = {}
        for name, node in model.nodes.items():
            self.people[name] = self._people(node)

    def _unmoved(self, point: "Evaluation") -> dict[str, Array]:
        """Return the quantities that no run can change. Any step of the methods is taken to change."""
        unmoved: dict[str, Array] = {}
        for name, quantity in self.model.timeless.items():
            varies = quantity.is_step or self.runs.columns.of_rules(quantity).max() >= 0
            if not varies and all(needed in unmoved for needed in quantity.needs):
                unmoved[name] = point.quantities[name]
        return unmoved

    def value(self, expression: Expression) -> Numbers:
        match expression:
            case Name(name):
                if name not in self.quantities:
                    self.quantities[name] = self._quantity(self.model.quantities[name])
                return self.quantities[name]
            case Input(index):
                typed: np.float64 = self.inputs.numbers[index]
                return typed
            case Number(number):
                return np.float64(number)
            case Call("interpolate", (Series() as table, age)):
                return interpolate(self.points(table), self.value(age))
            case Call(function, (Name() as rows, x)) if function == LOOKUP:
                return self._look_up(rows, self.value(x))
            case Call(function, ()):
                return self._clock[function]
            case Call(function, arguments):
                with np.errstate(all="ignore"):
                    return _FUNCTIONS[function](*map(self.value, arguments))
            case PerPerson(_, entry, reward, other_rate):
                if expression not in self._per_person:
                    with np.errstate(all="ignore"):
                        self._per_person[expression] = self.trace(entry).total(reward, other_rate)
                return self._per_person[expression]
            case Step():
                return self.steps.value(expression)
            case Column():
                return self._column(expression)
        raise AssertionError(expression)

    def _look_up(self, rows: Name, x: Numbers) -> Numbers:
        found: Numbers = np.float64(np.nan)
        for number, series in enumerate(self.model.lookups[rows.name], 1):
            found = np.where(self.value(rows) == number, look_up(self.points(series), x), found)
        return found

    def entering(self, entry: Entry) -> Numbers:
        """Return the people who enter the cohort from all of an entry's nodes."""
        return sum((self.people[node] for node in entry.nodes), np.float64(0))

    def trace(self, entry: Entry) -> Trace:
        if entry not in self._traces:
            this = weakref.proxy(self)
            self._traces[entry] = Trace(
                self.model, entry, lambda clock: this._at_clock(clock), self.steps.in_strategy
            )
        return self._traces[entry]

    def _at_clock(self, clock: dict[str, Array]) -> ValueOf:
        """Return the values of expressions in the cycles of a trace."""
        moment = copy.copy(self)
        moment._clock, moment.quantities, moment._traces = clock, dict(self.quantities), {}
        this = weakref.proxy(moment)
        moment.steps = Steps(self.model, self.inputs, lambda expression: this.value(expression))
        return moment.value

    @np.errstate(all="ignore")
    def _outside(self, column: Column) -> Numbers:
        assert self.model.cohort
        by_cycle = (self.trace(entry).outside(column) for entry in self.model.cohort.entries)
        furthest: Array = reduce(np.maximum, (distance.max(axis=0) for distance in by_cycle))
        return furthest

    def _column(self, column: Column) -> Numbers:
        if column.kind == "cohort":
            return self._outside(column)
        if column.kind == "people":
            return self.people[column.name]
        if column.kind == "result":
            return self.result(column.name)
        return self.reward(self.model.rewards[column])

    def number(self, expression: Expression) -> float:
        """Return a value that is the same in all strata. It is NumPy's float, which may be divided by 0."""
        value = self.value(expression)
        return value.flat[0] if isinstance(value, np.ndarray) else value

    def points(self, series: Series) -> tuple[Array, Array]:
        return points(series, self.inputs)

    def winners(self, quantity: Quantity) -> Indexes:
        """Return the rule that holds in each stratum under the present choices."""
        return rows.winners(self.model, quantity, self.inputs.choices)

    @cached_property
    def in_use(self) -> rows.InUse:
        return rows.in_use(self.model, self.inputs.choices)

    def _quantity(self, quantity: Quantity) -> Array:
        if len(quantity.rules) == 1 or quantity.is_step:  # a step gives all strata at once
            return finite(self._rule(quantity.rules[0]))
        winners = self.winners(quantity)
        # Typed and varied numbers are taken all at once, as a data table may have thousands.
        inputs = quantity.input_indexes[winners]
        value: Array = np.append(self.inputs.numbers, np.nan)[inputs]
        is_known = inputs >= 0
        if self.runs.values.size:
            columns = self.runs.columns.of_rules(quantity)[winners]
            if columns.max() >= 0:
                value = np.where(columns >= 0, finite(self.runs.values[:, columns[0]]), value)
                is_known |= columns >= 0
        for index in np.unique(winners[~is_known]):
            value = np.where(winners == index, finite(self._rule(quantity.rules[index])), value)
        return value

    def _rule(self, rule: Rule) -> Numbers:
        if rule.uncertain and rule.uncertain in self.runs.columns.of_row:
            values = self.runs.values[:, self.runs.columns.of_row[rule.uncertain]]
            return values.reshape(-1, *[1] * len(self.model.strata.shape))
        return self.value(rule.value)

    def _people(self, node: Node) -> Numbers:
        if node.count:
            people, ancestor = self.where_people(self.value(node.count)), node
            while ancestor.parent:  # a count below a strategy's branch is that strategy's too
                ancestor = self.model.nodes[ancestor.parent]
                people = self._only_in(ancestor.scenario, people)
        elif node.share:
            people = self.people[node.parent or ""] * self.value(node.share)
        else:
            people = self.remainder(self.model.split_of(node))
        return self._only_in(node.scenario, people)

    def where_people(self, values: Numbers) -> Numbers:
        if self._has_people is None:
            return values
        return np.where(self._has_people.reshape(1, *self.shape[1:]), values, 0.0)

    def _only_in(self, strategy: str, values: Numbers) -> Numbers:
        return values * self.steps.in_strategy(strategy) if strategy else values

    def remainder(self, split: Split) -> Numbers:
        """Return the parent's people who are in none of the children with a share or a count."""
        shares = (
            self._only_in(child.scenario, self.value(child.share)) for child in split.given if child.share
        )
        left = self.people[split.parent.name] * (1 - sum(shares))
        for child in split.given:
            if child.count:
                left = left - self.people[child.name]
        return self._only_in(split.scenario, left)

    @np.errstate(all="ignore")
    def reward(self, reward: Reward, rate: float | None = None) -> Numbers:
        """Return DALYs, QALYs or costs in each stratum, at the model's discount rate or at another."""
        per_person = self.steps.spell(reward, rate).valued
        if isinstance(reward.amount, PerPerson):
            per_person = per_person * self.value(replace(reward.amount, other_rate=rate))
        elif reward.amount:
            per_person = per_person * self.value(reward.amount)
        return self._only_in(reward.scenario, self.people[reward.node] * per_person)

    @property
    def counted_categories(self) -> list[str]:
        """The categories of cost that the chosen perspective has. With no perspectives, all count."""
        categories = self.model.economics.categories if self.model.economics else []
        perspectives = list(self.model.perspectives.values())
        if not perspectives:
            return categories
        return [name for name in categories if name in perspectives[self.inputs.choices[PERSPECTIVE]]]

    def rewards_of(self, result: str) -> list[Reward]:
        """Return what adds up to a line, a total, a category's cost, the total cost or the QALYs."""
        return self._outcomes_of(result) or self._payoffs_of(result)

    def _outcomes_of(self, result: str) -> list[Reward]:
        counted = [outcome for outcome in self.model.outcomes if outcome.line not in self.model.memo]
        if result == "DALY":
            return counted
        if result == "YLL":
            return [outcome for outcome in counted if outcome.kind == "yll"]
        if result == "YLD":
            return [outcome for outcome in counted if outcome.kind in ("yld", "lump", "prevalent")]
        lines = self.model.settings.totals.get(result, [result])
        return [outcome for outcome in self.model.outcomes if outcome.line in lines]

    def _payoffs_of(self, result: str) -> list[Reward]:
        if result == QALY:
            return [payoff for payoff in self.model.payoffs if payoff.kind == "qaly"]
        costs = [payoff for payoff in self.model.payoffs if payoff.is_cost]
        if result == COST:
            return [cost for cost in costs if cost.line in self.counted_categories]
        return [cost for cost in costs if cost_of(cost.line) == result]

    def result(self, name: str, rate: float | None = None) -> Numbers:
        """Return a line, a total, a cost or the QALYs in each stratum."""
        return sum((self.reward(reward, rate) for reward in self.rewards_of(name)), np.float64(0))

    @cached_property
    def reward_totals(self) -> dict[Reward, Array]:
        """Each reward summed over the strata, as (runs, scenarios)."""
        return {reward: self.summed(self.reward(reward))[..., 0] for reward in self.model.rewards.values()}

    def total(self, name: str) -> Array:
        """Return a result summed over the strata, as (runs, scenarios)."""
        return self.total_of(self.rewards_of(name))

    def total_of(self, rewards: Iterable[Reward]) -> Array:
        nothing = np.zeros((self.shape[0], len(self.model.strata.scenarios)))
        return sum((self.reward_totals[reward] for reward in rewards), nothing)

    def summed(self, array: Numbers, keep: Iterable[str] = ()) -> Array:
        """Return sums over the strata, as (runs, scenarios, combinations of the dimensions that are kept)."""
        dimensions = list(self.model.strata.dimensions)
        kept = [1 + dimensions.index(name) for name in (SCENARIO, *keep) if name in dimensions]
        runs = runs_in(array)
        whole = np.broadcast_to(array, (runs, *self.shape[1:]))
        sums = np.einsum(whole, range(whole.ndim), [0, *kept])
        sums = sums.reshape(runs, len(self.model.strata.scenarios), -1)
        return np.broadcast_to(sums, (self.shape[0], *sums.shape[1:]))

    def by_stratum(self, array: float | Item | NDArray[Item]) -> NDArray[Item]:
        """Return an array as (runs, strata)."""
        return np.broadcast_to(array, self.shape).reshape(self.shape[0], -1)

    def at(self, array: float | NDArray[Item], strata: Sequence[int]) -> NDArray[Item]:
        """Return an array as (runs, these strata)."""
        # NumPy's stubs cannot index by a slice and any number of arrays.
        position: Any = np.unravel_index(strata, self.shape[1:]) if self.shape[1:] else ()
        return np.broadcast_to(array, self.shape)[:, *position].reshape(self.shape[0], -1)
