"""A workbook under inspection: where our blocks are, and which formulas are the user's."""

from collections.abc import Iterator
from functools import cached_property

from dalycheck import engines
from dalycheck.agreement import differs
from dalycheck.findings import Finding, Spot, at_spot, shown
from dalycheck.inspection import excel_rules
from dalycheck.inspection.blocks import Blocks
from dalycheck.inspection.dependencies import References
from dalycheck.inspection.user_formulas import draft_of, find_user_formulas, needed_by
from dalymodel.workbook.reader import Workbook
from dalymodel.xlsx.cells import CellError
from dalymodel.xlsx.draft import Draft


class Inspection:
    def __init__(self, book: Workbook) -> None:
        self.book, self.package = book, book.package
        self.blocks = Blocks(book)
        self.references = References(self.package.sheets, self.package.names)
        built_as = {block.area.sheet for key, block in book.record.blocks.items() if key.startswith("table/")}
        self.input_sheets = {book.sheets[sheet] for sheet in built_as if sheet in book.sheets}
        drop_downs = [
            block.spot(0)
            for block in self.blocks.found.values()
            if block.built.kind == "input" and block.size == 1
        ]
        self.user_formulas = find_user_formulas(book, [*self.blocks.strays, *drop_downs])
        self.input_formulas = sorted(
            spot for spot in self.user_formulas if spot in drop_downs or book.is_input(*spot)
        )

    def formula(self, spot: Spot) -> str:
        return self.package.cells(spot[0]).formula(*spot[1]) or ""

    def in_rewritten_blocks(self) -> Iterator[Spot]:
        """Yield every cell of the blocks whose formulas are not, to the letter, those that were built."""
        for key, block in self.blocks.found.items():
            if key in self.blocks.rewritten:
                yield from map(block.spot, range(block.size))

    @cached_property
    def needed(self) -> set[Spot]:
        """The user's formulas that the model depends on."""
        if not self.user_formulas:
            return set()
        return needed_by(self.book, [*self.input_formulas, *self.in_rewritten_blocks()], self.user_formulas)

    def draft(self) -> Draft:
        """Return the workbook for an engine, less formulas that could hang it or lead out of the file."""
        uncheckable = {spot for spot in self.needed if excel_rules.why_uncheckable(self.formula(spot))}
        return draft_of(self.book, (self.user_formulas - self.needed) | uncheckable)

    def recalculate_inputs(self, engine: str = engines.DEFAULT) -> list[Finding]:
        """Give the workbook the results of formulas typed into its inputs, and return any doubts."""
        if not self.input_formulas:
            return []
        findings = []
        for spot, value in engines.results_at(self.draft(), self.input_formulas, engine).items():
            sheet, at = spot
            stored = self.package.cells(sheet).value(*at)
            if value == CellError("#NAME?") and stored is not None and stored != value:
                text = f"holds a formula that {engine} cannot calculate, so its result cannot be checked."
                findings.append(at_spot("error", "invalid-input", spot, "", f"{text} Type the number."))
                continue
            self.book.recalculated.setdefault(sheet, {})[at] = value
            if isinstance(value, float) and stored is not None and differs(value, stored):
                text = f"shows {shown(stored, value)}, but its formula gives {shown(value, stored)}."
                findings.append(
                    at_spot("error", "stale-value", spot, "an input", f"{text} Recalculate and save.")
                )
        return findings
