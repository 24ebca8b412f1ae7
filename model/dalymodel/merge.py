"""Compares models row by row, and merges a workbook's edits with newly supplied inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dalymodel.errors import InputError
from dalymodel.resolve import with_defaults
from dalymodel.settings import DROP_DOWNS, PROSE, read_settings
from dalymodel.tables import LIST_SETTINGS, Row, Source, Table

Identity = tuple[str, ...]
_EMPTY = Table("model", [], [])


@dataclass(frozen=True)
class Difference:
    """A changed cell or, if `column` is empty, a row that was added or removed."""

    table: Table
    column: str
    before: Row | None
    after: Row | None

    @property
    def row(self) -> Row:
        return self.after or self.before or Row({})

    @property
    def is_view(self) -> bool:
        """Whether it only changes what the workbook shows, and no result."""
        return self.table.name == "model" and self.row["setting"] == "view"

    @property
    def is_structural(self) -> bool:
        """Whether a workbook's formulas have to be written again to follow it."""
        setting = self.row["setting"] if self.table.name == "model" else ""
        if self.before is None or self.after is None:
            return setting not in DROP_DOWNS
        if setting in DROP_DOWNS + PROSE:
            return False
        live = self.table.is_live(self.before, self.column) and self.table.is_live(self.after, self.column)
        return self.table.schema.structural(self.column) and not live

    def __str__(self) -> str:
        subject = f"{self.table.name}: {self.table.describe(self.row)}"
        if self.before and self.after:
            return (
                f"{subject}, {self.column}: {self.before[self.column] or 'empty'} -> "
                f"{self.after[self.column] or 'empty'}"
            )
        value = self.row["value"] if self.row["setting"] not in LIST_SETTINGS else ""
        return f"{subject} was {'added' if self.after else 'removed'}" + (f" ({value})" if value else "")


def _columns(*rows: Row | None) -> list[str]:
    return list(dict.fromkeys(column for row in rows if row for column in (*row.cells, *row.formulas)))


def _rows(source: Source, name: str) -> dict[Identity, Row]:
    return source.tables.get(name, _EMPTY).by_identity()


def differences(before: Source, after: Source) -> Iterator[Difference]:
    for name, table in (before.tables | after.tables).items():
        old, new = _rows(before, name), _rows(after, name)
        for identity in new | old:
            first, second = old.get(identity), new.get(identity)
            if first is None or second is None:
                yield Difference(table if second else before.tables[name], "", first, second)
            elif first.cells != second.cells:
                changed = (c for c in _columns(second, first) if not table.same(c, first[c], second[c]))
                yield from (Difference(table, column, first, second) for column in changed)


def reordered(before: Source, after: Source) -> list[str]:
    """The tables whose common rows stand in another order. Settings count only within one list."""
    return [name for name in after.tables if not _same_order(name, _rows(before, name), _rows(after, name))]


def _same_order(name: str, old: dict[Identity, Row], new: dict[Identity, Row]) -> bool:
    orders = [i for i in old if i in new], [i for i in new if i in old]
    if name == "model":
        return all(
            sorted(order, key=lambda i: i[:2]) == sorted(orders[0], key=lambda i: i[:2]) for order in orders
        )
    return orders[0] == orders[1]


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
        subject = f"{self.table}: {self.row}" + (f", {self.column}" if self.column else "")
        return f"{subject} was {self.built}; the workbook has {self.workbook}, the folder has {self.folder}"


def merge(
    base: Source, workbook: Source, folder: Source, prefer: str | None
) -> tuple[Source, list[Conflict]]:
    """Each side's changes to `base`. A conflict goes to the workbook unless the folder is preferred."""
    tables, conflicts, implied = {}, list[Conflict](), with_defaults(base)
    for name in folder.tables | workbook.tables:
        old, ours, theirs = (_rows(source, name) for source in (base, workbook, folder))
        # A default, such as the discount rate, is where both started if both now spell it out.
        old = {i: row for i, row in _rows(implied, name).items() if i in old or (i in ours and i in theirs)}
        shapes = [source.tables[name] for source in (folder, workbook) if name in source.tables]
        rows = []
        for identity in _order(name, old, ours, theirs):
            edited = _located(workbook, name, ours.get(identity))
            supplied = _located(folder, name, theirs.get(identity))
            row = _merge_row(shapes[0], old.get(identity), edited, supplied, prefer == "folder", conflicts)
            rows += [row] if row else []
        used = set(_columns(*rows))
        own = [column for column in shapes[-1].columns if column in used and column not in shapes[0].columns]
        if rows or name in folder.tables:
            tables[name] = replace(shapes[0], columns=shapes[0].columns + own, rows=rows)
    settings = tables["model"].rows
    listed = dict.fromkeys(row["name"] for row in settings if row["setting"] in ("dimension", "choice"))
    keys = tuple(key for key in dict.fromkeys([*folder.tables["parameters"].keys, *listed]) if key in listed)
    tables = {name: table if name == "model" else replace(table, keys=keys) for name, table in tables.items()}
    tables["model"] = replace(tables["model"], rows=[row for row in settings if _can_show(row, settings)])
    return Source(tables, folder.toml, folder.notes + workbook.notes, from_workbook=True), conflicts


