"""What an input cell takes without a warning, and what it says about itself when it is selected."""

import re
from typing import Any, NamedTuple

from dalymodel.definition.data_tables import table_call
from dalymodel.definition.model import Model
from dalymodel.definition.tables import Row, Table, is_number

# Excel's limits, in the units of UTF-16. It refuses a file that passes them.
_LONGEST_TITLE = 32
_LONGEST_MESSAGE = 255


class Allowed(NamedTuple):
    """The numbers that a cell takes without a warning."""

    minimum: float
    maximum: float
    in_words: str


_SHARE_COLUMNS = ("share", "weight", "prevalence", "floor", "probability", "disability_weight")
_UNBOUNDED = 1e300
_SHARE = Allowed(0, 1, "a number from 0 to 1, such as 0.25 or 25%")
_NOT_NEGATIVE = Allowed(0, _UNBOUNDED, "0 or more")
_ANY_NUMBER = Allowed(-_UNBOUNDED, _UNBOUNDED, "a number")


class CellRule(NamedTuple):
    """Cells with equal rules share one data validation."""

    allowed: Allowed | None  # None for an expression
    title: str
    message: str

    def options(self) -> dict[str, Any]:
        """Return the rule in XlsxWriter's terms."""
        prompt = {"input_title": self.title, "input_message": self.message}
        if self.allowed is None:
            return prompt | {"validate": "any"}
        error = f"This should be {self.allowed.in_words}. An expression works only after dalybook update."
        return prompt | {
            "validate": "decimal",
            "criteria": "between",
            "minimum": self.allowed.minimum,
            "maximum": self.allowed.maximum,
            "ignore_blank": False,
            "error_type": "warning",
            "error_title": "Check this input",
            "error_message": error,
        }


def list_rule(source: str | list[str]) -> dict[str, Any]:
    return {
        "validate": "list",
        "source": source,
        "error_type": "warning",
        "error_message": "This is not in the list.",
    }


class CellRules:
    """The rules of one table's cells. Unless `by_row`, a message says only what holds for its column."""

    def __init__(self, model: Model, table: Table, by_row: bool) -> None:
        self.captions = model.captions
        self.table = table
        self.by_row = by_row
        # The rows of parameters that read a data table, by column. None stands for the whole table.
        self.readers: dict[str | None, Row] = {}
        for row in model.source.rows("parameters"):
            call = table_call(row["value"])
            if call and call[0].casefold() == table.name.casefold():
                self.readers.setdefault(call[1].casefold() if call[1] else None, row)

    def of(self, row: Row, column: str) -> CellRule:
        allowed = _allowed(row, column) if self.table.is_live(row, column) else None
        subject, about = self._subject(row, column)
        sentences = [subject]
        if self.by_row:
            sentences.append(", ".join(f"{key} {row[key]}" for key in self.table.key_columns if row[key]))
        if about["unit"] and column != "dirichlet_size":
            sentences.append(f"Unit: {about['unit']}")
        if is_number(about["lower"]) and is_number(about["upper"]):
            sentences.append(f"Range as built: {about['lower']} to {about['upper']}")
        if allowed is None:
            sentences.append("An expression: after a change, run dalybook update")
        elif allowed != _ANY_NUMBER:
            sentences.append(f"Type {allowed.in_words.partition(',')[0]}")
        if about["source"]:
            sentences.append(f"Source: {about['source']}")  # last, as it may be cut short
        message = " ".join(text if text.endswith(".") else f"{text}." for text in sentences if text)
        title = about["name"] if self.table.name == "parameters" or self.table.is_data else ""
        return CellRule(allowed, _fitted(title or column, _LONGEST_TITLE), _fitted(message, _LONGEST_MESSAGE))

    def _subject(self, row: Row, column: str) -> tuple[str, Row]:
        """Return what a cell holds, and the row that gives its unit, its range and its source."""
        if self.table.is_data:
            reader = self.readers.get(column.casefold())
            if reader:
                return self.captions.parameter(reader["name"]).label, reader
            if reader := self.readers.get(None):
                return f"{self.captions.parameter(reader['name']).label}: {column}", reader
            return column, Row({})
        if not self.by_row:
            return column, Row({})
        if self.table.name == "parameters":
            caption = self.captions.parameter(self.table.describe(row))
            levels = caption.name.removeprefix(row["name"])  # which get a sentence of their own
            return caption.label.removesuffix(levels), row
        return f"{row['label'] or self.table.describe(row)}: {column}", row


def _allowed(row: Row, column: str) -> Allowed:
    """Return the range that suits a cell's column and unit, unless its present number lies outside it."""
    number = float(row[column])
    is_share_column = column in _SHARE_COLUMNS and row["outcome"] != "qaly"
    has_share_unit = column in ("value", "lower", "upper") and row["unit"] in ("share", "weight")
    if (is_share_column or has_share_unit) and 0 <= number <= 1:
        return _SHARE
    is_amount_column = column in ("sd", "alpha", "beta", "count", "years", "delay", "years_lost")
    has_amount_unit = row["unit"] in ("people", "days", "weeks", "months", "years")
    if (is_amount_column or has_amount_unit) and number >= 0:
        return _NOT_NEGATIVE
    return _ANY_NUMBER


def _fitted(text: str, longest: int) -> str:
    """Return text as one line that is short enough, and that any spreadsheet saves unchanged.

    An update knows our rules by their words.
    """
    text = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", " ", text)  # Excel reads _x0041_ as a character's code
    units = text.encode("utf-16-le")
    if len(units) <= 2 * longest:
        return text
    return units[: 2 * (longest - 1)].decode("utf-16-le", errors="ignore") + "…"
