"""`diff`: what differs between two models, and how much of the change in each total it explains."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from dalybook import _totals as totals
from dalybook._keeping.damage import Damage, damaged_cells
from dalybook._keeping.results import spilled_cells
from dalybook._run import frame
from dalybook._sources import Loaded, PathLike, load
from dalymodel.errors import InputError
from dalymodel.files.grid import as_text
from dalymodel.files.workbook import Workbook
from dalymodel.merge import Difference, differences, reordered
from dalymodel.resolve import resolve, with_drop_downs
from dalymodel.tables import SCHEMAS, Source, Table
from dalymodel.xlsx.references import Position, address

if TYPE_CHECKING:
    from pandas import DataFrame

Effects = dict[tuple[str, str], dict[str, float]]  # by scenario and total, then by cause

_MOST_CAUSES = 60  # with more changes than this, they are grouped by parameter
_NEGLIGIBLE = 1e-11  # a share of a total that is only rounding
_MOST_LINES_OF_TOTALS = 2000


def diff(before: PathLike, after: PathLike) -> "Diff":
    """Compare two models, and work out what each change does to the totals.

    Args:
        before: A template's name, a model folder or a dalybook workbook.
        after: Another of these, not necessarily of the same kind.

    Returns:
        The differences and their effects. Printing it gives the report of `dalybook diff`.

    Raises:
        InputError: Either side cannot be read, or is not a valid model.
    """
    return Diff(load(before), load(after))


class Diff:
    """What differs between two models, as `diff` returns it. Each list has one line of text per change.

    Attributes:
        inputs: Changes that a workbook follows with the formulas it has, such as a parameter's value.
        structure: Changes that need new formulas, such as an added row.
        formulas: Changes to calculated cells, to formulas typed into inputs, and to the user's sheets.
    """

    def __init__(self, before: Loaded, after: Loaded) -> None:
        old_model = resolve(before.source)
        new_model = resolve(after.source)
        old = with_drop_downs(old_model.source)
        new = with_drop_downs(new_model.source)

        changes = [change for change in differences(old, new) if not change.is_view]
        self.inputs = [str(change) for change in changes if not change.is_structural]
        self.structure = [str(change) for change in changes if change.is_structural]
        if "model" in reordered(old, new):
            self.structure.append("model: levels or lines are in another order")

        old_damage = damaged_cells(before.inspection) if before.inspection else {}
        new_damage = damaged_cells(after.inspection) if after.inspection else {}
        self.formulas = _calculated_cell_changes(old_damage, new_damage)
        self.formulas += _input_formula_changes(before.source, after.source)
        if before.inspection and after.inspection:
            self.formulas += _user_sheet_changes(before.inspection.book, after.inspection.book)

        # A workbook with altered formulas shows other totals than its inputs give.
        old_totals = totals.model_totals(old_model)
        new_totals = totals.model_totals(new_model)
        self._before = old_totals | _totals_as_shown(before) if old_damage else old_totals
        self._after = new_totals | _totals_as_shown(after) if new_damage else new_totals

        self._effects = _separate_effects(old, changes, old_totals)
        self._add_remainders(old_totals, new_totals)
        self._rank_effects()

    def _add_remainders(self, old_totals: totals.Totals, new_totals: totals.Totals) -> None:
        """Add the two causes that make each total's effects sum to its change."""
        for key, effects in self._effects.items():
            if key in self._after:
                from_inputs = new_totals.get(key, 0) - old_totals[key]
                effects["the changes together, beyond their sum"] = from_inputs - sum(effects.values())
                effects["changed formulas"] = self._after[key] - self._before[key] - from_inputs

    def _rank_effects(self) -> None:
        """Put each total's largest effect first, and drop the negligible ones."""
        for key, effects in self._effects.items():
            threshold = _NEGLIGIBLE * max(abs(self._before[key]), abs(self._after.get(key, 0)))
            largest_first = sorted(effects.items(), key=lambda item: -abs(item[1]))
            self._effects[key] = {cause: effect for cause, effect in largest_first if abs(effect) > threshold}

    @property
    def same(self) -> bool:
        """Whether nothing differs in inputs, structure or formulas."""
        return not (self.inputs or self.structure or self.formulas)

    @property
    def totals(self) -> "DataFrame":
        """The main totals, in the columns scenario, total, before, after and change."""
        return totals.table(self._before, self._after)

    @property
    def effects(self) -> "DataFrame":
        """What each change does on its own, in the columns scenario, total, cause and effect.

        What no single change explains has rows too, so that a total's effects add up to its change.
        """
        rows = [
            (scenario, total, cause, effect)
            for (scenario, total), effects in self._effects.items()
            for cause, effect in effects.items()
        ]
        return frame(rows, ["scenario", "total", "cause", "effect"])

    def __str__(self) -> str:
        if self.same:
            return "No differences in inputs, structure or formulas."
        changed_totals = []
        for key, line in totals.changed(self._before, self._after).items():
            changed_totals.append(line)
            for cause, effect in self._effects.get(key, {}).items():
                changed_totals.append(f"    {totals.signed(effect):>12}  {cause}")
        totals_title = "Totals, with what each change does on its own"
        lines = [
            *totals.section("Inputs", self.inputs),
            *totals.section("Structure", self.structure),
            *totals.section("Formulas", self.formulas),
            *totals.section(totals_title, changed_totals or ["unchanged"], _MOST_LINES_OF_TOTALS),
        ]
        return "\n".join(lines)


