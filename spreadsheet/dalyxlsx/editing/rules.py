"""The conditional formats, validations and links on a sheet, in the plain lists and in Excel's extensions."""

import copy
from collections.abc import Callable, Iterator
from typing import NamedTuple

from dalyxlsx.addresses import areas_of, formulas_in, ranges_of, set_ranges
from dalyxlsx.editing.moves import Move
from dalyxlsx.elements import Element, is_on, remove, tag_of
from dalyxlsx.formats import Formats
from dalyxlsx.references import Area, Position, filler, range_text, skeleton
from dalyxlsx.sheet_xml import SheetXml

_KINDS = ("conditionalFormatting", "dataValidation", "hyperlink", "sparkline", "protectedRange")
_MOST_ROWS_SEARCHED = 1000


class Highlight(NamedTuple):
    """What a conditional format says, which stays the same when a spreadsheet moves or splits it."""

    kind: str | None
    formulas: tuple[str, ...]
    fills: tuple[str, ...]


class Validation(NamedTuple):
    """What a validation says, likewise."""

    kind: str
    error: str
    prompt: str
    limits: tuple[float | str, ...]


def highlight_of(rule: Element, formats: Formats) -> Highlight:
    look = rule.find("{*}dxf")
    if look is None:
        look = formats.highlight(rule.get("dxfId", ""))
    fills = () if look is None else look.iterfind("{*}fill//{*}bgColor")
    formulas = tuple(skeleton(formula.text or "") for formula in formulas_in(rule))
    return Highlight(rule.get("type"), formulas, tuple(fill.get("rgb", "")[-6:] for fill in fills))


def validation_of(rule: Element) -> Validation:
    kind = rule.get("type", "none")
    texts = [] if kind in ("list", "none") else [formula.text or "" for formula in formulas_in(rule)]
    return Validation(kind, rule.get("error", ""), rule.get("prompt", ""), tuple(map(_limit, texts)))


def _limit(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def has_rules(sheet: SheetXml) -> bool:
    """Return whether any conditional format or validation lies over a sheet's cells."""
    has_highlights = next(sheet.frame.iter("{*}cfRule", "{*}sparkline"), None) is not None
    return has_highlights or any(map(_does_something, sheet.frame.iter("{*}dataValidation")))


def _does_something(validation: Element) -> bool:
    has_prompt = is_on(validation.get("showInputMessage")) and bool(validation.get("prompt"))
    return has_prompt or validation.get("type", "none") != "none"


def move_rules(sheet: SheetXml, move: Move, repoint: Callable[[Element], None]) -> list[str]:
    """Move the rules and links. Those whose cells are gone are removed, and their ranges returned.

    `repoint` is given the sheet's frame, to lead its formulas to their cells' new places.
    """
    rules = sheet.frame.iter("{*}conditionalFormatting", "{*}dataValidation")
    anchors = {rule: _write_for_a_cell_that_stays(rule, move) for rule in rules}
    repoint(sheet.frame)
    lost = []
    for rule in list(sheet.frame.iter(*(f"{{*}}{kind}" for kind in _KINDS))):
        if tag_of(rule) == "conditionalFormatting" and rule.find("{*}cfRule") is None:
            remove(rule)
        elif new := move.ranges(ranges_of(rule)):
            set_ranges(rule, new)
            if anchor := anchors.get(rule):
                top, left = _top_left(rule)
                _fill(rule, top - anchor[0], left - anchor[1])
        else:
            lost.append(ranges_of(rule))
            remove(rule)
    return lost


def _write_for_a_cell_that_stays(rule: Element, move: Move) -> Position | None:
    """Rewrite a rule's formulas for the first of its cells that stays, and return that cell's new place.

    They are written for the rule's top left cell, and the others follow as if filled from there.
    """
    top, left = _top_left(rule)
    for row in range(top, top + _MOST_ROWS_SEARCHED):
        if new := move.cell((row, left)):
            _fill(rule, row - top, 0)
            return new
    return None


def _top_left(rule: Element) -> Position:
    areas = areas_of(rule)
    return min((area.top for area in areas), default=1), min((area.left for area in areas), default=1)


def _fill(rule: Element, down: int, across: int) -> None:
    if down or across:
        for formula in formulas_in(rule):
            formula.text = filler(formula.text or "")(down, across)


def add_rules(sheet: SheetXml, source: SheetXml) -> None:
    """Add the rules and links of another sheet, whose formats are numbered as this one's are.

    Its conditional formats come first. Where both have a validation or a link, the sheet keeps its own.
    """
    _add_highlights(sheet, source)
    _add_validations(sheet, source)
    linked = {link.attrib["ref"] for link in sheet.frame.iter("{*}hyperlink")}
    for link in source.frame.iter("{*}hyperlink"):
        if link.attrib["ref"] not in linked:
            sheet.child("hyperlinks").append(copy.deepcopy(link))
    _tidy(sheet.frame)


def _add_highlights(sheet: SheetXml, source: SheetXml) -> None:
    def by_priority(frame: Element) -> list[Element]:
        return sorted(
            frame.iterfind(".//{*}cfRule[@priority]"), key=lambda rule: int(rule.attrib["priority"])
        )

    for priority, rule in enumerate([*by_priority(source.frame), *by_priority(sheet.frame)], 1):
        rule.set("priority", str(priority))
    for group in source.frame.findall("{*}conditionalFormatting"):
        sheet.insert(group)


def _add_validations(sheet: SheetXml, source: SheetXml) -> None:
    taken = []
    for rule in list(sheet.frame.iter("{*}dataValidation")):
        if _does_something(rule):
            taken += areas_of(rule)
        else:
            remove(rule)
    for rule in map(copy.deepcopy, source.frame.iter("{*}dataValidation")):
        areas = areas_of(rule)
        for hole in taken:
            areas = [piece for area in areas for piece in _without(area, hole)]
        if areas:
            set_ranges(rule, " ".join(map(range_text, areas)))
            sheet.child("dataValidations").append(rule)


def _without(area: Area, hole: Area) -> Iterator[Area]:
    """Yield what is left of an area above, below, left and right of a hole."""
    if not area.overlap(hole):
        yield area
        return
    top, bottom = max(area.top, hole.top), min(area.bottom, hole.bottom)
    beside = area._replace(top=top, bottom=bottom)
    pieces = (
        area._replace(bottom=top - 1),
        area._replace(top=bottom + 1),
        beside._replace(right=hole.left - 1),
        beside._replace(left=hole.right + 1),
    )
    yield from (piece for piece in pieces if piece.size)


def _tidy(frame: Element) -> None:
    """Put the counts right, and remove the lists that have become empty, which Excel refuses."""
    for group in frame.iter("{*}dataValidations"):
        group.set("count", str(len(group)))
    for group in list(frame.iter("{*}sparklineGroup")):
        if group.find(".//{*}sparkline") is None:
            remove(group)
    lists = ("dataValidations", "conditionalFormattings", "sparklineGroups", "hyperlinks", "protectedRanges")
    for tag in (*lists, "ext", "extLst"):
        for group in list(frame.iter(f"{{*}}{tag}")):
            if not len(group):
                remove(group)
