"""Checks the results of formulas typed into inputs. A stored result is never replaced by an engine's.

docs/input-formulas.md gives the rules.
"""

from collections.abc import Iterator

from dalybase.errors import Note, Place
from dalycheck import engines
from dalycheck.agreement import same_result
from dalycheck.findings import Finding, at_spot, cell_name, shown
from dalycheck.inspection.engine_limits import functions_in, incalculable, reading_false_numbers
from dalycheck.inspection.excel_rules import PORTABLE
from dalycheck.inspection.user_formulas import FormulaGraph, draft_of
from dalylayout.blocks import DROP_DOWN
from dalylayout.reader import Workbook
from dalymodel.definition.tables import Source
from dalyxlsx.cells import CellError, Value
from dalyxlsx.references import Area, Spot, address

UNCHECKED = "unchecked formula"  # the kind of warning, with which its key starts
# Where Excel stored a result, these errors say that the engine lacks something.
_ENGINE_LIMITS = {CellError(code) for code in ("#NAME?", "#NIMPL!", "#REF!", "#SPILL!", "#CALC!")}


class InputResults:
    """What an engine makes of the calculated `inputs`, and of the user's formulas that they depend on.

    Attributes:
        live: The cells that the engine may calculate again, with other inputs too.
        unreproduced: The cells whose stored result the engine did not give.
        calculated: The engine's result for each input that has no stored one.
        unchecked: Each input that keeps its stored result unchecked, with the cause.
        unconfirmed: Each of the `calculated` inputs that Excel may calculate differently, with the cause.
    """

    def __init__(
        self, book: Workbook, graph: FormulaGraph, inputs: set[Spot], needed: set[Spot], engine: str
    ):
        self.book = book
        self.graph = graph
        self.inputs = inputs
        self.needed = needed
        self.engine = engine
        self._is_manual = book.package.options.get("calcMode") == "manual"
        self.unreproduced: set[Spot] = set()
        never_calculated = {spot for spot in needed if graph.stored(spot) is None}
        causes = reading_false_numbers(graph, never_calculated) | incalculable(graph, needed)
        while True:
            left_out = self._with_dependents(causes)
            self.live = needed - left_out.keys()
            self._results = self._calculate()
            new_causes = self._causes_of_differences()
            if not new_causes:
                break
            causes |= new_causes
        self.unchecked = {spot: left_out[spot] for spot in sorted(inputs & left_out.keys())}
        self.calculated = {spot: self._results[spot] for spot in inputs & self.live & never_calculated}
        doubtful = self._with_dependents(self._unusual(never_calculated & self.live))
        self.unconfirmed = {spot: doubtful[spot] for spot in sorted(self.calculated.keys() & doubtful.keys())}

    def _calculate(self) -> dict[Spot, Value]:
        if not self.inputs & self.live:
            return {}
        return engines.results_at(draft_of(self.book, self.graph, self.live), self.live, self.engine)

    def _with_dependents(self, causes: dict[Spot, str]) -> dict[Spot, str]:
        """Add the cells that follow from these, as far as the inputs. What reads an input can be checked."""
        origins = self.graph.dependents(causes, self.needed, barriers=self.inputs)
        return {
            spot: causes.get(spot) or f"depends on {cell_name(origin)}, which {causes[origin]}"
            for spot, origin in origins.items()
        }

    def _differing(self) -> set[Spot]:
        return {
            spot
            for spot, result in self._results.items()
            if (stored := self.graph.stored(spot)) is not None and not same_result(stored, result)
        }

    def _causes_of_differences(self) -> dict[Spot, str]:
        """Return the formulas to leave out next. There are none if an input itself disagrees."""
        differing = self._differing()
        self.unreproduced |= differing
        beyond_engine = [
            spot for spot in differing if self._results[spot] is None or self._results[spot] in _ENGINE_LIMITS
        ]
        if beyond_engine:
            cause = f"holds a formula that {self.engine} cannot calculate"
            return {self.graph.spilled.get(spot, spot): cause for spot in beyond_engine}
        if differing & self.inputs:
            return {}
        return {self.graph.spilled.get(spot, spot): self._both_values(spot) for spot in differing}

    def _both_values(self, spot: Spot) -> str:
        stored = self.graph.stored(spot)
        result = self._results[spot]
        return (
            f"shows {shown(stored, result)}, but its formula gives {shown(result, stored)} in {self.engine}"
        )

    def _unusual(self, spots: set[Spot]) -> dict[Spot, str]:
        """Return the formulas with a function that is not known to work alike in all spreadsheets."""
        return {
            spot: f"uses {min(others)}"
            for spot in spots
            if (others := functions_in(self.graph.formula(spot)) - PORTABLE)
        }

    def errors(self) -> Iterator[Finding]:
        """Yield a finding for each input that has two results, or none."""
        for spot in sorted(self._differing() & self.inputs):
            text = f"{self._both_values(spot)}. {self._advice(spot)}"
            yield at_spot("error", "stale-value", spot, "an input", text)
        for spot, cause in self.unchecked.items():
            if self.graph.stored(spot) is None:
                text = f"has no stored result, and {cause}. Open the file in Excel and save it."
                yield at_spot("error", "invalid-input", spot, "an input", text)

    def _advice(self, spot: Spot) -> str:
        if self._is_manual:
            return "Calculation is set to manual: set it to automatic in Excel, and save."
        if false_numbers := reading_false_numbers(self.graph, self.graph.precedents([spot])):
            reader = min(false_numbers)
            subject = "It" if reader == spot else cell_name(reader)
            return f"{subject} {false_numbers[reader]}. Make that a number or empty it, and save."
        return (
            "Press Ctrl+Alt+F9 in Excel and save. If it still shows the same, the two programs "
            "calculate it differently: type the number instead."
        )

    def doubts(self) -> dict[Spot, str]:
        """Return a warning for each input whose result is used unchecked, worded to follow its address."""
        manual = " Calculation is set to manual, so it may be out of date." if self._is_manual else ""
        doubts = {
            spot: f"{cause}. Its stored result, {shown(stored)}, is used unchecked.{manual}"
            for spot, cause in self.unchecked.items()
            if (stored := self.graph.stored(spot)) is not None
        }
        for spot, cause in self.unconfirmed.items():
            doubts[spot] = (
                f"has no stored result, and {cause}. {self.engine} gives {shown(self.calculated[spot])}, "
                "which is used unchecked. Open the file in Excel and save it."
            )
        return doubts

    def notes(self, source: Source) -> list[Note]:
        """Return the doubts as warnings, whose keys name the inputs of `source` and not their addresses."""
        notes = []
        for (sheet, at), text in self.doubts().items():
            place = self.book.place(Area(sheet, *at, *at))
            notes.append(Note(place, f"this input {text}", f"{UNCHECKED}: {self._subject(source, place)}"))
        return notes

    def _subject(self, source: Source, place: Place) -> str:
        for table in source.tables.values():
            if table.sheet != place.sheet:
                continue
            for row in table.rows:
                for column in table.letters if row.number == place.row else ():
                    if table.place(row, column).cell == place.cell:
                        return f"{table.describe(row)}, {column}"
        for key, area in self.book.areas.items():
            if key in DROP_DOWN and (area.sheet, address(area.top, area.left)) == (place.sheet, place.cell):
                return DROP_DOWN.subject(key)
        return place.sheet
