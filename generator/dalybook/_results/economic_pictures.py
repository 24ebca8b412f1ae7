"""The charts of an economic evaluation: costs, the plane, acceptability, the EVPI and a tornado."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dalybook._results import decision
from dalybook._results.economic_tables import benefit_tornado
from dalybook._results.painting import DASHES, MARKERS, MOST_BARS, Painter, legend_beside, tornado_bars
from dalybook._results.views import shown_scenario
from dalybook._writer.theme import INK, QUIET, RULE, colour
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.results import ModelResults
from dalylayout.contents import scenario_labels
from dalymodel.definition.economics import QALY, cost_of
from dalymodel.definition.model import Model

_MOST_POINTS = 1000  # of each strategy's cloud
_CURVE_POINTS = 201


def charts(model: Model) -> dict[str, Painter]:
    """Return the charts that a model can have, by the name of their file."""
    if not model.economics or not model.economics.categories:
        return {}
    found: dict[str, Painter] = {"costs": _costs}
    if len(model.strata.scenarios) == 1:
        return found
    if model.economics.effect:
        found["plane"] = _plane
        if model.drawn:
            found |= {"acceptability": _acceptability, "evpi": _evpi}
    if model.uncertain:
        found["net-benefit-tornado"] = _tornado
    return found


def _costs(axes: Axes, results: ModelResults) -> None:
    estimate, labels = results.appraisal("estimate"), scenario_labels(results.model)
    categories, positions = results.point.counted_categories, np.arange(len(labels))
    spent, saved, bars = np.zeros(len(labels)), np.zeros(len(labels)), []
    for category in categories:  # savings stack to the left of 0
        costs = estimate.totals(cost_of(category))[0]
        bars.append(axes.barh(positions, costs, left=np.where(costs < 0, saved, spent), height=0.65))
        spent, saved = spent + np.maximum(costs, 0), saved + np.minimum(costs, 0)
    axes.use_sticky_edges = False
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_yticks(positions, labels)
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=6)
    axes.legend(bars, categories, loc="center left", bbox_to_anchor=(1.01, 0.5))
    axes.set(title="Costs by category", xlabel=estimate.economics.with_currency("Cost"))


def _plane(axes: Axes, results: ModelResults) -> None:
    estimate, names = results.appraisal("estimate"), results.model.strata.scenarios
    economics, members = estimate.economics, estimate.frontier.members
    effect, cost = estimate.incremental_effect[0], estimate.incremental_cost[0]
    axes.axhline(0, color=RULE, linewidth=0.8, zorder=0)
    axes.axvline(0, color=RULE, linewidth=0.8, zorder=0)
    handles = []
    for s, name in enumerate(names):
        marker = MARKERS[s % len(MARKERS)]
        handles += axes.plot(
            effect[s],
            cost[s],
            marker,
            color=colour(s),
            markeredgecolor=INK,
            markersize=8,
            zorder=4,
            label=name,
        )
    title = "Cost-effectiveness plane: the base case"
    if results.model.drawn:
        draws = results.appraisal("draws")
        effects, costs = draws.incremental_effect[:_MOST_POINTS], draws.incremental_cost[:_MOST_POINTS]
        opacity = 0.3 if len(costs) > 200 else 0.6
        for s in range(len(names)):
            axes.scatter(effects[:, s], costs[:, s], s=7, color=colour(s), alpha=opacity, linewidths=0)
        title += f" and {len(costs):,} draws"
    if len(members) > 1:
        handles += axes.plot(
            effect[members], cost[members], color=INK, linewidth=1.2, zorder=3, label="Frontier"
        )
    if estimate.threshold:
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # the line must not stretch them
        ends = np.array(axes.get_xlim())
        label = f"Threshold: {decision.money(economics, f'{estimate.threshold:,.12g}')}"
        handles += axes.plot(ends, estimate.threshold * ends, "--", color=QUIET, linewidth=1, label=label)
    legend_beside(axes, handles)
    gained = "QALYs gained" if economics.effect == QALY else economics.effect_title
    axes.set(
        title=title,
        xlabel=f"{gained} against {names[estimate.comparator]}",
        ylabel=economics.with_currency("Incremental cost"),
    )


def _thresholds(draws: Appraisal) -> np.ndarray:
    """Return those of the curves: up to twice the model's or, if it has none, twice the highest ICER."""
    highest = draws.threshold or np.nan_to_num(draws.frontier.icer).max() or 1
    return np.linspace(0, 2 * highest, _CURVE_POINTS)


def _threshold_axis(axes: Axes, draws: Appraisal) -> list[Line2D]:
    """Label the axis of thresholds, and return the line that marks the model's, if it has one."""
    axes.set_xlabel(draws.economics.with_currency(f"Threshold per {draws.economics.effect_unit}"))
    axes.set_xlim(0, _thresholds(draws)[-1])
    axes.locator_params(axis="x", nbins=6)
    if not draws.threshold:
        return []
    return [
        axes.axvline(draws.threshold, color=QUIET, linewidth=0.8, zorder=0, label="The model's threshold")
    ]


def _acceptability(axes: Axes, results: ModelResults) -> None:
    draws = results.appraisal("draws")
    thresholds = _thresholds(draws)
    shares = np.array([draws.acceptability(threshold) for threshold in thresholds])
    handles = []
    for s, name in enumerate(results.model.strata.scenarios):
        handles += axes.plot(
            thresholds,
            shares[:, s],
            color=colour(s),
            linestyle=DASHES[s % len(DASHES)],
            marker=MARKERS[s % len(MARKERS)],
            markevery=(4 * s % 20, 20),
            markersize=4.5,
            label=name,
        )
    legend_beside(axes, handles + _threshold_axis(axes, draws))
    axes.yaxis.set_major_formatter("{x:.0%}")
    axes.set(
        title="Acceptability curves", ylabel="Probability of being the best strategy", ylim=(-0.02, 1.02)
    )


def _evpi(axes: Axes, results: ModelResults) -> None:
    draws = results.appraisal("draws")
    icers = draws.frontier.icer  # where the curve has its peaks
    thresholds = np.union1d(_thresholds(draws), icers[icers < _thresholds(draws)[-1]])
    curve = axes.plot(thresholds, [draws.evpi(threshold) for threshold in thresholds], label="EVPI")
    legend_beside(axes, curve + _threshold_axis(axes, draws))
    axes.set_ylim(bottom=0)
    axes.set(title="Expected value of perfect information", ylabel=draws.economics.with_currency("EVPI"))


def _tornado(axes: Axes, results: ModelResults) -> None:
    strategy, against = results.appraisal("estimate").tornado_pair(shown_scenario(results.model))
    estimate, table = results.appraisal("estimate", against), benefit_tornado(results, strategy, against)
    base_case = estimate.incremental_net_benefit[0, strategy]
    ends = np.column_stack([table["at_lower"].values, table["at_upper"].values])
    moving = np.flatnonzero(np.abs(ends - base_case).max(axis=1) > estimate.benefit_tie).tolist()
    rows = (moving or list(range(len(ends))))[:MOST_BARS][::-1]
    ends = ends[rows]
    tornado_bars(axes, table.take(rows)["parameter"].values, ends, base_case)
    if np.min(ends) < 0 < np.max(ends):
        axes.axvline(0, color=QUIET, linestyle="--", linewidth=1, label="Break-even")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3)
    axes.locator_params(axis="x", nbins=6)
    setting = f", {decision.at_threshold(estimate)}" if estimate.economics.effect else ""
    axes.set_title(table.title, wrap=True)
    axes.set_xlabel(f"{estimate.economics.with_currency(estimate.economics.benefit_title)}{setting}")
