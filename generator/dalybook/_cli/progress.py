"""Shows what slow work is doing: a spinner on a terminal, a line now and then in a log."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from dalybook._progress import Listener, listening

_QUIET_SECONDS = 3  # between lines of progress in a log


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
