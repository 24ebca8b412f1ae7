"""The tables of an economic evaluation, and its decision in words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dalybase.errors import InputError
from dalybase.progress import progress
from dalybook._results.formatting import exact, number
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.economics.information import value_of_information
from dalycheck.reference.functions import Array
from dalycheck.reference.results import ModelResults
from dalycheck.reference.uncertainty import statistics
from dalymodel.definition.economics import QALY, Economics
from dalymodel.definition.expressions import Input
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO

EVPI_ROW = "all"
INFORMATION_METHOD = (
    "EVPPI is by regression of net benefit on each input's draws (Strong, Oakley and Brennan 2014), with "
    "splines, after taking out the effects of the independent inputs. Its standard error is from a wild "
    "bootstrap. The values are for all the people in the model, and do not add up to the EVPI."
)
_ENOUGH_DRAWS = 1000


@dataclass(frozen=True)
class Listing:
    """A table whose cells are text or floats. NaN is an empty cell."""

    columns: list[str]
    rows: list[list[Any]]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def economics_of(model: Model, asked: str) -> Economics:
    """Return the model's economic evaluation, or raise InputError if it has none."""
    if not model.economics:
        advice = "Add a table costs.csv, with the columns node, category and cost, under format = 2."
        raise InputError(asked, f"the model has no costs. {advice}")
    return model.economics


def _draws(results: ModelResults, asked: str) -> Appraisal:
    economics_of(results.model, asked)
    if not results.model.drawn:
        has_distributions = any(row.distribution for row in results.model.uncertain)
        advice = "Add --draws 2000." if has_distributions else "Give some parameters a distribution."
        raise InputError(asked, f"this needs draws, and the model has none. {advice}")
    return results.appraisal("draws")


def _floats(*values: Array) -> list[float]:
    return [float(value) + 0.0 for value in values]  # adding 0 turns -0.0 into 0.0


def icers(results: ModelResults) -> Listing:
    """Return the incremental analysis of the base case and, if there are draws, of their means."""
    economics_of(results.model, "--table icers")
    bases = {"estimate": results.appraisal("estimate")}
    if results.model.drawn:
        bases["mean"] = results.appraisal("draws")
    rows = []
    for basis, appraisal in bases.items():
        frontier = appraisal.frontier
        numbers = frontier.cost, frontier.effect, frontier.incremental_cost, frontier.incremental_effect
        net_benefit = appraisal.threshold * frontier.effect - frontier.cost
        for s in frontier.order:
            cells = _floats(*(column[s] for column in (*numbers, frontier.icer)))
            scenario = results.model.strata.scenarios[s]
            rows.append([basis, scenario, *cells, frontier.statuses[s], *_floats(net_benefit[s])])
    increments = ["incremental_cost", "incremental_effect", "icer"]
    return Listing(["basis", SCENARIO, "cost", "effect", *increments, "status", "net_benefit"], rows)


def versus(results: ModelResults, comparator: int | None = None) -> Listing:
    """Return each strategy's cost and effect, and how they differ from the comparator's, draw by draw."""
    model = results.model
    economics = economics_of(model, "--table versus")
    estimate, draws = results.appraisal("estimate", comparator), results.appraisal("draws", comparator)
    measures = ["cost", "effect", "incremental_cost", "incremental_effect", "incremental_net_benefit"]
    summaries = {
        measure: statistics.summarise(getattr(estimate, measure)[0], getattr(draws, measure))
        for measure in measures
        if economics.effect or "effect" not in measure
    }
    if economics.has_qalys and economics.effect != QALY:  # no other table would show them
        summaries["qalys"] = statistics.summarise(estimate.totals(QALY)[0], draws.totals(QALY))
    chances = {}
    if model.drawn:
        chances = {
            "incremental_cost": (draws.incremental_cost < -draws.cost_tie).mean(axis=0),
            "incremental_effect": (draws.incremental_effect > draws.effect_tie).mean(axis=0),
            "incremental_net_benefit": draws.probability_of_gain(),
        }
    rows = []
    for s, scenario in enumerate(model.strata.scenarios):
        for measure, summary in summaries.items():
            chance = chances[measure][s] if measure in chances and s != estimate.comparator else np.nan
            rows.append([scenario, measure, *_floats(*summary[:, s], chance)])
    return Listing([SCENARIO, "measure", "value", "mean", "lower", "upper", "probability"], rows)


def acceptability(results: ModelResults, thresholds: Sequence[float] | None = None) -> Listing:
    """Return the share of the draws in which each strategy is the best, at each threshold."""
    draws = _draws(results, "--table acceptability")
    rows = [
        [float(threshold), scenario, float(probability)]
        for threshold in dict.fromkeys(draws.thresholds if thresholds is None else thresholds)
        for scenario, probability in zip(
            results.model.strata.scenarios, draws.acceptability(threshold), strict=True
        )
    ]
    return Listing(["threshold", SCENARIO, "probability"], rows)


