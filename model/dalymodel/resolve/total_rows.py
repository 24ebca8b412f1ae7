"""Notices a total among a parameter's own rows. Those of data tables are left out as they are read."""

import math
from collections.abc import Iterator

from dalybase.errors import InputError, Note, listing
from dalymodel.definition.data_tables import is_count
from dalymodel.definition.model import Quantity
from dalymodel.definition.schemas import SET_BY_OPTION
from dalymodel.definition.tables import Row, is_number
from dalymodel.resolve.row_selection import strata_filled
from dalymodel.resolve.scope import Scope
from dalymodel.vocabulary.totals import is_total_label


def check(scope: Scope, parameter: Quantity) -> Iterator[Note]:
    """Refuse a total of counts that fills a stratum. For a workbook, which must open, yield a warning."""
    rows = [scope.source.rows("parameters")[rule.row or 0] for rule in parameter.rules]
    if len(rows) < 2 or not is_count(rows[0], scope.source.tables):
        return
    most_keys = max(len(rule.keys) for rule in parameter.rules)
    finest = [
        (rule.keys, row)
        for rule, row in zip(parameter.rules, rows, strict=True)
        if len(rule.keys) == most_keys and row["source"] != SET_BY_OPTION
    ]
    for index, (rule, row) in enumerate(zip(parameter.rules, rows, strict=True)):
        if len(rule.keys) == most_keys:
            continue
        parts = [part for keys, part in finest if rule.keys.items() <= keys.items()]
        if _is_total(row, parts) and (strata := strata_filled(parameter, [index], scope.settings)):
            text = (
                f"this row of {parameter.name} is a total, and must not stand in for "
                f"{listing((f'({stratum})' for stratum in strata), 8)}. Delete it, and add the missing rows."
            )
            if not scope.source.from_workbook:
                raise InputError(rule.place, text)
            yield Note(rule.place, text, f"total row: {parameter.name}")


def _is_total(row: Row, parts: list[Row]) -> bool:
    if is_total_label(row["notes"]) and all(part["notes"] != row["notes"] for part in parts):
        return True
    numbers = [float(part["value"]) for part in parts if is_number(part["value"]) and float(part["value"])]
    return len(numbers) > 1 and is_number(row["value"]) and math.isclose(float(row["value"]), sum(numbers))
