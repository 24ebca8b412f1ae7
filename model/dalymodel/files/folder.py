"""A model as a folder: model.toml and its tables, each as .csv or .xlsx."""

from pathlib import Path

from dalymodel import limits
from dalymodel.errors import InputError, Note, Place, nearest
from dalymodel.files.csv_text import csv_bytes, csv_grid, decode
from dalymodel.files.data_tables import data_table_names
from dalymodel.files.disk import read_bytes
from dalymodel.files.grid import Grid, Levels, sheet_grid
from dalymodel.files.tidy import find_header, tidy
from dalymodel.files.toml_settings import FILE, settings_table, settings_text
from dalymodel.settings import read_settings
from dalymodel.tables import SCHEMAS, Source, Table
from dalymodel.xlsx.package import Package

_NEEDED = ("parameters", "tree")
_TABLE_LIKE = (".csv", ".xlsx", ".xls", ".xlsm", ".ods", ".tsv", ".txt")
_STANDARD = [name for name in SCHEMAS if name != "model"]


def files_in(folder: Path) -> dict[str, Path]:
    """By name in lower case, so that a folder reads the same on Linux as on Windows."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(str(folder), f"cannot read the folder ({error.strerror}). Check the path.") from None
    files: dict[str, Path] = {}
    for path in paths:
        first = files.setdefault(path.name.casefold(), path)
        if first != path and path.suffix.casefold() in (".csv", ".xlsx", ".toml"):
            raise InputError(str(path), f"on Windows this is the same file as {first.name}. Keep one.")
    return files


def _missing(folder: Path, file: str, files: dict[str, Path], advice: str) -> InputError:
    """Windows hides extensions, so the file may be there as model.toml.txt or tree.csv.csv."""
    for name, path in files.items():
        if name.partition(".")[0] == Path(file).stem.casefold():
            advice = f"Save {path.name} as {file}."
    return InputError(str(folder / file), f"the file is missing. {advice}")


def read_folder(folder: Path) -> Source:
    files, notes = files_in(folder), list[Note]()
    if FILE not in files:
        raise _missing(folder, FILE, files, "Start a model with `dalybook init`.")
    toml = decode(read_bytes(files[FILE], limits.SETTINGS_BYTES), FILE, notes)
    tables = {"model": settings_table(toml)}
    levels = read_settings(tables["model"]).levels

    def read(name: str, needed: bool) -> None:
        if path := table_file(files, name):
            tables[name] = tidy(name, _grid(name, path, levels, notes), levels, notes)
        elif needed:
            raise _missing(folder, f"{name}.csv", files, "Add it, as .csv or .xlsx.")

    for name in _STANDARD:
        read(name, name in _NEEDED)
    for name in data_table_names(tables["parameters"]):
        read(name, True)
    absent, present = [name for name in _STANDARD if name not in tables], set(map(str.casefold, tables))
    for file, path in files.items():
        stem = file.partition(".")[0]
        if file.endswith(_TABLE_LIKE) and stem not in present and (meant := nearest(stem, absent, 0.8)):
            notes.append(Note(Place(path.name), f"this file is not read. Did you mean {meant}.csv?"))
    return Source(tables, toml, notes)


def table_file(files: dict[str, Path], name: str) -> Path | None:
    found = [files[file] for suffix in ("csv", "xlsx") if (file := f"{name.casefold()}.{suffix}") in files]
    if len(found) > 1:
        raise InputError(found[0].name, f"{found[1].name} holds the same table. Keep one of the two.")
    return found[0] if found else None


def _grid(name: str, path: Path, levels: Levels, notes: list[Note]) -> Grid:
    if path.suffix.casefold() == ".csv":
        return csv_grid(
            name, decode(read_bytes(path, limits.TABLE_BYTES), path.name, notes), path.name, levels
        )
    package = Package(path, read_bytes(path, limits.TABLE_BYTES), limits.TABLE_UNPACKED_BYTES)
    for sheet in package.sheets:
        place = Place(path.name, sheet=sheet)
        advice = "Merge levels, or delete the sheet if it is not needed."
        limits.within(package.rows_with_values(sheet), limits.TABLE_ROWS, "rows", place, advice)
    grids = [_without_placeholders(sheet_grid(package, sheet), package) for sheet in package.sheets]
    if package.options.get("calcMode") == "manual" and any(grid.formulas for grid in grids):
        text = "calculation is set to manual, so its formulas may be out of date. Press F9 and save it."
        notes.append(Note(Place(path.name), text))
    fitting = [grid for grid in grids if find_header(name, grid.rows, levels)]
    named = [grid for grid in fitting if grid.sheet.casefold() == name.casefold()]
    if len(fitting) > 1 and not named:
        sheets = " and ".join(f"'{grid.sheet}'" for grid in fitting)
        raise InputError(
            path.name, f"the sheets {sheets} could each be the table. Name the right one '{name}'."
        )
    return (named or fitting or grids or [Grid(path.name, {})])[0]


def _without_placeholders(grid: Grid, package: Package) -> Grid:
    """Some programs store 0 for every formula, and leave it to Excel to calculate on opening."""
    if package.options.get("fullCalcOnLoad") in ("1", "true"):
        for row, column in grid.formulas:
            if grid.rows[row][column] == 0:
                grid.rows[row][column] = None
    return grid


def table_bytes(table: Table) -> bytes:
    used = {column for row in table.rows for column in row.cells}
    columns = [c for c in table.columns if c in used or c in table.schema.columns]
    wanted = [*table.schema.columns, *(column for row in table.rows for column in row.cells)]
    for column in dict.fromkeys(wanted):
        if column not in columns and (column in used or column in table.schema.required):
            before = [c for c in wanted[: wanted.index(column)] if c in columns]
            columns.insert(columns.index(before[-1]) + 1 if before else 0, column)
    return csv_bytes([columns, *([row[column] for column in columns] for row in table.rows)])


def folder_files(source: Source) -> dict[str, bytes]:
    """The model's files by name."""
    files = {f"{name}.csv": table_bytes(table) for name, table in source.tables.items() if name != "model"}
    return {FILE: settings_text(source.tables["model"], source.toml).encode()} | files
