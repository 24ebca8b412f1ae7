"""Probes that reorder the strategies, move them on and off the frontier, and make them tie.

Moving the inputs a little seldom does any of that. So these type over each strategy's cost and effect,
and compare what follows from them.
"""

from collections.abc import Callable, Iterator

import numpy as np

from dalycheck.expected import Expected, State, expected_cells
from dalycheck.expected.economics import decision_runs
from dalycheck.expected.economics.economics import expect_decision
from dalycheck.expected.runs.sheet import RunSheet
from dalycheck.probing.routine import SEED, Probe
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import Array
from dalylayout.plans.run_plan import DRAWS
from dalymodel.definition.model import Model

# Each gives the cost and the effect of strategies 0, 1, 2 ..., in units in which the threshold is 2.
_Pattern = Callable[[Array], tuple[Array, Array]]
_PATTERNS: dict[str, _Pattern] = {
    "all on the frontier": lambda n: (n * (n + 1) / 2, n),
    "extendedly dominated": lambda n: (np.sqrt(n), n),
    "of equal ICERs": lambda n: (3 * n, n),
    "that tie in cost and in effect": lambda n: (n // 2, n // 2),
    "that tie in cost": lambda n: (n // 2, n),
    "that tie in effect": lambda n: (n, n // 2),
}
_THRESHOLD = 2
_UNIT = 1e9  # in ties
_NEAR_TIE = 0.3  # each number is moved by up to this share of a tie, which must make no difference
_RANDOM_PROBES = 40


def decision_probe_count(model: Model) -> int:
    """Return how many probes `decision_probes` yields, unless it is thorough."""
    return len(_PATTERNS) if model.economics and len(model.strata.scenarios) > 1 else 0


def decision_probes(today: Probe, thorough: bool) -> Iterator[tuple[Probe, dict[str, Expected]]]:
    """Yield each probe with the cells that it compares."""
    model = today.state.model
    count = len(model.strata.scenarios)
    if not decision_probe_count(model):
        return
    if not today.state.cells:
        expected_cells(today.state)
    random = np.random.default_rng(SEED)
    patterns = list(_PATTERNS.items())

    def at_random(_: Array) -> tuple[Array, Array]:
        cost, effect = random.integers(-2, count // 2 + 2, (2, count))
        return cost, effect

    if thorough:
        patterns += [("in another order", at_random)] * _RANDOM_PROBES
    for number, (about, pattern) in enumerate(patterns):
        state = today.state.blank()
        with np.errstate(all="ignore"):
            base, means, draws = _overtyped(state, "estimate", pattern, random), None, None
            if model.drawn:
                means = _overtyped(state, "mean", pattern, random)
                draws = _with_tied_draws(state) if number == 0 else state.appraisal(DRAWS)
            expect_decision(state, base, means, draws)
        yield Probe(f"with strategies {about}", state, today.typed), state.cells


def _units(base: Appraisal) -> tuple[float, float]:
    """Return a cost and an effect that are far larger than a tie."""
    cost, effect = _UNIT * base.cost_tie, _UNIT * base.effect_tie
    if base.threshold > 0:
        effect = max(effect, cost * _THRESHOLD / base.threshold)
        cost = effect * base.threshold / _THRESHOLD
    return cost, effect if base.economics.effect else 0


def _overtyped(state: State, basis: str, pattern: _Pattern, random: np.random.Generator) -> Appraisal:
    """Give the strategies the points of a pattern, in a random order."""
    today = state.appraisal()
    count = today.cost.shape[1]
    points = np.array(pattern(random.permutation(count).astype(float)), float)
    ties = np.array([[today.cost_tie], [today.effect_tie]])
    near_ties = ties * random.uniform(0, _NEAR_TIE, points.shape)
    cost, effect = points * np.reshape(_units(today), (2, 1)) + near_ties
    for name, values in (("cost", cost), ("effect", effect)):
        state.overtyped |= {(f"frontier/{basis}/{name}", s): float(value) for s, value in enumerate(values)}
    typed = state.appraisal()
    typed.cost, typed.effect = cost[None], effect[None]
    typed.incremental_cost = typed.cost - cost[typed.comparator]
    if typed.economics.effect:
        typed.incremental_effect = typed.effect - effect[typed.comparator]
    return typed


def _with_tied_draws(state: State) -> Appraisal:
    """Make all strategies tie in the first draws: in all, in cost alone, and in net benefit alone.

    The later ones are always ahead, in the first draw by less than a tie.
    """
    draws = state.appraisal(DRAWS)
    places = np.arange(draws.cost.shape[1])
    cost_unit, effect_unit = _units(draws)
    near_tie = -draws.cost_tie * _NEAR_TIE * places / len(places)
    costs = np.array([near_tie, near_tie, -_THRESHOLD * cost_unit * places])[: len(draws.cost)]
    effects = (effect_unit * np.outer([0, 1, -1], places))[: len(draws.cost)]
    draws.incremental_cost[: len(costs)] = costs
    increments = {"cost": costs}
    if draws.economics.effect:
        draws.incremental_effect[: len(effects)] = increments["effect"] = effects
    for name, values in increments.items():
        cells = enumerate(values.flat)
        state.overtyped |= {(f"{DRAWS}/incremental {name}", index): float(value) for index, value in cells}
    decision_runs.expect_from_increments(RunSheet(state, DRAWS), draws)
    return draws
