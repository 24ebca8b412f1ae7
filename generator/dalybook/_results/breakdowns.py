"""The tables of DALYs, people, rates and costs, for each scenario and by any dimensions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dalybase.errors import InputError, find
from dalybook._results.decision import economics_of
from dalybook._results.table import (
    UNDEFINED,
    Amounts,
    Estimates,
    Labels,
    Probabilities,
    ResultTable,
    crossed,
    shown_if,
)
from dalybook._results.views import shown_comparator, shown_total
from dalycheck.reference.burden.measures import Measured
from dalycheck.reference.functions import Array
from dalycheck.reference.results import ModelResults
from dalycheck.reference.uncertainty import statistics
from dalylayout.contents import node_labels
from dalymodel.definition.economics import COST, cost_of
from dalymodel.definition.expressions import Column
from dalymodel.definition.measures import Measure
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO


@dataclass(frozen=True)
class Subjects:
    """What a table has an estimate of, for each scenario and level."""

    title: str
    labels: list[Labels]
    measures: list[Measure]  # one for each combination of the labels


def dalys(results: ModelResults) -> Subjects:
    return Subjects("DALYs", [_lines(results.model)], [result(line) for line in results.names])


def people(results: ModelResults) -> Subjects:
    labels = node_labels(results.model)
    measures = [Measure(Column("people", node)) for node in labels]
    return Subjects("People", [Labels("node", list(labels), report_words=labels)], measures)


def rates(results: ModelResults) -> Subjects:
    settings = results.model.settings
    if not settings.rates:
        example = '"per 100,000" = { of = "population", per = 100000 }'
        cause = f"the model has no rates. Add one under [rates], naming a node, as in: {example}"
        raise InputError(settings.place("rate"), cause)
    labels = [Labels("rate", list(settings.rates)), _lines(results.model)]
    measures = [result(line, rate) for rate in settings.rates for line in results.names]
    return Subjects("DALYs as rates", labels, measures)


def costs(results: ModelResults, with_total: bool = False) -> Subjects:
    economics = economics_of(results.model, "--table costs")
    names = {category: cost_of(category) for category in results.point.counted_categories}
    if not names:
        raise InputError("--table costs", "the model has QALYs, but no costs. Add a table costs.csv.")
    if with_total and len(names) > 1:
        names.setdefault("All categories", COST)
    labels = [Labels("category", list(names))]
    return Subjects(economics.with_currency("Costs"), labels, [result(name) for name in names.values()])


# By their names in `run --table`.
BREAKDOWNS: dict[str, Callable[[ModelResults], Subjects]] = {
    "dalys": dalys,
    "people": people,
    "rates": rates,
    "costs": costs,
}


def result(name: str, rate: str = "") -> Measure:
    return Measure(Column("result", name), rate=rate)


def _lines(model: Model) -> Labels:
    memos, total = {line: f"{line} (memo)" for line in model.memo}, {"DALY": "DALYs, all components"}
    return Labels("line", model.result_names, report_heading="Component", words=memos, report_words=total)


def dimensions_named(model: Model, names: Sequence[str]) -> tuple[str, ...]:
    """Return each dimension once, without the scenario, which every table has. Or raise InputError."""
    known = (find(name, model.strata.dimensions, "dimension", "by") for name in names if name != SCENARIO)
    return tuple(dimension for dimension in dict.fromkeys(known) if dimension != SCENARIO)


def breakdown(
    results: ModelResults,
    subjects: Subjects,
    dimensions: tuple[str, ...] = (),
    median: bool = False,
    needs_intervals: bool = True,
) -> ResultTable:
    """Return a row for each scenario, each level of some dimensions, and each subject.

    A table may have too many values to draw. That is an InputError only if it `needs_intervals`.
    """
    strata, has_draws = results.model.strata, bool(results.model.drawn)
    if subjects == dalys(results) and not dimensions:  # these are already drawn
        estimate, draws = results.estimate, results.draws
    else:
        measures = [replace(measure, by=dimensions) for measure in subjects.measures]
        estimate, draws = _measured(results, measures, needs_intervals)

    levels = [Labels(dimension, strata.dimensions[dimension]) for dimension in dimensions]
    summaries = statistics.summarise(estimate, draws).reshape(4, -1).T.tolist()
    columns = [
        *crossed(Labels(SCENARIO, strata.scenarios), *levels, *subjects.labels),
        Estimates("value", summaries, report_heading="Estimate", has_draws=has_draws),
    ]
    if median:
        columns.append(_medians(draws, has_draws))
    return ResultTable(subjects.title, columns)


def _measured(results: ModelResults, measures: list[Measure], needs_intervals: bool) -> tuple[Array, Array]:
    try:
        return results.measured(measures)
    except InputError:
        if needs_intervals:
            raise
    measured = Measured(results.point)
    estimate = np.stack([measured.of(measure) for measure in measures], axis=-1)
    return estimate[0], estimate[:0]


def _medians(draws: Array, has_draws: bool) -> Amounts:
    values = statistics.median(draws).ravel().tolist()
    return Amounts("median", values, media=shown_if(has_draws), missing=UNDEFINED)


def averted(
    results: ModelResults, comparator: str | None = None, total: str | None = None, median: bool = False
) -> ResultTable:
    """Return the comparator's total less each scenario's, draw by draw."""
    model, scenarios, has_draws = results.model, results.model.strata.scenarios, bool(results.model.drawn)
    line, against = shown_total(model, total), shown_comparator(model, comparator)
    found = results.averted(results.names.index(line), against)
    columns = [
        Labels(SCENARIO, scenarios, report_heading="Strategy" if model.economics else "Scenario"),
        Estimates("value", found.summary.T.tolist(), report_heading="Averted", has_draws=has_draws),
        Probabilities(
            "probability",
            found.probability.tolist(),
            "P(above 0)",
            "Draws with less burden",
            media=shown_if(has_draws),
        ),
    ]
    if median:
        columns.append(_medians(found.draws, has_draws))
    title = f"DALYs averted against {scenarios[against]} ({line}): above 0 is less burden"
    return ResultTable(title, columns)
