"""Break-even values of one input, and two-way tables of two."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dalybase import limits
from dalybase.errors import InputError
from dalybase.progress import progress, tracked
from dalybook._results.decision import Listing, at_threshold, economics_of
from dalybook._results.formatting import exact, without_noise
from dalybook._results.what_if import VariedInput, WhatIf
from dalycheck.reference.economics import break_even as search
from dalycheck.reference.economics.appraisal import Appraisal, base_case
from dalycheck.reference.results import ModelResults
from dalylayout.contents import scenario_labels
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.settings import SCENARIO

BREAK_EVEN_COLUMNS = ["parameter", "value", "best_below", "best_above"]
_VALUES_FROM_BOUNDS = 5
_MOST_PAIRS = 2500


@dataclass(frozen=True)
class BreakEven:
    listing: Listing
    in_words: list[str]


def break_even(results: ModelResults, name: str) -> BreakEven:
    """Return each value of an input at which the best strategy changes."""
    model, option = results.model, "--break-even"
    economics = economics_of(model, option)
    if len(model.strata.scenarios) == 1:
        raise InputError(option, "the model has one strategy, so there is no decision to change.")
    if not economics.categories:
        raise InputError(option, "the model has no costs to weigh against its QALYs. Add a table costs.csv.")
    what_if = WhatIf(results.point, [name], option)
    [varied] = what_if.inputs

    def appraise(value: float) -> Appraisal | None:
        point, problem = what_if.at([value])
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
    rows: list[list[Any]] = [
        [varied.name, below.high + 0.0, names[below.best], names[above.best]]
        for below, above in itertools.pairwise(stretches)
        if below.high == above.low
    ]
    lines = [f"Break-even of {model.captions.parameter(varied.name).with_name}{_setting(results, varied)}"]
    bounds = None if varied.is_threshold else varied.bounds
    for _, value, below, above in rows:
        is_outside = bounds and not bounds[0] <= value <= bounds[1]
        remark = " That is outside its bounds." if is_outside else ""
        shown = exact(without_noise(value, size))
        lines.append(f"At {shown} the best strategy changes from {below} to {above}.{remark}")
    if not rows:
        lines.append("There is no break-even value in the valid range.")
    ends = values[0] if low == -np.inf else None, values[-1] if high == np.inf else None
    lines += [f"  {names[stretch.best]} is best {_span(stretch, *ends, size)}" for stretch in stretches]
    if any(below.high != above.low for below, above in itertools.pairwise(stretches)):
        lines.append("Between these ranges the model is invalid.")
    return BreakEven(Listing(BREAK_EVEN_COLUMNS, rows), lines)


def _setting(results: ModelResults, varied: VariedInput) -> str:
    """Return the input's present value and bounds, and the threshold."""
    if not varied.present:
        today = "not in use under the present choices"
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


@dataclass(frozen=True)
class TwoWay:
    labels: list[str]  # of the two inputs
    values: list[list[float]]
    listing: Listing  # by the first input's value, then the second's, then the scenario
    notes: list[str]
    varies_threshold: bool


def two_way(results: ModelResults, names: Sequence[str], given: Sequence[Sequence[float] | None]) -> TwoWay:
    """Return the results at each pair of values of two inputs. An invalid pair has no numbers."""
    model, option = results.model, "--two-way"
    what_if = WhatIf(results.point, names, option)
    values = [_values(varied, listed) for varied, listed in zip(what_if.inputs, given, strict=True)]
    limits.within(len(values[0]) * len(values[1]), _MOST_PAIRS, "pairs of values", option, "Give fewer.")
    measures = ["cost", "effect", "incremental_net_benefit"] if model.economics else ["dalys"]
    total = model.headlines[model.inputs.views["total"]]
    rows, problems = [], []
    for pair in tracked(list(itertools.product(*values)), "Two-way sensitivity analysis"):
        point, problem = what_if.at(pair)
        if problem:
            where = " and ".join(f"{name} {exact(value)}" for name, value in zip(names, pair, strict=True))
            problems.append(f"at {where}, {problem}")
            columns, best = np.full((len(measures), len(model.strata.scenarios)), np.nan), ""
        elif model.economics:
            appraisal = base_case(point)
            columns = np.concatenate([appraisal.cost, appraisal.effect, appraisal.incremental_net_benefit])
            best = scenario_labels(model)[appraisal.frontier.best(appraisal.threshold)]
        else:
            columns = point.total(total)
            is_least = columns[0] <= columns.min() + TOLERANCE * abs(columns.min())
            best = scenario_labels(model)[int(is_least.argmax())]
        for scenario, numbers in zip(model.strata.scenarios, (columns.T + 0.0).tolist(), strict=True):
            rows.append([*pair, scenario, *numbers, best])
    pairs = len(values[0]) * len(values[1])
    if len(problems) == pairs:
        raise InputError(option, f"no pair of values gives a valid model: {problems[0]}")
    notes = [
        f"{varied.name} has several values today. Here it has the same one in all its rows."
        for varied in what_if.inputs
        if len(varied.present) > 1
    ]
    if problems:
        notes.append(
            f"There is no result for {len(problems)} of {pairs} pairs, where the model is invalid. "
            f"First, {problems[0]}"
        )
    listing = Listing(["first", "second", SCENARIO, *measures, "best"], rows)
    varies_threshold = any(varied.is_threshold for varied in what_if.inputs)
    labels = [model.captions.parameter(varied.name).label for varied in what_if.inputs]
    return TwoWay(labels, values, listing, notes, varies_threshold)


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
