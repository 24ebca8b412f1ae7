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
from dalymodel.tables import SCHEMAS, Source
from dalymodel.xlsx.references import Position, address

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_CAUSES = 60  # past these, changes are grouped by parameter
_NEGLIGIBLE = 1e-11


def diff(before: PathLike, after: PathLike) -> "Diff":
    """Compares any two of a template, a model folder and a workbook."""
    return Diff(load(before), load(after))


class Diff:
    """`inputs`, `structure` and `formulas` list what differs, each in a line of words."""

    def __init__(self, before: Loaded, after: Loaded) -> None:
        models = [resolve(side.source) for side in (before, after)]
        old, new = (with_drop_downs(model.source) for model in models)
        found = [d for d in differences(old, new) if not d.is_view]
        self.inputs = [str(difference) for difference in found if not difference.is_structural]
        self.structure = [str(difference) for difference in found if difference.is_structural]
        self.structure += ["model: levels or lines are in another order"] * ("model" in reordered(old, new))
        damage = [damaged_cells(side.inspection) if side.inspection else {} for side in (before, after)]
        self.formulas = _formula_changes(*damage) + _typed_changes(before.source, after.source)
        if before.inspection and after.inspection:
            self.formulas += _own_sheet_changes(before.inspection.book, after.inspection.book)
        by_inputs = [totals.model_totals(model) for model in models]
        self._before, self._after = (
            own | _as_shown(side) if broken else own
            for own, side, broken in zip(by_inputs, (before, after), damage, strict=True)
        )
        self._effects = _effects(old, found, by_inputs[0])
        for key, effects in self._effects.items():
            if key in self._after:
                change = by_inputs[1].get(key, 0) - by_inputs[0][key]
                effects["the changes together, beyond their sum"] = change - sum(effects.values())
                effects["changed formulas"] = self._after[key] - self._before[key] - change
            size = _NEGLIGIBLE * max(abs(self._before[key]), abs(self._after.get(key, 0)))
            largest_first = sorted(effects.items(), key=lambda item: -abs(item[1]))
            self._effects[key] = {cause: effect for cause, effect in largest_first if abs(effect) > size}

    @property
    def same(self) -> bool:
        return not (self.inputs or self.structure or self.formulas)

    @property
    def totals(self) -> "DataFrame":
        """Each total before and after."""
        return totals.table(self._before, self._after)

    @property
    def effects(self) -> "DataFrame":
        """What each change does on its own, and what is left over.

        For each total they add up to its change.
        """
        rows = [(*key, *item) for key, own in self._effects.items() for item in own.items()]
        return frame(rows, ["scenario", "total", "cause", "effect"])

    def __str__(self) -> str:
        if self.same:
            return "No differences in inputs, structure or formulas."
        lines = []
        for key, line in totals.changed(self._before, self._after).items():
            lines += [
                line,
                *(f"    {totals.signed(x):>12}  {cause}" for cause, x in self._effects.get(key, {}).items()),
            ]
        sections = {"Inputs": self.inputs, "Structure": self.structure, "Formulas": self.formulas}
        text = [line for item in sections.items() for line in totals.section(*item)]
        return "\n".join(
            text
            + totals.section("Totals, with what each change does on its own", lines or ["unchanged"], 2000)
        )


def _as_shown(side: Loaded) -> totals.Totals:
    """The totals of a damaged workbook's own formulas, unless those are behind its structure anyway."""
    assert side.inspection
    book = side.inspection.book
    if any(difference.is_structural for difference in differences(book.record.built, book.source())):
        return {}
    return {key: x for key, x in totals.workbook_totals(side.inspection).items() if math.isfinite(x)}


def _own_sheet_changes(before: Workbook, after: Workbook) -> list[str]:
    """What was typed on the user's sheets, which have no names to go by. Results are left out."""

    def typed(book: Workbook, sheet: str) -> dict[Position, str]:
        cells, spilled = book.package.cells(sheet), spilled_cells(book)
        return {
            at: f"={formula}" if (formula := cells.formula(*at)) else as_text(cells.value(*at))
            for at in cells.filled()
            if (sheet, at) not in spilled
        }

    lines = []
    for sheet in dict.fromkeys([*after.own_sheets, *before.own_sheets]):
        if sheet in before.own_sheets and sheet in after.own_sheets:
            was, now = typed(before, sheet), typed(after, sheet)
            lines += [
                f"your sheet {sheet}, {address(*at)}: {was.get(at, 'empty')} -> {now.get(at, 'empty')}"
                for at in sorted(was | now)
                if was.get(at) != now.get(at)
            ]
        else:
            lines.append(f"your sheet {sheet} was {'added' if sheet in after.own_sheets else 'removed'}")
    return lines


def _formula_changes(before: dict[str, Damage], after: dict[str, Damage]) -> list[str]:
    lines = []
    for name, either in (before | after).items():
        was, now = before.get(name), after.get(name)
        if not (was and now and was.comparable == now.comparable):
            lines.append(f"{name}: {was.now if was else either.built} -> {now.now if now else either.built}")
    return lines


def _typed_changes(before: Source, after: Source) -> list[str]:
    """Formulas typed into input cells."""
    was, now = (
        {
            f"{name}: {t.describe(row)}, {c}": f"={f}"
            for name, t in side.tables.items()
            for row in t.rows
            for c, f in row.formulas.items()
        }
        for side in (before, after)
    )
    return [
        f"{name}: {was.get(name, 'no formula')} -> {now.get(name, 'no formula')}"
        for name in was | now
        if was.get(name) != now.get(name)
    ]


def _effects(
    old: Source, found: list[Difference], before: totals.Totals
) -> dict[tuple[str, str], dict[str, float]]:
    """Applies each change alone. Changes of structure go together, as one alone may make no model."""
    causes: dict[str, list[Difference]] = {}
    old = old.with_rows("model", [row for row in old.rows("model") if row["setting"] != "view"])
    for difference in found:
        table, row = difference.table, difference.row
        if difference.is_structural:
            cause = "the changes of structure"
        elif len(found) > _MOST_CAUSES:
            cause = row["name"] or (
                table.name if table.name in SCHEMAS else f"{table.name}, {difference.column}"
            )
        else:
            cause = (
                table.describe(row)
                if table.name in SCHEMAS
                else f"{table.name}: {table.describe(row)}, {difference.column}"
            )
        if difference.is_structural or table.schema.structural(difference.column):
            causes.setdefault(cause, []).append(difference)
    effects: dict[tuple[str, str], dict[str, float]] = {key: {} for key in before}
    for cause, own in causes.items():
        try:
            after = totals.model_totals(resolve(_applied(old, own)))
        except InputError:
            continue  # it needs another change too, and shows in what is left over
        for key in before.keys() & after.keys():
            if math.isfinite(after[key]):
                effects[key][cause] = after[key] - before[key]
    return effects


def _applied(source: Source, changes: list[Difference]) -> Source:
    tables = dict(source.tables)
    for name in dict.fromkeys(change.table.name for change in changes):
        own = [change for change in changes if change.table.name == name]
        rows = tables[name].by_identity() if name in tables else {}
        shape = next((change.table for change in own if change.after), own[0].table)
        for change in own:
            identity = change.table.identity(change.row)
            if change.after is None:
                del rows[identity]
            else:
                rows[identity] = (
                    rows[identity].changed(**{change.column: change.after[change.column]})
                    if change.before
                    else change.after
                )
        tables[name] = replace(shape, rows=list(rows.values()))
    return Source(tables)
