"""Tables of steps, and comparisons that allow for rounding."""

from third.folder import fits

ALLOWANCE = 1e-9


def is_below(first, second):
    return first < second - ALLOWANCE


def is_at_most(first, second):
    return not is_below(second, first)


def lookup(stratum, name, x):
    if ("lookup", name) not in stratum.rows_in_use:
        stratum.rows_in_use["lookup", name] = _most_specific_rows(stratum, name)
    reached = [row for row in stratum.rows_in_use["lookup", name] if is_at_most(float(row["from"]), x)]
    return float(reached[-1]["value"])


def _most_specific_rows(stratum, name):
    """Return the rows that have the most specific keys. Less specific ones do not fill their gaps."""
    folder = stratum.folder
    fitting = [row for row in folder.rows("lookups", lookup=name) if fits(folder.keys(row), stratum.levels)]
    keys = max((folder.keys(row) for row in fitting), key=len)
    return [row for row in fitting if folder.keys(row) == keys]
