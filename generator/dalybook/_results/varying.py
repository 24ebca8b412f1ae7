"""Break-even values of one input, and two-way tables of two."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from dalybase import limits
from dalybase.errors import InputError
from dalybase.progress import progress, tracked
from dalybook._results.decision import at_threshold, economics_of
from dalybook._results.formatting import exact, without_noise
from dalybook._results.table import Amounts, Labels, ResultColumn, ResultTable, crossed, shown_if
from dalybook._results.views import shown_comparator, shown_total
from dalybook._results.what_if import CUT_SHORT, VariedInput, WhatIf
from dalycheck.reference.economics import break_even as search
from dalycheck.reference.economics.appraisal import Appraisal, base_case
from dalycheck.reference.results import ModelResults
from dalylayout.contents import scenario_labels
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.economics import QALY
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO

_VALUES_FROM_BOUNDS = 5
_MOST_PAIRS = 2500


def break_even(results: ModelResults, name: str) -> ResultTable:
    """Return each value of an input at which the best strategy changes. The remarks say it in words."""
    model, option = results.model, "--break-even"
    economics = economics_of(model, option)
    if len(model.strata.scenarios) == 1:
        raise InputError(option, "the model has one strategy, so there is no decision to change.")
    if not economics.categories:
        raise InputError(option, "the model has no costs to weigh against its QALYs. Add a table costs.csv.")
    what_if = WhatIf(results.point, [name], option)
    [varied] = what_if.inputs
    problems = set()

    def appraise(value: float) -> Appraisal | None:
        point, problem = what_if.at([value])
        problems.add(problem)
        return None if problem else base_case(point)

    known = [*varied.present[:20], *(np.linspace(*varied.bounds, 9).tolist() if varied.bounds else [])]
    size = max(map(abs, varied.present), default=0) or max(map(abs, known), default=0) or 1
    low, high = varied.limits
    # The checks allow for rounding, so a value just below 0 would pass where no negative value should.
    if min(known, default=0) >= 0 and not appraise(-1e-3 * max(size, 1)):
        low = 0
    progress(f"Looking for the break-even values of {varied.name}")
    values = search.values_to_try(size, low, high, known)
    stretches = search.stretches(appraise, values, size)
    if not stretches:
        cause = f"no single value of it gives a valid model: {what_if.at([size])[1]}"
        raise InputError(f"{option} {name}", cause)

    names = model.strata.scenarios
    crossings = [(below, above) for below, above in itertools.pairwise(stretches) if below.high == above.low]
    title = f"Break-even of {model.captions.parameter(varied.name).with_name}{_setting(results, varied)}"
    columns = [
        Labels("parameter", [varied.name] * len(crossings)),
        Amounts("value", [below.high + 0.0 for below, _ in crossings]),
        Labels("best_below", [names[below.best] for below, _ in crossings]),
        Labels("best_above", [names[above.best] for _, above in crossings]),
    ]
    lines = [title]
    bounds = None if varied.is_threshold else varied.bounds
    for below, above in crossings:
        is_outside = bounds and not bounds[0] <= below.high <= bounds[1]
        remark = " That is outside its bounds." if is_outside else ""
        change = f"the best strategy changes from {names[below.best]} to {names[above.best]}"
        lines.append(f"At {exact(without_noise(below.high, size))} {change}.{remark}")
    if not crossings:
        lines.append("There is no break-even value in the valid range.")
    ends = values[0] if low == -np.inf else None, values[-1] if high == np.inf else None
    lines += [f"  {names[stretch.best]} is best {_span(stretch, *ends, size)}" for stretch in stretches]
    if len(crossings) < len(stretches) - 1:
        lines.append("Between these ranges the model is invalid.")
    if CUT_SHORT in problems:
        lines.append(f"At some values {CUT_SHORT}")
    return ResultTable(title, columns, lines)


def _setting(results: ModelResults, varied: VariedInput) -> str:
    """Return the input's present value and bounds, and the threshold."""
    if not varied.present:
        today = "not in use under the present choices"
    elif varied.changes_by_cycle and len(varied.present) > 1:
        today = f"now {exact(varied.present[0])} to {exact(varied.present[-1])}; all cycles take one value"
    elif len(varied.present) > 1:
        today = f"now {exact(varied.present[0])} to {exact(varied.present[-1])}; all its rows take one value"
    else:
        today = f"now {exact(varied.present[0])}"
    if varied.is_threshold:
        return f" ({today})"
    if varied.bounds:
        today += f"; bounds {exact(varied.bounds[0])} to {exact(varied.bounds[1])}"
    return f" ({today}), {at_threshold(results.appraisal('estimate'))}"


def _span(
    stretch: search.Stretch, lowest_tried: float | None, highest_tried: float | None, size: float
) -> str:
    low, high = (exact(without_noise(end, size)) for end in (stretch.low, stretch.high))
    if stretch.high - stretch.low <= 1e-5 * abs(stretch.high):
        return f"at {exact(stretch.low, 5)}, and the values around it are invalid or change the decision"
    if stretch.low == lowest_tried:
        return "at every value" if stretch.high == highest_tried else f"up to {high}"
    if stretch.high == highest_tried:
        return f"from {low} up"
    return f"from {low} to {high}"


