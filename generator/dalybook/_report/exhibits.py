"""Tables of results and charts, as the report shows them."""

import math
from collections.abc import Callable, Collection

from matplotlib.axes import Axes

from dalybook._report.document import Document
from dalybook._report.study import Study
from dalybook._report.wording import capitalised, estimate_and_limits, percent, rounded, with_interval
from dalybook._results.pictures import charts
from dalybook._results.table import Amounts, Estimates, Labels, Medium, ResultColumn, ResultTable
from dalymodel.definition.settings import SCENARIO

MOST_RESULT_COLUMNS = 5


def heading(column: ResultColumn) -> str:
    return column.report_heading or capitalised(column.heading or column.key)


def as_text(table: ResultTable) -> tuple[list[str], list[tuple[str, ...]]]:
    """Return a table's header and rows.

    A lone column of estimates has its intervals beside it, and otherwise each is below its estimate.
    """
    columns = table.columns_for(Medium.REPORT)
    is_lone = sum(isinstance(column, Estimates) for column in columns) == 1
    header, cells = [], []
    for column in columns:
        header.append(heading(column))
        match column:
            case Labels():
                words = {**column.words, **column.report_words}
                cells.append([words.get(label, label) for label in column.values])
            case Estimates() if is_lone:
                header.append("95% UI")
                cells += map(list, zip(*map(estimate_and_limits, column.values), strict=True))
            case Estimates():
                cells.append([with_interval(summary) for summary in column.values])
            case Amounts():
                cells.append([column.missing if math.isnan(v) else rounded(v) for v in column.values])
            case _:
                cells.append([percent(probability) for probability in column.values])
    return header, list(zip(*cells, strict=True))


def estimates_table(
    document: Document, key: str, table: ResultTable, totals: Collection[int] = (), across: str = SCENARIO
) -> None:
    """Add a table of estimates, with a column for each label of `across`."""
    has_limits = [bool(estimate_and_limits(summary)[1]) for summary in table["value"].values]
    note = ""
    if any(has_limits) and not all(has_limits):
        note = "An estimate with no interval is the same in every draw."
    caption = f"{table.title}, with 95% uncertainty intervals." if any(has_limits) else f"{table.title}."
    header, rows = as_text(table.spread(across, "value"))
    document.table(key, caption, header, rows, note=note, totals=totals, most_columns=MOST_RESULT_COLUMNS)


def chart(
    document: Document,
    study: Study,
    name: str,
    caption: str,
    description: str,
    height: float = 8.0,
    retouch: Callable[[Axes], None] | None = None,
) -> None:
    """Add one of the charts that `dalybook run --charts` saves. Its name is also its key."""
    paint = charts(study.model)[name]

    def draw(axes: Axes) -> None:
        paint(axes, study.results)
        if retouch:
            retouch(axes)

    document.figure(name, caption, description, draw, height)
