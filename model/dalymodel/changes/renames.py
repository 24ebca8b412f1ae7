"""Levels, scenarios, nodes and other names that were retyped in place, and so still mean the same."""

import itertools
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from typing import NamedTuple, TypeVar

from dalymodel.changes.cost_numbers import groups_of, is_by_place, numbered_alike, with_item, with_items
from dalymodel.definition.economics import PERSPECTIVE
from dalymodel.definition.settings import SCENARIO, listed_levels
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.reading.cost_items import item_names, paired

COST = "cost"  # the kind of rename that gives a cost another item
_Name = TypeVar("_Name", bound=Hashable)

# The columns that hold each kind of name, as table and column. The first defines it, or any a line.
_COLUMNS = {
    "node": (("tree", "node"), ("tree", "parent"), ("costs", "node")),
    "parameter": (("parameters", "name"), ("correlations", "first"), ("correlations", "second")),
    "state": (
        ("states", "state"),
        ("transitions", "from"),
        ("transitions", "to"),
        ("tree", "enters"),
        ("costs", "node"),
    ),
    "move": (("transitions", "name"), ("costs", "node")),
    "lookup": (("lookups", "lookup"),),
    "line": (("tree", "line"), ("states", "line"), ("transitions", "line")),
    "category": (("costs", "category"),),
}


class Rename(NamedTuple):
    kind: str  # `level`, COST, or a key of _COLUMNS
    key: str  # the dimension or choice of a level, or the new item of a cost
    old: str  # of a cost, its row in words
    new: str

    @property
    def subject(self) -> str:
        return self.key if self.kind == "level" else self.kind

    def __str__(self) -> str:
        return f"{self.subject} '{self.old}' was renamed '{self.new}'"


def _names(source: Source) -> dict[tuple[str, str], list[str]]:
    """Return the names of each kind and key, in their order."""
    names = {("level", key): levels for key, levels in listed_levels(source.rows("model")).items()}
    for kind, columns in _COLUMNS.items():
        defining = columns if kind == "line" else columns[:1]
        cells = (row[column] for table, column in defining for row in source.standard_rows(table))
        names[kind, ""] = list(dict.fromkeys(filter(None, cells)))
    return names


def find_renames(before: Source, after: Source) -> list[Rename]:
    """Return each name that is gone, and in whose place, or with whose rows, stands one that is new."""
    new_names = _names(after)
    renames = [
        Rename(kind, key, old, new)
        for (kind, key), old_names in _names(before).items()
        for old, new in replaced_in_place(old_names, new_names.get((kind, key), []))
    ]
    renames = [rename for rename in renames if _is_same_row(rename, before, after)]
    renames += _moved_strategies(renamed(before, renames), after)
    return [*renames, *_named_costs(renamed(before, renames), after)]


def _moved_strategies(before: Source, after: Source) -> list[Rename]:
    """Return the strategies that only their rows show to be renamed, as they moved or gained a neighbour."""
    old, new = (listed_levels(source.rows("model")).get(SCENARIO, []) for source in (before, after))
    gone, added = [name for name in old if name not in new], [name for name in new if name not in old]
    candidates = (Rename("level", SCENARIO, *names) for names in itertools.product(gone, added))
    fitting = [rename for rename in candidates if is_only_renamed(rename, before, after)]
    uses = Counter(name for rename in fitting for name in (rename.old, rename.new))
    return [rename for rename in fitting if uses[rename.old] == uses[rename.new] == 1]


def _named_costs(before: Source, after: Source) -> Iterator[Rename]:
    """Yield each cost that was given a name, or another one, and still says what it did."""
    old_groups, keeps_numbers = groups_of(before), not (is_by_place(before) or is_by_place(after))
    for group, new in groups_of(after).items():
        old = old_groups.get(group, [])
        names = item_names(old, new)
        for pair in paired(old, new, keeps_numbers) if names else ():
            items = {old[pair.old]["item"], new[pair.new]["item"]}
            if len(items) == 2 and items & names:
                yield _cost_rename(after.tables["costs"], old[pair.old], new[pair.new]["item"])


def _cost_rename(table: Table, row: Row, item: str) -> Rename:
    return Rename(COST, item, table.describe(row), table.describe(with_item(row, item)))


def changed_items(before: Source, after: Source) -> list[Rename]:
    """Return the renames between two versions that differ only in the items of their costs."""
    return [
        _cost_rename(before.tables["costs"], old, new["item"])
        for old, new in zip(before.rows("costs"), after.rows("costs"), strict=True)
        if old["item"] != new["item"]
    ]


def has_name(source: Source, like: Rename, name: str) -> bool:
    """Return whether a model has a name of the kind that a rename is about."""
    return name in _names(source).get((like.kind, like.key), [])


def rows_known_by(source: Source, rename: Rename) -> Iterator[tuple[Table, Row]]:
    """Yield the rows whose identity holds the new name."""
    back = rename._replace(old=rename.new, new=rename.old)
    for table in source.tables.values():
        for row in table.rows:
            if table.identity(_renamed_row(table, row, back)) != table.identity(row):
                yield table, row


def is_only_renamed(rename: Rename, before: Source, after: Source) -> bool:
    """Return whether most rows say under the new name just what they said under the old."""
    same = rows_unchanged(rename, before, after)
    return 2 * sum(same) > len(same)


