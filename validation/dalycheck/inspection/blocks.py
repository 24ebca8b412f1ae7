"""Finds each named block in a workbook, also after blank rows or columns were inserted."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise, repeat

from dalybase.errors import counted
from dalycheck.expected import Expected
from dalycheck.findings import RESTORE, Finding
from dalylayout.blocks import INPUT_TABLE, LABELS
from dalylayout.reader import Workbook
from dalylayout.record import RecordedBlock, checksum
from dalymodel.definition.tables import is_number
from dalyxlsx.cells import Cells, Value
from dalyxlsx.filling import down
from dalyxlsx.references import Area, Position, Spot, address
from dalyxlsx.spelling import shortened_numbers, with_our_numbers

# The sheets that people take results from, by their names as built. The others hold inputs or workings.
READERS_SHEETS = (
    "Summary",
    "Results",
    "Economics",
    "Figures",
    "Comparison",
    "Diagram",
    "Cohort",
    "Uncertainty",
)
_SPARSE = 15  # a row that is read by itself takes about as long as so many in a range
_ON_FIGURES = "figures/status"  # the only block there. Nothing reads it, so the sheet may be deleted


@dataclass
class LocatedBlock:
    """A block where it stands today."""

    key: str
    built: RecordedBlock  # as the workbook's record describes it
    area: Area  # what its defined name covers now
    rows: Sequence[int]  # the rows of that area, without inserted ones
    columns: Sequence[int]  # likewise

    def spot(self, index: int) -> Spot:
        """Return the cell at an index, counted row by row."""
        row, column = divmod(index, len(self.columns))
        return self.area.sheet, (self.rows[row], self.columns[column])

    def spots(self) -> list[Spot]:
        """Return the cells row by row."""
        return [(self.area.sheet, (row, column)) for row in self.rows for column in self.columns]

    @property
    def is_for_readers(self) -> bool:
        return self.built.area.sheet in READERS_SHEETS

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    def formulas(self, cells: Cells) -> list[str]:
        """Return the formulas column by column, with "" for a cell that has none."""
        columns = (cells.patterns.get(column, {}) for column in self.columns)
        return list(
            chain.from_iterable(down(map(column.get, self.rows, repeat("")), self.rows) for column in columns)
        )


class Blocks:
    """The blocks of a workbook's record, by key: each is either `found` or `broken`."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.found: dict[str, LocatedBlock] = {}
        self.broken: dict[str, str] = {}  # with the cause
        for key, block in book.record.blocks.items():
            if block.kind == "alias" or (key == _ON_FIGURES and block.area.sheet not in book.sheets):
                continue
            located = self._locate(key, block)
            if isinstance(located, str):
                self.broken[key] = located
            else:
                self.found[key] = located
        self._index_by_column()
        self._mark_overlaps_broken()

    def _index_by_column(self) -> None:
        self._by_column: dict[tuple[str, int], list[LocatedBlock]] = {}
        for located in self.found.values():
            if located.built.kind != "input":
                for column in located.columns:
                    self._by_column.setdefault((located.area.sheet, column), []).append(located)

    def _locate(self, key: str, block: RecordedBlock) -> LocatedBlock | str:
        """Return where a block stands, or else what happened to its name."""
        area = self.book.areas.get(key)
        if area is None:
            definition = self.book.names[key]
            if definition is None:
                return "was deleted"
            return f"refers to {definition}, as its cells were deleted"
        if area.sheet != self.book.sheets.get(block.area.sheet):
            return f"was redirected to {area}"
        if key in INPUT_TABLE:
            return LocatedBlock(key, block, area, area.rows, area.columns)
        rows: Sequence[int] = area.rows
        columns: Sequence[int] = area.columns
        if area.size > block.area.size:
            rows, columns = self._without_inserted(area, block.area)
        if (len(rows), len(columns)) != (len(block.area.rows), len(block.area.columns)):
            return f"covers {_shape(area)} at {area}, but was built with {_shape(block.area)}"
        located = LocatedBlock(key, block, area, rows, columns)
        if block.kind == "formulas" and not self._is_in_place(located):
            # If the formulas still stand where they were built, only the name has moved.
            unmoved = LocatedBlock(key, block, area, block.area.rows, block.area.columns)
            # Unless another block with the same formulas has moved there, after a column was inserted.
            is_taken = block.area._replace(sheet=area.sheet) in self.book.areas.values()
            if not is_taken and self._is_as_built(unmoved) and not self._is_as_built(located):
                return f"was redirected to {area}"
        return located

    def _is_as_built(self, located: LocatedBlock) -> bool:
        cells = self.book.package.cells(located.area.sheet)
        formulas = located.formulas(cells)
        if checksum(formulas) == located.built.checksum:
            return True
        respelled = (with_our_numbers(formula, self._shortened_numbers) for formula in formulas)
        return checksum(respelled) == located.built.checksum

    @cached_property
    def _shortened_numbers(self) -> dict[float, float]:
        """The numbers in the model's expressions that a spreadsheet shortens when it saves a formula."""
        rows = (row for table in self.book.record.built.tables.values() for row in table.rows)
        return shortened_numbers(text for row in rows for text in row.cells.values() if not is_number(text))

    def _without_inserted(self, area: Area, built: Area) -> tuple[Sequence[int], Sequence[int]]:
        """Return the rows and the columns of an area that has grown, without those that were inserted."""
        cells = self.book.package.cells(area.sheet)
        filled = [(row, column) for row, column in cells.filled() if area.holds(row, column)]
        # An inserted row may since have got a remark, which is text where the block has formulas.
        calculated = [at for at in filled if cells.formula(*at) or not isinstance(cells.value(*at), str)]
        rows = [sorted({row for row, _ in positions}) for positions in (filled, calculated)]
        columns = [sorted({column for _, column in positions}) for positions in (filled, calculated)]
        return (
            _first_of_length(len(built.rows), area.rows, rows),
            _first_of_length(len(built.columns), area.columns, columns),
        )

    def _mark_overlaps_broken(self) -> None:
        for stacked in self._by_column.values():
            stacked.sort(key=lambda located: located.area.top)
            for upper, lower in pairwise(stacked):
                if lower.area.top <= upper.area.bottom:
                    moved, other = sorted((upper, lower), key=self._is_in_place)
                    self.broken[moved.key] = (
                        f"was redirected to {moved.area}, which belongs to {other.built.name}"
                    )
        for key in self.broken:
            self.found.pop(key, None)

    def _is_in_place(self, located: LocatedBlock) -> bool:
        return located.area[1:] == located.built.area[1:]  # the sheet may have been renamed

    def cut_short(self, kept: dict[str, list[int]]) -> "Blocks":
        """Return the same blocks, of which some have only the rows that are listed under their key."""
        short = copy.copy(self)
        short.found = dict(self.found)
        for key, rows in kept.items():
            block = self.found[key]
            short.found[key] = replace(block, area=block.area._replace(bottom=rows[-1]), rows=rows)
        short._index_by_column()
        return short

    def at(self, spot: Spot) -> tuple[LocatedBlock, int] | None:
        """Return the block that holds a cell, and the cell's index in it."""
        sheet, (row, column) = spot
        for located in self._by_column.get((sheet, column), []):
            if row in located.rows and located.key in self.found:
                return located, located.rows.index(row) * len(located.columns) + located.columns.index(column)
        return None

    def describe(self, spot: Spot, expected: dict[str, Expected]) -> str:
        """Return what a calculated cell stands for, or "" for any other cell."""
        found = self.at(spot)
        if found is None or found[0].key not in expected:
            return ""
        block, index = found
        return expected[block.key].describe(index)

    def for_readers(self) -> list[LocatedBlock]:
        """Return the blocks on the sheets of results, with their labels and drop-downs."""
        return [block for block in self.found.values() if block.is_for_readers]

    @cached_property
    def _row_labels(self) -> dict[str, list[LocatedBlock]]:
        """The column of labels of each table, by sheet."""
        by_sheet: dict[str, list[LocatedBlock]] = {}
        for key, block in self.found.items():
            if key in LABELS:
                by_sheet.setdefault(block.area.sheet, []).append(block)
        return by_sheet

    def labels_beside(self, block: LocatedBlock) -> LocatedBlock | None:
        tables = self._row_labels.get(block.area.sheet, [])
        return next((labels for labels in tables if block.area.top in labels.rows), None)

    def label_spots(self, block: LocatedBlock) -> list[Spot]:
        """Return the cell that labels each row of a block, or none if the block is in no table."""
        labels = self.labels_beside(block)
        return [(block.area.sheet, (row, labels.area.left)) for row in block.rows] if labels else []

    def header_spots(self, block: LocatedBlock) -> list[Spot]:
        """Return the cell that heads each column of a block, or none if the block is in no table."""
        labels = self.labels_beside(block)
        if labels is None:
            return []
        headers = self.found[f"headers/{LABELS.subject(labels.key)}"]
        return [(block.area.sheet, (headers.area.top, column)) for column in block.columns]

    def _outside_blocks(self, sheet: str) -> list[Position]:
        """Return the filled cells of one of our sheets that are in no block."""
        cells = self.book.package.cells(sheet)
        outside: set[Position] = set()
        for column in cells.values.keys() | cells.patterns.keys():
            rows = cells.values.get(column, {}).keys() | cells.patterns.get(column, {}).keys()
            rows = rows.difference(*(located.rows for located in self._by_column.get((sheet, column), [])))
            outside.update((row, column) for row in rows)
        inputs = {
            (located.area.top, located.area.left)
            for located in self.found.values()
            if located.area.sheet == sheet and located.built.kind == "input"
        }
        return sorted(outside - inputs)

    def findings(self) -> Iterator[Finding]:
        """Yield each deleted sheet and each broken name. Losing a sheet of charts is only a warning."""
        deleted = [sheet for sheet in self.book.record.prose if sheet not in self.book.sheets]
        for sheet in deleted:
            message = f"The sheet {sheet} was deleted. {RESTORE}"
            has_cells = any(self.book.record.blocks[key].area.sheet == sheet for key in self.broken)
            yield Finding("error" if has_cells else "warning", "changed-structure", sheet, "", message)
        for key, cause in self.broken.items():
            block = self.book.record.blocks[key]
            if block.area.sheet not in deleted:
                sheet = self.book.sheets[block.area.sheet]
                cell = address(block.area.top, block.area.left)
                message = f"The name {block.name}, built at {block.area}, {cause}. {RESTORE}"
                yield Finding("error", "broken-name", sheet, cell, message)

    @property
    def are_in_place(self) -> bool:
        """Whether no block has moved, and no sheet has a name of its own that could hide one of ours."""
        has_local_names = any(scope and not name.startswith("_xl") for scope, name in self.book.package.names)
        return not has_local_names and all(map(self._is_in_place, self.found.values()))

    @cached_property
    def rewritten(self) -> set[str]:
        """The keys of the blocks whose formulas are not, to the letter, those that were built."""
        return {
            key
            for key, block in self.found.items()
            if block.built.kind == "formulas" and not self._is_as_built(block)
        }

    @cached_property
    def strays(self) -> list[Spot]:
        """The filled cells on our sheets outside the blocks: input tables included, our titles excluded."""
        strays = []
        for built_name, sheet in self.book.sheets.items():
            cells = self.book.package.cells(sheet)
            prose = set(self.book.record.prose[built_name])
            strays += [
                (sheet, position)
                for position in self._outside_blocks(sheet)
                if cells.formula(*position) or cells.value(*position) not in prose
            ]
        return strays


def _first_of_length(length: int, whole: Sequence[int], subsets: Iterable[Sequence[int]]) -> Sequence[int]:
    """Return `whole` or the first of its subsets that has this length. If none has, return `whole`."""
    return next((option for option in (whole, *subsets) if len(option) == length), whole)


Read = Callable[[Area], list[list[Value]]]


def values_of(block: LocatedBlock, read: Read) -> list[Value]:
    """Return a block's values row by row, without inserted rows and columns."""
    area = block.area
    if _SPARSE * len(block.rows) < len(area.rows):  # as in a short copy
        return [value for row in block.rows for value in read(area._replace(top=row, bottom=row))[0]]
    rows = read(area)
    if block.size == area.size:
        return list(chain.from_iterable(rows))
    return [rows[row - area.top][column - area.left] for row in block.rows for column in block.columns]


def _shape(area: Area) -> str:
    return f"{counted(len(area.rows), 'row')} and {counted(len(area.columns), 'column')}"
