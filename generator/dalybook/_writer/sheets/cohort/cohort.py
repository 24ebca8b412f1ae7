"""Cohort: the people in each state, for the chosen strategy. Also what Workings takes from the traces."""

import itertools

from dalybook._writer.book import Block, ComposedChart, Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import IF, MAX, SUM, SUMPRODUCT, Formula, reads_as, total
from dalybook._writer.functions import FUNCTIONS, share
from dalybook._writer.sheets.checks.plausibility import operand
from dalybook._writer.sheets.cohort.rewards import Rewards
from dalybook._writer.sheets.cohort.trace import Trace
from dalybook._writer.sheets.figures import charts
from dalylayout.plans.trace_plan import PlannedTrace, at_rate, per_person_key, rewards_by_rate
from dalymodel.definition.cohort import Cohort, Entry
from dalymodel.definition.expressions import Column
from dalymodel.definition.settings import SCENARIO

_CHART_ROWS = 20


class Traces:
    """All of a cohort's traces. Workings must have its quantities, which they read."""

    def __init__(self, context: Context, cohort: Cohort) -> None:
        self._context, self._model, self._cohort = context, context.model, cohort
        for name in ("Probabilities", "Trace"):
            context.sheet(name).widths[1], context.sheet(name).freeze = 10, (1, 2)
        self._all = [Trace(context, cohort, planned) for planned in context.traces]
        self._totals = [Rewards(self._model, cohort, trace).totals for trace in self._all]
        # For each entry, the position in `_all` of each stratum's trace.
        self._of_strata: dict[Entry, list[int]] = {}
        for position, planned in enumerate(context.traces):
            if planned.group == 0:
                self._of_strata[planned.entry] = (position + planned.grouping.group).tolist()

    def add_to_workings(self) -> None:
        table = self._context.strata_tables["Workings"].table
        table.band("From the trace, for each person who enters")
        for rate, rewards in rewards_by_rate(self._model, self._cohort).items():
            for entry, reward in itertools.product(self._of_strata, rewards):
                header = f"Per person: {reward.label}{at_rate(rate)}"
                header += f", after {self._model.nodes[entry.name].label}" if len(self._of_strata) > 1 else ""
                cells = [reads_as(totals[reward, rate], "the total on Trace") for totals in self._totals]
                column = [cells[position] for position in self._of_strata[entry]]
                table.column(per_person_key(entry, reward, rate), header, column, "step")
        for check in self._all[0].furthest:
            column = [
                reads_as(MAX(*(self._all[at].furthest[check] for at in positions)), "the most in any cycle")
                for positions in zip(*self._of_strata.values(), strict=True)
            ]
            table.column(
                f"cohort/{check.name}", f"Furthest outside a valid range: {check.name}", column, "gap"
            )

    def add_sheet(self) -> None:
        """Add the sheet Cohort. Workings must have its people."""
        context, sheet = self._context, self._context.sheet("Cohort")
        context.reserved["cohort status"] = sheet, (3, 1)
        sheet.row += 1
        sheet.heading("When the cycles end", "The results leave out whatever these people would get later.")
        at_the_end = sheet.table("strategies", "Scenario", context.scenarios)
        sheet.heading("Years in each state", "For each person who enters, not discounted.")
        years_by_strategy = sheet.table("years", "Scenario", context.scenarios)
        sheet.breaks.append(sheet.row)
        chart_at, sheet.row = sheet.row, sheet.row + _CHART_ROWS + 1
        people, remaining, years = self._add_traces(sheet)

        scenarios = range(len(context.scenarios))
        labels = [state.label for state in self._cohort.states.values()]
        entered = [SUM(people.column(s)) for s in scenarios]
        left = [SUMPRODUCT(people.column(s), remaining.column()) for s in scenarios]
        headers = ["People who enter", "Still in a state with rewards"]
        sums = at_the_end.columns("cohort/at the end", headers, [entered, left])
        at_the_end.column("cohort/share at the end", "Share", share(sums.here(1), sums.here(0)), "percent")
        means = [
            [share(SUMPRODUCT(people.column(s), years.column(state)), sums.cell(s)) for s in scenarios]
            for state in range(len(labels))
        ]
        years_by_strategy.columns("cohort/years", labels, means, "step")
        sheet.charts[chart_at, 1] = self._chart(*self._add_people(sheet))

    def _add_traces(self, sheet: Sheet) -> tuple[Block, Block, Block]:
        """List the traces. Return their people by scenario, their shares at the end, and their years."""
        context, states = self._context, self._cohort.states.values()
        sheet.heading("The traces", "Strata that differ only in their number of people share one.")
        table = sheet.table("traces", "Trace", [planned.label for planned in context.traces])
        numbers = range(1, len(context.scenarios) + 1)
        entering = [[self._entering(planned, number) for planned in context.traces] for number in numbers]
        people = table.columns("cohort/entering", context.titled("People"), entering)
        chosen = context.pick("scenario", [people.here(number - 1) for number in numbers])
        table.column("cohort/chosen", "People in the chosen scenario", chosen)
        shares = [trace.remaining for trace in self._all]
        remaining = table.column("cohort/share left", "Still in a state with rewards", shares, "percent")
        years = list(zip(*(trace.years for trace in self._all), strict=True))
        headers = [f"Years: {state.label}" for state in states]
        return people, remaining, table.columns("cohort/years by trace", headers, years, "step")

    def _entering(self, planned: PlannedTrace, scenario: int) -> Formula:
        workings = self._context.strata_tables["Workings"]
        where: dict[object, int | Formula | None] = {SCENARIO: scenario}
        if planned.grouping.count > 1:
            workings.number(planned.grouping, f"trace after {planned.entry.name}", planned.grouping.group)
            where[planned.grouping] = planned.group + 1
        columns = (self._context.block(Column("people", name)) for name in planned.entry.nodes)
        return total(workings.summed(people, where) for people in columns)

    def _add_people(self, sheet: Sheet) -> tuple[Block, Block]:
        cohort = self._cohort
        sheet.breaks.append(sheet.row)
        self._context.show_later("title/trace", sheet)
        if cohort.horizon:
            sheet.line(
                "Past its horizon, a stratum keeps its last numbers. Past all of them, time stands still."
            )
        cycles = range(cohort.cycles + 1)
        table = sheet.table("people", "Cycle", cycles)
        times = table.column("cohort/time", "Years since entering", self._times(table), "step")
        weighted = list(zip(self._context.book["cohort/chosen"].cells(), self._all, strict=True))
        columns = [
            [total(people * trace.people[name].at(cycle) for people, trace in weighted) for cycle in cycles]
            for name in cohort.states
        ]
        labels = [state.label for state in cohort.states.values()]
        return times, table.columns("cohort/in states", labels, columns)

    def _times(self, table: SheetTable) -> list[Formula]:
        """Return the time after each cycle. It stops at the last horizon, so that the chart ends there."""
        times = [self._all[0].time.at(cycle) for cycle in range(table.rows)]
        if not self._cohort.horizon:
            return times
        horizon = MAX(operand(self._context, self._cohort.horizon.value))
        later = (
            IF(FUNCTIONS["<"](times[cycle - 1], horizon), times[cycle], table.ahead_in(cycle - 1))
            for cycle in range(1, table.rows)
        )
        return [times[0], *later]

    def _chart(self, times: Block, people: Block) -> ComposedChart:
        states = range(len(self._cohort.states))
        sheet, (row, column) = self._context.reserved["title/trace"]
        return ComposedChart(
            charts.LINES,
            [charts.column_series(people, state, times) | charts.stroke(state) for state in states],
            title=[sheet.name, row - 1, column - 1],
            description="Lines of the people in each state of the cohort, by the years since entering.",
            key="trace",
            options={
                "x_axis": {"name": "Years since entering", "min": 0},
                "y_axis": {"name": "People", "min": 0},
            },
            rows=_CHART_ROWS,
        )
