"""`build`: writes a workbook, and keeps it only if it validates."""

import gc
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from dalybase.disk import write_files
from dalybase.errors import InputError, Note, Place, listing
from dalybook._building import compose_and_calculate, validate_or_raise
from dalybook._results.results import Results
from dalybook._sources import PathLike, load
from dalybook._updating.carry.lost_formatting import describe_formatting
from dalybook._updating.detect.user_work import describe_user_work, has_user_edits
from dalybook._writer.rendering.render import render
from dalycheck.engines import Engine
from dalycheck.findings import WorkbookReport
from dalycheck.inspection.workbook import Inspection
from dalycheck.reference.results import ModelResults
from dalylayout.reader import Workbook
from dalymodel.definition.tables import Source


@dataclass(frozen=True)
class Build:
    """What `build` did.

    Attributes:
        path: The workbook that was written.
        results: Its results, from the reference engine.
        report: The report of its validation.
    """

    path: Path
    results: Results
    report: WorkbookReport


def build(
    source: PathLike,
    output: PathLike | None = None,
    *,
    set: Mapping[str, str | float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    force: bool = False,
) -> Build:
    """Write a model's workbook, if it passes validation.

    Args:
        source: A template's name, a model folder, or a dalybook workbook whose inputs are taken.
        output: The .xlsx file to write. By default it is named after the source, in the current folder.
        set: A level for each choice named, or a number for each parameter named, as with `--set`.
            A name such as `"p_death (70+)"` fixes the parameter at those levels only.
        draws: How many draws, or 0 for none. By default the model's.
        seed: The seed of the draws. By default the model's.
        force: Overwrite a workbook that you edited or formatted, or a file that dalybook did not build.

    Returns:
        The workbook's path, its results and the report of its validation.

    Raises:
        InputError: An input or an option is not valid, the file cannot be written, or work would be lost.
        DalybookError: The workbook would not pass validation. Nothing is written then.
    """
    loaded = load(source)
    path = Path(output) if output is not None else Path(f"{loaded.name}.xlsx")
    if path.suffix.casefold() != ".xlsx" or os.path.isdir(path):
        raise InputError(str(path), "the output must be a file whose name ends in .xlsx.")
    if os.path.exists(path) and not force:
        _refuse_to_lose_work(path)
    has_edits = False
    if loaded.inspection:
        has_edits = has_user_edits(loaded.inspection.book, loaded.source, loaded.supplied)
        if left := describe_user_work(loaded.inspection, with_inputs=False):
            text = f"build takes only the inputs, without {listing(left, 5)}. `dalybook update` keeps them."
            loaded.source.notes.append(Note(Place(loaded.inspection.book.file), text))
    results = loaded.calculate(set, draws, seed)
    data, engine = workbook_in_memory(results, loaded.supplied, has_edits)
    report = validate_or_raise(Workbook(path, data), engine)
    write_files({path: data}, [Path(source)])
    return Build(path, Results(results), report)


def workbook_in_memory(results: ModelResults, supplied: Source, has_edits: bool) -> tuple[bytes, Engine]:
    """Return a workbook that is not yet validated, and the spreadsheet engine that calculated it."""
    context, engine = compose_and_calculate(results, supplied)
    data = render(context, supplied, has_edits)
    del context  # most of the memory
    gc.collect()  # which `del` alone does not free, as a book and its sheets refer to each other
    return data, engine


def _refuse_to_lose_work(path: Path) -> None:
    try:
        book = Workbook(path)
    except InputError:
        cause = (
            "this file exists, and is not a workbook that dalybook can read. Name another, or add --force."
        )
        raise InputError(str(path), cause) from None
    inspection = Inspection(book)
    if work := describe_user_work(inspection, with_inputs=True) or describe_formatting(inspection):
        advice = "Run `dalybook update` to rebuild it and keep your work, or add --force to overwrite it."
        raise InputError(str(path), f"building would lose {listing(work, 5)}. {advice}")
