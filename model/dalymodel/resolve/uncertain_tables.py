"""Uncertainty on the values of a data table: from its columns of bounds, or from counting error."""

from collections.abc import Iterator
from dataclasses import replace

from dalybase.errors import Errors, InputError, Note, Place, listing
from dalymodel.definition.doubts import UNITS_IN_0_1
from dalymodel.definition.expressions import Input
from dalymodel.definition.model import Rule, Uncertain, UncertainTable
from dalymodel.definition.schemas import COUNTING_ERROR, SPREAD, distribution_words
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Row, Table
from dalymodel.resolve.data_rules import TableValue, columns_of_values
from dalymodel.resolve.scope import Scope
from dalymodel.vocabulary.bound_columns import UNNAMED, bound_columns, bound_headers
from dalymodel.vocabulary.stated_units import scale_of

_OPT_IN = "Change the first line of model.toml to: format = 2."


def _spread_columns(table: Table, row: Row) -> list[str]:
    """Return the columns in which a row of parameters has a spread of its own."""
    return [column for column in SPREAD if column != "distribution" and table.standard_cell(row, column)]


def needs_format_2(scope: Scope, what: str, place: Place) -> None:
    """Raise InputError if the model is in format 1, which lacks `what`."""
    if scope.source.format < 2:
        advice = " For a workbook, extract it to a folder first." if scope.source.from_workbook else ""
        raise InputError(place, f"{what} needs format 2. {_OPT_IN}{advice}")


def check_counting_error(scope: Scope, table: Table, row: Row) -> None:
    """Refuse counting error on a row of parameters that has another spread, or that is no plain count."""
    needs_format_2(scope, f"the distribution {COUNTING_ERROR}", table.place(row, "distribution"))
    for column in _spread_columns(table, row):
        cause = f"{row['name']}: counting error takes its uncertainty from the count itself. Empty {column}."
        raise InputError(table.place(row, column), cause)
    if row["unit"].casefold() in UNITS_IN_0_1 or scale_of(row["unit"]):
        cause = (
            f"{row['name']}: counting error needs the number that was counted, but the unit is "
            f"'{row['unit']}'. Put it on the count, and work this out from that."
        )
        raise InputError(table.place(row, "distribution"), cause)


def check_row(scope: Scope, table: Table, row: Row) -> None:
    """Refuse a spread that a row of parameters cannot have if it reads a data table."""
    advice = (
        "Give the data table the columns lower and upper and name a distribution here, or "
        "multiply the parameter by another that has the uncertainty."
    )
    for column in _spread_columns(table, row):
        raise InputError(table.place(row, column), f"a whole table cannot have one {column}. {advice}")
    if not row["distribution"]:
        return
    place = table.place(row, "distribution")
    needs_format_2(scope, "a distribution on a table", place)
    if row["distribution"] == "dirichlet":
        raise InputError(place, "a table cannot be a dirichlet. Give each share a row of parameters.")
    if distribution_words(row["distribution"])[0] == COUNTING_ERROR:
        check_counting_error(scope, table, row)


