"""Bands of ages, and life expectancy at an age."""

import itertools
import math
import re
from functools import cache
from pathlib import Path

from third.folder import read_csv

SEXES = {"Female": "female", "Women": "female", "Male": "male", "Men": "male"}


def band(level):
    """Return the exact ages at which a band starts and ends."""
    ages = [int(age) for age in re.findall(r"\d+", level)]
    if level.startswith(("<", "under")):
        return 0, ages[0]
    if level.endswith(("+", "and over")):
        return ages[0], math.inf
    return ages[0], ages[-1] + 1


def band_middle(level, age_if_open=None):
    start, end = band(level)
    if end < math.inf:
        return (start + end) / 2
    return start + 5 if age_if_open is None else age_if_open


def life_expectancy(stratum, table, age):
    table = stratum.levels.get(table, table)  # a choice stands for its selected level
    by_sex = {}
    for row in stratum.folder.rows("life_tables", table=table) or _built_in(table):
        point = float(row["exact_age"]), float(row["life_expectancy"])
        by_sex.setdefault(row["sex"] or "both", []).append(point)
    for sex in (SEXES.get(stratum.levels.get("sex")), "both"):
        if sex in by_sex:
            return _interpolated(by_sex[sex], age)
    return (_interpolated(by_sex["female"], age) + _interpolated(by_sex["male"], age)) / 2


def _interpolated(points, age):
    for (young, at_young), (old, at_old) in itertools.pairwise(points):
        if young <= age < old:
            return (at_young * (old - age) + at_old * (age - young)) / (old - young)
    return points[-1][1]


@cache
def _built_in(table):
    """Return a built-in table as rows of life_tables.csv. Its figures are read from the product's file."""
    [file] = (Path(__file__).parents[3] / "model").rglob("life_expectancy.csv")
    return [
        {"sex": sex, "exact_age": row["exact_age"], "life_expectancy": row[f"{table}: {sex}"]}
        for row in read_csv(file)
        for sex in ("female", "male", "both")
        if row[f"{table}: {sex}"]
    ]
