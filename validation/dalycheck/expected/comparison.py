"""Expected cells on Comparison."""

import numpy as np

from dalycheck.expected.block import UNLABELLED
from dalycheck.expected.results import share
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import of_fraction
from dalycheck.reference.published import Comparison, compare
from dalymodel.definition.expressions import Column, Name
from dalymodel.definition.model import PublishedFigure


def expect(state: State) -> None:
    figures = state.model.published_figures
    if not figures:
        return
    labels = [figure.title for figure in figures]
    pairs = [compare(state.point, figure, state.summary) for figure in figures]

    def or_no_value(number: float) -> float | str:
        return state.setup.wording.no_value if np.isnan(number) else number

    published = np.array([[pair.published] for pair in pairs])
    state.add("comparison/published", "Published figure", published, labels, headers=["published"])
    sizes = np.array([[_size(state, figure)] for figure in figures])
    ours = [or_no_value(pair.ours) for pair in pairs]
    state.add("comparison/ours", "Our figure", ours, labels, scale=sizes, headers=["ours"])
    differences = [or_no_value(pair.difference) for pair in pairs]
    scale = 100 + of_fraction(sizes, published)
    state.add("comparison/difference", "Difference", differences, labels, scale=scale, headers=["difference"])
    state.cells["comparison/difference"].shares = UNLABELLED
    _intervals(state, labels, pairs)


def _size(state: State, figure: PublishedFigure) -> float:
    return state.sizes.of(figure.result) if isinstance(figure.result, Column | Name) else 0.0


def _intervals(state: State, labels: list[str], pairs: list[Comparison]) -> None:
    rows, table = [], []
    for label, pair in zip(labels, pairs, strict=True):
        if pair.published_interval and pair.our_interval:
            [published_width], [our_width] = np.diff(pair.published_interval), np.diff(pair.our_interval)
            difference = share(our_width - published_width, published_width)
            rows.append(label)
            table.append([*pair.published_interval, *pair.our_interval, difference])
    if rows:
        columns = ["published lower", "published upper", "our lower", "our upper", "difference in width"]
        headers = ["published, lower", "published, upper", "ours, lower", "ours, upper", "width"]
        state.add("comparison/intervals", "Interval", np.array(table), rows, columns, headers=headers)
        state.cells["comparison/intervals"].shares = ["difference in width"]
