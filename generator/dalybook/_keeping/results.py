"""New results for the user's own formulas, so that their sheets never show numbers from before an update."""

import math
import re

from dalycheck import engines
from dalycheck.dependencies import SpotIndex, draft_of
from dalycheck.findings import Spot
from dalycheck.inspection import Inspection
from dalycheck.portability import PORTABLE, bare, unrepeatable
from dalymodel.files.workbook import Workbook
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.draft import Changes
from dalymodel.xlsx.references import Area, Token, position, tokens

_DATA_TABLE = re.compile(rb'<f [^>]*\bt="dataTable"[^>]*>')
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_HIDE_ERRORS = {"AGGREGATE", "COUNT", "COUNTA", "IFERROR", "IFNA", "ISERR", "ISERROR", "ISNUMBER", "ISTEXT"}
_SEE_HIDDEN_ROWS = {"AGGREGATE", "CELL", "SUBTOTAL"}  # or formats, which the engine is not given


def spilled_cells(book: Workbook) -> dict[Spot, Spot]:
    """On the user's sheets, the cells that an array formula or a data table fills, with its first cell."""
    found: dict[Spot, Spot] = {}
    for sheet in book.own_sheets:
        cells = book.package.cells(sheet)
        tags = _DATA_TABLE.findall(book.package.zip.read(book.package.sheets[sheet]))
        tables = [ref.decode() for tag in tags for ref in re.findall(rb'\bref="([^"]+)"', tag)]
        filled = SpotIndex((sheet, at) for at in cells.filled() if cells.arrays or tables)
        for text in (*cells.arrays.values(), *tables):
            first = sheet, position(text.partition(":")[0])
            found |= {spot: first for spot in filled.within(Token("area", text).area(sheet)) if spot != first}
    return found


def users_results(inspection: Inspection, spilled: dict[Spot, Spot]) -> dict[Spot, Value]:
    """Those that can be calculated here. The rest get no stored value, and a spreadsheet fills them in."""
    unknown = {s for s in inspection.theirs if _is_beyond_us(inspection, inspection.formula(s), s[0])}
    emptied: Changes = {}
    for sheet, at in (unknown - inspection.needed) | spilled.keys():
        emptied.setdefault(sheet, {})[at] = None
    try:
        draft = draft_of(inspection.book, unknown).changed(emptied)
        found = engines.results_at(draft, inspection.theirs | spilled.keys())
    except engines.EngineError:
        return {}
    # An error may be the engine's own, and a formula that follows it may hide it behind a number.
    unknown |= {spot for spot, value in found.items() if not _can_be_stored(value)}
    unknown |= {spot for spot in spilled if found[spot] is None}
    unknown = _with_followers(inspection, unknown, spilled)
    return {spot: value for spot, value in found.items() if spot not in unknown}


def _can_be_stored(value: Value) -> bool:
    if isinstance(value, str):
        return not _NOT_XML.search(value)
    return math.isfinite(value) if isinstance(value, float) else not isinstance(value, CellError)


def _is_beyond_us(inspection: Inspection, formula: str, sheet: str, depth: int = 0) -> bool:
    functions = {bare(token.text) for token in tokens(formula) if token.kind == "function"}
    # A function that the engine lacks gives an error, which must not be taken for the user's own.
    may_mislead = functions & _HIDE_ERRORS and functions - _HIDE_ERRORS - PORTABLE
    if unrepeatable(formula) or may_mislead or functions & _SEE_HIDDEN_ROWS:
        return True
    for token in tokens(formula):
        is_built_in = token.text.upper() in ("TRUE", "FALSE") or token.text.startswith("_xl")
        if token.kind == "name" and not is_built_in:
            text = inspection.references.definition(token.text, token.sheet or sheet)
            if text is None or depth > 3 or _is_beyond_us(inspection, text, sheet, depth + 1):
                return True
    return False


def _with_followers(inspection: Inspection, unknown: set[Spot], spilled: dict[Spot, Spot]) -> set[Spot]:
    if not unknown:
        return unknown
    readers: dict[Area, list[Spot]] = {}
    for spot in inspection.theirs - unknown:
        for area in inspection.references.areas(inspection.formula(spot), spot[0]):
            readers.setdefault(area, []).append(spot)
    index, followers = SpotIndex(inspection.theirs | spilled.keys()), dict[Spot, list[list[Spot]]]()
    for area, own in readers.items():
        for spot in index.within(area):
            followers.setdefault(spot, []).append(own)
    for spot, first in spilled.items():
        followers.setdefault(first, []).append([spot])
    found, pending = set(unknown), list(unknown)
    while pending:
        for own in followers.pop(pending.pop(), []):
            pending += set(own) - found
            found.update(own)
    return found
