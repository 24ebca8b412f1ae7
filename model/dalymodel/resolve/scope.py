"""The names that a model's expressions can use, and the quantities that they stand for."""

import graphlib
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from dalybase import limits
from dalybase.errors import Errors, InputError, Note, Place, counted, find
from dalymodel.definition.expressions import (
    CLOCKS,
    CURRENT_AGE,
    NAME,
    OPERATORS,
    Call,
    Expression,
    Input,
    Name,
    Quoted,
    Series,
    show,
)
from dalymodel.definition.formats import need_format
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Cell, Curve, Quantity, Rule, SymptomSet
from dalymodel.definition.parser import parse
from dalymodel.definition.rewards import Role, TypedValue
from dalymodel.definition.settings import MARKOV_SETTINGS, Settings
from dalymodel.definition.strata import Strata
from dalymodel.definition.tables import Source, is_number
from dalymodel.resolve.row_selection import idle_rules, select_rules
from dalymodel.vocabulary.markers import why_no_number

# The fewest and the most arguments of each function of numbers.
FUNCTIONS = {
    "min": (1, 200),
    "max": (1, 200),
    "combine": (1, 200),
    "exp": (1, 1),
    "ln": (1, 1),
    "days": (1, 1),
    "weeks": (1, 1),
    "months": (1, 1),
    "apply_odds": (2, 2),
    "sqrt": (1, 1),
    "normal_cdf": (1, 1),
    "to_probability": (2, 2),
    "to_rate": (2, 2),
    "if": (3, 3),
}
_MEANT_FOR_CLOCKS = {"age": CURRENT_AGE, **{clock: clock for clock in CLOCKS}}
_SINCE_FORMAT_3 = ("sqrt", "normal_cdf", "to_probability", "to_rate", "if")

TableFunction = Callable[[Call, Place], Expression]


