"""The left of Trace: where one person who enters is after each cycle. It reads Probabilities."""

from dalybook._writer.context import Context
from dalybook._writer.formula import ABS, IF, MAX, SUM, SUMPRODUCT, Formula, formula, total
from dalybook._writer.functions import FUNCTIONS
from dalybook._writer.sheets.cohort.cycle_table import CycleTable, across, across_before, mean
from dalybook._writer.sheets.cohort.probabilities import Probabilities, in_tunnel
from dalylayout.plans.trace_plan import PlannedTrace, has_ages
from dalymodel.definition.cohort import HORIZON_OUTSIDE, PEOPLE_OFF, Cohort, CohortReward, HealthState, Move


class Trace:
    def __init__(self, context: Context, cohort: Cohort, planned: PlannedTrace) -> None:
        self.planned, self._model, self._cohort = planned, context.model, cohort
        self.cycles = Probabilities(context, cohort, planned)
        self.table = CycleTable(context.sheet("Trace"), planned, cohort.cycles)
        self._add_time()
        self._add_people()
        self._add_years()

    def _add_time(self) -> None:
        table, end = self.table, self.cycles.start.now + self.cycles.length.now
        table.band("At the cycle's end")
        [self.time] = table.add(
            "time", ["Years since entering"], [end], "step", first=[formula(0)], from_cycle=0
        )
        if has_ages(self._cohort):
            self.age = table.add_one(
                "age", "Age", self.cycles.onset_age + self.time.now, "step", from_cycle=0
            )

    def _add_people(self) -> None:
        table, states = self.table, list(self._cohort.states.values())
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
        if horizon := self._cohort.horizon:
            wanted, end = self.cycles.value(horizon.value), self.time.at(-1)
            self.furthest[HORIZON_OUTSIDE] = IF(FUNCTIONS[">"](wanted, end), wanted - end, 0)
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

    def _add_years(self) -> None:
        states, dates = self._cohort.states, self._cohort.dates()
        self.table.band("Years in each state, not discounted")
        formulas = [
            self.cycles.if_counted(self.cycles.length.now * mean([self.people[name].on(d) for d in dates]))
            for name in states
        ]
        columns = self.table.add(
            "years", [f"Years: {state.label}" for state in states.values()], formulas, "gap"
        )
        self.years = self.table.over_all_cycles("all years", SUM, columns, "figure")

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
            parts += map(self.moving, arriving)
        return total(parts)

    def moving(self, move: Move) -> Formula:
        durations = self._cohort.states[move.source].durations
        people = [self._places[move.source, duration] for duration in durations]
        probabilities = [self.cycles.of_move[move, duration] for duration in durations]
        if len(durations) == 1:
            return people[0].before * probabilities[0].now
        return SUMPRODUCT(across_before(people), across(probabilities))

    @property
    def remaining(self) -> Formula:
        """The share who are in a state with rewards when the cycles end."""
        parts = []
        for name, column in self.people.items():
            flags = [self._gives(reward) for reward in self._cohort.rewards_in(name)]
            if flags:
                parts.append(column.at(-1) * MAX(*flags))
        return total(parts)

    def _gives(self, reward: CohortReward) -> Formula:
        """Return 1 if a reward is there, and is not a fixed 0."""
        amount = reward.amount.value
        gives = formula(1) if self._model.clocks_of(amount) else IF(self.cycles.value(amount).equals(0), 0, 1)
        return IF(self.cycles.value(reward.applies).equals(1), gives, 0) if reward.applies else gives
