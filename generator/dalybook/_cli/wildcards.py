"""Expands the arguments that Windows' shells leave as they were typed.

Typer would do so by the rules of Unix. Those take book[1].xlsx, a usual name for a download, for
book1.xlsx, and Excel's lock file ~$book.xlsx for somebody's home folder.
"""

import glob
import os
from pathlib import PurePath


def expanded(argument: str) -> list[str]:
    """Return what an argument stands for, with ~, environment variables, * and ? expanded."""
    if os.path.lexists(argument):
        return [argument]
    if PurePath(argument).parts[:1] == ("~",):
        argument = os.path.expanduser(argument)
    argument = os.path.expandvars(argument)
    pattern = argument.replace("[", glob.escape("["))
    return sorted(glob.glob(pattern, recursive=True)) or [argument]
