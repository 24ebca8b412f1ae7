"""A workbook's layout: what may differ between two versions' workbooks of one and the same model."""

from collections.abc import Sequence
from dataclasses import dataclass

from dalylayout.wording import WORDING, Wording
from dalymodel.definition.checks import checks
from dalymodel.definition.doubts import Doubts
from dalymodel.definition.model import Model

LAYOUT_VERSION = 2
# Blocks that are no longer built, each with the block that took its place and its defined name.
SUCCESSORS = {
    "built/filled": "built/rows",
    # These gave a share of the variance to parameters that have no effect.
    **{f"variance/{part}": f"influence/{part}" for part in ("shares", "key", "rank", "names", "sorted")},
}
# Sheets that are no longer built, each with the sheet that holds its tables now.
MERGED_SHEETS = {"Lookups": "Scalars", "Sums": "Scalars"}


@dataclass(frozen=True)
class Layout:
    version: int
    wording: Wording
    checks: dict[str, str]  # the title of each row of Checks by its key, in their order
    stored_runs: list[str]  # the sheets of runs that hold values, not formulas
    other_formulas: frozenset[str] = frozenset()  # the blocks that today's layout calculates in another way
    retired: frozenset[str] = frozenset()  # the blocks that it has in place of their successors
    doubts: Doubts | None = None  # what the build found in the inputs; layout 1 did not record it

    @property
    def is_current(self) -> bool:
        return self.version == LAYOUT_VERSION


def released_key(key: str) -> str:
    """Return the key that a block takes its defined name from: that of the block it replaces, if any."""
    return next((retired for retired, successor in SUCCESSORS.items() if successor == key), key)


def current_layout(model: Model, stored_runs: Sequence[str] = (), doubts: Doubts | None = None) -> Layout:
    """Return the layout in which a model's workbook is built today."""
    titles = {check.key: check.title for check in checks(model, bool(stored_runs), doubts)}
    return Layout(LAYOUT_VERSION, WORDING, titles, list(stored_runs), doubts=doubts)
