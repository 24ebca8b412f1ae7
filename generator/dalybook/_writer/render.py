"""From a composed book to the bytes of an .xlsx file."""

import io
from datetime import datetime

import xlsxwriter

from dalybook._writer.compose import Spreadsheet
from dalybook._writer.context import Context
from dalybook._writer.layout import Book
from dalybook._writer.sheet_writer import SheetWriter, Styles
from dalymodel.definition.tables import Source
from dalymodel.workbook import record
from dalymodel.xlsx.references import one_of_each_kind, skeleton

_CREATED = datetime(2022, 1, 1)  # fixed, so that the same model gives the same bytes


def calculate(book: Book, spreadsheet: Spreadsheet) -> None:
    """Gives every block the values of its own formulas."""
    spreadsheet.recalculate({})
    for block in book.blocks.values():
        own = block.kind == "formulas"
        block.values = (
            [list(column) for column in zip(*spreadsheet.read(block.area), strict=True)]
            if own
            else block.columns
        )


def render(context: Context, supplied: Source, has_edits: bool) -> bytes:
    book, buffer = context.book, io.BytesIO()
    workbook = xlsxwriter.Workbook(
        buffer, {"in_memory": True, "default_format_properties": {"font_name": "Calibri", "font_size": 11}}
    )
    workbook.set_properties({"title": book.title[:255], "created": _CREATED, "comments": "Built by dalybook"})
    workbook.set_size(2400, 1500)
    styles = Styles(workbook)
    for name, sheet in book.sheets.items():
        blocks = [block for block in book.blocks.values() if block.area.sheet == name]
        SheetWriter(workbook, styles, sheet, blocks).write()
    for block in book.blocks.values():
        workbook.define_name(block.name, f"={block.area}")
    hidden = workbook.add_worksheet(record.SHEET)
    for row, line in enumerate(record.record_lines(_record(context, supplied, has_edits))):
        hidden.write_string(row, 0, line)
    hidden.very_hidden()
    workbook.close()
    return buffer.getvalue()


def _record(context: Context, supplied: Source, has_edits: bool) -> record.Record:
    book, blocks, kinds = context.book, {}, set[str]()
    for key, block in book.blocks.items():
        cells = [cell for column in block.columns for cell in column]
        blocks[key] = record.RecordedBlock(
            block.name, block.area, block.kind, cells if block.kind == "fixed" else None
        )
        if block.kind == "formulas":
            blocks[key].checksum = record.checksum(cells)
            kinds.update(cells[index] for index in one_of_each_kind(cells))
    prose = {
        name: sorted(
            {
                str(value)
                for (row, _), (value, _) in sheet.cells.items()
                if value and (sheet.role != "input" or row < 4)
            }
        )
        for name, sheet in book.sheets.items()
        if sheet.role != "user"
    }
    return record.Record(
        built=context.model.source,
        supplied=supplied,
        has_edits=has_edits,
        blocks=blocks,
        prose=prose,
        drawings={name: len(sheet.charts) for name, sheet in book.sheets.items()},
        skeletons=sorted({record.checksum([skeleton(formula)]) for formula in kinds}),
        layout=context.layout,
    )
