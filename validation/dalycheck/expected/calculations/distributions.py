"""Expected cells on Distributions."""

import numpy as np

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
        labels = [row.label for row in rows]
        captions = state.model.captions.with_names(labels)
        distributions = [state.distributions[row] for row in rows]
        for field, header in (_ALWAYS | _PARAMETERS.get(rows[0].form or table, {})).items():
            values = [getattr(distribution, field) for distribution in distributions]
            key, title = f"distribution/{table}/{field}", f"Distribution, {field}"
            state.add(key, title, values, labels, row_labels=captions, headers=[header])
        impossible = [_is_impossible(distribution) for distribution in distributions]
        outside = [is_outside_bounds(state, row) for row in rows]
        flagged = {"impossible": impossible, "outside": outside}
        if any(row.may_misfit for row in rows):
            flagged["far"] = [is_far_from_mean(state, row) for row in rows]
        for field, flags in flagged.items():
            key, title = f"distribution/{table}/{field}", f"Distribution, {field}"
            state.add(key, title, flags, labels, headers=[field])
        if rows[0].may_be_exact:
            exact = [distribution.is_exact for distribution in distributions]
            state.add(f"distribution/{table}/exact", "Distribution, exact", exact, labels, headers=["exact"])
        if rows[0].is_apart:
            _expect_one_way_ends(state, f"distribution/{table}", rows)
    if state.model.drawn:
        labels = [row.stream_label for row in state.model.correlated]
        for index, (row, weights) in enumerate(
            zip(state.model.correlated, cholesky(state.point), strict=True)
        ):
            key, so_far = f"cholesky/{row.label}", slice(index + 1)
            state.add(key, "Cholesky factor", weights[so_far], [labels[index]], labels[so_far], 1)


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


def is_far_from_mean(state: State, row: Uncertain) -> float:
    distribution = state.distributions[row]
    if not np.isfinite(distribution.mean + distribution.value):
        return np.nan
    return not distribution.fits(distribution.mean)


def is_outside_bounds(state: State, row: Uncertain) -> float:
    distribution = state.distributions[row]
    if np.isnan(distribution.low + distribution.value):
        return np.nan
    return distribution.is_outside_bounds
