"""Labels and constants that are not as they were built."""

from collections.abc import Iterator
from typing import NamedTuple

from dalycheck.findings import RESTORE, Finding, Severity, at_spot, shown
from dalycheck.inspection.blocks import Blocks, LocatedBlock
from dalylayout.blocks import PICKER, kind_of
from dalymodel.definition.tables import close
from dalyxlsx.cells import Value
from dalyxlsx.references import Spot


class ChangedConstant(NamedTuple):
    spot: Spot
    built: str | float
    now: Value
    block: LocatedBlock

    @property
    def is_read_by_formulas(self) -> bool:
        return not isinstance(self.built, str) or kind_of(self.block.key).is_read

    def finding(self, misleads: bool) -> Finding:
        """Return an error if the cell is read, is now another's label, or `misleads`. Otherwise a warning."""
        if self.block.key in PICKER and self.now:
            text = f"is {shown(self.now)}, so the workbook does not show the base case. Type 0 there."
            return at_spot("error", "changed-constant", self.spot, "the run that is picked", text)
        is_error = misleads or self.is_read_by_formulas or self.now in (self.block.built.fixed or [])
        severity: Severity = "error" if is_error else "warning"
        text = (
            f"is {shown(self.now, self.built)} where it was built as {shown(self.built, self.now)}. {RESTORE}"
        )
        return at_spot(severity, "changed-constant", self.spot, self.block.built.name, text)


def changed_constants(blocks: Blocks) -> Iterator[ChangedConstant]:
    for block in blocks.found.values():
        cells = blocks.book.package.cells(block.area.sheet)
        positions = ((row, column) for column in block.columns for row in block.rows)
        for at, built in zip(positions, block.built.fixed or [], strict=False):
            now = cells.value(*at)
            if (now != built or isinstance(now, bool)) and not _is_as_good_as(now, built):
                value = built if isinstance(built, str) else float(built)
                yield ChangedConstant((block.area.sheet, at), value, now, block)


def _is_as_good_as(now: Value, built: str | float) -> bool:
    if isinstance(built, str):
        text = "" if now is None else now  # a row whose one key is empty was built as no text at all
        return isinstance(text, str) and text.strip() == built
    return isinstance(now, float) and close(now, built)
