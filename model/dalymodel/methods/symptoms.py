"""Symptom sets: duration(set), and the loss and the mean weight by the pairwise or the exact formula."""

from functools import partial

from dalybase import limits
from dalybase.errors import InputError, Place
from dalymodel.definition.expressions import Call, Expression, Name, Step
from dalymodel.definition.model import Symptom, SymptomSet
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

    def loss(formula: str, call: Call, place: Place) -> Expression:
        return _loss(scope, symptom_set(named(call, rows, "symptom set", place)), formula)

    def weight(formula: str, call: Call, place: Place) -> Expression:
        asked = symptom_set(named(call, rows, "symptom set", place))
        step = Step(f"{formula} weight", asked.name, (_loss(scope, asked, formula), asked.duration))
        return scope.derive(f"{formula}_weight({asked.name})", step, asked.place)

    for formula in ("pairwise", "exact"):
        scope.functions[f"{formula}_loss"] = partial(loss, formula)
        scope.functions[f"{formula}_weight"] = partial(weight, formula)
    for name, members in rows.items():
        if name in scope.durations:
            place = scope.place("symptoms", members[0], "set")
            raise InputError(place, f"'{name}' also names a curve. Rename one.")
        scope.durations[name] = partial(duration, name)


def _read(scope: Scope, name: str, rows: list[int]) -> SymptomSet:
    place = scope.place("symptoms", rows[0])
    limits.within(len(rows), limits.SYMPTOMS, "symptoms in a set", place, "Merge some.")
    symptoms = [_symptom(scope, name, position, row) for position, row in enumerate(rows)]

    def step(title: str, method: str, *reads: Expression, position: int = 0) -> Name:
        return scope.derive(title, Step(method, name, reads, position), place)

    weights = [part for symptom in symptoms for part in (symptom.prevalence, symptom.weight)]
    loss = step(f"Loss without overlap: {name}", "loss without overlap", *_numbers(symptoms))
    weight = step(f"Weight without overlap: {name}", "weight without overlap", *weights)
    duration = step(f"duration({name})", "set duration", loss, weight)
    shares = [
        step(
            f"Share of loss: {name}, {symptom.name}",
            "share of loss",
            *_numbers([symptom]),
            loss,
            position=index,
        )
        for index, symptom in enumerate(symptoms)
    ]
    return SymptomSet(name, place, symptoms, duration, shares)


def _symptom(scope: Scope, set_name: str, position: int, row: int) -> Symptom:
    name = scope.source.rows("symptoms")[row]["symptom"]
    typed = scope.needed("symptoms", row, "prevalence")
    weight = scope.needed("symptoms", row, "weight")
    years = scope.needed("symptoms", row, "years")
    odds_ratio = scope.optional("symptoms", row, "odds_ratio")
    prevalence = typed
    if odds_ratio:
        step = Step("prevalence", set_name, (typed, odds_ratio), position)
        prevalence = scope.derive(
            f"Prevalence: {set_name}, {name}", step, scope.place("symptoms", row, "prevalence")
        )
    return Symptom(name, typed, odds_ratio, prevalence, weight, years)


def _numbers(symptoms: list[Symptom]) -> list[Expression]:
    return [part for symptom in symptoms for part in (symptom.prevalence, symptom.weight, symptom.years)]


def _loss(scope: Scope, asked: SymptomSet, formula: str) -> Name:
    """Name the loss per person by a formula, and a part of it for each symptom."""
    name = asked.name

    def step(title: str, method: str, *reads: Expression, position: int = 0) -> Name:
        return scope.derive(title, Step(method, name, reads, position), asked.place)

    numbers = _numbers(asked.symptoms)
    parts = [
        step(
            f"{formula.capitalize()} part: {name}, {symptom.name}",
            f"{formula} part",
            *numbers,
            position=index,
        )
        for index, symptom in enumerate(asked.symptoms)
    ]
    if formula == "pairwise":
        prevalences = [symptom.prevalence for symptom in asked.symptoms]
        total = step(f"Sum of prevalences: {name}", "sum of prevalences", *prevalences)
        asked.lowest_alone = step(
            f"Lowest share with one symptom: {name}", "lowest alone", total, *prevalences
        )
    return step(f"{formula}_loss({name})", f"{formula} loss", *parts)
