"""Which sheets of runs hold numbers in place of formulas, and what a workbook then has room for.

The numbers are the reference engine's, or those of a what-if data table. Either way the base case's own
formulas can be made to calculate any one run, which is how validation replays it.
"""

import zlib
from collections.abc import Iterable

from dalybase import limits
from dalylayout.blocks import STORED_RUN
from dalylayout.plans.interval_plan import IntervalPlan
from dalylayout.plans.run_plan import DRAWS, ONE_WAY, RunPlan
from dalymodel.definition.expressions import Input
from dalymodel.definition.model import Inputs, Model, Uncertain

SHEETS = {ONE_WAY: "One-way", DRAWS: "Runs"}
# Fingerprints differ if they are further apart than the tolerance, and than this part of their size.
FINGERPRINT_ROUNDING = 1e-12
_MOST_COLUMNS_OF_VALUES = 2000
_MOST_VALUES = 5_000_000
_SPARE_UNIFORMS = 100_000  # that are kept so that a reader can look at any draw
_SMALLEST = 1e-100  # so that no weight overflows
_READ_BY_NO_RUN = ("published", "benchmarks")


def run_count(model: Model, kind: str) -> int:
    return model.settings.draws if kind == DRAWS else 2 * len(model.bars)


def stored_kinds(model: Model, plans: dict[str, RunPlan], intervals: IntervalPlan | None) -> list[str]:
    """Return the sheets of runs that the modeller wants as numbers, or that are too large for formulas."""

    def is_too_large(kind: str, plan: RunPlan) -> bool:
        width = plan.width + (intervals.asked_width if intervals and kind == DRAWS else 0)
        has_many_inputs = len(plan.varied) > _MOST_COLUMNS_OF_VALUES
        return has_many_inputs or run_count(model, kind) * width > limits.LIVE_RUN_CELLS

    is_wanted = model.settings.runs or model.cohort  # no row could hold a whole trace
    return [kind for kind, plan in plans.items() if is_wanted or is_too_large(kind, plan)]


def check_size(model: Model) -> None:
    """Raise InputError if the model has more draws than its workbook can hold."""
    draws, place = model.settings.draws if model.drawn else 0, model.settings.place("draws")
    advice = "Use fewer, or `dalybook run`, which needs no workbook."
    limits.within(draws, limits.WORKBOOK_DRAWS, "draws", place, advice)
    if model.settings.has_data_table:
        place, advice = model.settings.place("runs"), 'Use fewer draws, or runs = "stored".'
        limits.within(draws, limits.DATA_TABLE_DRAWS, "draws in a data table", place, advice)
        uniforms = draws * len(model.streams)
        limits.within(uniforms, limits.DATA_TABLE_UNIFORMS, "random numbers for a data table", place, advice)


def has_drawn_values(model: Model) -> bool:
    """Whether Runs has a column for each drawn input. The shares of the variance need them."""
    count = len(model.drawn)
    return count <= _MOST_COLUMNS_OF_VALUES and count * model.settings.draws <= _MOST_VALUES


def runs_to_show(model: Model, kind: str) -> int:
    """Return how many of the runs a reader can pick: all, or only the first of the draws."""
    draws = model.settings.draws
    has_room = draws <= limits.DATA_TABLE_DRAWS and draws * len(model.streams) <= _SPARE_UNIFORMS
    return run_count(model, kind) if kind == ONE_WAY or has_room or model.settings.has_data_table else 1


def replayed_rows(model: Model, stored_runs: list[str]) -> list[Uncertain]:
    """Return the rows that the calculation reads through Replay."""
    if ONE_WAY in stored_runs:
        return model.uncertain
    return model.drawn if stored_runs else []


def summed_blocks(keys: Iterable[str], stored_runs: list[str]) -> dict[str, str]:
    """Return the blocks of stored runs among `keys`, with the labels of their sums on Replay."""
    labels = {}
    for key in sorted(keys):
        kind, *what = key.split("/", 2)
        if key in STORED_RUN and kind in stored_runs:
            labels[key] = f"{SHEETS[kind]}, {': '.join(what)}"
    return labels


def weights_of_numbers(model: Model, built: Inputs) -> list[float]:
    """Return what a change of 1 in each typed number adds to the fingerprint of the inputs.

    It is 0 for a number that no run reads. The others are arbitrary, so that two edits do not cancel.
    """
    weights = [
        0.0
        if cell.table in _READ_BY_NO_RUN
        else float(f"{_arbitrary(index) / max(abs(number) or 1, _SMALLEST):.12g}")
        for index, (cell, number) in enumerate(zip(model.cells, built.numbers.tolist(), strict=True))
    ]
    if model.economics and isinstance(model.economics.threshold, Input):  # it is applied after the runs
        weights[model.economics.threshold.index] = 0.0
    return weights


def weights_of_choices(model: Model) -> dict[str, float]:
    """Return the same for the number of each choice's level. A perspective alone only picks among costs."""
    read = {choice for quantity in model.quantities.values() for choice in quantity.choices}
    return {name: _arbitrary(name) for name in model.settings.choices if name in read}


def _arbitrary(seed: object) -> float:
    return round(1 + zlib.crc32(f"weight {seed}".encode()) % 999_983 / 999_983, 9)
