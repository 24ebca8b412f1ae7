"""Our side of the published figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import FUNCTIONS, Array
from dalycheck.reference.uncertainty.distributions import TAILS
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.economics import COST
from dalymodel.definition.expressions import (
    IN_STRATEGY,
    LOOKUP,
    PROBABILITY_BEST,
    Call,
    Column,
    Expression,
    Quoted,
)
from dalymodel.definition.model import Model, PublishedFigure
from dalymodel.definition.settings import SCENARIO

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Comparison:
    published: float
    ours: float  # NaN where it has no value, as for DALYs per case with no cases
    difference: float  # as a share of the published figure
    calibrated_rows: int  # in use, and solved to give this very figure
    published_interval: Bounds | None
    our_interval: Bounds | None  # only for a whole line, total or cost with a published interval
    is_selected: bool  # whether the choices are at the figure's levels. If not, all of ours is NaN


@np.errstate(all="ignore")
def compare(
    point: Evaluation, figure: PublishedFigure, summary_of: Callable[[str], Array], draws: Appraisal | None
) -> Comparison:
    """Return a figure beside ours.

    `summary_of` gives `summarise` of a line or a total. `draws` is None without costs or without draws.
    """
    model = point.model
    selected = {name: model.settings.choices[name][point.inputs.choices[name]] for name in figure.choices}
    is_selected = selected == figure.choices
    published = point.inputs[figure.published]
    ours = our_value(point, figure.result, figure.keys, draws) if is_selected else np.nan
    difference = np.nan if abs(published) < TOLERANCE else ours / published - 1
    published_interval = our_interval = None
    if figure.lower and figure.upper:
        published_interval = point.inputs[figure.lower], point.inputs[figure.upper]
        match figure.result:
            case Column("result", name) if model.drawn and figure.keys.keys() <= {SCENARIO}:
                scenario = model.strata.scenarios.index(figure.keys[SCENARIO]) if figure.keys else 0
                if draws and name not in model.result_names:
                    limits = np.quantile(draws.cost if name == COST else draws.totals(name), TAILS, axis=0)
                else:
                    limits = summary_of(name)[2:]
                lower, upper = limits[:, scenario]
                our_interval = (lower, upper) if is_selected else (np.nan, np.nan)
    solved = calibrated_rows(point, figure)
    return Comparison(published, ours, difference, solved, published_interval, our_interval, is_selected)


def calibrated_rows(point: Evaluation, figure: PublishedFigure) -> int:
    """Return how many rows in use are calibrated, and were solved to give a figure."""
    return len(point.inputs.calibrated.intersection(figure.calibrates, point.in_use.rows))


def our_value(point: Evaluation, part: Expression, keys: dict[str, str], draws: Appraisal | None) -> float:
    """Return a figure's expression, with people and results summed over the strata that fit the keys."""
    dimensions = point.model.strata.dimensions
    match part:
        case Call(function, (inner, Quoted(strategy))) if function == IN_STRATEGY:
            return our_value(point, inner, keys | {SCENARIO: strategy}, draws)
        case Call(function, ()) if function == PROBABILITY_BEST:
            if draws is None:
                return np.nan
            return float(draws.acceptability(draws.threshold)[dimensions[SCENARIO].index(keys[SCENARIO])])
        case Call(function, arguments) if function != LOOKUP:
            values = (np.float64(our_value(point, argument, keys, draws)) for argument in arguments)
            return float(FUNCTIONS[function](*values))
    strata = tuple(
        levels.index(keys[name]) if name in keys else slice(None) for name, levels in dimensions.items()
    )
    fitting = np.ravel(np.broadcast_to(point.value(part), point.shape)[0, *strata])
    return float(fitting.sum() if isinstance(part, Column) else fitting[0])


def calibrated_in_other_tables(model: Model) -> list[str]:
    """Return its table's name for each calibrated row outside the parameters, such as that of a curve."""
    return [
        name
        for name, table in model.source.tables.items()
        for row in table.rows
        if name not in ("parameters", "benchmarks") and row["provenance"].casefold() == "calibrated"
    ]
