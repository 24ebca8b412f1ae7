"""Checks that each calculated cell stands beside and under the words for what it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import chain

from dalycheck.expected import Expected
from dalycheck.findings import RESTORE, Finding, at_spot
from dalycheck.inspection.blocks import Blocks, LocatedBlock
from dalycheck.inspection.constants import ChangedConstant
from dalycheck.inspection.dependencies import value_at
from dalycheck.inspection.shown.names import Vocabulary, names
from dalylayout.blocks import CHECKS, HEADERS, LIVE_TITLE, family
from dalymodel.reading.grid import as_text
from dalyxlsx.references import Spot

_ALIKE = 0.5  # a text that is this similar to a heading which has gone is that heading, retyped


@dataclass(frozen=True)
class Label:
    """A cell that tells the reader what a row, a column or a table is."""

    spot: Spot
    text: str
    meaning: str  # the words that it must contain
    others: Sequence[str]  # those of the other rows, columns or tables
    is_name: bool = False  # whether it names something even if that is not in the vocabulary, as a symptom
    built: str | None = None  # what it said, if it has been retyped

    @property
    def has_its_words(self) -> bool:
        return names(self.text, self.meaning, self.others)

    def misleads(self, vocabulary: Vocabulary) -> bool:
        if self.built is None:
            return not self.has_its_words
        if self.is_name or vocabulary.is_in(self.meaning):
            return not vocabulary.keeps_name(self.built, self.text, self.meaning, self.others)
        return vocabulary.adds_meaning(self.built, self.text, self.others)


def label_findings(
    blocks: Blocks, expected: dict[str, Expected], changed: list[ChangedConstant]
) -> Iterator[Finding]:
    """Yield a finding for each constant that was changed, and for each other label that misleads."""
    vocabulary = Vocabulary(blocks.book.built)
    retyped = {constant.spot: as_text(constant.built) for constant in changed}
    wrong: dict[Spot, Label] = {}
    labels = chain(
        _table_labels(blocks, expected),
        _level_labels(blocks),
        _headings(blocks, expected),
        _choice_labels(blocks),
    )
    for label in labels:
        if label.spot in retyped:
            label = replace(label, built=retyped[label.spot])
        if label.misleads(vocabulary):
            wrong.setdefault(label.spot, label)
    for constant in changed:
        is_wrong = wrong.pop(constant.spot, None) is not None
        if constant.block.key in HEADERS:  # the corner of a table has no `Label`
            built, now = retyped[constant.spot], as_text(constant.now)
            is_wrong |= vocabulary.adds_meaning(built, now) or vocabulary.loses_dimension(built, now)
        yield constant.finding(misleads=is_wrong)
    for spot, label in wrong.items():
        says = f"says '{label.text}'" if label.text else "has lost its heading"
        if label.built and (label.has_its_words or not vocabulary.is_in(label.meaning)):
            text = f"{says} where it was built as '{label.built}', which gives the numbers another meaning."
        else:
            text = f"{says}, but the numbers there are for '{label.meaning}'."
        yield at_spot("error", "wrong-label", spot, "", f"{text} {RESTORE}")


def _text(blocks: Blocks, spot: Spot) -> str:
    return as_text(value_at(blocks.book.package, spot))


def _table_labels(blocks: Blocks, expected: dict[str, Expected]) -> Iterator[Label]:
    """Yield the labels beside the rows and the headers above the columns of the calculated blocks."""
    seen = set()
    for key, cells in expected.items():
        block = blocks.found.get(key)
        if block is None:
            continue
        # The columns of a table share its labels, and there may be thousands of each.
        if (rows := (block.area.sheet, block.area.top, tuple(cells.row_labels))) not in seen:
            seen.add(rows)
            is_name = key not in CHECKS  # the title of a check is prose
            yield from _labelled(blocks, blocks.label_spots(block), cells.row_labels, is_name)
        yield from _labelled(blocks, blocks.header_spots(block), cells.headers, is_name=False)


def _labelled(blocks: Blocks, spots: list[Spot], meanings: Sequence[str], is_name: bool) -> Iterator[Label]:
    if spots:  # a block may stand outside any table
        for spot, meaning in zip(spots, meanings, strict=True):
            if meaning:
                yield Label(spot, _text(blocks, spot), meaning, meanings, is_name)


def _level_labels(blocks: Blocks) -> Iterator[Label]:
    """Yield the header of each dimension's column on the sheets by stratum, and its levels that differ."""
    strata = blocks.book.built.strata
    dimensions = list(strata.dimensions)
    for name, levels in strata.dimensions.items():
        for sheet in blocks.book.sheets:
            if block := blocks.found.get(f"levels/{name}/{sheet}/strata"):
                for spot in blocks.header_spots(block):
                    yield Label(spot, _text(blocks, spot), name, dimensions, is_name=True)
                for spot, index in zip(block.spots(), strata.level(name).tolist(), strict=True):
                    if (text := _text(blocks, spot)) != levels[index]:
                        yield Label(spot, text, levels[index], levels, is_name=True)


