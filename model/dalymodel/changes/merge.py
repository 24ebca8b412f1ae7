"""Merges a workbook's edits with newly supplied inputs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby

from dalybase.errors import InputError
from dalymodel.assembly import with_defaults
from dalymodel.changes.cost_numbers import is_by_place, numbered_like
from dalymodel.changes.differences import (
    EMPTY_TABLE,
    Difference,
    Identity,
    filled_columns,
    item_key,
    rows_by_identity,
    same_order,
)
from dalymodel.changes.renames import replaced_in_place
from dalymodel.definition.formats import need_format
from dalymodel.definition.settings import DROP_DOWNS, SCENARIO, listed_levels, read_settings
from dalymodel.definition.tables import Row, Source, Table, is_number

WORKBOOK, FOLDER, CONFLICT = "workbook", "folder", "conflict"
UNSURE = "unsure"  # the verdict on a row of which the two sides may hold different costs
Rows = dict[Identity, Row]
Versions = tuple[Row | None, Row | None, Row | None]  # of a row: as built, the workbook's and the folder's


@dataclass(frozen=True)
class Conflict:
    """An input that the workbook and the folder changed in different ways."""

    table: str
    row: str
    column: str
    built: str
    workbook: str
    folder: str
    advice: str = ""

    def __str__(self) -> str:
        return self.against("the folder")

    def against(self, other: str) -> str:
        """Return the conflict in words, with this name for the side that is not the workbook."""
        subject = f"{self.table}: {self.row}"
        if self.column:
            subject += f", {self.column}"
        versions = f"was {self.built}; the workbook has {self.workbook}, {other} has {self.folder}"
        return f"{subject} {versions}. {self.advice}" if self.advice else f"{subject} {versions}"


def merge(
    base: Source,
    workbook: Source,
    folder: Source,
    prefer: str | None,
    verdicts: Mapping[str, str] | None = None,
) -> tuple[Source, list[Conflict]]:
    """Return `base` with the changes of both the workbook and the folder, and their conflicts.

    The workbook wins a conflict unless `prefer` is "folder". A colleague's copy may stand for the folder.
    `verdicts` overrule `base` where more is known of an item's past: by `item_key`, each is the side that
    has its way if the two differ, or CONFLICT, or UNSURE.
    """
    if is_by_place(folder):
        folder = numbered_like(base, folder)
    tables = {}
    merger = _RowMerger(prefer or WORKBOOK, verdicts or {})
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
        overruled = merger.rival_keys(table, built, edited, supplied)
        order = _merged_order(name, built, edited, supplied)
        if name == "parameters":
            order = _with_their_parameters(order, edited, supplied)
        for identity in order:
            row = merger.row(
                table,
                built.get(identity),
                _with_origin(workbook, name, edited.get(identity)),
                _with_origin(folder, name, supplied.get(identity)),
            )
            if row and identity not in overruled:
                rows.append(row)
        if name == "lookups" and not table.is_data and edited.keys() - supplied.keys() - built.keys():
            rows = _in_rising_order(table, rows)
        if rows or name in folder.tables:
            columns = _merged_columns(table, workbook.tables.get(name, EMPTY_TABLE), rows)
            added_texts = [c for c in workbook.tables.get(name, table).text_columns if c not in table.columns]
            texts = (*table.text_columns, *added_texts)
            tables[name] = replace(table, columns=columns, rows=rows, text_columns=texts)
    settings = tables["model"].rows
    keys = _merged_keys(settings, folder.tables["parameters"].keys)
    tables = {
        name: table if name == "model" else replace(table, keys=keys, format=folder.format)
        for name, table in tables.items()
    }
    tables["model"] = replace(tables["model"], rows=_with_valid_picks(settings, folder))
    # What the workbook remembers of the folder's old files gives way to what the new ones show.
    notes = folder.notes + [note for note in workbook.notes if note not in base.notes]
    return Source(tables, folder.toml, notes, from_workbook=True), merger.conflicts


def _merged_columns(table: Table, workbook_table: Table, rows: list[Row]) -> list[str]:
    """Return the table's columns, then those that only the workbook has and a merged row fills."""
    added = set(filled_columns(*rows)) - set(table.columns)
    return table.columns + [column for column in workbook_table.columns if column in added]


