"""What the people at a node bring: DALYs, QALYs or costs. Each is people x amount x valued time."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from dalybase.errors import Place
from dalymodel.definition.expressions import Column, Expression

RewardKind = Literal["yld", "yll", "lump", "prevalent", "qaly", "cost"]


class Role(NamedTuple):
    """What a number in the tree or in the costs stands for, and the range in which it is valid."""

    key: str  # a part of the keys of checks, so it never changes
    what: str  # as a message calls it
    rule: str = ""  # as Checks states its range
    low: float | None = None
    high: float | None = None
    is_time: bool = False


SHARE = Role("share", "a share", "share lies in 0-1", 0, 1)
COUNT = Role("count", "a count of people", "count is not negative", 0)
DISABILITY_WEIGHT = Role("weight", "a disability weight", "weight lies in 0-1", 0, 1)
UTILITY = Role("utility", "a utility", "the utility is at most 1", high=1)
UNIT_COST = Role("cost", "a cost")
YEARS = Role("years", "a duration", "years is not negative", 0, is_time=True)
DALYS_PER_CASE = YEARS._replace(is_time=False)
QALYS_PER_CASE = Role("years", "QALYs per case")  # negative for a loss
ONSET_AGE = Role("onset_age", "an age", "onset_age is not negative", 0, is_time=True)
DELAY = Role("delay", "a delay", "delay is not negative", 0, is_time=True)
YEARS_LOST = Role("years_lost", "a number of years lost", "years_lost is not negative", 0, is_time=True)
HORIZON = Role("horizon", "a horizon", "the horizon is not negative", 0, is_time=True)
CYCLE_LENGTH = Role("cycle_length", "a cycle's length", is_time=True)


class TypedValue(NamedTuple):
    """A filled cell in a row of the tree or of the costs."""

    role: Role
    value: Expression
    place: Place


@dataclass(frozen=True)
class Timing:
    """When a reward falls due. With neither years nor a delay, it is once, at the start."""

    years: Expression | None = None  # of a lump, these are its DALYs per case
    delay: Expression | None = None
    onset_age: Expression | None = None


@dataclass(frozen=True, eq=False)
class Reward:
    """An *outcome* if it counts in DALYs, and else a *payoff*. No sum of DALYs takes in a payoff."""

    kind: RewardKind
    name: str  # of a node's own outcome, the node's
    label: str
    node: str
    line: str  # in which it is reported. Of a cost, its category
    # A weight, a utility, a cost, or what a cohort gives each person. A year of life lost counts as 1.
    amount: Expression | None
    timing: Timing
    place: Place  # of its years, where an error in valuing them points to
    typed: tuple[TypedValue, ...] = ()  # of a payoff. Those of an outcome are among its node's
    scenario: str = ""  # as typed: the one strategy that pays a cost, if not all do
    # The workbook's steps: 1 in its strategy and 0 in the others; and its time after discounting and age
    # weighting, at the model's rate and at OTHER_DISCOUNT_RATES. None stands for 1.
    applies: Expression | None = None
    valued: Expression | None = None
    valued_at: tuple[Expression | None, ...] = ()

    @property
    def is_outcome(self) -> bool:
        return self.kind not in ("qaly", "cost")

    @property
    def is_cost(self) -> bool:
        return self.kind == "cost"

    @property
    def is_age_weighted(self) -> bool:
        """Whether age weighting applies to it, so that it needs an onset age."""
        return self.kind in ("yld", "yll")

    @property
    def line_place(self) -> Place:
        return replace(self.place, column="line", cell="")

    @property
    def column(self) -> Column:
        return Column("dalys" if self.is_outcome else "payoff", self.name)

    @property
    def factors(self) -> list[Expression]:
        """What the workbook multiplies the node's people by."""
        return [factor for factor in (self.amount, self.valued, self.applies) if factor]
