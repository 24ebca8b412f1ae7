"""Finds inputs that the formulas no longer read where a reader sees them: sorted, cut, dragged or renamed."""

from collections.abc import Iterator
from dataclasses import replace

from dalybase.errors import Place
from dalycheck.findings import REBUILD, Finding, at_place, cell_name
from dalycheck.inspection.blocks import Blocks
from dalycheck.inspection.dependencies import References
from dalycheck.inspection.input_cells import as_typed, spot_of
from dalylayout.input_sheets import shown_rows, structural_cells
from dalymodel.definition.model import Cell, Model
from dalyxlsx.references import Area, Spot, column_number


def moved_inputs(blocks: Blocks, model: Model) -> list[Finding]:
    """Return an error for each sorted table, or else for each column with moved cells or a changed header."""
    findings = list(_sorted_tables(blocks, model)) or list(_moved_cells(blocks, model))
    if not findings and "built/headers" in blocks.found:
        findings = [*_changed_headers(blocks, model), *_outside_their_table(blocks, model)]
    return findings


def _error(place: Place, text: str) -> Finding:
    return at_place("error", "changed-structure", place, f"{text} Undo it, or: {REBUILD}")


def _formulas(blocks: Blocks, key: str) -> list[str]:
    """Return the formulas of a block on As built, or none if it is lost."""
    block = blocks.found.get(key)
    return block.formulas(blocks.book.package.cells(block.area.sheet)) if block else []


def _cells_read(references: References, formula: str) -> list[Spot]:
    return [(area.sheet, (area.top, area.left)) for area in references.areas(formula, "") if area.size == 1]


def _sorted_tables(blocks: Blocks, model: Model) -> Iterator[Finding]:
    """Moving a row takes its references along. Sorting leaves the formulas reading other rows."""
    out_of_order = set()
    for name, table in model.source.tables.items():
        row_numbers = [table.rows[index].number or 0 for index in shown_rows(table)]
        if row_numbers != sorted(row_numbers):
            out_of_order.add(name)
    if not out_of_order:
        return
    references = References(blocks.book.package.sheets, {})
    for (name, index, _), formula in zip(
        structural_cells(model), _formulas(blocks, "built/text"), strict=False
    ):
        read = _cells_read(references, formula)
        table = model.source.tables[name]
        if name in out_of_order and read and read[0][1][0] != table.rows[index].number:
            out_of_order.remove(name)
            place = replace(table.place(), row=read[0][1][0])
            yield _error(place, "the rows were sorted, so the formulas now read the wrong ones.")


def _read_elsewhere(blocks: Blocks, model: Model) -> Iterator[tuple[Cell, Spot]]:
    """Yield each input that the formulas take from another cell than its own, with that cell.

    Two references must agree on it. One alone is a changed formula, and is reported as that.
    """
    references = References(blocks.book.package.sheets, {})
    for cell, formula in zip(model.cells, _formulas(blocks, "built/numbers"), strict=False):
        if (own := spot_of(model, cell)) and f"({_reference(own)})" in formula:
            continue  # the usual case, which needs no parsing
        read = _cells_read(references, formula)
        if len(read) == 2 and read[0] == read[1] != own:
            yield cell, read[0]
    witnesses = _formulas(blocks, "built/text"), _formulas(blocks, "built/text/moved")
    for (name, row, columns), first, second in zip(structural_cells(model), *witnesses, strict=False):
        if len(read := _cells_read(references, first)) == len(columns):
            for column, spot in zip(columns, read, strict=True):
                cell = Cell(name, row, column)
                if spot != spot_of(model, cell) and spot in _cells_read(references, second):
                    yield cell, spot


def _reference(spot: Spot) -> str:
    sheet, at = spot
    return str(Area(sheet, *at, *at))


def _moved_cells(blocks: Blocks, model: Model) -> Iterator[Finding]:
    by_column: dict[tuple[str, str], list[tuple[Cell, Spot]]] = {}
    for cell, read in _read_elsewhere(blocks, model):
        by_column.setdefault((cell.table, cell.column), []).append((cell, read))
    for (name, column), [(cell, read), *others] in by_column.items():
        table = model.source.tables[name]
        row = table.rows[cell.row]
        more = f" The same goes for {len(others):,} more in this column." if others else ""
        text = (
            f"the formulas take {table.describe(row)} from {cell_name(read)}, not from this cell. "
            f"Cells or headers were cut, dragged or swapped.{more}"
        )
        yield _error(table.place(row, column), text)


def _changed_headers(blocks: Blocks, model: Model) -> Iterator[Finding]:
    for header in sorted(as_typed(blocks.book, model).changed_headers):
        change = "retyped, moved or repeated" if header.is_present else "added"
        place = replace(model.source.tables[header.table].place(), row=blocks.book.header_rows[header.table])
        yield _error(
            place, f"the header '{header.name}' was {change}, so the formulas may read the wrong column."
        )


def _outside_their_table(blocks: Blocks, model: Model) -> Iterator[Finding]:
    """The workbook looks its inputs up from a table's first header, as far as the table reaches."""
    for name, table in model.source.tables.items():
        area = blocks.book.areas.get(f"table/{name}")
        columns = [
            column_number(at) for column, at in table.letters.items() if table.schema.is_structural(column)
        ]
        first = column_number(table.letters.get(table.schema.columns[0], ""))
        rows = [table.rows[index].number or 0 for index in shown_rows(table)]
        if area and (
            first != area.left or not set(columns) <= set(area.columns) or max(rows, default=0) > area.bottom
        ):
            yield _error(
                table.place(),
                "a row or a column was moved out of the table, or in front of its first column.",
            )
