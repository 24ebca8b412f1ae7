"""Findings on what the user has added to a workbook, which is not checked."""

from collections.abc import Iterator

from dalybase.errors import counted
from dalycheck.findings import Finding, at_spot
from dalycheck.inspection import excel_rules
from dalycheck.inspection.copies import copy_finding
from dalycheck.inspection.workbook import Inspection
from dalylayout.change_log import is_change_log
from dalyxlsx.references import Spot


def user_content_findings(inspection: Inspection) -> Iterator[Finding]:
    yield from _input_formulas(inspection)
    yield from _sheets(inspection)
    if not inspection.blocks.broken:  # or else our own cells would pass for the user's
        yield from _cells(inspection)


def _input_formulas(inspection: Inspection) -> Iterator[Finding]:
    for spot in sorted(inspection.needed):
        if cause := excel_rules.why_uncheckable(inspection.formula(spot)):
            text = f"{cause}, and the model depends on it. Type the number instead."
            yield at_spot("error", "invalid-input", spot, "", text)
    for spot in inspection.input_formulas:
        text = "holds a formula of yours. Its result is used; it is not checked."
        yield at_spot("note", "user-content", spot, "an input", text)


def _sheets(inspection: Inspection) -> Iterator[Finding]:
    for sheet in inspection.book.user_sheets:
        if not is_change_log(inspection.package, sheet):
            yield copy_finding(inspection, sheet) or _own_sheet(inspection, sheet)


def _own_sheet(inspection: Inspection, sheet: str) -> Finding:
    count = inspection.package.cells(sheet).formula_count
    if count == 0:
        unchecked = "it has no formulas, and is unchecked"
    else:
        unchecked = f"its {counted(count, 'formula is', 'formulas are')} unchecked"
    return Finding("note", "user-content", sheet, "", f"The sheet {sheet} is your own: {unchecked}.")


def _cells(inspection: Inspection) -> Iterator[Finding]:
    """Yield a note for each of our sheets on which the user has cells outside the tables."""
    by_sheet: dict[str, list[Spot]] = {}
    for spot in inspection.blocks.strays:
        is_table_cell = spot[0] in inspection.input_sheets and spot not in inspection.user_formulas
        if not is_table_cell and spot not in inspection.input_formulas:
            by_sheet.setdefault(spot[0], []).append(spot)
    for first, *others in by_sheet.values():
        verb = "is" if len(others) == 1 else "are"
        more = f", as {verb} {counted(len(others), 'more cell')} on this sheet" if others else ""
        yield at_spot("note", "user-content", first, "", f"is your own and unchecked{more}.")
