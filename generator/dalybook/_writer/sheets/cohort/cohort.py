"""Cohort: the people in each state, for the chosen strategy. Also what Workings takes from the traces."""

import itertools

from dalybook._writer.book import Block, ComposedChart, Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import MAX, Formula, reads_as, total
from dalybook._writer.functions import share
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
        sheet.heading("When the cycles end", "Whoever is still in a state with rewards would have got more.")
        by_strategy = sheet.table("strategies", "Scenario", context.scenarios)
        sheet.breaks.append(sheet.row)
        chart_at, sheet.row = sheet.row, sheet.row + _CHART_ROWS + 1
        entering, remaining = self._add_traces(sheet)
        self._add_remaining(by_strategy, remaining)
        sheet.charts[chart_at, 1] = self._chart(*self._add_people(sheet, entering))

    def _people(self, entry: Entry) -> list[Block]:
        return [self._context.block(Column("people", name)) for name in entry.nodes]

    def _add_traces(self, sheet: Sheet) -> tuple[list[Formula], list[Formula]]:
        sheet.heading("The traces", "Strata that differ only in their number of people share one.")
        table = sheet.table("traces", "Trace", [planned.label for planned in self._context.traces])
        entering = [self._entering(planned) for planned in self._context.traces]
        people = table.column("cohort/entering", "People, in the chosen scenario", entering)
        shares = [trace.remaining for trace in self._all]
        remaining = table.column("cohort/share left", "Still in a state with rewards", shares, "percent")
        return people.cells(), remaining.cells()

    def _entering(self, planned: PlannedTrace) -> Formula:
        workings = self._context.strata_tables["Workings"]
        where: dict[object, int | Formula | None] = {SCENARIO: self._context.index("view/scenario")}
        if planned.grouping.count > 1:
            workings.number(planned.grouping, f"trace after {planned.entry.name}", planned.grouping.group)
            where[planned.grouping] = planned.group + 1
        return total(workings.summed(people, where) for people in self._people(planned.entry))

    def _add_remaining(self, table: SheetTable, shares: list[Formula]) -> None:
        context, workings = self._context, self._context.strata_tables["Workings"].table
        people = [total(block.here() for block in self._people(entry)) for entry in self._of_strata]
        left = [
            total(entered * shares[position] for entered, position in zip(people, positions, strict=True))
            for positions in zip(*self._of_strata.values(), strict=True)
        ]
        workings.band("The cohort")
        by_stratum = [
            workings.column("cohort/entered", "People who enter", total(people)),
            workings.column("cohort/left", "Still in a state with rewards", left),
        ]
        headers = ["People who enter", "Still in a state with rewards"]
        sums = table.columns("cohort/at the end", headers, list(map(context.by_scenario, by_stratum)))
        table.column("cohort/share at the end", "Share", share(sums.here(1), sums.here(0)), "percent")

    def _add_people(self, sheet: Sheet, entering: list[Formula]) -> tuple[Block, Block]:
        cohort = self._cohort
        sheet.breaks.append(sheet.row)
        self._context.show_later("title/trace", sheet)
        cycles = range(cohort.cycles + 1)
        table = sheet.table("people", "Cycle", cycles)
        times = table.column(
            "cohort/time", "Years since entering", [self._all[0].time.at(c) for c in cycles], "step"
        )
        weighted = list(zip(entering, self._all, strict=True))
        columns = [
            [total(people * trace.people[name].at(cycle) for people, trace in weighted) for cycle in cycles]
            for name in cohort.states
        ]
        labels = [state.label for state in cohort.states.values()]
        return times, table.columns("cohort/in states", labels, columns)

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
