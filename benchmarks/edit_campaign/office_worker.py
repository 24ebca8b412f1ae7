"""Starts LibreOffice and edits one workbook in it. It runs in a Python that has `uno`, and imports no more.

    python office_worker.py SOFFICE PROFILE_FOLDER

Each line of input is a JSON list: a method of `Calc` and its arguments. Each line of output is the answer.
"""

import contextlib
import json
import subprocess
import sys
import time
import traceback
import uuid
from pathlib import Path

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.lang import DisposedException
from com.sun.star.table import TableSortField

START_SECONDS = 120


def options(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def used_cells(sheet):
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    end = cursor.getRangeAddress()
    return sheet.getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow)


class Calc:
    """What a user can do. A place is a sheet's name and an address such as `B5:C7`."""

    def __init__(self, desktop):
        self.desktop = desktop
        self.book = None

    def _sheet(self, name):
        return self.book.Sheets.getByName(name)

    def _cells(self, sheet, address):
        return self._sheet(sheet).getCellRangeByName(address)

    def open(self, path):
        self.close()
        self.book = self.desktop.loadComponentFromURL(Path(path).as_uri(), "_blank", 0, options(Hidden=True))

    def close(self):
        if self.book:
            self.book.close(True)
            self.book = None

    def save_as(self, path):
        self.book.storeToURL(Path(path).as_uri(), options(FilterName="Calc MS Excel 2007 XML"))

    def look(self, leaving_out):
        """Recalculate, and return the values and the formulas of the sheets, from A1 on."""
        self.book.calculateAll()
        names = [name for name in self.book.Sheets.ElementNames if name not in leaving_out]
        used = {name: used_cells(self._sheet(name)) for name in names}
        return {name: (cells.getDataArray(), cells.getFormulaArray()) for name, cells in used.items()}

    def recalculate(self):
        self.book.calculateAll()

    def values(self, sheet):
        """Return what a sheet shows, for which LibreOffice calculates no more than it must."""
        return used_cells(self._sheet(sheet)).getDataArray()

    def type(self, sheet, address, entry):
        cell = self._cells(sheet, address)
        if not isinstance(entry, str):
            cell.Value = entry
        elif entry == "" or entry.startswith("="):
            cell.Formula = entry
        else:
            cell.String = entry

    def multiple_operations(self, sheet, address, formulas, column_input):
        """Data > Multiple Operations, on a range whose first column holds the numbers to put in."""
        cell = self._cells(sheet, column_input).CellAddress
        by_column = uno.Enum("com.sun.star.sheet.TableOperationMode", "COLUMN")
        formulas = self._cells(sheet, formulas).RangeAddress
        self._cells(sheet, address).setTableOperation(formulas, by_column, cell, cell)

    def cut(self, sheet, address, to):
        self._sheet(sheet).moveRange(
            self._cells(sheet, to).CellAddress, self._cells(sheet, address).RangeAddress
        )

    def copy(self, sheet, address, to):
        self._sheet(sheet).copyRange(
            self._cells(sheet, to).CellAddress, self._cells(sheet, address).RangeAddress
        )

    def paste_values(self, sheet, address):
        cells = self._cells(sheet, address)
        cells.setDataArray(cells.getDataArray())

    def insert(self, sheet, address, how):
        """`how` is ROWS, COLUMNS, DOWN or RIGHT."""
        mode = uno.Enum("com.sun.star.sheet.CellInsertMode", how)
        self._sheet(sheet).insertCells(self._cells(sheet, address).RangeAddress, mode)

    def delete(self, sheet, address, how):
        """`how` is ROWS, COLUMNS, UP or LEFT."""
        mode = uno.Enum("com.sun.star.sheet.CellDeleteMode", how)
        self._sheet(sheet).removeRange(self._cells(sheet, address).RangeAddress, mode)

    def sort(self, sheet, address, by, ascending):
        """`by` counts the columns of the range from 0."""
        field = TableSortField(Field=by, IsAscending=ascending)
        fields = uno.Any("[]com.sun.star.table.TableSortField", (field,))
        self._cells(sheet, address).sort(options(SortFields=fields, ContainsHeader=False))

    def unprotect(self, sheet):
        self._sheet(sheet).unprotect("")

    def add_sheet(self, name):
        self.book.Sheets.insertNewByName(name, 1)

    def copy_sheet(self, sheet, name):
        self.book.Sheets.copyByName(sheet, name, self.book.Sheets.Count)

    def rename_sheet(self, sheet, name):
        self._sheet(sheet).Name = name


def connect(pipe):
    """Return the desktop of the LibreOffice that listens on a named pipe, once it has started."""
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(NoConnectException):
            remote = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
            return remote.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", remote)
        time.sleep(0.1)
    raise TimeoutError("LibreOffice did not start.")


def answer_requests(calc):
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        try:
            answer = {"result": getattr(calc, method)(*arguments)}
        except Exception:
            answer = {"error": traceback.format_exc()}
        print(json.dumps(answer), flush=True)


def main(soffice, profile):
    pipe = f"edits{uuid.uuid4().hex}"
    command = [soffice, f"-env:UserInstallation={Path(profile).as_uri()}", "--headless", "--norestore"]
    silent = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    office = subprocess.Popen([*command, f"--accept=pipe,name={pipe};urp;"], **silent)
    calc = Calc(connect(pipe))
    try:
        answer_requests(calc)
    finally:
        with contextlib.suppress(DisposedException):
            calc.desktop.terminate()
        office.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
