"""Whether the rows cover the model's strata: gaps between age bands, and rows that are absent."""

import itertools
import math

import numpy as np

from dalybase.errors import InputError, counted, listing
from dalymodel.importing.ages import gaps, read_bands
from dalymodel.importing.downloads.download import Codes, Mask
from dalymodel.importing.tables.key_columns import UNKNOWN, KeyColumn, describe, groups
from dalymodel.importing.tables.rows import Rows


def strata_of(keys: list[KeyColumn], rows: Mask) -> Codes:
    """Return the stratum of each of these rows, whose keys are all levels. The last key changes fastest."""
    strata = np.zeros(int(rows.sum()), np.intp)
    for key in keys:
        strata = strata * len(key.levels) + key.of_rows[rows]
    return strata


def check_age_gaps(rows: Rows) -> None:
    """Raise InputError if a band of the model is only partly in the file, unless absent rows are zero."""
    for key in rows.dimensions:
        missing = []
        for level, band in read_bands(key.levels if key.bands else []).items():
            labels = key.meaning(key.levels.index(level))
            if labels and all(label in key.bands for label in labels):
                missing += gaps(band, [key.bands[label] for label in labels])
        if not missing:
            continue
        cause = f"there is a gap in the ages: no row has {listing(map(str, missing))}."
        place = rows.download.place(None, key.column)
        if rows.recipe.absent == 0:
            rows.doubt("import gap", f"{cause} They were taken as 0.", place)
            continue
        advice = "If the file leaves out rows of 0, " + rows.recipe.add('absent = "zero"')
        oldest = max(key.bands, key=lambda label: key.bands[label])
        if len(missing) > 1 and all(label.isdecimal() for label in key.bands):
            example = key.mapping_advice(rows.recipe, ["5"], "5-9")
            advice += f". If its numbers stand for bands, name each. For example, {example}"
        elif missing[-1].end == math.inf and oldest.isdecimal():
            advice = f"If {oldest} means {oldest}+, {key.mapping_advice(rows.recipe, [oldest], f'{oldest}+')}"
        raise InputError(place, f"{cause} {advice}")


def count_absent(rows: Rows, known: Mask) -> Codes:
    """Return how many rows each stratum lacks, or raise InputError if any do and the recipe is silent.

    A file is complete if it has each label of every key with each label of the others, in each region,
    week or whatever else is summed over.
    """
    is_counted = known & ~rows.meaning(UNKNOWN, rows.summed)  # nobody expects a full set for `region unknown`
    combination = groups(rows.summed, is_counted)
    expected = np.array([combination.max(initial=0) + 1])
    for key in rows.dimensions:
        sizes = [max(len(key.meaning(level)), 1) for level in range(len(key.levels))]
        expected = np.outer(expected, sizes).ravel()
    strata = strata_of(rows.dimensions, is_counted)
    absent: Codes = expected - np.bincount(strata, minlength=len(expected))
    if absent.any() and rows.recipe.absent == "":
        example = _an_absent_row(rows, is_counted, strata, combination, int(np.argmax(absent > 0)))
        advice = rows.recipe.add('absent = "zero", or a number, or "drop"')
        cause = f"{counted(absent.sum(), 'row is', 'rows are')} absent, such as that for {example}."
        raise InputError(rows.download.place(), f"{cause} To say what no row means, {advice}")
    return absent


def _an_absent_row(rows: Rows, is_counted: Mask, strata: Codes, combination: Codes, stratum: int) -> str:
    keys = rows.dimensions
    levels = np.unravel_index(stratum, [len(key.levels) for key in keys]) if keys else ()
    options = [
        key.meaning(int(level)) or [key.levels[level]] for key, level in zip(keys, levels, strict=True)
    ]
    positions = np.flatnonzero(is_counted)
    for labels in itertools.product(*options):
        present = strata == stratum
        for key, label in zip(keys, labels, strict=True):
            present &= key.codes[positions] == (key.labels.index(label) if label in key.labels else -1)
        text = ", ".join(f"{key.name} {label}" for key, label in zip(keys, labels, strict=True))
        if not present.any():
            return text
        lacking = ~np.isin(combination, combination[present])
        if lacking.any():
            return f"{text}, {describe(rows.summed, int(positions[np.argmax(lacking)]))}"
    raise AssertionError("a stratum that lacks a row has a combination of labels that lacks it")