def rows_unchanged(rename: Rename, before: Source, after: Source) -> list[bool]:
    """Return for each row that had the old name whether it says the same under the new."""
    if any(table.is_data and rename.old in table.columns for table in before.tables.values()):
        return []  # a level that heads a column is not renamed there
    before, after = numbered_alike(renamed(before, [rename]), after)
    now = {name: table.by_identity() for name, table in after.tables.items()}
    return [
        row.cells == now.get(table.name, {}).get(table.identity(row), Row({})).cells
        for table, row in rows_known_by(before, rename)
        if table.name != "model" or row["setting"] == PERSPECTIVE  # its categories are what that says
    ]


def _is_same_row(rename: Rename, before: Source, after: Source) -> bool:
    """Return false for a node, state or parameter of which half the cells or more changed with its name."""
    if rename.kind not in ("node", "state", "parameter"):
        return True
    name, column = _COLUMNS[rename.kind][0]
    table = after.tables[name]
    old = next(row for row in before.rows(name) if row[column] == rename.old)
    new = next(row for row in table.rows if row[column] == rename.new)
    others = (old.cells.keys() | new.cells.keys()) - {column, "parent", *table.key_columns}
    return not others or 2 * sum(table.same(other, old[other], new[other]) for other in others) > len(others)


def replaced_in_place(before: Sequence[_Name], after: Sequence[_Name]) -> Iterator[tuple[_Name, _Name]]:
    """Yield each name that is gone from a list, with the new one that has its place."""
    for action, start, end, new_start, new_end in SequenceMatcher(None, before, after, False).get_opcodes():
        # Where one name gives way to two, a level was split, and neither is the old one.
        if action == "replace" and end - start == new_end - new_start:
            for old, new in zip(before[start:end], after[new_start:new_end], strict=True):
                if old not in after and new not in before:
                    yield old, new


def _applicable(renames: Sequence[Rename], source: Source) -> list[Rename]:
    """Return the renames of which a model has the old name, and not the new one."""
    names = _names(source)
    found = []
    for rename in renames:
        present = names.get((rename.kind, rename.key), [])
        if rename.old in present and rename.new not in present:
            found.append(rename)
    return found


def renamed(source: Source, renames: Sequence[Rename]) -> Source:
    """Return the model with the new names in the columns that hold one. Expressions stay as they are."""
    for rename in _applicable(renames, source):
        tables = {
            name: replace(table, rows=[_renamed_row(table, row, rename) for row in table.rows])
            for name, table in source.tables.items()
        }
        source = replace(source, tables=tables)
    # All at once, as two costs may swap their numbers.
    items = {rename.old: rename.key for rename in renames if rename.kind == COST}
    if items and groups_of(source):
        described = {id(row): source.tables["costs"].describe(row) for row in source.rows("costs")}
        source = with_items(source, {row: items[words] for row, words in described.items() if words in items})
    return source


def _renamed_row(table: Table, row: Row, rename: Rename) -> Row:
    columns = _setting_columns(row, rename) if table.name == "model" else _table_columns(table, rename)
    new_cells = {column: rename.new for column in columns if row[column] == rename.old}
    return replace(row, cells=row.cells | new_cells) if new_cells else row


def _setting_columns(row: Row, rename: Rename) -> list[str]:
    """Return the columns in which a row of the settings holds names of the kind that was renamed."""
    setting = row["setting"]
    if setting == rename.key == PERSPECTIVE:
        return ["name"]
    if rename.kind == "line":
        holds_name = setting in ("line", "memo", "total")
    elif rename.kind == "category":
        holds_name = setting == PERSPECTIVE
    else:
        shows_scenario = setting == "view" and row["name"] != "total"
        holds_name = rename.kind == "level" and rename.key == (SCENARIO if shows_scenario else row["name"])
    return ["value"] if holds_name else []


def _table_columns(table: Table, rename: Rename) -> list[str]:
    """Return the columns in which any other table holds names of the kind that was renamed."""
    if rename.kind == "level":
        is_strategy = rename.key == SCENARIO and SCENARIO in table.schema.columns  # of a node or a cost
        return [rename.key] if rename.key in table.key_columns or is_strategy else []
    return [column for name, column in _COLUMNS[rename.kind] if name == table.name and not table.is_data]


class Relabeller:
    """Puts the new names into a label that is made of names, such as `Campaign, 70+`."""

    def __init__(self, before: Source, renames: Sequence[Rename]) -> None:
        self._new_names = {rename.old: rename.new for rename in renames if rename.kind != COST}
        self._new_costs = {rename.old: rename.new for rename in renames if rename.kind == COST}
        self._cost = re.compile(rf"(?<=Cost of )(?:{'|'.join(map(re.escape, self._new_costs))})(?!\w| \()")
        # All names are looked for, the longest first, so that one within another is left alone.
        names = {name for names in _names(before).values() for name in names} | self._new_names.keys()
        longest_first = sorted(names, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, longest_first))})(?!\w)")

    def __call__(self, label: str) -> str:
        if self._new_names:
            label = self._pattern.sub(lambda name: self._new_names.get(name[0], name[0]), label)
        if self._new_costs:
            label = self._cost.sub(lambda cost: self._new_costs[cost[0]], label)
        return label

    def renames_a_cost(self, label: str) -> bool:
        """Return whether a label must change even if it is still in use: by another cost, then."""
        return bool(self._new_costs and self._cost.search(label))
