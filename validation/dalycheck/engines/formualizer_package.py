"""The default engine, formualizer."""

import re
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import cache
from importlib.metadata import version
from itertools import chain
from typing import Any

import formualizer

from dalycheck.engines.base import LONGEST_QUOTED_ERROR, EngineError, hung, timeout
from dalycheck.engines.formualizer_book import NUM_ERROR, Book
from dalycheck.engines.second_process import book_in_second_process
from dalyxlsx.cells import CellError, Cells, Value
from dalyxlsx.draft import Changes, Draft
from dalyxlsx.references import NAME_CHARACTERS, Area, Position

_MOST_RETYPED = 30  # cells that are typed again, unchanged, for each that changes
_NOT_TYPED = object()  # None would be a cell that was emptied
_DAY_ZERO = datetime(1899, 12, 30)
_ERROR_CODES = {"Div": "#DIV/0!", "Na": "#N/A", "Name": "#NAME?", "Circ": "a circular reference"}
_ONE_CELL = re.compile(rf"(?:'[^']+'|[{NAME_CHARACTERS}]+)!\$[A-Z]+\$[0-9]+")
# Quoted text, or else a whole word that starts as our names do. One class in front makes the search quick.
_NAME = re.compile(
    rf"""["'a-z] (?: (?<=")[^"]*" | (?<=')[^']*'
                  | (?<=[a-z])(?<![{NAME_CHARACTERS}.!\\?:\[].)
                    [a-z]*+_[{NAME_CHARACTERS}]*+(?![.!\\?:(\[\]]) )""",
    re.VERBOSE,
)


class Formualizer:
    def __init__(
        self, draft: Draft, scipy_quantiles: Collection[str], in_second_process: bool = False
    ) -> None:
        self.version = f"formualizer {version('formualizer')}"
        self.draft = draft
        self._scipy_quantiles = scipy_quantiles
        self._typed: dict[tuple[str, Position], Value] = {}
        for kind in sorted(scipy_quantiles):
            self.version += f", with SciPy's {kind.upper()}.INV"
        data, seconds = _adapted(draft, scipy_quantiles).to_bytes(), timeout()
        self._book = book_in_second_process() if in_second_process else Book()
        with self._as_engine_error():
            self._book.load(data, seconds, scipy_quantiles)
            if in_second_process:  # which gets on with it at once
                self._book.calculate()

    @contextmanager
    def _as_engine_error(self) -> Iterator[None]:
        started = time.monotonic()
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in Rust is no Exception
            if time.monotonic() - started >= timeout() or "deadline" in str(error).lower():
                raise hung("formualizer") from None
            cause = str(error)[:LONGEST_QUOTED_ERROR]
            raise EngineError(f"formualizer failed ({cause}). Try --engine libreoffice.") from None

    def recalculate(self, changes: Changes) -> None:
        before = self._typed
        self._typed = {(sheet, at): value for sheet, cells in changes.items() for at, value in cells.items()}
        to_type: dict[str, list[Position]] = {}
        with self._as_engine_error():
            for spot in before | self._typed:
                if before.get(spot, _NOT_TYPED) != self._typed.get(spot, _NOT_TYPED):
                    sheet, at = spot
                    if formula := self._formula(sheet, *at):  # no longer overtyped, so it gets it back
                        self._book.type_formula(sheet, *at, _with_stand_ins(formula, self._scipy_quantiles))
                    else:
                        to_type.setdefault(sheet, []).append(at)
            for sheet, positions in to_type.items():
                for batch in self._batches(sheet, positions):
                    self._type(batch)
            self._book.calculate()

    def _formula(self, sheet: str, row: int, column: int) -> str | None:
        """Return the formula that a cell is to have now."""
        return (
            None if (sheet, (row, column)) in self._typed else self.draft.sheets[sheet].formula(row, column)
        )

    def _batches(self, sheet: str, positions: list[Position]) -> Iterator[Area]:
        """Cover some cells with few ranges, as each batch walks through all that depends on its cells."""
        rows, columns = (sorted(set(numbers)) for numbers in zip(*positions, strict=True))
        whole = Area(sheet, rows[0], columns[0], rows[-1], columns[-1])
        patterns = self.draft.sheets[sheet].patterns
        has_formulas = any(
            row in whole.rows and (sheet, (row, column)) not in self._typed
            for column in whole.columns
            for row in patterns.get(column, ())
        )
        if not has_formulas and whole.size <= _MOST_RETYPED * len(positions):
            yield whole
            return
        axis, numbers = (0, rows) if len(rows) > 1 else (1, columns)
        middle = numbers[len(numbers) // 2]
        yield from self._batches(sheet, [at for at in positions if at[axis] < middle])
        yield from self._batches(sheet, [at for at in positions if at[axis] >= middle])

    def _type(self, area: Area) -> None:
        cells, rows = self.draft.sheets[area.sheet], []
        for row in area.rows:
            values = (self._typed.get((area.sheet, (row, at)), cells.value(row, at)) for at in area.columns)
            rows.append([NUM_ERROR if isinstance(value, CellError) else value for value in values])
        self._book.type_values(area.sheet, area.top, area.left, rows)

    def read(self, area: Area) -> list[list[Value]]:
        with self._as_engine_error():
            rows: list[list[Value]] = self._book.read(*area)
        if set(map(type, chain.from_iterable(rows))) == {float}:
            return rows
        return [[value if type(value) is float else _cell_value(value) for value in row] for row in rows]

    def close(self) -> None:
        self._book.close()


def can_parse(formula: str) -> bool:
    try:
        formualizer.parse(f"={formula}")
    except (formualizer.ParserError, formualizer.TokenizerError):
        return False
    return True


@cache
def has_function(name: str) -> bool:
    """Say whether formualizer knows a function, named as in a file. It has no list of them to ask."""
    call = f"{name}(1)"
    if not can_parse(call):
        return False
    engine = Formualizer(Draft({"Sheet": Cells(patterns={1: {1: call}})}, {}), ())
    engine.recalculate({})
    return engine.read(Area("Sheet", 1, 1, 1, 1)) != [[CellError("#NAME?")]]


def _cell_value(value: Any) -> Value:
    """Convert a result of formualizer's that is not a float."""
    if isinstance(value, dict):
        kind = value.get("kind", "")
        return CellError(_ERROR_CODES.get(kind, f"#{kind.upper()}!"))
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, date):  # a spreadsheet stores a date as a number of days
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        return (moment - _DAY_ZERO) / timedelta(days=1)
    return float(value) if isinstance(value, int) else CellError("#VALUE!")


def _adapted(draft: Draft, scipy_quantiles: Collection[str]) -> Draft:
    """Return the draft with SciPy's stand-ins, and with addresses in place of the names of single cells.

    The time that formualizer takes to load grows with the square of the number of a name's uses.
    """
    hidden = {name.casefold() for scope, name in draft.names if scope}
    addresses = {
        name.casefold(): text
        for (_, name), text in draft.names.items()
        if name.casefold() not in hidden and _ONE_CELL.fullmatch(text)
    }

    def adapted(pattern: str) -> str:
        if "_" in pattern:  # as each of our names has
            pattern = _NAME.sub(lambda word: addresses.get(word[0].casefold(), word[0]), pattern)
        return _with_stand_ins(pattern, scipy_quantiles)

    return draft.with_formulas(adapted)


def _with_stand_ins(formula: str, scipy_quantiles: Collection[str]) -> str:
    for kind in scipy_quantiles:
        formula = formula.replace(f"_xlfn.{kind.upper()}.INV(", f"SCIPY.{kind.upper()}.INV(")
    return formula
