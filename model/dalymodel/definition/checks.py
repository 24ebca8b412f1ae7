"""What must hold in a model. The workbook checks it with formulas, and the reference engine in NumPy."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from dalybase.errors import Note, Place, listing
from dalymodel.definition.cohort import (
    AMOUNTS_OUTSIDE,
    HORIZON_OUTSIDE,
    LENGTHS_OUTSIDE,
    PROBABILITIES_OUTSIDE,
    CohortReward,
)
from dalymodel.definition.doubts import (
    OLDEST_AGE,
    Doubt,
    Doubts,
    IgnoredDelay,
    Seen,
    Undrawn,
    YearsLeft,
    ages_read,
    timings,
)
from dalymodel.definition.expressions import LOOKUP, Column, Expression, Input, Series, names, show
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model, Split, SymptomSet, Uncertain
from dalymodel.definition.rewards import COUNT, TypedValue
from dalymodel.definition.settings import acceptance_line, plain_key

TOLERANCE = 1e-9  # for shares, and relative for sums
SLACK = 1e-6  # for people and DALYs, whose rounding errors are larger
# Times 1 / (draws - 1), a squared correlation of four standard errors: chance passes it once in 15,000.
BEYOND_CHANCE = 16
SMALLEST_SHAPE, LARGEST_SHAPE = 0.05, 1e7  # of a beta or gamma: beyond these, spreadsheets disagree
LARGEST_COUNT_SHAPE = 1e5  # of the gamma for counting error. LibreOffice's GAMMA.INV fails above a million
LARGEST_PORTABLE_SHAPE = 1e6  # of any other gamma: above it, there is a warning
MISFIT = 0.05  # how far a value may be from the mean of its alpha and beta, as a part of that mean

_LONGEST_TEXT = 1000  # of a row on Checks
_REBUILD = "Run dalybook update on this file: until then the results ignore the change."


@dataclass(frozen=True)
class Range:
    value: Expression  # a bare name, input or column
    low: float | None
    high: float | None
    what: str  # such as `a share`
    place: Place

    @property
    def is_people(self) -> bool:
        """Whether the value counts people, and so may be off by SLACK in place of TOLERANCE."""
        return (isinstance(self.value, Column) and self.value.kind == "people") or self.what == COUNT.what


@dataclass(frozen=True)
class Order:
    earlier: Expression
    later: Expression
    place: Place


@dataclass(frozen=True)
class Check:
    key: str  # a kind, then after a / what it is about. Workbooks record it, so it never changes
    title: str
    subject: Range | Order | Split | Series | SymptomSet | Uncertain | Doubt | None = None  # None: the whole
    advice: str = "Correct the input."
    warning: bool = False
    place: Place | None = None  # of the inputs that a warning is about
    accepted_cases: int = 0  # the modeller has accepted a warning in this many cases; any more warn again

    @property
    def kind(self) -> str:
        return self.key.partition("/")[0]


def checks(model: Model, stored_runs: bool = False, doubts: Doubts | None = None) -> list[Check]:
    """Return a model's checks, in the order in which Checks lists them.

    Without `doubts`, the warnings about implausible inputs are left out, as they were in layout 1.
    """
    listed = [
        *_of_the_workbook(model, stored_runs),
        *_of_uncertainty(model),
        *_of_the_tree(model),
        *_distinct_ranges(model),
        *_of_the_cohort(model),
        *_of_tables(model),
    ]
    if doubts is None:
        return listed
    listed += [*_of_parameters(model, doubts), *_of_life_tables(model), *_of_timing(model)]
    if doubts.centres:
        advice = (
            "Its draws follow only its alpha and beta, or its bounds. Change those too. As built shows which."
        )
        subject = Undrawn(tuple(doubts.centres))
        listed.append(
            Check("not drawn", "Every edited value reaches the draws", subject, advice, warning=True)
        )
    # What a build found comes first, where the reader will see it.
    seen = [_as_seen(model, check, doubts.seen[check.key]) for check in listed if check.key in doubts.seen]
    return [*_fixed(model, doubts.fixed), *seen, *(check for check in listed if check.key not in doubts.seen)]


def range_checks(model: Model) -> list[Check]:
    """Return the checks of a valid range, or of a split that must add up. A run may fail these."""
    ranges = [check for check in checks(model) if isinstance(check.subject, Range | Split)]
    return [check for check in ranges if check.key != "horizon" or _has_uncertain_end(model)]


def _has_uncertain_end(model: Model) -> bool:
    """Whether a cohort's cycles may reach the horizon in some runs, and not in others."""
    assert model.cohort and model.cohort.horizon
    read = [*names(model.cohort.horizon.value), *names(model.cohort.cycle_length.value)]
    return not model.moved_by(model.uncertain).isdisjoint(read)


