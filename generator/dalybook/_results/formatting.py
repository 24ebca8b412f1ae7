"""Numbers as a reader wants to see them."""

import math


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
    return f"{value:z,.{decimals}f}"


def exact(value: float, digits: int = 6) -> str:
    """Format an input with up to six significant digits, and no zeros after the last of them."""
    rounded = float(f"{value:.{digits}g}") if abs(value) < 10**digits else round(value)
    return f"{rounded:z,.15g}"
