"""Compares calculated cells with the reference engine's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dalycheck.blocks import Blocks, Located
from dalycheck.expected import Expected
from dalycheck.expected.sizes import largest
from dalycheck.findings import Spot
from dalymodel.xlsx.cells import Value
from dalymodel.xlsx.references import Area

RELATIVE = 1e-9
FLOOR = 1e-12  # times the largest number of the block, or of what the block is a difference of
TINY = 1e-15

Read = Callable[[Area], list[list[Value]]]


@dataclass
class Mismatch:
    block: Located
    index: int
    cells: Expected
    found: Value

    @property
    def expected(self) -> Value:
        value = self.cells.values.flat[self.index]
        return value if isinstance(value, str) else float(value)

    @property
    def about(self) -> str:
        return self.cells.describe(self.index)


def values_of(block: Located, read: Read) -> list[Value]:
    """Row by row, without inserted rows and columns."""
    rows, area = read(block.area), block.area
    if block.size == area.size:
        return list(chain.from_iterable(rows))
    return [rows[row - area.top][column - area.left] for row in block.rows for column in block.columns]


@np.errstate(invalid="ignore")
def differing(cells: Expected, found: list[Value]) -> list[int]:
    expected = cells.values.ravel()
    if expected.dtype == object:
        return [
            index
            for index, own in enumerate(zip(expected, found, cells.scales, strict=True))
            if differs(*own)
        ]
    all_numbers = set(map(type, found)) == {float}
    numbers = np.array(
        found if all_numbers else [value if type(value) is float else np.nan for value in found], float
    )
    if (np.abs(numbers - expected) <= RELATIVE * np.abs(expected)).all():
        return []
    allowed = RELATIVE * np.abs(expected) + FLOOR * np.maximum(largest(expected), cells.scales) + TINY
    return [int(i) for i in np.flatnonzero(~(np.abs(numbers - expected) <= allowed) & np.isfinite(expected))]


def differs(expected: Value, found: Value, scale: float = 0.0) -> bool:
    if expected is None or isinstance(expected, str):
        return expected is not None and expected != (found or "")
    assert isinstance(expected, float)
    return type(found) is not float or abs(found - expected) > RELATIVE * abs(expected) + FLOOR * scale + TINY


def mismatches(blocks: Blocks, expected: dict[str, Expected], read: Read) -> Iterator[tuple[Spot, Mismatch]]:
    for key, cells in expected.items():
        if block := blocks.found.get(key):
            found = values_of(block, read)
            for index in differing(cells, found):
                yield block.spot(index), Mismatch(block, index, cells, found[index])


def is_defined(cells: Expected) -> bool:
    return None not in cells.values if cells.values.dtype == object else bool(np.isfinite(cells.values).all())


def shown(value: Value, beside: Value = None) -> str:
    """With just enough digits to tell it from another number."""
    if value == 0 and not isinstance(value, bool):
        return "0"
    if not isinstance(value, float):
        return "empty" if value is None else f"'{value}'" if isinstance(value, str) else str(value)
    digits = next(
        (d for d in range(6, 16) if not isinstance(beside, float) or f"{value:.{d}g}" != f"{beside:.{d}g}"),
        15,
    )
    return f"{value:,.{max(digits, len(f'{abs(value):.0f}')) if abs(value) < 1e15 else digits}g}"
