"""Formulas built with Python's operators, and bracketed for Excel's precedence."""

import re
from collections.abc import Iterable, Sequence
from functools import reduce

from dalyxlsx.references import sheet_prefix
from dalyxlsx.spelling import number_literal

SHEET_MARK = "\x01"  # marks a sheet's name, which is left out on that sheet itself
PHRASE = "PHRASE"  # in the reading of a formula, a function whose first argument has the words for it
# A step with words of its own stands in a formula's text as: start, its reading, middle, its formula, end.
_START, _MIDDLE, _END = "\x02", "\x03", "\x04"
_READINGS = re.compile(f"{_START}[^{_MIDDLE}]*{_MIDDLE}|{_END}")
_CALCULATIONS = re.compile(f"{_START}|{_MIDDLE}[^{_END}]*{_END}")
_COMPARE, _JOIN, _ADD, _MULTIPLY, _POWER, _ATOM = range(6)  # ranks of precedence, loosest first
_MOST_ARGUMENTS = 200  # Excel allows 255
_LONGEST_TEXT = 255  # in one pair of quotes
_MOST_ADDED_TERMS = 20  # engines recurse once for each +, so longer totals use SUM


class Formula:
    """The text of a formula, with the rank of its outermost operator."""

    def __init__(self, text: str, rank: int = _ATOM) -> None:
        self.text = text
        self.rank = rank

    def _operand(self, rank: int) -> str:
        """Return the text, in brackets if it binds more loosely than `rank`."""
        return self.text if self.rank >= rank else f"({self.text})"

    def _binary(self, operator: str, other: "Operand", rank: int) -> "Formula":
        left = self._operand(rank)
        right = formula(other)._operand(rank + 1)  # a-(b-c) needs its brackets; (a-b)-c does not
        return Formula(f"{left}{operator}{right}", rank)

    def __add__(self, other: "Operand") -> "Formula":
        return self._binary("+", other, _ADD)

    def __radd__(self, other: float) -> "Formula":
        return formula(other) + self

    def __sub__(self, other: "Operand") -> "Formula":
        return self._binary("-", other, _ADD)

    def __rsub__(self, other: float) -> "Formula":
        return formula(other) - self

    def __mul__(self, other: "Operand") -> "Formula":
        return self._binary("*", other, _MULTIPLY)

    def __rmul__(self, other: float) -> "Formula":
        return formula(other) * self

    def __truediv__(self, other: "Operand") -> "Formula":
        return self._binary("/", other, _MULTIPLY)

    def __rtruediv__(self, other: float) -> "Formula":
        return formula(other) / self

    # Excel reads -x^2 as (-x)^2 and 2^3^2 as (2^3)^2, so both operators bracket all but atoms.
    def __pow__(self, other: "Operand") -> "Formula":
        return Formula(f"{self._operand(_ATOM)}^{formula(other)._operand(_ATOM)}", _POWER)

    def __neg__(self) -> "Formula":
        return Formula(f"-{self._operand(_ATOM)}", _ADD)

    def __and__(self, other: "Operand") -> "Formula":
        return self._binary("&", other, _JOIN)

    def __lt__(self, other: "Operand") -> "Formula":
        return self._binary("<", other, _COMPARE)

    def __le__(self, other: "Operand") -> "Formula":
        return self._binary("<=", other, _COMPARE)

    def __gt__(self, other: "Operand") -> "Formula":
        return self._binary(">", other, _COMPARE)

    def __ge__(self, other: "Operand") -> "Formula":
        return self._binary(">=", other, _COMPARE)

    def equals(self, other: "Operand") -> "Formula":
        return self._binary("=", other, _COMPARE)

    def differs(self, other: "Operand") -> "Formula":
        return self._binary("<>", other, _COMPARE)

    @property
    def reading(self) -> str:
        """The text to put into words, in which a phrase stands for each step that has one."""
        return _CALCULATIONS.sub("", self.text)

    @property
    def calculation(self) -> str:
        """The text to calculate, without those phrases."""
        return _READINGS.sub("", self.text) if _START in self.text else self.text

    def on(self, sheet: str) -> str:
        """Return the text as it is written on `sheet`. THIS_ROW is left for the caller to fill in."""
        return self.calculation.replace(SHEET_MARK + sheet_prefix(sheet), "").replace(SHEET_MARK, "")


Operand = Formula | float | str


