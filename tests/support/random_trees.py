"""Random trees with random expressions, keys and distributions."""

import itertools

from dalymodel.reading.csv_text import csv_text
from helpers import write_model

NUMBERS = ["share", "count", "weight", "years", "onset_age", "delay"]


COLUMNS = ["node", "parent", "split", "outcome", "line", *NUMBERS]


class RandomModel:
    def __init__(self, rng):
        self.rng, self.rows, self.nodes = rng, [], []
        names = rng.sample(["scenario", "age", "sex"], rng.randint(0, 3))
        self.dimensions = {name: [f"{name}{i}" for i in range(rng.randint(1, 4))] for name in names}
        self.choices = {
            name: ["a", "b", "c"][: rng.randint(2, 3)] for name in ["c1", "c2"][: rng.randint(0, 2)]
        }
        self.parameter(0, 0.05, "discount_rate")
        self.parameter(0, 1, "age_weighting")
        for _ in range(rng.randint(1, 2)):
            self.grow(self.node(count=self.expression(1e4, 1e5)), depth=1, counted=True)

    def spread(self, value, high):
        kinds = ["", "", "", "", "bounds", "gamma", "normal", "lognormal", "uniform", "pert"] + ["beta"] * (
            high <= 1
        )
        kind, width = self.rng.choice(kinds), min(value, high - value) * 0.3
        if not kind or width < value / 100 or not value:
            return {}
        if kind in ("beta", "gamma", "normal") and self.rng.random() < 0.4:
            return {"sd": width / 3, "distribution": kind}
        return {"lower": value - width, "upper": value + width, "distribution": kind.replace("bounds", "")}

    def parameter(self, low, high, name=None):
        """A default row, and rows for some combinations of some keys."""
        rng, keys = self.rng, self.dimensions | self.choices
        name, keyed = name or f"p{len(self.rows)}", rng.sample(list(keys), rng.randint(0, min(2, len(keys))))
        special = [dict(zip(keyed, own, strict=True)) for own in itertools.product(*map(keys.get, keyed))]
        for own in [{}, *(row for row in special if row and rng.random() < 0.6)]:
            value = 0 if low == 0 and rng.random() < 0.3 else round(rng.uniform(low, high), 4)
            self.rows.append({"name": name, "value": value, **own, **self.spread(value, high)})
        return name

    def expression(self, low, high):
        p = self.parameter
        forms = [
            lambda: p(low, high),
            lambda: p(low, high),
            lambda: round(self.rng.uniform(low, high), 3),
            lambda: f"{p(low, high)} * {p(0.7, 1)}",
            lambda: f"({p(low, high)} + {p(low, high)}) / 2",
            lambda: f"{p(low, high)} / {p(1, 1.3)} - {p(0, low / 9 or 1e-9)}",
            lambda: f"max({p(low, high)}, {p(low, high)}) * exp(-{p(0.1, 0.5)}^2)",
            lambda: f"{high} * apply_odds({p(0.6, 0.9)}, {p(0.8, 2)})",
            lambda: f"{high} * combine({p(0.3, 0.5)}, {p(0.3, 0.5)})",
            lambda: f"months({p(12 * low, 12 * high)})",
        ]
        value = self.rng.choice(forms)()
        if self.rng.random() < 0.2:
            self.rows.append({"name": f"e{len(self.rows)}", "value": value})
            return self.rows[-1]["name"]
        return value

    def node(self, **cells):
        rng, outcome = self.rng, self.rng.choice(["", "yld", "yld", "yll", "lump"] if self.nodes else ["yld"])
        cells |= {"node": f"n{len(self.nodes)}", "outcome": outcome}
        if outcome:
            cells |= {"years": self.expression(0.1, 30), "line": rng.choice("ABC")}
            cells |= {"onset_age": self.expression(1, 80), "delay": rng.choice(["", self.parameter(0, 2)])}
        if outcome == "yld":
            cells["weight"] = self.expression(0.01, 0.9)
        self.nodes.append(cells)
        return cells["node"]

    def grow(self, parent, depth, counted=False):
        rng, children = self.rng, []
        if depth > 3 or len(self.nodes) > 9:
            return
        for split in rng.sample(["x", "y", ""], rng.randint(0, 2)):
            children += [
                self.node(parent=parent, split=split, share=self.expression(0.01, 0.3))
                for _ in range(rng.randint(1, 2))
            ]
            if split and counted and rng.random() < 0.5:
                children.append(self.node(parent=parent, split=split, count=self.expression(10, 100)))
            children += [self.node(parent=parent, split=split, share="rest")] if split else []
        for child in children:
            self.grow(child, depth + 1)

    def keep_uncertain(self, count):
        """Makes all but `count` of the uncertain rows certain."""
        uncertain = [row for row in self.rows if "distribution" in row]
        for row in self.rng.sample(uncertain, max(0, len(uncertain) - count)):
            for column in ("lower", "upper", "sd", "distribution"):
                row.pop(column, None)

    def write(self, folder):
        def table(columns, rows):
            return csv_text([columns, *([str(row.get(column, "")) for column in columns] for row in rows)])

        sections = {
            "dimensions": self.dimensions,
            "choices": self.choices,
            "totals": {"T": [self.nodes[0]["line"]]},
        }
        toml = "".join(
            f"[{s}]\n" + "".join(f"{k} = {v}\n" for k, v in own.items()) for s, own in sections.items()
        )
        columns = ["name", *self.dimensions, *self.choices, "value", "lower", "upper", "sd", "distribution"]
        return write_model(
            folder, toml, parameters=table(columns, self.rows), tree=table(COLUMNS, self.nodes)
        )
