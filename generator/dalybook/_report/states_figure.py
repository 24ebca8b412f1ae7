"""The states of a Markov cohort around an ellipse, with an arrow for each move."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, Polygon

from dalybook._report.document import TEXT_WIDTH, Document
from dalybook._report.drawing import ROUND_CORNERS, wrapped
from dalybook._report.wording import capitalised, joined
from dalybook._results.trace import state_labels
from dalybook._writer.theme import INK, QUIET
from dalycheck.reference.functions import Array, Flags
from dalymodel.definition.cohort import GIVES, Cohort

MOST_STATES = 12  # any more would not be legible

# Lengths are in centimetres.
_BOX_WIDTH = 2.8
_LINE = 0.33  # of text
_PADDING = 0.2  # inside a box
_MARGIN = 0.1
_LETTERS = 17  # in a line of a label
_HEAD_LENGTH, _HEAD_WIDTH = 0.22, 0.13  # of an arrow
_LANE = 0.11  # how far an arrow keeps to its side, if another runs the other way
_CLEARANCE = 0.3  # between an arrow and a box that it passes
_PULLS = np.linspace(0, 1, 21)  # towards the centre, of an arrow that has to bend round a box
_FILL = "#DDEEF7"


@dataclass(frozen=True)
class _Box:
    centre: Array
    label: list[str]  # its lines
    details: list[str]
    is_entered: bool
    has_rewards: bool

    @property
    def half_size(self) -> Array:
        return np.array([_BOX_WIDTH / 2, _LINE * len(self.label + self.details) / 2 + _PADDING])

    def covers(self, points: Array, margin: float) -> Flags:
        return np.asarray((np.abs(points - self.centre) < self.half_size + margin).all(axis=1))


def add(document: Document, cohort: Cohort, scenarios: list[str]) -> None:
    boxes, arrows, labels = _boxes(cohort), _arrows(cohort, scenarios), state_labels(cohort)
    caption = "The states of the cohort. An arrow is a possible move, and whoever makes none stays."
    caption += " People enter in a state with a heavy border."
    if not all(arrows.values()):
        caption += " A dashed arrow is a move that only some strategies have."
    if any(box.has_rewards for box in boxes.values()):
        caption += " Time in a shaded state gives what is named in it."
    sentences = ["A diagram of states."]
    for name, label in labels.items():
        targets = joined(labels[target] for source, target in arrows if source == name)
        sentences.append(f"{label} leads to {targets}." if targets else f"Nobody leaves {label}.")
    sentences.append(f"People enter in {joined(labels[n] for n, box in boxes.items() if box.is_entered)}.")
    lowest = min(box.centre[1] - box.half_size[1] for box in boxes.values()) - _MARGIN
    highest = max(box.centre[1] + box.half_size[1] for box in boxes.values()) + _MARGIN
    draw = partial(_draw, boxes, arrows, (lowest, highest))
    document.figure("states figure", caption, " ".join(sentences), draw, highest - lowest)


def _centres(count: int) -> Iterator[Array]:
    """Yield a place for each state, clockwise from the top left."""
    radii = np.array([min(2.4 + 0.55 * count, (TEXT_WIDTH - _BOX_WIDTH) / 2 - _MARGIN), 0.5 + 0.48 * count])
    for index in range(count):
        angle = np.pi / 2 + np.pi * (1 - 2 * index) / count
        angle -= 0.09 * np.sin(2 * angle)  # boxes are wider than tall, so they need more room at the top
        yield radii * [np.cos(angle), np.sin(angle)]


def _boxes(cohort: Cohort) -> dict[str, _Box]:
    boxes = {}
    for (name, label), centre in zip(state_labels(cohort).items(), _centres(len(cohort.states)), strict=True):
        kinds = {reward.kind for reward in cohort.rewards if reward.state == name}
        gives = ", ".join(word for kind, word in GIVES.items() if kind in kinds)
        details = [capitalised(gives)] if gives else []
        if (tunnel := cohort.states[name].tunnel) > 1:
            details.append(f"Tunnel of {tunnel:,} cycles")
        is_entered = any(entry.state == name for entry in cohort.entries)
        boxes[name] = _Box(centre, wrapped(label, _LETTERS).split("\n"), details, is_entered, bool(gives))
    return boxes


def _arrows(cohort: Cohort, scenarios: list[str]) -> dict[tuple[str, str], bool]:
    """Return the pairs of states that a move joins, each with whether every strategy has such a move."""
    strategies: dict[tuple[str, str], set[str]] = {}
    for move in cohort.moves:
        if not move.is_stay:
            strategies.setdefault((move.source, move.target), set()).add(move.scenario)
    return {pair: "" in named or named == set(scenarios) for pair, named in strategies.items()}


def _draw(
    boxes: dict[str, _Box], arrows: dict[tuple[str, str], bool], heights: tuple[float, float], axes: Axes
) -> None:
    axes.set_axis_off()
    axes.set_position((0, 0, 1, 1))
    axes.set(xlim=(-TEXT_WIDTH / 2, TEXT_WIDTH / 2), ylim=heights)
    for (source, target), is_in_all in arrows.items():
        others = [box for name, box in boxes.items() if name not in (source, target)]
        lane = _LANE if (target, source) in arrows else 0
        _draw_arrow(axes, _route(boxes[source], boxes[target], others, lane), is_in_all)
    for box in boxes.values():
        _draw_box(axes, box)


def _route(source: _Box, target: _Box, others: list[_Box], lane: float) -> Array:
    """Return points from one box's edge to another's, on the straightest curve that clears the rest."""
    along = np.linspace(0, 1, 600)[:, np.newaxis]
    across, up = (direction := target.centre - source.centre) / np.hypot(*direction)
    for pull in _PULLS:
        control = (1 - pull) * (source.centre + target.centre) / 2
        points = (
            (1 - along) ** 2 * source.centre + 2 * along * (1 - along) * control + along**2 * target.centre
        )
        if not any(box.covers(points, _CLEARANCE).any() for box in others):
            break
    points = points + lane * np.array([-up, across])
    return np.asarray(points[~source.covers(points, 0) & ~target.covers(points, 0.04)])


def _draw_arrow(axes: Axes, points: Array, is_solid: bool) -> None:
    tip = points[-1]
    shaft = points[np.hypot(*(points - tip).T) >= _HEAD_LENGTH]
    across, up = (tip - shaft[-1]) / np.hypot(*(tip - shaft[-1]))
    side = _HEAD_WIDTH / 2 * np.array([-up, across])
    axes.plot(*shaft.T, color=QUIET, linewidth=0.8, linestyle="-" if is_solid else (0, (3, 2)))
    axes.add_patch(Polygon([tip, shaft[-1] + side, shaft[-1] - side], color=INK, linewidth=0, zorder=3))


def _draw_box(axes: Axes, box: _Box) -> None:
    (left, bottom), (width, height) = box.centre - box.half_size, 2 * box.half_size
    edge, weight = (INK, 1.6) if box.is_entered else (QUIET, 0.6)
    fill = _FILL if box.has_rewards else "white"
    axes.add_patch(
        FancyBboxPatch((left, bottom), width, height, ROUND_CORNERS, fc=fill, ec=edge, linewidth=weight)
    )
    for index, line in enumerate(box.label + box.details):
        size, colour = (7.5, INK) if index < len(box.label) else (6.5, QUIET)
        baseline = bottom + height - _PADDING - _LINE * (index + 0.78)
        axes.text(box.centre[0], baseline, line, size=size, color=colour, ha="center")
