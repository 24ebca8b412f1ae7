"""What a user has done to a workbook since it was built."""

import copy
from collections import Counter
from typing import NamedTuple

from dalybase.errors import InputError
from dalybook._updating.detect.altered_cells import damaged_cells
from dalycheck.findings import cell_name
from dalycheck.inspection.workbook import Inspection
from dalylayout.blocks import INPUT_TABLE
from dalylayout.change_log import is_change_log
from dalylayout.reader import Workbook
from dalymodel.changes.differences import differences, reordered
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.reading.grid import as_text
from dalymodel.reading.headers import AS_BUILT
from dalyxlsx.editing.comments import comments_on
from dalyxlsx.editing.objects import object_count
from dalyxlsx.references import Area, Position, Spot, column_number

# Prefixes of the names that Excel defines for itself. _xlchart is not here, as some charts read those.
_EXCEL_NAME_PREFIXES = ("_xlnm.", "_xlfn.", "_xlpm.", "_xleta.")
_OBJECT_WORDS = {"table": "Excel table", "pivotTable": "pivot table", "hyperlink": "link"}


def with_names_mended(inspection: Inspection) -> Inspection:
    """Return an inspection that looks for each block with a broken name where it was built.

    This is safe only on a sheet where nothing has moved, so blocks on other sheets stay broken.
    """
    book = inspection.book
    shifted = _shifted_sheets(inspection)
    areas = {}
    for key in inspection.blocks.broken:
        built = book.record.blocks[key].area
        if built.sheet in book.sheets and built.sheet not in shifted:
            areas[key] = built._replace(sheet=book.sheets[built.sheet])
    if not areas:
        return inspection
    mended = copy.copy(book)
    mended.areas = book.areas | areas
    return Inspection(mended)


def _shifted_sheets(inspection: Inspection) -> set[str]:
    """Return the sheets, by their names as built, on which cells were inserted, deleted or moved."""
    book = inspection.book
    blocks = inspection.blocks
    shifted = set()
    for block in blocks.found.values():
        built = block.built.area
        if block.area._replace(sheet=built.sheet) != built:
            shifted.add(built.sheet)
    # A deleted row cuts every block that it crosses, whereas a mistyped name breaks only one.
    broken_per_sheet = Counter(book.record.blocks[key].area.sheet for key in blocks.broken)
    for key in blocks.broken:
        sheet = book.record.blocks[key].area.sheet
        if broken_per_sheet[sheet] > 1 and _was_cut(book, key):
            shifted.add(sheet)
    return shifted


def _was_cut(book: Workbook, key: str) -> bool:
    """Return whether a block's cells were deleted, or it starts where it did but has another size."""
    if "#REF!" in (book.names[key] or ""):
        return True
    built = book.record.blocks[key].area
    now = book.areas.get(key)
    if now is None:
        return False
    return (now.top, now.left) == (built.top, built.left) and now.size != built.size


def unreadable_areas(inspection: Inspection) -> list[Area]:
    """Return where the blocks with broken names may be. There, our cells cannot be told from the user's."""
    book = inspection.book
    areas = []
    for key in inspection.blocks.broken:
        built = book.record.blocks[key].area
        if built.sheet not in book.sheets or key in INPUT_TABLE:
            continue
        sheet = book.sheets[built.sheet]
        now = book.areas.get(key)
        if now and now.sheet == sheet:
            areas.append(now)
        else:
            areas.append(built._replace(sheet=sheet))
    return areas


def user_names(book: Workbook) -> dict[tuple[str, str], str]:
    """Return the formula of each name that the user defined, by its scope (a sheet, or "") and name."""
    our_names = {block.name.casefold() for block in book.record.blocks.values()}
    names = {}
    for (scope, name), formula in book.package.names.items():
        is_reserved = name.casefold() in our_names or name.startswith(_EXCEL_NAME_PREFIXES)
        if scope in book.user_sheets or not is_reserved:
            names[scope, name] = formula
    return names


def input_spot(table: Table, row: Row, column: str) -> Spot:
    """Return where a cell of a workbook's input table is."""
    return table.sheet, (row.number or 0, column_number(table.letters[column]))


class _TableExtent(NamedTuple):
    """The numbers of the rows and columns that an input table takes up on its sheet."""

    rows: set[int | None]
    columns: set[int]

    def holds(self, row: int, column: int) -> bool:
        return row in self.rows and column in self.columns


