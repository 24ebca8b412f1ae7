"""What validation reports."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from dalybase.errors import Place
from dalyxlsx.cells import Value
from dalyxlsx.references import Spot, address

Severity = Literal["error", "warning", "note"]

RESTORE = "Run `dalybook update` on the file to restore it."
REBUILD = "Run `dalybook update` on the file to write the formulas again."


@dataclass(frozen=True)
class Finding:
    """One thing that validation found.

    Attributes:
        severity: "error", "warning" or "note". Only an error makes a workbook invalid.
        kind: The category, such as "pasted-value" or "stale-value". docs/validation.md lists them.
        sheet: The name of the sheet, or "" if the finding is about no single sheet.
        cell: An address such as "K37", or "" if the finding is about no single cell.
        message: The whole finding in words, with its place. It can be shown by itself.
    """

    severity: Severity
    kind: str
    sheet: str
    cell: str
    message: str


def cell_name(spot: Spot) -> str:
    """Return a name such as "Workings!K37"."""
    sheet, position = spot
    return f"{sheet}!{address(*position)}"


def at_spot(severity: Severity, kind: str, spot: Spot, about: str, text: str) -> Finding:
    """Return a finding about a cell, worded as "Sheet!A1 (about) text"."""
    sheet, position = spot
    subject = f"{cell_name(spot)} ({about})" if about else cell_name(spot)
    return Finding(severity, kind, sheet, address(*position), f"{subject} {text}")


def at_place(severity: Severity, kind: str, place: Place, text: str) -> Finding:
    """Return a finding about a place in the inputs, worded as "place: text" without the file's name."""
    cell = place.cell
    if not cell and place.row and place.sheet:
        cell = f"A{place.row}"
    where = str(Place("", place.row, place.column, place.sheet, place.cell))
    message = f"{where}: {text}" if where else text[:1].upper() + text[1:]
    return Finding(severity, kind, place.sheet, cell, message)


@dataclass(frozen=True)
class SheetCoverage:
    """How much of one sheet was checked.

    Attributes:
        sheet: The name of the sheet.
        formulas: The number of formulas on it, the user's own included.
        checked: How many of them were compared with the reference engine.
    """

    sheet: str
    formulas: int
    checked: int


@dataclass
class WorkbookReport:
    """The verdict on one workbook.

    Attributes:
        path: The file that was validated.
        sha256: The SHA-256 of its bytes in hexadecimal, which ties the report to one version of the file.
        findings: Errors, then warnings, then notes. A wrong result is reported at its root cause.
        sheets: The coverage of each sheet, in the workbook's order.
        engines: The name and version of each spreadsheet engine that recalculated the workbook. It is
            empty if an error kept the formulas from being checked.
        probes: On how many sets of changed inputs the first engine was compared, besides today's.
        stored_runs: How many draws and one-way runs the workbook holds as numbers, stored or in a data
            table. They are compared with the reference engine, but never count as formulas.
        replayed_runs: How many of those were calculated again by the workbook's own formulas.
    """

    path: str
    sha256: str
    findings: list[Finding] = field(default_factory=list)
    sheets: list[SheetCoverage] = field(default_factory=list)
    engines: list[str] = field(default_factory=list)
    probes: int = 0
    _warning_keys: list[str] = field(default_factory=list, repr=False)  # of those that a model can accept
    stored_runs: int = 0
    replayed_runs: int = 0

    @property
    def formulas(self) -> int:
        """The number of formulas on all sheets, the user's own included."""
        return sum(sheet.formulas for sheet in self.sheets)

    @property
    def checked(self) -> int:
        """The number of formulas that were compared with the reference engine."""
        return sum(sheet.checked for sheet in self.sheets)

    @property
    def ok(self) -> bool:
        """Whether the workbook is valid: formulas were checked, and no finding is an error."""
        return self.checked > 0 and all(finding.severity != "error" for finding in self.findings)


@dataclass
class Report:
    """The verdicts on one or more workbooks.

    Attributes:
        workbooks: A report for each workbook, in the order in which they were validated.
    """

    workbooks: list[WorkbookReport]

    @property
    def ok(self) -> bool:
        """Whether there is at least one workbook, and every workbook is valid."""
        return bool(self.workbooks) and all(workbook.ok for workbook in self.workbooks)

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain data, as `dalybook validate --json` prints it.

        The keys are "ok" and "workbooks". Each workbook has the attributes of a `WorkbookReport`, along
        with its "ok", "formulas" and "checked".
        """
        books = [
            {"path": book.path, "ok": book.ok, "formulas": book.formulas, "checked": book.checked}
            | {name: value for name, value in asdict(book).items() if not name.startswith("_")}
            for book in self.workbooks
        ]
        return {"ok": self.ok, "workbooks": books}


_FEWEST_DIGITS = 6
_MOST_DIGITS = 15  # as many as Excel shows


def shown(value: Value, beside: Value = None) -> str:
    """Format a value for a message, with enough digits to tell it from the number `beside` it."""
    if value is None:
        return "empty"
    if isinstance(value, str):
        return f"'{value}'"
    if not isinstance(value, float):
        return str(value)
    if value == 0:
        return "0"  # never "-0"
    digits = _digits_to_tell_apart(value, beside) if isinstance(beside, float) else _FEWEST_DIGITS
    if abs(value) < 10**_MOST_DIGITS:  # write out the whole part, rather than use an exponent
        digits = max(digits, len(f"{abs(value):.0f}"))
    return f"{value:,.{digits}g}"


def _digits_to_tell_apart(first: float, second: float) -> int:
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        if f"{first:.{digits}g}" != f"{second:.{digits}g}":
            return digits
    return _MOST_DIGITS
