"""The decision in each run: every strategy against the comparator, and the best at each threshold."""

from dalybook._writer.book import Block, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import AVERAGE, IF, MAX, Formula, count_where, formula
from dalybook._writer.functions import constant
from dalybook._writer.sheets.runs import copies
from dalybook._writer.sheets.runs.runs import in_run
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS, ONE_WAY
from dalymodel.definition.economics import QALY


def net_benefit(
    context: Context, effect: Formula | None, cost: Formula, threshold: Formula | None = None
) -> Formula:
    """Return the net benefit, by default at the model's threshold. Costs alone have no `effect`."""
    if effect is None:
        return -cost
    return (threshold or context.formula(context.economics.threshold)) * effect - cost


def rival(context: Context, options: list[Formula]) -> Formula:
    """Return the option of the strategy to look at or, if that is the comparator, of the first other."""
    shown, comparator = context.index("view/scenario"), context.index("view/comparator")
    assert shown and comparator
    first_other = IF(comparator.equals(1), options[1], options[0])
    return IF(shown.equals(comparator), first_other, context.pick("scenario", options))


def _against_comparator(context: Context, kind: str, table: SheetTable) -> tuple[Block, Block | None, Block]:
    """Add each strategy's incremental cost, effect and net benefit to a sheet of runs."""
    scenarios = range(len(context.scenarios))

    def columns(name: str, formulas: list[Formula]) -> Block:
        headers = [f"Incremental {name}: {scenario}" for scenario in context.scenarios]
        return table.columns(f"{kind}/incremental {name}", headers, formulas)

    totals = [context.book[f"{kind}/cost"].here(s) for s in scenarios]
    header = "The comparator's cost"
    comparator = table.column(f"{kind}/comparator cost", header, context.pick("comparator", totals)).here()
    cost, effect = columns("cost", [total - comparator for total in totals]), None
    if result := context.economics.effect:
        health = in_run(context, kind, result)
        header = f"The comparator's {result}"
        comparator = table.column(
            f"{kind}/comparator effect", header, context.pick("comparator", health)
        ).here()
        effect = columns("effect", [h - comparator if result == QALY else comparator - h for h in health])
    benefits = [net_benefit(context, effect.here(s) if effect else None, cost.here(s)) for s in scenarios]
    return cost, effect, columns("net benefit", benefits)


def add_one_way(context: Context, table: SheetTable) -> None:
    _, _, benefit = _against_comparator(context, ONE_WAY, table)
    benefits = [benefit.here(s) for s in range(len(context.scenarios))]
    table.column(
        f"{ONE_WAY}/benefit", "Incremental net benefit of the strategy to look at", rival(context, benefits)
    )


def add_draws(context: Context, table: SheetTable) -> None:
    """Add the columns on Runs, and from them the acceptability and the EVPI at each threshold."""
    sheet, scenarios = context.sheet("Chart data"), range(len(context.scenarios))
    cost, effect, _ = _against_comparator(context, DRAWS, table)
    # Each strategy counts as a trifle dearer than the one before it, so that the first wins a tie.
    tie = context.book["decision/ties"].cell(2)
    tie_broken = table.columns(
        f"{DRAWS}/tie-broken cost",
        [f"Incremental cost, to break ties: {scenario}" for scenario in context.scenarios],
        [cost.here(s) + s * tie if s else cost.here(s) for s in scenarios],
    )

    sheet.heading("Means of the draws, against the comparator")
    means = sheet.table("decision means", "Strategy", context.scenarios)
    mean_costs = [AVERAGE(tie_broken.column(s)) for s in scenarios]
    mean_cost = means.column("decision/mean cost", "Cost, to break ties", mean_costs)
    mean_effect = None
    if effect:
        mean_effect = means.column(
            "decision/mean effect", "Effect", [AVERAGE(effect.column(s)) for s in scenarios]
        )

    sheet.heading("Acceptability and the value of perfect information, at each threshold")
    multiples = contents.threshold_multiples(context.model)
    grid = sheet.table("thresholds", "Times the threshold", multiples)
    threshold = context.formula(context.economics.threshold) * grid.labels.here()
    thresholds = grid.column("curves/threshold", "Threshold", threshold)

    def highest(cells: list[tuple[Formula | None, Formula]], at: Formula) -> Formula:
        return MAX(*(net_benefit(context, gain, extra_cost, at) for gain, extra_cost in cells))

    in_draw = [(effect.here(s) if effect else None, tie_broken.here(s)) for s in scenarios]
    headers = [f"Highest net benefit at {multiple:g} times the threshold" for multiple in multiples]
    nearby = copies.below_the_draws(context, grid, thresholds)
    best = table.columns(f"{DRAWS}/best", headers, [highest(in_draw, at) for at in nearby.cells()])

    def probability(strategy: int, row: int) -> Formula:
        gain = effect.column(strategy) if effect else None
        benefit = net_benefit(context, gain, tie_broken.column(strategy), thresholds.here())
        is_best = benefit >= best.column(row) - constant("tie margin") * tie
        return count_where(is_best, best.column(row).differs("")) / constant(
            "draws"
        )  # a blank row is no draw

    rows = range(len(multiples))
    curves = [[probability(strategy, row) for row in rows] for strategy in scenarios]
    grid.columns("curves/acceptability", context.scenarios, curves, "percent")
    informed = [AVERAGE(best.column(row)) for row in rows]
    with_information = grid.column(
        "curves/informed", "Mean of each draw's highest net benefit", informed
    ).here()
    on_average = [(mean_effect.cell(s) if mean_effect else None, mean_cost.cell(s)) for s in scenarios]
    without = grid.column(
        "curves/uninformed", "Highest mean net benefit", highest(on_average, thresholds.here())
    ).here()
    grid.column(
        "curves/evpi", "EVPI", IF(with_information - without > tie, with_information - without, formula(0))
    )
