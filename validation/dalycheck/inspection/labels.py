"""Checks that each calculated cell stands beside and under the words for what it holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dalycheck.expected import Expected
from dalycheck.findings import Spot
from dalycheck.inspection.blocks import Blocks, LocatedBlock
from dalymodel.reading.grid import as_text

_HIGHEST_HEADING = 12  # rows above a block


@dataclass(frozen=True)
class Label:
    """A cell that tells the reader what a row, a column or a table is."""

    spot: Spot
    text: str
    meaning: str  # the words that it must contain
    others: Sequence[str]  # those of the other rows or columns

    @property
    def is_right(self) -> bool:
        if self.text == self.meaning:
            return True
        # `No campaign` contains `campaign`, but names another scenario.
        longer = (other for other in self.others if len(other) > len(self.meaning))
        rivals = (other for other in longer if _contains(other, self.meaning))
        return _contains(self.text, self.meaning) and not any(_contains(self.text, rival) for rival in rivals)


def _contains(text: str, words: str) -> bool:
    """Tell whether the words are in the text, and not only as a part of longer ones."""
    text, words = text.casefold(), words.casefold()
    start = text.find(words)
    while start >= 0:
        if not re.search(r"\w", text[max(0, start - 1) : start] + text[start + len(words) :][:1]):
            return True
        start = text.find(words, start + 1)
    return False


def labels(blocks: Blocks, expected: dict[str, Expected]) -> Iterator[Label]:
    """Yield the labels, headers and headings of the calculated blocks, with what they should say."""
    row_labels, headers = _by_sheet(blocks, "labels/"), _by_sheet(blocks, "headers/")
    seen = set()
    for key, cells in expected.items():
        block = blocks.found.get(key)
        if block is None:
            continue
        sheet = block.area.sheet
        beside = next((table for table in row_labels.get(sheet, []) if block.area.top in table.rows), None)
        if beside:
            # The columns of a table share its labels, and there may be thousands of each.
            if (rows := (sheet, block.area.top, tuple(cells.row_labels))) not in seen:
                seen.add(rows)
                spots = [(sheet, (row, beside.area.left)) for row in block.rows]
                yield from _labelled(blocks, spots, cells.row_labels)
            above = (table.area.top for table in headers[sheet] if table.area.top < beside.area.top)
            header_row = max(above)
            yield from _labelled(
                blocks, [(sheet, (header_row, column)) for column in block.columns], cells.headers
            )
        if cells.heading:
            yield _heading(blocks, beside or block, cells.heading)


def _by_sheet(blocks: Blocks, prefix: str) -> dict[str, list[LocatedBlock]]:
    by_sheet: dict[str, list[LocatedBlock]] = {}
    for key, block in blocks.found.items():
        if key.startswith(prefix):
            by_sheet.setdefault(block.area.sheet, []).append(block)
    return by_sheet


def _labelled(blocks: Blocks, spots: list[Spot], meanings: Sequence[str]) -> Iterator[Label]:
    for (sheet, at), meaning in zip(spots, meanings, strict=True):
        if meaning:
            text = as_text(blocks.book.package.cells(sheet).value(*at))
            yield Label((sheet, at), text, meaning, meanings)


def _heading(blocks: Blocks, block: LocatedBlock, meaning: str) -> Label:
    """Return the text between a block and the one above it that names it, or else the topmost such text."""
    sheet, column = block.area.sheet, block.area.left
    cells = blocks.book.package.cells(sheet)
    label = Label((sheet, (block.area.top, column)), "", meaning, ())
    for row in range(block.area.top - 1, max(0, block.area.top - _HIGHEST_HEADING), -1):
        if (above := blocks.at((sheet, (row, column)))) and not above[0].key.startswith("headers/"):
            break
        if text := as_text(cells.value(row, column)):
            label = Label((sheet, (row, column)), text, meaning, ())
            if label.is_right:
                break
    return label
