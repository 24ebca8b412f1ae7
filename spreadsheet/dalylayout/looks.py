"""How a workbook looked when it was built. Whatever looks otherwise later is the user's doing."""

from dataclasses import dataclass, field
from typing import Any

CHART_TAG = "dalybook: "  # how the names of our charts start


@dataclass
class ChartLook:
    kind: str  # such as barChart
    plotted: list[str]  # the reference to the values of each series
    texts: list[str]  # the titles that come from no cell
    fitted: list[str]  # the settings that are chosen to suit the numbers
    corners: list[int]  # the row and column of its top left corner, then of its bottom right
    colours: list[str] = field(default_factory=list)  # of each series
    style: dict[str, str] = field(default_factory=dict)  # see DrawnChart.style
    live_title: str = ""  # the text of a title that comes from a cell


@dataclass
class RowsLook:
    """A run of rows that look alike."""

    first: int
    last: int
    height: float | None
    styles: dict[str, str]  # the number of each cell's format, by the letters of its column


@dataclass
class SheetLook:
    frame: str  # the sheet's XML without its rows
    rows: list[RowsLook]
    texts: dict[str, list[int]]  # the row and column of each heading, note and input header that occurs once
    end: int  # the first row below all that we wrote
    print_titles: str
    charts: dict[str, ChartLook]  # by name


@dataclass
class Looks:
    styles: str  # the workbook's styles.xml
    sheets: dict[str, SheetLook]


def looks_from_json(content: dict[str, Any]) -> Looks:
    sheets = {}
    for name, sheet in content["sheets"].items():
        rows = [RowsLook(**run) for run in sheet["rows"]]
        charts = {tag: ChartLook(**chart) for tag, chart in sheet["charts"].items()}
        sheets[name] = SheetLook(**sheet | {"rows": rows, "charts": charts})
    return Looks(content["styles"], sheets)
