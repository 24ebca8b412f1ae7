"""A bare workbook for a spreadsheet engine: inputs, formulas and names.

It has no stored results that an engine could pass off as its own, and no macro or link to follow.
"""

import io
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from xml.sax.saxutils import escape

from dalyxlsx.cells import CellError, Cells, Value, inline_text
from dalyxlsx.elements import MAIN, RELATIONS
from dalyxlsx.filling import THIS_ROW, in_row, rewritten
from dalyxlsx.references import Position, letters

_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"

Changes = dict[str, dict[Position, Value]]  # values to type, by sheet


@dataclass
class Draft:
    sheets: dict[str, Cells]
    names: dict[tuple[str, str], str]  # by sheet (empty for the workbook) and name

    def changed(self, changes: Changes) -> "Draft":
        """Return a copy with some cells overtyped."""
        overtyped = {sheet: self.sheets[sheet].changed(values) for sheet, values in changes.items()}
        return replace(self, sheets=self.sheets | overtyped)

    def with_formulas(self, change: Callable[[str], str]) -> "Draft":
        """Return a copy in which `change` has rewritten the pattern of every formula."""
        sheets = {}
        for name, cells in self.sheets.items():
            patterns = {column: rewritten(by_row, change) for column, by_row in cells.patterns.items()}
            sheets[name] = replace(cells, patterns=patterns)
        return replace(self, sheets=sheets)

    def can_stand_for(self, other: "Draft") -> bool:
        """Return whether an engine would be given the same names, formulas and constants.

        The other may have further sheets with no formulas, such as a log, which none of these formulas read.
        """
        further = [cells for sheet, cells in other.sheets.items() if sheet not in self.sheets]
        return (
            self.names == other.names
            and self.sheets.keys() <= other.sheets.keys()
            and not any(cells.formula_count for cells in further)
            and all(_is_same_input(cells, other.sheets[sheet]) for sheet, cells in self.sheets.items())
        )

    def to_bytes(self) -> bytes:
        """Return the draft as an .xlsx file."""
        sheet_parts = [f"worksheets/sheet{number}.xml" for number in range(1, len(self.sheets) + 1)]
        buffer = io.BytesIO()
        # Packed, as an engine holds its own copy of these bytes while it loads them.
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("[Content_Types].xml", _content_types_xml(sheet_parts))
            archive.writestr("_rels/.rels", _relations_xml("officeDocument", ["xl/workbook.xml"]))
            archive.writestr("xl/workbook.xml", _workbook_xml(self))
            archive.writestr("xl/_rels/workbook.xml.rels", _relations_xml("worksheet", sheet_parts))
            for part, cells in zip(sheet_parts, self.sheets.values(), strict=True):
                with archive.open(f"xl/{part}", "w") as file:
                    file.writelines(piece.encode() for piece in _sheet_xml(cells))
        return buffer.getvalue()


def _is_same_input(first: Cells, second: Cells) -> bool:
    columns = {*first.values, *first.patterns, *second.values, *second.patterns}
    return first.arrays == second.arrays and all(
        _engine_input(first, column) == _engine_input(second, column) for column in columns
    )


def _engine_input(cells: Cells, column: int) -> tuple[object, ...]:
    """Return a column's formulas and constants, without stored results, for comparison."""
    patterns = cells.patterns.get(column, {})
    constants = {
        row: value
        for row, value in cells.values.get(column, {}).items()
        if row not in patterns and value is not None and value != ""
    }
    booleans = {row for row, value in constants.items() if type(value) is bool}  # in Python, True == 1.0
    return patterns, constants, booleans


def _quoted(text: str) -> str:
    return '"{}"'.format(escape(text, {'"': "&quot;"}))


def _content_types_xml(sheet_parts: list[str]) -> str:
    sheets = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_TYPE}.worksheet+xml"/>' for part in sheet_parts
    )
    return (
        f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="xml" ContentType="application/xml"/>'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
        f"{sheets}</Types>"
    )


def _workbook_xml(draft: Draft) -> str:
    numbers = {sheet: number for number, sheet in enumerate(draft.sheets, 1)}
    sheets = [
        f'<sheet name={_quoted(sheet)} sheetId="{number}" r:id="rId{number}"/>'
        for sheet, number in numbers.items()
    ]
    names = []
    for (sheet, name), refers_to in draft.names.items():
        scope = f' localSheetId="{numbers[sheet] - 1}"' if sheet else ""
        names.append(f"<definedName name={_quoted(name)}{scope}>{escape(refers_to)}</definedName>")
    return (
        f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}">'
        f"<sheets>{''.join(sheets)}</sheets>"
        f"<definedNames>{''.join(names)}</definedNames>"
        "</workbook>"
    )


def _relations_xml(kind: str, targets: list[str]) -> str:
    relations = "".join(
        f'<Relationship Id="rId{number}" Type="{RELATIONS}/{kind}" Target="{target}"/>'
        for number, target in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{relations}</Relationships>'


def _sheet_xml(cells: Cells) -> Iterator[str]:
    rows: dict[int, list[str]] = defaultdict(list)  # the XML of each cell, with THIS_ROW for its row
    for column in sorted(cells.values.keys() | cells.patterns.keys()):
        address = letters(column) + THIS_ROW
        patterns = cells.patterns.get(column, {})
        by_row = rewritten(patterns, partial(_formula_xml, address))
        for (row, array_column), filled in cells.arrays.items():
            if array_column == column and row in by_row:
                by_row[row] = by_row[row].replace("<f>", f'<f t="array" ref={_quoted(filled)}>')
        values = cells.values.get(column, {})
        for row in values.keys() - patterns.keys():
            by_row[row] = _constant_xml(address, values[row])
        for row, xml in by_row.items():
            rows[row].append(xml)
    yield f'<worksheet xmlns="{MAIN}"><sheetData>'
    for row in sorted(rows):
        yield in_row(f'<row r="{row}">{"".join(rows.pop(row))}</row>', row)
    yield "</sheetData></worksheet>"


def _formula_xml(address: str, pattern: str) -> str:
    return f'<c r="{address}"><f>{escape(pattern)}</f></c>'


def _constant_xml(address: str, value: Value) -> str:
    if isinstance(value, float) or type(value) is int:
        return f'<c r="{address}"><v>{value!r}</v></c>'
    if isinstance(value, str):
        return f'<c r="{address}" t="inlineStr">{inline_text(value)}</c>'
    if isinstance(value, bool):
        return f'<c r="{address}" t="b"><v>{int(value)}</v></c>'
    if isinstance(value, CellError):
        return f'<c r="{address}" t="e"><v>{escape(value.code)}</v></c>'
    assert value is None
    return f'<c r="{address}"></c>'
