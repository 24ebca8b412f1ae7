"""Expected cells: the quantities, and the tree by stratum."""

import numpy as np

from dalycheck.expected.state import State
from dalycheck.reference.functions import Array
from dalymodel import contents
from dalymodel.expressions import Column
from dalymodel.model import OTHER_DISCOUNT_RATES


def expect(state: State) -> None:
    model, point = state.model, state.point

    def column(key: str, title: str, values: Array, scale: float = 0.0) -> None:
        state.add(key, title, point.by_stratum(values), model.strata.labels, scale=scale)

    for series in model.series:
        xs, ys = point.value(series)
        rows = [f"point {number}" for number in range(1, len(xs) + 1)]
        state.add(f"series/{series.name}", series.name, np.column_stack([xs, ys]), rows, ["x", "y"])
        if series.form == "life":
            slopes = np.diff(ys) / np.diff(xs)
            state.add(f"series slope/{series.name}", f"Slope of {series.name}", slopes, rows[:-1])
    for name, quantity in model.quantities.items():
        if quantity.dimensions:
            column(f"value/{name}", name, point.quantities[name], state.sizes.quantities[name])
        else:
            state.add(f"value/{name}", name, point.quantities[name], scale=state.sizes.quantities[name])
    for name, node in model.nodes.items():
        column(f"people/{name}", f"People: {node.label}", point.people[name], state.sizes.people[name])
    for node in model.outcomes:
        title = f"{'YLL' if node.outcome == 'yll' else 'YLD'}: {node.label}"
        column(f"dalys/{node.name}", title, point.dalys(node), state.sizes.dalys([node.name]))
    for name, nodes in model.results.items():
        column(f"result/{name}", name, point.value(Column("result", name)), state.sizes.dalys(nodes))
    for name, own in contents.symptom_shares(model).items():
        burden = sum(point.dalys(node) * point.value(part) for node, part in own)
        column(f"symptom/{name}", f"YLD: {name}", burden, state.sizes.dalys([node.name for node, _ in own]))
    for index, rate in enumerate(OTHER_DISCOUNT_RATES if model.has_other_rates else ()):
        for name in contents.discounted_lines(model) + contents.main_totals(model):
            scale = state.sizes.dalys(model.results[name])
            column(
                f"discounted/{rate:.0%}/{name}", f"{name} at {rate:.0%}", at_rate(state, name, index), scale
            )


def at_rate(state: State, result: str, index: int) -> Array:
    nodes = [state.model.nodes[name] for name in state.model.results[result]]
    return sum((state.point.dalys(node, node.valued_at[index]) for node in nodes), np.float64(0))
