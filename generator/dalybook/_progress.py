"""Says what slow work is doing. Silent unless the command line listens."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.text import Text

Listener = Callable[[str], None]

_QUIET_SECONDS = 3  # between lines of progress in a log
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def progress(message: str) -> None:
    """Announce the step that is starting, if anything listens."""
    if listener := _listener.get():
        listener(message)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send messages of progress to `listener` within the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress on stderr within the block: a spinner on a terminal, and otherwise lines of a log."""
    console = Console(stderr=True)
    display = _spinner(console) if console.is_terminal else _log(console)
    with display as listener, listening(listener):
        yield


@contextmanager
def _spinner(console: Console) -> Iterator[Listener]:
    with console.status("Reading", spinner="line") as status:
        yield lambda message: status.update(Text(message))


@contextmanager
def _log(console: Console) -> Iterator[Listener]:
    """Print the current step every few seconds if it has changed, so that quick work prints nothing."""
    steps = [""]
    finished = threading.Event()

    def watch() -> None:
        last_printed = ""
        while not finished.wait(_QUIET_SECONDS):
            if steps[-1] != last_printed:
                last_printed = steps[-1]
                console.out(f"{last_printed}...", highlight=False)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield steps.append
    finally:
        finished.set()
        watcher.join()
