"""Costs, the decision and its sensitivity, as tables for the terminal."""

import math
from collections.abc import Iterable

from dalybook._cli.printing import print_table, say, typical_size
from dalybook._cli.progress import showing_progress
from dalybook._results import decision
from dalybook._results.breakdowns import ResultTable
from dalybook._results.decision import Listing
from dalybook._results.formatting import exact, number
from dalybook._results.varying import TwoWay
from dalycheck.reference.economics.appraisal import SAME
from dalycheck.reference.results import ModelResults
from dalylayout.contents import scenario_labels
from dalymodel.definition.economics import QALY
from dalymodel.definition.model import Model


def _numbers(values: Iterable[float]) -> list[str]:
    """Format a column of numbers with the same decimals."""
    column = list(values)
    typical = typical_size(value for value in column if not math.isnan(value))
    return [number(value, typical) for value in column]


def _percent(share: float) -> str:
    return "" if math.isnan(share) else f"{share:.1%}"


def _with_intervals(title: str, model: Model) -> str:
    return f"{title}, with 95% intervals from {model.settings.draws:,} draws" if model.drawn else title


def print_costs(model: Model, table: ResultTable) -> None:
    assert model.economics
    first_label = 0 if model.strata.scenarios[0] else 1  # a model with no scenarios needs no such column
    statistics = table.statistics if model.drawn else table.statistics[:1]
    typical = typical_size(numbers[0] for _, numbers in table.rows)
    body = [
        [*labels[first_label:], *(number(value, typical) for value in numbers[: len(statistics)])]
        for labels, numbers in table.rows
    ]
    headers = table.label_columns[first_label:]
    title = _with_intervals(model.economics.with_currency("Costs"), model)
    print_table(title, [*headers, *statistics], body, text_columns=len(headers))


def print_icers(results: ModelResults, with_means: bool = True) -> None:
    """Print the incremental analysis, and the decision in a sentence."""
    model, records = results.model, decision.icers(results).records()
    economics = model.economics
    assert economics
    headers = {"cost": economics.with_currency("cost")}
    if economics.effect:
        headers |= {
            "effect": economics.effect_title,
            "incremental_cost": "extra cost",
            "incremental_effect": "extra effect",
            "icer": "ICER",
            "net_benefit": "net benefit",
        }
    titles = {"estimate": "in the base case"}
    if model.drawn and with_means:
        titles["mean"] = f"at the means of {model.settings.draws:,} draws"
    for basis, title in titles.items():
        rows = [record for record in records if record["basis"] == basis]
        labels = {"strategy": [row["scenario"] or "All" for row in rows]}
        if economics.effect:
            labels["status"] = [row["status"] for row in rows]
        columns = [_numbers(row[column] for row in rows) for column in headers]
        subject = f"Cost per {economics.effect_unit}" if economics.effect else "Strategies by cost"
        body = zip(*labels.values(), *columns, strict=True)
        print_table(f"{subject}, {title}", [*labels, *headers.values()], body, text_columns=len(labels))
    if sentence := decision.decision(results):
        say(sentence)


def print_versus(results: ModelResults) -> None:
    model, records = results.model, decision.versus(results).records()
    estimate, names = results.appraisal("estimate"), scenario_labels(model)
    economics, comparator = estimate.economics, model.strata.scenarios[estimate.comparator]
    titles = {
        "cost": economics.with_currency("Cost"),
        "effect": economics.effect_title,
        "qalys": "QALYs",
        "incremental_cost": "Incremental cost",
        "incremental_effect": "Incremental effect",
        "incremental_net_benefit": "Incremental net benefit",
    }
    statistics = ["value", "mean", "lower", "upper"] if model.drawn else ["value"]
    body = []
    for measure, title in titles.items():
        rows = [row for row in records if row["measure"] == measure]
        if measure.startswith("incremental"):
            rows = [row for row in rows if row["scenario"] != comparator]
        typical = typical_size(row[statistic] for row in rows for statistic in statistics)
        for row in rows:
            cells = [title if row is rows[0] else "", row["scenario"] or names[0]]
            cells += [number(row[statistic], typical) for statistic in statistics]
            body.append([*cells, _percent(row["probability"])] if model.drawn else cells)
    headers = ["measure", "strategy", *statistics, *(["P(gain)"] if model.drawn else [])]
    title = f"Against {comparator}, {decision.at_threshold(estimate)}" if len(names) > 1 else "Totals"
    print_table(_with_intervals(title, model), headers, body, text_columns=2)
    if economics.effect:
        for strategy, standing in enumerate(estimate.quadrants()):
            if strategy != estimate.comparator:
                words = "the same in cost and effect" if standing == SAME else standing
                say(f"Against {comparator}, {names[strategy]} is {words}.")


