"""CSV files as Excel and people save them, and as Excel opens them."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence

from dalymodel import limits
from dalymodel.errors import InputError, Note, Place
from dalymodel.files.grid import Grid, Levels, Raw
from dalymodel.files.tidy import find_header
from dalymodel.tables import is_number

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Excel runs a cell that starts like this as a formula, unless an apostrophe comes first.
_RUNS = re.compile(r"'*(?:[-=+@\t\r]|\{=)")


def decode(data: bytes, file: str, notes: list[Note]) -> str:
    resave = "Save it as CSV UTF-8." if not file.lower().endswith(".toml") else "Save it as UTF-8."
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(file, f"this is a spreadsheet under another name, not text. {resave}")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode("cp1252", errors="replace")
        if encoding or "\ufffd" in text:
            raise InputError(Place(file, line), f"the text is in an unknown encoding. {resave}") from None
        notes.append(
            Note(Place(file, line), f"the file is not UTF-8, and was read as Windows-1252. {resave}")
        )
    if "\0" in text:
        raise InputError(file, f"this is not a text file. {resave}")
    return text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def csv_grid(name: str, text: str, file: str, levels: Levels) -> Grid:
    limits.within(
        text.count("\n"), 10 * limits.TABLE_ROWS, "lines", file, "Merge levels, or split the model."
    )
    delimiter = ","
    for candidate in ",;\t|":
        top = csv.reader(io.StringIO(text[:100_000]), delimiter=candidate, skipinitialspace=True)
        if find_header(name, {n: _cells(line) for n, line in zip(range(1, 50), top, strict=False)}, levels):
            delimiter = candidate
            break
    limits.within(text.count(delimiter), limits.TABLE_CELLS, "cells", file, "Delete the unused columns.")
    # Strict, or a quote that is never closed would swallow the rows after it without a word.
    text = re.sub(f'"[ \u00a0]+(?=[{delimiter}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, widths, number = {}, {}, 0
    try:
        for number, line in enumerate(reader, 1):  # as Excel numbers them
            _refuse_swallowed_rows(line, delimiter, Place(file, number))
            if cells := _cells(line):
                rows[number], widths[number] = cells, len(line)
                limits.within(len(rows), limits.TABLE_ROWS, "rows", file, "Merge levels, or split the model.")
    except csv.Error as error:
        raise InputError(
            Place(file, number + 1), f"cannot read the row: {error}. Check its quotes."
        ) from None
    header = find_header(name, rows, levels)
    _refuse_long_rows(file, widths, header)
    return Grid(file, rows, delimiter=delimiter, header=header)


def _refuse_swallowed_rows(line: list[str], delimiter: str, place: Place) -> None:
    """A stray quote, and another further down, make one cell of all the rows between them."""
    for cell in line:
        if "\n" in cell:
            rest = cell.partition("\n")[2]
            if rest.count(delimiter) - rest.count(f"{delimiter} ") >= max(2, len(line) // 2):
                raise InputError(place, "a quote opens here and takes in the rows below. Close or remove it.")


def _refuse_long_rows(file: str, widths: dict[int, int], header: int | None) -> None:
    """An unquoted 1,524 pushes the rest of its row one column to the right."""
    below = {number: width for number, width in widths.items() if header and number > header}
    if header and len(set(below.values())) > 1:
        for number, width in below.items():
            if width > widths[header]:
                advice = "If a number, an expression or a text has a comma, put it in quotes."
                raise InputError(
                    Place(file, number), f"{width} cells under {widths[header]} headers. {advice}"
                )


def _cells(line: list[str]) -> dict[int, Raw]:
    return {index: _unguarded(text.strip()) for index, text in enumerate(line, 1) if text.strip()}


def _unguarded(text: str) -> str:
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:  # ="10-19" stays text in Excel
        return text[2:-1]
    return text[1:] if text.startswith("'") and _RUNS.match(text) else text


def guarded(text: str) -> str:
    return f"'{text}" if _RUNS.match(text) and not is_number(text) else text


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([guarded(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def csv_bytes(rows: Iterable[Sequence[str]]) -> bytes:
    text = csv_text(rows)
    # Without the mark, Excel garbles accents, and takes a file that starts with ID for another format.
    return text.encode("ascii" if text.isascii() and not text.startswith("ID") else "utf-8-sig")
