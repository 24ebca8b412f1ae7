"""How one of our sheets shows and prints. A setting follows today's build unless the user changed it."""

import copy
import itertools
import re

from dalybook._updating.carry.tables import move_filters
from dalybook._updating.mapping.built_sheet import BuiltSheet, column_settings
from dalybook._updating.mapping.moves import Attention
from dalybook._updating.mapping.sheet_map import SheetMap
from dalybook._writer.rendering.worksheet import WHOLE_SHEET
from dalylayout.released import layout_1
from dalyxlsx.elements import Element, add_child, is_on, remove
from dalyxlsx.references import LAST_COLUMN, LAST_ROW, Position, address, area_of, range_text
from dalyxlsx.sheet_xml import SheetXml

# Those of our settings that depend on the model, each with the value that its absence stands for.
_PAGE_SETTINGS = {"orientation": "portrait", "scale": "100", "fitToHeight": "1"}
_FONT_CODE = re.compile(r'&"[^"]*"|&\d+|&K\w{6}')  # in a header or footer
_PADDING = 0.71  # that a file adds to the width of a column
_PANE = "{*}sheetViews/{*}sheetView/{*}pane"


def update_settings(sheet: SheetXml, fresh: SheetXml, sheet_map: SheetMap, attention: Attention) -> None:
    """Update the frame of the user's `sheet`. Protection, margins and the like just stay in it."""
    _update_page(sheet, fresh.frame, sheet_map)
    _update_page_breaks(sheet, fresh.frame, sheet_map)
    _update_frozen_panes(sheet.frame, fresh.frame, sheet_map)
    _update_ignored_errors(sheet, fresh.frame, sheet_map)
    _update_tab_colour(sheet, fresh.frame, sheet_map.built)
    if sheet_map.new.filtered:
        _renew_filter(sheet, fresh.frame, sheet_map)
    else:
        _move_filter(sheet.frame, sheet_map)
    _move_merged_cells(sheet.frame, sheet_map, attention)


def changed_settings(frame: Element, built: BuiltSheet) -> list[str]:
    """Name the settings of a sheet that the user changed. The zoom and the selection are no work."""
    now, as_built = _chosen_settings(frame), _chosen_settings(built.frame)
    # With no window, LibreOffice saves no panes and no colours of tabs. So their absence is no change.
    changed = [name for name in now if now[name] is not None and now[name] != as_built[name]]
    if built.is_stand_in:  # layout 1 had none of these, and other settings of the other kinds
        return [name for name in ("filter", "merged cells", "password") if now[name]]
    return changed


def _chosen_settings(frame: Element) -> dict[str, object]:
    """Return by their names the settings that every spreadsheet saves as it found them."""

    def values(tag: str, *attributes: str) -> list[str]:
        elements = frame.iter(f"{{*}}{tag}")
        return [value for element in elements for name in attributes if (value := element.get(name))]

    page = _page_settings(frame)
    margins = values("pageMargins", "left", "right")
    printed = " ".join(text.text or "" for text in frame.iter("{*}oddHeader", "{*}oddFooter"))
    return {
        "colour of the tab": [colour[-6:].upper() for colour in values("tabColor", "rgb", "theme")] or None,
        "protection": any(map(is_on, values("sheetProtection", "sheet"))),
        "password": bool(values("sheetProtection", "password", "hashValue")),
        "filter": bool(values("autoFilter", "ref")),
        "merged cells": sorted(values("mergeCell", "ref")),
        "page setup": (page, [round(float(margin), 1) for margin in margins]),
        "page breaks": (_breaks(frame, "rowBreaks"), _breaks(frame, "colBreaks")),
        "header or footer": "".join(_FONT_CODE.sub("", printed).split()),
        "frozen panes": _frozen(frame) if any(_frozen(frame)) else None,
    }


def _page_settings(frame: Element) -> dict[str, str]:
    page = frame.find("{*}pageSetup")
    fit = frame.find("{*}sheetPr/{*}pageSetUpPr")
    settings = {
        name: default if page is None else page.get(name, default) for name, default in _PAGE_SETTINGS.items()
    }
    if fit is not None and is_on(fit.get("fitToPage")):
        return settings | {"fitToPage": "1", "scale": "100"}  # Excel notes the scale that fitting gave
    return settings | {"fitToPage": "0"}


