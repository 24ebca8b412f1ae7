"""The results on the burden: DALYs, rates and people, and how they compare with figures from elsewhere."""

from dataclasses import replace

import numpy as np

from dalybase.errors import InputError, counted
from dalybook._report.document import Document, Ref
from dalybook._report.exhibits import as_text, chart, estimates_table
from dalybook._report.study import Study, calibrated_inputs
from dalybook._report.wording import given, joined, percent, rounded, with_interval
from dalybook._results.breakdowns import Subjects, averted, breakdown, dalys, people, result
from dalybook._results.table import Labels, ResultTable
from dalycheck.reference.published import Comparison
from dalylayout import contents
from dalymodel.definition.model import PublishedFigure
from dalymodel.definition.settings import SCENARIO

_MOST_CHARTED_LEVELS = 60


def add(document: Document, study: Study) -> None:
    document.heading("Burden", "burden results")
    _by_line(document, study)
    if study.model.settings.rates:
        _rates(document, study)
    if study.compares:
        _averted(document, study)
    if study.model.strata.summed:
        _by_dimension(document, study)


def _table(study: Study, subjects: Subjects, *dimensions: str) -> ResultTable:
    return breakdown(study.results, subjects, dimensions, needs_intervals=False)


def _by_scenario(study: Study) -> str:
    return f" and {study.scenario_word}" if study.compares else ""


def _by_line(document: Document, study: Study) -> None:
    results, model = study.results, study.model
    components = model.settings.totals.get(study.total, model.lines)
    amounts = results.estimate[study.scenario, [results.names.index(name) for name in components]]
    largest = ""
    if len(components) > 1 and amounts.sum() > 0:
        where = f"Under {study.scenarios[study.scenario]}, the" if study.compares else "The"
        whole = f"“{study.total}”" if study.total in model.settings.totals else "the DALYs"
        share = percent(amounts.max() / amounts.sum())
        largest = f" {where} largest part of {whole} is {components[amounts.argmax()]}, with {share}."
    document.say(Ref("burden"), f" gives the burden and its components.{largest}")
    totals = [results.names.index(name) for name in contents.main_totals(model)]
    subject = f"DALYs by component{_by_scenario(study)}"
    estimates_table(document, "burden", replace(_table(study, dalys(results)), title=subject), totals)
    if study.compares and len(model.lines) > 1:
        description = f"Stacked bars of {joined(model.lines)}, for each {study.scenario_word}.{largest}"
        chart(document, study, "by-line", f"{subject}. Each bar adds up all components.", description)


def _rates(document: Document, study: Study) -> None:
    names = dict.fromkeys(["YLL", "YLD", "DALY", study.total])
    pairs = [(name, rate) for rate in study.model.settings.rates for name in names]
    labels = [f"{'DALYs' if name == 'DALY' else name} {rate}" for name, rate in pairs]
    subjects = Subjects("The burden as rates", [Labels("rate", labels)], [result(*pair) for pair in pairs])
    totals = [index for index, (name, _) in enumerate(pairs) if name == study.total]
    estimates_table(document, "rates", _table(study, subjects), totals)


def _averted(document: Document, study: Study) -> None:
    comparator = study.scenarios[study.comparator]
    header, rows = as_text(averted(study.results).without(SCENARIO, comparator))
    document.say(Ref("averted"), f" sets each {study.scenario_word} against {comparator}.")
    note = "A negative number is a greater burden than the comparator's."
    caption = f"{study.total_in_words} averted against {comparator}."
    document.table("averted", caption, header, rows, note=note)
    summary = study.results.summary()[:, :, study.total_position]
    lines = " Lines are 95% uncertainty intervals." if study.model.drawn else ""
    values = joined(f"{name}: {with_interval(summary[:, s], ' ')}" for s, name in enumerate(study.scenarios))
    caption = f"{study.total_in_words} by {study.scenario_word}.{lines}"
    chart(document, study, "by-scenario", caption, f"A bar chart. {values}.", height=7)


def _by_dimension(document: Document, study: Study) -> None:
    model, strata = study.model, study.model.strata
    document.heading(f"Burden by {joined(strata.summed)}", "subgroups")
    for dimension in strata.summed:
        _by_level(document, study, dimension)
    charted = contents.charted_dimensions(model)
    if len(strata.combinations(charted)) <= _MOST_CHARTED_LEVELS:
        measure = f"DALYs {model.settings.chart_rate}".strip()
        where = f",{study.under_scenario}" if study.compares else ""
        caption = f"{measure} by {joined([*charted, 'component'])}{where}."
        description = f"Stacked bars of {joined(model.lines)}, for each level of {joined(charted)}."
        chart(document, study, "by-dimension", caption, description)


