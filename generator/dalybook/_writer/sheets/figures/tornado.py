"""A tornado of any quantity: its chart and its table for the reader, and the steps to them on Chart data."""

from collections.abc import Sequence

from dalybook._writer.book import Block, Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import ABS, IF, INDEX, MATCH, MAX, SUMIF, Formula, count_where
from dalybook._writer.functions import TOLERANCE
from dalybook._writer.sheets.figures import charts
from dalylayout import contents
from dalylayout.wording import WORDING
from dalymodel.definition.model import Bar
from dalyxlsx.references import Area, address

_BOUND_HEADERS = ["At its lower bound", "At its upper bound"]
_ABOUT_TABLES = (
    "A table's values are varied together. If they are independent, their sum is taken to its bound."
)
_WIDEST_LABEL = 64  # characters


def add(
    context: Context,
    sheet: Sheet,
    key: str,
    base_case: Formula,
    one_way: Sequence[Formula],
    *,
    subject: str,
    unit: str,
    title: str | Block,
    tie: Formula | None = None,
) -> None:
    """Add a tornado at the sheet's next free row.

    Args:
        context: The workbook so far.
        sheet: Where the chart and the table go.
        key: Starts the keys of its blocks, and is the key of its chart.
        base_case: The cell with the quantity when every parameter is at its value.
        one_way: The quantity in each row of One-way: each bar at its lower bound, then at its upper.
        subject: The quantity in words, such as "The chosen total".
        unit: What it is counted in, such as "DALYs".
        title: The chart's title, or the cell that holds it.
        tie: What rounding may add to a quantity that is a small difference of large ones.
    """
    chart_data, bars = context.sheet("Chart data"), context.model.bars
    chart_data.heading(f"Tornado in {unit}, before sorting")
    ranking = Ranking(context, key, bars)
    ends = ranking.unsorted.columns(f"{key}/ends", _BOUND_HEADERS, [one_way[0::2], one_way[1::2]])
    rounding = TOLERANCE * (1 + ABS(base_case))
    if tie:
        rounding += tie
    ranking.rank_by(ABS(ends.here(1) - ends.here(0)), tie_break=rounding)
    # Not by the swing: a quantity may rise at both bounds.
    farthest = MAX(ABS(ends.here(0) - base_case), ABS(ends.here(1) - base_case))
    moves = ranking.unsorted.column(f"{key}/moves", "1 if it moves", IF(farthest > rounding, 1, 0), "count")

    # The chart stands above the table that it plots, so leave room and add it last.
    chart_row, height = sheet.row, charts.tornado_rows(len(bars))
    sheet.row += height + 1
    sheet.heading(
        "One-way analysis",
        f"{subject} with one parameter at a bound and all the others as in the base case.",
        f"The chart shows the parameters that move it, up to the {contents.TORNADO_BARS} widest bars.",
        *([_ABOUT_TABLES] if any(row.table for row in context.model.uncertain) else []),
    )
    sheet.breaks[-1] = chart_row  # so that the chart and its table print on one page
    table, names = ranking.sorted_table(sheet)
    totals = [ranking.at_rank(table, ends.column(bound)) for bound in (0, 1)]
    changes = [table.ahead(bound) - base_case for bound in (0, 1)]
    headers = [*_BOUND_HEADERS, "Change at lower", "Change at upper"]
    ranked = table.columns(f"{key}/sorted", headers, [*totals, *changes])
    remark = IF(ranking.at_rank(table, moves.column()) > 0, contents.BLANK, WORDING.no_effect)
    remarks = table.column(f"{key}/remarks", "Remark", remark, "aside")
    grey_out(table, remarks, f'="{WORDING.no_effect}"')

    chart_data.heading(f"Tornado in {unit}, as plotted")
    chart_bars = min(contents.TORNADO_BARS, len(bars))
    plotted = chart_data.table(f"{key} plotted", "Rank", range(1, chart_bars + 1))
    shown = [
        IF(remarks.cell(rank).equals(WORDING.no_effect), contents.BLANK, names.cell(rank))
        for rank in range(chart_bars)
    ]
    categories = plotted.column(f"{key}/plotted/names", "Parameter", shown, "label")
    lengths = [ranked.cells(2 + bound)[:chart_bars] for bound in (0, 1)]
    plotted_changes = plotted.columns(f"{key}/plotted", _BOUND_HEADERS, lengths)
    sheet.charts[chart_row, 1] = charts.tornado(
        key, categories, plotted_changes, subject, unit, title, height
    )


def grey_out(table: SheetTable, column: Block, comparison: str) -> None:
    """Grey out the rows of a table in which a column passes a comparison, such as "=0"."""
    rows = Area(table.sheet.name, table.top, 1, table.top + table.rows - 1, table.next - 1)
    table.sheet.highlights.append((rows, f"=${address(table.top, column.area.left)}{comparison}", "idle"))


class Ranking:
    """Parameters in the model's order on Chart data, and sorted by some size for the reader."""

    ranks: Block

    def __init__(self, context: Context, key: str, bars: list[Bar], key_of_blocks: str = "") -> None:
        self.table_key = key
        self.key = key_of_blocks or key
        self.names = [bar.label for bar in bars]
        self.labels = [context.model.captions.parameter(name).label for name in self.names]
        self.unsorted = context.sheet("Chart data").table(key, "Parameter", self.names)

    def rank_by(self, size: Formula, tie_break: Formula) -> None:
        """Rank the rows by size, largest first.

        Each row adds a different multiple of the tiny `tie_break`, so that every rank is taken exactly once.
        """
        table = self.unsorted
        multiple = table.constants("numbers", "Tie-break", range(table.rows, 0, -1), "index")
        sort_keys = table.column(f"{self.key}/key", "Sort key", size + tie_break * multiple.here())
        rank = count_where(sort_keys.column() >= sort_keys.here())
        self.ranks = table.column(f"{self.key}/rank", "Rank", rank, "count")

    def sorted_table(self, sheet: Sheet) -> tuple[SheetTable, Block]:
        """Return a new table with the parameter that holds each rank, and its column of a reader's words."""
        table = sheet.table(self.table_key, "Rank", range(1, self.unsorted.rows + 1))
        position = MATCH(table.labels.here(), self.ranks.column(), 0)

        def add_column(key: str, header: str, unsorted: Block, texts: list[str]) -> Block:
            width = min(0.9 * max(map(len, texts)) + 2, _WIDEST_LABEL)
            sheet.widths[table.next] = max(sheet.widths.get(table.next, 0), width)
            return table.column(f"{self.key}/{key}", header, INDEX(unsorted.column(), position), "label")

        if self.labels == self.names:
            return table, add_column("names", "Parameter", self.unsorted.labels, self.names)
        captions = self.unsorted.constants("captions", "Label", self.labels, "label")
        labels = add_column("captions", "Parameter", captions, self.labels)
        add_column("names", "Name on Parameters", self.unsorted.labels, self.names)
        return table, labels

    def at_rank(self, sorted_table: SheetTable, numbers: Formula) -> Formula:
        """Return the one of the unsorted `numbers` whose rank is that of the sorted table's row."""
        return SUMIF(self.ranks.column(), sorted_table.labels.here(), numbers)
