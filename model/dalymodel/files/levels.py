"""Matches what a key cell holds to a level, also after Excel has turned 10-19 into a date."""

import re
from datetime import datetime

from dalymodel.errors import InputError, Place, suggest
from dalymodel.tables import is_number

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan janv ene",
            "feb févr",
            "mar mär mrz mars mrt",
            "apr avr abr",
            "may mai mei",
            "jun juin",
            "jul juil",
            "aug août ago",
            "sep sept",
            "oct okt",
            "nov",
            "dec dez déc dic",
        ],
        1,
    )
    for name in names.split()
}
_TYPOGRAPHY = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"’": "'", "‘": "'", "≥": ">=", "≤": "<="})


def _loose(text: str) -> str:
    return "".join(text.translate(_TYPOGRAPHY).casefold().split())


def _bands(value: str | datetime) -> set[tuple[int, int]]:
    """The bands that Excel could have turned into this date."""
    if isinstance(value, datetime):
        year, month, day = value.year, value.month, value.day
    else:
        parts = re.split(r"[-/. ]+", re.sub("[t ]0?0:00(:00)?z?$", "", value.casefold()).strip(" ."))
        if not all(part in _MONTHS or re.fullmatch("[0-9]{1,4}", part) for part in parts):
            return set()
        numbers = [_MONTHS.get(part) or int(part) for part in parts]
        if len(parts) == 2 and any(part in _MONTHS for part in parts):
            return {(numbers[0], numbers[1] % 100), (numbers[1], numbers[0])}
        if len(parts) != 3:
            return set()
        year, month, day = numbers if numbers[0] > 31 else numbers[::-1]
    return {(month, day), (day, month)} | ({(month * day, year % 100)} if 1 in (month, day) else set())


def fitting_levels(value: str | datetime, levels: list[str]) -> list[str]:
    if isinstance(value, str):
        if value in levels:
            return [value]
        if alike := [level for level in levels if _loose(level) == _loose(value)]:
            return alike
        if is_number(value):
            return [level for level in levels if is_number(level) and float(level) == float(value)]
    bands = _bands(value)
    ranges = ((level, re.fullmatch("([0-9]{1,4})-([0-9]{1,4})", _loose(level))) for level in levels)
    return [level for level, band in ranges if band and (int(band[1]), int(band[2])) in bands]


def match_level(value: str | datetime, key: str, levels: list[str], place: Place) -> tuple[str, str]:
    """The level, and a note for the user if it took more than letter case and spaces to find it."""
    fitting = fitting_levels(value, levels)
    shown = f"the date {value:%Y-%m-%d}" if isinstance(value, datetime) else f"'{value[:100]}'"
    if len(fitting) == 1:
        obvious = isinstance(value, str) and value.casefold() == fitting[0].casefold()
        return fitting[0], "" if obvious else f"{shown} was read as the level '{fitting[0]}'."
    retype = "Format the column as Text and type the level again."
    if fitting:
        raise InputError(place, f"{shown} could be any of {', '.join(fitting)}. {retype}")
    advice = retype if isinstance(value, datetime) or _bands(value) else suggest(value, levels)
    raise InputError(place, f"{shown} is not a level of {key}. {advice}")