def _can_show(row: Row, settings: list[Row]) -> bool:
    """False for a view of a scenario or a total that is no longer in the model."""
    if row["setting"] != "view":
        return True
    scenarios = [r["value"] for r in settings if (r["setting"], r["name"]) == ("dimension", "scenario")]
    totals = ["DALY", "YLL", "YLD", *(r["name"] for r in settings if r["setting"] == "total")]
    return row["value"].casefold() in map(str.casefold, totals if row["name"] == "total" else scenarios)


def check_levels(merged: Source) -> None:
    """One side may have written a row for a level that the other took out. It must not pass for any level."""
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
    """Changes that are no conflict, but may alter what an edit means: a new unit, or a row with more keys."""
    edited = {(d.table.name, d.table.identity(d.row)) for d in edits if _bears_on_numbers(d)}
    names = {d.row["name"] for d in edits if d.table.name == "parameters" and _bears_on_numbers(d)}
    return [
        f"The folder's change ({d}) touches what you edited. Check that the two fit together."
        for d in changes
        if _bears_on_numbers(d)
        and (
            (d.table.name, d.table.identity(d.row)) in edited
            or (d.table.name == "parameters" and not d.before and d.row["name"] in names)
        )
    ]


def _bears_on_numbers(difference: Difference) -> bool:
    column = difference.column
    return bool(difference.after) and (column in ("", "unit") or difference.table.schema.structural(column))


def _located(source: Source, name: str, row: Row | None) -> Row | None:
    """The row, remembering its file so that a later error can point there."""
    return replace(row, origin=row.origin or source.tables[name]) if row else None


def _order(
    name: str, old: dict[Identity, Row], ours: dict[Identity, Row], theirs: dict[Identity, Row]
) -> list[Identity]:
    """The order of the side that changed it, with the other's own rows after the rows that they followed."""
    ours_leads = _same_order(name, old, theirs) and not _same_order(name, old, ours)
    leading, other = (ours, theirs) if ours_leads else (theirs, ours)
    following: dict[Identity | None, list[Identity]] = {}
    previous = None
    for identity in other:
        if identity in leading:
            previous = identity
        else:
            following.setdefault(previous, []).append(identity)
    return following.get(None, []) + [
        i for identity in leading for i in (identity, *following.get(identity, []))
    ]


def _same_cell(table: Table, column: str, first: Row, second: Row) -> bool:
    return table.same(column, first[column], second[column]) and first.formulas.get(
        column
    ) == second.formulas.get(column)


def _shown(row: Row, column: str) -> str:
    return f"={row.formulas[column]} ({row[column]})" if column in row.formulas else row[column] or "empty"


def _merge_row(
    table: Table,
    old: Row | None,
    ours: Row | None,
    theirs: Row | None,
    take_theirs: bool,
    conflicts: list[Conflict],
) -> Row | None:
    if ours is None or theirs is None:
        kept = ours or theirs
        if old is None or kept is None:
            return kept
        edited = [column for column in _columns(old, kept) if not _same_cell(table, column, old, kept)]
        if not edited:
            return None
        changed = ", ".join(f"{column} {_shown(kept, column)}" for column in edited)
        sides = (changed if side else "no such row" for side in (ours, theirs))
        before = ", ".join(f"{column} {_shown(old, column)}" for column in edited)
        conflicts.append(Conflict(table.name, table.describe(kept), "", before, *sides))
        return theirs if take_theirs else ours
    old = old or Row({})
    merged = replace(theirs, cells=dict(theirs.cells), formulas={})
    for column in _columns(theirs, ours, old):
        agree = table.same(column, ours[column], theirs[column])
        if column not in ours.formulas and (agree or _same_cell(table, column, old, ours)):
            continue
        if not agree and not table.same(column, old[column], theirs[column]):
            shown = (_shown(side, column) for side in (old, ours, theirs))
            conflicts.append(Conflict(table.name, table.describe(ours), column, *shown))
            if take_theirs:
                continue
        merged = replace(merged.changed(**{column: ours[column]}), number=ours.number, origin=ours.origin)
        if column in ours.formulas:
            merged.formulas[column] = ours.formulas[column]
    return merged
