"""Decision-tree DALY workbooks for Excel, with every formula checked against NumPy.

What `__all__` lists is the public API. Everything else, `dalycheck` and `dalymodel` included, may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dalymodel.errors import DalybookError, InputError

if TYPE_CHECKING:
    from dalybook._build import Build, build
    from dalybook._diff import Diff, diff
    from dalybook._extract import Extract, extract
    from dalybook._run import Results, run
    from dalybook._sources import init, templates
    from dalybook._update import Update, update
    from dalybook._validate import validate
    from dalycheck.findings import Finding, Report, WorkbookReport

__all__ = [
    "Build",
    "DalybookError",
    "Diff",
    "Extract",
    "Finding",
    "InputError",
    "Report",
    "Results",
    "Update",
    "WorkbookReport",
    "build",
    "diff",
    "extract",
    "init",
    "run",
    "templates",
    "update",
    "validate",
]

# Imported on first use, so that `dalybook --help` loads neither NumPy nor a spreadsheet library.
_MODULES = {
    "dalybook._build": ("Build", "build"),
    "dalybook._diff": ("Diff", "diff"),
    "dalybook._extract": ("Extract", "extract"),
    "dalybook._run": ("Results", "run"),
    "dalybook._sources": ("init", "templates"),
    "dalybook._update": ("Update", "update"),
    "dalybook._validate": ("validate",),
    "dalycheck.findings": ("Finding", "Report", "WorkbookReport"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'dalybook' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
