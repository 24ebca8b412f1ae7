"""Edits to an imported table, which its recipe keeps because the download is never changed."""

import math
from dataclasses import replace

from dalybase.errors import find
from dalymodel.definition.tables import Row, Table, is_number
from dalymodel.importing.recipe import Edit, Home, Recipe
from dalymodel.reading.grid import Levels


def _naming_columns(table: Table) -> list[str]:
    """Return the columns that name an edit's row. The first of a standard table is the recipe's name."""
    return list(table.schema.identity if table.is_data else table.schema.identity[1:])


def edits_between(imported: Table, edited: Table) -> list[Edit]:
    """Return what turns the table that a download gives into an edited one."""
    before, after = imported.by_identity(), edited.by_identity()
    edits = []
    for identity in before | after:
        old, new = before.get(identity, Row({})), after.get(identity, Row({}))
        named = new if identity in after else old
        changed = [
            column
            for column in old.cells | new.cells
            if column not in edited.schema.identity and not edited.same(column, old[column], new[column])
        ]
        if changed:
            edits.append(
                Edit(
                    row={column: named[column] for column in _naming_columns(edited) if named[column]},
                    was={column: old[column] for column in changed if old[column]},
                    now={column: new[column] for column in changed} if identity in after else {},
                )
            )
    return edits


def with_edits(table: Table, recipe: Recipe, levels: Levels) -> Table:
    """Return an imported table with its recipe's edits, and an entry for them in its account."""
    if not recipe.edits:
        return table
    place = recipe.error("edits", "").place
    home = recipe.home
    keys = [key for key in levels if table.schema.has_keys and any(key in edit.row for edit in recipe.edits)]
    edited_columns = [column for edit in recipe.edits for column in edit.now]
    first = [home.name] if home else []
    columns = list(dict.fromkeys([*first, *table.key_columns, *keys, *table.columns, *edited_columns]))
    table = replace(table, columns=columns)
    texts = [
        column
        for column in table.schema.numeric
        if table.is_data
        and not any(row[column] for row in table.rows)
        and not all(is_number(edit.now.get(column) or "0") for edit in recipe.edits)
    ]
    rows = table.by_identity()
    for edit in recipe.edits:
        named = Row({home.name: recipe.name} if home else {})
        for name, label in edit.row.items():
            column = find(name, _naming_columns(table), "key", place)
            is_level = column in table.key_columns
            named.cells[column] = (
                find(label, levels[column], f"level of {column}", place) if is_level else label
            )
        row = rows.get(table.identity(named), named)
        _refuse_conflict(table, row, edit, recipe)
        if edit.now:
            origin = Table(table.name, [], [], file=place.file)
            rows[table.identity(named)] = replace(row.changed(**edit.now), number=place.row, origin=origin)
        else:
            rows.pop(table.identity(named), None)

    edited = list(rows.values())
    if home:  # an added age takes its place among the others
        edited.sort(key=lambda row: _place_in_order(table, row, home, levels))
    [account] = table.accounts
    column = home.value if home else "value"
    kept = math.fsum(float(row[column]) for row in edited if is_number(row[column]))
    account = replace(account, entries=list(account.entries), kept=kept)
    account.enter(f"Edits listed in {place.file}", len(recipe.edits), kept - table.accounts[0].kept)
    return replace(table, rows=edited, text_columns=tuple(texts), accounts=(account,))


def _place_in_order(table: Table, row: Row, home: Home, levels: Levels) -> tuple[list[int], str, float]:
    positions = [["", *levels[key]].index(row[key]) for key in table.key_columns]
    return positions, row["sex"], float(row[home.age]) if is_number(row[home.age]) else 0


def _refuse_conflict(table: Table, row: Row, edit: Edit, recipe: Recipe) -> None:
    """Refuse an edit of a number that the publisher has revised since, which it would silently hide."""
    for column in edit.was | edit.now:
        was, now = edit.was.get(column, ""), edit.now.get(column, "")
        if not table.same(column, row[column], was) and not table.same(column, row[column], now):
            raise recipe.error(
                "edits",
                f"{column} for {table.describe(row)} was edited from {was or 'nothing'} to "
                f"{now or 'nothing'}, but the download now gives {row[column] or 'nothing'}. To take that, "
                "delete the edit's line. To keep the edit, put the new number under `was`.",
            )
