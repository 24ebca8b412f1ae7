"""State diagram: the states as boxes down a diagonal, with a line for each move.

A move leaves its box sideways, turns above or below the box that it leads to, and ends in an arrow. So the
turns stand where a transition matrix has its numbers. Each box is three columns wide, and the middle one is
as thin as a line.
"""

import textwrap

from dalybook._writer.book import Sheet
from dalybook._writer.context import Context
from dalymodel.definition.cohort import GIVES, Cohort, HealthState

_ROWS, _COLUMNS = 4, 3  # of each state: a row for an arrow on either side of the box's two
_HALF_WIDTHS = 14, 22  # the least and the most
_LINE_WIDTH = 0.15


def add(context: Context, cohort: Cohort) -> None:
    sheet = context.sheet("State diagram")
    top = sheet.row
    longest = max(len(state.label) for state in cohort.states.values())
    half = min(max(_HALF_WIDTHS[0], longest // 2 + 2), _HALF_WIDTHS[1])
    # The upper row of each box, and its middle column.
    boxes = {name: (top + _ROWS * n + 1, _COLUMNS * n + 2) for n, name in enumerate(cohort.states)}
    for name, (row, column) in boxes.items():
        sheet.widths |= {column - 1: half, column: _LINE_WIDTH, column + 1: half}
        sheet.heights |= {row - 1: 12, row: 24, row + 1: 24, row + 2: 12}
        _draw_box(sheet, cohort, cohort.states[name], (row, column), 2 * half)
    pairs = dict.fromkeys((move.source, move.target) for move in cohort.moves if not move.is_stay)
    for source, target in pairs:
        _draw_across(sheet, boxes[source], boxes[target])
    for source, target in pairs:  # over the others, where they cross
        words = textwrap.shorten(f"to {cohort.states[target].label}", 2 * half, placeholder="…")
        _draw_turn(sheet, boxes[source], boxes[target], words)
    sheet.row = top + _ROWS * len(boxes)


def _draw_box(sheet: Sheet, cohort: Cohort, state: HealthState, at: tuple[int, int], width: int) -> None:
    row, column = at
    gives = list(dict.fromkeys(GIVES[reward.kind] for reward in cohort.rewards if reward.state == state.name))
    fill = "outcome" if gives else "state"
    remarks = ["enter here"] if any(entry.state == state.name for entry in cohort.entries) else []
    remarks += [", ".join(gives)] if gives else []
    remarks += [f"tunnel of {state.tunnel}"] if state.tunnel > 1 else []
    label = textwrap.shorten(state.label, width, placeholder="…")
    sheet.constants(f"state box/{state.name}", at, [[label]], f"{fill} top centred")
    sheet.write(row + 1, column, "; ".join(remarks) or None, f"{fill} bottom caption centred")
    for side, edge in ((column - 1, "stem"), (column + 1, "edge")):
        sheet.write(row, side, None, f"{fill} top {edge}")
        sheet.write(row + 1, side, None, f"{fill} bottom {edge}")


def _draw_across(sheet: Sheet, source: tuple[int, int], target: tuple[int, int]) -> None:
    (row, start), (_, end) = source, target
    for column in range(start + 2, end) if end > start else range(end + 1, start - 1):
        sheet.write(row, column, None, "twig")


def _draw_turn(sheet: Sheet, source: tuple[int, int], target: tuple[int, int], words: str) -> None:
    (start, _), (end, column) = source, target
    is_down = end > start
    sheet.write(
        start,
        column + (-1 if is_down else 1),
        words,
        f"twig caption wrapped {'right' if is_down else 'left'}",
    )
    for row in range(start + 1, end - 1) if is_down else range(end + 3, start + 1):
        sheet.write(row, column, None, "line")
    sheet.write(end - 1 if is_down else end + 2, column, "▼" if is_down else "▲", "note centred")
