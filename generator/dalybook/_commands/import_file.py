"""`import`: looks at a download, and writes its recipe into a model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dalybase import limits
from dalybase.disk import read_bytes, write_files
from dalybase.errors import InputError
from dalybook._sources import PathLike
from dalymodel.definition.settings import read_settings
from dalymodel.definition.tables import Table
from dalymodel.importing.asking import in_words
from dalymodel.importing.folder import refuse_second_table
from dalymodel.importing.keys import Keys
from dalymodel.importing.proposal import PLACE, Proposal, Proposer
from dalymodel.importing.recipe import LIFE_TABLE, MORTALITY, Recipe, check_format, read_recipe, recipes_in
from dalymodel.importing.recipe_writer import recipe_text, with_recipe
from dalymodel.importing.set_options import as_options
from dalymodel.importing.tables.death_rates import MEASURE
from dalymodel.importing.trials import Asked
from dalymodel.importing.wanted import wanted_tables
from dalymodel.reading.file_style import encoded_like
from dalymodel.reading.folder import files_in, read_toml, refuse_link_out_of
from dalymodel.reading.toml_settings import FILE, IMPORTS_FORMAT, model_format, settings_table
from dalymodel.vocabulary.mortality import says_mortality

if TYPE_CHECKING:
    from pandas import DataFrame

_DOWNLOADS = "downloads"  # the folder that a file from elsewhere is copied to
_MOST_COLUMNS, _WIDEST_NAME = 40, 30  # in the report


@dataclass(frozen=True)
class Import:
    """What `import_file` found. Printing it gives the report of `dalybook import`.

    Attributes:
        columns: What each of the file's columns holds, in words.
        recipe: The section of model.toml that was written, or as much of it as the file settles.
        questions: What is left to choose, each with its answers. If there is anything, nothing was written
            and `ok` is false.
        table: The imported table, or None if there are questions.
        account: What became of the file's amounts, as text.
        notes: Warnings, and what to do next.
        check: The table's total and its sums by each dimension, beside the file's own, as text.
    """

    columns: dict[str, str]
    recipe: str
    questions: list[str]
    table: "DataFrame | None" = None
    account: str = ""
    notes: tuple[str, ...] = ()
    check: str = ""

    @property
    def ok(self) -> bool:
        """Whether the recipe was written."""
        return not self.questions

    def __str__(self) -> str:
        if self.table is not None:
            check = f"Check these against the publisher's page:\n{self.check}"
            added = f"Added to {FILE}:\n{self.recipe.rstrip()}"
            return "\n\n".join([self.account, added, "\n".join(self.notes), check])
        width = min(max(map(len, self.columns), default=0), _WIDEST_NAME)
        columns = [f"  {name:{width}}  {contents}" for name, contents in self.columns.items()]
        if len(columns) > _MOST_COLUMNS:
            columns[_MOST_COLUMNS:] = [f"  and {len(columns) - _MOST_COLUMNS:,} more"]
        parts = ["\n".join(["Columns:", *columns]), f"The recipe so far:\n{self.recipe.rstrip()}"]
        parts = [*parts, *self.questions] if columns else list(self.questions)
        if any("\n    --set " in question for question in self.questions):
            parts.append("Nothing was written. Run the command again, and add one line for each question.")
        else:
            parts.append("Nothing was written.")
        return "\n\n".join(parts)


def import_file(
    file: PathLike, model: PathLike, *, name: str | None = None, recipe: Mapping[str, Any] | None = None
) -> Import:
    """Look at a download, and add its recipe to a model if nothing is left to choose.

    Args:
        file: A CSV, TSV, text, .xlsx, .xls, .ods, .zip or .gz file. It is never changed. If it is outside
            the model's folder, it is copied to `downloads` there.
        model: A model folder.
        name: The name of the table, as in `table(deaths)`, or of the life table or lookup. By default
            that of the one table that the model reads and lacks, or else the file's.
        recipe: Keys of the recipe that the file cannot settle, such as `{"where": {"year": 2021}}`.

    Returns:
        The file's columns, the recipe and the table. An open choice does not raise: the result lists
        it, its `ok` is false, and nothing is written.

    Raises:
        InputError: The file or model.toml cannot be read or written, a key of `recipe` is not valid, or
            the name is taken.
    """
    return NewImport(Path(file), Path(model), name).carry_out(dict(recipe or {}))


class NewImport:
    """A download on its way into a model."""

    def __init__(self, path: Path, folder: Path, name: str | None) -> None:
        if folder.name.casefold() == FILE:
            folder = folder.parent
        if not folder.is_dir():
            raise InputError(str(folder), "this is not a model folder. Start one with `dalybook init`.")
        self._path, self._folder, self._name = path, folder, name
        self._toml = read_toml(folder, [])
        settings = read_settings(settings_table(self._toml))
        self._others = recipes_in(self._toml)
        self._wanted = wanted_tables(folder, settings, self._others)
        self._contents: dict[str, bytes] = {}  # by the path that each file has, or will have, in the folder
        self._stored: dict[Path, str] = {}
        is_data_table = (name or "").casefold() in map(str.casefold, self._wanted.data_tables)
        self._proposer = Proposer(self._contents, settings, may_be_life_table=not is_data_table)

    def first_question(self, given: Keys) -> Asked | None:
        """Return the first question that is open, if it has any answer."""
        questions = self._propose(given)[1].questions
        return questions[0] if questions and questions[0].offers else None

    def carry_out(self, given: Keys) -> Import:
        """Write the recipe, unless anything is left open."""
        name, proposal = self._propose(given)
        text = recipe_text(name, proposal.keys)
        if proposal.imported is None:
            return Import(
                proposal.columns, text, [in_words(asked, as_options) for asked in proposal.questions]
            )
        imported = proposal.imported
        warnings = [f"warning: {note}" for note in [*imported.rows.notes, *imported.doubts_about_scale()]]
        notes = (*warnings, *self._write(name, proposal.keys))
        account = str(imported.table.accounts[0])
        return Import(
            proposal.columns, text, [], _frame(imported.table), account, notes, imported.check_lines()
        )

    def _propose(self, given: Keys) -> tuple[str, Proposal]:
        """Return the table's name and its proposal. What the model lacks shows its name and kind."""
        keys = given | {"file": self._files(given.get("file"))}
        as_life_table = {"kind": LIFE_TABLE} | keys
        as_mortality = {"kind": MORTALITY} | keys
        data_tables, life_tables, lookups = self._wanted
        file_name = re.sub(r"\W+", "_", self._path.name.partition(".")[0]).strip("_")[:31] or "imported"
        life_table = life_tables[0] if len(life_tables) == 1 else file_name
        likely_lookups = list(filter(says_mortality, lookups)) or lookups
        lookup = likely_lookups[0] if len(likely_lookups) == 1 else file_name
        if self._name:
            name = self._name
            if name.casefold() in map(str.casefold, life_tables):
                keys = as_life_table
            elif name.casefold() in map(str.casefold, lookups):
                keys = as_mortality
        elif life_tables and "kind" not in keys and self._proposer.can_make(life_table, as_life_table):
            name, keys = life_table, as_life_table
        elif self._is_for_lookup(lookup, keys):
            name, keys = lookup, as_mortality
        else:
            name = data_tables[0] if len(data_tables) == 1 else file_name
        proposal = self._proposer.propose(name, keys)
        if not self._name and proposal.keys.get("kind") == LIFE_TABLE and name != life_table:
            name, proposal = life_table, self._proposer.propose(life_table, keys)
        for other in self._others:
            if other.name.casefold() == name.casefold():
                advice = (
                    f"For new data, overwrite its download. For another year, change its `where` in {FILE}. "
                    "For another table, give a --name."
                )
                raise InputError(other.place, f"the model has an import of this name. {advice}")
        return name, proposal

    def _is_for_lookup(self, lookup: str, keys: Keys) -> bool:
        """Return whether the file is mortality: the keys or the file say so, or the model lacks only that."""
        if "kind" in keys:
            return str(keys["kind"]).casefold() == MORTALITY
        if not self._wanted.data_tables and any(map(says_mortality, self._wanted.lookups)):
            return True
        as_mortality = keys | {"kind": MORTALITY}
        return bool(self._wanted.lookups) and self._proposer.can_make(lookup, as_mortality, unasked=MEASURE)

    def _files(self, labelled: Any) -> str | dict[str, str]:
        """Return the recipe's `file`: the download, or several by their labels."""
        first = self._store(self._path)
        if labelled is None:
            return first
        if not isinstance(labelled, dict):
            advice = (
                "For several, give each a label, as in --set file.Female=women.csv --set file.Male=men.csv."
            )
            raise InputError("--set file", f"the file is the first argument. {advice}")
        # A hint names the first file by its place in the folder.
        files = {
            label: path if path == first else self._store(Path(str(path))) for label, path in labelled.items()
        }
        if first not in files.values():
            raise InputError("--set file", f"{self._path} is not among them. Give it a label too.")
        return files

    def _store(self, path: Path) -> str:
        if path not in self._stored:
            data = read_bytes(path, limits.DOWNLOAD_BYTES)
            self._stored[path] = _place_in_folder(path, data, self._folder)
            if self._contents.setdefault(self._stored[path], data) != data:
                raise InputError(str(path), "another of the files has this name. Rename one.")
        return self._stored[path]

    def _write(self, name: str, keys: Keys) -> list[str]:
        """Add the recipe and copy its downloads. Return notes on that."""
        folder, new = self._folder, read_recipe(name, keys, PLACE)
        check_format(new, self._toml)
        refuse_second_table(folder, new, [*self._others, new])
        copies = {
            folder / file: self._contents[file] for file in new.file.values() if not (folder / file).exists()
        }
        notes = [f"The file was copied to {copy}. Overwrite that with each new download." for copy in copies]
        if model_format(self._toml) < IMPORTS_FORMAT:
            notes.append(f"The model's format is now {IMPORTS_FORMAT}, which imports need.")
        toml_path = files_in(folder)[FILE]
        old_toml = read_bytes(toml_path, limits.SETTINGS_BYTES)
        new_toml = encoded_like(old_toml, with_recipe(self._toml, name, keys))
        write_files(copies | {toml_path: new_toml}, list(self._stored))
        return [*notes, _next_step(new)]


