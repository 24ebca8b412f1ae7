"""Results: lines and totals by scenario, with shares and intervals, and the same by each dimension."""

import itertools

from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    AVERAGE,
    CHOOSE,
    IF,
    PERCENTILE,
    SQRT,
    STDEV,
    Formula,
    count_where,
    formula,
    product,
    total,
)
from dalybook._writer.functions import SLACK, TOLERANCE, constant
from dalybook._writer.layout import Block, Sheet, SheetTable
from dalybook._writer.sheets.runs import result_block
from dalymodel.definition.expressions import Column
from dalymodel.definition.model import OTHER_DISCOUNT_RATES
from dalymodel.definition.settings import SCENARIO
from dalymodel.workbook import contents
from dalymodel.workbook.run_plan import DRAWS
from dalymodel.workbook.wording import WORDING


def share(part: Formula, whole: Formula) -> Formula:
    return IF(ABS(whole) < TOLERANCE, 0, part / whole)


def quotient(part: Formula, whole: Formula) -> Formula:
    """Where 0 would pass for a result."""
    return IF(ABS(whole) < TOLERANCE, WORDING.no_value, part / whole)


def transposed(rows: list[list[Formula]]) -> list[list[Formula]]:
    return [list(column) for column in zip(*rows, strict=True)]


def _results_table(context: Context, sheet: Sheet, key: str, extra: tuple[str, ...] = ()) -> SheetTable:
    order = context.model.result_names
    labels = [f"{name} (memo)" if name in context.model.memo else name for name in order]
    table = sheet.table(key, "Line or total", [*labels, *extra])
    table.emphasise(*map(order.index, context.model.headlines))
    return table


def add_estimates(context: Context) -> None:
    model, sheet, scenarios = context.model, context.sheet("Results"), context.scenarios
    sheet.row = 3
    context.show_later("results/status", sheet)
    context.show_later("results/calibrated", sheet)
    sheet.row += 1
    order, shares = model.result_names, [f"{scenario}, share" for scenario in scenarios]
    shares = shares if len(scenarios) > 1 else ["Share"]
    memo = ["A memo line is shown for comparison, and is not part of YLL, YLD or DALY."] if model.memo else []
    sheet.heading("DALYs by line and scenario, with shares of all DALYs", *memo)
    table = _results_table(context, sheet, "all")
    values = table.columns(
        "results",
        scenarios,
        transposed([context.by_scenario(context.block(Column("result", n))) for n in order]),
    )
    of_all = [share(values.here(s), context.estimate("DALY", s)) for s in range(len(scenarios))]
    block = sheet.formulas(
        "results/share", (table.top, table.blank(*shares)), of_all, len(order) - len(model.memo), "percent"
    )
    block.strong = values.strong
    for name, lines in model.settings.totals.items():
        sheet.heading(name)
        table = sheet.table(f"total {name}", "Line", [*lines, name])
        table.emphasise(len(lines))
        own = [[context.estimate(line, s) for line in (*lines, name)] for s in range(len(scenarios))]
        values = table.columns(f"total/{name}/lines", scenarios, own)
        of_total = [share(values.here(s), values.cell(len(lines), s)) for s in range(len(scenarios))]
        table.columns(f"total/{name}/lines/share", shares, of_total, "percent")


def add_details(context: Context) -> None:
    sheet = context.sheet("Results")
    if "comparator" in context.model.views:
        _averted(context, sheet)
    if context.model.has_other_rates:
        _discount_rates(context, sheet)
    _rates(context, sheet)
    for dimensions in contents.breakdowns(context.model):
        _breakdown(context, sheet, dimensions)
    _symptoms(context, sheet)
    _benchmarks(context, sheet)


def _statistics(draws: Formula) -> list[Formula]:
    return [
        AVERAGE(draws),
        PERCENTILE(draws, constant("lower tail")),
        PERCENTILE(draws, constant("upper tail")),
    ]


