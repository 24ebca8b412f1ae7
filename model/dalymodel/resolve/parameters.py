"""Parameters, their uncertainty, and the data tables that they read."""

from collections import Counter
from collections.abc import Iterator

from dalybase import limits
from dalybase.errors import Errors, InputError, find
from dalymodel.definition.data_tables import table_call
from dalymodel.definition.expressions import NAME, Input, names
from dalymodel.definition.model import Correlation, Model, Quantity, Rule, Uncertain
from dalymodel.definition.schemas import COUNTING_ERROR, SET_BY_OPTION, SPREAD
from dalymodel.definition.tables import Row, Table
from dalymodel.resolve import data_rules, spread, total_rows, uncertain_tables
from dalymodel.resolve.row_selection import select_rules
from dalymodel.resolve.scope import Scope


def define(scope: Scope, select: bool = True) -> list[Uncertain]:
    """Add every parameter to the scope, and return the rows that are uncertain.

    Unless `select` is false, also settle which row holds in each stratum.
    """
    table = scope.source.tables["parameters"]
    rules: dict[str, list[Rule]] = {}
    units: dict[str, str] = {}
    unread = Counter(row["name"] for row in table.rows)  # a parameter with a bad row is bound to have gaps
    with Errors() as errors:
        for index, row in enumerate(table.rows):
            with errors.caught():
                rules.setdefault(row["name"], []).extend(_rules(scope, table, index, row))
                units.setdefault(row["name"], row["unit"])
                unread[row["name"]] -= 1
        failed_tables: set[str] = set()
        for name in (name for name in rules if not unread[name]):
            rules[name] = _without_overridden_cells(table, rules[name])
            scope.quantities[name] = Quantity(name, rules[name], "parameter", units[name])
            if select:
                with errors.caught():
                    _select(scope, scope.quantities[name], failed_tables)
    uncertain = [rule.uncertain for listed in rules.values() for rule in listed if rule.uncertain]
    advice = "Each uncertain value of a data table counts. Merge levels, or let rows share one multiplier."
    limits.within(len(uncertain), limits.UNCERTAIN_VALUES, "uncertain values", table.place(), advice)
    rows = len({row.table.label if row.table else row for row in uncertain})
    advice = "Put the values and their bounds in a data table, which one row reads with table(...)."
    limits.within(rows, limits.UNCERTAIN_ROWS, "uncertain rows", table.place(), advice)
    return uncertain


def _without_overridden_cells(table: Table, rules: list[Rule]) -> list[Rule]:
    """Return the rules less the cells of data tables that a row from --set replaces, and would tie with.

    The data table itself must stay as it is, as other parameters may read the same cells.
    """
    rows = {rule: table.rows[rule.row or 0] for rule in rules}
    from_tables = {rule for rule, row in rows.items() if table_call(row["value"])}
    overridden = {
        frozenset(rule.keys.items())
        for rule, row in rows.items()
        if row["source"] == SET_BY_OPTION and rule not in from_tables
    }
    return [
        rule for rule in rules if rule not in from_tables or frozenset(rule.keys.items()) not in overridden
    ]


def _select(scope: Scope, parameter: Quantity, failed_tables: set[str]) -> None:
    """Select a parameter's rows. A row that a data table lacks is reported for one of its columns only."""
    table = next(iter(data_rules.tables_read(scope, parameter).values()), None)
    if table is None:
        select_rules(parameter, scope.settings)
        scope.notes += total_rows.check(scope, parameter)
    elif table.name not in failed_tables:
        try:
            select_rules(parameter, scope.settings, data_rules.advice_on_missing_row(table))
        except InputError:
            failed_tables.add(table.name)
            raise
        scope.notes += data_rules.filled_by_empty_keys(scope, parameter)


