"""A copy of a workbook's own formulas with few draws and few strata, on which the probes are quick.

A column that is one formula filled down is proved for other inputs by a few of its rows. The whole file is
still calculated and compared at today's inputs.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

import numpy as np

from dalycheck.expected import Setup
from dalycheck.inspection.blocks import Blocks, values_of
from dalycheck.probing.routine import SEED
from dalycheck.reference.functions import Flags
from dalylayout import contents
from dalylayout.plans.stored_runs import summed_blocks
from dalymodel.definition.measures import standardised_over
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO
from dalyxlsx.cells import Cells, Value
from dalyxlsx.draft import Draft
from dalyxlsx.filling import rewritten
from dalyxlsx.references import Area, Position, Token, moved, rewrite

Item = TypeVar("Item")
DRAWS = 20
STRATA = 20  # at random, and then as many as it takes to have every level


class _ReadsSomeDrawsError(Exception):
    """A formula reads neither its own draw nor all of them, so that it would mean something else."""


@dataclass
class ShortCopy:
    blocks: Blocks
    setup: Setup
    draft: Draft


def short_copy(blocks: Blocks, setup: Setup, draft: Draft) -> ShortCopy | None:
    """Return the copy, or None if it would prove too little or save too little."""
    if blocks.rewritten:
        return None
    kept: dict[str, list[int]] = {}  # rows, by the key of a block that is cut
    runs = blocks.found.get("labels/Runs/runs")
    if runs and runs.size > 2 * DRAWS:
        setup = setup.with_first_draws(DRAWS)
        for key, block in blocks.found.items():
            if (block.area.sheet, block.area.rows) == (runs.area.sheet, runs.area.rows):
                kept[key] = list(block.rows[:DRAWS])
    if setup.model.strata.count > 4 * STRATA:
        setup = setup.with_people_only_in(has_people := _some_strata(setup.model))
        for key, block in blocks.found.items():
            if setup.is_cut(key):  # in the other strata it is 0, as an empty cell is
                kept[key] = np.array(block.rows)[has_people].tolist()
    short = blocks.cut_short(kept)
    if 2 * _size(short) > _size(blocks) or not all(_is_filled_down(blocks, key, draft) for key in kept):
        return None
    draft = _with_only(draft, blocks, kept)
    if runs and runs.key in kept:
        try:
            draft = _reading_first_draws(draft, runs.area)
        except _ReadsSomeDrawsError:
            return None
        sheet, count = blocks.found["constant/draws"].spot(0)
        draft = draft.changed({sheet: {count: float(DRAWS)}})
        draft = _with_shorter_sums(draft, short)
    return ShortCopy(short, setup, draft)


def _some_strata(model: Model) -> Flags:
    """Pick strata so that every level, and every band of a standardised rate, has one in each scenario."""
    order = np.random.default_rng(SEED).permutation(model.strata.count)
    bands = [standardised_over(model, rate) for rate, by in contents.standardisations(model) if not by]
    is_picked = np.zeros(model.strata.count, bool)
    is_picked[order[:STRATA]] = True
    for dimensions in [*((name,) for name in model.strata.summed), *bands]:
        _, firsts = np.unique(model.strata.level(SCENARIO, *dimensions)[order], return_index=True)
        is_picked[order[firsts]] = True
    return is_picked


def _size(blocks: Blocks) -> int:
    return sum(block.size for block in blocks.found.values() if block.built.kind in ("formulas", "stored"))


def _is_filled_down(blocks: Blocks, key: str, draft: Draft) -> bool:
    block = blocks.found[key]
    patterns = draft.sheets[block.area.sheet].patterns
    return all(len(set(map(patterns.get(column, {}).get, block.rows))) == 1 for column in block.columns)


def _with_only(draft: Draft, blocks: Blocks, kept: dict[str, list[int]]) -> Draft:
    sheets = {name: Cells(dict(cells.values), dict(cells.patterns)) for name, cells in draft.sheets.items()}
    for key, rows in kept.items():
        block = blocks.found[key]
        cells, cut = sheets[block.area.sheet], set(block.rows).difference(rows)
        for at in block.columns:
            cells.values[at] = _without(cells.values.get(at, {}), cut)
            cells.patterns[at] = _without(cells.patterns.get(at, {}), cut)
    return Draft(sheets, draft.names)


def _with_shorter_sums(draft: Draft, short: Blocks) -> Draft:
    """Return the draft with the sums of the stored draws that are kept, so that none seems changed."""
    block = short.found.get("replay/sums")
    if block is None:
        return draft
    summed = summed_blocks(short.found, short.book.record.layout.stored_runs)
    sum_column, count_column = block.columns
    sums: dict[Position, Value] = {}
    for key, row in zip(summed, block.rows, strict=True):
        values = values_of(short.found[key], short.book.package.values)
        sums[row, sum_column] = sum(value for value in values if isinstance(value, float))
        sums[row, count_column] = float(len(values))
    return draft.changed({block.area.sheet: sums})


def _without(column: dict[int, Item], rows: Collection[int]) -> dict[int, Item]:
    return {row: column[row] for row in column.keys() - rows}


def _reading_first_draws(draft: Draft, draws: Area) -> Draft:
    """Return the draft with each range of all draws ending at the last that is kept."""
    name = draws.sheet.replace("'", "''")

    def on(sheet: str, cells: Cells) -> Cells:
        def shorter(token: Token) -> str | None:
            if token.kind != "area":
                return None
            area = token.area(sheet)
            if area.sheet != draws.sheet or area.bottom < draws.top or area.top > draws.bottom:
                return None
            if area.rows != draws.rows:
                raise _ReadsSomeDrawsError
            return moved(token, area._replace(bottom=draws.top + DRAWS - 1))

        @cache
        def change(pattern: str) -> str:
            return rewrite(pattern, shorter) if sheet == draws.sheet or name in pattern else pattern

        return replace(cells, patterns={at: rewritten(rows, change) for at, rows in cells.patterns.items()})

    return replace(draft, sheets={sheet: on(sheet, cells) for sheet, cells in draft.sheets.items()})
