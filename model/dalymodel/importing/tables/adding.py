"""Adds rows into the model's strata: counts by their sum, and rates by their weighted mean."""

import math
from dataclasses import dataclass

import numpy as np

from dalybase.errors import InputError
from dalymodel.definition.account import shown
from dalymodel.importing.downloads.download import Codes, Mask
from dalymodel.importing.tables.coverage import strata_of
from dalymodel.importing.tables.key_columns import OUTSIDE, UNKNOWN, describe
from dalymodel.importing.tables.rows import Rows
from dalymodel.importing.values import Amounts


@dataclass
class Estimates:
    """Values, and how far below and above them their bounds lie. An item for each row, or each stratum."""

    value: Amounts
    below: Amounts
    above: Amounts


def _terms(estimates: Estimates, rows: Rows, weights: Amounts | float = 1.0) -> Amounts:
    """Return the three things that add up. Of errors that are independent, that is their squares."""
    power = 2 if rows.recipe.errors == "apart" else 1
    widths = [(width * weights) ** power for width in (estimates.below, estimates.above)]
    return np.array([estimates.value * weights, *widths])


def _from_terms(terms: Amounts, rows: Rows) -> Estimates:
    value, below, above = terms
    if rows.recipe.errors == "apart":
        return Estimates(value, np.sqrt(below), np.sqrt(above))
    return Estimates(value, below, above)


def _sum_by(strata: Codes, terms: Amounts, count: int) -> Amounts:
    return np.array([np.bincount(strata, term, count) for term in terms], float)


def add_counts(rows: Rows, estimates: Estimates, known: Mask) -> Estimates:
    """Return the sum of the known rows in each stratum."""
    count = math.prod(len(key.levels) for key in rows.dimensions)
    terms = _terms(estimates, rows)[:, known]
    return _from_terms(_sum_by(strata_of(rows.dimensions, known), terms, count), rows)


def average_rates(rows: Rows, estimates: Estimates, known: Mask, weights: Amounts) -> Estimates:
    """Return the weighted mean of the known rows in each stratum."""
    count = math.prod(len(key.levels) for key in rows.dimensions)
    strata = strata_of(rows.dimensions, known)
    totals = np.bincount(strata, weights[known], count)[strata]
    if not totals.all():
        position = int(np.flatnonzero(known)[np.argmin(totals)])
        cause = f"the weights for {describe(rows.dimensions, position)} add up to 0, so there is no mean."
        raise InputError(rows.download.place(position), f"{cause} Check the column of weights.")
    shares = np.zeros(len(known))
    shares[known] = weights[known] / totals
    return _from_terms(_sum_by(strata, _terms(estimates, rows, shares)[:, known], count), rows)


def spread_unknowns(rows: Rows, estimates: Estimates, sums: Estimates, counted: Mask) -> Estimates:
    """Return `sums` with each unknown shared among the known rows that agree with it on its other keys.

    Ages outside the model take their share too, which is then left out.
    """
    keys = rows.dimensions
    unknown = counted & rows.meaning(UNKNOWN, keys)
    # The rows outside the model are one more level, after the last.
    shape = [len(key.levels) + 1 for key in keys]
    levels = np.array([np.where(key.of_rows == OUTSIDE, len(key.levels), key.of_rows) for key in keys])
    known = np.zeros(shape)
    np.add.at(known, tuple(levels[:, counted & ~unknown]), estimates.value[counted & ~unknown])
    inside = tuple(slice(size - 1) for size in shape)
    terms = _terms(sums, rows)
    patterns, pattern_of_row = np.unique(levels[:, unknown], axis=1, return_inverse=True)
    amounts = _sum_by(pattern_of_row.ravel(), _terms(estimates, rows)[:, unknown], patterns.shape[1])
    for number, pattern in enumerate(patterns.T):
        together = _from_terms(amounts[:, number : number + 1], rows)
        fitting = tuple(slice(None) if level == UNKNOWN else level for level in pattern)
        shares = np.zeros(shape)
        shares[fitting] = known[fitting]
        if shares.sum() > 0:
            terms += _terms(together, rows, shares[inside].ravel() / shares.sum())
        elif together.value[0]:
            position = int(np.flatnonzero(unknown)[np.argmax(pattern_of_row == number)])
            cause = f"{shown(together.value[0])} of {describe(keys, position)} cannot be spread in proportion"
            advice = 'Use unknown = "drop", or give the label a level under levels.'
            raise InputError(rows.download.place(position), f"{cause}: the rows like it are all 0. {advice}")
    return _from_terms(terms, rows)
