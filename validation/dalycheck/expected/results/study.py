"""Expected cells at the foot of Results: people, standardised rates and further intervals."""

import numpy as np

from dalycheck.expected.calculations import measures
from dalycheck.expected.calculations.measures import labels, or_no_value, rounding_size
from dalycheck.expected.runs import tallies
from dalycheck.expected.state import State
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty import statistics
from dalylayout import contents
from dalylayout.plans.interval_plan import IntervalPlan, IntervalTable
from dalymodel.definition.expressions import Column
from dalymodel.definition.measures import Measure

_STATISTICS = ["estimate", "mean", "median", "lower", "upper"]


def expect(state: State) -> None:
    measures.expect(state)
    tallies.expect(state)
    _people(state)
    for rate, by in contents.standardisations(state.model):
        _standardised(state, rate, by)
    if plan := state.setup.intervals:
        for table in plan.tables:
            _intervals(state, plan, table)


def _estimates(state: State, listed: list[Measure]) -> Array:
    """Return a row for each measure."""
    return np.array([state.measured.of(measure).ravel() for measure in listed])


def _people(state: State) -> None:
    model, names = state.model, contents.node_labels(state.model)
    sizes = state.sizes.people
    table = _estimates(state, [Measure(Column("people", node)) for node in model.nodes])
    scale = np.array([[sizes[node]] for node in model.nodes])
    rows = [names[node] for node in model.nodes]
    state.add("headcount", "People", table, rows, state.setup.scenarios, scale, heading="people")
    nodes = contents.counted_by_dimension(model)
    for by in contents.breakdowns(model) if nodes else []:
        words = " and ".join(by)
        table = _estimates(state, [Measure(Column("people", node), by) for node in nodes]).T
        columns, scale = [names[node] for node in nodes], np.array([sizes[node] for node in nodes])
        heading = f"people by {words}" if len(model.strata.scenarios) > 1 else ""  # or in the main table
        state.add(f"headcount/{words}", "People", table, labels(model, by), columns, scale, heading=heading)


def _standardised(state: State, rate: str, by: tuple[str, ...]) -> None:
    model, title, words = state.model, f"DALYs {rate}", " and ".join(by)
    results = model.headlines if by else model.result_names
    listed = [Measure(Column("result", result), by, rate) for result in results]
    table, scale = _estimates(state, listed), rounding_size(state, listed[0])
    if by:
        key, heading = f"standardised by/{words}/{rate}", f"{rate}, by {words}"
        state.add(key, title, or_no_value(state, table.T), labels(model, by), results, scale, heading=heading)
    else:
        rates, scenarios = or_no_value(state, table), state.setup.scenarios
        state.add(f"standardised/{rate}", title, rates, results, scenarios, scale, heading=rate)


def _intervals(state: State, plan: IntervalPlan, table: IntervalTable) -> None:
    rows, numbers, scales = [], [], []
    for measure in table.measures:
        words = _rows(state, measure)
        rows += words
        numbers.append(_statistics(state, plan, measure))
        scales += [[rounding_size(state, measure)]] * len(words)
    first = table.measures[0]
    values = or_no_value(state, np.vstack(numbers)) if first.rate else np.vstack(numbers)
    title = _title(state, first)
    state.add(f"uncertain/{table.key}", title, values, rows, _STATISTICS, np.array(scales), heading=title)


def _name(state: State, subject: Column) -> str:
    return contents.node_labels(state.model)[subject.name] if subject.kind == "people" else subject.name


def _title(state: State, first: Measure) -> str:
    """Return what a table's heading must say, going by its first measure."""
    if first.rate:
        title = f"DALYs {first.rate}"
    elif first.subject.kind == "people":
        title = f"People: {_name(state, first.subject)}" if first.by else "People"
    else:
        title = first.subject.name
    return f"{title}, by {' and '.join(first.by)}" if first.by else title


def _rows(state: State, measure: Measure) -> list[str]:
    if measure.by:
        return labels(state.model, measure.by)
    name, scenarios = _name(state, measure.subject), state.setup.scenarios
    return [f"{name}, {scenario}" for scenario in scenarios] if len(scenarios) > 1 else [name]


def _statistics(state: State, plan: IntervalPlan, measure: Measure) -> Array:
    """Return a row of `_STATISTICS` for each value of a measure."""
    draws = tallies.draws(state, measure)
    estimate, mean, lower, upper = statistics.summarise(state.measured.of(measure).ravel(), draws)
    if plan.is_multiple(measure):
        # The workbook divides the limits of the DALYs, so fewer than no people turn them round.
        is_negative = state.measured.standardisation(measure.rate, measure.by).people.ravel() < 0
        lower, upper = np.where(is_negative, upper, lower), np.where(is_negative, lower, upper)
    return np.column_stack([estimate, mean, statistics.median(draws), lower, upper])
