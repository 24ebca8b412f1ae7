"""Compares calculated cells with the reference engine's."""

from collections.abc import Iterator
from dataclasses import dataclass

from dalycheck.agreement import FLOOR, differing
from dalycheck.expected import Expected
from dalycheck.expected.tolerances import largest
from dalycheck.inspection.blocks import Blocks, LocatedBlock, Read, values_of
from dalyxlsx.cells import Value
from dalyxlsx.references import Spot

_NOISE = FLOOR / 10  # too small for two values that differ both to show as 0


@dataclass
class Mismatch:
    """A cell whose value is not the reference engine's."""

    block: LocatedBlock
    index: int  # in the block, counted row by row
    cells: Expected  # of the whole block
    found: Value

    @property
    def expected(self) -> Value:
        return self.cells.at(self.index)

    @property
    def for_display(self) -> tuple[Value, Value]:
        """The value found and the value expected, with 0 for one that is only a rounding error."""
        scale = float(self.cells.scales[self.index])
        if self.cells.numbers is not None:
            scale = max(scale, largest(self.cells.numbers))

        def cleaned(value: Value) -> Value:
            return 0.0 if isinstance(value, float) and abs(value) < _NOISE * scale else value

        return cleaned(self.found), cleaned(self.expected)

    @property
    def about(self) -> str:
        return self.cells.describe(self.index)


def mismatches(blocks: Blocks, expected: dict[str, Expected], read: Read) -> Iterator[tuple[Spot, Mismatch]]:
    for key, cells in expected.items():
        if block := blocks.found.get(key):
            values = values_of(block, read)
            for index in differing(cells, values):
                yield block.spot(index), Mismatch(block, index, cells, values[index])
