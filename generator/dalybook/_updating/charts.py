"""Our charts on one of our sheets. One is replaced only if it has to be, as the user may have restyled it."""

import copy

from dalybook._updating.moves import Moves
from dalybook._updating.places import Places
from dalybook._writer.looks import chart_look
from dalymodel.workbook.looks import CHART_TAG, ChartLook
from dalymodel.xlsx.drawings import DrawnChart, charts_on, corner, shift
from dalymodel.xlsx.parts import RELATION_ID, Element, Parts, remove, serialised
from dalymodel.xlsx.references import Area, parse_area
from dalymodel.xlsx.sheet_xml import SheetXml

_EMPTY_DRAWING = (
    b'<xdr:wsDr xmlns:xdr="http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing"/>'
)
# What a series reads from the cells.
_SERIES_DATA = ("{*}cat", "{*}val", "{*}xVal", "{*}yVal", "{*}errBars/{*}plus", "{*}errBars/{*}minus")
_TITLE = "{*}chart/{*}title/{*}tx"


def our_charts(
    parts: Parts, sheet_part: str, built: dict[str, ChartLook], moves: Moves
) -> dict[str, DrawnChart]:
    """Return our charts on a sheet by their tags. A copy of one is the user's, and so is any in doubt."""
    charts = charts_on(parts, sheet_part)
    ours: dict[str, DrawnChart] = {}
    for tag, look in built.items():
        tagged = [chart for chart in charts if chart.name == tag]
        # Layout 1 had no tags, and openpyxl drops them.
        untagged = [chart for chart in charts if not chart.name.startswith(CHART_TAG)]
        alike = [
            chart for chart in untagged if chart.kind == look.kind and _plots_as_built(chart, look, moves)
        ]
        if candidates := tagged or alike:
            ours[tag] = min(candidates, key=lambda chart: _distance(chart, look))
            charts.remove(ours[tag])
    return ours


def _distance(chart: DrawnChart, look: ChartLook) -> int:
    row, column = corner(chart.anchor, "from") or (0, 0)
    return abs(row - look.corners[0]) + abs(column - look.corners[1])


def _plots_as_built(chart: DrawnChart, look: ChartLook, moves: Moves) -> bool:
    """Return whether a chart's series are ours. Inserted rows shift them, but openpyxl leaves them be."""
    built = [parse_area(text) for text in look.plotted]
    plotted = [parse_area(text) for text in chart.plotted]
    return built in (plotted, [_as_built(area, moves) for area in plotted])


def _as_built(area: Area | None, moves: Moves) -> Area | None:
    sheets = [*(places.built for places in moves.places.values()), *moves.gone]
    for sheet in sheets:
        if area and area.sheet == sheet.name:
            top, bottom = map(sheet.rows.near, (area.top, area.bottom))
            left, right = map(sheet.columns.near, (area.left, area.right))
            return Area(sheet.built_name, top, left, bottom, right)
    return None


