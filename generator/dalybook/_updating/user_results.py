"""New results for the user's own formulas, so that their sheets never show numbers from before an update."""

import math
import re

from dalycheck import engines
from dalycheck.findings import Spot
from dalycheck.inspection.dependencies import SpotIndex
from dalycheck.inspection.excel_rules import PORTABLE, bare, why_uncheckable
from dalycheck.inspection.user_formulas import draft_of
from dalycheck.inspection.workbook import Inspection
from dalymodel.workbook.reader import Workbook
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.draft import Changes
from dalymodel.xlsx.references import Area, Token, position, tokens

_DATA_TABLE = re.compile(rb'<f [^>]*\bt="dataTable"[^>]*>')
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_HIDE_ERRORS = {"AGGREGATE", "COUNT", "COUNTA", "IFERROR", "IFNA", "ISERR", "ISERROR", "ISNUMBER", "ISTEXT"}
# These depend on hidden rows or on formats, which the engine is not given.
_READ_LAYOUT = {"AGGREGATE", "CELL", "SUBTOTAL"}
_MOST_NESTED_NAMES = 4  # names may be defined by other names, even in a circle


def spilled_cells(book: Workbook) -> dict[Spot, Spot]:
    """Map each cell that an array formula or a data table fills, on the user's sheets, to its first cell."""
    spilled: dict[Spot, Spot] = {}
    for sheet in book.user_sheets:
        cells = book.package.cells(sheet)
        ranges = [*cells.arrays.values(), *_data_table_ranges(book, sheet)]
        if not ranges:
            continue
        filled = SpotIndex((sheet, at) for at in cells.filled())
        for text in ranges:
            first = sheet, position(text.partition(":")[0])
            for spot in filled.within(Token("area", text).area(sheet)):
                if spot != first:
                    spilled[spot] = first
    return spilled


def _data_table_ranges(book: Workbook, sheet: str) -> list[str]:
    xml = book.package.zip.read(book.package.sheets[sheet])
    return [ref.decode() for tag in _DATA_TABLE.findall(xml) for ref in re.findall(rb'\bref="([^"]+)"', tag)]


def users_results(inspection: Inspection, spilled: dict[Spot, Spot]) -> dict[Spot, Value]:
    """Return the results of those formulas of the user's that can be calculated reliably here.

    The rest get no stored value, and a spreadsheet fills them in.
    """
    unknown = {
        (sheet, at)
        for sheet, at in inspection.user_formulas
        if _is_unreliable(inspection, inspection.formula((sheet, at)), sheet)
    }
    emptied: Changes = {}
    for sheet, at in (unknown - inspection.needed) | spilled.keys():
        emptied.setdefault(sheet, {})[at] = None
    try:
        draft = draft_of(inspection.book, unknown).changed(emptied)
        results = engines.results_at(draft, inspection.user_formulas | spilled.keys())
    except engines.EngineError:
        return {}
    # An error may be the engine's fault, and a formula that reads it may hide it behind a number.
    unknown |= {spot for spot, value in results.items() if not _can_be_stored(value)}
    unknown |= {spot for spot in spilled if results[spot] is None}
    unknown = _with_dependents(inspection, unknown, spilled)
    return {spot: value for spot, value in results.items() if spot not in unknown}


def _can_be_stored(value: Value) -> bool:
    if isinstance(value, str):
        return not _NOT_XML.search(value)
    if isinstance(value, float):
        return math.isfinite(value)
    return not isinstance(value, CellError)


def _is_unreliable(inspection: Inspection, formula: str, sheet: str, depth: int = 0) -> bool:
    """Return whether the engine may not give Excel's result for a formula, or for a name that it uses."""
    functions = {bare(token.text) for token in tokens(formula) if token.kind == "function"}
    if why_uncheckable(formula) or functions & _READ_LAYOUT:
        return True
    # A function that the engine lacks gives an error, which IFERROR and the like would then hide.
    maybe_unsupported = functions - _HIDE_ERRORS - PORTABLE
    if maybe_unsupported and functions & _HIDE_ERRORS:
        return True
    for token in tokens(formula):
        is_built_in = token.text.upper() in ("TRUE", "FALSE") or token.text.startswith("_xl")
        if token.kind == "name" and not is_built_in:
            definition = inspection.references.definition(token.text, token.sheet or sheet)
            if definition is None or depth >= _MOST_NESTED_NAMES:
                return True
            if _is_unreliable(inspection, definition, sheet, depth + 1):
                return True
    return False


def _with_dependents(inspection: Inspection, unknown: set[Spot], spilled: dict[Spot, Spot]) -> set[Spot]:
    """Return the unknown cells, and every cell of the user's that depends on one, however indirectly."""
    if not unknown:
        return unknown
    dependents = _direct_dependents(inspection, inspection.user_formulas - unknown, spilled)
    reached = set(unknown)
    pending = list(unknown)
    while pending:
        spot = pending.pop()
        for group in dependents.pop(spot, []):
            pending += set(group) - reached
            reached.update(group)
    return reached


def _direct_dependents(
    inspection: Inspection, formulas: set[Spot], spilled: dict[Spot, Spot]
) -> dict[Spot, list[list[Spot]]]:
    """Map each of the user's calculated cells to the `formulas` that read it and the cells it spills into.

    They come in groups: all the cells of a range share one list of its readers, to save memory.
    """
    readers_by_area: dict[Area, list[Spot]] = {}
    for spot in formulas:
        sheet, _ = spot
        for area in inspection.references.areas(inspection.formula(spot), sheet):
            readers_by_area.setdefault(area, []).append(spot)
    calculated = SpotIndex(inspection.user_formulas | spilled.keys())
    dependents: dict[Spot, list[list[Spot]]] = {}
    for area, readers in readers_by_area.items():
        for spot in calculated.within(area):
            dependents.setdefault(spot, []).append(readers)
    for spot, first in spilled.items():
        dependents.setdefault(first, []).append([spot])
    return dependents
