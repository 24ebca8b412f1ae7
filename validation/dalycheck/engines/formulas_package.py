"""The `formulas` package, in a process of its own so that it can be stopped if it hangs."""

import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from dalycheck.engines.base import EngineError, hung, timeout
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.draft import Changes, Draft
from dalymodel.xlsx.references import Area, Position, address

MOST_FORMULAS = 60_000  # it needs about 50 MB for each thousand
_FILE = "draft.xlsx"
_Results = dict[tuple[str, Position], Value]


class Formulas:
    def __init__(self, draft: Draft) -> None:
        try:
            self.version = f"formulas {version('formulas')}"
        except PackageNotFoundError:
            raise EngineError(
                'The formulas package is not installed. Run: pip install "formulas[excel]"'
            ) from None
        self.draft = draft
        count = sum(cells.formula_count for cells in draft.sheets.values())
        if count > MOST_FORMULAS:
            raise EngineError(
                f"The formulas package cannot hold {count:,} formulas (at most {MOST_FORMULAS:,}). For this "
                "engine, build a copy with few draws: dalybook build BOOK --draws 20 -o few.xlsx"
            )
        self._folder = tempfile.TemporaryDirectory(prefix="dalybook-", ignore_cleanup_errors=True)
        path = Path(self._folder.name, _FILE)
        path.write_bytes(draft.to_bytes())
        command, pipe = [sys.executable, "-P", "-m", __name__, str(path)], subprocess.PIPE
        self._worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self._results: _Results = {}

    def recalculate(self, changes: Changes) -> None:
        with ThreadPoolExecutor(1) as pool:
            try:
                answer = pool.submit(self._ask, changes).result(timeout())
            except BaseException as error:
                self._worker.kill()
                if isinstance(error, TimeoutError):
                    raise hung("The formulas package") from None
                if not isinstance(error, OSError | EOFError | pickle.PickleError):
                    raise
                answer = "its process ended, perhaps out of memory"
        if isinstance(answer, str):
            raise EngineError(f"The formulas package failed ({answer[:200]}). Use another --engine.")
        self._results = answer

    def _ask(self, changes: Changes) -> Any:
        assert self._worker.stdin and self._worker.stdout
        pickle.dump(changes, self._worker.stdin)
        self._worker.stdin.flush()
        return pickle.load(self._worker.stdout)

    def read(self, area: Area) -> list[list[Value]]:
        sheet = area.sheet.upper()
        return [[self._results.get((sheet, (row, column))) for column in area.columns] for row in area.rows]

    def close(self) -> None:
        with self._worker:
            self._worker.kill()
        self._folder.cleanup()


def _calculate(model: Any, changes: Changes) -> _Results:
    import formulas
    import schedula

    typed = {
        f"'[{_FILE}]{s.upper()}'!{address(*at)}": value
        for s, own in changes.items()
        for at, value in own.items()
    }
    results: _Results = {}
    for found in model.calculate(inputs=typed).values():
        ranges: Any = getattr(found, "ranges", [])
        if len(ranges) == 1 and found.value.size == 1:
            value = found.value[0, 0]
            value = value.item() if hasattr(value, "item") else value
            if isinstance(value, formulas.XlError):
                value = CellError(str(value))
            elif value is schedula.EMPTY:
                value = None
            elif not isinstance(value, bool):
                value = str(value) if isinstance(value, str) else float(value)
            sheet = ranges[0]["sheet_id"].rpartition("]")[2].removesuffix("'").replace("''", "'")
            results[sheet, (int(ranges[0]["r1"]), ranges[0]["n1"])] = value
    return results


def _serve(path: str) -> None:
    import formulas

    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    model = None
    while True:  # until the validator stops this process, or itself ends
        changes = pickle.load(sys.stdin.buffer)
        try:
            model = model or formulas.ExcelModel().loads(path).finish()
            answer: _Results | str = _calculate(model, changes)
        except Exception as error:  # whatever it is, the caller reports it as this engine's failure
            answer = f"{type(error).__name__}: {error}"
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
