"""The columns in which a row of parameters gives its uncertainty, and the value that they may imply."""

from collections.abc import Iterator
from functools import partial

from dalybase.errors import InputError, Note, listing
from dalymodel.definition.expressions import MEAN_OF_GAMMA, SHARE_OF_FIRST, Call, Input
from dalymodel.definition.model import Model, Uncertain
from dalymodel.definition.printed_distributions import unread_parameters, where_numbers_go
from dalymodel.definition.tables import Row, Table
from dalymodel.resolve.scope import Scope


def _error(table: Table, row: Row, column: str, cause: str) -> InputError:
    return InputError(table.place(row, column), f"{row['name']}: {cause}")


def check_columns(scope: Scope, table: Table, row: Row) -> None:
    """Each distribution has the columns that it needs, and none that it would ignore."""
    distribution = row["distribution"]
    refuse = partial(_error, table, row)
    if " " in distribution:
        name, how = distribution.split()
        raise refuse("distribution", f"only the values of a table(...) can be drawn {how}. Write {name}.")
    if bool(row["lower"]) != bool(row["upper"]):
        raise refuse("upper" if row["lower"] else "lower", "give both lower and upper, or neither.")
    if distribution != "dirichlet" and (row["dirichlet_group"] or row["dirichlet_size"]):
        raise refuse("distribution", "dirichlet_group and dirichlet_size need the distribution dirichlet.")
    if distribution == "dirichlet" and not row["dirichlet_group"]:
        raise refuse("dirichlet_group", "name the group of shares that add up to 1.")
    if table.standard_cell(row, "alpha") or table.standard_cell(row, "beta"):
        _check_alpha_and_beta(table, row)
    else:
        _check_bounds_and_sd(scope, table, row)


def _check_bounds_and_sd(scope: Scope, table: Table, row: Row) -> None:
    distribution = row["distribution"]
    refuse = partial(_error, table, row)
    if distribution == "dirichlet":
        if row["sd"]:
            raise refuse("sd", "a dirichlet takes its uncertainty from dirichlet_size. Empty sd.")
    elif distribution == "lognormal" and row["sd"]:
        scope.need_format(2, "a lognormal by its mean and sd", table.place(row, "sd"))
    elif distribution in ("lognormal", "uniform", "pert"):
        if not row["lower"]:
            or_sd = ", or sd" if distribution == "lognormal" and table.format > 1 else ""
            raise refuse("lower", f"a {distribution} distribution needs lower and upper{or_sd}.")
        if row["sd"]:
            cause = f"a {distribution} distribution takes its uncertainty from the bounds. Empty sd."
            raise refuse("sd", cause)
    elif not row["lower"] and not row["sd"]:
        or_parameters = ", or alpha and beta" if distribution != "normal" and table.format > 1 else ""
        cause = f"a {distribution} distribution needs lower and upper, or sd{or_parameters}."
        raise refuse("distribution", cause)


def _check_alpha_and_beta(table: Table, row: Row) -> None:
    distribution = row["distribution"]
    filled = [column for column in ("alpha", "beta") if table.standard_cell(row, column)]
    if not distribution:
        cause = f"{filled[0]} needs the distribution beta, gamma or dirichlet. Name one."
        raise _error(table, row, "distribution", cause)
    advice = f"Put {where_numbers_go(distribution, table.format)}"
    if distribution not in ("beta", "gamma", "dirichlet"):
        raise _error(table, row, filled[0], f"a {distribution} distribution has no {filled[0]}. {advice}")
    if distribution == "dirichlet":
        if "beta" in filled:
            raise _error(table, row, "beta", f"a dirichlet has no beta. {advice}")
    elif len(filled) < 2:
        missing = "beta" if filled == ["alpha"] else "alpha"
        if missing not in table.schema.numeric:
            advice = f"A dimension or a choice has taken the name {missing}. Rename it, or give sd instead."
        raise _error(table, row, missing, f"a {distribution} needs both alpha and beta, or neither. {advice}")
    for column in filter(row.cells.get, ("sd", "dirichlet_size")):
        cause = f"this {distribution} takes its uncertainty from {' and '.join(filled)}. Empty {column}."
        raise _error(table, row, column, cause)


