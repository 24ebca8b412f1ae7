"""What every part of an .xlsx file needs of XML: its namespaces, and ways to read and edit its elements."""

from collections.abc import Mapping, Sequence
from typing import Any

from lxml import etree

Element = etree._Element
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
RELATION_ID = f"{{{RELATIONS}}}id"
_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)


def parse_xml(data: bytes) -> etree._Element:
    root = etree.fromstring(data, _PARSER)
    if root.getroottree().docinfo.doctype:
        raise ValueError("a document type declaration has no place in a workbook")
    return root


class _Nothing:
    def close(self) -> None: ...


def check_xml(data: bytes) -> None:
    """Raise an error if some XML is damaged. No tree is made, and other threads can run meanwhile."""
    target: Any = _Nothing()  # lxml's stubs ask for methods that it does not need
    etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, target=target))


def serialised(root: Element) -> bytes:
    declaration = b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    return declaration + etree.tostring(root, encoding="UTF-8", xml_declaration=False)


def tag_of(element: Element) -> str:
    """Return an element's name without its namespace."""
    return str(element.tag).rpartition("}")[2]


def is_on(value: str | None) -> bool:
    """Return whether an attribute says true, in either of its spellings."""
    return value in ("1", "true")


def remove(element: Element | None) -> None:
    if element is not None and (parent := element.getparent()) is not None:
        parent.remove(element)


def remove_from_list(item: Element) -> None:
    """Remove an item, and keep its list as Excel wants it: rightly counted, and gone if it is empty."""
    items = next(item.iterancestors())
    items.remove(item)
    if "count" in items.attrib:
        items.set("count", str(len(items)))
    if not len(items):
        remove(items)


def remove_all(root: Element, tag: str) -> None:
    """Remove every element of this name, at any depth."""
    for element in list(root.iter(f"{{*}}{tag}")):
        remove(element)


def add_child(parent: Element, tag: str, attributes: Mapping[str, str] | None = None) -> Element:
    """Append an element in its parent's namespace, and return it."""
    return etree.SubElement(parent, etree.QName(etree.QName(parent).namespace, tag), dict(attributes or {}))


def insert_in_order(parent: Element, child: Element, order: Sequence[str]) -> Element:
    """Insert a child where the file format wants it, which is after those that `order` lists up to it."""
    earlier = order[: order.index(tag_of(child)) + 1]
    places = [index + 1 for index, sibling in enumerate(parent) if tag_of(sibling) in earlier]
    parent.insert(max(places, default=0), child)
    return child


def child_in_order(parent: Element, tag: str, order: Sequence[str]) -> Element:
    """Return the child with this name, which is added if there is none."""
    child = parent.find(f"{{*}}{tag}")
    if child is None:
        child = add_child(parent, tag)
        parent.remove(child)
        insert_in_order(parent, child, order)
    return child
