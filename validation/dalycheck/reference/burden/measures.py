"""People, DALYs and rates by any dimensions. A rate is standardised directly, within each run."""

from functools import cached_property

import numpy as np

from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.expressions import Column
from dalymodel.definition.measures import Measure, standardised_over


class Standardisation:
    """How a rate is made of the rates in some bands. A crude rate has one band, whose share is 1.

    Arrays have the axes (runs, scenarios, combinations of `by`, bands).
    """

    def __init__(self, runs: Evaluation, rate: str, by: tuple[str, ...]) -> None:
        self._runs, self._by, self._rate = runs, by, runs.model.settings.rates[rate]
        self.dimensions = by + standardised_over(runs.model, rate, by)

    def _in_bands(self, sums: Array) -> Array:
        """Return sums by `dimensions` with the bands on an axis of their own."""
        return sums.reshape(*sums.shape[:2], len(self._runs.model.strata.combinations(self._by)), -1)

    @cached_property
    @np.errstate(all="ignore")
    def shares(self) -> Array:
        """Each band's share of the standard population. NaN if that has nobody."""
        standard = self._runs.value(self._rate.standard) if self._rate.standard else 1.0
        people = self._in_bands(self._runs.summed(standard, self.dimensions))
        everyone = people.sum(axis=-1, keepdims=True)
        return np.where(np.abs(everyone) < TOLERANCE, np.nan, people / everyone)

    @cached_property
    def people(self) -> Array:
        return self._in_bands(self._runs.summed(self._runs.people[self._rate.node], self.dimensions))

    def weights(self) -> Array:
        """Return what one DALY in each band adds to the rate, or 0 where that is undefined."""
        return np.nan_to_num(self.terms(np.ones_like(self.people), self.people))

    @np.errstate(all="ignore")
    def terms(self, dalys: Array, people: Array) -> Array:
        """Return what each band adds to the rate. NaN where a band that counts has nobody to divide by."""
        dalys, people = self._in_bands(dalys), self._in_bands(people)
        rates = np.where(np.abs(people) < TOLERANCE, np.nan, self._rate.per * dalys / people)
        return np.where(self.shares == 0, 0.0, self.shares * rates)


class Measured:
    """The measures of one evaluation of the tree, each as (runs, scenarios, combinations of its `by`)."""

    def __init__(self, runs: Evaluation) -> None:
        self._runs, self._model = runs, runs.model
        self._sums: dict[tuple[Column, tuple[str, ...]], Array] = {}
        self._standardisations: dict[tuple[str, tuple[str, ...]], Standardisation] = {}

    def of(self, measure: Measure) -> Array:
        if measure.rate:
            rates: Array = self.terms(measure).sum(axis=-1)
            return rates
        return self._sum(measure.subject, measure.by)

    def terms(self, measure: Measure) -> Array:
        """Return a rate with a further axis for the bands that it is standardised over."""
        standardisation = self.standardisation(measure.rate, measure.by)
        dalys = self._sum(measure.subject, standardisation.dimensions)
        return standardisation.terms(dalys, standardisation.people)

    def standardisation(self, rate: str, by: tuple[str, ...]) -> Standardisation:
        if (rate, by) not in self._standardisations:
            self._standardisations[rate, by] = Standardisation(self._runs, rate, by)
        return self._standardisations[rate, by]

    def _sum(self, subject: Column, by: tuple[str, ...]) -> Array:
        if subject.kind == "result":
            parts = [reward.column for reward in self._runs.rewards_of(subject.name)]
            return sum((self._sum(part, by) for part in parts), self._runs.summed(np.float64(0), by))
        if (subject, by) not in self._sums:
            self._sums[subject, by] = self._runs.summed(self._runs.value(subject), by)
        return self._sums[subject, by]