class Scope:
    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self.strata = Strata(settings.dimensions)
        self.notes: list[Note] = list(source.notes)
        self.parameters = dict.fromkeys(row["name"] for row in source.rows("parameters"))
        self.used = {DISCOUNT_RATE.name, AGE_WEIGHTING.name}
        self.uses_discount_rate = _cohort_reads_rate(source)  # in a user's own expression
        self.quantities: dict[str, Quantity] = {}
        self.cells: list[Cell] = []
        self.numbers: list[float] = []
        self._inputs: dict[Cell, Input] = {}
        # What the optional tables add: functions that name a table's rows, and what they have read.
        self.functions: dict[str, TableFunction] = {}
        self.durations: dict[str, Callable[[], Expression]] = {}
        self.curves: dict[str, Curve] = {}
        self.symptom_sets: dict[str, SymptomSet] = {}
        self.series: dict[str, Series] = {}
        self.lookups: dict[str, list[Series]] = {}
        self._conditions: list[tuple[Expression, bool]] = []  # of the branches of if() that are being read
        self._reading: list[str] = []
        self.functions["duration"] = self._duration

    def _duration(self, call: Call, place: Place) -> Expression:
        return self.durations[named(call, self.durations, "curve or set", place)]()

    def need_format(self, format: int, what: str, place: Place) -> None:
        need_format(format, what, self.source.toml, place)

    def place(self, table: str, row: int, column: str = "") -> Place:
        return self.source.tables[table].place(self.source.rows(table)[row], column)

    def number(self, table: str, row: int, column: str) -> Input | None:
        """Return the input in a cell that must hold a number, or None if it is empty."""
        text, cell = self.source.rows(table)[row][column], Cell(table, row, column)
        if not text:
            return None
        if not is_number(text) or not math.isfinite(float(text)):
            cause = why_no_number(text) or f"'{text[:100]}' is not a number. Type one, such as 0.25."
            raise InputError(self.place(*cell), cause)
        if cell not in self._inputs:
            self._inputs[cell] = Input(len(self.cells))
            self.cells.append(cell)
            self.numbers.append(float(text))
        return self._inputs[cell]

    def needed_number(self, table: str, row: int, column: str) -> Input:
        number = self.number(table, row, column)
        if number is None:
            raise InputError(self.place(table, row, column), "the cell is empty. Type a number.")
        return number

    def expression(self, table: str, row: int, column: str) -> Expression:
        text, place = self.source.rows(table)[row][column], self.place(table, row, column)
        if not text or is_number(text):
            return self.needed_number(table, row, column)
        # A single letter marks a suppressed value among data, but elsewhere is more often a mistyped name.
        cause = why_no_number(text) if len(text) > 1 or self.source.tables[table].is_data else None
        if cause and not self._names_a_parameter(text):
            raise InputError(place, cause)
        outer, self._conditions = self._conditions, []  # a curve's cells are read where it is first named
        try:
            return self.bind(parse(text, place), place)
        finally:
            self._conditions = outer

    def _names_a_parameter(self, text: str) -> bool:
        return not set(map(str.casefold, self.parameters)).isdisjoint(NAME.findall(text.casefold()))

    def optionals(self, table: str, row: int, columns: Iterable[str]) -> dict[str, Expression | None]:
        """Return `optional` of several cells by column, or raise the errors in all of them."""
        found = {}
        with Errors() as errors:
            for column in columns:
                with errors.caught():
                    found[column] = self.optional(table, row, column)
        return found

    def typed_values(
        self, table: str, row: int, roles: dict[str, Role], cells: dict[str, Expression | None]
    ) -> tuple[TypedValue, ...]:
        """Return those of a row's `optionals` that are filled, each with the role of its column."""
        filled = ((column, role, cells.get(column)) for column, role in roles.items())
        return tuple(
            TypedValue(role, value, self.place(table, row, column)) for column, role, value in filled if value
        )

    def optional(self, table: str, row: int, column: str) -> Expression | None:
        """Return a cell's expression as a bare name or input, or None if the cell is empty."""
        return self.needed(table, row, column) if self.source.rows(table)[row][column] else None

    def needed(self, table: str, row: int, column: str) -> Expression:
        return self.bare(self.expression(table, row, column), self.place(table, row, column))

    def bare(self, expression: Expression, place: Place) -> Expression:
        """Return a name, number or input. Anything longer becomes a quantity, so that formulas stay short."""
        if isinstance(expression, Call) and expression.function not in CLOCKS:
            return self.derive(show(expression), expression, place)
        return expression

    def derive(self, name: str, value: Expression, place: Place, section: str = "step") -> Name:
        self.quantities.setdefault(name, Quantity(name, [Rule({}, value, place)], section))
        return Name(name)

    @contextmanager
    def reading(self, name: str, place: Place) -> Iterator[None]:
        """Guard a curve or a set against being defined by itself."""
        if name in self._reading:
            raise InputError(place, f"'{name}' is defined in terms of itself. Break the cycle.")
        limits.within(len(self._reading), 3, "curves or sets inside each other", place, "Use a parameter.")
        self._reading.append(name)
        try:
            yield
        finally:
            self._reading.pop()

    def bind(self, expression: Expression, place: Place) -> Expression:
        """Return a parsed expression with its names checked, and its calls on tables replaced by names."""
        match expression:
            case Name(name):
                if self.settings.cycles and name in _MEANT_FOR_CLOCKS and not self._names_a_parameter(name):
                    advice = f"For that of the cohort, write {_MEANT_FOR_CLOCKS[name]}()."
                    raise InputError(place, f"there is no parameter '{name}'. {advice}")
                name = find(name, self.parameters, "parameter", place)
                self.used.add(name)
                self.uses_discount_rate |= name == DISCOUNT_RATE.name
                return Name(name)
            case Quoted(name):
                raise InputError(place, f'"{name}" is text where a number is needed. Remove the quotes.')
            case Call("table", _):
                advice = "Give it a row of its own in parameters, and use that parameter here."
                raise InputError(place, f"table(name) must be the whole value of a parameter. {advice}")
            case Call(function, _) if function in self.functions:
                return self.functions[function](expression, place)
            case Call(function, arguments):
                if function not in OPERATORS:
                    find(function, [*FUNCTIONS, *self.functions], "function", place)
                    count_arguments(expression, *FUNCTIONS[function], place)
                if function in _SINCE_FORMAT_3:
                    self.need_format(3, f"{function}()", place)
                if function == "if":
                    return self._bind_branches(expression, place)
                bound = [self.bind(argument, place) for argument in arguments]
                # Its formula repeats both arguments. But in a branch of if() they may have no value to show.
                if function == "apply_odds" and not self._conditions:
                    bound = [self.bare(argument, place) for argument in bound]
                return Call(function, tuple(bound))
        return expression

    def _bind_branches(self, choice: Call, place: Place) -> Call:
        condition, outer = self.bind(choice.arguments[0], place), self._conditions
        branches = []
        try:
            for holds, branch in zip((True, False), choice.arguments[1:], strict=True):
                self._conditions = [*outer, (condition, holds)]
                branches.append(self.bind(branch, place))
        finally:
            self._conditions = outer
        return Call("if", (condition, *branches))

    def where_reached(self, value: Expression, elsewhere: Expression) -> Expression:
        """Return a value for a cell of its own, which is worked out even if its branch of if() is not."""
        for condition, holds in reversed(self._conditions):
            value = Call("if", (condition, value, elsewhere) if holds else (condition, elsewhere, value))
        return value

    def ordered_quantities(self) -> dict[str, Quantity]:
        """Return the quantities, each after those that it needs and with its rules selected."""
        needs = {name: quantity.needs for name, quantity in self.quantities.items()}
        sorter = graphlib.TopologicalSorter(needs)
        try:
            sorter.prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"these depend on each other in a cycle: {' -> '.join(cycle)}. Give one of them a number."
            raise InputError(self.quantities[cycle[0]].rules[0].place, cause) from None
        position = {name: index for index, name in enumerate(needs)}
        ordered: dict[str, Quantity] = {}
        while ready := sorted(sorter.get_ready(), key=position.__getitem__):
            for name in ready:
                quantity = ordered[name] = self.quantities[name]
                if quantity.section != "parameter":  # whose rows were selected as it was defined
                    select_rules(quantity, self.settings)
                self.notes += idle_rules(quantity)
                quantity.dimensions = quantity.dimensions.union(*(ordered[n].dimensions for n in needs[name]))
            sorter.done(*ready)
        return ordered


