"""The value of each uncertain row in each run: in the draws, and in the one-way analysis."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from weakref import WeakValueDictionary

import numpy as np
from scipy import special

from dalybase.progress import tracked
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty.distributions import Distribution, cholesky, one_way_ends
from dalycheck.reference.uncertainty.sampling import uniforms_of
from dalymodel.definition.model import Model, Uncertain

Distributions = dict[Uncertain, Distribution]
_CHUNK = 20_000  # values that one thread inverts at a time
# A build and its validation ask for the same draws, which may take minutes. None is kept alive for that.
_samples: WeakValueDictionary[tuple[object, ...], Array] = WeakValueDictionary()


@dataclass
class Draws:
    """Each step from uniform numbers to values, as (draws, rows)."""

    normal: Array  # of the correlated rows
    correlated: Array
    gamma: Array  # of the Dirichlet rows
    values: Array


def sample(point: Evaluation, distributions: Distributions) -> Array:
    """Return the values in the model's own draws, as (draws, rows)."""
    model = point.model
    key = (
        (model.settings.seed, model.settings.draws, cholesky(point).tobytes()),
        *(row.stream for row in model.correlated),
        *((row.stream, row.group, *map(float.hex, _numbers(distributions[row]))) for row in model.drawn),
        *((d.kind, d.problem) for d in map(distributions.__getitem__, model.drawn)),
    )
    values = _samples.get(key)
    if values is None:
        uniforms = lru_cache(maxsize=8)(
            partial(uniforms_of, model)
        )  # rows that are drawn together share them
        values = _draw(point, distributions, uniforms, model.settings.draws, "Drawing the inputs").values
        values.flags.writeable = False
        _samples[key] = values
    return values


def _numbers(distribution: Distribution) -> list[float]:
    return [float(field) for field in vars(distribution).values() if not isinstance(field, str)]


def draw(point: Evaluation, distributions: Distributions, uniforms: Array) -> Draws:
    """Return the draws that some uniform numbers give. They have a column for each of `model.streams`."""
    by_stream = dict(zip(point.model.streams, uniforms.T, strict=True))
    return _draw(point, distributions, by_stream.__getitem__, len(uniforms))


@np.errstate(all="ignore")
def _draw(
    point: Evaluation,
    distributions: Distributions,
    uniforms: Callable[[str], Array],
    count: int,
    doing: str = "",
) -> Draws:
    model = point.model
    streams = [row.stream for row in model.correlated]
    normal = special.ndtri(np.reshape([uniforms(stream) for stream in streams], (-1, count)).T)
    correlated = special.ndtr(normal @ cholesky(point).T)
    tied = dict(zip(streams, correlated.T, strict=True))
    values = np.empty((len(model.drawn), count))
    size = max(1, _CHUNK // count)

    @np.errstate(all="ignore")
    def invert(start: int) -> None:
        for index, row in enumerate(model.drawn[start : start + size], start):
            d, u = distributions[row], tied[row.stream] if row.stream in tied else uniforms(row.stream)
            if d.problem:
                values[index] = np.nan
            else:
                values[index] = special.gammaincinv(d.first, u) if row.group else d.quantile(u)

    pool = ThreadPoolExecutor(os.cpu_count())  # inverting is the slow part, and releases the lock
    try:
        for chunk in tracked([pool.submit(invert, start) for start in range(0, len(values), size)], doing):
            chunk.result()
    finally:
        pool.shutdown(cancel_futures=True)
    shares = {row: index for index, row in enumerate(model.drawn) if row.group}
    gamma = values[list(shares.values())]
    for rows in model.dirichlet.values():
        group = [shares[row] for row in rows]
        values[group] /= sum(values[group])
    return Draws(normal, correlated, gamma.T, values.T)


class OneWay:
    """Two runs for each bar, at its bounds. A slice gives the values in some runs, as (runs, rows)."""

    def __init__(self, model: Model, distributions: Distributions) -> None:
        self._model, self._ends = model, one_way_ends(distributions)
        self._columns = {row: index for index, row in enumerate(model.uncertain)}
        self._base_case = np.array([distributions[row].value for row in model.uncertain])

    def __len__(self) -> int:
        return 2 * len(self._model.bars)

    @np.errstate(all="ignore")
    def __getitem__(self, runs: slice) -> Array:
        numbers, columns = range(len(self))[runs], self._columns
        table = np.tile(self._base_case, (len(numbers), 1))
        for values, number in zip(table, numbers, strict=True):
            bar, side = divmod(number, 2)
            for row in self._model.bars[bar].rows:
                end = self._ends[row][side]
                for other in self._model.dirichlet.get(row.group, []):  # which make room for it
                    values[columns[other]] *= (1 - end) / (1 - self._base_case[columns[row]])
                values[columns[row]] = end
        return table
