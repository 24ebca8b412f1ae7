"""The value of each named step of the methods, worked out from its subject as that was typed."""

from typing import assert_never

import numpy as np

from dalycheck.reference.burden import ages
from dalycheck.reference.burden.curves import RecoveryCurve
from dalycheck.reference.burden.life_tables import life_expectancy
from dalycheck.reference.burden.symptoms import Symptoms, prevalence
from dalycheck.reference.burden.valuation import Spell
from dalycheck.reference.functions import Array, Numbers, ValueOf, ratio
from dalymodel.definition import steps
from dalymodel.definition.expressions import Name, Step
from dalymodel.definition.model import Inputs, Model
from dalymodel.definition.rewards import Reward


class Steps:
    def __init__(self, model: Model, inputs: Inputs, value_of: ValueOf) -> None:
        self._model, self._inputs, self._value_of = model, inputs, value_of
        self._spells: dict[tuple[object, ...], Spell] = {}
        self.curves = {name: RecoveryCurve(curve, inputs, value_of) for name, curve in model.curves.items()}
        self.symptoms = {name: Symptoms(members, value_of) for name, members in model.symptom_sets.items()}

    def spell(self, reward: Reward, rate: float | None = None) -> Spell:
        key = reward.kind, reward.timing, rate
        if key not in self._spells:
            self._spells[key] = Spell(self._model, reward, self._value_of, rate)
        return self._spells[key]

    @np.errstate(all="ignore")
    def value(self, step: Step) -> Numbers:
        """Return a step in all strata."""
        assert isinstance(step, steps.AnyStep) and not isinstance(step, steps.PerPerson), step
        if isinstance(step, steps.TimeStep):
            return self._of_time(step)
        if isinstance(step, steps.CurveStep):
            return self._of_curve(step)
        if isinstance(step, steps.SymptomStep):
            return self._of_symptoms(step)
        return self._by_strata(step)

    def _of_time(self, step: steps.TimeStep) -> Numbers:
        spell = self.spell(step.reward, step.other_rate)
        match step:
            case steps.DiscountedYears():
                return spell.discounted
            case steps.AgeWeightedYears():
                return spell.age_weighted
            case steps.ValuedYears() | steps.ValuedLump() | steps.ValuedPayoff():
                return spell.valued
        assert_never(step)

    def _by_strata(self, step: steps.StrataStep) -> Numbers:
        match step:
            case steps.InStrategy():
                return self.in_strategy(step.strategy)
            case steps.LifeExpectancy():
                return self._life_expectancy(step)
            case steps.SumOver():
                return self._sum_over(step)
            case steps.BandStart():
                return ages.band_start(self._model, step.dimension)
            case steps.BandMiddle():
                return ages.band_middle(self._model, step.dimension, *map(self._value_of, step.reads))
            case steps.StandardPeople():
                return ages.standard_population(self._model, step.dimension, step.standard)
        assert_never(step)

    def in_strategy(self, strategy: str) -> Numbers:
        """Return 1 in the strata of a strategy and 0 in the others. With no strategy named, it is 1."""
        if not strategy:
            return np.float64(1)
        strata = self._model.strata  # the scenario is their first dimension
        is_chosen = np.array([scenario == strategy for scenario in strata.scenarios], float)
        return is_chosen.reshape(1, -1, *[1] * len(strata.summed))

    def _life_expectancy(self, step: steps.LifeExpectancy) -> Numbers:
        table = step.table
        if table in self._model.settings.choices:
            table = self._model.settings.choices[table][self._inputs.choices[table]]
        age = self._value_of(step.reads[0])  # the second argument, as typed
        return life_expectancy(self._model, self._inputs, table, age)

    def _sum_over(self, step: steps.SumOver) -> Numbers:
        dimensions = self._model.strata.dimensions
        every_level = np.ones(
            [1, *(len(levels) if name in step.over else 1 for name, levels in dimensions.items())]
        )
        axes = tuple(axis for axis, name in enumerate(dimensions, 1) if name in step.over)
        sums: Array = (self._value_of(Name(step.parameter)) * every_level).sum(axis=axes, keepdims=True)
        return sums

    def _of_curve(self, step: steps.CurveStep) -> Numbers:
        curve = self.curves[step.curve]
        match step:
            case steps.FittedIntercept():
                return curve.intercept
            case steps.FittedSlope():
                return curve.slope
            case steps.CurveEnd():
                return curve.end
            case steps.StartingShare():
                return curve.share(curve.flat_until)
            case steps.CurveArea():
                return curve.mean_time
            case steps.CurveYears():
                return curve.mean_years
        assert_never(step)

    def _of_symptoms(self, step: steps.SymptomStep) -> Numbers:
        symptoms = self.symptoms[step.symptom_set]
        match step:
            case steps.Prevalence():
                symptom = self._model.symptom_sets[step.symptom_set].symptoms[step.position]
                return prevalence(symptom, self._value_of)
            case steps.SumOfPrevalences():
                return sum(symptoms.p)
            case steps.LowestAlone():
                return symptoms.lowest_share_alone
            case steps.LossWithoutOverlap():
                return sum(symptoms.losses_without_overlap)
            case steps.WeightWithoutOverlap():
                return symptoms.weight_without_overlap
            case steps.SetDuration():
                return symptoms.mean_years
            case steps.ShareOfLoss():
                return symptoms.share_of_loss(step.position)
            case steps.PartOfLoss():
                return symptoms.parts(step.overlap)[step.position]
            case steps.Loss():
                return sum(symptoms.parts(step.overlap))
            case steps.MeanWeight():
                return ratio(sum(symptoms.parts(step.overlap)), symptoms.mean_years)
        assert_never(step)
