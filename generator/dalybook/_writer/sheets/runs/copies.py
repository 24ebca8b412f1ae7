"""Copies, below the draws on Runs, of the numbers from other sheets that most of its formulas read.

A file can store a formula once for a whole column only if it reads no other sheet. This halves its size.
"""

from dalybook._writer.book import Block, SheetTable
from dalybook._writer.context import Context


def below_the_draws(context: Context, source: SheetTable, column: Block) -> Block:
    """Return a copy on Runs of one column of a table on another sheet."""
    sheet, key = context.sheet("Runs"), f"copy of {source.key}"
    table = next((table for table in sheet.tables if table.key == f"{sheet.name}/{key}"), None)
    if table is None:
        sheet.heading(f"Copied from {source.sheet.name}, for the formulas above")
        table = sheet.table(key, source.header_of(1), source.labels.columns[0], in_words=False)
    return table.column(
        f"copy/{column.key}", source.header_of(column.area.left), column.cells(), column.style
    )
