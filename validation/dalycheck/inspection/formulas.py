"""What the text of the formulas in our blocks shows, with no recalculation."""

import re
from collections.abc import Iterator

from dalycheck.inspection import excel_rules
from dalycheck.inspection.workbook import Inspection
from dalylayout.record import checksum
from dalyxlsx.filling import one_of_each_kind, without_digits
from dalyxlsx.references import Spot, skeleton

_PAIRS_RANGES = re.compile("SUMIF|IFS|MATCH")


def without_formula(inspection: Inspection) -> list[Spot]:
    """Return the calculated cells whose formula is gone."""
    return [spot for spot in inspection.in_rewritten_blocks() if not inspection.formula(spot)]


def unportable(inspection: Inspection) -> Iterator[tuple[Spot, str]]:
    """Yield each formula that Excel would refuse or read differently, with the cause."""
    references = inspection.references
    # A range cut short differs from its neighbours in its digits alone, so each of these is looked at.
    for spot in inspection.in_rewritten_blocks():
        formula = inspection.formula(spot)
        if _PAIRS_RANGES.search(formula) and (
            cause := excel_rules.problem(formula, spot[0], references, is_array=True)
        ):
            yield spot, cause
    sound_kinds = set()
    for (sheet, at), formula in _one_of_each_kind(inspection):
        cause = excel_rules.why_uncheckable(formula)
        is_array = at in inspection.package.cells(sheet).arrays
        if not cause and (is_array or without_digits(formula) not in sound_kinds):
            cause = excel_rules.problem(formula, sheet, references, is_array)
        if cause:
            yield (sheet, at), cause
        elif not is_array:
            sound_kinds.add(without_digits(formula))


def reworded(inspection: Inspection) -> list[Spot]:
    """Return the cells whose functions and operators are in no formula that was built."""
    if not inspection.blocks.rewritten:
        return []
    known = set(inspection.book.record.skeletons)
    return [
        spot for spot, formula in _one_of_each_kind(inspection) if checksum([skeleton(formula)]) not in known
    ]


def _one_of_each_kind(inspection: Inspection) -> Iterator[tuple[Spot, str]]:
    for sheet in inspection.book.sheets.values():
        for column, patterns in inspection.package.cells(sheet).patterns.items():
            for row, formula in one_of_each_kind(patterns.items()).items():
                spot = sheet, (row, column)
                if spot not in inspection.user_formulas:
                    yield spot, formula
