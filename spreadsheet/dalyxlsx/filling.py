"""Formulas that are filled down a column, each held once as a pattern.

A pattern is a formula with THIS_ROW wherever a reference has the row of the formula's own cell, as B7 has in
row 7. A formula with no such reference is its own pattern. Most of a workbook is long columns of one pattern,
so work that is done once for each pattern costs next to nothing.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import repeat

from dalyxlsx.references import NAME_CHARACTERS, filler

THIS_ROW = "\x00"  # which XML cannot hold, so no formula has it

# Text or a sheet's name in quotes, or else a cell whose row has no $.
_RELATIVE_CELL = re.compile(
    rf""" "[^"]*" | '[^']*'
        | (?<![{NAME_CHARACTERS}.\\?]) (?P<column>[A-Z]{{1,3}}) (?P<row>[0-9]+)
          (?![{NAME_CHARACTERS}.\\?(!\[]) """,
    re.VERBOSE,
)


def in_row(pattern: str, row: int) -> str:
    """Return the formula that a pattern gives in a row."""
    return pattern.replace(THIS_ROW, str(row))


def down(patterns: Iterable[str], rows: Iterable[int]) -> Iterator[str]:
    """Yield the formula that each pattern gives in its row."""
    return map(str.replace, patterns, repeat(THIS_ROW), map(str, rows))


def as_pattern(formula: str, row: int) -> str:
    """Return the pattern of a formula that stands in a row."""
    digits = str(row)
    if digits not in formula:
        return formula
    return _RELATIVE_CELL.sub(
        lambda cell: cell["column"] + THIS_ROW if cell["row"] == digits else cell[0], formula
    )


def fills_down(pattern: str, row: int) -> bool:
    """Say whether a spreadsheet, filling the formula down from a row, would keep to its pattern."""
    return filler(in_row(pattern, row))(1, 0) == in_row(pattern, row + 1)


def rewritten(patterns: Mapping[int, str], change: Callable[[str], str]) -> dict[int, str]:
    """Return a column's patterns by row, with `change` called once for each that differs."""
    changed = {pattern: change(pattern) for pattern in set(patterns.values())}
    return dict(zip(patterns, map(changed.__getitem__, patterns.values()), strict=True))


def without_digits(formula: str) -> str:
    return formula.encode().translate(None, b"0123456789\0").decode()


def one_of_each_kind(patterns: Iterable[tuple[int, str]]) -> dict[int, str]:
    """Return by its row the first of each set of formulas that differ only in their digits."""
    first_rows: dict[str, int] = {}
    for row, pattern in patterns:
        if pattern not in first_rows:
            first_rows[pattern] = row
    kinds: dict[str, tuple[int, str]] = {}
    for pattern, row in first_rows.items():
        kinds.setdefault(without_digits(pattern), (row, pattern))
    return {row: in_row(pattern, row) for row, pattern in kinds.values()}
