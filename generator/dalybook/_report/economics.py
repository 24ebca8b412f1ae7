"""The results of an economic evaluation. An ICER is given only on the frontier, and has no interval."""

import numpy as np

from dalybook._report.document import Document, Ref
from dalybook._report.exhibits import chart, estimates_table
from dalybook._report.study import Study
from dalybook._report.wording import capitalised, in_a_sentence, joined, percent, rounded, with_interval
from dalybook._results import decision
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import Array
from dalycheck.reference.results import ModelResults
from dalycheck.reference.uncertainty.statistics import summarise
from dalymodel.definition.economics import FRONTIER, QALY, cost_of

_MOST_EVPPI_ROWS = 20


def add(document: Document, study: Study) -> None:
    subject = "Costs" if study.has_costs else "QALYs"
    document.heading("Cost-effectiveness" if study.has_icers else subject, "economic results")
    document.say(in_words(study))
    _totals(document, study)
    if study.has_icers:
        _incremental_analysis(document, study)
    if study.compares:
        _against_comparator(document, study)
    if study.has_icers:
        _plane_and_acceptability(document, study)
    if study.has_net_benefit and study.model.drawn:
        _value_of_information(document, study)


def in_words(study: Study) -> str:
    """Return the decision or, with one strategy, its cost and its QALYs."""
    results = study.results
    if study.compares:
        return decision.decision(results, rounded)
    economics, sentences = results.appraisal("estimate").economics, []
    if study.has_costs:
        cost = in_a_sentence(summary_of(results, "cost")[:, 0])
        sentences.append(f"The total cost is {decision.money(economics, cost)}.")
    if economics.has_qalys:
        sentences.append(f"The QALYs come to {in_a_sentence(_summary_of_total(results, QALY)[:, 0])}.")
    return " ".join(sentences)


def summary_of(results: ModelResults, measure: str) -> Array:
    """Return (statistics, strategies) for an attribute of an Appraisal, such as `incremental_cost`."""
    estimate, draws = results.appraisal("estimate"), results.appraisal("draws")
    summary = summarise(getattr(estimate, measure)[0], getattr(draws, measure))
    tie = {"cost": estimate.cost_tie, "effect": estimate.effect_tie, "benefit": estimate.benefit_tie}
    return np.where(np.abs(summary) <= tie[measure.rpartition("_")[2]], 0.0, summary)


def _summary_of_total(results: ModelResults, name: str) -> Array:
    return summarise(results.appraisal("estimate").totals(name)[0], results.appraisal("draws").totals(name))


def icer_or_status(appraisal: Appraisal, strategy: int) -> str:
    frontier = appraisal.frontier
    if strategy == frontier.members[0]:
        return "Least costly"
    if frontier.statuses[strategy] == FRONTIER:
        return rounded(frontier.icer[strategy])
    return capitalised(frontier.statuses[strategy])


def _totals(document: Document, study: Study) -> None:
    results, economics = study.results, study.results.appraisal("estimate").economics
    counted = results.point.counted_categories
    rows = [(name, _summary_of_total(results, cost_of(name))) for name in counted]
    subjects, totals = [], []
    if study.has_costs:
        subjects.append(economics.with_currency("costs by category"))
        totals.append(len(rows))
        rows.append(("Total cost", summary_of(results, "cost")))
    for name in economics.categories:
        if name not in counted:
            rows.append((f"{name} (outside this perspective)", _summary_of_total(results, cost_of(name))))
    if economics.has_qalys:
        subjects.append("QALYs")
        totals.append(len(rows))
        rows.append(("QALYs", _summary_of_total(results, QALY)))
    labels, summaries = zip(*rows, strict=True)
    header, summary = ["Result", *study.scenarios], np.stack(summaries, axis=-1)
    estimates_table(document, "costs table", capitalised(joined(subjects)), header, labels, summary, totals)
    if study.compares and len(counted) > 1:
        description = f"Stacked bars of the costs of {joined(counted)}, for {joined(study.scenarios)}."
        height = min(max(3 + 0.7 * len(study.scenarios), 2 + 0.5 * len(counted)), 20)
        chart(document, study, "costs", "Costs by category and strategy.", description, height)


