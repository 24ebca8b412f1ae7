"""One long-lived LibreOffice, driven through office_worker.py, as the project's Python has no `uno`."""

import contextlib
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

from dalycheck.engines import EngineError, libreoffice

WORKER = Path(__file__).with_name("office_worker.py")
ANSWER_SECONDS = 180


class OfficeError(Exception):
    """LibreOffice failed or hung, which says nothing about dalybook."""


@functools.cache
def python_with_uno() -> str | None:
    """Return a Python that can drive LibreOffice, or None if either is missing."""
    try:
        program = Path(libreoffice.find()).resolve().parent
    except EngineError:
        return None
    # LibreOffice brings its own on Windows and macOS. On Linux it is the system's, which a venv may hide.
    bundled = [program / "python.exe", program / "python", program.parent / "Resources" / "python"]
    on_path = [Path(folder) / "python3" for folder in os.get_exec_path() + os.defpath.split(os.pathsep)]
    for candidate in [*bundled, sys.executable, *on_path]:
        if shutil.which(candidate):
            tried = subprocess.run([candidate, "-I", "-c", "import uno; uno.Enum"], capture_output=True)
            if tried.returncode == 0:
                return str(candidate)
    return None


class Office:
    """Calls the methods of office_worker.Calc. LibreOffice starts at the first call, and after a crash."""

    def __init__(self, profile: Path):
        self._profile = profile
        self._worker: subprocess.Popen | None = None

    def call(self, method: str, *arguments):
        if self._worker is None:
            self._worker = subprocess.Popen(
                [python_with_uno(), "-I", WORKER, libreoffice.find(), self._profile],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="ascii",
                start_new_session=True,  # so that the worker and its LibreOffice can be killed together
            )
        watchdog = threading.Timer(ANSWER_SECONDS, self._kill)
        watchdog.start()
        try:
            print(json.dumps([method, *arguments], default=str), file=self._worker.stdin, flush=True)
            answer = json.loads(self._worker.stdout.readline() or '{"error": "no answer"}')
        finally:
            watchdog.cancel()
        if "error" in answer:
            self.close()
            raise OfficeError(f"{method}{arguments}: {answer['error']}")
        return answer["result"]

    def close(self) -> None:
        if self._worker:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._worker.communicate(timeout=20)
            self._kill()
            self._worker = None

    def _kill(self) -> None:
        if sys.platform == "win32":
            self._worker.kill()
        else:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._worker.pid, signal.SIGKILL)
