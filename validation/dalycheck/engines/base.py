"""What the validator asks of an engine."""

import os
from typing import Protocol

from dalybase.errors import DalybookError
from dalyxlsx.cells import Value
from dalyxlsx.draft import Changes, Draft
from dalyxlsx.references import Area

LONGEST_QUOTED_ERROR = 200  # characters of an engine's own message


class EngineError(DalybookError):
    """An engine is missing, has failed or has hung. This says nothing about the workbook."""


class Engine(Protocol):
    version: str  # with the engine's name, as a report shows it
    draft: Draft

    def recalculate(self, changes: Changes) -> None:
        """Recalculate the draft with these cells overtyped. Changes from earlier calls are undone."""

    def read(self, area: Area) -> list[list[Value]]:
        """Return the results of the last recalculation, row by row."""

    def close(self) -> None: ...


def timeout() -> float:
    """Return the seconds that one recalculation may take."""
    text = os.environ.get("DALYBOOK_TIMEOUT", "900")
    if not text.replace(".", "", 1).isdecimal():
        raise EngineError(f"DALYBOOK_TIMEOUT is '{text}'. Set it to a number of seconds.")
    return float(text)


def hung(engine: str) -> EngineError:
    return EngineError(
        f"{engine} did not finish within {timeout():g} seconds, so nothing was validated. "
        "Set DALYBOOK_TIMEOUT to more seconds, or use another --engine."
    )