def _incremental_analysis(document: Document, study: Study) -> None:
    bases = {"in the base case": study.results.appraisal("estimate")}
    if study.model.drawn:
        bases["at the means of the draws"] = study.results.appraisal("draws")
    for basis, appraisal in bases.items():
        economics, frontier = appraisal.economics, appraisal.frontier
        rows = []
        for s in frontier.order:
            steps = frontier.incremental_cost[s], frontier.incremental_effect[s], frontier.icer[s]
            rows.append(
                [
                    study.scenarios[s],
                    rounded(frontier.cost[s]),
                    rounded(frontier.effect[s]),
                    *("" if np.isnan(step) else rounded(step) for step in steps),
                    "On the frontier" if s in frontier.members else capitalised(frontier.statuses[s]),
                ]
            )
        header = [
            "Strategy",
            economics.with_currency("Cost"),
            economics.effect_title,
            economics.with_currency("Incremental cost"),
            f"Incremental {economics.effect_title}",
            f"ICER ({economics.icer_unit})" if economics.currency else f"ICER (cost {economics.icer_unit})",
            "Status",
        ]
        note = "Increments are over the previous strategy on the frontier."
        if economics.effect != QALY:
            note += f" DALYs are averted against {study.scenarios[study.comparator]}."
        best = []
        if study.has_net_benefit:
            best = [frontier.order.index(frontier.best(appraisal.threshold))]
            note += f" The best {decision.at_threshold(appraisal)} is in bold."
        document.table("icers", f"Incremental analysis {basis}.", header, rows, note=note, totals=best)


def _against_comparator(document: Document, study: Study) -> None:
    results, economics = study.results, study.results.appraisal("estimate").economics
    columns = {}
    if study.has_costs:
        columns[economics.with_currency("Incremental cost")] = summary_of(results, "incremental_cost")
    if economics.effect:
        columns[economics.gain_title] = summary_of(results, "incremental_effect")
    if study.has_icers and study.has_net_benefit:
        columns[economics.with_currency(economics.benefit_title)] = summary_of(
            results, "incremental_net_benefit"
        )
    rows = [
        [name, *("" if s == study.comparator else with_interval(column[:, s]) for column in columns.values())]
        for s, name in enumerate(study.scenarios)
    ]
    header, comparator = ["Strategy", *columns], study.scenarios[study.comparator]
    if study.model.drawn and study.has_net_benefit:
        draws = results.appraisal("draws")
        header.append("Draws in which it is the best")
        for row, share in zip(rows, draws.acceptability(draws.threshold), strict=True):
            row.append(percent(share))
    else:
        del rows[study.comparator]
    intervals = ", with 95% uncertainty intervals" if study.model.drawn else ""
    document.table("versus", f"Each strategy against {comparator}{intervals}.", header, rows)


def _plane_and_acceptability(document: Document, study: Study) -> None:
    estimate, names = study.results.appraisal("estimate"), study.scenarios
    caption = f"The cost-effectiveness plane, against {names[study.comparator]}. Markers are the base case."
    if study.model.drawn:
        caption += " Dots are draws of the PSA, at most 1,000 for each strategy."
    on_frontier = joined(names[s] for s in estimate.frontier.members)
    description = f"A scatter plot of incremental cost against health gained. On the frontier: {on_frontier}."
    chart(document, study, "plane", caption, description, height=9.5)
    if study.model.drawn:
        caption = (
            "Cost-effectiveness acceptability curves: the share of the draws in which each strategy has the "
            "highest net benefit, by the threshold."
        )
        description = f"A line chart with a curve for each of {joined(names)}."
        chart(document, study, "acceptability", caption, description)


def _value_of_information(document: Document, study: Study) -> None:
    model, draws = study.model, study.results.appraisal("draws")
    (_, evpi, evpi_error), *partial = decision.information(study.results).rows
    document.heading("Value of information", "information")
    amount = decision.money(draws.economics, rounded(evpi))
    opening = (
        f"{capitalised(decision.at_threshold(draws))}, the EVPI for all the people in the model is {amount}"
    )
    valuable = sorted((row for row in partial if row[1] > 0), key=lambda row: -row[1])[:_MOST_EVPPI_ROWS]
    if evpi == 0:
        document.say(f"{opening}: the same strategy is the best in every draw.")
    elif not valuable:
        document.say(
            f"{opening} (standard error {rounded(evpi_error, evpi)}). The EVPPI of every input is estimated "
            "at 0: the draws show none that would change the decision by itself."
        )
    else:
        document.say(f"{opening}. ", Ref("evppi"), " gives the value of knowing each input alone.")
        rows = [["All inputs (EVPI)", rounded(evpi), rounded(evpi_error, evpi)]]
        for name, value, error in valuable:
            label = model.captions.parameter(name).label
            rows.append([label, rounded(value), rounded(error, max(value, error))])
        note = ""
        if len(valuable) < len(partial):
            amount = "no higher" if len(valuable) == _MOST_EVPPI_ROWS else "0"
            note = f"The estimate for each input that is not listed is {amount}."
        header = ["Input", draws.economics.with_currency("Value"), "Standard error"]
        document.table("evppi", "The EVPI, and each input's EVPPI.", header, rows, note=note, totals=[0])
    if too_few := decision.too_few_draws(model):
        document.say(too_few, style="alert")
    if study.has_icers:
        description = f"A line chart of the EVPI against the threshold. At the model's it is {rounded(evpi)}."
        chart(document, study, "evpi", "The EVPI, by the threshold.", description, height=6.5)
