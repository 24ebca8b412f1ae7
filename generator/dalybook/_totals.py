"""The headline totals of a model or a workbook, for saying what a change did to them."""

import math

from dalybook._console import number
from dalycheck import engines
from dalycheck.compare import values_of
from dalycheck.inspection import Inspection
from dalycheck.reference.tree import Evaluation
from dalymodel import contents
from dalymodel.model import Model

Totals = dict[tuple[str, str], float]  # by scenario and total


def model_totals(model: Model) -> Totals:
    point = Evaluation(model, model.inputs)
    return {
        (scenario, name): float(point.total(model.results[name])[0, index])
        for index, scenario in enumerate(model.strata.scenarios)
        for name in contents.main_totals(model)
    }


def workbook_totals(inspection: Inspection) -> Totals:
    """What the workbook's own formulas give, right or wrong. NaN for an error."""
    block, model = inspection.blocks.found.get("results"), inspection.book.built
    if block is None:
        return {}
    with engines.opened("formualizer", inspection.draft()) as engine:
        engine.recalculate({})
        values = values_of(block, engine.read)
    keys = [(scenario, name) for name in contents.result_order(model) for scenario in model.strata.scenarios]
    found = {
        key: value if isinstance(value, float) else math.nan for key, value in zip(keys, values, strict=True)
    }
    return {key: value for key, value in found.items() if key[1] in contents.main_totals(model)}


def label(key: tuple[str, str]) -> str:
    return ", ".join(filter(None, reversed(key)))


def signed(change: float) -> str:
    return ("+" if change > 0 else "") + number(change)


def changed(before: Totals, after: Totals) -> dict[tuple[str, str], str]:
    """A line for each total that differs."""
    lines = {}
    for key in after | before:
        was, now = before.get(key, math.nan), after.get(key, math.nan)
        if not math.isclose(was, now, rel_tol=1e-11):
            share = f", {100 * (now / was - 1):+.3g}%" if was else ""
            change = "" if math.isnan(was + now) else f" ({signed(now - was)}{share})"
            lines[key] = f"{label(key)}: {number(was) or 'none'} -> {number(now) or 'none'}{change}"
    return lines


def section(title: str, lines: list[str], most: int = 200) -> list[str]:
    more = [f"  and {len(lines) - most:,} more"] if len(lines) > most else []
    return [f"{title}:", *(f"  {line}" for line in lines[:most]), *more] if lines else []
