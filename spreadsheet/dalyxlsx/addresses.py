"""Where XML other than a cell's holds an address: in the ranges that it lies over, and in its formulas."""

from collections.abc import Callable

from lxml import etree

from dalyxlsx.elements import RELATION_ID, Element, tag_of
from dalyxlsx.references import Area, area_of

_FORMULA_TAGS = ("f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula")
# Of text boxes and form controls.
_LINKED_CELLS = ("textlink", "fmlaLink", "fmlaRange", "fmlaTxbx", "linkedCell", "listFillRange")


def ranges_of(element: Element) -> str:
    """Return the cells that a rule, a link or a merged range lies over, such as `A1 B2:C3`."""
    return element.get("sqref") or element.get("ref") or element.findtext("{*}sqref") or ""


def areas_of(element: Element, sheet: str = "") -> list[Area]:
    return [area_of(text, sheet) for text in ranges_of(element).split()]


def set_ranges(element: Element, text: str) -> None:
    for child in element.iterfind("{*}sqref"):
        child.text = text
    for attribute in ("sqref", "ref"):
        if attribute in element.attrib:
            element.set(attribute, text)


def _is_formula(element: Element) -> bool:
    return tag_of(element) in _FORMULA_TAGS and not len(element)  # in an extension, one wraps another


def formulas_in(root: Element) -> list[Element]:
    return [element for element in root.iter(etree.Element) if _is_formula(element)]


def rewrite_formulas(root: Element, change: Callable[[str], str]) -> None:
    """Rewrite the formulas in a part or in a sheet's frame, and the targets of links within the workbook.

    That takes in the cell that a text box, a form control or the limit of a colour scale follows.
    """
    for element in root.iter(etree.Element):
        tag = tag_of(element)
        for attribute, value in element.items():
            is_link = (tag, attribute) == ("hyperlink", "location") and RELATION_ID not in element.attrib
            is_linked_cell = attribute in _LINKED_CELLS or (tag, attribute) == ("cfvo", "val")
            if is_link or is_linked_cell:
                element.set(attribute, change(value))
        if element.text and _is_formula(element):
            element.text = change(element.text)
