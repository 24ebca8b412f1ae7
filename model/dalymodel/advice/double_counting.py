"""Notices levels of a dimension that hold the same people, whom the results then count twice."""

import itertools
import re

from dalybase.errors import Note, listing
from dalymodel.definition.expressions import Input
from dalymodel.definition.model import Model, Quantity
from dalymodel.vocabulary.ages import Span, span_of_level
from dalymodel.vocabulary.dimensions import is_named_sex
from dalymodel.vocabulary.sexes import FEMALE, LEVELS_FOR_BOTH, MALE, SEXES
from dalymodel.vocabulary.totals import is_total_level

_SMALLEST_TELLING_SUM = 100  # smaller counts add up by chance


def doubled_levels(model: Model) -> list[Note]:
    """Return a warning for each level that is a total of others, and each pair of bands that overlap."""
    notes = []
    for dimension in model.strata.summed:
        levels, place = model.strata.dimensions[dimension], model.settings.place("dimension", dimension)
        if len(levels) < 2:
            continue
        bands = {level: band for level in levels if (band := span_of_level(level))}
        totals = {level: "its name" for level in levels if _is_named_as_total(level, dimension, levels)}
        for quantity in model.quantities.values():
            level = _sum_of_the_others(model, quantity, dimension)
            if level and level not in bands:
                totals.setdefault(level, f"its {quantity.name}")
        for level, sign in totals.items():
            text = (
                f"going by {sign}, the level '{level}' of {dimension} is a total of other levels. The "
                "results add up all levels, and so count those people twice. Remove the level and its rows."
            )
            notes.append(Note(place, text, f"total level: {dimension}, {level}"))
        overlapping: dict[str, list[str]] = {}
        for first, second in itertools.combinations(bands, 2):
            if _overlap(bands[first], bands[second]):
                wider, other = sorted((first, second), key=lambda name: bands[name].low - bands[name].high)
                overlapping.setdefault(wider, []).append(other)
        for level, others in overlapping.items():
            text = (
                f"the level '{level}' of {dimension} overlaps {listing(map(repr, others))}. The results "
                "add up all levels, and so count the people in both twice. Keep bands that do not overlap."
            )
            notes.append(Note(place, text, f"overlap: {dimension}, {level} with {listing(others, 4)}"))
    return notes


def _is_named_as_total(level: str, dimension: str, levels: list[str]) -> bool:
    name = " ".join(re.findall(r"[^\W_]+", level.casefold()))
    if name in LEVELS_FOR_BOTH:  # elsewhere `Both` may be two vaccines
        return is_named_sex(dimension) or {FEMALE, MALE} <= {SEXES.get(other.casefold()) for other in levels}
    return is_total_level(name, dimension)


def _sum_of_the_others(model: Model, quantity: Quantity, dimension: str) -> str | None:
    """Return the level whose counts are the sum of the other levels' throughout a parameter, if any."""
    groups: dict[frozenset[tuple[str, str]], dict[str, float]] = {}
    for rule in quantity.rules:
        if not isinstance(rule.value, Input) or dimension not in rule.keys:
            return None
        others = frozenset(item for item in rule.keys.items() if item[0] != dimension)
        groups.setdefault(others, {})[rule.keys[dimension]] = model.inputs[rule.value]
    largest, is_telling = set(), False
    for counts in groups.values():
        level = max(counts, key=counts.__getitem__)
        parts = [count for other, count in counts.items() if other != level and count]
        if not parts and not counts[level]:
            continue
        if len(parts) < 2 or sum(parts) != counts[level]:
            return None
        largest.add(level)
        # Round numbers, such as 500, 300 and 200, add up by chance too.
        is_telling |= counts[level] >= _SMALLEST_TELLING_SUM and any(part % 5 for part in parts)
    return largest.pop() if is_telling and len(largest) == 1 else None


def _overlap(first: Span, second: Span) -> bool:
    """Bands that only touch, as 0-5 and 5-10 do, are taken to end where the next begins."""
    if first.words != second.words:
        return False
    for single, band in ((first, second), (second, first)):
        if single.low == single.high:
            return band.low <= single.low < band.high
    return max(first.low, second.low) < min(first.high, second.high)
