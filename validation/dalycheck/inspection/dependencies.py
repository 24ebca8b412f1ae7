"""Which cells a formula reads. Formulas are only traced here, never evaluated."""

import bisect
from collections.abc import Callable, Iterable, Iterator

from dalyxlsx.cells import Value
from dalyxlsx.package import Package
from dalyxlsx.references import Area, Spot, tokens

_DEEPEST_NAME = 4  # a name may be defined by other names, even in a circle


def formula_at(package: Package, spot: Spot) -> str:
    """Return a cell's formula, or "" if it has none."""
    sheet, position = spot
    return package.cells(sheet).formula(*position) or ""


def value_at(package: Package, spot: Spot) -> Value:
    sheet, position = spot
    return package.cells(sheet).value(*position)


class References:
    """Resolves the references in formulas, ignoring case as Excel does."""

    def __init__(self, sheets: Iterable[str], names: dict[tuple[str, str], str]) -> None:
        self._sheets = {sheet.casefold(): sheet for sheet in sheets}
        self._names = {(scope.casefold(), name.casefold()): text for (scope, name), text in names.items()}

    def definition(self, name: str, sheet: str) -> str | None:
        """Return what a name stands for on a sheet, whose own names hide the workbook's."""
        return self._names.get((sheet.casefold(), name.casefold())) or self._names.get(("", name.casefold()))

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


class Readers:
    """Which cells read which of those in an index. They are linked through areas, as many read the same."""

    def __init__(
        self, index: SpotIndex, among: Iterable[Spot], areas_read_by: Callable[[Spot], Iterable[Area]]
    ) -> None:
        self.of_area: dict[Area, list[Spot]] = {}
        for spot in among:
            for area in dict.fromkeys(areas_read_by(spot)):
                self.of_area.setdefault(area, []).append(spot)
        self.areas_holding: dict[Spot, list[Area]] = {}
        for area in self.of_area:
            for spot in index.within(area):
                self.areas_holding.setdefault(spot, []).append(area)
