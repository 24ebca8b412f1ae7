"""A note in a folder of the edits that `extract` wrote to it, as it leaves the workbook unchanged.

An edit that is taken back afterwards would otherwise look like a cell that only the folder changed.
"""

import json
from pathlib import Path

from dalybook._updating.history import state_of
from dalymodel import limits
from dalymodel.changes.differences import changed_contents
from dalymodel.changes.merge import CONFLICT
from dalymodel.definition.tables import Source
from dalymodel.disk import read_bytes
from dalymodel.workbook.reader import Workbook

_FILE = ".dalybook-extract"


def _sender(book: Workbook) -> str:
    """Return what tells a workbook from its copies, until it is next updated from the changed folder."""
    return f"{book.file} {state_of(book.record.supplied)}"


def _read(folder: Path) -> dict[str, list[str]]:
    if not (folder / _FILE).is_file():
        return {}
    try:
        receipts = json.loads(read_bytes(folder / _FILE, limits.TABLE_BYTES))
        return {sender: list(map(str, keys)) for sender, keys in receipts.items()}
    except (ValueError, TypeError, AttributeError, RecursionError):
        return {}


def receipt(book: Workbook, source: Source, folder: Path) -> dict[Path, bytes]:
    """Return the file to write beside the extracted `source`, or none if it would say nothing new."""
    before = _read(folder)
    after = {sender: keys for sender, keys in before.items() if sender.rpartition(" ")[0] != book.file}
    if edits := changed_contents(book.record.supplied, source):
        after[_sender(book)] = sorted(edits)
    return {} if after == before else {folder / _FILE: json.dumps(after).encode()}


def taken_back(book: Workbook, source: Source, folder: Path) -> dict[str, str]:
    """Return a conflict for each edit that the folder has from this workbook, which no longer has it."""
    extracted = _read(folder.parent if folder.is_file() else folder).get(_sender(book))
    if not extracted:
        return {}
    edits = changed_contents(book.record.supplied, source)
    return {key: CONFLICT for key in extracted if key not in edits}
