"""Says what slow work is doing. Silent unless the command line listens."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def progress(message: str) -> None:
    if listen := listener.get():
        listen(message)
