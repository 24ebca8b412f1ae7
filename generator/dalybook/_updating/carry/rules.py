"""Conditional formats, validations and links on one of our sheets: ours are replaced, the user's moved."""

import copy
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from dalybook._updating.carry.references_in_parts import repoint_formulas
from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalymodel.definition.tables import is_number
from dalyxlsx.elements import RELATION_ID, Element, is_on, remove, tag_of
from dalyxlsx.formats import Formats
from dalyxlsx.references import Area, Position, address, area_of, filler, position, range_text, skeleton
from dalyxlsx.sheet_xml import SheetXml

_FORMULA_TAGS = ("{*}formula", "{*}formula1", "{*}formula2", "{*}f")
_MOST_ROWS_SEARCHED = 1000


def remove_our_rules(sheet: SheetXml, built_sheet: BuiltSheet, formats: Formats, as_built: Formats) -> None:
    """Remove what we laid over the cells. It is known by what it says, as spreadsheets move and split it."""
    built = built_sheet.frame
    highlights = {_highlight_key(rule, as_built, built_sheet) for rule in built.iter("{*}cfRule")}
    for rule in list(sheet.frame.iter("{*}cfRule")):
        if _highlight_key(rule, formats, built_sheet) in highlights:
            remove(rule)
    validations = {_validation_key(rule) for rule in built.iter("{*}dataValidation")}
    if built_sheet.is_stand_in:  # layout 1 had the same limits, but no messages
        validations |= {key._replace(prompt="") for key in validations if key.error}
    for rule in list(sheet.frame.iter("{*}dataValidation")):
        if _validation_key(rule) in validations:
            remove(rule)
    links = {link.attrib["ref"] for link in built.iter("{*}hyperlink")}
    for link in list(sheet.frame.iter("{*}hyperlink")):
        row, column = position(link.attrib["ref"].partition(":")[0])
        was_built = address(built_sheet.rows.near(row), built_sheet.columns.near(column)) in links
        if was_built and RELATION_ID not in link.attrib and link.get("location", "").endswith("A1"):
            remove(link)


def has_rules(sheet: SheetXml) -> bool:
    """Return whether any conditional format or validation lies over a sheet's cells."""
    has_highlights = next(sheet.frame.iter("{*}cfRule", "{*}sparkline"), None) is not None
    return has_highlights or any(map(_does_something, sheet.frame.iter("{*}dataValidation")))


def _highlight_key(rule: Element, formats: Formats, built_sheet: BuiltSheet) -> Hashable:
    look = rule.find("{*}dxf")
    if look is None:
        look = formats.highlight(rule.get("dxfId", ""))
    fills = () if look is None else look.iterfind("{*}fill//{*}bgColor")
    formulas = tuple(skeleton(formula.text or "") for formula in _formulas(rule))
    if built_sheet.is_stand_in:  # layout 1 had our colours, but not always today's formulas
        formulas = ()
    return rule.get("type"), formulas, tuple(fill.get("rgb", "")[-6:] for fill in fills)


class _ValidationKey(NamedTuple):
    kind: str
    error: str
    prompt: str
    limits: tuple[float | str, ...]


def _validation_key(rule: Element) -> _ValidationKey:
    kind = rule.get("type", "none")
    texts = [] if kind in ("list", "none") else [formula.text or "" for formula in _formulas(rule)]
    limits = tuple(float(text) if is_number(text) else text for text in texts)
    return _ValidationKey(kind, rule.get("error", ""), rule.get("prompt", ""), limits)


def _formulas(rule: Element) -> list[Element]:
    return [formula for formula in rule.iter(*_FORMULA_TAGS) if not len(formula)]


def move_users_rules(sheet: SheetXml, sheet_map: SheetMap, moves: Moves) -> None:
    """Move and repoint all that is left over the cells, in the plain list and in Excel's extensions alike."""
    rules = sheet.frame.iter("{*}conditionalFormatting", "{*}dataValidation")
    anchors = {rule: _write_for_a_cell_that_stays(rule, sheet_map) for rule in rules}
    repoint_formulas(sheet.frame, sheet_map.name, moves)
    kinds = ("conditionalFormatting", "dataValidation", "hyperlink", "sparkline", "protectedRange")
    for rule in list(sheet.frame.iter(*(f"{{*}}{kind}" for kind in kinds))):
        if tag_of(rule) == "conditionalFormatting" and rule.find("{*}cfRule") is None:
            remove(rule)
        elif new := sheet_map.ranges(_ranges(rule)):
            _set_ranges(rule, new)
            if anchor := anchors.get(rule):
                top, left = _top_left(new)
                _fill(rule, top - anchor[0], left - anchor[1])
        else:
            warning = "went with its cells, which the new model does not have"
            moves.attention.add("Your rule or link in", warning, f"{sheet_map.name}!{_ranges(rule)}")
            remove(rule)


