"""Places, adds and removes our charts on one of our sheets, and moves the user's objects there."""

import copy

from dalybook._updating.charts.our_charts import chart_name, is_restyled, our_charts
from dalybook._updating.charts.renewal import Renewal, built_sheets, replace_content
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalybook._writer.rendering.looks import chart_look
from dalylayout.looks import ChartLook
from dalyxlsx.drawings import DrawnChart, corner, shift
from dalyxlsx.elements import RELATION_ID, Element, remove, serialised
from dalyxlsx.parts import Parts
from dalyxlsx.sheet_xml import SheetXml

_EMPTY_DRAWING = (
    b'<xdr:wsDr xmlns:xdr="http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing"/>'
)


class Charts:
    """Brings today's charts into a sheet of the user's file. Those that are repointed go into `done`."""

    def __init__(self, parts: Parts, sheet_part: str, sheet: SheetXml, moves: Moves, done: set[str]) -> None:
        self._parts = parts
        self._sheet_part = sheet_part
        self._sheet = sheet
        self._moves = moves
        self._done = done

    def update(self, fresh_charts: list[DrawnChart], sheet_map: SheetMap) -> None:
        built = sheet_map.built.look.charts
        ours = our_charts(self._parts, self._sheet_part, built, built_sheets(self._moves))
        self._move_users_objects(sheet_map, [chart.anchor for chart in ours.values()])
        new_charts = [fresh for fresh in fresh_charts if fresh.name not in ours]
        for fresh in fresh_charts:
            if old := ours.pop(fresh.name, None):
                self._place(old, fresh, built[fresh.name], sheet_map)
                self._update(old, fresh, built[fresh.name], sheet_map.name)
        for tag, old in ours.items():
            if is_restyled(old, built[tag]):
                warning = "is not in the new model, and your styling went with it"
                self._moves.attention.add(chart_name(tag, sheet_map.name), warning)
            remove(old.anchor)
            self._parts.drop(self._drawing(), old.link.attrib[RELATION_ID])
        for fresh in new_charts:  # last, when the others have made way
            self.add(fresh)
            if fresh.name in built and not sheet_map.built.is_stand_in:
                warning = (
                    "was deleted, moved to another sheet or changed beyond recognition, so it is drawn again"
                )
                self._moves.attention.add(chart_name(fresh.name, sheet_map.name), warning)

    def _move_users_objects(self, sheet_map: SheetMap, ours: list[Element]) -> None:
        anchors = list(self._sheet.frame.iter("{*}anchor"))  # of form controls
        for drawing in self._parts.related(self._sheet_part, "drawing"):
            anchors += self._parts.tree(drawing).iter("{*}twoCellAnchor", "{*}oneCellAnchor")
        for anchor in anchors:
            if anchor not in ours and (old := corner(anchor, "from")):
                new = sheet_map.near(old)
                shift(anchor, new[0] - old[0], new[1] - old[1])

    def _place(self, old: DrawnChart, fresh: DrawnChart, built: ChartLook, sheet_map: SheetMap) -> None:
        """Move a chart as far as today's build does, which keeps any move or size that the user gave it."""
        corners = chart_look(old).corners
        if len(corners) < 2:
            return
        today = chart_look(fresh).corners
        inserted = corners[0] - sheet_map.built.rows.near(corners[0])
        as_built = [
            corners[0] - inserted,
            corners[1],
            *(row - inserted for row in corners[2:3]),
            *corners[3:],
        ]
        if as_built == built.corners:
            for which in ("from", "to"):
                replace_content(old.anchor, fresh.anchor, f"{{*}}{which}")
        else:
            shift(old.anchor, today[0] - built.corners[0] - inserted, 0)

    def _update(self, old: DrawnChart, fresh: DrawnChart, built: ChartLook, sheet: str) -> None:
        old.properties.set("name", fresh.name)
        if not old.properties.get("descr") or fresh.texts != built.texts:
            old.properties.set("descr", fresh.properties.get("descr", ""))
        renewal = Renewal(old, fresh, built, self._moves, sheet)
        if renewal.is_possible:
            renewal.apply()
            self._done.add(old.part)
        else:
            self._parts.drop(self._drawing(), old.link.attrib[RELATION_ID])
            old.link.set(RELATION_ID, self._add_part(fresh))
            warning = "is drawn anew, without your styling: you had changed its type, and it has new series"
            self._moves.attention.add(chart_name(fresh.name, sheet), warning)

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
