"""Probabilities: for one trace, the time of each cycle, and every move's probability and amount in it."""

from dalybook._writer.context import Context
from dalybook._writer.formula import ABS, EXP, IF, MAX, MIN, Formula, formula, product, reads_as, total
from dalybook._writer.functions import FUNCTIONS
from dalybook._writer.sheets.cohort.cycle_table import CycleColumn, CycleTable, across
from dalylayout.plans.trace_plan import PlannedTrace, has_ages
from dalymodel.definition.checks import ranged_by_cycle
from dalymodel.definition.cohort import (
    AMOUNTS_OUTSIDE,
    LENGTHS_OUTSIDE,
    PROBABILITIES_OUTSIDE,
    Cohort,
    CohortReward,
    Date,
    HealthState,
    Move,
    Reading,
)
from dalymodel.definition.expressions import CYCLE, CYCLES_IN_STATE, TIME, Call, Column, Expression, Name


def in_tunnel(title: str, state: HealthState, duration: int) -> str:
    """Return a header that says for which cycle in a state it is, if the state tells those apart."""
    if len(state.durations) == 1:
        return title
    return f"{title}, cycle {duration}{'+' if duration == state.tunnel else ''} in the state"


class Probabilities:
    def __init__(self, context: Context, cohort: Cohort, trace: PlannedTrace) -> None:
        self._context, self._model, self._cohort, self._trace = context, context.model, cohort, trace
        self._table = CycleTable(context.sheet("Probabilities"), trace, cohort.cycles)
        self._readings: dict[Reading, CycleColumn] = {}
        self.of_move: dict[tuple[Move, int], CycleColumn] = {}  # by the cycles in the state
        self.of_staying: dict[tuple[str, int], CycleColumn] = {}
        self.years_lost: dict[tuple[CohortReward, Date], CycleColumn] = {}
        self.furthest: dict[Column, Formula] = {}  # that any cycle is outside a valid range
        self._add_time()
        self._add_readings()
        self._add_probabilities()
        self._add_years_lost()
        self._add_checks()

    def _add_time(self) -> None:
        table, cohort = self._table, self._cohort
        table.band("Time")
        self.length = table.add_one(
            "length", "Years in the cycle", self._length(cohort.cycle_length.value), "step"
        )
        [self.start] = table.ahead(1)
        later = self.start.before + self.length.before
        table.add("start", ["Years since entering, at its start"], [later], "step", first=[formula(0)])
        if has_ages(cohort):
            self._age = table.add_one(
                "age at start", "Age at its start", self.onset_age + self.start.now, "step"
            )
        self._counts = None
        if cohort.horizon:
            is_before = FUNCTIONS["<"](self.start.now, self.value(cohort.horizon.value))
            self._counts = table.add_one("counts", "1 if before the horizon", IF(is_before, 1, 0), "count")

    def _length(self, expression: Expression) -> Formula:
        """Return a cycle's length in one formula, as the columns of what changes by cycle depend on it."""

        def spelled_out(part: Expression) -> Formula | None:
            if isinstance(part, Name) and self._model.quantities[part.name].clocks:
                return self._context.in_stratum(self._model.quantities[part.name], 0, spelled_out)
            return self._table.cycle.now if part == Call(CYCLE, ()) else None

        return self._context.formula(expression, 0, spelled_out)

    @property
    def onset_age(self) -> Formula:
        assert self._trace.entry.onset_age
        return self.value(self._trace.entry.onset_age)

    def value(self, expression: Expression, date: Date = "start", duration: int = 1) -> Formula:
        """Return an expression in this row's cycle, for people with some cycles in their state."""
        return self._context.formula(
            expression, self._trace.stratum, lambda part: self._part(part, date, duration)
        )

    def _part(self, part: Expression, date: Date, duration: int) -> Formula | None:
        match part:
            case Name(name) if self._model.quantities[name].clocks:
                return self._readings[self._model.reading(name, date, duration)].now
            case Call(clock, ()) if clock == CYCLE:
                return self._table.cycle.now
            case Call(clock, ()) if clock == CYCLES_IN_STATE:  # nobody has been in a state for longer
                return MIN(duration, self._table.cycle.now) if duration > 1 else formula(1)
            case Call(clock, ()):
                at_start = self.start.now if clock == TIME else self._age.now
                return at_start + self.length.now if date == "end" else at_start
        return None

    def if_counted(self, value: Formula, applies: Expression | None = None) -> Formula:
        """Return 0 past the horizon and in other strategies, where the value may be an error."""
        flags, conditions = [], []
        if self._counts:
            flags.append(self._counts.now)
            conditions.append("up to the horizon")
        if applies:
            flags.append(self.value(applies))
            conditions.append("in its own strategy")
        if not flags:
            return value
        return reads_as(IF(product(flags).equals(1), value, 0), f"{{0}}, {' and '.join(conditions)}", value)

    def _add_readings(self) -> None:
        readings = self._cohort.readings
        if readings:
            self._table.band("Values that change by cycle")
        self._readings = dict(zip(readings, self._table.ahead(len(readings)), strict=True))
        headers = []
        for name, date, duration in readings:
            header = self._model.captions.parameter(name).with_name
            header += ", at the cycle's end" if date == "end" else ""
            headers.append(header + (f", cycle {duration} in a state" if duration else ""))
        self._table.add("values", headers, [self._reading(reading) for reading in readings], "totals")

    def _reading(self, reading: Reading) -> Formula:
        name, date, duration = reading
        value = self._context.in_stratum(
            self._model.quantities[name], self._trace.stratum, lambda part: self._part(part, date, duration)
        )
        return self.if_counted(value)

    def _typed(self, move: Move, duration: int) -> Formula:
        return self.if_counted(self.value(move.value, "start", duration), move.applies)

    def _add_probabilities(self) -> None:
        cohort, table = self._cohort, self._table
        places = [(state, duration) for state in cohort.states.values() for duration in state.durations]
        moves = [
            (move, state, duration)
            for state in cohort.states.values()
            for move in cohort.moves_from(state.name)
            for duration in state.durations
        ]
        rates = self._add_rates([(move, state, d) for move, state, d in moves if move.is_rate])
        table.band("Probabilities")
        columns = table.add(
            "moves",
            [in_tunnel(f"P: {move.label}", state, duration) for move, state, duration in moves],
            [rates.get((move, duration)) or self._typed(move, duration) for move, _, duration in moves],
            "gap",
        )
        self.of_move = {(move, d): column for (move, _, d), column in zip(moves, columns, strict=True)}
        remainders = []
        for state, duration in places:
            leaving = [self.of_move[m, duration].now for m in cohort.moves_from(state.name) if not m.is_stay]
            remainders.append(1 - total(leaving) if leaving else formula(1))
        headers = [in_tunnel(f"P: stay in {state.label}", state, duration) for state, duration in places]
        columns = table.add("staying", headers, remainders, "gap")
        self.of_staying = {
            (state.name, d): column for (state, d), column in zip(places, columns, strict=True)
        }

    def _add_rates(self, moves: list[tuple[Move, HealthState, int]]) -> dict[tuple[Move, int], Formula]:
        """Add the rates, and return the probability that each gives when those out of a state compete."""
        if moves:
            self._table.band("Rates a year")
        headers = [in_tunnel(f"Rate: {move.label}", state, duration) for move, state, duration in moves]
        rates = self._table.add("rates", headers, [self._typed(move, d) for move, _, d in moves], "gap")
        competing: dict[tuple[HealthState, int], list[Formula]] = {}
        for (_, state, duration), rate in zip(moves, rates, strict=True):
            competing.setdefault((state, duration), []).append(rate.now)
        headers = [in_tunnel(f"All rates out of {state.label}", state, d) for state, d in competing]
        columns = self._table.add("all rates", headers, [total(parts) for parts in competing.values()], "gap")
        sums, years = dict(zip(competing, columns, strict=True)), self.length.now
        probabilities = {}
        for (move, state, duration), column in zip(moves, rates, strict=True):
            own, whole = column.now, sums[state, duration].now
            step = IF(whole.equals(0), own * years, own / whole * (1 - EXP(-whole * years)))
            probabilities[move, duration] = reads_as(
                step, "{0} ÷ {1} × (1 − exp(−{1} × {2}))", own, whole, years
            )
        return probabilities

    def _add_years_lost(self) -> None:
        cohort = self._cohort
        lost = [
            (reward, date) for reward in cohort.rewards if reward.kind == "yll" for date in cohort.dates()
        ]
        if lost:
            self._table.band("Years lost by each move")
        columns = self._table.add(
            "years lost",
            [f"Years lost: {reward.moves[0].label}, at the cycle's {date}" for reward, date in lost],
            [self.if_counted(self.value(reward.amount.value, date), reward.applies) for reward, date in lost],
            "step",
        )
        self.years_lost = dict(zip(lost, columns, strict=True))

    def _add_checks(self) -> None:
        self._table.band("For the checks")
        stays = [(move, duration) for move, duration in self.of_move if move.is_stay]
        gaps = self._table.add(
            "stay gaps",
            [
                in_tunnel(f"Gap from the rest: {move.label}", self._cohort.states[move.source], d)
                for move, d in stays
            ],
            [
                self.if_counted(
                    ABS(self.of_move[move, d].now - self.of_staying[move.source, d].now), move.applies
                )
                for move, d in stays
            ],
            "gap",
        )
        # With none below 0, and that of staying as the rest, none can be above 1.
        lowest = MIN(across([*self.of_move.values(), *self.of_staying.values()]))
        outside = {
            PROBABILITIES_OUTSIDE: MAX(0, -lowest, *([across(gaps)] if gaps else [])),
            LENGTHS_OUTSIDE: IF(self.length.now > 0, 0, 1),
        }
        if distances := [-column.now for column in self.years_lost.values()] + self._amounts_outside():
            outside[AMOUNTS_OUTSIDE] = MAX(0, *distances)
        headers = [f"Furthest outside a valid range: {check.name}" for check in outside]
        columns = self._table.add("outside", headers, list(outside.values()), "gap")
        self.furthest = dict(
            zip(outside, self._table.over_all_cycles("furthest", MAX, columns, "gap"), strict=True)
        )

    def _amounts_outside(self) -> list[Formula]:
        distances = []
        for reward in ranged_by_cycle(self._model):
            if reward.state:
                role, amount = reward.amount.role, self.if_counted(self.value(reward.amount.value))
                distances += [amount - 1] if role.low is None else [-amount, amount - 1]
        return distances
