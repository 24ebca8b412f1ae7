"""The tables that formulas sort, such as the incremental analysis. A reference to one reads a rank."""

from dalybook._updating.mapping.cell_map import CellMap
from dalycheck.inspection.blocks import LocatedBlock
from dalyxlsx.references import Area

_NAMES = "/names"  # ends the key of the block that says what has each rank
_FIRST_RANK = "rank 1"


class RankedRows:
    """Says which ranks an update gives to another strategy or parameter."""

    def __init__(self, cell_map: CellMap) -> None:
        self._cell_map = cell_map
        self._blocks = found = cell_map.old.blocks.found
        self._candidates: dict[str, list[tuple[LocatedBlock, str]]] = {}  # by sheet, with their names' key
        for key, block in found.items():
            table = key.rpartition("/")[0]
            # The bars that a tornado plots are its first rows.
            names = f"{table.removesuffix('/plotted')}{_NAMES}"
            if names in found:
                self._candidates.setdefault(block.area.sheet, []).append((block, names))

    def change_within(self, area: Area) -> str:
        """Return in words the first row of a range that holds something else after the update, if any."""
        for block, names in self._candidates.get(area.sheet, []):
            if not area.overlap(block.area) or not self._is_ranked(block):
                continue
            for row, before, now in zip(block.rows, self._before(names), self._now(names), strict=False):
                if row in area.rows and now not in (before, self._cell_map.new_name(before)):
                    return (
                        f"row {row} of {area.sheet}, in a ranking that had {before} there and now has {now}"
                    )
        return ""

    def _is_ranked(self, block: LocatedBlock) -> bool:
        meaning = self._cell_map.old.as_built.get(block.key)
        return meaning is not None and _FIRST_RANK in meaning.rows

    def _before(self, key: str) -> list[str]:
        """Return the names by rank as the workbook showed them or, if a script saved it, as it was built."""
        block = self._blocks[key]
        cells = self._cell_map.book.package.cells(block.area.sheet)
        stored = [cells.value(*at) for _, at in block.spots()]
        if all(isinstance(name, str) and name for name in stored):
            return list(map(str, stored))
        return list(map(str, self._cell_map.old.as_built[key].values.flat))

    def _now(self, key: str) -> list[str]:
        block = self._cell_map.new_block(key)
        return [str(name) for name in block.values[0]] if block else []
