"""A sheet's XML, for editing. Its rows stay text, as a tree of a large sheet takes seconds to make."""

import copy
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

from lxml import etree

from dalyxlsx.cells import CellError, Value, cells_of, rows_of
from dalyxlsx.elements import MAIN, Element, child_in_order, insert_in_order, parse_xml, serialised
from dalyxlsx.references import Position, address, column_number, letters, position

_CHILDREN = (
    "sheetPr dimension sheetViews sheetFormatPr cols sheetData sheetCalcPr sheetProtection protectedRanges "
    "scenarios autoFilter sortState dataConsolidate customSheetViews mergeCells phoneticPr "
    "conditionalFormatting dataValidations hyperlinks printOptions pageMargins pageSetup headerFooter "
    "rowBreaks colBreaks customProperties cellWatches ignoredErrors smartTags drawing legacyDrawing "
    "legacyDrawingHF drawingHF picture oleObjects controls webPublishItems tableParts extLst"
)
_ORDER = _CHILDREN.split()
_ATTRIBUTE = re.compile(r'([\w:]+)="([^"]*)"')
_CELL_START = '<c r="'
_ROW = re.compile("<row[^>]*>")
_CELL = re.compile(r'<c r="([A-Z]+)[0-9]+"([^>]*?)(?:/>|>(.*?)</c>)', re.DOTALL)
_CELL_STYLE = re.compile(r'<c r="([A-Z]+)[0-9]+"(?: s="([0-9]+)")?')
_STYLE_NUMBER = re.compile(r'(<c r="\w+" s=")([0-9]+)')
_STRING_NUMBER = re.compile(r'( t="s"[^<>]*>\s*<v>)([0-9]+)')
_FORMULA = re.compile(r"<f\b([^>]*?)(?:/>|>([^<]*)</f>)")
_UNUSUAL_CELL = re.compile(r'<c(?:>|/|\s(?!r="\w+"(?: s="[0-9]+")?(?: (?:t|cm|vm|ph)="\w+")* ?/?>))')
_UNUSUAL_ROW = re.compile(r'<row(?![^>\']* r="[0-9]+"[^>\']*>)')
_NEEDS_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def _spelled(attributes: Mapping[str, str]) -> str:
    return "".join(f' {name}="{value}"' for name, value in attributes.items())


def _number_xml(number: float) -> str:
    return f"<v>{repr(number).removesuffix('.0')}</v>"


@dataclass
class CellXml:
    attributes: dict[str, str] = field(default_factory=dict)  # all but its address
    content: str = ""

    @property
    def formula_attributes(self) -> dict[str, str]:
        formula = _FORMULA.search(self.content)
        return dict(_ATTRIBUTE.findall(formula[1])) if formula else {}

    def string_numbers(self) -> set[int]:
        return {int(number) for _, number in _STRING_NUMBER.findall(self.xml((1, 1)))}

    def set_formula(self, text: str, attributes: Mapping[str, str]) -> None:
        self.content = f"<f{_spelled(attributes)}>{escape(text)}</f>" + _FORMULA.sub("", self.content)

    def set_result(self, value: Value) -> None:
        """Store a formula's result, or with None leave the cell for a spreadsheet to calculate."""
        formula = _FORMULA.search(self.content)
        self.content = formula[0] if formula else ""
        self.attributes.pop("t", None)
        self.attributes.pop("vm", None)
        if isinstance(value, str):
            self.attributes["t"] = "str"
            self.content += f"<v>{escape(_NEEDS_ESCAPE.sub('_x005F_', value))}</v>"
        elif isinstance(value, bool):
            self.attributes["t"] = "b"
            self.content += f"<v>{int(value)}</v>"
        elif isinstance(value, CellError):
            self.attributes["t"] = "e"
            self.content += f"<v>{escape(value.code)}</v>"
        elif value is not None:
            self.content += _number_xml(value)

    def xml(self, at: Position) -> str:
        first = {name: self.attributes[name] for name in ("s", "t") if name in self.attributes}
        start = f'<c r="{address(*at)}"{_spelled(first | self.attributes)}'
        return f"{start}>{self.content}</c>" if self.content else f"{start}/>"