def _merged_keys(settings: list[Row], folder_keys: tuple[str, ...]) -> tuple[str, ...]:
    """Return the dimensions and choices of the merged settings, those of the folder first."""
    keys = listed_levels(settings)
    return tuple(key for key in dict.fromkeys([*folder_keys, *keys]) if key in keys)


def _with_valid_picks(settings: list[Row], folder: Source) -> list[Row]:
    """Return the settings. A drop-down whose level is gone takes the folder's, or else its first."""
    in_folder = rows_by_identity(folder, "model")
    rows = []
    for row in settings:
        candidates = (row, in_folder.get(EMPTY_TABLE.identity(row), row))
        rows += [pick for pick in candidates if not _is_stale_pick(pick, settings)][:1]
    return rows


def _is_stale_pick(row: Row, settings: list[Row]) -> bool:
    """Return whether the row picks a level or a total that is no longer in the model."""
    if row["setting"] not in DROP_DOWNS:
        return False
    levels = {key.casefold(): listed for key, listed in listed_levels(settings).items()}
    if row["setting"] == "selected":
        options = levels.get(row["name"].casefold(), [])
    elif row["name"] == "total":
        options = [
            "DALY",
            "YLL",
            "YLD",
            *(other["name"] for other in settings if other["setting"] == "total"),
        ]
    else:
        options = levels.get(SCENARIO, [])
    return row["value"].casefold() not in map(str.casefold, options)


def check_levels(merged: Source) -> None:
    """Refuse a row that one side wrote for a level that the other removed.

    If its whole dimension is gone, the row would otherwise apply to every stratum.
    """
    levels = read_settings(merged.tables["model"]).levels
    for table in merged.tables.values():
        for row in table.rows:
            origin = row.origin or table
            # The folder's format would make a later column the user's own.
            for column, since in table.schema.later.items():
                if origin.standard_cell(row, column) and origin.schema.is_structural(column):
                    need_format(since, f"the column {column}", merged.toml, table.place(row, column))
            for key in origin.key_columns:
                if row[key] and row[key] not in levels.get(key, []):
                    cause = (
                        f"this row is for {key} '{row[key]}', which the merged model no longer has. "
                        "Delete the row, or put the level back."
                    )
                    raise InputError(table.place(row, key), cause)


def overlaps(edits: list[Difference], changes: list[Difference], other: str) -> list[str]:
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
                f"{other}'s change ({change}) touches what you edited. Check that the two fit together."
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


def _in_rising_order(table: Table, rows: list[Row]) -> list[Row]:
    """Return the rows of lookups with those that a workbook added in their places among the others."""
    sets: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        sets.setdefault((row["lookup"], *table.keys_of(row).items()), []).append(row)
    if not all(is_number(row["from"]) for row in rows):  # which is refused later
        return rows
    return [row for of_set in sets.values() for row in sorted(of_set, key=lambda row: float(row["from"]))]


def _with_their_parameters(
    order: list[Identity], edited: dict[Identity, Row], supplied: dict[Identity, Row]
) -> list[Identity]:
    """Move each new row to the rows of its parameter, or else a user's SUM over those would take in others.

    A table whose old rows do not stand by parameter, but by age say, keeps the order that it was given.
    """
    rows = supplied | edited
    names = {identity: rows[identity]["name"] for identity in order}
    old_names = [names[identity] for identity in order if identity in edited]
    runs = [name for name, _ in groupby(old_names)]
    run_counts = Counter(runs)
    scattered = {name for name, count in run_counts.items() if count > 1}
    if 2 * len(scattered) > len(run_counts):
        return order
    # Each run of old rows is a group. A new row joins its parameter's, or starts one after the current.
    groups: list[list[Identity]] = []
    homes: dict[str, list[Identity]] = {name: [] for name in runs if name not in scattered}
    started = set()
    for identity in order:
        name = names[identity]
        if name in scattered:
            groups.append([identity])
            continue
        home = homes.setdefault(name, [])
        if name not in started and (identity in edited or name not in run_counts):
            started.add(name)
            groups.append(home)
        home.append(identity)
    return [identity for group in groups for identity in group]


