"""Warnings on numbers that were read as they stand, but that may mean something else."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from dalybase.errors import Note, Place
from dalymodel.definition.data_tables import DataUse
from dalymodel.definition.tables import Row, Table, is_number
from dalymodel.reading.grid import Grid, as_text
from dalymodel.reading.numbers import NumberReader
from dalymodel.vocabulary.numbers import AMBIGUOUS
from dalymodel.vocabulary.stated_units import StatedUnit, format_misleads, is_percentage_format, unit_in_text
from dalymodel.vocabulary.totals import is_total_label

_YEAR = re.compile(r"(?:19|20)[0-9]{2}")


@dataclass
class NumberWarnings:
    table: Table
    grid: Grid
    indexes: dict[str, int]  # of each column in the grid
    unread: Collection[str]

    def __post_init__(self) -> None:
        self.read = [c for c in self.table.schema.numeric if c in self.indexes and c not in self.unread]

    def _typed(self, row: Row, column: str) -> str:
        return as_text(self.grid.rows[row.number or 0].get(self.indexes[column]))

    def _format(self, row: Row, column: str) -> str:
        return self.grid.formats.get((row.number or 0, self.indexes[column]), "")

    def _series(self) -> Iterator[tuple[str, str, list[Row]]]:
        """Yield the numbers that belong together, by subject and column: a parameter's, or a whole column."""
        for column in self.read:
            by_subject = defaultdict(list)
            for row in self.table.rows:
                if is_number(row[column]):
                    subject = row["name"] if self.table.name == "parameters" else self.table.name
                    by_subject[subject].append(row)
            for subject, rows in by_subject.items():
                yield f"{column} of {subject}", column, rows

    def thousands(self, numbers: NumberReader) -> Iterator[Note]:
        """Warn of 1.524 among whole numbers below 1,000, where it is more likely to mean 1524."""
        if not (self.table.is_data or self.table.name == "parameters"):
            return
        for subject, column, rows in self._series():
            doubtful = [
                row
                for row in rows
                if isinstance(self.grid.rows[row.number or 0].get(self.indexes[column]), str)
                and AMBIGUOUS.fullmatch(self._typed(row, column))
                and float(row[column]) < 1000
            ]
            if not doubtful:
                continue
            small = sum(bool(re.fullmatch("[0-9]{1,3}", self._typed(row, column))) for row in rows)
            if len(doubtful) + small < len(rows):
                continue
            if small or rows[0]["unit"] == "people" or (self.table.is_data and not numbers.marks_in_use):
                typed, read = self._typed(doubtful[0], column), doubtful[0][column]
                whole = read.replace(".", "")
                text = (
                    f"'{typed}' was read as {read}, but {subject} seems to hold whole numbers with a "
                    f"mark between the thousands. Write {whole} for that, or {typed}0 for the fraction."
                )
                yield Note(self.table.place(doubtful[0], column), text, f"thousands: {subject}")

    def split_decimals(self) -> Iterator[Note]:
        """Warn of an unquoted 100,25 whose 25 has landed in the next column, which nothing reads."""
        if self.grid.delimiter != ",":
            return
        columns = {index: column for column, index in self.indexes.items()}
        for subject, column, rows in self._series():
            after = columns.get(self.indexes[column] + 1)
            # Whole numbers are usual in a column of data, unless the rows without a comma fall short of it.
            if after in self.unread and not self.grid.has_short_rows:
                continue
            if after is None or (self.table.schema.is_structural(after) and after not in self.unread):
                continue
            for row in rows:
                joined = f"{self._typed(row, column)},{row[after]}"
                if re.fullmatch("-?[0-9]+,[0-9]+", joined) and not _YEAR.fullmatch(row[after]):
                    text = (
                        f"'{joined}' may be one number that its comma has split: {subject} was read as "
                        f"{row[column]}. Write a decimal point, or else add a word to the cell under {after}."
                    )
                    yield Note(self.table.place(row, column), text, f"split number: {subject}")
                    break

    def number_formats(self) -> Iterator[Note]:
        misleading = set(filter(format_misleads, set(self.grid.formats.values())))
        for subject, column, rows in self._series() if misleading else ():
            if row := next((row for row in rows if self._format(row, column) in misleading), None):
                text = (
                    f"the number format {self._format(row, column)} shows another amount than the cell "
                    f"holds. It holds {row[column]}, and that is used for {subject}. Set the format to "
                    "General, and check the number."
                )
                yield Note(self.table.place(row, column), text, f"number format: {subject}")

    def stated_units(self, use: DataUse, settled: Collection[str]) -> Iterator[Note]:
        """Warn of a unit in a data table's header, title or column of units, unless the model converts it.

        The `settled` columns were judged in the folder, which alone shows whether 0.25 was typed as 25%.
        """
        for subject, column, rows in self._series():
            for kind, where, unit in self._units(column, rows):
                if unit.factor == 0.01:
                    kind = "percent"
                    if column in settled or all(self._is_percentage(row, column) for row in rows):
                        continue
                if not use.converts(column, unit.factor):
                    scale = f"{max(unit.factor, 1 / unit.factor):.0f}"
                    advice = f"divide by {scale}" if unit.factor < 1 else f"multiply by {scale}"
                    text = (
                        f"{where} says '{unit.words}', but {subject} is used as it stands: "
                        f"{rows[0][column]} is not taken as {float(rows[0][column]) * unit.factor:g}. If the "
                        f"unit is right, {advice} where the parameter is used."
                    )
                    yield Note(self.table.place(rows[0], column), text, f"{kind}: {subject}")
                break

    def _units(self, column: str, rows: list[Row]) -> Iterator[tuple[str, str, StatedUnit]]:
        """Yield each unit that is stated for a column, with the kind of its warning and where it stands."""
        if unit := unit_in_text(column):
            yield "header unit", "the header", unit
        for text in dict.fromkeys(row["unit"] for row in rows):
            if unit := unit_in_text(text):
                yield "header unit", "the column of units", unit
        if self.grid.live or any(map(unit_in_text, self.table.columns)):
            return  # a title's unit is then that of the column that repeats it
        for number, cells in self.grid.rows.items():
            if number >= (self.grid.header or 0):
                break
            if unit := unit_in_text(" ".join(map(as_text, cells.values()))):
                yield "title unit", "the text above the headers", unit

    def _is_percentage(self, row: Row, column: str) -> bool:
        is_zero = math.isclose(float(row[column]), 0)
        return (
            is_zero
            or self._typed(row, column).endswith("%")
            or is_percentage_format(self._format(row, column))
        )

    def unread_levels(self, place: Place) -> Iterator[Note]:
        """Warn of numbers beside columns that are levels: they may be of a level that the model lacks."""
        for column in self.table.schema.numeric:
            if column in self.unread and not is_total_label(column):
                text = (
                    f"the column '{column}' of {self.table.name} is not a level, so its numbers are in no "
                    "result. Add it as a level, or remove it."
                )
                yield Note(place, text, f"unread column: {self.table.name}, {column}")
