"""Expected cells of the numbers in live sentences."""

import math

import numpy as np

from dalycheck.expected.state import State
from dalymodel.definition.checks import TOLERANCE

_NAMED_SIZES = ("", " million", " billion", " trillion")
_LARGEST = 999_999e12
_HEADERS = {"named": "million", "decimals": "decimals", "digits": "digits", "whole": "before the point"}


def spelled(state: State, key: str, numbers: dict[str, float], scale: float) -> dict[str, str | None]:
    """Expect some numbers as text with the steps to it, and return the texts. None stands for undefined."""
    labels, title = list(numbers), "A number in a sentence"
    steps, texts = zip(*map(_spelling, numbers.values()), strict=True)
    state.add(f"spelled/{key}/value", title, list(numbers.values()), labels, scale=scale, headers=["value"])
    for (name, header), column in zip(_HEADERS.items(), np.transpose(steps), strict=True):
        state.add(f"spelled/{key}/{name}", title, column, labels, headers=[header])
    state.add(f"spelled/{key}/text", title, list(texts), labels, headers=["text"])
    return dict(zip(labels, texts, strict=True))


def filled(text: str, **values: str | None) -> str | None:
    """Return a sentence with values in place of its words in braces, unless one of them is undefined."""
    return None if None in values.values() else text.format(**values)


def _spelling(value: float) -> tuple[list[float], str | None]:
    """Return the steps in `_HEADERS`, and the number to three digits, or whole below a million."""
    if not math.isfinite(value):
        return [math.nan] * len(_HEADERS), None
    if abs(value) > _LARGEST:
        steps, text = _spelling(math.copysign(_LARGEST, value))
        return steps, f"beyond {text}"
    size = abs(value) * (1 + TOLERANCE)
    named = min(3, max(0, (len(f"{size:.0f}") - 1) // 3 - 1))
    size /= 1000 ** (named + 1) if named else 1
    decimals = min(6, max(0, 2 - math.floor(math.log10(size)))) if size else 6
    rounded = round(size, decimals)
    steps = [named, decimals, round(rounded * 10**decimals), math.floor(rounded)]
    if rounded == 0:
        return steps, "0"
    return steps, f"{math.copysign(rounded, value):,.{decimals}f}{_NAMED_SIZES[named]}"
