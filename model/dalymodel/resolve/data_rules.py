"""The values that a parameter takes from a data table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from dalybase.errors import Errors, InputError, Note, Place, counted, find, listing
from dalymodel.definition.data_tables import key_across, table_call, takes_bounds
from dalymodel.definition.model import Quantity, Rule
from dalymodel.definition.tables import Source, Table
from dalymodel.resolve.row_selection import strata_filled
from dalymodel.resolve.scope import Scope
from dalymodel.vocabulary.bound_columns import bound_headers


class TableValue(NamedTuple):
    """A cell of a data table that a parameter reads."""

    rule: Rule
    row: int  # its position in the data table
    column: str


def with_columns_read(source: Source) -> Source:
    """Return the model with no column kept as text that a parameter needs, as may be so after a merge."""
    tables = dict(source.tables)
    for row in source.rows("parameters"):
        name, column = table_call(row["value"]) or ("", None)
        if name in tables and (texts := tables[name].text_columns):
            needed = {other for other in texts if other.casefold() == (column or "").casefold()}
            if takes_bounds(row):
                needed |= bound_headers(tables[name].columns, {})
            tables[name] = replace(tables[name], text_columns=tuple(c for c in texts if c not in needed))
    return replace(source, tables=tables)


def table_values(
    scope: Scope, name: str, column: str | None, keys: dict[str, str], row: int, place: Place
) -> list[TableValue]:
    """Return each cell of a data table's column, or of all its columns if they are levels."""
    if name not in scope.source.tables:
        raise InputError(place, f"there is no table '{name}'. Add {name}.csv to the model's folder.")
    table = scope.source.tables[name]
    parameter = scope.source.rows("parameters")[row]["name"]
    if column is None:
        across = _levels_across(scope, table, parameter)
    else:
        across = {find(column, [*table.schema.numeric, *table.text_columns], f"column of {name}", place): {}}
    values = []
    gaps = []
    with Errors() as errors:
        for index, line in enumerate(table.rows):
            down = table.keys_of(line)
            for header, level in across.items():
                cell_keys = down | level
                if any(cell_keys.get(key, wanted) != wanted for key, wanted in keys.items()):
                    continue
                if not line[header]:
                    gaps.append(table.place(line, header))
                    continue
                with errors.caught():
                    value = scope.expression(name, index, header)
                    rule = Rule(keys | cell_keys, value, table.place(line, header), row)
                    values.append(TableValue(rule, index, header))
        if gaps:
            _report_gaps(scope, table, parameter, gaps)
    if not values:
        raise InputError(
            place, f"the table '{name}' holds no value for this row. Fill it in.{_left_out(table)}"
        )
    return values


def columns_of_values(scope: Scope, table: Table) -> list[str]:
    """Return the columns of a data table from which any parameter takes its values."""
    columns: list[str] = []
    for row in scope.source.rows("parameters"):
        name, column = table_call(row["value"]) or ("", None)
        if name == table.name and column:
            columns += [header for header in table.schema.numeric if header.casefold() == column.casefold()]
        elif name == table.name:
            columns += _levels_across(scope, table, row["name"])
    return list(dict.fromkeys(columns))


def _report_gaps(scope: Scope, table: Table, parameter: str, gaps: list[Place]) -> None:
    """Refuse empty cells, or warn of them if another row may give their value."""
    has_general_row = any(not line[key] for line in table.rows for key in table.schema.identity)
    if not has_general_row and sum(row["name"] == parameter for row in scope.source.rows("parameters")) == 1:
        cause = f"the cell is empty, so {parameter} has no value. Type one, even if 0."
        raise InputError(gaps[0], cause, [InputError(gap, cause) for gap in gaps[1:20]])
    empty = counted(len(gaps), "empty cell, this one, is", "empty cells, from this one on, are")
    text = f"{empty} not 0: another row gives {parameter}. Type 0 if that is meant."
    scope.notes.append(Note(gaps[0], text, f"empty cells: {table.name}, {parameter}"))


def _levels_across(scope: Scope, table: Table, parameter: str) -> dict[str, dict[str, str]]:
    """Return the columns that table(name) reads, each with the level that its header stands for."""
    bounds = bound_headers(table.columns, scope.settings.levels)
    headers = [h for h in table.schema.numeric if h not in bounds or h.casefold() == parameter.casefold()]
    free = table.absent_keys(scope.settings.levels)
    fitting = [key for key, levels in free.items() if set(headers) <= set(levels)]
    if len(fitting) > 1 and headers:
        raise InputError(
            table.place(), f"the headers are levels of both {' and '.join(fitting)}. Rename some."
        )
    if key := (fitting[0] if fitting else key_across(headers, free)):
        return {header: {key: header} for header in headers if header in free[key]}
    if len(headers) <= 1:
        return {header: {} for header in headers}
    best = max(free.values(), key=lambda levels: len(set(levels) & set(headers)), default=[])
    stray = next((header for header in headers if header not in best), "")
    raise InputError(
        table.place(None, stray),
        f"the headers must be levels of one dimension, and '{stray}' is not. Correct or remove it, name it "
        f"'notes', or read a single column with table({table.name}, column).",
    )


def tables_read(scope: Scope, quantity: Quantity) -> dict[int, Table]:
    """Return the data table of each row of a parameter that reads one, by the row's position."""
    rows = scope.source.rows("parameters")
    positions = dict.fromkeys(rule.row for rule in quantity.rules if rule.row is not None)
    calls = {position: table_call(rows[position]["value"]) for position in positions}
    return {position: scope.source.tables[call[0]] for position, call in calls.items() if call}


def advice_on_missing_row(table: Table) -> str:
    return f"Add a row for it to {table.name}, even if its number is 0.{_left_out(table)}"


def _left_out(table: Table) -> str:
    """Return a sentence on the rows of totals, which the user may have meant to fill a stratum."""
    if not table.left_out:
        return ""
    number, reason = next(iter(table.left_out.items()))
    return f" Row {number} is {reason}, and such a row never stands in for a stratum."


def filled_by_empty_keys(scope: Scope, quantity: Quantity) -> Iterator[Note]:
    """Yield a warning for the rows of each data table whose empty keys give the parameter a value."""
    tables = tables_read(scope, quantity)
    general: dict[str, list[int]] = {}  # the rules that lack a key, by table
    for index, rule in enumerate(quantity.rules):
        table = tables.get(rule.row) if rule.row is not None else None
        if table and any(key not in rule.keys for key in table.key_columns):
            general.setdefault(table.name, []).append(index)
    for name, rules in general.items():
        if strata := strata_filled(quantity, rules, scope.settings):
            named = listing((f"({stratum})" if stratum else "every stratum" for stratum in strata), 8)
            text = (
                f"a row of {name} with empty keys gives {quantity.name} for {named}. If it is a total, "
                "delete it and add the missing rows."
            )
            yield Note(quantity.rules[rules[0]].place, text, f"empty keys: {name}")
