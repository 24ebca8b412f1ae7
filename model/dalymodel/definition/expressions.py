"""The parts that the expressions of a model are made of."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """A parameter, or a quantity derived from parameters."""

    name: str


@dataclass(frozen=True)
class Quoted:
    """A name in quotes, which may hold spaces. Only functions such as dalys() take one."""

    name: str


@dataclass(frozen=True)
class Call:
    """A function or an operator."""

    function: str
    arguments: tuple["Expression", ...]


@dataclass(frozen=True)
class Input:
    """A number typed in a table, by its position in `Model.cells`. It stays live in the workbook."""

    index: int


@dataclass(frozen=True)
class Pick:
    """One option for each level of a choice."""

    choice: str
    options: tuple["Expression", ...]


@dataclass(frozen=True)
class Series:
    """Points to interpolate (form `life`), to look up (LOOKUP) or to fit a curve to (the curve's form)."""

    name: str
    form: str
    xs: tuple[Input, ...]
    ys: tuple[Input, ...]


@dataclass(frozen=True)
class Column:
    """What the tree gives in each stratum: the `people` or `dalys` of a node, a `payoff` or a `result`.

    Those of the `cohort` are for its checks.
    """

    kind: Literal["people", "dalys", "payoff", "result", "cohort"]
    name: str


@dataclass(frozen=True)
class Step:
    """A step of the methods, which the workbook and the reference engine each work out. See steps.py."""

    reads: tuple["Expression", ...]  # the values that its cell depends on


Expression = Number | Name | Quoted | Call | Input | Pick | Series | Column | Step

ZERO, ONE = Number(0.0), Number(1.0)
COMPARISONS = ("<", "<=", ">", ">=", "=")  # only in the first argument of if()
# With the rank by which each binds.
OPERATORS = {**dict.fromkeys(COMPARISONS, 0), "+": 1, "-": 1, "*": 2, "/": 2, "negate": 3, "^": 4}
LOOKUP = "lookup"  # once resolved, its first argument is the number of the rows that apply
ROWS_OF = "rows of "  # with a lookup's name, the name of that number
# Functions with no argument that say where a cohort is.
CLOCKS = CYCLE, TIME, CURRENT_AGE, CYCLES_IN_STATE = "cycle", "time", "current_age", "cycles_in_state"
# Functions that nobody types. They give the value of a row that has only its distribution's parameters.
SHARE_OF_FIRST, MEAN_OF_GAMMA = "share of first", "mean of gamma"
# Calls in published figures alone: an expression in another strategy, which a Quoted names; and the share of
# the draws in which the figure's strategy is the best.
IN_STRATEGY, PROBABILITY_BEST = "in strategy", "probability_best"
NAME = re.compile(r"[^\W\d]\w*")


def call(function: str, *arguments: Expression) -> Call:
    return Call(function, arguments)


def walk(expression: Expression) -> Iterator[Expression]:
    """Yield the expression and all of its parts."""
    pending = [expression]
    while pending:
        part = pending.pop()
        yield part
        if isinstance(part, Call):
            pending.extend(reversed(part.arguments))
        elif isinstance(part, Pick):
            pending.extend(reversed(part.options))
        elif isinstance(part, Step):
            pending.extend(reversed(part.reads))


def names(expression: Expression) -> list[str]:
    """Return the quantities that an expression reads directly."""
    return list(dict.fromkeys(part.name for part in walk(expression) if isinstance(part, Name)))


def show(expression: Expression, context: int = 0) -> str:
    """Return the expression as a user would type it, in brackets if its rank is below `context`."""
    match expression:
        case Number(value):
            return repr(value).removesuffix(".0")
        case Name(name):
            return name
        case Column(kind, name):
            return f"{kind}({name})"
        case Quoted(name) | Series(name):
            return f'"{name}"'
        case Input(index):
            return f"input {index + 1}"
        case Pick(choice, options):
            return f"{choice}[{', '.join(map(show, options))}]"
        case Step():
            return f"the step {type(expression).__name__}"
        case Call("negate", (operand,)):
            text, rank = f"-{show(operand, 3)}", 3
        case Call(operator, (left, right)) if operator in OPERATORS:
            rank = OPERATORS[operator]
            left_rank = rank + 1 if operator == "^" else rank  # a power groups to the right
            text = f"{show(left, left_rank)} {operator} {show(right, rank + 1)}"
        case _:
            return f"{expression.function}({', '.join(map(show, expression.arguments))})"
    return f"({text})" if rank < context else text
