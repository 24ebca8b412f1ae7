"""`diff`: what differs between two models, and how much of the change in each total it explains."""

import math
from typing import TYPE_CHECKING

from dalybook._results import totals
from dalybook._results.effects import separate_effects
from dalybook._results.results import frame
from dalybook._sources import Loaded, PathLike, load
from dalybook._updating.altered_cells import damaged_cells
from dalybook._updating.formula_changes import (
    calculated_cell_changes,
    input_formula_changes,
    user_sheet_changes,
)
from dalycheck.inspection.input_results import UNCHECKED
from dalymodel.changes.differences import differences, reordered
from dalymodel.resolve import resolve, with_drop_downs

if TYPE_CHECKING:
    from pandas import DataFrame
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
        notes: Inputs on either side whose formula could not be checked. They are not differences.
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
        self.formulas = calculated_cell_changes(old_damage, new_damage)
        self.formulas += input_formula_changes(before.source, after.source)
        if before.inspection and after.inspection:
            self.formulas += user_sheet_changes(before.inspection.book, after.inspection.book)

        notes = [*before.source.notes, *after.source.notes]
        self.notes = list(dict.fromkeys(str(note) for note in notes if note.key.startswith(UNCHECKED)))

        # A workbook with altered formulas shows other totals than its inputs give.
        old_totals = totals.model_totals(old_model)
        new_totals = totals.model_totals(new_model)
        self._before = old_totals | _totals_as_shown(before) if old_damage else old_totals
        self._after = new_totals | _totals_as_shown(after) if new_damage else new_totals

        self._effects = separate_effects(old, changes, old_totals)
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
        warnings = totals.section("Warnings", self.notes)
        if self.same:
            return "\n".join(["No differences in inputs, structure or formulas.", *warnings])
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
            *warnings,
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
