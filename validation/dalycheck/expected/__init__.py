"""What every calculated cell of a workbook should hold, from the reference engine alone.

There is a module for each sheet, as in the writer. They work out today's blocks, of which a workbook of an
older layout has only some.
"""

import numpy as np

from dalycheck.expected import layout_1
from dalycheck.expected.block import Expected
from dalycheck.expected.calculations import distributions, scalars, workings
from dalycheck.expected.checks import as_built, checks
from dalycheck.expected.cohort import cohort
from dalycheck.expected.economics import economics
from dalycheck.expected.figures import chart_data, uncertainty
from dalycheck.expected.figures.charts import ExpectedChart, todays_charts
from dalycheck.expected.inputs import imports
from dalycheck.expected.overview import comparison, diagram, summary
from dalycheck.expected.results import results, study
from dalycheck.expected.runs import factors, replay, runs
from dalycheck.expected.state import Setup, State, Typed
from dalylayout.layouts import Layout
from dalymodel.definition.model import Model

__all__ = ["Expected", "Setup", "State", "Typed", "expected_as_built", "expected_cells", "expected_charts"]


@np.errstate(all="ignore")
def expected_cells(state: State, checks_only: bool = False) -> dict[str, Expected]:
    """Return each block by its key. With invalid inputs, only the checks have a meaning."""
    if not state.is_garbled:
        distributions.expect(state)
        runs.expect(state, checks_only)
    if not checks_only:
        for sheet in (
            scalars,
            workings,
            cohort,
            factors,
            study,
            economics,
            comparison,
            imports,
            diagram,
            chart_data,
        ):
            sheet.expect(state)
        for sheet in (results, uncertainty) if state.model.outcomes else ():
            sheet.expect(state)
        summary.expect(state)
    elif not state.is_garbled and state.model.outcomes:
        results.expect_any_directions(state)
    if state.setup.layout.has_replay and not state.model.settings.has_data_table:
        replay.expect_sums(state, checks_only)
    as_built.expect(state)
    scalars.expect_drop_downs(state)
    checks.expect(state, checks_only)
    if state.is_out_of_date:
        replay.put_words(state)
    layout = state.setup.layout
    if layout.version == 1:
        layout_1.adapt_cells(state)
    state.cells = {key: cells for key, cells in state.cells.items() if layout.has(key)}
    return {key: cells for key, cells in state.cells.items() if cells.is_check or not checks_only}


def expected_as_built(model: Model, layout: Layout) -> dict[str, Expected]:
    """Return the blocks of a workbook that nobody has edited."""
    return expected_cells(State(Setup(model, model.inputs, layout), model.inputs, Typed()))


def expected_charts(model: Model, layout: Layout, cells: dict[str, Expected]) -> list[ExpectedChart]:
    """Return the charts of a workbook with these blocks, in their order on each sheet."""
    charts = list(todays_charts(model, cells))
    return layout_1.adapt_charts(model, charts) if layout.version == 1 else charts
