"""Our side of the published figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dalycheck.reference.functions import FUNCTIONS, Array
from dalycheck.reference.tree import Evaluation
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.expressions import Call, Column, Expression
from dalymodel.definition.model import PublishedFigure
from dalymodel.definition.settings import SCENARIO

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Comparison:
    published: float
    ours: float  # NaN where it has no value, as for DALYs per case with no cases
    difference: float  # as a share of the published figure
    calibrated_rows: int  # in use, and solved to give this very figure
    published_interval: Bounds | None
    our_interval: Bounds | None  # only for a whole line or total with a published interval


@np.errstate(all="ignore")
def compare(point: Evaluation, figure: PublishedFigure, summary_of: Callable[[str], Array]) -> Comparison:
    """Return a figure beside ours. `summary_of` gives `summarise` of a line or a total."""
    model = point.model
    published, ours = point.inputs[figure.published], _our_figure(point, figure)
    difference = np.nan if abs(published) < TOLERANCE else ours / published - 1
    published_interval = our_interval = None
    if figure.lower and figure.upper:
        published_interval = point.inputs[figure.lower], point.inputs[figure.upper]
        match figure.result:
            case Column("result", name) if model.drawn and figure.keys.keys() <= {SCENARIO}:
                scenario = model.strata.scenarios.index(figure.keys[SCENARIO]) if figure.keys else 0
                _, _, lower, upper = summary_of(name)[:, scenario]
                our_interval = lower, upper
    solved = calibrated_rows(point, figure)
    return Comparison(published, ours, difference, solved, published_interval, our_interval)


def calibrated_rows(point: Evaluation, figure: PublishedFigure) -> int:
    """Return how many rows in use are calibrated, and were solved to give a figure."""
    return len(point.inputs.calibrated.intersection(figure.calibrates, point.in_use.rows))


def _our_figure(point: Evaluation, figure: PublishedFigure) -> float:
    """Return the figure's expression, with people and DALYs summed over the strata that fit its keys."""
    dimensions = point.model.strata.dimensions
    strata = tuple(
        levels.index(figure.keys[name]) if name in figure.keys else slice(None)
        for name, levels in dimensions.items()
    )

    def value(part: Expression) -> Array:
        if isinstance(part, Call):
            return FUNCTIONS[part.function](*map(value, part.arguments))
        fitting = np.ravel(np.broadcast_to(point.value(part), point.shape)[0, *strata])
        return fitting.sum() if isinstance(part, Column) else fitting[0]

    return float(value(figure.result))
