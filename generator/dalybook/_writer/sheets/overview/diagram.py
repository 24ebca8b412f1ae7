"""Diagram: the tree drawn in cells, with live people and DALYs."""

import textwrap

from dalybook._writer.book import Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import Formula, total
from dalybook._writer.sheets.economics.costs import in_perspective
from dalybook._writer.sheets.overview import summary
from dalymodel.definition.expressions import Column
from dalymodel.definition.model import Node
from dalymodel.definition.settings import SCENARIO

_KEY = "Branches with the same 'by ...' are mutually exclusive. One that 'may overlap' can occur with others."
_BOX_WIDTH = 27
_BOX_ROWS = 4  # how it branches off, its label, its people, its DALYs or QALYs. Costs take one more
_CAPTION_POINTS = 20  # so that a caption stands nearer its own box than the one above
_CONNECTOR_WIDTH = 1.5  # of each of the two columns between a box and its children


def add_drop_down(context: Context) -> None:
    if "diagram" not in context.model.views:
        return
    sheet = context.sheet("Diagram")
    sheet.line("Scenario shown:", "text")
    summary.add_drop_down(context, sheet, "view/diagram", sheet.reserve())


def add(context: Context) -> None:
    sheet = context.sheet("Diagram")
    context.reserved["diagram status"] = sheet, (3, 1)
    sheet.write(2, 1, _KEY, "note")
    for root in _children(context, None):
        next_box_row = _draw_subtree(context, sheet, root, row=sheet.row + 1, column=1)
        sheet.row = next_box_row - 1  # where that box's caption would go


def _children(context: Context, parent: str | None) -> list[Node]:
    return [node for node in context.model.nodes.values() if node.parent == parent]


def _draw_subtree(context: Context, sheet: Sheet, node: Node, row: int, column: int) -> int:
    """Draw a node with its descendants to its right, and return the row for the next box below them."""
    _draw_box(context, sheet, node, row, column)
    children = _children(context, node.name)
    if not children:
        next_box_row = row + _BOX_ROWS + any(payoff.is_cost for payoff in context.model.payoffs)
        next_box_row += bool(context.model.cohort)  # which may give both DALYs and QALYs
        sheet.breaks.append(next_box_row - 1)
        return next_box_row

    sheet.write(row, column + 1, None, "twig")
    sheet.widths[column + 1] = _CONNECTOR_WIDTH
    sheet.widths[column + 2] = _CONNECTOR_WIDTH
    child_rows = []
    next_box_row = row
    for child in children:
        child_rows.append(next_box_row)
        next_box_row = _draw_subtree(context, sheet, child, next_box_row, column + 3)
    _draw_stem(sheet, child_rows, column + 2)
    return next_box_row


def _draw_box(context: Context, sheet: Sheet, node: Node, row: int, column: int) -> None:
    """Draw a node's label in `row`, with its caption above and its numbers below."""
    style = _box_style(node)
    sheet.widths[column] = _BOX_WIDTH
    sheet.write(row - 1, column, _caption(context, node), "caption")
    sheet.heights[row - 1] = _CAPTION_POINTS

    label = f"{node.label} (enters the cohort)" if node.enters else node.label
    sheet.write(row, column, label, f"{style} top")
    label_lines = len(textwrap.wrap(label, _BOX_WIDTH))
    sheet.heights[row] = max(sheet.heights.get(row, 0), 14 * label_lines + 2)

    numbers = _numbers(context, node)
    block = sheet.formulas(
        f"diagram/{node.name}", (row + 1, column), [list(numbers.values())], len(numbers), style
    )
    block.units = list(numbers)


def _numbers(context: Context, node: Node) -> dict[str, Formula]:
    """Return what a node's box shows, by its unit."""
    numbers = {"people": _in_shown_scenario(context, Column("people", node.name))}
    costs, health = [], dict[str, list[Formula]]()
    for column, reward in context.model.rewards.items():
        if reward.node == node.name:
            amount = _in_shown_scenario(context, column)
            if reward.is_cost:
                costs.append((reward.line, amount))
            else:
                health.setdefault("DALYs" if reward.is_outcome else "QALYs", []).append(amount)
    numbers |= {unit: total(amounts) for unit, amounts in health.items()}
    if costs:
        numbers["in costs"] = in_perspective(context, costs)
    return numbers


def _draw_stem(sheet: Sheet, child_rows: list[int], column: int) -> None:
    """Draw a line from the first child down to the last, with a twig to each."""
    first, last = child_rows[0], child_rows[-1]
    sheet.write(first, column, None, "twig")
    for row in range(first + 1, last + 1):
        sheet.write(row, column, None, "stem twig" if row in child_rows else "stem")


def _in_shown_scenario(context: Context, column: Column) -> Formula:
    return context.summed(context.block(column), {SCENARIO: context.index("view/diagram")})


def _box_style(node: Node) -> str:
    if not node.outcome:
        return "box outcome" if node.enters else "box state"
    return "box fatal" if node.outcome.kind == "yll" else "box outcome"


def _caption(context: Context, node: Node) -> str | None:
    """Return how a node branches off its parent, or None for a root."""
    if node.parent is None:
        return f"only in {node.scenario}" if node.scenario else None
    caption = f"by {node.split}" if node.split else "may overlap"
    if node.scenario:
        caption = f"{caption}; only in {node.scenario}" if node.split else f"only in {node.scenario}"
    if node.outcome and node.outcome.line in context.model.memo:
        caption += ", memo"
    return caption
