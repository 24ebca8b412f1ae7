"""Whether the what-if data tables on Runs and One-way are still as Excel needs them.

No engine is given them. Their numbers are compared and replayed as stored runs are.
"""

from collections.abc import Iterator

from dalycheck.findings import RESTORE, Finding, at_spot
from dalycheck.inspection.blocks import Blocks
from dalylayout.blocks import STORED_RUN
from dalyxlsx.cells import Cells, DataTable
from dalyxlsx.references import Area, address, range_text

_LIBREOFFICES = ("MULTIPLE.OPERATIONS(", "TABLE(")


def take_out_data_tables(blocks: Blocks) -> list[Finding]:
    """Leave only the numbers of our data tables in the workbook's cells, and return what was wrong."""
    findings: list[Finding] = []
    if blocks.book.built.settings.has_data_table:
        for kind in blocks.book.record.layout.stored_runs:
            areas = [b.area for key, b in blocks.found.items() if key in STORED_RUN and key.startswith(kind)]
            pickers = filter(None, map(blocks.found.get, (f"{kind}/picker", f"{kind}/column picker")))
            if areas and (inputs := [address(*picker.spot(0)[1]) for picker in pickers]):
                sheets, tops, lefts, bottoms, rights = zip(*areas, strict=True)
                table = Area(sheets[0], min(tops), min(lefts), max(bottoms), max(rights))
                cells = blocks.book.package.cells(table.sheet)
                findings += _problems(cells, table, DataTable(range_text(table), *inputs))
                _take_out(cells, table)
    return findings


def _problems(cells: Cells, table: Area, built: DataTable) -> Iterator[Finding]:
    first = table.top, table.left
    found = cells.data_tables.get(first)
    if found == built:
        return
    kind = "changed-formula"
    if found:
        text = f"should cover {built.cells} with the column input cell {built.column_input}, but was changed"
    elif (cells.formula(*first) or "").startswith(_LIBREOFFICES):
        kind, text = "excel-compatibility", "was saved by LibreOffice, in a form that Excel cannot calculate"
    else:
        kind, text = "pasted-value", "was replaced by values, so the runs will not change when the inputs do"
    yield at_spot("error", kind, (table.sheet, first), "the data table", f"{text}. {RESTORE}")


def _take_out(cells: Cells, table: Area) -> None:
    cells.data_tables.pop((table.top, table.left), None)
    for column in cells.patterns.keys() & table.columns:
        cells.patterns[column] = {
            row: pattern for row, pattern in cells.patterns[column].items() if row not in table.rows
        }
