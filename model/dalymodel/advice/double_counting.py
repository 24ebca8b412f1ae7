"""Notices levels of a dimension that hold the same people, whom the results then count twice."""

import itertools
import math
import re
from typing import NamedTuple

from dalybase.errors import Note, listing
from dalymodel.definition.expressions import Input
from dalymodel.definition.model import Model, Quantity

_TOTAL = r"totals?|totale|totaal|totalt|subtotal|sum|overall|insgesamt|gesamt|ensemble"
_ALL = r"all|alle|tous|todos|any|both|combined"
_GROUPS = r"ages?|age groups?|sex|sexes|genders?|persons|people|population|cases|regions|groups|areas"
_FEMALE, _MALE = {"f", "female", "females", "women", "woman"}, {"m", "male", "males", "men", "man"}
_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
_SMALLEST_TELLING_SUM = 100  # smaller counts add up by chance


class _Band(NamedTuple):
    low: float
    high: float
    words: str  # all else in the level, such as `days`: only bands with the same words are compared


def doubled_levels(model: Model) -> list[Note]:
    """Return a warning for each level that is a total of others, and each pair of bands that overlap."""
    notes = []
    for dimension in model.strata.summed:
        levels, place = model.strata.dimensions[dimension], model.settings.place("dimension", dimension)
        if len(levels) < 2:
            continue
        bands = {level: band for level in levels if (band := _band(level))}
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
    names = {other.casefold() for other in levels}
    if name in ("both", "persons", "people", "mf", "btsx", "t"):  # elsewhere `Both` may be two vaccines
        return dimension.casefold() in ("sex", "gender") or bool(names & _FEMALE and names & _MALE)
    groups = rf"{_GROUPS}|{re.escape(dimension.casefold().replace('_', ' '))}(?:e?s)?"
    patterns = (rf"(?:.* )?(?:{_TOTAL})", rf"(?:{_TOTAL}|{_ALL})(?: all)?(?: (?:{groups}))?(?: combined)?")
    return any(re.fullmatch(pattern, name) for pattern in patterns)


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


def _band(level: str) -> _Band | None:
    """Return the numbers that a level such as `5-17`, `<5` or `65 and over` spans."""
    text = re.sub("[‐‑‒–—−]", "-", level.casefold()).replace("≥", ">=").replace("≤", "<=")
    text = re.sub(r"(?<![a-z])(?:aged?|ages|years?|yrs?|y|old)(?![a-z])|_", " ", text)
    for pattern, span in (
        (rf"{_NUMBER} *(?:-|to) *<? *{_NUMBER}", "between"),
        (rf"{_NUMBER} *(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up))", "from"),
        (rf"(?:>=?|over|above) *{_NUMBER}", "from"),
        (rf"{_NUMBER} *(?:and|or|&) (?:under|younger|below|less)", "up to"),
        (rf"(?:<=?|under|below|less than|up to) *{_NUMBER}", "up to"),
        (rf"^ *{_NUMBER} *$", "between"),
    ):
        if match := re.search(pattern, text):
            numbers = [float(number) for number in match.groups()]
            low = -math.inf if span == "up to" else numbers[0]
            high = math.inf if span == "from" else numbers[-1]
            words = " ".join(text.replace(match[0], " ").split())
            return _Band(low, high, words) if low <= high else None  # 2020-21 is a season
    return None


def _overlap(first: _Band, second: _Band) -> bool:
    """Bands that only touch, as 0-5 and 5-10 do, are taken to end where the next begins."""
    if first.words != second.words:
        return False
    for single, band in ((first, second), (second, first)):
        if single.low == single.high:
            return band.low <= single.low < band.high
    return max(first.low, second.low) < min(first.high, second.high)
