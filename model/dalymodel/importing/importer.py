"""Carries out a recipe."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dalybase import limits
from dalybase.disk import read_bytes
from dalybase.errors import InputError
from dalymodel.definition.settings import Settings
from dalymodel.importing.asking import as_error
from dalymodel.importing.downloads.download import Download
from dalymodel.importing.downloads.files import Files, locate
from dalymodel.importing.downloads.reader import layout_keys, read_download
from dalymodel.importing.imported import Imported
from dalymodel.importing.questions import Question
from dalymodel.importing.recipe import LIFE_TABLE, MORTALITY, Recipe
from dalymodel.importing.tables.data_table import import_data_table
from dalymodel.importing.tables.life_table import import_life_table
from dalymodel.importing.tables.mortality import import_mortality
from dalymodel.importing.trials import Trials
from dalymodel.importing.unread import picks_of

_ROWS_A_TRIAL, _COLUMNS_A_TRIAL = 50_000, 10  # that take as long as a small import
_MAKERS = {LIFE_TABLE: import_life_table, MORTALITY: import_mortality}


class Importer:
    """Makes tables of some downloads, with one recipe after another."""

    def __init__(self, contents: Mapping[str, bytes], settings: Settings) -> None:
        self.files = Files(contents)
        self._settings = settings
        self._work = 0.0
        self._last: dict[str, Download] = {}  # by its layout, which most answers leave as it is

    def download(self, recipe: Recipe) -> Download:
        layout = layout_keys(recipe)
        if layout not in self._last:
            download = read_download(self.files, recipe, self._settings.levels)
            self._last = {layout: download}
            self._work += download.width / _COLUMNS_A_TRIAL + len(download) / _ROWS_A_TRIAL
        return self._last[layout]

    def table(self, recipe: Recipe) -> Imported:
        """Return a recipe's table, or raise InputError or a Question."""
        download = self.download(recipe)
        self._work += 1 + len(download) / _ROWS_A_TRIAL
        make = _MAKERS.get(recipe.kind, import_data_table)
        table, rows = make(download, recipe, self._settings)
        return Imported(replace(table, accounts=(rows.account,)), rows, picks_of(download, recipe, rows))

    def work(self) -> float:
        """Return the work so far, as a number of small imports. Unlike time, it is the same in each run."""
        return self._work


def read_files(folder: Path, recipe: Recipe) -> Mapping[str, bytes]:
    """Return the bytes of a recipe's files, by their paths as it writes them."""
    return {
        file: read_bytes(locate(folder, file, recipe), limits.DOWNLOAD_BYTES) for file in recipe.file.values()
    }


def has_files(folder: Path, recipe: Recipe) -> bool:
    """Return whether a folder has any of a recipe's files."""
    for file in recipe.file.values():
        with suppress(InputError):
            return locate(folder, file, recipe).exists()
    return False


def run_recipe(recipe: Recipe, folder: Path, settings: Settings) -> Imported:
    """Return the table that a recipe makes of its files in a model's folder, or raise InputError."""
    importer = Importer(read_files(folder, recipe), settings)
    try:
        return importer.table(recipe)
    except Question:
        questions = Trials(importer.table, importer.work).questions(recipe, with_evident=True)
        raise as_error(recipe, questions) from None
