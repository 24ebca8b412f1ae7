"""Where everything stands in the workbook so far, and how an expression becomes a formula."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

from dalybase.errors import Place
from dalybook._writer.book import Block, Book, Content, Sheet, SheetTable
from dalybook._writer.formula import (
    LOOKUP,
    SUM,
    SUMIF,
    SUMIFS,
    Formula,
    choose,
    formula,
    reads_as,
    reference,
)
from dalybook._writer.functions import FUNCTIONS, TOLERANCE
from dalybook._writer.steps import step_formula
from dalylayout.blocks import VERDICT
from dalylayout.layouts import Layout, Stretch, current_layout
from dalylayout.plans.interval_plan import IntervalPlan
from dalylayout.plans.run_plan import DRAWS, run_plans
from dalylayout.plans.stored_runs import stored_kinds
from dalylayout.plans.trace_plan import planned_traces
from dalymodel.definition.doubts import Doubts
from dalymodel.definition.economics import Economics
from dalymodel.definition.expressions import Call, Column, Expression, Input, Name, Number, Pick, Series, Step
from dalymodel.definition.model import Cell, Model, Quantity, Rule, Uncertain
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.strata import Indexes
from dalymodel.resolve.strata_groups import rule_at
from dalyxlsx.references import Position, address, letters

Lookup = Callable[[Expression], Formula | None]
LEVEL_NUMBER = "Level no.: "  # starts the header of a column by which strata are summed


class StandIns:
    """Cells to read in place of the values of some uncertain rows."""

    def __init__(self, by_row: dict[Uncertain, Formula]) -> None:
        self._by_row = by_row
        self.cells: dict[Expression, Formula] = {}  # by the names that `of_rule` has made up

    def of_rule(self, rule: Rule) -> Expression:
        if rule.uncertain and rule.uncertain in self._by_row:
            self.cells[name := Name(f"drawn {rule.uncertain.label}")] = self._by_row[rule.uncertain]
            return name
        if rule.added and self._by_row:
            return Call("sum", tuple(map(self.of_rule, rule.added)))
        return rule.value


class Context:
    def __init__(self, model: Model) -> None:
        self.model, self.book = model, Book(model.settings.title)
        self.plans = run_plans(model)
        self.traces = planned_traces(model)
        self.scenarios = [scenario or "Total" for scenario in model.strata.scenarios]  # as rows are labelled
        self.inputs: dict[Cell, tuple[str, Position]] = {}
        self.strata_tables: dict[str, StrataTable] = {}
        self.reserved: dict[str, tuple[Sheet, Position]] = {}  # lines for formulas that come later
        self.estimates: dict[str, list[Formula]] = {}  # the cells of each cost, and of the QALYs
        self.stored_runs = stored_kinds(model, self.plans, self.intervals if model.drawn else None)
        # The rest are only for stored runs.
        self.to_fill: list[Block] = []  # with the reference engine's numbers
        self.later: dict[str, Formula] = {}  # cells of Replay, by the key that their block will have
        self.in_use: dict[Uncertain, Formula] = {}  # the cell that stands for a row's value
        self.when_out_of_date: dict[str, Formula | str] = {}  # what some blocks then say, by key
        self.guarded: dict[str, list[Stretch]] = {}
        self.doubts: Doubts | None = None

    @property
    def layout(self) -> Layout:
        blocks = self.book.blocks.items()
        used = {block.area.sheet for key, block in blocks if block.kind == "formulas" and key not in VERDICT}
        watched = [name for name in self.book.sheets if name in used]
        return current_layout(self.model, self.stored_runs, self.doubts, watched, self.guarded)

    @property
    def economics(self) -> Economics:
        """Only for a model with costs or QALYs."""
        assert self.model.economics
        return self.model.economics

    @cached_property
    def intervals(self) -> IntervalPlan:
        """Only for a model with draws."""
        return IntervalPlan(self.plans[DRAWS])

    def sheet(self, name: str) -> Sheet:
        return self.book.sheets[name]

    def scenario_headers(self, measure: str) -> list[str]:
        """Return a header for each scenario's column. A model without scenarios names what it measures."""
        return [scenario or measure for scenario in self.model.strata.scenarios]

    def titled(self, title: str) -> list[str]:
        """Return a title for each scenario, such as "YLL: Lockdown"."""
        return [f"{title}: {scenario}" if scenario else title for scenario in self.model.strata.scenarios]

    def typed(self, cell: Cell) -> Formula:
        sheet, (row, column) = self.inputs[cell]
        return reference(sheet, f"${letters(column)}${row}")

    def in_workbook(self, place: Place) -> Place:
        """Return the cell that holds what stood at a place in the inputs, or else that place."""
        found = self._rows_by_place.get(replace(place, column="", cell=""))
        if found is None:
            return place
        name, row = found
        table = self.model.source.tables[name]
        for column in (place.column, "value", table.schema.columns[0]):
            if row is not None and (cell := self.inputs.get(Cell(name, row, column))):
                return Place("", sheet=cell[0], cell=address(*cell[1]))
        return Place("", sheet=self.book[f"table/{name}"].area.sheet)

    @cached_property
    def _rows_by_place(self) -> dict[Place, tuple[str, int | None]]:
        found: dict[Place, tuple[str, int | None]] = {}
        for name, table in self.model.source.tables.items():
            found.setdefault(table.place(), (name, None))
            for index, row in enumerate(table.rows):
                found.setdefault(table.place(row), (name, index))
        return found

    def index(self, key: str) -> Formula | None:
        """The number of a drop-down's level, if the model has that drop-down."""
        block = self.book.blocks.get(f"index/{key}")
        return block.by_name() if block else None

    def pick(self, view: str, options: Sequence[Formula]) -> Formula:
        return choose(self.index(f"view/{view}"), options)

    def block(self, expression: Name | Column) -> Block:
        return self.book[
            f"{expression.kind if isinstance(expression, Column) else 'value'}/{expression.name}"
        ]

    def is_column(self, expression: Expression) -> bool:
        return isinstance(expression, Column) or bool(self.model.varies_by(expression))

    def formula(
        self, expression: Expression, stratum: int | None = None, lookup: Lookup | None = None
    ) -> Formula:
        """For the formula's own row of a sheet of strata, or else for one stratum.

        `lookup` gets the first say.
        """
        if lookup and (found := lookup(expression)):
            return found
        match expression:
            case Number(value):
                return formula(value)
            case Input(index):
                return self.typed(self.model.cells[index])
            case Name() | Column():
                block = self.block(expression)
                if not self.is_column(expression):
                    return block.by_name()
                return block.here() if stratum is None else block.cell(stratum)
            case Pick(choice, options):
                return choose(
                    self.index(f"selected/{choice}"), [self.formula(o, stratum, lookup) for o in options]
                )
            case Call("interpolate", (Series(name), age)):
                return self._interpolate(name, self.formula(age, stratum, lookup))
            case Call("lookup", (Name() as rows, x)):
                return self._look_up(rows, self.formula(x, stratum, lookup), stratum)
            case Step():
                cell_of = partial(self.formula, stratum=stratum, lookup=lookup)
                return step_formula(self.model, self.book, expression, cell_of)
            case Call(function, arguments):
                return FUNCTIONS[function](*(self.formula(part, stratum, lookup) for part in arguments))
        raise AssertionError(expression)

    def _look_up(self, rows: Name, x: Formula, stratum: int | None) -> Formula:
        """Return a lookup's value, from the set of rows whose number is `rows`."""
        quantity, sets = self.model.quantities[rows.name], self.model.lookups[rows.name]
        if stratum is not None and not quantity.choices:
            number = rule_at(self.model, quantity, stratum, lambda rule: rule.value)
            assert isinstance(number, Number)
            sets = [sets[int(number.value) - 1]]
        tables = [self.book[f"series/{series.name}"] for series in sets]
        options = [LOOKUP(x + TOLERANCE, table.column(0), table.column(1)) for table in tables]
        step = choose(self.formula(rows, stratum) if len(sets) > 1 else None, options)
        return reads_as(step, "value at {0}, looked up in the {1}", x, self.formula(rows, stratum))

    def _interpolate(self, name: str, age: Formula) -> Formula:
        points, segments = self.book[f"series/{name}"], slice(0, -1)
        ages, years = points.column(0), points.column(1)
        slope = LOOKUP(age, points.column(0, segments), self.book[f"series slope/{name}"].column())
        last = points.cell(len(points.area.rows) - 1)  # from this age on, the table's last value holds
        step = LOOKUP(age, ages, years) + (age < last) * slope * (age - LOOKUP(age, ages, ages))
        return reads_as(step, "years left at {0}, interpolated in a life table on Scalars", age)

    def definition(self, quantity: Quantity) -> Content:
        """A quantity's column: one formula filled down, unless its strata take different rows of input."""
        values = StandIns(self.in_use)
        if len(quantity.rules) == 1:
            return self.formula(values.of_rule(quantity.rules[0]), lookup=values.cells.get)
        strata = self.model.strata
        sizes = quantity.selection.shape[len(quantity.choices) :]
        keyed = strata.level(
            *(name for name, size in zip(strata.dimensions, sizes, strict=True) if size > 1)
        ).tolist()
        formulas: dict[int, Formula] = {}
        for stratum, own in enumerate(keyed):
            if own not in formulas:
                formulas[own] = self.formula(
                    rule_at(self.model, quantity, stratum, values.of_rule), lookup=values.cells.get
                )
        return [formulas[own] for own in keyed] if quantity.dimensions else formulas[0]

    def in_stratum(self, quantity: Quantity, stratum: int, lookup: Lookup) -> Formula:
        """What a quantity that has no cell on Workings is in one stratum."""
        values = StandIns(self.in_use)
        expression = rule_at(self.model, quantity, stratum, values.of_rule)
        return self.formula(expression, stratum, lambda part: values.cells.get(part) or lookup(part))

    def summed(self, block: Block, where: dict[object, int | Formula | None]) -> Formula:
        return self.strata_tables[block.area.sheet].summed(block, where)

    def by_scenario(self, block: Block) -> list[Formula]:
        return [self.summed(block, {SCENARIO: number}) for number in range(1, len(self.scenarios) + 1)]

    def estimate(self, result: str, scenario: int) -> Formula:
        if result in self.estimates:
            return self.estimates[result][scenario]
        return self.book["results"].cell(self.model.result_names.index(result), scenario)

    def show_later(self, key: str, sheet: Sheet) -> None:
        self.reserved[key] = sheet, sheet.reserve()

    def chart_later(self, key: str, sheet: Sheet, rows: int) -> None:
        sheet.breaks.append(sheet.row)
        self.show_later(key, sheet)
        sheet.row += rows

    def show(self, key: str, text: Formula, style: str) -> Block:
        sheet, at = self.reserved.pop(key)
        return sheet.formulas(key, at, [text], style=style)


