"""Columns that are neither keys nor summed over. Rows that differ in one of them must not be added."""

import numpy as np
import pandas as pd

from dalybase.errors import InputError, listing
from dalymodel.importing.downloads.download import Codes, Download, Mask
from dalymodel.importing.recipe import LIFE_TABLE, Recipe, quoted, toml_key
from dalymodel.importing.tables.key_columns import KeyColumn, combined, describe, groups
from dalymodel.vocabulary.headers import (
    names_age,
    names_code,
    names_remark,
    names_sex,
    names_time,
    says_count,
    says_rate,
)
from dalymodel.vocabulary.periods import year_of
from dalymodel.vocabulary.words import words_of

_GENERAL_WORDS = {"id", "code", "name", "label", "group", "groups", "of", "variable"}


def refuse_mixed_rows(
    download: Download, recipe: Recipe, keys: list[KeyColumn], rows: Mask, read: set[str]
) -> None:
    """Raise InputError if these rows differ in another column, or if one is there twice.

    `read` has the columns of numbers that the recipe reads.
    """
    accounted = read | {key.column for key in keys}
    accounted |= {download.find(name, recipe, "ignore") for name in recipe.ignore}
    others = [column for column in download.columns if column not in accounted]
    differing = [
        column
        for column in others
        if is_label_column(download, column) and _tells_rows_apart(download, column, keys, rows)
    ]
    if differing:
        raise _differing_error(download, recipe, without_twins(download, differing, rows), rows)
    group = groups(keys, rows)
    if group.max(initial=-1) + 1 == len(group):
        return
    repeated = np.argmax(np.bincount(group) > 1)
    first, second = map(int, np.flatnonzero(rows)[group == repeated][:2])
    differing = [column for column in others if download.text(first, column) != download.text(second, column)]
    if differing:
        differing.sort(key=lambda column: len(download.labels(column)[1]))
        raise _differing_error(download, recipe, differing[:1], rows)
    cause = f"{describe(keys, second) or 'the value'} is also in {download.place(first)}"
    raise InputError(
        download.place(second), f"{cause}, and no column tells the two apart. Check the download."
    )


def is_label_column(download: Download, column: str) -> bool:
    """Return whether a column says what was counted, unlike another measure or a flag."""
    if names_remark(column):
        return False
    if column.casefold() == "status":  # flags such as p and E, or labels such as Confirmed
        return any(len(label) > 3 for label in download.labels(column)[1])
    if column not in download.numeric:
        return True
    if says_rate(column) or says_count(column):
        return False
    return any(names(column) for names in (names_time, names_code, names_age, names_sex))


def _count_distinct(*codes: Codes) -> int:
    if len(codes) == 1:
        return int(np.count_nonzero(np.bincount(codes[0])))
    return int(combined(list(codes), len(codes[0])).max(initial=-1)) + 1


def _tells_rows_apart(download: Download, column: str, keys: list[KeyColumn], rows: Mask) -> bool:
    """Return whether a column varies, other than as a second name of a key, such as age_id."""
    codes = download.labels(column)[0][rows]
    count = _count_distinct(codes)
    if count < 2:
        return False
    for key in keys:
        labels = key.codes[rows]
        labels_count = _count_distinct(labels)
        is_akin = _are_akin(column, key)
        could_be_twin = is_akin or (not key.dimension and count == labels_count)
        if could_be_twin and _count_distinct(codes, labels) == labels_count:
            return False
    return True


def _are_akin(column: str, key: KeyColumn) -> bool:
    """Return whether a header names the same thing as a key."""
    theirs = set(words_of(f"{key.column} {key.dimension}").split()) - _GENERAL_WORDS
    same_kind = any(names(column) and names(key.name) for names in (names_age, names_sex))
    return same_kind or bool(theirs & set(words_of(column).split()))


def without_twins(download: Download, columns: list[str], rows: Mask) -> list[str]:
    """Return one of each set of columns that say the same, such as metric_name for metric_id."""
    kept: dict[str, Codes] = {}
    for column in sorted(columns, key=lambda column: column in download.numeric or names_code(column)):
        codes = pd.factorize(download.labels(column)[0][rows])[0]
        if not any(np.array_equal(codes, other) for other in kept.values()):
            kept[column] = codes
    return [column for column in columns if column in kept]


def _differing_error(download: Download, recipe: Recipe, columns: list[str], rows: Mask) -> InputError:
    errors = []
    for column in columns:
        codes, labels = download.labels(column)
        present = [labels[code] for code in np.unique(codes[rows])]
        example = year_of(present[-1]) or quoted(next(filter(None, present), ""))
        advice = f"To keep one, {recipe.add(f'where.{toml_key(column)} = {example}')}"
        if recipe.kind != LIFE_TABLE:
            advice += f". To add them up: sum_over = [{quoted(column)}]"
        if column.casefold() not in ("age", "sex") and (names_age(column) or names_sex(column)):
            key = "age" if names_age(column) else "sex"
            advice += f". If it is a dimension of the model: columns.{key} = {quoted(column)}"
        cause = f"the rows differ in {column}: {listing(label or '(empty)' for label in present)}. {advice}"
        errors.append(InputError(download.place(), cause))
    return InputError(errors[0].place, errors[0].cause, errors[1:])
