"""The text of a model's folder: its settings, its strata and its tables."""

import csv
import itertools
import tomllib
from collections import defaultdict


def read_csv(path):
    """Return the rows of a file, in which a column that was left out reads as empty."""
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [defaultdict(str, row) for row in csv.DictReader(file)]


def combinations(levels):
    """Return every way to take one level of each, such as {"age": "70+", "sex": "Male"}."""
    return [dict(zip(levels, taken, strict=True)) for taken in itertools.product(*levels.values())]


def fits(keys, levels):
    return all(levels[name] == level for name, level in keys.items())


class Folder:
    def __init__(self, path, selected=None):
        self.path = path
        self.settings = defaultdict(dict, tomllib.loads((path / "model.toml").read_text(encoding="utf-8")))
        self.tables = defaultdict(list, {file.stem: read_csv(file) for file in path.glob("*.csv")})
        self.dimensions = self.settings["dimensions"]
        self.choices = dict(self.settings["choices"])
        if self.settings["perspectives"]:
            self.choices["perspective"] = list(self.settings["perspectives"])
        first = {choice: levels[0] for choice, levels in self.choices.items()}
        self.selected = first | self.settings["selected"] | (selected or {})
        # In the order in which a row's name lists its keys
        self.levels = {"scenario": self.dimensions["scenario"]} | self.dimensions | self.choices

    def rows(self, table, /, **cells):
        return [row for row in self.tables[table] if fits(cells, row)]

    def keys(self, row):
        return {name: row[name] for name in self.levels if row.get(name)}
