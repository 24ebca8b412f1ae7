"""The age bands of a download, read together: their gaps, overlaps and subtotals."""

import itertools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from dalymodel.reading.levels import fitting_levels
from dalymodel.vocabulary.ages import Ages, ages_in_download
from dalymodel.vocabulary.words import spellings

SLACK = 0.01  # years. Publishers join 27 days to 1 month
_OLDEST = 130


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
# What Excel may have turned into a date.
_DATE_LIKE_BANDS = ["1-4", "1-9", "1-14", "2-4", "5-9", "5-11", "5-14", "5-17", "10-14", "10-19", "12-17"]


def _read(label: str) -> Ages | None:
    """Return the ages of a label by itself, in whichever of its spellings names any."""
    if len(label) > 100 or re.fullmatch(r"-\d+|\d*[.,]\d*[1-9]\d*", label):  # a code, or a fraction
        return None
    for spelling in spellings(label):
        if (ages := ages_in_download(spelling)) and ages.start <= _OLDEST:
            return ages
    fitting = fitting_levels(label, _DATE_LIKE_BANDS) if re.search(r"[A-Za-z]|\d{4}", label) else []
    return ages_in_download(fitting[0]) if len(fitting) == 1 else None


def is_age(label: str) -> bool:
    return _read(label) is not None


def read_bands(labels: Iterable[str]) -> dict[str, Band]:
    """Return the band of each label that is one. Labels are read together, as one can explain another."""
    labels = list(labels)
    read = {label: ages for label in labels if (ages := _read(label))}
    bands = {label: Band(ages.start, ages.end) for label, ages in read.items()}
    ranges = [label for label, ages in read.items() if ages.is_range]
    overs = [label for label, ages in read.items() if ages.is_over]
    starts = {band.start for band in bands.values()} | {bands[label].start - 1 for label in overs}
    # In 0-5, 5-10, 10+ every range ends where another starts, so its last number is not in it.
    followed = [bands[label] for label in ranges if bands[label].start < max(starts)]
    if len(followed) > 1 and all(band.end - 1 in starts - {band.start} for band in followed):
        bands |= {label: Band(bands[label].start, bands[label].end - 1) for label in ranges}
    ends = {band.end for band in bands.values()}
    for label in overs:
        start = bands[label].start
        if start not in ends and start - 1 in ends:  # 80-84, then `over 85`
            bands[label] = Band(start - 1, math.inf)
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
