"""The tables of an economic evaluation."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from dalybase.errors import InputError
from dalybase.progress import progress
from dalybook._results.decision import INFORMATION_METHOD, at_threshold, economics_of
from dalybook._results.formatting import exact
from dalybook._results.table import (
    Amounts,
    Estimates,
    Labels,
    Medium,
    Probabilities,
    ResultTable,
    crossed,
    shown_if,
    stacked,
)
from dalybook._results.views import shown_scenario
from dalycheck.reference.economics.appraisal import SAME, Appraisal
from dalycheck.reference.economics.information import value_of_information
from dalycheck.reference.functions import Array
from dalycheck.reference.results import ModelResults
from dalycheck.reference.uncertainty import statistics
from dalylayout.contents import scenario_labels
from dalymodel.definition.economics import FRONTIER, QALY
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO

_ENOUGH_DRAWS = 1000


def _draws(results: ModelResults, asked: str) -> Appraisal:
    economics_of(results.model, asked)
    if not results.model.drawn:
        has_distributions = any(row.distribution for row in results.model.uncertain)
        advice = "Add --draws 2000." if has_distributions else "Give some parameters a distribution."
        raise InputError(asked, f"this needs draws, and the model has none. {advice}")
    return results.appraisal("draws")


def _floats(values: Array) -> Any:
    return (values + 0.0).tolist()  # adding 0 turns -0.0 into 0.0


def _strategies(model: Model) -> Labels:
    words = dict(zip(model.strata.scenarios, scenario_labels(model), strict=True))
    return Labels(SCENARIO, model.strata.scenarios, "strategy", words=words)


def icers(results: ModelResults) -> ResultTable:
    """Return the incremental analysis of the base case and, if there are draws, of their means."""
    economics_of(results.model, "--table icers")
    tables = [incremental_analysis(results.appraisal("estimate"), "estimate")]
    if results.model.drawn:
        tables.append(incremental_analysis(results.appraisal("draws"), "mean"))
    return stacked(tables)


def incremental_analysis(appraisal: Appraisal, basis: str = "") -> ResultTable:
    """Return the strategies by cost, each on the frontier with its increments over the previous one."""
    economics, frontier = appraisal.economics, appraisal.frontier
    effect = economics.effect_title
    media = shown_if(bool(economics.effect))  # of all but the costs
    extra_cost, extra_effect = _floats(frontier.incremental_cost), _floats(frontier.incremental_effect)
    incremental_cost = economics.with_currency("Incremental cost")
    icer_unit = economics.icer_unit if economics.currency else f"cost {economics.icer_unit}"
    statuses = {status: status.capitalize() for status in frontier.statuses} | {FRONTIER: "On the frontier"}
    net_benefit = appraisal.threshold * frontier.effect - frontier.cost
    columns = [
        Labels("basis", [basis] * len(frontier.order), media=Medium.PROGRAMS),
        _strategies(appraisal.point.model),
        Amounts("cost", _floats(frontier.cost), economics.with_currency("cost")),
        Amounts("effect", _floats(frontier.effect), effect, media=media),
        Amounts("incremental_cost", extra_cost, "extra cost", incremental_cost, media=media),
        Amounts("incremental_effect", extra_effect, "extra effect", f"Incremental {effect}", media=media),
        Amounts("icer", _floats(frontier.icer), "ICER", f"ICER ({icer_unit})", media=media),
        Labels("status", frontier.statuses, report_words=statuses, media=media),
        Amounts("net_benefit", _floats(net_benefit), "net benefit", media=media & ~Medium.REPORT),
    ]
    title = f"Cost per {economics.effect_unit}" if economics.effect else "Strategies by cost"
    return ResultTable(title, columns).take(frontier.order)


def summary_of_measure(results: ModelResults, measure: str, comparator: int | None = None) -> Array:
    """Return (statistics, strategies) for an attribute of an Appraisal, such as `incremental_cost`."""
    estimate, draws = results.appraisal("estimate", comparator), results.appraisal("draws", comparator)
    return statistics.summarise(getattr(estimate, measure)[0], getattr(draws, measure))


def summary_of_total(results: ModelResults, name: str) -> Array:
    """Return (statistics, strategies) for the QALYs, or for a category of costs."""
    estimate, draws = results.appraisal("estimate"), results.appraisal("draws")
    return statistics.summarise(estimate.totals(name)[0], draws.totals(name))


def versus(results: ModelResults, comparator: int | None = None) -> ResultTable:
    """Return each strategy's cost and effect, and how they differ from the comparator's, draw by draw."""
    model, names = results.model, results.model.strata.scenarios
    economics = economics_of(model, "--table versus")
    estimate = results.appraisal("estimate", comparator)
    words = {
        "cost": economics.with_currency("Cost"),
        "effect": economics.effect_title,
        "incremental_cost": "Incremental cost",
        "incremental_effect": "Incremental effect",
        "incremental_net_benefit": "Incremental net benefit",
    }
    summaries = {
        measure: summary_of_measure(results, measure, comparator)
        for measure in words
        if economics.effect or "effect" not in measure
    }
    if economics.has_qalys and economics.effect != QALY:  # no other table would show them
        words["qalys"], summaries["qalys"] = "QALYs", summary_of_total(results, QALY)
    chances = _chances_of_gain(results.appraisal("draws", comparator)) if model.drawn else {}
    values, probabilities = [], []
    for s in range(len(names)):
        for measure, summary in summaries.items():
            values.append(_floats(summary[:, s]))
            has_chance = measure in chances and s != estimate.comparator
            probabilities.append(float(chances[measure][s]) if has_chance else np.nan)
    columns = [
        *crossed(_strategies(model), Labels("measure", list(summaries), words=words)),
        Estimates("value", values, has_draws=bool(model.drawn)),
        Probabilities("probability", probabilities, "P(gain)", media=shown_if(bool(model.drawn))),
    ]
    title = f"Against {names[estimate.comparator]}, {at_threshold(estimate)}" if len(names) > 1 else "Totals"
    return ResultTable(title, columns, list(_standings(estimate, names)) if economics.effect else [])


def _standings(estimate: Appraisal, names: list[str]) -> Iterator[str]:
    for s, standing in enumerate(estimate.quadrants()):
        if s != estimate.comparator:
            words = "the same in cost and effect" if standing == SAME else standing
            yield f"Against {names[estimate.comparator]}, {names[s]} is {words}."


def _chances_of_gain(draws: Appraisal) -> dict[str, Array]:
    return {
        "incremental_cost": (draws.incremental_cost < -draws.cost_tie).mean(axis=0),
        "incremental_effect": (draws.incremental_effect > draws.effect_tie).mean(axis=0),
        "incremental_net_benefit": draws.probability_of_gain(),
    }


def acceptability(results: ModelResults, thresholds: Sequence[float] | None = None) -> ResultTable:
    """Return the share of the draws in which each strategy is the best, at each threshold."""
    draws, names = _draws(results, "--table acceptability"), scenario_labels(results.model)
    if thresholds is None:
        thresholds = list(dict.fromkeys(draws.thresholds.tolist()))
    words = {threshold: exact(threshold, 12) for threshold in thresholds}
    probabilities, best, evpi = [], [], []
    for threshold in thresholds:
        probabilities += draws.acceptability(threshold).tolist()
        best += [names[draws.frontier.best(threshold)]] * len(names)
        evpi += [draws.evpi(threshold)] * len(names)
    columns = [
        *crossed(
            Labels("threshold", thresholds, draws.economics.with_currency("threshold"), words=words),
            _strategies(results.model),
        ),
        Labels("best", best, "best on average", media=Medium.PEOPLE),
        Probabilities("probability", probabilities),
        Amounts("evpi", evpi, "EVPI", media=Medium.PEOPLE),
    ]
    title = f"Probability that each strategy is the best, from {len(results.draws):,} draws"
    return ResultTable(title, columns)


def information(results: ModelResults) -> ResultTable:
    """Return the EVPI, then each drawn row's EVPPI, with their standard errors."""
    progress("Value of information")
    model, draws = results.model, _draws(results, "--table information")
    evpi, partial = value_of_information(model, results.values, draws)
    values, errors = zip(evpi, *partial.values(), strict=True)
    labels = [model.captions.parameter(name).label for name in partial]
    columns = [
        Labels("parameter", ["all", *partial], media=Medium.PROGRAMS),
        Labels("input", ["All inputs (EVPI)", *labels], media=Medium.PEOPLE),
        Amounts("value", values, draws.economics.with_currency("value")),
        Amounts("standard_error", errors, "standard error", media=~Medium.CSV),
    ]
    title = f"Value of perfect information, {at_threshold(draws)}, from {len(results.draws):,} draws"
    return ResultTable(title, columns, [INFORMATION_METHOD], _too_few_draws(model))


