"""Parameters, their uncertainty, and the data tables that they read."""

from collections.abc import Iterator

from dalymodel import limits
from dalymodel.definition.data_tables import table_call
from dalymodel.definition.expressions import NAME, Input, names
from dalymodel.definition.model import Correlation, Model, Quantity, Rule, Uncertain
from dalymodel.definition.tables import Row, Table
from dalymodel.errors import InputError, Note, Place, find
from dalymodel.resolve.scope import Scope


def define(scope: Scope) -> list[Uncertain]:
    """Adds every parameter to the scope, and returns the rows that are uncertain."""
    table = scope.source.tables["parameters"]
    rules: dict[str, list[Rule]] = {}
    units: dict[str, str] = {}
    for index, row in enumerate(table.rows):
        if not NAME.fullmatch(row["name"]):
            advice = "Use letters, digits and _, and start with a letter."
            raise InputError(table.place(row, "name"), f"'{row['name']}' cannot name a parameter. {advice}")
        rules.setdefault(row["name"], []).extend(_rules(scope, table, index, row))
        units.setdefault(row["name"], row["unit"])
    for name, own in rules.items():
        scope.quantities[name] = Quantity(name, own, "parameter", units[name])
    uncertain = [rule.uncertain for own in rules.values() for rule in own if rule.uncertain]
    advice = "Let rows share one uncertain multiplier."
    limits.within(len(uncertain), limits.UNCERTAIN_ROWS, "uncertain rows", table.place(), advice)
    return uncertain


def _rules(scope: Scope, table: Table, index: int, row: Row) -> Iterator[Rule]:
    keys = {key: row[key] for key in table.keys if row[key]}
    place = table.place(row, "value")
    spread = [
        c for c in ("lower", "upper", "sd", "distribution", "dirichlet_group", "dirichlet_size") if row[c]
    ]
    if reads := table_call(row["value"]):
        if spread:
            advice = "Multiply the parameter by another that has the uncertainty."
            raise InputError(table.place(row, spread[0]), f"a whole table cannot be uncertain. {advice}")
        yield from _table_rules(scope, *reads, keys, index, place)
        return
    value = scope.expression("parameters", index, "value")
    uncertain = None
    if spread:
        _check_spread(table, row)
        lower, upper, sd, size = (
            scope.number("parameters", index, column) for column in ("lower", "upper", "sd", "dirichlet_size")
        )
        stream = "|".join(table.identity(row))
        label, distribution, group = table.describe(row), row["distribution"], row["dirichlet_group"]
        uncertain = Uncertain(
            label, stream, table.place(row), value, distribution, lower, upper, sd, group, size
        )
    yield Rule(keys, value, place, index, uncertain)


def _check_spread(table: Table, row: Row) -> None:
    """Each distribution has the columns that it needs, and none that it would ignore."""
    distribution = row["distribution"]

    def refuse(column: str, cause: str) -> InputError:
        return InputError(table.place(row, column), f"{row['name']}: {cause}")

    if bool(row["lower"]) != bool(row["upper"]):
        raise refuse("upper" if row["lower"] else "lower", "give both lower and upper, or neither.")
    if distribution == "dirichlet":
        if not row["dirichlet_group"]:
            raise refuse("dirichlet_group", "name the group of shares that add up to 1.")
        if row["sd"]:
            raise refuse("sd", "a dirichlet takes its spread from dirichlet_size. Empty sd.")
    elif row["dirichlet_group"] or row["dirichlet_size"]:
        raise refuse("distribution", "dirichlet_group and dirichlet_size need the distribution dirichlet.")
    elif distribution in ("lognormal", "uniform", "pert"):
        if not row["lower"]:
            raise refuse("lower", f"a {distribution} distribution needs lower and upper.")
        if row["sd"]:
            raise refuse("sd", f"a {distribution} distribution takes its spread from the bounds. Empty sd.")
    elif not row["lower"] and not row["sd"]:
        raise refuse("distribution", f"a {distribution} distribution needs lower and upper, or sd.")


def _table_rules(
    scope: Scope, name: str, column: str | None, keys: dict[str, str], row: int, place: Place
) -> Iterator[Rule]:
    """One rule for each cell of a data table's column, or of all its columns if they are levels."""
    if name not in scope.source.tables:
        raise InputError(place, f"there is no table '{name}'. Add {name}.csv to the model's folder.")
    table = scope.source.tables[name]
    across: dict[str, dict[str, str]] = {}
    if column is None:
        key = _key_across(scope, table)
        across = {level: {key: level} if key else {} for level in table.schema.numeric}
    else:
        across[find(column, table.schema.numeric, f"column of {name}", place)] = {}
    found, gaps = False, []
    for index, line in enumerate(table.rows):
        down = {key: line[key] for key in table.schema.identity if line[key]}
        for header, level in across.items():
            own = down | level
            if any(own.get(key, wanted) != wanted for key, wanted in keys.items()):
                continue
            if not line[header]:
                gaps.append(table.place(line, header))
            else:
                found = True
                yield Rule(keys | own, scope.expression(name, index, header), table.place(line, header), row)
    if not found:
        raise InputError(place, f"the table '{name}' holds no value for this row. Fill it in.")
    if gaps:
        parameters = scope.source.rows("parameters")
        parameter = parameters[row]["name"]
        general = any(not line[key] for line in table.rows for key in table.schema.identity)
        if not general and sum(other["name"] == parameter for other in parameters) == 1:
            raise InputError(gaps[0], f"the cell is empty, so {parameter} has no value. Type one, even if 0.")
        text = f"{len(gaps):,} empty cell(s), from this one on, are not 0: another row gives {parameter}."
        scope.notes.append(Note(gaps[0], text))


def _key_across(scope: Scope, table: Table) -> str | None:
    headers = table.schema.numeric
    free = {k: levels for k, levels in scope.settings.levels.items() if k not in table.schema.identity}
    fitting = [key for key, levels in free.items() if set(headers) <= set(levels)]
    if len(fitting) == 1:
        return fitting[0]
    if not fitting and len(headers) == 1:
        return None
    if fitting:
        raise InputError(
            table.place(), f"the headers are levels of both {' and '.join(fitting)}. Rename some."
        )
    best = max(free.values(), key=lambda levels: len(set(levels) & set(headers)), default=[])
    stray = next((header for header in headers if header not in best), "")
    raise InputError(
        table.place(None, stray),
        f"the headers must be levels of one dimension, and '{stray}' is not. Correct or remove it, name it "
        f"'notes', or read a single column with table({table.name}, column).",
    )


def read_correlations(scope: Scope, uncertain: list[Uncertain]) -> list[Correlation]:
    drawn = {row.label: row for row in uncertain if row.distribution and not row.group}
    pairs: dict[frozenset[Uncertain], Correlation] = {}
    for index, row in enumerate(scope.source.rows("correlations")):
        first, second = (
            drawn[find(row[c], drawn, "row with a distribution", scope.place("correlations", index, c))]
            for c in ("first", "second")
        )
        place = scope.place("correlations", index, "correlation")
        if first is second or frozenset((first, second)) in pairs:
            raise InputError(place, "each pair of two different parameters may be listed once.")
        rank = scope.needed_number("correlations", index, "correlation")
        pairs[frozenset((first, second))] = Correlation(first, second, rank, place)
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
        if len(rows) < 2 or not any(row.size for row in rows):
            raise InputError(
                rows[0].place, f"the group '{group}' needs two rows or more, and a dirichlet_size."
            )
