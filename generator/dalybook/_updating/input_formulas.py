"""Formulas that the user typed into input cells: their results follow the inputs that an update brings."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from dalycheck import engines
from dalycheck.findings import Spot
from dalycheck.inspection.workbook import Inspection
from dalymodel.changes.differences import differences
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.workbook.reader import Workbook
from dalymodel.xlsx.cells import Value
from dalymodel.xlsx.draft import Changes
from dalymodel.xlsx.references import column_number


def with_first_guess(old: Inspection, merged: Source) -> Source:
    """Return the merged inputs with a first estimate of the typed formulas' new results.

    The estimate comes from putting the new numbers into the old workbook. With the old results, the model
    might not build at all: bounds typed as 80% and 120% of a value need not enclose its new value.
    """
    if not old.input_formulas:
        return merged
    changes = _changed_numbers(old.book.source(), merged)
    if not changes:
        return merged
    results = engines.results_at(old.draft().changed(changes), old.input_formulas)
    numbers = {spot: value for spot, value in results.items() if isinstance(value, float)}
    return with_results(merged, old.book, numbers)


def _changed_numbers(source: Source, merged: Source) -> Changes:
    """Return the numbers that differ in `merged`, by their cells in the workbook that `source` is from."""
    changes: Changes = {}
    for change in differences(source, merged):
        if change.before and change.after and change.table.is_live(change.after, change.column):
            table = source.tables[change.table.name]
            if change.column in table.letters and change.before.number:
                at = change.before.number, column_number(table.letters[change.column])
                changes.setdefault(table.sheet, {})[at] = float(change.after[change.column])
    return changes


def with_results(source: Source, book: Workbook, results: Mapping[Spot, Value]) -> Source:
    """Return `source` with these results of the workbook's typed formulas.

    If it has them already, the same object is returned.
    """
    for name, recalculated in _read_inputs_with(book, results).tables.items():
        if table := source.tables.get(name):
            new_rows = recalculated.by_identity()
            rows = [_row_with_results(table, row, new_rows.get(table.identity(row))) for row in table.rows]
            if rows != table.rows:
                source = source.with_rows(name, rows)
    return source


def _read_inputs_with(book: Workbook, results: Mapping[Spot, Value]) -> Source:
    """Read the workbook's inputs as if its cells had these results, without changing the workbook."""
    book = copy.copy(book)
    book.recalculated = {sheet: dict(values) for sheet, values in book.recalculated.items()}
    for (sheet, at), value in results.items():
        book.recalculated.setdefault(sheet, {})[at] = value
    return book.source()


def _row_with_results(table: Table, row: Row, recalculated: Row | None) -> Row:
    if recalculated is None:
        return row
    new_cells = {}
    for column in row.formulas:
        is_input_formula = column in recalculated.formulas and table.schema.is_structural(column)
        if is_input_formula and not table.same(column, row[column], recalculated[column]):
            new_cells[column] = recalculated[column]
    if not new_cells:
        return row
    # `changed` would drop the formulas of these cells, so only its cells are taken.
    return replace(row, cells=row.changed(**new_cells).cells)
