"""The further columns of Runs: people, rates and results by dimension in each draw. See the interval plan."""

from dalybook._writer.book import Block, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import COUNT, IF, OR, SUM, Formula, signed_total, total
from dalybook._writer.functions import quotient
from dalybook._writer.sheets.calculations import measures
from dalybook._writer.sheets.calculations.measures import per
from dalybook._writer.sheets.runs import copies, factors
from dalybook._writer.sheets.runs.runs import LiveRuns
from dalylayout.blocks import TALLY
from dalylayout.plans.interval_plan import CertainSum, certain_sum, measure_name
from dalylayout.plans.run_plan import Product
from dalylayout.wording import WORDING
from dalymodel.definition.measures import Measure

_BAND = "People, rates and results by dimension"


def tally_block(context: Context, tally: Measure) -> Block:
    return context.book[TALLY.key(measure_name(tally))]


def quotient_block(context: Context, measure: Measure) -> Block:
    return context.book[f"draws/quotient/{measure_name(measure)}"]


def headers_of(context: Context, title: str, by: tuple[str, ...]) -> list[str]:
    if not by:
        return context.titled(title)
    return [f"{title}: {label}" for label in measures.value_labels(context, by)]


def add_live(runs: LiveRuns) -> None:
    context, table, plan = runs.context, runs.table, runs.context.intervals
    if plan.tallies:
        table.band(_BAND)
    for step in plan.steps:
        runs.add_step(step)
    certain = _add_certain_sums(runs)

    def term(part: Product, tally: Measure, value: int) -> tuple[int, Formula]:
        return runs.term(part, certain[certain_sum(part, tally)], value)

    for tally, pieces in plan.tallies.items():
        name = measure_name(tally)
        headers = headers_of(context, name, tally.by)
        values = range(len(headers))
        sums = [[signed_total([term(part, tally, v) for part in piece]) for v in values] for piece in pieces]
        if len(pieces) > 1:
            blocks = []
            for number, formulas in enumerate(sums, 1):
                title = f"{name}, part {number}"
                key = f"draws/tally piece/{title}"
                blocks.append(table.columns(key, headers_of(context, title, tally.by), formulas))
            sums = [[total(block.here(value) for block in blocks) for value in values]]
        table.columns(TALLY.key(name), headers, sums[0])
    add_quotients(context, table)


def _add_certain_sums(runs: LiveRuns) -> dict[CertainSum, Block]:
    """Add each certain sum, with a row for each value of its tally and a column for each group.

    A sum by group goes below the runs, under the step that it multiplies. The others go on Scalars,
    and are copied below the runs.
    """
    context, plan = runs.context, runs.context.intervals
    blocks = {}
    tables: dict[tuple[object, ...], SheetTable] = {}
    for number, part in enumerate(plan.certain_sums, 1):
        key, title = f"draws/tally certain/{number}", factors.in_words(part.certain)
        columns = [factors.column_of(context, part.certain)]
        if part.rate:
            columns.append(_weights_on_factors(context, part))
        values = measures.selections(context, part.by, "Factors")
        labels = measures.value_labels(context, part.by)
        if part.grouped:
            grouping, sheet = plan.runs.strata_groups.of(part.grouped), runs.table.sheet
            numbers = context.strata_tables["Factors"].number(grouping, f"for sum {number}", grouping.group)
            formulas = [
                [measures.summed(columns, [*value, (numbers, group)]) for value in values]
                for group in range(1, grouping.count + 1)
            ]
            sheet.heading(f"Certain part by group: {title}" + (f", {part.rate}" if part.rate else ""))
            below_step = (sheet.row, runs.steps[part.grouped].area.left)
            blocks[part] = sheet.formulas(key, below_step, formulas, rows=len(values))
            for label in labels:
                sheet.line(label, "text")
        else:
            if (part.by, part.rate) not in tables:
                sheet = context.sheet("Scalars")
                sheet.heading(
                    "Factors summed for people and subgroups on Runs"
                    + (f": {part.rate}" if part.rate else "")
                )
                corner = measures.corner(context, part.by)
                tables[part.by, part.rate] = sheet.table(f"tally {number}", corner, labels)
            sums = [measures.summed(columns, value) for value in values]
            table = tables[part.by, part.rate]
            blocks[part] = copies.below_the_draws(context, table, table.column(key, title, sums))
    return blocks


def _weights_on_factors(context: Context, part: CertainSum) -> Block:
    """Return a standardised rate's weights by stratum, beside the factors that they multiply."""
    key = f"factor weight/{' and '.join(part.by)}/{part.rate}"
    if key not in context.book.blocks:
        weights = measures.standard_block(context, "stratum", part.rate, part.by)
        header = f"Weight: {part.rate}" + (f", by {' and '.join(part.by)}" if part.by else "")
        context.strata_tables["Factors"].table.column(key, header, weights.cells(), "step")
    return context.book[key]


def add_quotients(context: Context, table: SheetTable) -> None:
    """Add each rate whose denominator is uncertain."""
    for measure in context.intervals.quotients:
        dalys, people = (tally_block(context, side) for side in context.intervals.sides(measure))
        rates = [
            (per(context, measure.rate) * dalys.here(column), people.here(column))
            for column in range(len(dalys.area.columns))
        ]
        if context.model.settings.rates[measure.rate].standard:
            formulas = _standardised(context, table, measure, rates)
        else:
            formulas = [quotient(top, bottom) for top, bottom in rates]
        name = measure_name(measure)
        table.columns(f"draws/quotient/{name}", headers_of(context, name, measure.by), formulas)


def _standardised(
    context: Context, table: SheetTable, measure: Measure, rates: list[tuple[Formula, Formula]]
) -> list[Formula]:
    """Add what each band adds to a rate, from the top and the bottom of its own. Return their sums."""
    name, (tally, _) = measure_name(measure), context.intervals.sides(measure)
    shares = measures.standard_block(context, "share", measure.rate, measure.by)
    formulas = [
        IF(share.equals(0), 0, quotient(share * top, bottom))
        for share, (top, bottom) in zip(shares.cells(), rates, strict=True)
    ]
    terms = table.columns(f"draws/bands/{name}", headers_of(context, f"Part of {name}", tally.by), formulas)
    sums, values = [], len(measures.value_labels(context, measure.by))
    for value in range(values):
        bands = measures.bands_of(shares, value, values)
        cells = terms.this_row(bands)
        is_undefined = OR(COUNT(cells) < bands.stop - bands.start, SUM(shares.column(0, bands)).equals(0))
        sums.append(IF(is_undefined, WORDING.no_value, SUM(cells)))
    return sums
