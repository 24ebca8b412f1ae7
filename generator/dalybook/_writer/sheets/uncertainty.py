"""Uncertainty: which parameters matter, for the total and the scenario that are chosen on Summary."""

from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    AND,
    AVERAGE,
    IF,
    INDEX,
    MATCH,
    MAX,
    MIN,
    RSQ,
    STDEV,
    SUM,
    SUMIF,
    Formula,
    count_where,
)
from dalybook._writer.functions import SLACK, TOLERANCE, constant
from dalybook._writer.layout import Block, Sheet, SheetTable
from dalybook._writer.sheets import charts
from dalymodel.definition.model import Bar, Uncertain
from dalymodel.workbook import contents

_BOUND_HEADERS = ["At its lower bound", "At its upper bound"]
_ABOUT_TABLES = (
    "A table moves as one. If its rows are drawn apart, they move until their sum is at its bound."
)


def add(context: Context) -> None:
    """Add the sorted tables and the charts. The steps that lead to them go on Chart data."""
    sheet = context.sheet("Uncertainty")
    chart_data = context.sheet("Chart data")
    sheet.widths |= {1: 8, 2: 36, 3: 16, 4: 16, 5: 16, 6: 16}
    _add_tornado(context, sheet, chart_data)
    if context.model.drawn:
        _add_variance_shares(context, sheet, chart_data)
        _add_histogram_bins(context, chart_data)
        sheet.chart(charts.histogram(context))


def _add_tornado(context: Context, sheet: Sheet, chart_data: Sheet) -> None:
    chart_data.heading("Tornado, before sorting")
    chosen_total = context.pick("scenario", context.book["summary/picked"].cells())
    base_table = chart_data.table("base", "The chosen total", ["With every parameter at its value"])
    base_case = base_table.column("tornado/base", "DALYs", chosen_total).cell()

    unsorted = chart_data.table("tornado", "Parameter", [bar.label for bar in context.model.bars])
    runs = context.book["one-way/focus"].cells()  # each parameter at its lower bound, then at its upper
    ends = unsorted.columns("tornado/ends", _BOUND_HEADERS, [runs[0::2], runs[1::2]])
    swing = ABS(ends.here(1) - ends.here(0))
    ranks = _add_ranks(unsorted, "tornado", swing, tie_break=TOLERANCE * (1 + ABS(base_case)))

    # The chart stands above the table that it plots, so leave room and add it last.
    chart_row = sheet.row
    sheet.row += charts.tornado_rows(context) + 1
    sheet.heading(
        "One-way analysis",
        "The chosen total with one parameter at a bound and all the others at their values.",
        *([_ABOUT_TABLES] if any(row.table for row in context.model.uncertain) else []),
    )
    table = _start_sorted_table(sheet, "tornado", unsorted, ranks)
    totals = [_at_this_rank(table, ranks, ends.column(bound)) for bound in (0, 1)]
    changes = [table.ahead(bound) - base_case for bound in (0, 1)]
    headers = [*_BOUND_HEADERS, "Change at lower", "Change at upper"]
    table.columns("tornado/sorted", headers, [*totals, *changes])
    sheet.charts[chart_row, 1] = charts.tornado(context)


def _add_variance_shares(context: Context, sheet: Sheet, chart_data: Sheet) -> None:
    totals = context.book["draws/focus"].column()  # the chosen total in each draw
    chart_data.heading("Shares of the variance, before sorting")
    spread = chart_data.table("spread", "The chosen total", ["Mean of the draws", "Standard deviation"])
    mean, sd = spread.column("variance/spread", "DALYs", [AVERAGE(totals), STDEV(totals)]).cells()

    bars = context.model.drawn_bars
    total_varies = sd > TOLERANCE * ABS(mean)
    by_bar = []
    for bar in bars:
        if bar.rows[0].table:
            by_bar.append(_add_share_of_table(context, chart_data, bar, total_varies))
        else:
            by_bar.append(IF(total_varies, RSQ(totals, _draws_of(context, bar.rows[0])), 0))
    unsorted = chart_data.table("variance", "Parameter", [bar.label for bar in bars])
    shares = unsorted.column("variance/shares", "Share", by_bar, "percent")
    ranks = _add_ranks(unsorted, "variance", shares.here(), tie_break=SLACK)

    sheet.heading(
        "Share of the variance",
        "The squared correlation of a parameter's draws with the chosen total's. A share near 1 / "
        "draws is noise.",
        "The shares add up to about 100% only if the parameters are independent and the total is "
        "nearly linear in them.",
    )
    table = _start_sorted_table(sheet, "variance", unsorted, ranks)
    table.column("variance/sorted", "Share", _at_this_rank(table, ranks, shares.column()), "percent")