@dataclass
class RowXml:
    attributes: dict[str, str] = field(default_factory=dict)  # all but its number
    content: str = ""

    def cells(self) -> dict[int, CellXml]:
        """Return a copy of each cell, by its column."""
        return {
            column_number(column): CellXml(dict(_ATTRIBUTE.findall(attributes)), content)
            for column, attributes, content in _CELL.findall(self.content)
        }

    @property
    def last_column(self) -> int:
        last = _CELL_STYLE.match(self.content, max(0, self.content.rfind('<c r="')))
        return column_number(last[1]) if last else 0

    def styles(self) -> tuple[tuple[str, str], ...]:
        """Return each cell's column letters and the number of its format, which is empty for the default."""
        return tuple(_CELL_STYLE.findall(self.content))


class SheetXml:
    """A worksheet as its `rows` by number, and a `frame`: the tree of everything around them.

    A sheet that dalybook has `just_written` is known to be spelled as usual, which saves checking it.
    """

    def __init__(self, data: bytes, just_written: bool = False) -> None:
        text = data.decode() if just_written else _in_usual_spelling(data)
        self.rows: dict[int, RowXml] = {}
        start, end = text.find("<sheetData>"), text.rfind("</sheetData>")
        if start == -1:
            self.frame = parse_xml(text.encode())
            return
        self.frame = parse_xml(f"{text[:start]}<sheetData/>{text[end + len('</sheetData>') :]}".encode())
        for tag in _ROW.finditer(text, start, end):
            attributes = dict(_ATTRIBUTE.findall(tag[0]))
            is_empty = tag[0].endswith("/>")
            content = "" if is_empty else text[tag.end() : text.index("</row>", tag.end())]
            self.rows[int(attributes.pop("r"))] = RowXml(attributes, content)

    def with_rows(self, rows: dict[int, RowXml]) -> "SheetXml":
        """Return a sheet of other rows in this very frame."""
        other = copy.copy(self)
        other.rows = rows
        return other

    def child(self, tag: str) -> Element:
        """Return a child of the frame, which is added if there is none."""
        return child_in_order(self.frame, tag, _ORDER)

    def insert(self, child: Element) -> None:
        insert_in_order(self.frame, child, _ORDER)

    def append_lines(self, lines: Iterable[str]) -> None:
        """Add texts that need no escaping in the first column, below all that the sheet holds."""
        for number, line in enumerate(lines, max(self.rows, default=0) + 1):
            self.put(number, {1: CellXml({"t": "inlineStr"}, f"<is><t>{line}</t></is>")})

    def put(self, number: int, cells: Mapping[int, CellXml]) -> None:
        """Make these the cells of a row."""
        row = self.rows.setdefault(number, RowXml())
        row.attributes.pop("spans", None)  # an optional hint at its first and last column
        row.content = "".join(cells[column].xml((number, column)) for column in sorted(cells))

    def set_values(self, values: Mapping[int, Mapping[int, Value]]) -> None:
        """Give some cells other numbers or results, by column and row. All else keeps its spelling."""
        by_row: dict[int, dict[str, Value]] = {}
        for column, changed in values.items():
            for number, value in changed.items():
                by_row.setdefault(number, {})[f"{letters(column)}{number}"] = value
        for number, changed_in_row in by_row.items():
            cells = self.rows[number].content.split(_CELL_START)
            for index, cell in enumerate(cells):
                at = cell[: cell.find('"')]
                if at in changed_in_row:
                    cells[index] = _with_value(cell, at, changed_in_row.pop(at))
            assert not changed_in_row, changed_in_row
            self.rows[number].content = _CELL_START.join(cells)

    def cells(self, number: int) -> dict[int, CellXml]:
        return self.rows.get(number, RowXml()).cells()

    def renumber_column_styles(self, new_number: Callable[[str], str]) -> None:
        for column in self.frame.iterfind("{*}cols/{*}col[@style]"):
            column.set("style", new_number(column.attrib["style"]))

    def renumber_styles(self, new_number: Callable[[str], str]) -> None:
        for row in self.rows.values():
            row.content = _renumbered(_STYLE_NUMBER, row.content, new_number)

    def renumber_strings(self, new_number: Callable[[str], str]) -> None:
        for row in self.rows.values():
            if ' t="s"' in row.content:
                row.content = _renumbered(_STRING_NUMBER, row.content, new_number)

    def string_numbers(self) -> set[int]:
        return {
            int(number) for row in self.rows.values() for _, number in _STRING_NUMBER.findall(row.content)
        }

    def rows_with_strings(self, numbers: Collection[int]) -> list[int]:
        return [
            row_number
            for row_number, row in self.rows.items()
            if any(int(number) in numbers for _, number in _STRING_NUMBER.findall(row.content))
        ]

    def state_dimension(self) -> None:
        """State the range in use. Some readers stop at its end."""
        last_column = max((row.last_column for row in self.rows.values()), default=0)
        self.child("dimension").set("ref", f"A1:{address(max(self.rows, default=1), last_column or 1)}")

    def to_bytes(self) -> bytes:
        rows = "".join(
            f'<row r="{number}"{_spelled(row.attributes)}>{row.content}</row>'
            for number, row in sorted(self.rows.items())
        )
        return serialised(self.frame).replace(b"<sheetData/>", f"<sheetData>{rows}</sheetData>".encode(), 1)


