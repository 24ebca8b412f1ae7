"""Validates one workbook: reads its inputs, recalculates it, probes it, and says what is wrong and why."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence

from dalybase.errors import InputError, counted
from dalycheck.engines import Engine
from dalycheck.findings import Finding, Severity, SheetCoverage, WorkbookReport, at_place
from dalycheck.inspection import excel_rules, structure
from dalycheck.inspection.dangling import dangling_findings
from dalycheck.inspection.earlier_doubts import earlier_doubts
from dalycheck.inspection.moved_inputs import moved_inputs
from dalycheck.inspection.user_content import user_content_findings
from dalycheck.inspection.workbook import Inspection
from dalycheck.probing.diagnosis import MOST_FAULTS
from dalycheck.probing.opinions import Progress
from dalycheck.probing.recalculation import Recalculation
from dalycheck.reference.results import ModelResults
from dalylayout.reader import Workbook
from dalylayout.record import SHEET as RECORD_SHEET
from dalymodel.assembly import resolve
from dalymodel.definition.doubts import Doubts
from dalymodel.definition.model import Model

_SEVERITIES = ("error", "warning", "note")


def validate_workbook(
    book: Workbook,
    names: Sequence[str],
    progress: Progress,
    loaded: Engine | None = None,
    with_probes: bool = True,
) -> WorkbookReport:
    """Validate a workbook on the engines with these `names`, and return the report.

    The first engine runs all probes. The others are second opinions, on today's inputs and one probe.
    An engine that is already `loaded` serves as the first if it holds exactly the file's formulas,
    constants and names. Only formulas that have passed the probes before may go without them.
    """
    progress(f"Reading {book.file}")
    report = WorkbookReport(str(book.package.path), hashlib.sha256(book.package.data).hexdigest())
    inspection = Inspection(book)
    report.findings += [table.finding for table in inspection.broken_tables]  # first, as they cause others
    checked: Counter[str] = Counter()
    if model := _read_inputs(inspection, report, names[0]):
        recalculation = Recalculation(inspection, model, report, progress)
        report.findings += recalculation.findings(names, loaded, with_probes)
        checked = recalculation.checked
    report.findings += [*excel_rules.workbook_findings(book.package), *user_content_findings(inspection)]
    report.findings += dangling_findings(book.package)
    report.findings.sort(key=lambda finding: _SEVERITIES.index(finding.severity))
    report.findings = _abridged(report.findings)
    report.sheets = [
        SheetCoverage(sheet, book.package.cells(sheet).formula_count, checked[sheet])
        for sheet in book.package.sheets
        if sheet != RECORD_SHEET
    ]
    return report


def _read_inputs(inspection: Inspection, report: WorkbookReport, engine: str) -> Model | None:
    """Return the model at today's inputs, or None if the formulas cannot be compared with it.

    Findings about the inputs are added to the report.
    """
    book = inspection.book
    try:
        report.findings += inspection.recalculate_inputs(engine)
        source = book.source()
        source.notes += inspection.input_results(engine).notes(source)
        changed = list(structure.changes(book, source))
        if not changed:
            model = resolve(structure.in_built_order(book, source))
            model.captions = book.built.captions  # the other sheets follow a retyped label only at an update
            changed = moved_inputs(inspection.blocks, model)
        report.findings += [*changed, *inspection.blocks.findings()]
        if changed or inspection.blocks.broken:
            return None
        results = ModelResults(model, earlier_doubts(book))
    except InputError as error:
        report.findings += [at_place("error", "invalid-input", each.place, each.cause) for each in error.each]
        report.findings += inspection.blocks.findings()
        return None
    report.findings += _notes(book, results)
    report.findings += _against_the_last_build(results, book.record.layout.doubts)
    report._warning_keys = [note.key for note in results.notes if model.settings.is_open(note)]
    return model


def _notes(book: Workbook, results: ModelResults) -> Iterator[Finding]:
    settings = results.model.settings
    for note in results.notes:
        severity: Severity = "warning" if settings.is_open(note) else "note"
        text = settings.with_reason(note).text
        if note in book.record.supplied.notes:  # its place is in a file of the folder
            yield Finding(severity, "input", "", "", f"{note.place}: {text}")
        else:
            yield at_place(severity, "input", note.place, text)


def _against_the_last_build(results: ModelResults, built: Doubts | None) -> Iterator[Finding]:
    """Yield the warnings that Checks shows although the inputs, taken by themselves, have none."""
    if built is None:
        return
    settings = results.model.settings
    for key, seen in results.doubts.seen.items():
        accepted = built.seen[key].cases if key in built.seen else 0
        is_accepted = not any(map(settings.is_open, seen.notes))
        if is_accepted and seen.cases > accepted and not key.startswith("bounds"):
            text = (
                f"the warning '{seen.notes[0].key}' was accepted in {counted(accepted, 'case')}, and now has "
                f"{seen.cases:,}. If the reason still holds, run `dalybook update`."
            )
            yield at_place("warning", "input", seen.notes[0].place, text)
    keys = {note.key for note in results.notes}
    for note in built.fixed:
        if note.key not in keys and settings.is_open(note):
            text = (
                f"Checks still shows the warning '{note.key}', which no longer holds. Run `dalybook update`."
            )
            yield Finding("warning", "input", "", "", text)


def _abridged(findings: list[Finding]) -> list[Finding]:
    """Keep the first findings of each severity and kind, and add a note that counts the others."""
    counts: Counter[tuple[str, str]] = Counter()
    kept = []
    for finding in findings:
        counts[finding.severity, finding.kind] += 1
        if counts[finding.severity, finding.kind] <= MOST_FAULTS:
            kept.append(finding)
    for (_, kind), count in counts.items():
        if count > MOST_FAULTS:
            message = f"Not listed: {counted(count - MOST_FAULTS, 'more finding')} of the kind {kind}."
            kept.append(Finding("note", kind, "", "", message))
    return kept
