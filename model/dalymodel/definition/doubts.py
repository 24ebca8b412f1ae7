"""What is possible in a model but implausible, and what a build found of it.

The subjects here only name what to look at. The workbook and the reference engine each do the looking.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from dalybase.errors import Note
from dalymodel.definition.expressions import Call, Expression, Name, Series
from dalymodel.definition.model import Model, Node, Uncertain
from dalymodel.definition.steps import LifeExpectancy

UNITS_IN_0_1 = ("share", "weight", "probability", "proportion")

# Life tables, in years
OLDEST_AGE = 120
FEW_YEARS = 3  # so few may be left at any age, and hold well enough beyond a table's end
MANY_YEARS = 10  # with more left at its last age, a table stops before old age
OPEN_BAND = 5  # otherwise its last row, such as 85+, serves this far beyond it
CHILDHOOD = 10  # until then the years left may rise with age
ROUNDING_OF_YEARS = 0.5

_MOST_EARLIER_NODES = 8  # that one outcome's timing is compared with


@dataclass(frozen=True)
class Shares:
    """A parameter that should add up to a whole over some dimensions."""

    parameter: str
    over: tuple[str, ...]
    whole: float  # 1, or 100 for percentages
    tolerance: float  # wider for shares that were rounded

    def groups(self, model: Model) -> list[str]:
        """Return the other dimensions that it varies by. Each combination of their levels has a sum."""
        varies_by = model.quantities[self.parameter].dimensions
        return [name for name in model.strata.dimensions if name in varies_by and name not in self.over]


@dataclass(frozen=True)
class Fraction:
    """A parameter whose unit says that it lies in 0-1."""

    parameter: str


@dataclass(frozen=True)
class YearsLeft:
    """The figures of a life table."""

    table: Series


@dataclass(frozen=True)
class AgeRead:
    """An age at which a life table is read."""

    table: Series
    age: Expression
    choice: str  # that picks the table, if one does
    level: int


@dataclass(frozen=True)
class IgnoredDelay:
    """A delayed outcome, which should start at a higher age than the nodes that come before it."""

    node: Node
    earlier: tuple[Node, ...]


# What shows that an outcome comes later in the same person's life, and is not just one of older people:
# its age is written as the other's plus something, or falls during the other's years, or just at their end.
Evidence = Literal["sum", "during", "end"]


@dataclass(frozen=True)
class MissingDelay:
    """An outcome that starts at a higher age than an earlier node, and so should be delayed."""

    node: Node
    earlier: tuple[tuple[Node, Evidence], ...]


@dataclass(frozen=True)
class Centre:
    """The value of a row whose draws ignore it, and their mean, from before either was edited alone."""

    row: str  # its label
    value: float
    mean: float


@dataclass(frozen=True)
class Undrawn:
    """The rows in which an edit of the value alone would not reach the draws."""

    centres: tuple[Centre, ...]

    def rows(self, model: Model) -> list[Uncertain]:
        by_label = {row.label: row for row in model.drawn}
        return [by_label[centre.row] for centre in self.centres]


Doubt = Shares | Fraction | Undrawn | YearsLeft | AgeRead | IgnoredDelay | MissingDelay


@dataclass(frozen=True)
class Seen:
    """What a live warning showed at a build."""

    cases: int
    notes: list[Note]


@dataclass(frozen=True)
class Doubts:
    """What a build found. A workbook records it, as its inputs alone no longer tell once they are edited."""

    shares: list[Shares] = field(default_factory=list)
    fractions: list[Fraction] = field(default_factory=list)
    seen: dict[str, Seen] = field(default_factory=dict)  # by the key of the check
    fixed: list[Note] = field(default_factory=list)  # the warnings that no formula can watch
    centres: list[Centre] = field(default_factory=list)


def ages_read(model: Model, by_cycle: bool = False) -> list[AgeRead]:
    """Return each age at which each life table is read: the fixed ones, or those that follow the cohort."""
    found = []
    for quantity in model.quantities.values():
        for rule in quantity.rules:
            if isinstance(rule.value, LifeExpectancy) and bool(quantity.clocks) == by_cycle:
                age, *tables = rule.value.reads
                choice = next((key for key in rule.keys if key in model.settings.choices), "")
                level = model.settings.choices[choice].index(rule.keys[choice]) if choice else 0
                found += [AgeRead(table, age, choice, level) for table in tables if isinstance(table, Series)]
    return list(dict.fromkeys(found))


def timings(model: Model) -> Iterator[IgnoredDelay | MissingDelay]:
    """Yield the outcomes whose onset age and delay can be held against those of other nodes."""
    timed = [node for node in model.nodes.values() if node.onset_age]
    ancestors = {name: _ancestors(model, node) for name, node in model.nodes.items()}
    roots = {name: [name, *ancestors[name]][-1] for name in model.nodes}
    done = set()
    for node in timed:
        if not node.outcome:
            continue
        delay, is_lump = node.timing.delay, node.outcome.kind == "lump"
        if (node.onset_age, delay, is_lump) in done:  # outcomes that start alike need one warning
            continue
        done.add((node.onset_age, delay, is_lump))
        related = [
            other
            for other in timed
            if roots[other.name] == roots[node.name] or not node.parent or other.onset_age == node.onset_age
        ]
        # The nearest first: ancestors, then siblings.
        related.sort(key=lambda other: (other.name not in ancestors[node.name], other.parent != node.parent))
        if delay and not is_lump:
            others = (other for other in related if other.timing.delay != delay)
            undelayed = {(other.onset_age, other.timing.delay): other for other in others}
            if undelayed:
                yield IgnoredDelay(node, tuple(undelayed.values())[:_MOST_EARLIER_NODES])
        before = [
            (other, evidence)
            for other in related
            if (evidence := _evidence(model, node, other, other.name in ancestors[node.name]))
        ]
        if before:
            yield MissingDelay(node, tuple(before[:_MOST_EARLIER_NODES]))


def _ancestors(model: Model, node: Node) -> list[str]:
    names = []
    while node.parent:
        names.append(node.parent)
        node = model.nodes[node.parent]
    return names


def _evidence(model: Model, node: Node, other: Node, is_ancestor: bool) -> Evidence | None:
    if other.onset_age == node.onset_age:
        return None
    if isinstance(node.onset_age, Name):
        for rule in model.quantities[node.onset_age.name].rules:
            age = rule.value
            if isinstance(age, Call) and age.function == "+" and other.onset_age in age.arguments:
                return "sum"
    if not other.outcome or other.outcome.kind != "yld":
        return None
    return "during" if is_ancestor else "end"
