"""From a grid of cells as people have them to a clean table. Every reader goes through here."""

import re
from collections.abc import Iterator
from datetime import datetime

from dalymodel import limits
from dalymodel.errors import InputError, Note, Place, nearest
from dalymodel.files.grid import Grid, Levels, Raw, as_text
from dalymodel.files.levels import fitting_levels, match_level
from dalymodel.files.numbers import Numbers, looks_like_number
from dalymodel.files.rows import RowReader
from dalymodel.tables import KEYS, SCHEMAS, Row, Table, schema_of
from dalymodel.xlsx.references import letters

AS_BUILT = " as built"  # ends the header of a column that a workbook shows beside an input


def _normalised(header: str) -> str:
    return re.sub("[ -]", "_", header.casefold())


def find_header(name: str, rows: dict[int, dict[int, Raw]], levels: Levels) -> int | None:
    """Return the number of the first row that has the table's headers. Anything above it is a title."""
    keys = {_normalised(key) for key in levels}
    # The headers of a data table may be the levels of one key.
    level_sets = [] if name in SCHEMAS else [set(map(_normalised, labels)) for labels in levels.values()]
    for number, cells in rows.items():
        words = {_normalised(as_text(value)) for value in cells.values()}
        if name in SCHEMAS:
            if len(words & set(SCHEMAS[name].columns)) > 1:
                return number
        elif len(words) > 1 and (words & keys or any(words <= level_set for level_set in level_sets)):
            return number
    return None


def tidy(name: str, grid: Grid, levels: Levels, notes: list[Note]) -> Table:
    """Return the table `name` from a grid, and append to `notes` what had to be interpreted or skipped."""
    place = Place(grid.file, sheet=grid.sheet)
    limits.within(len(grid.rows), limits.TABLE_ROWS, "rows", place, "Merge levels, or split the model.")
    header = grid.header or find_header(name, grid.rows, levels)
    if header is None:
        wanted = SCHEMAS[name].required if name in SCHEMAS else levels
        raise InputError(
            place, f"there is no row of headers. Add one, with columns such as {', '.join(wanted)}."
        )
    columns = _read_headers(name, grid, header, levels, notes)
    column_letters = {column: letters(index) for index, column in columns.items()} if grid.sheet else {}
    table = Table(name, list(columns.values()), [], tuple(levels), grid.file, grid.sheet, column_letters)
    body = {number: cells for number, cells in grid.rows.items() if number > header}
    numeric_indexes = [index for index, column in columns.items() if column in table.schema.numeric]
    numbers = Numbers(_texts_in_columns(body, numeric_indexes), grid.delimiter)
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
    structural = set(filter(table.schema.structural, columns.values()))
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
        if top in rows and rows[top][column] and table.schema.structural(column):
            covered = (other for index, other in columns.items() if left < index <= right)
            if bottom > top or any(map(table.schema.structural, covered)):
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


def _read_headers(name: str, grid: Grid, header: int, levels: Levels, notes: list[Note]) -> dict[int, str]:
    """Return the names of the table's columns, by their index in the grid."""
    cells = grid.rows.get(header, {})
    place = Place(grid.file, header, sheet=grid.sheet)
    limits.within(len(cells), limits.TABLE_COLUMNS, "columns", place, "Put levels down, not across.")
    schema = schema_of(name, [*levels, "notes"], tuple(levels))
    known = {_normalised(column): column for column in (*schema.columns, "source", "unit", "provenance")}
    columns: dict[int, str] = {}
    unknown: dict[int, str | datetime] = {}
    for index, value in cells.items():
        text = as_text(value)
        if not text or (grid.live and text.endswith(AS_BUILT)):
            continue
        column = known.get(_normalised(text), text)
        if column not in known.values():
            unknown[index] = value if isinstance(value, datetime) else text
        if column in columns.values():
            raise InputError(place, f"there are two columns named '{column}'. Remove or rename one.")
        columns[index] = column
    if name not in SCHEMAS:
        absent_keys = {key: labels for key, labels in levels.items() if key not in columns.values()}
        return columns | _headers_as_levels(unknown, absent_keys, place, notes)
    missing = [column for column in schema.columns if column not in columns.values() and column != "notes"]
    for index in unknown:
        column = columns[index]
        if meant := nearest(column, missing, cutoff=0.75):
            advice = "If it is a column of your own, give it a less similar name."
            raise InputError(place, f"unknown column '{column}'. Did you mean '{meant}'? {advice}")
        if not grid.live:
            notes.append(
                Note(place, f"'{column}' is no standard column, dimension or choice. It is kept as text.")
            )
    for column in schema.required:
        if column in missing:
            raise InputError(place, f"there is no column '{column}'. Add it.")
    return columns


def _headers_as_levels(
    headers: dict[int, str | datetime], levels: Levels, place: Place, notes: list[Note]
) -> dict[int, str]:
    """Return the level that each header means if all are levels of one key, and otherwise nothing."""
    for key, labels in levels.items():
        if not all(fitting_levels(header, labels) for header in headers.values()):
            continue
        matched = {}
        for index, header in headers.items():
            level, note = match_level(header, key, labels, place)
            matched[index] = level
            if note:
                notes.append(Note(place, note))
        if len(set(matched.values())) < len(matched):
            raise InputError(place, f"two columns are the same level of {key}. Remove one.")
        return matched
    return {}
