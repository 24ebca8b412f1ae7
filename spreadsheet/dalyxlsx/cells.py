"""The cells of one sheet.

Libraries give either a cell's formula or its stored value, drop errors, or take seconds on a sheet of
runs. The validator needs all of it at once, so the sheet's XML is scanned here.
"""

import html
import re
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from xml.sax.saxutils import escape

from dalyxlsx.elements import Element, check_xml, is_on, parse_xml
from dalyxlsx.filling import THIS_ROW, as_pattern, in_row
from dalyxlsx.references import LAST_COLUMN, LAST_ROW, Position, column_number, filler, letters


@dataclass(frozen=True)
class CellError:
    code: str

    def __str__(self) -> str:
        return self.code


Value = float | str | bool | CellError | None


class DataTable(NamedTuple):
    """A what-if data table. Its cells are given as addresses."""

    cells: str  # the range that it fills
    column_input: str  # in which it types the numbers to its left, if any
    row_input: str = ""  # in which it types the numbers above it, if any

    @property
    def tag(self) -> str:
        """The formula of its first cell, as Excel writes it for a column input alone."""
        return f'<f t="dataTable" ref="{self.cells}" dt2D="0" dtr="0" r1="{self.column_input}"/>'


@dataclass
class Cells:
    """Values and formulas by column, then row. A formula has no = in front; its value is the stored one."""

    values: dict[int, dict[int, Value]] = field(default_factory=dict)
    patterns: dict[int, dict[int, str]] = field(default_factory=dict)  # of the formulas: see filling.py
    arrays: dict[Position, str] = field(default_factory=dict)  # the range of each array formula
    dates: set[Position] = field(default_factory=set)  # numbers that are shown as dates
    data_tables: dict[Position, DataTable] = field(default_factory=dict)  # by their first cell

    def value(self, row: int, column: int) -> Value:
        return self.values.get(column, {}).get(row)

    def formula(self, row: int, column: int) -> str | None:
        pattern = self.patterns.get(column, {}).get(row)
        return pattern and in_row(pattern, row)

    def formulas(self) -> dict[Position, str]:
        return {
            (row, column): in_row(pattern, row)
            for column, by_row in self.patterns.items()
            for row, pattern in by_row.items()
        }

    def filled(self) -> Iterator[Position]:
        for column in self.values.keys() | self.patterns.keys():
            for row in self.values.get(column, {}).keys() | self.patterns.get(column, {}).keys():
                yield row, column

    @property
    def formula_count(self) -> int:
        return sum(map(len, self.patterns.values()))

    def changed(self, changes: dict[Position, Value]) -> "Cells":
        """Return a copy with some cells overtyped. It shares the columns that do not change."""
        values = dict(self.values)
        patterns = dict(self.patterns)
        for column in {column for _, column in changes}:
            values[column] = dict(values.get(column, {}))
            patterns[column] = dict(patterns.get(column, {}))
        for (row, column), value in changes.items():
            values[column][row] = value
            patterns[column].pop(row, None)
        return replace(self, values=values, patterns=patterns)


