"""Where a model's inputs stand in a workbook, and what is typed there."""

from dalycheck.expected import Typed
from dalycheck.findings import Spot
from dalymodel.definition.model import Cell, Model
from dalymodel.reading.grid import as_text
from dalymodel.workbook.input_sheets import counted_columns, filled_cells, structural_cells
from dalymodel.workbook.reader import Workbook
from dalymodel.xlsx.references import column_number


def spot_of(model: Model, cell: Cell) -> Spot | None:
    """Return where an input stands in the workbook, or None if the user has deleted its column."""
    table = model.source.tables[cell.table]
    row = table.rows[cell.row].number
    letters = table.letters.get(cell.column)
    if not row or not letters:
        return None
    return table.sheet, (row, column_number(letters))


def as_typed(book: Workbook, model: Model) -> Typed:
    """Return what the workbook's own checks see on the input sheets: the exact texts, and extra cells."""
    typed = Typed()
    for name, index, columns in structural_cells(model):
        table = model.source.tables[name]
        cells = book.package.cells(table.sheet)
        row = table.rows[index]
        for column in columns:
            value = cells.value(row.number or 0, column_number(table.letters.get(column, "")))
            text = value if isinstance(value, str) else as_text(value)
            if text != row[column]:
                typed.texts[Cell(name, index, column)] = text
    for name, table in model.source.tables.items():
        if area := book.areas.get(f"table/{name}"):
            cells = book.package.cells(table.sheet)
            counted = {column_number(table.letters.get(column, "")) for column in counted_columns(table)}
            filled = sum(column in counted and row in area.rows for row, column in cells.filled())
            typed.extra_cells[name] = filled - filled_cells(table)
    return typed
