"""When SciPy's quantiles stand in for formualizer's, so that its errors are not blamed on a workbook.

Its GAMMA.INV drifts from a shape of 1,000, and its BETA.INV from a million. Well before that the BETA.INV is
off in the eleventh digit, which can show in a correlation or a small difference.
"""

from dalycheck.compare import Mismatch
from dalycheck.expected.sizes import largest
from dalycheck.reference.distributions import distribution
from dalycheck.reference.tree import Evaluation

_FUNCTIONS = {"beta": ["beta"], "gamma": ["gamma"], "dirichlet": ["beta", "gamma"]}
_LARGEST_SHAPE = {"beta": 2e5, "gamma": 200}  # with room for a probe to raise it
_DRIFT = 1e-6


def attempts(point: Evaluation) -> list[set[str]]:
    """Those that are sure to be needed, and then all that the model could need, if those are more."""
    needed, possible = set(), set()
    for d in (distribution(row, point) for row in point.model.uncertain):
        # A probe moves a share that is near 1 towards a half, where the same spread is far narrower.
        size = (d.first + d.second) * (max(1, 0.5 / (1 - d.value)) if d.kind == "beta" and d.value < 1 else 1)
        for kind in _FUNCTIONS.get(d.kind, []):
            possible.add(kind)
            if (size if kind == "beta" else d.first) > _LARGEST_SHAPE[kind]:
                needed.add(kind)
    return [needed] if needed == possible else [needed, possible]


def may_be_drift(mismatch: Mismatch) -> bool:
    found, expected, cells = mismatch.found, mismatch.expected, mismatch.cells
    if not (isinstance(found, float) and isinstance(expected, float)) or cells.values.dtype == object:
        return False
    return abs(found - expected) < _DRIFT * max(largest(cells.values), largest(cells.scale))
