"""The tables of `run`: DALYs, people, rates and costs, for each scenario and by any dimensions."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dalybase.errors import InputError, find
from dalybook._results.decision import economics_of
from dalycheck.reference.results import ModelResults
from dalycheck.reference.uncertainty import statistics
from dalymodel.definition.economics import COST, cost_of
from dalymodel.definition.expressions import Column
from dalymodel.definition.measures import Measure
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO

STATISTICS = ("value", "mean", "lower", "upper")
# The columns that name a row of each table.
BY_DIMENSION = {"dalys": ["line"], "people": ["node"], "rates": ["rate", "line"], "costs": ["category"]}
_TOTAL = "All categories"


@dataclass(frozen=True)
class ResultTable:
    name: str
    dimensions: tuple[str, ...]
    statistics: tuple[str, ...]
    rows: list[tuple[tuple[str, ...], list[float]]]  # the labels and the statistics of each

    @property
    def label_columns(self) -> list[str]:
        return [SCENARIO, *self.dimensions, *BY_DIMENSION[self.name]]

    @property
    def columns(self) -> list[str]:
        return [*self.label_columns, *self.statistics]


def result_table(
    results: ModelResults, name: str, by: Sequence[str], median: bool, with_total: bool = False
) -> ResultTable:
    """Return one of the tables BY_DIMENSION. `with_total` adds a row for the sum of the costs."""
    strata = results.model.strata
    known = (
        find(dimension, strata.dimensions, "dimension", "by") for dimension in by if dimension != SCENARIO
    )
    kept = tuple(dimension for dimension in dict.fromkeys(known) if dimension != SCENARIO)
    measures = _costs(results, kept, with_total) if name == "costs" else _measures(results.model, name, kept)
    if name == "dalys" and not kept:  # these are already drawn
        estimate, draws = results.estimate, results.draws
    else:
        estimate, draws = results.measured(list(measures.values()))
    numbers = list(statistics.summarise(estimate, draws))
    if median:
        numbers.append(statistics.median(draws))
    shown = (*STATISTICS, "median") if median else STATISTICS
    levels = itertools.product(strata.scenarios, *(strata.dimensions[dimension] for dimension in kept))
    labels = [(*level, *subject) for level in levels for subject in measures]
    rows = np.reshape(numbers, (len(shown), -1)).T.tolist()
    return ResultTable(name, kept, shown, list(zip(labels, rows, strict=True)))


def _costs(results: ModelResults, by: tuple[str, ...], with_total: bool) -> dict[tuple[str, ...], Measure]:
    economics_of(results.model, "--table costs")
    names = {category: cost_of(category) for category in results.point.counted_categories}
    if not names:
        raise InputError("--table costs", "the model has QALYs, but no costs. Add a table costs.csv.")
    if with_total and len(names) > 1:
        names.setdefault(_TOTAL, COST)
    return {(label,): Measure(Column("result", name), by) for label, name in names.items()}


def _measures(model: Model, name: str, by: tuple[str, ...]) -> dict[tuple[str, ...], Measure]:
    """Return what a table lists, by the labels of its rows."""
    if name == "people":
        return {(node,): Measure(Column("people", node), by) for node in model.nodes}
    if name == "dalys":
        return {(line,): Measure(Column("result", line), by) for line in model.result_names}
    if not model.settings.rates:
        example = '"per 100,000" = { of = "population", per = 100000 }'
        cause = f"the model has no rates. Add one under [rates], naming a node, as in: {example}"
        raise InputError(model.settings.place("rate"), cause)
    pairs = itertools.product(model.settings.rates, model.result_names)
    return {(rate, line): Measure(Column("result", line), by, rate) for rate, line in pairs}
