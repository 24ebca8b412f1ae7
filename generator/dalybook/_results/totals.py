"""The headline totals of a model or a workbook, for saying what a change did to them."""

import math
from typing import TYPE_CHECKING

from dalybook._results.formatting import number, without_noise
from dalybook._results.table import frame
from dalycheck import engines
from dalycheck.inspection.blocks import values_of
from dalycheck.inspection.workbook import Inspection
from dalycheck.reference.burden.tree import Evaluation
from dalylayout import contents
from dalylayout.blocks import DRIVER
from dalymodel.definition.economics import COST
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO
from dalyxlsx.cells import CellError, Cells
from dalyxlsx.draft import Draft

if TYPE_CHECKING:
    from pandas import DataFrame

Totals = dict[tuple[str, str], float]  # by scenario and total


def model_totals(model: Model) -> Totals:
    point = Evaluation(model, model.inputs)
    return {
        (scenario, name): float(point.total(name)[0, index])
        for index, scenario in enumerate(model.strata.scenarios)
        for name in contents.main_totals(model)
    }


def workbook_totals(inspection: Inspection) -> Totals:
    """Return what the workbook's own formulas give, right or wrong. NaN for an error."""
    block, model = inspection.blocks.found.get("results"), inspection.book.built
    keys = [(scenario, name) for name in model.result_names for scenario in model.strata.scenarios]
    if block is None or block.size != len(keys):
        return model_totals(model)  # the last that it is known to have shown
    with engines.opened(_draft_for_totals(inspection)) as engine:
        engine.recalculate({})
        values = values_of(block, engine.read)
        # Unlike Excel's, formualizer's SUMIF passes over an error.
        for name in contents.main_totals(model):
            column = inspection.blocks.found.get(f"result/{name}")
            by_stratum = values_of(column, engine.read) if column else []
            for scenario, value in zip(model.strata.level(SCENARIO), by_stratum, strict=False):
                if isinstance(value, CellError):
                    values[keys.index((model.strata.scenarios[scenario], name))] = value
    found = {
        key: value if isinstance(value, float) else math.nan for key, value in zip(keys, values, strict=True)
    }
    return {key: value for key, value in found.items() if key[1] in contents.main_totals(model)}


def workbook_costs(inspection: Inspection) -> Totals:
    """Return the total costs that the workbook's own formulas give, where they can be read."""
    block, model = inspection.blocks.found.get("costs"), inspection.book.built
    scenarios = model.strata.scenarios
    if (
        not block
        or not model.economics
        or block.size != (len(model.economics.categories) + 1) * len(scenarios)
    ):
        return {}
    with engines.opened(_draft_for_totals(inspection)) as engine:
        engine.recalculate({})
        last_row = values_of(block, engine.read)[-len(scenarios) :]
    return {
        (scenario, COST): cost if isinstance(cost, float) else math.nan
        for scenario, cost in zip(scenarios, last_row, strict=True)
    }


def _draft_for_totals(inspection: Inspection) -> Draft:
    """Return the workbook without the large sheets that no total reads, unless an edit may make one."""
    draft = inspection.draft()
    if inspection.blocks.rewritten or inspection.input_formulas:
        return draft
    runs = [block.area.sheet for key, block in inspection.blocks.found.items() if key in DRIVER]
    others = filter(None, map(inspection.book.sheets.get, ("Factors", "Discounting", "As built")))
    return Draft(draft.sheets | {sheet: Cells() for sheet in (*runs, *others)}, draft.names)


def table(before: Totals, after: Totals) -> "DataFrame":
    rows = [(*key, before.get(key, math.nan), after.get(key, math.nan)) for key in after | before]
    found = frame(rows, ["scenario", "total", "before", "after"])
    return found.assign(change=found["after"] - found["before"])


def _label(key: tuple[str, str]) -> str:
    return ", ".join(filter(None, reversed(key)))


def signed(change: float) -> str:
    text = number(change)
    return f"+{text}" if change > 0 and text != "0" else text


def _shown(total: float | None) -> str:
    if total is None:
        return "none"
    return number(total) if math.isfinite(total) else "an error"


def changed(
    before: Totals, after: Totals, rounding: dict[str, float] | None = None
) -> dict[tuple[str, str], str]:
    """Return a line for each total that differs.

    `rounding` is for totals that may be negative: by its name, how much of a change in each is only rounding.
    """
    lines = {}
    largest = max(map(abs, filter(math.isfinite, [*before.values(), *after.values()])), default=0)
    for key in after | before:
        was, now = (without_noise(side.get(key, math.nan), largest) for side in (before, after))
        if not math.isclose(was, now, rel_tol=1e-11, abs_tol=(rounding or {}).get(key[1], 0)):
            change = _change(was, now, with_percent=rounding is None or min(was, now) >= 0)
            lines[key] = f"{_label(key)}: {_shown(before.get(key))} -> {_shown(after.get(key))}{change}"
    return lines


def _change(was: float, now: float, with_percent: bool) -> str:
    if math.isnan(was + now):
        return ""
    if was == 0:
        return f" ({signed(now)})"
    if not with_percent:
        return f" ({signed(now - was)})"
    percent = 100 * (now / was - 1)
    digits = ",.0f" if abs(percent) >= 100 else ".3g"
    return f" ({signed(now - was)}, {percent:+{digits}}%)"


def section(title: str, lines: list[str], most: int | None = 200) -> list[str]:
    """Return a title with its lines indented below it, or nothing if there are none."""
    if not lines:
        return []
    shown = lines[:most]
    if len(shown) < len(lines):
        shown.append(f"and {len(lines) - len(shown):,} more")
    return [f"{title}:", *(f"  {line}" for line in shown)]