def add_intervals(context: Context) -> None:
    sheet = context.sheet("Results")
    shared = ", shared by all scenarios" if len(context.scenarios) > 1 else ""
    notes = [
        f"From {context.model.settings.draws:,} draws{shared}. The Monte Carlo error is that of the mean."
    ]
    for index, scenario in enumerate(context.scenarios):
        sheet.heading(
            "Means and 95% uncertainty intervals" + (f": {scenario}" if len(context.scenarios) > 1 else ""),
            *notes,
        )
        table, rows, notes = _results_table(context, sheet, f"interval {scenario}"), [], []
        for name in context.model.result_names:
            estimate, block = context.estimate(name, index), result_block(context, DRAWS, name)
            if block:
                rows.append(
                    [
                        estimate,
                        *_statistics(block.column(index)),
                        STDEV(block.column(index)) / SQRT(constant("draws")),
                    ]
                )
            else:
                rows.append([estimate] * 4 + [formula(0)])
        table.columns(
            f"interval/{scenario}",
            ["Estimate", "Mean", "Lower", "Upper", "Monte Carlo error"],
            transposed(rows),
        )


def interval(context: Context, result: str, scenario: int) -> list[Formula]:
    """The lower and the upper limit."""
    block = context.book[f"interval/{context.scenarios[scenario]}"]
    return block.across(context.model.result_names.index(result))[2:4]


def picked(context: Context, scenario: int) -> Formula:
    return context.pick("total", [context.estimate(name, scenario) for name in context.model.headlines])


def _averted(context: Context, sheet: Sheet) -> None:
    sheet.heading(
        "DALYs averted",
        "The comparator's total less each scenario's, draw by draw: above 0, the scenario has less burden.",
    )
    context.show_later("title/averted", sheet)
    table = sheet.table("averted", "Scenario", context.scenarios)
    totals = context.book["summary/picked"].cells()
    rows, headers = [[context.pick("comparator", totals) - own] for own in totals], ["Estimate"]
    if context.model.drawn:
        headers += ["Mean", "Lower", "Upper", "Probability of fewer DALYs"]
        for index, row in enumerate(rows):
            draws = context.book["draws/averted"].column(index)
            row += [*_statistics(draws), count_where(draws > SLACK) / constant("draws")]
    averted = table.columns(
        "averted", headers, transposed(rows), "averted" if context.model.drawn else "amount"
    ).here()
    direction = CHOOSE(2 + (averted > SLACK) - (averted < -SLACK), WORDING.more, WORDING.same, WORDING.fewer)
    table.column(
        "averted/words", "Direction", direction & context.pick("comparator", table.labels.cells()), "aside"
    )


def _discount_rates(context: Context, sheet: Sheet) -> None:
    pairs = list(itertools.product(contents.main_totals(context.model), OTHER_DISCOUNT_RATES))
    sheet.heading(
        "Totals at other discount rates", "Point estimates, with age weighting as it is set on Parameters."
    )
    table = sheet.table("discount rates", "Total and rate", [f"{name} at {rate:.0%}" for name, rate in pairs])
    rows = [context.by_scenario(context.book[f"discounted/{rate:.0%}/{name}"]) for name, rate in pairs]
    table.columns("discount rates", context.scenarios, transposed(rows))


def per(context: Context, rate: str) -> Formula:
    return constant(f"per {list(context.model.settings.rates).index(rate) + 1}")


def _rates(context: Context, sheet: Sheet) -> None:
    model = context.model
    for name, rate in model.settings.rates.items():
        sheet.heading(f"DALYs {name}")
        table = sheet.table(f"people {name}", "Denominator", [model.nodes[rate.node].label])
        people = table.columns(
            f"rate/{name}/people",
            context.scenarios,
            context.by_scenario(context.block(Column("people", rate.node))),
        )
        limits = bool(model.drawn) and context.plans[DRAWS].has_certain_people(rate.node)
        table = _results_table(
            context, sheet, f"rate {name}", ("DALY, lower limit", "DALY, upper limit") if limits else ()
        )
        columns = []
        for s in range(len(context.scenarios)):
            dalys = context.book["results"].cells(s) + (interval(context, "DALY", s) if limits else [])
            columns.append([quotient(per(context, name) * own, people.cell(0, s)) for own in dalys])
        table.columns(f"rate/{name}/values", context.scenarios, columns)


