"""Replay: the value that the calculation reads for each uncertain input, in the base case or in one run.

It also says whether the stored runs are of today's inputs.
"""

import itertools

from dalybook._writer.book import Block, Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    COUNT,
    IF,
    IFERROR,
    INDEX,
    INT,
    MAX,
    MIN,
    NORM_S_INV,
    OR,
    SUM,
    SUMPRODUCT,
    Formula,
    reads_as,
    total,
)
from dalybook._writer.functions import TOLERANCE, constant
from dalybook._writer.sampling import uniforms
from dalybook._writer.sheets.calculations import distributions
from dalybook._writer.sheets.checks.plausibility import operand
from dalybook._writer.sheets.runs import runs, stored
from dalylayout import contents
from dalylayout.plans import stored_runs
from dalylayout.plans.run_plan import DRAWS, ONE_WAY
from dalylayout.wording import WORDING
from dalymodel.definition.checks import Check, Range, range_checks
from dalymodel.definition.model import Uncertain

_STATE = {
    "replay/showing": "1 if a single run is being calculated, and not the base case",
    "replay/inputs": "Fingerprint of the inputs: 0 as built, and any edit that the runs read changes it",
    "replay/out of date": "1 if the runs have another fingerprint, and so are out of date",
    "replay/changed": "Blocks of stored numbers in which one was changed",
    "replay/outside": "Distance outside the valid ranges, in all",
}


def reserve(context: Context) -> None:
    """Lay out the cells that the other sheets read. Their formulas come once those sheets exist."""
    sheet = context.sheet("Replay")
    sheet.widths[1] = 46
    for kind in context.stored_runs:
        stored.add_picker(context, kind)
    keys = list(_STATE)
    if context.model.settings.has_data_table:
        keys.remove("replay/changed")
    if not _has_ranges(context):
        keys.remove("replay/outside")
    state = sheet.table("state", "The state of the runs", [_STATE[key] for key in keys], in_words=False)
    for row, key in enumerate(keys):
        context.later[key] = state.ahead_in(row)
        context.reserved[key] = sheet, (state.top + row, state.next)
    state.blank("Value")

    rows = stored_runs.replayed_rows(context.model, context.stored_runs)
    about = "Workings and Scalars read the column Value in use. Until a draw is picked, the first is shown."
    sheet.heading("The uncertain inputs", about)
    table = sheet.table("inputs", "Parameter", context.model.captions.with_names(row.label for row in rows))
    before = 1 + len(context.stored_runs)  # the columns for the base case, and for each sheet of runs
    context.in_use = {row: table.ahead_in(index, before) for index, row in enumerate(rows)}


def _has_ranges(context: Context) -> bool:
    return DRAWS in context.stored_runs and context.plans[DRAWS].has_ranges


def _picked(context: Context, kind: str) -> Formula:
    return reads_as(context.book[f"{kind}/picker"].cell(), f"the number picked on {stored_runs.SHEETS[kind]}")


def add(context: Context) -> None:
    """Add each input's value in use. Distributions must be in place."""
    sheet = context.sheet("Replay")
    table, rows, fields = sheet.tables[-1], list(context.in_use), distributions.fields(context)
    in_use = table.column(
        "replay/base case", "Base case", [fields[row]["value"] for row in rows], "figure"
    ).here()
    if ONE_WAY in context.stored_runs:
        values = runs.one_way_values(context, *_add_one_way_run(context, sheet))
        formulas = [values[row] for row in rows]
        in_use = table.column("replay/one-way", "In the one-way run", formulas, "figure").here()
    if _has_ranges(context):
        _add_ranges(context, sheet)
    if DRAWS in context.stored_runs:
        drawn = _add_draw(context, sheet)
        formulas = [drawn.get(row, fields[row]["value"]) for row in rows]
        in_draw = table.column("replay/draw", "In the draw", formulas, "figure").here()
        in_use = IF(_picked(context, DRAWS) > 0, in_draw, in_use)
    table.column("replay/in use", "Value in use", in_use, "figure")
    is_showing = OR(*(_picked(context, kind).differs(0) for kind in context.stored_runs))
    context.show("replay/showing", IF(is_showing, 1, 0), "count")


def _add_one_way_run(context: Context, sheet: Sheet) -> list[Formula]:
    sheet.heading("The run that is picked on One-way")
    table = sheet.table(
        "one-way", "Step", ["Parameter varied, or 0 for none", "1 lower, 2 upper"], in_words=False
    )
    run = _picked(context, ONE_WAY)
    steps = [INT((run + 1) / 2), run + 2 - 2 * table.ahead_in(0)]
    return table.column("replay/varied", "Number", steps, "count").cells()


def _add_ranges(context: Context, sheet: Sheet) -> None:
    checks = range_checks(context.model)
    sheet.heading("Distance outside each valid range")
    table = sheet.table("ranges", "Check", [check.title for check in checks], in_words=False)
    distances = table.column("replay/distances", "Distance", [_distance(context, c) for c in checks], "gap")
    context.show("replay/outside", SUM(distances.column()), "gap")


def _distance(context: Context, check: Check) -> Formula:
    """Return how far the values of a check lie outside their range, added over the strata."""
    low: float | None = 0
    high: float | None = 0
    if isinstance(check.subject, Range):
        value, low, high = operand(context, check.subject.value), check.subject.low, check.subject.high
        varies = context.is_column(check.subject.value)
    else:
        value, varies = context.book[f"gap/{check.key.removeprefix('split/')}"].column(), True
    sides = [] if low is None else [(value < low, low - value)]
    sides += [] if high is None else [(value > high, value - high)]
    return total(SUMPRODUCT(is_out * gap) if varies else MAX(0, gap) for is_out, gap in sides)


