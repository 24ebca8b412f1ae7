"""Which cells a formula reads. Formulas are only traced here, never evaluated."""

import bisect
from collections.abc import Iterable, Iterator

from dalycheck.findings import Spot
from dalymodel.files.workbook import Workbook
from dalymodel.xlsx.draft import Draft
from dalymodel.xlsx.references import Area, Position, tokens

_DEEPEST_NAME = 4  # a name may be defined by other names, even in a circle


class References:
    """Resolves the references in formulas, ignoring case as Excel does."""

    def __init__(self, sheets: Iterable[str], names: dict[tuple[str, str], str]) -> None:
        self._sheets = {sheet.casefold(): sheet for sheet in sheets}
        self._names = {(scope, name.casefold()): text for (scope, name), text in names.items()}

    def definition(self, name: str, sheet: str) -> str | None:
        """Return what a name stands for on a sheet, whose own names hide the workbook's."""
        return self._names.get((sheet, name.casefold())) or self._names.get(("", name.casefold()))

    def areas(self, formula: str, sheet: str, depth: int = 0) -> Iterator[Area]:
        """Yield the areas that a formula on a sheet reads, by address or by name."""
        for token in tokens(formula):
            target = self._sheets.get(token.sheet.casefold()) if token.sheet else sheet
            if not target:
                continue
            if token.kind == "area":
                yield token.area(sheet)._replace(sheet=target)
            elif token.kind == "name" and depth < _DEEPEST_NAME:
                yield from self.areas(self.definition(token.text, target) or "", sheet, depth + 1)


class SpotIndex:
    """A set of cells that can be asked which of them lie in an area."""

    def __init__(self, spots: Iterable[Spot]) -> None:
        self._rows: dict[str, dict[int, list[int]]] = {}
        for sheet, (row, column) in sorted(spots):
            self._rows.setdefault(sheet, {}).setdefault(column, []).append(row)

    def within(self, area: Area) -> Iterator[Spot]:
        columns = self._rows.get(area.sheet, {})
        candidates = area.columns if len(area.columns) < len(columns) else columns  # whichever are fewer
        for column in candidates:
            if column in columns and column in area.columns:
                rows = columns[column]
                start = bisect.bisect_left(rows, area.top)
                stop = bisect.bisect_right(rows, area.bottom)
                for index in range(start, stop):
                    yield area.sheet, (rows[index], column)


def users_formulas(book: Workbook, stray: Iterable[Spot]) -> set[Spot]:
    """Return the cells that hold the user's formulas: on their own sheets, and among the `stray` cells."""
    spots = {(sheet, position) for sheet, position in stray if book.package.cells(sheet).formula(*position)}
    for sheet in book.own_sheets:
        for column, rows in book.package.cells(sheet).formulas.items():
            spots.update((sheet, (row, column)) for row in rows)
    return spots


def needed_by(book: Workbook, starts: Iterable[Spot], theirs: set[Spot]) -> set[Spot]:
    """Return those of the user's formulas (`theirs`) that are among `starts` or that these depend on."""
    if not theirs:
        return set()
    references = References(book.package.sheets, book.package.names)
    index = SpotIndex(theirs)
    pending = list(starts)
    needed = theirs.intersection(pending)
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
    sheets = {sheet: package.cells(sheet) for sheet in (*book.sheets.values(), *book.own_sheets)}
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
