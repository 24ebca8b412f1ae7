"""Results below the totals: standardised rates, people, each dimension, and last their intervals."""

from dataclasses import replace

from dalybase.errors import listing
from dalybook._writer.book import Block, Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import COUNT, IF, ISNUMBER, MEDIAN, Formula
from dalybook._writer.functions import constant, quotient
from dalybook._writer.sheets.calculations import measures
from dalybook._writer.sheets.calculations.measures import per
from dalybook._writer.sheets.results import breakdowns
from dalybook._writer.sheets.results.results import (
    add_closing_tables,
    mean_and_limits,
    results_table,
    transposed,
)
from dalybook._writer.sheets.runs import tallies
from dalybook._writer.sheets.runs.runs import result_block
from dalylayout import contents
from dalylayout.plans.interval_plan import IntervalTable, is_in_run_plan
from dalylayout.plans.run_plan import DRAWS
from dalylayout.wording import WORDING
from dalymodel.definition.expressions import Column
from dalymodel.definition.measures import Measure, denominator, standardised_over

_FROM_DRAWS = ["Mean", "Median", "Lower", "Upper"]


def add(context: Context) -> None:
    sheet = context.sheet("Results")
    model = context.model
    with_intervals = context.intervals.tables if model.drawn else []
    for rate, by in contents.standardisations(model):
        if not by:
            _standardised(context, sheet, rate, by)
    overall = [table for table in with_intervals if not table.measures[0].by]
    for table in overall:
        if table.measures[0].rate:
            _intervals(context, sheet, table)
    _people(context, sheet)
    for table in overall:
        if not table.measures[0].rate:
            _intervals(context, sheet, table)
    for by in dict.fromkeys([*contents.breakdowns(model), *model.settings.interval_dimensions]):
        if by in contents.breakdowns(model):
            breakdowns.add(context, sheet, by)
        for rate, standardised_by in contents.standardisations(model):
            if standardised_by == by:
                _standardised(context, sheet, rate, by)
    breakdowns.add_age_and_sex(context, sheet)
    add_closing_tables(context)
    for table in with_intervals:
        if table.measures[0].by:
            _intervals(context, sheet, table)
    if model.drawn and context.intervals.left_out:
        sheet.line(
            f"To keep the file small, there are no intervals for {listing(context.intervals.left_out, 4)}."
        )
        sheet.line("`dalybook run` gives them all. [uncertainty] in model.toml can ask for more here.")


def _people(context: Context, sheet: Sheet) -> None:
    labels = contents.node_labels(context.model)
    sheet.heading(
        "People at each node",
        "Each group is a part of the one that it branches from, so the rows do not add up.",
    )
    table = sheet.table("headcount", "Node", list(labels.values()))
    rows = [context.by_scenario(context.block(Column("people", name))) for name in labels]
    table.columns("headcount", context.scenario_headers("People"), transposed(rows))


def _about_standard(context: Context, rate: str) -> str:
    model = context.model
    standard, node = model.settings.rates[rate].standard, model.settings.rates[rate].node
    assert standard
    over = " and ".join(standardised_over(model, rate))
    return f"Standardised by {over} to {standard.name}. The denominator is {model.nodes[node].label}."


def _standardised(context: Context, sheet: Sheet, rate: str, by: tuple[str, ...]) -> None:
    def estimates(result: str) -> list[Formula]:
        return measures.estimates(context, Measure(Column("result", result), by, rate))

    if not by:
        sheet.heading(f"DALYs {rate}", _about_standard(context, rate))
        rows = [estimates(result) for result in context.model.result_names]
        table = results_table(context, sheet, f"standardised {rate}")
        table.columns(f"standardised/{rate}", context.scenario_headers("Rate"), transposed(rows))
        return
    words, results = " and ".join(by), context.model.headlines
    key = f"standardised by/{words}/{rate}"
    sheet.heading(f"DALYs {rate}, by {words}", _about_standard(context, rate))
    table = sheet.table(key, measures.corner(context, by), measures.value_labels(context, by))
    table.columns(key, results, [estimates(result) for result in results])


def _intervals(context: Context, sheet: Sheet, listed: IntervalTable) -> None:
    first = listed.measures[0]
    is_standardised = first.rate and context.model.settings.rates[first.rate].standard
    notes = [_about_standard(context, first.rate)] if is_standardised else []
    sheet.heading(f"{listed.title}: 95% uncertainty intervals", *notes)
    if first.by:
        corner, labels = measures.corner(context, first.by), measures.value_labels(context, first.by)
    else:
        corner = "Line or total" if first.rate else "Node"
        labels = [label for measure in listed.measures for label in _row_labels(context, measure.subject)]
    table = sheet.table(f"uncertain/{listed.key}", corner, labels)
    estimates, statistics = [], []
    for measure in listed.measures:
        estimates += measures.estimates(context, measure)
        statistics += _statistics(context, measure, estimate=table.ahead())
    headers = ["Estimate", *_FROM_DRAWS]
    table.columns(f"uncertain/{listed.key}", headers, [estimates, *transposed(statistics)])


def _row_labels(context: Context, subject: Column) -> list[str]:
    is_people = subject.kind == "people"
    name = contents.node_labels(context.model)[subject.name] if is_people else subject.name
    memo = " (memo)" if not is_people and name in context.model.memo else ""
    if len(context.scenarios) == 1:
        return [name + memo]
    return [f"{name}, {scenario}{memo}" for scenario in context.scenarios]


def _statistics(context: Context, measure: Measure, estimate: Formula) -> list[list[Formula]]:
    """Return for each value of a measure the statistics in `_FROM_DRAWS`. `estimate` is that of its row."""
    plan, values = context.intervals, range(len(measures.value_labels(context, measure.by)))
    if plan.is_quotient(measure):
        block = tallies.quotient_block(context, measure)
        rows = []
        for value in values:
            is_defined = COUNT(block.column(value)).equals(constant("draws"))
            rows.append(
                [IF(is_defined, statistic, WORDING.no_value) for statistic in _of_draws(block, value)]
            )
        return rows
    if not plan.runs.moves(measure.subject):
        return [[estimate] * len(_FROM_DRAWS) for _ in values]
    if plan.is_multiple(measure):
        block = _draws(context, replace(measure, rate=""))
        people = measures.estimates(context, Measure(denominator(context.model, measure.rate), measure.by))
        return [
            [quotient(per(context, measure.rate) * dalys, people[value]) for dalys in _of_draws(block, value)]
            for value in values
        ]
    rows = [_of_draws(_draws(context, measure), value) for value in values]
    if measure.rate:
        return [[IF(ISNUMBER(estimate), statistic, WORDING.no_value) for statistic in row] for row in rows]
    return rows


def _draws(context: Context, measure: Measure) -> Block:
    if is_in_run_plan(measure):
        block = result_block(context, DRAWS, measure.subject.name)
        assert block
        return block
    return tallies.tally_block(context, measure)


def _of_draws(block: Block, column: int) -> list[Formula]:
    mean, lower, upper = mean_and_limits(block.column(column))
    return [mean, MEDIAN(block.column(column)), lower, upper]
