"""Symptom sets, by going through every combination of symptoms that a person can have."""

import itertools
import math
from typing import NamedTuple


class Symptom(NamedTuple):
    name: str
    prevalence: float
    weight: float
    years: float


def apply_odds(share, ratio):
    odds = share / (1 - share) * ratio
    return odds / (1 + odds)


def combine(*weights):
    lost = 0
    for weight in weights:
        lost += weight * (1 - lost)
    return lost


def exact_loss(stratum, name):
    symptoms = _symptoms(stratum, name)
    loss = 0
    for size in range(1, len(symptoms) + 1):
        for present in itertools.combinations(symptoms, size):
            people = math.prod(s.prevalence if s in present else 1 - s.prevalence for s in symptoms)
            for start, end in itertools.pairwise([0, *sorted(s.years for s in present)]):
                loss += people * (end - start) * combine(*(s.weight for s in present if s.years >= end))
    return loss


def pairwise_loss(stratum, name):
    symptoms = _symptoms(stratum, name)
    alone = {symptom: symptom.prevalence for symptom in symptoms}
    loss = 0
    for first, second in itertools.combinations(symptoms, 2):
        both = first.prevalence * second.prevalence
        alone[first] -= both
        alone[second] -= both
        loss += both * min(first.years, second.years) * combine(first.weight, second.weight)
    return loss + sum(people * symptom.weight * symptom.years for symptom, people in alone.items())


def duration(stratum, name):
    symptoms = _symptoms(stratum, name)
    weighted_years = sum(s.prevalence * s.weight * s.years for s in symptoms)
    return weighted_years / sum(s.prevalence * s.weight for s in symptoms)


def shares_of_burden(stratum, name):
    losses = {s.name: s.prevalence * s.weight * s.years for s in _symptoms(stratum, name)}
    return {symptom: loss / sum(losses.values()) for symptom, loss in losses.items()}


def _symptoms(stratum, name):
    return [
        Symptom(
            row["symptom"],
            apply_odds(stratum.number(row["prevalence"]), stratum.number(row["odds_ratio"], 1)),
            stratum.number(row["weight"]),
            stratum.number(row["years"]),
        )
        for row in stratum.folder.rows("symptoms", set=name)
    ]
