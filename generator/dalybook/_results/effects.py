"""What each of several changes to a model does to its totals, on its own."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from dalybase.errors import InputError
from dalybase.progress import tracked
from dalybook._results.table import frame
from dalybook._results.totals import Totals, changed, signed
from dalymodel.assembly import resolve
from dalymodel.changes.differences import Difference
from dalymodel.definition.captions import Captions
from dalymodel.definition.model import Model
from dalymodel.definition.tables import Source, Table

if TYPE_CHECKING:
    from pandas import DataFrame

_Key = tuple[str, str]  # a scenario and a total

_NEGLIGIBLE = 1e-11  # a share of a total that is only rounding
_MOST_CAUSES = 60  # with more changes than this, they are grouped by parameter


def each_alone(old: Source, changes: list[Difference]) -> Iterator[tuple[str, Model]]:
    """Yield each cause, and the model in which it alone is applied to the old inputs."""
    # A view changes no result, and may name a scenario or a total that a change removes.
    old = old.with_rows("model", [row for row in old.rows("model") if row["setting"] != "view"])
    for cause, its_changes in tracked(list(_group_by_cause(changes).items()), "Effect of each change"):
        try:
            model = resolve(with_changes(old, its_changes))
        except InputError:
            continue  # it needs another change too, so its effect shows in the remainder
        yield cause, model


class TotalsChange:
    """Some totals before and after, and for those that are `explained`, what each cause does on its own.

    `rounding` is as for `totals.changed`.
    """

    def __init__(
        self, old: Totals, new: Totals, explained: Iterable[_Key], rounding: dict[str, float] | None = None
    ) -> None:
        self._old, self._new, self._rounding = old, new, rounding  # as the inputs give them
        self.before, self.after = dict(old), dict(new)
        self._alone: dict[_Key, dict[str, float]] = {key: {} for key in explained}

    @property
    def exists(self) -> bool:
        return bool(self.before or self.after)

    def add_cause(self, cause: str, alone: Totals) -> None:
        """Take the totals of the old model with only this cause applied to it."""
        for key, effects in self._alone.items():
            if math.isfinite(alone.get(key, math.nan)):
                effects[cause] = alone[key] - self._old[key]

    def allow_for_damage(self, before: Totals, after: Totals) -> None:
        """Take the totals that workbooks with altered formulas show."""
        self.before |= {key: total for key, total in before.items() if key in self.before}
        self.after |= {key: total for key, total in after.items() if key in self.after}

    def _effects(self, key: _Key) -> dict[str, float]:
        """Return a total's effects, largest first, with the two causes that make them sum to its change."""
        effects = dict(self._alone[key])
        if key in self.after:
            from_inputs = self._new[key] - self._old[key]
            effects["the changes together, beyond their sum"] = from_inputs - sum(effects.values())
            effects["changed formulas"] = self.after[key] - self.before[key] - from_inputs
        size = max(abs(self.before[key]), abs(self.after.get(key, 0)))
        least = max(_NEGLIGIBLE * size, (self._rounding or {}).get(key[1], 0))
        largest_first = sorted(effects.items(), key=lambda item: -abs(item[1]))
        return {cause: effect for cause, effect in largest_first if abs(effect) > least}

    def effects_table(self) -> "DataFrame":
        rows = [(*key, cause, effect) for key in self._alone for cause, effect in self._effects(key).items()]
        return frame(rows, ["scenario", "total", "cause", "effect"])

    def lines(self, captions: Captions) -> dict[_Key, list[str]]:
        """Return a line for each total that differs, followed by one for each of its effects."""
        lines = {}
        for key, line in changed(self.before, self.after, self._rounding).items():
            lines[key] = [line]
            effects = self._effects(key) if key in self._alone else {}
            for cause, effect in effects.items():
                lines[key].append(f"    {signed(effect):>12}  {captions.parameter(cause).with_name}")
        return lines


def _group_by_cause(changes: list[Difference]) -> dict[str, list[Difference]]:
    """Group the changes that can move a result, by the name that their effect is reported under."""
    is_coarse = len(changes) > _MOST_CAUSES
    groups: dict[str, list[Difference]] = {}
    for change in changes:
        if change.is_structural or change.table.schema.is_structural(change.column):
            groups.setdefault(_cause_name(change, is_coarse), []).append(change)
    return groups


def _cause_name(change: Difference, is_coarse: bool) -> str:
    """Name a change by its row or cell or, if `is_coarse`, by its whole parameter, table or column."""
    if change.is_structural:
        return "the changes of structure"  # taken together, as one alone may not give a valid model
    table = change.table
    if is_coarse:
        if change.row["name"]:
            return change.row["name"]
        return f"{table.name}, {change.column}" if table.is_data else table.name
    row = table.describe(change.row)
    return f"{table.name}: {row}, {change.column}" if table.is_data else row


def with_changes(source: Source, changes: list[Difference]) -> Source:
    tables = dict(source.tables)
    for name in dict.fromkeys(change.table.name for change in changes):
        table_changes = [change for change in changes if change.table.name == name]
        tables[name] = _changed_table(tables.get(name), table_changes)
    return Source(tables, source.toml)


def _changed_table(table: Table | None, changes: list[Difference]) -> Table:
    rows = table.by_identity() if table else {}
    for change in changes:
        identity = change.table.identity(change.row)
        if change.after is None:
            del rows[identity]
        elif change.before is None:
            rows[identity] = change.after
        else:
            rows[identity] = rows[identity].changed(**{change.column: change.after[change.column]})
    # Take the new table's columns if possible. A removed row refers to the old table.
    new_table = next((change.table for change in changes if change.after), changes[0].table)
    return replace(new_table, rows=list(rows.values()))
