"""Whether the what-if data tables on Runs and One-way are still as Excel needs them.

No engine is given them. Their numbers are compared and replayed as stored runs are.
"""

from typing import NamedTuple

from dalycheck.findings import RESTORE, Finding, at_spot
from dalycheck.inspection.blocks import Blocks
from dalylayout.blocks import STORED_RUN, family
from dalyxlsx.cells import DataTable
from dalyxlsx.references import Spot, address, enclosing, range_text

_LIBREOFFICES = ("MULTIPLE.OPERATIONS(", "TABLE(")


class BrokenTable(NamedTuple):
    first: Spot
    kind: str  # of the finding
    how: str  # finishes "It was ..."
    effect: str

    @property
    def finding(self) -> Finding:
        return at_spot(
            "error", self.kind, self.first, "the data table", f"was {self.how}, so {self.effect}. {RESTORE}"
        )


def take_out_data_tables(blocks: Blocks) -> list[BrokenTable]:
    """Leave only the numbers of our data tables in the workbook's cells, and return the broken ones."""
    book, broken = blocks.book, []
    for kind in book.record.layout.stored_runs if book.built.settings.has_data_table else ():
        areas = [
            block.area for key, block in blocks.found.items() if family(key) == kind and key in STORED_RUN
        ]
        if areas and (picker := blocks.found.get(f"{kind}/picker")):
            area = enclosing(areas)
            cells, at = book.package.cells(area.sheet), (area.top, area.left)
            found = cells.data_tables.pop(at, None), cells.formula(*at) or ""
            table, formula = book.data_tables.setdefault((area.sheet, at), found)  # for the next inspection
            if table != DataTable(range_text(area), address(*picker.spot(0)[1])):
                broken.append(_broken((area.sheet, at), table, formula))
            for column in cells.patterns.keys() & area.columns:
                formulas = cells.patterns[column].items()
                cells.patterns[column] = {row: text for row, text in formulas if row not in area.rows}
    return broken


def _broken(first: Spot, table: DataTable | None, formula: str) -> BrokenTable:
    if table:
        return BrokenTable(first, "changed-formula", "changed", "it has another range or input cell")
    if formula.startswith(_LIBREOFFICES):
        return BrokenTable(first, "excel-compatibility", "saved by LibreOffice", "Excel cannot calculate it")
    return BrokenTable(first, "pasted-value", "replaced by values", "the runs will not follow the inputs")
