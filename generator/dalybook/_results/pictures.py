"""The main charts as pictures, from the reference engine's results."""

import io
import textwrap
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from dalybase.disk import write_files
from dalybook._results import economic_pictures, trace_pictures
from dalybook._results.painting import MOST_BARS, STYLE, Painter, tornado_bars
from dalybook._results.views import shown_result, shown_scenario, shown_total
from dalybook._writer.theme import INK, SERIES
from dalycheck.reference.functions import ratio
from dalycheck.reference.results import ModelResults
from dalylayout import contents
from dalylayout.wording import WORDING
from dalymodel.definition.checks import SLACK
from dalymodel.definition.model import Model


def save_charts(results: ModelResults, folder: Path, format: str) -> list[Path]:
    files = {}
    with matplotlib.rc_context(STYLE):
        for name, draw in charts(results.model).items():
            figure, buffer = Figure((8, 4.5), layout="constrained"), io.BytesIO()
            draw(axes := figure.subplots(), results)
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), ScalarFormatter):
                    axis.set_major_formatter("{x:z,.10g}")
            figure.savefig(
                buffer, format=format, dpi=200, metadata={"Date": None} if format == "svg" else None
            )
            files[folder / f"{name}.{format}"] = buffer.getvalue()
    write_files(files)
    return list(files)


def charts(model: Model) -> dict[str, Painter]:
    """Return the charts that a model can have, by the name of their file."""
    return _charts_of_dalys(model) | economic_pictures.charts(model) | trace_pictures.charts(model)


def _charts_of_dalys(model: Model) -> dict[str, Painter]:
    if not model.outcomes:
        return {}
    charts: dict[str, Painter] = {"by-line": _by_line, "by-scenario": _by_scenario}
    if contents.charted_dimensions(model):
        charts["by-dimension"] = _by_dimension
    if model.uncertain:
        charts["tornado"] = _tornado
    if model.drawn:
        charts["histogram"] = _histogram
    return charts


def _subject(model: Model) -> str:
    """Return the total and the scenario that the model shows, in words."""
    return ", ".join(filter(None, (shown_total(model), model.strata.scenarios[shown_scenario(model)])))


def _categories(axes: Axes, labels: list[str]) -> None:
    if sum(map(len, labels)) > 60:  # too long to stand side by side
        axes.set_xticks(range(len(labels)), labels, rotation=40, ha="right")
    else:
        axes.set_xticks(range(len(labels)), labels)


def _stacked(axes: Axes, labels: list[str], lines: list[str], values: np.ndarray) -> None:
    bottoms = np.cumsum(values, axis=1) - values
    bars = [
        axes.bar(range(len(labels)), values[:, i], bottom=bottoms[:, i], width=0.65)
        for i in range(len(lines))
    ]
    axes.set_ylim(top=1.05 * axes.get_ylim()[1])  # an empty top line would leave no margin
    axes.legend(bars[::-1], lines[::-1], loc="center left", bbox_to_anchor=(1, 0.5))
    _categories(axes, labels)


def _by_line(axes: Axes, results: ModelResults) -> None:
    model = results.model
    _stacked(axes, contents.scenario_labels(model), model.lines, results.estimate)
    axes.set(title="DALYs by line and scenario", ylabel="DALYs")


def _by_scenario(axes: Axes, results: ModelResults) -> None:
    total, labels = shown_result(results.model)[1], contents.scenario_labels(results.model)
    estimate, _, lower, upper = results.summary()[:, :, total]
    axes.bar(range(len(labels)), estimate, width=0.65, color=SERIES[1])
    axes.vlines(range(len(labels)), lower, upper, color=INK)
    _categories(axes, labels)
    interval = ", with the 95% interval" if results.model.drawn else ""
    axes.set(title=f"By scenario: {results.names[total]}", ylabel=f"DALYs{interval}")


def _by_dimension(axes: Axes, results: ModelResults) -> None:
    model, point, scenario = results.model, results.point, shown_scenario(results.model)
    dimensions, rate = contents.charted_dimensions(model), model.settings.rates.get(model.settings.chart_rate)
    values = np.array([point.summed(point.result(line), dimensions)[0, scenario] for line in model.lines])
    if rate:
        values = rate.per * ratio(values, point.summed(point.people[rate.node], dimensions)[0, scenario])
    _stacked(axes, model.strata.combinations(dimensions), model.lines, values.T)
    fixed_part, _ = contents.live_titles(model, WORDING)["by"]
    title = ": ".join(filter(None, (fixed_part, model.strata.scenarios[scenario])))
    axes.set(title=title, ylabel=f"DALYs {model.settings.chart_rate}")


def _tornado(axes: Axes, results: ModelResults) -> None:
    scenario, total = shown_result(results.model)
    bars = results.moving_bars(scenario, total)[:MOST_BARS][::-1]
    labels = [textwrap.fill(results.model.captions.parameter(bar.label).label, 55) for bar, _, _ in bars]
    ends = np.reshape([totals for _, *totals in bars], (-1, 2))
    tornado_bars(axes, range(len(bars)), ends, results.estimate[scenario, total])
    axes.set_yticks(range(len(bars)), labels, fontsize="small")
    if bars:
        axes.legend(loc="lower right")
    else:
        axes.text(
            0.5,
            0.5,
            "No parameter moves this total.",
            ha="center",
            transform=axes.transAxes,
            backgroundcolor="white",
        )
    axes.set(title=f"One-way analysis: {_subject(results.model)}", xlabel="DALYs")


def _histogram(axes: Axes, results: ModelResults) -> None:
    scenario, total = shown_result(results.model)
    draws = results.draws[:, scenario, total]
    margin = SLACK * (1 + abs(draws.mean()))  # the draws may all be equal
    axes.hist(draws, contents.BINS, range=(draws.min() - margin, draws.max() + margin), edgecolor="white")
    axes.set(title=f"Draws: {_subject(results.model)}", xlabel="DALYs", ylabel="Draws")
