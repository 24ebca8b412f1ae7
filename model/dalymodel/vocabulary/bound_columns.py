"""Which columns of a data table hold the bounds of its values."""

import re
from collections.abc import Collection, Mapping

UNNAMED = ""  # stands for the column of values, where the headers are just `lower` and `upper`


def _words(header: str) -> str:
    return " ".join(re.split(r"[\s_.-]+", header.casefold())).strip()


def bound_columns(headers: Collection[str], levels: Mapping[str, list[str]]) -> dict[str, tuple[str, str]]:
    """Return the headers of the lower and the upper bounds, by the header of the values that they bound.

    `deaths lower`, `deaths_lower` and `Lower deaths` all bound `deaths`. A level of the model is no bound.
    """
    all_levels = {level for labels in levels.values() for level in labels}
    by_words = {_words(header): header for header in headers if header not in all_levels}

    def bound_of(column: str, side: str) -> str | None:
        return by_words.get(_words(f"{column} {side}")) or by_words.get(_words(f"{side} {column}"))

    found = {}
    for column in (UNNAMED, *headers):
        lower, upper = bound_of(column, "lower"), bound_of(column, "upper")
        if lower and upper:
            found[column] = lower, upper
    return found


def bound_headers(headers: Collection[str], levels: Mapping[str, list[str]]) -> set[str]:
    """Return the headers that are the lower or the upper bound of some column."""
    return {header for pair in bound_columns(headers, levels).values() for header in pair}
