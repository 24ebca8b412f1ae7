"""Numbers as a reader wants to see them."""

import math

_MOST_DECIMALS_OF_ZERO = 4
_NOISE = 1e-13


def number(value: float, typical: float | None = None) -> str:
    """Format a number with the decimals that give `typical` (by default, itself) four significant digits.

    Whole digits are never rounded away. NaN gives an empty string.
    """
    if math.isnan(value):
        return ""
    size = abs(value if typical is None else typical)
    decimals = 0
    if size >= 1e-8:  # anything smaller would show as 0.00000000
        magnitude = math.floor(math.log10(size))
        decimals = min(8, max(0, 3 - magnitude))
    if decimals > _MOST_DECIMALS_OF_ZERO and round(value, decimals) == 0:
        return "0"
    return f"{value:z,.{decimals}f}"


def without_noise(value: float, size: float) -> float:
    """Return 0 for what is only the rounding error of sums of this size, and otherwise the value."""
    return 0.0 if abs(value) <= _NOISE * abs(size) else value


def exact(value: float, digits: int = 6) -> str:
    """Format an input with up to six significant digits, and no zeros after the last of them."""
    rounded = float(f"{value:.{digits}g}") if abs(value) < 10**digits else round(value)
    return f"{rounded:z,.15g}"
