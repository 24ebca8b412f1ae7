"""The named steps of the methods. They hold no arithmetic: the writer and the reference engine each have one
`match` over them, which mypy proves complete.

A docstring ends with the order of the step's `reads`, where the writer goes by it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from dalymodel.definition.cohort import CohortReward, Entry
from dalymodel.definition.expressions import Step
from dalymodel.definition.rewards import Reward

# Valuing time


@dataclass(frozen=True)
class _OfReward(Step):
    """It reads the discount rate first."""

    reward: Reward  # the first of those that have its timing
    other_rate: float | None = None  # in place of the model's


class DiscountedYears(_OfReward):
    """An outcome's years, discounted to its onset."""


class AgeWeightedYears(_OfReward):
    """An outcome's years, weighted by age and discounted to its onset."""


class ValuedYears(_OfReward):
    """What an outcome's years count for when the case begins. At the model's rate it reads those two last."""


class ValuedLump(_OfReward):
    """DALYs per case, discounted for their delay."""


class ValuedPayoff(_OfReward):
    """What 1 is worth today: of a cost, of a utility, or of anything that a cohort gives."""


TimeStep = DiscountedYears | AgeWeightedYears | ValuedYears | ValuedLump | ValuedPayoff

# Recovery curves


@dataclass(frozen=True)
class _OfCurve(Step):
    curve: str


class FittedIntercept(_OfCurve):
    """Of the line through a curve's points. Reads the points."""


class FittedSlope(_OfCurve):
    """Of the line through a curve's points. Reads the points."""


class CurveEnd(_OfCurve):
    """The time at which a curve reaches its floor, or its typed end if that comes first."""


class StartingShare(_OfCurve):
    """The share who are ill when a curve starts."""


class CurveArea(_OfCurve):
    """The mean duration, in the curve's own unit of time."""


class CurveYears(_OfCurve):
    """The mean duration in years. Reads the area."""


CurveStep = FittedIntercept | FittedSlope | CurveEnd | StartingShare | CurveArea | CurveYears

# Symptom sets

Overlap = Literal["pairwise", "exact"]  # the formula for symptoms that occur together


@dataclass(frozen=True)
class _OfSet(Step):
    symptom_set: str


class SumOfPrevalences(_OfSet):
    """Reads the prevalences."""


class LowestAlone(_OfSet):
    """The pairwise formula's lowest share with one symptom only. Reads that sum, then the prevalences."""


class LossWithoutOverlap(_OfSet):
    """The sum of prevalence x weight x years."""


class WeightWithoutOverlap(_OfSet):
    """The sum of prevalence x weight."""


class SetDuration(_OfSet):
    """The mean duration. Reads the loss and the weight without overlap."""


@dataclass(frozen=True)
class Prevalence(_OfSet):
    """A symptom's, after its odds ratio. Reads the typed prevalence and the ratio."""

    position: int


@dataclass(frozen=True)
class ShareOfLoss(_OfSet):
    """A symptom's share of the burden. Reads its prevalence, weight and years, and the set's loss."""

    position: int


@dataclass(frozen=True)
class PartOfLoss(_OfSet):
    """What a symptom adds to the loss per person."""

    overlap: Overlap
    position: int


@dataclass(frozen=True)
class Loss(_OfSet):
    """The loss per person. Reads each symptom's part."""

    overlap: Overlap


@dataclass(frozen=True)
class MeanWeight(_OfSet):
    """The weight that gives the loss over the mean duration. Reads those two."""

    overlap: Overlap


SymptomStep = (
    SumOfPrevalences
    | LowestAlone
    | LossWithoutOverlap
    | WeightWithoutOverlap
    | SetDuration
    | Prevalence
    | ShareOfLoss
    | PartOfLoss
    | Loss
    | MeanWeight
)

# Steps that go by the strata


@dataclass(frozen=True)
class InStrategy(Step):
    """1 in a strategy, and 0 in the others."""

    strategy: str
    is_in: bool  # which of the two its cell is for


@dataclass(frozen=True)
class LifeExpectancy(Step):
    """Reads the age, then one table, or those of both sexes to take the mean of."""

    table: str  # or the choice that picks one


@dataclass(frozen=True)
class SumOver(Step):
    """A parameter's total over some dimensions. Reads the cells to add."""

    parameter: str
    over: tuple[str, ...]


@dataclass(frozen=True)
class _OfBand(Step):
    dimension: str
    level: str  # that its cell is for


class BandStart(_OfBand):
    """The age at which a band starts."""


class BandMiddle(_OfBand):
    """The age in the middle of a band. Reads the age that stands for an open band, if one is given."""


@dataclass(frozen=True)
class StandardPeople(_OfBand):
    """The people of a built-in standard population whose ages lie in a band."""

    standard: str


StrataStep = InStrategy | LifeExpectancy | SumOver | BandStart | BandMiddle | StandardPeople

# Markov cohorts


@dataclass(frozen=True)
class PerPerson(Step):
    """What a state or a move gives each person who enters, in all cycles, valued on the day of entering."""

    entry: Entry
    reward: CohortReward
    other_rate: float | None = None  # of discounting, in place of the model's


def of_the_tree(rewards: Iterable[Reward]) -> list[Reward]:
    """Return the nodes' own rewards, without what a cohort gives to those that enter it."""
    return [reward for reward in rewards if not isinstance(reward.amount, PerPerson)]


AnyStep = TimeStep | CurveStep | SymptomStep | StrataStep | PerPerson
