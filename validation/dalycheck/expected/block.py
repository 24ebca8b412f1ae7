"""One block of expected cells, and what its labels have to say."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dalycheck.reference.functions import Array, Flags, Numbers

Content = float | str | None  # of one cell. None stands for undefined
Table = Array | NDArray[np.object_]  # of floats, or of any `Content` if a cell holds text or None
# What a block can be made of. Flags and whole numbers count as floats.
Values = Content | Sequence[Content] | Sequence[Sequence[Content]] | NDArray[np.generic]

UNLABELLED = ("",)


@dataclass
class Expected:
    """A NaN, or None among text, is a cell whose value is undefined."""

    values: Table
    # What the block, its rows and its columns stand for, in the words of a finding.
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    scale: Numbers  # the size of what it is a difference of: one number, or one for each cell
    is_check: bool
    # Words that a reader must find beside each row, above each column and in a heading. Empty asks for none.
    row_labels: Sequence[str]
    headers: Sequence[str]
    heading: str
    shares: Sequence[str]  # the columns that are shown as percentages

    @property
    def numbers(self) -> Array | None:
        """The values row by row, unless there is text among them."""
        return None if self.values.dtype == object else self.values.astype(float, copy=False).ravel()

    def at(self, index: int) -> Content:
        """Return one cell, counted row by row."""
        value = self.values.flat[index]
        return value if value is None or isinstance(value, str) else float(value)

    def labels(self, index: int) -> tuple[str, str]:
        row, column = divmod(index, len(self.columns))
        return self.rows[row], self.columns[column]

    @property
    def scales(self) -> Array:
        return np.broadcast_to(self.scale, self.values.shape).ravel()

    def describe(self, index: int) -> str:
        return "; ".join(filter(None, (self.title, *self.labels(index))))


@dataclass(frozen=True)
class Rows:
    """Rows that have one name in a finding, and another label on the sheet."""

    names: Sequence[str]
    labels: Sequence[str]


def numbered(word: str, count: int, start: int = 1) -> Rows:
    """Return rows such as `bin 3`, which a sheet labels with their bare numbers."""
    numbers = [str(number) for number in range(start, start + count)]
    return Rows([f"{word} {number}" for number in numbers], numbers)


def labelled(label: str) -> Rows:
    """Return a single row, whose label a finding need not repeat."""
    return Rows(UNLABELLED, [label])


def with_text(numbers: Array, text: str | None, where: Flags | None = None) -> Table:
    """Return numbers with a text in place of some: by default, of those that are NaN."""
    is_undefined = np.isnan(numbers)
    has_text = is_undefined if where is None else np.broadcast_to(where, numbers.shape)
    if not has_text.any():
        return numbers
    cells = numbers.astype(object)
    cells[is_undefined] = None
    cells[has_text] = text
    return cells


def as_table(values: Values, rows: int, columns: int) -> Table:
    return np.asarray(values, object if _has_text(values) else float).reshape(rows, columns)


def _has_text(values: Values) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype == object
    if isinstance(values, list):
        return any(map(_has_text, values))
    return values is None or isinstance(values, str)
