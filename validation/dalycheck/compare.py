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
_FEWEST_DIGITS = 6
_MOST_DIGITS = 15  # as many as Excel shows

Read = Callable[[Area], list[list[Value]]]


@dataclass
class Mismatch:
    """A cell whose value is not the reference engine's."""

    block: Located
    index: int  # in the block, counted row by row
    cells: Expected  # of the whole block
    found: Value

    @property
    def expected(self) -> Value:
        value = self.cells.values.flat[self.index]
        return value if isinstance(value, str) else float(value)

    @property
    def about(self) -> str:
        return self.cells.describe(self.index)


def values_of(block: Located, read: Read) -> list[Value]:
    """Return a block's values row by row, without inserted rows and columns."""
    area = block.area
    rows = read(area)
    if block.size == area.size:
        return list(chain.from_iterable(rows))
    return [rows[row - area.top][column - area.left] for row in block.rows for column in block.columns]


@np.errstate(invalid="ignore")
def differing(cells: Expected, found: list[Value]) -> list[int]:
    """Return the indexes at which the values found in a block are not those expected."""
    expected = cells.values.ravel()
    if expected.dtype == object:
        return [
            index
            for index, (wanted, value, scale) in enumerate(zip(expected, found, cells.scales, strict=True))
            if differs(wanted, value, scale)
        ]
    if set(map(type, found)) == {float}:
        numbers = np.array(found, float)
    else:
        numbers = np.array([value if type(value) is float else np.nan for value in found], float)
    errors = np.abs(numbers - expected)
    relative = RELATIVE * np.abs(expected)
    if (errors <= relative).all():  # the usual case, which needs no scales
        return []
    allowed = relative + FLOOR * np.maximum(largest(expected), cells.scales) + TINY
    is_close = errors <= allowed  # false for NaN, so also for a cell that holds no number
    return [int(index) for index in np.flatnonzero(~is_close & np.isfinite(expected))]


def differs(expected: Value, found: Value, scale: float = 0.0) -> bool:
    """Say whether one value is not as expected. Where None is expected, anything will do."""
    if expected is None:
        return False
    if isinstance(expected, str):
        return expected != (found or "")
    assert isinstance(expected, float)
    return type(found) is not float or abs(found - expected) > RELATIVE * abs(expected) + FLOOR * scale + TINY


def mismatches(blocks: Blocks, expected: dict[str, Expected], read: Read) -> Iterator[tuple[Spot, Mismatch]]:
    for key, cells in expected.items():
        if block := blocks.found.get(key):
            values = values_of(block, read)
            for index in differing(cells, values):
                yield block.spot(index), Mismatch(block, index, cells, values[index])


def is_defined(cells: Expected) -> bool:
    """Say whether the model gives a value for every cell of a block."""
    if cells.values.dtype == object:
        return None not in cells.values
    return bool(np.isfinite(cells.values).all())


def shown(value: Value, beside: Value = None) -> str:
    """Format a value for a message, with enough digits to tell it from the number `beside` it."""
    if value is None:
        return "empty"
    if isinstance(value, str):
        return f"'{value}'"
    if not isinstance(value, float):
        return str(value)
    if value == 0:
        return "0"  # never "-0"
    digits = _digits_to_tell_apart(value, beside) if isinstance(beside, float) else _FEWEST_DIGITS
    if abs(value) < 10**_MOST_DIGITS:  # write out the whole part, rather than use an exponent
        digits = max(digits, len(f"{abs(value):.0f}"))
    return f"{value:,.{digits}g}"


def _digits_to_tell_apart(first: float, second: float) -> int:
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        if f"{first:.{digits}g}" != f"{second:.{digits}g}":
            return digits
    return _MOST_DIGITS
