"""How a sheet of runs avoids copying the tree for every run.

An outcome is a product of factors along its path. The certain factors are summed over the strata once,
keeping apart only the groups of strata between which an uncertain factor differs. This module decides
which factor goes where. The reference engine's results never use it, so a slip here fails validation.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from dalylayout.contents import OUTCOMES_OF, result_outcomes, result_payoffs
from dalymodel.definition.expressions import (
    ONE,
    ZERO,
    Call,
    Column,
    Expression,
    Input,
    Name,
    Number,
    Step,
    call,
    names,
    show,
    walk,
)
from dalymodel.definition.model import AGE_WEIGHTING, Model, Node, Split, Uncertain
from dalymodel.definition.rewards import Reward, TypedValue
from dalymodel.definition.steps import CurveYears, LifeExpectancy, Loss, ValuedLump
from dalymodel.resolve.strata_groups import Grouping, StrataGroups

ONE_WAY, DRAWS = "one-way", "draws"
_MOST_TERMS = 12  # that one expression is multiplied out into
_MOST_FACTORS = 200  # in one formula
_LIMITS_PER_COLUMN = 10
_AGAIN = ", again"  # makes a name unique
Rewards = tuple[Reward, ...]  # that add up to a result, or to a part of one


@dataclass(frozen=True)
class Term:
    sign: int = 1
    certain: tuple[Expression, ...] = ()
    uncertain: tuple[Expression, ...] = ()

    def __mul__(self, other: "Term") -> "Term":
        return Term(self.sign * other.sign, self.certain + other.certain, self.uncertain + other.uncertain)


@dataclass(frozen=True)
class Product:
    """A term of a result: scalars x the sum over groups of (grouped x the group's certain total)."""

    label: str
    sign: int
    certain: Expression
    scalars: tuple[Expression, ...]
    grouped: Expression | None
    strategy: str = ""  # if it is 0 in all others, whose columns can then leave it out


@dataclass(frozen=True)
class Limit:
    """A range that a draw may leave, in the strata of one group."""

    low: float | None
    high: float | None
    stratum: int
    value: Expression | None  # if it is the same throughout the group
    terms: tuple[Term, ...] = ()  # otherwise, with one certain factor each
    grouping: Grouping | None = None
    is_one_stratum: bool = False  # so that a run need not search all strata for each value of a table


class RunPlan:
    def __init__(self, model: Model, varied: Sequence[Uncertain], check_ranges: bool) -> None:
        self.model, self.varied = model, list(varied)
        self._varied = set(varied)
        self._results = result_outcomes(model) | result_payoffs(model)
        self.moving = model.moved_by(varied)
        self.strata_groups = StrataGroups(model)
        self._uncertain_groups = StrataGroups(model, self.moving.__contains__)
        self._steps: dict[Expression, None] = {}
        self.step_names: dict[Expression, str] = {}  # for the keys of their blocks
        self._people: dict[str, list[Term]] = {}
        for node in model.nodes.values():
            self._people[node.name] = self._people_terms(node)
        # A part is the outcomes of one kind in one line, or the costs in one category, or the QALYs:
        # the smallest sum that any result needs.
        self.parts: dict[Rewards, list[list[Product]]] = {}
        self.certain_parts: dict[Rewards, Expression] = {}
        for part in self._parts():
            self._plan_part(part)
        self.results = {name: rewards for name, rewards in self._results.items() if self.parts_of(rewards)}
        # Results that add up the same rewards share their columns.
        self.sums = list(dict.fromkeys([*self.parts, *self.results.values()]))
        limits = list(dict.fromkeys(self._limits())) if check_ranges else []
        self.limits = [limits[i : i + _LIMITS_PER_COLUMN] for i in range(0, len(limits), _LIMITS_PER_COLUMN)]
        self.has_ranges = bool(limits or (check_ranges and model.cohort))  # that a run could leave
        self.steps = self._in_order(self._steps)

    def parts_of(self, rewards: Rewards) -> list[Rewards]:
        return [part for part in self.parts if part[0] in rewards]

    def title(self, rewards: Rewards) -> str:
        for name, members in self._results.items():
            if members == rewards:
                return name
        measure = next(name for name, kinds in OUTCOMES_OF.items() if rewards[0].kind in kinds)
        title = f"{rewards[0].line} ({measure})"
        while title in self._results:  # a user's line may have just this name
            title += _AGAIN
        return title

    @property
    def products(self) -> list[Product]:
        return [product for pieces in self.parts.values() for piece in pieces for product in piece]

    @property
    def certain_columns(self) -> list[Expression]:
        """What must be worked out by stratum, once for all runs."""
        limited = [t.certain[0] for chunk in self.limits for limit in chunk for t in limit.terms if t.certain]
        return list(
            dict.fromkeys([*(p.certain for p in self.products), *self.certain_parts.values(), *limited])
        )

    @property
    def width(self) -> int:
        """About how many formulas one run takes."""
        sums = len(self.sums) + sum(len(pieces) for pieces in self.parts.values() if len(pieces) > 1) + 1
        steps = sum(self.strata_groups.of(step).count for step in self.steps)
        return len(self.varied) + steps + sums * len(self.model.strata.scenarios) + len(self.limits)

    def labels(self, step: Expression) -> list[str]:
        """Return the label of each of a step's columns."""
        return self.strata_groups.labels(self.strata_groups.of(step))

    def has_certain_people(self, node: str) -> bool:
        return not any(term.uncertain for term in self._people[node])

    def moves(self, subject: Column) -> bool:
        """Whether a node's people, or a result, may differ from run to run."""
        if subject.kind == "people":
            return not self.has_certain_people(subject.name)
        return subject.name in self.results

    def products_of(self, subject: Column) -> list[Product]:
        """Return the products that add up to a node's people, or to a result."""
        if subject.kind == "people":
            return [self._product(subject.name, term) for term in self._people[subject.name]]
        if not self.moves(subject):
            return [Product(subject.name, 1, subject, (), None)]
        rewards = self.results[subject.name]
        products = [
            product for part in self.parts_of(rewards) for piece in self.parts[part] for product in piece
        ]
        for part, certain in self.certain_parts.items():
            if part[0] in rewards:
                products.append(Product(self.title(part), 1, certain, (), None))
        return products

    def further_steps(self, products: Iterable[Product]) -> list[Expression]:
        """Return the steps that some products need beyond the plan's own, each after those that it reads."""
        steps = dict(self._steps)
        for product in products:
            self._need_factors(product, steps)
        return self._in_order(step for step in steps if step not in self._steps)

    def _in_order(self, steps: Iterable[Expression]) -> list[Expression]:
        order: dict[Expression, int] = {Name(name): index for index, name in enumerate(self.model.quantities)}
        ordered = sorted(steps, key=lambda step: order.get(step, len(order)))
        self._name(ordered)
        return ordered

    def _name(self, steps: list[Expression]) -> None:
        """Name each step by its text. A cell that holds `a + b` has the same text as that part of another."""
        taken = set(self.step_names.values())
        for step in steps:
            if step not in self.step_names:
                name = show(step)
                while name in taken:
                    name += _AGAIN
                taken.add(name)
                self.step_names[step] = name

    def is_uncertain(self, expression: Expression) -> bool:
        return any(name in self.moving for name in names(expression))

    def is_plain(self, name: str) -> bool:
        """Whether a parameter is, in each stratum, just one typed or drawn number."""
        quantity = self.model.quantities[name]
        plain = all(isinstance(r.value, Input) or r.uncertain in self._varied for r in quantity.rules)
        return plain and not quantity.choices

    def _definition(self, expression: Expression) -> Expression:
        """Return what a name with a single rule stands for."""
        while isinstance(expression, Name):
            rules = self.model.quantities[expression.name].rules
            if len(rules) > 1 or rules[0].uncertain or rules[0].added or isinstance(rules[0].value, Input):
                break
            expression = rules[0].value
        return self._opened(expression) if isinstance(expression, Step) else expression

    def _opened(self, step: Step) -> Expression:
        """Return a step as the sum or the product that the plan takes it for, or else the step itself."""
        match step:
            case CurveYears((area,), curve):
                return call(self.model.curves[curve].time_unit, area)
            case Loss(parts):
                return Call("sum", parts)
            case ValuedLump((rate, dalys, *_), lump) if not self.model.settings.is_annual:
                return call("valued_lump", dalys, lump.timing.delay or ZERO, rate)
            case LifeExpectancy((age, female, male)):
                both = call("+", call("interpolate", female, age), call("interpolate", male, age))
                return call("/", both, Number(2.0))
        return step

    def _terms(self, expression: Expression, depth: int = 0) -> list[Term]:
        """Return the expression as a sum of products, multiplied out only where that saves columns."""
        if not self.is_uncertain(expression):
            return [Term(certain=(expression,))]
        whole = [Term(uncertain=(expression,))]
        if (
            depth > 20
            or self.strata_groups.of(expression).count <= self._uncertain_groups.of(expression).count
        ):
            return whole

        def inner(part: Expression) -> list[Term]:
            return self._terms(part, depth + 1)

        def factor(part: Expression) -> list[Term]:
            return [Term(uncertain=(part,)) if self.is_uncertain(part) else Term(certain=(part,))]

        match self._definition(expression):
            case Call("*" | "product", factors):
                terms = reduce(
                    lambda done, part: _times(done, inner(part))[: _MOST_TERMS + 1], factors, [Term()]
                )
            case Call("/", (top, bottom)):
                terms = _times(inner(top), factor(call("/", ONE, bottom)))
            case Call("+" | "sum", parts):
                terms = [term for part in parts for term in inner(part)]
            case Call("-", (left, right)):
                terms = inner(left) + _times([Term(-1)], inner(right))
            case Call("negate", (operand,)):
                terms = _times([Term(-1)], inner(operand))
            case Call("days" | "weeks" | "months" | "valued_lump" as function, (first, *others)):
                terms = _times(inner(first), factor(call(function, ONE, *others)))
            case _:
                return whole
        return terms if len(terms) <= _MOST_TERMS else whole

    def _multiplied(self, terms: list[Term], expression: Expression) -> list[Term]:
        """Return the terms multiplied by an expression."""
        factor = self._terms(expression)
        # Multiplying out at every level of a deep tree would grow without bound.
        few = len(factor) == 1 or len(terms) * len(factor) <= 4 * _MOST_TERMS
        return _times(terms, factor if few else [Term(uncertain=(expression,))])

    def _people_terms(self, node: Node) -> list[Term]:
        if node.count is not None:
            terms = self._terms(node.count)
        elif node.share is not None:
            terms = self._multiplied(self._people[node.parent or ""], node.share)
        else:
            terms = self._remainder(self.model.split_of(node))
        if node.applies:
            terms = self._multiplied(terms, node.applies)
        if any(term.uncertain for term in terms):
            return terms
        return [Term(certain=(Column("people", node.name),))]

    def _remainder(self, split: Split) -> list[Term]:
        """Return the parent's people less those of the children that have a share or a count."""
        terms = self._people[split.parent.name]
        if shares := _shares(split):
            terms = self._multiplied(terms, call("-", ONE, self._as_operand(_joined("sum", shares))))
        counted = [term for child in split.given if child.count for term in self._people[child.name]]
        terms = terms + _times([Term(-1)], counted)
        return self._multiplied(terms, split.applies) if split.applies else terms

    def _as_operand(self, share: Expression) -> Expression:
        """Bracket a cell that holds `a - b`, if 1 less it would share its text and key with a `1 - a - b`."""
        is_sum = isinstance(share, Name) and (" + " in share.name or " - " in share.name)
        is_ambiguous = is_sum and show(call("-", ONE, share)) in self._typed_texts
        return call("sum", share) if is_ambiguous and not self.model.source.as_released else share

    @cached_property
    def _typed_texts(self) -> str:
        values = (rule.value for quantity in self.model.quantities.values() for rule in quantity.rules)
        return "\n".join(show(value) for value in values if isinstance(value, Call))

    def _parts(self) -> list[Rewards]:
        parts = [
            tuple(outcome for outcome in self._results[line] if outcome.kind in kinds)
            for line in self.model.lines + self.model.memo
            for kinds in OUTCOMES_OF.values()
        ]
        return [part for part in (*parts, *result_payoffs(self.model).values()) if part]

    def _plan_part(self, part: Rewards) -> None:
        """Sort some rewards into products, in pieces that each fit in one formula."""
        terms_of = {
            reward: reduce(self._multiplied, reward.factors, self._people[reward.node]) for reward in part
        }
        if not any(term.uncertain for terms in terms_of.values() for term in terms):
            self.certain_parts[part] = _joined("sum", [reward.column for reward in part])
            return
        products = []
        for reward, terms in terms_of.items():
            strategy = reward.scenario or self.model.nodes[reward.node].strategy
            for number, term in enumerate(terms, 1):
                label = reward.name if len(terms) == 1 else f"{reward.name} {number}"
                products.append(self._product(label, term, strategy))
        for product in products:
            self._need_factors(product, self._steps)
        self.parts[part] = in_pieces(products)

    def _product(self, label: str, term: Term, strategy: str = "") -> Product:
        scalars = tuple(factor for factor in term.uncertain if self.strata_groups.of(factor).count == 1)
        varying = [factor for factor in term.uncertain if factor not in scalars]
        grouped = _joined("product", varying) if varying else None
        return Product(label, term.sign, _joined("product", term.certain), scalars, grouped, strategy)

    def _need_factors(self, product: Product, steps: dict[Expression, None]) -> None:
        """Add to `steps` what a product reads in each run."""
        for factor in product.scalars:
            self._need(factor, steps)
            if not isinstance(factor, Name):
                steps[factor] = None
        if product.grouped:
            self._need(product.grouped, steps)
            steps[product.grouped] = None

    def _need(self, expression: Expression, steps: dict[Expression, None]) -> None:
        """Add to `steps` every uncertain quantity that the expression needs, to give it a column."""
        pending = names(expression)
        while pending:
            name = pending.pop()
            if name in self.moving and not self.is_plain(name) and Name(name) not in steps:
                steps[Name(name)] = None
                pending += self.model.quantities[name].needs

    def _limits(self) -> Iterable[Limit]:
        """Yield each valid range that a draw could leave."""
        for expression in (*self.model.discount_rates, AGE_WEIGHTING):
            yield from self._limit(expression, 0, 1)
        for node in self.model.nodes.values():
            yield from self._typed_limits(node.typed)
        for split in self.model.splits:
            shares = _shares(split)
            if len(shares) < len(split.given):
                yield from self._limit_by_stratum(self._remainder(split), 0, None if split.rest else 0)
            elif len(shares) > 1 or not split.rest:
                if split.applies:  # in the other strategies it counts as adding up
                    shares = [call("*", _joined("sum", shares), split.applies), call("-", ONE, split.applies)]
                yield from self._limit(_joined("sum", shares), None if split.rest else 1, 1)
        for payoff in self.model.payoffs:
            yield from self._typed_limits(payoff.typed)

    def _typed_limits(self, typed: Iterable[TypedValue]) -> Iterable[Limit]:
        for role, value, _ in typed:
            if role.rule:
                yield from self._limit(value, role.low, role.high)

    def _limit(self, expression: Expression, low: float | None, high: float | None) -> Iterable[Limit]:
        if not self.is_uncertain(expression) or (low == 0 and self._stays(expression, below_1=bool(high))):
            return
        grouping, terms = self.strata_groups.of(expression), self._terms(expression)
        if (
            grouping.count
            > 4 * self.strata_groups.of(*(factor for t in terms for factor in t.uncertain)).count
        ):
            yield from self._limit_by_stratum(terms, low, high)
            return
        definition = self._definition(expression)
        if expression not in self._steps and sum(1 for _ in walk(definition)) < 8:
            expression = definition  # short enough to do without a column of its own
        self._need(expression, self._steps)
        yield from (Limit(low, high, stratum, expression) for stratum in grouping.first)

    def _limit_by_stratum(self, terms: list[Term], low: float | None, high: float | None) -> Iterable[Limit]:
        factors = [factor for term in terms for factor in term.uncertain]
        if factors:
            for factor in factors:
                self._need(factor, self._steps)
            grouping = self.strata_groups.of(*factors)
            whole = tuple(Term(t.sign, (_joined("product", t.certain),), t.uncertain) for t in terms)
            sizes = np.bincount(grouping.group)
            has_table = any(row.table for row in self.varied)  # other models keep their released formulas
            for stratum, size in zip(grouping.first, sizes, strict=True):
                yield Limit(low, high, stratum, None, whole, grouping, has_table and size == 1)

    def _stays(self, expression: Expression, below_1: bool, depth: int = 0) -> bool:
        """Whether the distributions themselves keep a valid value from 0 up, and up to 1 if asked."""
        safe = ("beta", "dirichlet") if below_1 else ("beta", "dirichlet", "gamma", "lognormal", "poisson")

        def stays(part: Expression, below_1: bool) -> bool:
            return depth < 20 and self._stays(part, below_1, depth + 1)

        match expression:
            case _ if not self.is_uncertain(expression):
                return True
            case Name(name):
                return all(
                    rule.uncertain.distribution in safe
                    if rule.uncertain and rule.uncertain in self._varied
                    else not rule.added and stays(rule.value, below_1)
                    for rule in self.model.quantities[name].rules
                )
            case Call("apply_odds", (share, ratio)):
                return stays(share, True) and stays(ratio, False)
            case Call("-", (one, share)) if one == ONE:
                return stays(share, True)
            case Call("*" | "/", parts) if not below_1:
                return all(stays(part, False) for part in parts)
        return False


def run_plans(model: Model) -> dict[str, RunPlan]:
    """Return the plan of each sheet of runs. One-way varies every uncertain row, Runs only the drawn ones."""
    varied = {ONE_WAY: model.uncertain, DRAWS: model.drawn}
    return {kind: RunPlan(model, rows, check_ranges=kind == DRAWS) for kind, rows in varied.items() if rows}


def in_pieces(products: list[Product]) -> list[list[Product]]:
    """Return the products in pieces that each fit in one formula."""
    pieces: list[list[Product]] = [[]]
    for product in products:
        if sum(len(earlier.scalars) + 4 for earlier in pieces[-1]) > _MOST_FACTORS:
            pieces.append([])
        pieces[-1].append(product)
    return pieces


def _shares(split: Split) -> list[Expression]:
    """Return the shares of a split's children, each as 0 in the strategies that do not have the child."""
    return [
        call("*", child.share, child.applies) if child.applies else child.share
        for child in split.given
        if child.share
    ]


def _times(left: list[Term], right: list[Term]) -> list[Term]:
    return [one * other for one in left for other in right]


def _joined(function: str, parts: Sequence[Expression]) -> Expression:
    """Return the sum or the product of some parts, or 1 for none."""
    if len(parts) > 1:
        return Call(function, tuple(parts))
    return parts[0] if parts else ONE