def _page_of_layout_1(frame: Element, role: str) -> dict[str, str]:
    """Return the settings that layout 1 gave a sheet of tables, which went by the width of its columns."""
    width = sum(float(column.get("width", "0")) - _PADDING for column in column_settings(frame).values())
    settings = _PAGE_SETTINGS | {"orientation": "landscape" if width > 160 else "portrait"}
    if width < 200 or role == "output":
        return settings | {"fitToPage": "1", "fitToHeight": "0"}
    return settings | {"fitToPage": "0", "scale": "60"}


def _update_page(sheet: SheetXml, fresh: Element, sheet_map: SheetMap) -> None:
    built = sheet_map.built
    now, today = _page_settings(sheet.frame), _page_settings(fresh)
    is_ours = now == _page_settings(built.frame)
    if built.is_stand_in and built.was_laid_out_otherwise and not built.table:
        is_ours |= now == _page_of_layout_1(sheet.frame, sheet_map.new.role)
    if now == today or not is_ours:
        return
    fit = sheet.child("sheetPr").find("{*}pageSetUpPr")
    if fit is None:
        fit = add_child(sheet.child("sheetPr"), "pageSetUpPr")
    fit.set("fitToPage", today.pop("fitToPage"))
    sheet.child("pageSetup").attrib.update(today)


def _breaks(frame: Element, tag: str) -> set[int]:
    """Return the first row, or column, of each page that a break was set for."""
    return {
        int(mark.get("id", "0")) + 1 for mark in frame.iterfind(f"{{*}}{tag}/*") if is_on(mark.get("man"))
    }


def _update_page_breaks(sheet: SheetXml, fresh: Element, sheet_map: SheetMap) -> None:
    rows = _breaks(sheet.frame, "rowBreaks")
    are_ours = set(map(sheet_map.built.rows.near, rows)) == _breaks(sheet_map.built.frame, "rowBreaks")
    if are_ours or sheet_map.built.was_laid_out_otherwise:
        rows = _breaks(fresh, "rowBreaks")
    else:
        rows = set(map(sheet_map.rows.near, rows))
    columns = set(map(sheet_map.columns.near, _breaks(sheet.frame, "colBreaks")))
    for tag, starts, length in (("rowBreaks", rows, LAST_COLUMN), ("colBreaks", columns, LAST_ROW)):
        remove(sheet.frame.find(f"{{*}}{tag}"))
        for start in sorted(starts):
            breaks = sheet.child(tag)
            add_child(breaks, "brk", {"id": str(start - 1), "max": str(length - 1), "man": "1"})
            breaks.attrib.update({"count": str(len(starts)), "manualBreakCount": str(len(starts))})


def _frozen(frame: Element) -> Position:
    """Return how many rows and columns are frozen."""
    pane = frame.find(_PANE)
    if pane is None or not pane.get("state", "").startswith("frozen"):
        return 0, 0
    return int(float(pane.get("ySplit", "0"))), int(float(pane.get("xSplit", "0")))


def _update_frozen_panes(frame: Element, fresh: Element, sheet_map: SheetMap) -> None:
    rows, columns = old = _frozen(frame)
    built = sheet_map.built
    if (rows and built.rows.near(rows), columns and built.columns.near(columns)) == _frozen(built.frame):
        new = _frozen(fresh)
    else:
        new = rows and sheet_map.rows.near(rows), columns and sheet_map.columns.near(columns)
    view = frame.find("{*}sheetViews/{*}sheetView")
    if new == old or view is None:
        return
    for child in (*view.findall("{*}pane"), *view.findall("{*}selection")):
        remove(child)
    if any(new):
        rows, columns = new
        active = "bottomRight" if rows and columns else "bottomLeft" if rows else "topRight"
        pane = add_child(view, "pane", {"xSplit": str(columns), "ySplit": str(rows), "state": "frozen"})
        pane.attrib.update({"topLeftCell": address(rows + 1, columns + 1), "activePane": active})
        view.insert(0, pane)