def formula(value: Operand) -> Formula:
    """Return a number or a text as a literal, and a formula as it is."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, str) and len(value.encode("utf-16-le")) > 2 * _LONGEST_TEXT:
        return formula(value[: len(value) // 2]) & value[len(value) // 2 :]
    if isinstance(value, str):
        return Formula('"{}"'.format(value.replace('"', '""')))
    return Formula(number_literal(value), _ADD if value < 0 else _ATOM)


def reference(sheet: str, address: str) -> Formula:
    return Formula(f"{SHEET_MARK}{sheet_prefix(sheet)}{address}")


def reads_as(step: Formula, phrase: str, *operands: Formula) -> Formula:
    """Return the same formula, to be explained by a phrase in which {0}, {1}... stand for the operands.

    It is for steps that cannot be read literally. The phrase must not hold a user's text.
    """
    reading = ",".join([f'"{phrase}"', *(operand.reading for operand in operands)])
    return Formula(f"{_START}{PHRASE}({reading}){_MIDDLE}{step.calculation}{_END}", step.rank)


class Function:
    """An Excel function, called like a Python one."""

    def __init__(self, name: str) -> None:
        # Functions from Excel 2010 on carry a prefix in the file.
        self.name = f"_xlfn.{name}" if "." in name or name == "ISFORMULA" else name

    def __call__(self, *arguments: Operand) -> Formula:
        return Formula(f"{self.name}({','.join(formula(argument).text for argument in arguments)})")


ABS = Function("ABS")
AND = Function("AND")
AVERAGE = Function("AVERAGE")
BETA_INV = Function("BETA.INV")
CHOOSE = Function("CHOOSE")
COUNT = Function("COUNT")
COUNTA = Function("COUNTA")
EXACT = Function("EXACT")
EXP = Function("EXP")
GAMMA_INV = Function("GAMMA.INV")
IF = Function("IF")
IFERROR = Function("IFERROR")
INDEX = Function("INDEX")
INT = Function("INT")
INTERCEPT = Function("INTERCEPT")
ISFORMULA = Function("ISFORMULA")
ISNUMBER = Function("ISNUMBER")
LN = Function("LN")
LOGNORM_INV = Function("LOGNORM.INV")
LOOKUP = Function("LOOKUP")
LOWER = Function("LOWER")
MATCH = Function("MATCH")
MAX = Function("MAX")
MEDIAN = Function("MEDIAN")
MIN = Function("MIN")
NA = Function("NA")
NORM_INV = Function("NORM.INV")
NORM_S_DIST = Function("NORM.S.DIST")
NORM_S_INV = Function("NORM.S.INV")
OR = Function("OR")
PERCENTILE = Function("PERCENTILE.INC")
PI = Function("PI")
COLUMN = Function("COLUMN")
RIGHT = Function("RIGHT")
ROUND = Function("ROUND")
ROW = Function("ROW")
ROWS = Function("ROWS")
RSQ = Function("RSQ")
SIN = Function("SIN")
SLOPE = Function("SLOPE")
SQRT = Function("SQRT")
STDEV = Function("STDEV.S")
SUM = Function("SUM")
SUMIF = Function("SUMIF")
SUMIFS = Function("SUMIFS")
SUMPRODUCT = Function("SUMPRODUCT")
TANH = Function("TANH")
TRIM = Function("TRIM")

TRUE = Formula("TRUE")


def total(parts: Iterable[Formula]) -> Formula:
    terms = list(parts)
    if not terms:
        return formula(0)
    if len(terms) <= _MOST_ADDED_TERMS:
        return reduce(Formula.__add__, terms)
    starts = range(0, len(terms), _MOST_ARGUMENTS)
    return total(SUM(*terms[start : start + _MOST_ARGUMENTS]) for start in starts)


def signed_total(parts: Sequence[tuple[int, Formula]]) -> Formula:
    """Return the total of the parts with a positive sign, less that of the parts with a negative one."""
    added = [part for sign, part in parts if sign > 0]
    subtracted = [part for sign, part in parts if sign < 0]
    if not subtracted:
        return total(added)
    if not added:
        return -total(subtracted)
    return total(added) - total(subtracted)


def product(parts: Iterable[Formula]) -> Formula:
    factors = list(parts)
    return reduce(Formula.__mul__, factors) if factors else formula(1)


def count_where(*conditions: Formula) -> Formula:
    """Count the cells that meet all the conditions.

    Unlike COUNTIF, this never reads operators, wildcards or a local decimal mark in a criterion.
    """
    if len(conditions) == 1:
        return SUMPRODUCT(conditions[0] * 1)  # SUMPRODUCT ignores TRUE until it is made a number
    return SUMPRODUCT(product(conditions))


def choose(index: Formula | None, options: Sequence[Formula]) -> Formula:
    """Return the option at `index`, counted from 1, or the first if there is no index.

    Unlike INDEX, CHOOSE stays right when a row is inserted among the options.
    """
    return CHOOSE(index, *options) if index else options[0]