def uncertain_rules(scope: Scope, row: Row, data: Table, values: list[TableValue]) -> list[Rule]:
    """Return the rules of a row of parameters that reads the table `data` and names a distribution."""
    parameters = scope.source.tables["parameters"]
    distribution, is_apart = distribution_words(row["distribution"])
    label = parameters.describe(row)
    columns = list(dict.fromkeys(value.column for value in values))
    all_columns = sorted(_spelled(scope, column) for column in columns)
    bounds = {}
    if distribution != COUNTING_ERROR:
        place = parameters.place(row, "distribution")
        bounds = {column: _bounds_of(scope, data, column, place) for column in columns}

    rules = []
    with Errors() as errors:
        for rule, index, column in values:
            with errors.caught():
                lower, upper = _read_bounds(scope, data, index, bounds[column]) if bounds else (None, None)
                if bounds and not lower:  # this value is exact
                    rules.append(rule)
                    continue
                line = data.rows[index]
                # Named after the cells, so that all who read the same cell get the same draw.
                drawn_as_one = [_spelled(scope, column), *data.identity(line)] if is_apart else all_columns
                part = _part(scope, label, row, rule) if is_apart else label
                uncertain = Uncertain(
                    label=parameters.describe(Row({"name": row["name"]} | rule.keys)),
                    stream="|".join([f"table({data.name})".casefold(), *drawn_as_one]),
                    place=data.place(line),
                    value=rule.value,
                    distribution=distribution,
                    lower=lower,
                    upper=upper,
                    table=UncertainTable(label, parameters.place(row), is_apart, part),
                )
                rules.append(replace(rule, uncertain=uncertain))
    if not any(rule.uncertain for rule in rules):
        cause = f"no row of {data.name} has bounds for {label}. Fill them in, or empty the distribution."
        raise InputError(parameters.place(row, "distribution"), cause)
    return rules


def _spelled(scope: Scope, header: str) -> str:
    """Return a header as it names random numbers: capitals count only in a level."""
    is_level = any(header in levels for levels in scope.settings.levels.values())
    return header if is_level else header.casefold()


def _part(scope: Scope, label: str, row: Row, rule: Rule) -> str:
    """Return the name of the rows that a result adds up: those of one scenario, under the same choices."""
    levels = [
        rule.keys[key] for key in (SCENARIO, *scope.settings.choices) if key in rule.keys and not row[key]
    ]
    return f"{label}: {', '.join(levels)}" if levels else label


def _bounds_of(scope: Scope, data: Table, column: str, place: Place) -> tuple[str, str]:
    """Return the headers of a column's lower and upper bounds."""
    levels = scope.settings.levels
    pairs = bound_columns(data.schema.numeric, levels)
    if column in pairs:
        return pairs[column]
    named = f"'{column} lower' and '{column} upper'"
    if UNNAMED not in pairs:
        cause = (
            f"{data.name} has no bounds for '{column}'. Add the columns {named}, or for counting error "
            f"write {COUNTING_ERROR}."
        )
        raise InputError(place, cause)
    taken = {*pairs, *bound_headers(data.schema.numeric, levels)}
    rivals = [other for other in columns_of_values(scope, data) if other not in taken]
    if len(rivals) > 1:
        cause = (
            f"lower and upper in {data.name} could be the bounds of any of {listing(rivals)}. "
            f"Name them after their column, as in {named}."
        )
        raise InputError(place, cause)
    return pairs[UNNAMED]


def _read_bounds(
    scope: Scope, data: Table, index: int, headers: tuple[str, str]
) -> tuple[Input | None, Input | None]:
    lower, upper = (scope.number(data.name, index, header) for header in headers)
    if (lower is None) != (upper is None):
        cause = "the cell is empty. Give both bounds, or neither for a value that is exact."
        raise InputError(scope.place(data.name, index, headers[1] if lower else headers[0]), cause)
    return lower, upper


def unread_bounds(scope: Scope) -> Iterator[Note]:
    """Yield a note for each data table whose values are read and whose bounds are not."""
    read = {(cell.table, cell.column) for cell in scope.cells}
    for name, data in scope.source.tables.items():
        pairs = bound_columns(data.columns, scope.settings.levels) if data.is_data else {}
        for column, (lower, upper) in pairs.items():
            are_values_read = any((name, other) in read for other in ([column] if column else data.columns))
            if are_values_read and not read & {(name, lower), (name, upper)}:
                text = (
                    f"'{lower}' and '{upper}' are not read, so they are in no interval. To draw from them, "
                    f"name a distribution such as gamma on the row of parameters that reads {name}."
                )
                yield Note(data.place(), f"{text} {_OPT_IN}" if scope.source.format < 2 else text)
                break
