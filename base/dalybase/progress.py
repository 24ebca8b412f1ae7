"""Says what slow work is doing, and how far it has got. Silent unless the command line listens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, float | None], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def progress(message: str, fraction: float | None = None) -> None:
    """Announce the work in hand, with the fraction of it that is done if that is known."""
    if listener := _listener.get():
        listener(message, fraction)


def tracked(items: Sequence[Item], message: str) -> Iterator[Item]:
    """Yield the items, and announce the fraction that is done. With no message, announce nothing."""
    for done, item in enumerate(items):
        if message:
            progress(message, done / len(items))
        yield item
    if message:
        progress("Working")  # until the next announcement


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the announcements to `listener` within the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