def two_way(
    results: ModelResults, names: Sequence[str], given: Sequence[Sequence[float] | None]
) -> ResultTable:
    """Return the results at each pair of values of two inputs. An invalid pair has no numbers."""
    model, option = results.model, "--two-way"
    what_if = WhatIf(results.point, names, option)
    values = [_values(varied, listed) for varied, listed in zip(what_if.inputs, given, strict=True)]
    limits.within(len(values[0]) * len(values[1]), _MOST_PAIRS, "pairs of values", option, "Give fewer.")
    headings = _headings_of_results(model)
    scenarios, numbers, best, problems = model.strata.scenarios, [], [], []
    for pair in tracked(list(itertools.product(*values)), "Two-way sensitivity analysis"):
        point, problem = what_if.at(pair)
        if problem:
            where = " and ".join(f"{name} {exact(value)}" for name, value in zip(names, pair, strict=True))
            problems.append(f"at {where}, {problem}")
            at_pair, winner = np.full((len(headings), len(scenarios)), np.nan), ""
        elif model.economics:
            appraisal = base_case(point)
            at_pair = np.concatenate([appraisal.cost, appraisal.effect, appraisal.incremental_net_benefit])
            winner = scenario_labels(model)[appraisal.frontier.best(appraisal.threshold)]
        else:
            at_pair = point.total(shown_total(model))
            is_least = at_pair[0] <= at_pair.min() + TOLERANCE * abs(at_pair.min())
            winner = scenario_labels(model)[int(is_least.argmax())]
        numbers.append(at_pair + 0.0)
        best += [winner] * len(scenarios)
    pairs = len(values[0]) * len(values[1])
    if len(problems) == pairs:
        raise InputError(option, f"no pair of values gives a valid model: {problems[0]}")
    notes = [
        f"{varied.name} has several values today. Here it has the same one in all its "
        f"{'rows and cycles' if varied.changes_by_cycle else 'rows'}."
        for varied in what_if.inputs
        if len(varied.present) > 1
    ]
    if problems:
        notes.append(
            f"There is no result for {len(problems)} of {pairs} pairs, where the model is invalid. "
            f"First, {problems[0]}"
        )
    first, second = (model.captions.parameter(varied.name).label for varied in what_if.inputs)
    columns: list[ResultColumn] = [
        *crossed(
            Labels("first", values[0], first),
            Labels("second", values[1], second),
            Labels(SCENARIO, scenarios),
        )
    ]
    for (key, heading), amounts in zip(headings.items(), np.hstack(numbers).tolist(), strict=True):
        columns.append(Amounts(key, amounts, heading, media=shown_if(bool(heading))))
    columns.append(Labels("best", best, _heading_of_best(results, what_if)))
    return ResultTable("Two-way sensitivity analysis", columns, notes)


def _headings_of_results(model: Model) -> dict[str, str]:
    """Return the heading of each result of a two-way table, or "" for one that people are not shown."""
    economics, scenarios = model.economics, model.strata.scenarios
    if not economics:
        return {"dalys": f"DALYs ({shown_total(model)})"}
    if len(scenarios) == 1:
        effect = economics.effect_title if economics.effect == QALY else ""
        return {"cost": economics.with_currency("Cost"), "effect": effect, "incremental_net_benefit": ""}
    benefit = (
        f"{economics.with_currency('Incremental net benefit')} against {scenarios[shown_comparator(model)]}"
    )
    return {"cost": "", "effect": "", "incremental_net_benefit": benefit}


def _heading_of_best(results: ModelResults, what_if: WhatIf) -> str:
    if not results.model.economics:
        return "The fewest DALYs"
    if any(varied.is_threshold for varied in what_if.inputs):
        return "The best strategy"
    return f"The best strategy, {at_threshold(results.appraisal('estimate'))}"


def _values(varied: VariedInput, given: Sequence[float] | None) -> list[float]:
    place = f"--two-way {varied.name}"
    if given is not None:
        return finite_numbers(given, place)
    if not varied.bounds:
        cause = f'it has no bounds to take values from. List some, as in --two-way "{varied.name}=0,0.5,1".'
        raise InputError(place, cause)
    evenly = np.linspace(*varied.bounds, _VALUES_FROM_BOUNDS)
    return list(dict.fromkeys(float(f"{without_noise(value, np.ptp(evenly)):.12g}") for value in evenly))


def finite_numbers(given: Sequence[float], place: str) -> list[float]:
    """Return some numbers from a caller without repeats, or raise InputError."""
    try:
        numbers = [] if isinstance(given, str) else [float(value) for value in given]
    except (TypeError, ValueError):
        numbers = []
    if not numbers or not all(map(math.isfinite, numbers)):
        raise InputError(place, "give a list of one number or more.")
    return list(dict.fromkeys(numbers))
