"""Replays stored runs: the base case's own formulas must give the numbers that stand in a run's row.

The run is picked as a reader would pick it, so its inputs too come from the workbook's formulas.
"""

from collections.abc import Iterator

import numpy as np

from dalycheck.expected import Expected, State
from dalycheck.expected.calculations import scalars, workings
from dalycheck.expected.cohort import cohort
from dalycheck.expected.runs import replay, runs
from dalycheck.inspection.blocks import Blocks
from dalycheck.probing.routine import SEED, Probe
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.burden.varied import Columns, Varied
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty.distributions import TAILS
from dalycheck.reference.uncertainty.sampling import latin_hypercube
from dalylayout.plans import stored_runs
from dalylayout.plans.run_plan import DRAWS
from dalymodel.definition.strata import Indexes
from dalyxlsx.cells import Value
from dalyxlsx.references import Spot

FEWEST, _MOST = 6, 40  # of each sheet's runs
_FORMULAS = 300_000  # that the replays of one sheet may recalculate, if there are more than the fewest


def sample_size(blocks: Blocks) -> int:
    formulas = sum(block.size for block in blocks.found.values() if block.built.kind == "formulas")
    return min(max(FEWEST, _FORMULAS // formulas), _MOST)


def replays(blocks: Blocks, today: Probe, count: int) -> Iterator[tuple[Probe, dict[str, Expected]]]:
    """Yield a probe for some runs of each stored sheet. `today` must have had its cells worked out."""
    setup = today.state.setup
    for kind in setup.stored_runs:
        picked = _sample(today.state, kind, count)
        uniforms = latin_hypercube(setup.model, picked) if kind == DRAWS else [None] * len(picked)
        for run, of_run in zip(picked.tolist(), uniforms, strict=True):
            state = today.state.blank()
            with np.errstate(all="ignore"):
                in_use = replay.expect_run(state, kind, run, of_run)
                runs.expect_replayed(state, kind, run)
                if blocks.rewritten:  # so that a wrong result can be traced to its formula
                    state.cells |= _steps(state, in_use)
            about = f"that replays {setup.run_rows[kind].names[run]}"
            yield Probe(about, state, today.typed | _picking(blocks, kind, run, of_run)), state.cells


def _sample(state: State, kind: str, count: int) -> Indexes:
    """Return the runs at the limits of the main results, and others at random to make up the count."""
    main = [state.of_runs(kind, state.total)] if state.model.outcomes else []
    if state.model.economics:
        appraisal = state.appraisal(kind)
        main += [appraisal.incremental_net_benefit, appraisal.cost]
    # The scenario that Summary shows comes first.
    results = np.hstack([np.roll(result, -state.scenario, axis=1) for result in main]).T
    last = results.shape[1] - 1
    # A limit lies between two draws. In the one-way analysis the limits are the ends of the tornado.
    ranks = np.append(np.floor(TAILS * last), np.ceil(TAILS * last)) if kind == DRAWS else np.array([0, last])
    limits = [np.argsort(result)[ranks.astype(int)] for result in results if np.ptp(result) > 0]
    at_limits = list(dict.fromkeys(np.ravel(limits).tolist()))[: 2 * count // 3]
    others = np.random.default_rng(SEED).permutation(last + 1).tolist()
    return np.array(list(dict.fromkeys(at_limits + others))[:count])


def _picking(blocks: Blocks, kind: str, run: int, uniforms: Array | None) -> dict[Spot, Value]:
    """Return what to type. A draw that Replay has no room for takes the place of the first."""
    picker = blocks.found[f"{kind}/picker"].spot(0)
    if uniforms is None or run < len(blocks.found["replay/uniforms"].columns):
        return {picker: run + 1.0}
    return {picker: 1.0} | dict(zip(blocks.found["replay/uniforms"].spots(), uniforms.tolist(), strict=True))


def _steps(today: State, in_use: list[float]) -> dict[str, Expected]:
    """Return the cells of Scalars, Workings and the traces in a run."""
    state = State(today.setup, today.inputs, today.typed)
    rows = stored_runs.replayed_rows(state.model, state.setup.stored_runs)
    state.point = Evaluation(state.model, state.inputs, Varied(Columns(rows), np.array([in_use])))
    scalars.expect(state)
    workings.expect(state)
    if state.model.cohort:
        cohort.expect_steps(state, state.model.cohort)
    return state.cells
