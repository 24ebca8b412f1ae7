"""What a user has done to a workbook since it was built."""

from dalycheck.findings import Spot
from dalycheck.inspection import Inspection
from dalymodel.errors import InputError
from dalymodel.files.tidy import AS_BUILT, as_text
from dalymodel.files.workbook import Workbook
from dalymodel.merge import differences, reordered
from dalymodel.tables import Source
from dalymodel.xlsx.references import address, column_number


def own_names(book: Workbook) -> dict[tuple[str, str], str]:
    ours = {block.name.casefold() for block in book.record.blocks.values()}
    return {
        (scope, name): text
        for (scope, name), text in book.package.names.items()
        if scope in book.own_sheets or (name.casefold() not in ours and not name.startswith("_xl"))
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
    return [
        (sheet, (row, column))
        for sheet, (row, column) in inspection.blocks.strays
        if sheet not in tables or row not in tables[sheet][0] or column not in tables[sheet][1]
    ]


def added_drawings(book: Workbook) -> list[str]:
    """Our sheets that have more charts, pictures or shapes than were built."""
    package, found = book.package, []
    for built, sheet in book.sheets.items():
        with package.guard():
            drawn = sum(len(package.xml(part)) for part in package.related(package.sheets[sheet], "drawing"))
        found += [sheet] * (drawn > book.record.drawings[built])
    return found


def own_work(inspection: Inspection, with_inputs: bool) -> list[str]:
    """In words, whatever a fresh build would not have."""
    book = inspection.book
    try:
        source = book.source()
    except InputError as error:
        return [f"your edits (one is not valid: {error})"]
    work = []
    if with_inputs:
        edits = [d for d in differences(book.record.built, source) if d.row["setting"] != "view"]
        work += [f"your edit ({difference})" for difference in edits]
        work += [f"your order of the rows of {name}" for name in reordered(book.record.built, source)]
        work += ["the edits that an earlier update kept"] * book.record.has_edits
    work += [f"your sheet {sheet}" for sheet in book.own_sheets]
    work += [f"your formula in {sheet}!{address(*at)}" for sheet, at in inspection.typed]
    work += [f"your note in {sheet}!{address(*at)}" for sheet, at in loose_cells(inspection, source)]
    for sheet in book.sheets.values():
        work += [f"your comment on {sheet}!{address(*at)}" for at in book.package.comments(sheet)]
    work += [f"your chart or picture on {sheet}" for sheet in added_drawings(book)]
    work += [f"your name {name}" for scope, name in own_names(book) if scope not in book.own_sheets]
    if with_inputs and (
        inspection.blocks.rewritten or inspection.blocks.broken or inspection.changed_constants()[0]
    ):
        work.append("your changes to its calculated sheets")
    return work
