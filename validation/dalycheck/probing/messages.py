"""Words the finding for a wrong cell: its value and the model's, the cause, the effect and the next step."""

from collections.abc import Iterator

from dalybase.errors import counted
from dalycheck.expected import Expected
from dalycheck.findings import RESTORE, Finding, at_spot, cell_name, shown
from dalycheck.inspection.dependencies import value_at
from dalycheck.inspection.workbook import Inspection
from dalycheck.probing.compare import Mismatch
from dalycheck.probing.diagnosis import Diagnosis, Fault, FaultGroup
from dalycheck.probing.effects import Effects
from dalyxlsx.cells import CellError
from dalyxlsx.references import Spot, address

COMPARE_ENGINES = "Compare with --engine"
_LONGEST_QUOTE = 150  # of a formula
_MOST_STALE = 5  # past these, the first stands for all


def _shown_values(mismatch: Mismatch) -> tuple[str, str]:
    """Return the value found and the value expected, with enough digits to tell them apart."""
    found, expected = mismatch.for_display
    return shown(found, expected), shown(expected, found)


def root_causes(
    inspection: Inspection, diagnosis: Diagnosis, expected: dict[str, Expected], engine: str
) -> Iterator[Finding]:
    """Report each group of faults at its first cell, with the effect on the results."""
    effects = Effects(diagnosis)
    for group in diagnosis.groups():
        spot = group.spots[0]
        fault = diagnosis.faults.get(spot)
        if group.is_pasted and len(group.spots) > 1:
            yield _pasted_range(inspection, diagnosis, group, effects)
        elif fault is None or (group.is_pasted and fault.probe):
            yield _pasted_cell(inspection, spot, inspection.blocks.describe(spot, expected))
        else:
            yield _wrong_cell(inspection, group, fault, effects.of(group), engine)


def _pasted_cell(inspection: Inspection, spot: Spot, about: str) -> Finding:
    """Report a formula that was replaced by the value it has today."""
    value = shown(value_at(inspection.package, spot))
    cause = "its formula was replaced by a value, so it will not change when the inputs do"
    text = f"is {value}, which is right today, but {cause}. {RESTORE}"
    return at_spot("error", "pasted-value", spot, about, text)


def _pasted_range(
    inspection: Inspection, diagnosis: Diagnosis, group: FaultGroup, effects: Effects
) -> Finding:
    """Report values that were pasted over several formulas of a block or a sheet, or their deletion."""
    sheet, position = first = group.spots[0]
    is_emptied = all(value_at(inspection.package, spot) is None for spot in group.spots)
    edit = (
        "were deleted"
        if is_emptied
        else "were replaced by values, so they will not change when the inputs do"
    )
    wrong = [spot for spot in group.spots if spot in diagnosis.faults and not diagnosis.faults[spot].probe]
    if wrong:
        mismatch = diagnosis.faults[first].mismatch
        found, expected = _shown_values(mismatch)
        today = (
            f"{counted(len(wrong), 'of them is', 'of them are')} wrong today: {cell_name(first)} "
            f"({mismatch.about}) is {found} where the model gives {expected}. {effects.of(group)}"
        )
    else:
        today = "They are right today."
    message = f"{_extent(group.spots)}: {len(group.spots):,} formulas {edit}. {today} {RESTORE}"
    return Finding("error", "pasted-value", sheet, address(*position), message)


def _extent(spots: list[Spot]) -> str:
    """Return the smallest range that holds some cells of one sheet, such as "Workings!D5:K10"."""
    rows, columns = zip(*(position for _, position in spots), strict=True)
    return f"{spots[0][0]}!{address(min(rows), min(columns))}:{address(max(rows), max(columns))}"


def _wrong_cell(
    inspection: Inspection, group: FaultGroup, fault: Fault, effects: str, engine: str
) -> Finding:
    spot, mismatch = group.spots[0], fault.mismatch
    formula = inspection.formula(spot)
    advice = RESTORE
    if mismatch.block.built.kind == "stored":
        kind = "changed-constant"
        cause = "this stored number was changed"
    elif not formula:
        kind = "pasted-value"
        cause = "its formula was deleted" if mismatch.found is None else "its formula was replaced by a value"
    elif not inspection.blocks.rewritten and inspection.blocks.are_in_place:
        kind = "engine"
        cause = "yet nobody has edited its formula"
        other_engine = "formualizer" if engine == "libreoffice" else "libreoffice"
        advice = (
            f"The fault lies with dalybook or with {engine}, which recalculated the file, "
            "not with your edits. "
            f"{COMPARE_ENGINES} {other_engine}."
        )
    else:
        kind = "error-value" if isinstance(mismatch.found, CellError) else "changed-formula"
        cause = f"its formula is now ={_shortened(formula)}"
    lead = f"is right today, but in a test {fault.probe} it " if fault.probe else ""
    found, expected = _shown_values(mismatch)
    if others := len(group.spots) - 1:
        cause += f". The same goes for {counted(others, 'more cell')} in {_extent(group.spots)}"
    text = f"{lead}is {found} where the model gives {expected}: {cause}. {effects} {advice}"
    return at_spot("error", kind, spot, mismatch.about, text)


def _shortened(formula: str) -> str:
    if len(formula) > _LONGEST_QUOTE:
        return f"{formula[:_LONGEST_QUOTE]}..."
    return formula


def disagreements(
    leader: str, first: dict[Spot, Fault], name: str, other: dict[Spot, Fault]
) -> Iterator[Finding]:
    """Report the faults that only one of two engines shows: `first` by `leader`, or `other` by `name`."""
    for spot, other_fault in other.items():
        if spot not in first:
            yield _disagreement(spot, other_fault.mismatch, wrong_in=name, right_in=leader)
    # The second engine runs fewer probes, so it need only confirm the faults at today's inputs.
    for spot in sorted(first.keys() - other.keys()):
        if not first[spot].probe:
            yield _disagreement(spot, first[spot].mismatch, wrong_in=leader, right_in=name)


def _disagreement(spot: Spot, mismatch: Mismatch, wrong_in: str, right_in: str) -> Finding:
    found, expected = _shown_values(mismatch)
    text = (
        f"is {found} in {wrong_in}, while {right_in} and the model give {expected}. "
        "Excel might give either, so check this cell there."
    )
    return at_spot("error", "engine", spot, mismatch.about, text)


def stale(wrong: dict[Spot, Mismatch]) -> Iterator[Finding]:
    """Report cells whose formula is right but whose stored value is wrong or missing."""
    stored = [(spot, mismatch) for spot, mismatch in wrong.items() if mismatch.found is not None]
    if empty := len(wrong) - len(stored):
        message = (
            f"{counted(empty, 'formula has', 'formulas have')} no stored value, so a preview or "
            f"Protected View shows {'it' if empty == 1 else 'them'} empty. "
            "Open the file in Excel and save it."
        )
        yield Finding("warning", "stale-value", "", "", message)
    more = ""
    if len(stored) > _MOST_STALE:
        more = f" So do {len(stored) - 1:,} more cells."
        stored = stored[:1]
    for spot, mismatch in stored:
        found, expected = _shown_values(mismatch)
        text = (
            f"stores {found}, but its formula gives {expected}: it shows a stale value.{more} "
            "Press Ctrl+Alt+F9 in Excel and save, or run `dalybook update`."
        )
        yield at_spot("error", "stale-value", spot, mismatch.about, text)
