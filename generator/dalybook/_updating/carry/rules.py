"""Conditional formats, validations and links on one of our sheets: ours are replaced, the user's moved."""

from dalybook._updating.carry.references_in_parts import repoint_formulas
from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalyxlsx.editing.rules import add_rules, highlight_of, move_rules, validation_of
from dalyxlsx.elements import RELATION_ID, remove
from dalyxlsx.formats import Formats
from dalyxlsx.references import position
from dalyxlsx.sheet_xml import SheetXml


def update_rules(
    sheet: SheetXml, fresh: SheetXml, sheet_map: SheetMap, moves: Moves, formats: Formats
) -> None:
    """Our highlights warn, so they come before the user's. The user's validations replace ours."""
    remove_our_rules(sheet, sheet_map.built, formats)
    for ranges in move_rules(sheet, sheet_map, lambda frame: repoint_formulas(frame, sheet_map.name, moves)):
        warning = "went with its cells, which the new model does not have"
        moves.attention.add("Your rule or link in", warning, f"{sheet_map.name}!{ranges}")
    add_rules(sheet, fresh)


def remove_our_rules(sheet: SheetXml, built: BuiltSheet, formats: Formats) -> None:
    """Remove what we laid over the cells. It is known by what it says, as spreadsheets move and split it."""
    for rule in list(sheet.frame.iter("{*}cfRule")):
        if built.had_highlight(highlight_of(rule, formats)):
            remove(rule)
    for rule in list(sheet.frame.iter("{*}dataValidation")):
        if built.had_validation(validation_of(rule)):
            remove(rule)
    for link in list(sheet.frame.iter("{*}hyperlink")):
        leads_to_a_sheet = RELATION_ID not in link.attrib and link.get("location", "").endswith("A1")
        if leads_to_a_sheet and built.had_link(position(link.attrib["ref"].partition(":")[0])):
            remove(link)
