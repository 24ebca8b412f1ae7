"""One row of a table as people type it: its levels, numbers and words, or a remark."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from dalybase import limits
from dalybase.errors import InputError, Note, Place, find
from dalymodel.definition.data_tables import DataUse
from dalymodel.definition.printed_distributions import advice_on_call, may_lack_value
from dalymodel.definition.schemas import DRAWN_TOGETHER, WORDS
from dalymodel.definition.tables import Row, Table, is_number
from dalymodel.reading.grid import Grid, Levels, Raw, as_text, text_or_date
from dalymodel.reading.levels import fitting_levels, match_level
from dalymodel.reading.numbers import NumberReader, refuse_lookalikes
from dalymodel.vocabulary.ages import starting_age
from dalymodel.vocabulary.numbers import looks_like_number
from dalymodel.vocabulary.sexes import BOTH, SEXES, is_everyone, sexes_of
from dalymodel.vocabulary.stated_units import TYPED_AS_PERCENT, scale_of
from dalymodel.vocabulary.totals import is_total_label, is_unknown_label
from dalyxlsx.cells import CellError

# Rows with the same text in one of these columns belong together.
_GROUPING = ("line", "split", "set", "points", "table", "dirichlet_group", "category", "lookup")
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
    unread: Collection[str]  # the columns of a data table that may hold anything
    use: DataUse
    bounds: Collection[str]  # the columns of a data table that hold the bounds of others
    # By key and cell. A text that is no level keeps its first error, so that it is reported once.
    _matched_levels: dict[tuple[str, str | datetime], str | InputError] = field(default_factory=dict)
    _first_spellings: dict[tuple[str, str], str] = field(default_factory=dict)  # by column and lower case
    _noted: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._first_column = next(iter(self.columns.values()), "")
        for key, levels in self.levels.items():
            for level in levels:
                self._matched_levels[key, level] = level
        self._has_row_names = self._starts_with_row_names()
        # R writes NA for an empty cell. In a data table that is a missing value, or an unknown level.
        self._na_is_empty = not (self.table.is_data or self.grid.live or self._is_a_name("NA"))

    def _starts_with_row_names(self) -> bool:
        """Return whether a first column with no header names every row, as R and pandas write it."""
        header = self.grid.header or 0
        names = [cells.get(1) for number, cells in self.grid.rows.items() if number > header]
        return 1 not in self.columns and (self.table.is_data or all(names))

    def _is_a_name(self, text: str) -> bool:
        """Return whether the text names a parameter, or a row of this table."""
        naming = [index for index, column in self.columns.items() if column in self.table.schema.required[:1]]
        names = (cells.get(index) for cells in self.grid.rows.values() for index in naming)
        return text in self.use.parameters or text in names

    def read(self, number: int, cells: dict[int, Raw]) -> tuple[Row | None, list[InputError]]:
        """Return the cells as a clean row (None if they are empty or only a remark), and their errors."""
        row = Row({}, number)
        filled = {
            self.columns[index]: value
            for index, value in cells.items()
            if index in self.columns and (as_text(value) or (number, index) in self.grid.formulas)
        }
        errors = []
        try:
            if not self.grid.sheet:
                self._refuse_stray_cells(row, cells)
            if self._is_remark(filled, row):
                if filled and not self.grid.live:
                    text = "this row holds only a remark, and was skipped."
                    self.notes.append(Note(self.table.place(row), text))
                return None, []
            errors = self._read_cells(row, filled)
            if not errors:
                self._check_required_cells(row)
                if self.grid.delimiter == ",":
                    self._refuse_split_numbers(row, cells)
        except InputError as error:
            errors.append(error)
        return row, errors

    def _read_cells(self, row: Row, filled: dict[str, Raw]) -> list[InputError]:
        """Fill the row with the cells that can be read, and return the errors in the others."""
        errors = []
        for index, column in self.columns.items():
            if column not in filled:
                continue
            try:
                if formula := self.grid.formulas.get((row.number or 0, index)):
                    self._read_formula(row, column, formula, filled[column])
                if text := self._read_cell(row, column, filled[column]):
                    row.cells[column] = text
            except InputError as error:
                errors.append(error)
                if column in self.table.key_columns:  # or the row would pass for one with an empty key
                    row.cells[column] = self.levels[column][0]
        if self.table.name == "parameters" and row["name"].casefold() in ("discount_rate", "age_weighting"):
            row.cells["name"] = row["name"].casefold()
        if self.table.name == "parameters" and scale_of(row["unit"]) == 2 and "%" in str(filled.get("value")):
            self.notes.append(
                Note(self.table.place(row, "value"), f"{self.table.describe(row)} {TYPED_AS_PERCENT}")
            )
        return errors

    def _note_once(self, kind: str, place: Place, text: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self.notes.append(Note(place, text))

    def _refuse_stray_cells(self, row: Row, cells: dict[int, Raw]) -> None:
        for index, value in cells.items():
            if index not in self.columns and as_text(value) and not (index == 1 and self._has_row_names):
                advice = "Give its column a header. If a number or a text has a comma, put it in quotes."
                raise InputError(self.table.place(row), f"'{value}' stands under no header. {advice}")

    def _read_formula(self, row: Row, column: str, formula: str, result: Raw) -> None:
        if result is None and self.table.schema.is_structural(column) and column not in self.unread:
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
            if column == "value" and self.table.name == "parameters" and may_lack_value(self.table, row):
                continue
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
            if column in self.unread or after in self.unread:
                continue
            if after and column in schema.numeric and after in row.cells and not schema.is_structural(after):
                joined = f"{cells.get(index)},{row[after]}"
                if _NUMBER_WITH_COMMA.fullmatch(joined):
                    advice = f"Write it without the comma, or else add a word to the cell under {after}."
                    cause = f"'{joined}' looks like one number that its comma has split. {advice}"
                    raise InputError(self.table.place(row, column), cause)

    def _is_remark(self, filled: dict[str, Raw], row: Row) -> bool:
        """Return whether the row has only a sentence in the first column, or text that no formula reads."""
        structural = [column for column in filled if self.table.schema.is_structural(column)]
        if not self.grid.live:  # a workbook's formulas may watch a row that has only unread numbers
            structural = [column for column in structural if column not in self.unread]
        if structural != [self._first_column]:
            return not structural
        value = filled[self._first_column]
        text = as_text(value)
        if text.startswith(("#", "```")):
            return True
        is_state = self.table.name == "states" and not self.table.is_data  # which needs only its name
        if is_state or (self._first_column, text) in self._matched_levels:
            return False
        if _DELIMITER.search(str(value).strip()):
            advice = "Split it into columns as the other rows are, or start it with # if it is a remark."
            raise InputError(self.table.place(row), f"the whole row is in one cell. {advice}")
        return " " in text or (self.table.is_data and is_total_label(text))

    def _read_cell(self, row: Row, column: str, value: Raw) -> str:
        """Return a cell's text, with a level, number or keyword in its standard spelling."""
        schema = self.table.schema
        if isinstance(value, CellError) and schema.is_structural(column) and column not in self.unread:
            raise InputError(self.table.place(row, column), f"the cell shows the error {value}. Correct it.")
        if value == "NA" and self._reads_na_as_empty(column):
            self._note_once(
                "NA", self.table.place(row, column), "NA was read as an empty cell, as R writes it."
            )
            return ""
        if column in self.table.key_columns:
            return self._read_level(row, column, value)
        text = as_text(value)
        if len(text) > limits.TEXT_LENGTH:  # tested here too, to spare making a Place for every cell
            limits.within(
                len(text), limits.TEXT_LENGTH, "characters", self.table.place(row, column), "Shorten it."
            )
        if column in self.unread:
            return self._read_unused(column, value, text)
        if self.table.name == "life_tables" and (label := self._read_life_table_label(row, column, value)):
            return label
        if isinstance(value, datetime | bool) and (column in schema.numeric or self.table.name == "model"):
            advice = "Set the cell's format to General (or Text, for a level) and type it again."
            raise InputError(
                self.table.place(row, column), f"the cell holds {text}, a date or TRUE/FALSE. {advice}"
            )
        if self.table.is_numeric(row, column) and isinstance(value, str):
            self._refuse_distribution_in_one_cell(row, column, text)
            return self._read_number(text, self.table.place(row, column))
        return self._standard_spelling(row, column, text) if column in schema.columns else text

    def _standard_spelling(self, row: Row, column: str, text: str) -> str:
        """Return a keyword as dalybook spells it, and the name of a group as its first row does."""
        if column in WORDS and not self.table.is_data and text not in WORDS[column]:
            return self._read_word(row, column, text)
        if column not in _GROUPING:
            return text
        first = self._first_spellings.setdefault((column, text.casefold()), text)
        if first != text:
            self.notes.append(Note(self.table.place(row, column), f"'{text}' was read as '{first}'."))
        return first

    def _read_word(self, row: Row, column: str, text: str) -> str:
        """Return one of the words that a column allows, in its standard spelling."""
        words = WORDS[column]
        self._refuse_distribution_in_one_cell(row, column, text)
        if column == "distribution" and len(parts := text.replace(",", " ").split()) > 1:
            text, words = " ".join(parts), (*words, *DRAWN_TOGETHER)
        return find(text, words, column, self.table.place(row, column))

    def _refuse_distribution_in_one_cell(self, row: Row, column: str, text: str) -> None:
        if self.table.name == "parameters" and (advice := advice_on_call(text, self.table.format)):
            raise InputError(self.table.place(row, column), advice)

    def _reads_na_as_empty(self, column: str) -> bool:
        if column in self.bounds:
            return not self.grid.live and column not in self.unread
        schema = self.table.schema
        has_alpha = "alpha" in schema.numeric and "alpha" in self.table.columns
        is_optional = column not in schema.required or (column == "value" and has_alpha)
        may_be_empty = is_optional and "NA" not in self.levels.get(column, ())
        return self._na_is_empty and may_be_empty

    def _read_unused(self, column: str, value: Raw, text: str) -> str:
        """Return a cell that nothing reads: as a plain number in a column of numbers, or else as it is."""
        if column in self.table.schema.numeric and isinstance(value, str):
            with suppress(InputError):
                return self.numbers.plain(text, Place(""))
        return text

    def _read_life_table_label(self, row: Row, column: str, value: Raw) -> str | None:
        """Return the age at which a band starts, or the usual word for a sex. Return None for other cells."""
        if not isinstance(value, str):
            return None
        text = as_text(value)
        may_be_band = column == "exact_age" and not self.grid.live and not is_number(text)
        if may_be_band and (age := starting_age(text)):
            note = (
                f"'{text}' was read as the exact age {age}: each band stands for the age at which it starts."
            )
            self._note_once("band", self.table.place(row, column), note)
            return age
        if column == "sex" and not any(fitting_levels(text, levels) for levels in self.levels.values()):
            sex = BOTH if is_everyone(text) else self._sexes[text]
            return None if sex == SEXES.get(text.casefold()) else sex
        return None

    @cached_property
    def _sexes(self) -> dict[str, str | None]:
        """The sex of each label in a life table. They are read together, as one can explain another."""
        index = next(index for index, column in self.columns.items() if column == "sex")
        labels = list({as_text(cells.get(index)) for cells in self.grid.rows.values()})
        return dict(zip(labels, sexes_of(labels), strict=True))

    def _read_level(self, row: Row, column: str, value: Raw) -> str:
        typed = text_or_date(value)
        if (column, typed) not in self._matched_levels:
            try:
                self._matched_levels[column, typed] = self._match_level(row, column, typed)
            except InputError as error:
                self._matched_levels[column, typed] = error
        level = self._matched_levels[column, typed]
        if isinstance(level, InputError):
            raise level.with_traceback(None)
        return level

    def _match_level(self, row: Row, column: str, typed: str | datetime) -> str:
        """Return the level. In a data table, a label such as Total stays, for its row to be left out."""
        levels, place = self.levels[column], self.table.place(row, column)
        is_label = isinstance(typed, str) and (is_total_label(typed) or is_unknown_label(typed))
        if self.table.is_data and is_label and not fitting_levels(typed, levels):
            return str(typed)
        level, note = match_level(typed, column, levels, place)
        if note:
            self.notes.append(Note(place, note))
        return level

    def _read_number(self, text: str, place: Place) -> str:
        stored = f"'{text}' is a number stored as text"
        if self.grid.live and (is_number(text) or looks_like_number(text)):
            raise InputError(place, f"{stored}. Set the cell's format to General, and type it again.")
        refuse_lookalikes(text, place, self.table.is_data)
        plain = self.numbers.plain(text, place)
        if self.grid.sheet and is_number(plain):
            self.notes.append(Note(place, f"{stored}. It was read as {plain}."))
        return plain
