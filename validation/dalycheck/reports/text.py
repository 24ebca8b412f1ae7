"""Plain text: a verdict for the terminal, and annotations for GitHub Actions."""

from collections.abc import Iterator
from pathlib import Path

from dalybase.errors import counted
from dalycheck.findings import Report, WorkbookReport

_SPECIAL_IN_MESSAGE = "%\r\n"
_SPECIAL_IN_PROPERTY = _SPECIAL_IN_MESSAGE + ":,"


def verdict(book: WorkbookReport) -> str:
    """Return the verdict on a workbook, worded to follow its name."""
    errors = sum(finding.severity == "error" for finding in book.findings)
    outcome = "valid" if book.ok else f"NOT VALID, with {counted(errors, 'error')}"
    if not book.engines:
        return (
            f"{outcome}. Its {counted(book.formulas, 'formula')} cannot be checked until that is put right."
        )
    return (
        f"{outcome}. {book.checked:,} of {counted(book.formulas, 'formula')} checked, at today's inputs "
        f"and in {counted(book.probes, 'test')} with other inputs ({'; '.join(book.engines)})."
        f"{on_stored_runs(book)}"
    )


def on_stored_runs(book: WorkbookReport) -> str:
    """Return a further sentence for a workbook whose runs are not all formulas, or else nothing."""
    if not book.stored_runs:
        return ""
    return (
        f" {book.stored_runs:,} runs are numbers, not formulas: {book.replayed_runs:,} of them were "
        "replayed through the workbook's formulas."
    )


def annotations(report: Report) -> Iterator[str]:
    """Yield a GitHub Actions workflow command for each finding."""
    for book in report.workbooks:
        file = _escaped(Path(book.path).as_posix(), _SPECIAL_IN_PROPERTY)
        for finding in book.findings:
            level = "notice" if finding.severity == "note" else finding.severity
            title = _escaped(f"dalybook {finding.kind}", _SPECIAL_IN_PROPERTY)
            yield f"::{level} file={file},title={title}::{_escaped(finding.message, _SPECIAL_IN_MESSAGE)}"


def _escaped(text: str, special: str) -> str:
    """Percent-encode the special characters, so that a label cannot start a command of its own."""
    return "".join(f"%{ord(character):02X}" if character in special else character for character in text)
