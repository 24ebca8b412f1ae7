"""One block of expected cells, and what its labels have to say."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dalycheck.reference.functions import Array

UNLABELLED = ("",)


@dataclass
class Expected:
    """A NaN, or None among text, is a cell whose value is undefined."""

    values: Array
    # What the block, its rows and its columns stand for, in the words of a finding.
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    scale: Array  # the size of what it is a difference of: one number, or one for each cell
    is_check: bool
    # Words that a reader must find beside each row, above each column and in a heading. Empty asks for none.
    row_labels: Sequence[str]
    headers: Sequence[str]
    heading: str
    shares: Sequence[str]  # the columns that are shown as percentages

    def labels(self, index: int) -> tuple[str, str]:
        row, column = divmod(index, len(self.columns))
        return self.rows[row], self.columns[column]

    @property
    def scales(self) -> Array:
        return np.broadcast_to(self.scale, self.values.shape).ravel()

    def describe(self, index: int) -> str:
        return "; ".join(filter(None, (self.title, *self.labels(index))))


def numbered(word: str, count: int, start: int = 1) -> tuple[list[str], list[str]]:
    """Return rows such as `bin 3`, and the bare numbers that label them on a sheet."""
    numbers = [str(number) for number in range(start, start + count)]
    return [f"{word} {number}" for number in numbers], numbers
