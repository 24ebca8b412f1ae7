"""`update`: rebuilds a workbook, merging its edits with new inputs and keeping the user's own work."""

import itertools
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from dalybook import _totals as totals
from dalybook._build import calculated, checked
from dalybook._keeping.damage import damaged_cells
from dalybook._keeping.graft import Graft
from dalybook._keeping.inventory import own_names
from dalybook._keeping.moves import Moves
from dalybook._keeping.notes import Notes
from dalybook._keeping.results import users_results
from dalybook._run import Results
from dalybook._sources import PathLike, load, load_workbook
from dalybook._writer.render import render
from dalycheck.inspection import Inspection
from dalycheck.reference.outcome import Outcome
from dalymodel import limits
from dalymodel.errors import InputError, find
from dalymodel.files.disk import read_bytes, write_files
from dalymodel.files.workbook import Workbook
from dalymodel.merge import differences, merge
from dalymodel.resolve import resolve
from dalymodel.tables import Source

_MOST_ROUNDS = 5


@dataclass
class Update:
    """What an update did. With conflicts that no side was preferred for, `ok` is false and nothing was
    written.
    """

    path: Path
    conflicts: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # that came from the folder
    edits: list[str] = field(default_factory=list)  # of the workbook's, which were kept
    restored: list[str] = field(default_factory=list)
    totals: list[str] = field(default_factory=list)
    attention: list[str] = field(default_factory=list)  # what was not carried over, or needs a look
    notes: list[str] = field(default_factory=list)
    backup: Path | None = None
    results: Results | None = None

    @property
    def ok(self) -> bool:
        return self.results is not None

    def __str__(self) -> str:
        if not self.ok:
            advice = "Nothing was changed. Make them agree, or add --prefer workbook or --prefer folder."
            return "\n".join([*totals.section("Conflicts", self.conflicts), advice])
        sections = {
            "Conflicts, settled as you preferred": self.conflicts,
            "New from the folder": self.changes,
            "Your edits, kept": self.edits,
            "Restored": self.restored,
            "Totals": self.totals or ["unchanged"],
            "Look at these": self.attention,
        }
        closing = (
            f"Updated {self.path}. The previous file is {self.backup}; it alone has any formatting that "
            "you gave "
            "to dalybook's own sheets."
        )
        return "\n".join([*(line for item in sections.items() for line in totals.section(*item)), closing])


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
    data, outcome, done.attention = _rebuild(loaded.inspection, merged, supplied)
    checked(path, data)
    done.changes = [str(difference) for difference in differences(loaded.source, merged)]
    done.edits = [str(difference) for difference in differences(supplied, merged)]
    damaged = damaged_cells(loaded.inspection).items()
    done.restored = [
        f"{name}{f' ({own.cell})' if own.cell else ''}, which was {own.now}" for name, own in damaged
    ]
    before = totals.workbook_totals(loaded.inspection)
    done.totals = list(totals.changed(before, totals.model_totals(outcome.model)).values())
    if read_bytes(path, limits.WORKBOOK_BYTES) != old.package.data:
        raise InputError(
            path.name, "it was saved again while the update ran, so it was left alone. Run the update again."
        )
    names = (path.with_name(f"{path.stem}.backup-{number}.xlsx") for number in itertools.count(1))
    done.backup = next(name for name in names if not os.path.lexists(name))
    write_files({done.backup: old.package.data, path: data})
    done.results = Results(outcome)
    done.notes = done.results.notes
    return done


def _rebuild(old: Inspection, merged: Source, supplied: Source) -> tuple[bytes, Outcome, list[str]]:
    book, source = old.book, old.book.source()
    for _ in range(_MOST_ROUNDS):
        outcome = Outcome(resolve(merged))
        context = calculated(outcome, supplied, book.own_sheets)
        for sheet in book.own_sheets:
            if sheet.casefold() in map(str.casefold, context.book.sheets):
                raise InputError(
                    book.file, f"the rebuilt workbook needs the name of your sheet {sheet}. Rename yours."
                )
        moves = Moves(old, source, context)
        attention = Notes(moves).carry()
        has_edits = any(difference.row["setting"] != "view" for difference in differences(supplied, merged))
        data = plain = render(context, supplied, has_edits)
        if book.own_sheets or own_names(book):
            graft = Graft(plain, moves, {})
            data = graft.result()
            attention += dict.fromkeys(graft.attention)
        if not old.theirs:
            return data, outcome, attention
        # The user's formulas now read new numbers; if one of them is an input, so does the model.
        rebuilt = Inspection(Workbook(book.package.path, data))
        values = users_results(rebuilt)
        for sheet, at in rebuilt.typed:
            if (sheet, at) in values:
                rebuilt.book.recalculated.setdefault(sheet, {})[at] = values[sheet, at]
        moved = list(differences(rebuilt.book.record.built, rebuilt.book.source()))
        if not any(
            difference.after and difference.column in difference.after.formulas for difference in moved
        ):
            for (sheet, at), value in values.items():
                if sheet in context.book.sheets:
                    context.sheet(sheet).cells[at] = value, context.sheet(sheet).cells[at][1]
            on_ours = any(
                sheet in context.book.sheets and (sheet, at) not in rebuilt.typed for sheet, at in values
            )
            plain = render(context, supplied, has_edits) if on_ours else plain
            return Graft(plain, moves, values).result(), outcome, attention
        for difference in moved:
            if difference.after and difference.column in difference.after.formulas:
                table = merged.tables[difference.table.name]
                row = table.by_identity()[table.identity(difference.row)]
                new = replace(row, cells=row.cells | {difference.column: difference.after[difference.column]})
                merged = merged.with_rows(table.name, [new if own is row else own for own in table.rows])
    raise InputError(
        book.file, "a formula that you typed into an input depends on its own result. Type a number."
    )