def _with_value(xml: str, at: str, value: Value) -> str:
    """Return a cell with another value. Both lack their start, up to the address."""
    start, found, _ = xml.rpartition("<v>")
    if type(value) is float and found and xml.endswith("</v></c>") and ' t="' not in xml[: xml.find(">")]:
        return f"{start}{_number_xml(value)}</c>"  # the usual case, done quickly
    [cell] = RowXml({}, _CELL_START + xml).cells().values()
    cell.set_result(value)
    return cell.xml(position(at)).removeprefix(_CELL_START)


def _renumbered(pattern: re.Pattern[str], text: str, new_number: Callable[[str], str]) -> str:
    pieces = pattern.split(text)  # what lies between, the pattern's first group, the number, and so on
    pieces[2::3] = map(new_number, pieces[2::3])
    return "".join(pieces)


def _in_usual_spelling(data: bytes) -> str:
    """Return a sheet's XML as spreadsheets write it: with no prefix, and an address first in every cell."""
    if data.lstrip(b"\xef\xbb\xbf").startswith((b"<worksheet", b"<?xml")) and b"<!" not in data:
        text = data.decode("utf-8-sig", errors="replace")
        is_utf8 = "encoding" not in text[:60] or "UTF-8" in text[:60].upper()
        has_rows = "<sheetData>" in text or "<sheetData/>" in text
        end = text.rfind("</sheetData>") + 1
        is_unusual = _UNUSUAL_CELL.search(text, 0, end) or _UNUSUAL_ROW.search(text, 0, end)
        if is_utf8 and has_rows and not is_unusual:
            return text
    old = parse_xml(data)
    prefixes = {prefix: name for prefix, name in old.nsmap.items() if name != MAIN}
    root = etree.Element(old.tag, dict(old.items()), nsmap={None: MAIN, **prefixes})
    root.extend(old)
    child_in_order(root, "sheetData", _ORDER)
    for number, row in rows_of(root):
        row.set("r", str(number))
        for column, cell in cells_of(row):
            attributes = {name: value for name, value in cell.items() if name != "r"}
            cell.attrib.clear()
            cell.attrib.update({"r": address(number, column), "s": attributes.get("s", "0")} | attributes)
    return etree.tostring(root, encoding="unicode")
