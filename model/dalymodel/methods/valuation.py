"""Names the steps in which a workbook discounts and age-weights the time of each reward."""

from dataclasses import replace

from dalymodel.definition.economics import COST_DISCOUNT_RATE
from dalymodel.definition.expressions import Expression, Name, Number
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, OTHER_DISCOUNT_RATES, other_rate_cell
from dalymodel.definition.rewards import Reward, RewardKind
from dalymodel.definition.steps import (
    AgeWeightedYears,
    DiscountedYears,
    PerPerson,
    TimeStep,
    ValuedLump,
    ValuedPayoff,
    ValuedYears,
)
from dalymodel.resolve.scope import Scope


def with_valuation(scope: Scope, rewards: list[Reward]) -> list[Reward]:
    """Return the rewards with their steps named. Those that are valued alike share them."""
    first_alike: dict[tuple[object, ...], Reward] = {}
    named = []
    for reward in rewards:
        way = reward.is_age_weighted, discount_rate(scope, reward.kind), reward.timing
        if way not in first_alike:
            first_alike[way] = _with_steps(scope, reward)
        named.append(replace(reward, valued=first_alike[way].valued, valued_at=first_alike[way].valued_at))
    return named


def discount_rate(scope: Scope, kind: RewardKind) -> Name:
    has_own_rate = kind == "cost" and COST_DISCOUNT_RATE.name in scope.parameters
    return COST_DISCOUNT_RATE if has_own_rate else DISCOUNT_RATE


def _with_steps(scope: Scope, reward: Reward) -> Reward:
    years, delay, onset_age = reward.timing.years, reward.timing.delay, reward.timing.onset_age
    rate = discount_rate(scope, reward.kind)
    # If a user's own expression reads the rate, valuing time alone at another rate would be wrong.
    other_rates = OTHER_DISCOUNT_RATES if reward.is_outcome and not scope.uses_discount_rate else ()
    is_timed = years or delay
    if is_timed or isinstance(reward.amount, PerPerson):  # a trace reads these too
        for other in other_rates:
            scope.derive(other_rate_cell(other).name, Number(other), reward.place, "discounting")
    if not is_timed:
        return replace(reward, valued_at=(None,) * len(other_rates))

    def step(title: str, kind: type[TimeStep], *reads: Expression | None, at: float | None = None) -> Name:
        value = kind(tuple(filter(None, reads)), reward, at)
        if at is None:
            return scope.derive(f"{title}: {reward.name}", value, reward.place, "time")
        return scope.derive(f"{title} at {at:.0%}: {reward.name}", value, reward.place, "discounting")

    kind: type[TimeStep]
    if not reward.is_outcome or not years:
        title, kind, timing = "Discounted years" if years else "Discount factor", ValuedPayoff, [years, delay]
        valued = step(title, kind, rate, *timing)
    elif reward.kind == "lump":
        title, kind, timing = "DALYs per case", ValuedLump, [years, delay]
        valued = step(title, kind, rate, *timing)
    else:
        title, kind, timing = "Valued years", ValuedYears, [AGE_WEIGHTING, delay, years, onset_age]
        parts = [step("Discounted years", DiscountedYears, rate, years)]
        if onset_age and not scope.settings.is_annual:
            parts.append(step("Age-weighted years", AgeWeightedYears, rate, years, onset_age))
        valued = step(title, kind, rate, AGE_WEIGHTING, delay, *parts)
    valued_at = tuple(step(title, kind, other_rate_cell(other), *timing, at=other) for other in other_rates)
    return replace(reward, valued=valued, valued_at=valued_at)
