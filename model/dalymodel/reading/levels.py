"""Matches what a key cell holds to a level, also after Excel has turned 10-19 into a date."""

import re
import unicodedata
from datetime import datetime, timedelta

from dalybase.errors import InputError, Place, suggest
from dalymodel.definition.tables import is_number
from dalymodel.vocabulary.markers import RAISED_DIGITS
from dalymodel.vocabulary.totals import is_total_label

_MONTH_NAMES = {  # as Excel shortens them in several languages
    1: ("jan", "janv", "ene"),
    2: ("feb", "févr"),
    3: ("mar", "mär", "mrz", "mars", "mrt"),
    4: ("apr", "avr", "abr"),
    5: ("may", "mai", "mei"),
    6: ("jun", "juin"),
    7: ("jul", "juil"),
    8: ("aug", "août", "ago"),
    9: ("sep", "sept"),
    10: ("oct", "okt"),
    11: ("nov",),
    12: ("dec", "dez", "déc", "dic"),
}
_MONTHS = {name: month for month, names in _MONTH_NAMES.items() for name in names}
_TYPOGRAPHY = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"’": "'", "‘": "'", "≥": ">=", "≤": "<="})


def _normalised(text: str) -> str:
    """Return the text in lower case, without spaces, and with plain dashes, quotes and signs."""
    return "".join(text.translate(_TYPOGRAPHY).casefold().split())


def _possible_bands(value: str | datetime) -> set[tuple[int, int]]:
    """Return the bands, such as (10, 19), that Excel could have turned into this date."""
    if isinstance(value, datetime):
        return _bands_of_date(value.year, value.month, value.day)
    if re.fullmatch("[2-7][0-9]{4}", value):  # a date that has lost its format: days since 1900
        return _possible_bands(datetime(1899, 12, 30) + timedelta(days=int(value)))
    without_midnight = re.sub("[t ]0?0:00(:00)?z?$", "", value.casefold())
    parts = re.split(r"[-/. ]+", without_midnight.strip(" ."))
    if not all(part in _MONTHS or re.fullmatch("[0-9]{1,4}", part) for part in parts):
        return set()
    numbers = [_MONTHS.get(part) or int(part) for part in parts]
    if len(parts) == 2 and any(part in _MONTHS for part in parts):  # Oct-19, or 09-May
        first, second = numbers
        return {(first, second % 100), (second, first)}
    if len(parts) == 3:
        year_is_first = numbers[0] > 31
        year, month, day = numbers if year_is_first else reversed(numbers)
        return _bands_of_date(year, month, day)
    return set()


def _bands_of_date(year: int, month: int, day: int) -> set[tuple[int, int]]:
    bands = {(month, day), (day, month)}  # which comes first depends on the locale
    # Read as a month and a year, 10-19 becomes the first of October 2019: 1/10/2019 or 10/1/2019.
    if day == 1:
        bands.add((month, year % 100))
    if month == 1:
        bands.add((day, year % 100))
    return bands


def _band_of_level(level: str) -> tuple[int, int] | None:
    match = re.fullmatch("([0-9]{1,4})-([0-9]{1,4})", _normalised(level))
    return (int(match[1]), int(match[2])) if match else None


def fitting_levels(value: str | datetime, levels: list[str]) -> list[str]:
    """Return the levels that a cell could mean: by spelling, else as a number, else as a date."""
    if isinstance(value, str):
        if value in levels:
            return [value]
        if alike := [level for level in levels if _normalised(level) == _normalised(value)]:
            return alike
        if is_number(value):
            equal = [level for level in levels if is_number(level) and float(level) == float(value)]
            if equal:
                return equal
        elif (bare := value.rstrip(f"{RAISED_DIGITS}*†‡")) != value:  # a footnote, or the power of m²
            lowered = unicodedata.normalize("NFKC", value)
            return [lowered] if lowered in levels else fitting_levels(bare, levels)
    bands = _possible_bands(value)
    return [level for level in levels if _band_of_level(level) in bands]


def match_level(value: str | datetime, key: str, levels: list[str], place: Place) -> tuple[str, str]:
    """Return the level that a cell means, and a note that is empty unless more than letter case differs."""
    fitting = fitting_levels(value, levels)
    shown = f"the date {value:%Y-%m-%d}" if isinstance(value, datetime) else f"'{value[:100]}'"
    if len(fitting) == 1:
        [level] = fitting
        if isinstance(value, str) and value.casefold() == level.casefold():
            return level, ""
        return level, f"{shown} was read as the level '{level}'."
    retype = "Format the column as Text and type the level again."
    if fitting:
        raise InputError(place, f"{shown} could be any of {', '.join(fitting)}. {retype}")
    advice = retype if isinstance(value, datetime) or _possible_bands(value) else suggest(value, levels)
    if isinstance(value, str) and is_total_label(value):
        advice = "Delete a row of totals. For a value that holds at every level, leave the cell empty."
    elif isinstance(value, str) and is_number(value) and _possible_bands(value):
        advice = f"It may be a date that Excel made from a band. {retype} {suggest(value, levels)}"
    raise InputError(place, f"{shown} is not a level of {key}. {advice}")