def _totals_as_shown(side: Loaded) -> totals.Totals:
    """Return the finite totals of a workbook's formulas, or none if its structure has since been edited."""
    assert side.inspection
    book = side.inspection.book
    if any(difference.is_structural for difference in differences(book.record.built, book.source())):
        return {}
    shown = totals.workbook_totals(side.inspection)
    return {key: total for key, total in shown.items() if math.isfinite(total)}


def _calculated_cell_changes(before: dict[str, Damage], after: dict[str, Damage]) -> list[str]:
    """Describe each calculated cell that is altered on one side only, or in different ways."""
    lines = []
    for name, either in (before | after).items():
        old = before.get(name)
        new = after.get(name)
        if old and new and old.comparable == new.comparable:
            continue
        old_text = old.now if old else either.built
        new_text = new.now if new else either.built
        lines.append(f"{name}: {old_text} -> {new_text}")
    return lines


def _input_formula_changes(before: Source, after: Source) -> list[str]:
    old = _input_formulas(before)
    new = _input_formulas(after)
    return [
        f"{name}: {old.get(name, 'no formula')} -> {new.get(name, 'no formula')}"
        for name in old | new
        if old.get(name) != new.get(name)
    ]


def _input_formulas(source: Source) -> dict[str, str]:
    """Return the formulas typed into input cells, by a description of the cell."""
    formulas = {}
    for name, table in source.tables.items():
        for row in table.rows:
            for column, formula in row.formulas.items():
                formulas[f"{name}: {table.describe(row)}, {column}"] = f"={formula}"
    return formulas


def _user_sheet_changes(before: Workbook, after: Workbook) -> list[str]:
    """Describe the changes on the user's sheets by address, as their cells have no names."""
    lines = []
    for sheet in dict.fromkeys([*after.own_sheets, *before.own_sheets]):
        if sheet not in before.own_sheets:
            lines.append(f"your sheet {sheet} was added")
        elif sheet not in after.own_sheets:
            lines.append(f"your sheet {sheet} was removed")
        else:
            old = _typed_contents(before, sheet)
            new = _typed_contents(after, sheet)
            lines += [
                f"your sheet {sheet}, {address(*at)}: {old.get(at, 'empty')} -> {new.get(at, 'empty')}"
                for at in sorted(old | new)
                if old.get(at) != new.get(at)
            ]
    return lines


def _typed_contents(book: Workbook, sheet: str) -> dict[Position, str]:
    """Return the formulas and constants that were typed on a sheet, without the formulas' results."""
    cells = book.package.cells(sheet)
    spilled = spilled_cells(book)
    contents = {}
    for at in cells.filled():
        if (sheet, at) not in spilled:
            formula = cells.formula(*at)
            contents[at] = f"={formula}" if formula else as_text(cells.value(*at))
    return contents


def _separate_effects(old: Source, changes: list[Difference], old_totals: totals.Totals) -> Effects:
    """Return how far each cause moves each total when it alone is applied to the old inputs."""
    # A view changes no result, and may name a scenario or a total that a change removes.
    old = old.with_rows("model", [row for row in old.rows("model") if row["setting"] != "view"])
    effects: Effects = {key: {} for key in old_totals}
    for cause, its_changes in _group_by_cause(changes).items():
        try:
            new_totals = totals.model_totals(resolve(_with_changes(old, its_changes)))
        except InputError:
            continue  # it needs another change too, so its effect shows in the remainder
        for key in old_totals.keys() & new_totals.keys():
            if math.isfinite(new_totals[key]):
                effects[key][cause] = new_totals[key] - old_totals[key]
    return effects


def _group_by_cause(changes: list[Difference]) -> dict[str, list[Difference]]:
    """Group the changes that can move a result, by the name that their effect is reported under."""
    is_coarse = len(changes) > _MOST_CAUSES
    groups: dict[str, list[Difference]] = {}
    for change in changes:
        if change.is_structural or change.table.schema.structural(change.column):
            groups.setdefault(_cause_name(change, is_coarse), []).append(change)
    return groups


def _cause_name(change: Difference, is_coarse: bool) -> str:
    """Name a change by its row or cell or, if `is_coarse`, by its whole parameter, table or column."""
    if change.is_structural:
        return "the changes of structure"  # taken together, as one alone may not give a valid model
    table = change.table
    is_data_table = table.name not in SCHEMAS
    if is_coarse:
        if change.row["name"]:
            return change.row["name"]
        return f"{table.name}, {change.column}" if is_data_table else table.name
    row = table.describe(change.row)
    return f"{table.name}: {row}, {change.column}" if is_data_table else row


def _with_changes(source: Source, changes: list[Difference]) -> Source:
    tables = dict(source.tables)
    for name in dict.fromkeys(change.table.name for change in changes):
        table_changes = [change for change in changes if change.table.name == name]
        tables[name] = _changed_table(tables.get(name), table_changes)
    return Source(tables)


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
