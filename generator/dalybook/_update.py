"""`update`: rebuilds a workbook, merging its edits with new inputs and keeping the user's own work."""

import itertools
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from dalybook import _totals as totals
from dalybook._build import calculated, checked
from dalybook._keeping import typed
from dalybook._keeping.damage import damaged_cells
from dalybook._keeping.graft import Graft
from dalybook._keeping.inventory import has_own_edits, own_names, with_names_mended
from dalybook._keeping.moves import Moves
from dalybook._keeping.notes import Notes
from dalybook._keeping.results import spilled_cells, users_results
from dalybook._run import Results
from dalybook._sources import PathLike, load, load_workbook
from dalybook._writer.render import render
from dalycheck.findings import Spot, cell_name
from dalycheck.inspection import Inspection
from dalycheck.reference.outcome import Outcome
from dalymodel import limits
from dalymodel.errors import InputError, find, listing
from dalymodel.files.disk import read_bytes, write_files
from dalymodel.files.workbook import Workbook
from dalymodel.merge import Difference, check_levels, differences, merge, overlaps
from dalymodel.resolve import resolve, with_drop_downs
from dalymodel.tables import Source
from dalymodel.xlsx.cells import Value

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROUNDS = 5


@dataclass
class Update:
    """What an update did. If a conflict was left unsettled, `ok` is false and nothing was written."""

    path: Path
    conflicts: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # that came from the folder
    edits: list[str] = field(default_factory=list)  # of the workbook's, which were kept
    restored: list[str] = field(default_factory=list)
    attention: list[str] = field(default_factory=list)  # what was not carried over, or needs a look
    notes: list[str] = field(default_factory=list)
    backup: Path | None = None
    results: Results | None = None
    _before: totals.Totals = field(default_factory=dict, repr=False)
    _after: totals.Totals = field(default_factory=dict, repr=False)

    @property
    def ok(self) -> bool:
        return self.results is not None

    @property
    def totals(self) -> "DataFrame":
        """Each total before and after."""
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
            "Any formatting that you gave to dalybook's own sheets is only in that one.",
        ]
        return "\n".join(lines)


def update(book: PathLike, folder: PathLike | None = None, *, prefer: str | None = None) -> Update:
    """Rebuilds a workbook in place, keeping a backup.

    `prefer` is `workbook` or `folder`, and settles conflicts.
    """
    path, prefer = Path(book), prefer and find(prefer, ("workbook", "folder"), "side", "--prefer")
    old = Workbook(path)
    if path.suffix.casefold() != ".xlsx":
        raise InputError(
            path.name, "only .xlsx files are updated, as macros would be lost. Save a copy as .xlsx."
        )
    loaded = load_workbook(old)
    assert loaded.inspection
    supplied, merged, done = old.record.supplied, loaded.source, Update(path)
    if folder is not None:
        supplied = load(folder).source
        merged, conflicts = merge(old.record.supplied, loaded.source, supplied, prefer)
        done.conflicts = [str(conflict) for conflict in conflicts]
        if conflicts and not prefer:
            return done
        check_levels(merged)
    mended = with_names_mended(loaded.inspection)
    rebuilt = _rebuild(mended, typed.with_first_guess(mended, merged), supplied)
    checked(path, rebuilt.data, rebuilt.engine)

    changes, edits = _listed(loaded.source, merged), _listed(supplied, rebuilt.source)
    done.changes = [str(change) for change in changes]
    done.changes += [f"{d}, by your formula" for d in _listed(merged, rebuilt.source)]
    done.edits = [str(edit) for edit in edits]
    done.restored = [
        f"{name}{f' ({own.cell})' if own.cell else ''}, which was {own.now}"
        for name, own in damaged_cells(loaded.inspection).items()
    ]
    done._before = totals.workbook_totals(loaded.inspection)
    done._after = totals.model_totals(rebuilt.outcome.model)
    done.attention = overlaps(edits, changes) + rebuilt.attention
    done.results = Results(rebuilt.outcome)
    done.notes = done.results.notes
    done.backup = _replace(old, rebuilt.data)
    return done


def _listed(before: Source, after: Source) -> list[Difference]:
    """With the defaults spelled out, so that a discount rate reads as changed and not as added."""
    return [d for d in differences(with_drop_downs(before), with_drop_downs(after)) if not d.is_view]


def _replace(old: Workbook, data: bytes) -> Path:
    """Swaps in the new file, and gives the backup."""
    path = old.package.path
    if read_bytes(path, limits.WORKBOOK_BYTES) != old.package.data:
        raise InputError(
            path.name, "it was saved again while the update ran, so it was left alone. Run the update again."
        )
    names = (path.with_name(f"{path.stem}.backup-{number}.xlsx") for number in itertools.count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    write_files({backup: old.package.data, path: data})
    return backup


def _rebuild(old: Inspection, source: Source, supplied: Source) -> "_Rebuilt":
    """The user's formulas read new numbers. If one of them is an input, the model changes in turn."""
    for _ in range(_MOST_ROUNDS):
        rebuilt = _Rebuilt(old, source, supplied)
        if not old.theirs:
            return rebuilt
        new = Inspection(Workbook(old.package.path, rebuilt.data))
        values = users_results(new, spilled_cells(old.book))
        settled = typed.with_results(source, new.book, {s: values[s] for s in new.typed if s in values})
        if settled is source:
            rebuilt.store(new, values)
            return rebuilt
        source = settled
    raise InputError(
        old.book.file, "a formula that you typed into an input depends on its own result. Type a number."
    )


class _Rebuilt:
    """The workbook of a model, with the user's work from the old one."""

    def __init__(self, old: Inspection, source: Source, supplied: Source) -> None:
        self.old, self.source, self.supplied = old, source, supplied
        self.outcome = Outcome(resolve(source))
        self.context, self.engine = calculated(self.outcome, supplied, old.book.own_sheets)
        self._refuse_taken_names()
        self.moves = Moves(old, old.book.source(), self.context)
        self.attention = Notes(self.moves).carry()
        self.data = self._plain = self._render()
        if old.book.own_sheets or old.theirs or own_names(old.book):
            graft = Graft(self._plain, self.moves, {})
            self.data = graft.result()
            self.attention += graft.attention

    def store(self, new: Inspection, values: dict[Spot, Value]) -> None:
        """Gives the user's formulas their new results, or none: never an old one."""
        sheets = self.context.book.sheets
        notes = [(sheet, at) for sheet, at in new.theirs.difference(new.typed) if sheet in sheets]
        for sheet, at in notes:
            sheets[sheet].write(*at, values.get((sheet, at)), sheets[sheet].cells[at][1])
        self.data = Graft(self._render() if notes else self._plain, self.moves, values).result()
        if empty := [cell_name(spot) for spot in sorted(new.theirs - values.keys())]:
            self.attention.append(
                f"No result is stored for {listing(empty, 8)}. Excel calculates it once editing is enabled."
            )

    def _refuse_taken_names(self) -> None:
        for sheet in self.old.book.own_sheets:
            if sheet.casefold() in map(str.casefold, self.context.book.sheets):
                cause = f"the rebuilt workbook needs the name of your sheet {sheet}. Rename yours."
                raise InputError(self.old.book.file, cause)

    def _render(self) -> bytes:
        has_edits = has_own_edits(self.old.book, self.source, self.supplied)
        return render(self.context, self.supplied, has_edits)
