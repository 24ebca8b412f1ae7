"""The ages that a level such as `10-19`, `<5` or `85+` covers."""

import re
from typing import NamedTuple

from dalybase.errors import InputError, Place

OPEN_BAND_YEARS = 5  # from the start of an open band to the age that stands for it, unless one is given

_AGE = "([0-9]{1,3})"
_PADDING = re.compile(r"\b(?:aged?|ages)\b|(?<![a-z])(?:years?|yrs?|y|old)(?![a-z])|[ _]")
_UNDER = re.compile(rf"(?:<|under|lessthan|below|lt){_AGE}")
_UP_TO = re.compile(rf"(?:<=|≤|le){_AGE}")
_OPEN = re.compile(rf"(?:>=|≥|ge){_AGE}|{_AGE}(?:\+|plus|(?:and|or|&)(?:over|older|above|more|up))")
_CLOSED = re.compile(rf"{_AGE}(?:(?:[-–—]|to)(<?){_AGE})?")


class AgeBand(NamedTuple):
    """Exact ages: `10-19` starts at the 10th birthday and ends at the 20th. An open band has no end."""

    start: int
    end: int | None


def age_band(level: str) -> AgeBand | None:
    """Return the band that a level names in completed years, or None if it names none."""
    if re.search(r"[0-9][ _]+[0-9]", level):
        return None
    text = _PADDING.sub("", level.casefold())
    if match := _UNDER.fullmatch(text):
        start, end = 0, int(match[1])
    elif match := _UP_TO.fullmatch(text):
        start, end = 0, int(match[1]) + 1
    elif match := _OPEN.fullmatch(text):
        return AgeBand(int(match[1] or match[2]), None)
    elif match := _CLOSED.fullmatch(text):
        first, under, last = match.groups()
        start, end = int(first), int(last or first) + (0 if under else 1)
    else:
        return None
    return AgeBand(start, end) if start < end else None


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
