"""Each named step of the methods, as a formula: valuing time, life expectancy, curves and symptom sets."""

from collections.abc import Callable
from typing import NamedTuple, assert_never

from dalybook._writer import functions
from dalybook._writer.book import Book
from dalybook._writer.formula import (
    IF,
    INTERCEPT,
    MAX,
    MIN,
    NA,
    SLOPE,
    SUM,
    Formula,
    formula,
    product,
    reads_as,
    total,
)
from dalylayout.plans.trace_plan import per_person_key
from dalymodel.definition import steps
from dalymodel.definition.expressions import ONE, ZERO, Expression, Step, call
from dalymodel.definition.model import AGE_WEIGHTING, Curve, Model, SymptomSet
from dalymodel.definition.standard_populations import STANDARD_POPULATIONS
from dalymodel.vocabulary.age_bands import AgeBand, age_band

CellOf = Callable[[Expression], Formula]  # the reference to a value, from the cell that is being written


def step_formula(model: Model, book: Book, step: Step, cell: CellOf) -> Formula:
    assert isinstance(step, steps.AnyStep), step
    if isinstance(step, steps.PerPerson):
        return book[per_person_key(step.entry, step.reward, step.other_rate)].here()
    if isinstance(step, steps.TimeStep):
        return _valuing_time(model, step, cell)
    if isinstance(step, steps.CurveStep):
        return _curve(book, model.curves[step.curve], step, cell)
    if isinstance(step, steps.SymptomStep):
        return _symptom_set(model.symptom_sets[step.symptom_set], step, cell)
    return _by_strata(book, step, cell)


def _by_strata(book: Book, step: steps.StrataStep, cell: CellOf) -> Formula:
    match step:
        case steps.InStrategy():
            return formula(1 if step.is_in else 0)
        case steps.LifeExpectancy():
            age, *tables = step.reads
            by_sex = [cell(call("interpolate", table, age)) for table in tables]
            return by_sex[0] if len(by_sex) == 1 else total(by_sex) / len(by_sex)
        case steps.SumOver():
            terms = [cell(part) for part in step.reads]
            return reads_as(total(terms), "sum over the levels, of {0}", terms[0])
        case steps.BandStart():
            return formula(_band(step.level).start)
        case steps.BandMiddle():
            band = _band(step.level)
            if band.end is not None:
                return reads_as((formula(band.start) + band.end) / 2, "the middle of the band")
            return (
                cell(step.reads[0]) if step.reads else formula(band.start) + functions.constant("open band")
            )
        case steps.StandardPeople():
            band, ages = _band(step.level), STANDARD_POPULATIONS[step.standard].ages
            rows = slice(ages.index(band.start), None if band.end is None else ages.index(band.end))
            return SUM(book[f"per million/Lookups/standard {step.standard}"].column(0, rows))
    assert_never(step)


def _band(level: str) -> AgeBand:
    band = age_band(level)
    assert band
    return band


def _valuing_time(model: Model, step: steps.TimeStep, cell: CellOf) -> Formula:
    timing, rate, is_annual = step.reward.timing, cell(step.reads[0]), model.settings.is_annual
    years = cell(timing.years or ONE)
    discounted = functions.annual_years if is_annual else functions.discounted_years

    def delayed(amount: Formula) -> Formula:
        brought_forward = functions.annual_lump if is_annual else functions.valued_lump
        return brought_forward(amount, cell(timing.delay or ZERO), rate)

    match step:
        case steps.DiscountedYears():
            return discounted(years, rate)
        case steps.AgeWeightedYears():
            assert timing.onset_age
            return functions.age_weighted_years(years, cell(timing.onset_age), rate)
        case steps.ValuedLump():
            return delayed(years)
        case steps.ValuedPayoff():
            return delayed(discounted(years, rate) if timing.years else formula(1))
        case steps.ValuedYears():
            weighting = cell(AGE_WEIGHTING)
            has_cells = step.other_rate is None  # for the first two steps above
            if is_annual or not timing.onset_age:  # an error is better than ignoring the age weighting
                plain = cell(step.reads[-1]) if has_cells else discounted(years, rate)
                return IF(weighting.equals(0), delayed(plain), NA())
            if has_cells:
                plain, weighted = map(cell, step.reads[-2:])
            else:
                plain = discounted(years, rate)
                weighted = functions.age_weighted_years(years, cell(timing.onset_age), rate)
            return delayed((1 - weighting) * plain + weighting * weighted)
    assert_never(step)


