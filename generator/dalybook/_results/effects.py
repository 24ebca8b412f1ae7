"""What each of several changes to a model does to its totals, on its own."""

import math
from collections.abc import Iterator
from dataclasses import replace

from dalybase.errors import InputError
from dalybase.progress import tracked
from dalybook._results import totals
from dalymodel.assembly import resolve
from dalymodel.changes.differences import Difference
from dalymodel.definition.model import Model
from dalymodel.definition.tables import Source, Table

Effects = dict[tuple[str, str], dict[str, float]]  # by scenario and total, then by cause
_Pair = tuple[totals.Totals, totals.Totals]  # before and after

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


def separate_effects(old: Source, changes: list[Difference], old_totals: totals.Totals) -> Effects:
    """Return how far each cause moves each total when it alone is applied to the old inputs."""
    effects: Effects = {key: {} for key in old_totals}
    for cause, model in each_alone(old, changes):
        new_totals = totals.model_totals(model)
        for key in old_totals.keys() & new_totals.keys():
            if math.isfinite(new_totals[key]):
                effects[key][cause] = new_totals[key] - old_totals[key]
    return effects


def ranked(separate: Effects, of_inputs: _Pair, as_shown: _Pair) -> Effects:
    """Return each total's effects, largest first, with the two causes that make them sum to its change.

    `as_shown` differs from `of_inputs` where a workbook has altered formulas. Negligible effects are dropped.
    """
    (old, new), (before, after) = of_inputs, as_shown
    found = {}
    for key, of_causes in separate.items():
        effects = dict(of_causes)
        if key in after:
            from_inputs = new.get(key, 0) - old[key]
            effects["the changes together, beyond their sum"] = from_inputs - sum(of_causes.values())
            effects["changed formulas"] = after[key] - before[key] - from_inputs
        least = _NEGLIGIBLE * max(abs(before[key]), abs(after.get(key, 0)))
        largest_first = sorted(effects.items(), key=lambda item: -abs(item[1]))
        found[key] = {cause: effect for cause, effect in largest_first if abs(effect) > least}
    return found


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
