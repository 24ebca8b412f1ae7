"""One row of a table as people type it: its levels, numbers and words, or a remark."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from dalymodel import limits
from dalymodel.errors import InputError, Note, Place, find
from dalymodel.files.grid import Grid, Levels, Raw, as_text
from dalymodel.files.levels import match_level
from dalymodel.files.numbers import Numbers, looks_like_number, refuse_lookalikes
from dalymodel.tables import WORDS, Row, Table, is_number
from dalymodel.xlsx.cells import CellError

# Rows with the same text in one of these columns belong together.
_GROUPING = ("line", "split", "set", "points", "table", "dirichlet_group")
_SEPARATOR = re.compile(r"\t|[;|](?! )|,(?! |[0-9]{3}\b)")


@dataclass
class RowReader:
    table: Table
    grid: Grid
    columns: dict[int, str]
    levels: Levels
    numbers: Numbers
    notes: list[Note]
    _matched: dict[tuple[str, Raw], str] = field(default_factory=dict)
    _spellings: dict[tuple[str, str], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._matched |= {(key, level): level for key, own in self.levels.items() for level in own}

    def read(self, number: int, cells: dict[int, Raw]) -> Row | None:
        row, schema = Row({}, number), self.table.schema
        filled = {
            self.columns[index]: value
            for index, value in cells.items()
            if index in self.columns and (as_text(value) or (number, index) in self.grid.formulas)
        }
        stray = [value for index, value in cells.items() if index not in self.columns and as_text(value)]
        if stray and not self.grid.sheet:
            advice = "Give its column a header. If a number or a text has a comma, put it in quotes."
            raise InputError(self.table.place(row), f"'{stray[0]}' stands under no header. {advice}")
        if self._is_remark(filled, row):
            if filled and not self.grid.live:
                self.notes.append(
                    Note(self.table.place(row), "this row holds only a remark, and was skipped.")
                )
            return None
        for index, column in self.columns.items():
            if column in filled:
                if formula := self.grid.formulas.get((number, index)):
                    if filled[column] is None and schema.structural(column):
                        cause = (
                            "this formula has no stored result. Open the file in Excel and save it, or "
                            "empty the cell if it is meant to be empty."
                        )
                        raise InputError(self.table.place(row, column), cause)
                    row.formulas |= {column: formula} if self.grid.live else {}
                if text := self._text(row, column, filled[column]):
                    row.cells[column] = text
        if self.table.name == "parameters" and row["name"].casefold() in ("discount_rate", "age_weighting"):
            row.cells["name"] = row["name"].casefold()
        for column in schema.required:
            if not row[column]:
                raise InputError(
                    self.table.place(row, column), "the cell is empty. Fill it in, or delete the row."
                )
        first = next(iter(self.columns.values()), "")
        if first in schema.required and row[first].startswith("#"):
            cause = "a # does not switch a row off. Delete the row, or the #."
            raise InputError(self.table.place(row, first), cause)
        if self.grid.delimiter == ",":
            self._refuse_split_numbers(row, cells)
        return row

    def _refuse_split_numbers(self, row: Row, cells: dict[int, Raw]) -> None:
        """In a row that is short of cells, the 524 of an unquoted 1,524 lands in a column of text."""
        schema = self.table.schema
        for index, column in self.columns.items():
            after = self.columns.get(index + 1)
            if after and column in schema.numeric and after in row.cells and not schema.structural(after):
                joined = f"{cells.get(index)},{row[after]}"
                if re.fullmatch(
                    r"-?(?:[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?|0,[0-9]{1,3}|[0-9]+,[0-9]+%)", joined
                ):
                    advice = f"Write it without the comma, or else add a word to the cell under {after}."
                    cause = f"'{joined}' looks like one number that its comma has split. {advice}"
                    raise InputError(self.table.place(row, column), cause)

    def _is_remark(self, filled: dict[str, Raw], row: Row) -> bool:
        """Nothing but a sentence, in the first column or in columns that no formula reads."""
        meant = [column for column in filled if self.table.schema.structural(column)]
        if meant == [next(iter(self.columns.values()), "")]:
            text = as_text(filled[meant[0]])
            if text.startswith(("#", "```")):
                return True
            if (meant[0], text) in self._matched:
                return False
            if _SEPARATOR.search(str(filled[meant[0]]).strip()):
                advice = "Split it into columns as the other rows are, or start it with # if it is a remark."
                raise InputError(self.table.place(row), f"the whole row is in one cell. {advice}")
            return " " in text
        return not meant

    def _text(self, row: Row, column: str, value: Raw) -> str:
        schema = self.table.schema
        if isinstance(value, CellError) and schema.structural(column):
            raise InputError(self.table.place(row, column), f"the cell shows the error {value}. Correct it.")
        if column in self.table.key_columns:
            return self._level(row, column, value)
        text = as_text(value)
        if len(text) > limits.TEXT_LENGTH:
            limits.within(
                len(text), limits.TEXT_LENGTH, "characters", self.table.place(row, column), "Shorten it."
            )
        if isinstance(value, datetime | bool) and (column in schema.numeric or self.table.name == "model"):
            advice = "Set the cell's format to General (or Text, for a level) and type it again."
            raise InputError(
                self.table.place(row, column), f"the cell holds {text}, a date or TRUE/FALSE. {advice}"
            )
        if column in schema.numeric and isinstance(value, str):
            return self._number(text, self.table.place(row, column))
        if column in WORDS and column in schema.columns and text not in WORDS[column]:
            return find(text, WORDS[column], column, self.table.place(row, column))
        if column in _GROUPING and column in schema.columns:
            first = self._spellings.setdefault((column, text.casefold()), text)
            if first != text:
                self.notes.append(Note(self.table.place(row, column), f"'{text}' was read as '{first}'."))
            return first
        return text

    def _level(self, row: Row, column: str, value: Raw) -> str:
        if (column, value) not in self._matched:
            place = self.table.place(row, column)
            shown = value if isinstance(value, datetime) else as_text(value)
            self._matched[column, value], note = match_level(shown, column, self.levels[column], place)
            if note:
                self.notes.append(Note(place, note))
        return self._matched[column, value]

    def _number(self, text: str, place: Place) -> str:
        stored = f"'{text}' is a number stored as text"
        if self.grid.live and (is_number(text) or looks_like_number(text)):
            raise InputError(place, f"{stored}. Set the cell's format to General, and type it again.")
        refuse_lookalikes(text, place)
        plain = self.numbers.plain(text, place)
        if self.grid.sheet and is_number(plain):
            self.notes.append(Note(place, f"{stored}. It was read as {plain}."))
        return plain
