"""New results for the user's own formulas, so that their sheets never show numbers from before an update."""

import math
import re

from dalycheck import engines
from dalycheck.inspection.engine_limits import functions_in, incalculable
from dalycheck.inspection.excel_rules import PORTABLE
from dalycheck.inspection.user_formulas import FormulaGraph, draft_of, find_spills
from dalycheck.inspection.workbook import Inspection
from dalylayout.reader import Workbook
from dalyxlsx.cells import CellError, Value
from dalyxlsx.references import Spot

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_HIDE_ERRORS = {"COUNT", "COUNTA", "IFERROR", "IFNA", "ISERR", "ISERROR", "ISNUMBER", "ISTEXT"}


def spilled_cells(book: Workbook) -> dict[Spot, Spot]:
    """Map each cell that an array formula or a data table fills, on the user's sheets, to its first cell."""
    return find_spills(book.package, book.user_sheets)


def users_results(
    inspection: Inspection, spilled: dict[Spot, Spot], old: Inspection | None = None
) -> dict[Spot, Value]:
    """Return the results of those formulas of the user's that can be calculated reliably here.

    An input that cannot be keeps the result that it has. The rest get none, and a spreadsheet fills them
    in. That includes each formula behind an input whose result in the `old` workbook was not reproduced.
    """
    graph = FormulaGraph(inspection.package, inspection.user_formulas, inspection.graph.spilled | spilled)
    cells = graph.formulas | graph.spilled.keys()
    inputs = inspection.calculated_inputs
    unreliable = {*incalculable(graph, cells), *_may_hide_errors(graph, cells - inspection.needed)}
    if old:
        unreliable |= {spot for spot in old.input_results().unreproduced if spot[0] in old.book.user_sheets}
    while True:
        unknown = graph.dependents(unreliable, cells, barriers=inputs)
        live = cells - unknown.keys()
        try:
            results = engines.results_at(draft_of(inspection.book, graph, live), live)
        except engines.EngineError:
            return {}
        # An error may be the engine's fault, and a formula that reads it may hide it behind a number.
        failed = {
            spot
            for spot, value in results.items()
            if not _can_be_stored(value) or (value is None and spot in graph.spilled)
        }
        unreliable |= failed
        unknown = graph.dependents(unreliable, cells, barriers=inputs)
        if not inputs & live & unknown.keys():  # or else the model itself was calculated with an error
            break
    kept = {spot: graph.stored(spot) for spot in inputs & unknown.keys()}
    return {spot: value for spot, value in results.items() if spot not in unknown} | kept


def _may_hide_errors(graph: FormulaGraph, spots: set[Spot]) -> set[Spot]:
    """Return the formulas in which IFERROR or the like could hide that the engine fails at a function."""
    found = set()
    for spot in spots:
        functions = functions_in(graph.formula(spot))
        if functions & _HIDE_ERRORS and functions - _HIDE_ERRORS - PORTABLE:
            found.add(spot)
    return found


def _can_be_stored(value: Value) -> bool:
    if isinstance(value, str):
        return not _NOT_XML.search(value)
    if isinstance(value, float):
        return math.isfinite(value)
    return not isinstance(value, CellError)
