"""The ages that a level such as `10-19`, `<5` or `85+` covers."""

import math
from typing import NamedTuple

from dalybase.errors import InputError, Place
from dalymodel.vocabulary.ages import ages_of_level

OPEN_BAND_YEARS = 5  # from the start of an open band to the age that stands for it, unless one is given


class AgeBand(NamedTuple):
    """Exact ages: `10-19` starts at the 10th birthday and ends at the 20th. An open band has no end."""

    start: int
    end: int | None


def age_band(level: str) -> AgeBand | None:
    """Return the band that a level names in completed years, or None if it names none."""
    ages = ages_of_level(level)
    if ages is None:
        return None
    return AgeBand(int(ages.start), None if ages.end == math.inf else int(ages.end))


def age_bands(levels: list[str], place: Place, advice: str) -> dict[str, AgeBand]:
    """Return each level's band, youngest first. Raise InputError if one is no band, or if two overlap."""
    bands = {}
    for level in levels:
        band = age_band(level)
        if band is None:
            raise InputError(place, f"'{level}' is not a band of ages such as <5, 5-14 or 85+. {advice}")
        bands[level] = band
    ordered = sorted(bands, key=lambda level: bands[level].start)
    for younger, older in zip(ordered, ordered[1:], strict=False):
        end = bands[younger].end
        if end is None or end > bands[older].start:
            cause = f"the bands '{younger}' and '{older}' overlap. Name them in completed years: 0-9, 10-19."
            raise InputError(place, cause)
    return {level: bands[level] for level in ordered}
