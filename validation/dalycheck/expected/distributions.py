"""Expected cells on Distributions."""

import numpy as np

from dalycheck.expected.state import State
from dalycheck.reference.distributions import Distribution, cholesky
from dalymodel.definition.model import Uncertain
from dalymodel.workbook import contents

# The columns of each kind, with a word from their headers.
_ALWAYS = {"value": "value", "low": "lower", "high": "upper"}
_SD = {"sd": "standard deviation"}
_PARAMETERS = {
    "beta": _SD | {"first": "alpha", "second": "beta"},
    "gamma": _SD | {"first": "shape", "second": "scale"},
    "normal": _SD,
    "sd": _SD,
    "lognormal": {"first": "mean", "second": "SD"},
    "pert": {"first": "alpha", "second": "beta"},
    "dirichlet": {"first": "alpha", "second": "others"},
}


def expect(state: State) -> None:
    for kind, rows in contents.by_distribution(state.model).items():
        labels = [row.label for row in rows]
        distributions = [state.distributions[row] for row in rows]
        for field, header in (_ALWAYS | _PARAMETERS.get(kind, {})).items():
            values = [getattr(distribution, field) for distribution in distributions]
            state.add(
                f"distribution/{kind}/{field}", f"Distribution, {field}", values, labels, headers=[header]
            )
        impossible = [_is_impossible(distribution) for distribution in distributions]
        outside = [is_outside_bounds(state, row) for row in rows]
        for field, flags in (("impossible", impossible), ("outside", outside)):
            key, title = f"distribution/{kind}/{field}", f"Distribution, {field}"
            state.add(key, title, flags, labels, is_check=True, headers=[field])
    if state.model.drawn:
        labels = [row.label for row in state.model.correlated]
        for count, (label, weights) in enumerate(zip(labels, cholesky(state.point), strict=True), 1):
            state.add(f"cholesky/{label}", "Cholesky factor", weights[:count], [label], labels[:count], 1)


def _is_impossible(distribution: Distribution) -> float:
    return np.nan if np.isnan(distribution.value) else bool(distribution.problem)


def is_outside_bounds(state: State, row: Uncertain) -> float:
    distribution = state.distributions[row]
    if np.isnan(distribution.low + distribution.value):
        return np.nan
    return distribution.is_outside_bounds
