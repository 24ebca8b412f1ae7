"""Expected cells on Scalars."""

import numpy as np

from dalycheck.expected.block import numbered
from dalycheck.expected.state import State
from dalycheck.reference.burden.curves import points_on_scale
from dalylayout import contents
from dalylayout.blocks import DROP_DOWN


def expect(state: State) -> None:
    _series(state)
    for name, quantity in state.model.quantities.items():
        if not quantity.dimensions:
            scale, labels = state.sizes.quantities[name], state.model.captions.with_names([name])
            state.add(f"value/{name}", name, state.point.quantities[name], scale=scale, row_labels=labels)


def _series(state: State) -> None:
    for series in state.model.series:
        name = series.name
        rows, numbers = numbered("point", len(series.xs))
        if series.form == "life":
            xs, ys = state.point.value(series)
            headers = ["age", "years"]
            slopes = np.diff(ys) / np.diff(xs)
            state.add(
                f"series slope/{name}",
                f"Slope of {name}",
                slopes,
                rows[:-1],
                row_labels=numbers[:-1],
                headers=["slope"],
            )
        else:
            xs, ys = points_on_scale(series, state.point.value)
            headers = ["time", "share"]
        points = np.column_stack([xs, ys])
        state.add(
            f"series/{name}",
            name,
            points,
            rows,
            ["x", "y"],
            row_labels=numbers,
            headers=headers,
            heading=name,
        )


def expect_drop_downs(state: State) -> None:
    for key, levels in contents.drop_downs(state.model).items():
        name = DROP_DOWN.subject(key)
        chosen = 0 if key in state.typed.no_level else contents.picked(state.inputs, key) + 1
        matches = [number if number == chosen else 0 for number in range(1, len(levels) + 1)]
        state.add(f"match/{key}", f"Drop-down for {name}", matches, levels, heading=name)
        state.add(f"index/{key}", f"Number of the chosen {name}", chosen)
