"""Symptom sets: duration(set), and the loss and the mean weight by the pairwise or the exact formula."""

from functools import partial
from typing import get_args

from dalybase import limits
from dalybase.errors import InputError, Place
from dalymodel.definition import steps
from dalymodel.definition.expressions import Call, Expression, Name
from dalymodel.definition.model import Symptom, SymptomSet
from dalymodel.definition.steps import Overlap
from dalymodel.resolve.scope import Scope, named


def provide(scope: Scope) -> None:
    """Let expressions name the sets of symptoms.csv. A set is read when it is first named."""
    rows: dict[str, list[int]] = {}
    for index, row in enumerate(scope.source.rows("symptoms")):
        rows.setdefault(row["set"], []).append(index)

    def symptom_set(name: str) -> SymptomSet:
        if name not in scope.symptom_sets:
            with scope.reading(name, scope.place("symptoms", rows[name][0])):
                scope.symptom_sets[name] = _read(scope, name, rows[name])
        return scope.symptom_sets[name]

    def duration(name: str) -> Name:
        return symptom_set(name).duration

    def loss(overlap: Overlap, call: Call, place: Place) -> Expression:
        return _loss(scope, symptom_set(named(call, rows, "symptom set", place)), overlap)

    def weight(overlap: Overlap, call: Call, place: Place) -> Expression:
        asked = symptom_set(named(call, rows, "symptom set", place))
        step = steps.MeanWeight((_loss(scope, asked, overlap), asked.duration), asked.name, overlap)
        return scope.derive(f"{overlap}_weight({asked.name})", step, asked.place)

    for overlap in get_args(Overlap):
        scope.functions[f"{overlap}_loss"] = partial(loss, overlap)
        scope.functions[f"{overlap}_weight"] = partial(weight, overlap)
    for name, members in rows.items():
        if name in scope.durations:
            place = scope.place("symptoms", members[0], "set")
            raise InputError(place, f"'{name}' also names a curve. Rename one.")
        scope.durations[name] = partial(duration, name)


def _read(scope: Scope, name: str, rows: list[int]) -> SymptomSet:
    place = scope.place("symptoms", rows[0])
    limits.within(len(rows), limits.SYMPTOMS, "symptoms in a set", place, "Merge some.")
    symptoms = [_symptom(scope, name, position, row) for position, row in enumerate(rows)]
    derive = partial(scope.derive, place=place)
    weights = tuple(part for symptom in symptoms for part in (symptom.prevalence, symptom.weight))
    loss = derive(f"Loss without overlap: {name}", steps.LossWithoutOverlap(_numbers(symptoms), name))
    weight = derive(f"Weight without overlap: {name}", steps.WeightWithoutOverlap(weights, name))
    duration = derive(f"duration({name})", steps.SetDuration((loss, weight), name))
    shares = []
    for position, symptom in enumerate(symptoms):
        share = steps.ShareOfLoss((*_numbers([symptom]), loss), name, position)
        shares.append(derive(f"Share of loss: {name}, {symptom.name}", share))
    return SymptomSet(name, place, symptoms, duration, shares)


def _symptom(scope: Scope, set_name: str, position: int, row: int) -> Symptom:
    name = scope.source.rows("symptoms")[row]["symptom"]
    typed = scope.needed("symptoms", row, "prevalence")
    weight = scope.needed("symptoms", row, "weight")
    years = scope.needed("symptoms", row, "years")
    odds_ratio = scope.optional("symptoms", row, "odds_ratio")
    prevalence = typed
    if odds_ratio:
        step = steps.Prevalence((typed, odds_ratio), set_name, position)
        prevalence = scope.derive(
            f"Prevalence: {set_name}, {name}", step, scope.place("symptoms", row, "prevalence")
        )
    return Symptom(name, typed, odds_ratio, prevalence, weight, years)


def _numbers(symptoms: list[Symptom]) -> tuple[Expression, ...]:
    return tuple(part for symptom in symptoms for part in (symptom.prevalence, symptom.weight, symptom.years))


def _loss(scope: Scope, asked: SymptomSet, overlap: Overlap) -> Name:
    """Name the loss per person by a formula, and a part of it for each symptom."""
    name, derive = asked.name, partial(scope.derive, place=asked.place)
    parts = []
    for position, symptom in enumerate(asked.symptoms):
        part = steps.PartOfLoss(_numbers(asked.symptoms), name, overlap, position)
        parts.append(derive(f"{overlap.capitalize()} part: {name}, {symptom.name}", part))
    if overlap == "pairwise":
        prevalences = tuple(symptom.prevalence for symptom in asked.symptoms)
        total = derive(f"Sum of prevalences: {name}", steps.SumOfPrevalences(prevalences, name))
        lowest = steps.LowestAlone((total, *prevalences), name)
        asked.lowest_alone = derive(f"Lowest share with one symptom: {name}", lowest)
    return derive(f"{overlap}_loss({name})", steps.Loss(tuple(parts), name, overlap))