# The groups of _CELL, still escaped as XML. A plain tuple, because a sheet can have millions.
_RawCell = tuple[str, str, str, str, str, str, str, str]
_CELL = re.compile(
    r'<c r="([A-Z]{1,3})([1-9][0-9]*)"'  # column, row
    r'(?: s="([0-9]+)")?'  # style
    r'(?: t="(\w+)")?'  # type
    r'(?: [cv]m="[0-9]+")* ?'
    r"(?:/>|>"
    r"(?:(<f[^>]*>)(?:([^<]*)</f>)?)?"  # the formula's tag, its text
    r"(?:<v>([^<]*)</v>|<v ?/>)?"  # stored value
    r"(?:<is><t[^>]*>([^<]*)</t></is>)?"  # inline text
    r"</c>)"
)
_CHUNK_BYTES = 2**21
_CELL_START = re.compile(r"<(?:\w+:)?c[\s>/]")
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
# Characters that XML cannot hold, and an underscore that would read as the start of an escape.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def inline_text(text: str) -> str:
    """Return the content of a cell that holds its text itself."""
    escaped = escape(_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
    return f'<is><t xml:space="preserve">{escaped}</t></is>'


def unescape(text: str) -> str:
    """Return the text with Excel's escapes, such as _x000D_, turned back into characters."""
    if "_x" not in text:
        return text
    return _ESCAPE.sub(_escaped_character, text)


def _escaped_character(match: re.Match[str]) -> str:
    code = int(match[1], 16)
    if 0xD800 <= code <= 0xDFFF:  # a surrogate, which cannot be encoded
        return match[0]
    return chr(code)


def rich_text(element: Element) -> str:
    """Return the text of a string item or a comment, without phonetic guides."""
    return unescape(_joined_runs(element))


def _joined_runs(element: Element) -> str:
    """Return a string's runs as one text. Raised digits stay raised, or 12 with a footnote would be 121."""
    text = element.findtext("{*}t") or ""
    for run in element.iterfind("{*}r"):
        part = run.findtext("{*}t") or ""
        is_raised = run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
        text += part.translate(_RAISED) if is_raised and "_x" not in part else part
    return text


def cell_styles(data: bytes, styles: Collection[str]) -> dict[Position, str]:
    """Return the style of each number in a sheet's XML that has one of these styles."""
    return {
        (int(row), column_number(column)): style
        for column, row, style, _, _, _, stored, _ in _scan(data)
        if stored and style in styles
    }


def _scan(data: bytes) -> Iterator[_RawCell]:
    """Yield a sheet's cells: quickly by a pattern if the XML is spelled as usual, or else by a parser."""
    is_utf8 = b'encoding="UTF-8"' in data[:60].replace(b"utf", b"UTF")
    if not is_utf8 or b"<!" in data or b"<sheetData" not in data:
        yield from _scan_with_parser(data)
        return
    with ThreadPoolExecutor(1) as pool:
        checked = pool.submit(check_xml, data)
        yield from _scan_with_pattern(data)
        checked.result()


def _scan_with_pattern(data: bytes) -> Iterator[_RawCell]:
    start = 0
    while start < len(data):
        end = data.find(b"</row>", start + _CHUNK_BYTES)
        if end == -1:
            end = len(data)
        chunk = data[start:end].decode()
        cells = _CELL.findall(chunk)
        may_have_missed = ":c" in chunk or chunk.count("<c") != len(cells)  # cheaper than the exact count
        if may_have_missed and len(_CELL_START.findall(chunk)) != len(cells):
            yield from _scan_with_parser(data)  # yields the earlier cells again, which does no harm
            return
        yield from cells
        start = end


def rows_of(sheet: Element) -> Iterator[tuple[int, Element]]:
    """Yield the rows in a sheet's tree, with their numbers. One that has none follows the one before it."""
    number = 0
    for row in sheet.iterfind("{*}sheetData/{*}row"):
        number = int(row.get("r") or number + 1)
        yield number, row


def cells_of(row: Element) -> Iterator[tuple[int, Element]]:
    """Yield the cells of a row, with their columns. One that has no address follows the one before it."""
    column = 0
    for cell in row.iterfind("{*}c"):
        column_letters = cell.get("r", "").rstrip("0123456789")[:4]
        column = column_number(column_letters) or column + 1
        yield column, cell


def _scan_with_parser(data: bytes) -> Iterator[_RawCell]:
    for number, row in rows_of(parse_xml(data)):
        for column, cell in cells_of(row):
            inline = cell.find("{*}is")
            yield (
                letters(column),
                str(number),
                cell.get("s", ""),
                cell.get("t", ""),
                _formula_tag(cell.find("{*}f")),
                html.escape(cell.findtext("{*}f") or ""),
                html.escape(cell.findtext("{*}v") or ""),
                "" if inline is None else html.escape(_joined_runs(inline)),
            )


def _formula_tag(formula: Element | None) -> str:
    if formula is None:
        return ""
    attributes = "".join(f' {name!s}="{value!s}"' for name, value in formula.items())
    return f"<f{attributes}>"


class _Column:
    """A column while it is read, with the last formula in it, which the next one usually repeats."""

    def __init__(self, cells: Cells, number: int) -> None:
        self.number = number
        self.values = cells.values.setdefault(number, {})
        self.patterns = cells.patterns.setdefault(number, {})
        self.pattern = ""
        self.escaped = ""  # the pattern as the XML spells it
        self.shared_tag = ""  # that stands for the pattern, if it is a shared formula's


class _FormulaReader:
    def __init__(self, cells: Cells) -> None:
        self._arrays, self._data_tables = cells.arrays, cells.data_tables
        # Excel stores a filled formula once. By its id: the first cell's row and column, and how to fill it.
        self._shared: dict[str, tuple[int, int, Callable[[int, int], str]]] = {}

    def read(self, column: _Column, row: int, tag: str, escaped: str) -> None:
        """Put the formula of a cell into its column, given the formula's tag and text in the XML."""
        formula = _from_xml(escaped) if "&" in escaped else escaped
        formula = formula.replace("_xlfngnumeric.ISFORMULA", "_xlfn.ISFORMULA")  # as Gnumeric saves it
        attributes = dict(_ATTRIBUTE.findall(tag)) if " t=" in tag else {"t": "normal"}
        is_copy = attributes["t"] == "shared" and not formula
        if is_copy:
            top, left, fill = self._shared[attributes["si"]]
            formula = fill(row - top, column.number - left)
        elif attributes["t"] == "shared":
            self._shared[attributes["si"]] = row, column.number, filler(formula)
        elif attributes["t"] == "array":
            self._arrays[row, column.number] = attributes["ref"]
        elif attributes["t"] == "dataTable":
            formula = f"TABLE({attributes.get('r1', '')},{attributes.get('r2', '')})"
            inputs = [attributes.get("r1", ""), attributes.get("r2", "")]
            if is_on(attributes.get("dt2D")) or is_on(attributes.get("dtr")):
                inputs.reverse()
            self._data_tables[row, column.number] = DataTable(attributes.get("ref", ""), *inputs)
        if not formula:
            return
        if formula != in_row(column.pattern, row):
            column.pattern = as_pattern(formula, row)
            column.escaped = escape(column.pattern)
        column.patterns[row] = column.pattern
        repeats = is_copy and fill(row + 1 - top, column.number - left) == in_row(column.pattern, row + 1)
        column.shared_tag = tag if repeats else ""


def read_cells(data: bytes, strings: list[str], date_styles: set[str]) -> Cells:
    """Return the cells in a sheet's XML, given the workbook's shared strings and its styles for dates."""
    cells = Cells()
    formulas = _FormulaReader(cells)
    # The loop runs for every cell, so it makes few calls and looks up each column and row in these.
    columns: dict[str, _Column] = {}
    rows: dict[str, int] = {}  # also saves memory: the cells of a row share one int
    for column_letters, row_digits, style, kind, tag, formula, stored, inline in _scan(data):
        if column_letters not in columns:
            columns[column_letters] = _Column(cells, column_number(column_letters))
        column = columns[column_letters]
        row = rows.get(row_digits) or rows.setdefault(row_digits, int(row_digits))
        if tag:
            if formula:
                is_repeat = tag == "<f>" and formula == column.escaped.replace(THIS_ROW, row_digits)
            else:
                is_repeat = tag == column.shared_tag
            if is_repeat:
                column.patterns[row] = column.pattern
            else:
                formulas.read(column, row, tag, formula)
        if stored and kind in ("", "n"):
            column.values[row] = float(stored)
            if style in date_styles:
                cells.dates.add((row, column.number))
        elif stored or inline:
            value = _non_numeric_value(kind, _from_xml(stored or inline), strings)
            if value != "":
                column.values[row] = value
    last_row = max(rows.values(), default=1)
    last_column = max(cells.values, default=1)
    if last_row > LAST_ROW or last_column > LAST_COLUMN or 0 in rows.values():
        raise ValueError("a cell lies outside the sheet")
    return cells


def _from_xml(text: str) -> str:
    if "&#" in text:
        return html.unescape(text)
    for entity, character in (("&lt;", "<"), ("&gt;", ">"), ("&quot;", '"'), ("&apos;", "'"), ("&amp;", "&")):
        text = text.replace(entity, character)
    return text


def _non_numeric_value(kind: str, text: str, strings: list[str]) -> Value:
    if kind == "s":
        return strings[int(text)]
    if kind == "b":
        return text in ("1", "true")
    return CellError(text) if kind == "e" else unescape(text)
