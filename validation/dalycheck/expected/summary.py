"""Expected cells in the tables on Summary."""

import numpy as np

from dalycheck.expected.state import State
from dalycheck.reference.functions import Array
from dalymodel.workbook import contents


def expect(state: State) -> None:
    totals = contents.main_totals(state.model)
    table = np.column_stack([state.estimate(total) for total in totals])
    state.add("summary/totals", "DALYs", table, state.setup.scenarios, totals, state.scale, heading="results")
    _with_interval(state, "summary/picked", "The chosen total", state.summary(state.total))
    if "comparator" in state.model.views:
        _with_interval(state, "summary/averted", "DALYs averted", state.averted.summary, heading="averted")


def _with_interval(state: State, key: str, title: str, summary: Array, heading: str = "") -> None:
    estimate, _, lower, upper = summary
    columns = {"estimate": estimate}
    if state.model.drawn:
        columns |= {"lower": lower, "upper": upper}
    table = np.column_stack(list(columns.values()))
    state.add(key, title, table, state.setup.scenarios, list(columns), state.scale, heading=heading)