def _by_level(document: Document, study: Study, dimension: str) -> None:
    """Add a table with a column for each scenario or, if there is only one, for each measure."""
    model, total = study.model, study.total_in_words
    if study.compares:
        subjects = Subjects(f"{total} by {dimension}{_by_scenario(study)}", [], [result(study.total)])
        estimates_table(document, "by level", _table(study, subjects, dimension))
        return
    measures = {name: result(name) for name in ("YLL", "YLD") if name != study.total}
    measures[total] = result(study.total)
    for name, rate in model.settings.rates.items():
        is_crude_here = rate.standard and model.varies_by(rate.standard) == {dimension}
        if not is_crude_here:
            measures[f"{total} {name}"] = result(study.total, name)
    labels = [Labels("measure", list(measures))]
    table = _table(study, Subjects(f"The burden by {dimension}", labels, list(measures.values())), dimension)
    _scenario, *columns = table.columns
    estimates_table(document, "by level", replace(table, columns=columns), across="measure")


def add_people(document: Document, study: Study) -> None:
    document.heading("People", "people")
    document.say(Ref("people table"), " gives the number of people at each node of the tree.")
    table = replace(_table(study, people(study.results)), title="People at each node")
    estimates_table(document, "people table", table)


def add_comparisons(document: Document, study: Study) -> None:
    if study.model.published_figures:
        _published(document, study)
    if study.model.benchmarks and study.model.outcomes:
        _benchmarks(document, study)


def _comparison(study: Study, figure: PublishedFigure) -> Comparison:
    """Return a figure beside ours, under the levels of the choices that it names."""
    try:
        return study.under(figure.choices).comparison(figure)
    except InputError:
        return study.results.comparison(figure)  # in which ours has no value


def _published(document: Document, study: Study) -> None:
    figures = study.model.published_figures
    pairs = [_comparison(study, figure) for figure in figures]
    document.heading("Comparison with published figures", "comparison")
    sentences = []
    for is_calibrated, word in ((False, "independent"), (True, "calibrated")):
        differences = [pair.difference for pair in pairs if bool(pair.calibrated_rows) == is_calibrated]
        if known := [difference for difference in differences if np.isfinite(difference)]:
            ends = dict.fromkeys(percent(end, signed=True) for end in (min(known), max(known)))
            sentences.append(
                f" The model differs from the {counted(len(known), f'{word} figure')} by {' to '.join(ends)}."
            )
    if calibrated_inputs(study.results) or any(pair.calibrated_rows for pair in pairs):
        sentences.append(
            " A figure is calibrated if an input in use was solved to match it, so its agreement is no "
            "test of the model. An independent figure was no such target, but may still depend on "
            "calibrated inputs."
        )
    document.say(Ref("published"), " sets the model's results beside published ones.", *sentences)
    rows = []
    for figure, pair in zip(figures, pairs, strict=True):
        published, ours = given(pair.published), rounded(pair.ours)
        decimals = len(published.partition(".")[2])
        if np.isfinite(pair.ours) and "e" not in published and decimals > len(ours.partition(".")[2]):
            ours = f"{pair.ours:z,.{decimals}f}".replace("-", "−")
        if pair.published_interval:
            published += f"\n({' to '.join(map(given, pair.published_interval))})"
        if pair.our_interval:
            ours = with_interval(np.array([pair.ours, np.nan, *pair.our_interval]))
        basis = "Calibrated" if pair.calibrated_rows else "Independent"
        rows.append([figure.title, published, ours, percent(pair.difference, True), basis, figure.source])
    note = "The model's figure has more decimals than usual where the published one has."
    header = ["Figure", "Published", "This model", "Difference", "Basis", "Source"]
    document.table("published", "Published figures and the model's.", header, rows, note=note)


def _benchmarks(document: Document, study: Study) -> None:
    value, burdens = study.results.point.value, []
    for other in study.model.benchmarks:
        scale = value(other.scale) if other.scale else 1
        burdens.append((other.cause, float(np.ravel(value(other.dalys) * scale)[0]), False))
    for name, ours in zip(study.scenarios, study.results.estimate[:, study.total_position], strict=True):
        burdens.append((f"This model: {name}" if study.compares else "This model", ours, True))
    burdens.sort(key=lambda burden: -burden[1])
    document.heading("Comparison with other causes")
    document.table(
        "other causes",
        f"The burden in {study.total_in_words} among other causes, each scaled as the model's inputs say.",
        ["Cause", "DALYs"],
        [[cause, rounded(burden)] for cause, burden, _ in burdens],
        totals=[index for index, (_, _, is_ours) in enumerate(burdens) if is_ours],
    )
