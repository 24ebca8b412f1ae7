"""Decision-tree and Markov DALY workbooks for Excel, with every formula checked against NumPy.

What `__all__` lists is the public API. Everything else, the other `daly` packages included, may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dalybase.errors import DalybookError, InputError

if TYPE_CHECKING:
    from dalybook._commands.build import Build, build
    from dalybook._commands.diff import Diff, diff
    from dalybook._commands.extract import Extract, extract
    from dalybook._commands.import_file import Import, import_file
    from dalybook._commands.init import init, templates
    from dalybook._commands.report import WrittenReport, report
    from dalybook._commands.run import run
    from dalybook._commands.update import Update, update
    from dalybook._commands.validate import validate
    from dalybook._results.results import Results
    from dalycheck.findings import Finding, Report, WorkbookReport

__all__ = [
    "Build",
    "DalybookError",
    "Diff",
    "Extract",
    "Finding",
    "Import",
    "InputError",
    "Report",
    "Results",
    "Update",
    "WorkbookReport",
    "WrittenReport",
    "build",
    "diff",
    "extract",
    "import_file",
    "init",
    "report",
    "run",
    "templates",
    "update",
    "validate",
]

# Imported on first use, so that `dalybook --help` loads neither NumPy nor a spreadsheet library.
_MODULES = {
    "dalybook._commands.build": ("Build", "build"),
    "dalybook._commands.diff": ("Diff", "diff"),
    "dalybook._commands.extract": ("Extract", "extract"),
    "dalybook._commands.import_file": ("Import", "import_file"),
    "dalybook._commands.report": ("WrittenReport", "report"),
    "dalybook._commands.run": ("run",),
    "dalybook._results.results": ("Results",),
    "dalybook._commands.init": ("init", "templates"),
    "dalybook._commands.update": ("Update", "update"),
    "dalybook._commands.validate": ("validate",),
    "dalycheck.findings": ("Finding", "Report", "WorkbookReport"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'dalybook' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
