"""formualizer in a process of its own. While it loads a workbook, no other thread of its process can run.

`multiprocessing` is not used: on Windows and macOS it would run the user's own script a second time.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial
from typing import Any, cast

from dalycheck.engines import formualizer_book
from dalycheck.engines.formualizer_book import Book

_SECONDS_TO_START = 10


def book_in_second_process() -> Book:
    """Return a book in another process or, if none can be started, one in this process."""
    if sys.executable and not getattr(sys, "frozen", False):
        with suppress(OSError, RuntimeError):
            return cast(Book, _RemoteBook())
    return Book()


class _RemoteBook:
    """Only `read` waits for the process, and raises the error of any earlier call."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", formualizer_book.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        # Where Python is part of another program, that is what has started, and it will never answer.
        self._has_started = False
        waiting = threading.Thread(target=self._await_start, daemon=True)
        waiting.start()
        waiting.join(_SECONDS_TO_START)
        if not self._has_started:
            self._process.kill()
            raise RuntimeError("it does not answer")

    def _await_start(self) -> None:
        with suppress(RuntimeError):
            self._answer()
            self._has_started = True

    def __getattr__(self, method: str) -> Any:
        return partial(self._call, method)

    def _call(self, method: str, *arguments: object) -> Any:
        assert self._process.stdin
        with suppress(OSError):  # it has ended, which the missing answer will show
            pickle.dump((method, arguments), self._process.stdin)
            self._process.stdin.flush()
        return self._answer() if method == "read" else None

    def _answer(self) -> Any:
        assert self._process.stdout
        try:
            result, error = pickle.load(self._process.stdout)
        except Exception:  # pickle has many ways to fail on an answer that is cut short
            self.close()
            raise RuntimeError("its process has ended, perhaps for want of memory") from None
        if error:
            raise RuntimeError(error)
        return result

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()
