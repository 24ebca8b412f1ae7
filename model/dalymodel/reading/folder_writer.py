"""A model as the bytes of the files in its folder."""

from dalymodel.definition.tables import Source, Table
from dalymodel.reading.csv_text import csv_bytes
from dalymodel.reading.toml_settings import FILE, settings_text


def table_bytes(table: Table) -> bytes:
    """Return the table as a CSV file."""
    columns = _columns_to_write(table)
    body = [[row[column] for column in columns] for row in table.rows]
    return csv_bytes([columns, *body])


def _columns_to_write(table: Table) -> list[str]:
    """Return the user's columns in their order, with any that are missing put in their standard place."""
    filled = {column for row in table.rows for column in row.cells}
    columns = [column for column in table.columns if column in filled or column in table.schema.columns]
    # The standard columns, then the rest as the rows have them.
    usual_order = [*table.schema.columns, *(column for row in table.rows for column in row.cells)]
    for column in dict.fromkeys(usual_order):
        if column not in columns and (column in filled or column in table.schema.required):
            earlier = [other for other in usual_order[: usual_order.index(column)] if other in columns]
            position = columns.index(earlier[-1]) + 1 if earlier else 0
            columns.insert(position, column)
    return columns


def folder_files(source: Source) -> dict[str, bytes]:
    """Return the contents of the model's files, by file name."""
    files = {f"{name}.csv": table_bytes(table) for name, table in source.tables.items() if name != "model"}
    return {FILE: settings_text(source.tables["model"], source.toml).encode()} | files
