"""Finds a table's row of headers, and reads which column is which."""

import re
from datetime import datetime

from dalymodel import limits
from dalymodel.definition.schemas import SCHEMAS, schema_of
from dalymodel.errors import InputError, Note, Place, nearest
from dalymodel.reading.grid import Grid, Levels, Raw, as_text
from dalymodel.reading.levels import fitting_levels, match_level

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


def read_headers(name: str, grid: Grid, header: int, levels: Levels, notes: list[Note]) -> dict[int, str]:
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
