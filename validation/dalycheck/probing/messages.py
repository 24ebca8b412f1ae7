"""Words the finding for a wrong cell: its value and the model's, the cause, the effect and the next step."""

import math
from collections.abc import Iterator

from dalycheck.findings import RESTORE, Finding, Spot, at_spot, shown
from dalycheck.inspection.workbook import Inspection
from dalycheck.probing.compare import Mismatch
from dalycheck.probing.diagnosis import Fault
from dalymodel.xlsx.cells import CellError

COMPARE_ENGINES = "Compare with --engine"
_LONGEST_QUOTE = 150  # of a formula
_MOST_STALE = 5  # past these, the first stands for all


def _shown_values(mismatch: Mismatch) -> tuple[str, str]:
    """Return the value found and the value expected, with enough digits to tell them apart."""
    return shown(mismatch.found, mismatch.expected), shown(mismatch.expected, mismatch.found)


def pasted(inspection: Inspection, spot: Spot, about: str) -> Finding:
    """Report a formula that was replaced by the value it has today."""
    sheet, position = spot
    value = shown(inspection.package.cells(sheet).value(*position))
    cause = "its formula was replaced by a value, so it follows no input"
    text = f"is {value}, which is right today, but {cause}. {RESTORE}"
    return at_spot("error", "pasted-value", spot, about, text)


def fault(inspection: Inspection, spot: Spot, fault: Fault, engine: str) -> Finding:
    """Report a root cause, with its effect on other cells and on the totals."""
    mismatch = fault.mismatch
    formula = inspection.formula(spot)
    advice = RESTORE
    if mismatch.block.built.kind == "stored":
        kind = "changed-constant"
        cause = "this stored number was changed"
    elif not formula and fault.probe:
        return pasted(inspection, spot, mismatch.about)
    elif not formula:
        kind = "pasted-value"
        cause = "its formula was deleted" if mismatch.found is None else "its formula was replaced by a value"
    elif not inspection.blocks.rewritten and inspection.blocks.are_in_place:
        kind = "engine"
        cause = "yet its formula is the one that dalybook wrote"
        other_engine = "formualizer" if engine == "libreoffice" else "libreoffice"
        advice = (
            "The fault lies with the engine or with dalybook, not with your edits. "
            f"{COMPARE_ENGINES} {other_engine}."
        )
    else:
        kind = "error-value" if isinstance(mismatch.found, CellError) else "changed-formula"
        cause = f"its formula is now ={_shortened(formula)}"
    lead = f"is right today, but {fault.probe} it " if fault.probe else ""
    found, expected = _shown_values(mismatch)
    text = f"{lead}is {found} where the model gives {expected}: {cause}. {_effect(fault)} {advice}"
    return at_spot("error", kind, spot, mismatch.about, text)


def _shortened(formula: str) -> str:
    if len(formula) > _LONGEST_QUOTE:
        return f"{formula[:_LONGEST_QUOTE]}..."
    return formula


def _relative_error(total: Mismatch) -> float:
    if isinstance(total.found, float) and isinstance(total.expected, float) and total.expected:
        return total.found / total.expected - 1
    return math.inf


def _others_differ(count: int) -> str:
    if count == 0:
        return "No other cell differs"
    if count == 1:
        return "1 other cell differs"
    return f"{count:,} other cells differ"


def _effect(fault: Fault) -> str:
    """Return a sentence on how many cells a fault spoils, and on the total that it moves most."""
    followers = _others_differ(fault.followers)
    if not fault.totals:
        return f"{followers} because of it, and no total's estimate does."
    worst = max(fault.totals, key=lambda total: abs(_relative_error(total)))
    name = ", ".join(worst.cells.labels(worst.index)).removesuffix(", All")
    error = _relative_error(worst)
    if abs(error) < 1:
        percent = f"{100 * abs(error):.2g}".replace("1e+02", "100")  # from 99.5, two digits need an exponent
        direction = "high" if error > 0 else "low"
        deviation = f"{percent}% too {direction}"
    else:
        deviation = f"{shown(worst.found)} instead of {shown(worst.expected)}"
    return f"{followers} because of it, and {name} is {deviation}."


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
        "The engines disagree, so Excel might too."
    )
    return at_spot("error", "engine", spot, mismatch.about, text)


def stale(wrong: dict[Spot, Mismatch]) -> Iterator[Finding]:
    """Report cells whose formula is right but whose stored value is wrong or missing."""
    stored = [(spot, mismatch) for spot, mismatch in wrong.items() if mismatch.found is not None]
    if empty := len(wrong) - len(stored):
        message = (
            f"{empty:,} formulas have no stored value, so a preview or Protected View shows them empty. "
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