def _write_for_a_cell_that_stays(rule: Element, sheet_map: SheetMap) -> Position | None:
    """Rewrite a rule's formulas for the first of its cells that stays, and return that cell's new place.

    They are written for the rule's top left cell, and the others follow as if filled from there.
    """
    top, left = _top_left(_ranges(rule))
    for row in range(top, top + _MOST_ROWS_SEARCHED):
        if new := sheet_map.cell((row, left)):
            _fill(rule, row - top, 0)
            return new
    return None


def _top_left(ranges: str) -> Position:
    areas = [area_of(text) for text in ranges.split()]
    return min((area.top for area in areas), default=1), min((area.left for area in areas), default=1)


def _fill(rule: Element, down: int, across: int) -> None:
    if down or across:
        for formula in _formulas(rule):
            formula.text = filler(formula.text or "")(down, across)


def _ranges(rule: Element) -> str:
    return rule.get("sqref") or rule.get("ref") or rule.findtext("{*}sqref") or ""


def _set_ranges(rule: Element, text: str) -> None:
    for child in rule.iterfind("{*}sqref"):
        child.text = text
    for attribute in ("sqref", "ref"):
        if attribute in rule.attrib:
            rule.set(attribute, text)


def add_our_rules(sheet: SheetXml, fresh: SheetXml, formats: Formats, fresh_formats: Formats) -> None:
    """Add today's rules. Our highlights warn, so they come first. The user's validations replace ours."""
    theirs = sorted(sheet.frame.iter("{*}cfRule"), key=lambda rule: int(rule.get("priority", "0")))
    renumber_highlights(fresh.frame, formats, fresh_formats)
    ours = list(fresh.frame.iter("{*}cfRule"))
    for group in fresh.frame.findall("{*}conditionalFormatting"):
        sheet.insert(group)
    ours.sort(key=lambda rule: int(rule.attrib["priority"]))
    for priority, rule in enumerate([*ours, *(rule for rule in theirs if "priority" in rule.attrib)], 1):
        rule.set("priority", str(priority))

    validations = list(sheet.frame.iter("{*}dataValidation"))
    taken = [area_of(text) for rule in validations if _does_something(rule) for text in _ranges(rule).split()]
    for rule in validations:
        if not _does_something(rule):
            remove(rule)
    for rule in map(copy.deepcopy, fresh.frame.iter("{*}dataValidation")):
        areas = [area_of(text) for text in _ranges(rule).split()]
        for hole in taken:
            areas = [piece for area in areas for piece in _without(area, hole)]
        if areas:
            _set_ranges(rule, " ".join(map(range_text, areas)))
            sheet.child("dataValidations").append(rule)

    linked = {link.attrib["ref"] for link in sheet.frame.iter("{*}hyperlink")}
    for link in fresh.frame.iter("{*}hyperlink"):
        if link.attrib["ref"] not in linked:
            sheet.child("hyperlinks").append(copy.deepcopy(link))
    _tidy(sheet.frame)


def renumber_highlights(fresh: Element, formats: Formats, fresh_formats: Formats) -> None:
    """Number the formats of a newly written sheet's conditional rules as the user's file does."""
    for rule in fresh.iter("{*}cfRule"):
        look = fresh_formats.highlight(rule.attrib["dxfId"])
        assert look is not None
        rule.set("dxfId", formats.highlight_number(look))


def _does_something(validation: Element) -> bool:
    has_prompt = is_on(validation.get("showInputMessage")) and bool(validation.get("prompt"))
    return has_prompt or validation.get("type", "none") != "none"


def _without(area: Area, hole: Area) -> Iterator[Area]:
    """Yield what is left of an area above, below, left and right of a hole."""
    top, bottom = max(area.top, hole.top), min(area.bottom, hole.bottom)
    if top > bottom or hole.left > area.right or hole.right < area.left:
        yield area
        return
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
