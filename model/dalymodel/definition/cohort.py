"""A Markov cohort: the states that people move between once they leave the tree, and what each gives."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dalybase.errors import Place
from dalymodel.definition.expressions import Column, Expression
from dalymodel.definition.rewards import Reward, RewardKind, TypedValue

Date = Literal["start", "end"]  # of a cycle
HALF_CYCLE = "half-cycle"
COUNTINGS: dict[str, tuple[Date, ...]] = {HALF_CYCLE: ("start", "end"), "start": ("start",), "end": ("end",)}
GIVES = {"yld": "YLD", "qaly": "QALYs", "cost": "costs"}  # the rewards of a state, in words
# In each stratum, the furthest that any cycle is outside its valid range.
PROBABILITIES_OUTSIDE, AMOUNTS_OUTSIDE = Column("cohort", "probabilities"), Column("cohort", "amounts")
LENGTHS_OUTSIDE, HORIZON_OUTSIDE = Column("cohort", "cycle length"), Column("cohort", "horizon")
PEOPLE_OFF = Column("cohort", "people")  # from those who entered, as a share of them


@dataclass(frozen=True)
class HealthState:
    name: str
    label: str
    tunnel: int  # the highest that cycles_in_state() counts, or 0 if none is given
    place: Place

    @property
    def durations(self) -> range:
        """The cycles in the state that are told apart. The last stands for any more, too."""
        return range(1, max(1, self.tunnel) + 1)


@dataclass(frozen=True, eq=False)
class Move:
    """A row of the transitions."""

    name: str  # as typed, if it has one
    key: str  # its row in words, which no other move has
    label: str
    source: str
    target: str
    value: Expression
    is_rate: bool  # for each year, or else it is a probability for each cycle
    place: Place  # of its value
    scenario: str = ""  # the one strategy that has it, if not all do
    applies: Expression | None = None  # the workbook's step that is 1 in that strategy

    @property
    def is_stay(self) -> bool:
        return self.source == self.target


@dataclass(frozen=True, eq=False)
class CohortReward:
    """What each year in a state gives, or each move."""

    kind: RewardKind
    name: str
    label: str
    line: str  # of a cost, its category
    amount: TypedValue
    state: str = ""
    moves: tuple[Move, ...] = ()  # if it has no state. Each strategy may have its own row of one move
    scenario: str = ""  # as a move's
    applies: Expression | None = None

    @property
    def is_age_weighted(self) -> bool:
        return self.kind in ("yld", "yll")


@dataclass(frozen=True)
class Entry:
    """The nodes whose people start in the same state at the same age, and so have the same trace."""

    nodes: tuple[str, ...]
    state: str
    onset_age: Expression | None

    @property
    def name(self) -> str:
        return self.nodes[0]


class Reading(NamedTuple):
    """A quantity that changes from cycle to cycle, with the moment in the cycle for which it is needed."""

    name: str
    date: Date = "start"
    duration: int = 0  # what cycles_in_state() gives, if it reads that


@dataclass(eq=False)
class Cohort:
    cycles: int
    cycle_length: TypedValue
    counting: str  # a key of COUNTINGS
    horizon: TypedValue | None
    states: dict[str, HealthState]
    moves: list[Move]
    entries: list[Entry]
    rewards: list[CohortReward] = field(default_factory=list)
    outcomes: list[Reward] = field(default_factory=list)  # its YLD and YLL, for each node that enters
    readings: list[Reading] = field(default_factory=list)  # each after those that it needs

    @property
    def typed_values(self) -> list[TypedValue]:
        return [self.cycle_length, *filter(None, [self.horizon]), *(r.amount for r in self.rewards)]

    def dates(self, reward: CohortReward | None = None) -> tuple[Date, ...]:
        """Return when in a cycle its people are counted, or else when a reward's amount is read.

        Of two dates, each has half.
        """
        return COUNTINGS[self.counting] if reward is None or reward.kind == "yll" else ("start",)

    def rewards_in(self, state: str) -> list[CohortReward]:
        """Return what people may still get while they are in a state: from it, or from a move out of it."""
        return [r for r in self.rewards if state in (r.state, *(move.source for move in r.moves))]

    def moves_from(self, state: str) -> list[Move]:
        return [move for move in self.moves if move.source == state]

    def trace_reads(self, entry: Entry) -> tuple[Expression, ...]:
        """Return all that decides where an entry's people are in each cycle."""
        timing = [self.cycle_length.value, self.horizon and self.horizon.value, entry.onset_age]
        moves = [part for move in self.moves for part in (move.value, move.applies)]
        return tuple(filter(None, [*timing, *moves]))
