"""The cells of one sheet.

Libraries give either a cell's formula or its stored value, drop errors, or take seconds on a sheet of
runs. The validator needs all of it at once, so the sheet's XML is scanned here.
"""

import html
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from lxml import etree

from dalymodel.xlsx.references import LAST_COLUMN, LAST_ROW, Position, column_number, filler, letters


@dataclass(frozen=True)
class CellError:
    code: str

    def __str__(self) -> str:
        return self.code


Value = float | str | bool | CellError | None


@dataclass
class Cells:
    """Values and formulas by column, then row. A formula has no = in front; its value is the stored one."""

    values: dict[int, dict[int, Value]] = field(default_factory=dict)
    formulas: dict[int, dict[int, str]] = field(default_factory=dict)
    arrays: dict[Position, str] = field(default_factory=dict)  # the range of each array formula
    dates: set[Position] = field(default_factory=set)  # numbers that are shown as dates

    def value(self, row: int, column: int) -> Value:
        return self.values.get(column, {}).get(row)

    def formula(self, row: int, column: int) -> str | None:
        return self.formulas.get(column, {}).get(row)

    def filled(self) -> Iterator[Position]:
        for column in self.values.keys() | self.formulas.keys():
            for row in self.values.get(column, {}).keys() | self.formulas.get(column, {}).keys():
                yield row, column

    @property
    def formula_count(self) -> int:
        return sum(map(len, self.formulas.values()))

    def changed(self, changes: dict[Position, Value]) -> "Cells":
        """A copy with some cells overtyped."""
        values, formulas = dict(self.values), dict(self.formulas)
        for column in {column for _, column in changes}:
            values[column], formulas[column] = dict(values.get(column, {})), dict(formulas.get(column, {}))
        for (row, column), value in changes.items():
            values[column][row] = value
            formulas[column].pop(row, None)
        return Cells(values, formulas, self.arrays, self.dates)


# Column, row, style, type, the formula's tag, its text, the value, inline text.
_Raw = tuple[str, str, str, str, str, str, str, str]
_CELL = re.compile(
    r'<c r="([A-Z]{1,3})([0-9]+)"(?: s="([0-9]+)")?(?: t="(\w+)")?(?: [cv]m="[0-9]+")* ?'
    r"(?:/>|>(?:(<f[^>]*>)(?:([^<]*)</f>)?)?(?:<v>([^<]*)</v>|<v ?/>)?(?:<is><t[^>]*>([^<]*)</t></is>)?</c>)"
)
_OPENING = re.compile(r"<(?:\w+:)?c[\s>/]")
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)


def parse_xml(data: bytes) -> etree._Element:
    root = etree.fromstring(data, _PARSER)
    if root.getroottree().docinfo.doctype:
        raise ValueError("a document type declaration has no place in a workbook")
    return root


def unescape(text: str) -> str:
    """Excel writes control characters as _x000D_."""
    if "_x" not in text:
        return text
    return _ESCAPE.sub(lambda m: m[0] if m[1][0] in "dD" else chr(int(m[1], 16)), text)


def rich_text(element: etree._Element) -> str:
    """The text of a string item or a comment, without phonetic guides."""
    runs = element.findall("{*}t") + element.findall("{*}r/{*}t")
    return unescape("".join(run.text or "" for run in runs))


def _scan(data: bytes) -> Iterator[_Raw]:
    """The usual spelling by a pattern, a few rows at a time. Any other goes through an XML parser."""
    if (
        b"<!" in data
        or b"<sheetData" not in data
        or b'encoding="UTF-8"' not in data[:60].replace(b"utf", b"UTF")
    ):
        yield from _scan_any(data)
        return
    expat.ParserCreate().Parse(data, True)  # only to find damage
    start = 0
    while start < len(data):
        end = data.find(b"</row>", start + 2**21)
        text = data[start : end if end > 0 else None].decode()
        found = _CELL.findall(text)
        if (":c" in text or text.count("<c") != len(found)) and len(_OPENING.findall(text)) != len(found):
            yield from _scan_any(data)  # cells that were already given are simply given again
            return
        yield from found
        start = end if end > 0 else len(data)


def _scan_any(data: bytes) -> Iterator[_Raw]:
    row = 0
    for line in parse_xml(data).iterfind("{*}sheetData/{*}row"):
        row, column = int(line.get("r") or row + 1), 0
        for cell in line.iterfind("{*}c"):
            column = column_number((cell.get("r") or "").rstrip("0123456789")[:4]) or column + 1
            formula, inline = cell.find("{*}f"), cell.find("{*}is")
            tag = (
                "" if formula is None else "<f" + "".join(f' {k!s}="{v!s}"' for k, v in formula.items()) + ">"
            )
            texts = (
                cell.findtext("{*}f"),
                cell.findtext("{*}v"),
                None if inline is None else rich_text(inline),
            )
            text, value, own = (html.escape(part or "") for part in texts)
            yield letters(column), str(row), cell.get("s", ""), cell.get("t", ""), tag, text, value, own


def read_cells(data: bytes, strings: list[str], date_styles: set[str]) -> Cells:
    cells = Cells()
    shared: dict[str, tuple[int, int, Callable[[int, int], str]]] = {}
    columns: dict[str, tuple[int, dict[int, Value], dict[int, str]]] = {}
    rows: dict[str, int] = {}  # so that a row's number is held once
    for name, digits, style, kind, tag, formula, stored, inline in _scan(data):
        if name not in columns:
            number = column_number(name)
            columns[name] = number, cells.values.setdefault(number, {}), cells.formulas.setdefault(number, {})
        column, values, formulas = columns[name]
        row = rows.get(digits) or rows.setdefault(digits, int(digits))
        if tag:
            if "&" in formula:
                formula = _from_xml(formula)
            if " t=" in tag:
                attributes = dict(_ATTRIBUTE.findall(tag))
                if attributes["t"] == "shared" and formula:
                    shared[attributes["si"]] = row, column, filler(formula)
                elif attributes["t"] == "shared":
                    top, left, fill = shared[attributes["si"]]
                    formula = fill(row - top, column - left)
                elif attributes["t"] == "array":
                    cells.arrays[row, column] = attributes["ref"]
                elif attributes["t"] == "dataTable":
                    formula = f"TABLE({attributes.get('r1', '')},{attributes.get('r2', '')})"
            if formula:
                formulas[row] = formula
        if stored and kind in ("", "n"):
            values[row] = float(stored)
            if style in date_styles:
                cells.dates.add((row, column))
        elif stored or inline:
            value = _other_value(kind, _from_xml(stored or inline), strings)
            if value != "":
                values[row] = value
    if (
        max(rows.values(), default=1) > LAST_ROW
        or max(cells.values, default=1) > LAST_COLUMN
        or 0 in rows.values()
    ):
        raise ValueError("a cell lies outside the sheet")
    return cells


def _from_xml(text: str) -> str:
    if "&#" in text:
        return html.unescape(text)
    for entity, character in (("&lt;", "<"), ("&gt;", ">"), ("&quot;", '"'), ("&apos;", "'"), ("&amp;", "&")):
        text = text.replace(entity, character)
    return text


def _other_value(kind: str, text: str, strings: list[str]) -> Value:
    if kind == "s":
        return strings[int(text)]
    if kind == "b":
        return text in ("1", "true")
    return CellError(text) if kind == "e" else unescape(text)
