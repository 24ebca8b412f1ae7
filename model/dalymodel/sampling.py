"""What drives the runs: the uniform numbers behind the draws, and the order of the one-way analysis."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from dalymodel.model import Model

_STEPS = 1000  # positions inside each slice of the unit interval


def uniforms(model: Model) -> NDArray[np.float64]:
    """A Latin hypercube with one row for each draw and one column for each of `model.drawn`."""
    columns = [_stream(model.settings.seed, row.stream, model.settings.draws) for row in model.drawn]
    return np.array(columns).reshape(len(columns), model.settings.draws).T


def _stream(seed: int, name: str, draws: int) -> NDArray[np.float64]:
    # Seeded by the row's name and keys alone, so that other rows can come and go.
    digest = hashlib.sha256(f"{seed}|{name}".encode()).digest()
    # Raw bits, because NumPy keeps only those the same from version to version.
    order, offset = np.random.PCG64(int.from_bytes(digest)).random_raw(2 * draws).reshape(2, draws)
    position = np.argsort(order, kind="stable") + (offset % np.uint64(_STEPS) + 0.5) / _STEPS
    # Never 0 or 1, and short enough to survive a spreadsheet's 15 digits unchanged.
    return np.asarray(np.round(position / draws, 12), np.float64)


def one_way_runs(model: Model) -> NDArray[np.float64]:
    """Two runs for each uncertain row: its number from 1, then 1 for its lower bound or 2 for its upper."""
    return np.array([(row + 1, side) for row in range(len(model.uncertain)) for side in (1, 2)], float)
