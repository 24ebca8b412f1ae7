"""What drives the runs: the uniform numbers of the draws, and the order of the one-way analysis."""

import hashlib

import numpy as np

from dalymodel.definition.model import Model

_STEPS = 1000  # positions inside each slice of the unit interval


def uniforms(model: Model, count: int) -> list[list[float]]:
    """Return the first draws of a Latin hypercube, as a column for each of `model.streams`."""
    return [_column(model.settings.seed, stream, model.settings.draws, count) for stream in model.streams]


def _column(seed: int, stream: str, draws: int, count: int) -> list[float]:
    # Seeded by the row's name and keys alone, so that other rows can come and go.
    digest = hashlib.sha256(f"{seed}|{stream}".encode()).digest()
    # Raw bits, because NumPy keeps only those the same from version to version.
    order, offset = np.random.PCG64(int.from_bytes(digest)).random_raw(2 * draws).reshape(2, draws)
    position = np.argsort(order, kind="stable") + (offset % np.uint64(_STEPS) + 0.5) / _STEPS
    # Never 0 or 1, and short enough to survive a spreadsheet's 15 digits unchanged.
    return list(np.round(position / draws, 12)[:count].tolist())


def one_way_runs(model: Model) -> list[list[float]]:
    """Return two columns: the number of the varied bar, and 1 for its lower bound or 2 for its upper."""
    numbers = range(1, len(model.bars) + 1)
    return [[float(number) for number in numbers for _ in range(2)], [1.0, 2.0] * len(numbers)]
