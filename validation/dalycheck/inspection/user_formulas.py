"""The user's own formulas: where they are, which read which, and what an engine gets of them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from dalycheck.inspection.dependencies import Readers, References, SpotIndex, formula_at, value_at
from dalylayout.reader import Workbook
from dalyxlsx.cells import Value
from dalyxlsx.draft import Changes, Draft
from dalyxlsx.formula_counts import with_formulas_counted
from dalyxlsx.package import Package
from dalyxlsx.references import Area, Spot, Token, position, rewrite, sheet_prefix


def find_user_formulas(book: Workbook, stray: Iterable[Spot]) -> set[Spot]:
    """Return the cells that hold the user's formulas: on their own sheets, and among the `stray` cells."""
    spots = {spot for spot in stray if formula_at(book.package, spot)}
    for sheet in book.user_sheets:
        for column, rows in book.package.cells(sheet).patterns.items():
            spots.update((sheet, (row, column)) for row in rows)
    return spots


def find_spills(package: Package, sheets: Iterable[str]) -> dict[Spot, Spot]:
    """Map each cell that an array formula or a data table fills to the first cell, which has the formula."""
    spilled: dict[Spot, Spot] = {}
    for sheet in sheets:
        cells = package.cells(sheet)
        ranges = [
            *cells.arrays.values(),
            *(table.cells for table in cells.data_tables.values() if table.cells),
        ]
        if not ranges:
            continue
        filled = SpotIndex((sheet, at) for at in cells.filled())
        for text in ranges:
            first = sheet, position(text.partition(":")[0])
            for spot in filled.within(Token("area", text).area(sheet)):
                if spot != first:
                    spilled[spot] = first
    return spilled


class FormulaGraph:
    """Which of the user's calculated cells read which. A cell that a formula spills into reads the first."""

    def __init__(self, package: Package, formulas: set[Spot], spilled: dict[Spot, Spot]) -> None:
        self.package = package
        self.references = References(package.sheets, package.names)
        self.formulas = formulas
        self.spilled = spilled
        self._index = SpotIndex(formulas | spilled.keys())

    def formula(self, spot: Spot) -> str:
        return formula_at(self.package, spot)

    def stored(self, spot: Spot) -> Value:
        """Return a cell's stored result. A spill that was never calculated has none in any of its cells."""
        if spot in self.spilled and value_at(self.package, self.spilled[spot]) is None:
            return None
        return value_at(self.package, spot)

    def areas_read_by(self, spot: Spot) -> Iterator[Area]:
        if spot in self.spilled:
            sheet, at = self.spilled[spot]
            yield Area(sheet, *at, *at)
        else:
            yield from self.references.areas(self.formula(spot), spot[0])

    def precedents(self, starts: Iterable[Spot], barriers: Collection[Spot] = ()) -> set[Spot]:
        """Return the user's cells among `starts`, and those that these read, but not through `barriers`."""
        pending = list(starts)
        reached = {spot for spot in pending if spot in self.formulas or spot in self.spilled}
        seen: set[Area] = set()
        while pending:
            spot = pending.pop()
            for area in set(self.areas_read_by(spot)) - seen:
                seen.add(area)
                found = {
                    cell
                    for cell in self._index.within(area)
                    if cell not in reached and (cell not in barriers or cell == self.spilled.get(spot))
                }
                reached |= found
                pending += found
        return reached

    def dependents(
        self, starts: Iterable[Spot], among: Iterable[Spot], barriers: Collection[Spot] = ()
    ) -> dict[Spot, Spot]:
        """Map `starts`, and each cell `among` those given that depends on one, to the start that it follows.

        A barrier is reached, but is followed only into the cells that it spills into.
        """
        origins = {spot: spot for spot in sorted(starts)}
        if not origins:
            return origins
        readers = Readers(self._index, sorted(among), self.areas_read_by)
        pending = list(origins)
        while pending:
            spot = pending.pop()
            for area in readers.areas_holding.get(spot, []):
                for reader in readers.of_area[area]:
                    if reader not in origins and (spot not in barriers or self.spilled.get(reader) == spot):
                        origins[reader] = origins[spot]
                        pending.append(reader)
        return origins


def draft_of(book: Workbook, graph: FormulaGraph, live: Collection[Spot]) -> Draft:
    """Return the workbook as an engine gets it. Of the user's formulas, all but the `live` become values."""
    package = book.package
    sheets = {sheet: package.cells(sheet) for sheet in (*book.sheets.values(), *book.user_sheets)}
    changes: Changes = {}
    for sheet, at in graph.formulas.difference(live):
        changes.setdefault(sheet, {})[at] = sheets[sheet].value(*at)
    for (sheet, at), first in graph.spilled.items():
        if first in live:  # its last results would be in the way of the new ones
            changes.setdefault(sheet, {})[at] = None
    # Leave out Excel's built-in names, and those that lead to another file or to a table.
    names = {
        (scope, name): text
        for (scope, name), text in package.names.items()
        if not name.startswith("_xl") and "[" not in text and (not scope or scope in sheets)
    }
    return _with_latin_names(with_formulas_counted(Draft(sheets, names).changed(changes), sheets))


def _with_latin_names(draft: Draft) -> Draft:
    """Return the draft with other names for those that are not ASCII, which an engine may fail to find."""
    foreign = sorted({name.casefold() for _, name in draft.names if not name.isascii()})
    if not foreign:
        return draft
    aliases = {name: f"dalybook_alias_{number}" for number, name in enumerate(foreign)}

    def alias(token: Token) -> str | None:
        if token.kind != "name" or token.text.casefold() not in aliases:
            return None
        prefix = sheet_prefix(token.sheet) if token.sheet else ""
        return prefix + aliases[token.text.casefold()]

    def renamed(formula: str) -> str:
        return formula if formula.isascii() else rewrite(formula, alias)

    names = {
        (scope, aliases.get(name.casefold(), name)): renamed(text)
        for (scope, name), text in draft.names.items()
    }
    return replace(draft.with_formulas(renamed), names=names)