def _cohort_reads_rate(source: Source) -> bool:
    """This must be known before the tree's outcomes are valued, and the cohort is read after them."""
    cells = [row["value"] for row in source.rows("model") if row["setting"] in MARKOV_SETTINGS]
    for name in ("states", "transitions"):
        cells += [
            row[column] for row in source.standard_rows(name) for column in source.tables[name].schema.numeric
        ]
    return any(DISCOUNT_RATE.name in NAME.findall(text.casefold()) for text in cells)


def count_arguments(call: Call, fewest: int, most: int, place: Place) -> None:
    if not fewest <= len(call.arguments) <= most:
        wanted = counted(most, "argument") if fewest == most else f"{fewest} to {most} arguments"
        raise InputError(place, f"{call.function}() takes {wanted}, not {len(call.arguments)}.")


def argument_name(call: Call, position: int, place: Place) -> str:
    argument = call.arguments[position]
    if not isinstance(argument, Name | Quoted):
        raise InputError(place, f'{call.function}() needs a name, such as {call.function}("my name").')
    return argument.name


def named(call: Call, known: Iterable[str], what: str, place: Place) -> str:
    """Return the one argument of a call such as duration(recovery)."""
    count_arguments(call, 1, 1, place)
    return find(argument_name(call, 0, place), known, what, place)
