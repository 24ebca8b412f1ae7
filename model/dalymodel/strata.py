"""The strata of a model, numbered row by row with the last dimension changing fastest."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dalymodel.settings import SCENARIO

Indexes = NDArray[np.intp]


class Strata:
    def __init__(self, dimensions: dict[str, list[str]]) -> None:
        self.dimensions = dimensions
        self.shape = tuple(map(len, dimensions.values()))
        self.count = math.prod(self.shape)
        self.scenarios = dimensions.get(SCENARIO, [""])
        self.summed = [name for name in dimensions if name != SCENARIO]

    @cached_property
    def labels(self) -> list[str]:
        return self.combinations(self.dimensions)

    def combinations(self, dimensions: Iterable[str]) -> list[str]:
        return [", ".join(levels) for levels in itertools.product(*(self.dimensions[d] for d in dimensions))]

    def describe(self, stratum: int, dimensions: Iterable[str]) -> str:
        """The stratum's levels on some dimensions, such as `age 70+, sex female`."""
        wanted = set(dimensions)
        position = np.unravel_index(stratum, self.shape) if self.shape else ()
        levels = zip(self.dimensions.items(), position, strict=True)
        return ", ".join(f"{name} {labels[index]}" for (name, labels), index in levels if name in wanted)

    def level(self, *dimensions: str) -> Indexes:
        """For each stratum, its position among the combinations of these dimensions."""
        position = np.zeros(self.count, np.intp)
        for name in dimensions:
            if name in self.dimensions:  # a model without scenarios has one, with no name
                axis = list(self.dimensions).index(name)
                index = np.arange(self.count) // math.prod(self.shape[axis + 1 :]) % self.shape[axis]
                position = position * self.shape[axis] + index
        return position

    def matching(self, keys: Mapping[str, str]) -> Indexes:
        fits = np.ones(self.count, bool)
        for name, level in keys.items():
            fits &= self.level(name) == self.dimensions[name].index(level)
        return np.flatnonzero(fits)

    def flat(self, by_dimension: Indexes) -> Indexes:
        return np.broadcast_to(by_dimension, self.shape).reshape(-1)
