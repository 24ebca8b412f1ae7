"""Validates one workbook: reads its inputs, recalculates it, probes it, and says what is wrong and why."""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence

from dalycheck import engines, portability, structure
from dalycheck.compare import Mismatch, is_defined, mismatches, shown
from dalycheck.diagnosis import MOST_FAULTS, Diagnosis, Fault
from dalycheck.expected import Setup, expected_cells
from dalycheck.findings import (
    REBUILD,
    RESTORE,
    Finding,
    SheetCoverage,
    Spot,
    WorkbookReport,
    at_place,
    at_spot,
)
from dalycheck.inspection import Inspection
from dalycheck.more_probes import ThoroughProber
from dalycheck.probes import Probe, Prober
from dalycheck.reference.distributions import has_narrow_gammas
from dalycheck.reference.outcome import Outcome
from dalymodel import contents
from dalymodel.errors import InputError
from dalymodel.files.record import SHEET
from dalymodel.files.workbook import Workbook
from dalymodel.model import Model
from dalymodel.resolve import resolve
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.references import Area

Progress = Callable[[str], None]
_SEVERITIES = ("error", "warning", "note")


def validate_workbook(book: Workbook, names: Sequence[str], progress: Progress) -> WorkbookReport:
    """The first engine runs all probes. The others are second opinions, on today's inputs and one probe."""
    progress(f"Reading {book.file}")
    report = WorkbookReport(str(book.package.path), hashlib.sha256(book.package.data).hexdigest())
    inspection = Inspection(book)
    model = _read_inputs(inspection, report, names[0])
    checked: dict[str, int] = {}
    if model:
        comparison = _Comparison(inspection, model, report, progress)
        report.findings += comparison.findings(names)
        checked = comparison.checked
    report.findings += [*portability.workbook_findings(book.package), *inspection.users_content()]
    report.findings = _abridged(
        sorted(report.findings, key=lambda finding: _SEVERITIES.index(finding.severity))
    )
    for sheet in book.package.sheets:
        if sheet != SHEET:
            report.sheets.append(
                SheetCoverage(sheet, book.package.cells(sheet).formula_count, checked.get(sheet, 0))
            )
    return report


def _read_inputs(inspection: Inspection, report: WorkbookReport, engine: str) -> Model | None:
    """The model at today's inputs, unless the formulas cannot be compared with it."""
    book = inspection.book
    try:
        report.findings += inspection.recalculate_inputs(engine)
        source = book.source()
        changed = list(structure.changes(book, source))
        if not changed:
            model = resolve(structure.in_built_order(book, source))
            changed = list(structure.sorted_tables(book, inspection.blocks, model))
        report.findings += [*changed, *inspection.blocks.findings()]
        if changed or inspection.blocks.broken:
            return None
        report.findings += [
            at_place("warning", "input", note.place, note.text) for note in Outcome(model).notes
        ]
    except InputError as error:
        report.findings += [
            at_place("error", "invalid-input", error.place, error.cause),
            *inspection.blocks.findings(),
        ]
        return None
    return model


def _abridged(findings: list[Finding]) -> list[Finding]:
    counts, kept = dict[tuple[str, str], int](), []
    for finding in findings:
        counts[finding.severity, finding.kind] = counts.get((finding.severity, finding.kind), 0) + 1
        if counts[finding.severity, finding.kind] <= MOST_FAULTS:
            kept.append(finding)
    more = [(kind, count - MOST_FAULTS) for (_, kind), count in counts.items() if count > MOST_FAULTS]
    return kept + [
        Finding("note", kind, "", "", f"{count:,} more findings of the kind {kind} are not listed.")
        for kind, count in more
    ]


