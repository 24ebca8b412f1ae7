"""Formulas built with Python's operators, and bracketed for Excel's precedence."""

from collections.abc import Iterable, Sequence
from functools import reduce

from dalymodel.xlsx.references import sheet_prefix

THIS_ROW = "\x00"  # becomes each row's number when a formula is filled down
_SHEET = "\x01"  # marks a sheet's name, which is left out on that sheet itself
_COMPARE, _JOIN, _ADD, _MULTIPLY, _POWER, _ATOM = range(6)
_MOST_ARGUMENTS = 200  # Excel allows 255


class Formula:
    def __init__(self, text: str, rank: int = _ATOM) -> None:
        self.text, self.rank = text, rank

    def _operand(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"

    def _binary(self, operator: str, other: "Operand", rank: int) -> "Formula":
        return Formula(f"{self._operand(rank)}{operator}{formula(other)._operand(rank + 1)}", rank)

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

    # Excel reads -x^2 as (-x)^2 and 2^3^2 as (2^3)^2, so neither is ever left to it.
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

    def on(self, sheet: str) -> str:
        """The text as it stands on a sheet, still with THIS_ROW in it."""
        return self.text.replace(_SHEET + sheet_prefix(sheet), "").replace(_SHEET, "")


Operand = Formula | float | str


def formula(value: Operand) -> Formula:
    if isinstance(value, Formula):
        return value
    if isinstance(value, str):
        return Formula('"{}"'.format(value.replace('"', '""')))
    return Formula(repr(value).removesuffix(".0").upper(), _ADD if value < 0 else _ATOM)


def reference(sheet: str, address: str) -> Formula:
    return Formula(f"{_SHEET}{sheet_prefix(sheet)}{address}")


class Function:
    def __init__(self, name: str) -> None:
        # Functions from Excel 2010 on, which are those with a dot here, carry a prefix in the file.
        self.name = f"_xlfn.{name}" if "." in name else name

    def __call__(self, *arguments: Operand) -> Formula:
        return Formula(f"{self.name}({','.join(formula(argument).text for argument in arguments)})")


ABS, AND, AVERAGE, CHOOSE, COUNT, COUNTA = map(
    Function, ["ABS", "AND", "AVERAGE", "CHOOSE", "COUNT", "COUNTA"]
)
EXACT, EXP, IF, IFERROR, INDEX, INTERCEPT = map(
    Function, ["EXACT", "EXP", "IF", "IFERROR", "INDEX", "INTERCEPT"]
)
ISNUMBER, LN, LOOKUP, LOWER, MATCH, MAX = map(Function, ["ISNUMBER", "LN", "LOOKUP", "LOWER", "MATCH", "MAX"])
MIN, NA, OR, PI, RSQ, SIN, SLOPE, SQRT = map(
    Function, ["MIN", "NA", "OR", "PI", "RSQ", "SIN", "SLOPE", "SQRT"]
)
SUM, SUMIF, SUMIFS, SUMPRODUCT, TANH, TRIM = map(
    Function, ["SUM", "SUMIF", "SUMIFS", "SUMPRODUCT", "TANH", "TRIM"]
)
BETA_INV, GAMMA_INV, LOGNORM_INV, NORM_INV = map(
    Function, ["BETA.INV", "GAMMA.INV", "LOGNORM.INV", "NORM.INV"]
)
NORM_S_DIST, NORM_S_INV = map(Function, ["NORM.S.DIST", "NORM.S.INV"])
PERCENTILE, STDEV = map(Function, ["PERCENTILE.INC", "STDEV.S"])
ROWS, TRUE = Function("ROWS"), Formula("TRUE")


def total(parts: Iterable[Formula]) -> Formula:
    terms = list(parts)
    if len(terms) > 20:  # engines recurse once for each +
        return total(SUM(*terms[i : i + _MOST_ARGUMENTS]) for i in range(0, len(terms), _MOST_ARGUMENTS))
    return reduce(Formula.__add__, terms) if terms else formula(0)


def signed_total(parts: Sequence[tuple[int, Formula]]) -> Formula:
    added = [part for sign, part in parts if sign > 0]
    subtracted = [part for sign, part in parts if sign < 0]
    return (total(added) - total(subtracted) if added else -total(subtracted)) if subtracted else total(added)


def product(parts: Iterable[Formula]) -> Formula:
    factors = list(parts)
    return reduce(Formula.__mul__, factors) if factors else formula(1)


def count_where(*conditions: Formula) -> Formula:
    """Unlike COUNTIF, this never reads operators, wildcards or a local decimal mark in a criterion."""
    return SUMPRODUCT(product(conditions) if len(conditions) > 1 else conditions[0] * 1)


def choose(index: Formula | None, options: Sequence[Formula]) -> Formula:
    """Unlike INDEX, this is not thrown by a row that is inserted among the options."""
    return CHOOSE(index, *options) if index else options[0]
