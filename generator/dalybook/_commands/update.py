"""`update`: rebuilds a workbook, merging its edits with new inputs and keeping the user's own work."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dalybase.disk import refuse_if_open
from dalybase.errors import InputError, counted, find
from dalybook._building import validate_or_raise
from dalybook._results import totals
from dalybook._results.decision_change import DecisionChange
from dalybook._results.effects import each_alone, with_changes
from dalybook._results.formatting import number
from dalybook._results.results import Results
from dalybook._sources import Loaded, PathLike, load, load_workbook
from dalybook._updating.backup import replace_with_backup
from dalybook._updating.colleague.merge import Colleague, Copy
from dalybook._updating.detect.altered_cells import damaged_cells
from dalybook._updating.detect.picks import changed_picks
from dalybook._updating.inputs import recovery
from dalybook._updating.log import receipts
from dalybook._updating.log.history import History, read_history, state_of, write_history
from dalybook._updating.log.log_sheet import LogEntry, add_entry
from dalybook._updating.rebuild import Rebuilt, rebuild
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve, with_defaults, with_drop_downs
from dalymodel.changes.common_names import CommonNames, Side
from dalymodel.changes.cost_numbers import with_numbers_of
from dalymodel.changes.differences import Difference, differences
from dalymodel.changes.merge import FOLDER, WORKBOOK, check_levels, merge, overlaps
from dalymodel.changes.renames import COST, Rename, find_renames, renamed
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Source
from dalyxlsx.editing.package import EditablePackage
from dalyxlsx.package import Package

if TYPE_CHECKING:
    from pandas import DataFrame

# Kinds of finding that the user's own formatting can cause. It is kept, so they are named and stop nothing.
_ABOUT_KEPT_FORMATS = ("number-format", "hidden-result", "wrong-chart")
_MOST_ROWS_LISTED = 10  # that one table gained or lost. Of more, only examples are printed
_EXAMPLE_ROWS = 3


@dataclass
class Update:
    """What `update` did, or in a dry run would do. Printing it gives the report of `dalybook update`.

    Attributes:
        path: The workbook.
        conflicts: Inputs that the workbook and the folder changed in different ways. Unless `prefer`
            settled them, nothing was written and `ok` is false.
        changes: What came from the folder or a colleague's copy, and new results of formulas in inputs.
        edits: Edits made in the workbook, which were kept.
        restored: Calculated cells, names and sheets that had been altered, and are now as built.
        attention: What was not carried over, or needs a look.
        notes: Remarks on the rebuilt model, as in `Results.notes`.
        backup: The copy of the previous file, or None if nothing was written.
        results: The rebuilt model's results, or None if a conflict was left unsettled.
        decision: The best strategy before and after, and each move on the frontier. Empty with no costs.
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
    _copy: str = field(default="", repr=False)  # the name of the colleague's file, if one was merged
    decision: list[str] = field(default_factory=list)
    _economics: DecisionChange | None = field(default=None, repr=False)
    _labelled: dict[str, str] = field(default_factory=dict, repr=False)  # changes and edits, as printed
    _whole_rows: dict[str, tuple[str, str]] = field(default_factory=dict, repr=False)  # their table and verb
    _stored_runs: int = field(default=0, repr=False)

    @property
    def ok(self) -> bool:
        """Whether the workbook was rebuilt, or in a dry run could be: not if a conflict is unsettled."""
        return self.results is not None

    @property
    def totals(self) -> "DataFrame":
        """The main totals, in the columns scenario, total, before, after and change."""
        return totals.table(self._before, self._after)

    @property
    def economics(self) -> "DataFrame":
        """Costs, QALYs, incremental net benefits and ICERs, in the columns of `totals`."""
        change = self._economics
        return totals.table(change.before, change.after) if change else totals.table({}, {})

    def _sections(self, total_lines: list[str]) -> dict[str, list[str]]:
        results = {"Totals": total_lines}
        if self._economics:
            has_dalys = any(self._before.values()) or any(self._after.values())
            results = {"DALYs": total_lines if has_dalys else []} | self._economics.sections()
        return {
            "Conflicts, settled as you preferred": self.conflicts,
            f"New from {self._copy or 'the folder'}": [
                self._labelled.get(line, line) for line in self.changes
            ],
            "Your edits, kept": [self._labelled.get(line, line) for line in self.edits],
            "Restored": self.restored,
            **results,
            "Look at these": self.attention,
        }

    def _condensed(self, lines: list[str]) -> list[str]:
        """Return one line in place of the many that a table's new or removed rows would take."""
        counts = Counter(self._whole_rows[line] for line in lines if line in self._whole_rows)
        shown, seen = [], Counter[tuple[str, str]]()
        for line in lines:
            kind = self._whole_rows.get(line)
            if kind is None or counts[kind] <= _MOST_ROWS_LISTED:
                shown.append(line)
                continue
            seen[kind] += 1
            if seen[kind] <= _EXAMPLE_ROWS:
                shown.append(line)
            if seen[kind] == _EXAMPLE_ROWS:
                subject, verb = kind
                shown.append(f"{subject}: {counts[kind] - _EXAMPLE_ROWS:,} more rows were {verb}")
        return shown

    def __str__(self) -> str:
        if not self.ok:
            advice = "Nothing was changed. Make them agree, or add --prefer workbook or --prefer folder."
            if self._copy:
                advice += f" Here 'folder' stands for {self._copy}."
            doubts = totals.section("Look at these", self.attention, None)
            return "\n".join([*totals.section("Conflicts", self.conflicts, None), *doubts, advice])
        changed = list(totals.changed(self._before, self._after).values())
        lines = []
        for title, section in self._sections(changed or ["unchanged"]).items():
            if section is self.conflicts or section is self.attention:
                lines += totals.section(title, section, None)
            else:
                lines += totals.section(
                    title, self._condensed(section), 30 if section is self.restored else 200
                )
        if self._stored_runs:
            lines.append(f"Calculated {counted(self._stored_runs, 'stored run')} again, from these inputs.")
        if self.backup:
            lines.append(f"Updated {self.path}. The previous file is {self.backup}.")
        else:
            lines.append(f"This was a dry run: {self.path} was not changed.")
        return "\n".join(lines)


