"""Each named step of the methods, as a formula: valuing time, life expectancy, curves and symptom sets."""

from collections.abc import Callable
from typing import NamedTuple

from dalybook._writer import functions
from dalybook._writer.formula import IF, MAX, MIN, NA, Formula, formula, product, reads_as, total
from dalymodel.definition.expressions import ZERO, Expression, Step, call
from dalymodel.definition.model import AGE_WEIGHTING, Curve, Model, SymptomSet
from dalymodel.vocabulary.age_bands import age_band

CellOf = Callable[[Expression], Formula]  # the reference to a value, from the cell that is being written


def step_formula(model: Model, step: Step, cell: CellOf) -> Formula:
    match step.method:
        case "discounted years" | "age-weighted years" | "valued years" | "valued lump":
            return _valuing_time(model, step, cell)
        case "valued payoff":
            return _valuing_payoff(model, step, cell)
        case "in strategy":
            return formula(1 if step.level == step.subject else 0)
        case "life expectancy":
            age, *tables = step.reads
            by_sex = [cell(call("interpolate", table, age)) for table in tables]
            return by_sex[0] if len(by_sex) == 1 else total(by_sex) / len(by_sex)
        case "sum over":
            terms = [cell(part) for part in step.reads]
            return reads_as(total(terms), "sum over the levels, of {0}", terms[0])
        case "band start" | "band middle":
            return _age_in_band(step, cell)
    if step.subject in model.curves:
        return _curve(model.curves[step.subject], step, cell)
    return _symptom_set(model.symptom_sets[step.subject], step, cell)


def _age_in_band(step: Step, cell: CellOf) -> Formula:
    band = age_band(step.level)
    assert band
    start = formula(band.start)
    if step.method == "band start":
        return start
    if band.end is not None:
        return reads_as((start + band.end) / 2, "the middle of the band")
    return cell(step.reads[0]) if step.reads else start + functions.constant("open band")


def _discounting(model: Model) -> tuple[Callable[..., Formula], Callable[..., Formula]]:
    """Return the model's formula for discounted years, and that for an amount after a delay."""
    if model.settings.is_annual:
        return functions.annual_years, functions.annual_lump
    return functions.discounted_years, functions.valued_lump


def _valuing_time(model: Model, step: Step, cell: CellOf) -> Formula:
    node, rate = model.nodes[step.subject], cell(step.reads[0])
    assert node.years
    discounted_years, delayed = _discounting(model)
    onset_age = None if model.settings.is_annual else node.onset_age
    if step.method == "discounted years":
        return discounted_years(cell(node.years), rate)
    if step.method == "age-weighted years" and onset_age:
        return functions.age_weighted_years(cell(node.years), cell(onset_age), rate)
    delay = cell(node.delay or ZERO)
    if step.method == "valued lump":
        return delayed(cell(node.years), delay, rate)
    weighting = cell(AGE_WEIGHTING)
    has_cells = step.rate is None  # at the model's own rate, the two steps above have cells of their own
    if onset_age is None:  # an error is better than a number that ignores the age weighting
        plain = cell(step.reads[-1]) if has_cells else discounted_years(cell(node.years), rate)
        return IF(weighting.equals(0), delayed(plain, delay, rate), NA())
    if has_cells:
        plain, weighted = map(cell, step.reads[-2:])
    else:
        plain = discounted_years(cell(node.years), rate)
        weighted = functions.age_weighted_years(cell(node.years), cell(onset_age), rate)
    return delayed((1 - weighting) * plain + weighting * weighted, delay, rate)


def _valuing_payoff(model: Model, step: Step, cell: CellOf) -> Formula:
    payoff, rate = model.payoff(step.subject), cell(step.reads[0])
    discounted_years, delayed = _discounting(model)
    at_start = discounted_years(cell(payoff.years), rate) if payoff.years else formula(1)
    return delayed(at_start, cell(payoff.delay or ZERO), rate)


def _curve(curve: Curve, step: Step, cell: CellOf) -> Formula:
    if step.method in ("fitted intercept", "fitted slope"):
        return cell(call(step.method, *step.reads))
    if step.method == "curve years":
        return functions.in_years(curve.time_unit, cell(step.reads[0]))
    intercept, slope, flat_until = cell(curve.intercept), cell(curve.slope), cell(curve.flat_until)
    if step.method == "starting share":
        return functions.curve_share(curve.form, intercept, slope, flat_until)
    if step.method == "curve area":
        return functions.curve_area(
            curve.form, intercept, slope, cell(curve.start), flat_until, cell(curve.end)
        )
    assert step.method == "curve end" and curve.typed.floor
    end = functions.curve_time(curve.form, intercept, slope, cell(curve.typed.floor))
    if curve.typed.end:
        end = MIN(cell(curve.typed.end), end)
    return MAX(flat_until, end)


class _Symptom(NamedTuple):
    prevalence: Formula
    weight: Formula
    years: Formula


def _symptom_set(symptom_set: SymptomSet, step: Step, cell: CellOf) -> Formula:
    match step.method:
        case "prevalence":
            return functions.apply_odds(*map(cell, step.reads))
        case "set duration" | "exact weight" | "pairwise weight":
            return functions.ratio(*map(cell, step.reads))
        case "sum of prevalences" | "exact loss" | "pairwise loss":
            return total(map(cell, step.reads))
        case "lowest alone":
            everyone, *prevalences = map(cell, step.reads)
            return MIN(*(share * (formula(1) - (everyone - share)) for share in prevalences))
        case "weight without overlap":
            return total(cell(symptom.prevalence) * cell(symptom.weight) for symptom in symptom_set.symptoms)
        case "share of loss":
            *numbers, whole = map(cell, step.reads)
            return functions.ratio(product(numbers), whole)
    symptoms = [_Symptom(cell(s.prevalence), cell(s.weight), cell(s.years)) for s in symptom_set.symptoms]
    this, before, after = symptoms[step.symptom], symptoms[: step.symptom], symptoms[step.symptom + 1 :]
    match step.method:
        case "loss without overlap":
            return total(map(product, symptoms))
        case "pairwise part":
            phrase = "loss from this symptom alone, and from its pair with each symptom listed after it"
            return reads_as(_pairwise_part(this, before, after), phrase)
        case "exact part":
            phrase = "{0} × {1} × {2} × the share of health left by the symptoms that outlast it"
            return reads_as(_exact_part(this, before, after), phrase, *this)
    raise AssertionError(step)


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