class Charts:
    """Brings today's charts into a sheet of the user's file. Those that are repointed go into `done`."""

    def __init__(self, parts: Parts, sheet_part: str, sheet: SheetXml, moves: Moves, done: set[str]) -> None:
        self._parts = parts
        self._sheet_part = sheet_part
        self._sheet = sheet
        self._moves = moves
        self._done = done

    def update(self, fresh_charts: list[DrawnChart], places: Places) -> None:
        built = places.built.look.charts
        ours = our_charts(self._parts, self._sheet_part, built, self._moves)
        self._move_users_objects(places, [chart.anchor for chart in ours.values()])
        for fresh in fresh_charts:
            if old := ours.pop(fresh.name, None):
                self._place(old, fresh, built[fresh.name], places)
                self._update(old, fresh, built[fresh.name], places.name)
            else:
                self.add(fresh)
        for old in ours.values():
            remove(old.anchor)
            self._parts.drop(self._drawing(), old.link.attrib[RELATION_ID])

    def _move_users_objects(self, places: Places, ours: list[Element]) -> None:
        anchors = list(self._sheet.frame.iter("{*}anchor"))  # of form controls
        for drawing in self._parts.related(self._sheet_part, "drawing"):
            anchors += self._parts.tree(drawing).iter("{*}twoCellAnchor", "{*}oneCellAnchor")
        for anchor in anchors:
            if anchor not in ours and (old := corner(anchor, "from")):
                new = places.near(old)
                shift(anchor, new[0] - old[0], new[1] - old[1])

    def _place(self, old: DrawnChart, fresh: DrawnChart, built: ChartLook, places: Places) -> None:
        """Move a chart as far as today's build does, which keeps any move or size that the user gave it."""
        corners = chart_look(old).corners
        if len(corners) < 2:
            return
        today = chart_look(fresh).corners
        inserted = corners[0] - places.built.rows.near(corners[0])
        as_built = [
            corners[0] - inserted,
            corners[1],
            *(row - inserted for row in corners[2:3]),
            *corners[3:],
        ]
        if as_built == built.corners:
            for which in ("from", "to"):
                _replace(old.anchor, fresh.anchor, f"{{*}}{which}")
        else:
            shift(old.anchor, today[0] - built.corners[0] - inserted, 0)

    def _update(self, old: DrawnChart, fresh: DrawnChart, built: ChartLook, sheet: str) -> None:
        old.properties.set("name", fresh.name)
        if not old.properties.get("descr") or fresh.texts != built.texts:
            old.properties.set("descr", fresh.properties.get("descr", ""))
        has_same_series = len(fresh.plotted) == len(built.plotted)
        is_as_built = _plots_as_built(old, built, self._moves)
        if has_same_series and len(old.plotted) > len(built.plotted):
            return  # the user added a series, so it is repointed as their own charts are
        if has_same_series and len(old.plotted) == len(built.plotted) and fresh.texts == built.texts:
            self._renew(old, fresh, built, sheet)
            self._done.add(old.part)
        else:
            self._parts.drop(self._drawing(), old.link.attrib[RELATION_ID])
            old.link.set(RELATION_ID, self._add_part(fresh))
        if not is_as_built and not any("#REF!" in text for text in old.plotted):
            subject = f"The chart '{fresh.name.removeprefix(CHART_TAG)}' on {sheet}"
            self._moves.attention.add(subject, "had been given other series, and has dalybook's again")

    def _renew(self, old: DrawnChart, fresh: DrawnChart, built: ChartLook, sheet: str) -> None:
        """Give a chart today's ranges, and leave its style as it is."""
        references = list(old.root.iter("{*}f"))
        for series, fresh_series in zip(old.series, fresh.series, strict=True):
            for path in _SERIES_DATA:
                _replace(series, fresh_series, path)
            if series.find("{*}tx//{*}f") is not None:  # or else the user typed a name
                _replace(series, fresh_series, "{*}tx")
        if self._has_our_live_title(old, fresh):
            _replace(old.root, fresh.root, _TITLE)
        for users in old.root.iter("{*}f"):
            if users in references:  # such as labels that are taken from cells
                users.text = self._moves.repointed(
                    users.text or "", sheet, f"Your label in a chart on {sheet}"
                )
        _refit(old, fresh, built)

    def _has_our_live_title(self, old: DrawnChart, fresh: DrawnChart) -> bool:
        live_title = fresh.root.findtext(f"{_TITLE}//{{*}}v")
        if not live_title:
            return False
        if cell := parse_area(old.root.findtext(f"{_TITLE}//{{*}}f", "")):
            return cell.sheet not in self._moves.cell_map.book.user_sheets
        # LibreOffice saves such a title as plain text, which would go stale.
        typed = "".join(text.text or "" for text in old.root.iterfind(f"{_TITLE}//{{*}}t"))
        return typed.partition(":")[0] in ("", live_title.partition(":")[0])

    def add(self, fresh: DrawnChart) -> None:
        drawing = self._parts.tree(self._drawing())
        anchor = copy.deepcopy(fresh.anchor)
        top, left, _, right = chart_look(fresh).corners
        if any(corner(other, "from") == (top, left) for other in drawing):  # do not cover what stands there
            shift(anchor, 0, right - left + 2)
        ids = [int(properties.get("id", "0")) for properties in drawing.iter("{*}cNvPr")]
        next(anchor.iter("{*}cNvPr")).set("id", str(max(ids, default=1) + 1))
        next(anchor.iter("{*}chart")).set(RELATION_ID, self._add_part(fresh))
        drawing.append(anchor)

    def _add_part(self, fresh: DrawnChart) -> str:
        part, relation_id = self._parts.add(self._drawing(), "chart", serialised(fresh.root))
        self._done.add(part)
        return relation_id

    def _drawing(self) -> str:
        """Return the part of the sheet's drawing, which is added if there is none."""
        if drawings := self._parts.related(self._sheet_part, "drawing"):
            return drawings[0]
        part, relation_id = self._parts.add(self._sheet_part, "drawing", _EMPTY_DRAWING)
        self._sheet.child("drawing").set(RELATION_ID, relation_id)
        return part


def _refit(old: DrawnChart, fresh: DrawnChart, built: ChartLook) -> None:
    """Let each setting that depends on the numbers follow them, unless the user changed it."""
    for was, (owner, today, attribute) in zip(built.fitted, fresh.fitted, strict=False):
        for old_owner, setting, _ in old.fitted:
            if old_owner == owner and setting.get(attribute) == was:
                setting.set(attribute, today.attrib[attribute])


def _replace(old: Element, fresh: Element, path: str) -> None:
    """Replace an element below `old` by its like below `fresh`, if both have one."""
    target, source = old.find(path), fresh.find(path)
    if target is not None and source is not None:
        target[:] = [copy.deepcopy(child) for child in source]
