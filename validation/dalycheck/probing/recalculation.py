"""Recalculates a workbook on each engine, today and in the probes, and gathers what differs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dalycheck import engines
from dalycheck.agreement import is_defined
from dalycheck.engines import quantile_fallback
from dalycheck.expected import Expected, Setup, expected_cells
from dalycheck.expected.state import Pasted
from dalycheck.expected.tolerances import largest
from dalycheck.findings import REBUILD, RESTORE, Finding, WorkbookReport, at_spot
from dalycheck.inspection import formulas
from dalycheck.inspection.constants import ChangedConstant, changed_constants
from dalycheck.inspection.input_cells import as_typed
from dalycheck.inspection.shown.charts import ChartCheck
from dalycheck.inspection.shown.formats import format_findings
from dalycheck.inspection.shown.hidden import hidden_findings
from dalycheck.inspection.shown.labels import label_findings
from dalycheck.inspection.workbook import Inspection
from dalycheck.probing import messages
from dalycheck.probing.compare import Mismatch, mismatches
from dalycheck.probing.diagnosis import MOST_FAULTS
from dalycheck.probing.opinions import Opinions, Progress
from dalycheck.probing.routine import Prober
from dalylayout.input_sheets import sheet_order
from dalylayout.plans.stored_runs import run_count
from dalymodel.definition.model import Model
from dalyxlsx.appearance import Appearance
from dalyxlsx.cells import Value
from dalyxlsx.references import Spot

_AGREED = "agreed with the model in every test, at today's inputs and at others"


class Recalculation:
    def __init__(
        self, inspection: Inspection, model: Model, report: WorkbookReport, progress: Progress
    ) -> None:
        self.inspection, self.report, self.progress = inspection, report, progress
        self.book, self.blocks = inspection.book, inspection.blocks
        self.setup = Setup(model, self.book.built.inputs, self.book.record.layout)
        self.pasted = formulas.without_formula(inspection)
        typed = replace(as_typed(self.book, model), pasted=self._pasted_by_block())
        prober = Prober(self.blocks, self.setup, typed)
        self.today, self._routine_count = prober.today(), prober.routine_count
        self.expected = expected_cells(self.today.state)
        self.checked = Counter[str]()  # formulas, by sheet

    def _pasted_by_block(self) -> dict[str, Pasted]:
        counts = Counter(found[0].key for found in map(self.blocks.at, self.pasted) if found)
        return {key: Pasted(self.blocks.found[key].built.area.sheet, cells) for key, cells in counts.items()}

    def findings(
        self, names: Sequence[str], loaded: engines.Engine | None, with_probes: bool
    ) -> list[Finding]:
        if unknown := self._unknown_blocks():
            message = (
                f"The workbook cannot be checked, as its part {unknown[0]} is not as this version of "
                f"dalybook would build it. {REBUILD}"
            )
            return [Finding("error", "changed-structure", "", "", message)]
        changed = list(changed_constants(self.blocks))
        findings = list(self._labels(changed))
        constants: dict[Spot, Value] = {c.spot: c.built for c in changed if c.is_read_by_formulas}
        pasted = self.pasted
        unportable = dict(formulas.unportable(self.inspection))
        # The further probes hunt for edited formulas. They are needless if a fault can be seen without
        # them, and in a workbook that comes `loaded`, which dalybook has only just written.
        thorough = bool(self.blocks.rewritten and not (pasted or constants or unportable or loaded))
        opinions = Opinions(
            self.inspection, self.today, self._routine_count, constants, pasted, self.progress
        )
        for scipy_quantiles in quantile_fallback.scipy_fallbacks_to_try(self.today.state.point):
            first, loaded = opinions.first(names[0], scipy_quantiles, loaded, with_probes, thorough), None
            # A quantile itself can be far off, as in a probe with large counts.
            drifts = any(
                may_be_drift(fault.mismatch) or ".INV(" in self.inspection.formula(spot)
                for spot, fault in first.faults.items()
            )
            if names[0] != engines.DEFAULT or not drifts:
                break
        self.report.probes, self.report.engines = first.probes, [first.engine.version]
        self.report.replayed_runs = first.replays
        self.report.stored_runs = sum(run_count(self.setup.model, kind) for kind in self.setup.stored_runs)
        for block in self.blocks.found.values():
            if block.built.kind == "formulas":
                self.checked[block.area.sheet] += block.size
        self.checked.subtract(sheet for sheet, _ in pasted)
        findings += messages.root_causes(self.inspection, first, self.expected, names[0])
        findings += [
            at_spot("error", "excel-compatibility", spot, self._about(spot), f"{cause}. {RESTORE}")
            for spot, cause in unportable.items()
        ]
        for name in names[1:]:
            other = opinions.second(name, scipy_quantiles)
            self.report.engines.append(other.engine.version)
            findings += messages.disagreements(names[0], first.faults, name, other.faults)
        if not self.inspection.broken_tables:  # which no recalculation would mend
            findings += messages.stale(
                {spot: m for spot, m in self._stale() if spot not in first.wrong_today}
            )
        findings += self._failing_checks()
        findings += self._presentation()
        if first.count >= MOST_FAULTS:  # the probes were cut short
            return findings
        return findings + self._rewritten({*first.faults, *pasted, *unportable})

    def _stale(self) -> Iterator[tuple[Spot, Mismatch]]:
        """Yield the stored values that differ, unless the saving program only said that it cannot count."""
        for spot, mismatch in mismatches(self.blocks, self.expected, self.book.package.values):
            words = mismatch.expected
            is_excused = isinstance(words, str) and mismatch.found in (
                words + self.setup.wording.cannot_count,
                words.rstrip(),  # as LibreOffice stores it
            )
            if not is_excused and (mismatch.block.key, mismatch.found) != ("checks/can count", 0):
                yield spot, mismatch

    def _labels(self, changed: list[ChangedConstant]) -> Iterator[Finding]:
        """Yield the changed constants, and the labels that do not name what the model has there."""
        built = self.book.built
        # The other sheets follow a node's new label only at an update.
        is_relabelled = any(
            node.label != built.nodes[name].label for name, node in self.setup.model.nodes.items()
        )
        return label_findings(
            self.blocks, self.inspection.as_built if is_relabelled else self.expected, changed
        )

    def _presentation(self) -> Iterator[Finding]:
        """Yield the charts, formats and hidden cells that keep a reader from seeing the right numbers."""
        appearance = Appearance(self.book.package)

        def as_built() -> dict[str, Expected]:  # seldom needed, and as costly as a probe
            return self.inspection.as_built

        yield from ChartCheck(self.inspection, appearance, self.expected, as_built).findings()
        yield from format_findings(self.blocks, appearance, self.setup.model, self.expected, as_built)
        yield from hidden_findings(self.blocks, appearance, self.expected)

    def _rewritten(self, reported: set[Spot]) -> list[Finding]:
        """Return notes on formulas that are not ours, though no probe told them from ours."""
        reworded = [spot for spot in formulas.reworded(self.inspection) if spot not in reported]
        text = f"is not a formula that dalybook wrote, but {_AGREED}."
        notes = [at_spot("note", "rewritten-formula", spot, self._about(spot), text) for spot in reworded]
        # Once cells have moved or a sheet was renamed, formulas differ to the letter without any edit.
        if self.blocks.are_in_place and all(built == now for built, now in self.book.sheets.items()):
            if moved := self._moved_rows():
                return notes + moved
            named = {found[0].key for found in map(self.blocks.at, (*reported, *reworded)) if found}
            for key in sorted(self.blocks.rewritten - named):
                block = self.blocks.found[key]
                text = (
                    f"is the first cell of the range {block.built.name}, in which a formula was changed. It "
                    f"{_AGREED}. `dalybook diff` against the model's folder shows the change."
                )
                notes.append(
                    at_spot("note", "rewritten-formula", block.spot(0), self.expected[key].title, text)
                )
        return notes

    def _moved_rows(self) -> list[Finding]:
        """Return a note for each input table with a moved row, whose references have moved along."""
        notes = []
        for name, table in self.setup.model.source.tables.items():
            rows = table.rows
            if name == "parameters":
                rows = [rows[index] for index in sheet_order(self.book.built.source.tables[name])]
            numbers = [row.number for row in rows if row.number and not row.origin]
            first = self.book.header_rows[name] + 1
            if self.blocks.rewritten and numbers != list(range(first, first + len(numbers))):
                text = f"Rows of {table.sheet} were moved. The formulas have followed them, and still agree."
                notes.append(Finding("note", "rewritten-formula", table.sheet, "", text))
        return notes

    def _unknown_blocks(self) -> list[str]:
        """Return the keys of blocks that the reference engine cannot check, or that are missing."""
        recorded = self.book.record.blocks.items()
        built = {key: block.area.size for key, block in recorded if block.kind in ("formulas", "stored")}
        known = {key: cells.values.size for key, cells in self.expected.items() if is_defined(cells)}
        return sorted(key for key, _ in built.items() ^ known.items())

    def _about(self, spot: Spot) -> str:
        return self.blocks.describe(spot, self.expected)

    def _failing_checks(self) -> Iterator[Finding]:
        statuses = self.expected["checks/status"].values.ravel()
        for index, (check, status) in enumerate(zip(self.setup.checks, statuses, strict=True)):
            spot = self.blocks.found["checks/status"].spot(index)
            if status == self.setup.wording.fails:
                kind = "stale-value" if check.kind == "stored runs" else "changed-structure"
                yield at_spot("error", kind, spot, check.title, f"fails. {check.advice}")
            elif check.kind == "stored runs" and self.today.state.is_out_of_date:
                text = f"does not hold, so the workbook shows only the base case. {check.advice}"
                yield at_spot("warning", "stale-value", spot, check.title, text)


_LARGEST_DRIFT = 1e-6  # times the largest number of the block


def may_be_drift(mismatch: Mismatch) -> bool:
    """Say whether a difference is small enough to come from formualizer's quantiles."""
    cells = mismatch.cells
    if cells.numbers is None:
        return False
    if not (isinstance(mismatch.found, float) and isinstance(mismatch.expected, float)):
        return False
    scale = max(largest(cells.numbers), largest(cells.scale))
    return abs(mismatch.found - mismatch.expected) < _LARGEST_DRIFT * scale
