"""Many runs of the whole tree, a batch at a time so that memory stays small."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from dalybase.progress import tracked
from dalycheck.reference.burden.tree import Evaluation, runs_in
from dalycheck.reference.burden.varied import Columns, Varied
from dalycheck.reference.functions import Array, Flags, Numbers
from dalycheck.reference.uncertainty.runs import OneWay
from dalymodel.definition.checks import SLACK, Check, Range
from dalymodel.definition.model import Split, Uncertain

Key = TypeVar("Key")

_BATCH = 3_000_000  # runs times strata times nodes
_KEPT_BYTES = 12 * 2**20


def in_batches(
    point: Evaluation,
    rows: Sequence[Uncertain],
    values: Array | OneWay,
    take: Callable[[Evaluation], Mapping[Key, Array | Flags]],
    doing: str = "",
) -> dict[Key, Array]:
    """Evaluates the tree at each row of `values`, and joins the arrays that `take` picks from each batch.

    `doing` names the work beside a progress bar.
    """
    model = point.model
    size = max(8, _BATCH // (model.strata.count * len(model.nodes) + len(rows)))
    if model.cohort:
        size = min(size, max(1, _BATCH // model.trace_cells))
    # Linux would take back each batch's memory and clear it for the next, which triples the time. It keeps
    # twice the largest block that it has seen freed: see M_MMAP_THRESHOLD in mallopt(3). This block is never
    # touched, so it costs no time. A larger one would only raise the peak of memory.
    np.empty(_KEPT_BYTES, np.uint8)
    joined: dict[Key, Array] = {}
    columns = Columns(rows)
    for start in tracked(range(0, len(values), size), doing):
        batch = Varied(columns, np.asfortranarray(values[start : start + size]))
        with np.errstate(all="ignore"):
            taken = take(Evaluation(model, point.inputs, batch, point))
        for key, array in taken.items():
            if key not in joined:
                joined[key] = np.empty((len(values), *array.shape[1:]))
            joined[key][start : start + size] = array
    return joined


def valid_ranges(runs: Evaluation, checks: list[Check]) -> Iterator[tuple[Check, Numbers, float, float]]:
    """Yield each check of a range or a split, with its value in the runs and the limits of that."""
    for check in checks:
        if isinstance(check.subject, Range):
            low, high = check.subject.low, check.subject.high
            value = runs.value(check.subject.value)
            yield check, value, -np.inf if low is None else low, np.inf if high is None else high
        elif isinstance(check.subject, Split):
            yield check, runs.remainder(check.subject), 0, 0


def out_of_range(runs: Evaluation, checks: list[Check]) -> dict[str, Flags]:
    """For each check, whether each run fails it in any stratum."""
    failing: dict[str, Flags] = {}
    for check, value, low, high in valid_ranges(runs, checks):
        by_run = np.reshape(value, (runs_in(value), -1))
        below = by_run.min(axis=1) < low - SLACK
        above = by_run.max(axis=1) > high + SLACK
        fails = np.broadcast_to(below | above, runs.shape[:1])
        failing[check.title] = fails | failing.get(check.title, False)
    return failing
