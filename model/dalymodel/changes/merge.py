"""Merges a workbook's edits with newly supplied inputs."""

from dataclasses import dataclass, replace

from dalymodel.changes.differences import (
    EMPTY_TABLE,
    Difference,
    Identity,
    filled_columns,
    rows_by_identity,
    same_order,
)
from dalymodel.definition.settings import read_settings
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.errors import InputError
from dalymodel.resolve import with_defaults


@dataclass(frozen=True)
class Conflict:
    """An input that the workbook and the folder changed in different ways."""

    table: str
    row: str
    column: str
    built: str
    workbook: str
    folder: str

    def __str__(self) -> str:
        subject = f"{self.table}: {self.row}"
        if self.column:
            subject += f", {self.column}"
        return f"{subject} was {self.built}; the workbook has {self.workbook}, the folder has {self.folder}"


def merge(
    base: Source, workbook: Source, folder: Source, prefer: str | None
) -> tuple[Source, list[Conflict]]:
    """Return `base` with the changes of both the workbook and the folder, and their conflicts.

    The workbook wins a conflict unless `prefer` is "folder".
    """
    tables = {}
    conflicts: list[Conflict] = []
    base_with_defaults = with_defaults(base)
    for name in folder.tables | workbook.tables:
        built = rows_by_identity(base, name)
        edited = rows_by_identity(workbook, name)
        supplied = rows_by_identity(folder, name)
        # A default, such as the discount rate, is where both started if both now spell it out.
        built = {
            identity: row
            for identity, row in rows_by_identity(base_with_defaults, name).items()
            if identity in built or (identity in edited and identity in supplied)
        }
        table = folder.tables.get(name) or workbook.tables[name]
        rows = []
        for identity in _merged_order(name, built, edited, supplied):
            row = _merge_row(
                table,
                built.get(identity),
                _with_origin(workbook, name, edited.get(identity)),
                _with_origin(folder, name, supplied.get(identity)),
                prefer == "folder",
                conflicts,
            )
            if row:
                rows.append(row)
        if rows or name in folder.tables:
            columns = _merged_columns(table, workbook.tables.get(name, EMPTY_TABLE), rows)
            added_texts = [c for c in workbook.tables.get(name, table).text_columns if c not in table.columns]
            texts = (*table.text_columns, *added_texts)
            tables[name] = replace(table, columns=columns, rows=rows, text_columns=texts)
    settings = tables["model"].rows
    keys = _merged_keys(settings, folder.tables["parameters"].keys)
    tables = {name: table if name == "model" else replace(table, keys=keys) for name, table in tables.items()}
    tables["model"] = replace(
        tables["model"], rows=[row for row in settings if not _is_stale_view(row, settings)]
    )
    # What the workbook remembers of the folder's old files gives way to what the new ones show.
    notes = folder.notes + [note for note in workbook.notes if note not in base.notes]
    return Source(tables, folder.toml, notes, from_workbook=True), conflicts


def _merged_columns(table: Table, workbook_table: Table, rows: list[Row]) -> list[str]:
    """Return the table's columns, then those that only the workbook has and a merged row fills."""
    added = set(filled_columns(*rows)) - set(table.columns)
    return table.columns + [column for column in workbook_table.columns if column in added]


def _merged_keys(settings: list[Row], folder_keys: tuple[str, ...]) -> tuple[str, ...]:
    """Return the dimensions and choices of the merged settings, those of the folder first."""
    keys = dict.fromkeys(row["name"] for row in settings if row["setting"] in ("dimension", "choice"))
    return tuple(key for key in dict.fromkeys([*folder_keys, *keys]) if key in keys)


def _is_stale_view(row: Row, settings: list[Row]) -> bool:
    """Return whether the row selects a scenario or a total that is no longer in the model."""
    if row["setting"] != "view":
        return False
    if row["name"] == "total":
        options = [
            "DALY",
            "YLL",
            "YLD",
            *(other["name"] for other in settings if other["setting"] == "total"),
        ]
    else:
        options = [
            other["value"]
            for other in settings
            if other["setting"] == "dimension" and other["name"] == "scenario"
        ]
    return row["value"].casefold() not in map(str.casefold, options)


def check_levels(merged: Source) -> None:
    """Refuse a row that one side wrote for a level that the other removed.

    If its whole dimension is gone, the row would otherwise apply to every stratum.
    """
    levels = read_settings(merged.tables["model"]).levels
    for table in merged.tables.values():
        for row in table.rows:
            for key in (row.origin or table).key_columns:
                if row[key] and row[key] not in levels.get(key, []):
                    cause = (
                        f"this row is for {key} '{row[key]}', which the merged model no longer has. "
                        "Delete the row, or put the level back."
                    )
                    raise InputError(table.place(row, key), cause)


