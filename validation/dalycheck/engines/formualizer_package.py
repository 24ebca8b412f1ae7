"""The default engine, formualizer, which runs in this process."""

import re
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import cache, partial
from importlib.metadata import version
from itertools import chain
from typing import Any

import formualizer
from scipy import special

from dalycheck.engines.base import LONGEST_QUOTED_ERROR, EngineError, hung, timeout
from dalyxlsx.cells import CellError, Cells, Value
from dalyxlsx.draft import Changes, Draft
from dalyxlsx.references import NAME_CHARACTERS, Area, Position

_WIDEST_GAP = 200  # rows that are typed again, unchanged, to join two batches
# A draft is made here, of a model or a file that has kept to our own limits.
_NO_LIMITS = dict.fromkeys(("max_input_bytes", "max_expanded_bytes", "max_part_bytes"), 2**40)
_NOT_TYPED = object()  # None would be a cell that was emptied
_NUM_ERROR = {"type": "Error", "kind": "Num"}
_CIRCLE_ERROR = {"type": "Error", "kind": "Circ"}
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
    def __init__(self, draft: Draft, scipy_quantiles: Collection[str]) -> None:
        self.version = f"formualizer {version('formualizer')}"
        self.draft = draft
        self._scipy_quantiles = scipy_quantiles
        self._typed: dict[tuple[str, Position], Value] = {}
        settings = formualizer.EvaluationConfig()
        settings.max_eval_time_ms = int(1000 * timeout())
        config = formualizer.WorkbookConfig(mode=formualizer.WorkbookMode.Ephemeral, eval_config=settings)
        data = _adapted(draft, scipy_quantiles).to_bytes()
        with self._as_engine_error():
            self._book = formualizer.Workbook.from_bytes(data, config=config, load_limits=_NO_LIMITS)
            for kind in sorted(scipy_quantiles):
                self.version += f", with SciPy's {kind.upper()}.INV"
                self._book.register_function(
                    f"SCIPY.{kind.upper()}.INV", partial(_quantile, kind), min_args=3, max_args=3
                )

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
        rows_to_type: dict[tuple[str, int], list[int]] = {}
        with self._as_engine_error():
            for spot in sorted(before | self._typed):
                sheet, (row, column) = spot
                formula = self.draft.sheets[sheet].formula(row, column)
                if formula and spot not in self._typed:  # no longer overtyped, so it gets its formula back
                    self._restore_formula(sheet, row, column, formula)
                elif before.get(spot, _NOT_TYPED) != self._typed.get(spot, _NOT_TYPED):
                    rows_to_type.setdefault((sheet, column), []).append(row)
            for (sheet, column), rows in rows_to_type.items():
                self._type_column(sheet, column, rows)
            self._book.evaluate_all()

    def _restore_formula(self, sheet: str, row: int, column: int, formula: str) -> None:
        try:
            self._book.set_formula(sheet, row, column, f"={_with_stand_ins(formula, self._scipy_quantiles)}")
        except Exception as error:
            if "#CIRC!" not in str(error):
                raise
            # formualizer loads a formula that reads its own cell, and gives this error, but will not set one.
            self._book.set_values_batch(sheet, row, column, [[_CIRCLE_ERROR]])

    def _type_column(self, sheet: str, column: int, rows: list[int]) -> None:
        """Set these rows in few batches, because each batch walks through all that depends on its cells."""
        cells = self.draft.sheets[sheet]
        batches = [range(rows[0], rows[0] + 1)]
        for row in rows[1:]:
            gap = range(batches[-1].stop, row)
            if len(gap) < _WIDEST_GAP and not any(cells.formula(between, column) for between in gap):
                batches[-1] = range(batches[-1].start, row + 1)
            else:
                batches.append(range(row, row + 1))
        for batch in batches:
            values = [self._typed.get((sheet, (row, column)), cells.value(row, column)) for row in batch]
            typed = [[_NUM_ERROR if isinstance(value, CellError) else value] for value in values]
            self._book.set_values_batch(sheet, batch.start, column, typed)

    def read(self, area: Area) -> list[list[Value]]:
        rows: list[list[Value]] = self._book.sheet(area.sheet).get_values(formualizer.RangeAddress(*area))
        if set(map(type, chain.from_iterable(rows))) == {float}:
            return rows
        return [[value if type(value) is float else _cell_value(value) for value in row] for row in rows]

    def close(self) -> None:
        del self._book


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


def _quantile(kind: str, probability: Any, first: Any, second: Any) -> Any:
    """Return BETA.INV or GAMMA.INV as SciPy gives it.

    formualizer's own lose the sixth digit at a shape of 1,000 for a gamma, and of a million for a beta.
    """
    are_numbers = all(isinstance(argument, int | float) for argument in (probability, first, second))
    if not (are_numbers and 0 <= probability < 1 and min(first, second) > 0):
        return _NUM_ERROR
    if kind == "beta":
        return float(special.betaincinv(first, second, probability))
    return float(special.gammaincinv(first, probability) * second)
