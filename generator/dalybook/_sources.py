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


def template_folders() -> dict[str, Path]:
    """Return the folder of each template, by the template's name."""
    package = Path(__file__).parent
    root = package / "_template_folders"
    if not root.is_dir():  # an editable install reads them from the repository
        root = package.parents[1] / "templates"
    return {folder.name: folder for folder in sorted(root.iterdir()) if (folder / FILE).is_file()}


def suggest_template(name: str) -> str:
    """Return a sentence that names the nearest template, or else lists them all."""
    names = template_folders()
    if closest := nearest(name, names):
        return f"Did you mean '{closest}'?"
    return f"The templates are {', '.join(names)}."


def templates() -> dict[str, str]:
    """List the templates that come with dalybook.

    Returns:
        The title of each template, by the name that `init`, `build` and `run` accept.
    """
    titles = {}
    for name, folder in template_folders().items():
        settings = tomllib.loads((folder / FILE).read_text(encoding="utf-8"))
        titles[name] = settings["title"]
    return titles


def init(template: str, folder: PathLike) -> Path:
    """Start a model folder as a copy of a template.

    Args:
        template: A name from `templates()`.
        folder: A new or empty folder. Entries whose names start with a dot, such as `.git`, may be there.

    Returns:
        The path of the folder.

    Raises:
        InputError: There is no such template, or the folder is not empty or cannot be written.
    """
    folders = template_folders()
    target = Path(folder)
    if template not in folders:
        raise InputError(template, f"there is no such template. {suggest_template(template)}")
    if target.exists() and any(not name.startswith(".") for name in files_in(target)):
        raise InputError(
            str(target), "the folder is not empty. Name a new one, so that nothing is overwritten."
        )
    write_files({target / file.name: file.read_bytes() for file in folders[template].iterdir()})
    return target


@dataclass
class Loaded:
    """The inputs that were read from a template, a model folder or a workbook."""

    name: str  # the default name of a workbook built from them
    source: Source
    inspection: Inspection | None = None  # only if they came from a workbook


def load(source: PathLike) -> Loaded:
    """Read a template, a model folder (or its model.toml) or a workbook.

    A model folder wins over a template of the same name.
    """
    path = Path(source)
    if path.name.casefold() == FILE and os.path.isfile(path):
        path = path.parent
    template = template_folders().get(os.fspath(source))
    if template and not os.path.isfile(path / FILE):
        return Loaded(template.name, read_folder(template))
    if os.path.isdir(path):
        loaded = Loaded(path.resolve().name, read_folder(path))
        if template:
            note = Note(Place(str(path)), "this folder is used, not the template of its name.")
            loaded.source.notes.append(note)
        return loaded
    if not os.path.exists(path) and not path.suffix:
        raise InputError(
            str(path), f"there is no such template, folder or workbook. {suggest_template(path.name)}"
        )
    return load_workbook(Workbook(path))


def load_workbook(book: Workbook) -> Loaded:
    """Read a workbook's inputs, with typed formulas recalculated and without the defaults a build adds."""
    inspection = Inspection(book)
    findings = inspection.recalculate_inputs()
    supplied = book.record.supplied
    source = without_defaults(book.source(), supplied)
    source.tables = {name: _without_spare_columns(table, supplied) for name, table in source.tables.items()}
    source.notes += [Note(Place(book.file), finding.message) for finding in findings]
    return Loaded(book.package.path.stem, source, inspection)


def _without_spare_columns(table: Table, supplied: Source) -> Table:
    """Return the table without the columns that only default rows filled and the folder never had."""
    if table.name not in SCHEMAS or table.name not in supplied.tables:
        return table
    used = {column for row in table.rows for column in (*row.cells, *row.formulas)}
    used.update(supplied.tables[table.name].columns)
    return replace(table, columns=[column for column in table.columns if column in used])
