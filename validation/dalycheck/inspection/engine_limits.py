"""Formulas of the user's for which an engine may not give Excel's result."""

import re
from collections.abc import Iterable

from dalycheck.engines.formualizer_package import can_parse, has_function
from dalycheck.findings import cell_name
from dalycheck.inspection.dependencies import References, SpotIndex
from dalycheck.inspection.excel_rules import PORTABLE, bare, why_uncheckable
from dalycheck.inspection.user_formulas import FormulaGraph
from dalyxlsx.references import Spot, Token, tokens

# An engine is given cells and names, and nothing else of the file.
_SEES_MORE_THAN_CELLS = {
    "AGGREGATE": "can leave out hidden rows",
    "SUBTOTAL": "leaves out filtered rows",
    "GETPIVOTDATA": "reads a pivot table",
    "CELL": "reads formats and the file's name",
    "INFO": "reads the computer's settings",
    "ISFORMULA": "reads formulas",
    "FORMULATEXT": "reads formulas",
    "SHEET": "reads the order of the sheets",
    "SHEETS": "counts the sheets",
}
_GOOGLE_PLACEHOLDER = "__XLUDF."
_MOST_NESTED_NAMES = 4  # names may be defined by other names, even in a circle
_NUMBER_AS_TEXT = re.compile(r"\s*[-+]?[0-9.,]+(?:[Ee][-+]?[0-9]+)?%?\s*")
# These find a text in a range and do no arithmetic on it.
_LOOKUPS = {"HLOOKUP", "INDEX", "LOOKUP", "MATCH", "VLOOKUP"}


def functions_in(formula: str) -> set[str]:
    return {bare(token.text) for token in tokens(formula) if token.kind == "function"}


def why_incalculable(formula: str, sheet: str, references: References, depth: int = 0) -> str | None:
    """Return why no engine should be given a formula, or None. The names that it uses count as part of it."""
    if cause := why_uncheckable(formula):
        return cause
    for token in tokens(formula):
        if ":" in token.sheet:
            return f"reads across the sheets {token.sheet}"
        if token.kind == "function" and (cause := _function_limit(token, sheet, references)):
            return cause
        if token.kind == "name" and (cause := _name_limit(token, sheet, references, depth)):
            return cause
    if not can_parse(formula):
        return "is written in a way that dalybook cannot read"
    return None


def _function_limit(token: Token, sheet: str, references: References) -> str | None:
    name = bare(token.text)
    if name.startswith(_GOOGLE_PLACEHOLDER):
        return "stands in for a function of Google Sheets, and only repeats its last result"
    if name in _SEES_MORE_THAN_CELLS:
        return f"uses {name}, which {_SEES_MORE_THAN_CELLS[name]}"
    # A missing function gives an error, which IFERROR and the like would hide behind a number.
    if name not in PORTABLE and (references.definition(token.text, sheet) or not has_function(token.text)):
        return f"uses {name}, which dalybook cannot calculate"
    return None


def _name_limit(token: Token, sheet: str, references: References, depth: int) -> str | None:
    if token.text.upper() in ("TRUE", "FALSE") or token.text.startswith("_xl"):
        return None
    definition = references.definition(token.text, token.sheet or sheet)
    if definition is None or depth >= _MOST_NESTED_NAMES:
        return f"uses the name {token.text}, which dalybook cannot follow"
    return why_incalculable(definition, sheet, references, depth + 1)


def incalculable(graph: FormulaGraph, spots: Iterable[Spot]) -> dict[Spot, str]:
    """Return those of the cells whose formula no engine should be given, each with the cause."""
    return {
        spot: cause
        for spot in graph.formulas.intersection(spots)
        if (cause := why_incalculable(graph.formula(spot), spot[0], graph.references))
    }


def reading_false_numbers(graph: FormulaGraph, spots: Iterable[Spot]) -> dict[Spot, str]:
    """Return the formulas with a range that holds "5" as text, or TRUE, which engines count differently."""
    indexes: dict[str, SpotIndex] = {}
    found = {}
    for spot in graph.formulas.intersection(spots):
        functions = functions_in(graph.formula(spot))
        if functions and functions <= _LOOKUPS:
            continue
        for area in graph.areas_read_by(spot):
            if area.sheet not in indexes:
                indexes[area.sheet] = _false_numbers(graph, area.sheet)
            if area.size > 1 and (cell := next(indexes[area.sheet].within(area), None)):
                found[spot] = f"reads {cell_name(cell)}, which looks like a number but is text or TRUE/FALSE"
    return found


def _false_numbers(graph: FormulaGraph, sheet: str) -> SpotIndex:
    return SpotIndex(
        (sheet, (row, column))
        for column, values in graph.package.cells(sheet).values.items()
        for row, value in values.items()
        if isinstance(value, bool) or (isinstance(value, str) and _NUMBER_AS_TEXT.fullmatch(value))
    )
