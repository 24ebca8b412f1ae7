"""Feeds many runs through a short live sheet, so that even stored results come from the formulas."""

from collections.abc import Callable
from typing import Protocol

from dalybase.progress import tracked
from dalybook._writer.context import Context
from dalybook._writer.sheets.runs import runs
from dalylayout.blocks import DRAWN_VALUE, RUN_RESULT, TALLY
from dalyxlsx.cells import Cells, Value
from dalyxlsx.draft import Changes, Draft
from dalyxlsx.references import Area

_BATCH_CELLS = 50_000
_FEED = "_feed"


class Spreadsheet(Protocol):
    """What recalculates the workbook's own formulas, to give it stored values."""

    def recalculate(self, changes: Changes) -> None: ...

    def read(self, area: Area) -> list[list[Value]]: ...


Load = Callable[[Draft], Spreadsheet]


def size(context: Context, kind: str, count: int) -> int:
    """Return how many of `count` runs the short sheet should hold."""
    return min(count, max(1, _BATCH_CELLS // context.run_width(kind)))


def calculate(context: Context, kind: str, count: int, load: Load) -> runs.Stored:
    """Return the results of `count` runs. `context` holds the short sheet, and all that it reads."""
    driver = context.book[f"{kind}/driver"].area
    batch = len(driver.rows)
    spreadsheet = load(_with_feed(context.book.draft(), driver, runs.drivers(context, kind)))
    areas = {key: block.area for key, block in context.book.blocks.items() if _is_stored(key)}
    rows: dict[str, list[list[float]]] = {key: [] for key in areas}
    for start in tracked(range(0, count, batch), "Calculating the stored sensitivity analysis"):
        spreadsheet.recalculate({_FEED: {(1, 1): float(start)}})
        for key, area in areas.items():
            read = spreadsheet.read(area)[: count - start]
            rows[key] += [[x if isinstance(x, float) else 0.0 for x in row] for row in read]
    if "draws/outside" in rows:
        rows["draws/outside"] = [[sum(row)] for row in rows["draws/outside"]]
    return {key: [list(column) for column in zip(*own, strict=True)] for key, own in rows.items()}


def _is_stored(key: str) -> bool:
    return key in RUN_RESULT or key in DRAWN_VALUE or key in TALLY or key == "draws/outside"


def _with_feed(draft: Draft, driver: Area, columns: list[list[float]]) -> Draft:
    """Return the draft with a sheet of every run's constants, from which the driver's cells take a batch.

    A1 there holds the number of runs to skip. To type each batch in would take several times as long.
    """
    count, cells, feed = len(columns[0]), draft.sheets[driver.sheet], Cells({1: {1: 0.0}})
    for column, constants in zip(driver.columns, columns, strict=True):
        feed.values[column] = dict(enumerate(constants, 1))
        whole = Area(_FEED, 1, column, count, column)
        cells.patterns.setdefault(column, {}).update(
            (row, f"INDEX({whole},MIN({count},{Area(_FEED, 1, 1, 1, 1)}+{number}))")
            for number, row in enumerate(driver.rows, 1)
        )
    return Draft(draft.sheets | {_FEED: feed}, draft.names)
