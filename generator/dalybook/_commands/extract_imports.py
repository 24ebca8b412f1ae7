"""What `extract` does with imported tables: their edits go into their recipes, never into a download."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from dalybase.errors import InputError, counted
from dalymodel.definition.data_tables import TABLE_NAME
from dalymodel.definition.settings import read_settings
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.importing.edits import edits_between
from dalymodel.importing.recipe import LIFE_TABLE, MORTALITY, Edit, Home, Recipe, recipes_in
from dalymodel.reading.toml_settings import FILE, settings_table
from dalymodel.vocabulary.sexes import sex_of, sexes_of


@dataclass
class KeptImports:
    toml: str  # model.toml, with the edits in its recipes
    recipes: list[Recipe]  # those that still make their tables
    notes: list[str]


def keep_imports(workbook: Source, toml: str, folder: Path) -> KeptImports:
    """Fit each recipe to the workbook, and list its edits there. One with no download is switched off.

    Raises:
        InputError: A recipe cannot be fitted. As a plain table, it would ignore the next download.
    """
    kept = KeptImports(toml, [], [])
    recipes = recipes_in(toml)
    if not recipes:
        return kept
    from dalymodel.importing.importer import has_files  # loads pandas
    from dalymodel.importing.recipe_writer import (
        with_edits_listed,
        with_recipe_changed,
        with_recipes_switched_off,
    )

    switched_off = []
    for old in recipes:
        if not has_files(folder, old):
            switched_off.append(old.name)
            kept.notes.append(
                f"{old.name} is now a plain table, and its recipe is a comment in {FILE}, because this "
                "folder lacks its download."
            )
            continue
        recipe, edits = _fitted(_with_new_name(old, workbook, recipes, folder), workbook, toml, folder)
        kept.recipes.append(recipe)
        if recipe != old:
            kept.toml = with_recipe_changed(kept.toml, old, recipe)
            kept.notes.append(
                f"the recipe of {recipe.name} in {FILE} now follows the workbook's names and levels. "
                "Run `dalybook update --from` this folder once before its download changes."
            )
        if edits != recipe.edits:
            kept.toml = with_edits_listed(kept.toml, recipe.name, edits)
            kept.notes.append(
                f"{FILE} lists {counted(len(edits), 'edit')} to {recipe.name}. Its download is unchanged."
            )
    if switched_off:
        kept.toml = with_recipes_switched_off(kept.toml, switched_off)
    return kept


def _fitted(recipe: Recipe, workbook: Source, toml: str, folder: Path) -> tuple[Recipe, list[Edit]]:
    """Return the recipe that comes nearest to the workbook's table, and the edits that do the rest."""
    from dalybook._commands.extract_renames import following, spelling_sexes_as
    from dalymodel.importing.importer import run_recipe

    before, after = read_settings(settings_table(toml)), read_settings(workbook.tables["model"])
    candidates = [recipe]
    if before.levels != after.levels:
        with suppress(InputError):
            keys = run_recipe(recipe, folder, before).rows.keys
            if recipe.kind == MORTALITY:  # its rows follow the model's words for the sexes by themselves
                candidates.append(replace(recipe, without=["sex"]))
            elif recipe.home:
                typed = {row["sex"] for row in _rows_named(workbook, recipe.home, recipe.name)}
                retyped = [level for levels in after.levels.values() for level in levels if level in typed]
                candidates.insert(0, spelling_sexes_as(recipe, keys, retyped))
            else:
                candidates += following(recipe, keys, before, after)
    fitting, causes = [], []
    for candidate in candidates:
        try:
            imported = run_recipe(candidate, folder, after).table
        except InputError as error:
            causes.append(error.cause)
            continue
        edited = _table_of(workbook, recipe, imported)
        if edited is None:
            return candidate, recipe.edits
        imported = replace(imported, name=edited.name)
        if imported.by_identity().keys() & edited.by_identity().keys():
            fitting.append((candidate, edits_between(imported, edited)))
        else:
            causes.append("the workbook has none of its rows.")
    if not fitting:
        raise InputError(
            recipe.place,
            f"this recipe does not give the workbook's table: {causes[0]} Nothing was written, and a "
            "download is never overwritten. Make the workbook's change in the folder too, with its recipe, "
            "and run `dalybook update --from` the folder. For a plain table that ignores downloads, extract "
            "into a new folder.",
        )
    return min(fitting, key=lambda fit: len(fit[1]))


def _with_new_name(recipe: Recipe, workbook: Source, recipes: list[Recipe], folder: Path) -> Recipe:
    """Return the recipe of a life table or lookup whose rows are now under another name, with that name."""
    home = recipe.home
    if not home:
        return recipe
    names = dict.fromkeys(row[home.name] for row in workbook.rows(home.table))
    if recipe.name.casefold() in map(str.casefold, names):
        return recipe
    from dalymodel.importing.importer import run_recipe

    def numbers(rows: list[Row]) -> set[tuple[str, str]]:
        return {(row[home.age], row[home.value]) for row in rows}

    imported = numbers(run_recipe(recipe, folder, read_settings(workbook.tables["model"])).table.rows)
    taken = {other.name.casefold() for other in recipes}
    for name in names:
        shared = imported & numbers(_rows_named(workbook, home, name))
        if name.casefold() not in taken and TABLE_NAME.fullmatch(name) and 2 * len(shared) > len(imported):
            return replace(recipe, name=name)
    return recipe


def _rows_named(source: Source, home: Home, name: str) -> list[Row]:
    return [row for row in source.rows(home.table) if row[home.name].casefold() == name.casefold()]


def _table_of(source: Source, recipe: Recipe, imported: Table) -> Table | None:
    """Return the table that a recipe stands for, or its rows of a standard one, spelled as it spells them."""
    name, home = recipe.name.casefold(), recipe.home
    if not home:
        return next((table for table in source.tables.values() if table.name.casefold() == name), None)
    rows = [row.changed(**{home.name: recipe.name}) for row in _rows_named(source, home, name)]
    if recipe.kind == LIFE_TABLE:
        rows = _with_sexes_as_in(imported, rows)
    return source.with_rows(home.table, rows).tables[home.table]


def _with_sexes_as_in(imported: Table, rows: list[Row]) -> list[Row]:
    labels = list({row["sex"] for row in rows})
    spellings = {sex_of(row["sex"]): row["sex"] for row in imported.rows if row["sex"]}
    sexes = sexes_of(labels)
    respelled = {
        label: spellings[sex]
        for label, sex in zip(labels, sexes, strict=True)
        if sex in spellings and sexes.count(sex) == 1
    }
    return [row.changed(sex=respelled.get(row["sex"], row["sex"])) for row in rows]


def without_imported(source: Source, recipes: list[Recipe]) -> Source:
    """Return the model less what these recipes make, which leaves what its files must hold."""
    whole = {recipe.name.casefold() for recipe in recipes if not recipe.home}
    for recipe in recipes:
        if home := recipe.home:
            name = recipe.name.casefold()
            rows = [row for row in source.rows(home.table) if row[home.name].casefold() != name]
            source = source.with_rows(home.table, rows)
            if not rows:
                whole.add(home.table)
    tables = {name: table for name, table in source.tables.items() if name.casefold() not in whole}
    return replace(source, tables=tables)