def update(
    book: PathLike, folder: PathLike | None = None, *, prefer: str | None = None, dry_run: bool = False
) -> Update:
    """Bring a workbook up to date in place, keeping all that the user added or formatted, and a backup.

    An update that changes something is recorded on the workbook's sheet Change log.

    Args:
        book: An .xlsx or .xlsm workbook that dalybook built.
        folder: A model folder or template with new inputs to merge in, or a colleague's copy of the
            workbook, whose edits, formulas and sheets are merged. Without one, the workbook is rebuilt
            from its own inputs.
        prefer: The side that wins where both changed the same thing: `workbook`, or `folder` for the other.
        dry_run: Do all the work and report it, but write nothing.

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
        prefer = find(prefer, (WORKBOOK, FOLDER), "side", "--prefer")
    on_disk = Package(path)
    if path.suffix.casefold() not in (".xlsx", ".xlsm"):
        raise InputError(path.name, "only .xlsx and .xlsm files are updated. Save a copy as one of those.")
    if not dry_run:
        refuse_if_open(path)
    other = None if folder is None else load(folder)
    updater = _Updater(on_disk, other, prefer)
    rebuilt: Rebuilt | None
    if other is None:
        rebuilt = updater.from_itself()
        source = "its own inputs"
    elif other.inspection:
        rebuilt = updater.from_copy(Copy(other.inspection, other.source))
        source = f"the workbook {other.inspection.book.file}"
    else:
        rebuilt = updater.from_folder(other.source)
        source = f"the folder {other.name}"
    if rebuilt:
        data = updater.finish(rebuilt, source)
        if not dry_run:
            updater.report.backup = replace_with_backup(on_disk, data)
            if state_of(rebuilt.supplied) != state_of(updater.book.record.supplied):
                receipts.discard_receipt(updater.book)
    return updater.report


class _Updater:
    """Each `from_` method returns the rebuilt workbook, or None if a conflict is left unsettled."""

    def __init__(self, package: Package, other: Loaded | None, prefer: str | None) -> None:
        self.report = Update(package.path)
        self.prefer = prefer
        self.is_recovered = False
        if other and recovery.lacks_record(package):
            self.is_recovered = True
            self.book = recovery.recovered(package.path, package, other.source)
            self.report.attention.append(recovery.RECOVERED)
        else:
            self.book = Workbook(package.path, package.data)
        loaded = load_workbook(self.book)
        assert loaded.inspection
        self.inspection = loaded.inspection
        self.inputs = loaded.source
        self.merged = loaded.source
        self.renames: list[Rename] = []  # that the other side brings
        self.history: History = read_history(self.book.package)

    @property
    def _is_blocked(self) -> bool:
        return bool(self.report.conflicts) and not self.prefer

    def from_itself(self) -> Rebuilt:
        return rebuild(self.inspection, self.inputs, self.book.record.supplied)

    def from_folder(self, supplied: Source) -> Rebuilt | None:
        base = self.book.record.supplied
        verdicts = receipts.taken_back(self.book, self.inputs)
        if self.is_recovered:
            verdicts |= recovery.undecidable(self.book, self.inputs, supplied)
        # What the folder says of a level or node goes to its new name, until the folder has that too.
        mine, theirs = Side(base, self.inputs), Side(base, supplied)
        names = CommonNames(mine, theirs, self.prefer)
        self.renames = mine.renames
        verdicts = names.with_common_keys(verdicts) | names.verdicts
        self.merged, conflicts = merge(mine.base, mine.inputs, theirs.inputs, self.prefer, verdicts)
        self.report.conflicts = [str(conflict) for conflict in [*names.conflicts, *conflicts]]
        self.report.attention += names.attention
        if self._is_blocked:
            return None
        check_levels(self.merged)
        return rebuild(self.inspection, self.merged, with_numbers_of(theirs.inputs, supplied), self.renames)

    def from_copy(self, theirs: Copy) -> Rebuilt | None:
        report = self.report
        report._copy = theirs.book.file
        colleague = Colleague(Copy(self.inspection, self.inputs), theirs, self.prefer)
        self.merged = colleague.merge_inputs()
        self.renames = colleague.names.mine.renames
        report.conflicts = colleague.conflicts
        try:  # even with conflicts so far, as --prefer would settle those on their sheets unseen
            check_levels(self.merged)
            rebuilt, with_their_work = colleague.merge_work(self.merged)
        except InputError:
            if not self._is_blocked:
                raise
        report.attention += colleague.attention
        if self._is_blocked:
            return None
        report.changes = colleague.changes
        self.history = colleague.history
        if with_their_work is None:
            return rebuilt
        # Once more, as formulas of the one may now read cells of the other.
        rebuilt.engine.close()
        report.attention += rebuilt.attention
        joined = load_workbook(Workbook(report.path, with_their_work))
        assert joined.inspection
        return rebuild(joined.inspection, replace(joined.source, notes=self.merged.notes), colleague.supplied)

    def finish(self, rebuilt: Rebuilt, source: str) -> bytes:
        """Fill in the report, and return the validated bytes of the workbook with its log and history."""
        self._fill_report(rebuilt)
        data = self._with_log(rebuilt, source)
        validated = validate_or_raise(
            rebuilt.opened(data),
            rebuilt.engine,
            _ABOUT_KEPT_FORMATS,
            rebuilt.has_other_formulas_than(self.book) or self.is_recovered,
        )
        self.report._stored_runs = validated.stored_runs
        if doubts := [
            finding.message for finding in validated.findings if finding.kind in _ABOUT_KEPT_FORMATS
        ]:
            self.report.attention += doubts
            data = self._with_log(rebuilt, source)
        return data

    def _fill_report(self, rebuilt: Rebuilt) -> None:
        report = self.report
        new_names = self.renames
        my_names = find_renames(rebuilt.supplied, rebuilt.source)
        from_folder = _input_differences(renamed(self.inputs, new_names), self.merged)
        from_formulas = _input_differences(self.merged, rebuilt.source)
        edits = _input_differences(renamed(rebuilt.supplied, my_names), rebuilt.source)
        if report._copy:  # theirs are edits too from now on, but are listed as new
            theirs = {change.key for change in from_folder}
            edits = [edit for edit in edits if edit.key not in theirs]
        captions = rebuilt.results.model.captions
        report._labelled = {str(change): change.with_label(captions) for change in (*from_folder, *edits)}
        report._whole_rows = {
            change.with_label(captions): (change.table.name, "added" if change.after else "removed")
            for change in (*from_folder, *edits)
            if not change.column and change.table.name != "model"
        }
        report.changes[:0] = map(str, [*new_names, *from_folder])
        report.changes += [f"{change}, by your formula" for change in from_formulas]
        report.edits = [str(edit) for edit in [*(name for name in my_names if name not in new_names), *edits]]
        # A record that was made anew cannot tell which formulas the workbook was built with.
        for name, damage in ({} if self.is_recovered else damaged_cells(self.inspection)).items():
            subject = f"{name} ({damage.cell})" if damage.cell else name
            report.restored.append(f"{subject}, which was {damage.now}")
        self._fill_totals(rebuilt)
        if self.book.built.economics or rebuilt.results.model.economics:
            self._fill_economics(rebuilt)
        retyped = [
            f"The {rename._replace(new=self._new_name(rename.subject, rename.old))}, and formulas that "
            "used it now use the new name. If it means something else now, check them."
            for rename in self._retyped
        ]
        picks = changed_picks(self.book, rebuilt.results.model, self._new_name)
        touching = overlaps(edits, from_folder, report._copy or "The folder")
        attention = [*touching, *retyped, *picks, *report.attention, *rebuilt.attention]
        report.attention = list(dict.fromkeys(attention))
        report.results = Results(rebuilt.results)
        report.notes = report.results.notes

    @cached_property
    def _retyped(self) -> list[Rename]:
        return find_renames(self.book.record.built, with_defaults(self.inputs))

    def _new_name(self, key: str, level: str) -> str:
        """Return what a level or another name, as built, is after the update."""
        for rename in [*self._retyped, *self.renames]:
            if (rename.subject, rename.old) == (key, level):
                level = rename.new
        return level

    def _fill_totals(self, rebuilt: Rebuilt) -> None:
        self.report._before = {
            (self._new_name(SCENARIO, scenario), name): total
            for (scenario, name), total in totals.workbook_totals(self.inspection).items()
        }
        self.report._after = totals.model_totals(rebuilt.results.model)

    def _fill_economics(self, rebuilt: Rebuilt) -> None:
        """Compare with what the workbook showed: the structure that it was built with, at its live inputs."""
        built, new = with_drop_downs(self.book.record.built), rebuilt.results.model
        # These names stand in the report or in a drop-down, and in no expression.
        subjects = {SCENARIO, "category", COST, *self.book.built.settings.choices}
        retyped, brought = (
            [rename for rename in renames if rename.subject in subjects]
            for renames in (self._retyped, self.renames)
        )
        try:
            built = renamed(built, retyped)
            live = [edit for edit in _input_differences(built, self.inputs) if not edit.is_structural]
            shown = renamed(with_changes(built, live), brought)
            change = DecisionChange(
                resolve(shown), new, each_alone(shown, _input_differences(shown, new.source))
            )
        except InputError:
            change = DecisionChange(None, new, ())
        if self.report.restored:
            costs = totals.workbook_costs(self.inspection)
            change.allow_for_damage(
                {(self._new_name(SCENARIO, s), name): cost for (s, name), cost in costs.items()}, {}
            )
        self.report._economics, self.report.decision = change, change.decision_lines()

    def _is_worth_logging(self, rebuilt: Rebuilt) -> bool:
        """Edits and warnings that an earlier update has dealt with are no reason for another entry."""
        report, record = self.report, self.book.record
        is_new_file = self.is_recovered or not record.layout.is_current
        if is_new_file or report.changes or report.conflicts or report.restored:
            return True
        return bool(_input_differences(record.built, rebuilt.source))

    def _with_log(self, rebuilt: Rebuilt, source: str) -> bytes:
        book = Workbook(self.report.path, rebuilt.data)
        file = EditablePackage(book.package)
        history = self.history.with_folder(self.book.record.supplied, rebuilt.supplied)
        write_history(file, history)
        if self._is_worth_logging(rebuilt):
            sections = self.report._sections(self._all_totals())
            if undone := self._edits_taken_back():
                sections = {"Edits taken back": undone} | sections
            add_entry(file, book.user_sheets, LogEntry(datetime.now(), source, sections))
        return file.to_bytes()

    def _edits_taken_back(self) -> list[str]:
        """Return what was typed since the last update and is no edit, as it is the folder's value."""
        edited = {edit.key for edit in _input_differences(self.book.record.supplied, self.inputs)}
        typed = _input_differences(self.book.record.built, self.inputs)
        return [str(change) for change in typed if change.key not in edited]

    def _all_totals(self) -> list[str]:
        before, after = self.report._before, self.report._after
        unchanged = {
            key: f"{', '.join(filter(None, reversed(key)))}: {number(total)} (unchanged by this update)"
            for key, total in after.items()
        }
        return list((unchanged | totals.changed(before, after)).values())


def _input_differences(before: Source, after: Source) -> list[Difference]:
    """Compare with the defaults spelled out, so that a new discount rate reads as changed, not added."""
    changes = differences(with_drop_downs(before), with_drop_downs(after))
    return [change for change in changes if not change.is_view]
