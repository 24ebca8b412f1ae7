"""Which rows and columns of the input tables a workbook shows, and which of them it watches."""

from collections import Counter
from typing import NamedTuple

from dalymodel.definition.captions import parameter_groups
from dalymodel.definition.model import Model
from dalymodel.definition.settings import DROP_DOWNS, PROSE
from dalymodel.definition.tables import Table

SPARE_COLUMNS = 26  # to the right of a table, in which the workbook notices a header of the table's
_RARE = {  # columns that a sheet has only if they are used
    "parameters": ("alpha", "beta", "dirichlet_group", "dirichlet_size", "label", "group"),
    "tree": ("enters", "scenario"),
    "states": ("tunnel",),
    "transitions": ("scenario",),
    "costs": ("item",),
    "model": ("per",),
}
_MOST_COUNTED_COLUMNS = 20
_TOTAL_LABELS = ("total", "sum")


class WatchedRow(NamedTuple):
    table: str
    row: int
    columns: list[str]  # whose text the formulas were written for


class WatchedHeader(NamedTuple):
    table: str
    name: str
    is_present: bool  # or else a column of this name would change the model
    occurrences: int  # among the headers as built. A spreadsheet does not tell capitals from small letters


def shown_rows(table: Table) -> list[int]:
    """Return the positions of the rows of an input sheet. Drop-downs stand on Summary instead."""
    if table.name != "model":
        return list(range(len(table.rows)))
    return [index for index, row in enumerate(table.rows) if row["setting"] not in DROP_DOWNS]


def sheet_order(table: Table) -> list[int]:
    """Return `shown_rows` as they stand on the sheet: parameters by group, and those with none last."""
    groups = parameter_groups(table) if table.name == "parameters" else {}
    if not groups:
        return shown_rows(table)
    sections = {group: number for number, group in enumerate([*dict.fromkeys(groups.values()), ""])}
    return sorted(shown_rows(table), key=lambda index: sections[groups.get(table.rows[index]["name"], "")])


def shown_columns(table: Table) -> list[str]:
    used = {column for row in table.rows for column in row.cells}
    rare = () if table.is_data else _RARE.get(table.name, ())
    return [
        column
        for column in table.schema.columns
        if column in used or column not in rare or column in table.key_columns
    ]


def structural_cells(model: Model) -> list[WatchedRow]:
    """Return each row that has cells other than numbers and descriptions. Empty ones count too."""
    watched = []
    for name, table in model.source.tables.items():
        structural = [column for column in shown_columns(table) if table.schema.is_structural(column)]
        for index in shown_rows(table):
            row = table.rows[index]
            columns = [column for column in structural if not table.is_live(row, column)]
            if name == "model" and row["setting"] in PROSE:
                columns.remove("value")
            if columns:
                watched.append(WatchedRow(name, index, columns))
    return watched


def watched_headers(model: Model) -> list[WatchedHeader]:
    """Return the headers that each table has and the formulas rely on, and those that it must not gain."""
    watched = []
    for name, table in model.source.tables.items():
        shown = shown_columns(table)
        present = [column for column in shown if table.schema.is_structural(column)]
        absent = [column for column in _possible_columns(model, table) if column not in shown]
        headers = Counter(column.casefold() for column in {*shown, *table.columns} if column not in absent)
        watched += [
            WatchedHeader(name, column, column in present, headers[column.casefold()])
            for column in present + absent
        ]
    return watched


def _possible_columns(model: Model, table: Table) -> list[str]:
    if not table.is_data:
        return list(filter(table.schema.is_structural, table.schema.columns))
    columns = list(model.settings.levels)
    for levels in model.settings.levels.values():
        if set(table.schema.numeric) <= set(levels):  # the table has these levels across
            columns += levels
    return list(dict.fromkeys(columns))


def counted_columns(table: Table) -> list[str]:
    """Return columns in which a new row cannot but add a cell. Not the first: people put remarks there."""
    if table.name == "tree":
        return ["share", "count"]
    if table.name == "model":
        return ["value"]
    if table.name == "parameters" and "alpha" in table.schema.numeric and "alpha" in shown_columns(table):
        return ["value", "alpha"]
    return list(table.schema.required[-1:] or table.schema.numeric[:_MOST_COUNTED_COLUMNS])


def naming_columns(table: Table) -> list[str]:
    """Return the columns of which a row must fill one to count as a row. A sum under a table fills none."""
    return list(table.schema.identity if table.is_data else table.schema.identity[:1])


def total_labels(model: Model, table: Table) -> list[str]:
    """Return the words in a data table's first key column that mark a row as the user's own sum."""
    if not table.is_data or not table.key_columns:
        return []
    levels = {level.casefold() for level in model.settings.levels[table.key_columns[0]]}
    return [word for word in _TOTAL_LABELS if word not in levels]
