"""Expected cells of the decision in each run, and of the curves that follow from the draws."""

from collections.abc import Sequence

import numpy as np

from dalycheck.expected.block import UNLABELLED
from dalycheck.expected.runs.runs import run_labels
from dalycheck.expected.state import State
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import Array
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS, ONE_WAY


def _add(
    state: State,
    kind: str,
    name: str,
    title: str,
    values: Array,
    scale: float,
    columns: Sequence[str] = UNLABELLED,
) -> None:
    rows, labels = run_labels(state.model, kind)
    headers = (
        [f"{title}: {column}" if column else title for column in columns]
        if columns == state.setup.scenarios
        else columns
    )
    state.add(f"{kind}/{name}", title, values, rows, columns, scale, row_labels=labels, headers=headers)


def expect(state: State, kind: str) -> None:
    runs, scenarios, sizes = state.appraisal(kind), state.setup.scenarios, state.sizes
    _add(state, kind, "cost", "Total cost", runs.cost, sizes.cost, scenarios)
    if len(scenarios) == 1:
        return
    _add(state, kind, "comparator cost", "The comparator's cost", runs.cost[:, runs.comparator], sizes.cost)
    if effect := runs.economics.effect:
        health = state.of_runs(kind, effect)[:, runs.comparator]
        _add(state, kind, "comparator effect", "The comparator's health", health, sizes.effect)
    _increments(state, kind, runs)
    if kind == ONE_WAY:
        benefit = runs.incremental_net_benefit[:, runs.rival(state.scenario)]
        _add(state, kind, "benefit", "Incremental net benefit", benefit, sizes.benefit)
    else:
        _curves(state, runs)


def _increments(state: State, kind: str, runs: Appraisal) -> None:
    scenarios, sizes = state.setup.scenarios, state.sizes
    _add(state, kind, "incremental cost", "Incremental cost", runs.incremental_cost, sizes.cost, scenarios)
    if runs.economics.effect:
        _add(
            state,
            kind,
            "incremental effect",
            "Incremental effect",
            runs.incremental_effect,
            sizes.effect,
            scenarios,
        )
    title = "Incremental net benefit"
    _add(
        state, kind, "incremental net benefit", title, runs.incremental_net_benefit, sizes.benefit, scenarios
    )


def expect_from_increments(state: State, draws: Appraisal) -> None:
    """Expect what follows from the increments in the draws, for a probe that types over some."""
    _increments(state, DRAWS, draws)
    _curves(state, draws)


def _curves(state: State, draws: Appraisal) -> None:
    scenarios, sizes, thresholds = state.setup.scenarios, state.sizes, draws.thresholds
    multiples = [f"{multiple:g}" for multiple in contents.threshold_multiples(state.model)]
    title = "Incremental cost, to break ties"
    _add(state, DRAWS, "tie-broken cost", title, draws.tie_broken_cost, sizes.cost, scenarios)
    state.add(
        "decision/mean cost",
        "Mean cost",
        draws.tie_broken_cost.mean(axis=0),
        scenarios,
        scale=sizes.cost,
        headers=["cost"],
    )
    if draws.economics.effect:
        effects = draws.incremental_effect.mean(axis=0)
        state.add(
            "decision/mean effect", "Mean effect", effects, scenarios, scale=sizes.effect, headers=["effect"]
        )

    benefits = np.array(
        [draws.benefits_at(threshold) for threshold in thresholds]
    )  # thresholds, draws, strategies
    scale = 2 * sizes.benefit  # as the thresholds go up to twice the model's
    columns = [f"{multiple} times" for multiple in multiples]
    _add(state, DRAWS, "best", "Highest net benefit", benefits.max(axis=2).T, scale, columns)

    def by_threshold(
        key: str, title: str, values: Array, scale: float = 0, columns: Sequence[str] = UNLABELLED
    ) -> None:
        headers = [title] if columns == UNLABELLED else columns
        state.add(key, title, values, multiples, columns, scale, headers=headers)

    acceptability = np.array([draws.acceptability(threshold) for threshold in thresholds])
    evpi = [draws.evpi(threshold) for threshold in thresholds]
    by_threshold("curves/threshold", "Threshold", thresholds)
    state.add_copy("curves/threshold")
    by_threshold("curves/acceptability", "Probability of being the best", acceptability, columns=scenarios)
    by_threshold("curves/informed", "Mean of each draw's highest", benefits.max(axis=2).mean(axis=1), scale)
    by_threshold("curves/uninformed", "Highest mean", benefits.mean(axis=1).max(axis=1), scale)
    by_threshold("curves/evpi", "EVPI", evpi, scale)
    if not draws.economics.effect:
        state.add("information", "EVPI", evpi, scale=scale, row_labels=["EVPI"], heading="information")
        return
    by_threshold("thresholds", "Threshold", thresholds)
    by_threshold("information", "EVPI", evpi, scale)
    title = "Probability of being the best"
    state.add(
        "acceptability", title, acceptability, multiples, scenarios, heading="probability", shares=scenarios
    )
