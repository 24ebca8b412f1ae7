"""Age bands as publishers write them: `5-9 years`, `Y_GE85`, `1 bis unter 15 Jahre`, `0-6 days`."""

import itertools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from dalymodel.importing.words import folded, spellings
from dalymodel.reading.levels import fitting_levels

SLACK = 0.01  # years. Publishers join 27 days to 1 month
_OLDEST = 130
_AS_GOOD_AS_OPEN = 110  # some write 85+ as 85-120 or 85-999


class Band(NamedTuple):
    """The exact ages from `start` up to but not including `end`, in years. 5-9 is (5, 10)."""

    start: float
    end: float

    def holds(self, other: "Band") -> bool:
        return self.start <= other.start + SLACK and other.end <= self.end + SLACK

    def overlaps(self, other: "Band") -> bool:
        return self.start + SLACK < other.end and other.start + SLACK < self.end

    def __str__(self) -> str:
        if self.end == math.inf:
            return f"{self.start:.3g}+"
        if self.start % 1 or self.end % 1:
            return f"{self.start:.2g} to {self.end:.2g} years"
        return f"{self.start:g}" if self.end == self.start + 1 else f"{self.start:g}-{self.end - 1:g}"


ALL_AGES = Band(0, math.inf)
_NAMED = {
    "early neonatal": "0-6 days",
    "late neonatal": "7-27 days",
    "neonatal": "0-27 days",
    "post neonatal": "28-364 days",
    "postneonatal": "28-364 days",
    "infant": "0",
    "infants": "0",
    "birth": "0",
    "at birth": "0",
}
# What Excel may have turned into a date.
_DATE_LIKE_BANDS = ["1-4", "1-9", "1-14", "2-4", "5-9", "5-11", "5-14", "5-17", "10-14", "10-19", "12-17"]
_UNITS = {
    "days?|tagen?|jours?|dias?|dagen": 1 / 365,
    "weeks?|wochen?|semaines?": 7 / 365,
    "months?|monaten?|mois|mes(?:es)?|maanden": 1 / 12,
    "y|yrs?|years?|jahren?|j|jaar|ans?|anos?|ann[oi]|ar|lat": 1.0,
}
# In this order, each phrase becomes a sign, so that few forms are left.
_SIGNS = [
    (r"\b(?:ages?d?|group|agegroup|agegrp|old|of age|at time of death|(?<!und )(?<!oder )alter|alt)\b", ""),
    (r"^\s*(?:de|von|van|from|da|dai|di|a)\b", ""),
    (r"\b(?:and|or|und|oder|et|ou|en|of|y|o|e|og|och|eller|i) (?:over|older|above|more|up|mehr|a?e?lter|plus"
     r"|ouder|meer|mas|mais|piu|oltre|derover|eldre|aldre|wiecej|\+)(?!\w)", "+"),
    (r"\b(?:plus|p)\b|(?:- w|(?:- )?over)$", "+"),
    (r"\b(?:and|or) (?:under|younger|less|below)\b|\b(?:o menos|ou moins)\b", "<="),
    (r"\b(?:ge|gte|ab)\b|> =|≥", ">="),
    (r"\b(?:le|up to|fino a)\b|< =|≤", "<="),
    (r"\b(?:lt|under|unter|u|less than|younger than|below|moins d[e']?|menor(?:es)? (?:de|que)|menos de"
     r"|jonger dan|meno di)(?!\w)'?", "<"),
    (r"\b(?:gt|over|above|older than|more than|uber|plus de|mas de|mayor(?:es)? de|ouder dan|oltre)\b", ">"),
    (r"\b(?:tot en met|t / m|t|to|through|bis|a|al|ate|til|till)\b", "-"),
    (r"\btot\b", "- <"),
]  # fmt: skip
_NUMBER = r"(\d{1,3})(?: @(\d))?"  # and its unit, by its position in _UNITS


def _signs(label: str) -> str:
    """Return a label as numbers, signs and units, with one space between each: `1 - < 15 @3`."""
    text = re.sub("[‐‑‒–—−~]", "-", folded(label).replace("〜", "-")).replace("&", " and ")
    text = re.sub("[歳岁歲]", "", re.sub("及?以上", "+", text))
    text = re.sub(r"(?<=\d)\.0\b", "", text)
    text = re.sub(r"^\[(\d+), ?(\d+)\)$", r"\1-<\2", text)
    text = re.sub(r"(?<=[\w+])\s*(?:\((?:[a-z]|\d)\)|\[note \d+]|\*+)$", "", text)  # a footnote's mark
    text = re.sub(r"(?<![a-z])(?:age|y)(?=lt|ge|gt|le)", "", text)  # AGELT1
    text = " ".join(re.findall(r"[a-z']+|\d+|[-+<>=/≥≤]|[^\W_]", text))
    text = text.replace("plus de", ">")
    for phrase, sign in _SIGNS:
        text = " ".join(re.sub(phrase, sign, text).split())
    for position, unit in enumerate(_UNITS):
        text = re.sub(rf"\b(?:{unit})\b", f"@{position}", text)
    text = re.sub(r"^(?:@3 |- (?=[<>]))+", "", text).replace("- -", "-")  # as in Y20-39 and A05-A09
    text = re.sub(r"^- ", "<= ", text)
    return re.sub(r"\+ (@\d)$", r"\1 +", text)


