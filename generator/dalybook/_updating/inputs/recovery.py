"""Reads a workbook whose hidden sheet was removed, by making its record anew from its inputs and folder."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dalybase.errors import InputError
from dalybook._building import compose_and_calculate
from dalybook._writer.rendering.render import render_parts
from dalycheck.reference.results import ModelResults
from dalylayout import record
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve, without_defaults
from dalymodel.changes.differences import differences, item_key
from dalymodel.changes.merge import CONFLICT
from dalymodel.changes.overrides import override
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.reading.folder import read_folder
from dalymodel.reading.grid import as_text
from dalymodel.reading.headers import AS_BUILT
from dalymodel.reading.toml_settings import FILE
from dalyxlsx.editing.package import EditablePackage
from dalyxlsx.package import Package

RECOVERED = (
    f"The hidden sheet {record.SHEET} had been removed. To tell your edits from the folder's changes, the "
    "columns 'as built' were used: check both lists in this report. "
    "Any change to a calculated cell was undone."
)


def lacks_record(package: Package) -> bool:
    """Return whether a workbook has dalybook's input tables, but not its hidden sheet."""
    return record.SHEET not in package.sheets and ("", "table_parameters") in package.names


def open_workbook(path: Path, folder: Path) -> Workbook:
    """Return a workbook, which is recovered if it needs to be and the folder holds a model."""
    package = Package(path)
    if lacks_record(package) and (folder / FILE).is_file():
        return recovered(path, package, read_folder(folder))
    return Workbook(path, package.data)


def recovered(path: Path, package: Package, folder: Source) -> Workbook:
    """Return the workbook with a new record, in memory. `folder` tells how to read its tables.

    Raises:
        InputError: Its inputs cannot be read as those of the folder's model.
    """
    # Only where the tables are matters at first, so the runs are left out.
    book = _with_record(path, package, _record_of(override(folder, {}, 0, None), folder), folder)
    inputs = without_defaults(book.source(), folder)
    supplied = _as_supplied(book, inputs, folder)
    # Its formulas were written for its own inputs, unless rows were typed in since it was built.
    draws = next((row["value"] for row in inputs.rows("model") if row["setting"] == "draws"), "")
    as_folder = override(folder, {}, int(draws) if draws.isdigit() else None, None)
    books = []
    for built in (inputs, replace(as_folder, from_workbook=True)):
        with suppress(InputError):
            books.append(_with_record(path, package, _record_of(built, supplied), supplied))
            if not _misplaced_blocks(books[-1]):
                break
    return min(books, key=_misplaced_blocks, default=book)


def _record_of(built: Source, supplied: Source) -> record.Record:
    context, engine = compose_and_calculate(ModelResults(resolve(built)), supplied)
    engine.close()
    return render_parts(context, supplied, has_edits=True)[1]


def _with_record(path: Path, package: Package, made: record.Record, supplied: Source) -> Workbook:
    # A table that the folder has gained since is not looked for in the workbook.
    names = {name.casefold() for _, name in package.names}
    tables = {
        name: table
        for name, table in made.built.tables.items()
        if made.blocks[f"table/{name}"].name.casefold() in names
        or made.blocks[f"table/{name}"].area.sheet in package.sheets
    }
    made = replace(made, built=replace(made.built, tables=tables), supplied=supplied)
    file = EditablePackage(package)
    file.add_sheet(record.SHEET, "veryHidden")
    file.append_lines(record.SHEET, record.record_lines(made))
    return Workbook(path, file.to_bytes())


def _misplaced_blocks(book: Workbook) -> int:
    def extent(key: str) -> tuple[int, int] | None:
        area = book.areas.get(key)
        return (len(area.rows), len(area.columns)) if area else None

    return sum(
        extent(key) != (len(block.area.rows), len(block.area.columns))
        for key, block in book.record.blocks.items()
    )


def _numbers_as_built(book: Workbook, table: Table, row: Row) -> dict[str, str]:
    """Return the numbers that the folder last supplied for a row, by column."""
    if row.origin or not row.number or table.name not in book.header_rows:
        return {}
    cells = book.package.cells(table.sheet)
    numbers = {}
    for column in cells.values:
        header = as_text(cells.value(book.header_rows[table.name], column))
        value = cells.value(row.number, column)
        if header.endswith(AS_BUILT) and isinstance(value, float):
            numbers[header.removesuffix(AS_BUILT)] = as_text(value)
    return numbers


def _as_supplied(book: Workbook, inputs: Source, folder: Source) -> Source:
    """Return the workbook's inputs less the edits that can be recognised."""
    for name, table in inputs.tables.items():
        rows = [Row(row.cells | _numbers_as_built(book, table, row)) for row in table.rows]
        inputs = inputs.with_rows(name, rows)
    # Settings such as these differ from the folder's because of a drop-down or an option of `build`.
    chosen = ("draws", "seed", "selected", "view")
    settings = [row for row in inputs.rows("model") if row["setting"] not in chosen]
    return inputs.with_rows(
        "model", settings + [row for row in folder.rows("model") if row["setting"] in chosen]
    )


def undecidable(book: Workbook, inputs: Source, folder: Source) -> dict[str, str]:
    """Return a conflict for each difference from the folder that either side may have made."""
    known = {
        item_key(table, row, column)
        for table in inputs.tables.values()
        for row in table.rows
        for column in _numbers_as_built(book, table, row)
    }
    changes = differences(book.record.supplied, folder)
    keys = {change.key for change in changes}
    return dict.fromkeys(keys - known, CONFLICT)
