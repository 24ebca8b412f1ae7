"""The calls to formualizer. Run as a script, this serves them to another process: see second_process.py.

It imports nothing of ours, so that such a process starts at once.
"""

import pickle
import sys
from collections.abc import Collection
from functools import partial
from typing import Any

import formualizer

NUM_ERROR = {"type": "Error", "kind": "Num"}
_CIRCLE_ERROR = {"type": "Error", "kind": "Circ"}
# A draft is made here, of a model or a file that has kept to our own limits.
_NO_LIMITS = dict.fromkeys(("max_input_bytes", "max_expanded_bytes", "max_part_bytes"), 2**40)


class Book:
    def load(self, data: bytes, seconds: float, scipy_quantiles: Collection[str]) -> None:
        settings = formualizer.EvaluationConfig()
        settings.max_eval_time_ms = int(1000 * seconds)
        config = formualizer.WorkbookConfig(mode=formualizer.WorkbookMode.Ephemeral, eval_config=settings)
        self._book = formualizer.Workbook.from_bytes(data, config=config, load_limits=_NO_LIMITS)
        for kind in scipy_quantiles:
            from scipy import special

            quantile = partial(_quantile, special, kind)
            self._book.register_function(f"SCIPY.{kind.upper()}.INV", quantile, min_args=3, max_args=3)

    def type_values(self, sheet: str, top: int, left: int, rows: list[list[Any]]) -> None:
        self._book.set_values_batch(sheet, top, left, rows)

    def type_formula(self, sheet: str, row: int, column: int, formula: str) -> None:
        try:
            self._book.set_formula(sheet, row, column, f"={formula}")
        except Exception as error:
            if "#CIRC!" not in str(error):
                raise
            # formualizer loads a formula that reads its own cell, and gives this error, but will not set one.
            self.type_values(sheet, row, column, [[_CIRCLE_ERROR]])

    def calculate(self) -> None:
        self._book.evaluate_all()

    def read(self, sheet: str, top: int, left: int, bottom: int, right: int) -> list[list[Any]]:
        return self._book.sheet(sheet).get_values(formualizer.RangeAddress(sheet, top, left, bottom, right))

    def close(self) -> None:
        vars(self).clear()


def _quantile(special: Any, kind: str, probability: Any, first: Any, second: Any) -> Any:
    """Return BETA.INV or GAMMA.INV as SciPy gives it.

    formualizer's own lose the sixth digit at a shape of 1,000 for a gamma, and of a million for a beta.
    """
    are_numbers = all(isinstance(argument, int | float) for argument in (probability, first, second))
    if not (are_numbers and 0 <= probability < 1 and min(first, second) > 0):
        return NUM_ERROR
    if kind == "beta":
        return float(special.betaincinv(first, second, probability))
    return float(special.gammaincinv(first, probability) * second)


def _serve() -> None:
    """Carry out calls until the other process hangs up. Only `read` is answered, so it need not wait."""
    book, problem = Book(), ""
    _answer(None, problem)  # to say that this process is ready
    while True:
        try:
            method, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            result = None if problem else getattr(book, method)(*arguments)
        except BaseException as error:  # a panic in Rust is no Exception
            result, problem = None, str(error) or repr(error)
        if method == "read":
            _answer(result, problem)


def _answer(result: object, problem: str) -> None:
    pickle.dump((result, problem), sys.stdout.buffer)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
