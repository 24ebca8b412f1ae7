"""Places, adds and removes our charts on one of our sheets, and moves the user's objects there."""

import copy

from dalybook._updating.charts.our_charts import chart_name, is_restyled, our_charts
from dalybook._updating.charts.renewal import Renewal, replace_content
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalylayout.looks import ChartLook
from dalyxlsx.drawings import DrawnChart, corner
from dalyxlsx.editing.objects import anchors_on, drawing_of, move_anchors, shift
from dalyxlsx.elements import RELATION_ID, Element, remove, serialised
from dalyxlsx.parts import Parts
from dalyxlsx.sheet_xml import SheetXml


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
        ours = our_charts(self._parts, self._sheet_part, built, self._moves.built_sheets)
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
            if sheet_map.built.surely_had_chart(fresh.name):
                warning = (
                    "was deleted, moved to another sheet or changed beyond recognition, so it is drawn again"
                )
                self._moves.attention.add(chart_name(fresh.name, sheet_map.name), warning)

    def _move_users_objects(self, sheet_map: SheetMap, ours: list[Element]) -> None:
        anchors = list(self._sheet.frame.iter("{*}anchor"))  # of form controls
        anchors += anchors_on(self._parts, self._sheet_part)
        move_anchors([anchor for anchor in anchors if anchor not in ours], sheet_map)

    def _place(self, old: DrawnChart, fresh: DrawnChart, built: ChartLook, sheet_map: SheetMap) -> None:
        """Move a chart as far as today's build does, which keeps any move or size that the user gave it."""
        corners = old.corners
        if len(corners) < 2:
            return
        today = fresh.corners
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
        top, left, _, right = fresh.corners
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
        return drawing_of(self._parts, self._sheet_part, self._sheet)
