"""One row of a table as people type it: its levels, numbers and words, or a remark."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from dalymodel import limits
from dalymodel.definition.schemas import WORDS
from dalymodel.definition.tables import Row, Table, is_number
from dalymodel.errors import InputError, Note, Place, find
from dalymodel.reading.grid import Grid, Levels, Raw, as_text
from dalymodel.reading.levels import match_level
from dalymodel.reading.numbers import NumberReader, looks_like_number, refuse_lookalikes
from dalymodel.xlsx.cells import CellError

# Rows with the same text in one of these columns belong together.
_GROUPING = ("line", "split", "set", "points", "table", "dirichlet_group")
# A delimiter, as opposed to the punctuation of prose or the comma of 1,524.
_DELIMITER = re.compile(r"\t|[;|](?! )|,(?! |[0-9]{3}\b)")
# 1,524 or 0,435 or 25,9%
_NUMBER_WITH_COMMA = re.compile(r"-?(?:[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?|0,[0-9]{1,3}|[0-9]+,[0-9]+%)")


@dataclass
class RowReader:
    table: Table
    grid: Grid
    columns: dict[int, str]
    levels: Levels
    numbers: NumberReader
    notes: list[Note]
    _matched_levels: dict[tuple[str, Raw], str] = field(default_factory=dict)  # by key and cell value
    _first_spellings: dict[tuple[str, str], str] = field(default_factory=dict)  # by column and lower case

    def __post_init__(self) -> None:
        self._first_column = next(iter(self.columns.values()), "")
        for key, levels in self.levels.items():
            for level in levels:
                self._matched_levels[key, level] = level

    def read(self, number: int, cells: dict[int, Raw]) -> Row | None:
        """Return the cells as a clean row, or None if they are empty or only a remark."""
        row = Row({}, number)
        filled = {
            self.columns[index]: value
            for index, value in cells.items()
            if index in self.columns and (as_text(value) or (number, index) in self.grid.formulas)
        }
        if not self.grid.sheet:
            self._refuse_stray_cells(row, cells)
        if self._is_remark(filled, row):
            if filled and not self.grid.live:
                self.notes.append(
                    Note(self.table.place(row), "this row holds only a remark, and was skipped.")
                )
            return None
        for index, column in self.columns.items():
            if column in filled:
                if formula := self.grid.formulas.get((number, index)):
                    self._read_formula(row, column, formula, filled[column])
                if text := self._read_cell(row, column, filled[column]):
                    row.cells[column] = text
        if self.table.name == "parameters" and row["name"].casefold() in ("discount_rate", "age_weighting"):
            row.cells["name"] = row["name"].casefold()
        self._check_required_cells(row)
        if self.grid.delimiter == ",":
            self._refuse_split_numbers(row, cells)
        return row

    def _refuse_stray_cells(self, row: Row, cells: dict[int, Raw]) -> None:
        for index, value in cells.items():
            if index not in self.columns and as_text(value):
                advice = "Give its column a header. If a number or a text has a comma, put it in quotes."
                raise InputError(self.table.place(row), f"'{value}' stands under no header. {advice}")

    def _read_formula(self, row: Row, column: str, formula: str, result: Raw) -> None:
        if result is None and self.table.schema.is_structural(column):
            cause = (
                "this formula has no stored result. Open the file in Excel and save it, or "
                "empty the cell if it is meant to be empty."
            )
            raise InputError(self.table.place(row, column), cause)
        if self.grid.live:
            row.formulas[column] = formula

    def _check_required_cells(self, row: Row) -> None:
        required = self.table.schema.required
        for column in required:
            if not row[column]:
                cause = "the cell is empty. Fill it in, or delete the row."
                raise InputError(self.table.place(row, column), cause)
        if self._first_column in required and row[self._first_column].startswith("#"):
            cause = "a # does not switch a row off. Delete the row, or the #."
            raise InputError(self.table.place(row, self._first_column), cause)

    def _refuse_split_numbers(self, row: Row, cells: dict[int, Raw]) -> None:
        """Refuse an unquoted 1,524 whose 524 has landed in the next column, one of text."""
        schema = self.table.schema
        for index, column in self.columns.items():
            after = self.columns.get(index + 1)
            if after and column in schema.numeric and after in row.cells and not schema.is_structural(after):
                joined = f"{cells.get(index)},{row[after]}"
                if _NUMBER_WITH_COMMA.fullmatch(joined):
                    advice = f"Write it without the comma, or else add a word to the cell under {after}."
                    cause = f"'{joined}' looks like one number that its comma has split. {advice}"
                    raise InputError(self.table.place(row, column), cause)

    def _is_remark(self, filled: dict[str, Raw], row: Row) -> bool:
        """Return whether the row has only a sentence in the first column, or text that no formula reads."""
        structural = [column for column in filled if self.table.schema.is_structural(column)]
        if structural != [self._first_column]:
            return not structural
        value = filled[self._first_column]
        text = as_text(value)
        if text.startswith(("#", "```")):
            return True
        if (self._first_column, text) in self._matched_levels:
            return False
        if _DELIMITER.search(str(value).strip()):
            advice = "Split it into columns as the other rows are, or start it with # if it is a remark."
            raise InputError(self.table.place(row), f"the whole row is in one cell. {advice}")
        return " " in text

    def _read_cell(self, row: Row, column: str, value: Raw) -> str:
        """Return a cell's text, with a level, number or keyword in its standard spelling."""
        schema = self.table.schema
        if isinstance(value, CellError) and schema.is_structural(column):
            raise InputError(self.table.place(row, column), f"the cell shows the error {value}. Correct it.")
        if column in self.table.key_columns:
            return self._read_level(row, column, value)
        text = as_text(value)
        if len(text) > limits.TEXT_LENGTH:  # tested here too, to spare making a Place for every cell
            limits.within(
                len(text), limits.TEXT_LENGTH, "characters", self.table.place(row, column), "Shorten it."
            )
        if isinstance(value, datetime | bool) and (column in schema.numeric or self.table.name == "model"):
            advice = "Set the cell's format to General (or Text, for a level) and type it again."
            raise InputError(
                self.table.place(row, column), f"the cell holds {text}, a date or TRUE/FALSE. {advice}"
            )
        if column in schema.numeric and isinstance(value, str):
            return self._read_number(text, self.table.place(row, column))
        if column in WORDS and column in schema.columns and text not in WORDS[column]:
            return find(text, WORDS[column], column, self.table.place(row, column))
        if column in _GROUPING and column in schema.columns:
            first = self._first_spellings.setdefault((column, text.casefold()), text)
            if first != text:
                self.notes.append(Note(self.table.place(row, column), f"'{text}' was read as '{first}'."))
            return first
        return text

    def _read_level(self, row: Row, column: str, value: Raw) -> str:
        if (column, value) not in self._matched_levels:
            place = self.table.place(row, column)
            typed = value if isinstance(value, datetime) else as_text(value)
            level, note = match_level(typed, column, self.levels[column], place)
            self._matched_levels[column, value] = level
            if note:
                self.notes.append(Note(place, note))
        return self._matched_levels[column, value]

    def _read_number(self, text: str, place: Place) -> str:
        stored = f"'{text}' is a number stored as text"
        if self.grid.live and (is_number(text) or looks_like_number(text)):
            raise InputError(place, f"{stored}. Set the cell's format to General, and type it again.")
        refuse_lookalikes(text, place)
        plain = self.numbers.plain(text, place)
        if self.grid.sheet and is_number(plain):
            self.notes.append(Note(place, f"{stored}. It was read as {plain}."))
        return plain
