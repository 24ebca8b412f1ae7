"""Where a cell of the old workbook is in the new one, going by what it means and not by its address."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property

from dalybook._writer.book import HEADER_ROW, Block
from dalybook._writer.context import Context
from dalycheck.expected import Expected, expected_as_built
from dalycheck.inspection.blocks import LocatedBlock
from dalycheck.inspection.dependencies import SpotIndex
from dalycheck.inspection.workbook import Inspection
from dalylayout.blocks import HEADERS, LABELS, LABELS_OR_HEADERS, NUMBERED, ROW_NOW, SUCCESSORS
from dalylayout.layouts import MERGED_SHEETS
from dalymodel.changes.differences import differences
from dalymodel.changes.renames import Relabeller, Rename, find_renames, renamed
from dalymodel.definition.tables import Source
from dalymodel.reading.grid import as_text
from dalyxlsx.references import LAST_COLUMN, LAST_ROW, Area, Spot, column_number

RESHAPED = "has gained, lost or reordered rows or columns"


class CellMap:
    def __init__(self, old: Inspection, source: Source, new: Context, renames: Sequence[Rename] = ()) -> None:
        self.old, self.book, self.source, self.new = old, old.book, source, new
        self.ours = {now.casefold(): (now, built) for built, now in self.book.sheets.items()}
        self._renames = renames  # those that the old workbook's input sheets do not have yet
        retyped = find_renames(self.book.record.built, source)
        steps = ((self.book.record.built, retyped), (source, renames))
        self._relabellers = [Relabeller(before, step) for before, step in steps if step]
        self.relocated: dict[Spot, Spot] = {}  # the user's loose cells
        self._moved: dict[str, list[int | None]] = {}  # by block, the new position of each old one
        self._areas: dict[Area, tuple[Area | None, str]] = {}

    def new_key(self, key: str) -> str | None:
        """Return the key of the block that continues an old one, after a rename or as its successor."""
        blocks = self.new.book.blocks
        if key in blocks and not self._is_of_another_cost(key):
            return key
        if SUCCESSORS.get(key) in blocks:
            return SUCCESSORS[key]
        # A key's first word is ours, whatever a node is called.
        kind, slash, rest = key.partition("/")
        relabelled = kind + slash + self._relabel(rest)
        return relabelled if relabelled in blocks else None

    def _relabel(self, label: str) -> str:
        for relabel in self._relabellers:
            label = relabel(label)
        return label

    def _is_of_another_cost(self, label: Hashable) -> bool:
        """Whether a label or a key names a cost by a number that it no longer has."""
        return any(relabel.renames_a_cost(str(label)) for relabel in self._relabellers)

    def new_name(self, name: str) -> str:
        """Return what a strategy or a parameter is called now."""
        return self._relabel(self._with_new_caption(name))

    def new_block(self, key: str) -> Block | None:
        new_key = self.new_key(key)
        return self.new.book[new_key] if new_key else None

    @cached_property
    def _new_meanings(self) -> dict[str, Expected]:
        if self.new.model is self.book.built and self.new.layout == self.book.record.layout:
            return self.old.as_built
        return expected_as_built(self.new.model, self.new.layout)

    @cached_property
    def tables(self) -> dict[str, tuple[str, dict[int, int], dict[int, int]]]:
        """For each input sheet: its new name, and the new place of its rows and of its columns."""
        found = {}
        source = renamed(self.source, self._renames)
        for name, header in self.book.header_rows.items():
            if f"table/{name}" not in self.new.book.blocks:
                continue
            old = source.tables[name]
            new = self.new.model.source.tables[name]
            area = self.new.book[f"table/{name}"].area
            numbers = {cell.row: at[0] for cell, (_, at) in self.new.inputs.items() if cell.table == name}
            places = {new.identity(new.rows[index]): number for index, number in numbers.items()}
            rows = {
                row.number or 0: places[own]
                for own, row in old.by_identity().items()
                if own in places and not row.origin
            }
            cells, headers = self.book.package.cells(old.sheet), self.new.sheet(area.sheet).cells
            titles = {column: as_text(cells.value(header, column)) for column in cells.values}
            titles |= {column_number(letters): title for title, letters in old.letters.items()}
            positions = {headers[HEADER_ROW, column][0]: column for column in area.columns}
            columns = {column: positions[title] for column, title in titles.items() if title in positions}
            found[old.sheet] = area.sheet, rows | {header: HEADER_ROW}, columns
        return found

    def row(self, sheet: str, row: int) -> tuple[str, int] | None:
        """Where a row of an input table went."""
        new_sheet, rows, _ = self.tables.get(sheet, ("", {}, {}))
        return (new_sheet, rows[row]) if row in rows else None

    def cell(self, spot: Spot) -> Spot | None:
        sheet, (row, column) = spot
        if spot in self.relocated:
            return self.relocated[spot]
        if (line := self.row(sheet, row)) and column in self.tables[sheet][2]:
            return line[0], (line[1], self.tables[sheet][2][column])
        if found := self.old.blocks.at(spot):
            return self._in_block(*found) or self._reworded(spot, found[0])
        for key, block in self.old.blocks.found.items():
            is_single_input = block.built.kind == "input" and block.size == 1
            if is_single_input and block.spot(0) == spot and (new := self.new_block(key)):
                return new.area.sheet, (new.area.top, new.area.left)
        return self._in_prose(spot)

    def _reworded(self, spot: Spot, block: LocatedBlock) -> Spot | None:
        """A header or a label that has other words now follows the numbers that it stood above or beside."""
        if block.key not in LABELS_OR_HEADERS:
            return None
        table, is_header = LABELS_OR_HEADERS.subject(block.key), block.key in HEADERS
        labels, new = self.old.blocks.found.get(LABELS.key(table)), self.new_block(block.key)
        if labels is None or new is None:
            return None
        sheet, (row, column) = spot
        if is_header and column == labels.area.left:
            return new.area.sheet, (new.area.top, new.area.left)
        if is_header:
            neighbours = ((body_row, column) for body_row in labels.rows)
        else:
            headers = self.old.blocks.found.get(HEADERS.key(table))
            neighbours = ((row, body_column) for body_column in (headers.columns[1:] if headers else ()))
        for at in neighbours:
            found = self.old.blocks.at((sheet, at))
            if found and (moved := self._in_block(*found)) and moved[0] == new.area.sheet:
                new_at = (new.area.top, moved[1][1]) if is_header else (moved[1][0], new.area.left)
                return (new.area.sheet, new_at) if new.area.holds(*new_at) else None
        return None

    def _in_prose(self, spot: Spot) -> Spot | None:
        """A title stays in the corner. A heading is found by its words."""
        built, text = self.ours[spot[0].casefold()][1], self.book.package.cells(spot[0]).value(*spot[1])
        new = MERGED_SHEETS.get(built, built)
        if new not in self.new.book.sheets:
            return None
        if spot[1] == (1, 1):
            return new, (1, 1)
        if text not in self.book.record.prose[built]:
            return None
        same = [at for at, (value, _) in self.new.sheet(new).cells.items() if value == text]
        if len(same) == 1:
            return new, same[0]
        return (new, spot[1]) if spot[1] in same else None

    def _labels(self, key: str, is_old: bool) -> Sequence[Hashable]:
        """What each cell of a block stands for."""
        meanings = self.old.as_built if is_old else self._new_meanings
        if cells := meanings.get(key if is_old else self.new_key(key) or key):
            # A title may be reworded, and counts only where the key is a bare number.
            title = cells.title if key in NUMBERED else ""
            return [(title, row, column) for row in cells.rows for column in cells.columns]
        # A label stands for itself, a column of constants for its row's label, a lone constant for its name.
        labels = (own for own in self.book.record.blocks if own in LABELS)
        beside = (own for own in labels if key.endswith(f"/{LABELS.subject(own)}"))
        if key not in HEADERS:
            key = next((own for own in beside if self.new_key(own)), key)
        old = self.book.record.blocks[key].fixed or []
        new = self.new.book[self.new_key(key) or key]
        values = old if is_old else [value for column in new.columns for value in column]
        return values if len(values) > 1 or key in LABELS_OR_HEADERS else [""]

    @cached_property
    def _new_captions(self) -> dict[str, str]:
        """The new label and name of each parameter and uncertain row that was relabelled, by the old."""
        old, new = self.book.built, self.new.model
        names = [*old.quantities, *(row.label for row in old.uncertain), *(bar.label for bar in old.bars)]
        pairs = zip(old.captions.with_names(names), new.captions.with_names(names), strict=True)
        return {before: after for before, after in pairs if before != after}

    def _with_new_caption(self, text: str) -> str:
        """Return a label or a header as it reads now. After a caption may come a bound, or levels."""
        for before, after in self._new_captions.items():
            if text == before or text.startswith((f"{before}, ", f"{before}: ")):
                return after + text.removeprefix(before)
        return text

    @cached_property
    def _has_same_layout(self) -> bool:
        """Whether only numbers differ, as in an ordinary week. Then no meaning has to be worked out."""
        old, new = self.book.record.blocks, self.new.book.blocks
        if self._renames or old.keys() != new.keys() or self.new.layout != self.book.record.layout:
            return False
        if any(change.is_structural for change in differences(self.book.record.built, self.new.model.source)):
            return False
        for key, block in new.items():
            if old[key].area != block.area:
                return False
            is_label = key in LABELS_OR_HEADERS
            if is_label and old[key].fixed != [label for column in block.columns for label in column]:
                return False
        return True

    def lines(self, block: LocatedBlock, new_sheet: str) -> tuple[dict[int, int], dict[int, int]]:
        """Return the new place of each of a block's rows and columns that is still on `new_sheet`."""
        new = self.new_block(block.key)
        if new is None or new.area.sheet != new_sheet:
            return {}, {}
        if self._has_same_layout or block.built.kind == "input":
            return (
                dict(zip(block.rows, new.area.rows, strict=False)),
                dict(zip(block.columns, new.area.columns, strict=False)),
            )
        rows, columns = {}, {}
        old_cells = itertools.product(block.rows, block.columns)
        width = len(new.area.columns)
        for (row, column), position in zip(old_cells, self._positions(block.key), strict=True):
            if position is not None:
                rows[row] = new.area.top + position // width
                columns[column] = new.area.left + position % width
        return rows, columns

    def _positions(self, key: str) -> list[int | None]:
        """The new position of each old cell of a block."""
        if key not in self._moved and self._has_same_layout:
            self._moved[key] = list(range(self.new.book[key].area.size))
        if key not in self._moved:
            new_labels = self._labels(key, is_old=False)
            old = _told_apart(self._with_new_names(self._labels(key, is_old=True), new_labels))
            new = _told_apart(new_labels)
            # A block that another version laid out differently cannot be followed.
            sizes = self.book.record.blocks[key].area.size, self._new_area(key).size
            where = {label: i for i, label in enumerate(new)}
            fits = (len(old), len(new)) == sizes
            self._moved[key] = [where.get(label) for label in old] if fits else [None] * sizes[0]
        return self._moved[key]

    def _with_new_names(
        self, labels: Sequence[Hashable], new_labels: Sequence[Hashable]
    ) -> Sequence[Hashable]:
        """Return the old labels, with the new names in those that are gone."""
        if not self._relabellers and not self._new_captions:
            return labels

        def relabelled(label: Hashable) -> Hashable:
            if isinstance(label, tuple):
                return tuple(map(relabelled, label))
            return self.new_name(label) if isinstance(label, str) else label

        remaining = {label for label in new_labels if not self._is_of_another_cost(label)}
        return [label if label in remaining else relabelled(label) for label in labels]

    def _new_area(self, key: str) -> Area:
        return self.new.book[self.new_key(key) or key].area

    def _in_block(self, block: LocatedBlock, index: int) -> Spot | None:
        if not self.new_key(block.key):
            return None
        position, area = self._positions(block.key)[index], self._new_area(block.key)
        if position is None:
            return None
        down, across = divmod(position, len(area.columns))
        return area.sheet, (area.top + down, area.left + across)

    @cached_property
    def _filled(self) -> SpotIndex:
        return SpotIndex(
            (sheet, at)
            for sheet in self.book.sheets.values()
            for at in self.book.package.cells(sheet).filled()
        )

    def is_blank(self, area: Area) -> bool:
        return not any(self._filled.within(area))

    def area(self, area: Area) -> tuple[Area | None, str]:
        """The new area, and how it differs from the old one in more than its place."""
        if area not in self._areas:
            self._areas[area] = self._range(area) if area.size > 1 else self._single(area)
        return self._areas[area]

    def _single(self, area: Area) -> tuple[Area | None, str]:
        old = area.sheet, (area.top, area.left)
        spot = self.cell(old)
        if spot is None:
            return None, "is no longer in the workbook"
        problem = "is now text" if self._became_text(old, spot) else ""
        return area.placed_at(*spot), problem

    def _became_text(self, old: Spot, new: Spot) -> bool:
        """As when an input's number gives way to an expression, which SUM would skip."""
        now, _ = self.new.sheet(new[0]).cells.get(new[1], (None, ""))
        was = self.book.package.cells(old[0]).value(*old[1])
        return isinstance(was, float) and isinstance(now, str) and old not in self.relocated

    def _range(self, area: Area) -> tuple[Area | None, str]:
        corners = [(area.sheet, at) for at in ((area.top, area.left), (area.bottom, area.right))]
        inside = list(self._filled.within(area))
        pairs = {spot[1]: now for spot in (*inside, *corners) if (now := self.cell(spot))}
        # A note that moves to a sheet of its own does not take the rest of the range along.
        pairs = {at: to for at, to in pairs.items() if self.new.sheet(to[0]).role != "user"} or pairs
        sheets = {sheet for sheet, _ in pairs.values()}
        if len(sheets) != 1:
            return None, "is no longer in the workbook" if not sheets else "is now spread over several sheets"
        rows, columns = (sorted({(old[axis], to[axis]) for old, (_, to) in pairs.items()}) for axis in (0, 1))
        gone = [at for sheet, at in inside if at not in pairs and self._had_meaning((sheet, at))]
        touched = self._touched(area, inside)
        # A range that spans a block from end to end grows with it.
        down = [(b.top, b.bottom) for a, b in touched if area.top <= a.top < a.bottom <= area.bottom]
        across = [(b.left, b.right) for a, b in touched if area.left <= a.left < a.right <= area.right]
        if len(dict(columns)) != len(columns) or len(dict(rows)) != len(rows):
            return None, "is no longer one rectangle"
        # What is gone leaves no margin behind, or the range would take in its new neighbour.
        used = [[at[axis] for at in (*pairs, *gone)] for axis in (0, 1)]
        top, bottom = _extent(rows, used[0], area.rows, LAST_ROW, down)
        left, right = _extent(columns, used[1], area.columns, LAST_COLUMN, across)
        new = Area(sheets.pop(), top, left, bottom, right)
        if _takes_in_now(new, self.new.book.blocks) and not _takes_in_now(area, self.old.blocks.found):
            return new, "now takes in the row Now, with the base case, above the runs"
        if (
            gone
            or (len(new.rows), len(new.columns)) != (len(area.rows), len(area.columns))
            or any(now - top != was - area.top for was, now in rows)
            or any(now - left != was - area.left for was, now in columns)
            or self._holds_other_cells(area, new)
        ):
            return new, RESHAPED
        if self._has_new_neighbours(area, inside):
            return new, "lies in a table that has new rows or columns"
        if any(self._became_text((area.sheet, at), to) for at, to in pairs.items()):
            return new, "now has text in place of a number"
        return new, ""

    def _had_meaning(self, spot: Spot) -> bool:
        built = self.ours[spot[0].casefold()][1]
        return self.book.package.cells(spot[0]).value(*spot[1]) not in self.book.record.prose[built]

    def _blocks(self, inside: Iterable[Spot]) -> dict[str, LocatedBlock]:
        found = (self.old.blocks.at(spot) for spot in inside)
        return {own[0].key: own[0] for own in found if own and self.new_key(own[0].key)}

    def _touched(self, area: Area, inside: Iterable[Spot]) -> list[tuple[Area, Area]]:
        """The old and the new area of each block, or of the input table's rows, that a range reaches into."""
        found = [(block.area, self._new_area(key)) for key, block in self._blocks(inside).items()]
        if area.sheet in self._bodies:
            found.append(self._bodies[area.sheet])
        return found

    @cached_property
    def _bodies(self) -> dict[str, tuple[Area, Area]]:
        """For each input sheet, the first column of its table's rows: as it was, and as it is."""
        found = {}
        for name, table in self.source.tables.items():
            old = [row.number for row in table.rows if row.number and not row.origin]
            new = [at[0] for cell, (_, at) in self.new.inputs.items() if cell.table == name]
            if old and new and table.sheet in self.tables:
                sheet = self.tables[table.sheet][0]
                found[table.sheet] = (
                    Area(table.sheet, min(old), 1, max(old), 1),
                    Area(sheet, min(new), 1, max(new), 1),
                )
        return found

    def _holds_other_cells(self, old: Area, new: Area) -> bool:
        """Whether blocks have come into a range's blank margins, or left them."""
        before = [block.area for block in self.old.blocks.found.values() if block.built.kind != "input"]
        after = [
            block.area for block in self.new.book.blocks.values() if block.kind not in ("input", "alias")
        ]
        return sum(map(old.overlap, before)) != sum(map(new.overlap, after))

    def _has_new_neighbours(self, area: Area, inside: Iterable[Spot]) -> bool:
        """A sum over some of the ages may have been meant to take in a new one, wherever that stands."""
        if len(area.rows) > 1 and area.sheet in self._bodies:
            followed = set(self.tables[area.sheet][1].values())
            return not followed.issuperset(self._bodies[area.sheet][1].rows)
        for key in self._blocks(inside):
            new = self._new_area(key)
            places = [divmod(p, len(new.columns)) for p in self._positions(key) if p is not None]
            for axis, (spanned, now) in enumerate(((area.rows, new.rows), (area.columns, new.columns))):
                if len(spanned) > 1 and len({place[axis] for place in places}) < len(now):
                    return True
        return False


def _told_apart(labels: Sequence[Hashable]) -> list[tuple[Hashable, int, int]]:
    """Equal labels are matched in order, but only while there are as many of them."""
    counts, seen, found = Counter(labels), Counter[Hashable](), []
    for label in labels:
        seen[label] += 1
        found.append((label, seen[label], counts[label]))
    return found


def _takes_in_now(area: Area, blocks: Mapping[str, Block | LocatedBlock]) -> bool:
    return any(area.overlap(block.area) for key, block in blocks.items() if key in ROW_NOW)


def _extent(
    pairs: list[tuple[int, int]], used: list[int], old: range, limit: int, blocks: list[tuple[int, int]]
) -> tuple[int, int]:
    """The new ends of a range along one axis. Blank margins keep their width."""
    if len(old) == limit:
        return 1, limit
    places = [now for _, now in pairs]
    start = min([min(places) - (min(used) - old[0]), *(own for own, _ in blocks)])
    end = max([max(places) + (old[-1] - max(used)), *(own for _, own in blocks)])
    return max(1, start), min(limit, end)
