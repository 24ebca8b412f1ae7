"""The uniform numbers behind the draws: a Latin hypercube."""

import hashlib

import numpy as np

from dalycheck.reference.functions import Array
from dalymodel.definition.model import Model
from dalymodel.definition.strata import Indexes

_PLACES = 1000  # in each slice


def uniforms_of(model: Model, stream: str) -> Array:
    """Return one stream's number in each draw.

    With n draws, it has one number in each of n equal slices of 0-1. The first n raw numbers of its own
    generator put the slices in order, and the next n say where in its slice each number lies.
    """
    count = model.settings.draws
    seed = hashlib.sha256(f"{model.settings.seed}|{stream}".encode()).hexdigest()
    generator = np.random.PCG64(int(seed, 16))
    slices = generator.random_raw(count).argsort(kind="stable")
    places = (generator.random_raw(count) % _PLACES + 0.5) / _PLACES
    uniforms: Array = ((slices + places) / count).round(12)  # a spreadsheet keeps no more digits for sure
    return uniforms


def latin_hypercube(model: Model, draws: Indexes) -> Array:
    """Return a row for each of some draws, counted from 0, and a column for each of `model.streams`."""
    uniforms = np.empty((len(model.streams), len(draws)))
    for column, stream in zip(uniforms, model.streams, strict=True):
        column[:] = uniforms_of(model, stream)[draws]
    return uniforms.T