def bounds_key(row: Uncertain) -> str:
    """Return the key of the warning that a row's value lies outside its bounds."""
    return f"bounds: {row.label}"


def misfit_key(row: Uncertain) -> str:
    """Return the key of the warning that a row's value is not the mean of its alpha and beta."""
    return f"mean: {row.label}"


def bounded_rows(model: Model, check: Check) -> list[Uncertain]:
    """Return the rows that a check of bounds watches. An accepted row has its own, so as to hide no other."""
    if isinstance(check.subject, Uncertain):
        return [check.subject]
    return [row for row in model.uncertain if not model.settings.reason_for(bounds_key(row))]


def _verdict_on(model: Model, note: Note) -> str:
    if reason := model.settings.reason_for(note.key):
        return f"Accepted: {reason}"
    return f"Correct it, or accept it under [accepted] in model.toml: {acceptance_line(note.key)}"


def _one_line(text: str) -> str:
    return plain_key("".join(char if char.isprintable() else " " for char in text))[:_LONGEST_TEXT].strip()


def _fixed(model: Model, notes: list[Note]) -> Iterator[Check]:
    for number, note in enumerate(notes, 1):
        title = _one_line(f"Found at the last build. {note}")
        accepted = 0 if model.settings.is_open(note) else 1
        advice = _one_line(_verdict_on(model, note))
        yield Check(f"found/{number}", title, None, advice, warning=True, accepted_cases=accepted)


def _as_seen(model: Model, check: Check, seen: Seen) -> Check:
    """Return a live warning with what it showed at the build, and accepted if all of that is."""
    notes = sorted(seen.notes, key=model.settings.is_open, reverse=True)
    texts = [_one_line(f"{note} {_verdict_on(model, note)}") for note in notes[:3]]
    if len(notes) > len(texts):
        texts.append(f"`dalybook validate` lists {len(notes) - len(texts):,} more.")
    accepted = 0 if model.settings.is_open(notes[0]) else seen.cases
    return replace(check, advice=f"At the last build: {' '.join(texts)}", place=None, accepted_cases=accepted)


def _of_the_workbook(model: Model, stored_runs: bool) -> Iterator[Check]:
    yield Check("numbers", "Every input is a number", advice="Type a number in each shaded cell.")
    title = "No input has been moved, and no row, header, name, expression or distribution has changed"
    yield Check("structure", title, advice=_REBUILD)
    yield Check("drop-downs", "Every drop-down holds one of its levels", advice="Pick from the list.")
    if model.outcomes:
        title = "YLL and YLD add up to the DALYs of all lines and strata"
        yield Check("totals", title, advice="A formula may be damaged. Run dalybook validate to find it.")
    if stored_runs:
        advice = "The sensitivity analysis is stored as numbers. Run dalybook update on this file to redo it."
        if model.settings.has_data_table:
            advice = "In Excel, press F9. In another program, run dalybook update on this file."
        # In a released workbook nothing else says that the intervals are out of date.
        is_warning = not model.source.as_released
        yield Check("stored runs", "The stored runs are for today's inputs", None, advice, is_warning)
        advice = "Type 0 in the shaded cell at the top of Runs, and of One-way."
        yield Check("base case", "The results are the base case, and not a single run", advice=advice)
        if not model.settings.has_data_table:
            advice = "A number on Runs or One-way was changed or cleared. Undo, or run dalybook update."
            yield Check("stored numbers", "The stored runs are as they were built", advice=advice)


def _of_uncertainty(model: Model) -> Iterator[Check]:
    if model.uncertain:
        advice = "A distribution cannot be fitted to its value and bounds. Distributions shows which."
        yield Check("distributions", "Every distribution can have its interval", advice=advice)
        title = "Every value lies between its bounds"
        yield Check(
            "bounds",
            title,
            advice="When you change a value, change its lower and upper bounds too.",
            warning=True,
        )
    for row in model.uncertain:
        if reason := model.settings.reason_for(bounds_key(row)):
            title = f"{row.label} lies between its bounds"
            advice = _one_line(f"Accepted: {reason}")
            yield Check(f"bounds/{row.label}", title, row, advice, True, row.place, accepted_cases=1)
    if any(row.may_misfit for row in model.uncertain):
        title = "Every value is near the mean that its alpha and beta give"
        advice = "See Distributions. The beta of a gamma is its scale: for a rate, type 1 / rate."
        yield Check("means", title, advice=advice, warning=True)
    if model.drawn:
        title = "Every draw keeps people, shares and weights in range"
        advice = "Narrow the distributions. Draws that are out of range still count in the intervals."
        yield Check("draws", title, advice=advice, warning=True)
    if model.drawn and model.correlations:
        advice = "They contradict each other. Move them towards 0."
        yield Check("correlations", "The correlations are possible together", advice=advice)


