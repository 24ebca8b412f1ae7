"""The same formula as different programs save it.

Excel writes 1E-06 as 0.000001, cuts a number to 15 digits, and quotes a sheet's name only where it must.
"""

import re
from collections.abc import Iterable, Mapping
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context
from math import isclose

from dalyxlsx.references import Token, rewrite, sheet_prefix, tokens

_DIGITS_KEPT = 15
_LONG_NUMBER = re.compile(r"[0-9.]{16,}(?:[Ee][-+]?[0-9]+)?")
# Any number that another program may have spelled differently has one of these in it.
_MAY_BE_RESPELLED = re.compile(r"0\.0000|[0-9.]{8}|[0-9]E[-+]")


def number_literal(number: float) -> str:
    """Return a number as dalybook writes it in a formula. The checksums in workbooks depend on this."""
    return repr(number).removesuffix(".0").upper()


def shortened_numbers(texts: Iterable[str]) -> dict[float, float]:
    """Return the numbers of over 15 digits in some texts, by what a spreadsheet cuts or rounds them to."""
    originals = {}
    for digits in _LONG_NUMBER.findall("\n".join(texts)):
        if digits.count(".") <= 1:
            number = float(digits)
            for rounding in (ROUND_DOWN, ROUND_HALF_UP):
                shortened = Context(_DIGITS_KEPT, rounding).create_decimal(repr(number))
                originals[float(shortened)] = number
    return originals


def with_our_numbers(formula: str, originals: Mapping[float, float]) -> str:
    """Return a formula with its numbers as dalybook spells them. `originals` gives back lost digits."""

    def respelled(token: Token) -> str | None:
        if token.kind != "number":
            return None
        number = float(token.text)
        return number_literal(originals.get(number, number))

    if originals or _MAY_BE_RESPELLED.search(formula):
        return rewrite(formula, respelled)
    return formula


def same_formula(first: str, second: str) -> bool:
    """Return whether two formulas differ in nothing but what a save may change."""
    if first == second:
        return True
    return _without_numbers(first) == _without_numbers(second) and all(
        isclose(one, other, rel_tol=10.0 ** (1 - _DIGITS_KEPT))
        for one, other in zip(_numbers(first), _numbers(second), strict=True)
    )


def _numbers(formula: str) -> list[float]:
    return [float(token.text) for token in tokens(formula) if token.kind == "number"]


def _without_numbers(formula: str) -> str:
    def plain(token: Token) -> str | None:
        if token.kind == "number":
            return "0"
        if token.sheet and token.kind in ("area", "name"):
            return sheet_prefix(token.sheet) + token.text
        return None

    return rewrite(formula.replace("TRUE()", "TRUE").replace("FALSE()", "FALSE"), plain)
