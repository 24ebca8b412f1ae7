"""A copy of a workbook's own formulas with only its first draws, on which the probes are quick.

Each column of Runs is one formula filled down, so a few rows prove it for other inputs. The whole file is
still calculated and compared at today's inputs.
"""

from dataclasses import dataclass, replace
from functools import cache

from dalycheck.expected import Setup
from dalycheck.inspection.blocks import Blocks
from dalyxlsx.cells import Cells
from dalyxlsx.draft import Draft
from dalyxlsx.filling import rewritten
from dalyxlsx.references import Area, Token, moved, rewrite

DRAWS = 20


class _ReadsSomeDrawsError(Exception):
    """A formula reads neither its own draw nor all of them, so that it would mean something else."""


@dataclass
class ShortCopy:
    blocks: Blocks
    setup: Setup
    draft: Draft


def short_copy(blocks: Blocks, setup: Setup, draft: Draft) -> ShortCopy | None:
    """Return the copy, or None if it would prove too little or save too little."""
    labels = blocks.found.get("labels/Runs/runs")
    if labels is None or blocks.rewritten or labels.area.size <= 2 * DRAWS:
        return None
    draws, runs = labels.area, draft.sheets[labels.area.sheet]
    kept = draws._replace(bottom=draws.top + DRAWS - 1)
    # Two engines must not take much more memory than one.
    if 2 * _cell_count(runs) < sum(map(_cell_count, draft.sheets.values())):
        return None
    if any(len(set(map(column.get, draws.rows))) > 1 for column in runs.patterns.values()):
        return None
    sheets = draft.sheets | {draws.sheet: _without_rows(runs, range(kept.bottom + 1, draws.bottom + 1))}
    try:
        sheets = {name: _reading_fewer(name, cells, draws, kept) for name, cells in sheets.items()}
    except _ReadsSomeDrawsError:
        return None
    sheet, count = blocks.found["constant/draws"].spot(0)
    short = Draft(sheets, draft.names).changed({sheet: {count: float(DRAWS)}})
    return ShortCopy(blocks.cut_short(draws, DRAWS), setup.cut_short(DRAWS), short)


def _cell_count(cells: Cells) -> int:
    return sum(map(len, cells.values.values()))


def _without_rows(cells: Cells, rows: range) -> Cells:
    cut = set(rows)
    return Cells(
        {at: {row: column[row] for row in column.keys() - cut} for at, column in cells.values.items()},
        {at: {row: column[row] for row in column.keys() - cut} for at, column in cells.patterns.items()},
    )


def _reading_fewer(sheet: str, cells: Cells, draws: Area, kept: Area) -> Cells:
    """Return a sheet's cells with each range of all draws ending at the last that is kept."""

    def shorter(token: Token) -> str | None:
        if token.kind != "area":
            return None
        area = token.area(sheet)
        if area.sheet != draws.sheet or area.bottom < draws.top or area.top > draws.bottom:
            return None
        if area.rows != draws.rows:
            raise _ReadsSomeDrawsError
        return moved(token, area._replace(bottom=kept.bottom))

    name = draws.sheet.replace("'", "''")

    @cache
    def change(pattern: str) -> str:
        return rewrite(pattern, shorter) if sheet == draws.sheet or name in pattern else pattern

    return replace(cells, patterns={at: rewritten(column, change) for at, column in cells.patterns.items()})