def _draws_of(context: Context, row: Uncertain) -> Formula:
    return context.book[f"draws/value/{row.label}"].column()


def _add_share_of_table(context: Context, chart_data: Sheet, bar: Bar, total_varies: Formula) -> Formula:
    """Add the share of each value of a data table, and return the share of the whole table."""
    totals, is_apart = context.book["draws/focus"].column(), bar.rows[0].is_apart
    by_row = []
    for row in bar.rows:
        draws = _draws_of(context, row)
        share = RSQ(totals, draws)
        if is_apart:  # less what chance alone gives, which would add up over hundreds of rows
            share = share - 1 / (constant("draws") - 1)
        by_row.append(IF(AND(total_varies, MAX(draws) > MIN(draws)), share, 0))
    table = chart_data.table(f"variance/{bar.label}", "Value of a table", [row.label for row in bar.rows])
    header = "Share, less noise" if is_apart else "Share"
    shares = table.column(f"variance/rows/{bar.label}", header, by_row, "percent").column()
    return MAX(0, MIN(1, SUM(shares))) if is_apart else MAX(shares)


def _add_histogram_bins(context: Context, chart_data: Sheet) -> None:
    totals = context.book["draws/focus"].column()
    mean = context.book["variance/spread"].cell()
    margin = SLACK * (1 + ABS(mean))  # so that no draw lies on an edge
    chart_data.heading("Histogram")
    lowest_edge = MIN(totals) - margin
    bin_width = (MAX(totals) - MIN(totals) + 2 * margin) / constant("bins")
    range_table = chart_data.table("range", "Bins", ["Start", "Width"])
    start, width = range_table.column("histogram/range", "DALYs", [lowest_edge, bin_width]).cells()

    table = chart_data.table("histogram", "Bin", range(1, contents.BINS + 1))
    number = table.labels.here()
    lower_edge = start + (number - 1) * width
    upper_edge = start + number * width
    middle = (table.ahead(0) + table.ahead(1)) / 2
    bins = table.columns("histogram/bins", ["From", "To", "Middle"], [lower_edge, upper_edge, middle])
    # A blank row that is inserted among the runs would otherwise count as a draw of 0.
    not_blank = totals.differs("")
    counts = count_where(totals >= bins.here(0), totals < bins.here(1), not_blank)
    table.column("histogram/counts", "Draws", counts, "count")


def _add_ranks(table: SheetTable, key: str, size: Formula, tie_break: Formula) -> Block:
    """Rank the rows by size, largest first, and return the column of ranks.

    Each row adds a different multiple of the tiny `tie_break`, so that every rank is taken exactly once.
    """
    multiple = table.constants("numbers", "Tie-break", range(table.rows, 0, -1), "index")
    sort_keys = table.column(f"{key}/key", "Sort key", size + tie_break * multiple.here())
    return table.column(f"{key}/rank", "Rank", count_where(sort_keys.column() >= sort_keys.here()), "count")


def _start_sorted_table(sheet: Sheet, key: str, unsorted: SheetTable, ranks: Block) -> SheetTable:
    """Return a new table with the ranks in order, and the parameter that holds each."""
    table = sheet.table(key, "Rank", range(1, unsorted.rows + 1))
    names = INDEX(unsorted.labels.column(), MATCH(table.labels.here(), ranks.column(), 0))
    table.column(f"{key}/names", "Parameter", names, "label")
    return table


def _at_this_rank(sorted_table: SheetTable, ranks: Block, numbers: Formula) -> Formula:
    """Return the one of the unsorted `numbers` whose rank is that of the sorted table's row."""
    return SUMIF(ranks.column(), sorted_table.labels.here(), numbers)
