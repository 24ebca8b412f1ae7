"""`report`: writes the methods, inputs and results of a model as a document for a paper."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from dalybase.disk import read_bytes, refuse_if_open, write_files
from dalybase.errors import DalybookError, InputError
from dalybase.progress import progress
from dalybook._building import validate_or_raise
from dalybook._commands.build import workbook_in_memory
from dalybook._report import as_html, as_word
from dalybook._report.compose import compose
from dalybook._report.study import Study
from dalybook._results.results import Results
from dalybook._sources import Loaded, PathLike, load
from dalycheck import engines
from dalycheck.findings import WorkbookReport
from dalycheck.reference.results import ModelResults
from dalycheck.validator import validate_workbook
from dalylayout.reader import Workbook
from dalymodel.definition.settings import read_settings

_SUFFIXES = (".docx", ".html", ".htm")
_LARGEST_REPORT = 1 << 30  # in bytes


@dataclass(frozen=True)
class WrittenReport:
    """What `report` did.

    Attributes:
        path: The document that was written.
        results: The results that it gives, from the reference engine.
        validation: The verdict on the workbook with its inputs: the source, or one built in memory.
        warnings: The open warnings that it prints, about the model or the workbook.
        notes: What the document could not show, such as letters for which this computer has no font.
    """

    path: Path
    results: Results
    validation: WorkbookReport
    warnings: list[str]
    notes: list[str]


def report(
    source: PathLike,
    output: PathLike | None = None,
    *,
    set: Mapping[str, str | float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    force: bool = False,
) -> WrittenReport:
    """Write a model's methods, inputs, results and validation as a Word document or a web page.

    Args:
        source: A template's name, a model folder, or a dalybook workbook, which must be valid.
        output: The .docx or .html file to write. By default a .docx named after the source.
        set: A level for each choice named, or a number for all rows of each parameter named, as with `--set`.
        draws: How many draws, or 0 for none. By default the model's.
        seed: The seed of the draws. By default the model's.
        force: Overwrite a report that was edited since, or a document that dalybook did not write.

    Returns:
        The document's path, its results and the verdict on its workbook.

    Raises:
        InputError: An input or an option is not valid, the file cannot be written, or work would be lost.
        DalybookError: The workbook does not pass validation. Nothing is written then.
    """
    loaded = load(source)
    path = Path(output) if output is not None else Path(f"{loaded.name}.docx")
    _check_output(path, source, loaded, force)
    book = loaded.inspection.book if loaded.inspection else None
    overrides = _overrides_in_words(loaded, set or {}, draws, seed)
    verdict = _validate_source(book) if book else None
    progress("Calculating")
    results = loaded.calculate(set, draws, seed)
    if verdict is None or overrides:
        verdict = _build_and_validate(results, loaded)

    progress("Writing the report")
    study = Study(results, loaded.earlier, verdict, book.package.path.name if book else "", overrides)
    document = compose(study)
    notes = []
    if _is_word(path):
        data, incomplete = as_word.render(document)
        notes = [f"{path}, {figure}: {as_word.MISSING_LETTERS}" for figure in incomplete]
    else:
        data = as_html.render(document)
    _check_output(path, source, loaded, force)  # again, as it may have been saved in the meantime
    write_files({path: data}, [Path(source)])
    return WrittenReport(path, Results(results), verdict, study.open_warnings, notes)


def _is_word(path: Path) -> bool:
    return path.suffix.casefold() == ".docx"


def _check_output(path: Path, source: PathLike, loaded: Loaded, force: bool) -> None:
    """Raise an InputError if the file is no place for a report, or if writing it would lose something."""
    if path.suffix.casefold() not in _SUFFIXES or os.path.isdir(path):
        raise InputError(str(path), "the output must be a file whose name ends in .docx or .html.")
    if not os.path.exists(path):
        return
    folder = Path(source) if os.path.isdir(source) else Path(source).parent
    inputs = [source, *(folder / file for account in loaded.source.accounts for file in account.files)]
    is_input = any(os.path.exists(file) and path.samefile(file) for file in inputs)
    if is_input or path.resolve().suffix.casefold() not in _SUFFIXES:
        raise InputError(
            str(path), "this is an input, or a link to a file of another kind. Name another file."
        )
    refuse_if_open(path)
    is_unedited = as_word.is_unedited if _is_word(path) else as_html.is_unedited
    if not force and not is_unedited(read_bytes(path, _LARGEST_REPORT)):
        raise InputError(
            str(path),
            "this file was edited or saved since dalybook wrote it, or is not its report. Name another file, "
            "or add --force to overwrite it.",
        )


def _overrides_in_words(
    loaded: Loaded, values: Mapping[str, str | float], draws: int | None, seed: int | None
) -> list[str]:
    settings = read_settings(loaded.source.tables["model"])
    words = [f"{name.strip()} = {str(value).strip()}" for name, value in values.items()]
    if draws not in (None, settings.draws):
        words.append(f"{draws} draws in place of {settings.draws}")
    if seed not in (None, settings.seed):
        words.append(f"the seed {seed} in place of {settings.seed}")
    return words


def _validate_source(book: Workbook) -> WorkbookReport:
    verdict = validate_workbook(book, [engines.DEFAULT], progress)
    if not verdict.ok:
        first = next((finding.message for finding in verdict.findings if finding.severity == "error"), "")
        raise DalybookError(
            f"{book.file} is not valid, so no report was written. {first} "
            "`dalybook validate` lists all findings."
        )
    return verdict


def _build_and_validate(results: ModelResults, loaded: Loaded) -> WorkbookReport:
    """Validate the workbook that `build` would write, without saving it."""
    data, engine = workbook_in_memory(results, loaded.supplied, has_edits=False)
    try:
        return validate_or_raise(Workbook(Path(f"{loaded.name}.xlsx"), data), engine)
    except DalybookError as error:
        raise DalybookError(f"no report was written, as it needs a valid workbook. {error}") from None
