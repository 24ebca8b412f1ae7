"""Factors, and its sums on Scalars: the part of each result that has no uncertainty.

Factors holds it by stratum. It is summed once, and each run multiplies those sums by its sampled values.
"""

from typing import NamedTuple

from dalybook._writer.book import Block, Sheet
from dalybook._writer.context import Context, StrataTable
from dalybook._writer.formula import Formula
from dalybook._writer.sheets.runs import copies
from dalylayout.plans.run_plan import DRAWS, RunPlan
from dalymodel.definition.expressions import ONE, OPERATORS, Call, Expression, show
from dalymodel.definition.settings import SCENARIO
from dalymodel.resolve.strata_groups import Grouping


class _CertainPart(NamedTuple):
    label: str
    certain: Expression
    grouped: Expression | None  # the uncertain step that it multiplies, if that varies by stratum


def add(context: Context, plans: list[RunPlan]) -> None:
    strata = StrataTable(context, context.sheet("Factors"))
    for number, grouping in enumerate(_groupings(plans), 1):
        strata.number(grouping, f"grouping {number}", grouping.group)
    for certain in dict.fromkeys(certain for plan in plans for certain in plan.certain_columns):
        column_of(context, certain)


def column_of(context: Context, certain: Expression) -> Block:
    """Return the column of Factors that holds a certain expression, which is added if there is none."""
    key = f"factor/{show(certain)}"
    if key not in context.book.blocks:
        context.strata_tables["Factors"].table.column(key, in_words(certain), context.formula(certain))
    return context.book[key]


def _groupings(plans: list[RunPlan]) -> list[Grouping]:
    """Return each way in which the runs divide the strata into several groups, once."""
    groupings = []
    for plan in plans:
        groupings += [plan.strata_groups.of(product.grouped) for product in plan.products if product.grouped]
    for plan in plans:
        for limits in plan.limits:
            groupings += [limit.grouping for limit in limits if limit.grouping]
    return [grouping for grouping in dict.fromkeys(groupings) if grouping.count > 1]


def in_words(expression: Expression) -> str:
    """Return an expression as a header, such as "cases x weight"."""
    if isinstance(expression, Call) and expression.function == "product":
        factors = [show(part, OPERATORS["*"]) for part in expression.arguments if part != ONE]
        return " x ".join(factors) or "1"
    return show(expression)


def certain_totals(
    context: Context, kind: str, sheet: Sheet, steps: dict[Expression, Block]
) -> dict[object, Block]:
    """Sum each certain part by scenario, and return the blocks, keyed as in `_certain_parts`.

    A part that multiplies a step by group is summed by group too, on `sheet` below that step's columns.
    The others go on Scalars, and Runs gets a copy.
    """
    plan = context.plans[kind]
    parts = _certain_parts(plan)
    if any(part.grouped for part in parts.values()):
        sheet.heading(
            "Certain parts by group",
            "Each is a sum of a column of Factors, and stands under the step that it multiplies.",
        )
        sheet.widths[1] = 34
    if any(part.grouped is None for part in parts.values()):
        sums_sheet = context.sheet("Scalars")
        sums_sheet.heading(f"Factors summed over the strata, for {sheet.name}")
        sums_table = sums_sheet.table(kind, "Scenario", context.scenarios, released_on="Sums")

    blocks = {}
    for number, (owner, part) in enumerate(parts.items(), 1):
        key = f"{kind}/certain/{number}"
        factor = column_of(context, part.certain)
        if part.grouped is None:
            header = f"Certain part of {part.label}"
            blocks[owner] = sums_table.column(key, header, context.by_scenario(factor))
        else:
            totals = _totals_by_group(context, factor, plan.strata_groups.of(part.grouped))
            below_step = (sheet.row, steps[part.grouped].area.left)
            blocks[owner] = sheet.formulas(key, below_step, totals, rows=len(context.scenarios))
            for label in context.titled(part.label):
                sheet.line(label, "text")
    for owner, part in parts.items():
        if kind == DRAWS and part.grouped is None:
            blocks[owner] = copies.below_the_draws(context, sums_table, blocks[owner])
    return blocks


def _certain_parts(plan: RunPlan) -> dict[object, _CertainPart]:
    """Return each product's certain part under the product's id(), and each certain sum under its rewards."""
    parts: dict[object, _CertainPart] = {}
    for product in plan.products:
        parts[id(product)] = _CertainPart(product.label, product.certain, product.grouped)
    for rewards, certain in plan.certain_parts.items():
        parts[rewards] = _CertainPart(plan.title(rewards), certain, grouped=None)
    return parts


def _totals_by_group(context: Context, factor: Block, grouping: Grouping) -> list[list[Formula]]:
    """Return a column for each group, with a row for each scenario."""
    scenarios = range(1, len(context.scenarios) + 1)
    return [
        [context.summed(factor, {SCENARIO: scenario, grouping: group}) for scenario in scenarios]
        for group in range(1, grouping.count + 1)
    ]
