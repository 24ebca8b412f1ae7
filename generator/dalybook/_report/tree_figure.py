"""The tree, drawn from left to right, in as many figures as keep its labels legible."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, Rectangle

from dalybook._report.document import TEXT_WIDTH, Document
from dalybook._report.drawing import ROUND_CORNERS, wrapped
from dalybook._report.wording import joined
from dalybook._results.trace import entered_states
from dalybook._writer.theme import INK, QUIET
from dalylayout.contents import node_labels
from dalymodel.definition.model import Model, Node
from dalymodel.definition.schemas import QALY_LUMP
from dalymodel.definition.steps import of_the_tree

OUTCOME_NAMES = {"yll": "YLL", "yld": "YLD", "lump": "YLD", "prevalent": "Prevalent YLD"}

# Lengths are in centimetres.
_MOST_COLUMNS = 5
_MOST_HEIGHT = 20.0
_GAP = 0.75  # between columns
_LINE = 0.31  # of text
_PADDING = 0.1  # inside a box
_SPACE = 0.16  # between boxes
_LETTER_WIDTH = 0.14
_STRATEGY_COLOUR = "#882255"
_FILLS = {"": "white", "yll": "#F3D9DD", "qaly": "#D9EEEA", QALY_LUMP: "#D9EEEA"}
_YLD_FILL = "#DDEEF7"


@dataclass
class _Box:
    node: Node
    label: list[str]  # its lines
    details: list[str]
    fill: str
    split_name: list[str]  # the line above the first box of a split
    followers: list[Node]
    children: list["_Box"] = field(default_factory=list)  # the first of those, as many as this figure has

    @property
    def left_out(self) -> list[Node]:
        return self.followers[len(self.children) :]

    @property
    def lines(self) -> list[str]:
        return self.label + self.details + (["Continues below"] if self.left_out else [])

    @property
    def height(self) -> float:
        return _LINE * len(self.lines) + 2 * _PADDING

    @property
    def headroom(self) -> float:
        return _LINE * len(self.split_name)

    @property
    def span(self) -> float:
        """The height that it takes with all that follows from it."""
        return max(self.headroom + self.height + _SPACE, sum(child.span for child in self.children))

    def walk(self) -> Iterator["_Box"]:
        yield self
        for child in self.children:
            yield from child.walk()


def add(document: Document, model: Model) -> None:
    layout = _Layout(model)
    pages = layout.pages()
    for number, trees in enumerate(pages, 1):
        caption = "The tree." if len(pages) == 1 else f"The tree, part {number} of {len(pages)}."
        boxes = [box for tree in trees for box in tree.walk()]
        branches = [child.node for box in boxes for child in box.children]
        if any(node.split for node in branches):
            caption += " Branches from one circle divide their parent's people among them."
        if any(not node.split for node in branches):
            caption += " A dashed branch may overlap the others."
        if any(box.fill != _FILLS[""] for box in boxes):
            caption += " A shaded box has a health outcome."
        if any(box.node.strategy for box in boxes):
            caption += " A box with a heavy border exists in one strategy only."
        if any(box.node.enters for box in boxes):
            caption += " The people in a box with round corners enter the Markov cohort."
        height = sum(tree.span for tree in trees) + _SPACE
        document.figure("tree", caption, layout.in_words(boxes), partial(layout.draw, trees, height), height)


class _Layout:
    def __init__(self, model: Model) -> None:
        self.model, self.labels = model, node_labels(model)
        self.children: dict[str | None, list[Node]] = {}
        depths: dict[str | None, int] = {None: 0}
        for node in model.nodes.values():
            self.children.setdefault(node.parent, []).append(node)
            depths[node.name] = depths[node.parent] + 1
        for siblings in self.children.values():  # keep each split together, and the overlapping ones last
            splits = [node.split for node in siblings]
            siblings.sort(key=lambda node: (not node.split, splits.index(node.split)))
        self.columns = min(max(*depths.values(), 3), _MOST_COLUMNS)
        self.box_width = (TEXT_WIDTH - 0.1 - _GAP * (self.columns - 1)) / self.columns
        self.qaly_nodes = {payoff.node for payoff in of_the_tree(model.payoffs) if not payoff.is_cost}
        self.cost_nodes = {payoff.node for payoff in of_the_tree(model.payoffs) if payoff.is_cost}
        self.entered = entered_states(model.cohort) if model.cohort else {}

    def pages(self) -> list[list[_Box]]:
        """Return the trees of each figure. A branch that does not fit becomes a tree of its own."""
        pending = [(root, self.children.get(root.name, []), False) for root in self.children[None]]
        pages: list[list[_Box]] = [[]]
        while pending:
            node, children, is_continued = pending.pop(0)
            tree = self._fitted(node, children, is_continued)
            pending[:0] = [(box.node, box.left_out, True) for box in tree.walk() if box.left_out]
            if pages[-1] and sum(other.span for other in pages[-1]) + tree.span > _MOST_HEIGHT:
                pages.append([])
            pages[-1].append(tree)
        return pages

    def _fitted(self, node: Node, children: list[Node], is_continued: bool) -> _Box:
        """Return a tree that fits a page: its tallest branches are cut short, and then its last ones go."""
        tree = self._box(node, children, self.columns, starts_split=False)
        if is_continued:
            tree.details.append("Continued")
        while tree.span > _MOST_HEIGHT:
            if branching := [child for child in tree.children if len(list(child.walk())) > 2]:
                max(branching, key=lambda child: child.span).children = []
            else:
                tree.children.pop()
        return tree

    def _box(self, node: Node, children: list[Node], columns: int, starts_split: bool) -> _Box:
        letters = int((self.box_width - 2 * _PADDING) / _LETTER_WIDTH)
        details = [line for text in self._details(node) for line in wrapped(text, letters + 2).split("\n")]
        outcome = self.model.source.rows("tree")[node.row]["outcome"]
        box = _Box(
            node,
            wrapped(self.labels[node.name], letters, 5).split("\n"),
            details,
            _FILLS.get(outcome, _YLD_FILL),
            [wrapped(node.split, letters, 1)] if starts_split else [],
            children,
        )
        previous_split = ""
        for child in children if columns > 1 else []:
            is_first = child.split not in ("", previous_split)
            box.children.append(self._box(child, self.children.get(child.name, []), columns - 1, is_first))
            previous_split = child.split
        return box

    def _details(self, node: Node) -> Iterator[str]:
        if outcome := node.outcome:
            name = OUTCOME_NAMES[outcome.kind] + (", memo" if outcome.line in self.model.memo else "")
            yield name if outcome.line in (node.name, node.label) else f"{name}: {outcome.line}"
        if node.name in self.qaly_nodes:
            yield "QALYs"
        if node.name in self.cost_nodes:
            yield "Costs"
        if node.name in self.entered:
            yield f"Enters the cohort in {self.entered[node.name]}"
        if node.strategy:
            yield f"Only in {node.strategy}"

    def in_words(self, boxes: list[_Box]) -> str:
        steps = [
            f"{self.labels[box.node.name]} leads to {joined(self.labels[c.node.name] for c in box.children)}."
            for box in boxes
            if box.children
        ]
        entering = [
            f"{self.labels[box.node.name]} enters the cohort in {self.entered[box.node.name]}."
            for box in boxes
            if box.node.enters
        ]
        steps = steps + entering or [joined(self.labels[box.node.name] for box in boxes)]
        return " ".join(["A tree diagram.", *steps])

    def draw(self, trees: list[_Box], height: float, axes: Axes) -> None:
        axes.set_axis_off()
        axes.set_position((0, 0, 1, 1))
        axes.set(xlim=(-0.05, TEXT_WIDTH - 0.05), ylim=(height, 0))
        top = _SPACE
        for tree in trees:
            self._draw_tree(axes, tree, 0, top)
            top += tree.span

    def _draw_tree(self, axes: Axes, box: _Box, left: float, top: float) -> float:
        """Draw a box and its followers, and return the height of its middle."""
        child_top = top + (box.span - sum(child.span for child in box.children)) / 2
        splits: dict[str, list[float]] = {}
        for child in box.children:
            middle = self._draw_tree(axes, child, left + self.box_width + _GAP, child_top)
            splits.setdefault(child.node.split, []).append(middle)
            child_top += child.span
        highest, lowest = top + box.headroom + box.height / 2, top + box.span - _SPACE - box.height / 2
        forks = [(ends[0] + ends[-1]) / 2 for ends in splits.values()] or [highest]
        middle = min(max((forks[0] + forks[-1]) / 2, highest), lowest)
        self._draw_box(axes, box, left, middle - box.height / 2)
        for split, ends in splits.items():
            _draw_branches(axes, left + self.box_width, middle, ends, is_split=bool(split))
        return middle

    def _draw_box(self, axes: Axes, box: _Box, left: float, top: float) -> None:
        edge, weight = (_STRATEGY_COLOUR, 1.6) if box.node.strategy else (QUIET, 0.6)
        shape = partial(FancyBboxPatch, boxstyle=ROUND_CORNERS) if box.node.enters else Rectangle
        axes.add_patch(shape((left, top), self.box_width, box.height, fc=box.fill, ec=edge, linewidth=weight))
        for line in box.split_name:
            axes.text(left, top - 0.08, line, size=6.5, color=QUIET, style="italic")
        for index, line in enumerate(box.lines):
            size, colour = (7.2, INK) if index < len(box.label) else (6.5, QUIET)
            axes.text(left + _PADDING, top + _PADDING + _LINE * (index + 0.78), line, size=size, color=colour)


def _draw_branches(axes: Axes, left: float, start: float, ends: list[float], is_split: bool) -> None:
    """Draw the lines from a parent, at the height `start`, to the children of one split or of none."""
    trunk, fork, middle = left + 0.25 * _GAP, left + 0.62 * _GAP, (ends[0] + ends[-1]) / 2
    line = partial(axes.plot, color=QUIET, linewidth=0.7)
    style = "-" if is_split else (0, (2.5, 1.5))
    line([left, trunk, trunk, fork], [start, start, middle, middle])
    line([fork, fork], [ends[0], ends[-1]], linestyle=style)
    for end in ends:
        line([fork, left + _GAP], [end, end], linestyle=style)
    if is_split:
        line(fork, middle, marker="o", markersize=5, markerfacecolor="white", markeredgecolor=INK)
