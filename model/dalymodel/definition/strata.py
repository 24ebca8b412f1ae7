"""The strata of a model, numbered row by row with the last dimension changing fastest."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dalymodel.definition.settings import SCENARIO

Indexes = NDArray[np.intp]


class Strata:
    def __init__(self, dimensions: dict[str, list[str]]) -> None:
        self.dimensions = dimensions
        self.shape = tuple(map(len, dimensions.values()))
        self.count = math.prod(self.shape)
        self.scenarios = dimensions.get(SCENARIO, [""])
        self.summed = [name for name in dimensions if name != SCENARIO]  # the dimensions that totals add up

    @cached_property
    def labels(self) -> list[str]:
        return self.combinations(self.dimensions)

    def combinations(self, dimensions: Iterable[str]) -> list[str]:
        """Return a label, such as `70+, female`, for each combination of these dimensions' levels."""
        levels = [self.dimensions[name] for name in dimensions]
        return [", ".join(combination) for combination in itertools.product(*levels)]

    def describe(self, stratum: int, dimensions: Iterable[str]) -> str:
        """Return the stratum's levels on these dimensions, such as `age 70+, sex female`."""
        wanted = set(dimensions)
        position = np.unravel_index(stratum, self.shape) if self.shape else ()
        levels = zip(self.dimensions.items(), position, strict=True)
        return ", ".join(f"{name} {labels[index]}" for (name, labels), index in levels if name in wanted)

    def level(self, *dimensions: str) -> Indexes:
        """Return each stratum's position among the combinations of these dimensions."""
        position = np.zeros(self.count, np.intp)
        for name in dimensions:
            if name in self.dimensions:  # `scenario` is asked for even in a model that has none
                axis = list(self.dimensions).index(name)
                stride = math.prod(self.shape[axis + 1 :])
                index = np.arange(self.count) // stride % self.shape[axis]
                position = position * self.shape[axis] + index
        return position

    def matching(self, keys: Mapping[str, str]) -> Indexes:
        """Return the strata that have the given level on each of the given dimensions."""
        fits = np.ones(self.count, bool)
        for name, level in keys.items():
            fits &= self.level(name) == self.dimensions[name].index(level)
        return np.flatnonzero(fits)

    def flat(self, by_dimension: Indexes) -> Indexes:
        """Return one item per stratum from an array that has one axis per dimension."""
        return np.broadcast_to(by_dimension, self.shape).reshape(-1)
