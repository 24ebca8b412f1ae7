"""How near a cell must be to its expected value."""

import numpy as np

from dalycheck.expected import Expected
from dalycheck.expected.tolerances import largest
from dalyxlsx.cells import Value

RELATIVE_TOLERANCE = 1e-9
FLOOR = 1e-12  # times the largest number of the block, or of what the block is a difference of
TINY = 1e-15


@np.errstate(invalid="ignore")
def differing(cells: Expected, found: list[Value]) -> list[int]:
    """Return the indexes at which the values found in a block are not those expected."""
    expected = cells.numbers
    if expected is None:
        compared = zip(cells.values.ravel(), found, cells.scales, strict=True)
        return [index for index, cell in enumerate(compared) if differs(*cell)]
    if set(map(type, found)) == {float}:
        numbers = np.array(found, float)
    else:
        numbers = np.array([value if type(value) is float else np.nan for value in found], float)
    errors = np.abs(numbers - expected)
    relative = RELATIVE_TOLERANCE * np.abs(expected)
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
    return (
        type(found) is not float
        or abs(found - expected) > RELATIVE_TOLERANCE * abs(expected) + FLOOR * scale + TINY
    )


def same_result(stored: Value, calculated: Value) -> bool:
    """Say whether an engine has reproduced the stored result of a formula, whatever its type."""
    if isinstance(stored, float):
        return not differs(stored, calculated)
    return type(stored) is type(calculated) and stored == calculated


def is_defined(cells: Expected) -> bool:
    """Say whether the model gives a value for every cell of a block."""
    numbers = cells.numbers
    return None not in cells.values if numbers is None else bool(np.isfinite(numbers).all())
