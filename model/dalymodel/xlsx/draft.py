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
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

Changes = dict[str, dict[Position, Value]]  # values to type, by sheet


@dataclass
class Draft:
    sheets: dict[str, Cells]
    names: dict[tuple[str, str], str]

    def changed(self, changes: Changes) -> "Draft":
        return replace(self, sheets=self.sheets | {s: self.sheets[s].changed(c) for s, c in changes.items()})

    def is_same(self, other: "Draft") -> bool:
        """Whether an engine would be given the same names, formulas and constants."""
        return (
            self.names == other.names
            and list(self.sheets) == list(other.sheets)
            and all(_given(cells) == _given(other.sheets[sheet]) for sheet, cells in self.sheets.items())
        )

    def to_bytes(self) -> bytes:
        numbers = {sheet: number for number, sheet in enumerate(self.sheets, 1)}
        types = "".join(
            f'<Override PartName="/xl/worksheets/sheet{n}.xml" ContentType="{_TYPE}.worksheet+xml"/>'
            for n in numbers.values()
        )
        sheets = "".join(
            f'<sheet name={_quoted(s)} sheetId="{n}" r:id="rId{n}"/>' for s, n in numbers.items()
        )
        names = "".join(
            "<definedName name={}{}>{}</definedName>".format(
                _quoted(name), f' localSheetId="{numbers[scope] - 1}"' if scope else "", escape(text)
            )
            for (scope, name), text in self.names.items()
        )
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(
                "[Content_Types].xml",
                f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="xml" '
                'ContentType="application/xml"/>'
                '<Default Extension="rels" '
                'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
                '<Override PartName="/xl/workbook.xml" '
                f'ContentType="{_TYPE}.sheet.main+xml"/>{types}</Types>',
            )
            archive.writestr("_rels/.rels", _relations("officeDocument", ["xl/workbook.xml"]))
            archive.writestr(
                "xl/workbook.xml",
                f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}"><sheets>{sheets}</sheets>'
                f"<definedNames>{names}</definedNames></workbook>",
            )
            parts = [f"worksheets/sheet{number}.xml" for number in numbers.values()]
            archive.writestr("xl/_rels/workbook.xml.rels", _relations("worksheet", parts))
            for part, cells in zip(parts, self.sheets.values(), strict=True):
                archive.writestr(f"xl/{part}", _sheet(cells))
        return buffer.getvalue()


def _given(cells: Cells) -> tuple[object, ...]:
    formulas = {column: own for column, own in cells.formulas.items() if own}
    constants = {
        (row, column): (values[row], isinstance(values[row], bool))
        for column, values in cells.values.items()
        for row in values.keys() - formulas.get(column, {}).keys()
        if values[row] not in (None, "")
    }
    return formulas, constants, cells.arrays


def _quoted(text: str) -> str:
    return '"{}"'.format(escape(text, {'"': "&quot;"}))


def _relations(kind: str, targets: list[str]) -> str:
    each = (
        f'<Relationship Id="rId{n}" Type="{RELATIONS}/{kind}" Target="{t}"/>'
        for n, t in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{"".join(each)}</Relationships>'


def _sheet(cells: Cells) -> str:
    rows: dict[int, list[str]] = {}
    for column in sorted(cells.values.keys() | cells.formulas.keys()):
        name, formulas = letters(column), cells.formulas.get(column, {})
        # Escaped a column at a time, which is several times quicker than cell by cell.
        for row, formula in zip(formulas, escape("\0".join(formulas.values())).split("\0"), strict=False):
            array = cells.arrays and cells.arrays.get((row, column))
            tag = f'<f t="array" ref={_quoted(array)}>' if array else "<f>"
            rows.setdefault(row, []).append(f'<c r="{name}{row}">{tag}{formula}</f></c>')
        values = cells.values.get(column, {})
        for row in values.keys() - formulas.keys():
            rows.setdefault(row, []).append(f'<c r="{name}{row}"{_value(values[row])}</c>')
    body = "".join(f'<row r="{row}">{"".join(rows.pop(row))}</row>' for row in sorted(rows))
    return f'<worksheet xmlns="{MAIN}"><sheetData>{body}</sheetData></worksheet>'


def _value(value: Value) -> str:
    if isinstance(value, str):
        text = escape(_CONTROL.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
        return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if isinstance(value, bool):
        return f' t="b"><v>{int(value)}</v>'
    if isinstance(value, CellError):
        return f' t="e"><v>{escape(value.code)}</v>'
    return ">" if value is None else f"><v>{value!r}</v>"
