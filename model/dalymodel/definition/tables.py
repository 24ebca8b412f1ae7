"""A model as its user wrote it: tables of text, the same from a folder as from a workbook."""

import math
import re
from dataclasses import dataclass, field, replace

from dalybase.errors import Note, Place
from dalymodel.definition.account import Account
from dalymodel.definition.formats import stated_format
from dalymodel.definition.schemas import LIST_SETTINGS, LIVE_SETTINGS, data_table_schema, standard_schema
from dalymodel.vocabulary.numbers import UNSIGNED

_NUMBER = re.compile(f"[-+]?{UNSIGNED}")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def close(first: float, second: float) -> bool:
    """Return whether two numbers agree to the 15 digits that spreadsheets keep when they save."""
    return math.isclose(first, second, rel_tol=1e-14)


@dataclass
class Row:
    cells: dict[str, str]  # empty cells are left out
    number: int | None = None  # in the file that it was read from
    formulas: dict[str, str] = field(default_factory=dict)  # typed into a workbook's input cells
    origin: "Table | None" = field(default=None, compare=False, repr=False)  # once moved to another table

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def changed(self, **cells: str) -> "Row":
        """Return a copy with these cells overtyped, which drops any formulas that they had."""
        filled = {column: text for column, text in (self.cells | cells).items() if text}
        formulas = {column: formula for column, formula in self.formulas.items() if column not in cells}
        return replace(self, cells=filled, formulas=formulas)


@dataclass
class Table:
    name: str
    columns: list[str]
    rows: list[Row]
    keys: tuple[str, ...] = ()  # the model's dimensions and choices
    file: str = ""
    sheet: str = ""
    letters: dict[str, str] = field(default_factory=dict)  # of each column, in a workbook
    text_columns: tuple[str, ...] = ()  # of a data table: the user's, which no parameter reads
    left_out: dict[int | None, str] = field(default_factory=dict)  # why a row of the file is no data
    accounts: tuple[Account, ...] = ()  # of the imports that its rows came from
    format: int = 1  # of its model, which decides what is a standard table or column
    by_place: bool = False  # whether a folder gave it: then the number of a cost says only where it stands

    def __post_init__(self) -> None:
        standard = standard_schema(self.name, self.keys, self.format)
        columns = [column for column in self.columns if column not in self.text_columns]
        self.schema = standard or data_table_schema(self.name, columns, self.keys)
        self.is_data = standard is None
        keys = self.keys if self.schema.has_keys else ()
        self.key_columns = [column for column in self.schema.identity if column in keys]

    def standard_cell(self, row: Row, column: str) -> str:
        """Return a cell of a column that format 1 lacks, or "" where that is the user's own or a key."""
        is_standard = column in self.schema.columns and column not in self.key_columns
        return row[column] if is_standard else ""

    def keys_of(self, row: Row) -> dict[str, str]:
        """Return the level of each dimension or choice that the row is limited to."""
        return {key: row[key] for key in self.key_columns if row[key]}

    def absent_keys(self, levels: dict[str, list[str]]) -> dict[str, list[str]]:
        """Return the levels of the keys that have no column here. A data table's headers may be those."""
        return {key: labels for key, labels in levels.items() if key not in self.key_columns}

    def place(self, row: Row | None = None, column: str = "") -> Place:
        """Return where a row or cell is, in the file that the row was first read from."""
        table = row.origin if row and row.origin else self
        number = row.number if row else None
        cell = f"{table.letters[column]}{number}" if number and column in table.letters else ""
        return Place(table.file, number, column, table.sheet, cell)

    def identity(self, row: Row) -> tuple[str, ...]:
        """Return what tells this row from the others, and finds it in another version of the table."""
        if self.name == "model":
            list_item = row["value"] if row["setting"] in LIST_SETTINGS else ""
            return row["setting"], row["name"], list_item
        parts = []
        for column in self.schema.identity:
            text = row[column]
            if column in self.schema.numeric and is_number(text):
                text = f"{float(text):.15g}"
            if text:
                parts.append(f"{column}={text}" if column in self.key_columns else text)
        # Sorted, so that the order of the dimensions has no bearing on which row this is.
        return tuple(sorted(parts) if self.key_columns else parts)

    def describe(self, row: Row) -> str:
        """Return the row in words, such as `p_hospital (70+)`."""
        if self.name == "model":
            return " ".join(part for part in self.identity(row) if part)
        first, *rest = [row[column] for column in self.schema.identity if row[column]] or ["a row"]
        if self.name == "transitions" and not self.is_data and rest:
            first = f"{first} to {rest.pop(0)}"
        return f"{first} ({', '.join(rest)})" if rest else first

    def row_name(self, row: Row) -> str:
        """Return the row as the subject of a sentence, also if it has no name and no key."""
        return self.describe(row) if any(self.identity(row)) else "a row with empty keys"

    def same(self, column: str, first: str, second: str) -> bool:
        """Return whether two cells of a column agree, comparing numbers by value."""
        if column in self.schema.numeric and is_number(first) and is_number(second):
            return close(float(first), float(second))
        return first == second

    def is_live(self, row: Row, column: str) -> bool:
        """Return whether a cell is a plain number, which formulas read and so follow without a rebuild."""
        return self.is_numeric(row, column) and is_number(row[column])

    def is_numeric(self, row: Row, column: str) -> bool:
        """Return whether a cell is meant for a number."""
        if self.name == "model":
            return column == "value" and row["setting"] in LIVE_SETTINGS
        return column in self.schema.numeric

    def by_identity(self) -> dict[tuple[str, ...], Row]:
        return {self.identity(row): row for row in self.rows}


@dataclass
class Source:
    """All the tables of a model, by name."""

    tables: dict[str, Table]
    toml: str = ""  # model.toml as it was written, to keep its comments
    notes: list[Note] = field(default_factory=list)
    from_workbook: bool = False
    # Whether it stands for a workbook of layout 1 or 2. Those knew the sexes only in English, charted any
    # dimension that starts with age, named some factors otherwise, and gave every drop-down the Text format.
    as_released: bool = False

    @property
    def format(self) -> int:
        return stated_format(self.toml)

    @property
    def accounts(self) -> list[Account]:
        return [account for table in self.tables.values() for account in table.accounts]

    def rows(self, name: str) -> list[Row]:
        return self.tables[name].rows if name in self.tables else []

    def standard_rows(self, name: str) -> list[Row]:
        """Return the rows of a table that format 1 lacks, or none if a data table has its name."""
        return [] if name in self.tables and self.tables[name].is_data else self.rows(name)

    def with_rows(self, name: str, rows: list[Row]) -> "Source":
        """Return a copy in which a table has these rows. The table is added if there is none."""
        keys = self.tables["parameters"].keys if "parameters" in self.tables else ()
        table = self.tables.get(name) or Table(name, [], [], keys, f"{name}.csv", format=self.format)
        return replace(self, tables=self.tables | {name: replace(table, rows=rows)})
