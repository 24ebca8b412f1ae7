"""Which cells a formula reads. Formulas are only traced here, never evaluated."""

import bisect
from collections.abc import Iterable, Iterator

from dalycheck.findings import Spot
from dalymodel.files.workbook import Workbook
from dalymodel.xlsx.draft import Draft
from dalymodel.xlsx.references import Area, tokens


class References:
    def __init__(self, sheets: Iterable[str], names: dict[tuple[str, str], str]) -> None:
        self._sheets = {sheet.casefold(): sheet for sheet in sheets}
        self._names = {(scope, name.casefold()): text for (scope, name), text in names.items()}

    def definition(self, name: str, sheet: str) -> str | None:
        """A sheet's own name hides the workbook's."""
        return self._names.get((sheet, name.casefold())) or self._names.get(("", name.casefold()))

    def areas(self, formula: str, sheet: str, depth: int = 0) -> Iterator[Area]:
        for token in tokens(formula):
            own = self._sheets.get(token.sheet.casefold()) if token.sheet else sheet
            if own and token.kind == "area":
                yield token.area(sheet)._replace(sheet=own)
            elif own and token.kind == "name" and depth < 4:
                yield from self.areas(self.definition(token.text, own) or "", sheet, depth + 1)


class SpotIndex:
    """A set of cells that can be asked which of them lie in an area."""

    def __init__(self, spots: Iterable[Spot]) -> None:
        self._rows: dict[str, dict[int, list[int]]] = {}
        for sheet, (row, column) in sorted(spots):
            self._rows.setdefault(sheet, {}).setdefault(column, []).append(row)

    def within(self, area: Area) -> Iterator[Spot]:
        columns = self._rows.get(area.sheet, {})
        for column in area.columns if len(area.columns) < len(columns) else columns:
            if column in columns and column in area.columns:
                rows = columns[column]
                for index in range(
                    bisect.bisect_left(rows, area.top), bisect.bisect_right(rows, area.bottom)
                ):
                    yield area.sheet, (rows[index], column)


def users_formulas(book: Workbook, stray: Iterable[Spot]) -> set[Spot]:
    """The user's own formulas: on their sheets, and outside our blocks."""
    spots = {spot for spot in stray if book.package.cells(spot[0]).formula(*spot[1])}
    for sheet in book.own_sheets:
        spots |= {
            (sheet, (row, column))
            for column, own in book.package.cells(sheet).formulas.items()
            for row in own
        }
    return spots


def needed_by(book: Workbook, starts: Iterable[Spot], theirs: set[Spot]) -> set[Spot]:
    """Those of the user's formulas that some cells depend on, directly or not."""
    references, index = References(book.package.sheets, book.package.names), SpotIndex(theirs)
    pending = list(starts) if theirs else []
    needed, seen = theirs.intersection(pending), set[Area]()
    while pending:
        sheet, at = pending.pop()
        for area in set(references.areas(book.package.cells(sheet).formula(*at) or "", sheet)) - seen:
            seen.add(area)
            found = set(index.within(area)) - needed
            needed |= found
            pending += found
    return needed


def draft_of(book: Workbook, frozen: set[Spot]) -> Draft:
    """The workbook for an engine, with some formulas replaced by their stored values."""
    package = book.package
    sheets = {sheet: package.cells(sheet) for sheet in (*book.sheets.values(), *book.own_sheets)}
    for sheet in {sheet for sheet, _ in frozen}:
        cells = sheets[sheet]
        sheets[sheet] = cells.changed({at: cells.value(*at) for own, at in frozen if own == sheet})
    names = {
        (scope, name): text
        for (scope, name), text in package.names.items()
        if not name.startswith("_xl") and "[" not in text and (not scope or scope in sheets)
    }
    return Draft(sheets, names)
