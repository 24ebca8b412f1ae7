"""Random model folders that between them use every method, for comparison with the third calculation."""

import csv
import itertools
import random

import tomlkit

SEEDS = range(6)

# The bands of a model, each with the finer bands that a download has for it
AGES = [
    {"<15": ["0-4", "5-14"], "15-64": ["15-39", "40-64"], "65+": ["65-79", "80+"]},
    {"under 5": ["0", "1-4"], "5 to 84 years": ["5-49", "50-84"], "85 and over": ["85+"]},
    {"20-49": ["20-29", "30-49"], "50+": ["50-74", "75+"]},
]
GROUPS = [
    ("sex", ["Female", "Male"]),
    ("region", ["North", "South"]),
    ("sex", ["Men", "Women"]),
    ("region", ["North", "South", "West"]),
]
LIFE_TABLES = ["GBD 1990", "US", "Australia", "GBD 2019", "GBD 2010", "WHO"]
PER_YEAR = {"days": 365, "weeks": 52, "months": 12, "years": 1}
CATEGORIES = ["Programme", "Hospital", "Lost work"]


class RandomFolder:
    """A model's settings and tables. Numbers keep to ranges in which every draw is possible."""

    def __init__(self, seed):
        self.seed, self.rng, self.counter = seed, random.Random(seed), itertools.count(1)
        self.tables, self.decks, self.can_correlate = {}, {}, []
        self.finer_ages = self.in_turn(*AGES)
        self.group, groups = self.in_turn(*GROUPS)
        self.scenarios = self.in_turn(["Usual", "Screen"], ["Usual", "Screen", "Treat"])
        dimensions = [("scenario", self.scenarios), ("age", list(self.finer_ages)), (self.group, groups)]
        choices = {"variant": ["Low", "High"], "standard_life": ["Local", self.in_turn(*LIFE_TABLES)]}
        self.levels = dict(dimensions) | {"variant": choices["variant"]}
        self.settings = {
            "format": 2,
            "title": "A random model",
            "dimensions": dict(self.shuffled(dimensions)),
            "choices": choices,
            "selected": {name: self.rng.choice(levels) for name, levels in choices.items() if self.chance()},
            "imports": {},
        }
        self.add_methods()

    def add_methods(self):
        self.settings["economics"] = {"threshold": self.number(1e3, 5e4)}
        self.add_valuation()
        self.add_life_table()
        self.add_tree()
        self.add_totals()
        self.add_rates()
        self.add_costs()
        self.add_correlations()
        for name in ("parameters", "tree", "costs"):
            self.rng.shuffle(self.tables[name])

    def write(self, path):
        (path / "downloads").mkdir(parents=True)
        (path / "model.toml").write_text(tomlkit.dumps(self.settings), encoding="utf-8")
        for name, rows in self.tables.items():
            with (path / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
                writer.writeheader()
                writer.writerows(rows)
        return path

    # Chance

    def chance(self, probability=0.5):
        return self.rng.random() < probability

    def shuffled(self, items):
        return self.rng.sample(list(items), len(items))

    def in_turn(self, *options):
        """Return the option for this seed, so that a few seeds try all settings of a whole model."""
        return options[self.seed % len(options)]

    def deal(self, deck, options):
        """Return one of the options, and none again until all have had their turn."""
        if not self.decks.get(deck):
            self.decks[deck] = self.shuffled(range(len(options)))
        return options[self.decks[deck].pop()]

    def number(self, low, high):
        return float(f"{self.rng.uniform(low, high):.5g}")

    def name(self, stem):
        return f"{stem}_{next(self.counter)}"

    def add(self, table_name, /, **cells):
        self.tables.setdefault(table_name, []).append(cells)

    def strata(self, *names):
        return [
            dict(zip(names, each, strict=True)) for each in itertools.product(*map(self.levels.get, names))
        ]

    # Parameters

    def bounds(self, value, prefix=""):
        lower, upper = value * self.number(0.85, 0.95), value * self.number(1.05, 1.15)
        return {f"{prefix}lower": lower, f"{prefix}upper": upper}

    def distributions(self, high):
        return ["gamma", "normal", "lognormal", "uniform", "pert", "beta" if high < 0.8 else "gamma"]

    def row_of_values(self, low, high):
        value, size = self.number(low, high), self.number(400, 900)
        kind = self.deal("distribution", self.distributions(high))
        drawn = {"value": value, "distribution": kind}
        forms = [{"value": value}, {"value": value} | self.bounds(value), drawn | self.bounds(value)]
        if kind not in ("uniform", "pert"):
            by_sd = drawn | {"sd": value * self.number(0.02, 0.06)}
            forms += [by_sd, by_sd | self.bounds(value), by_sd | {"value": f"{value * 2} / 2"}]
        if kind in ("beta", "gamma"):
            printed = {"alpha": size, "beta": size * (1 - value) / value if kind == "beta" else value / size}
            forms += [printed | {"distribution": kind}, printed | drawn | {"value": value * 1.01}]
        if low >= 300:
            forms.append({"value": value, "distribution": "poisson"})
        return self.deal((kind, len(forms)), forms)

    def typed_parameter(self, name, low, high):
        """Adds a row for all strata or for each level of one key, and exceptions that are ever narrower."""
        first, *others = self.shuffled(self.levels)
        rows = self.strata(first) if self.chance(0.3) else [{}]
        keys = dict(rows[0])
        for key in others[: self.rng.randint(0, 2)]:
            keys = keys | {key: self.rng.choice(self.levels[key])}
            rows.append(keys)
        for keys in rows:
            row = self.row_of_values(low, high)
            self.add("parameters", name=name, **keys, **row)
            # The slip that leaves rows with an sd undrawn would be refused if one of them were correlated
            if "distribution" in row and "sd" not in row and not keys:
                self.can_correlate.append(name)
        return name

    def read_table(self, name, value, kinds, **keys):
        kind = self.deal(("table", len(kinds)), kinds)
        how = self.deal("how", ["", " apart", " together"]) if kind else ""
        self.add("parameters", name=name, value=value, distribution=kind + how, **keys)

    def table_parameter(self, name, low, high):
        """Adds a data table with one column of values, with several, or with one for each level."""
        table, (down, across, *_) = self.name("data"), self.shuffled(self.levels)
        form = self.deal("table", ["one column", "named column", "levels across", "in parts"])
        columns = {"named column": ["cases", "other"], "levels across": self.levels[across]}.get(form, ["x"])
        for keys in self.strata(down, across) if form == "in parts" else self.strata(down):
            for column in columns:
                value, prefix = self.number(low, high), f"{column} " if len(columns) > 1 else ""
                bounds = self.bounds(value, prefix)
                if table in self.tables and self.chance(0.3):  # an exact value, though never the first
                    bounds = dict.fromkeys(bounds, self.rng.choice([value, ""]))
                keys |= {column: value} | bounds
            self.add(table, **keys)
        value = f"table({table}, cases)" if form == "named column" else f"table({table})"
        kinds = ["", *self.distributions(high)]
        if form == "in parts":
            first, *later = self.strata(across)
            self.read_table(name, value, kinds, **first)
            for keys in later:
                self.add("parameters", name=name, value=value, **keys)
        else:
            self.read_table(name, value, kinds)
        return name

    def imported_parameter(self, name, low, high, is_rate):
        """Adds a download with finer ages, several places and years, and rows that the recipe leaves out."""
        table, codes = self.name("download"), dict(zip("123", self.levels[self.group], strict=False))
        form = self.in_turn("plain", "together", "apart")
        scale = self.rng.choice([1, 0.001] if is_rate else [1, 10])
        recipe = {
            "file": f"downloads/{table}.csv",
            "value": "val",
            "columns": {"age": "Age group", self.group: "Code"},
            "levels": {self.group: codes},
            "where": {"year": self.in_turn([2020, 2022], 2021, {"from": 2021, "to": 2022}, 2020)},
            "sum_over": ["place", "year"],
            "scale": scale,
        }
        recipe |= {"kind": "rate", "weights": "size"} if is_rate else {"kind": "count"}
        ages = list(itertools.chain(*self.finer_ages.values()))
        if form != "plain":
            recipe |= {"lower": "low", "upper": "high", "errors": form}
        elif not is_rate:
            recipe["unknown"] = "spread"
            ages.append("Unknown")
        for year, place, code in itertools.product([2020, 2021, 2022], ["Hill", "Vale"], codes):
            keys, total = {"year": year, "place": place, "Code": code}, 0
            for age in ages:
                value = self.number(low / scale, high / scale)
                total += value
                row = keys | {"Age group": age, "val": value}
                if is_rate:
                    row["size"] = self.rng.randint(100, 9000)
                if form != "plain":
                    row["low"], row["high"] = self.bounds(value).values()
                self.add(f"downloads/{table}", **row)
            if "unknown" in recipe:
                self.add(f"downloads/{table}", **keys, **{"Age group": "Total", "val": total})
        self.settings["imports"][table] = recipe
        if form != "plain":
            self.read_table(name, f"table({table})", ["gamma", "lognormal"])
        else:
            self.read_table(name, f"table({table})", [""] if is_rate else ["poisson"])
        return name

    def parameter(self, low, high):
        add = self.deal("parameter", [self.typed_parameter, self.typed_parameter, self.table_parameter])
        return add(self.name("p"), low, high)

    def expression(self, low, high):
        """Return an expression that stays near the range. Both ends are above 0."""
        number = self.number(low, high)
        if self.chance(0.45):
            return str(number)
        forms = [
            "{x}",
            "min({x}, {number}, {high})",
            "max({number}; {x})",
            "exp(ln({x}) / 2) * {number} ^ 0.5",
            "({x} + {number} * 3) / 2 ** 2",
            "{high} - {x} / 2 + {low} / 2",
            "{x} * (5 + -2^2) * 2^3^2 / 256 / 2",
        ]
        if high < 0.8:
            forms += ["apply_odds({x}, 0.8)", "combine({x} / 2, {number} / 4, {low} / 4)"]
        form = self.deal(("expression", len(forms)), forms)
        text = form.format(x=self.parameter(low, high), number=number, low=low, high=high)
        if self.chance(0.8):
            return text
        name = self.name("derived")
        self.add("parameters", name=name, value=text)
        return name

    def perhaps(self, low, high):
        return self.expression(low, high) if self.chance(0.6) else ""

    def years(self):
        unit = self.deal("unit", list(PER_YEAR))
        time = self.expression(0.3 * PER_YEAR[unit], 4 * PER_YEAR[unit])
        return time if unit == "years" else f"{unit}({time})"

    def dirichlet_shares(self):
        """Return the names of three shares that add up to 1, with a group for each age or one for all."""
        names = [self.name("share") for _ in range(3)]
        for keys in self.strata("age") if self.chance() else [{}]:
            counts = [self.rng.randint(20, 200) for _ in names]
            rows = [{"alpha": count} for count in counts]
            if self.chance():
                rows = [{"value": count / sum(counts)} for count in counts]
                self.rng.choice(rows)["dirichlet_size"] = self.rng.randint(50, 500)
            group = self.name("group")
            for name, row in zip(names, rows, strict=True):
                self.add(
                    "parameters", name=name, **keys, **row, distribution="dirichlet", dirichlet_group=group
                )
        return names

    def add_correlations(self):
        names = self.shuffled(self.can_correlate)[:4]
        for first, second in zip(names[::2], names[1::2], strict=False):
            correlation = self.rng.choice([-1, 1]) * self.number(0.4, 0.8)
            self.add("correlations", first=first, second=second, correlation=correlation)

    # Methods

    def add_valuation(self):
        if self.in_turn(True, True, True, True, True, False):
            self.typed_parameter("discount_rate", 0.01, 0.06)
        if self.in_turn(True, False, False, True):
            self.typed_parameter("cost_discount_rate", 0.01, 0.06)
        age_weighting = self.in_turn(self.number(0.2, 0.8), "annual", 1, "annual", 0, 1)
        if age_weighting == "annual":  # which allows no age weights
            self.settings["economics"]["discounting"] = "annual"
        elif age_weighting:
            self.add("parameters", name="age_weighting", value=age_weighting)

    def add_life_table(self):
        for sex in self.in_turn(["female", ""], ["female", "male"], ["female", "male"], [""], [""]):
            for age, years in [(0, 82), (30, 54), (60, 26), (85, 6)]:
                left = self.number(years - 2, years + 2)
                self.add("life_tables", table="Local", sex=sex, exact_age=age, life_expectancy=left)

    def age(self):
        form = self.deal("age", ["band_middle(age)", "band_middle(age, {} + 85)", "band_start(age) + {}"])
        return form.format(self.expression(1, 6)) if "{}" in form else form

    def life_expectancy(self):
        table = self.deal("life table", ["standard_life", "Local", f'"{self.rng.choice(LIFE_TABLES)}"'])
        return f"life_expectancy({table}, {self.age()})"

    def curve(self, form):
        """Return the name of a new curve, and whether it has a share at its start."""
        name, unit = self.name("curve"), self.rng.choice(list(PER_YEAR))
        row = {"curve": name, "form": form, "time_unit": unit, "start": self.expression(1, 2)}
        row["flat_until"] = self.deal("plateau", ["", self.number(3, 4), self.number(3, 4)])
        ends = self.deal("ends", [["end"], ["floor"], ["end", "floor"]])
        if "end" in ends:
            row["end"] = self.expression(15, 50)
        if "floor" in ends:
            row["floor"] = self.expression(0.01, 0.03)
        if self.chance(0.4):
            row["points"] = self.name("survey")
            for time, share in [(3, 0.3), (8, 0.15), (15, 0.08), (24, 0.03)]:
                self.add("points", points=row["points"], time=time, share=share * self.number(0.8, 1.2))
        else:
            steepness = (0.7, 0.95) if form == "power" else (0.05, 0.2)
            row["slope"] = f"-({self.expression(*steepness)})"
            if form == "logit" or "floor" in ends or self.chance():
                row["intercept"] = f"-({self.expression(0.3, 0.9)})"
        self.add("curves", **row)
        return name, "points" in row or "intercept" in row

    def symptom_set(self):
        name = self.name("set")
        for symptom in self.shuffled(["Cough", "Fatigue", "Pain", "Rash"])[: self.rng.randint(2, 3)]:
            cells = {"prevalence": self.expression(0.05, 0.25), "weight": self.number(0.02, 0.4)}
            cells |= {"odds_ratio": self.perhaps(0.5, 1.2), "years": self.years()}
            self.add("symptoms", set=name, symptom=symptom, **cells)
        return name

    # The tree

    def outcomes(self):
        """Return the cells of every kind of outcome, to be shared out among the nodes."""

        def timed(outcome, **cells):
            if outcome in ("yld", "yll"):
                cells["onset_age"] = self.age()
            return {"outcome": outcome, "delay": self.perhaps(0.2, 8), **cells}

        outcomes = [
            timed("yll", years=self.life_expectancy()),
            timed("yll", years=self.life_expectancy()),
            timed("yld", weight=self.expression(0.05, 0.6), years=self.years()),
            timed("lump", years=self.expression(0.1, 2)),
            timed("qaly", weight=self.expression(0.4, 0.7), years=self.life_expectancy()),
            timed("qaly", weight=self.number(-0.2, 1), years=self.years()),
            {"outcome": "prevalent", "weight": self.imported_parameter("severity", 0.1, 0.5, is_rate=True)},
        ]
        for form in ("exponential", "power", "logit"):
            curve, has_share = self.curve(form)
            weight = f"0.3 * starting_share({curve})" if has_share else 0.2
            outcomes.append(timed("yld", weight=weight, years=f"duration({curve})"))
        for formula in ("exact", "pairwise"):
            name = self.symptom_set()
            outcomes.append(timed("yld", weight=f"{formula}_weight({name})", years=f"duration({name})"))
            outcomes.append(timed("lump", years=f"{formula}_loss({name})"))
        return outcomes

    def node(self, **cells):
        self.add("tree", node=self.name("node"), **cells)
        return self.tables["tree"][-1]["node"]

    def add_tree(self):
        self.imported_parameter("residents", 2e3, 9e3, is_rate=False)
        self.add("tree", node="population", count="residents")
        over = self.in_turn(f"age, {self.group}", "age", self.group)
        cases = self.node(count=f"{self.parameter(2e4, 5e4)} * residents / sum_over(residents, {over})")

        def share():
            return self.expression(0.1, 0.2)

        def split(parent, *children):
            name = self.name("split")
            return [self.node(parent=parent, split=name, **child) for child in children]

        one, another = self.rng.sample(self.scenarios, 2)
        # A count must be sure to fit within its parent, so it stands below a root
        common = split(cases, {"share": share()}, {"count": self.expression(20, 60)}, {"share": "rest"})
        common += split(self.rng.choice(common), *({"share": name} for name in self.dirichlet_shares()))
        common += [self.node(parent=self.rng.choice(common), share=share())]
        self.common_nodes = ["population", cases, *common]
        _, branch, _ = split(
            self.rng.choice(common),
            {"share": share()},
            {"share": share(), "scenario": one},
            {"share": "rest"},
        )
        split(branch, {"share": share()}, {"share": "rest"})
        split(
            self.rng.choice(common),
            {"share": share(), "scenario": one},
            {"share": "rest", "scenario": one},
            {"share": share(), "scenario": another},
            {"share": "rest", "scenario": another},
        )
        own_root = self.node(count=self.expression(300, 900), scenario=another)
        self.node(parent=own_root, count=self.expression(20, 60))

        nodes = self.shuffled(self.tables["tree"][1:])
        for outcome in self.outcomes():
            node = nodes.pop()
            shared_line = {"yll": "Deaths", "qaly": "Health"}.get(outcome["outcome"], "Illness")
            node.update(outcome, line=shared_line if self.chance() else "")

    def add_totals(self):
        nodes = [node for node in self.tables["tree"] if node.get("outcome", "qaly") != "qaly"]
        lines = self.shuffled(dict.fromkeys(node["line"] or node["node"] for node in nodes))
        self.settings["results"] = {"memo": lines[:1], "lines": lines[1:3]}
        self.settings["totals"] = {"With memo": lines[:3], "Some": lines[2:4]}

    def add_rates(self):
        for keys in self.strata("age", self.group) if self.in_turn(True, False) else self.strata("age"):
            self.add("parameters", name="own_standard", **keys, value=self.rng.randint(100, 900))
        built_in = self.in_turn("European 2013", "European 1976", "Segi 1960", "European 2013")
        self.settings["rates"] = {
            "per case": {"of": self.tables["tree"][1]["node"]},
            "standardised": {"of": "population", "per": 100000, "standard": built_in},
            "by our standard": {"of": "population", "per": 1000, "standard": "own_standard"},
        }

    def add_costs(self):
        categories = CATEGORIES
        if self.in_turn(True, True, False):
            self.settings["perspectives"] = {"Payer": CATEGORIES[:2], "Society": CATEGORIES}
            for perspective in self.settings["perspectives"]:
                self.add("parameters", name="price", perspective=perspective, value=self.number(10, 90))
        else:
            categories = [*CATEGORIES, ""]
            self.add("parameters", name="price", value=self.number(10, 90))
        for category in categories * 2:
            amount = self.deal("cost", ["{}", "{} + price", "-({})"]).format(self.expression(50, 900))
            scenario = self.rng.choice(self.scenarios) if self.chance(0.3) else ""
            nodes = self.common_nodes if scenario else [node["node"] for node in self.tables["tree"]]
            self.add(
                "costs",
                node=self.rng.choice(nodes),
                category=category,
                cost=amount,
                years=self.years() if self.deal("yearly", [True, False]) else "",
                delay=self.perhaps(0.2, 5),
                scenario=scenario,
            )
        effect = self.in_turn(None, "QALY", "YLL", "Some")
        if effect:
            self.settings["economics"]["effect"] = effect
        if self.in_turn(True, False, False):
            self.settings["view"] = {"comparator": self.scenarios[-1]}


class SymptomFolder(RandomFolder):
    """A model of symptoms alone, whose workbook is quick to build."""

    def add_methods(self):
        self.typed_parameter("discount_rate", 0.01, 0.06)
        cases = self.node(count=self.parameter(2e4, 5e4))
        first, second = self.symptom_set(), self.symptom_set()
        for name, line in [(first, "Adults"), (second, "Children"), (second, "Memo")]:
            outcome = {"outcome": "yld", "weight": f"exact_weight({name})", "years": f"duration({name})"}
            self.node(parent=cases, share=self.parameter(0.1, 0.5), line=line, **outcome)
        self.node(parent=cases, share=0.1, outcome="lump", years=f"pairwise_loss({first})")
        self.settings["results"] = {"memo": ["Memo"]}

    def row_of_values(self, low, high):
        return {"value": self.number(low, high)}

    def parameter(self, low, high):
        return self.typed_parameter(self.name("p"), low, high)

    def expression(self, low, high):
        return self.parameter(low, high) if self.chance(0.2) else self.number(low, high)
