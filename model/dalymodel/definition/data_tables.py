"""A parameter's value can be table(name) or table(name, column): the numbers in another file."""

import re

from dalymodel.definition.schemas import SCHEMAS
from dalymodel.definition.tables import Table
from dalymodel.errors import InputError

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


def data_table_names(parameters: Table) -> list[str]:
    """Return the names of the data tables that the parameters read."""
    spellings: dict[str, str] = {}
    for row in parameters.rows:
        call = table_call(row["value"])
        if call is None:
            continue
        name, _ = call
        place = parameters.place(row, "value")
        if not re.fullmatch(r"\w[\w -]*", name) or name.casefold() in SCHEMAS:
            advice = "Use letters, digits, - and _, and not the name of a standard table."
            raise InputError(place, f"'{name}' cannot name a data table in the model's folder. {advice}")
        first_spelling = spellings.setdefault(name.casefold(), name)
        if first_spelling != name:
            raise InputError(place, f"'{name}' is spelled '{first_spelling}' above. Use one spelling.")
    return list(spellings.values())
