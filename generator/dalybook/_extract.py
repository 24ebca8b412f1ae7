"""`extract`: a workbook's inputs as a model folder."""

import codecs
import csv
import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

from dalybook._sources import PathLike, load_workbook
from dalycheck.findings import cell_name
from dalycheck.reference.validity import check_inputs
from dalymodel import limits
from dalymodel.errors import InputError, Place, listing
from dalymodel.files.csv_text import csv_text
from dalymodel.files.disk import read_bytes, write_files
from dalymodel.files.folder import files_in, folder_files, read_folder, table_bytes, table_file
from dalymodel.files.numbers import Numbers
from dalymodel.files.toml_settings import FILE
from dalymodel.files.workbook import Workbook
from dalymodel.merge import differences, merge, reordered
from dalymodel.resolve import resolve
from dalymodel.tables import Source, Table


@dataclass(frozen=True)
class Extract:
    """The files that were written. One that already held the workbook's inputs is left as it was."""

    files: list[Path]
    notes: list[str]


def extract(book: PathLike, folder: PathLike, *, force: bool = False) -> Extract:
    """Writes a workbook's inputs. Without `force`, it will not overwrite what only the folder has."""
    workbook, target = Workbook(Path(book)), Path(folder)
    loaded = load_workbook(workbook)
    assert loaded.inspection
    source, present = loaded.source, files_in(target) if target.exists() else {}
    notes = [str(note) for note in source.notes]
    notes += [
        f"{cell_name(spot)} holds a formula. The folder gets its result." for spot in loaded.inspection.typed
    ]
    notes += _still_to_correct(source)
    theirs = _model_there(target, source, present, force)
    wanted = list(source.tables)
    if theirs:
        if not force and (newer := _only_in_folder(workbook.record.supplied, source, theirs)):
            advice = "Run `dalybook update --from` first, or add --force to overwrite them."
            raise InputError(
                str(target), f"the folder has changes that the workbook lacks ({listing(newer, 3)}). {advice}"
            )
        changed = {d.table.name for d in differences(theirs, source)} | set(reordered(theirs, source))
        wanted = [
            name for name in source.tables | theirs.tables if name in changed or name not in theirs.tables
        ]
        emptied = {name: theirs.with_rows(name, []).tables[name] for name in theirs.tables}
        source = Source(emptied | source.tables, theirs.toml)
    contents, files = folder_files(source), {}
    for name in wanted:
        file = FILE if name == "model" else f"{name}.csv"
        existing = present.get(FILE) if name == "model" else table_file(present, name)
        if existing and existing.suffix.casefold() == ".xlsx":
            advice = "Extract into a new folder, and copy the changes by hand."
            raise InputError(
                str(existing), f"its table has changed in the workbook, but only CSV is written. {advice}"
            )
        if existing and theirs and name != "model":
            notes += _what_is_lost(existing, theirs.tables.get(name), source.tables[name], force)
        files[existing or target / file] = _in_the_style_of(existing, contents[file], source.tables[name])
    write_files(files)
    return Extract(list(files), notes)


def _still_to_correct(source: Source) -> list[str]:
    """A folder is held to more than a workbook, in which people try values out."""
    try:
        check_inputs(resolve(replace(source, from_workbook=False)))
    except InputError as error:
        return [f"the folder cannot be used until this is corrected in it. {error}"]
    return []


def _model_there(target: Path, source: Source, present: dict[str, Path], force: bool) -> Source | None:
    if FILE not in present and not any(f"{name.casefold()}.csv" in present for name in source.tables):
        return None
    try:
        return read_folder(target)
    except InputError as error:
        if force:
            return None
        cause = f"the folder holds files that cannot be compared ({error}) Add --force to overwrite them."
        raise InputError(str(target), cause) from None


def _only_in_folder(supplied: Source, workbook: Source, folder: Source) -> list[str]:
    """What an update from the folder would bring into the workbook."""
    merged, _ = merge(supplied, workbook, folder, "folder")
    return [str(difference) for difference in differences(workbook, merged)]


def _what_is_lost(file: Path, table: Table | None, new: Table, force: bool) -> list[str]:
    """Says so if writing over a file takes more from it than the changed cells."""
    old = read_bytes(file, limits.TABLE_BYTES)
    plain = _in_the_style_of(file, table_bytes(table or new), table or new)
    if old.removeprefix(codecs.BOM_UTF8).strip() == plain.removeprefix(codecs.BOM_UTF8).strip():
        return []
    if table is None and not force:
        cause = "the folder's model does not read this file, and the workbook has another table of its name."
        raise InputError(str(file), f"{cause} Move it, or add --force to overwrite it.")
    return [f"{file.name} is now plain CSV, with commas and decimal points, and no title or rows of remarks."]


def _in_the_style_of(existing: Path | None, data: bytes, table: Table) -> bytes:
    """With the file's own quotes, percentages, line ends and byte-order mark, for a small diff in git."""
    old = read_bytes(existing, limits.TABLE_BYTES) if existing else b""
    mark = codecs.BOM_UTF8 * (old.startswith(codecs.BOM_UTF8) or data.startswith(codecs.BOM_UTF8))
    text = data.decode("utf-8-sig").replace("\r\n", "\n")
    if existing and existing.suffix.casefold() == ".csv":
        lines = old.decode("utf-8-sig", errors="replace").splitlines()
        whole = (line for line in lines if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit())
        header = next(csv.reader(io.StringIO(text)))
        numeric = {index for index, column in enumerate(header) if column in table.schema.numeric}
        as_written = {_as_we_write(line, numeric): line for line in whole}
        text = "\n".join(as_written.get(line, line) for line in text.split("\n"))
    return mark + text.replace("\n", "\r\n" if b"\r\n" in old else "\n").encode()


def _as_we_write(line: str, numeric: set[int]) -> str:
    cells = next(csv.reader([line]))
    for index, cell in enumerate(cells):
        if index in numeric and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?%", cell):
            cells[index] = Numbers([], ",").plain(cell, Place(""))
    return csv_text([cells]).rstrip("\n")
