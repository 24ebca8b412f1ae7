"""An [imports.NAME] section of model.toml: how to read a download."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, NamedTuple

from dalybase.errors import InputError, Place, suggest
from dalymodel.definition.data_tables import NAMING_ADVICE, TABLE_NAME
from dalymodel.definition.formats import need_format
from dalymodel.definition.schemas import TABLES
from dalymodel.importing.keys import Keys, as_toml, quoted, toml_key
from dalymodel.reading.grid import as_text
from dalymodel.reading.toml_settings import FILE, IMPORTS_FORMAT, imports_section, model_format
from dalymodel.vocabulary.mortality import MEASURES

COUNT, RATE, LIFE_TABLE, MORTALITY = "count", "rate", "life table", "mortality"
AS_BEFORE = "as before"  # the oldest keep the death rate of the band before theirs

LISTS = ("sum_over", "ignore", "fill_down", "without")  # the keys that an answer adds to
_STRICT_FORMAT = 3

Filling = float | None  # what stands in for a missing number. None leaves the row out


class Home(NamedTuple):
    """The standard table that an import's rows join, and which of its columns hold what."""

    table: str
    noun: str  # for the rows of one name
    name: str
    age: str
    value: str


_HOMES = {
    LIFE_TABLE: Home("life_tables", "life table", "table", "exact_age", "life_expectancy"),
    MORTALITY: Home("lookups", "lookup", "lookup", "from", "value"),
}


class Span(NamedTuple):
    """The values from one to another, both included. An empty end is open."""

    first: str
    last: str


class Edit(NamedTuple):
    """A change to one row of an imported table."""

    row: dict[str, str]  # its keys
    was: dict[str, str]  # the cells that the download gave. Empty if the row was added
    now: dict[str, str]  # empty if the row was deleted


@dataclass
class Recipe:
    """The keys of a recipe, which docs/imports.md explains."""

    name: str
    place: Place
    keys: Keys = field(default_factory=dict, compare=False)  # as they were given
    # In a model of format 2. Releases have read it, so what a later rule would refuse gets only a warning.
    is_released: bool = False
    file: dict[str, str] = field(default_factory=dict)  # paths, by their label in the column `file`
    member: str = ""
    sheet: dict[str, str] = field(default_factory=dict)  # names, by their label in the column `sheet`
    header: list[int] = field(default_factory=list)
    encoding: str = ""
    decimal: str = ""
    fill_down: list[str] = field(default_factory=list)
    kind: str = ""  # empty if the file is to show it
    value: dict[str, str] = field(default_factory=dict)  # columns, by their label in the column `header`
    measure: str = ""  # of mortality. Empty if the file is to show it
    oldest: float | str = ""  # the death rate in a life table's last band, or AS_BEFORE
    lower: str = ""
    upper: str = ""
    errors: str = "together"
    weights: str = ""
    scale: float = 1.0
    columns: dict[str, str] = field(default_factory=dict)
    without: list[str] = field(default_factory=list)
    ages_in: str = ""
    levels: dict[str, dict[str, str]] = field(default_factory=dict)
    where: dict[str, list[str] | Span] = field(default_factory=dict)
    sum_over: list[str] = field(default_factory=list)
    ignore: list[str] = field(default_factory=list)
    totals: str = "check"
    unknown: str = ""
    outside: str = ""
    repeated: str = ""
    suppressed: dict[str, Filling] = field(default_factory=dict)  # by mark, with * for any
    absent: Filling | str = ""  # empty if the recipe does not say
    edits: list[Edit] = field(default_factory=list)

    @property
    def first_file(self) -> str:
        return next(iter(self.file.values()))

    @property
    def home(self) -> Home | None:
        """Where the rows go that are read from a life table. Any other import is a table of its own."""
        return _HOMES.get(self.kind)

    def error(self, key: str, cause: str) -> InputError:
        """Return an error in one of the recipe's keys."""
        return InputError(Place(self.place.file, self.place.row, f"imports.{self.name}.{key}"), cause)

    def answered(self, more: Keys) -> "Recipe":
        return read_recipe(self.name, merged(self.keys, more), self.place, self.is_released)

    def add(self, keys: Keys) -> str:
        """Return advice to put some keys in the recipe."""
        section = f"[imports.{toml_key(self.name)}]"
        [(key, value), *_] = keys.items()
        if isinstance(value, dict) and key in self.keys:  # TOML takes a key only once
            return f"add to {key} in {section}: {as_toml(value)}"
        return f"add to {section}: {as_toml(keys)}"


