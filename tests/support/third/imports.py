"""Data tables from downloads that have one value in each row."""

import math

from third.ages import band
from third.folder import combinations, fits, read_csv

TOTAL, UNKNOWN = "Total", "Unknown"


def imported_table(folder, name):
    recipe = folder.settings["imports"][name]
    rows = [row for row in read_csv(folder.path / recipe["file"]) if _is_kept(row, recipe)]
    for row in rows:
        row["keys"] = {key: _level(folder, recipe, key, row[head]) for key, head in recipe["columns"].items()}
    rows = [row for row in rows if TOTAL not in row["keys"].values()]

    table = []
    for stratum in combinations({key: folder.levels[key] for key in recipe["columns"]}):
        numbers = _combined([row for row in rows if row["keys"] == stratum], recipe)
        if recipe.get("unknown") == "spread":
            numbers["value"] *= _growth_from_unknown_ages(rows, recipe, stratum)
        table.append(stratum | {header: repr(x * recipe.get("scale", 1)) for header, x in numbers.items()})
    return table


def _is_kept(row, recipe):
    for column, wanted in recipe.get("where", {}).items():
        if isinstance(wanted, dict):
            wanted = list(range(wanted["from"], wanted["to"] + 1))
        elif not isinstance(wanted, list):
            wanted = [wanted]
        if row[column] not in map(str, wanted):
            return False
    return True


def _level(folder, recipe, key, label):
    label = recipe.get("levels", {}).get(key, {}).get(label, label)
    if key != "age" or label in (TOTAL, UNKNOWN):
        return label
    start, end = band(label)
    [level] = [level for level in folder.levels["age"] if band(level)[0] <= start and end <= band(level)[1]]
    return level


def _combined(rows, recipe):
    """Return the sum of counts, or the weighted mean of rates, with its bounds."""
    weights = [1.0 for _ in rows]
    if "weights" in recipe:
        sizes = [float(row[recipe["weights"]]) for row in rows]
        weights = [size / sum(sizes) for size in sizes]

    def terms(key):
        return [weight * float(row[recipe[key]]) for weight, row in zip(weights, rows, strict=True)]

    value = sum(terms("value"))
    if "lower" not in recipe:
        return {"value": value}
    if recipe.get("errors") == "apart":
        below, above = math.dist(terms("value"), terms("lower")), math.dist(terms("value"), terms("upper"))
        return {"value": value, "lower": value - below, "upper": value + above}
    return {"value": value, "lower": sum(terms("lower")), "upper": sum(terms("upper"))}


def _growth_from_unknown_ages(rows, recipe, stratum):
    other_keys = {key: level for key, level in stratum.items() if key != "age"}
    alike = [row for row in rows if fits(other_keys, row["keys"])]
    known = [row for row in alike if row["keys"]["age"] != UNKNOWN]
    return sum(float(row[recipe["value"]]) for row in alike) / sum(float(r[recipe["value"]]) for r in known)
