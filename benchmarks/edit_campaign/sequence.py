"""Plays one sequence of edits and commands, and checks after each step what must hold."""

import random
import shutil
import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import dalybook
from edit_campaign import actions, folder_changes, oracle
from edit_campaign.actions import Harm
from edit_campaign.office import Office
from edit_campaign.user import NotPossible, User

MODELS = Path(__file__).with_name("models")
COMMANDS = [
    "validate",
    "update",
    "update",
    "update_from_number",
    "update_from_level",
    "update_from",
    "extract",
]


class Step(NamedTuple):
    name: str  # of an edit or a command
    seed: int  # each step has its own, so that another can be dropped without changing it

    def __str__(self) -> str:
        return f"{self.name}:{self.seed}"


class Failure(NamedTuple):
    kind: str
    detail: str


class Sequence:
    """A workbook, its folder and a user. `play` fills `failures`, `counts` and the user's log."""

    def __init__(self, office: Office, work: Path, model: str):
        built = work / f"{model}.xlsx"
        if not built.exists():
            dalybook.build(MODELS / model, built)
        self.place = work / "sequence"
        shutil.rmtree(self.place, ignore_errors=True)
        self.folder = shutil.copytree(MODELS / model, self.place / "model")
        self.book = shutil.copyfile(built, self.place / "book.xlsx")
        self.model = model
        self.steps: list[Step] = []  # those taken so far
        self.office = office
        self.user = User(office)
        self.failures: dict[str, Failure] = {}  # the first of each kind
        self.counts: Counter[str] = Counter()
        self.harm = Harm.NONE  # the most that any edit may have done
        self.unsaved = False
        self.folder_is_ahead = False  # `extract` wrote to it, and `update --from` has not run since

    def play(self, steps: list[Step]) -> None:
        """Take the steps, up to the first that fails."""
        self._open()
        for step in steps:
            self.steps.append(step)
            self.user.random = random.Random(step.seed)
            if step.name in COMMANDS:
                getattr(self, step.name)()
            else:
                self._edit(step.name)
            if self.failures:
                return

    def _fail(self, kind: str, detail: str) -> None:
        self.failures.setdefault(kind, Failure(kind, detail))

    def _open(self) -> None:
        # LibreOffice opens a copy: its lock on the workbook itself would rightly stop an update.
        copy = self.place / f"open-{self.counts['update: written']}.xlsx"
        self.office.call("open", shutil.copyfile(self.book, copy))
        self.user.look()

    def _edit(self, name: str) -> None:
        self.unsaved = True
        try:
            self.harm = max(self.harm, actions.BY_NAME[name](self.user))
            self.counts["edits"] += 1
        except NotPossible:
            self.counts["edits that had nothing to work on"] += 1
        self.user.look()
        self._check_what_is_shown(must_be_usable=self.harm == Harm.NONE)

    def _wrong_number(self) -> Failure | None:
        try:
            wrong = oracle.wrong_results(self.user.sheets)
        except oracle.Unreadable as reason:
            return Failure("results for inputs that have none", str(reason))
        return Failure("a wrong number", wrong) if wrong else None

    def _check_what_is_shown(self, must_be_usable: bool) -> None:
        warnings = oracle.warnings_not_to_use(self.user.sheets)
        wrong = self._wrong_number()
        if warnings and must_be_usable:
            self._fail("DO NOT USE for sound inputs", warnings[0])
        elif len(warnings) == 2:
            self.counts["seen: DO NOT USE"] += 1
        elif not wrong:
            self.counts["seen: the right totals"] += 1
        elif self.harm == Harm.HIDDEN:
            self.counts["seen: wrong totals that only validate can notice"] += 1
        else:
            self._fail(f"the workbook shows {wrong.kind}", wrong.detail)

    def _run(self, command: str, *arguments, may_refuse: bool):
        """Save the workbook and run a command on it. Return its result, or None if it refused."""
        if self.unsaved:
            self.office.call("save_as", self.book)
            self.unsaved = False
        self.user.log.append(f"dalybook {command} {' '.join(path.name for path in (self.book, *arguments))}")
        before = self.book.read_bytes()
        try:
            result = getattr(dalybook, command)(self.book, *arguments)
        except Exception as error:
            # dalybook may wrap a fault of its own in a DalybookError, but bad input is an InputError.
            if not isinstance(error, dalybook.InputError):
                self._fail(f"{command} crashes", "".join(traceback.format_exception(error, limit=-2)))
            elif not may_refuse:
                self._fail(f"{command} refuses sound inputs", str(error))
            self.counts[f"{command}: refused"] += 1
            result = None
        if not (command == "update" and result and result.ok) and self.book.read_bytes() != before:
            self._fail(f"{command} changes a file that it should leave", self.book.name)
        return result

    def validate(self) -> None:
        report = self._run("validate", may_refuse=self.harm > Harm.NEEDS_UPDATE)
        if report is None:
            return
        self.counts["validate: valid" if report.ok else "validate: not valid"] += 1
        if not report.ok:
            if self.harm == Harm.NONE:
                errors = [found for found in report.workbooks[0].findings if found.severity == "error"]
                self._fail("validate fails after harmless edits", errors[0].message)
        elif wrong := self._wrong_number():
            self._fail(f"validate passes {wrong.kind}", wrong.detail)
        elif warnings := oracle.warnings_not_to_use(self.user.sheets):
            self._fail("validate passes a workbook that says DO NOT USE", warnings[0])

    def extract(self) -> None:
        inputs = self.user.inputs
        may_refuse = self.harm > Harm.NEEDS_UPDATE or self.folder_is_ahead
        if self._run("extract", self.folder, may_refuse=may_refuse):
            self.counts["extract: written"] += 1
            self.folder_is_ahead = True
            self._compare(
                "extract", oracle.numbers(inputs), inputs.choices, oracle.folder_inputs(self.folder)
            )

    def update(self) -> None:
        inputs = self.user.inputs
        typed = self._typed_entries_in_sight()
        if self._run("update", may_refuse=self.harm > Harm.NEEDS_UPDATE):
            self._check_updated(oracle.numbers(inputs), inputs.choices, typed)

    def update_from_number(self) -> None:
        self.update_from(folder_changes.new_number)

    def update_from_level(self) -> None:
        self.update_from(folder_changes.new_level)

    def update_from(self, change=None) -> None:
        inputs = self.user.inputs
        typed = self._typed_entries_in_sight()
        mine = oracle.numbers(inputs)
        formulas = {
            key for key, (sheet, *cell) in oracle.number_cells(inputs).items() if sheet.has_formula(*cell)
        }
        old_files = {path: path.read_bytes() for path in self.folder.iterdir()}
        base = oracle.UNLESS_GIVEN | oracle.numbers(oracle.folder_inputs(self.folder))
        if change:
            change(self.user, self.folder)
        theirs = oracle.UNLESS_GIVEN | oracle.numbers(oracle.folder_inputs(self.folder))
        new = {key: number for key, number in theirs.items() if not oracle.same(number, base.get(key))}
        conflicts = [key for key in new if not oracle.same(mine.get(key), base.get(key))]

        result = self._run("update", self.folder, may_refuse=self.harm > Harm.NEEDS_UPDATE)
        if result and result.ok:
            if conflicts:
                self._fail("update overlooks a conflict", str(conflicts[0]))
            self.folder_is_ahead = False
            # A typed formula may read a number that the folder has changed.
            expected = {key: number for key, number in mine.items() if not (new and key in formulas)} | new
            replaced = {mine.get(key) for key in new}
            self._check_updated(expected, inputs.choices, typed - replaced)
            return
        if result:
            self.counts["update: conflict"] += 1
            if self.harm == Harm.NONE and not (conflicts or formulas & new.keys() or self.folder_is_ahead):
                self._fail("update finds a conflict where there is none", result.conflicts[0])
        for path, data in old_files.items():  # the user takes the change back
            path.write_bytes(data)

    def _typed_entries_in_sight(self) -> set:
        """Return the user's numbers and notes that stand in a cell, other than as our copy of an input."""
        entries = set()
        for sheet in self.user.sheets.values():
            copies = {
                column for column, header in enumerate(sheet.headers) if str(header).endswith(" as built")
            }
            for row, cells in enumerate(sheet.values):
                for column, entry in enumerate(cells):
                    if (
                        entry in self.user.typed
                        and column not in copies
                        and not sheet.has_formula(row, column)
                    ):
                        entries.add(entry)
        return entries

    def _check_updated(self, numbers: dict, choices: dict, typed: set) -> None:
        self.counts["update: written"] += 1
        # An update repairs our formulas, but not numbers that an edit has put in strange places.
        self.harm = Harm.NONE if self.harm <= Harm.NEEDS_UPDATE else Harm.ANY
        self._open()
        self._check_what_is_shown(must_be_usable=True)
        self._compare("update", numbers, choices, self.user.inputs)
        if lost := typed - self._typed_entries_in_sight():
            self._fail("update loses something typed", f"{min(lost, key=str)!r} is on no sheet")

    def _compare(self, command: str, numbers: dict, choices: dict, written: oracle.Inputs) -> None:
        found = oracle.UNLESS_GIVEN | oracle.numbers(written) | written.choices
        for key, expected in (numbers | choices).items():
            if not oracle.same(found.get(key), expected):
                self._fail(f"{command} changes an input", f"{key} should be {expected}, not {found.get(key)}")
