"""What validation reports."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from dalymodel.errors import Place
from dalymodel.xlsx.references import Position, address

Severity = Literal["error", "warning", "note"]
Spot = tuple[str, Position]  # a sheet and a cell on it

RESTORE = "Run `dalybook update` on the file to restore it."
REBUILD = "Run `dalybook update` on the file to write the formulas again."


@dataclass(frozen=True)
class Finding:
    """One thing that validation found. `sheet` and `cell` are empty where it has no single place."""

    severity: Severity
    kind: str
    sheet: str
    cell: str
    message: str


def cell_name(spot: Spot) -> str:
    return f"{spot[0]}!{address(*spot[1])}"


def at_spot(severity: Severity, kind: str, spot: Spot, about: str, text: str) -> Finding:
    subject = f"{cell_name(spot)} ({about})" if about else cell_name(spot)
    return Finding(severity, kind, spot[0], address(*spot[1]), f"{subject} {text}")


def at_place(severity: Severity, kind: str, place: Place, text: str) -> Finding:
    cell = place.cell or (f"A{place.row}" if place.row and place.sheet else "")
    where = str(Place("", place.row, place.column, place.sheet, place.cell))
    return Finding(
        severity, kind, place.sheet, cell, f"{where}: {text}" if where else text[:1].upper() + text[1:]
    )


@dataclass(frozen=True)
class SheetCoverage:
    """How many of a sheet's formulas were compared with the reference engine."""

    sheet: str
    formulas: int
    checked: int


@dataclass
class WorkbookReport:
    """The verdict on one workbook. Root causes come first among the findings."""

    path: str
    sha256: str
    findings: list[Finding] = field(default_factory=list)
    sheets: list[SheetCoverage] = field(default_factory=list)
    engines: list[str] = field(default_factory=list)
    probes: int = 0

    @property
    def formulas(self) -> int:
        return sum(sheet.formulas for sheet in self.sheets)

    @property
    def checked(self) -> int:
        return sum(sheet.checked for sheet in self.sheets)

    @property
    def ok(self) -> bool:
        return self.checked > 0 and all(finding.severity != "error" for finding in self.findings)


@dataclass
class Report:
    """The verdicts on one or more workbooks."""

    workbooks: list[WorkbookReport]

    @property
    def ok(self) -> bool:
        return bool(self.workbooks) and all(workbook.ok for workbook in self.workbooks)

    def to_dict(self) -> dict[str, Any]:
        """What `dalybook validate --json` prints."""
        books = [
            {"path": book.path, "ok": book.ok, "formulas": book.formulas, "checked": book.checked}
            | asdict(book)
            for book in self.workbooks
        ]
        return {"ok": self.ok, "workbooks": books}