def _breakdown(context: Context, sheet: Sheet, dimensions: tuple[str, ...]) -> None:
    model, scenarios, by = context.model, context.scenarios, " and ".join(dimensions)
    levels = list(
        itertools.product(*(range(1, len(model.strata.dimensions[name]) + 1) for name in dimensions))
    )

    def summed(column: Column, scenario: int | Formula | None) -> list[Formula]:
        block = context.block(column)
        return [
            context.summed(block, {SCENARIO: scenario, **dict(zip(dimensions, own, strict=True))})
            for own in levels
        ]

    def start(key: str, heading: str) -> SheetTable:
        sheet.heading(heading)
        return sheet.table(f"{key} by {by}", by.capitalize(), model.strata.combinations(dimensions))

    def by_scenario(column: Column) -> list[list[Formula]]:
        return [summed(column, number) for number in range(1, len(scenarios) + 1)]

    several, shown = len(scenarios) > 1, [*model.lines, "DALY"]
    dalys: Block | None = None
    if several:
        dalys = start("scenarios", f"DALYs by {by} and scenario").columns(
            f"by/{by}/scenarios", scenarios, by_scenario(Column("result", "DALY"))
        )
    sheet.breaks.append(sheet.row)
    context.show_later(f"title/lines by {by}", sheet)
    table = sheet.table(f"lines by {by}", by.capitalize(), model.strata.combinations(dimensions))
    lines = table.columns(
        f"by/{by}/lines",
        shown,
        [summed(Column("result", name), context.index("view/scenario")) for name in shown],
    )
    for name, rate in model.settings.rates.items():
        table = start(f"people {name}", f"{model.nodes[rate.node].label} by {by}")
        people = table.columns(f"by/{by}/people/{name}", scenarios, by_scenario(Column("people", rate.node)))
        tops = [dalys.cells(s) if dalys else lines.cells(len(shown) - 1) for s in range(len(scenarios))]
        rates = [
            [quotient(per(context, name) * own, n) for own, n in zip(top, people.cells(s), strict=True)]
            for s, top in enumerate(tops)
        ]
        start(f"rate {name}", f"DALYs {name}, by {by}").columns(f"by/{by}/rate/{name}", scenarios, rates)


def _symptoms(context: Context, sheet: Sheet) -> None:
    symptoms = contents.symptom_shares(context.model)
    if not symptoms:
        return
    workings = context.strata_tables["Workings"].table
    workings.band("Burden by symptom")
    rows = []
    for name, own in symptoms.items():
        burden = total(
            context.formula(Column("dalys", node.name)) * context.formula(part) for node, part in own
        )
        rows.append(context.by_scenario(workings.column(f"symptom/{name}", f"YLD: {name}", burden)))
    sheet.heading(
        "DALYs by symptom", "A set's burden is shared out in proportion to prevalence x weight x duration."
    )
    sheet.table("symptoms", "Symptom", list(symptoms)).columns(
        "symptoms", context.scenarios, transposed(rows)
    )


def _benchmarks(context: Context, sheet: Sheet) -> None:
    benchmarks = context.model.benchmarks
    if not benchmarks:
        return
    sheet.heading(
        "Among other causes", "The rank of the total that is chosen on Summary; 1 is the largest burden."
    )
    table = sheet.table("benchmarks", "Cause", [benchmark.cause for benchmark in benchmarks])
    scaled = [product(context.formula(part) for part in (b.dalys, b.scale) if part) for b in benchmarks]
    others = table.column("benchmarks", "DALYs", scaled)
    ours = context.book["summary/picked"].cells()
    ranks = [
        1 + count_where(others.column() > own + TOLERANCE * ABS(own)) for own in ours
    ]  # a tie is no loss
    table = sheet.table("rank", "This model", [f"Rank among {len(benchmarks) + 1}"])
    table.columns("benchmarks/rank", context.scenarios, ranks, "count")
