"""Finds inputs that no model may have, and points to the row that has to change."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from dalybase.errors import MOST_ERRORS, Errors, InputError, Note, Place, listing
from dalycheck.reference.burden.curves import points_on_scale
from dalycheck.reference.burden.measures import Standardisation
from dalycheck.reference.burden.rows import parts_behind
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.checks import cohort_checks, cohort_doubts
from dalycheck.reference.functions import Array, Numbers, Truths
from dalycheck.reference.uncertainty.distributions import distribution, impossible_together, percent_hint
from dalymodel.definition.checks import (
    LARGEST_PORTABLE_SHAPE,
    SLACK,
    TOLERANCE,
    Order,
    Range,
    bounds_key,
    checks,
    misfit_key,
)
from dalymodel.definition.doubts import UNITS_IN_0_1
from dalymodel.definition.expressions import LOOKUP, Column, Expression, Input, Name, Series, names, show
from dalymodel.definition.measures import standardised_over
from dalymodel.definition.model import AGE_WEIGHTING, Model, Node, Rule, Split
from dalymodel.definition.settings import SCENARIO


def check_inputs(model: Model) -> list[Note]:
    """Raise the errors at the present choices, and return a warning for each other choice with errors."""
    point = Evaluation(model, model.inputs)
    with Errors() as errors:
        blamed = _check(point, errors)
        _check_distributions(point, errors, blamed)
    notes = [*_large_shapes(point), *_empty_bands(point)]
    if model.cohort:
        notes += cohort_doubts.doubts(point, model.cohort)
    for choice, levels in model.settings.choices.items():
        for index, level in enumerate(levels):
            if index != model.inputs.choices[choice]:
                inputs = replace(model.inputs, choices=model.inputs.choices | {choice: index})
                try:
                    with Errors() as errors:
                        _check(Evaluation(model, inputs), errors)
                except InputError as error:
                    text = f"with {choice} set to {level}, {error.cause}"
                    notes.append(Note(error.place, text, f"invalid choice: {choice}, {level}"))
    return notes


def _empty_bands(point: Evaluation) -> Iterator[Note]:
    """Name the bands that leave a standardised rate undefined: in total, or else by some dimension."""
    model = point.model
    for name, rate in model.settings.rates.items():
        others = [(other,) for other in model.strata.summed if other not in standardised_over(model, name)]
        for by in [(), *others] if rate.standard else []:
            if empty := _bands_with_nobody(point, name, by):
                text = (
                    f"'{rate.node}' has nobody in {listing(map(repr, empty), 5)}, so the standardised rate "
                    f"'{name}' is n/a there. Merge such a band with its neighbour."
                )
                yield Note(model.settings.place("standard", name), text, f"empty band: {name}")
                break


def _bands_with_nobody(point: Evaluation, rate: str, by: tuple[str, ...]) -> list[str]:
    bands, strata = Standardisation(point, rate, by), point.model.strata
    is_empty = (np.abs(bands.people) < TOLERANCE) & (bands.shares > 0)
    dimensions = [name for name in (SCENARIO, *bands.dimensions) if name in strata.dimensions]
    return list(compress(strata.combinations(dimensions), is_empty.flat))


def why_invalid(point: Evaluation) -> str:
    """Return the cause of the first error in a base case, or "" if it has none."""
    try:
        with Errors() as errors:
            _check(point, errors)
    except InputError as error:
        return error.cause
    return ""


def outside(value: Numbers, limits: Range) -> Truths:
    slack = SLACK if limits.is_people else TOLERANCE
    low, high = -np.inf if limits.low is None else limits.low, np.inf if limits.high is None else limits.high
    return (value < low - slack) | (value > high + slack)


def out_of_order(point: Evaluation, order: Order, tolerance: float = TOLERANCE) -> Truths:
    return point.value(order.earlier) > point.value(order.later) + tolerance


def unbalanced(point: Evaluation, split: Split) -> Truths:
    return np.abs(point.remainder(split)) > TOLERANCE * np.hypot(1, point.people[split.parent.name])


def _first(point: Evaluation, failing: Truths) -> int | None:
    return int(np.argmax(point.by_stratum(failing))) if np.any(failing) else None


class _Blamed:
    """What is known to be wrong, so that nothing that only follows from it is reported as well."""

    def __init__(self, model: Model, errors: Errors) -> None:
        self._model, self._errors = model, errors
        self.places: set[Place] = set()
        self._values: set[Expression] = set()

    def add(self, place: Place, cause: str, *values: Expression) -> None:
        """Report an error, unless its place has one already, and remember the values that it makes wrong."""
        self._values.update(values)
        if place not in self.places:
            self.places.add(place)
            with self._errors.caught():
                raise InputError(place, cause)

    def reaches(self, expression: Expression) -> bool:
        """Return whether an expression reads a wrong value, directly or through others."""
        return bool(self._values) and not self._values.isdisjoint(parts_behind(self._model, expression))


def _check(point: Evaluation, errors: Errors) -> _Blamed:
    """Gather the errors. What was typed comes before what follows from it, so that they name the causes."""
    model, subjects = point.model, [check.subject for check in checks(point.model)]
    blamed = _Blamed(model, errors)
    for series in model.series:
        _check_series(point, series, blamed)
    _check_implied_values(point, blamed)
    for order in subjects:
        if isinstance(order, Order) and np.any(out_of_order(point, order)):
            cause = "a curve's start, flat_until and end must come in that order."
            blamed.add(order.place, cause, order.earlier, order.later)
    ranges = [valid for valid in subjects if isinstance(valid, Range) and not isinstance(valid.value, Column)]
    position: dict[Expression, int] = {Name(name): index for index, name in enumerate(model.quantities)}
    for valid in sorted(ranges, key=lambda valid: position.get(valid.value, -1)):
        _check_range(point, valid, blamed)
    _check_switches(point, blamed)
    _check_finite(point, blamed)
    _check_cohort(point, blamed)
    wrong_nodes = _check_tree(point, blamed)
    _check_payoffs(point, wrong_nodes, blamed)
    return blamed


def _check_cohort(point: Evaluation, blamed: _Blamed) -> None:
    cohort, given = point.model.cohort, point.model.from_traces
    if cohort and not any(map(blamed.reaches, given)):
        for place, cause in cohort_checks.problems(point, cohort):
            blamed.add(place, cause, *given)


def _check_implied_values(point: Evaluation, blamed: _Blamed) -> None:
    """Blame an alpha or a beta that is not positive, and not the empty value that follows from it."""
    for row in point.model.uncertain:
        wrong = [typed for typed in (row.alpha, row.beta) if typed and point.number(typed) <= 0]
        if wrong and row.has_implied_value:
            cause = f"{row.label}: {distribution(row, point).problem}"
            blamed.add(point.model.input_place(wrong[0]), cause, *wrong)


def _check_switches(point: Evaluation, blamed: _Blamed) -> None:
    model = point.model
    for rate in model.discount_rates:
        if np.any(point.value(rate) == 1):
            cause = f"{rate.name} is 1, which is 100% a year. Did you mean 1%, which is 0.01?"
            blamed.add(model.quantities[rate.name].rules[0].place, cause)
    if model.can_weight_age or not np.any(point.value(AGE_WEIGHTING)) or blamed.reaches(AGE_WEIGHTING):
        return
    if model.settings.is_annual:
        cause = "age weights are defined for continuous discounting. Use that, or set age_weighting to 0."
        blamed.add(model.quantities[AGE_WEIGHTING.name].rules[0].place, cause, AGE_WEIGHTING)
        return
    for name in dict.fromkeys(o.node for o in model.outcomes if o.is_age_weighted and not o.timing.onset_age):
        cause = (
            f"age weighting needs the age at which '{name}' starts. Fill it in, or set age_weighting to 0."
        )
        blamed.add(model.node_place(model.nodes[name], "onset_age"), cause, AGE_WEIGHTING)


def _rule(point: Evaluation, name: str, stratum: int) -> Rule:
    quantity = point.model.quantities[name]
    return quantity.rules[int(point.at(point.winners(quantity), [stratum])[0, 0])]


def _where(point: Evaluation, stratum: int, dimensions: frozenset[str] | None = None) -> str:
    strata = point.model.strata
    described = strata.describe(stratum, strata.dimensions if dimensions is None else dimensions)
    return f" for {described}" if described else ""


def _number(point: Evaluation, expression: Expression, stratum: int) -> float:
    return float(point.at(point.value(expression), [stratum])[0, 0])


def _parts(point: Evaluation, expression: Expression, stratum: int) -> str:
    values = [f"{name} is {_number(point, Name(name), stratum):zg}" for name in names(expression)]
    return f" (there, {listing(values, 6)})" if values else ""


def _culprit(point: Evaluation, name: str, stratum: int, limits: Range) -> str:
    """Follows an expression down to an input that is itself out of range, if there is one."""
    for _ in point.model.quantities:
        value = _rule(point, name, stratum).value
        suspects = [
            part
            for part in names(value)
            if outside(_number(point, Name(part), stratum), limits)
            and (
                limits.high is None
                or isinstance(value, Name)
                or point.model.quantities[part].unit in UNITS_IN_0_1
            )
        ]
        if not suspects:
            break
        name = suspects[0]
    return name


def _check_range(point: Evaluation, limits: Range, blamed: _Blamed) -> None:
    failing = outside(point.value(limits.value), limits)
    if np.any(failing):
        strata = np.flatnonzero(point.by_stratum(failing))
        # Strata with the same value mostly have it from the same row.
        _, firsts = np.unique(point.by_stratum(point.value(limits.value))[0, strata], return_index=True)
        for stratum in np.union1d(strata[firsts][:MOST_ERRORS], strata[:MOST_ERRORS]):
            _blame_range(point, limits, int(stratum), blamed)


def _blame_range(point: Evaluation, limits: Range, stratum: int, blamed: _Blamed) -> None:
    culprit, place, subject, parts = limits.value, limits.place, "this", ""
    if isinstance(culprit, Input):
        place = point.model.input_place(culprit)
    elif isinstance(culprit, Name):
        culprit = Name(_culprit(point, culprit.name, stratum, limits))
        rule = _rule(point, culprit.name, stratum)
        if not isinstance(rule.value, Input) and blamed.reaches(rule.value):
            return
        keyed = frozenset(rule.keys) if isinstance(rule.value, Input) else point.model.varies_by(culprit)
        place, subject = rule.place, culprit.name + _where(point, stratum, keyed)
        parts = _parts(point, rule.value, stratum)
    value = _number(point, culprit, stratum)
    rule_text = {
        1: "lies between 0 and 1" if limits.low == 0 else "cannot be above 1",
        None: "cannot be negative",
        0: "must be negative, as the share falls",
    }
    advice = (percent_hint(value) if limits.high == 1 and not parts else "") or " Correct it."
    high = None if limits.high is None else int(limits.high)
    blamed.add(
        place, f"{subject} is {value:z.10g}{parts}, but {limits.what} {rule_text[high]}.{advice}", culprit
    )


def _check_series(point: Evaluation, series: Series, blamed: _Blamed) -> None:
    if series.form == LOOKUP:
        starts, _ = point.points(series)
        problems = [
            (series.xs[1:], np.diff(starts) <= 0, "in a lookup, from must rise. Put the rows in order.")
        ]
    elif series.form == "life":
        xs, ys = point.points(series)
        problems = [
            (series.xs[1:], np.diff(xs) <= 0, "the ages of a life table must rise. Put the rows in order."),
            (series.ys, ys < -TOLERANCE, "a life expectancy cannot be negative. Correct it."),
        ]
    else:
        xs, ys = points_on_scale(series, point.inputs)
        _, shares = point.points(series)
        most = "below 1" if series.form == "logit" else "at most 1"
        problems = [
            (series.xs, np.isnan(xs), "a power curve needs times above 0. Remove this point."),
            (
                series.ys,
                np.isnan(ys) | (shares > 1 + TOLERANCE),
                f"a share to fit must be above 0, and {most}. Correct it.",
            ),
        ]
    for cells, failing, cause in problems:
        rows = np.flatnonzero(failing)
        for row in rows[:1] if cells == series.xs[1:] else rows:  # one sorting puts all the ages right
            read = [Name(name) for name, sets in point.model.lookups.items() if series in sets]
            blamed.add(point.model.input_place(cells[row]), cause, series, *read)


def _check_finite(point: Evaluation, blamed: _Blamed) -> None:
    for name, quantity in point.model.timeless.items():
        stratum = _first(point, np.isnan(point.quantities[name]))
        if stratum is None or blamed.reaches(Name(name)):
            continue
        rule = _rule(point, name, stratum)
        subject = name if quantity.section == "parameter" or name == show(rule.value) else f"'{name}'"
        advice = cohort_checks.below_first_row(point, rule.value, partial(_number, point, stratum=stratum))
        cause = (
            f"{subject} cannot be calculated{_where(point, stratum, quantity.dimensions)}"
            f"{_parts(point, rule.value, stratum)}. {advice or cohort_checks.UNDEFINED}"
        )
        blamed.add(rule.place, cause, Name(name))


@np.errstate(all="ignore")
def _check_tree(point: Evaluation, blamed: _Blamed) -> set[str]:
    """Check each node and split whose people do not follow from an error. Return the wrong nodes."""
    model = point.model
    wrong: set[str] = set()

    def is_wrong(node: Node) -> bool:
        given = node.count or node.share
        follows = not node.count and node.parent in wrong
        return node.name in wrong or follows or bool(given and blamed.reaches(given))

    for node in model.nodes.values():
        if is_wrong(node):
            wrong.add(node.name)
        elif not (node.outcome and any(map(blamed.reaches, node.outcome.factors))):
            dalys = point.reward(node.outcome) if node.outcome else 0
            if not np.all(np.abs(dalys) + np.abs(point.people[node.name]) < 1e100):
                blamed.add(
                    model.node_place(node),
                    f"'{node.name}' comes to an absurdly large number. Check its inputs.",
                )
                wrong.add(node.name)
        for split in model.splits:
            if split.parent is node:
                is_sound = not any(map(is_wrong, (node, *split.given))) and _check_split(point, split, blamed)
                if split.rest and not is_sound:
                    wrong.add(split.rest.name)
    return wrong


@np.errstate(all="ignore")
def _check_payoffs(point: Evaluation, wrong_nodes: set[str], blamed: _Blamed) -> None:
    of_cohort = point.model.cohort.outcomes if point.model.cohort else []
    for payoff in [*of_cohort, *point.model.payoffs]:
        follows = payoff.node in wrong_nodes or any(map(blamed.reaches, payoff.factors))
        if not follows and not np.all(np.abs(point.reward(payoff)) < 1e100):
            place = next(
                (typed.place for typed in payoff.typed if typed.value == payoff.amount), payoff.place
            )
            blamed.add(place, "this comes to an absurdly large number. Check its inputs.")


def _check_split(point: Evaluation, split: Split, blamed: _Blamed) -> bool:
    """Return whether a split adds up, and report it if not."""
    stratum = _first(point, point.remainder(split) < -SLACK if split.rest else unbalanced(point, split))
    if stratum is None:
        return True
    parent = _number(point, Column("people", split.parent.name), stratum)
    given = sum(_number(point, Column("people", child.name), stratum) for child in split.given)
    children = listing(child.name for child in split.given)
    share = f" ({100 * given / parent:.10g}%)" if parent else ""
    advice = "Correct them, or give one the share `rest`."
    if split.rest:
        advice = f"That leaves a negative number of people for '{split.rest.name}'. Correct them."
    blamed.add(
        point.model.node_place(split.given[-1], "share" if split.given[-1].share else "count"),
        f"the split '{split.name}' of '{split.parent.name}' does not add up{_where(point, stratum)}: "
        f"{children} come to {given:z,.10g} of {parent:z,.10g} people{share}. {advice}",
    )
    return False


def _check_distributions(point: Evaluation, errors: Errors, blamed: _Blamed) -> None:
    model = point.model
    reported = {replace(place, column="", cell="") for place in blamed.places}
    problems = set()
    for row in model.uncertain:
        fitted = distribution(row, point)
        is_known = (row.place.row and row.place in reported) or blamed.reaches(row.value)
        if is_known or (row.group, fitted.problem) in problems:
            continue
        with errors.caught():
            if fitted.problem:
                if row.group:  # all its rows have the group's problem
                    problems.add((row.group, fitted.problem))
                raise InputError(row.place, f"{row.label}: {fitted.problem}")
            # In a workbook, people try values out, and this is a warning.
            may_stand = model.source.from_workbook or model.settings.reason_for(bounds_key(row))
            if row.lower and fitted.is_outside_bounds and not may_stand:
                raise InputError(row.place, f"{row.label} {fitted.outside_in_words}")
            may_stand = model.source.from_workbook or model.settings.reason_for(misfit_key(row))
            if row.may_misfit and fitted.has_rate_for_scale and not may_stand:
                raise InputError(row.place, f"{row.label} {fitted.misfit_in_words}")
    if rows := impossible_together(point):
        place = next(pair.place for pair in model.correlations if pair.first in rows and pair.second in rows)
        if len(rows) == 2:
            raise InputError(place, "this correlation is not possible. Keep it above -1 and below 1.")
        raise InputError(
            place,
            f"the correlations between {listing(row.label for row in rows)} are not possible together. "
            "A pair that is not listed counts as 0: list it, or weaken the others.",
        )


def _large_shapes(point: Evaluation) -> Iterator[Note]:
    """Yield a warning for each gamma that LibreOffice may be unable to invert. A table has one in all."""
    for bar in point.model.bars:
        gammas = [row for row in bar.rows if row.distribution in ("gamma", "dirichlet")]
        shape = max((distribution(row, point).first for row in gammas), default=0)
        if shape > LARGEST_PORTABLE_SHAPE * (1 + TOLERANCE):
            advice = (
                "Scale the counts or the size down" if gammas[0].group else "Use a normal, which is alike"
            )
            text = (
                f"{bar.label} is drawn from a gamma of shape {shape:,.0f}. Above a million, LibreOffice may "
                f"show errors in place of its draws. {advice}."
            )
            yield Note(bar.place, text, f"large shape: {bar.label}")


def refuse_undefined_runs(place: Place, results: Array, what: list[str] | None) -> None:
    undefined = np.flatnonzero(~np.isfinite(results).reshape(len(results), -1).all(axis=1))
    if len(undefined):
        which = what[undefined[0]] if what else f"{len(undefined):,} of the draws"
        raise InputError(
            place,
            f"the results cannot be calculated at {which}. Look for a division by 0, the logarithm of 0 "
            "or less, a value below a lookup's first row, or age weighting without onset_age, and narrow the "
            "bounds.",
        )
