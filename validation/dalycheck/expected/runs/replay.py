"""Expected cells on Replay, and the words that stand in for runs that are out of date."""

from dataclasses import replace

import numpy as np

from dalycheck.expected.block import labelled, numbered
from dalycheck.expected.state import OUT_OF_DATE, State
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty.batches import valid_ranges
from dalycheck.reference.uncertainty.runs import OneWay, draw
from dalylayout.blocks import LIVE_TITLE
from dalylayout.plans import stored_runs
from dalylayout.plans.run_plan import DRAWS, ONE_WAY
from dalymodel.definition.checks import TOLERANCE, range_checks
from dalymodel.definition.expressions import Column


def distances(runs: Evaluation) -> Array:
    """Return how far each range of the model is left, added over the strata, as (runs, ranges)."""
    columns = []
    for check, value, low, high in valid_ranges(runs, range_checks(runs.model)):
        outside = np.abs(value - np.clip(value, low, high))
        subject = getattr(check.subject, "value", None)
        if subject is None or isinstance(subject, Column) or runs.model.varies_by(subject):
            columns.append(runs.summed(outside).sum(axis=(1, 2)))
        else:
            columns.append(runs.at(outside, [0])[:, 0])
    return np.column_stack(columns)


def distance_scale(state: State) -> float:
    return max(1.0, *state.sizes.people.values())


def fingerprint_scale(state: State) -> float:
    return float(np.abs(state.inputs.numbers) @ state.setup.weights)


def expect_run(state: State, kind: str = "", run: int = 0, uniforms: Array | None = None) -> list[float]:
    """Expect the inputs in the base case or, given a `kind`, in a run that is counted from 0.

    `uniforms` are those of the draw that Replay works out. Returns the values in use.
    """
    model, stored = state.model, state.setup.stored_runs
    rows = stored_runs.replayed_rows(model, stored)

    def by_row(key: str, title: str, values: list[float], header: str) -> list[float]:
        state.add(f"replay/{key}", title, values, state.setup.replayed_rows, headers=[header])
        return values

    in_use = base_case = by_row(
        "base case", "Base case", [state.distributions[r].value for r in rows], "base"
    )
    if ONE_WAY in stored:
        varied = np.array(divmod(run, 2)) + 1 if kind == ONE_WAY else np.array([0, 2])
        state.add("replay/varied", "What is varied", varied, ["parameter", "lower"], headers=["number"])
        if kind == ONE_WAY:
            in_use = OneWay(model, state.distributions)[run : run + 1][0].tolist()
        by_row("one-way", "In the one-way run", in_use, "one-way")
    if DRAWS in stored:
        drawn = dict(zip(model.drawn, _expect_draw(state, uniforms), strict=True))
        in_draw = [drawn.get(row, value) for row, value in zip(rows, base_case, strict=True)]
        by_row("draw", "In the draw", in_draw, "draw")
        in_use = in_draw if kind == DRAWS else in_use
    by_row("in use", "In use", in_use, "in use")
    state.add("replay/showing", "Whether a run is shown", bool(kind), labelled("single run"))
    return in_use


def _expect_draw(state: State, uniforms: Array | None) -> list[float]:
    model = state.model
    uniforms = state.uniforms[0] if uniforms is None else uniforms
    state.add("replay/uniform", "Uniform number", uniforms, list(model.streams.values()), headers=["draw"])
    steps = draw(state.point, state.distributions, uniforms[None])
    if correlated := [row.stream_label for row in model.correlated]:
        state.add("replay/normal", "Normal score", steps.normal, correlated, headers=["normal"])
        state.add(
            "replay/correlated", "Correlated uniform", steps.correlated, correlated, headers=["uniform"]
        )
    if shares := [row.label for row in model.drawn if row.group]:
        state.add("replay/gamma", "Gamma draw", steps.gamma, shares, headers=["gamma"])
    values: list[float] = steps.values[0].tolist()
    return values


def expect_state(state: State, checks_only: bool) -> None:
    """Expect Replay, with the cells that say whether the runs are up to date."""
    setup = state.setup
    now, then = setup.fingerprint(state.inputs), setup.fingerprint(setup.inputs_of_runs)
    scale = fingerprint_scale(state)
    state.add("replay/inputs", "Fingerprint", now, labelled("fingerprint"), scale=scale)
    state.is_out_of_date = abs(now - then) > TOLERANCE + stored_runs.FINGERPRINT_ROUNDING * abs(now)
    if state.typed.hides_edits:
        state.is_out_of_date, state.overtyped[OUT_OF_DATE, 0] = False, 0.0
    state.add(OUT_OF_DATE, "Whether the runs are out of date", state.is_out_of_date, labelled("out of date"))
    for kind in setup.stored_runs:
        status = setup.wording.out_of_date["runs"] if state.is_out_of_date else ""
        state.add(f"{kind}/status", "Whether the runs are out of date", status)
    if checks_only:  # no input makes the workbook show a run, so this probe types in that it does
        state.overtyped["replay/showing", 0] = 1.0
        state.add("replay/showing", "Whether a run is shown", 1, labelled("single run"))
        return
    expect_run(state)
    if DRAWS in setup.stored_runs:
        uniforms = setup.uniforms.T
        draws = numbered("draw", uniforms.shape[1]).names
        state.add("replay/uniforms", "Uniform number", uniforms, list(state.model.streams.values()), draws)
        if setup.plans[DRAWS].has_ranges:
            [outside], titles = distances(state.point), [check.title for check in range_checks(state.model)]
            state.add("replay/distances", "Distance", outside, titles, scale=distance_scale(state))
            row = labelled("outside")
            state.add("replay/outside", "Distance", outside.sum(), row, scale=distance_scale(state))


def expect_sums(state: State, checks_only: bool) -> None:
    """Expect the cells that notice a changed stored number. All stored blocks must be in place."""
    # No input changes a stored number, so a probe of the checks types in that one has. The probe that does
    # change them types in that none has, as it is to see what else follows them.
    if checks_only or state.typed.changes_runs:
        state.overtyped["replay/changed", 0] = float(checks_only)
    state.add("replay/changed", "Changed blocks of stored numbers", checks_only, labelled("changed"))
    if not checks_only:
        labels = stored_runs.summed_blocks(state.cells, state.setup.stored_runs)
        rows, blocks = list(labels.values()), [state.cells[key].values for key in labels]
        sizes = np.array([[np.abs(numbers).sum()] for numbers in blocks])
        sums = np.array([[numbers.sum(), numbers.size] for numbers in blocks])
        state.add("replay/sums", "As built", sums, rows, ["sum", "count"], sizes)
        flags = [state.typed.changes_runs] * len(rows)
        state.add("replay/other sum", "Whether a number has changed", flags, rows, headers=["changed"])


def put_words(state: State) -> None:
    """Expect words in place of whatever rests on runs that are out of date."""
    words = state.setup.wording.out_of_date
    for key, stretches in state.setup.layout.guarded.items():
        if cells := state.cells.get(key):
            values = cells.values.astype(object)
            if key in LIVE_TITLE:
                values = words["title"] + values
            for column, start, stop in stretches:
                values[start:stop, column] = state.when_out_of_date.get(key, words["cell"])
            state.cells[key] = replace(cells, values=values)