def print_acceptability(results: ModelResults) -> None:
    by_threshold: dict[float, list[str]] = {}
    for threshold, _, probability in decision.acceptability(results).rows:
        by_threshold.setdefault(threshold, []).append(_percent(probability))
    draws, names = results.appraisal("draws"), scenario_labels(results.model)
    evpi = _numbers(map(draws.evpi, by_threshold))
    body = [
        [exact(threshold, 12), names[draws.frontier.best(threshold)], *shares, value]
        for (threshold, shares), value in zip(by_threshold.items(), evpi, strict=True)
    ]
    headers = [draws.economics.with_currency("threshold"), "best on average", *names, "EVPI"]
    title = f"Probability that each strategy is the best, from {len(results.draws):,} draws"
    print_table(title, headers, body, text_columns=2)


def print_information(results: ModelResults) -> None:
    with showing_progress():
        evpi, *partial = decision.information(results).rows
    captions = results.model.captions
    labelled = [(captions.parameter(name).label, value, error) for name, value, error in partial]
    rows = [("All inputs (EVPI)", evpi[1], evpi[2]), *sorted(labelled, key=lambda row: -row[1])]
    body = [[label, number(value, evpi[1]), number(error, evpi[1])] for label, value, error in rows]
    draws = results.appraisal("draws")
    title = f"Value of perfect information, {decision.at_threshold(draws)}, from {len(results.draws):,} draws"
    print_table(title, ["input", draws.economics.with_currency("value"), "standard error"], body)
    say(decision.INFORMATION_METHOD)


def print_two_way(results: ModelResults, table: TwoWay) -> None:
    """Print a grid of the best strategy, then a grid of each strategy's result."""
    model, records = results.model, table.listing.records()
    scenarios = model.strata.scenarios
    setting = ""
    if not model.economics:
        measures = {"dalys": f"DALYs ({model.headlines[model.inputs.views['total']]})"}
    elif len(scenarios) == 1:
        measures = {"cost": model.economics.with_currency("Cost")}
        if model.economics.effect == QALY:
            measures["effect"] = model.economics.effect_title
    else:
        comparator = scenarios[model.inputs.views["comparator"]]
        title = f"{model.economics.with_currency('Incremental net benefit')} against {comparator}"
        measures = {"incremental_net_benefit": title}
        scenarios = [scenario for scenario in scenarios if scenario != comparator]
        setting = (
            "" if table.varies_threshold else f", {decision.at_threshold(results.appraisal('estimate'))}"
        )
    if len(model.strata.scenarios) > 1:
        best = [record["best"] for record in records if record["scenario"] == scenarios[0]]
        _print_grid(f"The best strategy{setting}" if model.economics else "The fewest DALYs", table, best)
    for measure, title in measures.items():
        for scenario in scenarios:
            cells = _numbers(record[measure] for record in records if record["scenario"] == scenario)
            _print_grid(f"{title}: {scenario}" if scenario else title, table, cells)


def _print_grid(title: str, table: TwoWay, cells: list[str]) -> None:
    down, across = table.values
    remaining = iter(cells)
    body = [[exact(value), *(next(remaining) or "invalid" for _ in across)] for value in down]
    print_table(title, [" \\ ".join(table.labels), *map(exact, across)], body)


def listing_for_csv(results: ModelResults, name: str) -> Listing:
    if name == "information":  # its CSV has no standard errors
        listing = decision.information(results)
        return Listing(listing.columns[:2], [row[:2] for row in listing.rows])
    if name == "acceptability":
        return decision.acceptability(results)
    return decision.icers(results) if name == "icers" else decision.versus(results)
