"""What must hold in a model. The workbook checks it with formulas, and the reference engine in NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass

from dalymodel.definition.expressions import Column, Expression, Series
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model, Split, SymptomSet
from dalymodel.errors import Place

TOLERANCE = 1e-9  # for shares, and relative for sums
SLACK = 1e-6  # for people and DALYs, whose rounding errors are larger
SMALLEST_SHAPE, LARGEST_SHAPE = 0.05, 1e7  # of a beta or gamma: beyond these, spreadsheets disagree

_REBUILD = "Run dalybook update on this file: until then the results ignore the change."
# Each column of the tree: what a message calls its value, and its upper limit. None may be negative.
_NODE_RANGES = (
    ("share", "a share", 1),
    ("weight", "a disability weight", 1),
    ("count", "a count of people", None),
    ("years", "a duration", None),
    ("onset_age", "an age", None),
    ("delay", "a delay", None),
)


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
    key: str  # a kind, then after a / what it is about. Workbooks record it, so it never changes
    title: str
    subject: Range | Order | Split | Series | SymptomSet | None = None  # None for the model as a whole
    advice: str = "Correct the input."
    warning: bool = False

    @property
    def kind(self) -> str:
        return self.key.partition("/")[0]


def checks(model: Model, stored_runs: bool = False) -> list[Check]:
    """Return a model's checks, in the order in which Checks lists them."""
    return [
        *_of_the_workbook(stored_runs),
        *_of_uncertainty(model),
        *_of_the_tree(model),
        *_distinct_ranges(model),
        *_of_tables(model),
    ]


def _of_the_workbook(stored_runs: bool) -> Iterator[Check]:
    yield Check("numbers", "Every input is a number", advice="Type a number in each shaded cell.")
    title = "No input has been moved, and no row, header, key, expression or distribution has changed"
    yield Check("structure", title, advice=_REBUILD)
    yield Check("drop-downs", "Every drop-down holds one of its levels", advice="Pick from the list.")
    title = "YLL and YLD add up to the DALYs of all lines and strata"
    yield Check("totals", title, advice="Run dalybook validate.")
    if stored_runs:
        yield Check("stored runs", "The stored runs are for today's inputs", advice=_REBUILD)


def _of_uncertainty(model: Model) -> Iterator[Check]:
    if model.uncertain:
        yield Check("distributions", "Every distribution can have its interval", advice="See Distributions.")
        title = "Every value lies between its bounds"
        yield Check("bounds", title, advice="Move the bounds with the value.", warning=True)
    if model.drawn:
        title = "Every draw keeps people, shares and weights in range"
        advice = "Narrow the distributions. The draws are not clipped."
        yield Check("draws", title, advice=advice, warning=True)
    if model.drawn and model.correlations:
        yield Check("correlations", "The correlations are possible together", advice="Weaken them.")


def _of_the_tree(model: Model) -> Iterator[Check]:
    if any(node.outcome != "lump" and node.onset_age is None for node in model.outcomes):
        yield Check("onset ages", "Age weighting is off, as some outcomes have no onset_age")
    for split in model.splits:
        if not split.rest:
            title = f"{split.parent.label}: the split '{split.name}' adds up"
            yield Check(f"split/{split.parent.name}/{split.name}", title, split)


def _of_tables(model: Model) -> Iterator[Check]:
    for name, curve in model.curves.items():
        for which, earlier, later in (
            ("start", curve.start, curve.flat_until),
            ("end", curve.flat_until, curve.end),
        ):
            if earlier != later:
                rule = (
                    "ends after it starts to fall"
                    if later == curve.end
                    else "stays flat until after its start"
                )
                yield Check(
                    f"order/{name}/{which}", f"The curve {name} {rule}", Order(earlier, later, curve.place)
                )
    for series in model.series:
        if series.form == "life":
            yield Check(f"life table/{series.name}", f"The ages of {series.name} rise", series)
    for name, symptoms in model.symptom_sets.items():
        if symptoms.lowest_alone:
            title = f"The pairwise formula gives no negative share in the set {name}"
            yield Check(f"pairwise/{name}", title, symptoms, "Prefer the exact formula.", warning=True)


def _distinct_ranges(model: Model) -> list[Check]:
    """Return one check for each value and range, named after the first place that has them."""
    distinct: dict[tuple[object, ...], Check] = {}
    for key, title, valid in _ranges(model):
        distinct.setdefault((valid.value, valid.low, valid.high), Check(f"range/{key}", title, valid))
    return list(distinct.values())


def _ranges(model: Model) -> Iterator[tuple[str, str, Range]]:
    """Yield every value that has a valid range: a key, a title and the range."""
    for switch, what in ((DISCOUNT_RATE, "the discount rate"), (AGE_WEIGHTING, "age weighting")):
        place = model.quantities[switch.name].rules[0].place
        yield switch.name, f"{what.capitalize()} lies in 0-1", Range(switch, 0, 1, what, place)
    for name, node in model.nodes.items():
        for column, what, high in _NODE_RANGES:
            if value := getattr(node, column):
                title = f"{node.label}: {column} {'lies in 0-1' if high else 'is not negative'}"
                yield (
                    f"node/{name}/{column}",
                    title,
                    Range(value, 0, high, what, model.node_place(node, column)),
                )
        if node.rest:
            rest = Range(Column("people", name), 0, None, "the rest", model.node_place(node, "share"))
            yield f"node/{name}/rest", f"{node.label}: the rest is not negative", rest
    for name, curve in model.curves.items():
        slope = Range(curve.slope, None, 0, "a recovery curve's slope", curve.place)
        yield f"curve/{name}", f"The curve {name} falls", slope
    for symptoms in model.symptom_sets.values():
        for symptom in symptoms.symptoms:
            where = f"{symptoms.name}, {symptom.name}"
            prevalence = Range(symptom.prevalence, 0, 1, "a share", symptoms.place)
            weight = Range(symptom.weight, 0, 1, "a disability weight", symptoms.place)
            years = Range(symptom.years, 0, None, "a duration", symptoms.place)
            yield f"symptom/{where}/prevalence", f"{where}: prevalence lies in 0-1", prevalence
            yield f"symptom/{where}/weight", f"{where}: weight lies in 0-1", weight
            yield f"symptom/{where}/years", f"{where}: years is not negative", years
