"""Repoints the formulas in the user's rules, links, charts, tables and controls, wherever those are."""

import html
import re

from lxml import etree

from dalybook._updating.mapping.moves import Moves
from dalyxlsx.elements import RELATION_ID, Element, tag_of
from dalyxlsx.parts import Parts

_FORMULA_TAGS = ("f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula")
# Of text boxes and form controls.
_FORMULA_ATTRIBUTES = ("textlink", "fmlaLink", "fmlaRange", "fmlaTxbx", "linkedCell", "listFillRange")
_CONTROL_LINK = re.compile(r"(<\w+:Fmla(?!Macro)\w+>)([^<]+)")
_KINDS_WITH_FORMULAS = ("drawing", "chart", "chartEx", "chartUserShapes", "table", "ctrlProp")


def repoint_formulas(root: Element, sheet: str, moves: Moves) -> None:
    """Repoint the formulas in a part, or in a sheet's frame, that belongs to `sheet`."""
    subject = f"A chart, rule or link of yours on {sheet}"
    for element in root.iter(etree.Element):
        tag = tag_of(element)
        for attribute, value in element.items():
            if _holds_formula(element, tag, attribute):
                element.set(attribute, moves.repointed(value, sheet, subject))
        if tag in _FORMULA_TAGS and element.text and not len(element):
            element.text = moves.repointed(element.text, sheet, subject)


def _holds_formula(element: Element, tag: str, attribute: str) -> bool:
    is_link_within = (tag, attribute) == ("hyperlink", "location") and RELATION_ID not in element.attrib
    return is_link_within or attribute in _FORMULA_ATTRIBUTES or (tag, attribute) == ("cfvo", "val")


def repoint_parts(parts: Parts, owner: str, sheet: str, moves: Moves, done: set[str]) -> None:
    """Repoint the parts that `owner` leads to, unless they are in `done`, and add them to `done`."""
    for kind, part, _ in parts.relations(owner).values():
        if part in done:
            continue
        done.add(part)
        if kind in _KINDS_WITH_FORMULAS:
            repoint_formulas(parts.tree(part), sheet, moves)
            repoint_parts(parts, part, sheet, moves, done)
        elif kind == "vmlDrawing":
            parts[part] = _with_controls_repointed(parts[part], sheet, moves)


def _with_controls_repointed(data: bytes, sheet: str, moves: Moves) -> bytes:
    """Repoint the links of form controls by a pattern, as Excel's VML is not always well-formed XML."""

    def link(match: re.Match[str]) -> str:
        old = html.unescape(match[2])
        new = moves.repointed(old, sheet, f"A control of yours on {sheet}")
        return match[0] if new == old else match[1] + html.escape(new, quote=False)

    return _CONTROL_LINK.sub(link, data.decode(errors="surrogateescape")).encode(errors="surrogateescape")
