"""Builds a model's workbook with the user's work from the old one."""

from typing import TYPE_CHECKING

from dalybook._building import compose_and_calculate
from dalybook._updating import input_formulas
from dalybook._updating.cell_map import CellMap
from dalybook._updating.notes import carry_notes
from dalybook._updating.splice import Splice
from dalybook._updating.user_results import spilled_cells, users_results
from dalybook._updating.user_work import has_user_edits, user_names, with_names_mended
from dalybook._writer.render import render
from dalycheck.findings import Spot, cell_name
from dalycheck.inspection.shares import shares_as_built
from dalycheck.inspection.workbook import Inspection
from dalycheck.reference.results import ModelResults
from dalymodel.definition.tables import Source
from dalymodel.errors import InputError, listing
from dalymodel.resolve import resolve
from dalymodel.workbook.reader import Workbook
from dalymodel.xlsx.cells import Value

if TYPE_CHECKING:
    pass


_MOST_ROUNDS = 5  # of rebuilding, for formulas typed into inputs to settle


def rebuild(old: Inspection, source: Source, supplied: Source) -> "Rebuilt":
    """Build the workbook of `source`, with the user's work from the old one.

    The user's formulas get new results. If one of them is typed into an input, that changes the model in
    turn, so the workbook is built again until the inputs settle.
    """
    old = with_names_mended(old)
    source = input_formulas.with_first_guess(old, source)
    for _ in range(_MOST_ROUNDS):
        rebuilt = Rebuilt(old, source, supplied)
        if not old.user_formulas:
            return rebuilt
        new = Inspection(Workbook(old.package.path, rebuilt.data))
        results = users_results(new, spilled_cells(old.book), old)
        input_results = {spot: results[spot] for spot in new.input_formulas if spot in results}
        next_source = input_formulas.with_results(source, new.book, input_results)
        if next_source is source:
            rebuilt.store_results(new, results)
            return rebuilt
        source = next_source
    raise InputError(
        old.book.file, "a formula that you typed into an input depends on its own result. Type a number."
    )


class Rebuilt:
    """The workbook of a model, with the user's work from the old one.

    Attributes:
        source: The inputs that it is built from.
        supplied: The folder's inputs, which the next update merges against.
        data: The bytes of the file.
        attention: What was not carried over, or needs a look.
    """

    def __init__(self, old: Inspection, source: Source, supplied: Source) -> None:
        self.old = old
        self.source = source
        self.supplied = supplied
        self.results = ModelResults(resolve(source), shares_as_built(old.book))
        self.context, self.engine = compose_and_calculate(self.results, supplied, old.book.user_sheets)
        self._refuse_taken_sheet_names()
        self.cell_map = CellMap(old, old.book.source(), self.context)
        self.attention = carry_notes(self.cell_map)
        self._without_user_sheets = self._render()
        self.data = self._without_user_sheets
        if old.book.user_sheets or old.user_formulas or user_names(old.book):
            splice = Splice(self._without_user_sheets, self.cell_map, {})
            self.data = splice.result()
            self.attention += splice.attention

    def store_results(self, new: Inspection, results: dict[Spot, Value]) -> None:
        """Store the new results of the user's formulas. One with no new result is left without any."""
        our_sheets = self.context.book.sheets
        on_our_sheets = [
            (sheet, at)
            for sheet, at in new.user_formulas.difference(new.input_formulas)
            if sheet in our_sheets
        ]
        for sheet, at in on_our_sheets:
            _, style = our_sheets[sheet].cells[at]
            our_sheets[sheet].write(*at, results.get((sheet, at)), style)
        if on_our_sheets:
            self._without_user_sheets = self._render()
        self.data = Splice(self._without_user_sheets, self.cell_map, results).result()

        without_result = [cell_name(spot) for spot in sorted(new.user_formulas - results.keys())]
        if without_result:
            cells = listing(without_result, 8)
            self.attention.append(
                f"No result is stored for {cells}. Excel calculates it once editing is enabled."
            )

    def _refuse_taken_sheet_names(self) -> None:
        our_names = {name.casefold() for name in self.context.book.sheets}
        for sheet in self.old.book.user_sheets:
            if sheet.casefold() in our_names:
                cause = f"the rebuilt workbook needs the name of your sheet {sheet}. Rename yours."
                raise InputError(self.old.book.file, cause)

    def _render(self) -> bytes:
        has_edits = has_user_edits(self.old.book, self.source, self.supplied)
        return render(self.context, self.supplied, has_edits)
