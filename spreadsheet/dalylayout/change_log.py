"""How the sheet on which updates are recorded is known. It is no part of the model, nor the user's work."""

from dalyxlsx.package import Package

LOG_TITLE = "Change log"
# Workbooks are searched for this text, so never change it.
LOG_NOTE = "What each dalybook update changed, newest first. No result depends on this sheet."


def is_change_log(package: Package, sheet: str) -> bool:
    """Return whether a sheet is the log, under whatever name."""
    return LOG_NOTE in package.cells(sheet).values.get(1, {}).values()
