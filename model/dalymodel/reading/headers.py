"""Finds a table's row of headers, and reads which column is which."""

import re
from datetime import datetime
from itertools import islice, pairwise

from dalybase import limits
from dalybase.errors import InputError, Note, Place, nearest
from dalymodel.definition.data_tables import DataUse
from dalymodel.definition.formats import opt_in
from dalymodel.definition.schemas import Schema, data_table_schema
from dalymodel.reading.grid import Grid, Levels, Raw, as_text, text_or_date
from dalymodel.reading.levels import fitting_levels, match_level
from dalymodel.vocabulary.numbers import looks_like_number
from dalyxlsx.references import letters

AS_BUILT = " as built"  # ends the header of a column that a workbook shows beside an input
_MOST_TITLE_ROWS = 50

Rows = dict[int, dict[int, Raw]]


def _normalised(header: str) -> str:
    return re.sub("[ -]", "_", header.casefold())


def find_header(standard: Schema | None, rows: Rows, levels: Levels) -> int | None:
    """Return the number of the row that has the table's headers. Anything above it is a title.

    `standard` is None for a data table, here and below.
    """
    if standard:
        return _standard_header(standard, rows, levels)
    keys = {_normalised(key) for key in levels}
    # The headers of a data table may be the levels of one key.
    level_sets = [set(map(_normalised, labels)) for labels in levels.values()]
    # Export details such as `Age,All groups` name a key too, so take the best row before the data start.
    header, most_keys = None, 0
    for number, cells in rows.items():
        words = _words(cells)
        if header and not words & keys and (_is_data(cells, levels) or number > header + _MOST_TITLE_ROWS):
            break
        is_all_levels = header is None and any(words <= level_set for level_set in level_sets)
        if len(words) > 1 and (words & keys or is_all_levels) and len(words & keys) >= most_keys:
            if header and _is_data(cells, levels):
                break
            header, most_keys = number, len(words & keys)
    return header


def _words(cells: dict[int, Raw]) -> set[str]:
    return {_normalised(as_text(value)) for value in cells.values()}


def _standard_header(schema: Schema, rows: Rows, levels: Levels) -> int | None:
    """Return the first row with all required headers, or else the first with two standard ones."""
    first, columns = None, set(schema.columns) - set(levels if schema.has_keys else ())
    for number, cells in rows.items():
        standard = _words(cells) & columns
        if len(standard) > 1 and standard >= set(schema.required):
            return number
        if first and number > first + _MOST_TITLE_ROWS:
            break
        if len(standard) > 1:
            first = first or number
    if first is None and schema.required == ("state",):  # states that have only costs need no other column
        return next((number for number, cells in rows.items() if "state" in _words(cells)), None)
    return first


def _is_data(cells: dict[int, Raw], levels: Levels) -> bool:
    """Return whether a row has a level and a number."""
    texts = [as_text(value) for value in cells.values()]
    has_level = any(fitting_levels(text, labels) for text in texts[:20] for labels in levels.values())
    return len(texts) > 1 and has_level and any(map(looks_like_number, texts))


def guess_header(standard: Schema | None, rows: Rows, levels: Levels) -> int | None:
    """Return the row above a data table's first row of data, for a table whose keys have other headers."""
    if standard:
        return None
    for (number, cells), (_, below) in pairwise(islice(rows.items(), _MOST_TITLE_ROWS)):
        if _is_data(cells, levels):
            return None
        if _is_data(below, levels):
            return number if len(cells) >= len(below) - 1 and max(cells) > 1 else None
    return None


def read_headers(
    standard: Schema | None, grid: Grid, header: int, levels: Levels, notes: list[Note], use: DataUse
) -> dict[int, str]:
    """Return the names of the table's columns, by their index in the grid."""
    cells = grid.rows.get(header, {})
    place = Place(grid.file, header, sheet=grid.sheet)
    limits.within(len(cells), limits.TABLE_COLUMNS, "columns", place, "Put levels down, not across.")
    schema = standard or data_table_schema("", [*levels, "notes"], tuple(levels))
    known = {_normalised(column): column for column in (*schema.columns, "source", "unit", "provenance")}
    may_repeat = not (standard or grid.live or use.reads_whole_table)  # a header that nothing reads
    columns: dict[int, str] = {}
    for index, text in _header_texts(cells, grid.live).items():
        column = known.get(_normalised(text), text)
        if column in columns.values() and may_repeat and not use.names(column) and column not in levels:
            column = f"{column} ({letters(index)})"
        if column in columns.values():
            raise InputError(place, f"there are two columns named '{column}'. Remove or rename one.")
        columns[index] = column
    unknown = {index: column for index, column in columns.items() if column not in known.values()}
    if standard:
        own = _check_standard_columns(standard, columns, unknown, place)
        if not grid.live:
            notes += own
        return columns

    absent_keys = {key: labels for key, labels in levels.items() if key not in columns.values()}
    if 1 not in cells and not grid.live and (key := _key_of_row_names(grid, header, absent_keys)):
        notes.append(Note(place, f"the first column has no header, and was read as {key}."))
        columns = {1: key} | columns
        del absent_keys[key]
    as_typed = {index: text_or_date(cells[index]) for index in unknown}
    return columns | _headers_as_levels(as_typed, absent_keys, place, notes, use)


def _header_texts(cells: dict[int, Raw], is_live: bool) -> dict[int, str]:
    """Return the headers that are not empty, less those that a workbook adds beside its inputs."""
    texts = {index: as_text(value) for index, value in cells.items()}
    return {
        index: text for index, text in texts.items() if text and not (is_live and text.endswith(AS_BUILT))
    }


def _check_standard_columns(
    schema: Schema, columns: dict[int, str], unknown: dict[int, str], place: Place
) -> list[Note]:
    """Refuse a column that is missing or seems misspelt. Return a note on each of the user's own."""
    notes = []
    missing = [column for column in schema.columns if column not in columns.values() and column != "notes"]
    for column in unknown.values():
        if since := schema.later.get(_normalised(column)):
            text = f"'{column}' is kept as text. To give it its meaning, {opt_in(since)}"
        elif meant := nearest(column, missing, cutoff=0.75):
            advice = "If it is a column of your own, give it a less similar name."
            raise InputError(place, f"unknown column '{column}'. Did you mean '{meant}'? {advice}")
        else:
            text = f"'{column}' is not a standard column, a dimension or a choice. It is kept as text."
        notes.append(Note(place, text))
    for column in schema.required:
        if column in missing:
            raise InputError(place, f"there is no column '{column}'. Add it.")
    return notes


def _key_of_row_names(grid: Grid, header: int, levels: Levels) -> str | None:
    """Return the key whose levels stand in a first column with no header, as in a matrix from R."""
    names = {as_text(cells[1]) for number, cells in grid.rows.items() if number > header and 1 in cells}
    labels = [name for name in islice(sorted(names), 1000) if not name.isdigit()]
    keys = [key for key in levels if any(fitting_levels(label, levels[key]) for label in labels)]
    return keys[0] if len(keys) == 1 else None


def _headers_as_levels(
    all_headers: dict[int, str | datetime], levels: Levels, place: Place, notes: list[Note], use: DataUse
) -> dict[int, str]:
    """Return the level that each header means if they are levels of one key, and otherwise nothing."""
    for key, labels in levels.items():
        headers = {index: header for index, header in all_headers.items() if fitting_levels(header, labels)}
        has_every_level = use.reads_whole_table and len(headers) >= len(labels)
        if len(headers) < len(all_headers) and not has_every_level:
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
