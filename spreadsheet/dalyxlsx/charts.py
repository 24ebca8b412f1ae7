"""The charts on a sheet, and where each takes its numbers and its words from."""

from dataclasses import dataclass

from dalyxlsx import drawings
from dalyxlsx.elements import Element
from dalyxlsx.package import Package


@dataclass(frozen=True)
class Feed:
    """What one part of a chart shows: the cells of a reference, or else what was typed. It may be neither."""

    reference: str = ""
    typed: tuple[str, ...] = ()


@dataclass
class ChartSeries:
    name: Feed
    categories: Feed  # or the x values
    values: Feed
    bars_down: Feed  # the lengths of the error bars
    bars_up: Feed


@dataclass
class Chart:
    name: str  # such as "Chart 1"
    title: Feed
    axis_titles: list[str]
    axis_formats: list[str]  # of the axes of numbers
    is_stacked: bool
    series: list[ChartSeries]


def charts_on(package: Package, sheet: str) -> list[Chart]:
    """Return the charts on a sheet, those in groups of shapes included."""
    with package.guard():
        drawn = drawings.charts_on(package, package.sheets[sheet], with_grouped=True)
        return [_chart(chart.name, chart.root) for chart in drawn]


def _attributes(element: Element, path: str, attribute: str) -> list[str]:
    return [found.get(attribute, "") for found in element.iterfind(path)]


def _chart(name: str, root: Element) -> Chart:
    axis_titles = root.iterfind("{*}chart/{*}plotArea/*/{*}title/{*}tx")
    fixed_formats = ".//{*}valAx/{*}numFmt[@sourceLinked='0']"
    return Chart(
        name=name,
        title=_feed(root.find("{*}chart/{*}title/{*}tx")),
        axis_titles=["".join(_feed(title).typed) for title in axis_titles],
        axis_formats=_attributes(root, fixed_formats, "formatCode"),
        is_stacked="stacked" in _attributes(root, ".//{*}grouping", "val"),
        # Series that Excel's chart filter has taken out lie deeper, in an extension.
        series=[_series(series) for series in root.iterfind("{*}chart/{*}plotArea/*/{*}ser")],
    )


def _series(series: Element) -> ChartSeries:
    return ChartSeries(
        name=_feed(series.find("{*}tx")),
        categories=_feed(next(series.iterchildren("{*}cat", "{*}xVal"), None)),
        values=_feed(next(series.iterchildren("{*}val", "{*}yVal"), None)),
        bars_down=_error_bars(series, "minus"),
        bars_up=_error_bars(series, "plus"),
    )


def _error_bars(series: Element, side: str) -> Feed:
    for bars in series.iterfind("{*}errBars"):
        if _attributes(bars, "{*}errBarType", "val") in ([side], ["both"]):
            kind = _attributes(bars, "{*}errValType", "val")
            # The other kinds, such as a fixed percentage, come from no cell.
            return _feed(bars.find(f"{{*}}{side}")) if kind == ["cust"] else Feed(typed=tuple(kind))
    return Feed()


def _feed(element: Element | None) -> Feed:
    if element is None:
        return Feed()
    if reference := element.findtext("*/{*}f"):
        return Feed(reference)
    if paragraphs := element.findall("{*}rich/{*}p"):
        lines = ("".join(run.text or "" for run in line.iterfind(".//{*}t")) for line in paragraphs)
        return Feed(typed=(" ".join(lines).strip(),))
    return Feed(typed=tuple(value.text or "" for value in element.iterfind(".//{*}v")))
