"""The rows of input that a sort has filled with other content. References do not follow a sort."""

from dalybook._updating.mapping.cell_map import CellMap
from dalybook._writer.book import HEADER_ROW
from dalycheck.inspection.dependencies import References
from dalylayout.input_sheets import sheet_order, structural_cells
from dalymodel.definition.tables import Table


def sorted_rows(cell_map: CellMap) -> dict[str, dict[int, tuple[str, str]]]:
    """Return, by sheet and row, what such a row held before the sort and what it holds now."""
    found = {}
    for name, table in cell_map.source.tables.items():
        built = cell_map.book.record.built.tables[name]
        by_identity = table.by_identity()
        now = {index: by_identity.get(built.identity(built.rows[index])) for index in sheet_order(built)}
        numbers = [row.number for row in now.values() if row and row.number and not row.origin]
        if numbers == sorted(numbers):
            continue
        holds = {row.number: table.describe(row) for row in table.rows if not row.origin}
        found[table.sheet] = {
            number: (built.describe(built.rows[index]), holds[number])
            for index, number in _rows_read(cell_map, built).items()
            if number in holds and (row := now[index]) and row.number != number
        }
    return found


def _rows_read(cell_map: CellMap, built: Table) -> dict[int, int]:
    """Return the row of the sheet at which our own formulas look for each row of a table."""
    book = cell_map.book
    rows = {index: number for number, index in enumerate(sheet_order(built), HEADER_ROW + 1)}
    # These formulas watch one row each. They follow a row that is cut and pasted, as the user's do.
    if watchers := cell_map.old.blocks.found.get("built/text"):
        formulas = watchers.formulas(book.package.cells(watchers.area.sheet))
        references = References(book.package.sheets, {})
        for (table, index, _), formula in zip(structural_cells(book.built), formulas, strict=False):
            if table == built.name and (area := next(references.areas(formula, ""), None)):
                rows[index] = area.top
    return rows
