"""Diagram: the tree drawn in cells, with live people and DALYs."""

import textwrap

from dalybook._writer.context import Context
from dalybook._writer.layout import Sheet
from dalymodel.expressions import Column
from dalymodel.model import Node
from dalymodel.settings import SCENARIO

_BOX_WIDTH = 27
_BOX_ROWS = 4  # how it branches off, its label, its people, its DALYs
_CAPTION_POINTS = 20  # so that it stands nearer its own box than the one above


def add_drop_down(context: Context) -> None:
    sheet, model = context.sheet("Diagram"), context.model
    if "diagram" in model.views:
        sheet.write(sheet.row, 1, "Scenario shown:", "text")
        level = model.views["diagram"][model.inputs.views["diagram"]]
        sheet.constants("view/diagram", (sheet.row + 1, 1), [[level]], "input drop-down", "input")
        sheet.row += 2


def add(context: Context) -> None:
    sheet = context.sheet("Diagram")
    for root in context.model.nodes.values():
        if root.parent is None:
            sheet.row = _draw(context, sheet, root, sheet.row + 1, 1) - 1


def _draw(context: Context, sheet: Sheet, node: Node, row: int, column: int) -> int:
    """Draws a node with its children to its right, and gives the first row below them."""
    kind = "fatal" if node.outcome == "yll" else "outcome" if node.outcome else "state"
    sheet.widths[column] = _BOX_WIDTH
    sheet.write(row - 1, column, _branch(context, node), "caption")
    sheet.heights[row - 1] = _CAPTION_POINTS
    sheet.write(row, column, node.label, f"box {kind} top")
    sheet.heights[row] = max(sheet.heights.get(row, 0), 14 * len(textwrap.wrap(node.label, _BOX_WIDTH)) + 2)
    where = {SCENARIO: context.index("view/diagram")}
    parts = ["people", "dalys"] if node.outcome else ["people"]
    figures = [context.summed(context.block(Column(part, node.name)), dict(where.items())) for part in parts]
    sheet.formulas(f"diagram/{node.name}", (row + 1, column), [figures], len(figures), f"box {kind}")
    children = [child for child in context.model.nodes.values() if child.parent == node.name]
    if not children:
        sheet.breaks.append(row + _BOX_ROWS - 1)
        return row + _BOX_ROWS
    sheet.widths |= {column + 1: 1.5, column + 2: 1.5}
    sheet.write(row, column + 1, None, "twig")
    tops = [row]
    for child in children:
        tops.append(_draw(context, sheet, child, tops[-1], column + 3))
    for line in range(row, tops[-2] + 1):
        sheet.write(line, column + 2, None, " ".join(["stem"] * (line > row) + ["twig"] * (line in tops)))
    return tops[-1]


def _branch(context: Context, node: Node) -> str | None:
    if node.parent is None:
        return None
    memo = ", memo" if node.line in context.model.memo else ""
    return (f"by {node.split}" if node.split else "may overlap") + memo