def _read(label: str) -> tuple[Band, str] | None:
    """Return a label's band by itself, and its form if its neighbours could give it another meaning."""
    text = _signs(_NAMED.get(folded(label).replace("-", " "), label))
    sizes = list(_UNITS.values())
    if match := re.fullmatch(rf"{_NUMBER} (?:- )?(< )?{_NUMBER}", text):
        first, first_unit, excluded, last, last_unit = match.groups()
        size = sizes[int(last_unit or 3)]
        start = int(first) * sizes[int(first_unit or last_unit or 3)]
        end = (int(last) + (0 if excluded else 1)) * size
        if end > _AS_GOOD_AS_OPEN and end - start > 10:
            return Band(start, math.inf), ""
        return (Band(start, end), "" if excluded else "range") if start < end else None
    if match := re.fullmatch(rf"(?:([<>]=?|\+) )?{_NUMBER}(?: (\+|<=|-))?", text):
        before, number, unit, after = match.groups()
        size = sizes[int(unit or 3)]
        age, next_age = int(number) * size, (int(number) + 1) * size
        forms = {
            "": Band(age, next_age),
            "<": Band(0, age),
            "<=": Band(0, next_age),
            ">": Band(next_age, math.inf),
            **dict.fromkeys((">=", "+", "-"), Band(age, math.inf)),
        }
        sign = (before or "") + (after or "")
        if sign in forms and forms[sign].end > 0:
            return forms[sign], "over" if sign == ">" else ""
    return None


def _read_any_spelling(label: str) -> tuple[Band, str] | None:
    if len(label) > 100 or re.fullmatch(r"-\d+|\d*[.,]\d*[1-9]\d*", label):  # a code, or a fraction
        return None
    for spelling in spellings(label):
        if (found := _read(spelling)) and found[0].start <= _OLDEST:
            return found
    fitting = fitting_levels(label, _DATE_LIKE_BANDS) if re.search(r"[A-Za-z]|\d{4}", label) else []
    return _read(fitting[0]) if len(fitting) == 1 else None


def is_age(label: str) -> bool:
    return _read_any_spelling(label) is not None


def read_bands(labels: Iterable[str]) -> dict[str, Band]:
    """Return the band of each label that is one. Labels are read together, as one can explain another."""
    labels = list(labels)
    read = {label: found for label in labels if (found := _read_any_spelling(label))}
    bands = {label: band for label, (band, _) in read.items()}
    ranges = [label for label, (_, form) in read.items() if form == "range"]
    starts = {band.start for band in bands.values()}
    starts |= {band.start - 1 for band, form in read.values() if form == "over"}
    # In 0-5, 5-10, 10+ every range ends where another starts, so its last number is not in it.
    followed = [bands[label] for label in ranges if bands[label].start < max(starts)]
    if len(followed) > 1 and all(band.end - 1 in starts - {band.start} for band in followed):
        bands |= {label: Band(bands[label].start, bands[label].end - 1) for label in ranges}
    ends = {band.end for band in bands.values()}
    for label, (band, form) in read.items():
        if form == "over" and band.start not in ends and band.start - 1 in ends:  # 80-84, then `over 85`
            bands[label] = Band(band.start - 1, math.inf)
    closed_ends = ends - {math.inf}
    for label in labels:
        if closed_ends and re.search(r"^y_open\b|^open.ended", label.casefold()):
            bands[label] = Band(max(closed_ends), math.inf)
    return bands


def gaps(band: Band, parts: Iterable[Band]) -> list[Band]:
    """Return the ages of a band that none of the parts has. Nobody is missed from the age of 100."""
    found = []
    reached = band.start
    for part in sorted(part for part in parts if band.holds(part)):
        if part.start > reached + SLACK:
            found.append(Band(reached, part.start))
        reached = max(reached, part.end)
    if reached + SLACK < band.end and (reached < 100 or band.end != math.inf):
        found.append(Band(reached, band.end))
    return found


def first_overlap(bands: dict[str, Band]) -> tuple[str, str] | None:
    """Return two labels whose bands share an age, if there are any."""
    for first, second in itertools.pairwise(sorted(bands, key=lambda label: bands[label])):
        if bands[first].overlaps(bands[second]):
            return first, second
    return None


def subtotals(bands: dict[str, Band]) -> list[str]:
    """Return the labels whose ages are all there in finer bands as well."""
    return [
        label
        for label, band in bands.items()
        if (finer := [other for other in bands.values() if other != band and band.holds(other)])
        and not gaps(band, finer)
    ]
