"""What a user has done to a workbook since it was built."""

import copy

from dalybook._keeping.damage import damaged_cells
from dalycheck.findings import Spot, cell_name
from dalycheck.inspection import Inspection
from dalymodel.errors import InputError
from dalymodel.files.grid import as_text
from dalymodel.files.tidy import AS_BUILT
from dalymodel.files.workbook import Workbook
from dalymodel.merge import differences, reordered
from dalymodel.tables import Source
from dalymodel.xlsx.references import Area, Position, column_number

_EXCELS_OWN = ("_xlnm.", "_xlfn.", "_xlpm.", "_xleta.")  # not _xlchart: some kinds of chart read those
_OBJECTS = {"table": "Excel table", "pivotTable": "pivot table", "hyperlink": "link"}


def with_names_mended(inspection: Inspection) -> Inspection:
    """Finds a block whose name is broken where it was built, if nothing else on its sheet has moved."""
    book, blocks = inspection.book, inspection.blocks
    shifted = {b.built.area.sheet for b in blocks.found.values() if b.area[1:] != b.built.area[1:]}
    for key in blocks.broken:
        was, now = book.record.blocks[key].area, book.areas.get(key)
        cut = "#REF!" in (book.names[key] or "") or (now and now[1:3] == was[1:3] and now.size != was.size)
        # A deleted row cuts every block that it crosses, where a name that was mistyped is alone.
        if cut and sum(book.record.blocks[other].area.sheet == was.sheet for other in blocks.broken) > 1:
            shifted.add(was.sheet)
    built = {key: book.record.blocks[key].area for key in blocks.broken}
    areas = {
        key: area._replace(sheet=book.sheets[area.sheet])
        for key, area in built.items()
        if area.sheet in book.sheets and area.sheet not in shifted
    }
    if not areas:
        return inspection
    mended = copy.copy(book)
    mended.areas = book.areas | areas
    return Inspection(mended)


def unreadable_areas(inspection: Inspection) -> list[Area]:
    """Where a block with a broken name may be: there our cells cannot be told from the user's."""
    book, found = inspection.book, []
    for key in inspection.blocks.broken:
        built, now = book.record.blocks[key].area, book.areas.get(key)
        if built.sheet in book.sheets and not key.startswith("table/"):
            built = built._replace(sheet=book.sheets[built.sheet])
            found.append(now if now and now.sheet == built.sheet else built)
    return found


def own_names(book: Workbook) -> dict[tuple[str, str], str]:
    ours = {block.name.casefold() for block in book.record.blocks.values()}
    return {
        (scope, name): text
        for (scope, name), text in book.package.names.items()
        if scope in book.own_sheets or (name.casefold() not in ours and not name.startswith(_EXCELS_OWN))
    }


def loose_cells(inspection: Inspection, source: Source) -> list[Spot]:
    """The user's cells on our sheets that are in no row and column of an input table."""
    book, tables = inspection.book, {}
    for name, header in book.header_rows.items():
        table, cells = source.tables.get(name), book.package.cells(book.table_sheet(name))
        table = table or book.source().tables[name]
        shown = {c for c in cells.values if as_text(cells.value(header, c)).endswith(AS_BUILT)}
        columns = shown | set(map(column_number, table.letters.values()))
        tables[table.sheet] = {header, *(row.number for row in table.rows if not row.origin)}, columns
    unreadable = unreadable_areas(inspection)
    labels = {label for key in inspection.blocks.broken for label in book.record.blocks[key].fixed or []}

    def may_be_ours(sheet: str, at: Position) -> bool:
        cells = book.package.cells(sheet)
        is_remark = (
            isinstance(text := cells.value(*at), str) and text not in labels and not cells.formula(*at)
        )
        return not is_remark and any(area.sheet == sheet and area.holds(*at) for area in unreadable)

    return [
        (sheet, (row, column))
        for sheet, (row, column) in inspection.blocks.strays
        if sheet not in tables or row not in tables[sheet][0] or column not in tables[sheet][1]
        if not may_be_ours(sheet, (row, column))
    ]


def added_objects(book: Workbook) -> list[str]:
    """In words, the charts, pictures, tables and links that the user put on our sheets."""
    package, found = book.package, []
    for built, sheet in book.sheets.items():
        with package.guard():
            drawn = sum(len(package.xml(part)) for part in package.related(package.sheets[sheet], "drawing"))
            kinds = {relation.kind for relation in package.relations(package.sheets[sheet]).values()}
        found += [f"chart or picture on {sheet}"] * (drawn > book.record.drawings[built])
        found += [f"{words} on {sheet}" for kind, words in _OBJECTS.items() if kind in kinds]
    return found


def has_own_edits(book: Workbook, source: Source, supplied: Source) -> bool:
    """Whether `source` has edits that were typed, and that the folder lacks. --set and --draws are none."""

    def differ(before: Source, after: Source) -> bool:
        return any(not d.is_view for d in differences(before, after)) or bool(reordered(before, after))

    return differ(supplied, source) and (book.record.has_edits or differ(book.record.built, book.source()))


def own_work(inspection: Inspection, with_inputs: bool) -> list[str]:
    """In words, whatever a fresh build would not have."""
    book = inspection.book
    try:
        source = book.source()
    except InputError as error:
        return [f"your edits (one is not valid: {error})"]
    work = []
    if with_inputs:
        edits = [d for d in differences(book.record.built, source) if not d.is_view]
        work += [f"your edit ({difference})" for difference in edits]
        work += [f"your order of the rows of {name}" for name in reordered(book.record.built, source)]
        work += ["the edits that an earlier update kept"] * book.record.has_edits
    work += [f"your sheet {sheet}" for sheet in book.own_sheets]
    work += [f"your formula in {cell_name(spot)}" for spot in inspection.typed]
    loose = loose_cells(with_names_mended(inspection), source)
    work += [f"your note in {cell_name(spot)}" for spot in loose]
    for sheet in book.sheets.values():
        work += [f"your comment on {cell_name((sheet, at))}" for at in book.package.comments(sheet)]
    work += [f"your {words}" for words in added_objects(book)]
    work += [f"your name {name}" for scope, name in own_names(book) if scope not in book.own_sheets]
    if with_inputs and damaged_cells(inspection):
        work.append("your changes to its calculated sheets")
    return work
