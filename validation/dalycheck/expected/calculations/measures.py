"""What the expected cells of people and rates have in common, and the weights of standardised rates."""

import itertools

import numpy as np

from dalycheck.expected.block import Table, with_text
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import largest
from dalycheck.reference.functions import Array
from dalylayout import contents
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.measures import Measure
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO


def labels(model: Model, by: tuple[str, ...]) -> list[str]:
    """Return the words for each value of a measure: its scenario if there are several, then its levels."""
    scenarios = model.strata.scenarios if len(model.strata.scenarios) > 1 else [""]
    pairs = itertools.product(scenarios, model.strata.combinations(by))
    return [", ".join(filter(None, pair)) for pair in pairs]


def or_no_value(state: State, values: Array) -> Table:
    """Return a table of rates with a word for each that has nobody to divide by."""
    return with_text(values, state.setup.wording.no_value if state.is_calculable else None)


def weights_by_stratum(state: State, rate: str, by: tuple[str, ...]) -> Array:
    """Return what one DALY in each stratum adds to a rate, or 1 with no rate."""
    if not rate:
        return np.ones(state.point.shape)
    standardisation = state.measured.standardisation(rate, by)
    bands = state.model.strata.level(SCENARIO, *standardisation.dimensions)
    return standardisation.weights().ravel()[bands].reshape(state.point.shape)


def rounding_size(state: State, measure: Measure) -> float:
    """Return the size that the rounding error of a measure goes with."""
    if measure.subject.kind == "people":
        return state.sizes.people[measure.subject.name]
    if measure.rate:
        return state.scale * largest(state.measured.standardisation(measure.rate, measure.by).weights())
    return state.scale


def expect(state: State) -> None:
    for rate, by in contents.standardisations(state.model):
        _weights(state, rate, by)


def _weights(state: State, rate: str, by: tuple[str, ...]) -> None:
    standardisation = state.measured.standardisation(rate, by)
    key, rows = f"{' and '.join(by)}/{rate}", labels(state.model, standardisation.dimensions)
    shares, people = np.nan_to_num(standardisation.shares), standardisation.people
    scale = state.sizes.people[state.model.settings.rates[rate].node]
    is_empty = (shares != 0) & (np.abs(people) < TOLERANCE)
    title = f"Share of the standard, {rate}"
    state.add(f"standard share/{key}", title, shares, rows, headers=["share"], heading=rate, shares=[""])
    state.add(f"standard people/{key}", f"People, {rate}", people, rows, scale=scale, headers=["people"])
    weights = standardisation.weights()
    state.add(f"standard weight/{key}", f"Weight, {rate}", weights, rows, headers=["weight"])
    state.add(f"standard empty/{key}", f"Empty band, {rate}", is_empty, rows, headers=["nobody"])
    by_stratum = weights_by_stratum(state, rate, by)
    state.add_by_stratum(f"standard stratum/{key}", f"Weight: {rate}", by_stratum, 0.0)
