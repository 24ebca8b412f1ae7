"""What `extract` does with imported tables: their edits go into their recipes, never into a download."""

from dataclasses import dataclass, replace
from pathlib import Path

from dalybase.errors import InputError, counted
from dalymodel.definition.settings import read_settings
from dalymodel.definition.tables import Source, Table
from dalymodel.importing.edits import edits_between
from dalymodel.importing.recipe import LIFE_TABLE, Recipe, recipes_in
from dalymodel.reading.toml_settings import FILE


@dataclass
class KeptImports:
    toml: str  # model.toml, with the edits in its recipes
    recipes: list[Recipe]  # those that still make their tables
    notes: list[str]


def keep_imports(workbook: Source, toml: str, folder: Path) -> KeptImports:
    """List the workbook's edits in each recipe that works in the folder, and switch the others off."""
    kept = KeptImports(toml, [], [])
    recipes = recipes_in(toml)
    if not recipes:
        return kept
    from dalymodel.importing.importer import run_recipe  # loads pandas
    from dalymodel.importing.recipe_writer import with_edits_listed, with_recipes_switched_off

    for recipe in recipes:
        edited = _table_of(workbook, recipe)
        try:
            imported = run_recipe(recipe, folder, read_settings(workbook.tables["model"]).levels).table
        except InputError as error:
            kept.notes.append(
                f"{recipe.name} is now a plain table, and its recipe is a comment in {FILE}, because the "
                f"recipe does not work in this folder: {error.cause.partition('. ')[0]}."
            )
            continue
        kept.recipes.append(recipe)
        if edited and (edits := edits_between(replace(imported, name=edited.name), edited)) != recipe.edits:
            kept.toml = with_edits_listed(kept.toml, recipe.name, edits)
            kept.notes.append(
                f"{FILE} lists {counted(len(edits), 'edit')} to {recipe.name}. Its download is unchanged."
            )
    if switched_off := [recipe.name for recipe in recipes if recipe not in kept.recipes]:
        kept.toml = with_recipes_switched_off(kept.toml, switched_off)
    return kept


def _table_of(source: Source, recipe: Recipe) -> Table | None:
    """Return the table, or the rows of life_tables, that a recipe stands for."""
    name = recipe.name.casefold()
    if recipe.kind == LIFE_TABLE:
        rows = [
            row.changed(table=recipe.name)
            for row in source.rows("life_tables")
            if row["table"].casefold() == name
        ]
        return source.with_rows("life_tables", rows).tables["life_tables"]
    return next((table for table in source.tables.values() if table.name.casefold() == name), None)


def without_imported(source: Source, recipes: list[Recipe]) -> Source:
    """Return the model less what these recipes make, which leaves what its files must hold."""
    data_tables = {recipe.name.casefold() for recipe in recipes if recipe.kind != LIFE_TABLE}
    life_tables = {recipe.name.casefold() for recipe in recipes if recipe.kind == LIFE_TABLE}
    if life_tables:
        rows = [row for row in source.rows("life_tables") if row["table"].casefold() not in life_tables]
        source = source.with_rows("life_tables", rows)
        if not rows:
            data_tables.add("life_tables")
    tables = {name: table for name, table in source.tables.items() if name.casefold() not in data_tables}
    return replace(source, tables=tables)
