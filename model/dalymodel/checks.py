"""What must hold in a model. The workbook checks it with formulas, and the reference engine in NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass

from dalymodel.errors import Place
from dalymodel.expressions import Column, Expression, Series
from dalymodel.model import AGE_WEIGHTING, DISCOUNT_RATE, Model, Split, SymptomSet

TOLERANCE = 1e-9  # for shares, and relative for sums
SLACK = 1e-6  # for people and DALYs, whose rounding errors are larger
SMALLEST_SHAPE, LARGEST_SHAPE = 0.05, 1e7  # of a beta or gamma: beyond these, spreadsheets disagree


@dataclass(frozen=True)
class Range:
    value: Expression  # a bare name, input or column
    low: float | None
    high: float | None
    what: str  # such as `a share`
    place: Place


@dataclass(frozen=True)
class Order:
    earlier: Expression
    later: Expression
    place: Place


@dataclass(frozen=True)
class Check:
    title: str
    subject: Range | Order | Split | Series | SymptomSet | str
    advice: str = "Correct the input."
    warning: bool = False


_REBUILD = "Run dalybook update on this file: until then the results ignore the change."


def checks(model: Model, stored_runs: bool = False) -> list[Check]:
    found = [
        Check("Every input is a number", "numbers", "Type a number in each shaded cell."),
        Check(
            "No row, name, key, expression or distribution has changed or been sorted", "structure", _REBUILD
        ),
        Check("Every drop-down holds one of its levels", "drop-downs", "Pick from the list."),
        Check("YLL and YLD add up to the DALYs of all lines and strata", "totals", "Run dalybook validate."),
    ]
    if stored_runs:
        found.append(Check("The stored runs are for today's inputs", "stored runs", _REBUILD))
    if model.uncertain:
        found.append(Check("Every distribution can have its interval", "distributions", "See Distributions."))
        title = "Every value lies between its bounds"
        found.append(Check(title, "bounds", "Move the bounds with the value.", warning=True))
    if model.drawn:
        title = "Every draw keeps people, shares and weights in range"
        found.append(
            Check(title, "draws", "Narrow the distributions. The draws are not clipped.", warning=True)
        )
    if model.drawn and model.correlations:
        found.append(Check("The correlations are possible together", "correlations", "Weaken them."))
    if any(node.outcome != "lump" and node.onset_age is None for node in model.outcomes):
        found.append(Check("Age weighting is off, as some outcomes have no onset_age", "onset ages"))
    for split in model.splits:
        if not split.rest:
            found.append(Check(f"{split.parent.label}: the split '{split.name}' adds up", split))
    ranges: dict[tuple[object, ...], Check] = {}
    for title, limits in _ranges(model):
        ranges.setdefault((limits.value, limits.low, limits.high), Check(title, limits))
    found += ranges.values()
    for curve in model.curves.values():
        for first, second in ((curve.start, curve.flat_until), (curve.flat_until, curve.end)):
            if first != second:
                what = (
                    "stays flat until after its start"
                    if second != curve.end
                    else "ends after it starts to fall"
                )
                found.append(Check(f"The curve {curve.name} {what}", Order(first, second, curve.place)))
    found += [
        Check(f"The ages of {series.name} rise", series) for series in model.series if series.form == "life"
    ]
    for symptoms in model.symptom_sets.values():
        if symptoms.lowest_alone:
            title = f"The pairwise formula gives no negative share in the set {symptoms.name}"
            found.append(Check(title, symptoms, "Prefer the exact formula.", warning=True))
    return found


def _ranges(model: Model) -> Iterator[tuple[str, Range]]:
    for name, what in ((DISCOUNT_RATE, "the discount rate"), (AGE_WEIGHTING, "age weighting")):
        yield (
            f"{what.capitalize()} lies in 0-1",
            Range(name, 0, 1, what, model.quantities[name.name].rules[0].place),
        )
    for node in model.nodes.values():
        for column, what, high in (
            ("share", "a share", 1),
            ("weight", "a disability weight", 1),
            ("count", "a count of people", None),
            ("years", "a duration", None),
            ("onset_age", "an age", None),
            ("delay", "a delay", None),
        ):
            if value := getattr(node, column):
                title = f"{node.label}: {column} {'lies in 0-1' if high else 'is not negative'}"
                yield title, Range(value, 0, high, what, model.node_place(node, column))
        if node.rest:
            rest = Range(Column("people", node.name), 0, None, "the rest", model.node_place(node, "share"))
            yield f"{node.label}: the rest is not negative", rest
    for curve in model.curves.values():
        yield (
            f"The curve {curve.name} falls",
            Range(curve.slope, None, 0, "a recovery curve's slope", curve.place),
        )
    for symptoms in model.symptom_sets.values():
        for symptom in symptoms.symptoms:
            where, place = f"{symptoms.name}, {symptom.name}", symptoms.place
            yield f"{where}: prevalence lies in 0-1", Range(symptom.prevalence, 0, 1, "a share", place)
            yield f"{where}: weight lies in 0-1", Range(symptom.weight, 0, 1, "a disability weight", place)
            yield f"{where}: years is not negative", Range(symptom.years, 0, None, "a duration", place)