def _table_extent(book: Workbook, name: str, table: Table) -> _TableExtent:
    header = book.header_rows[name]
    cells = book.package.cells(book.table_sheet(name))
    rows = {header, *(row.number for row in table.rows if not row.origin)}
    columns = {column_number(letters) for letters in table.letters.values()}
    columns |= {column for column in cells.values if as_text(cells.value(header, column)).endswith(AS_BUILT)}
    return _TableExtent(rows, columns)


def loose_cells(inspection: Inspection, source: Source) -> list[Spot]:
    """Return the cells that the user filled on our sheets, outside the input tables."""
    book = inspection.book
    extents = {}
    for name in book.header_rows:
        table = source.tables.get(name) or book.source().tables[name]
        extents[table.sheet] = _table_extent(book, name, table)
    unreadable = unreadable_areas(inspection)
    our_labels = {label for key in inspection.blocks.broken for label in book.record.blocks[key].fixed or []}

    def may_be_ours(sheet: str, at: Position) -> bool:
        """In an unreadable area, only plain text that is none of our labels is surely the user's."""
        cells = book.package.cells(sheet)
        value = cells.value(*at)
        if isinstance(value, str) and value not in our_labels and not cells.formula(*at):
            return False
        return any(area.sheet == sheet and area.holds(*at) for area in unreadable)

    loose = []
    for sheet, at in inspection.blocks.strays:
        is_in_table = sheet in extents and extents[sheet].holds(*at)
        if not is_in_table and not may_be_ours(sheet, at):
            loose.append((sheet, at))
    return loose


def added_objects(book: Workbook) -> list[str]:
    """Describe the charts, pictures, tables and links that the user put on our sheets."""
    package = book.package
    objects = []
    for built_name, sheet in book.sheets.items():
        with package.guard():
            sheet_part = package.sheets[sheet]
            drawings = object_count(package, sheet_part)
            kinds = {relation.kind for relation in package.all_relations(sheet_part).values()}
        if drawings > book.record.drawings[built_name]:
            objects.append(f"chart or picture on {sheet}")
        objects += [f"{words} on {sheet}" for kind, words in _OBJECT_WORDS.items() if kind in kinds]
    return objects


def has_user_edits(book: Workbook, source: Source, supplied: Source) -> bool:
    """Return whether `source` differs from the folder's inputs, `supplied`, by edits made in the workbook.

    A difference that came only from --set or --draws is not an edit.
    """
    if not _inputs_differ(supplied, source):
        return False
    return book.record.has_edits or _inputs_differ(book.record.built, book.source())


def _inputs_differ(before: Source, after: Source) -> bool:
    has_changes = any(not difference.is_view for difference in differences(before, after))
    return has_changes or bool(reordered(before, after))


def describe_user_work(inspection: Inspection, with_inputs: bool) -> list[str]:
    """Describe the user's work that a fresh build would not have.

    Edited inputs and altered calculated cells are listed only if `with_inputs` is true.
    """
    book = inspection.book
    try:
        source = book.source()
    except InputError as error:
        return [f"your edits (one is not valid: {error})"]
    work = _input_edits(book, source) if with_inputs else []
    work += [f"your sheet {sheet}" for sheet in book.user_sheets if not is_change_log(book.package, sheet)]
    work += [f"your formula in {cell_name(spot)}" for spot in inspection.input_formulas]
    loose = loose_cells(with_names_mended(inspection), source)
    work += [f"your note in {cell_name(spot)}" for spot in loose]
    for sheet in book.sheets.values():
        work += [f"your comment on {cell_name((sheet, at))}" for at in comments_on(book.package, sheet)]
    work += [f"your {description}" for description in added_objects(book)]
    work += [f"your name {name}" for scope, name in user_names(book) if scope not in book.user_sheets]
    if with_inputs and damaged_cells(inspection):
        work.append("your changes to its calculated sheets")
    return work


def _input_edits(book: Workbook, source: Source) -> list[str]:
    built = book.record.built
    edits = [f"your edit ({change})" for change in differences(built, source) if not change.is_view]
    edits += [f"your order of the rows of {name}" for name in reordered(built, source)]
    if book.record.has_edits:
        edits.append("the edits that an earlier update kept")
    return edits
