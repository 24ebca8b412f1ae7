"""Looks at a download, and proposes the keys of its recipe that the file itself settles."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dalybase.errors import InputError, Place, listing
from dalymodel.importing.ages import ALL_AGES, read_bands, subtotals
from dalymodel.importing.downloads.download import Download, read_download
from dalymodel.importing.importer import Imported, make_table
from dalymodel.importing.recipe import KEYS, LIFE_TABLE, Recipe, read_recipe
from dalymodel.importing.tables import measures, selection
from dalymodel.importing.tables.data_table import dimension_columns
from dalymodel.importing.tables.key_columns import is_age_dimension, is_sex_dimension
from dalymodel.importing.tables.other_columns import is_label_column
from dalymodel.reading.grid import Levels
from dalymodel.reading.levels import fitting_levels
from dalymodel.vocabulary.headers import names_age, names_code, names_sex, says_life_expectancy
from dalymodel.vocabulary.sexes import FEMALE, MALE, is_both_sexes, sex_of
from dalymodel.vocabulary.totals import is_total, is_unknown
from dalymodel.vocabulary.words import words_of

_BOUNDS = {
    "lower": re.compile(r"\b(?:lower|low|lcl?|lci|ll)\b"),
    "upper": re.compile(r"\b(?:upper|high|ucl?|uci|ul)\b"),
}
_MOST_LABELS = 500  # of a column that could be a key

Keys = dict[str, Any]  # of a recipe, as TOML has them


@dataclass
class Proposal:
    keys: Keys
    columns: dict[str, str] = field(default_factory=dict)  # what each column holds, in words
    questions: list[InputError] = field(default_factory=list)  # what the user must choose
    imported: Imported | None = None  # if there are no questions


def propose(name: str, given: Keys, contents: Mapping[str, bytes], levels: Levels, place: Place) -> Proposal:
    """Return the given keys with those that the file settles, and its table or what stands in the way."""
    keys = dict(given)
    proposal = Proposal(keys)

    def recipe() -> Recipe:
        return read_recipe(name, keys, place)

    first_recipe = recipe()
    try:
        download = read_download(contents, first_recipe, levels)
        if "fill_down" not in keys and (columns := _labelled_once(download)):
            keys["fill_down"] = columns
            download = read_download(contents, recipe(), levels)
        proposal.columns = {column: _contents(download, column) for column in download.columns}
        if "kind" not in keys and _is_life_table(download, recipe()):
            keys["kind"] = LIFE_TABLE
        _propose_keys(download, recipe(), levels, keys)
        _propose_values(download, recipe(), keys)
        _propose_bands(download, recipe(), levels, keys)
        proposal.imported = make_table(download, recipe(), levels)
    except InputError as error:
        proposal.questions = error.each
    proposal.keys = {key: keys[key] for key in KEYS if key in keys}
    return proposal


def _contents(download: Download, column: str) -> str:
    if column in measures.measure_columns(download):
        first = dict.fromkeys(download.text(position, column) for position in range(min(len(download), 4)))
        return f"numbers: {', '.join(filter(None, first))}, ..."
    return listing((label[:60] or "(empty)" for label in download.labels(column)[1]), 25)


def _labelled_once(download: Download) -> list[str]:
    """Return the columns in which a label stands only in the first of its rows."""
    found = []
    for column in download.columns:
        if is_label_column(download, column):
            codes, labels = download.labels(column)
            if len(labels) > 2 and "" in labels[1:]:
                filled = codes != labels.index("")
                follows_label = filled[1:-1] & filled[:-2]  # a last row of totals may
                if not follows_label.any() and not np.any(filled[0] & filled[1]):
                    found.append(column)
    return found


def _is_life_table(download: Download, recipe: Recipe) -> bool:
    if recipe.value:
        return says_life_expectancy(recipe.value[0])
    return any(map(says_life_expectancy, download.columns)) or bool(_life_expectancy_labels(download))


def _life_expectancy_labels(download: Download) -> dict[str, str]:
    """Return the columns in which one label picks the life expectancy from among other measures."""
    found = {}
    for column in download.columns:
        if column not in download.numeric and len(labels := download.labels(column)[1]) < 30:
            fitting = list(filter(says_life_expectancy, labels))
            if len(fitting) == 1:
                found[column] = fitting[0]
    return found


def _share_understood(labels: list[str], dimension: str, names: list[str]) -> float:
    """Return the share of a column's labels that could be levels of a dimension."""
    labels = [label for label in labels if not is_total(label) and not is_unknown(label)]
    understood = {label for label in labels if fitting_levels(label, names)}
    if is_age_dimension(dimension, names):
        understood |= set(read_bands(labels))
    if is_sex_dimension(dimension, names):
        understood |= {label for label in labels if sex_of(label) or is_both_sexes(label)}
    return len(understood) / max(len(labels), 1)