def check_unread_parameters(table: Table, row: Row) -> Iterator[Note]:
    """Refuse columns such as `shape` and `rate` if the row depends on them, and otherwise warn of them."""
    columns = unread_parameters(table, row)
    if not columns:
        return
    distribution = row["distribution"]
    has_alpha, has_beta = (bool(table.standard_cell(row, column)) for column in ("alpha", "beta"))
    if has_alpha and (has_beta or distribution == "dirichlet"):
        return
    quoted = listing(f"'{column}'" for column in columns)
    cause = f"nothing is read from {quoted}. Put {where_numbers_go(distribution, table.format)}"
    group = [other for other in table.rows if other["dirichlet_group"] == row["dirichlet_group"]]
    has_size = distribution == "dirichlet" and any(other["dirichlet_size"] for other in group)
    if not row["value"] or not (row["lower"] or row["sd"] or has_size):
        raise _error(table, row, columns[0], cause)
    if table.format > 1:
        label = table.describe(row)
        yield Note(table.place(row, columns[0]), f"{label}: {cause}", f"unread columns: {label}")


def parameter(scope: Scope, index: int, column: str) -> Input | None:
    """Return a row's `alpha` or `beta`, or None if it has none."""
    table = scope.source.tables["parameters"]
    is_filled = table.standard_cell(table.rows[index], column)
    return scope.number("parameters", index, column) if is_filled else None


def mean(scope: Scope, index: int) -> Call:
    """Return the value of a row that gives only its distribution's parameters."""
    rows = scope.source.rows("parameters")
    row = rows[index]
    if row["distribution"] == "dirichlet":
        group = row["dirichlet_group"]
        others = [at for at, other in enumerate(rows) if other["dirichlet_group"] == group and at != index]
        numbers = [parameter(scope, at, "alpha") for at in (index, *others)]
    else:
        numbers = [parameter(scope, index, column) for column in ("alpha", "beta")]
    function = MEAN_OF_GAMMA if row["distribution"] == "gamma" else SHARE_OF_FIRST
    return Call(function, tuple(number for number in numbers if number))


def check_dirichlet_group(model: Model, group: str, rows: list[Uncertain]) -> None:
    """A group has shares and a size, or else a count in every row."""
    values = [model.inputs[row.value] for row in rows if isinstance(row.value, Input)]
    if len(values) > 1 and max(values) > 1 and all(value.is_integer() for value in values):
        as_percent = "If they are percentages, type them with %. " if sum(values) == 100 else ""
        cause = (
            f"the values of the group '{group}' add up to {sum(values):.10g}, but must be shares that add up "
            f"to 1. {as_percent}If they are counts, empty value and dirichlet_size, and put "
            f"{where_numbers_go('dirichlet', model.source.format)}"
        )
        raise InputError(rows[0].place, cause)
    without_count = [row for row in rows if not row.alpha]
    if len(rows) < 2 or (len(without_count) == len(rows) and not any(row.size for row in rows)):
        or_counts = " or a count in each row's alpha" if model.source.format > 1 else ""
        cause = f"the group '{group}' needs two rows or more, and a dirichlet_size{or_counts}."
        raise InputError(rows[0].place, cause)
    if 0 < len(without_count) < len(rows):
        cause = f"{without_count[0].label} has no count in alpha, as others of '{group}' have. Fill it in."
        raise InputError(without_count[0].place, cause)
    without_value = [row for row in rows if row.has_implied_value]
    if 0 < len(without_value) < len(rows):
        cause = (
            f"some rows of '{group}' have a value. Give one to all, or to none so that the counts give it."
        )
        raise InputError(without_value[0].place, cause)
