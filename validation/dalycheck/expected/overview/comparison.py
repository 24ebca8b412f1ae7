"""Expected cells on Comparison."""

import numpy as np

from dalycheck.expected.block import UNLABELLED, Content, with_text
from dalycheck.expected.results.results import share
from dalycheck.expected.state import State
from dalycheck.expected.tolerances import largest, of_fraction
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.published import Comparison, compare, our_value
from dalylayout.plans.run_plan import DRAWS
from dalymodel.definition.expressions import IN_STRATEGY, Call, Column, Expression, Name, walk
from dalymodel.definition.model import PublishedFigure


def expect(state: State) -> None:
    figures = state.model.published_figures
    if not figures:
        return
    labels = [figure.title for figure in figures]
    draws = state.appraisal(DRAWS) if state.model.economics and state.model.drawn else None
    pairs = [compare(state.point, figure, state.summary, draws) for figure in figures]
    words = state.setup.wording

    published = np.array([[pair.published] for pair in pairs])
    state.add("comparison/published", "Published figure", published, labels, headers=["published"])
    sizes = np.array([[_size(state, figure, draws)] for figure in figures])
    numbers = with_text(np.array([pair.ours for pair in pairs]), words.no_value)
    ours = [
        number if pair.is_selected else words.not_selected
        for number, pair in zip(numbers, pairs, strict=True)
    ]
    state.add("comparison/ours", "Our figure", ours, labels, scale=sizes, headers=["ours"])
    differences = with_text(np.array([pair.difference for pair in pairs]), words.no_value)
    key, scale = "comparison/difference", 100 + of_fraction(sizes, published)
    state.add(key, "Difference", differences, labels, scale=scale, headers=["difference"], shares=UNLABELLED)
    _intervals(state, labels, pairs)


def _size(state: State, figure: PublishedFigure, draws: Appraisal | None) -> float:
    """Return the size that a figure's rounding error goes with."""

    def value(part: Expression) -> float:
        return largest(our_value(state.point, part, figure.keys, draws))

    def size(part: Expression) -> float:
        match part:
            case Call("+" | "-" | "negate", parts):
                return sum(map(size, parts))
            case Call("*", (left, right)):
                return size(left) * value(right) + value(left) * size(right)
            case Call("/", (top, bottom)):
                return float(of_fraction(size(top) + value(part) * size(bottom), value(bottom)))
        return value(part)

    if isinstance(figure.result, Column | Name):
        return state.sizes.of(figure.result)
    # Two strategies may be so alike that their difference has few true digits.
    is_incremental = any(isinstance(p, Call) and p.function == IN_STRATEGY for p in walk(figure.result))
    return size(figure.result) if is_incremental else 0.0


def _intervals(state: State, labels: list[str], pairs: list[Comparison]) -> None:
    rows, table = [], []
    for label, pair in zip(labels, pairs, strict=True):
        if pair.published_interval and pair.our_interval:
            [published_width], [our_width] = np.diff(pair.published_interval), np.diff(pair.our_interval)
            difference = share(our_width - published_width, published_width)
            rows.append(label)
            ours: list[Content] = [*pair.our_interval, float(difference)]
            if not pair.is_selected:
                words = state.setup.wording
                ours = [words.not_selected, words.not_selected, words.no_value]
            table.append([*pair.published_interval, *ours])
    if rows:
        columns = ["published lower", "published upper", "our lower", "our upper", "difference in width"]
        headers = ["published, lower", "published, upper", "ours, lower", "ours, upper", "width"]
        key, shares = "comparison/intervals", ["difference in width"]
        state.add(key, "Interval", table, rows, columns, headers=headers, shares=shares)
