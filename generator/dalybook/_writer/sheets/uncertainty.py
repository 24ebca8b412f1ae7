"""Uncertainty: which parameters matter, for the total and the scenario that are chosen on Summary."""

from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    AVERAGE,
    IF,
    INDEX,
    MATCH,
    MAX,
    MIN,
    RSQ,
    STDEV,
    SUMIF,
    Formula,
    count_where,
)
from dalybook._writer.functions import SLACK, TOLERANCE, constant
from dalybook._writer.layout import Block, Sheet, Table
from dalybook._writer.sheets import figures
from dalymodel import contents


def add(context: Context) -> None:
    sheet, feeds = context.sheet("Uncertainty"), context.sheet("Chart data")
    sheet.widths |= {1: 8, 2: 36, **dict.fromkeys(range(3, 7), 16)}
    _tornado(context, sheet, feeds)
    if context.model.drawn:
        _variance(context, sheet, feeds)
        _histogram(context, feeds)
        sheet.chart(figures.histogram(context))


def _rank(table: Table, key: str, size: Formula, step: Formula) -> Block:
    """A tiny step for each row settles ties, so that every rank is taken once."""
    number = table.constants("numbers", "Tie-break", range(table.rows, 0, -1), "index")
    keys = table.column(f"{key}/key", "Sort key", size + step * number.here())
    return table.column(f"{key}/rank", "Rank", count_where(keys.column() >= keys.here()), "count")


def _sorted(sheet: Sheet, key: str, unsorted: Table, ranks: Block) -> Table:
    table = sheet.table(key, "Rank", range(1, unsorted.rows + 1))
    names = INDEX(unsorted.labels.column(), MATCH(table.labels.here(), ranks.column(), 0))
    table.column(f"{key}/names", "Parameter", names, "label")
    return table


def _tornado(context: Context, sheet: Sheet, feeds: Sheet) -> None:
    feeds.heading("Tornado, before sorting")
    chosen = context.pick("scenario", context.book["summary/picked"].cells())
    base = (
        feeds.table("base", "The chosen total", ["With every parameter at its value"])
        .column("tornado/base", "DALYs", chosen)
        .cell()
    )
    unsorted = feeds.table("tornado", "Parameter", [row.label for row in context.model.uncertain])
    runs = context.book["one-way/focus"].cells()
    ends = unsorted.columns(
        "tornado/ends", ["At its lower bound", "At its upper bound"], [runs[0::2], runs[1::2]]
    )
    ranks = _rank(unsorted, "tornado", ABS(ends.here(1) - ends.here(0)), TOLERANCE * (1 + ABS(base)))

    at = sheet.row
    sheet.row += figures.tornado_rows(context) + 1
    sheet.heading(
        "One-way analysis",
        "The chosen total with one parameter at a bound and all the others at their values.",
    )
    table = _sorted(sheet, "tornado", unsorted, ranks)
    totals = [SUMIF(ranks.column(), table.labels.here(), ends.column(side)) for side in (0, 1)]
    headers = ["At its lower bound", "At its upper bound", "Change at lower", "Change at upper"]
    table.columns("tornado/sorted", headers, [*totals, table.ahead(0) - base, table.ahead(1) - base])
    sheet.charts[at, 1] = figures.tornado(context)


def _variance(context: Context, sheet: Sheet, feeds: Sheet) -> None:
    drawn, focus = context.model.drawn, context.book["draws/focus"].column()
    feeds.heading("Shares of the variance, before sorting")
    table = feeds.table("spread", "The chosen total", ["Mean of the draws", "Standard deviation"])
    mean, sd = table.column("variance/spread", "DALYs", [AVERAGE(focus), STDEV(focus)]).cells()
    unsorted = feeds.table("variance", "Parameter", [row.label for row in drawn])
    squares = [
        IF(sd > TOLERANCE * ABS(mean), RSQ(focus, context.book[f"draws/value/{row.label}"].column()), 0)
        for row in drawn
    ]
    shares = unsorted.column("variance/shares", "Share", squares, "percent")
    ranks = _rank(unsorted, "variance", shares.here(), SLACK)
    sheet.heading(
        "Share of the variance",
        "The squared correlation of a parameter's draws with the chosen total's. A share near 1 / "
        "draws is noise.",
        "The shares add up to about 100% only if the parameters are independent and the total is "
        "nearly linear in them.",
    )
    table = _sorted(sheet, "variance", unsorted, ranks)
    table.column(
        "variance/sorted", "Share", SUMIF(ranks.column(), table.labels.here(), shares.column()), "percent"
    )


def _histogram(context: Context, feeds: Sheet) -> None:
    focus = context.book["draws/focus"].column()
    margin = SLACK * (1 + ABS(context.book["variance/spread"].cell()))  # so that no draw lies on an edge
    feeds.heading("Histogram")
    limits = [MIN(focus) - margin, (MAX(focus) - MIN(focus) + 2 * margin) / constant("bins")]
    start, width = (
        feeds.table("range", "Bins", ["Start", "Width"]).column("histogram/range", "DALYs", limits).cells()
    )
    table = feeds.table("histogram", "Bin", range(1, contents.BINS + 1))
    number = table.labels.here()
    edges = [start + (number - 1) * width, start + number * width, (table.ahead(0) + table.ahead(1)) / 2]
    bins = table.columns("histogram/bins", ["From", "To", "Middle"], edges)
    # A blank row that is inserted among the runs would otherwise count as a draw of 0.
    counts = count_where(focus >= bins.here(0), focus < bins.here(1), focus.differs(""))
    table.column("histogram/counts", "Draws", counts, "count")
