"""What is reported: people or DALYs, for each scenario, perhaps by some dimensions and as a rate."""

from dataclasses import dataclass

from dalymodel.definition.expressions import Column
from dalymodel.definition.model import Model


@dataclass(frozen=True)
class Measure:
    """It has a value for each scenario and each combination of the levels of `by`."""

    subject: Column  # the `people` of a node, or a `result`
    by: tuple[str, ...] = ()
    rate: str = ""  # its name in [rates]


def standardised_over(model: Model, rate: str, by: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Return the dimensions that a rate's standard varies by, except those that the rate is given by."""
    standard = model.settings.rates[rate].standard
    varies_by = model.varies_by(standard) if standard else frozenset()
    return tuple(name for name in model.strata.summed if name in varies_by and name not in by)


def denominator(model: Model, rate: str) -> Column:
    return Column("people", model.settings.rates[rate].node)
