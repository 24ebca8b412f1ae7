"""Expected cells on Scalars."""

import numpy as np

from dalycheck.expected.block import labelled, numbered
from dalycheck.expected.state import State
from dalycheck.reference.burden.curves import points_on_scale
from dalylayout import contents
from dalylayout.blocks import DROP_DOWN
from dalymodel.definition.expressions import LOOKUP


def expect(state: State) -> None:
    _series(state)
    for name, quantity in state.model.timeless.items():
        if not quantity.dimensions:
            row = labelled(state.model.captions.parameter(name).with_name)
            scale = state.sizes.quantities[name]
            state.add(f"value/{name}", name, state.point.quantities[name], row, scale=scale)


def _series(state: State) -> None:
    for series in state.model.series:
        name = series.name
        if series.form == LOOKUP:
            (xs, ys), headers = state.point.points(series), ["from", "value"]
        elif series.form == "life":
            xs, ys = state.point.points(series)
            headers = ["age", "years"]
            slopes, rows = np.diff(ys) / np.diff(xs), numbered("point", len(xs) - 1)
            state.add(f"series slope/{name}", f"Slope of {name}", slopes, rows, headers=["slope"])
        else:
            xs, ys = points_on_scale(series, state.inputs)
            headers = ["time", "share"]
        points, rows = np.column_stack([xs, ys]), numbered("point", len(xs))
        state.add(f"series/{name}", name, points, rows, ["x", "y"], headers=headers, heading=name)


def expect_drop_downs(state: State) -> None:
    for key, levels in contents.drop_downs(state.model).items():
        name = DROP_DOWN.subject(key)
        chosen = 0 if key in state.typed.no_level else contents.picked(state.inputs, key) + 1
        matches = [number if number == chosen else 0 for number in range(1, len(levels) + 1)]
        state.add(f"match/{key}", f"Drop-down for {name}", matches, levels, heading=name)
        state.add(f"index/{key}", f"Number of the chosen {name}", chosen)
