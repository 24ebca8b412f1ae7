"""Trace: where one person who enters is after each cycle, and what that gives. It reads Probabilities."""

from dalybook._writer import functions
from dalybook._writer.context import Context
from dalybook._writer.formula import ABS, EXP, IF, MAX, NA, SUM, Formula, formula, product, total
from dalybook._writer.functions import constant
from dalybook._writer.sheets.cohort.cycle_table import CycleColumn, CycleTable, across
from dalybook._writer.sheets.cohort.probabilities import Probabilities, in_tunnel
from dalylayout.plans.trace_plan import PlannedTrace, has_ages
from dalymodel.definition.cohort import PEOPLE_OFF, Cohort, CohortReward, Date, HealthState, Move
from dalymodel.definition.expressions import CURRENT_AGE, Call
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE


def _at(column: CycleColumn, date: Date) -> Formula:
    return column.before if date == "start" else column.now


class Trace:
    def __init__(self, context: Context, cohort: Cohort, planned: PlannedTrace) -> None:
        self.planned, self._model, self._cohort = planned, context.model, cohort
        self.cycles = Probabilities(context, cohort, planned)
        self._table = CycleTable(context.sheet("Trace"), planned, cohort.cycles)
        self._can_weight_age = has_ages(cohort) and not self._model.settings.is_annual
        self._add_time()
        self._add_people()
        self._add_valuing()
        self._add_rewards()

    def _add_time(self) -> None:
        table, end = self._table, self.cycles.start.now + self.cycles.length.now
        table.band("At the cycle's end")
        [self.time] = table.add(
            "time", ["Years since entering"], [end], "step", first=[formula(0)], from_cycle=0
        )
        if has_ages(self._cohort):
            self._age = table.add_one(
                "age", "Age", self.cycles.onset_age + self.time.now, "step", from_cycle=0
            )

    # People

    def _add_people(self) -> None:
        table, states = self._table, list(self._cohort.states.values())
        in_tunnels = [(state, d) for state in states for d in state.durations if len(state.durations) > 1]
        columns = table.ahead(len(states) + 2 + len(in_tunnels))  # with the check between the two
        self.people = dict(zip(self._cohort.states, columns, strict=False))
        self._places = {(name, 1): column for name, column in self.people.items()}
        for (state, duration), column in zip(in_tunnels, columns[len(states) + 2 :], strict=True):
            self._places[state.name, duration] = column

        def of_state(state: HealthState) -> Formula:
            if len(state.durations) == 1:
                return self._after_the_cycle(state, 1)
            return SUM(across([self._places[state.name, duration] for duration in state.durations]))

        table.band("Share in each state")
        labels, entering = [state.label for state in states], [self._entering(state, 1) for state in states]
        table.add("states", labels, list(map(of_state, states)), "gap", first=entering, from_cycle=0)
        table.band("Check")
        everyone = table.add_one("everyone", "All states", SUM(across(columns[: len(states)])), "gap", 0)
        off = table.add_one("off", "Distance from 1", ABS(everyone.now - 1), "gap")
        self.furthest = self.cycles.furthest | {
            PEOPLE_OFF: table.over_all_cycles("most off", MAX, [off], "gap")[0]
        }
        if in_tunnels:
            table.band("By time in the state")
        table.add(
            "tunnels",
            [in_tunnel(state.label, state, duration) for state, duration in in_tunnels],
            [self._after_the_cycle(*place) for place in in_tunnels],
            "gap",
            first=[self._entering(*place) for place in in_tunnels],
            from_cycle=0,
        )

    def _entering(self, state: HealthState, duration: int) -> Formula:
        return formula(int(state.name == self.planned.entry.state and duration == 1))

    def _after_the_cycle(self, state: HealthState, duration: int) -> Formula:
        """Return those who stay, from one cycle less in the state or from its last, and those who arrive."""
        earlier = [d for d in state.durations if min(d + 1, state.durations[-1]) == duration]
        parts = [
            self._places[state.name, d].before * self.cycles.of_staying[state.name, d].now for d in earlier
        ]
        if duration == 1:
            arriving = (move for move in self._cohort.moves if move.target == state.name and not move.is_stay)
            parts += map(self._moving, arriving)
        return total(parts)

    def _moving(self, move: Move) -> Formula:
        return total(
            self._places[move.source, duration].before * self.cycles.of_move[move, duration].now
            for duration in self._cohort.states[move.source].durations
        )

    # Rewards

    def _add_valuing(self) -> None:
        table, rewards, is_annual = self._table, self._cohort.rewards, self._model.settings.is_annual
        table.band("Discounting")
        delayed = functions.annual_lump if is_annual else functions.valued_lump
        rates = self._model.discount_rates
        factors = [delayed(formula(1), self.time.now, self.cycles.value(rate)) for rate in rates]
        headers = ["Discount factor", "Discount factor of costs"][: len(rates)]
        self._discount = table.add("discount", headers, factors, "gap", from_cycle=0)
        if any(reward.kind == "yld" for reward in rewards):
            self._age_weight = table.add_one("age weight", "Age weight", self._weight_of_age(), "gap", 0)
        lost = list(self.cycles.years_lost)
        columns = table.add(
            "valued years",
            [f"Valued years lost: {reward.moves[0].label}, at the cycle's {date}" for reward, date in lost],
            [self._valued_years(reward, date) for reward, date in lost],
            "step",
        )
        self._valued = dict(zip(lost, columns, strict=True))

    def _weight_of_age(self) -> Formula:
        weighting = self.cycles.value(AGE_WEIGHTING)
        if not self._can_weight_age:  # an error is better than ignoring the age weighting
            return IF(weighting.equals(0), 1, NA())
        weight = constant("age weight C") * self._age.now * EXP(-constant("age weight beta") * self._age.now)
        return 1 - weighting + weighting * weight

    def _valued_years(self, reward: CohortReward, date: Date) -> Formula:
        years = self.cycles.years_lost[reward, date].now
        rate, weighting = self.cycles.value(DISCOUNT_RATE), self.cycles.value(AGE_WEIGHTING)
        discounted = functions.annual_years if self._model.settings.is_annual else functions.discounted_years
        if not self._can_weight_age:
            return IF(weighting.equals(0), discounted(years, rate), NA())
        age = self.cycles.value(Call(CURRENT_AGE, ()), date)
        return (1 - weighting) * discounted(years, rate) + weighting * functions.age_weighted_years(
            years, age, rate
        )

    def _add_rewards(self) -> None:
        table, rewards = self._table, self._cohort.rewards
        table.band("For each person who enters, discounted")
        labels = [reward.label for reward in rewards]
        columns = table.add("rewards", labels, list(map(self._reward, rewards)), "totals")
        self.totals = dict(zip(rewards, table.over_all_cycles("totals", SUM, columns, "figure"), strict=True))

    def _reward(self, reward: CohortReward) -> Formula:
        at_dates = [self._at_date(reward, date) for date in self._cohort.dates()]
        counted = at_dates[0] if len(at_dates) == 1 else total(at_dates) / len(at_dates)
        if reward.kind == "yll":
            return total(map(self._moving, reward.moves)) * counted
        times = self.cycles.length.now if reward.state else total(map(self._moving, reward.moves))
        return self.cycles.if_counted(
            self.cycles.value(reward.amount.value) * times * counted, reward.applies
        )

    def _at_date(self, reward: CohortReward, date: Date) -> Formula:
        """Return the factors of a reward that differ between a cycle's start and its end."""
        factors = [_at(self.people[reward.state], date)] if reward.state else []
        if reward.kind == "yll":
            factors.append(self._valued[reward, date].now)
        if reward.kind == "yld":
            factors.append(_at(self._age_weight, date))
        return product([*factors, _at(self._discount[-1 if reward.kind == "cost" else 0], date)])

    @property
    def remaining(self) -> Formula:
        """The share who are in a state with rewards when the cycles end."""
        parts = []
        for name, column in self.people.items():
            flags = [self._gives(reward) for reward in self._cohort.rewards if reward.state == name]
            if flags:
                parts.append(column.at(-1) * MAX(*flags))
        return total(parts)

    def _gives(self, reward: CohortReward) -> Formula:
        """Return 1 if a state's reward is there, and is not a fixed 0."""
        is_there = self.cycles.value(reward.applies) if reward.applies else formula(1)
        if self._model.clocks_of(reward.amount.value):
            return is_there
        return IF(self.cycles.value(reward.amount.value).equals(0), 0, is_there)