def _rules(scope: Scope, table: Table, index: int, row: Row) -> Iterator[Rule]:
    if not NAME.fullmatch(row["name"]):
        advice = "Use letters, digits and _, and start with a letter."
        raise InputError(table.place(row, "name"), f"'{row['name']}' cannot name a parameter. {advice}")
    keys = {key: row[key] for key in table.keys if row[key]}
    place = table.place(row, "value")
    if reads := table_call(row["value"]):
        uncertain_tables.check_row(scope, table, row)
        values = data_rules.table_values(scope, *reads, keys, index, place)
        if row["distribution"]:
            yield from uncertain_tables.uncertain_rules(scope, row, scope.source.tables[reads[0]], values)
        else:
            yield from (value.rule for value in values)
        return
    if not any(table.standard_cell(row, column) for column in SPREAD):
        yield Rule(keys, scope.expression("parameters", index, "value"), place, index)
        return
    uncertain = _uncertain(scope, table, index, row)
    yield Rule(keys, uncertain.value, place, index, uncertain)


def _uncertain(scope: Scope, table: Table, index: int, row: Row) -> Uncertain:
    typed_value = scope.expression("parameters", index, "value") if row["value"] else None
    scope.notes += spread.check_unread_parameters(table, row)
    if row["distribution"] == COUNTING_ERROR:
        uncertain_tables.check_counting_error(scope, table, row)
    else:
        spread.check_columns(scope, table, row)
    lower, upper, sd, size = (
        scope.number("parameters", index, column) for column in ("lower", "upper", "sd", "dirichlet_size")
    )
    alpha, beta = (spread.parameter(scope, index, column) for column in ("alpha", "beta"))
    if not typed_value and not alpha:
        raise InputError(table.place(row, "value"), "the cell is empty. Fill it in, or delete the row.")
    return Uncertain(
        label=table.describe(row),
        stream="|".join(table.identity(row)),
        place=table.place(row),
        value=typed_value or spread.mean(scope, index),
        distribution=row["distribution"],
        lower=lower,
        upper=upper,
        sd=sd,
        group=row["dirichlet_group"],
        size=size,
        alpha=alpha,
        beta=beta,
    )


def _rows_to_correlate(uncertain: list[Uncertain]) -> dict[str, Uncertain]:
    """Return the row that each name in correlations stands for: the first of those that are drawn as one."""
    first_of_stream: dict[str, Uncertain] = {}
    named = {}
    for row in uncertain:
        if row.distribution and not row.group:
            named[row.stream_label] = first_of_stream.setdefault(row.stream, row)
    return named


def read_correlations(scope: Scope, uncertain: list[Uncertain]) -> list[Correlation]:
    drawn = _rows_to_correlate(uncertain)
    apart = {row.table.label for row in uncertain if row.table and row.is_apart} - drawn.keys()
    pairs: dict[frozenset[Uncertain], Correlation] = {}

    def read(index: int, row: Row) -> None:
        for column in ("first", "second"):
            if row[column] in apart:
                cause = (
                    f"the values of {row[column]} are drawn independently. Name one, or draw them together."
                )
                raise InputError(scope.place("correlations", index, column), cause)
        first, second = (
            drawn[find(row[c], drawn, "row with a distribution", scope.place("correlations", index, c))]
            for c in ("first", "second")
        )
        place = scope.place("correlations", index, "correlation")
        if first is second or frozenset((first, second)) in pairs:
            raise InputError(
                place, "a correlation needs two different parameters, and each pair may be listed only once."
            )
        rank = scope.needed_number("correlations", index, "correlation")
        pairs[frozenset((first, second))] = Correlation(first, second, rank, place)

    with Errors() as errors:
        for index, row in enumerate(scope.source.rows("correlations")):
            with errors.caught():
                read(index, row)
    count = len(frozenset().union(*pairs))
    limits.within(count, limits.CORRELATED_ROWS, "correlated rows", "correlations.csv", "Use fewer.")
    return list(pairs.values())


def check_uncertain_values(model: Model) -> None:
    """One row is one random variable, so it needs one fixed centre."""
    moving = model.moved_by(model.uncertain)
    for row in model.uncertain:
        if not isinstance(row.value, Input) and (
            model.varies_by(row.value) or moving & set(names(row.value))
        ):
            raise InputError(
                row.place,
                f"{row.label} has bounds or a distribution, but its value is an expression that varies. Move "
                "the uncertainty to the parameters in it, or to a multiplier.",
            )
    for group, rows in model.dirichlet.items():
        spread.check_dirichlet_group(model, group, rows)