def _update_ignored_errors(sheet: SheetXml, fresh: Element, sheet_map: SheetMap) -> None:
    rules = sheet.child("ignoredErrors")
    for rule in rules.findall("{*}ignoredError"):
        ranges = rule.get("sqref", WHOLE_SHEET)
        if ranges != WHOLE_SHEET and (moved := sheet_map.ranges(ranges)):
            rule.set("sqref", moved)
        else:
            remove(rule)
    rules[:0] = [copy.deepcopy(rule) for rule in fresh.iter("{*}ignoredError")]


def _update_tab_colour(sheet: SheetXml, fresh: Element, built: BuiltSheet) -> None:
    as_built = _tab_colour(built.frame)
    if built.is_stand_in and built.built_name in layout_1.GREY_TABS:
        as_built = layout_1.GREY
    if _tab_colour(sheet.frame) in (as_built, None):  # LibreOffice may have dropped it
        settings = sheet.child("sheetPr")
        remove(settings.find("{*}tabColor"))
        settings[:0] = map(copy.deepcopy, fresh.iter("{*}tabColor"))


def _tab_colour(frame: Element) -> str | None:
    colour = frame.find("{*}sheetPr/{*}tabColor")
    return None if colour is None else colour.get("rgb", "of the theme")[-6:].upper()


def _renew_filter(sheet: SheetXml, fresh: Element, sheet_map: SheetMap) -> None:
    """Lay the filter over today's table, with the conditions that the user set."""
    new = next(fresh.iter("{*}autoFilter")).attrib["ref"]
    auto_filter = sheet.child("autoFilter")
    if old := auto_filter.get("ref"):
        move_filters(auto_filter, area_of(old, sheet_map.name), area_of(new, sheet_map.name), sheet_map)
    auto_filter.set("ref", new)
    for last_sort in list(sheet.frame.iter("{*}sortState")):
        remove(last_sort)
    for protection in sheet.frame.iter("{*}sheetProtection"):
        protection.set("autoFilter", "0")  # which means that it is not locked


def _move_filter(frame: Element, sheet_map: SheetMap) -> None:
    for auto_filter in frame.findall("{*}autoFilter"):
        old = area_of(auto_filter.attrib["ref"], sheet_map.name)
        if new := sheet_map.area(old):
            auto_filter.set("ref", range_text(new))
            move_filters(auto_filter, old, new, sheet_map)
        else:
            remove(auto_filter)
    if not sheet_map.is_unmoved:  # these only remember the last sort
        for last_sort in list(frame.iter("{*}sortState")):
            remove(last_sort)


def _move_merged_cells(frame: Element, sheet_map: SheetMap, attention: Attention) -> None:
    for merges in frame.findall("{*}mergeCells"):
        covered: set[Position] = set()
        for merge in list(merges):
            old = area_of(merge.attrib["ref"], sheet_map.name)
            top, left = sheet_map.cell((old.top, old.left)) or (0, 0)
            new = old._replace(
                top=top, left=left, bottom=top + len(old.rows) - 1, right=left + len(old.columns) - 1
            )
            cells = list(itertools.product(new.rows, new.columns))
            if top and covered.isdisjoint(cells) and not any(_hides(sheet_map, at) for at in cells[1:]):
                merge.set("ref", range_text(new))
                covered.update(cells)
            else:
                warning = "are no longer merged, as that would hide other cells or they are gone"
                attention.add("Your merged cells", warning, f"{sheet_map.name}!{merge.attrib['ref']}")
                remove(merge)
        merges.set("count", str(len(merges)))
        if not len(merges):
            remove(merges)


def _hides(sheet_map: SheetMap, at: Position) -> bool:
    """Return whether a merged range would hide a value by covering this cell."""
    if at in sheet_map.new.cells:
        return sheet_map.new.cells[at][0] is not None
    return sheet_map.is_ours(at) or (sheet_map.new.name, at) in sheet_map.cell_map.relocated.values()
