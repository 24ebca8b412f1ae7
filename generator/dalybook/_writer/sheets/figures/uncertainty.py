"""Uncertainty: which parameters matter, for the total and the scenario that are chosen on Summary."""

from dalybook._writer.book import Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    AND,
    AVERAGE,
    IF,
    MAX,
    MIN,
    OR,
    RSQ,
    STDEV,
    SUM,
    Formula,
    count_where,
)
from dalybook._writer.functions import SLACK, TOLERANCE, constant
from dalybook._writer.sheets.figures import charts, tornado
from dalylayout import contents
from dalylayout.plans.stored_runs import has_drawn_values
from dalymodel.definition.checks import BEYOND_CHANCE
from dalymodel.definition.model import Bar, Uncertain


def add(context: Context) -> None:
    """Add the sorted tables and the charts. The steps that lead to them go on Chart data."""
    sheet = context.sheet("Uncertainty")
    chart_data = context.sheet("Chart data")
    sheet.widths |= {1: 8, 2: 36, 3: 16, 4: 16, 5: 16, 6: 16}
    _add_tornado(context, sheet, chart_data)
    if context.model.drawn:
        _add_spread(context, chart_data)
        if has_drawn_values(context.model):
            _add_variance_shares(context, sheet, chart_data)
        else:
            note = "There are too many drawn inputs to list on Runs. dalybook report gives their shares."
            sheet.heading("Share of the variance", note)
            sheet.row += 1
        _add_histogram_bins(context, chart_data)
        sheet.chart(charts.histogram(context))


def _add_tornado(context: Context, sheet: Sheet, chart_data: Sheet) -> None:
    chart_data.heading("Base case of the tornado")
    chosen_total = context.pick("scenario", context.book["summary/picked"].cells())
    base_table = chart_data.table("base", "The chosen total", ["With every parameter at its value"])
    base_case = base_table.column("tornado/base", "DALYs", chosen_total).cell()
    one_way, title = context.book["one-way/focus"].cells(), context.book["title/tornado"]
    tornado.add(
        context, sheet, "tornado", base_case, one_way, subject="The chosen total", unit="DALYs", title=title
    )


def _add_spread(context: Context, chart_data: Sheet) -> None:
    totals = context.book["draws/focus"].column()  # the chosen total in each draw
    chart_data.heading("Shares of the variance, before sorting")
    spread = chart_data.table("spread", "The chosen total", ["Mean of the draws", "Standard deviation"])
    spread.column("variance/spread", "DALYs", [AVERAGE(totals), STDEV(totals)])


def _add_variance_shares(context: Context, sheet: Sheet, chart_data: Sheet) -> None:
    totals = context.book["draws/focus"].column()
    mean, sd = context.book["variance/spread"].cells()
    chance = chart_data.table("chance", "Squared correlation", ["More than chance, if above"])
    multiple = chance.constants("multiple", "Multiple of what chance gives", [BEYOND_CHANCE], "count").cell()
    limit = chance.column("variance/chance", "Share", multiple / (constant("draws") - 1), "percent").cell()

    bars = context.model.drawn_bars
    total_varies = sd > TOLERANCE * ABS(mean)
    by_bar = []
    for bar in bars:
        if bar.rows[0].table:
            by_bar.append(_add_share_of_table(context, chart_data, bar, total_varies))
        else:
            by_bar.append(IF(total_varies, RSQ(totals, _draws_of(context, bar.rows[0])), 0))
    ranking = tornado.Ranking(context, "variance", bars, key_of_blocks="influence")
    squared = ranking.unsorted.column("variance/squared", "Squared correlation", by_bar, "percent").here()
    counted = [IF(_has_effect(context, bar, squared > limit), squared, 0) for bar in bars]
    shares = ranking.unsorted.column("influence/shares", "Share", counted, "percent")
    ranking.rank_by(shares.here(), tie_break=SLACK)

    sheet.heading(
        "Share of the variance",
        "The squared correlation of a parameter's draws with the chosen total's. A share near 1 / "
        "draws is noise.",
        "A parameter with no effect in the one-way analysis gets 0, unless the draws show that it acts "
        "together with others.",
        "The shares add up to about 100% only if the parameters are independent and the total is "
        "nearly linear in them.",
    )
    table, _ = ranking.sorted_table(sheet)
    ranked = table.column("influence/sorted", "Share", ranking.at_rank(table, shares.column()), "percent")
    tornado.grey_out(table, ranked, "=0")


def _has_effect(context: Context, bar: Bar, is_beyond_chance: Formula) -> Formula:
    """Return whether a parameter moves the chosen total: by itself, or only while others vary too."""
    model = context.model
    moves = context.book["tornado/moves"].cell(model.bars.index(bar)) > 0
    # Draws that are tied to another parameter's follow the total without any effect on it.
    return moves if bar in model.tied_bars else OR(moves, is_beyond_chance)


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
