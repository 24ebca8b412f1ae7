"""For a terminal, and for GitHub Actions."""

from collections.abc import Iterator
from pathlib import Path

from dalycheck.findings import Report, WorkbookReport


def verdict(book: WorkbookReport) -> str:
    errors = sum(finding.severity == "error" for finding in book.findings)
    outcome = "valid" if book.ok else f"NOT VALID, with {errors} error{'s' * (errors != 1)}"
    if not book.engines:
        return f"{outcome}. Its {book.formulas:,} formulas cannot be checked until that is put right."
    return (
        f"{outcome}. {book.checked:,} of {book.formulas:,} formulas checked, at today's inputs and in "
        f"{book.probes} probes ({'; '.join(book.engines)})."
    )


def annotations(report: Report) -> Iterator[str]:
    """Workflow commands. Escaped, so that a label cannot start a command of its own."""

    def escaped(text: str, characters: str = "") -> str:
        return "".join(f"%{ord(c):02X}" if c in f"%\r\n{characters}" else c for c in text)

    for book in report.workbooks:
        for finding in book.findings:
            level = "notice" if finding.severity == "note" else finding.severity
            file, title = (
                escaped(part, ":,") for part in (Path(book.path).as_posix(), f"dalybook {finding.kind}")
            )
            yield f"::{level} file={file},title={title}::{escaped(finding.message)}"