class _Comparison:
    def __init__(
        self, inspection: Inspection, model: Model, report: WorkbookReport, progress: Progress
    ) -> None:
        self.inspection, self.model, self.report, self.progress = inspection, model, report, progress
        self.book, self.blocks = inspection.book, inspection.blocks
        self.setup = Setup(model, self.book.built.inputs, self.book.record.stored_runs)
        self.typed = structure.as_typed(self.book, model)
        self.today = Prober(self.book, self.setup, self.typed).today()
        self.expected = expected_cells(self.today.state)
        self.checked: dict[str, int] = {}

    def findings(self, names: Sequence[str]) -> list[Finding]:
        if unknown := self._unknown_blocks():
            message = (
                f"The workbook's {unknown[0]} is not as this version of dalybook would build it. {REBUILD}"
            )
            return [Finding("error", "changed-structure", "", "", message)]
        findings, constants = self.inspection.changed_constants()
        pasted = self.inspection.without_formula()
        unportable = dict(self.inspection.unportable())
        first, *others = [
            self._diagnose(name, constants, name == names[0], bool(pasted or constants or unportable))
            for name in names
        ]
        for block in self.blocks.found.values():
            if block.built.kind == "formulas":
                self.checked[block.area.sheet] = self.checked.get(block.area.sheet, 0) + block.size
        for sheet, _ in pasted:
            self.checked[sheet] -= 1
        overtyped = set(pasted)
        findings += [self._fault(spot, fault, spot in overtyped) for spot, fault in first.faults.items()]
        findings += [self._pasted(spot) for spot in pasted if spot not in first.faults]
        findings += [
            at_spot("error", "excel-compatibility", s, self._about(s), f"{cause}. {RESTORE}")
            for s, cause in unportable.items()
        ]
        for name, other in zip(names[1:], others, strict=True):
            findings += self._disagreements(names[0], first, name, other)
        findings += [*self._stale_values(first), *self._failing_checks()]
        text = "is not a formula that dalybook wrote, but agreed with the model in every probe."
        reworded = [
            spot for spot in self.inspection.reworded() if spot not in first.faults and spot not in unportable
        ]
        return findings + [
            at_spot("note", "rewritten-formula", spot, self._about(spot), text) for spot in reworded
        ]

    def _unknown_blocks(self) -> list[str]:
        """Blocks that the workbook and the reference engine do not both have, with the same size."""
        built = {
            key: b.area.size for key, b in self.book.record.blocks.items() if b.kind in ("formulas", "stored")
        }
        wanted = {key: cells.values.size for key, cells in self.expected.items() if is_defined(cells)}
        return sorted(key for key, _ in built.items() ^ wanted.items())

    def _diagnose(self, name: str, constants: dict[Spot, Value], leads: bool, has_faults: bool) -> Diagnosis:
        prober = ThoroughProber(self.book, self.setup, self.typed)
        self.progress(f"Recalculating {self.book.file} with {name}")
        with engines.opened(
            name, self.inspection.draft(), has_narrow_gammas(self.today.state.point)
        ) as engine:
            diagnosis = Diagnosis(self.blocks, engine, constants)
            diagnosis.examine(self.today, self.expected)

            def probes() -> Iterator[tuple[Probe, bool]]:
                yield from (
                    (probe, False) for probe in itertools.islice(prober.routine(), None if leads else 1)
                )
                if leads and self.blocks.rewritten and not has_faults:
                    yield from ((probe, True) for probe in prober.thorough())

            for number, (probe, is_extra) in enumerate(probes(), 1):
                if len(diagnosis.faults) >= (1 if is_extra else MOST_FAULTS):
                    break
                self.progress(f"Probing {self.book.file} with {name}: probe {number}")
                expected = expected_cells(probe.state, probe.checks_only)
                # Where the model itself has no value, spreadsheets differ in how far the error spreads.
                if probe.checks_only or all(map(is_defined, expected.values())):
                    diagnosis.examine(probe, expected)
                    self.report.probes += leads
            self.report.engines.append(engine.version)
        return diagnosis

    def _about(self, spot: Spot) -> str:
        found = self.blocks.at(spot)
        return (
            self.expected[found[0].key].describe(found[1]) if found and found[0].key in self.expected else ""
        )

    def _pasted(self, spot: Spot) -> Finding:
        value = self.book.package.cells(spot[0]).value(*spot[1])
        text = (
            f"is {shown(value)}, which is right today, but its formula was replaced by a value, so it "
            f"follows no input. {RESTORE}"
        )
        return at_spot("error", "pasted-value", spot, self._about(spot), text)

    def _fault(self, spot: Spot, fault: Fault, is_pasted: bool) -> Finding:
        mismatch, formula = fault.mismatch, self.inspection.formula(spot)
        values = (
            f"is {shown(mismatch.found, mismatch.expected)} where the model gives "
            f"{shown(mismatch.expected, mismatch.found)}"
        )
        advice = RESTORE
        if is_pasted and fault.probe:
            return self._pasted(spot)
        if is_pasted:
            kind, cause = (
                "pasted-value",
                "its formula was " + ("deleted" if mismatch.found is None else "replaced by a value"),
            )
        elif mismatch.block.built.kind == "stored":
            kind, cause = "changed-constant", "this stored number was changed"
        elif not self.blocks.rewritten and self.blocks.are_in_place:
            kind, cause = "engine", "yet its formula is the one that dalybook wrote"
            advice = (
                "The fault lies with the engine or with dalybook, not with your edits. Compare with "
                "--engine libreoffice."
            )
        else:
            kind = "error-value" if isinstance(mismatch.found, CellError) else "changed-formula"
            cause = f"its formula is now ={formula[:150]}{'...' * (len(formula) > 150)}"
        lead = f"is right today, but {fault.probe} it " if fault.probe else ""
        return at_spot(
            "error", kind, spot, mismatch.about, f"{lead}{values}: {cause}. {_effect(fault)} {advice}"
        )

    def _disagreements(self, leader: str, first: Diagnosis, name: str, other: Diagnosis) -> Iterator[Finding]:
        today = {spot for spot, fault in first.faults.items() if not fault.probe}
        for spot in [s for s in other.faults if s not in first.faults] + sorted(today - other.faults.keys()):
            differs, agrees, own = (name, leader, other) if spot in other.faults else (leader, name, first)
            mismatch = own.faults[spot].mismatch
            text = (
                f"is {shown(mismatch.found, mismatch.expected)} in {differs}, while {agrees} and the "
                "model give "
                f"{shown(mismatch.expected, mismatch.found)}. The engines disagree, so Excel might too."
            )
            yield at_spot("error", "engine", spot, mismatch.about, text)

    def _stale_values(self, diagnosis: Diagnosis) -> Iterator[Finding]:
        def stored(area: Area) -> list[list[Value]]:
            columns = [self.book.package.cells(area.sheet).values.get(column, {}) for column in area.columns]
            return list(map(list, zip(*(map(column.get, area.rows) for column in columns), strict=True)))

        wrong = {
            spot: m
            for spot, m in mismatches(self.blocks, self.expected, stored)
            if spot not in diagnosis.wrong_today
        }
        stale = [(spot, m) for spot, m in wrong.items() if m.found is not None]
        if len(stale) < len(wrong):
            message = (
                f"{len(wrong) - len(stale):,} formulas have no stored value, so a preview or Protected "
                "View shows "
                "them empty. Open the file in Excel and save it."
            )
            yield Finding("warning", "stale-value", "", "", message)
        for spot, mismatch in stale[: 1 if len(stale) > 5 else None]:
            more = f" So do {len(stale) - 1:,} more cells." if len(stale) > 5 else ""
            text = (
                f"stores {shown(mismatch.found, mismatch.expected)}, but its formula gives "
                f"{shown(mismatch.expected, mismatch.found)}: "
                f"it shows a stale value.{more} Press Ctrl+Alt+F9 in Excel and save, or run `dalybook "
                "update`."
            )
            yield at_spot("error", "stale-value", spot, mismatch.about, text)

    def _failing_checks(self) -> Iterator[Finding]:
        statuses = self.expected["checks/status"].values.ravel()
        for index, (check, status) in enumerate(zip(self.setup.checks, statuses, strict=True)):
            if status == contents.STATUSES[1]:
                kind = "stale-value" if check.subject == "stored runs" else "changed-structure"
                yield at_spot(
                    "error",
                    kind,
                    self.blocks.found["checks/status"].spot(index),
                    check.title,
                    f"fails. {check.advice}",
                )


def _effect(fault: Fault) -> str:
    followers = {0: "No other cell differs", 1: "1 other cell differs"}.get(
        fault.followers, f"{fault.followers:,} other cells differ"
    )

    def error(total: Mismatch) -> float:
        comparable = (
            isinstance(total.found, float) and isinstance(total.expected, float) and total.expected != 0
        )
        return total.found / total.expected - 1 if comparable else float("inf")  # type: ignore[operator]

    if not fault.totals:
        return f"{followers} because of it, and no total's estimate does."
    worst = max(fault.totals, key=lambda total: abs(error(total)))
    name = ", ".join(worst.cells.labels(worst.index)).removesuffix(", All")
    off = f"{100 * abs(error(worst)):.2g}% too {'high' if error(worst) > 0 else 'low'}".replace(
        "1e+02", "100"
    )
    return (
        f"{followers} because of it, and {name} is "
        f"{off if abs(error(worst)) < 1 else shown(worst.found) + ' instead of ' + shown(worst.expected)}."
    )
