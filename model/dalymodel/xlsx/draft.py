"""A bare workbook for a spreadsheet engine: inputs, formulas and names.

It has no stored results that an engine could pass off as its own, and no macro or link to follow.
"""

import io
import re
import zipfile
from dataclasses import dataclass, replace
from xml.sax.saxutils import escape

from dalymodel.xlsx.cells import CellError, Cells, Value
from dalymodel.xlsx.references import Position, letters

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
# Characters that XML cannot hold, and an underscore that would read as the start of an escape.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

Changes = dict[str, dict[Position, Value]]  # values to type, by sheet


@dataclass
class Draft:
    sheets: dict[str, Cells]
    names: dict[tuple[str, str], str]  # by sheet (empty for the workbook) and name

    def changed(self, changes: Changes) -> "Draft":
        """Return a copy with some cells overtyped."""
        overtyped = {sheet: self.sheets[sheet].changed(values) for sheet, values in changes.items()}
        return replace(self, sheets=self.sheets | overtyped)

    def is_same(self, other: "Draft") -> bool:
        """Return whether an engine would be given the same names, formulas and constants."""
        return (
            self.names == other.names
            and list(self.sheets) == list(other.sheets)
            and all(
                _engine_input(cells) == _engine_input(other.sheets[sheet])
                for sheet, cells in self.sheets.items()
            )
        )

    def to_bytes(self) -> bytes:
        """Return the draft as an .xlsx file."""
        sheet_parts = [f"worksheets/sheet{number}.xml" for number in range(1, len(self.sheets) + 1)]
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("[Content_Types].xml", _content_types_xml(sheet_parts))
            archive.writestr("_rels/.rels", _relations_xml("officeDocument", ["xl/workbook.xml"]))
            archive.writestr("xl/workbook.xml", _workbook_xml(self))
            archive.writestr("xl/_rels/workbook.xml.rels", _relations_xml("worksheet", sheet_parts))
            for part, cells in zip(sheet_parts, self.sheets.values(), strict=True):
                archive.writestr(f"xl/{part}", _sheet_xml(cells))
        return buffer.getvalue()


def _engine_input(cells: Cells) -> tuple[object, ...]:
    """Return a sheet's formulas and constants, without stored results, for comparison."""
    formulas = {column: by_row for column, by_row in cells.formulas.items() if by_row}
    constants = {
        (row, column): (values[row], isinstance(values[row], bool))  # in Python, True == 1.0
        for column, values in cells.values.items()
        for row in values.keys() - formulas.get(column, {}).keys()
        if values[row] not in (None, "")
    }
    return formulas, constants, cells.arrays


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


def _sheet_xml(cells: Cells) -> str:
    rows: dict[int, list[str]] = {}
    for column in sorted(cells.values.keys() | cells.formulas.keys()):
        column_letters = letters(column)
        formulas = cells.formulas.get(column, {})
        # Escaped a column at a time, which is several times quicker than cell by cell.
        escaped = escape("\0".join(formulas.values())).split("\0")
        for row, formula in zip(formulas, escaped, strict=False):
            array_range = cells.arrays.get((row, column)) if cells.arrays else None
            tag = f'<f t="array" ref={_quoted(array_range)}>' if array_range else "<f>"
            rows.setdefault(row, []).append(f'<c r="{column_letters}{row}">{tag}{formula}</f></c>')
        values = cells.values.get(column, {})
        for row in values.keys() - formulas.keys():
            rows.setdefault(row, []).append(_constant_xml(f"{column_letters}{row}", values[row]))
    body = "".join(f'<row r="{row}">{"".join(rows.pop(row))}</row>' for row in sorted(rows))
    return f'<worksheet xmlns="{MAIN}"><sheetData>{body}</sheetData></worksheet>'


def _constant_xml(address: str, value: Value) -> str:
    if isinstance(value, str):
        text = escape(_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
        return f'<c r="{address}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    if isinstance(value, bool):
        return f'<c r="{address}" t="b"><v>{int(value)}</v></c>'
    if isinstance(value, CellError):
        return f'<c r="{address}" t="e"><v>{escape(value.code)}</v></c>'
    if value is None:
        return f'<c r="{address}"></c>'
    return f'<c r="{address}"><v>{value!r}</v></c>'
