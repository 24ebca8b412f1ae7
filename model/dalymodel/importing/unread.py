"""Notices a label that none of a file's recipes reads, such as a cause that is new this year."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dalybase.errors import Note, Place, listing
from dalymodel.importing.downloads.download import Download
from dalymodel.importing.downloads.roles import Role
from dalymodel.importing.recipe import Recipe
from dalymodel.importing.tables.rows import Rows
from dalymodel.importing.tables.selection import chosen_labels, rows_to_keep
from dalymodel.vocabulary.headers import names_time
from dalymodel.vocabulary.periods import is_period
from dalymodel.vocabulary.sexes import is_both_sexes
from dalymodel.vocabulary.totals import is_total

_ACROSS = "the headers"  # stands for a column, where each recipe picks a column of numbers with `value`


class Pick(NamedTuple):
    """The labels that one recipe reads in one column of a file."""

    file: Place
    column: str
    read: frozenset[str]
    offered: list[str]  # those that it could have read, under its other conditions


def picks_of(download: Download, recipe: Recipe, rows: Rows) -> list[Pick]:
    """Return what a recipe picks. To leave out some years or weeks is usual, so those do not count."""
    file, picks = download.place(), []
    for name, wanted in recipe.where.items():
        column = download.find(name, recipe, "where")
        codes, labels = download.labels(column)
        if names_time(column) or any(map(is_period, labels[:100])):
            continue
        others = {other: condition for other, condition in recipe.where.items() if other != name}
        offered = [
            labels[code] for code in np.unique(codes[rows_to_keep(download, replace(recipe, where=others))])
        ]
        picks.append(Pick(file, column, frozenset(chosen_labels(wanted, labels, column, recipe)), offered))
    filtered = {download.matching(name) for name in recipe.where}
    keys = {key.column: key.labels for key in rows.keys}
    picks += [
        Pick(file, column, frozenset(labels), []) for column, labels in keys.items() if column not in filtered
    ]
    if not recipe.home:
        helping = {
            download.matching(name) for name in (recipe.lower, recipe.upper, recipe.weights, *recipe.ignore)
        }
        headers = [
            column for column in download.having(Role.VALUES) if column not in {*keys, *filtered, *helping}
        ]
        picks.append(Pick(file, _ACROSS, frozenset([rows.value]), headers))
    return picks


def unread_labels(picks: list[Pick]) -> Iterator[Note]:
    """Warn where the recipes of a file read most labels of a column, and miss the rest."""
    by_column = defaultdict(list)
    for pick in picks:
        by_column[pick.file, pick.column].append(pick)
    for (file, column), shared in by_column.items():
        offered = dict.fromkeys(label for pick in shared for label in pick.offered)
        parts = [label for label in offered if not is_total(label) and not is_both_sexes(label)]
        read = frozenset[str]().union(*(pick.read for pick in shared))
        missed = [label for label in parts if label not in read]
        if missed and len(parts) - len(missed) >= max(len(missed), 2):
            key = "value" if column == _ACROSS else "where"
            text = (
                f"the recipes read {len(parts) - len(missed)} of the {len(parts)} labels in {column}, but "
                f"not {listing(map(repr, missed))}. Those numbers are in no result. If they belong there, "
                f"pick them with `{key}` in a recipe."
            )
            # The labels are in the key, so that accepting these does not hide the next new one.
            yield Note(file, text, f"import unread: {file}, {listing(missed)}")
