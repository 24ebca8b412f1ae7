"""Finds inputs that no model may have, and points to the row that has to change."""

from dataclasses import replace

import numpy as np

from dalycheck.reference.curves import points_on_scale
from dalycheck.reference.distributions import distribution, impossible_together, percent_hint
from dalycheck.reference.functions import Array
from dalycheck.reference.tree import Evaluation
from dalymodel.definition.checks import SLACK, TOLERANCE, Order, Range, checks
from dalymodel.definition.expressions import Column, Expression, Input, Name, Series, names, show
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model, Rule, Split
from dalymodel.errors import InputError, Note, Place, listing

_UNITS_IN_0_1 = ("share", "weight", "probability", "proportion")


def check_inputs(model: Model) -> list[Note]:
    """Raises the first error at the present choices. What other choices would run into is a note."""
    point = Evaluation(model, model.inputs)
    _check(point)
    notes = [*_distributions(point), *_units(point), *_negative_pairs(point)]
    for choice, levels in model.settings.choices.items():
        for index, level in enumerate(levels):
            if index != model.inputs.choices[choice]:
                inputs = replace(model.inputs, choices=model.inputs.choices | {choice: index})
                try:
                    _check(Evaluation(model, inputs))
                except InputError as error:
                    notes.append(Note(error.place, f"with {choice} set to {level}, {error.cause}"))
    return notes


def outside(value: Array, limits: Range) -> Array:
    slack = SLACK if isinstance(limits.value, Column) else TOLERANCE
    low, high = -np.inf if limits.low is None else limits.low, np.inf if limits.high is None else limits.high
    return (value < low - slack) | (value > high + slack)


def unbalanced(point: Evaluation, split: Split) -> Array:
    return np.abs(point.remainder(split)) > TOLERANCE * np.hypot(1, point.people[split.parent.name])


def _first(point: Evaluation, failing: Array) -> int | None:
    return int(np.argmax(point.by_stratum(failing))) if np.any(failing) else None


def _check(point: Evaluation) -> None:
    model, subjects = point.model, [check.subject for check in checks(point.model)]
    for series in model.series:
        _check_series(point, series)
    # What was typed comes before what follows from it, so that the message names the cause.
    for subject in subjects:
        if isinstance(subject, Order) and np.any(point.value(subject.earlier) > point.value(subject.later)):
            raise InputError(subject.place, "a curve's start, flat_until and end must come in that order.")
    for subject in subjects:
        if isinstance(subject, Range) and not isinstance(subject.value, Column):
            _check_range(point, subject)
    if np.any(point.value(DISCOUNT_RATE) == 1):
        cause = "discount_rate is 1, which is 100% a year. Did you mean 1%, which is 0.01?"
        raise InputError(model.quantities[DISCOUNT_RATE.name].rules[0].place, cause)
    for node in model.outcomes:
        if node.outcome != "lump" and node.onset_age is None and np.any(point.value(AGE_WEIGHTING)):
            cause = (
                f"age weighting needs the age at which '{node.name}' starts. Fill it in, or set "
                "age_weighting to 0."
            )
            raise InputError(model.node_place(node, "onset_age"), cause)
    _check_finite(point)
    for split in model.splits:
        _check_split(point, split)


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
    values = [f"{name} is {_number(point, Name(name), stratum):g}" for name in names(expression)]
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
                or point.model.quantities[part].unit in _UNITS_IN_0_1
            )
        ]
        if not suspects:
            break
        name = suspects[0]
    return name


def _check_range(point: Evaluation, limits: Range) -> None:
    stratum = _first(point, outside(point.value(limits.value), limits))
    if stratum is None:
        return
    culprit, place, subject, parts = limits.value, limits.place, "this", ""
    if isinstance(culprit, Input):
        place = point.model.input_place(culprit)
    elif isinstance(culprit, Name):
        culprit = Name(_culprit(point, culprit.name, stratum, limits))
        rule = _rule(point, culprit.name, stratum)
        keyed = frozenset(rule.keys) if isinstance(rule.value, Input) else point.model.varies_by(culprit)
        place, subject = rule.place, culprit.name + _where(point, stratum, keyed)
        parts = _parts(point, rule.value, stratum)
    value = _number(point, culprit, stratum)
    rule_text = {
        1: "lies between 0 and 1",
        None: "cannot be negative",
        0: "must be negative, as the share falls",
    }
    advice = (percent_hint(value) if limits.high == 1 and not parts else "") or " Correct it."
    high = None if limits.high is None else int(limits.high)
    raise InputError(place, f"{subject} is {value:.10g}{parts}, but {limits.what} {rule_text[high]}.{advice}")


