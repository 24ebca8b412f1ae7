"""Looks at a download, and proposes the keys of its recipe that the file itself settles."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dalybase.errors import InputError, Place, listing
from dalymodel.definition.settings import Settings
from dalymodel.importing.downloads.download import Download
from dalymodel.importing.downloads.encodings import likely_encoding
from dalymodel.importing.downloads.headings import is_centred
from dalymodel.importing.downloads.roles import Role
from dalymodel.importing.imported import Imported
from dalymodel.importing.importer import Importer
from dalymodel.importing.keys import Keys
from dalymodel.importing.questions import Answer, Question, evident
from dalymodel.importing.recipe import KEYS, LIFE_TABLE, Recipe, read_recipe
from dalymodel.importing.tables.measures import scale_for
from dalymodel.importing.tables.rows import Rows
from dalymodel.importing.trials import Asked, Trials
from dalymodel.importing.values import rounding_step
from dalymodel.vocabulary.headers import says_life_expectancy
from dalymodel.vocabulary.totals import is_total
from dalymodel.vocabulary.words import words_of

_BOUNDS = {
    "lower": re.compile(r"\b(?:lower|low|lcl?|lci|ll)\b"),
    "upper": re.compile(r"\b(?:upper|high|ucl?|uci|ul)\b"),
}
PLACE = Place("the recipe")


@dataclass
class Proposal:
    keys: Keys
    columns: dict[str, str]  # what each column holds, in words
    questions: list[Asked]  # what the user must choose
    imported: Imported | None  # if there are no questions


class Proposer:
    """Proposes recipes for some downloads. What it has tried, it does not try again."""

    def __init__(
        self, contents: Mapping[str, bytes], settings: Settings, may_be_life_table: bool = True
    ) -> None:
        self._importer = Importer(contents, settings)
        self._trials = Trials(self._attempt, self._importer.work)
        self._may_be_life_table = may_be_life_table

    def propose(self, name: str, given: Keys) -> Proposal:
        """Return the given keys with those that the file settles, and its table or what stands in the way."""
        recipe = read_recipe(name, given, PLACE)
        path = self._trials.follow(recipe)
        open_steps = [step for step in path.steps if not step.question.is_evident]
        for step in path.steps:
            if step.question.is_evident and step.recipe.keys == recipe.keys:  # no choice came before it
                with suppress(InputError):
                    recipe = recipe.answered(step.answer.keys)
        columns = {}
        with suppress(InputError):
            download = self._importer.download(recipe)
            columns = {column: _contents(download, column) for column in download.columns}
        keys = {key: recipe.keys[key] for key in KEYS if key in recipe.keys}
        if isinstance(path.end, Imported) and not open_steps:
            return Proposal(keys, columns, [], path.end)
        return Proposal(keys, columns, self._trials.questions(recipe, with_evident=False), None)

    def can_make(self, name: str, given: Keys, unasked: str = "") -> bool:
        """Return whether some answers lead to a table, with no question on the subject `unasked`."""
        try:
            path = self._trials.follow(read_recipe(name, given, PLACE))
        except InputError:
            return False
        return isinstance(path.end, Imported) and all(step.question.subject != unasked for step in path.steps)

    def _attempt(self, recipe: Recipe) -> Imported:
        """Return a recipe's table. It asks for some keys that only a new recipe needs."""
        if not recipe.encoding and (name := likely_encoding(self._importer.files.text_sample(recipe))):
            raise evident(PLACE, "its letters are in another encoding.", {"encoding": name})
        download = self._importer.download(recipe)
        if not recipe.fill_down and (columns := _labelled_once(download)):
            raise evident(PLACE, "a label stands only in the first of its rows.", {"fill_down": columns})
        if self._may_be_life_table and not recipe.kind and _is_life_table(download, recipe):
            raise evident(PLACE, "this is a life table.", {"kind": LIFE_TABLE})
        if not recipe.home and not recipe.lower and (bounds := _bounds(download)):
            raise evident(PLACE, "the values have bounds.", bounds)
        imported = self._importer.table(recipe)
        if not recipe.value:  # the next download may have more columns
            raise evident(PLACE, "one column has the values.", {"value": imported.rows.value})
        unit = imported.rows.unit
        if unit and unit.factor > 1 and "scale" not in recipe.keys:
            answers = [Answer(scale_for(unit)), Answer({"scale": 1}, "If that is not their unit.")]
            raise Question(download.place(), f"the file says '{unit.words}'.", answers, "scale")
        if not unit and "scale" not in recipe.keys and _may_be_thousands(imported.rows):
            cause = "the counts have decimals, as thousands often do. The file states no unit that is known."
            answers = [
                Answer({"scale": 1}, "If they are estimates."),
                Answer({"scale": 1000}, "If they are thousands."),
            ]
            raise Question(download.place(None, imported.rows.value), cause, answers, "scale")
        return imported


def _may_be_thousands(rows: Rows) -> bool:
    if rows.are_rates or rows.recipe.home or rows.recipe.lower:  # bounds show estimates
        return False
    amounts = np.nan_to_num(rows.amounts[:1000])
    return 0.001 <= rounding_step(amounts) < 1 and bool(np.mean(amounts % 1 > 0) > 0.5)


def _contents(download: Download, column: str) -> str:
    if download.roles[column] is Role.VALUES:
        first = dict.fromkeys(download.text(position, column) for position in range(min(len(download), 4)))
        return f"numbers: {', '.join(filter(None, first))}, ..."
    return listing((label[:60] or "(empty)" for label in download.labels(column)[1]), 25)


def _labelled_once(download: Download) -> list[str]:
    """Return the columns in which a label stands only in the first of its rows, or in the middle one."""
    found = []
    for column in download.having(Role.LABELS, Role.CODES):
        labels = download.labels(column)[1]
        if "" not in labels:
            continue
        filled = download.is_labelled(column)
        if labels[0] == "":
            if is_centred(filled):
                found.append(column)
        elif len(labels) > 2 or not is_total(labels[0]):
            follows_label = filled[1:-1] & filled[:-2]  # a last row of totals may
            if not follows_label.any() and not np.any(filled[0] & filled[1]):
                found.append(column)
    return found


def _is_life_table(download: Download, recipe: Recipe) -> bool:
    if any(map(says_life_expectancy, recipe.value.values() or download.columns)):
        return True
    measures = (download.labels(column)[1] for column in download.having(Role.LABELS))
    return not recipe.value and any(
        len(labels) < 30 and sum(map(says_life_expectancy, labels)) == 1 for labels in measures
    )


def _bounds(download: Download) -> Keys:
    """Return the columns of the bounds. Beside several measures, nothing shows which they belong to."""
    columns = download.having(Role.VALUES)
    found = {
        key: [name for name in columns if words.search(words_of(name))] for key, words in _BOUNDS.items()
    }
    if len(columns) == 3 and all(len(names) == 1 for names in found.values()):
        return {key: names[0] for key, names in found.items()}
    return {}