KEYS = [key.name for key in fields(Recipe) if key.name not in ("name", "place", "keys", "is_released")]


def merged(keys: Keys, more: Keys) -> Keys:
    """Return a recipe's keys with some more."""
    both = dict(keys)
    for key, value in more.items():
        old = keys.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            both[key] = merged(old, value)
        elif key in LISTS and old is not None and isinstance(value, list):
            both[key] = [*_items(old), *(item for item in value if item not in _items(old))]
        else:
            both[key] = value
    return both


def recipes_in(toml: str) -> list[Recipe]:
    """Return the recipes in the text of a model.toml."""
    section = imports_section(toml)
    if not isinstance(section, dict) or not all(isinstance(keys, dict) for keys in section.values()):
        raise InputError(FILE, "each import needs a section with its name, such as [imports.deaths].")
    is_released = bool(section) and model_format(toml) < _STRICT_FORMAT
    recipes: dict[str, Recipe] = {}
    for name, keys in section.items():
        heading = re.search(rf"""(?m)^[ \t]*\[\s*imports\s*\.\s*["']?{re.escape(name)}["']?\s*]""", toml)
        line = toml.count("\n", 0, heading.start()) + 1 if heading else None
        recipe = read_recipe(name, keys, Place(FILE, line, f"imports.{name}"), is_released)
        check_format(recipe, toml)
        if recipes.setdefault(name.casefold(), recipe) is not recipe:
            raise InputError(recipe.place, "another import has this name in other letter case. Rename one.")
    return list(recipes.values())


def check_format(recipe: Recipe, toml: str) -> None:
    """Refuse a recipe that the model's format has no table for, or whose name that format has taken."""
    if recipe.kind == MORTALITY:
        need_format(TABLES["lookups"].since, f'kind = "{MORTALITY}"', toml, recipe.place)
    table = TABLES.get(recipe.name.casefold())
    if table and table.since <= model_format(toml):
        raise _name_error(recipe.name, recipe.place)


def _name_error(name: str, place: Place) -> InputError:
    advice = NAMING_ADVICE
    for kind, home in _HOMES.items():
        if name.casefold() == home.table:
            advice = f'Give it the {home.noun}\'s own name, and add kind = "{kind}".'
    return InputError(place, f"'{name}' cannot name an import. {advice}")


def read_recipe(name: str, keys: Keys, place: Place, is_released: bool = False) -> Recipe:
    """Return one recipe, or raise InputError for a key that is unknown or of the wrong form."""
    table = TABLES.get(name.casefold())
    if not TABLE_NAME.fullmatch(name) or (table and table.since <= IMPORTS_FORMAT):
        raise _name_error(name, place)
    recipe = Recipe(name, place, keys, is_released)
    for key, value in keys.items():
        if key not in KEYS:
            raise recipe.error(key, f"unknown key '{key}'. {suggest(key, KEYS)}")
        try:
            setattr(recipe, key, _KEY_READERS[key](value))
        except ValueError as error:
            raise recipe.error(key, str(error)) from None
    _check_keys_together(recipe, keys)
    return recipe


def _check_keys_together(recipe: Recipe, given: Collection[str]) -> None:
    if not recipe.file:
        raise recipe.error("file", 'name the download, as in file = "downloads/deaths.csv".')
    if bool(recipe.lower) != bool(recipe.upper):
        raise recipe.error("upper" if recipe.lower else "lower", "give both lower and upper, or neither.")
    if recipe.weights and (recipe.kind == COUNT or recipe.home):
        noun = LIFE_TABLE if recipe.home else COUNT
        raise recipe.error("weights", f"weights average a rate, but this is a {noun}. Remove them.")
    for key in ("lower", "sum_over", "absent", "outside"):
        if key in given and recipe.home:
            raise recipe.error(key, "this key has no meaning for a life table. Remove it.")
    for key in ("measure", "oldest"):
        if key in given and recipe.kind != MORTALITY:
            raise recipe.error(
                key, f'this key is only for kind = "{MORTALITY}". Add that, or remove the key.'
            )


def _by_label(value: Any) -> dict[str, str]:
    """Return files, sheets or columns, each by its label. That is its name, unless the recipe gives one."""
    if isinstance(value, dict):
        return {as_text(label): _text(item, tidy=False) for label, item in value.items()}
    return {_text(item): _text(item, tidy=False) for item in _items(value)}


def _value_columns(value: Any) -> dict[str, str]:
    return {label: _text(column) for label, column in _by_label(value).items()}


