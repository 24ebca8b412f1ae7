"""The tables that a model reads and lacks. An import is most likely for one of them."""

import re
from pathlib import Path
from typing import NamedTuple

from dalybase import limits
from dalybase.disk import read_bytes
from dalymodel.definition.schemas import TABLES
from dalymodel.definition.settings import Settings
from dalymodel.importing.recipe import Recipe
from dalymodel.methods.built_in_tables import SOURCES, life_tables_in
from dalymodel.reading.folder import files_in, table_file


class Wanted(NamedTuple):
    data_tables: list[str]
    life_tables: list[str]
    lookups: list[str]


def wanted_tables(folder: Path, settings: Settings, recipes: list[Recipe]) -> Wanted:
    """Return what the model's CSV files name. They are only searched, as the model may not be whole yet."""
    files = files_in(folder)
    texts = {
        name: read_bytes(path, limits.TABLE_BYTES).decode(errors="replace").replace('""', '"')
        for name in TABLES
        if (path := table_file(files, name)) and path.suffix.casefold() == ".csv"
    }
    imported = {recipe.name.casefold() for recipe in recipes}
    data_tables = {
        name
        for name in re.findall(r"(?i)\btable\( *(\w+) *[,;)]", texts.get("parameters", ""))
        if name.casefold() not in imported and not table_file(files, name)
    }
    typed = re.findall(r"\w+", texts.get("life_tables", ""))
    known = imported | {name.casefold() for name in [*typed, *SOURCES]}
    named = {name for text in texts.values() for name in life_tables_in(text, settings)}
    life_tables = {name for name in named if name.isidentifier() and name.casefold() not in known}
    return Wanted(sorted(data_tables), sorted(life_tables), _lookups(texts, imported))


def _lookups(texts: dict[str, str], imported: set[str]) -> list[str]:
    # A name is typed if it fills a cell. A source may well have the word mortality.
    cells = re.split(r"[,;\t|\r\n]", texts.get("lookups", ""))
    known = imported | {cell.strip(' "\ufeff').casefold() for cell in cells}
    named = {
        name.casefold(): name
        for text in texts.values()
        for name in re.findall(r"""(?i)\blookup\( *["']?(\w+)["']? *[,;]""", text)
    }
    return sorted(name for folded, name in named.items() if folded not in known)