def _of_the_tree(model: Model) -> Iterator[Check]:
    if not model.can_weight_age:
        reason = "discounting is annual" if model.settings.is_annual else "some outcomes have no onset_age"
        yield Check("onset ages", f"Age weighting is off, as {reason}", advice="Set age_weighting to 0.")
    for split in model.splits:
        if not split.rest:
            title = f"{split.parent.label}: the split '{split.name}' adds up"
            yield Check(f"split/{split.parent.name}/{split.name}", title, split)


def _of_the_cohort(model: Model) -> Iterator[Check]:
    cohort = model.cohort
    if not cohort:
        return
    advice = "On Probabilities, the columns at the right show the trace and the cycle."
    title = "Every move has a probability in 0-1, and those out of a state and of staying add up to 1"
    valid = Range(PROBABILITIES_OUTSIDE, None, 0, "a probability", model.source.tables["transitions"].place())
    yield Check("range/cohort/probabilities", title, valid, advice)
    if ranged_by_cycle(model):
        title = "In every cycle, weights lie in 0-1, utilities are at most 1, and no years lost are negative"
        valid = Range(AMOUNTS_OUTSIDE, None, 0, "an amount", model.source.tables["states"].place())
        yield Check("range/cohort/amounts", title, valid, advice)
    valid = Range(LENGTHS_OUTSIDE, None, 0, "a cycle's length", cohort.cycle_length.place)
    yield Check("range/cohort/cycle length", "Every cycle is longer than 0 years", valid)
    advice = "A formula on Trace may be damaged. Run dalybook validate to find it."
    yield Check(
        "conserved", "In every cycle, the people in all states add up to those who entered", None, advice
    )
    if cohort.horizon:
        advice = "The results stop at the last cycle. Raise cycles on Model, and run dalybook update."
        valid = Range(HORIZON_OUTSIDE, None, 0, "a horizon", cohort.horizon.place)
        yield Check("horizon", "The cycles reach the horizon", valid, advice, warning=True)


def ranged_by_cycle(model: Model) -> list[CohortReward]:
    """Return the rewards of the cohort whose amounts have a valid range, and a value in each cycle."""
    rewards = model.cohort.rewards if model.cohort else []
    return [r for r in rewards if r.kind == "yll" or (r.amount.role.rule and model.clocks_of(r.amount.value))]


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
        elif series.form == LOOKUP and len(series.xs) > 1:
            yield Check(f"lookup/{series.name}", f"The rows of the {series.name} are in order", series)
    for name, symptoms in model.symptom_sets.items():
        if symptoms.lowest_alone:
            title = f"The pairwise formula gives no negative share in the set {name}"
            yield Check(
                f"pairwise/{name}",
                title,
                symptoms,
                "Use the exact formula for overlapping symptoms.",
                True,
                symptoms.place,
            )


def _of_parameters(model: Model, doubts: Doubts) -> Iterator[Check]:
    for shares in doubts.shares:
        name = shares.parameter
        label = model.captions.parameter(name).with_name
        title = f"{label} adds up to {shares.whole:g} over {' and '.join(shares.over)}"
        advice = "Correct the shares. Their sums are at the foot of this sheet."
        yield Check(f"shares/{name}", title, shares, advice, True, model.quantities[name].rules[0].place)
    for fraction in doubts.fractions:
        name = fraction.parameter
        advice = "Type 25% as 0.25, or correct the unit."
        place = model.quantities[name].rules[0].place
        title = f"{model.captions.parameter(name).with_name} lies in 0-1, as its unit says"
        yield Check(f"fraction/{name}", title, fraction, advice, True, place)


