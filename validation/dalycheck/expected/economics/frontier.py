"""Expected cells of the incremental analysis: the steps on Chart data, and the sorted table on Economics."""

import numpy as np

from dalycheck.expected.block import numbered, with_text
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import of_fraction
from dalycheck.reference.economics.appraisal import Appraisal, levels
from dalycheck.reference.functions import Array
from dalymodel.definition.economics import DOMINATED, EXTENDEDLY_DOMINATED, FRONTIER

_TITLES = {"estimate": "base case", "mean": "means"}


def ratio_size(state: State, ratio: Array, effect: Array) -> Array:
    """Return the size that the rounding error of a cost per effect goes with."""
    return np.nan_to_num(of_fraction(state.sizes.cost + np.abs(ratio) * state.sizes.effect, effect))


def expect(state: State, basis: str, appraisal: Appraisal) -> None:
    _steps(state, basis, appraisal)
    if appraisal.economics.effect:
        _sorted(state, basis, appraisal)
        _line(state, basis, appraisal)


def _steps(state: State, basis: str, appraisal: Appraisal) -> None:
    frontier, scenarios, sizes = appraisal.frontier, state.setup.scenarios, state.sizes
    statuses = np.array(frontier.statuses)
    ranks = np.argsort(frontier.order) + 1
    places = np.zeros(len(scenarios))
    places[frontier.members] = range(1, len(frontier.members) + 1)
    icer_size = ratio_size(state, frontier.icer, frontier.incremental_effect)[:, None]
    for name, header, values, scale in (
        ("cost", "Cost", frontier.cost, sizes.cost),
        ("effect", "Effect", frontier.effect, sizes.effect),
        ("cost level", "Level of cost", levels(frontier.cost, appraisal.cost_tie), 0),
        ("effect level", "Level of effect", levels(frontier.effect, appraisal.effect_tie), 0),
        ("rank", "Rank", ranks, 0),
        ("dominated", "Dominated", statuses == DOMINATED, 0),
        ("extended", "Extendedly dominated", statuses == EXTENDEDLY_DOMINATED, 0),
        ("member", "On the frontier", statuses == FRONTIER, 0),
        ("place", "Place on the frontier", places, 0),
        ("extra cost", "Incremental cost", np.nan_to_num(frontier.incremental_cost), sizes.cost),
        ("extra effect", "Incremental effect", np.nan_to_num(frontier.incremental_effect), sizes.effect),
        ("icer", "ICER", np.nan_to_num(frontier.icer), icer_size),
    ):
        title = f"{header}, {_TITLES[basis]}"
        state.add(f"frontier/{basis}/{name}", title, values, scenarios, scale=scale, headers=[header])

    is_undominated = statuses != DOMINATED
    is_pair = np.greater.outer(ranks, ranks) & np.outer(is_undominated, is_undominated)
    gains = np.subtract.outer(frontier.effect, frontier.effect)
    icers = np.where(is_pair, np.subtract.outer(frontier.cost, frontier.cost) / gains, np.nan)
    table, scale = with_text(icers, state.setup.wording.no_value), ratio_size(state, icers, gains)
    state.add(f"frontier/{basis}/pairs", "ICER of a pair", table, scenarios, scenarios, scale)

    best = frontier.best(appraisal.threshold)
    state.add(f"frontier/{basis}/best place", "Place of the best strategy", places[best], headers=["place"])
    state.add(f"frontier/{basis}/best", "Number of the best strategy", best + 1)


def _sorted(state: State, basis: str, appraisal: Appraisal) -> None:
    frontier, sizes, words = appraisal.frontier, state.sizes, state.setup.wording.economics
    order = frontier.order
    rows = numbered("rank", len(order))
    icer_size = ratio_size(state, frontier.icer, frontier.incremental_effect)[order, None]
    extra_cost, extra_effect = frontier.incremental_cost[order], frontier.incremental_effect[order]
    benefit = appraisal.threshold * frontier.effect - frontier.cost
    for name, header, values, scale in (
        ("names", "Strategy", [state.setup.scenarios[s] for s in order], 0),
        ("cost", "Cost", frontier.cost[order], sizes.cost),
        ("effect", appraisal.economics.effect_title, frontier.effect[order], sizes.effect),
        ("extra cost", "Incremental cost", with_text(extra_cost, ""), sizes.cost),
        ("extra effect", "Incremental effect", with_text(extra_effect, ""), sizes.effect),
        ("icer", "ICER", with_text(frontier.icer[order], ""), icer_size),
        ("status", "Status", [words[frontier.statuses[s]] for s in order], 0),
        ("net benefit", "Net benefit", benefit[order], sizes.benefit),
    ):
        key, title = f"icers/{basis}/{name}", f"{header}, {_TITLES[basis]}"
        heading = _TITLES[basis] if name == "names" else ""
        state.add(key, title, values, rows, scale=scale, headers=[header], heading=heading)


def _line(state: State, basis: str, appraisal: Appraisal) -> None:
    frontier = appraisal.frontier
    rows = numbered("corner", len(frontier.order))
    corners = np.pad(frontier.members, (0, len(frontier.order) - len(frontier.members)), mode="edge")
    for name, values, scale in (
        ("effect", frontier.effect, state.sizes.effect),
        ("cost", frontier.cost, state.sizes.cost),
    ):
        line = values[corners] - values[appraisal.comparator]
        state.add(f"frontier/{basis}/line {name}", f"The frontier's {name}", line, rows, scale=scale)
