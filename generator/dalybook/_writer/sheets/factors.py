"""Factors and Sums: what is the same in every run, by stratum and then summed once for all runs."""

from dalybook._writer.context import Context, StrataTable
from dalybook._writer.layout import Block, Sheet
from dalymodel.expressions import ONE, OPERATORS, Call, Expression, show
from dalymodel.runplan import RunPlan
from dalymodel.settings import SCENARIO


def add(context: Context, plans: list[RunPlan]) -> None:
    strata = StrataTable(context, context.sheet("Factors"))
    groupings = [plan.variants.of(p.grouped) for plan in plans for p in plan.products if p.grouped]
    groupings += [limit.grouping for plan in plans for own in plan.limits for limit in own if limit.grouping]
    for number, grouping in enumerate(dict.fromkeys(g for g in groupings if g.count > 1), 1):
        strata.number(grouping, f"grouping {number}", grouping.group)
    for certain in dict.fromkeys(certain for plan in plans for certain in plan.certain_columns):
        strata.table.column(f"factor/{show(certain)}", in_words(certain), context.formula(certain))


def in_words(expression: Expression) -> str:
    if isinstance(expression, Call) and expression.function == "product":
        return " x ".join(show(part, OPERATORS["*"]) for part in expression.arguments if part != ONE) or "1"
    return show(expression)


def certain_totals(
    context: Context, kind: str, sheet: Sheet, steps: dict[Expression, Block]
) -> dict[object, Block]:
    """Totals by group stand below the columns that they multiply; single ones on Sums."""
    plan, scenarios = context.plans[kind], range(1, len(context.scenarios) + 1)
    sums: dict[object, tuple[str, Expression, Expression | None]] = {
        id(product): (product.label, product.certain, product.grouped) for product in plan.products
    }
    sums |= {part: (plan.title(part), certain, None) for part, certain in plan.certain_parts.items()}
    blocks, single = {}, context.sheet("Sums")
    if any(product.grouped for product in plan.products):
        sheet.heading("Certain parts by group", "Each stands under the step that it multiplies.")
        sheet.widths[1] = 34
    if any(grouped is None for _, _, grouped in sums.values()):
        single.heading(f"For {sheet.name}")
        beside = single.table(kind, "Scenario", context.scenarios)
    for number, (owner, (label, certain, grouped)) in enumerate(sums.items(), 1):
        key, column = f"{kind}/certain/{number}", context.book[f"factor/{show(certain)}"]
        if grouped is None:
            blocks[owner] = beside.column(key, f"Certain part of {label}", context.by_scenario(column))
            continue
        grouping = plan.variants.of(grouped)
        totals = [
            [context.summed(column, {SCENARIO: s, grouping: g}) for s in scenarios]
            for g in range(1, grouping.count + 1)
        ]
        blocks[owner] = sheet.formulas(key, (sheet.row, steps[grouped].area.left), totals, len(scenarios))
        for scenario in context.scenarios:
            sheet.line(f"{label}: {scenario}", "text")
    return blocks
