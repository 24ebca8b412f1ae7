"""The Markov cohort of one stratum: each entering node's people, followed by state and cycles in it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from third.lookups import is_below
from third.tree import in_strategy
from third.valuation import age_weight, cost_discount_rate, present_value, valued_years

# The parts of a cycle's amounts that are dated at its start and at its end
COUNTING = {"start": (1, 0), "end": (0, 1), "half-cycle": (0.5, 0.5)}


@dataclass
class Cohort:
    """What the people of all entering nodes come to."""

    yld: dict = field(default_factory=lambda: defaultdict(float))  # by line
    yll: dict = field(default_factory=lambda: defaultdict(float))  # by line
    qalys: float = 0
    costs: dict = field(default_factory=lambda: defaultdict(float))  # by the row's place in costs.csv
    trace: dict = field(default_factory=lambda: defaultdict(float))  # people, by cycle and state
    last_cycle: int = 0  # that starts before the horizon


def follow(stratum, people):
    cohort = Cohort()
    for move in stratum.folder.tables["transitions"]:
        if move["years_lost"]:
            cohort.yll[_line_of_move(move)] = 0  # also in a strategy without this move
    for state in stratum.folder.tables["states"]:
        if state["disability_weight"]:
            cohort.yld[_line_of_state(state)] = 0
    for node in stratum.folder.tables["tree"]:
        if node["enters"]:
            _Entry(stratum, node, cohort).follow(people[node["node"]])
    return cohort


def times(stratum):
    """Return 0, and the time at which each cycle ends."""
    settings, ends = stratum.folder.settings["markov"], [0]
    for cycle in range(1, settings["cycles"] + 1):
        ends.append(ends[-1] + stratum.at(cycle=cycle).number(str(settings.get("cycle_length", 1))))
    return ends


def _line_of_state(state):
    return state["line"] or state["state"]


def _line_of_move(move):
    return move["line"] or move["name"] or f"{move['from']} to {move['to']}"


def _in_state(people, state):
    return sum(number for (name, _), number in people.items() if name == state["state"])


class _Entry:
    """Adds the people of one node to a cohort."""

    def __init__(self, stratum, node, cohort):
        self.stratum, self.folder, self.cohort = stratum, stratum.folder, cohort
        self.first_state = node["enters"]
        self.onset_age, self.delay = stratum.number(node["onset_age"]), stratum.number(node["delay"], 0)
        self.rate = stratum.parameter("discount_rate", 0)
        self.cost_rate = cost_discount_rate(stratum)

    def follow(self, entering):
        settings, ends = self.folder.settings["markov"], times(self.stratum)
        horizon = self.stratum.number(str(settings.get("horizon", "")), math.inf)
        at_start, at_end = COUNTING[settings.get("counting", "half-cycle")]
        people = {(self.first_state, 1): entering}
        self._add_to_trace(0, people)
        for cycle in range(1, len(ends)):
            start, end = ends[cycle - 1], ends[cycle]
            if is_below(start, horizon):
                now = self._at(cycle, start)
                after, moved = self._move(now, people, end - start)
                for part, date, present in [(at_start, start, people), (at_end, end, after)]:
                    if part:
                        self._count_states(now, date, present, part * (end - start))
                        self._count_moves(now, date, moved, part)
                people, self.cohort.last_cycle = after, cycle
            self._add_to_trace(cycle, people)

    def _age(self, time):
        return None if self.onset_age is None else self.onset_age + time

    def _at(self, cycle, time):
        return self.stratum.at(cycle=cycle, time=time, current_age=self._age(time))

    def _move(self, now, people, length):
        """Return the people at the end of a cycle, and each move with a number of people who made it."""
        after, moved = defaultdict(float), []
        for (name, cycles_in_state), present in people.items():
            staying = present
            for move, probability in self._probabilities(now, name, cycles_in_state, length):
                moved.append((move, present * probability))
                if move["to"] != name:
                    after[move["to"], 1] += present * probability
                    staying -= present * probability
            after[name, cycles_in_state + 1] += staying
        return after, moved

    def _probabilities(self, now, name, cycles_in_state, length):
        [state] = self.folder.rows("states", state=name)
        if state["tunnel"]:
            now = now.at(cycles_in_state=min(cycles_in_state, int(state["tunnel"])))
        moves = [move for move in self.folder.rows("transitions", **{"from": name}) if in_strategy(now, move)]
        if not any(move["rate"] for move in moves):
            return [(move, now.number(move["probability"])) for move in moves]
        total = sum(now.number(move["rate"]) for move in moves)
        if total == 0:
            return []
        leaving = 1 - math.exp(-total * length)
        return [(move, leaving * now.number(move["rate"]) / total) for move in moves]

    def _count_states(self, now, date, people, years):
        discount = present_value(now, self.rate, self.delay + date)
        for state in self.folder.tables["states"]:
            lived = _in_state(people, state) * years
            if state["disability_weight"]:
                weight = now.number(state["disability_weight"]) * age_weight(now, self._age(date))
                self.cohort.yld[_line_of_state(state)] += lived * weight * discount
            self.cohort.qalys += lived * now.number(state["utility"], 0) * discount
            self._pay(now, date, state["state"], lived)

    def _count_moves(self, now, date, moved, part):
        then = now.at(time=date, current_age=self._age(date))
        for move, people in moved:
            if move["years_lost"]:
                years = then.number(move["years_lost"])
                valued = valued_years(then, self.rate, self.delay + date, years, self._age(date))
                self.cohort.yll[_line_of_move(move)] += part * people * valued
            self._pay(now, date, move["name"], part * people)

    def _pay(self, now, date, name, times_paid):
        for place, row in enumerate(self.folder.tables["costs"]):
            if row["node"] == name and in_strategy(now, row):
                discount = present_value(now, self.cost_rate, self.delay + date)
                self.cohort.costs[place] += times_paid * now.number(row["cost"]) * discount

    def _add_to_trace(self, cycle, people):
        for state in self.folder.tables["states"]:
            self.cohort.trace[cycle, state["state"]] += _in_state(people, state)
