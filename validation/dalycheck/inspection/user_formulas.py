"""Finds the user's own formulas, and keeps those that the model does not need from the engines."""

from collections.abc import Iterable

from dalycheck.findings import Spot
from dalycheck.inspection.dependencies import References, SpotIndex
from dalymodel.workbook.reader import Workbook
from dalymodel.xlsx.draft import Draft
from dalymodel.xlsx.references import Area, Position


def find_user_formulas(book: Workbook, stray: Iterable[Spot]) -> set[Spot]:
    """Return the cells that hold the user's formulas: on their own sheets, and among the `stray` cells."""
    spots = {(sheet, position) for sheet, position in stray if book.package.cells(sheet).formula(*position)}
    for sheet in book.user_sheets:
        for column, rows in book.package.cells(sheet).formulas.items():
            spots.update((sheet, (row, column)) for row in rows)
    return spots


def needed_by(book: Workbook, starts: Iterable[Spot], user_formulas: set[Spot]) -> set[Spot]:
    """Return those of the user's formulas (`theirs`) that are among `starts` or that these depend on."""
    if not user_formulas:
        return set()
    references = References(book.package.sheets, book.package.names)
    index = SpotIndex(user_formulas)
    pending = list(starts)
    needed = user_formulas.intersection(pending)
    seen: set[Area] = set()
    while pending:
        sheet, position = pending.pop()
        formula = book.package.cells(sheet).formula(*position) or ""
        for area in set(references.areas(formula, sheet)) - seen:
            seen.add(area)
            newly_needed = set(index.within(area)) - needed
            needed |= newly_needed
            pending += newly_needed
    return needed


def draft_of(book: Workbook, frozen: set[Spot]) -> Draft:
    """Return the workbook as an engine gets it, with stored values in place of the `frozen` formulas."""
    package = book.package
    sheets = {sheet: package.cells(sheet) for sheet in (*book.sheets.values(), *book.user_sheets)}
    frozen_by_sheet: dict[str, list[Position]] = {}
    for sheet, position in frozen:
        frozen_by_sheet.setdefault(sheet, []).append(position)
    for sheet, positions in frozen_by_sheet.items():
        cells = sheets[sheet]
        sheets[sheet] = cells.changed({position: cells.value(*position) for position in positions})
    # Leave out Excel's built-in names, and those that lead to another file or to a table.
    names = {
        (scope, name): text
        for (scope, name), text in package.names.items()
        if not name.startswith("_xl") and "[" not in text and (not scope or scope in sheets)
    }
    return Draft(sheets, names)
