"""What follows from the bands of a dimension of ages: their starts, their middles, a standard population."""

import numpy as np

from dalycheck.reference.functions import Array, Numbers
from dalymodel.definition.model import Model
from dalymodel.definition.standard_populations import STANDARD_POPULATIONS
from dalymodel.vocabulary.age_bands import age_band

_YEARS_INTO_OPEN_BAND = 5


def _limits(model: Model, dimension: str) -> tuple[Array, Array]:
    """Return the exact ages at which the bands start and end, along the dimension's axis."""
    dimensions = model.strata.dimensions
    bands = [band for band in map(age_band, dimensions[dimension]) if band]
    shape = [1, *(len(bands) if name == dimension else 1 for name in dimensions)]
    starts = np.reshape([float(band.start) for band in bands], shape)
    ends = np.reshape([np.inf if band.end is None else float(band.end) for band in bands], shape)
    return starts, ends


def band_start(model: Model, dimension: str) -> Array:
    return _limits(model, dimension)[0]


def band_middle(model: Model, dimension: str, age_in_open_band: Numbers | None = None) -> Array:
    starts, ends = _limits(model, dimension)
    if age_in_open_band is None:
        age_in_open_band = starts + _YEARS_INTO_OPEN_BAND
    return np.where(np.isinf(ends), age_in_open_band, starts + (ends - starts) / 2)


def standard_population(model: Model, dimension: str, name: str) -> Array:
    """Return the people of a built-in standard whose ages lie in each band."""
    starts, ends = _limits(model, dimension)
    standard = STANDARD_POPULATIONS[name]
    ages = np.array(standard.ages)
    is_in_band = (starts[..., None] <= ages) & (ages < ends[..., None])
    people: Array = is_in_band @ np.array(standard.per_million, float)
    return people
