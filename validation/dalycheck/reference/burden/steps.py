"""The value of each named step of the methods, worked out from its subject as that was typed."""

from collections.abc import Mapping

import numpy as np

from dalycheck.reference.burden import ages
from dalycheck.reference.burden.curves import RecoveryCurve
from dalycheck.reference.burden.life_tables import life_expectancy
from dalycheck.reference.burden.symptoms import Symptoms, prevalence
from dalycheck.reference.burden.valuation import Spell, valued_payoff
from dalycheck.reference.functions import Array, ValueOf, ratio
from dalymodel.definition.expressions import Name, Step
from dalymodel.definition.model import Model, Node


class Steps:
    def __init__(self, model: Model, choices: Mapping[str, int], value_of: ValueOf) -> None:
        self._model, self._choices, self._value_of = model, choices, value_of
        self._spells: dict[tuple[object, ...], Spell] = {}
        self.curves = {name: RecoveryCurve(curve, value_of) for name, curve in model.curves.items()}
        self.symptoms = {name: Symptoms(members, value_of) for name, members in model.symptom_sets.items()}

    def spell(self, node: Node, rate: float | None = None) -> Spell:
        key = node.outcome, node.years, node.onset_age, node.delay, rate
        if key not in self._spells:
            self._spells[key] = Spell(self._model, node, self._value_of, rate)
        return self._spells[key]

    @np.errstate(all="ignore")
    def value(self, step: Step) -> Array:
        """Return a step in all strata."""
        match step.method:
            case "discounted years":
                return self.spell(self._model.nodes[step.subject]).discounted
            case "age-weighted years":
                return self.spell(self._model.nodes[step.subject]).age_weighted
            case "valued years" | "valued lump":
                return self.spell(self._model.nodes[step.subject], step.rate).valued
            case "valued payoff":
                return valued_payoff(self._model, self._model.payoff(step.subject), self._value_of)
            case "in strategy":
                return self.in_strategy(step.subject)
            case "life expectancy":
                return self._life_expectancy(step)
            case "sum over":
                return self._sum_over(step)
            case "band start":
                return ages.band_start(self._model, step.subject)
            case "band middle":
                return ages.band_middle(self._model, step.subject, *map(self._value_of, step.reads))
            case "standard population":
                return ages.standard_population(self._model, step.over[0], step.subject)
        return self._of_curve(step) if step.subject in self.curves else self._of_symptoms(step)

    def in_strategy(self, strategy: str) -> Array:
        """Return 1 in the strata of a strategy and 0 in the others. With no strategy named, it is 1."""
        if not strategy:
            return np.float64(1)
        strata = self._model.strata  # the scenario is their first dimension
        is_chosen = np.array([scenario == strategy for scenario in strata.scenarios], float)
        return is_chosen.reshape(1, -1, *[1] * len(strata.summed))

    def _life_expectancy(self, step: Step) -> Array:
        table = step.subject
        if table in self._model.settings.choices:
            table = self._model.settings.choices[table][self._choices[table]]
        age = self._value_of(step.reads[0])  # the second argument, as typed
        return life_expectancy(self._model, table, age, self._value_of)

    def _sum_over(self, step: Step) -> Array:
        dimensions = self._model.strata.dimensions
        every_level = np.ones(
            [1, *(len(levels) if name in step.over else 1 for name, levels in dimensions.items())]
        )
        axes = tuple(axis for axis, name in enumerate(dimensions, 1) if name in step.over)
        return (self._value_of(Name(step.subject)) * every_level).sum(axis=axes, keepdims=True)

    def _of_curve(self, step: Step) -> Array:
        curve = self.curves[step.subject]
        match step.method:
            case "fitted intercept":
                return curve.intercept
            case "fitted slope":
                return curve.slope
            case "curve end":
                return curve.end
            case "starting share":
                return curve.share(curve.flat_until)
            case "curve area":
                return curve.mean_time
            case "curve years":
                return curve.mean_years
        raise AssertionError(step)

    def _of_symptoms(self, step: Step) -> Array:
        symptoms = self.symptoms[step.subject]
        match step.method:
            case "prevalence":
                return prevalence(
                    self._model.symptom_sets[step.subject].symptoms[step.symptom], self._value_of
                )
            case "sum of prevalences":
                return sum(symptoms.p)
            case "lowest alone":
                return symptoms.lowest_share_alone
            case "loss without overlap":
                return sum(symptoms.losses_without_overlap)
            case "weight without overlap":
                return symptoms.weight_without_overlap
            case "set duration":
                return symptoms.mean_years
            case "share of loss":
                return symptoms.share_of_loss(step.symptom)
        formula, wanted = step.method.split()
        parts = symptoms.exact_parts if formula == "exact" else symptoms.pairwise_parts
        if wanted == "part":
            return parts[step.symptom]
        return sum(parts) if wanted == "loss" else ratio(sum(parts), symptoms.mean_years)
