"""`validate`: checks workbooks against the reference engine."""

from collections.abc import Iterator
from pathlib import Path

from dalybook._progress import progress
from dalybook._sources import PathLike, load
from dalycheck.engines import NAMES
from dalycheck.findings import Finding, Report, at_place
from dalycheck.validator import validate_workbook
from dalymodel.errors import InputError, find
from dalymodel.files.workbook import Workbook
from dalymodel.merge import differences
from dalymodel.resolve import resolve, with_drop_downs
from dalymodel.tables import Source


def validate(*books: PathLike, engine: str = "formualizer", against: PathLike | None = None) -> Report:
    """Checks every formula of each workbook. With `against`, its inputs must also be those of that model."""
    engine = find(engine, [*NAMES, "all"], "engine", "--engine")
    if not books:
        raise InputError("validate", "name at least one workbook.")
    folder = None if against is None else with_drop_downs(resolve(load(against).source).source)
    reports = []
    for path in books:
        book = Workbook(Path(path))
        reports.append(validate_workbook(book, NAMES if engine == "all" else [engine], progress))
        if folder is not None:
            findings = [*reports[-1].findings, *_mismatches(book, folder, str(against))]
            reports[-1].findings = sorted(findings, key=lambda finding: finding.severity != "error")
    return Report(reports)


def _mismatches(book: Workbook, folder: Source, name: str) -> Iterator[Finding]:
    try:
        source = with_drop_downs(resolve(book.source()).source)
    except InputError:
        return  # the report already fails, and says why
    for difference in differences(folder, source):
        setting = difference.row["setting"] if difference.table.name == "model" else ""
        if setting != "view":
            # Other draws or another wording give the same model; --draws is the usual cause.
            is_input = setting not in ("draws", "seed") and (
                setting or not difference.column or difference.column not in ("source", "notes")
            )
            table = source.tables.get(difference.table.name, difference.table)
            text = f"differs from {name} ({difference}). Run `dalybook extract` or `dalybook update --from`."
            yield at_place(
                "error" if is_input else "warning",
                "differs-from-folder",
                table.place(difference.after, difference.column),
                text,
            )
