"""A workbook under inspection: where our blocks are, and which formulas are the user's."""

from collections.abc import Iterator
from functools import cached_property

from dalycheck import engines
from dalycheck.expected import Expected, expected_as_built
from dalycheck.findings import Finding
from dalycheck.inspection.blocks import Blocks
from dalycheck.inspection.data_tables import take_out_data_tables
from dalycheck.inspection.dependencies import formula_at
from dalycheck.inspection.engine_limits import incalculable
from dalycheck.inspection.input_results import InputResults
from dalycheck.inspection.user_formulas import FormulaGraph, draft_of, find_spills, find_user_formulas
from dalylayout.blocks import INPUT_TABLE
from dalylayout.reader import Workbook
from dalyxlsx.draft import Draft
from dalyxlsx.references import Spot


class Inspection:
    def __init__(self, book: Workbook) -> None:
        self.book, self.package = book, book.package
        self.blocks = Blocks(book)
        self.broken_tables = take_out_data_tables(self.blocks)
        built_as = {block.area.sheet for key, block in book.record.blocks.items() if key in INPUT_TABLE}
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
        spilled = find_spills(self.package, {sheet for sheet, _ in self.user_formulas})
        self.graph = FormulaGraph(self.package, self.user_formulas, spilled)
        self.references = self.graph.references
        # Those with a formula, and those into which one spills.
        self.calculated_inputs = {
            *self.input_formulas,
            *(spot for spot in spilled if spot in drop_downs or book.is_input(*spot)),
        }
        self._input_results: dict[str, InputResults] = {}  # by engine

    def formula(self, spot: Spot) -> str:
        return formula_at(self.package, spot)

    @cached_property
    def as_built(self) -> dict[str, Expected]:
        """What each calculated block held when it was built, with its labels. As costly as a probe."""
        return expected_as_built(self.book.built, self.book.record.layout)

    def in_rewritten_blocks(self) -> Iterator[Spot]:
        """Yield every cell of the blocks whose formulas are not, to the letter, those that were built."""
        for key, block in self.blocks.found.items():
            if key in self.blocks.rewritten:
                yield from map(block.spot, range(block.size))

    @cached_property
    def needed(self) -> set[Spot]:
        """The user's formulas that the model depends on, and the cells that it reads of their spills."""
        if not self.user_formulas:
            return set()
        return self.graph.precedents([*self.calculated_inputs, *self.in_rewritten_blocks()])

    def draft(self) -> Draft:
        """Return the workbook for an engine, with each input at the result that the model takes.

        Of the user's formulas it has only those that are still needed, and that an engine can calculate.
        """
        settled = {
            (sheet, at)
            for sheet, at in self.calculated_inputs
            if self.graph.stored((sheet, at)) is not None or at in self.book.recalculated.get(sheet, {})
        }
        live: set[Spot] = set()
        if self.user_formulas:
            starts = [*(self.calculated_inputs - settled), *self.in_rewritten_blocks()]
            live = self.graph.precedents(starts, barriers=settled)
            live -= incalculable(self.graph, live).keys()
        return draft_of(self.book, self.graph, live).changed(self.book.recalculated)

    def input_results(self, engine: str = engines.DEFAULT) -> InputResults:
        """Return what an engine makes of the formulas typed into inputs."""
        if engine not in self._input_results:
            needed = self.needed if self.calculated_inputs else set()
            self._input_results[engine] = InputResults(
                self.book, self.graph, self.calculated_inputs, needed, engine
            )
        return self._input_results[engine]

    def recalculate_inputs(self, engine: str = engines.DEFAULT) -> list[Finding]:
        """Check the formulas typed into inputs, and return the errors.

        The workbook gets the engine's result only for an input that has no stored one.
        """
        results = self.input_results(engine)
        for (sheet, at), value in results.calculated.items():
            self.book.recalculated.setdefault(sheet, {})[at] = value
        return list(results.errors())