def overlaps(edits: list[Difference], changes: list[Difference]) -> list[str]:
    """Return a warning for each change in the folder that may alter what an edit in the workbook means.

    These are not conflicts: a new unit in an edited row, say, or a new row for an edited parameter.
    """
    edits = [edit for edit in edits if _affects_numbers(edit)]
    edited_rows = {(edit.table.name, edit.table.identity(edit.row)) for edit in edits}
    edited_parameters = {edit.row["name"] for edit in edits if edit.table.name == "parameters"}
    warnings = []
    for change in filter(_affects_numbers, changes):
        in_edited_row = (change.table.name, change.table.identity(change.row)) in edited_rows
        adds_parameter_row = change.table.name == "parameters" and not change.before
        if in_edited_row or (adds_parameter_row and change.row["name"] in edited_parameters):
            warnings.append(
                f"The folder's change ({change}) touches what you edited. Check that the two fit together."
            )
    return warnings


def _affects_numbers(difference: Difference) -> bool:
    """Return whether it adds a row, or changes a unit or a cell that formulas depend on."""
    if difference.after is None:
        return False
    return difference.column in ("", "unit") or difference.table.schema.is_structural(difference.column)


def _with_origin(source: Source, name: str, row: Row | None) -> Row | None:
    """Return a copy of the row that remembers its file, so that a later error can point there."""
    return replace(row, origin=row.origin or source.tables[name]) if row else None


def _merged_order(
    name: str, built: dict[Identity, Row], edited: dict[Identity, Row], supplied: dict[Identity, Row]
) -> list[Identity]:
    """Return the rows of both sides in the folder's order, unless only the workbook reordered them.

    A row that only the other side has stays after the row that it followed there.
    """
    if same_order(name, built, supplied) and not same_order(name, built, edited):
        leading, other = edited, supplied
    else:
        leading, other = supplied, edited
    followers: dict[Identity | None, list[Identity]] = {}
    previous = None
    for identity in other:
        if identity in leading:
            previous = identity
        else:
            followers.setdefault(previous, []).append(identity)
    order = followers.get(None, [])
    for identity in leading:
        order.append(identity)
        order.extend(followers.get(identity, []))
    return order


def _same_cell(table: Table, column: str, first: Row, second: Row) -> bool:
    same_formula = first.formulas.get(column) == second.formulas.get(column)
    return same_formula and table.same(column, first[column], second[column])


def _describe_cell(row: Row, column: str) -> str:
    if column in row.formulas:
        return f"={row.formulas[column]} ({row[column]})"
    return row[column] or "empty"


def _describe_cells(row: Row | None, columns: list[str]) -> str:
    if row is None:
        return "no such row"
    return ", ".join(f"{column} {_describe_cell(row, column)}" for column in columns)


def _merge_row(
    table: Table,
    built: Row | None,
    edited: Row | None,
    supplied: Row | None,
    prefer_folder: bool,
    conflicts: list[Conflict],
) -> Row | None:
    """Return the merged row, or None if it is deleted, and append to `conflicts`.

    `built` is the row as the workbook was built, `edited` as the workbook has it now, and `supplied` as
    the folder has it.
    """
    if edited and supplied:
        return _merge_cells(table, built or Row({}), edited, supplied, prefer_folder, conflicts)
    remaining = edited or supplied
    if built is None or remaining is None:  # added by one side, or deleted by both
        return remaining
    # One side deleted the row, which is a conflict only if the other changed it.
    changed = [
        column
        for column in filled_columns(built, remaining)
        if not _same_cell(table, column, built, remaining)
    ]
    if not changed:
        return None
    versions = (_describe_cells(row, changed) for row in (built, edited, supplied))
    conflicts.append(Conflict(table.name, table.describe(remaining), "", *versions))
    return supplied if prefer_folder else edited


def _merge_cells(
    table: Table, built: Row, edited: Row, supplied: Row, prefer_folder: bool, conflicts: list[Conflict]
) -> Row:
    """Return the folder's row with the workbook's edits and formulas, and append to `conflicts`."""
    merged = replace(supplied, cells=dict(supplied.cells), formulas={})
    for column in filled_columns(supplied, edited, built):
        has_formula = column in edited.formulas
        sides_agree = table.same(column, edited[column], supplied[column])
        if not has_formula and (sides_agree or _same_cell(table, column, built, edited)):
            continue
        if not sides_agree and not table.same(column, built[column], supplied[column]):
            versions = (_describe_cell(row, column) for row in (built, edited, supplied))
            conflicts.append(Conflict(table.name, table.describe(edited), column, *versions))
            if prefer_folder:
                continue
        merged = replace(
            merged.changed(**{column: edited[column]}), number=edited.number, origin=edited.origin
        )
        if has_formula:
            merged.formulas[column] = edited.formulas[column]
    return merged
