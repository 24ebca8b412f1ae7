"""CSV files as Excel and people save them, and as Excel opens them."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import islice

from dalybase import limits
from dalybase.errors import InputError, Note, Place, counted
from dalymodel.definition.schemas import Schema
from dalymodel.definition.tables import is_number
from dalymodel.reading.grid import Grid, Levels, Raw
from dalymodel.reading.headers import find_header, guess_header

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Excel runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA_START = re.compile(r"'*(?:[-=+@\t\r]|\{=)")
SPREADSHEET_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and .xls


def decode(data: bytes, file: str, notes: list[Note]) -> str:
    """Return a file's text with Unix line ends. Append a note if it had to be read as Windows-1252."""
    resave = "Save it as UTF-8." if file.lower().endswith(".toml") else "Save it as CSV UTF-8."
    if data.startswith(SPREADSHEET_SIGNATURES):
        raise InputError(file, f"this is a spreadsheet under another name, not text. {resave}")
    encoding = _evident_encoding(data)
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
    text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that the first bytes show, if they show one."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def csv_grid(standard: Schema | None, text: str, file: str, levels: Levels) -> Grid:
    """Return the cells of a CSV file that holds a standard table, or else a data table."""
    shrink = "Merge levels, or split the model."
    limits.within(text.count("\n"), 10 * limits.TABLE_ROWS, "lines", file, shrink)
    delimiter = _find_delimiter(standard, text, levels)
    limits.within(text.count(delimiter), limits.TABLE_CELLS, "cells", file, "Delete the unused columns.")
    # Strict, or an unclosed quote would silently swallow the rows after it. A strict reader also refuses
    # spaces after a closing quote, so those are removed first.
    text = re.sub(f'"[ \u00a0]+(?=[{delimiter}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = {}
    widths = {}
    number = 0
    try:
        for number, line in enumerate(reader, 1):  # as Excel numbers them
            _refuse_swallowed_rows(line, delimiter, Place(file, number))
            if cells := _filled_cells(line):
                rows[number] = cells
                widths[number] = len(line)
                limits.within(len(rows), limits.TABLE_ROWS, "rows", file, shrink)
    except csv.Error as error:
        cause = f"cannot read the row: {error}. Check its quotes."
        raise InputError(Place(file, number + 1), cause) from None
    header = find_header(standard, rows, levels)
    if header is None:
        return Grid(file, rows, delimiter=delimiter)
    _refuse_long_rows(file, widths, header)
    body_widths = {width for number, width in widths.items() if number > header}
    # R's write.table gives its quoted row numbers no header, not even an empty one.
    has_row_names = body_widths == {widths[header] + 1} and re.search(f'\n"[0-9]+"[{delimiter}]', text)
    if has_row_names and any(widths[header] + 1 in cells for cells in rows.values()):
        rows[header] = {index + 1: value for index, value in rows[header].items()}
    has_short_rows = any(1 < width < widths[header] for width in body_widths)
    return Grid(file, rows, delimiter=delimiter, header=header, has_short_rows=has_short_rows)


def _find_delimiter(standard: Schema | None, text: str, levels: Levels) -> str:
    """Return the first delimiter that gives a row of headers near the top, or else a comma."""
    for find in (find_header, guess_header):
        for delimiter in ",;\t|":
            reader = csv.reader(io.StringIO(text[:100_000]), delimiter=delimiter, skipinitialspace=True)
            lines = enumerate(islice(reader, 49), 1)
            if find(
                standard, {number: cells for number, line in lines if (cells := _filled_cells(line))}, levels
            ):
                return delimiter
    return ","


def _refuse_swallowed_rows(line: list[str], delimiter: str, place: Place) -> None:
    """Refuse a cell that holds whole rows, as happens between two stray quotes."""
    for cell in line:
        if "\n" in cell:
            later_lines = cell.partition("\n")[2]
            # In prose, a space follows the comma.
            delimiters = later_lines.count(delimiter) - later_lines.count(f"{delimiter} ")
            if delimiters >= max(2, len(line) // 2):
                raise InputError(place, "a quote opens here and takes in the rows below. Close or remove it.")


def _refuse_long_rows(file: str, widths: dict[int, int], header: int) -> None:
    """Refuse a row with more cells than there are headers, as after an unquoted 1,524."""
    body_widths = {number: width for number, width in widths.items() if number > header}
    if len(set(body_widths.values())) <= 1:  # some programs end every row with a delimiter
        return
    for number, width in body_widths.items():
        if width > widths[header]:
            advice = "If a number, an expression or a text has a comma, put it in quotes."
            cause = f"{counted(width, 'cell')} under {counted(widths[header], 'header')}."
            raise InputError(Place(file, number), f"{cause} {advice}")


def _filled_cells(line: list[str]) -> dict[int, Raw]:
    return {index: _unguarded(text.strip()) for index, text in enumerate(line, 1) if text.strip()}


def _unguarded(text: str) -> str:
    """Return a cell's text without the marks that make Excel treat it as text."""
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:  # ="10-19" stays text in Excel
        return text[2:-1]
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def guarded(text: str) -> str:
    """Return the text with an apostrophe in front if Excel would run it as a formula."""
    return f"'{text}" if _FORMULA_START.match(text) and not is_number(text) else text


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([guarded(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def csv_bytes(rows: Iterable[Sequence[str]]) -> bytes:
    text = csv_text(rows)
    # Without a byte order mark, Excel garbles accents, and takes a file that starts with ID for SYLK.
    needs_mark = not text.isascii() or text.startswith("ID")
    return text.encode("utf-8-sig" if needs_mark else "ascii")
