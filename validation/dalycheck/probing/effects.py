"""Words what a fault does to the other cells, and to the result that it moves most."""

import math

from dalybase.errors import counted
from dalycheck.findings import cell_name, shown
from dalycheck.probing.compare import Mismatch
from dalycheck.probing.diagnosis import Diagnosis, FaultGroup
from dalylayout import contents
from dalylayout.blocks import ON_SUMMARY
from dalyxlsx.references import Spot


class Effects:
    """One fault can hide another or cancel it, so today's effect is taken from the file as a whole."""

    def __init__(self, diagnosis: Diagnosis) -> None:
        self.diagnosis = diagnosis
        self.totals = contents.main_totals(diagnosis.blocks.book.built)
        self.worst_today = _worst_result(diagnosis.wrong_today, self.totals)
        self.has_one_cause = len(diagnosis.groups()) == 1 and not diagnosis.constants

    def of(self, group: FaultGroup) -> str:
        """Return a sentence on a group's effect. It says that no result differs only if none does."""
        fault = self.diagnosis.faults[group.spots[0]]
        if fault.probe:
            followers = f"{_others_differ(len(fault.spoiled) - 1)} because of it"
            worst = _worst_result(fault.spoiled, self.totals)
            return f"{followers}, and {worst}." if worst else f"{followers}."
        if self.has_one_cause:
            followers = _others_differ(len(self.diagnosis.wrong_today.keys() - set(group.spots)))
            pronoun = "it" if len(group.spots) == 1 else "them"
            return f"{followers} because of {pronoun}, and {self.worst_today or 'no result is affected'}."
        if self.worst_today:
            return f"With all the faults together, {self.worst_today}."
        return "The results are right today, but perhaps only because the faults cancel out."


def _others_differ(count: int) -> str:
    if count <= 0:
        return "No other cell differs"
    return counted(count, "other cell differs", "other cells differ")


def _worst_result(wrong: dict[Spot, Mismatch], totals: list[str]) -> str:
    """Return a clause on the main total that is furthest out, or else on another result. "" if none is."""
    results = {
        spot: cell for spot, cell in wrong.items() if cell.block.is_for_readers and not cell.cells.is_check
    }
    main = [
        cell
        for cell in results.values()
        if cell.block.key == "results" and cell.cells.labels(cell.index)[0] in totals
    ]
    if main:
        worst = max(main, key=_size_of_error)
        name = ", ".join(worst.cells.labels(worst.index)).removesuffix(", All")
        return f"{name} is {_deviation(worst)}"
    if not results:
        return ""
    on_summary = [spot for spot, cell in results.items() if cell.block.key in ON_SUMMARY]
    candidates = on_summary or list(results)
    # A sentence only repeats a number, and cannot say by how much it is out.
    numbers = [spot for spot in candidates if isinstance(results[spot].expected, float)]
    spot = max(numbers or candidates, key=lambda spot: _size_of_error(results[spot]))
    return f"{cell_name(spot)} ({results[spot].about}) is {_deviation(results[spot])}"


def _relative_error(cell: Mismatch) -> float:
    found, expected = cell.for_display
    if isinstance(found, float) and isinstance(expected, float) and expected:
        return (found - expected) / abs(expected)
    return math.inf


def _size_of_error(cell: Mismatch) -> float:
    return round(abs(_relative_error(cell)), 14)  # so that of equal errors the first is named


def _deviation(cell: Mismatch) -> str:
    error = _relative_error(cell)
    if abs(error) >= 1:
        found, expected = cell.for_display
        return f"{shown(found)} instead of {shown(expected)}"
    percent = f"{100 * abs(error):.2g}".replace("1e+02", "100")  # from 99.5, two digits need an exponent
    return f"{percent}% too {'high' if error > 0 else 'low'}"
