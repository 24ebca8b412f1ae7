"""formualizer: the default, in this process."""

import re
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import chain
from typing import Any

import formualizer
from scipy import special

from dalycheck.engines.base import EngineError, hung, timeout
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.draft import Changes, Draft
from dalymodel.xlsx.references import Area, Position

_WIDEST_GAP = 200
_ERROR = {"type": "Error", "kind": "Num"}
_CODES = {"Div": "#DIV/0!", "Na": "#N/A", "Name": "#NAME?", "Circ": "a circular reference"}
_ONE_CELL = re.compile(r"(?:'[^']+'|\w+)!\$[A-Z]+\$[0-9]+")
# Quoted text, or else a whole word that starts as our names do. One class in front makes the search quick.
_NAME = re.compile(
    r"""["'a-z] (?: (?<=")[^"\0]*" | (?<=')[^'\0]*'
                  | (?<=[a-z])(?<![\w.!\\?:\[].)[a-z]*+_\w*+(?![.!\\?:(\[\]]) )""",
    re.VERBOSE,
)


class Formualizer:
    def __init__(self, draft: Draft, narrow: Collection[str]) -> None:
        self.version = f"formualizer {version('formualizer')}"
        self.draft, self._narrow = draft, narrow
        self._typed: dict[tuple[str, Position], Value] = {}
        settings = formualizer.EvaluationConfig()
        settings.max_eval_time_ms = int(1000 * timeout())
        config = formualizer.WorkbookConfig(mode=formualizer.WorkbookMode.Ephemeral, eval_config=settings)
        data = _adapted(draft, narrow).to_bytes()
        limits = dict.fromkeys(("max_input_bytes", "max_expanded_bytes", "max_part_bytes"), 2 * len(data))
        with self._guard():
            self._book = formualizer.Workbook.from_bytes(data, config=config, load_limits=limits)
            for kind in sorted(narrow):
                self.version += f", with SciPy's {kind.upper()}.INV"
                self._book.register_function(
                    f"SCIPY.{kind.upper()}.INV", partial(_quantile, kind), min_args=3, max_args=3
                )

    @contextmanager
    def _guard(self) -> Iterator[None]:
        started = time.monotonic()
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in Rust is no Exception
            if time.monotonic() - started >= timeout() or "deadline" in str(error).lower():
                raise hung("formualizer") from None
            raise EngineError(f"formualizer failed ({str(error)[:200]}). Try --engine libreoffice.") from None

    def recalculate(self, changes: Changes) -> None:
        typed = {(sheet, at): value for sheet, own in changes.items() for at, value in own.items()}
        before, self._typed = self._typed, typed
        rows: dict[tuple[str, int], list[int]] = {}
        with self._guard():
            for sheet, at in sorted(before | typed):
                formula = self.draft.sheets[sheet].formula(*at)
                if formula and (sheet, at) not in typed:
                    self._book.set_formula(sheet, *at, f"={_with_stand_ins(formula, self._narrow)}")
                elif before.get((sheet, at), self) != typed.get((sheet, at), self):
                    rows.setdefault((sheet, at[1]), []).append(at[0])
            for (sheet, column), own in rows.items():
                self._type(sheet, column, own)
            self._book.evaluate_all()

    def _type(self, sheet: str, column: int, rows: list[int]) -> None:
        """In as few calls as can be: each one walks through all that depends on its cells."""
        cells, stretches = self.draft.sheets[sheet], [[rows[0], rows[0]]]
        for row in rows[1:]:
            gap = range(stretches[-1][1] + 1, row)
            if len(gap) < _WIDEST_GAP and not any(cells.formula(between, column) for between in gap):
                stretches[-1][1] = row
            else:
                stretches.append([row, row])
        for first, last in stretches:
            spots = ((row, column) for row in range(first, last + 1))
            values = [self._typed.get((sheet, at), cells.value(*at)) for at in spots]
            typed = [[_ERROR if isinstance(value, CellError) else value] for value in values]
            self._book.set_values_batch(sheet, first, column, typed)

    def read(self, area: Area) -> list[list[Value]]:
        rows: list[list[Value]] = self._book.sheet(area.sheet).get_values(formualizer.RangeAddress(*area))
        if set(map(type, chain.from_iterable(rows))) == {float}:
            return rows
        return [[value if type(value) is float else _plain(value) for value in row] for row in rows]

    def close(self) -> None:
        del self._book


def _plain(value: Any) -> Value:
    if isinstance(value, dict):
        return CellError(_CODES.get(value.get("kind", ""), f"#{value.get('kind', '').upper()}!"))
    if value is None or isinstance(value, bool | str):
        return value
    return float(value) if isinstance(value, int) else CellError("#VALUE!")


def _adapted(draft: Draft, narrow: Collection[str]) -> Draft:
    """With addresses for the names of single cells: loading takes time with the square of a name's uses."""
    hidden = {name.casefold() for scope, name in draft.names if scope}
    addresses = {
        name.casefold(): text
        for (_, name), text in draft.names.items()
        if name.casefold() not in hidden and _ONE_CELL.fullmatch(text)
    }

    def adapted(formulas: dict[int, str]) -> dict[int, str]:
        text = "\0".join(formulas.values())
        if text.count("_") > text.count("_xlfn."):
            text = _NAME.sub(lambda word: addresses.get(word[0].casefold(), word[0]), text)
        text = _with_stand_ins(text, narrow)
        return dict(zip(formulas, text.split("\0"), strict=False))

    sheets = {
        name: replace(cells, formulas={column: adapted(own) for column, own in cells.formulas.items()})
        for name, cells in draft.sheets.items()
    }
    return replace(draft, sheets=sheets)


def _with_stand_ins(formula: str, narrow: Collection[str]) -> str:
    for kind in narrow:
        formula = formula.replace(f"_xlfn.{kind.upper()}.INV(", f"SCIPY.{kind.upper()}.INV(")
    return formula


def _quantile(kind: str, u: Any, first: Any, second: Any) -> Any:
    """formualizer's own lose digits at large shapes: the sixth at 1,000 for a gamma, 1e6 for a beta."""
    if all(isinstance(x, int | float) for x in (u, first, second)) and 0 <= u < 1 and min(first, second) > 0:
        is_beta = kind == "beta"
        return float(
            special.betaincinv(first, second, u) if is_beta else special.gammaincinv(first, u) * second
        )
    return _ERROR
