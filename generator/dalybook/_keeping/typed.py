"""Formulas that the user typed into input cells: their results follow the inputs that an update brings."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from dalycheck import engines
from dalycheck.findings import Spot
from dalycheck.inspection import Inspection
from dalymodel.files.workbook import Workbook
from dalymodel.merge import differences
from dalymodel.tables import Row, Source, Table
from dalymodel.xlsx.cells import Value
from dalymodel.xlsx.draft import Changes
from dalymodel.xlsx.references import column_number


def with_first_guess(old: Inspection, merged: Source) -> Source:
    """Types the new numbers into the old workbook, to see what the formulas make of them.

    With the old results there might be no model to build: think of bounds at 80% and 120% of a new value.
    """
    if not old.typed:
        return merged
    source, changes = old.book.source(), Changes()
    for change in differences(source, merged):
        if change.before and change.after and change.table.is_live(change.after, change.column):
            table = source.tables[change.table.name]
            if change.column in table.letters and change.before.number:
                at = change.before.number, column_number(table.letters[change.column])
                changes.setdefault(table.sheet, {})[at] = float(change.after[change.column])
    if not changes:
        return merged
    values = engines.results_at(old.draft().changed(changes), old.typed)
    return with_results(merged, old.book, {s: x for s, x in values.items() if isinstance(x, float)})


def with_results(source: Source, book: Workbook, values: Mapping[Spot, Value]) -> Source:
    """`source` with these results of the workbook's typed formulas, or itself if it has them already."""
    book = copy.copy(book)
    book.recalculated = {sheet: dict(own) for sheet, own in book.recalculated.items()}
    for (sheet, at), value in values.items():
        book.recalculated.setdefault(sheet, {})[at] = value
    for name, read in book.source().tables.items():
        if table := source.tables.get(name):
            results = read.by_identity()
            rows = [_with_results(table, row, results.get(table.identity(row))) for row in table.rows]
            source = source if rows == table.rows else source.with_rows(name, rows)
    return source


def _with_results(table: Table, row: Row, read: Row | None) -> Row:
    if read is None:
        return row
    typed = [column for column in row.formulas if column in read.formulas and table.schema.structural(column)]
    moved = {column: read[column] for column in typed if not table.same(column, row[column], read[column])}
    return replace(row, cells=row.changed(**moved).cells) if moved else row
