"""Numbers and lists as a paper prints them."""

import math
from collections.abc import Iterable

from dalybook._results.formatting import number
from dalymodel.definition.tables import is_number

ROUNDING = (
    "Results are rounded to three significant figures, or to whole numbers from 100 up, and the limits of an "
    "interval to the same decimal place as their estimate. So parts may not add up exactly to their total."
)
_NOISE = 1e-9  # what floating-point arithmetic leaves of a zero


def rounded(value: float, beside: float | None = None) -> str:
    """Return a result as ROUNDING says, with the decimals of the number `beside` it if one is given."""
    if not math.isfinite(value):
        return "n/a"
    size = float(f"{abs(value if beside is None else beside):.3g}")  # so that 99.96 is 100, not 100.0
    return number(value, 10 * size if size > _NOISE else 0).replace("-", "−")


def estimate_and_limits(summary: Iterable[float]) -> tuple[str, str]:
    """Return the estimate and `lower to upper` from a summary. The second is "" if nothing varies."""
    estimate, _, lower, upper = map(float, summary)
    if not math.isfinite(estimate + lower + upper):
        return rounded(estimate), ""
    size = max(abs(estimate), abs(lower) / 10, abs(upper) / 10)
    if max(abs(lower - estimate), abs(upper - estimate)) <= _NOISE * (1 + size):
        return rounded(estimate), ""
    return rounded(estimate, size), f"{rounded(lower, size)} to {rounded(upper, size)}"


def with_interval(summary: Iterable[float], separator: str = "\n", prefix: str = "") -> str:
    """Return such as `21,337 (19,001 to 24,400)`, by default on two lines."""
    estimate, limits = estimate_and_limits(summary)
    return f"{estimate}{separator}({prefix}{limits})" if limits else estimate


def in_a_sentence(summary: Iterable[float]) -> str:
    return with_interval(summary, " ", "95% UI ")


def percent(share: float, signed: bool = False) -> str:
    if not math.isfinite(share):
        return "n/a"
    return f"{share:{'+' if signed else ''}z,.1%}".replace("-", "−").replace("+0.0%", "0.0%")


def given(value: float, digits: int = 10) -> str:
    """Return an input with thousands separators, and with no zeros after its last digit."""
    if abs(value) >= 10**digits:
        return rounded(value)
    return f"{value:z,.{digits}g}".replace("-", "−")


def as_typed(text: str) -> str:
    """Return a cell that holds a number or an expression."""
    return given(float(text)) if is_number(text) else text


def joined(items: Iterable[str], last_word: str = "and") -> str:
    """Return such as `a, b and c`. Items with a comma of their own are set apart by semicolons."""
    *first, last = list(items) or [""]
    if any("," in item for item in (*first, last)):
        return "; ".join([*first, f"{last_word} {last}"]) if first else last
    return f"{', '.join(first)} {last_word} {last}" if first else last


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
