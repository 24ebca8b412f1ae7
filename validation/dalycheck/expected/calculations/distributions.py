"""Expected cells on Distributions."""

import numpy as np

from dalycheck.expected.block import Rows
from dalycheck.expected.state import State
from dalycheck.reference.uncertainty.distributions import (
    Distribution,
    cholesky,
    one_way_ends,
    share_of_the_way,
)
from dalylayout import contents
from dalymodel.definition.model import Uncertain

# The columns of each kind, with a word from their headers.
_ALWAYS = {"value": "value", "low": "lower", "high": "upper"}
_SD = {"sd": "standard deviation"}
_PARAMETERS = {
    "beta": _SD | {"first": "alpha", "second": "beta"},
    "gamma": _SD | {"first": "shape", "second": "scale"},
    "poisson": {"first": "shape", "second": "scale", "shift": "shift"},
    "normal": _SD,
    "sd": _SD,
    "lognormal": {"first": "mean", "second": "SD"},
    "pert": {"first": "alpha", "second": "beta"},
    "dirichlet": {"first": "alpha", "second": "others"},
    "beta by parameters": {"first": "alpha", "second": "beta", "mean": "mean"},
    "gamma by parameters": {"first": "shape", "second": "scale", "mean": "mean"},
    "lognormal by mean": _SD | {"first": "mean", "second": "SD"},
    "dirichlet by counts": {"first": "alpha", "second": "others", "mean": "mean"},
}


def expect(state: State) -> None:
    for table, rows in contents.by_distribution(state.model).items():
        _expect_table(state, table, rows)
        if rows[0].is_apart:
            _expect_one_way_ends(state, f"distribution/{table}", rows)
    if state.model.drawn:
        labels, factor = [row.stream_label for row in state.model.correlated], cholesky(state.point)
        for index, row in enumerate(state.model.correlated):
            key, so_far = f"cholesky/{row.label}", slice(index + 1)
            state.add(key, "Cholesky factor", factor[index, so_far], [labels[index]], labels[so_far], 1)


def _expect_table(state: State, table: str, rows: list[Uncertain]) -> None:
    labels = [row.label for row in rows]
    captioned = Rows(labels, state.model.captions.with_names(labels))
    distributions = [state.distributions[row] for row in rows]
    for field, header in (_ALWAYS | _PARAMETERS.get(rows[0].form or table, {})).items():
        values = [getattr(distribution, field) for distribution in distributions]
        key, title = f"distribution/{table}/{field}", f"Distribution, {field}"
        state.add(key, title, values, captioned, headers=[header])
    flags = {"impossible": _is_impossible, "outside": is_outside_bounds}
    if any(row.may_misfit for row in rows):
        flags["far"] = _is_far_from_mean
    if rows[0].may_be_exact:
        flags["exact"] = lambda distribution: distribution.is_exact
    for field, flag in flags.items():
        key, title = f"distribution/{table}/{field}", f"Distribution, {field}"
        state.add(key, title, list(map(flag, distributions)), labels, headers=[field])


def _expect_one_way_ends(state: State, key: str, rows: list[Uncertain]) -> None:
    distributions = {row: state.distributions[row] for row in rows}
    labels = [row.label for row in rows]
    values = np.array([distribution.value for distribution in distributions.values()])
    ends = np.array(list(one_way_ends(distributions).values()))
    sizes = np.abs(values)[:, None]  # that the rounding error of a difference goes with
    for index, (side, word) in enumerate((("low", "lower"), ("high", "upper"))):
        distances = np.abs([getattr(distribution, side) for distribution in distributions.values()] - values)
        for field, title, column in (
            (f"to {side}", f"Distance to {word}", distances),
            (f"one-way {side}", f"One-way, {word}", ends[:, index]),
        ):
            state.add(f"{key}/{field}", title, column, labels, scale=sizes, headers=[title])
    shares = share_of_the_way(list(distributions.values()))
    state.add(f"{key}/share", "Share of the way", shares, ["lower", "upper"], headers=["share"])


def _is_impossible(distribution: Distribution) -> float:
    return np.nan if np.isnan(distribution.value) else bool(distribution.problem)


def _is_far_from_mean(distribution: Distribution) -> float:
    if not np.isfinite(distribution.mean + distribution.value):
        return np.nan
    return not distribution.fits(distribution.mean)


def is_outside_bounds(distribution: Distribution) -> float:
    if np.isnan(distribution.low + distribution.value):
        return np.nan
    return distribution.is_outside_bounds
