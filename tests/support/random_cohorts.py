"""Random model folders with a Markov cohort, lookups, and the functions that came with them."""

from random_folders import CATEGORIES, RandomFolder

COHORT_SEEDS = range(12)
CLOCKS = ["cycle", "time", "current_age", "cycles_in_state"]
FUNCTIONS = [*CLOCKS, "lookup", "if", "sqrt", "normal_cdf", "to_probability", "to_rate"]

# A cycle's length, the number of cycles, and a time at which one starts.
# Most of these lengths add up to just under or just over that time.
CYCLES = [
    ("months(1)", 8, 0.5),
    ("if(cycle() <= 3, 0.1, 2)", 5, 0.3),
    (None, 5, 3),
    ("cycle() / 10", 5, 0.6),
    ("years_in_cycle", 5, 2.1),
    (0.5, 5, 1.5),
    ("lookup(years_by_cycle, cycle())", 6, 0.8),
]


class CohortFolder(RandomFolder):
    """A small tree whose people enter a cohort. Its moves are rare enough that some people always stay."""

    def add_methods(self):
        self.settings["format"] = 3
        few_levels = {"age": ["20-49", "50+"], self.group: self.levels[self.group][:2]}
        self.levels |= few_levels
        self.settings["dimensions"] |= few_levels
        self.settings["economics"] = {"threshold": self.number(1e3, 5e4)}
        self.add_valuation()
        self.add_life_table()
        self.has_ages = self.in_turn(True, True, True, False, True, True)  # as age weights need them
        self.add_cycles()
        self.add_states()
        self.add_transitions()
        self.add_tree()
        self.add_totals()
        self.add_rates()
        self.add_costs()
        self.add_cohort_costs()
        for name in ("parameters", "tree", "costs", "states", "transitions"):
            self.rng.shuffle(self.tables[name])

    # Expressions

    def lookup(self, starts, low, high):
        """Return the name of a new lookup. Narrower keys have other steps, which replace the wider ones."""
        name = self.name("steps")
        first, second, _ = self.shuffled(self.settings["dimensions"])
        sets = self.strata(first) if self.chance(0.3) else [{}]
        for key in [first, second][: self.deal("lookup", [0, 1, 2])]:
            keys = sets[-1] | {key: sets[-1].get(key) or self.rng.choice(self.levels[key])}
            if keys not in sets:
                sets.append(keys)
        for keys in self.shuffled(sets):
            kept = [starts[0], *(start for start in starts[1:] if not keys or self.chance(0.6))]
            for start in kept:
                self.add("lookups", lookup=name, **keys, **{"from": start}, value=self.number(low, high))
        return name

    def expression(self, low, high):
        """Return an expression that does not change with time. Some have a function of format 3."""
        if self.chance(0.7):
            return super().expression(low, high)
        forms = [
            "sqrt({x} * {number})",
            "if({x} < {number}, {low}, {high})",
            "if({x} / 2 > {high}; ln(0); {x})",
            "{low} + {spread} * normal_cdf(({x} - {number}) / {low})",
            "{low} + {spread} * to_probability({x} / {high}, 1.5)",
            "{low} + {spread} * to_rate({x} / {high} / 2, 1.5)",
            "lookup",
        ]
        form = self.deal("function", forms)
        if form == "lookup":
            return f"lookup({self.lookup([0, 15, 40, 65], low, high)}, band_start(age))"
        numbers = {"number": self.number(low, high), "low": low, "high": high, "spread": f"{high - low:.5g}"}
        return form.format(x=self.parameter(low, high), **numbers)

    def current_age(self):
        return "current_age()" if self.has_ages else "(band_middle(age) + time())"

    def by_age(self, low, high):
        return f"lookup({self.lookup([0, 23, 35.25, 53, 55.5, 89], low, high)}, {self.current_age()})"

    def trend(self):
        """Return a factor of at most 1 that changes from cycle to cycle."""
        forms = [
            lambda: "1 / sqrt(cycle())",
            lambda: f"exp(-{self.parameter(0.1, 0.5)} * time())",
            lambda: f"normal_cdf(({self.current_age()} - 20) / 40)",
            lambda: "if(cycle() = 1, 0.9, 1 / (cycle() - 1))",
            lambda: f"if(cycle() > 2, lookup({self.lookup([3, 5], 0.3, 1)}, cycle()), 1)",
            lambda: f"lookup({self.lookup([0, self.boundary, self.boundary + 1], 0.3, 1)}, time())",
            lambda: self.by_age(0.3, 1),
            self.step_in_time,
            self.step_in_time,
        ]
        return self.deal("trend", forms)()

    def step_in_time(self):
        return f"if(time() {self.deal('comparison', ['<', '<=', '>', '>=', '='])} {self.boundary}, 1, 0.6)"

    def trend_in_state(self):
        forms = [
            lambda: "1 / cycles_in_state()",
            lambda: "if(cycles_in_state() = 2, 1, 0.4)",
            lambda: f"lookup({self.lookup([1, 2, 3], 0.3, 1)}, cycles_in_state())",
            lambda: "min(1, cycles_in_state() / cycle())",
        ]
        return self.deal("trend in state", forms)()

    def changing(self, low, high, trend):
        """Return an expression with a trend: directly, in a parameter, or in one strategy's row of one."""
        text = f"({self.expression(low, high)}) * ({trend})"
        form = self.deal("changing", ["directly", "parameter", "directly", "one strategy"])
        if form == "directly":
            return text
        name = self.name("changing")
        if form == "parameter":
            self.add("parameters", name=name, value=text)
        else:
            self.add("parameters", name=name, value=self.number(low, high))
            self.add("parameters", name=name, value=text, scenario=self.rng.choice(self.scenarios))
        return name

    def amount(self, low, high):
        return self.changing(low, high, self.trend()) if self.chance(0.6) else self.expression(low, high)

    # The cohort

    def add_cycles(self):
        length, cycles, self.boundary = self.in_turn(*CYCLES)
        markov = self.settings["markov"] = {"cycles": cycles}
        if length:
            markov["cycle_length"] = length
        if length == "years_in_cycle":
            self.add("parameters", name=length, value=0.7)
        elif "years_by_cycle" in str(length):
            for start, years in [(1, 0.1), (2, 0.7), (3, 1.25)]:
                self.add("lookups", lookup="years_by_cycle", **{"from": start}, value=years)

        # In 12 seeds, each counting meets each kind of discounting and age weighting
        counting = self.in_turn(
            *["half-cycle", "start", "end", None, "start", "end"],
            *["start", "end", None, "start", "end", "half-cycle"],
        )
        if counting:
            markov["counting"] = counting

        horizon = self.in_turn("by stratum", None, "boundary", "uncertain", "boundary")
        if horizon == "boundary":
            markov["horizon"] = self.boundary
        elif horizon == "uncertain":
            markov["horizon"] = self.typed_parameter("time_horizon", self.boundary * 0.7, self.boundary * 1.5)
        elif horizon == "by stratum":
            markov["horizon"] = "time_horizon"
            self.add("parameters", name="time_horizon", value=100)
            self.add("parameters", name="time_horizon", age="50+", value=self.boundary)
            one_stratum = self.strata("age", self.group)[-1]
            self.add("parameters", name="time_horizon", **one_stratum, value=self.boundary * 0.55)

    def add_states(self):
        self.living = [self.name("state") for _ in range(4)]
        self.dead = [self.name("dead") for _ in range(self.in_turn(1, 2))]
        rewards = [["disability_weight", "utility"]] * 2 + [["disability_weight"], ["utility"]]
        for state, columns in zip(self.living, self.shuffled(rewards), strict=True):
            cells = {column: self.amount(0.1, 0.6) for column in columns}
            if "disability_weight" in cells:
                cells["line"] = self.deal("line of a state", ["", "Illness", "Disability"])
            self.add("states", state=state, **cells)
        for state in self.dead:
            self.add("states", state=state)

    def add_transitions(self):
        """Adds a ring of living states, each with another way to give its moves, and ways out of it."""
        self.common_moves, self.strategy_moves = [], []
        ways = self.shuffled(["rate", "probability", "with staying", self.in_turn("paused rate", "shares")])
        following = [*self.living[1:], self.living[0]]
        for row, onward, way in zip(self.tables["states"], following, ways, strict=False):
            state = row["state"]
            if way == "shares":
                for to, share in zip([state, onward, self.dead[-1]], self.dirichlet_shares(), strict=True):
                    self.add("transitions", **{"from": state}, to=to, probability=share)
                continue
            if self.deal("tunnel", [True, True, False]):
                row["tunnel"] = self.deal("tunnel's length", [1, 2, 3, 4])
            moves = self.moves(state, onward, "rate" if "rate" in way else "probability", "tunnel" in row)
            if way == "paused rate":  # in one cycle, the rates add up to 0
                moves = [move | {"rate": f"if(cycle() = 2, 0, {move['rate']})"} for move in moves]
            if way == "with staying":
                moves += self.rows_for_staying(state, moves)
            for move in moves:
                self.add("transitions", **{"from": state}, **move)

    def moves(self, state, onward, column, has_tunnel):
        low, high = (0.08, 0.25) if column == "rate" else (0.04, 0.14)
        first = self.changing(low, high, self.trend_in_state()) if has_tunnel else self.amount(low, high)
        dead = self.deal("dead", self.dead)
        # Of two rows between the same states, one needs a name
        moves = [
            {"to": onward, column: first} | self.perhaps_named(),
            {"to": dead, column: self.chance_of_death(column)} | self.years_lost(),
            {"to": dead, column: self.amount(low, high), "name": self.name("move")} | self.years_lost(),
        ]
        self.common_moves += [move["name"] for move in moves if "name" in move]
        if has_tunnel and self.chance():
            moves[2][column] = self.changing(low, high, self.trend_in_state())

        strategies = self.rng.sample(self.scenarios, self.deal("strategies with a move", [0, 1, 2]))
        others = [other for other in self.living + self.dead if other != state]
        name, to = self.name("move"), self.rng.choice(others)
        for scenario in strategies:
            move = {"to": to, column: self.amount(low, high), "name": name, "scenario": scenario}
            moves.append(move | self.years_lost() if to in self.dead else move)
        if strategies:
            self.strategy_moves.append(name)
        return moves

    def perhaps_named(self):
        return {"name": self.name("move")} if self.chance() else {}

    def chance_of_death(self, column):
        by_age = self.by_age(0.02, 0.14)
        converted = f"to_rate({by_age}, 1)" if column == "rate" else f"to_probability({by_age}, 0.5)"
        return self.deal("death", [by_age, converted])

    def years_lost(self):
        table = self.deal("life table", ["standard_life", "Local", '"GBD 2019"'])
        expectancy = f"life_expectancy({table}, {self.current_age()})"
        forms = [
            lambda: expectancy,
            lambda: f"max(0, {self.parameter(20, 40)} - time() - cycle())",
            lambda: self.derived(expectancy),
            lambda: self.amount(5, 30),
            lambda: "",
        ]
        years = self.deal("years lost", forms)()
        return {"years_lost": years, "line": self.deal("line of a move", ["", "", "Deaths"]) if years else ""}

    def derived(self, text):
        name = self.name("derived")
        self.add("parameters", name=name, value=text)
        return name

    def rows_for_staying(self, state, moves):
        """Return one row, or one for each strategy if their moves differ."""
        rows, name = [], self.name("stays")
        self.common_moves.append(name)
        for scenario in self.scenarios if any("scenario" in move for move in moves) else [""]:
            leaving = [move["probability"] for move in moves if move.get("scenario", scenario) == scenario]
            staying = " - ".join(["1", *(f"({probability})" for probability in leaving)])
            rows.append({"to": state, "probability": staying, "name": name, "scenario": scenario})
        return rows

    def add_tree(self):
        self.add("tree", node="population", count=self.parameter(2e4, 5e4))
        # The delay of a parent is not its children's
        acute = {"outcome": "yld", "weight": self.expression(0.05, 0.6), "years": self.years()}
        acute |= {"onset_age": self.age(), "delay": self.expression(0.2, 3)}
        cases = self.node(count=self.parameter(2e3, 5e3), line="Illness", **acute)

        first, second, *_ = self.shuffled(self.living)
        age, other_age = (self.age(), self.age()) if self.has_ages else ("", "")
        split = {"parent": cases, "split": self.name("split")}
        own = {"outcome": "yld", "weight": self.expression(0.05, 0.6), "years": self.years()}
        # Entries that differ only in the delay, only in the state, or in everything
        entries = [
            {"share": self.expression(0.1, 0.2), "enters": first, "onset_age": age, "delay": self.years()},
            {"share": self.expression(0.1, 0.2), "enters": second, "onset_age": age},
            {"share": "rest", "enters": first, "onset_age": age} | own,
        ]
        self.common_nodes = ["population", cases, *(self.node(**split, **entry) for entry in entries)]
        self.node(
            count=self.expression(300, 900),
            scenario=self.rng.choice(self.scenarios),
            enters=self.rng.choice(self.living),
            onset_age=other_age,
            delay=self.perhaps(0.2, 8),
        )
        death = {"outcome": "yll", "years": self.life_expectancy(), "onset_age": self.age()}
        self.node(parent=cases, share=self.expression(0.01, 0.02), line="Deaths", **death)

    def add_totals(self):
        states = [state for state in self.tables["states"] if "disability_weight" in state]
        lines = self.shuffled(dict.fromkeys(["Deaths", *(row["line"] or row["state"] for row in states)]))
        self.settings["totals"] = {"Some": lines[:2]}
        if self.in_turn(True, False):
            self.settings["results"] = {"memo": [line for line in lines if line != "Deaths"][:1]}

    def add_cohort_costs(self):
        def add(name, scenario=""):
            category, cost = self.deal("category", CATEGORIES), self.amount(50, 900)
            self.add("costs", node=name, category=category, cost=cost, scenario=scenario)

        for name in [*self.rng.sample(self.living, 2), *self.rng.sample(self.common_moves, 2)]:
            add(name)
        for name in self.strategy_moves:
            add(name)
        add(self.rng.choice(self.living + self.dead), self.rng.choice(self.scenarios))
        add(self.rng.choice(self.common_moves), self.rng.choice(self.scenarios))
