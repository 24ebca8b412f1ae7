"""What each live warning shows at a model's inputs, in words."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from dalybase.errors import Note
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.checks import plausibility
from dalycheck.reference.uncertainty.distributions import distribution, percent_hint
from dalymodel.definition.checks import TOLERANCE, Check, bounded_rows, bounds_key, misfit_key
from dalymodel.definition.cohort import HORIZON_OUTSIDE
from dalymodel.definition.doubts import (
    AgeRead,
    Doubt,
    Fraction,
    IgnoredDelay,
    MissingDelay,
    Seen,
    Shares,
    Undrawn,
    YearsLeft,
)
from dalymodel.definition.expressions import Name, show
from dalymodel.definition.model import SymptomSet

_IMPOSSIBLE = {
    "negative years": "which is below 0",
    "years left": "which nobody has",
    "falling years": "so that these people would die younger than those of the row before",
    "rising years": "which is more than at the age before",
}


def seen_by(point: Evaluation, check: Check) -> Seen | None:
    """Return the cases and the warnings of a check that only warns, or None if it holds."""
    count, notes = 0.0, list[Note]()
    if check.kind == "bounds":
        notes = list(_outside_bounds(point, check))
        count = len(notes)
    elif check.kind == "means":
        notes = list(_misfits(point))
        count = len(notes)
    elif check.kind == "horizon" and (count := point.by_stratum(point.value(HORIZON_OUTSIDE) > 0).sum()):
        notes = [_beyond_the_cycles(point)]
    elif isinstance(check.subject, SymptomSet):
        if (count := negative_pairs(point, check.subject)) > 0:
            notes = [_negative_share(point, check.subject)]
    elif isinstance(check.subject, Doubt) and (count := plausibility.cases(point, check.subject)) > 0:
        notes = list(_in_words(point, check.subject))
    return Seen(int(count), notes) if notes else None


def _outside_bounds(point: Evaluation, check: Check) -> Iterator[Note]:
    for row in bounded_rows(point.model, check):
        fitted = distribution(row, point)
        if fitted.is_outside_bounds:
            yield Note(row.place, f"{row.label} {fitted.outside_in_words}", bounds_key(row))


def _misfits(point: Evaluation) -> Iterator[Note]:
    for row in point.model.uncertain:
        if row.may_misfit:
            fitted = distribution(row, point)
            if not fitted.fits(fitted.mean):
                yield Note(row.place, f"{row.label} {fitted.misfit_in_words}", misfit_key(row))


def _beyond_the_cycles(point: Evaluation) -> Note:
    cohort = point.model.cohort
    assert cohort and cohort.horizon
    horizon, end = np.max(point.value(cohort.horizon.value)), point.trace(cohort.entries[0]).times.max()
    text = (
        f"the horizon is {horizon:.6g} years, but the {cohort.cycles:,} cycles end after {end:.6g}, and the "
        "results stop there. Raise cycles, or lower the horizon."
    )
    return Note(cohort.horizon.place, text, "horizon")


def negative_pairs(point: Evaluation, symptoms: SymptomSet) -> float:
    """Return in how many strata the pairwise formula, if it is in use, gives a negative share."""
    assert symptoms.lowest_alone
    lowest = symptoms.lowest_alone
    negative = plausibility.in_strata(point, point.value(lowest) < -TOLERANCE, lowest)
    is_used = f"pairwise_loss({symptoms.name})" in point.in_use.quantities
    return negative if is_used or np.isnan(negative) else 0


def _negative_share(point: Evaluation, symptoms: SymptomSet) -> Note:
    lowest = np.min(point.steps.symptoms[symptoms.name].lowest_share_alone)
    share = f"{lowest:.3f}" if lowest <= -0.001 else f"{lowest:.1g}"  # never -0.000
    text = f"the pairwise formula gives a negative share ({share}) in the set '{symptoms.name}'."
    return Note(symptoms.place, f"{text} The exact formula does not.", f"pairwise: {symptoms.name}")


def _in_words(point: Evaluation, doubt: Doubt) -> Iterator[Note]:
    match doubt:
        case Shares():
            yield _shares(point, doubt)
        case Fraction():
            yield from _fractions(point, doubt)
        case Undrawn():
            yield from _undrawn(point, doubt)
        case YearsLeft():
            yield from _years_left(point, doubt)
        case AgeRead():
            yield _cut_short(point, doubt)
        case _:
            yield _timing(point, doubt)


def _shares(point: Evaluation, shares: Shares) -> Note:
    model, name = point.model, shares.parameter
    sums = plausibility.sums_of(point, shares)
    worst = int(np.argmax(np.abs(sums - shares.whole)))
    group = model.strata.combinations(shares.groups(model))[worst]
    where = f" for {group}" if group else ""
    text = (
        f"{name} adds up to {sums[worst]:z.10g} over {' and '.join(shares.over)}{where}, "
        f"not to {shares.whole:g}. If these are shares of a whole, correct them."
    )
    return Note(model.quantities[name].rules[0].place, text, f"shares: {name}")


def _fractions(point: Evaluation, fraction: Fraction) -> Iterator[Note]:
    quantity = point.model.quantities[fraction.parameter]
    values = point.by_stratum(point.value(Name(quantity.name)))[0]
    winners = point.by_stratum(point.winners(quantity))[0]
    failing = plausibility.is_no_fraction(values)
    for winner, value in dict(zip(winners[failing], values[failing], strict=True)).items():
        rule = quantity.rules[winner]
        text = f"{quantity.name} is {value:g}, but its unit is {quantity.unit}.{percent_hint(value)}"
        yield Note(rule.place, text, f"range: {', '.join([quantity.name, *rule.keys.values()])}")


def _undrawn(point: Evaluation, doubt: Undrawn) -> Iterator[Note]:
    rows = zip(doubt.rows(point.model), doubt.centres, strict=True)
    for row, before in compress(rows, plausibility.undrawn(point, doubt)):
        given = "bounds"
        if row.alpha:
            given = "group's counts" if row.group else "alpha and beta"
        text = (
            f"{row.label} was changed from {before.value:.10g} to {point.number(row.value):.10g}, but "
            f"its draws follow only its {given}, so their mean is still {before.mean:.6g}. Change those too."
        )
        yield Note(row.place, text, f"not drawn: {row.label}")


def _years_left(point: Evaluation, doubt: YearsLeft) -> Iterator[Note]:
    table = doubt.table
    ages, years = point.points(table)
    for kind, failing in plausibility.impossible_rows(point, table).items():
        if failing.any():
            row = int(np.argmax(failing))
            text = (
                f"the life table '{table.name}' gives a life expectancy of {years[row]:z,g} "
                f"at age {ages[row]:g}, "
                f"{_IMPOSSIBLE[kind]}. Check that the column is the life expectancy (ex), in years."
            )
            key = f"{kind}: {table.name}, at {' '.join(f'{age:g}' for age in ages[failing][:5])}"
            yield Note(point.model.input_place(table.ys[row]), text, key)


def _cut_short(point: Evaluation, read: AgeRead) -> Note:
    ages, years = point.points(read.table)
    oldest = np.max(point.value(read.age))
    text = (
        f"the life table '{read.table.name}' ends at age {ages[-1]:g}, but is read at {oldest:g}, "
        f"which is given the same life expectancy, {years[-1]:g}. Add rows for the higher ages."
    )
    key = f"cut short: {read.table.name}, at {show(read.age)}"
    return Note(point.model.input_place(read.table.xs[-1]), text, key)


def _timing(point: Evaluation, doubt: IgnoredDelay | MissingDelay) -> Note:
    name = doubt.node.name
    other = next(other.name for other, count in plausibility.mistimed(point, doubt) if count > 0)
    if isinstance(doubt, IgnoredDelay):
        text = (
            f"'{name}' starts a year or more after '{other}', but at the same age, so it gets the age "
            "weights of younger people. Add the delay to its onset_age."
        )
        return Note(point.model.node_place(doubt.node, "onset_age"), text, f"onset age: {name}")
    text = (
        f"'{name}' starts at a higher age than '{other}', but its delay lacks those years, so it is "
        "discounted too little. Give it the years since the case began as its delay."
    )
    return Note(point.model.node_place(doubt.node, "delay"), text, f"delay: {name}")
