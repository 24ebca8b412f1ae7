"""Our side of a published figure."""

import numpy as np

from dalycheck.reference.functions import FUNCTIONS, Array
from dalycheck.reference.tree import Evaluation
from dalymodel.expressions import Call, Column, Expression
from dalymodel.model import Figure


@np.errstate(all="ignore")
def our_figure(point: Evaluation, figure: Figure) -> float:
    """NaN where it has no value, as for DALYs per case with no cases."""
    strata = point.model.strata.matching(figure.keys)

    def value(part: Expression) -> Array:
        if isinstance(part, Call):
            return FUNCTIONS[part.function](*map(value, part.arguments))
        fitting = point.by_stratum(point.value(part))[0, strata]
        return fitting.sum() if isinstance(part, Column) else fitting[0]

    return float(value(figure.result))
