"""Says what slow work is doing. Silent unless the command line listens."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.text import Text

_QUIET_SECONDS = 3  # between lines of progress in a log
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def progress(message: str) -> None:
    if listen := _listener.get():
        listen(message)


@contextmanager
def showing_progress() -> Iterator[None]:
    console = Console(stderr=True)
    with (_spinner if console.is_terminal else _log)(console) as listen:
        token = _listener.set(listen)
        try:
            yield
        finally:
            _listener.reset(token)


@contextmanager
def _spinner(console: Console) -> Iterator[Callable[[str], None]]:
    with console.status("Reading", spinner="line") as status:
        yield lambda message: status.update(Text(message))


@contextmanager
def _log(console: Console) -> Iterator[Callable[[str], None]]:
    """Every few seconds, the present step if it is a new one. Quick work says nothing."""
    steps, finished = [""], threading.Event()

    def watch() -> None:
        said = ""
        while not finished.wait(_QUIET_SECONDS):
            if steps[-1] != said:
                said = steps[-1]
                console.out(f"{said}...", highlight=False)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield steps.append
    finally:
        finished.set()
        watcher.join()
