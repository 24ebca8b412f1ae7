"""The right of Trace: what the states and the moves give in each cycle, discounted and weighted by age."""

from dalybook._writer import functions
from dalybook._writer.formula import EXP, IF, NA, SUM, Formula, formula, product, total
from dalybook._writer.functions import constant
from dalybook._writer.sheets.cohort.cycle_table import mean
from dalybook._writer.sheets.cohort.trace import Trace
from dalylayout.plans.trace_plan import at_rate, has_ages, rewards_by_rate
from dalymodel.definition.cohort import Cohort, CohortReward, Date
from dalymodel.definition.expressions import CURRENT_AGE, Call
from dalymodel.definition.model import AGE_WEIGHTING, Model, other_rate_cell


class Rewards:
    def __init__(self, model: Model, cohort: Cohort, trace: Trace) -> None:
        self._model, self._cohort, self._trace, self._cycles = model, cohort, trace, trace.cycles
        self._is_annual = model.settings.is_annual
        self._can_weight_age = has_ages(cohort) and not self._is_annual
        self.totals: dict[tuple[CohortReward, float | None], Formula] = {}  # None is the model's own rate
        trace.table.band("Valuing time")
        if any(reward.kind == "yld" for reward in cohort.rewards):
            self._age_weight = trace.table.add_one(
                "age weight", "Age weight", self._weight_of_age(), "gap", 0
            )
        for rate, rewards in rewards_by_rate(model, cohort).items():
            self._add_valuing(rate)
            self._add_rewards(rewards, rate)

    def _weight_of_age(self) -> Formula:
        weighting = self._cycles.value(AGE_WEIGHTING)
        if not self._can_weight_age:  # an error is better than ignoring the age weighting
            return IF(weighting.equals(0), 1, NA())
        age = self._trace.age.now
        return (
            1
            - weighting
            + weighting * constant("age weight C") * age * EXP(-constant("age weight beta") * age)
        )

    def _add_valuing(self, other: float | None) -> None:
        """Add the discount factors and the valued years lost, which the next rewards will read."""
        table, at = self._trace.table, at_rate(other)
        if other is not None:
            table.band(f"For Discounting: DALYs{at}")
        names = self._model.discount_rates if other is None else [other_rate_cell(other)]
        rates = [self._cycles.value(name) for name in names]
        delayed = functions.annual_lump if self._is_annual else functions.valued_lump
        factors = [delayed(formula(1), self._trace.time.now, rate) for rate in rates]
        headers = [f"Discount factor{at}", "Discount factor of costs"][: len(rates)]
        self._discount = table.add(f"discount{at}", headers, factors, "gap", from_cycle=0)
        lost = list(self._cycles.years_lost)
        columns = table.add(
            f"valued years{at}",
            [
                f"Valued years lost{at}: {reward.moves[0].label}, at the cycle's {date}"
                for reward, date in lost
            ],
            [self._valued_years(reward, date, rates[0]) for reward, date in lost],
            "step",
        )
        self._valued = dict(zip(lost, columns, strict=True))

    def _valued_years(self, reward: CohortReward, date: Date, rate: Formula) -> Formula:
        years, weighting = self._cycles.years_lost[reward, date].now, self._cycles.value(AGE_WEIGHTING)
        plain = (functions.annual_years if self._is_annual else functions.discounted_years)(years, rate)
        if not self._can_weight_age:
            return IF(weighting.equals(0), plain, NA())
        age = self._cycles.value(Call(CURRENT_AGE, ()), date)
        return (1 - weighting) * plain + weighting * functions.age_weighted_years(years, age, rate)

    def _add_rewards(self, rewards: list[CohortReward], other: float | None) -> None:
        table, at = self._trace.table, at_rate(other)
        if other is None:
            table.band(f"For each person who enters, discounted (counting: {self._cohort.counting})")
        labels = [reward.label + at for reward in rewards]
        columns = table.add(f"rewards{at}", labels, list(map(self._reward, rewards)), "totals")
        sums = table.over_all_cycles(f"totals{at}", SUM, columns, "figure")
        self.totals |= {(reward, other): cell for reward, cell in zip(rewards, sums, strict=True)}

    def _reward(self, reward: CohortReward) -> Formula:
        counted = mean([self._at_date(reward, date) for date in self._cohort.dates()])
        times = self._cycles.length.now if reward.state else total(map(self._trace.moving, reward.moves))
        if reward.kind == "yll":
            return times * counted
        return self._cycles.if_counted(
            self._cycles.value(reward.amount.value) * times * counted, reward.applies
        )

    def _at_date(self, reward: CohortReward, date: Date) -> Formula:
        """Return the factors of a reward that differ between a cycle's start and its end."""
        factors = [self._trace.people[reward.state].on(date)] if reward.state else []
        if reward.kind == "yll":
            factors.append(self._valued[reward, date].now)
        if reward.kind == "yld":
            factors.append(self._age_weight.on(date))
        return product([*factors, self._discount[-1 if reward.kind == "cost" else 0].on(date)])
