"""A parameter's value can be table(name) or table(name, column): the numbers in another file."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from dalybase.errors import InputError
from dalymodel.definition.expressions import NAME
from dalymodel.definition.schemas import COUNTING_ERROR, distribution_words, standard_tables
from dalymodel.definition.tables import Row, Table, is_number

TABLE_NAME = re.compile(r"\w[\w -]*")
NAMING_ADVICE = "Use letters, digits, - and _, and not the name of a standard table."
_COUNTED = ("people", "persons", "cases", "deaths", "count")  # as units
_CONSTANT = re.compile(r"(?<![\w.])[0-9.]+(?:[eE][-+]?[0-9]+)?")
_NAME = r'\s*(?:"([^"]+)"|([^",;()]+?))\s*'  # in quotes, or bare
_CALL = re.compile(rf"table\s*\({_NAME}(?:[,;]{_NAME})?\)", re.IGNORECASE)


def table_call(text: str) -> tuple[str, str | None] | None:
    """Return the table and the column (if any) that `table(...)` names, or None for any other text."""
    match = _CALL.fullmatch(text) if len(text) < 300 else None
    if not match:
        return None
    quoted_table, bare_table, quoted_column, bare_column = match.groups()
    table = (quoted_table or bare_table).removesuffix(".csv").removesuffix(".xlsx")
    return table, quoted_column or bare_column


def takes_bounds(parameter: Row) -> bool:
    """Return whether a row of parameters that reads a data table also reads its bounds."""
    return distribution_words(parameter["distribution"])[0] not in ("", COUNTING_ERROR)


def data_table_names(parameters: Table) -> list[str]:
    """Return the names of the data tables that the parameters read."""
    spellings: dict[str, str] = {}
    for row in parameters.rows:
        call = table_call(row["value"])
        if call is None:
            continue
        name, _ = call
        place = parameters.place(row, "value")
        if not TABLE_NAME.fullmatch(name) or name.casefold() in standard_tables(parameters.format):
            cause = f"'{name}' cannot name a data table in the model's folder."
            raise InputError(place, f"{cause} {NAMING_ADVICE}")
        first_spelling = spellings.setdefault(name.casefold(), name)
        if first_spelling != name:
            raise InputError(place, f"'{name}' is spelled '{first_spelling}' above. Use one spelling.")
    return list(spellings.values())


def key_across(headers: Collection[str], levels: Mapping[str, list[str]]) -> str | None:
    """Return the one key that has a column for each of its levels, or None if there is no such key."""
    keys = [key for key, labels in levels.items() if set(labels) <= set(headers)]
    return keys[0] if len(keys) == 1 else None


@dataclass(frozen=True)
class Reader:
    """A row of parameters that reads a data table."""

    parameter: str
    column: str | None  # None for the whole table
    is_count: bool
    expressions: list[str]  # that use the parameter
    takes_bounds: bool = False


@dataclass
class DataUse:
    """What the rest of a model does with a table."""

    parameters: set[str] = field(default_factory=set)  # all that the model has
    readers: list[Reader] = field(default_factory=list)

    @property
    def reads_whole_table(self) -> bool:
        return any(reader.column is None for reader in self.readers)

    def names(self, column: str) -> bool:
        """Return whether a parameter asks for the column by its header."""
        return any((reader.column or "").casefold() == column.casefold() for reader in self.readers)

    def _readers_of(self, column: str) -> list[Reader]:
        return [
            reader for reader in self.readers if (reader.column or column).casefold() == column.casefold()
        ]

    def counts(self, column: str) -> bool:
        """Return whether the column's numbers are counts of people, which add up over strata."""
        return any(reader.is_count for reader in self._readers_of(column))

    def takes_bounds(self, column: str) -> bool:
        """Return whether a parameter that reads the column is drawn from its bounds."""
        return any(reader.takes_bounds for reader in self._readers_of(column))

    def converts(self, column: str, factor: float) -> bool:
        """Return whether every expression that uses the column has the factor, as `cfr / 100` has 0.01."""
        expressions = [text for reader in self._readers_of(column) for text in reader.expressions]
        return all(_has_factor(text, factor) for text in expressions)


def _has_factor(expression: str, factor: float) -> bool:
    for constant in _CONSTANT.finditer(expression):
        if is_number(constant[0]):
            divides = expression[: constant.start()].rstrip().endswith("/")
            if math.isclose(float(constant[0]), 1 / factor if divides else factor):
                return True
    return False


def data_use(name: str, tables: Mapping[str, Table]) -> DataUse:
    """Return what the standard tables among `tables` do with the table `name`."""
    rows = tables["parameters"].rows if "parameters" in tables else []
    use = DataUse({row["name"] for row in rows})
    calls = [(row, call[1]) for row in rows if (call := table_call(row["value"])) and call[0] == name]
    if not calls:
        return use
    expressions: dict[str, list[str]] = {}  # by the names in them
    for table in tables.values():
        for column in () if table.is_data else table.schema.numeric:
            for text in (row[column] for row in table.rows if not table_call(row[column])):
                for word in NAME.findall(text):
                    expressions.setdefault(word.casefold(), []).append(text)
    for row, header in calls:
        uses = expressions.get(row["name"].casefold(), [])
        use.readers.append(Reader(row["name"], header, is_count(row, tables), uses, takes_bounds(row)))
    return use


def is_count(parameter: Row, tables: Mapping[str, Table]) -> bool:
    """Return whether a row of parameters counts people, going by its unit or by the tree."""
    nodes = tables["tree"].rows if "tree" in tables else []
    name = parameter["name"].casefold()
    return parameter["unit"].casefold() in _COUNTED or any(node["count"].casefold() == name for node in nodes)