def _of_life_tables(model: Model) -> Iterator[Check]:
    for table in model.series:
        if table.form == "life":
            title = f"The life expectancies in {table.name} are plausible"
            advice = (
                "Life expectancy should fall with age, by at most 1 for each year of age, "
                f"and take nobody past {OLDEST_AGE}."
            )
            place = model.input_place(table.ys[0])
            yield Check(f"years left/{table.name}", title, YearsLeft(table), advice, True, place)
    for read in ages_read(model):
        age = f"{show(read.age)}{f', if {read.choice} picks it' if read.choice else ''}"
        title = f"The life table {read.table.name} reaches the age {age}"
        place = model.input_place(read.table.xs[-1])
        yield Check(
            f"last age/{read.table.name}/{age}", title, read, "Add rows for higher ages.", True, place
        )


def _of_timing(model: Model) -> Iterator[Check]:
    for timing in timings(model):
        node = timing.node
        if isinstance(timing, IgnoredDelay):
            column, rule = "onset_age", "allows for its delay, if ages are weighted"
            advice = "Add the delay to the onset age."
        else:
            column, rule = "delay", "allows for its onset age, if years are discounted"
            advice = "Give it the years since the case began as its delay."
        title = f"{node.label}: {column} {rule}"
        yield Check(
            f"timing/{node.name}/{column}", title, timing, advice, True, model.node_place(node, column)
        )


def _distinct_ranges(model: Model) -> list[Check]:
    """Return one check for each value and range, named after the first place that has them."""
    distinct: dict[tuple[object, ...], Check] = {}
    for key, title, valid in _ranges(model):
        check = Check(f"range/{key}", title, valid)
        if parameters := _parameters_in(model, valid.value):
            check = replace(check, advice=_one_line(f"On Parameters, check {listing(parameters, 4)}."))
        distinct.setdefault((valid.value, valid.low, valid.high), check)
    return list(distinct.values())


def _parameters_in(model: Model, value: Expression) -> list[str]:
    """Return the parameters that a value names, also within a call such as `days(duration)`."""
    found = []
    for name in names(value):
        quantity = model.quantities[name]
        if quantity.section == "parameter":
            found.append(name)
        else:
            found += _parameters_in(model, quantity.rules[0].value)
    return list(dict.fromkeys(found))


def _ranges(model: Model) -> Iterator[tuple[str, str, Range]]:
    """Yield every value that has a valid range: a key, a title and the range."""
    for switch, what in ((DISCOUNT_RATE, "the discount rate"), (AGE_WEIGHTING, "age weighting")):
        place = model.quantities[switch.name].rules[0].place
        yield switch.name, f"{what.capitalize()} lies in 0-1", Range(switch, 0, 1, what, place)
    for name, node in model.nodes.items():
        yield from _typed_ranges(f"node/{name}", node.label, node.typed)
        if node.rest:
            rest = Range(Column("people", name), 0, None, "the rest", model.node_place(node, "share"))
            yield f"node/{name}/rest", f"{node.label}: the rest is not negative", rest
    yield from _economic_ranges(model)
    if cohort := model.cohort:
        yield from _typed_ranges("cohort", "The cohort", filter(None, [cohort.horizon]))
        by_cycle = ranged_by_cycle(model)
        for reward in cohort.rewards:
            if reward not in by_cycle:
                yield from _typed_ranges(f"cohort/{reward.name}", reward.label, [reward.amount])
    for name, rate in model.settings.rates.items():
        if rate.standard and not model.quantities[rate.standard.name].is_step:
            people = Range(rate.standard, 0, None, COUNT.what, model.settings.place("standard", name))
            yield f"standard/{name}", f"The standard {rate.standard.name} is not negative", people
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


def _economic_ranges(model: Model) -> Iterator[tuple[str, str, Range]]:
    if not model.economics:
        return
    for rate in model.discount_rates[1:]:
        valid = Range(rate, 0, 1, "a discount rate", model.quantities[rate.name].rules[0].place)
        yield rate.name, "The discount rate of costs lies in 0-1", valid
    if isinstance(model.economics.threshold, Input):
        valid = Range(model.economics.threshold, 0, None, "a threshold", model.settings.place("threshold"))
        yield "threshold", "The threshold is not negative", valid
    for payoff in model.payoffs:
        yield from _typed_ranges(f"payoff/{payoff.name}", payoff.label, payoff.typed)


def _typed_ranges(key: str, label: str, typed: Iterable[TypedValue]) -> Iterator[tuple[str, str, Range]]:
    for role, value, place in typed:
        if role.rule:
            valid = Range(value, role.low, role.high, role.what, place)
            yield f"{key}/{role.key}", f"{label}: {role.rule}", valid
