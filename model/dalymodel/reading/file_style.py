"""Writes a table over a file in that file's own style, for a small diff in git."""

import codecs
import csv
import io
import re
from pathlib import Path

from dalybase import limits
from dalybase.disk import read_bytes
from dalybase.errors import Place
from dalymodel.definition.tables import Table
from dalymodel.reading.csv_text import csv_text
from dalymodel.reading.numbers import NumberReader

_PERCENTAGE = re.compile(r"-?[0-9]+(\.[0-9]+)?%")


def in_the_style_of(existing: Path | None, data: bytes, table: Table) -> bytes:
    """Return `data` with the existing file's quotes, percentages, line ends and byte-order mark.

    This keeps the diff in git small.
    """
    old_data = read_bytes(existing, limits.TABLE_BYTES) if existing else b""
    text = data.decode("utf-8-sig").replace("\r\n", "\n")
    if existing and existing.suffix.casefold() == ".csv":
        text = _reuse_unchanged_lines(text, old_data.decode("utf-8-sig", errors="replace"), table)
    styled = encoded_like(old_data, text)
    needs_mark = data.startswith(codecs.BOM_UTF8) and not old_data.startswith(codecs.BOM_UTF8)
    return codecs.BOM_UTF8 + styled if needs_mark else styled


def encoded_like(old_data: bytes, text: str) -> bytes:
    """Return text with the line ends and the byte-order mark of the file that it replaces."""
    if b"\r\n" in old_data:
        text = text.replace("\n", "\r\n")
    return text.encode("utf-8-sig" if old_data.startswith(codecs.BOM_UTF8) else "utf-8")


def _reuse_unchanged_lines(new_text: str, old_text: str, table: Table) -> str:
    """Return the new CSV, with each line spelled as in the old one if its cells are the same."""
    header = next(csv.reader(io.StringIO(new_text)))
    numeric_columns = {index for index, column in enumerate(header) if column in table.schema.numeric}
    old_spellings = {}
    for line in old_text.splitlines():
        is_whole_row = line.count('"') % 2 == 0  # a quoted cell may span lines
        if is_whole_row and len(line) < csv.field_size_limit():
            old_spellings[_normalised_line(line, numeric_columns)] = line
    return "\n".join(old_spellings.get(line, line) for line in new_text.split("\n"))


def _normalised_line(line: str, numeric_columns: set[int]) -> str:
    """Return a line of CSV as dalybook would write it, with 25% as 0.25 and no needless quotes."""
    cells = next(csv.reader([line]))
    for index, cell in enumerate(cells):
        if index in numeric_columns and _PERCENTAGE.fullmatch(cell):
            cells[index] = NumberReader([], ",").plain(cell, Place(""))
    return csv_text([cells]).rstrip("\n")
