"""Finds and reads a SOURCE: a template's name, a model folder or a dalybook workbook."""

import os
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

from dalycheck.inspection import Inspection
from dalymodel.errors import InputError, Note, Place, nearest
from dalymodel.files.disk import write_files
from dalymodel.files.folder import files_in, read_folder
from dalymodel.files.toml_settings import FILE
from dalymodel.files.workbook import Workbook
from dalymodel.resolve import without_defaults
from dalymodel.tables import SCHEMAS, Source, Table

PathLike = str | os.PathLike[str]


def _template_folders() -> dict[str, Path]:
    here = Path(__file__).parent
    packaged = here / "_template_folders"
    root = packaged if packaged.is_dir() else here.parents[1] / "templates"  # in an editable install
    return {folder.name: folder for folder in sorted(root.iterdir()) if (folder / FILE).is_file()}


def templates() -> dict[str, str]:
    """The title of each template, by its name."""
    folders = _template_folders().items()
    return {
        name: tomllib.loads((folder / FILE).read_text(encoding="utf-8"))["title"] for name, folder in folders
    }


def init(template: str, folder: PathLike) -> Path:
    """Starts a model in a new or empty folder, as a copy of a template."""
    folders, target = _template_folders(), Path(folder)
    if template not in folders:
        raise InputError(template, f"there is no such template. {_which_template(template)}")
    if target.exists() and any(not name.startswith(".") for name in files_in(target)):
        raise InputError(
            str(target), "the folder is not empty. Name a new one, so that nothing is overwritten."
        )
    write_files({target / file.name: file.read_bytes() for file in folders[template].iterdir()})
    return target


def _which_template(name: str) -> str:
    meant = nearest(name, _template_folders())
    return f"Did you mean '{meant}'?" if meant else f"The templates are {', '.join(_template_folders())}."


@dataclass
class Loaded:
    name: str  # for a workbook built from it
    source: Source
    inspection: Inspection | None = None  # if it is a workbook


def load(source: PathLike) -> Loaded:
    path = Path(source)
    if path.name.casefold() == FILE and os.path.isfile(path):
        path = path.parent
    template = _template_folders().get(os.fspath(source))
    if template and not os.path.isfile(path / FILE):
        return Loaded(template.name, read_folder(template))
    if os.path.isdir(path):
        loaded = Loaded(path.resolve().name, read_folder(path))
        if template:
            loaded.source.notes.append(
                Note(Place(str(path)), "this folder is used, not the template of its name.")
            )
        return loaded
    if not os.path.exists(path) and not path.suffix:
        raise InputError(
            str(path), f"there is no such template, folder or workbook. {_which_template(path.name)}"
        )
    return load_workbook(Workbook(path))


def load_workbook(book: Workbook) -> Loaded:
    inspection = Inspection(book)
    findings = inspection.recalculate_inputs()
    source = without_defaults(book.source(), book.record.supplied)
    source.tables = {
        name: _without_spare_columns(table, book.record.supplied) for name, table in source.tables.items()
    }
    source.notes += [Note(Place(book.file), finding.message) for finding in findings]
    return Loaded(book.package.path.stem, source, inspection)


def _without_spare_columns(table: Table, supplied: Source) -> Table:
    """Less those that only the default rows filled, and that the folder never had."""
    if table.name not in SCHEMAS or table.name not in supplied.tables:
        return table
    wanted = {column for row in table.rows for column in (*row.cells, *row.formulas)}
    wanted.update(supplied.tables[table.name].columns)
    return replace(table, columns=[column for column in table.columns if column in wanted])
