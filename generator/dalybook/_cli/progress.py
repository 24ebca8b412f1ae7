"""Shows a progress bar on a terminal, and nothing in a pipe or a log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console

from dalybase.progress import listening


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress on stderr within the block, and leave no trace of it afterwards."""
    console = Console(stderr=True)
    # FORCE_COLOR makes rich take a log for a terminal, so ask the stream too.
    if not (sys.stderr.isatty() and console.is_interactive):
        yield
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),  # it may hold the name of a file
    )
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task_id = bar.add_task("Reading", total=None)

        def show(message: str, fraction: float | None) -> None:
            bar.tasks[0].total = None if fraction is None else 1  # `update` cannot unset a total
            bar.update(task_id, description=message, completed=fraction or 0)

        with listening(show):
            yield
