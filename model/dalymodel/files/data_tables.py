"""A parameter's value can be table(name) or table(name, column): the numbers in another file."""

import re

from dalymodel.errors import InputError
from dalymodel.tables import SCHEMAS, Table

_NAME = r'\s*(?:"([^"]+)"|([^",;()]+?))\s*'
_CALL = re.compile(rf"table\s*\({_NAME}(?:[,;]{_NAME})?\)", re.IGNORECASE)


def table_call(text: str) -> tuple[str, str | None] | None:
    """The table, and the column if one is named."""
    match = _CALL.fullmatch(text) if len(text) < 300 else None
    if not match:
        return None
    return (match[1] or match[2]).removesuffix(".csv").removesuffix(".xlsx"), match[3] or match[4]


def data_table_names(parameters: Table) -> list[str]:
    names: dict[str, str] = {}
    for row in parameters.rows:
        if reads := table_call(row["value"]):
            name, place = reads[0], parameters.place(row, "value")
            if not re.fullmatch(r"\w[\w -]*", name) or name.casefold() in SCHEMAS:
                advice = "Use letters, digits, - and _, and not the name of a standard table."
                raise InputError(place, f"'{name}' cannot name a data table in the model's folder. {advice}")
            if names.setdefault(name.casefold(), name) != name:
                raise InputError(
                    place, f"'{name}' is spelled '{names[name.casefold()]}' above. Use one spelling."
                )
    return list(names.values())
