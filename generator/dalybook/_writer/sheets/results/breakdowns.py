"""Results by dimension: people, DALYs and rates side by side, and then the scenarios compared."""

import itertools

from dalybook._writer.book import Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import Formula
from dalybook._writer.functions import quotient
from dalybook._writer.sheets.calculations import measures
from dalybook._writer.sheets.calculations.measures import per
from dalylayout import contents
from dalymodel.definition.expressions import Column
from dalymodel.definition.measures import Measure, denominator
from dalymodel.definition.settings import SCENARIO

_DALYS = Column("result", "DALY")


def add(context: Context, sheet: Sheet, dimensions: tuple[str, ...]) -> None:
    breakdown = _Breakdown(context, sheet, dimensions)
    breakdown.add_main_table()
    if len(context.scenarios) > 1:
        breakdown.add_scenarios()


class _Breakdown:
    def __init__(self, context: Context, sheet: Sheet, dimensions: tuple[str, ...]) -> None:
        self.context = context
        self.model = context.model
        self.sheet = sheet
        self.dimensions = dimensions
        self.by = " and ".join(dimensions)
        self.rates = contents.crude_rates(self.model)

    def add_main_table(self) -> None:
        """Add the denominators, the DALYs of each line and the rates, for the scenario that is chosen."""
        context, model, by = self.context, self.model, self.by
        chosen = context.index("view/scenario")
        is_only_table = len(context.scenarios) == 1
        key = f"by/{by}" if is_only_table else f"by/{by}/chosen"
        self.sheet.breaks.append(self.sheet.row)
        context.show_later(f"title/lines by {by}", self.sheet)
        self.sheet.row += 1  # for the bands
        table = self._start_table("lines")

        if self.rates or (is_only_table and contents.counted_by_dimension(model)):
            table.band("People")
        people = {}
        for name in self.rates:
            node = denominator(model, name)
            counts = self._by_level(node, chosen)
            people[name] = table.column(f"{key}/people/{name}", model.nodes[node.name].label, counts)
        if is_only_table:
            self._add_headcounts(table)

        table.band("DALYs")
        shown = [*model.lines, "DALY"]
        columns = [self._by_level(Column("result", name), chosen) for name in shown]
        dalys = table.columns(f"by/{by}/lines", shown, columns).here(shown.index("DALY"))

        if self.rates:
            table.band("Rates")
        for name in self.rates:
            rate = quotient(per(context, name) * dalys, people[name].here())
            table.column(f"{key}/rate/{name}", f"DALYs {name}", rate)
        if is_only_table:
            self._keep_released_names(table)

    def _keep_released_names(self, table: SheetTable) -> None:
        """Layout 1 had a table for each denominator and each rate, with its own labels and headers."""
        for name, part in itertools.product(self.rates, ("people", "rate")):
            for kind, block in (("labels", table.labels), ("headers", table.headers)):
                self.context.book.alias(f"{kind}/Results/{part} {name} by {self.by}", block)

    def add_scenarios(self) -> None:
        """Add the tables that set the scenarios side by side."""
        context, sheet, by, scenarios = self.context, self.sheet, self.by, self.context.scenarios
        sheet.heading(f"DALYs by {by} and scenario")
        table = self._start_table("scenarios")
        dalys = table.columns(f"by/{by}/scenarios", scenarios, self._by_scenario(_DALYS))
        for name in self.rates:
            node = denominator(self.model, name)
            sheet.heading(f"{self.model.nodes[node.name].label} by {by} and scenario")
            table = self._start_table(f"people {name}")
            people = table.columns(f"by/{by}/people/{name}", scenarios, self._by_scenario(node))
            rates = [
                [
                    quotient(per(context, name) * top, bottom)
                    for top, bottom in zip(dalys.cells(scenario), people.cells(scenario), strict=True)
                ]
                for scenario in range(len(scenarios))
            ]
            sheet.heading(f"DALYs {name}, by {by} and scenario")
            self._start_table(f"rate {name}").columns(f"by/{by}/rate/{name}", scenarios, rates)
        if contents.counted_by_dimension(self.model):
            sheet.heading(f"People by {by}")
            corner = measures.corner(context, self.dimensions)
            labels = measures.value_labels(context, self.dimensions)
            self._add_headcounts(sheet.table(f"headcount {by}", corner, labels))

    def _add_headcounts(self, table: SheetTable) -> None:
        nodes, labels = contents.counted_by_dimension(self.model), contents.node_labels(self.model)
        if nodes:
            counted = [Measure(Column("people", name), self.dimensions) for name in nodes]
            columns = [measures.estimates(self.context, measure) for measure in counted]
            table.columns(f"headcount/{self.by}", [labels[name] for name in nodes], columns, "totals")

    def _start_table(self, key: str) -> SheetTable:
        labels = self.model.strata.combinations(self.dimensions)
        return self.sheet.table(f"{key} by {self.by}", self.by.capitalize(), labels)

    def _by_level(self, column: Column, scenario: int | Formula | None) -> list[Formula]:
        return _sums_by_level(self.context, column, self.dimensions, {SCENARIO: scenario})

    def _by_scenario(self, column: Column) -> list[list[Formula]]:
        return [self._by_level(column, number) for number in range(1, len(self.context.scenarios) + 1)]


def add_age_and_sex(context: Context, sheet: Sheet) -> None:
    """Add the chosen scenario's DALYs with a row for each age and a column for each sex."""
    dimensions = contents.age_and_sex(context.model)
    if not dimensions:
        return
    age, sex = dimensions
    levels = context.model.strata.dimensions
    sheet.breaks.append(sheet.row)
    context.show_later("title/age and sex", sheet)
    columns = [
        _sums_by_level(context, _DALYS, (age,), {SCENARIO: context.index("view/scenario"), sex: number})
        for number, _ in enumerate(levels[sex], 1)
    ]
    sheet.table("age and sex", age.capitalize(), levels[age]).columns("age and sex", levels[sex], columns)


def _sums_by_level(
    context: Context, column: Column, dimensions: tuple[str, ...], where: dict[object, int | Formula | None]
) -> list[Formula]:
    """Return a column's sum for each combination of the dimensions' levels, within the strata `where`."""
    level_numbers = (range(1, len(context.model.strata.dimensions[name]) + 1) for name in dimensions)
    return [
        context.summed(context.block(column), where | dict(zip(dimensions, numbers, strict=True)))
        for numbers in itertools.product(*level_numbers)
    ]
