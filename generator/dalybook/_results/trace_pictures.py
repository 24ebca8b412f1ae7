"""The trace of a Markov cohort as a chart, for each scenario."""

from functools import partial

from matplotlib.axes import Axes

from dalybook._results.painting import DASHES, MARKERS, Painter, legend_beside
from dalybook._results.trace import TRACE, CohortTrace, state_labels
from dalybook._writer.theme import colour
from dalycheck.reference.results import ModelResults
from dalymodel.definition.model import Model


def charts(model: Model) -> dict[str, Painter]:
    """Return the charts by the name of their file, in the order of the scenarios."""
    if not model.cohort:
        return {}
    count = len(model.strata.scenarios)
    return {f"{TRACE}-{s + 1}" if count > 1 else TRACE: partial(_trace, s) for s in range(count)}


def _trace(scenario: int, axes: Axes, results: ModelResults) -> None:
    trace = CohortTrace(results.point)
    people, handles = trace.people()[scenario, 0], []
    for index, label in enumerate(state_labels(trace.cohort).values()):
        handles += axes.plot(
            trace.times,
            people[:, index],
            color=colour(index),
            linestyle=DASHES[index % len(DASHES)],
            marker=MARKERS[index % len(MARKERS)],
            markevery=0.12 if len(trace.times) > 12 else 1,  # a share of the chart's size, or every cycle
            markersize=4,
            label=label,
        )
    legend_beside(axes, handles)
    most = trace.entered.max() or 1  # so that all scenarios have the same scale
    axes.set(
        title=": ".join(filter(None, ("People in each state", results.model.strata.scenarios[scenario]))),
        xlabel="Years since entering",
        ylabel="People",
        ylim=(-0.02 * most, 1.02 * most),
    )