def _best_column(download: Download, dimension: str, names: list[str], taken: set[str | None]) -> str | None:
    """Return the column that holds a dimension, going by its labels and its header."""
    scores = {}
    for column in download.columns:
        is_named = (
            words_of(dimension) in words_of(column).split()
            or (is_age_dimension(dimension, names) and names_age(column))
            or (is_sex_dimension(dimension, names) and names_sex(column))
        )
        could_be_key = is_label_column(download, column) and (is_named or column not in download.numeric)
        if column not in taken and could_be_key and len(labels := download.labels(column)[1]) < _MOST_LABELS:
            share = _share_understood(labels, dimension, names)
            if is_named or (share > 0.7 and len(labels) > 1):
                # Words are safer than codes: CDC's code for `< 1 year` is 1.
                in_words = column not in download.numeric and not names_code(column)
                scores[column] = (share > 0.7, in_words, is_named, len(labels), len("".join(labels)))
    return max(scores, key=lambda column: scores[column], default=None)


def _propose_keys(download: Download, recipe: Recipe, levels: Levels, keys: Keys) -> None:
    if recipe.kind == LIFE_TABLE:
        levels = {"age": [], "sex": [FEMALE, MALE]}
        if not any(map(says_life_expectancy, download.columns)):
            picks = _life_expectancy_labels(download).items()
            chosen = {download.matching(name) for name in recipe.where}
            if where := {column: label for column, label in picks if column not in chosen}:
                keys["where"] = where | keys.get("where", {})
    taken = {download.matching(name) for name in [*recipe.sum_over, *recipe.value, *recipe.columns.values()]}
    named = {name.casefold().removeprefix("exact_") for name in recipe.columns}
    for dimension, names in levels.items():
        if dimension.casefold() not in named and (column := _best_column(download, dimension, names, taken)):
            taken.add(column)
            if column != download.matching(dimension):
                keys["columns"] = keys.get("columns", {}) | {dimension: column}


def _propose_values(download: Download, recipe: Recipe, keys: Keys) -> None:
    candidates = measures.measure_columns(download)
    bounds = {
        key: [column for column in candidates if pattern.search(words_of(column))]
        for key, pattern in _BOUNDS.items()
    }
    others = [column for column in candidates if not any(column in found for found in bounds.values())]
    # Beside several measures, nothing shows which of them the bounds belong to.
    has_bounds = len(others) == 1 and all(len(found) == 1 for found in bounds.values())
    if has_bounds and recipe.kind != LIFE_TABLE and not recipe.lower:
        keys |= {key: found[0] for key, found in bounds.items()}
    if not recipe.value:
        plain = [column for column in others if words_of(column) in ("value", "val", "obs value")]
        named = [column for column in others if words_of(column) == words_of(recipe.name)]
        years_left = [column for column in others if says_life_expectancy(column)]
        for fitting in (others, years_left, named, plain):
            if len(fitting) == 1:
                keys["value"] = fitting[0]
                break


def _propose_bands(download: Download, recipe: Recipe, levels: Levels, keys: Keys) -> None:
    """Drop the age bands that are there again in finer bands."""
    if recipe.kind == LIFE_TABLE:
        return
    kept = download.only(selection.rows_to_keep(download, recipe))
    for dimension, column in dimension_columns(download, recipe, levels).items():
        if is_age_dimension(dimension, levels[dimension]) and not recipe.levels.keys() & {dimension, column}:
            bands = read_bands(kept.labels(column)[1])
            if wide := [label for label in subtotals(bands) if bands[label] != ALL_AGES]:
                keys["levels"] = keys.get("levels", {}) | {dimension: dict.fromkeys(wide, "drop")}
