"""The uniform numbers behind the draws: a Latin hypercube."""

import hashlib

import numpy as np

from dalycheck.reference.functions import Array
from dalymodel.definition.model import Model

_PLACES = 1000  # in each slice


def latin_hypercube(model: Model) -> Array:
    """Return a row for each draw and a column for each of `model.streams`.

    With n draws, a column has one number in each of n equal slices of 0-1. The first n raw numbers of its own
    generator put the slices in order, and the next n say where in its slice each number lies.
    """
    count = model.settings.draws
    uniforms = np.empty((len(model.streams), count))
    for column, stream in zip(uniforms, model.streams, strict=True):
        seed = hashlib.sha256(f"{model.settings.seed}|{stream}".encode()).hexdigest()
        generator = np.random.PCG64(int(seed, 16))
        slices = generator.random_raw(count).argsort(kind="stable")
        places = (generator.random_raw(count) % _PLACES + 0.5) / _PLACES
        column[:] = ((slices + places) / count).round(12)  # a spreadsheet keeps no more digits for sure
    return uniforms.T
