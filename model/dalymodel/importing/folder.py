"""A model's folder with its imports: the tables that its recipes make, beside those that are files."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

from dalybase.errors import Errors, InputError, Note, Place
from dalymodel.definition.data_tables import data_table_names, data_use, table_call
from dalymodel.definition.settings import read_settings
from dalymodel.definition.tables import Source
from dalymodel.importing.edits import with_edits
from dalymodel.importing.recipe import Home, Recipe, recipes_in
from dalymodel.reading.folder import files_in, read_folder, read_toml, table_file
from dalymodel.reading.toml_settings import FILE, settings_table
from dalymodel.vocabulary.stated_units import scale_of

if TYPE_CHECKING:
    from dalymodel.importing.imported import Imported

_UNITS_THAT_DO_NOT_ADD = ("share", "weight", "probability", "proportion", "rate", "ratio", "risk")
# The name and the first file of a recipe that `extract` has turned into a comment.
_SWITCHED_OFF = re.compile(
    r'(?m)^# The recipe that (.+) first came from:\s*\n(?:#.*\n)*?# file = [^"\n]*"(.*?)"'
)


def read_model(folder: Path) -> Source:
    """Return a folder's tables, imported ones included, or raise InputError."""
    toml = read_toml(folder, [])
    recipes = recipes_in(toml)
    source = _read_with_imports(folder, toml, recipes) if recipes else read_folder(folder)
    source.notes += _doubts_about_comments(folder, toml, recipes)
    return source


def _doubts_about_comments(folder: Path, toml: str, recipes: list[Recipe]) -> Iterator[Note]:
    """Warn of a download that lies in the folder while its recipe is only a comment."""
    for name, file in _SWITCHED_OFF.findall(toml):
        if os.path.isfile(folder / file) and all(recipe.name != name for recipe in recipes):
            text = (
                f"this download is not read, as the recipe of {name} is a comment in {FILE}. To read it, "
                f"take the # off the recipe's lines from [imports.{name}] on, and remove the plain table."
            )
            yield Note(Place(file), text, f"unused import: {name}")


def _read_with_imports(folder: Path, toml: str, recipes: list[Recipe]) -> Source:
    from dalymodel.importing.importer import run_recipe  # loads pandas
    from dalymodel.importing.unread import unread_labels

    settings = read_settings(settings_table(toml))
    imports = []
    with Errors() as errors:
        for recipe in recipes:
            with errors.caught():
                refuse_second_table(folder, recipe, recipes)
                imported = run_recipe(recipe, folder, settings)
                edited = with_edits(imported.table, recipe, settings.levels)
                imports.append((recipe, replace(imported, table=edited)))
    source = read_folder(folder, [imported.table for _, imported in imports if imported.table.is_data])
    read = {name.casefold(): name for name in data_table_names(source.tables["parameters"])}
    for recipe, imported in imports:
        if recipe.home:
            source = _with_rows_at_home(source, recipe, recipe.home, imported)
            source.notes += imported.rows.notes
        elif name := read.get(recipe.name.casefold()):
            source.notes += [*imported.rows.notes, *_doubts_from_use(source, name, recipe, imported)]
        else:
            text = f"no parameter reads this import. Give one the value table({recipe.name})."
            source.notes.append(Note(recipe.place, text, f"unused import: {recipe.name}"))
    source.notes += unread_labels([pick for _, imported in imports for pick in imported.picks])
    return source


def download_names(recipes: list[Recipe]) -> set[str]:
    """Return the paths of the recipes' files within the folder, in lower case and with forward slashes."""
    return {
        PureWindowsPath(file).as_posix().casefold() for recipe in recipes for file in recipe.file.values()
    }


def refuse_second_table(folder: Path, recipe: Recipe, recipes: list[Recipe]) -> None:
    """Raise InputError if a file in the folder, other than a download, is a table of the recipe's name."""
    downloads = download_names(recipes)
    files = {name: path for name, path in files_in(folder).items() if name not in downloads}
    if not recipe.home and (path := table_file(files, recipe.name)):
        raise InputError(recipe.place, f"{path.name} is a table of the same name. Remove it, or rename one.")


def _with_rows_at_home(source: Source, recipe: Recipe, home: Home, imported: "Imported") -> Source:
    typed = source.rows(home.table)
    if any(row[home.name].casefold() == recipe.name.casefold() for row in typed):
        file = source.tables[home.table].file
        raise InputError(
            recipe.place, f"{file} has a {home.noun} of the same name. Remove it, or rename one."
        )
    added = [replace(row, origin=row.origin or imported.table) for row in imported.table.rows]
    source = source.with_rows(home.table, typed + added)
    table = source.tables[home.table]
    source.tables[home.table] = replace(
        table,
        columns=list(dict.fromkeys([*table.columns, *imported.table.columns])),
        accounts=table.accounts + imported.table.accounts,
    )
    return source


def _doubts_from_use(source: Source, name: str, recipe: Recipe, imported: "Imported") -> Iterator[Note]:
    """Yield a warning if the file's unit is not the model's. Refuse added rows where the model has shares."""
    units = {
        row["name"]: row["unit"]
        for row in source.rows("parameters")
        if (call := table_call(row["value"])) and call[0] == name
    }
    for parameter, unit in units.items():
        is_sum = imported.rows.is_added and not imported.rows.are_rates and not recipe.kind
        if is_sum and (unit.casefold() in _UNITS_THAT_DO_NOT_ADD or scale_of(unit) > 0):
            advice = recipe.add({"weights": "the column of people"})
            raise InputError(
                recipe.place,
                f"rows were added up, but the unit of {parameter} is '{unit}', and only counts can be added. "
                f'For a weighted mean, {advice}. If the file has counts, add kind = "count".',
            )
    stated = imported.rows.unit
    if stated and not data_use(name, source.tables).converts("value", stated.factor):
        yield from imported.doubts_about_scale()
