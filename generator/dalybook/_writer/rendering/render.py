"""From a composed book to the bytes of an .xlsx file."""

import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import chain
from zipfile import ZipFile

from dalybook._writer.book import Book
from dalybook._writer.context import Context
from dalybook._writer.rendering.looks import WORKBOOK_PART, looks_of
from dalybook._writer.rendering.sheet_writer import SheetWriter, Styles
from dalybook._writer.rendering.worksheet import UnpackedWorkbook
from dalylayout import record
from dalymodel.definition.tables import Source
from dalyxlsx.cells import Value
from dalyxlsx.filling import down, one_of_each_kind, without_digits
from dalyxlsx.parts import Parts, pack
from dalyxlsx.references import Area, skeleton
from dalyxlsx.sheet_xml import SheetXml

_CREATED = datetime(2022, 1, 1)  # fixed, so that the same model gives the same bytes


def take_values(book: Book, read: Callable[[Area], list[list[Value]]]) -> None:
    """Give every block its values. `read` has those that a spreadsheet engine made of the formulas."""
    for block in book.blocks.values():
        own = block.kind == "formulas"
        block.values = (
            [list(column) for column in zip(*read(block.area), strict=True)] if own else block.columns
        )


def render(context: Context, supplied: Source, has_edits: bool) -> bytes:
    parts, hidden = _sheets(context)
    buffer = io.BytesIO()
    with ZipFile(buffer, "w") as archive:
        with ThreadPoolExecutor(1) as pool:  # packing takes as long as the record, and needs no lock
            others = {part: parts[part] for part in parts.names if part != hidden}
            packed = pool.submit(pack, archive, others)
            _add_record(context, supplied, has_edits, parts, hidden)
            packed.result()
        pack(archive, {hidden: parts[hidden]})
    return buffer.getvalue()


def render_parts(context: Context, supplied: Source, has_edits: bool) -> tuple[Parts, record.Record]:
    """Return the parts of the workbook's file, and the record that is among them."""
    parts, hidden = _sheets(context)
    return parts, _add_record(context, supplied, has_edits, parts, hidden)


def _sheets(context: Context) -> tuple[Parts, str]:
    """Return the parts of the file, and the name of the one that is left empty for the record."""
    book = context.book
    workbook = UnpackedWorkbook({"default_format_properties": {"font_name": "Calibri", "font_size": 11}})
    workbook.set_properties({"title": book.title[:255], "created": _CREATED, "comments": "Built by dalybook"})
    workbook.set_size(2400, 1500)
    styles = Styles(workbook)
    for name, sheet in book.sheets.items():
        blocks = [block for block in book.blocks.values() if block.area.sheet == name]
        blocks = [block for block in blocks if block.kind != "alias"]
        SheetWriter(workbook, styles, sheet, blocks).write()
    for block in book.blocks.values():
        workbook.define_name(block.name, f"={block.area}")
    workbook.add_worksheet(record.SHEET).very_hidden()
    parts = Parts(workbook.parts())
    return parts, parts.sheets(WORKBOOK_PART)[record.SHEET]


def _add_record(
    context: Context, supplied: Source, has_edits: bool, parts: Parts, part: str
) -> record.Record:
    """The record is filled in last, because it tells how the other sheets came out."""
    recorded = _record(context, supplied, has_edits)
    recorded.looks = looks_of(context.book, parts)
    hidden = SheetXml(parts[part])
    hidden.append_lines(record.record_lines(recorded))
    hidden.state_dimension()
    parts[part] = hidden.to_bytes()
    return recorded


def _record(context: Context, supplied: Source, has_edits: bool) -> record.Record:
    book, blocks = context.book, {}
    kinds: dict[str, str] = {}  # a formula of each
    for key, block in book.blocks.items():
        is_fixed = block.kind in ("fixed", "alias")
        cells = list(chain.from_iterable(block.columns)) if is_fixed else None
        blocks[key] = record.RecordedBlock(block.name, block.area, block.kind, cells)
        if block.kind == "formulas":
            rows = block.area.rows
            formulas = chain.from_iterable(down(column, rows) for column in block.columns)
            blocks[key].checksum = record.checksum(formulas)
            for column in block.columns:
                for formula in one_of_each_kind(zip(rows, column, strict=True)).values():
                    kinds.setdefault(without_digits(formula), formula)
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
        skeletons=sorted({record.checksum([skeleton(formula)]) for formula in kinds.values()}),
        layout=context.layout,
    )
