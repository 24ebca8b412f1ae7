"""From a grid of cells as people have them to a clean table. Every reader goes through here."""

import re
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


def _header_word(text: str) -> str:
    return re.sub("[ -]", "_", text.casefold())


def find_header(name: str, rows: dict[int, dict[int, Raw]], levels: Levels) -> int | None:
    """The first row with the table's own headers. Anything above it is a title."""
    keys = {_header_word(key) for key in levels}
    across = [set(map(_header_word, own)) for own in levels.values()] if name not in SCHEMAS else []
    for number, cells in rows.items():
        words = {_header_word(as_text(value)) for value in cells.values()}
        if name in SCHEMAS:
            if len(words & set(SCHEMAS[name].columns)) > 1:
                return number
        elif len(words) > 1 and (words & keys or any(words <= own for own in across)):
            return number
    return None


def tidy(name: str, grid: Grid, levels: Levels, notes: list[Note]) -> Table:
    whole = Place(grid.file, sheet=grid.sheet)
    limits.within(len(grid.rows), limits.TABLE_ROWS, "rows", whole, "Merge levels, or split the model.")
    header = grid.header or find_header(name, grid.rows, levels)
    if header is None:
        wanted = SCHEMAS[name].required if name in SCHEMAS else levels
        raise InputError(
            whole, f"there is no row of headers. Add one, with columns such as {', '.join(wanted)}."
        )
    columns = _columns(name, grid, header, levels, notes)
    addresses = {column: letters(index) for index, column in columns.items()} if grid.sheet else {}
    table = Table(name, list(columns.values()), [], tuple(levels), grid.file, grid.sheet, addresses)
    body = {number: cells for number, cells in grid.rows.items() if number > header}
    numeric = [index for index, column in columns.items() if column in table.schema.numeric]
    texts = (
        value.strip() for cells in body.values() for i in numeric if isinstance(value := cells.get(i), str)
    )
    reader = RowReader(table, grid, columns, levels, Numbers(texts, grid.delimiter), notes)
    seen: dict[tuple[str, ...], Row] = {}
    for number, cells in body.items():
        if row := reader.read(number, cells):
            table.rows.append(row)
            if (first := seen.setdefault(table.identity(row), row)) is not row:
                cause = f"{table.describe(row)} is also in row {first.number}, so the two tie. Remove one."
                raise InputError(table.place(row), cause)
    _refuse_rows_above(table, grid, header, columns)
    _refuse_merged_cells(table, grid, columns)
    _refuse_misnamed_keys(table, levels, Place(grid.file, header, sheet=grid.sheet))
    return table


def _refuse_rows_above(table: Table, grid: Grid, header: int, columns: dict[int, str]) -> None:
    """A sort that takes in the headers leaves rows above them, which would pass for a title."""
    above = {number: cells for number, cells in grid.rows.items() if number < header}
    structural = set(filter(table.schema.structural, columns.values()))
    shapes = {frozenset(structural.intersection(row.cells)) for row in table.rows} if above else set()
    for number, cells in above.items():
        texts = {columns[i]: as_text(value) for i, value in cells.items() if columns.get(i) in structural}
        numbers = [text for column, text in texts.items() if column in table.schema.numeric]
        complete = all(column in texts for column in table.schema.required or table.key_columns)
        if complete and (
            any(map(looks_like_number, numbers)) or (len(texts) > 2 and frozenset(texts) in shapes)
        ):
            cause = f"this looks like data, but the headers are in row {header}. Move it below, or delete it."
            raise InputError(table.place(Row({}, number)), cause)


def _refuse_merged_cells(table: Table, grid: Grid, columns: dict[int, str]) -> None:
    """All but the first of merged cells are empty, and an empty key means every level."""
    rows = {row.number: row for row in table.rows} if grid.merged else {}
    for (top, left), (bottom, right) in grid.merged:
        column = columns.get(left, "")
        if top in rows and rows[top][column] and table.schema.structural(column):
            beside = (own for index, own in columns.items() if left < index <= right)
            if bottom > top or any(map(table.schema.structural, beside)):
                cause = "this cell is merged with others. Unmerge them, and fill in each."
                raise InputError(table.place(rows[top], column), cause)


def _refuse_misnamed_keys(table: Table, levels: Levels, place: Place) -> None:
    """Levels under a header such as `Age group` would be text, and their rows would hold for every age."""
    absent = [key for key in levels if key not in table.columns]
    if table.name in SCHEMAS and KEYS in SCHEMAS[table.name].columns:
        for column in (column for column in table.columns if column not in table.schema.columns):
            texts = {row[column] for row in table.rows} - {""}
            for key in absent:
                if texts and texts <= set(levels[key]):
                    raise InputError(place, f"the column '{column}' holds levels of {key}. Name it '{key}'.")


def _columns(name: str, grid: Grid, header: int, levels: Levels, notes: list[Note]) -> dict[int, str]:
    raw = grid.rows.get(header, {})
    whole = Place(grid.file, header, sheet=grid.sheet)
    limits.within(len(raw), limits.TABLE_COLUMNS, "columns", whole, "Put levels down, not across.")
    schema = schema_of(name, [*levels, "notes"], tuple(levels))
    known = {_header_word(column): column for column in (*schema.columns, "source", "unit", "provenance")}
    columns: dict[int, str] = {}
    own = {}
    for index, value in raw.items():
        text = as_text(value)
        if not text or (grid.live and text.endswith(AS_BUILT)):
            continue
        column = known.get(_header_word(text), text)
        if column not in known.values():
            own[index] = value if isinstance(value, datetime) else text
        if column in columns.values():
            raise InputError(whole, f"there are two columns named '{column}'. Remove or rename one.")
        columns[index] = column
    if name not in SCHEMAS:  # the headers may be the levels of a dimension
        for key, options in levels.items():
            if key not in columns.values() and all(fitting_levels(value, options) for value in own.values()):
                matched = {index: match_level(value, key, options, whole) for index, value in own.items()}
                notes += [Note(whole, note) for _, note in matched.values() if note]
                if len({level for level, _ in matched.values()}) < len(matched):
                    raise InputError(whole, f"two columns are the same level of {key}. Remove one.")
                return columns | {index: level for index, (level, _) in matched.items()}
        return columns
    missing = [column for column in schema.columns if column not in columns.values() and column != "notes"]
    for column in (columns[index] for index in own):
        if meant := nearest(column, missing, cutoff=0.75):
            advice = "If it is a column of your own, give it a less similar name."
            raise InputError(whole, f"unknown column '{column}'. Did you mean '{meant}'? {advice}")
        if not grid.live:
            notes.append(
                Note(whole, f"'{column}' is no standard column, dimension or choice. It is kept as text.")
            )
    for column in schema.required:
        if column in missing:
            raise InputError(whole, f"there is no column '{column}'. Add it.")
    return columns
