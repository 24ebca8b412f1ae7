"""A workbook's layout: what may differ between two versions' workbooks of one and the same model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dalylayout.blocks import kind_of
from dalylayout.wording import WORDING, Wording
from dalymodel.definition.checks import TOLERANCE, checks
from dalymodel.definition.doubts import Doubts
from dalymodel.definition.model import Model

LAYOUT_VERSION = 3
# Sheets that are no longer built, each with the sheet that holds its tables now.
MERGED_SHEETS = {"Lookups": "Scalars", "Sums": "Scalars"}


class Stretch(NamedTuple):
    """Some cells down one column of a block, counted from 0."""

    column: int
    start: int
    stop: int


@dataclass(frozen=True)
class Layout:
    version: int
    wording: Wording
    checks: dict[str, str]  # the title of each row of Checks by its key, in their order
    stored_runs: list[str]  # the sheets of runs that hold values, not formulas
    doubts: Doubts | None  # what the build found in the inputs, if it looked
    watched_sheets: list[str]  # those with formulas besides a verdict, which Checks counts
    guarded: dict[str, list[Stretch]]  # the cells that say when stored runs are out of date, by block
    tolerance: float = TOLERANCE  # for rounding at a bound, and between the times of a curve

    @property
    def is_current(self) -> bool:
        return self.version == LAYOUT_VERSION

    @property
    def has_replay(self) -> bool:
        """Whether it has stored runs that its own formulas can calculate, one at a time."""
        return bool(self.stored_runs) and self.version >= 3

    def has(self, key: str) -> bool:
        """Whether a workbook of this layout has a block, provided that its model calls for it."""
        return kind_of(key).is_in_layout(self.version)

    def has_todays_formula(self, key: str) -> bool:
        """Whether a block's formulas can be held, to the letter, to those that are built today."""
        kind = kind_of(key)
        if self.stored_runs and not self.has_replay:  # so many formulas now read Replay
            return False
        return kind.rewritten_in <= self.version and not kind.stretches


def current_layout(
    model: Model,
    stored_runs: Sequence[str],
    doubts: Doubts | None,
    watched_sheets: list[str],
    guarded: dict[str, list[Stretch]],
) -> Layout:
    """Return the layout in which a model's workbook is built today."""
    titles = {check.key: check.title for check in checks(model, bool(stored_runs), doubts)}
    return Layout(LAYOUT_VERSION, WORDING, titles, list(stored_runs), doubts, watched_sheets, guarded)
