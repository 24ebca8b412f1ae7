"""Decides when SciPy's quantiles replace formualizer's, so that its errors are not blamed on a workbook.

Its GAMMA.INV drifts from a shape of 1,000, and its BETA.INV from a million. Well before that the BETA.INV is
off in the eleventh digit, which can show in a correlation or a small difference.
"""

from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.uncertainty.distributions import Distribution, distribution

_QUANTILE_FUNCTIONS = {
    "beta": ["beta"],
    "gamma": ["gamma"],
    "poisson": ["gamma"],
    "dirichlet": ["beta", "gamma"],
}
_LARGEST_SHAPE = {"beta": 2e5, "gamma": 200}  # with room for a probe to raise it


def scipy_fallbacks_to_try(point: Evaluation) -> list[set[str]]:
    """Return the sets of quantile functions to replace with SciPy's, smallest first.

    The first holds those that are sure to drift. A second, if it would differ, holds all that the model uses.
    """
    needed = set()
    possible = set()
    for row in point.model.uncertain:
        fitted = distribution(row, point)
        for function in _QUANTILE_FUNCTIONS.get(fitted.kind, []):
            possible.add(function)
            if _shape(fitted, function) > _LARGEST_SHAPE[function]:
                needed.add(function)
    return [needed] if needed == possible else [needed, possible]


def _shape(fitted: Distribution, function: str) -> float:
    """Return the size on which the accuracy of a quantile function depends."""
    if function == "gamma":
        return fitted.first
    shape = fitted.first + fitted.second
    if fitted.kind == "beta" and fitted.value < 1:
        # A probe moves a share that is near 1 towards a half, where the same spread is far narrower.
        shape *= max(1, 0.5 / (1 - fitted.value))
    return shape
