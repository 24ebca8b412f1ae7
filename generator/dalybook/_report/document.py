"""A document of headings, paragraphs, tables and figures, which knows nothing of Word or HTML."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from matplotlib.axes import Axes

_MOST_ROWS_KEPT_TOGETHER = 16
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NUMERIC_CELL = re.compile(r"([−+]?[0-9][0-9,.e−]*%?( to \S+)?(\s\(.*\))?|n/a|[<>]\S+%|)")


@dataclass(frozen=True)
class Ref:
    """A cross-reference to a heading, a table or a figure, by its key."""

    key: str


Text = str | Sequence[str | Ref]


def printable(text: str) -> str:
    """Return the text with a space for each character that XML or HTML forbids."""
    return _NOT_IN_XML.sub(" ", text.replace("\r\n", "\n").replace("\r", "\n"))


def parts_of(text: Text) -> list[str | Ref]:
    parts = [text] if isinstance(text, str) else text
    return [printable(part) if isinstance(part, str) else part for part in parts]


@dataclass(frozen=True)
class Target:
    """What a cross-reference leads to."""

    anchor: str  # holds none of the user's text
    name: str  # such as `Table 3`, or a heading's words


@dataclass(frozen=True)
class Heading:
    target: Target
    level: int


@dataclass(frozen=True)
class Paragraph:
    text: Text
    style: str  # `body`, `alert`, `formula`, `item`, or `note` below a table


@dataclass(frozen=True)
class DocumentTable:
    target: Target
    caption: str
    header: list[str]
    rows: list[list[Text]]
    totals: Collection[int]  # the rows in bold
    has_note: bool

    @property
    def numeric_columns(self) -> set[int]:
        """Those that are aligned to the right."""
        return {
            column
            for column in range(1, len(self.header))
            if all(isinstance(cell, str) and _NUMERIC_CELL.fullmatch(cell) for cell in self.column(column))
        }

    @property
    def is_short(self) -> bool:
        """Whether it should stay on one page."""
        return len(self.rows) <= _MOST_ROWS_KEPT_TOGETHER

    def column(self, index: int) -> list[Text]:
        return [row[index] for row in self.rows]


@dataclass(frozen=True)
class Figure:
    target: Target
    caption: str
    description: str  # for a reader who cannot see it
    draw: Callable[[Axes], None]
    height: float  # in centimetres. All figures are as wide as the text


Block = Heading | Paragraph | DocumentTable | Figure
TEXT_WIDTH = 17.0  # in centimetres


@dataclass
class Document:
    title: str
    blocks: list[Block] = field(default_factory=list)
    targets: dict[str, Target] = field(default_factory=dict)  # the first that has each key
    _counts: Counter[str] = field(default_factory=Counter)

    def heading(self, title: str, key: str = "", level: int = 2) -> None:
        self.blocks.append(Heading(self._target("Section", key, printable(title)), level))

    def say(self, *parts: str | Ref, style: str = "body") -> None:
        if any(parts):
            self.blocks.append(Paragraph(parts, style))

    def table(
        self,
        key: str,
        caption: str,
        header: Sequence[str],
        rows: Sequence[Sequence[Text]],
        *,
        note: str = "",
        totals: Collection[int] = (),
        label_columns: int = 1,
        most_columns: int = 8,
    ) -> None:
        """Add a table without its empty columns. One that is too wide goes on in further tables.

        Each of those repeats the first `label_columns`, and has up to `most_columns` others.
        """
        filled = [column for column in range(len(header)) if any(row[column] for row in rows)]
        labels = [column for column in filled if column < label_columns]
        others = [column for column in filled if column >= label_columns]
        for start in range(0, max(len(others), 1), most_columns):
            shown = labels + others[start : start + most_columns]
            is_last = start + most_columns >= len(others)
            table = DocumentTable(
                self._target("Table", key),
                printable(f"{caption} (continued)" if start else caption),
                [printable(header[column]) for column in shown],
                [[row[column] for column in shown] for row in rows],
                totals,
                has_note=bool(note) and is_last,
            )
            self.blocks.append(table)
        self.say(note, style="note")

    def figure(
        self, key: str, caption: str, description: str, draw: Callable[[Axes], None], height: float = 8.0
    ) -> None:
        target = self._target("Figure", key)
        self.blocks.append(Figure(target, printable(caption), printable(description), draw, height))

    def _target(self, kind: str, key: str, name: str = "") -> Target:
        self._counts[kind] += 1
        number = self._counts[kind]
        target = Target(f"{kind.lower()}_{number}", name or f"{kind} {number}")
        self.targets.setdefault(key, target)
        return target

    def plain(self, text: Text) -> str:
        """Return a text with its cross-references spelled out."""
        return "".join(p if isinstance(p, str) else self.targets[p.key].name for p in parts_of(text))
