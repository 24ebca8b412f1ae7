"""Symptom sets: duration(set), and the loss and the mean weight by the pairwise or the exact formula."""

from functools import partial

from dalymodel import limits
from dalymodel.errors import InputError, Place
from dalymodel.expressions import Call, Expression, Number, call
from dalymodel.model import Symptom, SymptomSet
from dalymodel.resolve.scope import Scope, named


def provide(scope: Scope) -> None:
    rows: dict[str, list[int]] = {}
    for index, row in enumerate(scope.source.rows("symptoms")):
        rows.setdefault(row["set"], []).append(index)

    def symptom_set(name: str) -> SymptomSet:
        if name not in scope.symptom_sets:
            scope.start_reading(name, scope.place("symptoms", rows[name][0]))
            scope.symptom_sets[name] = _read(scope, name, rows[name])
            scope.stop_reading()
        return scope.symptom_sets[name]

    def function(asked: Call, place: Place) -> Expression:
        method, wanted = asked.function.split("_")
        found = symptom_set(named(asked, rows, "symptom set", place))
        loss = _loss(scope, found, method)
        if wanted == "loss":
            return loss
        return scope.derive(
            f"{asked.function}({found.name})", call("ratio", loss, found.duration), found.place
        )

    for name in ("pairwise_loss", "pairwise_weight", "exact_loss", "exact_weight"):
        scope.functions[name] = function
    for name, own in rows.items():
        if name in scope.durations:
            raise InputError(
                scope.place("symptoms", own[0], "set"), f"'{name}' also names a curve. Rename one."
            )
        scope.durations[name] = partial(lambda name: symptom_set(name).duration, name)


def _read(scope: Scope, name: str, rows: list[int]) -> SymptomSet:
    place = scope.place("symptoms", rows[0])
    limits.within(len(rows), limits.SYMPTOMS, "symptoms in a set", place, "Merge some.")
    symptoms = []
    for index in rows:
        label = scope.source.rows("symptoms")[index]["symptom"]
        prevalence, weight, years = (
            scope.needed("symptoms", index, c) for c in ("prevalence", "weight", "years")
        )
        if ratio := scope.optional("symptoms", index, "odds_ratio"):
            at = scope.place("symptoms", index, "prevalence")
            prevalence = scope.derive(
                f"Prevalence: {name}, {label}", call("apply_odds", prevalence, ratio), at
            )
        symptoms.append(Symptom(label, prevalence, weight, years))
    alone = [call("product", s.prevalence, s.weight, s.years) for s in symptoms]
    total = scope.derive(f"Loss without overlap: {name}", call("sum", *alone), place)
    weights = call("sum", *(call("product", s.prevalence, s.weight) for s in symptoms))
    weight = scope.derive(f"Weight without overlap: {name}", weights, place)
    duration = scope.derive(f"duration({name})", call("ratio", total, weight), place)
    shares = [
        scope.derive(f"Share of loss: {name}, {s.name}", call("ratio", loss, total), place)
        for s, loss in zip(symptoms, alone, strict=True)
    ]
    return SymptomSet(name, place, symptoms, duration, shares)


def _loss(scope: Scope, found: SymptomSet, method: str) -> Expression:
    """The loss per case, as a sum of one part for each symptom."""
    columns = [part for s in found.symptoms for part in (s.prevalence, s.weight, s.years)]
    parts = [
        scope.derive(
            f"{method.capitalize()} part: {found.name}, {symptom.name}",
            call(f"{method}_part", Number(position), *columns),
            found.place,
        )
        for position, symptom in enumerate(found.symptoms)
    ]
    if method == "pairwise":
        prevalences = [symptom.prevalence for symptom in found.symptoms]
        total = scope.derive(f"Sum of prevalences: {found.name}", call("sum", *prevalences), found.place)
        lowest = call("lowest_alone", total, *prevalences)
        found.lowest_alone = scope.derive(f"Lowest share with one symptom: {found.name}", lowest, found.place)
    return scope.derive(f"{method}_loss({found.name})", call("sum", *parts), found.place)
