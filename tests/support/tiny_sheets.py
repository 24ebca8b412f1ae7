"""Sheets and workbooks of a few cells and no model, which are edited in milliseconds."""

import io
from dataclasses import dataclass
from pathlib import Path

import openpyxl

from dalyxlsx.editing.moves import Move
from dalyxlsx.editing.package import EditablePackage
from dalyxlsx.elements import MAIN, RELATIONS
from dalyxlsx.package import Package
from dalyxlsx.sheet_xml import SheetXml
from updating import check_package


def sheet_with(xml):
    """A sheet with no cells, and with this XML after them."""
    return SheetXml(f'<worksheet xmlns="{MAIN}" xmlns:r="{RELATIONS}"><sheetData/>{xml}</worksheet>'.encode())


def attributes(sheet, tag, name):
    return [element.get(name) for element in sheet.frame.iter(f"{{*}}{tag}")]


def new_book(*titles):
    book = openpyxl.Workbook()
    book.active.title = titles[0]
    book.active.sheet_view.tabSelected = True
    for title in titles[1:]:
        book.create_sheet(title)
    return book


def editable(book):
    """An openpyxl workbook, saved and opened for editing."""
    book.save(buffer := io.BytesIO())
    return EditablePackage(Package(Path("tiny.xlsx"), buffer.getvalue()))


def reread(file):
    """An edited workbook as openpyxl reads it. It must keep to the rules of the file format."""
    path = Path("edited.xlsx")
    path.write_bytes(file.to_bytes())
    check_package(path)
    return openpyxl.load_workbook(path)


@dataclass
class DeletedRow(Move):
    deleted: int
    name: str = "Data"

    def cell(self, at):
        row, column = at
        return None if row == self.deleted else (row - (row > self.deleted), column)

    def area(self, area):
        top, bottom = area.top - (area.top > self.deleted), area.bottom - (area.bottom >= self.deleted)
        return area._replace(top=top, bottom=bottom) if top <= bottom else None
