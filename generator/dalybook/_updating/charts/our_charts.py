"""Tells our charts and series from the user's, and whether the user has restyled them."""

from collections.abc import Sequence

from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalybook._writer.theme import SERIES
from dalylayout.looks import CHART_TAG, ChartLook
from dalylayout.wording import WORDING
from dalyxlsx.drawings import DrawnChart, charts_on, colour_of, corner, has_decoration
from dalyxlsx.elements import Element
from dalyxlsx.parts import PartReader
from dalyxlsx.references import Area, parse_area


def chart_name(tag: str, sheet: str) -> str:
    return f"The chart '{tag.removeprefix(CHART_TAG)}' on {sheet}"


def our_charts(
    parts: PartReader, sheet_part: str, built: dict[str, ChartLook], sheets: Sequence[BuiltSheet]
) -> dict[str, DrawnChart]:
    """Return our charts on a sheet by their tags. A copy of one is the user's, and so is any in doubt."""
    charts = charts_on(parts, sheet_part)
    ours: dict[str, DrawnChart] = {}
    for tag, look in built.items():
        tagged = [chart for chart in charts if chart.name == tag]
        # Layout 1 had no tags, and openpyxl drops them.
        untagged = [chart for chart in charts if not chart.name.startswith(CHART_TAG)]
        alike = [
            chart
            for chart in untagged
            if chart.kind == look.kind
            and built_positions(chart, look, sheets) == list(range(len(look.plotted)))
        ]
        altered = [chart for chart in untagged if _is_ours_altered(chart, look, sheets)]
        if candidates := tagged or alike or altered:
            ours[tag] = min(candidates, key=lambda chart: _distance(chart, look))
            charts.remove(ours[tag])
    return ours


def _is_ours_altered(chart: DrawnChart, look: ChartLook, sheets: Sequence[BuiltSheet]) -> bool:
    """Return whether a chart has our place, and either our title or only our series on our axis."""
    if _distance(chart, look):
        return False
    title = chart.live_title or "".join(chart.texts[:1])
    if is_live_title(title, look.live_title or look.texts[0]):
        return True
    return None not in built_positions(chart, look, sheets) and look.texts[-1] in chart.texts


def _distance(chart: DrawnChart, look: ChartLook) -> int:
    row, column = corner(chart.anchor, "from") or (0, 0)
    return abs(row - look.corners[0]) + abs(column - look.corners[1])


def built_positions(chart: DrawnChart, look: ChartLook, sheets: Sequence[BuiltSheet]) -> list[int | None]:
    """Return for each series of a chart which of the built ones it is, or None if it plots other cells."""
    built = [parse_area(text) for text in look.plotted]
    areas = [parse_area(text) for text in chart.plotted]
    # Inserted rows shift the ranges, but openpyxl leaves them be.
    shifted_back = [_as_built(area, sheets) for area in areas]
    areas = max(shifted_back, areas, key=lambda found: len(set(found) & set(built)))
    positions: list[int | None] = []
    for area in areas:
        is_ours = area in built and built.index(area) not in positions
        positions.append(built.index(area) if is_ours else None)
    return positions


def _as_built(area: Area | None, sheets: Sequence[BuiltSheet]) -> Area | None:
    for sheet in sheets:
        if area and area.sheet == sheet.name:
            first, last = (area.top, area.left), (area.bottom, area.right)
            return Area(sheet.built_name, *sheet.place_as_built(first), *sheet.place_as_built(last))
    return None


def is_restyled(chart: DrawnChart, look: ChartLook) -> bool:
    """Return whether the user changed a chart's type, titles, colours, labels, legend or scales."""
    texts = chart.texts
    # LibreOffice saves a title that follows a cell as plain text.
    if look.live_title and texts and is_live_title(texts[0], look.live_title):
        texts = texts[1:]
    has_our_colours = len(chart.series) == len(look.colours) and all(
        map(has_our_colour, chart.series, look.colours)
    )
    is_as_built = (chart.kind, texts, chart.style) == (look.kind, look.texts, look.style)
    return not (is_as_built and has_our_colours) or has_decoration(chart.root)


def has_our_colour(series: Element, built: str) -> bool:
    """Layout 2 recorded no colour for a series of markers, so there any of our own will do."""
    return colour_of(series) == built or (not built and f"#{colour_of(series)}" in SERIES)


def is_live_title(text: str, live_title: str) -> bool:
    """Return whether a text is a title of ours, whatever the workbook showed when it was saved."""
    return text.removeprefix(WORDING.out_of_date["title"]).partition(":")[0] == live_title.partition(":")[0]