class StrataTable:
    """A sheet with one row for each stratum. All such sheets have a stratum in the same row."""

    def __init__(self, context: Context, sheet: Sheet) -> None:
        strata = context.model.strata
        corner = next(iter(strata.dimensions)) if len(strata.dimensions) == 1 else "Stratum"
        labels = [label or "Everyone" for label in strata.labels]
        self.table: SheetTable = sheet.table("strata", corner, labels, filtered=True)
        sheet.widths[1] = min(45, max(16, 2 + max(map(len, strata.labels))))
        sheet.freeze = self.table.top, 2
        if len(strata.dimensions) > 1:
            for name, levels in strata.dimensions.items():
                sheet.widths[self.table.next] = min(30, max(9, 2 + max(map(len, levels))))
                column = [levels[index] for index in strata.level(name)]
                self.table.constants(f"levels/{name}", name, column, "label")
        # As built watches these, as other sheets read a stratum by its row and would not follow a sort.
        sheet.widths[self.table.next] = 9
        self.order = self.table.constants("order", "Stratum no.", range(1, strata.count + 1), "index")
        # Sums go by these numbers, as SUMIFS would read levels such as <5 or a* as patterns.
        self._numbers: dict[object, Block] = {}
        context.strata_tables[sheet.name] = self
        if SCENARIO in strata.dimensions:
            self.number(SCENARIO, SCENARIO, strata.level(SCENARIO))

    def number(self, key: object, title: str, groups: Indexes) -> Block:
        if key not in self._numbers:
            self._numbers[key] = self.table.constants(
                f"numbers/{title}", LEVEL_NUMBER + title, (groups + 1).tolist(), "index"
            )
        return self._numbers[key]

    def summed(self, block: Block, where: dict[object, int | Formula | None]) -> Formula:
        """A column's sum over the strata with these numbers. A key that the model lacks selects all."""
        criteria = [
            part
            for key, n in where.items()
            if key in self._numbers and n
            for part in (self._numbers[key].column(), n)
        ]
        if len(criteria) == 2:
            return SUMIF(*criteria, block.column())
        return SUMIFS(block.column(), *criteria) if criteria else SUM(block.column())