def information(results: ModelResults) -> Listing:
    """Return the EVPI, then each drawn row's EVPPI, with their standard errors."""
    progress("Value of information")
    evpi, partial = value_of_information(
        results.model, results.values, _draws(results, "--table information")
    )
    rows = [[EVPI_ROW, *evpi], *([label, *estimate] for label, estimate in partial.items())]
    return Listing(["parameter", "value", "standard_error"], rows)


def too_few_draws(model: Model) -> str:
    """Return a warning if the value of information cannot be relied on, or else ""."""
    if model.settings.draws >= _ENOUGH_DRAWS:
        return ""
    return (
        f"{model.settings.draws:,} draws are too few for the value of information: it is rough, and its "
        f"standard errors may be too small. Use {_ENOUGH_DRAWS:,} or more, as in --draws 10000."
    )


def benefit_tornado(
    results: ModelResults, strategy: int | None = None, comparator: int | None = None
) -> tuple[int, Listing]:
    """Return a strategy, and its incremental net benefit at the bounds of each input, widest bar first."""
    model = results.model
    economics_of(model, "net benefit")
    estimate = results.appraisal("estimate", comparator)
    if len(model.strata.scenarios) == 1:
        raise InputError("net benefit", "the model has one strategy, and none to compare it with.")
    if strategy is None:
        strategy = estimate.rival(model.inputs.views["scenario"])
    ends = results.appraisal("one-way", comparator).incremental_net_benefit[:, strategy].reshape(-1, 2)
    keys = statistics.tornado_keys(ends, estimate.incremental_net_benefit[0, strategy])
    rows = [[model.bars[index].label, *_floats(*ends[index])] for index in np.argsort(-keys)]
    return strategy, Listing(["parameter", "at_lower", "at_upper"], rows)


# In words


def money(economics: Economics, amount: str) -> str:
    return f"{economics.currency} {amount}".strip()


def at_threshold(appraisal: Appraisal) -> str:
    """Return what the decision goes by, such as `at AUD 50,000 per DALY averted`."""
    economics = appraisal.economics
    if not economics.effect:
        return "by cost alone"
    if not isinstance(economics.threshold, Input):
        return "with no threshold"
    return f"at {money(economics, exact(appraisal.threshold, 12))} per {economics.effect_unit}"


def decision(results: ModelResults, rounded: Callable[[float], str] = number) -> str:
    """Return which strategy is the best and why, and how sure that is. With one strategy, return ""."""
    names = results.model.strata.scenarios
    if len(names) == 1:
        return ""
    estimate = results.appraisal("estimate")
    best = estimate.frontier.best(estimate.threshold)
    text = _verdict(estimate, best, names, rounded)
    if results.model.drawn:
        draws = results.appraisal("draws")
        shares = draws.acceptability(draws.threshold)
        text += f" {names[best]} is the best in {shares[best]:.1%} of {len(results.draws):,} draws."
        if (on_average := draws.frontier.best(draws.threshold)) != best:
            text += (
                f" But at the means of the draws the best is {names[on_average]}, which is so in "
                f"{shares[on_average]:.1%} of them."
            )
    return text


def _verdict(estimate: Appraisal, best: int, names: list[str], rounded: Callable[[float], str]) -> str:
    economics, frontier = estimate.economics, estimate.frontier
    benefits = estimate.incremental_net_benefit[0]
    if not economics.categories:
        return f"{names[best]} gives the most QALYs. The model has no costs."
    if not economics.effect:
        text = f"{names[best]} costs the least"
        if (saving := benefits[best]) > estimate.cost_tie:
            text += f": {money(economics, rounded(saving))} less than {names[estimate.comparator]}"
    elif not isinstance(economics.threshold, Input):
        text = f"There is no threshold to judge the ICERs by. {names[best]} costs the least"
    else:
        setting = at_threshold(estimate)
        text = f"{setting[0].upper()}{setting[1:]}, the best strategy is {names[best]}"
        if position := frontier.members.index(best):
            icer = money(economics, rounded(frontier.icer[best]))
            text += f", with an ICER of {icer} against {names[frontier.members[position - 1]]}"
        elif len(frontier.members) > 1:
            icer = money(economics, rounded(frontier.icer[frontier.members[1]]))
            text += f", the cheapest: the next, {names[frontier.members[1]]}, has an ICER of {icer}"
        else:
            text += ": none costs less or does more"
    is_tied = np.abs(benefits - benefits[best]) <= estimate.benefit_tie
    if tied := [name for s, name in enumerate(names) if is_tied[s] and s != best]:
        text += f". It ties with {' and '.join(tied)}"
    return f"{text}."
