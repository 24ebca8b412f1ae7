"""lookup(name, x): which rows of lookups.csv hold in each stratum."""

from dalybase.errors import InputError, Place, find
from dalymodel.definition.expressions import LOOKUP, ROWS_OF, Call, Expression, Name, Number, Series, call
from dalymodel.definition.model import Quantity, Rule
from dalymodel.resolve.row_selection import select_rules
from dalymodel.resolve.scope import Scope, argument_name, count_arguments

_ADD_ROWS = "Add rows for it, or rows that leave the dimensions (such as sex) empty."


def provide(scope: Scope) -> None:
    """Let expressions call lookup(). Its first argument becomes the number of the rows that apply."""

    def lookup(asked: Call, place: Place) -> Expression:
        scope.need_format(3, "lookup()", place)
        count_arguments(asked, 2, 2, place)
        known = dict.fromkeys(row["lookup"] for row in scope.source.standard_rows("lookups"))
        if not known:
            raise InputError(
                place, "the model has no lookups. Type them in lookups.csv, or import a life table."
            )
        name = find(argument_name(asked, 0, place), known, "lookup", place)
        return call(LOOKUP, _rows_in_use(scope, name), scope.bind(asked.arguments[1], place))

    scope.functions[LOOKUP] = lookup


def _rows_in_use(scope: Scope, lookup: str) -> Name:
    """Name the quantity that picks among a lookup's sets of rows, as among the rows of a parameter."""
    name = ROWS_OF + lookup
    if name in scope.lookups:
        return Name(name)
    table = scope.source.tables["lookups"]
    sets: dict[tuple[tuple[str, str], ...], list[int]] = {}
    for index, row in enumerate(table.rows):
        if row["lookup"] == lookup:
            sets.setdefault(tuple(table.keys_of(row).items()), []).append(index)
    rules, listed = [], []
    for number, (keys, rows) in enumerate(sets.items(), 1):
        starts = tuple(scope.needed_number("lookups", row, "from") for row in rows)
        values = tuple(scope.needed_number("lookups", row, "value") for row in rows)
        title = ", ".join([f"lookup {lookup}", *(f"{key} {level}" for key, level in keys)])
        listed.append(scope.series.setdefault(title, Series(title, LOOKUP, starts, values)))
        rules.append(Rule(dict(keys), Number(float(number)), scope.place("lookups", rows[0])))
    scope.quantities[name], scope.lookups[name] = Quantity(name, rules, "step"), listed
    select_rules(scope.quantities[name], scope.settings, _ADD_ROWS)
    return Name(name)