def _row_numbers(value: Any) -> list[int]:
    if not all(type(row) is int and row > 0 for row in _items(value)):
        raise ValueError("give the number of the row of headers, or of several, as in header = [4, 5].")
    return sorted(set(_items(value)))


def _scale(value: Any) -> float:
    if not _is_number(value) or value <= 0:
        raise ValueError("this must be a number above 0, such as 1000 or 0.00001.")
    return float(value)


def _oldest(value: Any) -> float | str:
    if _is_number(value) and value > 0:
        return float(value)
    if value != AS_BEFORE:
        raise ValueError(f'write a yearly death rate above 0, without quotes, or "{AS_BEFORE}".')
    return AS_BEFORE


def _columns(value: Any) -> dict[str, str]:
    return {name: _text(column) for name, column in _table(value, '{ age = "age_name" }').items()}


def _levels(value: Any) -> dict[str, dict[str, str]]:
    example = '{ sex = { "1" = "Male", "2" = "Female" } }'
    return {
        name: {as_text(label): _text(level) for label, level in _table(mapping, example).items()}
        for name, mapping in _table(value, example).items()
    }


def _conditions(value: Any) -> dict[str, list[str] | Span]:
    return {column: _condition(wanted) for column, wanted in _table(value, "{ year = 2021 }").items()}


def _fillings(value: Any) -> dict[str, Filling]:
    by_mark = value if isinstance(value, dict) else {"*": value}
    return {as_text(mark): _filling(filling) for mark, filling in by_mark.items()}


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value)


def _word(value: Any, words: Sequence[str]) -> str:
    word = _text(value).casefold().replace("_", " ")
    if word not in words:
        raise ValueError(f"{quoted(word)} is not known here. Write {' or '.join(map(quoted, words))}.")
    return word


def _text(value: Any, tidy: bool = True) -> str:
    if isinstance(value, bool):
        return as_text(value)
    if not isinstance(value, str | int | float | date):
        raise ValueError(f"{str(value)[:100]} is neither text nor a number. Give one value, in quotes.")
    return as_text(str(value)) if tidy else str(value)


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _texts(value: Any) -> list[str]:
    return list(dict.fromkeys(_text(item) for item in _items(value)))


def _table(value: Any, example: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"write this in braces, as in {example}.")
    return value


def _condition(wanted: Any) -> list[str] | Span:
    if isinstance(wanted, dict):
        if not wanted or set(wanted) - {"from", "to"}:
            raise ValueError('write a range as { from = "2021-03-01", to = "2021-06-30" }.')
        return Span(_text(wanted.get("from", "")), _text(wanted.get("to", "")))
    if wanted == []:
        raise ValueError("an empty list keeps no row. List the values to keep.")
    return _texts(wanted)


def _edit(item: Any) -> Edit:
    example = '{ row = { age = "70+" }, was = { value = 12 }, now = { value = 14 } }'
    if set(_table(item, example)) - set(Edit._fields):
        raise ValueError(f"write each edit as {example}.")
    parts = (_table(item.get(part, {}), example) for part in Edit._fields)
    return Edit(*({column: _text(cell) for column, cell in part.items()} for part in parts))


def _filling(value: Any) -> Filling:
    if _is_number(value) and value >= 0:
        return float(value)
    if value not in ("zero", "drop"):
        raise ValueError('write "zero", "drop", or a number from 0 up without quotes.')
    return 0.0 if value == "zero" else None


# Each returns a key's value in the form that Recipe has, or raises ValueError with the cause.
_KEY_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("member", "lower", "upper", "weights", "encoding"), _text),
    **dict.fromkeys(LISTS, _texts),
    **dict.fromkeys(("file", "sheet"), _by_label),
    "kind": lambda value: _word(value, (COUNT, RATE, LIFE_TABLE, MORTALITY)),
    "measure": lambda value: _word(value, MEASURES),
    "oldest": _oldest,
    "unknown": lambda value: _word(value, ("spread", "drop")),
    **dict.fromkeys(("outside", "repeated"), lambda value: _word(value, ("drop",))),
    "totals": lambda value: _word(value, ("check", "warn")),
    "errors": lambda value: _word(value, ("together", "apart")),
    "ages_in": lambda value: _word(value, ("years", "months", "weeks", "days")),
    "decimal": lambda value: _word(value, (".", ",")),
    "value": _value_columns,
    "header": _row_numbers,
    "scale": _scale,
    "columns": _columns,
    "levels": _levels,
    "where": _conditions,
    "suppressed": _fillings,
    "absent": _filling,
    "edits": lambda value: [_edit(item) for item in _items(value)],
}
