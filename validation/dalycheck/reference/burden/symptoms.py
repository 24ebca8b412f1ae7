"""Sets of symptoms that start together and occur independently."""

from functools import cached_property, reduce

import numpy as np

from dalycheck.reference.functions import Array, Numbers, ValueOf, apply_odds, combine, ratio
from dalymodel.definition.model import Symptom, SymptomSet
from dalymodel.definition.steps import Overlap


def prevalence(symptom: Symptom, value_of: ValueOf) -> Numbers:
    typed = value_of(symptom.typed_prevalence)
    return apply_odds(typed, value_of(symptom.odds_ratio)) if symptom.odds_ratio else typed


class Symptoms:
    """Symptom i has the prevalence p[i] and the disability weight w[i], and lasts t[i] years."""

    def __init__(self, symptom_set: SymptomSet, value_of: ValueOf) -> None:
        self._symptoms, self._value_of = symptom_set.symptoms, value_of

    @cached_property
    def p(self) -> list[Numbers]:
        return [prevalence(symptom, self._value_of) for symptom in self._symptoms]

    @cached_property
    def w(self) -> list[Numbers]:
        return [self._value_of(symptom.weight) for symptom in self._symptoms]

    @cached_property
    def t(self) -> list[Numbers]:
        return [self._value_of(symptom.years) for symptom in self._symptoms]

    @cached_property
    def losses_without_overlap(self) -> list[Numbers]:
        return [p * w * t for p, w, t in zip(self.p, self.w, self.t, strict=True)]

    @cached_property
    def weight_without_overlap(self) -> Numbers:
        return sum(p * w for p, w in zip(self.p, self.w, strict=True))

    @cached_property
    def mean_years(self) -> Numbers:
        return ratio(sum(self.losses_without_overlap), self.weight_without_overlap)

    def share_of_loss(self, i: int) -> Numbers:
        return ratio(self.losses_without_overlap[i], sum(self.losses_without_overlap))

    @property
    def lowest_share_alone(self) -> Numbers:
        """The lowest share of people with one symptom only, as the pairwise formula counts them."""
        everyone = sum(self.p)
        return reduce(np.minimum, (share * (1 + share - everyone) for share in self.p))

    def parts(self, overlap: Overlap) -> list[Array]:
        """Return what each symptom adds to the loss per person."""
        return self.exact_parts if overlap == "exact" else self.pairwise_parts

    @cached_property
    def _stacked(self) -> list[Array]:
        """p, w and t as arrays of one shape, with a first axis for the symptoms."""
        return list(np.split(np.stack(np.broadcast_arrays(*self.p, *self.w, *self.t)), 3))

    @cached_property
    def pairwise_parts(self) -> list[Array]:
        """Howe's loss from each symptom alone, and from its pairs with the symptoms listed after it."""
        p, w, t = self._stacked
        parts = []
        for i in range(len(p)):
            alone = p[i] * (1 - np.delete(p, i, axis=0).sum(axis=0)) * t[i] * w[i]
            pairs = p[i] * p * np.minimum(t[i], t) * combine(w[i], w)
            parts.append(alone + pairs[i + 1 :].sum(axis=0))
        return parts

    @cached_property
    def exact_parts(self) -> list[Array]:
        """What each symptom takes from the health that is left by those that outlast it."""
        p, w, t = self._stacked
        parts = []
        for i in range(len(p)):
            outlasts = t > t[i]
            outlasts[:i] |= t[:i] == t[i]
            health_left = np.prod(np.where(outlasts, 1 - p * w, 1), axis=0)
            undefined = np.isnan(p + w + t).any(axis=0)
            parts.append(np.where(undefined, np.nan, t[i] * p[i] * w[i] * health_left))
        return parts
