"""A cell that differs, in words: its value beside the model's, the cause, the effect and the next step."""

import math
from collections.abc import Iterator

from dalycheck.compare import Mismatch, shown
from dalycheck.diagnosis import Fault
from dalycheck.findings import RESTORE, Finding, Spot, at_spot
from dalycheck.inspection import Inspection
from dalymodel.xlsx.cells import CellError

COMPARE_ENGINES = "Compare with --engine"
_LONGEST_QUOTE = 150  # of a formula
_MOST_STALE = 5  # past these, the first stands for all


def _values(mismatch: Mismatch) -> tuple[str, str]:
    return shown(mismatch.found, mismatch.expected), shown(mismatch.expected, mismatch.found)


def pasted(inspection: Inspection, spot: Spot, about: str) -> Finding:
    value = shown(inspection.package.cells(spot[0]).value(*spot[1]))
    cause = "its formula was replaced by a value, so it follows no input"
    text = f"is {value}, which is right today, but {cause}. {RESTORE}"
    return at_spot("error", "pasted-value", spot, about, text)


def fault(inspection: Inspection, spot: Spot, fault: Fault, engine: str) -> Finding:
    mismatch, formula, advice = fault.mismatch, inspection.formula(spot), RESTORE
    if mismatch.block.built.kind == "stored":
        kind, cause = "changed-constant", "this stored number was changed"
    elif not formula and fault.probe:
        return pasted(inspection, spot, mismatch.about)
    elif not formula:
        kind = "pasted-value"
        cause = "its formula was " + ("deleted" if mismatch.found is None else "replaced by a value")
    elif not inspection.blocks.rewritten and inspection.blocks.are_in_place:
        kind, cause = "engine", "yet its formula is the one that dalybook wrote"
        other = "formualizer" if engine == "libreoffice" else "libreoffice"
        advice = "The fault lies with the engine or with dalybook, not with your edits."
        advice += f" {COMPARE_ENGINES} {other}."
    else:
        kind = "error-value" if isinstance(mismatch.found, CellError) else "changed-formula"
        cause = f"its formula is now ={formula[:_LONGEST_QUOTE]}{'...' * (len(formula) > _LONGEST_QUOTE)}"
    lead = f"is right today, but {fault.probe} it " if fault.probe else ""
    found, expected = _values(mismatch)
    text = f"{lead}is {found} where the model gives {expected}: {cause}. {_effect(fault)} {advice}"
    return at_spot("error", kind, spot, mismatch.about, text)


def _relative_error(total: Mismatch) -> float:
    if isinstance(total.found, float) and isinstance(total.expected, float) and total.expected:
        return total.found / total.expected - 1
    return math.inf


def _effect(fault: Fault) -> str:
    followers = {0: "No other cell differs", 1: "1 other cell differs"}.get(
        fault.followers, f"{fault.followers:,} other cells differ"
    )
    if not fault.totals:
        return f"{followers} because of it, and no total's estimate does."
    worst = max(fault.totals, key=lambda total: abs(_relative_error(total)))
    name, error = ", ".join(worst.cells.labels(worst.index)).removesuffix(", All"), _relative_error(worst)
    if abs(error) < 1:
        off = f"{100 * abs(error):.2g}% too {'high' if error > 0 else 'low'}".replace("1e+02", "100")
    else:
        off = f"{shown(worst.found)} instead of {shown(worst.expected)}"
    return f"{followers} because of it, and {name} is {off}."


def disagreements(
    leader: str, first: dict[Spot, Fault], name: str, other: dict[Spot, Fault]
) -> Iterator[Finding]:
    today = {spot for spot, fault in first.items() if not fault.probe}
    for spot in [spot for spot in other if spot not in first] + sorted(today - other.keys()):
        differs, agrees, faults = (name, leader, other) if spot in other else (leader, name, first)
        found, expected = _values(faults[spot].mismatch)
        text = (
            f"is {found} in {differs}, while {agrees} and the model give {expected}. "
            "The engines disagree, so Excel might too."
        )
        yield at_spot("error", "engine", spot, faults[spot].mismatch.about, text)


def stale(wrong: dict[Spot, Mismatch]) -> Iterator[Finding]:
    """For cells whose formula is right, and whose stored value is not."""
    stored = [(spot, mismatch) for spot, mismatch in wrong.items() if mismatch.found is not None]
    if empty := len(wrong) - len(stored):
        message = (
            f"{empty:,} formulas have no stored value, so a preview or Protected View shows them empty. "
            "Open the file in Excel and save it."
        )
        yield Finding("warning", "stale-value", "", "", message)
    more = f" So do {len(stored) - 1:,} more cells." if len(stored) > _MOST_STALE else ""
    for spot, mismatch in stored[: 1 if more else None]:
        found, expected = _values(mismatch)
        text = (
            f"stores {found}, but its formula gives {expected}: it shows a stale value.{more} "
            "Press Ctrl+Alt+F9 in Excel and save, or run `dalybook update`."
        )
        yield at_spot("error", "stale-value", spot, mismatch.about, text)
