"""From a life table's mx, qx or lx to yearly death rates, each constant within its band of ages."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from dalybase.errors import InputError, Place
from dalymodel.importing.ages import SLACK, Band
from dalymodel.importing.downloads.roles import Role
from dalymodel.importing.questions import Answer, Blank, Question
from dalymodel.importing.recipe import AS_BEFORE
from dalymodel.importing.tables import measures
from dalymodel.importing.tables.rows import Rows
from dalymodel.vocabulary.mortality import (
    DEATH_RATE,
    PROBABILITY,
    SURVIVORS,
    YEARLY_PROBABILITY,
    measure_named,
    names_other_measure,
    says_over_the_band,
    says_years_left,
    stated_span,
)
from dalymodel.vocabulary.stated_units import power_of_ten

MEASURE = "measure"  # the subject of the question of what the values are
FORMULAS = {
    DEATH_RATE: "mx as published",
    PROBABILITY: "-ln(1 - qx) / years in the band",
    YEARLY_PROBABILITY: "-ln(1 - qx)",
    SURVIVORS: "ln(lx / next lx) / years in the band",
}
_MEANINGS = {
    DEATH_RATE: "If they are deaths for each year lived (mx).",
    PROBABILITY: "If they are the probability of dying before the next row's age (qx, nqx).",
    YEARLY_PROBABILITY: "If they are the probability of dying within one year, however wide the band.",
    SURVIVORS: "If they are the people still alive at each age (lx).",
}
_CHOOSE = "Choose the mortality, often called mx, qx or lx, with value or where."
_ABRIDGED = [0, 1, 5, 10]  # the first ages of an abridged table
_WIDEST = 10  # years, of a band that is named only by its first age
_MOST_AT_ANY_AGE, _MOST_FROM_5_TO_60 = 6, 0.2  # yearly rates that no population has been above
_OLD = 75  # a table that ends sooner is cut short
_LONGEST_LIFE, _MOST_YEARS_WHEN_OLD = 100, 20  # that any population can expect


class AgeRow(NamedTuple):
    band: Band
    label: str
    value: float  # with the recipe's scale
    position: int  # among the download's rows


class Rate(NamedTuple):
    row: AgeRow
    rate: float
    formula: str


@dataclass
class Schedule:
    """The mortality of one sex, or of everyone, from the youngest age to the oldest."""

    rows: Rows
    ages: list[AgeRow]

    def rates(self) -> list[Rate]:
        """Return the yearly rate from each age on, as long as anyone is alive."""
        self._refuse_other_measure()
        self._check_bands()
        self._check_span()
        if self.measure == DEATH_RATE:
            rates = [Rate(row, row.value, FORMULAS[DEATH_RATE]) for row in self.ages]
        else:
            rates = self._from_survivors() if self.measure == SURVIVORS else self._from_probabilities()
        for row, rate, _ in rates:
            most = _MOST_FROM_5_TO_60 if 5 <= row.band.start < 60 else _MOST_AT_ANY_AGE
            if not 0 <= rate <= most:
                raise self._impossible(row)
        return rates

    @cached_property
    def measure(self) -> str:
        """What the values are, as the recipe or the file says."""
        recipe, place = self.rows.recipe, self.rows.download.place(None, self.rows.value)
        named = {measure: text for text in self._said if (measure := measure_named(text))}
        if recipe.measure:
            as_named = PROBABILITY if recipe.measure == YEARLY_PROBABILITY else recipe.measure
            if named and as_named not in named:
                cause = f"the file says '{next(iter(named.values()))}', which is no {recipe.measure}."
                raise recipe.error("measure", f"{cause} Remove this key, or choose other values.")
            if not named and recipe.measure == DEATH_RATE and self._ends_in_certain_death:
                cause = "the last value is exactly 1, which shows that the values are probabilities."
                raise recipe.error("measure", f'{cause} Write "{PROBABILITY}".')
            return recipe.measure
        if len(named) != 1:
            options = [option for option in _MEANINGS if option != YEARLY_PROBABILITY or self._is_wide]
            cause = "the file does not say which measure of mortality its values are."
            raise Question(place, cause, _measure_answers(options), MEASURE)
        if PROBABILITY in named and self._is_wide and not self._is_plainly_abridged:
            cause = "the ages are more than a year apart, and the probabilities could be for one year."
            raise Question(place, cause, _measure_answers([PROBABILITY, YEARLY_PROBABILITY]), "years of qx")
        return next(iter(named))

    def _check_span(self) -> None:
        """Refuse probabilities for more years than any band has, such as 5qx at every single age."""
        widest = max((width for width in self._widths if width < math.inf), default=math.inf)
        for text in self._said if self.measure in (PROBABILITY, YEARLY_PROBABILITY) else ():
            span = stated_span(text) or 1
            if span > (widest if self.measure == PROBABILITY else 1) + SLACK:
                cause = f"'{text}' is for {span} years, but would be read as being for fewer."
                raise InputError(self.rows.download.place(None, self.rows.value), f"{cause} {_CHOOSE}")

    @cached_property
    def _said(self) -> list[str]:
        return measures.descriptions(self.rows.download, self.rows.recipe, self.rows.value)

    @cached_property
    def _has_ranges(self) -> bool:
        """Whether labels say where bands end, as 5-9 does. A bare 5 may stand for that band too."""
        return any(1 + SLACK < row.band.end - row.band.start < math.inf for row in self.ages)

    @cached_property
    def _widths(self) -> list[float]:
        """The years in each band. Those of an open one are infinite."""
        widths = [later.band.start - row.band.start for row, later in pairwise(self.ages)]
        last = self.ages[-1].band
        is_stated = self._has_ranges or last.end == math.inf or not widths
        return [*widths, last.end - last.start if is_stated else widths[-1]]

    @property
    def _is_wide(self) -> bool:
        return any(1 + SLACK < width < math.inf for width in self._widths)

    @property
    def _ends_in_certain_death(self) -> bool:
        return math.isclose(self.ages[-1].value, 1)

    @property
    def _is_plainly_abridged(self) -> bool:
        """Whether its probabilities are those of whole bands, and not of a few single years."""
        has_bands = self._has_ranges or [row.band.start for row in self.ages[:4]] == _ABRIDGED
        return any(map(says_over_the_band, self._said)) or (has_bands and self._ends_in_certain_death)

    def _place(self, row: AgeRow) -> Place:
        return self.rows.download.place(row.position, self.rows.value)

    def _refuse_other_measure(self) -> None:
        other = next(filter(names_other_measure, self._said), None)
        if other and not any(map(measure_named, self._said)):
            place = self.rows.download.place(None, self.rows.value)
            raise InputError(place, f"'{other}' is not a measure of mortality. {_CHOOSE}")

    def _check_bands(self) -> None:
        """Refuse ages that are in two rows or in none. A rate would be taken for other ages than its own."""
        for row, later in pairwise(self.ages):
            if row.band.overlaps(later.band):
                wider = max(row, later, key=lambda one: one.band.end - one.band.start)
                answer = Answer({"levels": {"age": {wider.label: "drop"}}}, "Keeps the finer ages.")
                cause = f"the ages '{row.label}' and '{later.label}' overlap."
                raise Question(self._place(later), cause, [answer])
        for index, (row, later) in enumerate(pairwise(self.ages)):
            if later.band.start > row.band.end + SLACK and not self._is_first_age_of_band(index):
                advice = "Import a table that has every age."
                if not self._has_ranges:
                    band = Band(row.band.start, later.band.start)
                    keys = self.rows.recipe.add({"levels": {"age": {row.label: str(band)}}})
                    advice += f" If each row stands for a band, name them all. For this one, {keys}"
                cause = f"no row has the ages between '{row.label}' and '{later.label}'."
                raise InputError(self._place(later), f"{cause} {advice}")

    def _is_first_age_of_band(self, index: int) -> bool:
        """Return whether a bare age stands for a band, as in 0, 1, 5, 10. A lost row makes one odd step."""
        steps = self._widths[:-1]
        step = steps[index]
        if self._has_ranges or step > min(steps[index:]):
            return False
        is_from_1_to_4 = self.ages[index].band.start == 1 and step == 4
        return is_from_1_to_4 or (step <= _WIDEST and steps.count(step) > 1)

    def _from_probabilities(self) -> list[Rate]:
        for row in self.ages:
            if not 0 <= row.value <= 1 + 1e-12:
                raise self._impossible(row)
        rates: list[Rate] = []
        for index, (row, width) in enumerate(zip(self.ages, self._widths, strict=True)):
            years = 1 if self.measure == YEARLY_PROBABILITY else width
            if math.isclose(row.value, 1) or years == math.inf:
                if not all(math.isclose(later.value, 1) for later in self.ages[index + 1 :]):
                    raise self._impossible(row)
                return [*rates, self._of_the_oldest(row, rates)]
            rates.append(Rate(row, -math.log1p(-row.value) / years, FORMULAS[self.measure]))
        return rates

    def _from_survivors(self) -> list[Rate]:
        first = self.ages[0]
        is_radix = first.value == 1 or power_of_ten(first.value) > 0
        if first.value <= 0 or (first.band.start == 0 and not is_radix):
            cause = f"survivors start from a number such as 100,000, not from {first.value:g}."
            raise InputError(self._place(first), f"{cause} {_CHOOSE}")
        for row, later in pairwise(self.ages):
            if not 0 <= later.value <= row.value:
                cause = f"survivors cannot go from {row.value:g} to {later.value:g}."
                raise InputError(self._place(later), f"{cause} {_CHOOSE}")
        alive = [row for row in self.ages if row.value > 0]
        rates = [
            Rate(row, math.log(row.value / later.value) / width, FORMULAS[SURVIVORS])
            for (row, later), width in zip(pairwise(alive), self._widths, strict=False)
        ]
        return [*rates, self._of_the_oldest(alive[-1], rates)]

    def _of_the_oldest(self, row: AgeRow, younger: list[Rate]) -> Rate:
        """Return the rate of the last band. All die in it, so neither qx nor lx says how soon."""
        download, recipe = self.rows.download, self.rows.recipe
        if isinstance(recipe.oldest, float):
            return Rate(row, recipe.oldest, "as the recipe gives it")
        if recipe.oldest == AS_BEFORE and younger:
            return Rate(row, younger[-1].rate, "that of the band before")
        columns = filter(says_years_left, download.having(Role.VALUES))
        beside = [years for name in columns if (years := download.amounts(name, recipe)[row.position]) > 0]
        if len(beside) == 1:
            return Rate(row, 1 / beside[0], "1 / life expectancy")
        cause = (
            f"the values give no yearly rate from the age of {row.band.start:g} on, as everyone left dies "
            "in that band. Set oldest to that rate, which is 1 / the life expectancy at that age."
        )
        answers = [
            Answer({"oldest": AS_BEFORE}, "Keeps the rate of the band before, which is too low."),
            Answer({}, "For the ?, put the rate.", (Blank(("oldest",), [], AS_BEFORE),)),
        ]
        raise Question(self._place(row), cause, answers if younger else [], "oldest")

    def _impossible(self, row: AgeRow) -> Question:
        cause = f"{row.value:g} cannot be a {self.measure} of death at the age of {row.band.start:g}."
        if self.measure == SURVIVORS:
            cause = f"too many of the survivors at the age of {row.band.start:g} die before the next age."
        if self.measure == SURVIVORS or "scale" in self.rows.recipe.keys:
            return Question(self._place(row), f"{cause} Check the scale and the values. {_CHOOSE}", [])
        units = {0.001: "per 1,000", 0.00001: "per 100,000", 0.0001: "per 10,000", 0.01: "percentages"}
        answers = [Answer({"scale": scale}, f"If they are {unit}.") for scale, unit in units.items()]
        return Question(
            self._place(row), f"{cause} It needs a scale, or is another measure.", answers, "scale"
        )

    def doubt(self, rates: list[Rate]) -> None:
        """Warn if the rates let people live too long."""
        row, first_age = rates[-1].row, rates[0].row.band.start
        years = life_expectancy({rate.row.band.start: rate.rate for rate in rates})
        if row.band.start < _OLD and row.band.end < math.inf:
            text = (
                f"the table ends at the age of {row.band.start:g}, and its last rate holds at all later "
                "ages. If the cohort gets older than that, import a table that goes on."
            )
            self._doubt_once("import last age", text, row)
        elif years > max(_LONGEST_LIFE - first_age, _MOST_YEARS_WHEN_OLD):
            text = (
                f"these rates give a life expectancy of {years:,.0f} years at the age of {first_age:g}. "
                "Unless they are for some causes of death only, check the recipe's scale and measure."
            )
            self._doubt_once("import low mortality", text, row)

    def _doubt_once(self, kind: str, text: str, row: AgeRow) -> None:
        if not any(note.key.startswith(kind) for note in self.rows.notes):  # the other sex may have it
            self.rows.doubt(kind, text, self._place(row))


def life_expectancy(rates: dict[float, float]) -> float:
    """Return the years left at the first age, if each death rate holds up to the next age."""
    years, alive = 0.0, 1.0
    for start, end in pairwise([*rates, math.inf]):
        rate = rates[start]
        if rate == 0:
            years += alive * (end - start)
        else:
            dying = -alive * math.expm1(-rate * (end - start))
            years, alive = years + dying / rate, alive - dying
    return years


def _measure_answers(options: list[str]) -> list[Answer]:
    return [Answer({"measure": option}, _MEANINGS[option]) for option in options]
