"""One self-contained HTML page, for a reviewer to file."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from html import escape
from importlib.metadata import version

from dalycheck.agreement import RELATIVE_TOLERANCE
from dalycheck.findings import Report, WorkbookReport

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1, h2, h3 { color: #24405a; line-height: 1.2; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem }
.verdict { padding: .7rem 1rem; border-left: 6px solid; font-weight: 600 }
.valid { background: #e4f4ec; color: #14573b } .invalid { background: #fbe7e5; color: #8c1d18 }
table { border-collapse: collapse } th { text-align: left; color: #5b6770; font-weight: 600 }
th, td { padding: .3rem 1.2rem .3rem 0; border-bottom: 1px solid #d5dadf; vertical-align: top }
td:last-child { overflow-wrap: anywhere } .findings td:not(:last-child) { white-space: nowrap }
.coverage :is(th, td):not(:first-child) { text-align: right } tr { break-inside: avoid }
footer { margin-top: 2.5rem; color: #5b6770; font-size: 90% }
"""


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _table(css_class: str, headers: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    head = _row("th", headers) if headers else ""
    body = "".join(_row("td", row) + "\n" for row in rows)
    return f'<table class="{css_class}">{head}\n{body}</table>'


def _verdict(book: WorkbookReport) -> str:
    if book.ok:
        return '<p class="verdict valid">Valid: every checked formula agrees with a separate calculation.</p>'
    errors = sum(finding.severity == "error" for finding in book.findings)
    return f'<p class="verdict invalid">Not valid. Errors: {errors}.</p>'


def _findings(book: WorkbookReport) -> str:
    if not book.findings:
        return "<p>None.</p>"
    rows = [(finding.severity.capitalize(), finding.kind, finding.message) for finding in book.findings]
    return _table("findings", ("Severity", "Kind", "What was found"), rows)


def _coverage(book: WorkbookReport) -> str:
    rows = [
        (sheet.sheet, f"{sheet.formulas:,}", f"{sheet.checked:,}", f"{sheet.formulas - sheet.checked:,}")
        for sheet in book.sheets
        if sheet.formulas
    ]
    return _table("coverage", ("Sheet", "Formulas", "Checked", "Unchecked"), rows)


def _workbook(book: WorkbookReport) -> str:
    facts = [
        ("Formulas checked", f"{book.checked:,} of {book.formulas:,}"),
        ("Tests with other inputs", str(book.probes)),
        ("Recalculated with", "; ".join(book.engines) or "Not recalculated"),
        ("Checksum of the file (SHA-256)", book.sha256),
    ]
    if book.stored_runs:
        runs = f"{book.stored_runs:,}, of which {book.replayed_runs:,} were replayed through the formulas"
        facts.insert(2, ("Runs that are numbers, not formulas", runs))
    return f"""<h2>{escape(book.path)}</h2>
{_verdict(book)}
{_table("facts", (), facts)}
<h3>Findings</h3>
{_findings(book)}
<h3>Coverage by sheet</h3>
{_coverage(book)}"""


def page(report: Report) -> bytes:
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Validation report</title><style>{_STYLE}</style></head>
<body><h1>Validation report</h1>
<p>By dalybook {version("dalybook")}, on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.</p>
{"".join(map(_workbook, report.workbooks))}
<footer>Each formula was recalculated by the programs named, and compared with a separate calculation of the
model: at the workbook's inputs, and in tests that change all inputs at once. The two may differ by at most
1 part in {1 / RELATIVE_TOLERANCE:,.0f}.
This shows that the formulas compute the model. It does not show that the inputs or the model are right.
Excel itself was not run.</footer>
</body></html>
""".encode(errors="replace")