def _same_cell(table: Table, column: str, first: Row, second: Row) -> bool:
    same_formula = first.formulas.get(column) == second.formulas.get(column)
    return same_formula and table.same(column, first[column], second[column])


def _changed_columns(table: Table, before: Row, after: Row) -> list[str]:
    return [
        column for column in filled_columns(before, after) if not _same_cell(table, column, before, after)
    ]


def _describe_cell(row: Row, column: str) -> str:
    if column in row.formulas:
        return f"={row.formulas[column]} ({row[column]})"
    return row[column] or "empty"


def _describe_cells(row: Row | None, columns: list[str]) -> str:
    if row is None:
        return "no such row"
    return ", ".join(f"{column} {_describe_cell(row, column)}" for column in columns)


def _retyped(table: Table, before: Rows, after: Rows) -> dict[Identity, Identity]:
    """Return the new identity of each row that has another name or key, and mostly its old cells."""
    found = dict(replaced_in_place(list(before), list(after)))
    gone, added = _by_content(table, before, after), _by_content(table, after, before)
    for content, identities in gone.items():
        if len(identities) == len(added.get(content, [])) == 1:
            found[identities[0]] = added[content][0]
    return {old: new for old, new in found.items() if _are_alike(before[old], after[new])}


def _by_content(table: Table, rows: Rows, but: Rows) -> dict[frozenset[tuple[str, str]], list[Identity]]:
    """Return the rows that another version lacks, by what they say besides their identity."""
    found: dict[frozenset[tuple[str, str]], list[Identity]] = {}
    for identity, row in rows.items():
        content = frozenset(cell for cell in row.cells.items() if cell[0] not in table.schema.identity)
        if content and identity not in but:
            found.setdefault(content, []).append(identity)
    return found


def _are_alike(first: Row, second: Row) -> bool:
    columns = filled_columns(first, second)
    return 2 * sum(first[column] == second[column] for column in columns) >= len(columns)


