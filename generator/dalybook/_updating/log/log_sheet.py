"""The sheet Change log. Each entry goes in above the earlier ones, which stay as the user has left them."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from xml.sax.saxutils import escape

from dalybook._writer import theme
from dalylayout.change_log import LOG_NOTE, LOG_TITLE, is_change_log
from dalyxlsx.editing.package import OpenFile
from dalyxlsx.elements import MAIN
from dalyxlsx.formats import Traits
from dalyxlsx.references import LAST_ROW, Area, Token, moved, rewrite, sheet_prefix
from dalyxlsx.sheet_xml import CellXml, SheetXml

_HEADERS = ("Date", "What", "Detail")
_WIDTHS = (18, 28, 100)
_HEADER_ROW = 4
_MOST_LINES = 1000  # of one section
_LONGEST_TEXT = 2500  # more would not show in the tallest row
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_COLUMNS = "".join(
    f'<col min="{column}" max="{column}" width="{width}" customWidth="1"/>'
    for column, width in enumerate(_WIDTHS, 1)
)
_FRAME = (
    f'<worksheet xmlns="{MAIN}"><sheetPr><tabColor rgb="FF{theme.TABS["checks"][1:]}"/>'
    '<pageSetUpPr fitToPage="1"/></sheetPr><sheetViews><sheetView showGridLines="0" workbookViewId="0">'
    f'<pane ySplit="{_HEADER_ROW}" topLeftCell="A{_HEADER_ROW + 1}" activePane="bottomLeft" state="frozen"/>'
    f"</sheetView></sheetViews><cols>{_COLUMNS}</cols><sheetData/>"
    '<pageMargins left="0.5" right="0.5" top="0.6" bottom="0.7" header="0.3" footer="0.3"/>'
    '<pageSetup paperSize="9" orientation="landscape" fitToHeight="0"/>'
    "<headerFooter><oddFooter>&amp;L&amp;A&amp;RPage &amp;P of &amp;N</oddFooter></headerFooter></worksheet>"
)


def _font(colour: str, size: int = 10, bold: bool = False) -> Traits:
    return {
        "number": "General",
        "font/name": '<name val="Calibri"></name>',
        "font/sz": f'<sz val="{size}"/>',
        "font/color": f'<color rgb="FF{colour[1:]}"></color>',
        "font/b": "<b/>" if bold else "",
    }


def _fill(colour: str) -> Traits:
    return {
        "fill": f'<patternFill patternType="solid"><fgColor rgb="FF{colour[1:]}"></fgColor></patternFill>'
    }


_WRAPPED = {"alignment/wrapText": "1", "alignment/vertical": "top"}
_TITLE = _font(theme.NAVY, 15, bold=True)
_NOTE = _font(theme.QUIET)
_HEADER = _font("#FFFFFF", bold=True) | _fill(theme.NAVY)
_FIRST_LINE = _font(theme.NAVY, bold=True) | _fill(theme.RULE) | _WRAPPED
_LINE = _font(theme.INK) | _WRAPPED


@dataclass(frozen=True)
class LogEntry:
    time: datetime
    source: str
    sections: Mapping[str, list[str]]  # the lines under each title

    def rows(self) -> Iterator[tuple[tuple[str, ...], Traits]]:
        yield (f"{self.time:%Y-%m-%d %H:%M}", "Updated from", self.source), _FIRST_LINE
        for title, lines in self.sections.items():
            shown = lines[:_MOST_LINES]
            if len(lines) > len(shown):
                shown.append(f"and {len(lines) - len(shown):,} more")
            for index, line in enumerate(shown):
                yield ("", "" if index else title, line), _LINE


def add_entry(file: OpenFile, user_sheets: list[str], entry: LogEntry) -> None:
    """Put an entry at the top of the log, which is added if it is not among the `user_sheets`."""
    package = file.package
    rows = list(entry.rows())
    name = next((sheet for sheet in user_sheets if is_change_log(package, sheet)), None)
    if name is None:
        part, sheet = _new_log(file)
        top = _HEADER_ROW + 1
    else:
        part = package.sheets[name]
        sheet = SheetXml(file.parts[part])
        first_column = package.cells(name).values[1]
        top = 1 + next((row for row, text in first_column.items() if text == _HEADERS[0]), _HEADER_ROW)
        _insert_rows(file, name, sheet, top, len(rows))
    for row, (texts, traits) in enumerate(rows, top):
        _write_row(file, sheet, row, texts, traits)
        lines = max(len(textwrap.wrap(text, width)) for text, width in zip(texts, _WIDTHS, strict=True))
        sheet.rows[row].attributes |= {"ht": str(min(13 * lines + 3, 400)), "customHeight": "1"}
    sheet.state_dimension()
    file.parts[part] = sheet.to_bytes()


def _new_log(file: OpenFile) -> tuple[str, SheetXml]:
    taken = {name.casefold() for name in file.package.sheets}
    names = itertools.chain([LOG_TITLE], (f"{LOG_TITLE} {number}" for number in itertools.count(2)))
    name = next(name for name in names if name.casefold() not in taken)
    part = file.add_sheet(name)
    file.define_name("_xlnm.Print_Titles", f"{sheet_prefix(name)}${_HEADER_ROW}:${_HEADER_ROW}", name)
    sheet = SheetXml(_FRAME.encode())
    _write_row(file, sheet, 1, (LOG_TITLE,), _TITLE)
    _write_row(file, sheet, 2, (LOG_NOTE,), _NOTE)
    _write_row(file, sheet, _HEADER_ROW, _HEADERS, _HEADER)
    return part, sheet


def _write_row(file: OpenFile, sheet: SheetXml, row: int, texts: tuple[str, ...], traits: Traits) -> None:
    style = file.formats.number(traits)
    cells = {}
    for column, text in enumerate(texts, 1):
        if len(text) > _LONGEST_TEXT:
            text = text[:_LONGEST_TEXT] + "…"
        spelled = escape(_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
        content = f'<is><t xml:space="preserve">{spelled}</t></is>'
        cells[column] = CellXml({"s": style, "t": "inlineStr"}, content) if text else CellXml({"s": style})
    sheet.put(row, cells)


def _insert_rows(file: OpenFile, name: str, sheet: SheetXml, top: int, count: int) -> None:
    """Move the rows from `top` down, with the formulas, links and comments that a reviewer put there."""

    def lowered(token: Token) -> str | None:
        if token.kind != "area" or token.sheet not in ("", name):
            return None
        area = token.area(name)
        first, last = (min(row + count, LAST_ROW) if row >= top else row for row in (area.top, area.bottom))
        return moved(token, Area(name, first, area.left, last, area.right))

    old_rows = sheet.rows
    sheet.rows = {row + count if row >= top else row: content for row, content in old_rows.items()}
    for row, content in old_rows.items():
        cells = content.cells()
        for column, cell in cells.items():
            if formula := file.package.cells(name).formula(row, column):
                cell.set_formula(rewrite(formula, lowered), {})
        sheet.put(row + count if row >= top else row, cells)
    comments = file.parts.related(file.package.sheets[name], "comments", "threadedComment")
    for root in (sheet.frame, *map(file.parts.tree, comments)):
        for element in root.iter("{*}hyperlink", "{*}mergeCell", "{*}comment", "{*}threadedComment"):
            element.set("ref", rewrite(element.attrib["ref"], lowered))

    def lowered_box(match: re.Match[bytes]) -> bytes:
        row = int(match[2])  # from 0
        return b"%b%d" % (match[1], row + count if row + 1 >= top else row)

    for part in file.parts.related(file.package.sheets[name], "vmlDrawing"):
        file.parts[part] = re.sub(rb"(<\w+:Row>)([0-9]+)", lowered_box, file.parts[part])
