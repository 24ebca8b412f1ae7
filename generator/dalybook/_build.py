"""`build`: writes a workbook, and keeps it only if it validates."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

from dalybook._keeping.inventory import has_own_edits, own_work
from dalybook._progress import progress
from dalybook._run import Results
from dalybook._sources import PathLike, load
from dalybook._writer.compose import compose
from dalybook._writer.context import Context
from dalybook._writer.render import calculate, render
from dalycheck import engines, stand_ins
from dalycheck.compare import differing
from dalycheck.expected import expected_as_built
from dalycheck.explanations import COMPARE_ENGINES
from dalycheck.findings import WorkbookReport
from dalycheck.inspection import Inspection
from dalycheck.reference.outcome import Outcome
from dalycheck.validator import validate_workbook
from dalymodel.errors import DalybookError, InputError, Note, Place, listing
from dalymodel.files.disk import write_files
from dalymodel.files.workbook import Workbook
from dalymodel.overrides import override
from dalymodel.resolve import resolve
from dalymodel.tables import Source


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
        set: A level for each choice named, or a number for all rows of each parameter named, as with `--set`.
        draws: How many draws, or 0 for none. By default the model's.
        seed: The seed of the draws. By default the model's.
        force: Overwrite a workbook that has edits, or a file that dalybook did not build.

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
    supplied, has_edits = loaded.source, False
    if loaded.inspection:
        supplied = loaded.inspection.book.record.supplied
        has_edits = has_own_edits(loaded.inspection.book, loaded.source, supplied)
        if left := own_work(loaded.inspection, with_inputs=False):
            text = f"build takes only the inputs, without {listing(left, 5)}. `dalybook update` keeps them."
            loaded.source.notes.append(Note(Place(loaded.inspection.book.file), text))
    outcome = Outcome(resolve(override(loaded.source, set or {}, draws, seed)))
    context, engine = calculated(outcome, supplied)
    data = render(context, supplied, has_edits)
    del context  # most of the memory
    report = checked(path, data, engine)
    write_files({path: data})
    return Build(path, Results(outcome), report)


def _refuse_to_lose_work(path: Path) -> None:
    try:
        book = Workbook(path)
    except InputError:
        cause = (
            "this file exists, and is not a workbook that dalybook can read. Name another, or add --force."
        )
        raise InputError(str(path), cause) from None
    if work := own_work(Inspection(book), with_inputs=True):
        advice = "Run `dalybook update` to rebuild it and keep your work, or add --force to overwrite it."
        raise InputError(str(path), f"building would lose {listing(work, 5)}. {advice}")


def calculated(
    outcome: Outcome, supplied: Source, users_sheets: Collection[str] = ()
) -> tuple[Context, engines.Engine]:
    """Return the workbook's formulas with their values, and the spreadsheet engine that gave them."""
    attempts = stand_ins.attempts(outcome.point)
    for narrow in attempts:
        spreadsheet = partial(engines.load, narrow=narrow)
        progress("Writing formulas")
        context = compose(outcome.model, supplied, spreadsheet, users_sheets)
        progress("Calculating them")
        engine = spreadsheet(context.book.draft())
        calculate(context.book, engine)
        if narrow is attempts[-1] or not _has_drifted(context):
            break
        engine.close()
    progress("Saving")
    return context, engine


def _has_drifted(context: Context) -> bool:
    for key, cells in expected_as_built(context.model, context.layout).items():
        found = list(chain.from_iterable(zip(*context.book[key].values, strict=True)))
        if differing(cells, found):
            return True
    return False


def checked(path: Path, data: bytes, engine: engines.Engine) -> WorkbookReport:
    report = validate_workbook(Workbook(path, data), [engines.DEFAULT], progress, engine)
    if not report.ok:
        first = report.findings[0]
        cause = first.message.partition(COMPARE_ENGINES)[0]
        if first.kind == "engine":
            cause += "Please report it, with the model. `dalybook run` gives the results without a workbook."
        raise DalybookError(f"{path} was not written, as it would not pass validation. {cause}")
    return report