@dataclass
class _RowMerger:
    """Merges rows, of which `built` is the base, `edited` the workbook's and `supplied` the folder's."""

    prefer: str
    verdicts: Mapping[str, str]
    conflicts: list[Conflict] = field(default_factory=list)

    def _verdict(self, table: Table, row: Row, column: str) -> str | None:
        return self.verdicts.get(item_key(table, row, column)) if self.verdicts else None

    def row(self, table: Table, built: Row | None, edited: Row | None, supplied: Row | None) -> Row | None:
        """Return the merged row, or None if it is deleted."""
        if edited and supplied:
            if advice := self._why_not_blended(table, built, edited, supplied):
                shown = [c for c in filled_columns(edited, supplied) if c not in table.schema.identity]
                winner = self._conflict(table, shown, (built, edited, supplied), advice)
                return supplied if winner == FOLDER else edited
            return self._cells(table, built or Row({}), edited, supplied)
        remaining = edited or supplied
        assert remaining
        side = self._verdict(table, remaining, "")
        if side is None and built is None:  # added by one side
            return remaining
        changed = _changed_columns(table, built or Row({}), remaining)
        if side is None and not changed:  # deleted by one side, and left alone by the other
            return None
        if side not in (WORKBOOK, FOLDER):
            side = self._conflict(table, changed or filled_columns(remaining), (built, edited, supplied))
        return supplied if side == FOLDER else edited

    def _conflict(self, table: Table, shown: list[str], rows: Versions, advice: str = "") -> str:
        """Note a conflict over a whole row, and return the side that wins it."""
        built, edited, supplied = (_describe_cells(row, shown) for row in rows)
        name = table.describe(rows[1] or rows[2] or Row({}))
        self.conflicts.append(Conflict(table.name, name, "", built, edited, supplied, advice))
        return self.prefer

    def _why_not_blended(self, table: Table, built: Row | None, edited: Row, supplied: Row) -> str:
        """Return advice if two rows may be about different things, so that only one can be taken, whole."""
        differing = [c for c in filled_columns(edited, supplied) if not table.same(c, edited[c], supplied[c])]
        verdict = self._verdict(table, edited, "")
        if differing and verdict == UNSURE:
            return "These may not be the same cost, as it has no name in the column item"
        if not differing or built or verdict in (WORKBOOK, FOLDER):
            return ""
        if table.name == "costs" and not table.is_data:
            return "To keep both, give each a name of its own in the column item"
        is_one_sided = any(not edited[column] or not supplied[column] for column in differing)
        return "Both added it" if is_one_sided and any(map(table.schema.is_structural, differing)) else ""

    def rival_keys(self, table: Table, built: Rows, edited: Rows, supplied: Rows) -> set[Identity]:
        """Return each row with retyped keys that loses to the other side's version. Both must not stay."""
        if built.keys() <= edited.keys() & supplied.keys():
            return set()
        mine, theirs = _retyped(table, built, edited), _retyped(table, built, supplied)
        losers = set()
        for old in mine | theirs:
            my_identity, their_identity = mine.get(old, old), theirs.get(old, old)
            if my_identity in supplied or their_identity in edited:  # the sides agree, or have both rows
                continue
            if my_identity not in edited or their_identity not in supplied:
                losers |= self._retyped_and_deleted(
                    table, built[old], edited.get(my_identity), supplied.get(their_identity)
                )
                continue
            is_one_sided = old in (my_identity, their_identity)
            if is_one_sided and (table.name == "parameters" or self._verdict(table, built[old], "")):
                continue  # a spare parameter adds nothing up, and a verdict may remove the old row
            rows = built[old], edited[my_identity], supplied[their_identity]
            was_turned_down = self._verdict(table, rows[2], "") == WORKBOOK
            side = WORKBOOK if was_turned_down else self.prefer
            winner, loser = (rows[2], rows[1]) if side == FOLDER else (rows[1], rows[2])
            if table.identity(loser) == old or not _changed_columns(table, built[old], winner):
                continue  # `row` settles that as a deletion
            if not was_turned_down:
                versions = map(table.describe, rows)
                self.conflicts.append(Conflict(table.name, table.describe(loser), "", *versions))
            losers.add(table.identity(loser))
        return losers

    def _retyped_and_deleted(
        self, table: Table, built: Row, edited: Row | None, supplied: Row | None
    ) -> set[Identity]:
        """Note the conflict over a row that only one side still has, and return it if that side loses."""
        remaining = edited or supplied
        assert remaining
        if table.name == "model" or self._verdict(table, remaining, ""):
            return set()
        winner = self._conflict(table, _changed_columns(table, built, remaining), (built, edited, supplied))
        return set() if (supplied if winner == FOLDER else edited) else {table.identity(remaining)}

    def _cells(self, table: Table, built: Row, edited: Row, supplied: Row) -> Row:
        """Return the folder's row with the workbook's edits and formulas."""
        merged = replace(supplied, cells=dict(supplied.cells), formulas=dict(supplied.formulas))
        for column in filled_columns(supplied, edited, built):
            if self._side(table, column, built, edited, supplied) == FOLDER:
                continue
            merged = replace(
                merged.changed(**{column: edited[column]}), number=edited.number, origin=edited.origin
            )
            if column in edited.formulas:
                merged.formulas[column] = edited.formulas[column]
        return merged

    def _side(self, table: Table, column: str, built: Row, edited: Row, supplied: Row) -> str:
        """Return the side whose cell is taken."""
        if column in edited.formulas and column in supplied.formulas:
            return WORKBOOK  # two formulas can be compared only once their addresses mean the same
        if _same_cell(table, column, edited, supplied):
            return FOLDER
        side = self._verdict(table, edited, column)
        if side in (WORKBOOK, FOLDER):
            return side
        if table.same(column, edited[column], supplied[column]):
            return WORKBOOK if column in edited.formulas else FOLDER
        if side is None and _same_cell(table, column, built, edited):
            return FOLDER
        if side is None and _same_cell(table, column, built, supplied):
            return WORKBOOK
        versions = (_describe_cell(row, column) for row in (built, edited, supplied))
        self.conflicts.append(Conflict(table.name, table.describe(edited), column, *versions))
        return self.prefer
