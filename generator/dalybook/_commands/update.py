"""`update`: rebuilds a workbook, merging its edits with new inputs and keeping the user's own work."""

import itertools
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from dalybook._building import validate_or_raise
from dalybook._results import totals
from dalybook._results.results import Results
from dalybook._sources import Loaded, PathLike, load, load_workbook
from dalybook._updating.altered_cells import damaged_cells
from dalybook._updating.rebuild import Rebuilt, rebuild
from dalymodel import limits
from dalymodel.changes.differences import Difference, differences
from dalymodel.changes.merge import check_levels, merge, overlaps
from dalymodel.definition.tables import Source
from dalymodel.disk import read_bytes, refuse_if_open, write_files
from dalymodel.errors import InputError, find
from dalymodel.resolve import with_drop_downs
from dalymodel.workbook.reader import Workbook

if TYPE_CHECKING:
    from pandas import DataFrame

# Kinds of finding that the user's own formatting can cause. It is kept, so they are named and stop nothing.
_ABOUT_KEPT_FORMATS = ("number-format", "hidden-result", "wrong-chart")


@dataclass
class Update:
    """What `update` did. Printing it gives the report of `dalybook update`.

    Attributes:
        path: The workbook.
        conflicts: Inputs that the workbook and the folder changed in different ways. Unless `prefer`
            settled them, nothing was written and `ok` is false.
        changes: Changes that came from the folder, and inputs whose typed formulas have new results.
        edits: Edits made in the workbook, which were kept.
        restored: Calculated cells, names and sheets that had been altered, and are now as built.
        attention: What was not carried over, or needs a look.
        notes: Remarks on the rebuilt model, as in `Results.notes`.
        backup: The copy of the previous file, or None if nothing was written.
        results: The rebuilt model's results, or None if nothing was written.
    """

    path: Path
    conflicts: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    edits: list[str] = field(default_factory=list)
    restored: list[str] = field(default_factory=list)
    attention: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    backup: Path | None = None
    results: Results | None = None
    _before: totals.Totals = field(default_factory=dict, repr=False)
    _after: totals.Totals = field(default_factory=dict, repr=False)

    @property
    def ok(self) -> bool:
        """Whether the workbook was rebuilt. It is not if a conflict was left unsettled."""
        return self.results is not None

    @property
    def totals(self) -> "DataFrame":
        """The main totals, in the columns scenario, total, before, after and change."""
        return totals.table(self._before, self._after)

    def __str__(self) -> str:
        if not self.ok:
            advice = "Nothing was changed. Make them agree, or add --prefer workbook or --prefer folder."
            return "\n".join([*totals.section("Conflicts", self.conflicts, None), advice])
        changed = list(totals.changed(self._before, self._after).values())
        lines = [
            *totals.section("Conflicts, settled as you preferred", self.conflicts, None),
            *totals.section("New from the folder", self.changes),
            *totals.section("Your edits, kept", self.edits),
            *totals.section("Restored", self.restored, 30),
            *totals.section("Totals", changed or ["unchanged"]),
            *totals.section("Look at these", self.attention, None),
            f"Updated {self.path}. The previous file is {self.backup}.",
        ]
        return "\n".join(lines)


def update(book: PathLike, folder: PathLike | None = None, *, prefer: str | None = None) -> Update:
    """Bring a workbook up to date in place, keeping all that the user added or formatted, and a backup.

    Args:
        book: An .xlsx or .xlsm workbook that dalybook built.
        folder: A model folder, template or workbook with new inputs to merge in. Without one, the
            workbook is rebuilt from its own inputs.
        prefer: The side that wins where both changed the same input: `workbook` or `folder`.

    Returns:
        What was changed, kept and restored. A conflict without `prefer` does not raise: the result
        lists it, its `ok` is false, and nothing is written.

    Raises:
        InputError: An argument or the merged inputs are not valid, the user's work cannot be carried
            over, or the file is open in a spreadsheet, cannot be replaced or was saved again meanwhile.
        DalybookError: The rebuilt workbook would not pass validation, so it was not written.
    """
    path = Path(book)
    if prefer:
        prefer = find(prefer, ("workbook", "folder"), "side", "--prefer")
    old = Workbook(path)
    if path.suffix.casefold() not in (".xlsx", ".xlsm"):
        raise InputError(path.name, "only .xlsx and .xlsm files are updated. Save a copy as one of those.")
    refuse_if_open(path)
    loaded = load_workbook(old)
    assert loaded.inspection

    report = Update(path)
    supplied = old.record.supplied
    merged = loaded.source
    if folder is not None:
        supplied = load(folder).source
        merged, conflicts = merge(old.record.supplied, loaded.source, supplied, prefer)
        report.conflicts = [str(conflict) for conflict in conflicts]
        if conflicts and not prefer:
            return report
        check_levels(merged)

    rebuilt = rebuild(loaded.inspection, merged, supplied)
    validated = validate_or_raise(path, rebuilt.data, rebuilt.engine, tolerated=_ABOUT_KEPT_FORMATS)
    _fill_report(report, loaded, merged, rebuilt)
    report.attention += [
        finding.message for finding in validated.findings if finding.kind in _ABOUT_KEPT_FORMATS
    ]
    report.backup = _replace_with_backup(old, rebuilt.data)
    return report


def _fill_report(report: Update, old: Loaded, merged: Source, rebuilt: Rebuilt) -> None:
    assert old.inspection
    from_folder = _input_differences(old.source, merged)
    from_formulas = _input_differences(merged, rebuilt.source)
    edits = _input_differences(rebuilt.supplied, rebuilt.source)
    report.changes = [str(change) for change in from_folder]
    report.changes += [f"{change}, by your formula" for change in from_formulas]
    report.edits = [str(edit) for edit in edits]
    for name, damage in damaged_cells(old.inspection).items():
        subject = f"{name} ({damage.cell})" if damage.cell else name
        report.restored.append(f"{subject}, which was {damage.now}")
    report._before = totals.workbook_totals(old.inspection)
    report._after = totals.model_totals(rebuilt.results.model)
    report.attention = overlaps(edits, from_folder) + rebuilt.attention
    report.results = Results(rebuilt.results)
    report.notes = report.results.notes


def _input_differences(before: Source, after: Source) -> list[Difference]:
    """Compare with the defaults spelled out, so that a new discount rate reads as changed, not added."""
    changes = differences(with_drop_downs(before), with_drop_downs(after))
    return [change for change in changes if not change.is_view]


def _replace_with_backup(old: Workbook, data: bytes) -> Path:
    """Write `data` over the old workbook, and return the path of its backup."""
    path = old.package.path
    if read_bytes(path, limits.WORKBOOK_BYTES) != old.package.data:
        raise InputError(
            path.name, "it was saved again while the update ran, so it was left alone. Run the update again."
        )
    candidates = (
        path.with_name(f"{path.stem}.backup-{number}{path.suffix}") for number in itertools.count(1)
    )
    backup = next(candidate for candidate in candidates if not os.path.lexists(candidate))
    write_files({backup: old.package.data, path: data})
    return backup
