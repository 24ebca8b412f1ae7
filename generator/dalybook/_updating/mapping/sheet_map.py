"""Where any place on one of our sheets is after the update, also a blank one that has no meaning."""

from collections import Counter, defaultdict
from functools import cached_property

from dalybook._updating.mapping.axis_map import AxisMap
from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalybook._updating.mapping.cell_map import CellMap
from dalybook._writer.book import Sheet
from dalybook._writer.rendering.looks import end_of, single_texts
from dalyxlsx.editing.moves import Move
from dalyxlsx.references import LAST_COLUMN, LAST_ROW, Area, Position


class SheetMap(Move):
    """The moves on one sheet. What has a meaning follows it, and the rest keeps its distance from that."""

    def __init__(self, cell_map: CellMap, built: BuiltSheet, new: Sheet) -> None:
        self.cell_map = cell_map
        self.built = built
        self.name = built.name
        self.new = new
        self.moved_whole: dict[Area, Area] = {}  # the user's tables, pivot tables and arrays
        self._new_areas = [
            block.area for block in new.book.blocks.values() if block.area.sheet == new.name and block.columns
        ]

    @cached_property
    def rows(self) -> AxisMap:
        known = self._by_meaning[0]
        new_texts = single_texts(self.new)
        for text, (row, _) in self.built.texts.items():
            if text in new_texts:
                known.setdefault(row, new_texts[text][0])
        known.setdefault(self.built.end, end_of(self.new))
        taken = {row for row, _ in self.new.cells}.union(*(area.rows for area in self._new_areas))
        return AxisMap(known, taken, LAST_ROW)

    @cached_property
    def columns(self) -> AxisMap:
        known = self._by_meaning[1]
        taken = {column for _, column in self.new.cells}.union(*(area.columns for area in self._new_areas))
        # What stands beside our tables makes way if they grow, and stays if they shrink.
        beside = self.built.last_column + 1
        known.setdefault(beside, max(beside, max(taken) + 1))
        return AxisMap(known, taken, LAST_COLUMN)

    @cached_property
    def _by_meaning(self) -> tuple[dict[int, int | None], dict[int, int | None]]:
        """The new place of each row and of each column that has a meaning."""
        if self.built.table:
            _, rows, columns = self.cell_map.tables[self.name]
            return dict.fromkeys(self.built.table_rows) | rows, {**columns}
        known_rows: dict[int, int | None] = {}
        # Tables that stand one above the other may disagree about a column. The larger has its way.
        votes: defaultdict[int, Counter[int | None]] = defaultdict(Counter)
        for block in self.built.blocks:
            new_rows, new_columns = self.cell_map.lines(block, self.new.name)
            for row in block.rows:
                known_rows[row] = known_rows.get(row) or new_rows.get(row)
            for column in block.columns:
                votes[column][new_columns.get(column)] += len(block.rows) if column in new_columns else 0
        return known_rows, {column: tally.most_common(1)[0][0] for column, tally in votes.items()}

    @property
    def is_unmoved(self) -> bool:
        return self.rows.is_unmoved and self.columns.is_unmoved

    def is_ours(self, at: Position) -> bool:
        """Return whether the update writes in a cell."""
        return at in self.new.cells or any(area.holds(*at) for area in self._new_areas)

    def was_ours(self, at: Position) -> bool:
        """Return whether a cell was in a block or in the input table."""
        if self.built.table:
            is_in_rows = at[0] in self.built.table_rows or at[0] == self.built.header_row
            return is_in_rows and at[1] <= self.built.last_column
        return any(at[0] in block.rows and at[1] in block.columns for block in self.built.blocks)

    def cell(self, at: Position) -> Position | None:
        for old, new in self.moved_whole.items():
            if old.holds(*at):
                return at[0] + new.top - old.top, at[1] + new.left - old.left
        if spot := self.cell_map.cell((self.name, at)):
            sheet, new_at = spot
            return new_at if sheet == self.new.name else None
        row = self.rows.get(at[0])
        if row is None or self.was_ours(at):
            return None
        return row, self.columns.near(at[1])

    def near(self, at: Position) -> Position:
        return self.rows.near(at[0]), self.columns.near(at[1])

    def area(self, area: Area) -> Area | None:
        if area in self.moved_whole:
            return self.moved_whole[area]
        if area.size == 1:
            at = self.cell((area.top, area.left))
            return Area(self.new.name, *at, *at) if at else None
        if self.is_unmoved:
            return area._replace(sheet=self.new.name)
        by_meaning, _ = self.cell_map.area(area)
        if by_meaning and by_meaning.sheet == self.new.name:
            return by_meaning
        if self.was_ours((area.top, area.left)) and self.was_ours((area.bottom, area.right)):
            return None
        return self.around(area)

    def around(self, area: Area) -> Area:
        """Return the range between the places of a range's corners."""
        top, bottom = sorted(map(self.rows.near, (area.top, area.bottom)))
        left, right = sorted(map(self.columns.near, (area.left, area.right)))
        return Area(self.new.name, top, left, bottom, right)
