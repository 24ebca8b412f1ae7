"""The table of estimates with their intervals, and the charts, which several sections share."""

from collections.abc import Collection, Sequence

from matplotlib.axes import Axes

from dalybook._report.document import Document
from dalybook._report.study import Study
from dalybook._report.wording import estimate_and_limits, with_interval
from dalybook._results.pictures import charts
from dalycheck.reference.functions import Array

MOST_RESULT_COLUMNS = 5


def estimates_table(
    document: Document,
    key: str,
    subject: str,
    header: Sequence[str],
    labels: Sequence[str],
    summary: Array,
    totals: Collection[int] = (),
    note: str = "",
) -> None:
    """Add a table of estimates, whose `summary` is (statistics, columns, rows).

    `header` starts with that of the labels. A lone column has its intervals beside it, and otherwise each is
    below its estimate.
    """
    columns = range(summary.shape[1])
    pairs = [[estimate_and_limits(summary[:, c, row]) for c in columns] for row in range(len(labels))]
    has_limits = [bool(limits) for row in pairs for _, limits in row]
    if len(columns) == 1:
        header = [header[0], header[1] or "Estimate", "95% UI"]
        rows = [[label, *row[0]] for label, row in zip(labels, pairs, strict=True)]
    else:
        rows = [
            [label, *(with_interval(summary[:, c, row]) for c in columns)] for row, label in enumerate(labels)
        ]
    if any(has_limits) and not all(has_limits):
        note = f"{note} An estimate with no interval is the same in every draw.".strip()
    caption = f"{subject}, with 95% uncertainty intervals." if any(has_limits) else f"{subject}."
    document.table(key, caption, header, rows, note=note, totals=totals, most_columns=MOST_RESULT_COLUMNS)


def chart(
    document: Document, study: Study, name: str, caption: str, description: str, height: float = 8.0
) -> None:
    """Add one of the charts that `dalybook run --charts` saves. Its name is also its key."""
    draw_chart = charts(study.model)[name]

    def draw(axes: Axes) -> None:
        draw_chart(axes, study.results)

    document.figure(name, caption, description, draw, height)
