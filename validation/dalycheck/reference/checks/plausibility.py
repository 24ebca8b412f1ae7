"""In how many cases each live warning about implausible inputs holds."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array, Flags, Numbers, Truths
from dalycheck.reference.uncertainty.distributions import distribution
from dalymodel.definition import doubts
from dalymodel.definition.checks import SLACK, TOLERANCE, Range, checks
from dalymodel.definition.doubts import (
    AgeRead,
    Centre,
    Doubt,
    Fraction,
    IgnoredDelay,
    MissingDelay,
    Shares,
    Undrawn,
    YearsLeft,
)
from dalymodel.definition.expressions import ZERO, Call, Column, Expression, Input, Name, Series
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model, Node, Quantity, Uncertain
from dalymodel.definition.schemas import TIME_UNITS
from dalymodel.vocabulary.stated_units import scale_of

_EXACT, _ROUNDED, _NEARLY = 1e-6, 0.0105, 0.25  # how far shares may be from their whole, as a part of it
_NOT_SHARES = ("weight", "ratio", "odds ratio", "switch", "people", *TIME_UNITS)


def in_strata(point: Evaluation, failing: Truths, *subjects: Expression) -> float:
    """Return in how many strata something fails, or 0 or 1 if it is the same in all, or NaN if undefined."""
    if any(np.isnan(point.value(subject)).any() for subject in subjects):
        return np.nan
    varies = any(isinstance(subject, Column) or point.model.varies_by(subject) for subject in subjects)
    return float(point.by_stratum(failing).sum() if varies else np.any(failing))


@np.errstate(all="ignore")
def cases(point: Evaluation, doubt: Doubt) -> float:
    """Return in how many strata, rows or sums a doubt holds."""
    match doubt:
        case Shares():
            sums = sums_of(point, doubt)
            is_off = np.abs(sums - doubt.whole) > doubt.tolerance
            return np.nan if np.isnan(sums).any() else float(is_off.sum())
        case Fraction(parameter):
            return in_strata(point, is_no_fraction(point.value(Name(parameter))), Name(parameter))
        case Undrawn():
            return float(undrawn(point, doubt).sum())
        case YearsLeft(table):
            return float(sum(rows.sum() for rows in impossible_rows(point, table).values()))
        case AgeRead(_, age):
            return in_strata(point, is_past_the_end(point, doubt, point.value(age)), age)
    return sum(count for _, count in mistimed(point, doubt))


def centre_of(point: Evaluation, row: Uncertain) -> Centre:
    fitted = distribution(row, point)
    mean = fitted.mean if row.alpha else (fitted.low + fitted.high) / 2
    return Centre(row.label, float(fitted.value), float(mean))


def _has_moved_alone(before: Centre, now: Centre) -> bool:
    rounding = TOLERANCE * (abs(before.value) + abs(before.mean))
    is_edited = abs(now.value - before.value) > rounding and abs(now.value - before.mean) > rounding
    return is_edited and abs(now.mean - before.mean) <= rounding


def find_centres(point: Evaluation, earlier: Iterable[Centre] = ()) -> list[Centre]:
    """Return the centre of each row whose draws ignore its value, or its earlier one if only that moved."""
    before = {centre.row: centre for centre in earlier}
    rows = [
        row for row in point.model.drawn if row.draws_ignore_value and not distribution(row, point).is_exact
    ]
    centres = []
    for now in (centre_of(point, row) for row in rows):
        old = before.get(now.row, now)
        centres.append(old if _has_moved_alone(old, now) else now)
    return centres


def undrawn(point: Evaluation, doubt: Undrawn) -> Array:
    """Return 1 for each row whose value has moved while its draws have not, or NaN if either is undefined."""
    flags = []
    for row, before in zip(doubt.rows(point.model), doubt.centres, strict=True):
        now = centre_of(point, row)
        flags.append(_has_moved_alone(before, now) if np.isfinite(now.value + now.mean) else np.nan)
    return np.array(flags, float)


def is_no_fraction(value: Numbers) -> Truths:
    return (value < -TOLERANCE) | (value > 1 + TOLERANCE)


def fractions(model: Model) -> list[Fraction]:
    """Return the parameters whose unit says 0-1, and which no failing check keeps there.

    A share of 25 can hide inside an expression whose result is in range.
    """
    ranges = (check.subject for check in checks(model) if isinstance(check.subject, Range))
    guarded = {valid.value for valid in ranges if valid.high == 1}
    return [
        Fraction(name)
        for name, quantity in model.timeless.items()
        if quantity.unit.casefold() in doubts.UNITS_IN_0_1
        and Name(name) not in guarded
        and any(
            rule.is_typed and not (rule.uncertain and rule.uncertain.distribution in ("beta", "dirichlet"))
            for rule in quantity.rules
        )
    ]


# Shares


def sums_of(point: Evaluation, shares: Shares) -> Array:
    """Return the sum of the shares in each of their groups."""
    strata = point.model.strata
    groups = shares.groups(point.model)
    values: Array = np.broadcast_to(point.value(Name(shares.parameter)), point.shape)[0]
    for axis, name in enumerate(strata.dimensions):
        if name in shares.over:
            values = values.sum(axis=axis, keepdims=True)
        elif name not in groups:
            values = values.take([0], axis=axis)
    return values.ravel()


def find_shares(point: Evaluation, earlier: Iterable[Shares] = ()) -> list[Shares]:
    """Return the parameters that add up to 1 over dimensions, or that did so `earlier`, or that must."""
    model = point.model
    remembered = {shares.parameter: shares for shares in earlier}
    found = []
    for name, quantity in model.timeless.items():
        if any(row.group for row in quantity.uncertain_rows):
            continue  # a Dirichlet group has a check that fails
        before = remembered.get(name)
        if before and not quantity.dimensions.issuperset(before.over):
            before = None
        nearly = _adding_up(point, quantity, _NEARLY)
        shares = (
            _adding_up(point, quantity, _EXACT)
            or before
            or _adding_up(point, quantity, _ROUNDED)
            or (nearly if nearly and _divides_a_total(model, nearly) else None)
        )
        if shares:
            found.append(shares)
    return found


def _adding_up(point: Evaluation, quantity: Quantity, within: float) -> Shares | None:
    """Return a parameter as shares over the fewest dimensions over which it always adds up, if any."""
    strata = point.model.strata
    if quantity.unit.casefold() in _NOT_SHARES or not any(isinstance(r.value, Input) for r in quantity.rules):
        return None
    values = point.value(Name(quantity.name))
    if np.min(values) < 0 or np.isin(values, (0, 1)).all():  # the latter is a switch
        return None
    dimensions = [d for d in strata.summed if d in quantity.dimensions and len(strata.dimensions[d]) > 1]
    for size, whole in itertools.product(range(len(dimensions)), (1, 100)):
        if whole == 100 and scale_of(quantity.unit) != 2:
            continue
        for over in itertools.combinations(dimensions, size + 1):
            shares = Shares(quantity.name, over, whole, whole * min(within, _ROUNDED))
            if np.all(np.abs(sums_of(point, shares) - whole) <= whole * within):
                return shares
    return None


def _divides_a_total(model: Model, shares: Shares) -> bool:
    """Return whether a count is these shares times people who are the same at all of their levels."""
    for node in model.nodes.values():
        factors = list(_factors(model, node.count)) if node.count else []
        others = [factor for factor in factors if factor != Name(shares.parameter)]
        if 0 < len(others) < len(factors) and not any(model.varies_by(f) & set(shares.over) for f in others):
            return True
    return False


def _factors(model: Model, expression: Expression) -> Iterator[Expression]:
    pending, seen = [expression], set[Expression]()
    while pending:
        part = pending.pop()
        if part in seen:
            continue
        seen.add(part)
        rules = model.quantities[part.name].rules if isinstance(part, Name) else []
        if isinstance(part, Call) and part.function in ("*", "/"):
            pending += part.arguments
        elif len(rules) == 1 and isinstance(rules[0].value, Call | Name):
            pending.append(rules[0].value)
        else:
            yield part


# Life tables


def impossible_rows(point: Evaluation, table: Series) -> dict[str, Flags]:
    """Return, for each thing that no life table has, whether each of its rows shows it."""
    ages, years = point.points(table)
    age_at_death = ages + years
    rounding = doubts.ROUNDING_OF_YEARS + TOLERANCE
    falls = np.diff(age_at_death) < -rounding
    rises = (np.diff(years) > TOLERANCE) & (ages[:-1] >= doubts.CHILDHOOD)
    return {
        "negative years": years < -TOLERANCE,
        "years left": (age_at_death > doubts.OLDEST_AGE + TOLERANCE) & (years > doubts.FEW_YEARS),
        "falling years": np.append(False, falls),
        "rising years": np.append(False, rises),
    }


def is_past_the_end(point: Evaluation, read: AgeRead, age: Numbers) -> Truths:
    """Return where an age is so far above a table's last that the years left there no longer fit it."""
    ages, years = point.points(read.table)
    is_picked = not read.choice or point.inputs.choices[read.choice] == read.level
    reach: float = ages[-1] if years[-1] > doubts.MANY_YEARS else ages[-1] + doubts.OPEN_BAND
    has_years_left = bool(years[-1] > doubts.FEW_YEARS)
    return (age > reach + TOLERANCE) & has_years_left & is_picked


