"""What every calculated cell of a workbook should hold, from the reference engine alone."""

import numpy as np

from dalycheck.expected import charts, checks, results, runs, workings
from dalycheck.expected.state import Expected, Setup, State, Typed
from dalymodel.layouts import Layout
from dalymodel.model import Model

__all__ = ["Expected", "Setup", "State", "Typed", "as_built", "expected_cells"]


@np.errstate(all="ignore")
def expected_cells(state: State, checks_only: bool = False) -> dict[str, Expected]:
    """By the key of each block. With invalid inputs only the checks have a meaning."""
    if not state.is_garbled:
        runs.expect_distributions(state)
        runs.expect_runs(state, checks_only)
    if not checks_only:
        workings.expect(state)
        results.expect(state)
        charts.expect(state)
    elif not state.is_garbled:
        results.expect_any_directions(state)
    checks.expect(state, checks_only)
    return {key: cells for key, cells in state.cells.items() if cells.is_check or not checks_only}


def as_built(model: Model, layout: Layout) -> dict[str, Expected]:
    """The cells of a fresh workbook."""
    return expected_cells(State(Setup(model, model.inputs, layout), model.inputs, Typed()))