def _place_in_folder(path: Path, data: bytes, folder: Path) -> str:
    """Return the path within the model's folder at which the file is, or will be."""
    if path.resolve().is_relative_to(folder.resolve()):
        return path.resolve().relative_to(folder.resolve()).as_posix()
    downloads = files_in(folder).get(_DOWNLOADS, folder / _DOWNLOADS)
    refuse_link_out_of(folder, downloads)
    copy = files_in(downloads).get(path.name.casefold()) if downloads.exists() else None
    refuse_link_out_of(folder, copy or downloads)
    if copy and read_bytes(copy, limits.DOWNLOAD_BYTES) != data:
        raise InputError(str(copy), "another file of this name is there. Rename the new one, or replace it.")
    return f"{downloads.name}/{(copy or path).name}"


def _frame(table: Table) -> "DataFrame":
    from pandas import DataFrame

    frame = DataFrame(
        [[row[column] for column in table.columns] for row in table.rows], columns=table.columns
    )
    return frame.astype(dict.fromkeys(table.schema.numeric, float))


def _next_step(recipe: Recipe) -> str:
    if recipe.kind == LIFE_TABLE:
        return f'Read it with life_expectancy("{recipe.name}", age), or add it to the levels of a choice.'
    if recipe.kind == MORTALITY:
        return f"Read it with lookup({recipe.name}, current_age()) in the column rate of transitions.csv."
    return f"Read it with table({recipe.name}) as a parameter's value."
