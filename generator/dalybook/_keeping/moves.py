"""Where a cell of the old workbook is in the new one, going by what it means and not by its address."""

from collections.abc import Iterable
from functools import cached_property

from dalybook._writer.context import Context
from dalybook._writer.layout import HEADER_ROW
from dalycheck.blocks import Located
from dalycheck.dependencies import SpotIndex
from dalycheck.expected import Expected, Setup, State, Typed, expected_cells
from dalycheck.findings import Spot
from dalycheck.inspection import Inspection
from dalymodel.files.tidy import as_text
from dalymodel.model import Model
from dalymodel.tables import Source
from dalymodel.xlsx.references import LAST_COLUMN, LAST_ROW, Area, Token, column_number, moved, rewrite

BROKEN = "#REF!"


def meanings(model: Model, stored_runs: list[str]) -> dict[str, Expected]:
    """Each calculated block's title and the labels of its rows and columns."""
    return expected_cells(State(Setup(model, model.inputs, stored_runs), model.inputs, Typed()))


class Moves:
    def __init__(self, old: Inspection, source: Source, new: Context) -> None:
        self.old, self.book, self.source, self.new = old, old.book, source, new
        self.ours = {now.casefold(): (now, built) for built, now in self.book.sheets.items()}
        self.keys = {block.name.casefold(): key for key, block in self.book.record.blocks.items()}
        self.relocated: dict[Spot, Spot] = {}  # the user's loose cells
        self._moved: dict[str, list[int | None]] = {}  # by block, the new position of each old one
        self._areas: dict[Area, tuple[Area | None, str]] = {}

    @cached_property
    def old_meanings(self) -> dict[str, Expected]:
        return meanings(self.book.built, self.book.record.stored_runs)

    @cached_property
    def _new_meanings(self) -> dict[str, Expected]:
        return (
            self.old_meanings
            if self.new.model is self.book.built
            else meanings(self.new.model, self.new.stored_runs)
        )

    @cached_property
    def _tables(self) -> dict[str, tuple[str, dict[int, int], dict[int, int]]]:
        """For each input sheet: its new name, and the new place of its rows and of its columns."""
        found = {}
        for name, header in self.book.header_rows.items():
            if f"table/{name}" not in self.new.book.blocks:
                continue
            old, new, area = (
                self.source.tables[name],
                self.new.model.source.tables[name],
                self.new.book[f"table/{name}"].area,
            )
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
        new_sheet, rows, _ = self._tables.get(sheet, ("", {}, {}))
        return (new_sheet, rows[row]) if row in rows else None

    def cell(self, spot: Spot) -> Spot | None:
        sheet, (row, column) = spot
        if spot in self.relocated:
            return self.relocated[spot]
        if (line := self.row(sheet, row)) and column in self._tables[sheet][2]:
            return line[0], (line[1], self._tables[sheet][2][column])
        if found := self.old.blocks.at(spot):
            return self._in_block(*found)
        for key, block in self.old.blocks.found.items():
            if (
                block.built.kind == "input"
                and block.size == 1
                and block.spot(0) == spot
                and key in self.new.book.blocks
            ):
                area = self.new.book[key].area
                return area.sheet, (area.top, area.left)
        built = self.ours[sheet.casefold()][1]
        return (built, (1, 1)) if (row, column) == (1, 1) and built in self.new.book.sheets else None

    def _labels(self, key: str, is_old: bool) -> list[tuple[str, str]]:
        cells = (self.old_meanings if is_old else self._new_meanings).get(key)
        if cells:
            return [(f"{cells.title}\n{row}", column) for row in cells.rows for column in cells.columns]
        # Labels stand for themselves, and a constant for its name.
        old = self.book.record.blocks[key].fixed or []
        values = old if is_old else [value for column in self.new.book[key].columns for value in column]
        return [
            (str(value) if len(values) > 1 or key.startswith(("labels/", "headers/")) else "", "")
            for value in values
        ]

    def _in_block(self, block: Located, index: int) -> Spot | None:
        if block.key not in self.new.book.blocks:
            return None
        if block.key not in self._moved:
            old, new = self._labels(block.key, True), self._labels(block.key, False)
            where = {label: position for position, label in enumerate(new)}
            self._moved[block.key] = (
                list(range(len(old))) if old == new else [where.get(label) for label in old]
            )
        position, area = self._moved[block.key][index], self.new.book[block.key].area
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

    def area(self, area: Area) -> tuple[Area | None, str]:
        """The new area, and how it differs from the old one in more than its place."""
        if area not in self._areas:
            self._areas[area] = self._range(area) if area.size > 1 else self._single(area)
        return self._areas[area]

    def _single(self, area: Area) -> tuple[Area | None, str]:
        spot = self.cell((area.sheet, (area.top, area.left)))
        return (Area(spot[0], *spot[1], *spot[1]), "") if spot else (None, "is no longer in the workbook")

    def _range(self, area: Area) -> tuple[Area | None, str]:
        corners = [(area.sheet, at) for at in ((area.top, area.left), (area.bottom, area.right))]
        inside = list(self._filled.within(area))
        pairs = {spot[1]: now for spot in (*inside, *corners) if (now := self.cell(spot))}
        sheets = {sheet for sheet, _ in pairs.values()}
        if len(sheets) != 1:
            return None, "is no longer in the workbook" if not sheets else "is now spread over several sheets"
        rows, columns = (sorted({(old[axis], to[axis]) for old, (_, to) in pairs.items()}) for axis in (0, 1))
        if any(len(dict(axis)) != len(axis) for axis in (rows, columns)):
            return None, "is no longer one rectangle"
        whole = self._whole_blocks(area, inside)
        gone = [at for sheet, at in inside if at not in pairs and self._had_meaning((sheet, at))]
        # What is gone leaves no margin behind, or the range would take in its new neighbour.
        used = [[at[axis] for at in (*pairs, *gone)] for axis in (0, 1)]
        top, bottom = _extent(rows, used[0], area.rows, LAST_ROW, [(b.top, b.bottom) for b in whole[0]])
        left, right = _extent(
            columns, used[1], area.columns, LAST_COLUMN, [(b.left, b.right) for b in whole[1]]
        )
        new = Area(sheets.pop(), top, left, bottom, right)
        shifts = [
            {now - start - (was - first) for was, now in axis}
            for axis, first, start in ((rows, area.top, top), (columns, area.left, left))
        ]
        same = (
            not gone
            and shifts == [{0}, {0}]
            and (len(new.rows), len(new.columns)) == (len(area.rows), len(area.columns))
        )
        return new, "" if same else "has gained, lost or reordered rows or columns"

    def _had_meaning(self, spot: Spot) -> bool:
        return bool(self.old.blocks.at(spot)) or (
            spot[0] in self.old.input_sheets and spot[1][0] > HEADER_ROW
        )

    def _whole_blocks(self, area: Area, inside: Iterable[Spot]) -> tuple[list[Area], list[Area]]:
        """The new areas of the blocks whose rows, and whose columns, the area spans in full: it grows with
        them.
        """
        touched = {found[0].key: found[0].area for spot in inside if (found := self.old.blocks.at(spot))}
        kept = [(old, self.new.book[key].area) for key, old in touched.items() if key in self.new.book.blocks]
        down = [new for old, new in kept if area.top <= old.top < old.bottom <= area.bottom]
        return down, [new for old, new in kept if area.left <= old.left < old.right <= area.right]

    def formula(self, text: str, sheet: str, new_sheet: str) -> tuple[str, list[str]]:
        """A formula that stood on `sheet`, re-pointed; and whatever about it the user has to look at."""
        doubts: list[str] = []

        def change(token: Token) -> str | None:
            if token.kind == "function" and token.text.upper() in ("INDIRECT", "OFFSET"):
                doubts.append(f"uses {token.text.upper()}, whose target cannot be followed: check it")
            if (
                token.kind == "name"
                and (key := self.keys.get(token.text.casefold()))
                and (sheet, token.text) not in self.book.package.names
            ):
                return self._name(token.text, key, doubts)
            if ":" in token.sheet and token.kind == "area":
                doubts.append(f"reads across the sheets {token.sheet}: check it")
            own = self.ours.get((token.sheet or sheet).casefold())
            if token.kind != "area" or not own:
                return None
            old = token.area(sheet)._replace(sheet=own[0])
            new, doubt = self.area(old)
            if doubt:
                doubts.append(
                    f"read {old}, which {doubt}: "
                    + (f"check that {new} is right" if new else f"it now shows {BROKEN}")
                )
            return (
                moved(token._replace(sheet=token.sheet or "x" * (new.sheet != new_sheet)), new)
                if new
                else BROKEN
            )

        return rewrite(text, change), doubts

    def _name(self, name: str, key: str, doubts: list[str]) -> str:
        if key not in self.new.book.blocks:
            doubts.append(f"used the name {name}, which is no longer in the workbook: it now shows {BROKEN}")
            return BROKEN
        old = self.book.areas.get(key)
        if old and (old.size > 1 or self.new.book[key].area.size > 1):
            new, doubt = self.area(old)
            if doubt or new != self.new.book[key].area:
                doubts.append(
                    f"uses the name {name}, which has gained, lost or reordered rows or columns: check it"
                )
        return self.new.book[key].name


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
