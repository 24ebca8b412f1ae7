"""From a grid of cells as people have them to a clean table. Every reader goes through here."""

from collections.abc import Iterator

from dalymodel import limits
from dalymodel.definition.schemas import KEYS, SCHEMAS
from dalymodel.definition.tables import Row, Table
from dalymodel.errors import InputError, Note, Place
from dalymodel.reading.grid import Grid, Levels, Raw, as_text
from dalymodel.reading.headers import find_header, read_headers
from dalymodel.reading.numbers import NumberReader, looks_like_number
from dalymodel.reading.rows import RowReader
from dalymodel.xlsx.references import letters


def read_table(name: str, grid: Grid, levels: Levels, notes: list[Note]) -> Table:
    """Return the table `name` from a grid, and append to `notes` what had to be interpreted or skipped."""
    place = Place(grid.file, sheet=grid.sheet)
    limits.within(len(grid.rows), limits.TABLE_ROWS, "rows", place, "Merge levels, or split the model.")
    header = grid.header or find_header(name, grid.rows, levels)
    if header is None:
        wanted = SCHEMAS[name].required if name in SCHEMAS else levels
        raise InputError(
            place, f"there is no row of headers. Add one, with columns such as {', '.join(wanted)}."
        )
    columns = read_headers(name, grid, header, levels, notes)
    column_letters = {column: letters(index) for index, column in columns.items()} if grid.sheet else {}
    table = Table(name, list(columns.values()), [], tuple(levels), grid.file, grid.sheet, column_letters)
    body = {number: cells for number, cells in grid.rows.items() if number > header}
    numeric_indexes = [index for index, column in columns.items() if column in table.schema.numeric]
    numbers = NumberReader(_texts_in_columns(body, numeric_indexes), grid.delimiter)
    reader = RowReader(table, grid, columns, levels, numbers, notes)
    seen: dict[tuple[str, ...], Row] = {}
    for number, cells in body.items():
        if row := reader.read(number, cells):
            table.rows.append(row)
            first = seen.setdefault(table.identity(row), row)
            if first is not row:
                cause = f"{table.describe(row)} is also in row {first.number}, so the two tie. Remove one."
                raise InputError(table.place(row), cause)
    _refuse_rows_above(table, grid, header, columns)
    _refuse_merged_cells(table, grid, columns)
    _refuse_misnamed_keys(table, levels, Place(grid.file, header, sheet=grid.sheet))
    return table


def _texts_in_columns(rows: dict[int, dict[int, Raw]], indexes: list[int]) -> Iterator[str]:
    for cells in rows.values():
        for index in indexes:
            value = cells.get(index)
            if isinstance(value, str):
                yield value.strip()


def _refuse_rows_above(table: Table, grid: Grid, header: int, columns: dict[int, str]) -> None:
    """Refuse data above the headers, which a careless sort leaves there and would pass for a title."""
    above = {number: cells for number, cells in grid.rows.items() if number < header}
    if not above:
        return
    structural = set(filter(table.schema.is_structural, columns.values()))
    filled_in_data_rows = {frozenset(structural.intersection(row.cells)) for row in table.rows}
    for number, cells in above.items():
        texts = {
            columns[index]: as_text(value)
            for index, value in cells.items()
            if columns.get(index) in structural
        }
        is_complete = all(column in texts for column in table.schema.required or table.key_columns)
        has_number = any(
            looks_like_number(text) for column, text in texts.items() if column in table.schema.numeric
        )
        is_filled_like_data = len(texts) > 2 and frozenset(texts) in filled_in_data_rows
        if is_complete and (has_number or is_filled_like_data):
            cause = f"this looks like data, but the headers are in row {header}. Move it below, or delete it."
            raise InputError(table.place(Row({}, number)), cause)


def _refuse_merged_cells(table: Table, grid: Grid, columns: dict[int, str]) -> None:
    """Refuse merged inputs: all cells but the first are empty, and an empty key means every level."""
    if not grid.merged:
        return
    rows = {row.number: row for row in table.rows}
    for (top, left), (bottom, right) in grid.merged:
        column = columns.get(left, "")
        if top in rows and rows[top][column] and table.schema.is_structural(column):
            covered = (other for index, other in columns.items() if left < index <= right)
            if bottom > top or any(map(table.schema.is_structural, covered)):
                cause = "this cell is merged with others. Unmerge them, and fill in each."
                raise InputError(table.place(rows[top], column), cause)


def _refuse_misnamed_keys(table: Table, levels: Levels, place: Place) -> None:
    """Refuse levels under a header such as `Age group`, whose rows would otherwise apply to every age."""
    if table.name not in SCHEMAS or KEYS not in SCHEMAS[table.name].columns:
        return
    absent_keys = [key for key in levels if key not in table.columns]
    unknown_columns = [column for column in table.columns if column not in table.schema.columns]
    for column in unknown_columns:
        texts = {row[column] for row in table.rows} - {""}
        for key in absent_keys:
            if texts and texts <= set(levels[key]):
                raise InputError(place, f"the column '{column}' holds levels of {key}. Name it '{key}'.")