def _too_few_draws(model: Model) -> str:
    if model.settings.draws >= _ENOUGH_DRAWS:
        return ""
    return (
        f"{model.settings.draws:,} draws are too few for the value of information: it is rough, and its "
        f"standard errors may be too small. Use {_ENOUGH_DRAWS:,} or more, as in --draws 10000."
    )


def most_valuable_first(information: ResultTable) -> ResultTable:
    """Return the table of `information` in the order that people read, with the EVPI still first."""
    values = information["value"].values
    return information.take([0, *sorted(range(1, len(values)), key=lambda row: -values[row])])


# By their names in `run --table`.
ECONOMIC_TABLES: dict[str, Callable[[ModelResults], ResultTable]] = {
    "icers": icers,
    "versus": versus,
    "acceptability": acceptability,
    "information": information,
}


def benefit_tornado(
    results: ModelResults, strategy: int | None = None, comparator: int | None = None
) -> ResultTable:
    """Return a strategy's incremental net benefit at the bounds of each input, widest bar first."""
    model, names = results.model, results.model.strata.scenarios
    economics_of(model, "net benefit")
    estimate = results.appraisal("estimate", comparator)
    if len(names) == 1:
        raise InputError("net benefit", "the model has one strategy, and none to compare it with.")
    if strategy is None:
        strategy = estimate.rival(shown_scenario(model))
    ends = results.appraisal("one-way", comparator).incremental_net_benefit[:, strategy].reshape(-1, 2)
    keys = statistics.tornado_keys(ends, estimate.incremental_net_benefit[0, strategy])
    columns = [
        Labels("parameter", [bar.label for bar in model.bars]),
        Amounts("at_lower", _floats(ends[:, 0])),
        Amounts("at_upper", _floats(ends[:, 1])),
    ]
    title = f"One-way analysis: {names[strategy]} against {names[estimate.comparator]}"
    return ResultTable(title, columns).take(np.argsort(-keys).tolist())