# Onset ages and delays


def mistimed(point: Evaluation, doubt: IgnoredDelay | MissingDelay) -> list[tuple[Node, float]]:
    """Return each earlier node, with the number of strata in which the outcome's timing does not fit it."""
    node, a_year = doubt.node, 1 - TOLERANCE

    def gaps(other: Node) -> tuple[Numbers, Numbers, list[Expression]]:
        typed = node.onset_age, other.onset_age, node.timing.delay, other.timing.delay
        parts = [part or ZERO for part in typed]
        age, other_age, delay, other_delay = map(point.value, parts)
        return age - other_age, delay - other_delay, parts

    counts = []
    failing: Truths
    if isinstance(doubt, IgnoredDelay):
        for other in doubt.earlier:
            older, later, parts = gaps(other)
            failing = (later >= a_year) & (np.square(older) <= SLACK) & (point.value(AGE_WEIGHTING) > 0)
            counts.append((other, in_strata(point, failing, *parts, AGE_WEIGHTING)))
        return counts
    for other, evidence in doubt.earlier:
        older, later, parts = gaps(other)
        failing = (older >= a_year) & (older - later >= a_year) & (point.value(DISCOUNT_RATE) > 0)
        if evidence != "sum" and other.timing.years:
            parts.append(other.timing.years)
            past_its_end = older - point.value(other.timing.years)
            failing = failing & (
                past_its_end <= SLACK if evidence == "during" else np.square(past_its_end) <= SLACK
            )
        counts.append((other, in_strata(point, failing, *parts, DISCOUNT_RATE)))
    return counts
