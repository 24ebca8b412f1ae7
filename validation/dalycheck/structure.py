"""Compares a workbook's input sheets with the model that its formulas were written for."""

from collections.abc import Iterator
from dataclasses import replace

from dalycheck.blocks import Blocks
from dalycheck.dependencies import References
from dalycheck.expected import Typed
from dalycheck.findings import REBUILD, Finding, Spot, at_place
from dalymodel import contents
from dalymodel.files.grid import as_text
from dalymodel.files.workbook import Workbook
from dalymodel.merge import differences
from dalymodel.model import Cell, Model
from dalymodel.settings import DROP_DOWNS
from dalymodel.tables import Source
from dalymodel.xlsx.references import column_number


def changes(book: Workbook, source: Source) -> Iterator[Finding]:
    """Yield an error for each edit to the input tables that the formulas cannot follow."""
    for difference in differences(book.record.built, source):
        if not difference.is_structural:
            continue
        table = source.tables[difference.table.name]
        row = table.describe(difference.row)
        if difference.before and difference.after:
            was = difference.before[difference.column] or "empty"
            now = difference.after[difference.column] or "empty"
            text = f"{row} was changed from {was} to {now}, which the formulas do not follow."
        elif difference.after:
            text = f"the row {row} was added, and the formulas do not read it."
        else:
            text = f"the row {row} was deleted or renamed, and the formulas still need it."
        place = table.place(difference.after, difference.column)
        yield at_place("error", "changed-structure", place, f"{text} {REBUILD}")


def in_built_order(book: Workbook, source: Source) -> Source:
    """Return today's tables with their rows and columns in the order in which they were built."""
    tables = {}
    for name, built in book.record.built.tables.items():
        table = source.tables[name]
        by_identity = table.by_identity()
        rows = [by_identity[built.identity(built.rows[index])] for index in contents.shown_rows(built)]
        if name == "model":
            rows += [row for row in table.rows if row["setting"] in DROP_DOWNS]
        tables[name] = replace(table, columns=built.columns, keys=built.keys, rows=rows)
    return replace(source, tables=tables)


def sorted_tables(book: Workbook, blocks: Blocks, model: Model) -> Iterator[Finding]:
    """Yield an error for each input table that was sorted.

    Moving rows takes their references along, and is harmless. Sorting leaves formulas reading other rows.
    """
    watchers = blocks.found.get("built/text")  # a formula for each input row, which reads that row
    if watchers is None:
        return
    formulas = watchers.formulas(book.package.cells(watchers.area.sheet))
    references = References(book.package.sheets, {})
    watched_rows = contents.structural_cells(model)
    for name, table in model.source.tables.items():
        row_numbers = [table.rows[index].number or 0 for index in contents.shown_rows(table)]
        if row_numbers == sorted(row_numbers):
            continue
        for (table_name, index, _), formula in zip(watched_rows, formulas, strict=True):
            if table_name != name:
                continue
            area_read = next(references.areas(formula, ""), None)
            if area_read and area_read.top != table.rows[index].number:
                place = replace(table.place(), row=area_read.top)
                text = "the rows were sorted, so the formulas now read the wrong ones."
                yield at_place("error", "changed-structure", place, f"{text} Undo it, or: {REBUILD}")
                break


def spot_of(model: Model, cell: Cell) -> Spot | None:
    """Return where an input stands in the workbook, or None if the user has deleted its column."""
    table = model.source.tables[cell.table]
    row = table.rows[cell.row].number
    letters = table.letters.get(cell.column)
    if not row or not letters:
        return None
    return table.sheet, (row, column_number(letters))


def as_typed(book: Workbook, model: Model) -> Typed:
    """Return what the workbook's own checks see on the input sheets: the exact texts, and extra cells."""
    typed = Typed()
    for name, index, columns in contents.structural_cells(model):
        table = model.source.tables[name]
        cells = book.package.cells(table.sheet)
        row = table.rows[index]
        for column in columns:
            value = cells.value(row.number or 0, column_number(table.letters.get(column, "")))
            text = value if isinstance(value, str) else as_text(value)
            if text != row[column]:
                typed.texts[Cell(name, index, column)] = text
    for name, table in model.source.tables.items():
        if area := book.areas.get(f"table/{name}"):
            cells = book.package.cells(table.sheet)
            counted = {
                column_number(table.letters.get(column, "")) for column in contents.counted_columns(table)
            }
            filled = sum(column in counted and row in area.rows for row, column in cells.filled())
            typed.extra_cells[name] = filled - contents.filled_cells(table)
    return typed
