"""What can be seen in a workbook without recalculating it."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from dalycheck import engines
from dalycheck.agreement import differs
from dalycheck.findings import RESTORE, Finding, Severity, Spot, at_spot, shown
from dalycheck.inspection import excel_rules
from dalycheck.inspection.blocks import Blocks, Located
from dalycheck.inspection.dependencies import References
from dalycheck.inspection.user_formulas import draft_of, needed_by, users_formulas
from dalymodel.definition.tables import close
from dalymodel.workbook.reader import Workbook
from dalymodel.workbook.record import checksum
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.draft import Draft
from dalymodel.xlsx.references import one_of_each_kind, skeleton, without_digits

# Text that formulas read, as opposed to text that only people do.
_READ_LABELS = (
    "was/",
    "labels/Scalars/selected/",
    "labels/Scalars/view/",
    "labels/Chart data/",
    "labels/Results/averted",
)


class Inspection:
    def __init__(self, book: Workbook) -> None:
        self.book, self.package, self.blocks = book, book.package, Blocks(book)
        self.references = References(self.package.sheets, self.package.names)
        self.input_sheets = {
            book.sheets.get(b.area.sheet) for key, b in book.record.blocks.items() if key.startswith("table/")
        }
        drop_downs = [
            b.spot(0) for b in self.blocks.found.values() if b.built.kind == "input" and b.size == 1
        ]
        self.theirs = users_formulas(book, [*self.blocks.strays, *drop_downs])
        self.typed = sorted(spot for spot in self.theirs if spot in drop_downs or book.is_input(*spot))

    def formula(self, spot: Spot) -> str:
        return self.package.cells(spot[0]).formula(*spot[1]) or ""

    @cached_property
    def needed(self) -> set[Spot]:
        """The user's formulas that the model depends on."""
        changed = (self.blocks.found[key] for key in self.blocks.rewritten) if self.theirs else ()
        return needed_by(
            self.book, [*self.typed, *(b.spot(i) for b in changed for i in range(b.size))], self.theirs
        )

    @cached_property
    def frozen(self) -> set[Spot]:
        """Formulas that no engine gets to see: it could hang on them, or follow them out of the file."""
        return (self.theirs - self.needed) | {
            spot for spot in self.needed if excel_rules.unrepeatable(self.formula(spot))
        }

    def draft(self) -> Draft:
        return draft_of(self.book, self.frozen)

    def recalculate_inputs(self, engine: str = engines.DEFAULT) -> list[Finding]:
        """Gives the workbook the true results of formulas that were typed into its inputs."""
        findings, results = [], engines.results_at(self.draft(), self.typed, engine) if self.typed else {}
        for spot, value in results.items():
            stored = self.package.cells(spot[0]).value(*spot[1])
            if value == CellError("#NAME?") and stored is not None and stored != value:
                text = f"holds a formula that {engine} cannot calculate, so its result cannot be checked."
                findings.append(at_spot("error", "invalid-input", spot, "", f"{text} Type the number."))
                continue
            self.book.recalculated.setdefault(spot[0], {})[spot[1]] = value
            if isinstance(value, float) and stored is not None and differs(value, stored):
                text = f"shows {shown(stored, value)}, but its formula gives {shown(value, stored)}."
                findings.append(
                    at_spot("error", "stale-value", spot, "an input", f"{text} Recalculate and save.")
                )
        return findings

    def constants_not_as_built(self) -> Iterator[tuple[Spot, Value, Value, Located]]:
        """Each with what it was and what it is."""
        for block in self.blocks.found.values():
            cells, fixed = self.package.cells(block.area.sheet), block.built.fixed or []
            spots = ((row, column) for column in block.columns for row in block.rows)
            for at, was in zip(spots, fixed, strict=False):
                now = cells.value(*at)
                if now == was or (isinstance(now, str) and now.strip() == was):
                    continue
                if isinstance(now, float) and not isinstance(was, str) and close(now, was):
                    continue
                yield (block.area.sheet, at), was if isinstance(was, str) else float(was), now, block

    def changed_constants(self) -> tuple[list[Finding], dict[Spot, Value]]:
        """The findings, and the right values of those constants that formulas read."""
        findings, read = [], dict[Spot, Value]()
        for spot, was, now, block in self.constants_not_as_built():
            if not isinstance(was, str) or block.key.startswith(_READ_LABELS):
                read[spot] = was
            # A reworded label misleads nobody. One that is now another's does.
            severity: Severity = "error" if spot in read or now in (block.built.fixed or []) else "warning"
            text = f"is {shown(now, was)} where it was built as {shown(was, now)}. {RESTORE}"
            findings.append(at_spot(severity, "changed-constant", spot, block.built.name, text))
        return findings, read

    def without_formula(self) -> list[Spot]:
        changed = (block for key, block in self.blocks.found.items() if key in self.blocks.rewritten)
        return [
            spot for block in changed for spot in map(block.spot, range(block.size)) if not self.formula(spot)
        ]

    @cached_property
    def kinds(self) -> list[tuple[Spot, str]]:
        """One of each kind of formula in our blocks."""
        found = []
        for sheet in self.book.sheets.values():
            for column, formulas in self.package.cells(sheet).formulas.items():
                rows = list(formulas)
                spots = ((sheet, (rows[index], column)) for index in one_of_each_kind(formulas.values()))
                found += [(spot, self.formula(spot)) for spot in spots if spot not in self.theirs]
        return found

    def unportable(self) -> Iterator[tuple[Spot, str]]:
        seen = set()
        # A range cut short differs from its neighbours in its digits alone.
        changed = [self.blocks.found[key] for key in sorted(self.blocks.rewritten)]
        spots = (block.spot(index) for block in changed for index in range(block.size))
        paired = [(spot, own) for spot in spots if re.search("SUMIF|IFS|MATCH", own := self.formula(spot))]
        for spot, formula in paired:
            if cause := excel_rules.problem(formula, spot[0], self.references, is_array=True):
                yield spot, cause
        for spot, formula in self.kinds:
            cause = excel_rules.unrepeatable(formula)
            is_array = spot[1] in self.package.cells(spot[0]).arrays
            if (kind := without_digits(formula)) not in seen or is_array:
                cause = cause or excel_rules.problem(formula, spot[0], self.references, is_array)
                seen |= set() if cause or is_array else {kind}
            if cause:
                yield spot, cause

    def reworded(self) -> list[Spot]:
        """Cells whose functions and operators are in no formula that was built."""
        known = set(self.book.record.skeletons)
        kinds = self.kinds if self.blocks.rewritten else []
        return [spot for spot, formula in kinds if checksum([skeleton(formula)]) not in known]

    def users_content(self) -> Iterator[Finding]:
        for spot in sorted(self.needed):
            if cause := excel_rules.unrepeatable(self.formula(spot)):
                yield at_spot(
                    "error",
                    "invalid-input",
                    spot,
                    "",
                    f"{cause}, and the model depends on it. Type the number instead.",
                )
        for spot in self.typed:
            yield at_spot(
                "note",
                "user-content",
                spot,
                "an input",
                "holds a formula of yours. Its result is used; it is not checked.",
            )
        ours = {block.name.casefold() for block in self.book.record.blocks.values()}
        copies = {scope for scope, name in self.package.names if scope and name.casefold() in ours}
        for sheet in self.book.own_sheets:
            cells = self.package.cells(sheet)
            if sheet in copies or any(
                cells.value(1, 1) == self.package.cells(own).value(1, 1) == own
                for own in self.input_sheets
                if own
            ):
                message = (
                    f"The sheet {sheet} is a copy of one of the model's sheets. Edits on the copy change no "
                    "result, and it is unchecked."
                )
                yield Finding("warning", "user-content", sheet, "", message)
            else:
                yield Finding(
                    "note",
                    "user-content",
                    sheet,
                    "",
                    f"The sheet {sheet} is your own: its {cells.formula_count:,} formulas are unchecked.",
                )
        if not self.blocks.broken:
            strays = [
                s
                for s in self.blocks.strays
                if (s[0] not in self.input_sheets or s in self.theirs) and s not in self.typed
            ]
            for sheet, count in Counter(sheet for sheet, _ in strays).items():
                first = next(spot for spot in strays if spot[0] == sheet)
                more = f", as are {count - 1:,} more cells on this sheet" if count > 1 else ""
                yield at_spot("note", "user-content", first, "", f"is your own and unchecked{more}.")
