"""Where a model's inputs stand in a workbook, and what is typed there."""

from collections import Counter
from collections.abc import Iterator, Mapping

from dalycheck.expected import Typed
from dalylayout import input_sheets
from dalylayout.input_sheets import WatchedHeader
from dalylayout.reader import Workbook
from dalymodel.definition.model import Cell, Model
from dalymodel.definition.tables import Table
from dalymodel.reading.grid import as_text
from dalyxlsx.cells import Cells, Value
from dalyxlsx.references import Area, Spot, column_number


def spot_of(model: Model, cell: Cell) -> Spot | None:
    """Return where an input stands in the workbook, or None if the user has deleted its column."""
    table = model.source.tables[cell.table]
    row = table.rows[cell.row].number
    letters = table.letters.get(cell.column)
    if not row or not letters:
        return None
    return table.sheet, (row, column_number(letters))


def as_typed(book: Workbook, model: Model, overtyped: Mapping[Spot, Value] | None = None) -> Typed:
    """Return what the workbook's own checks see on the input sheets, with some cells typed over if asked."""
    sheets = {}
    for name, table in model.source.tables.items():
        changes = {at: value for (sheet, at), value in (overtyped or {}).items() if sheet == table.sheet}
        sheets[name] = book.package.cells(table.sheet).changed(
            book.recalculated.get(table.sheet, {}) | changes
        )
    typed = Typed()
    for name, index, columns in input_sheets.structural_cells(model):
        table = model.source.tables[name]
        row = table.rows[index]
        for column in columns:
            text = _text(sheets[name], row.number or 0, _position(table, column))
            if text != row[column]:
                typed.texts[Cell(name, index, column)] = text
    for name, table in model.source.tables.items():
        if area := book.areas.get(f"table/{name}"):
            counts_sums = book.record.layout.has("built/filled")
            typed.filled_cells[name] = _filled_cells(model, table, sheets[name], area, counts_sums)
    typed.changed_headers = frozenset(_changed_headers(book, model, sheets))
    return typed


def _position(table: Table, column: str) -> int:
    return column_number(table.letters.get(column, ""))


def _text(cells: Cells, row: int, column: int) -> str:
    """Return a cell as a formula that joins it to text would see it."""
    value = cells.value(row, column)
    return value if isinstance(value, str) else as_text(value)


def _filled_cells(model: Model, table: Table, cells: Cells, area: Area, counts_sums: bool) -> int:
    """Count the filled cells in a table's counted columns, headers included."""
    counted = {_position(table, column) for column in input_sheets.counted_columns(table)}
    filled = [(row, column) for row, column in cells.filled() if column in counted and row in area.rows]
    if counts_sums:
        return len(filled)
    naming = [_position(table, column) for column in input_sheets.naming_columns(table)]
    total_labels = input_sheets.total_labels(model, table)

    def is_row(row: int) -> bool:
        names = [_text(cells, row, column) for column in naming]
        return not names or (any(names) and names[0].casefold() not in total_labels)

    return sum(1 for row, column in filled if _text(cells, row, column) and is_row(row))


def _changed_headers(book: Workbook, model: Model, sheets: dict[str, Cells]) -> Iterator[WatchedHeader]:
    """Yield each header that is not in its table's row of headers exactly as often as it was built."""
    counts: dict[str, Counter[str]] = {}
    for name, cells in sheets.items():
        if area := book.areas.get(f"table/{name}"):
            columns = range(area.left, area.right + input_sheets.SPARE_COLUMNS + 1)
            counts[name] = Counter(_text(cells, area.top, column).casefold() for column in columns)
    for header in input_sheets.watched_headers(model):
        if header.table in counts and counts[header.table][header.name.casefold()] != header.occurrences:
            yield header
