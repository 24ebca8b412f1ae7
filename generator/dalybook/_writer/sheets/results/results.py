"""Results: lines and totals by scenario, with shares and intervals, rates, symptoms and other causes."""

import itertools

from dalybook._writer.book import Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    AVERAGE,
    CHOOSE,
    MEDIAN,
    PERCENTILE,
    SQRT,
    STDEV,
    Formula,
    count_where,
    formula,
    product,
    total,
)
from dalybook._writer.functions import SLACK, TOLERANCE, constant, quotient, share
from dalybook._writer.sheets.calculations.measures import per
from dalybook._writer.sheets.runs.runs import result_block
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS
from dalylayout.wording import WORDING
from dalymodel.definition.expressions import Column
from dalymodel.definition.model import OTHER_DISCOUNT_RATES


def transposed(rows: list[list[Formula]]) -> list[list[Formula]]:
    return [list(column) for column in zip(*rows, strict=True)]


def interval(context: Context, result: str, scenario: int) -> list[Formula]:
    """Return the cells of a result's lower and upper limit."""
    block = context.book[f"interval/{contents.scenario_labels(context.model)[scenario]}"]
    _, _, lower, upper, _ = block.across(context.model.result_names.index(result))
    return [lower, upper]


def picked(context: Context, scenario: int) -> Formula:
    """Return the estimate of the total that the drop-down shows."""
    return context.pick("total", [context.estimate(name, scenario) for name in context.model.headlines])


def results_table(context: Context, sheet: Sheet, key: str, extra_rows: tuple[str, ...] = ()) -> SheetTable:
    """Start a table with a row for each line and total."""
    model = context.model
    labels = [f"{name} (memo)" if name in model.memo else name for name in model.result_names]
    table = sheet.table(key, "Line or total", [*labels, *extra_rows])
    table.emphasise(*map(model.result_names.index, model.headlines))
    return table


def add_estimates(context: Context) -> None:
    sheet = context.sheet("Results")
    sheet.row = 3
    sheet.widths[1], sheet.default_width = 20, 10.5  # they grow to fit; any wider, and the print is small
    context.show_later("results/status", sheet)
    context.show_later("results/calibrated", sheet)
    sheet.row += 1
    if context.model.outcomes:
        _all_lines(context, sheet)
    for name, lines in context.model.settings.totals.items():
        _total(context, sheet, name, lines)


def _share_headers(context: Context) -> list[str]:
    if len(context.scenarios) == 1:
        return ["Share"]
    return [f"{scenario}, share" for scenario in context.scenarios]


def _all_lines(context: Context, sheet: Sheet) -> None:
    model, scenarios = context.model, range(len(context.scenarios))
    notes = (
        ["A memo line is shown for comparison, and is not part of YLL, YLD or DALY."] if model.memo else []
    )
    by = "line and scenario" if len(scenarios) > 1 else "line"
    sheet.heading(f"DALYs by {by}, with shares of all DALYs", *notes)
    table = results_table(context, sheet, "all")
    rows = [context.by_scenario(context.block(Column("result", name))) for name in model.result_names]
    dalys = table.columns("results", context.scenario_headers("DALYs"), transposed(rows))
    shares = [share(dalys.here(scenario), context.estimate("DALY", scenario)) for scenario in scenarios]
    corner = table.top, table.blank(*_share_headers(context))
    block = sheet.formulas("results/share", corner, shares, len(rows) - len(model.memo), "percent")
    block.strong = dalys.strong


def _total(context: Context, sheet: Sheet, name: str, lines: list[str]) -> None:
    scenarios = range(len(context.scenarios))
    sheet.heading(name)
    table = sheet.table(f"total {name}", "Line", [*lines, name])
    table.emphasise(len(lines))
    columns = [[context.estimate(line, scenario) for line in (*lines, name)] for scenario in scenarios]
    dalys = table.columns(f"total/{name}/lines", context.scenario_headers("DALYs"), columns)
    shares = [share(dalys.here(scenario), dalys.cell(len(lines), scenario)) for scenario in scenarios]
    table.columns(f"total/{name}/lines/share", _share_headers(context), shares, "percent")


def mean_and_limits(draws: Formula) -> list[Formula]:
    lower, upper = constant("lower tail"), constant("upper tail")
    return [AVERAGE(draws), PERCENTILE(draws, lower), PERCENTILE(draws, upper)]


def add_intervals(context: Context) -> None:
    sheet, several = context.sheet("Results"), len(context.scenarios) > 1
    shared = ", shared by all scenarios" if several else ""
    note = f"From {context.model.settings.draws:,} draws{shared}. The Monte Carlo error is that of the mean."
    for index, scenario in enumerate(contents.scenario_labels(context.model)):
        heading = "Means and 95% uncertainty intervals" + (f": {scenario}" if several else "")
        sheet.heading(heading, *([note] if index == 0 else []))
        table = results_table(context, sheet, f"interval {scenario}")
        rows = [_interval_row(context, name, index) for name in context.model.result_names]
        headers = ["Estimate", "Mean", "Lower", "Upper", "Monte Carlo error"]
        table.columns(f"interval/{scenario}", headers, transposed(rows))
        medians = [_median(context, name, index) for name in context.model.result_names]
        table.column(f"median/{scenario}", "Median", medians)


def _median(context: Context, result: str, scenario: int) -> Formula:
    runs = result_block(context, DRAWS, result)
    return MEDIAN(runs.column(scenario)) if runs else context.estimate(result, scenario)


