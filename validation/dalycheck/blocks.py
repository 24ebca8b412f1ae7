"""Finds each named block in a workbook, also after blank rows or columns were inserted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat

from dalycheck.findings import RESTORE, Finding, Spot
from dalymodel.files.record import Block, checksum
from dalymodel.files.workbook import Workbook
from dalymodel.xlsx.cells import Cells
from dalymodel.xlsx.references import Area, address


@dataclass
class Located:
    key: str
    built: Block
    area: Area
    rows: Sequence[int]  # less the inserted ones
    columns: Sequence[int]

    def spot(self, index: int) -> Spot:
        """Of the cell at a position, counted row by row."""
        row, column = divmod(index, len(self.columns))
        return self.area.sheet, (self.rows[row], self.columns[column])

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    def formulas(self, cells: Cells) -> list[str]:
        """Column by column, with nothing for a cell that has none."""
        own = (cells.formulas.get(column, {}) for column in self.columns)
        return list(chain.from_iterable(map(column.get, self.rows, repeat("")) for column in own))


class Blocks:
    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.found: dict[str, Located] = {}
        self.broken: dict[str, str] = {}  # with the cause
        for key, block in book.record.blocks.items():
            located = self._locate(key, block)
            if isinstance(located, str):
                self.broken[key] = located
            else:
                self.found[key] = located
        self._columns: dict[tuple[str, int], list[Located]] = {}
        for located in self.found.values():
            for column in located.columns if located.built.kind != "input" else ():
                self._columns.setdefault((located.area.sheet, column), []).append(located)
        self._find_overlaps()

    def _locate(self, key: str, block: Block) -> Located | str:
        book, area = self.book, self.book.areas.get(key)
        if area is None:
            return (
                "was deleted"
                if book.names[key] is None
                else f"refers to {book.names[key]}, as its cells were deleted"
            )
        if area.sheet != book.sheets.get(block.area.sheet):
            return f"was redirected to {area}"
        if key.startswith("table/"):
            return Located(key, block, area, area.rows, area.columns)
        rows: Sequence[int] = area.rows
        columns: Sequence[int] = area.columns
        if area.size > block.area.size:
            rows, columns = self._without_inserted(area, block.area)
        if (len(rows), len(columns)) != (len(block.area.rows), len(block.area.columns)):
            shape = f"{len(block.area.rows)} by {len(block.area.columns)}"
            return f"covers {len(area.rows)} by {len(area.columns)} cells at {area}, where {shape} were built"
        located = Located(key, block, area, rows, columns)
        if block.kind == "formulas" and not self._is_in_place(located):
            as_built = Located(key, block, area, block.area.rows, block.area.columns)
            if self._is_as_built(as_built) and not self._is_as_built(located):
                return f"was redirected to {area}"
        return located

    def _is_as_built(self, located: Located) -> bool:
        return (
            checksum(located.formulas(self.book.package.cells(located.area.sheet))) == located.built.checksum
        )

    def _without_inserted(self, area: Area, built: Area) -> tuple[Sequence[int], Sequence[int]]:
        cells = self.book.package.cells(area.sheet)
        inside = [(row, column) for row, column in cells.filled() if area.holds(row, column)]
        # An inserted row may since have got a remark, which is text where the block has formulas.
        calculated = [at for at in inside if cells.formula(*at) or not isinstance(cells.value(*at), str)]
        found: list[Sequence[int]] = []
        for axis, (now, was) in enumerate(((area.rows, built.rows), (area.columns, built.columns))):
            options = [now, *(sorted({at[axis] for at in filled}) for filled in (inside, calculated))]
            found.append(next((option for option in options if len(option) == len(was)), now))
        return found[0], found[1]

    def _find_overlaps(self) -> None:
        for own in self._columns.values():
            own.sort(key=lambda located: located.area.top)
            for first, second in zip(own, own[1:], strict=False):
                if second.area.top <= first.area.bottom:
                    moved, other = sorted((first, second), key=self._is_in_place)
                    self.broken[moved.key] = (
                        f"was redirected to {moved.area}, which belongs to {other.built.name}"
                    )
        for key in self.broken:
            self.found.pop(key, None)

    def _is_in_place(self, located: Located) -> bool:
        return located.area[1:] == located.built.area[1:]

    def at(self, spot: Spot) -> tuple[Located, int] | None:
        """The block that holds a cell, and the cell's position in it."""
        sheet, (row, column) = spot
        for located in self._columns.get((sheet, column), []):
            if row in located.rows and located.key in self.found:
                return located, located.rows.index(row) * len(located.columns) + located.columns.index(column)
        return None

    def _unclaimed(self, sheet: str) -> list[tuple[int, int]]:
        """The filled cells of one of our sheets that are in no block."""
        cells, found = self.book.package.cells(sheet), []
        for column in cells.values.keys() | cells.formulas.keys():
            rows = cells.values.get(column, {}).keys() | cells.formulas.get(column, {}).keys()
            rows = rows.difference(*(located.rows for located in self._columns.get((sheet, column), [])))
            found += [(row, column) for row in rows]
        inputs = {
            (b.area.top, b.area.left)
            for b in self.found.values()
            if b.area.sheet == sheet and b.built.kind == "input"
        }
        return sorted(set(found) - inputs)

    def findings(self) -> Iterator[Finding]:
        lost = [sheet for sheet in self.book.record.prose if sheet not in self.book.sheets]
        for sheet in lost:
            yield Finding(
                "error", "changed-structure", sheet, "", f"The sheet {sheet} was deleted. {RESTORE}"
            )
        for key, cause in self.broken.items():
            block = self.book.record.blocks[key]
            if block.area.sheet not in lost:
                sheet, cell = self.book.sheets[block.area.sheet], address(block.area.top, block.area.left)
                message = f"The name {block.name}, built at {block.area}, {cause}. {RESTORE}"
                yield Finding("error", "broken-name", sheet, cell, message)

    @property
    def are_in_place(self) -> bool:
        """Whether every name means what it did, with none hidden by a sheet's own name."""
        local = any(scope and not name.startswith("_xl") for scope, name in self.book.package.names)
        return not local and all(map(self._is_in_place, self.found.values()))

    @cached_property
    def rewritten(self) -> set[str]:
        """The blocks whose formulas are not, to the letter, those that were built."""
        return {
            key
            for key, block in self.found.items()
            if block.built.kind == "formulas" and not self._is_as_built(block)
        }

    @cached_property
    def strays(self) -> list[Spot]:
        """What stands on our sheets outside the blocks, less our own titles. Input tables are among it."""
        found = []
        for built, sheet in self.book.sheets.items():
            cells, prose = self.book.package.cells(sheet), set(self.book.record.prose[built])
            found += [
                (sheet, at)
                for at in self._unclaimed(sheet)
                if cells.formula(*at) or cells.value(*at) not in prose
            ]
        return found
