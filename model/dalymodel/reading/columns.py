"""Which columns of a data table are read, and which of the others may be keys under another header."""

import re
from collections.abc import Collection, Iterator

from dalybase.errors import InputError, Note, Place
from dalymodel.definition.data_tables import DataUse, key_across
from dalymodel.definition.economics import PERSPECTIVE
from dalymodel.definition.expressions import NAME
from dalymodel.definition.tables import Table, is_number
from dalymodel.reading.grid import Levels
from dalymodel.reading.levels import fitting_levels
from dalymodel.vocabulary.bound_columns import UNNAMED, bound_columns, bound_headers
from dalymodel.vocabulary.markers import is_missing
from dalymodel.vocabulary.numbers import looks_like_number
from dalymodel.vocabulary.totals import is_total_label, is_unknown_label

Texts = dict[str, list[str]]  # the filled cells of each column
ROW_NUMBERS = re.compile(r"Unnamed: [0-9]+|\.\.\.[0-9]+|X|V1|index")  # what pandas and R call theirs
_OTHER_HEADERS = {"sex": ("gender",), "gender": ("sex",), "scenario": ("strategy", "arm", "intervention")}
_USE_A_PARAMETER = "Remove it, and use a parameter with a row for each {key}."
_IN_PLACE_OF = {
    "scenario": "Name it 'scenario'.",
    PERSPECTIVE: "Remove it, and list each perspective's categories under [perspectives] in model.toml.",
}
_FOR_NUMBERS = {  # what to do with a column of numbers that a table does not have
    "costs": "If they are quantities, multiply by them in the column cost, as in: price * 2.",
    "states": "If they are costs, put them in costs.csv, with the state under node.",
    "transitions": "Costs go in costs.csv, and bounds or distributions in parameters.csv.",
}


def columns_read(table: Table, texts: Texts, levels: Levels, use: DataUse, built: Table | None) -> list[str]:
    """Return the columns of a data table that parameters read. `built` is the table as a workbook had it."""
    values = _columns_of_values(table, texts, levels, use, built)
    pairs = bound_columns(table.schema.numeric, levels)
    bounds = [pairs.get(column) or pairs.get(UNNAMED, ()) for column in values if use.takes_bounds(column)]
    return [*values, *(header for pair in bounds for header in pair)]


def _columns_of_values(
    table: Table, texts: Texts, levels: Levels, use: DataUse, built: Table | None
) -> list[str]:
    """Return the columns that table(name, column) names, and those that table(name) reads."""
    named = [header for header in table.schema.numeric if use.names(header)]
    if not use.reads_whole_table:
        return named
    parameters = {reader.parameter.casefold() for reader in use.readers if reader.column is None}
    bounds = {h for h in bound_headers(table.schema.numeric, levels) if h.casefold() not in parameters}
    headers = [header for header in table.schema.numeric if header in named or header not in bounds]
    absent_keys = table.absent_keys(levels)
    as_levels = [header for header in headers if any(header in labels for labels in absent_keys.values())]

    def with_named(chosen: Collection[str]) -> list[str]:
        return [header for header in headers if header in chosen or header in named]

    if key := key_across(headers, absent_keys):
        return with_named(levels[key])
    if built and set(built.schema.numeric) <= set(table.schema.numeric):
        return with_named([*built.schema.numeric, *as_levels])
    with_numbers = [header for header in headers if _may_hold_values(header, texts[header], use)]
    if as_levels:
        return with_named([*as_levels, *(header for header in with_numbers if not is_total_label(header))])
    named_as_parameter = [header for header in with_numbers if header.casefold() in parameters]
    return with_named(named_as_parameter or with_numbers) or headers


def _may_hold_values(header: str, cells: list[str], use: DataUse) -> bool:
    """Return whether a column has a number, a mark for a missing one, or the name of a parameter."""
    return not ROW_NUMBERS.fullmatch(header) and any(
        looks_like_number(text) or is_missing(text) or use.parameters.intersection(NAME.findall(text))
        for text in cells
    )


def misnamed_keys(
    table: Table, texts: Texts, levels: Levels, place: Place, built: Table | None
) -> Iterator[Note]:
    """Refuse levels under a header such as `Age group`, whose rows would otherwise apply to every age.

    `texts` has the columns that nothing reads. Where it is less sure, or a workbook was `built` with the
    column, yield a warning instead.
    """
    if not table.schema.has_keys:
        return
    absent = [
        key
        for key, labels in levels.items()
        if key not in table.columns and len(labels) > 1 and not set(labels) & set(table.schema.numeric)
    ]
    for column, cells in texts.items():
        labels = {
            text for text in set(cells[:1000]) if not is_total_label(text) and not is_unknown_label(text)
        }
        if not labels or ROW_NUMBERS.fullmatch(column):
            continue
        was_built_with_it = built and (table.is_data or column in built.columns)
        for key in absent:
            fitting = [text for text in labels if not is_number(text) and fitting_levels(text, levels[key])]
            are_levels = labels <= set(levels[key]) or len(fitting) == len(labels)
            # Small counts can look like levels such as 0, 1 and 2.
            is_sure = are_levels and (bool(fitting) or not table.is_data)
            if is_sure and not was_built_with_it:
                raise InputError(place, f"the column '{column}' holds levels of {key}. Name it '{key}'.")
            if (
                are_levels
                or fitting
                or (_is_named_like(column, key) and not all(map(looks_like_number, labels)))
            ):
                text = (
                    f"the column '{column}' of {table.name} seems to hold levels of {key}, but is not read, "
                    f"so each row counts for every {key}. If it should be read, name it '{key}'."
                )
                yield Note(place, text, f"misnamed key: {table.name}, {column}")


def _is_named_like(column: str, key: str) -> bool:
    names = {key.casefold(), *_OTHER_HEADERS.get(key.casefold(), ())}
    return not names.isdisjoint(re.split(r"[\W_]+", column.casefold()))


def ignored_columns(
    table: Table, texts: Texts, levels: Levels, place: Place, is_live: bool
) -> Iterator[Note]:
    """Refuse a column of the costs, the tree or the cohort that seems to limit its rows, but is not read.

    `texts` has the columns that are the user's own. Outside the tree, one of numbers gets a warning, unless
    the table `is_live` in a workbook, where people keep their own sums beside it.
    """
    if table.is_data or table.format < 2 or table.name not in ("tree", *_FOR_NUMBERS):
        return
    for column, cells in texts.items():
        if key := _key_of(column, set(cells), levels):
            cause = f"the column '{column}' is not read, so each row would count for every {key}."
            advice = _USE_A_PARAMETER.format(key=key)
            if key == PERSPECTIVE or key in table.schema.columns:
                advice = _IN_PLACE_OF.get(key, advice)
            raise InputError(place, f"{cause} {advice}")
        if table.name in _FOR_NUMBERS and not is_live and cells and all(map(looks_like_number, cells)):
            text = f"the numbers in the column '{column}' are not read. {_FOR_NUMBERS[table.name]}"
            yield Note(place, text, f"unread column: {table.name}, {column}")


def _key_of(column: str, cells: set[str], levels: Levels) -> str:
    """Return the dimension or choice that a filled column is named for or holds levels of, if any."""
    if not cells:
        return ""
    if column.casefold() == PERSPECTIVE:
        return PERSPECTIVE
    words = {text.casefold() for text in cells if not is_number(text) and not is_total_label(text)}
    for key, labels in levels.items():
        if column.casefold() == key.casefold() or (words and words <= set(map(str.casefold, labels))):
            return key
    return ""