def _interval_row(context: Context, result: str, scenario: int) -> list[Formula]:
    estimate, runs = context.estimate(result, scenario), result_block(context, DRAWS, result)
    if runs is None:  # no drawn parameter reaches it
        return [estimate, estimate, estimate, estimate, formula(0)]
    draws = runs.column(scenario)
    return [estimate, *mean_and_limits(draws), STDEV(draws) / SQRT(constant("draws"))]


def add_details(context: Context) -> None:
    sheet = context.sheet("Results")
    if "comparator" in context.model.views:
        _averted(context, sheet)
    for name in contents.crude_rates(context.model):
        _rate(context, sheet, name)


def add_closing_tables(context: Context) -> None:
    sheet = context.sheet("Results")
    _symptoms(context, sheet)
    if context.model.has_other_rates:
        _discount_rates(context, sheet)
    _benchmarks(context, sheet)


def _averted(context: Context, sheet: Sheet) -> None:
    sheet.heading(
        "DALYs averted",
        "The comparator's DALYs minus each scenario's, in each draw. Above 0, the scenario averts DALYs.",
    )
    context.show_later("title/averted", sheet)
    table = sheet.table("averted", "Scenario", context.scenarios)
    totals = context.book["summary/picked"].cells()
    rows = [[context.pick("comparator", totals) - dalys] for dalys in totals]
    headers, style = ["Estimate"], "amount"
    if context.model.drawn:
        headers, style = ["Estimate", "Mean", "Lower", "Upper", "Probability of fewer DALYs"], "averted"
        for scenario, row in enumerate(rows):
            draws = context.book["draws/averted"].column(scenario)
            row += [*mean_and_limits(draws), count_where(draws > SLACK) / constant("draws")]
    averted = table.columns("averted", headers, transposed(rows), style).here()
    if context.model.drawn:
        draws_averted = context.book["draws/averted"]
        medians = [MEDIAN(draws_averted.column(scenario)) for scenario in range(len(rows))]
        table.column("averted/median", "Median", medians)
    direction = CHOOSE(2 + (averted > SLACK) - (averted < -SLACK), WORDING.more, WORDING.same, WORDING.fewer)
    comparator = context.pick("comparator", table.labels.cells())
    table.column("averted/words", "Direction", direction & comparator, "aside")


def _discount_rates(context: Context, sheet: Sheet) -> None:
    pairs = list(itertools.product(contents.main_totals(context.model), OTHER_DISCOUNT_RATES))
    note = "The base case, with age weighting as it is set on Parameters."
    sheet.heading("Totals at other discount rates", note)
    table = sheet.table("discount rates", "Total and rate", [f"{name} at {rate:.0%}" for name, rate in pairs])
    rows = [context.by_scenario(context.book[f"discounted/{rate:.0%}/{name}"]) for name, rate in pairs]
    table.columns("discount rates", context.scenario_headers("DALYs"), transposed(rows))


def _rate(context: Context, sheet: Sheet, name: str) -> None:
    model = context.model
    node = model.nodes[model.settings.rates[name].node]
    sheet.heading(f"DALYs {name}")
    table = sheet.table(f"people {name}", "Denominator", [node.label])
    sums = context.by_scenario(context.block(Column("people", node.name)))
    people = table.columns(f"rate/{name}/people", context.scenario_headers("People"), sums)
    has_interval = bool(model.drawn) and context.plans[DRAWS].has_certain_people(node.name)
    limits = ("DALY, lower limit", "DALY, upper limit") if has_interval else ()
    table = results_table(context, sheet, f"rate {name}", limits)
    columns = []
    for scenario in range(len(context.scenarios)):
        results = context.book["results"].cells(scenario)
        if has_interval:
            results += interval(context, "DALY", scenario)
        columns.append([quotient(per(context, name) * dalys, people.cell(0, scenario)) for dalys in results])
    table.columns(f"rate/{name}/values", context.scenario_headers("Rate"), columns)


def _symptoms(context: Context, sheet: Sheet) -> None:
    symptoms = contents.symptom_shares(context.model)
    if not symptoms:
        return
    workings = context.strata_tables["Workings"].table
    workings.band("Burden by symptom")
    rows = []
    for name, shares in symptoms.items():
        burden = total(context.formula(outcome.column) * context.formula(part) for outcome, part in shares)
        rows.append(context.by_scenario(workings.column(f"symptom/{name}", f"YLD: {name}", burden)))
    note = "The burden is shared among symptoms in proportion to prevalence x weight x duration."
    sheet.heading("DALYs by symptom", note)
    table = sheet.table("symptoms", "Symptom", list(symptoms))
    table.columns("symptoms", context.scenario_headers("DALYs"), transposed(rows))


def _benchmarks(context: Context, sheet: Sheet) -> None:
    benchmarks = context.model.benchmarks
    if not benchmarks:
        return
    note = "The rank of the total that is chosen on Summary; 1 is the largest burden."
    sheet.heading("Among other causes", note)
    table = sheet.table("benchmarks", "Cause", [benchmark.cause for benchmark in benchmarks])
    scaled = [product(context.formula(part) for part in (b.dalys, b.scale) if part) for b in benchmarks]
    others = table.column("benchmarks", "DALYs", scaled).column()
    # A tie is no loss.
    ranks = [
        1 + count_where(others > ours + TOLERANCE * ABS(ours))
        for ours in context.book["summary/picked"].cells()
    ]
    table = sheet.table("rank", "This model", [f"Rank among {len(benchmarks) + 1}"])
    table.columns("benchmarks/rank", context.scenario_headers("Rank"), ranks, "count")
