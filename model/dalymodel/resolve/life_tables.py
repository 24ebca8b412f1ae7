"""Life tables, built in or the user's own: life_expectancy(table, age)."""

import csv
import re
from dataclasses import replace
from functools import cache
from importlib.resources import files

from dalymodel.errors import InputError, Place, find
from dalymodel.expressions import Call, Expression, Name, Number, Series, call, show
from dalymodel.model import Quantity, Rule
from dalymodel.resolve.scope import Scope, argument_name, count_arguments
from dalymodel.settings import Settings
from dalymodel.tables import Row, Source

_SOURCES = {
    "GBD 2019": "IHME, GBD 2019 reference life table",
    "GBD 2010": "IHME, GBD 2010 standard life table",
    "GBD 1990": "GBD 1990 standard life table",
    "WHO": "WHO Global Health Estimates standard life table",
    "Australia": "Australian Bureau of Statistics, 2018-20",
    "US": "US Social Security Administration, period life table 2017",
}
_SEXES = {
    **dict.fromkeys(("female", "females", "f", "woman", "women"), "female"),
    **dict.fromkeys(("male", "males", "m", "man", "men"), "male"),
    **dict.fromkeys(("", "both", "all", "persons", "other", "unknown"), "both"),
}
_FIRST_ARGUMENT = re.compile(r'life_expectancy\s*\(\s*(?:["“]([^"”]*)["”]|(\w+))', re.IGNORECASE)


@cache
def _built_in() -> dict[str, list[dict[str, str]]]:
    """The file has ages down and one column for each table and sex."""
    text = files("dalymodel").joinpath("life_expectancy.csv").read_text(encoding="utf-8")
    header, *lines = csv.reader(text.splitlines())
    tables: dict[str, list[dict[str, str]]] = {}
    for column, title in enumerate(header[1:], 1):
        name, sex = title.split(": ")
        common = {"table": name, "sex": sex, "provenance": "published", "source": _SOURCES[name]}
        tables.setdefault(name, []).extend(
            common | {"exact_age": line[0], "life_expectancy": line[column]} for line in lines if line[column]
        )
    return tables


def with_built_in(source: Source, settings: Settings) -> Source:
    """Copies in the built-in tables that the model names, so that its workbook holds all of its inputs."""
    choices = {name.casefold(): levels for name, levels in settings.choices.items()}
    wanted = set()
    for table in source.tables.values():
        for text in (text for row in table.rows for text in row.cells.values() if "(" in text):
            for quoted, bare in _FIRST_ARGUMENT.findall(text):
                name = quoted or bare
                wanted |= {level.casefold() for level in choices.get(name.casefold(), [name])}
    wanted -= {row["table"].casefold() for row in source.rows("life_tables")}
    added = [
        Row(dict(cells)) for name, rows in _built_in().items() if name.casefold() in wanted for cells in rows
    ]
    return source.with_rows("life_tables", source.rows("life_tables") + added) if added else source


def without_built_in(source: Source, supplied: Source) -> Source:
    rows = source.rows("life_tables")
    own = {row["table"] for row in supplied.rows("life_tables")} | {
        row["table"] for row in rows if row.formulas
    }
    for name, built_in in _built_in().items():
        if name not in own and [row.cells for row in rows if row["table"] == name] == built_in:
            rows = [row for row in rows if row["table"] != name]
    if rows or "life_tables" in supplied.tables:
        return source.with_rows("life_tables", rows)
    return replace(source, tables={name: t for name, t in source.tables.items() if name != "life_tables"})


def provide(scope: Scope) -> None:
    tables: dict[str, dict[str, list[int]]] = {}
    dimension = next((name for name in scope.strata.dimensions if name.casefold() in ("sex", "gender")), "")
    sexes = ["female", "male", "both", *map(str.casefold, scope.strata.dimensions.get(dimension, []))]
    for index, row in enumerate(scope.source.rows("life_tables")):
        sex = _SEXES.get(row["sex"].casefold(), row["sex"].casefold())
        find(sex, sexes, "sex", scope.place("life_tables", index, "sex"))
        tables.setdefault(row["table"], {}).setdefault(sex, []).append(index)

    def series(table: str, sex: str) -> Series:
        rows = tables[table][sex]
        if len(rows) < 2:
            cause = f"'{table}' has one age for the sex '{sex}'. A life table needs two or more."
            raise InputError(scope.place("life_tables", rows[0]), cause)
        ages, years = (
            tuple(scope.needed_number("life_tables", row, column) for row in rows)
            for column in ("exact_age", "life_expectancy")
        )
        return scope.series.setdefault(f"{table}, {sex}", Series(f"{table}, {sex}", "life", ages, years))

    def look_up(table: str, level: str, age: Expression, place: Place) -> Expression:
        sex = _SEXES.get(level.casefold(), level.casefold())
        for own in (sex, "both"):
            if own in tables[table]:
                return call("interpolate", series(table, own), age)
        if sex == "both" and {"female", "male"} <= set(tables[table]):
            each = [call("interpolate", series(table, own), age) for own in ("female", "male")]
            return call("/", call("+", *each), Number(2.0))
        raise InputError(
            place,
            f"the life table '{table}' has no rows for the sex '{level or 'both'}'. Add them, or use "
            "the levels female and male.",
        )

    def life_expectancy(asked: Call, place: Place) -> Expression:
        count_arguments(asked, 2, 2, place)
        known = dict.fromkeys([*tables, *_SOURCES])
        first = find(argument_name(asked, 0, place), [*scope.settings.choices, *known], "life table", place)
        age = scope.bare(scope.bind(asked.arguments[1], place), place)
        name = f"life_expectancy({first}, {show(age)})"
        options = (
            {first: {}}
            if first not in scope.settings.choices
            else {level: {first: level} for level in scope.settings.choices[first]}
        )
        sexes = (
            {level: {dimension: level} for level in scope.strata.dimensions[dimension]}
            if dimension
            else {"": {}}
        )
        rules = [
            Rule(picked | keys, look_up(find(table, known, "life table", place), level, age, place), place)
            for table, picked in options.items()
            for level, keys in sexes.items()
        ]
        scope.quantities.setdefault(name, Quantity(name, rules, "step", "years"))
        return Name(name)

    scope.functions["life_expectancy"] = life_expectancy
