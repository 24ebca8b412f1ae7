"""A cohort's cycles in words, for the terminal and the report."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from dalybase.errors import counted
from dalybook._results.formatting import exact
from dalybook._results.trace import CohortTrace
from dalycheck.reference.functions import YEARS_IN
from dalymodel.definition.cohort import HALF_CYCLE

COUNTED = {
    HALF_CYCLE: "with a half-cycle correction",
    "start": "at the start of each cycle",
    "end": "at the end of each cycle",
}
_MOST_STRETCHES = 3  # of equal cycles, to name in a sentence


def duration(years: float) -> str:
    """Return such as `1 month` or `2.5 years`. Under two years, it takes the longest unit that fits."""
    for unit in ("years", "months", "weeks", "days"):
        number = years / YEARS_IN[unit]
        if years < 2 and math.isclose(number, round(number), rel_tol=1e-9):
            return counted(round(number), unit.removesuffix("s"))
    return f"{exact(years, 4)} years"


def durations(years: Iterable[float]) -> str:
    """Return the shortest to the longest, or just one if they are alike."""
    ordered = sorted(years)
    shortest, longest = duration(ordered[0]), duration(ordered[-1])
    if shortest == longest:
        return shortest
    number, unit = shortest.split()
    return f"{number if unit in longest else shortest} to {longest}"


def cycles_in_words(trace: CohortTrace) -> str:
    """Return such as `36 cycles (24 of 1 month, then 12 of 1 year)`, whatever the horizon."""
    cycles = counted(len(trace.lengths), "cycle")
    lengths = map(duration, trace.lengths)
    stretches = [(len(list(equal)), length) for length, equal in itertools.groupby(lengths)]
    if not 1 < len(stretches) <= _MOST_STRETCHES:
        return f"{cycles} of {durations(trace.lengths)}"
    return f"{cycles} ({', then '.join(f'{count:,} of {length}' for count, length in stretches)})"


def period_in_words(trace: CohortTrace) -> str:
    """Return for how long people are followed, such as `14 years` or `the first 5 cycles (5 years)`."""
    period = durations(trace.times[cycles] for cycles in trace.cycles_counted)
    if trace.cycles_counted == [len(trace.lengths)]:
        return period
    fewest, most = trace.cycles_counted[0], trace.cycles_counted[-1]
    if fewest == most:
        return f"{period} ({counted(most, 'cycle')}, up to the horizon)"
    return f"{period} ({fewest:,} to {most:,} cycles, as the horizon differs)"


def shares_remaining(trace: CohortTrace) -> list[str]:
    """Return the share still in a state with rewards at the end, such as `4.7% under Clinics`."""
    scenarios = trace.point.model.strata.scenarios
    shares = []
    for name, share in zip(scenarios, trace.remaining, strict=True):
        under = f" under {name}" if len(scenarios) > 1 else ""
        shares.append(f"n/a{under} (nobody enters)" if np.isnan(share) else f"{_percent(share)}{under}")
    return shares


def _percent(share: float) -> str:
    return "less than 0.1%" if 1e-12 < share < 0.0005 else f"{share:z.1%}"