def _curve(book: Book, curve: Curve, step: steps.CurveStep, cell: CellOf) -> Formula:
    def line() -> tuple[str, Formula, Formula]:
        return curve.form, cell(curve.intercept), cell(curve.slope)

    match step:
        case steps.FittedIntercept() | steps.FittedSlope():
            assert curve.typed.points
            points = book[f"series/{curve.typed.points.name}"]
            fit = SLOPE if isinstance(step, steps.FittedSlope) else INTERCEPT
            return fit(points.column(1), points.column(0))
        case steps.CurveEnd():
            assert curve.typed.floor
            end = functions.curve_time(*line(), cell(curve.typed.floor))
            if curve.typed.end:
                end = MIN(cell(curve.typed.end), end)
            return MAX(cell(curve.flat_until), end)
        case steps.StartingShare():
            return functions.curve_share(*line(), cell(curve.flat_until))
        case steps.CurveArea():
            return functions.curve_area(*line(), cell(curve.start), cell(curve.flat_until), cell(curve.end))
        case steps.CurveYears():
            return functions.in_years(curve.time_unit, cell(step.reads[0]))
    assert_never(step)


class _Symptom(NamedTuple):
    prevalence: Formula
    weight: Formula
    years: Formula


def _symptom_set(symptom_set: SymptomSet, step: steps.SymptomStep, cell: CellOf) -> Formula:
    def symptoms() -> list[_Symptom]:
        return [_Symptom(cell(s.prevalence), cell(s.weight), cell(s.years)) for s in symptom_set.symptoms]

    match step:
        case steps.Prevalence():
            return functions.apply_odds(*map(cell, step.reads))
        case steps.SetDuration() | steps.MeanWeight():
            return functions.ratio(*map(cell, step.reads))
        case steps.SumOfPrevalences() | steps.Loss():
            return total(map(cell, step.reads))
        case steps.LowestAlone():
            everyone, *prevalences = map(cell, step.reads)
            return MIN(*(share * (formula(1) - (everyone - share)) for share in prevalences))
        case steps.WeightWithoutOverlap():
            return total(cell(symptom.prevalence) * cell(symptom.weight) for symptom in symptom_set.symptoms)
        case steps.LossWithoutOverlap():
            return total(map(product, symptoms()))
        case steps.ShareOfLoss():
            *numbers, whole = map(cell, step.reads)
            return functions.ratio(product(numbers), whole)
        case steps.PartOfLoss():
            listed = symptoms()
            this, before, after = listed[step.position], listed[: step.position], listed[step.position + 1 :]
            if step.overlap == "pairwise":
                phrase = "loss from this symptom alone, and from its pair with each symptom listed after it"
                return reads_as(_pairwise_part(this, before, after), phrase)
            phrase = "{0} × {1} × {2} × the share of health left by the symptoms that outlast it"
            return reads_as(_exact_part(this, before, after), phrase, *this)
    assert_never(step)


def _pairwise_part(this: _Symptom, before: list[_Symptom], after: list[_Symptom]) -> Formula:
    """Return the loss from a symptom alone, and from its pairs with the symptoms listed after it."""
    alone = (1 - total(other.prevalence for other in before + after)) * this.years * this.weight
    pairs = [
        other.prevalence * MIN(this.years, other.years) * functions.combine(this.weight, other.weight)
        for other in after
    ]
    return this.prevalence * total([alone, *pairs])


def _exact_part(this: _Symptom, before: list[_Symptom], after: list[_Symptom]) -> Formula:
    """Return what a symptom takes of the health left by those that outlast it. Of equals, the first does."""
    left = [1 - (other.years >= this.years) * other.prevalence * other.weight for other in before]
    left += [1 - (other.years > this.years) * other.prevalence * other.weight for other in after]
    return product([*this, *left])
