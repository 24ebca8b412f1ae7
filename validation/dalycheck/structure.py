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
    for difference in differences(book.record.built, source):
        if difference.is_structural:
            table = source.tables[difference.table.name]
            place, row = table.place(difference.after, difference.column), table.describe(difference.row)
            if difference.before and difference.after:
                was, now = (
                    side[difference.column] or "empty" for side in (difference.before, difference.after)
                )
                text = f"{row} was changed from {was} to {now}, which the formulas do not follow."
            elif difference.after:
                text = f"the row {row} was added, and the formulas do not read it."
            else:
                text = f"the row {row} was deleted or renamed, and the formulas still need it."
            yield at_place("error", "changed-structure", place, f"{text} {REBUILD}")


def in_built_order(book: Workbook, source: Source) -> Source:
    """Today's rows, each where the formulas know it."""
    tables = {}
    for name, built in book.record.built.tables.items():
        table = source.tables[name]
        now = table.by_identity()
        rows = [now[built.identity(built.rows[index])] for index in contents.shown_rows(built)]
        picks = [row for row in table.rows if name == "model" and row["setting"] in DROP_DOWNS]
        tables[name] = replace(table, columns=built.columns, keys=built.keys, rows=rows + picks)
    return replace(source, tables=tables)


def sorted_tables(book: Workbook, blocks: Blocks, model: Model) -> Iterator[Finding]:
    """Moving rows takes their references along. Sorting leaves every formula reading another row."""
    watchers = blocks.found.get("built/text")
    if watchers is None:
        return
    formulas = watchers.formulas(book.package.cells(watchers.area.sheet))
    references, rows = References(book.package.sheets, {}), contents.structural_cells(model)
    for name, table in model.source.tables.items():
        numbers = [table.rows[index].number or 0 for index in contents.shown_rows(table)]
        if numbers != sorted(numbers):
            for (own, index, _), formula in zip(rows, formulas, strict=True):
                read = next(references.areas(formula, ""), None) if own == name else None
                if read and read.top != table.rows[index].number:
                    text = (
                        "the rows were sorted, so the formulas now read the wrong ones. Undo it, or: "
                        f"{REBUILD}"
                    )
                    yield at_place("error", "changed-structure", replace(table.place(), row=read.top), text)
                    break


def spot_of(model: Model, cell: Cell) -> Spot | None:
    """None if the user has deleted the cell's column."""
    table = model.source.tables[cell.table]
    row, column = table.rows[cell.row].number, table.letters.get(cell.column)
    return (table.sheet, (row, column_number(column))) if row and column else None


def as_typed(book: Workbook, model: Model) -> Typed:
    """The input sheets to the letter, as the workbook's own checks see them."""
    typed = Typed()
    for name, index, columns in contents.structural_cells(model):
        table = model.source.tables[name]
        cells, row = book.package.cells(table.sheet), table.rows[index]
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