def _add_draw(context: Context, sheet: Sheet) -> dict[Uncertain, Formula]:
    """Add the steps from the uniform numbers of one draw, and return the formula of each drawn value."""
    model = context.model
    shares = [row for row in model.drawn if row.group]
    # The table of uniform numbers is wide, so it stands below those that read it.
    of_correlated = of_shares = None
    if model.correlated:
        sheet.heading("Correlated inputs, in the draw")
        of_correlated = sheet.table("correlated", "Parameter", [row.stream_label for row in model.correlated])
    if shares:
        sheet.heading("Dirichlet shares, in the draw")
        of_shares = sheet.table("shares", "Parameter", [row.label for row in shares])
    u = dict(zip(model.streams, _add_uniforms(context, sheet).cells(), strict=True))
    if of_correlated:
        u |= _add_correlated(context, of_correlated, u)
    gammas = runs.gamma_draws(context, u)
    if of_shares:
        block = of_shares.column("replay/gamma", "Gamma", list(gammas.values()), "figure")
        gammas = dict(zip(shares, block.cells(), strict=True))
    return runs.drawn_values(context, u, gammas)


def _add_uniforms(context: Context, sheet: Sheet) -> Block:
    model = context.model
    count = stored_runs.runs_to_show(model, DRAWS)
    sheet.heading("Latin hypercube (constants)")
    table = sheet.table("uniforms", "Uniform number for", list(model.streams.values()), in_words=False)
    at = table.top, table.blank("In the draw")
    by_draw = list(zip(*uniforms(model, count), strict=True))
    block = table.stored("replay/uniforms", [f"Draw {n}" for n in range(1, count + 1)], by_draw, "uniform")
    picked = INDEX(block.this_row(), 1, MAX(1, _picked(context, DRAWS))) if count > 1 else block.here()
    return sheet.formulas("replay/uniform", at, [picked], table.rows, "uniform")


def _add_correlated(context: Context, table: SheetTable, u: dict[str, Formula]) -> dict[str, Formula]:
    rows = context.model.correlated
    normal = table.column(
        "replay/normal", "Normal score", [NORM_S_INV(u[row.stream]) for row in rows], "figure"
    )
    formulas = runs.correlated_uniforms(context, normal.cells())
    block = table.column("replay/correlated", "Correlated uniform", formulas, "figure")
    return {row.stream: cell for row, cell in zip(rows, block.cells(), strict=True)}


def add_watch(context: Context) -> None:
    """Add the cells that notice edits. As built must be in place."""
    model, book = context.model, context.book
    now, built, weights = (
        book[key].column() for key in ("built/numbers", "was/As built/numbers", "weights/As built/numbers")
    )
    moved = [
        constant(f"weight of choice {number}")
        * (book[f"index/selected/{name}"].by_name() - (model.inputs.choices[name] + 1))
        for number, name in enumerate(stored_runs.weights_of_choices(model), 1)
    ]
    fingerprint = context.show(
        "replay/inputs", total([SUMPRODUCT((now - built) * weights), *moved]), "gap"
    ).cell()
    differs = []
    for kind, key in itertools.product(context.stored_runs, ("inputs", "inputs again")):
        if block := book.blocks.get(f"{kind}/{key}"):
            column, allowed = block.column(), TOLERANCE + constant("fingerprint rounding") * ABS(fingerprint)
            differs += [ABS(end(column) - fingerprint) > allowed for end in (MIN, MAX)]
            differs.append(COUNT(column) < MAX(book[_numbers_of(kind)].column()))
    if model.settings.has_data_table and (drop_downs := contents.drop_downs(model)):
        # Never true. LibreOffice opens a data table empty, so any pick must make this cell look again.
        differs.append(total(book[f"index/{key}"].by_name() for key in drop_downs) < 0)
    flag = context.show("replay/out of date", IFERROR(IF(OR(*differs), 1, 0), 1), "count").by_name()
    for kind in context.stored_runs:
        context.show(f"{kind}/status", IF(flag.equals(1), WORDING.out_of_date["runs"], ""), "warning")
    if not model.settings.has_data_table:
        _add_sums(context)


def _add_sums(context: Context) -> None:
    """Add the cells that notice a stored number which was typed over or cleared."""
    sheet = context.sheet("Replay")
    labels = stored_runs.summed_blocks(context.book.blocks, context.stored_runs)
    sheet.heading("The stored numbers")
    table = sheet.table("sums", "Block", list(labels.values()), in_words=False)
    sums = table.stored("replay/sums", ["Sum as built", "Count as built"], [[0.0] * table.rows] * 2, "figure")
    context.to_fill.append(sums)
    flags = []
    for key in labels:
        numbers = context.book[key].whole()
        rounding = TOLERANCE * COUNT(numbers) * MAX(MAX(numbers), -MIN(numbers))
        has_other_sum = ABS(SUM(numbers) - sums.here(0)) > rounding
        has_gaps = COUNT(numbers) < sums.here(1)
        flags.append(IFERROR(IF(OR(has_other_sum, has_gaps), 1, 0), 1))
    changed = table.column("replay/other sum", "1 if a number has changed", flags, "count")
    context.show("replay/changed", SUM(changed.column()), "count")


def _numbers_of(kind: str) -> str:
    return "labels/Runs/runs" if kind == DRAWS else "numbers/One-way/runs"