def _choice_labels(blocks: Blocks) -> Iterator[Label]:
    """Yield the label beside the drop-down of each choice."""
    model = blocks.book.built
    labels = {name: model.captions.choice(name).label for name in model.settings.choices}
    choices = list(labels.values())
    for name, meaning in labels.items():
        if block := blocks.found.get(f"selected/{name}"):
            sheet, (row, column) = block.spot(0)
            spots = [(sheet, (row, left)) for left in range(column - 1, 0, -1)]
            beside = [Label(spot, _text(blocks, spot), meaning, choices) for spot in spots]
            # A drop-down that was moved away from its name has none, which misleads nobody.
            if not any(label.has_its_words for label in beside):
                yield from (label for label in beside if any(names(label.text, other) for other in choices))


def _headings(blocks: Blocks, expected: dict[str, Expected]) -> Iterator[Label]:
    """Yield the heading above each table or box that has one. Headings are in no block."""
    by_sheet: dict[str, list[tuple[LocatedBlock, str]]] = {}
    for key, cells in expected.items():
        if cells.heading and (block := blocks.found.get(key)):
            by_sheet.setdefault(block.built.area.sheet, []).append((block, cells.heading))
    for built_sheet, headed in by_sheet.items():
        prose = set(blocks.book.record.prose[built_sheet])
        columns = blocks.book.package.cells(blocks.book.sheets[built_sheet]).values.values()
        gone = sorted(prose.difference(*(column.values() for column in columns)))
        families: dict[str, list[str]] = {}  # the headings that could be taken for each other
        for block, meaning in headed:
            families.setdefault(family(block.key), []).append(meaning)
        for block, meaning in headed:
            others = families[family(block.key)]
            above = [Label(spot, text, meaning, others) for spot, text in _texts_above(blocks, block)]
            was = [text for text in gone if names(text, meaning, others)]
            deleted = Label(block.spot(0), "", meaning, others, built=was[0] if was else None)
            yield _heading(above, was, prose) or deleted


def _texts_above(blocks: Blocks, block: LocatedBlock) -> Iterator[tuple[Spot, str]]:
    """Yield the texts between a table or a box and the one above it, from the nearest up."""
    sheet, (top, column) = (blocks.labels_beside(block) or block).spot(0)
    for row in range(top - 1, 0, -1):
        spot = sheet, (row, column)
        if found := blocks.at(spot):
            if found[0].key not in HEADERS and found[0].key not in LIVE_TITLE:
                return
        elif text := _text(blocks, spot):
            yield spot, text


def _heading(above: list[Label], was: list[str], prose: set[str]) -> Label | None:
    """Return which of the texts above a table is its heading. `was` has those that it may have replaced."""
    right = [label for label in above if label.has_its_words and label.text in prose]
    typed = [label for label in above if label.text not in prose]
    if retyped := [replace(label, built=built) for label in typed for built in was]:
        likeliest = max(retyped, key=_likeness)
        if not right or _likeness(likeliest) > _ALIKE:
            return likeliest
    named = (label for label in above if label.has_its_words)
    misplaced = (label for label in above if any(names(label.text, other) for other in label.others))
    return next(chain(named, misplaced, typed), None)


def _likeness(label: Label) -> float:
    return SequenceMatcher(None, label.text, label.built or "").ratio()