def _check_series(point: Evaluation, series: Series) -> None:
    if series.form == "life":
        xs, ys = point.value(series)
        problems = [
            (series.xs[1:], np.diff(xs) <= 0, "the ages of a life table must rise. Put the rows in order."),
            (series.ys, ys < 0, "a life expectancy cannot be negative. Correct it."),
        ]
    else:
        xs, ys = points_on_scale(series, point.value)
        _, shares = point.value(series)
        most = "below 1" if series.form == "logit" else "at most 1"
        problems = [
            (series.xs, np.isnan(xs), "a power curve needs times above 0. Remove this point."),
            (
                series.ys,
                np.isnan(ys) | (shares > 1),
                f"a share to fit must be above 0, and {most}. Correct it.",
            ),
        ]
    for cells, failing, cause in problems:
        if failing.any():
            raise InputError(point.model.input_place(cells[int(np.argmax(failing))]), cause)


def _check_finite(point: Evaluation) -> None:
    model = point.model
    for name, quantity in model.quantities.items():
        if (stratum := _first(point, np.isnan(point.quantities[name]))) is not None:
            rule = _rule(point, name, stratum)
            subject = name if quantity.section == "parameter" or name == show(rule.value) else f"'{name}'"
            raise InputError(
                rule.place,
                f"{subject} cannot be calculated{_where(point, stratum, quantity.dimensions)}"
                f"{_parts(point, rule.value, stratum)}. Look for a division by 0, the logarithm of 0 or "
                "less, 0^0, a huge number, or an age below a life table's first.",
            )
    with np.errstate(all="ignore"):
        for node in model.nodes.values():
            dalys = point.dalys(node) if node.outcome else 0
            if not np.all(np.abs(dalys) + np.abs(point.people[node.name]) < 1e100):
                raise InputError(model.node_place(node), f"'{node.name}' comes to an absurdly large number.")


def _check_split(point: Evaluation, split: Split) -> None:
    stratum = _first(point, point.remainder(split) < -SLACK if split.rest else unbalanced(point, split))
    if stratum is None:
        return
    parent = _number(point, Column("people", split.parent.name), stratum)
    given = sum(_number(point, Column("people", child.name), stratum) for child in split.given)
    children = listing(child.name for child in split.given)
    share = f" ({100 * given / parent:.10g}%)" if parent else ""
    advice = "Correct them, or give one the share `rest`."
    if split.rest:
        advice = f"That leaves a negative number of people for '{split.rest.name}'. Correct them."
    raise InputError(
        point.model.node_place(split.given[-1], "share" if split.given[-1].share else "count"),
        f"the split '{split.name}' of '{split.parent.name}' does not add up{_where(point, stratum)}: "
        f"{children} come to {given:,.10g} of {parent:,.10g} people{share}. {advice}",
    )


def _distributions(point: Evaluation) -> list[Note]:
    model, notes = point.model, []
    for row in model.uncertain:
        d = distribution(row, point)
        if d.problem:
            raise InputError(row.place, f"{row.label}: {d.problem}")
        if row.lower and not d.low <= d.value <= d.high:
            cause = (
                f"{row.label} is {d.value:g}, outside its bounds of "
                f"{d.low:g} to {d.high:g}. Move them with it."
            )
            if not model.source.from_workbook:  # in a workbook, people try values out
                raise InputError(row.place, cause)
            notes.append(Note(row.place, cause))
    if rows := impossible_together(point):
        place = next(pair.place for pair in model.correlations if pair.first in rows and pair.second in rows)
        if len(rows) == 2:
            raise InputError(place, "this correlation is not possible. Keep it above -1 and below 1.")
        raise InputError(
            place,
            f"the correlations between {listing(row.label for row in rows)} are not possible together. "
            "A pair that is not listed counts as 0: list it, or weaken the others.",
        )
    return notes


def _units(point: Evaluation) -> list[Note]:
    """A share of 25 can hide inside an expression whose result is in range."""
    return [
        Note(rule.place, f"{name} is {value:g}, but its unit is {quantity.unit}.{percent_hint(value)}")
        for name, quantity in point.model.quantities.items()
        if quantity.unit in _UNITS_IN_0_1
        for rule in quantity.rules
        if isinstance(rule.value, Input) and not 0 <= (value := point.inputs[rule.value]) <= 1
    ]


def _negative_pairs(point: Evaluation) -> list[Note]:
    notes = []
    for name, symptoms in point.model.symptom_sets.items():
        if f"pairwise_loss({name})" not in point.in_use.quantities:
            continue
        if (lowest := np.min(point.steps.symptoms[name].lowest_share_alone)) < -TOLERANCE:
            text = f"the pairwise formula gives a negative share ({lowest:.3f}) in the set '{name}'."
            notes.append(Note(symptoms.place, f"{text} The exact formula does not."))
    return notes


def refuse_undefined_runs(place: Place, results: Array, what: list[str] | None) -> None:
    undefined = np.flatnonzero(~np.isfinite(results).reshape(len(results), -1).all(axis=1))
    if len(undefined):
        which = what[undefined[0]] if what else f"{len(undefined):,} of the draws"
        raise InputError(
            place,
            f"the results cannot be calculated at {which}. Look for a division by 0, the logarithm of 0 "
            "or less, or age weighting without onset_age, and narrow the bounds.",
        )
