"""Moves what floats over a sheet, within it or to another: charts, pictures, shapes and comments."""

from collections.abc import Callable, Iterable, Iterator

from lxml import etree

from dalyxlsx.drawings import corner
from dalyxlsx.editing import vml
from dalyxlsx.editing.comments import append_comments, move_comments
from dalyxlsx.editing.moves import Move
from dalyxlsx.elements import RELATION_ID, RELATIONS, Element
from dalyxlsx.parts import PartReader, Parts
from dalyxlsx.references import LAST_COLUMN, LAST_ROW
from dalyxlsx.sheet_xml import SheetXml

_EMPTY_DRAWING = (
    b'<xdr:wsDr xmlns:xdr="http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing"/>'
)
_KINDS_OF_OBJECT = ("drawing", "comments", "threadedComment", "vmlDrawing")
# The element by which a sheet refers to a part of each kind. Comments are found by their relation alone.
_LINKS = {"drawing": "drawing", "vmlDrawing": "legacyDrawing"}


def drawing_of(parts: Parts, sheet_part: str, sheet: SheetXml, if_missing: bytes = _EMPTY_DRAWING) -> str:
    """Return the part of a sheet's drawing, which is added if there is none."""
    if drawings := parts.related(sheet_part, "drawing"):
        return drawings[0]
    part, relation_id = parts.add(sheet_part, "drawing", if_missing)
    sheet.child("drawing").set(RELATION_ID, relation_id)
    return part


def object_count(parts: PartReader, sheet_part: str) -> int:
    return sum(map(len, parts.related_trees(sheet_part, "drawing")))


def anchors_on(parts: Parts, sheet_part: str) -> list[Element]:
    """Return the anchors of the objects that move with a sheet's cells."""
    drawings = parts.related_trees(sheet_part, "drawing")
    return [anchor for root in drawings for anchor in root.iter("{*}twoCellAnchor", "{*}oneCellAnchor")]


def relations_in(anchor: Element) -> Iterator[tuple[Element, str]]:
    """Yield each element and attribute by which an object refers to a part, such as its picture."""
    for element in anchor.iter(etree.Element):
        for attribute, value in element.items():
            if value and attribute.startswith(f"{{{RELATIONS}}}"):
                yield element, attribute


def shift(anchor: Element, down: int, across: int) -> None:
    for which in ("from", "to"):
        for tag, step, limit in (("row", down, LAST_ROW), ("col", across, LAST_COLUMN)):
            for element in anchor.iterfind(f"{{*}}{which}/{{*}}{tag}"):
                element.text = str(min(max(0, int(element.text or 0) + step), limit - 1))


def move_anchors(anchors: Iterable[Element], move: Move) -> None:
    """Move each object as far as the cell under its top left corner, so that it keeps its size."""
    for anchor in anchors:
        if old := corner(anchor, "from"):
            new = move.near(old)
            shift(anchor, new[0] - old[0], new[1] - old[1])


def append_objects(drawing: Element, anchors: Iterable[Element], new_relation: Callable[[str], str]) -> None:
    """Add objects from another drawing. `new_relation` gives the id here for a relation's id there."""
    last_id = max((int(shape.get("id", "0")) for shape in drawing.iter("{*}cNvPr")), default=0)
    for anchor in anchors:
        for element, attribute in relations_in(anchor):
            element.set(attribute, new_relation(element.attrib[attribute]))
        for shape in anchor.iter("{*}cNvPr", "{*}stCxn", "{*}endCxn"):
            shape.set("id", str(int(shape.get("id", "0")) + last_id + 1))
        drawing.append(anchor)


def hand_over_objects(parts: Parts, old_part: str, new_part: str, new_sheet: SheetXml, move: Move) -> None:
    """Give the sheet in `new_part` all that floats over the one in `old_part`."""
    move_comments(parts, old_part, move)
    move_anchors(anchors_on(parts, old_part), move)
    for relation_id, (kind, source, _) in parts.relations(old_part).items():
        if kind not in _KINDS_OF_OBJECT:
            continue
        if present := parts.related(new_part, kind):
            _merge_parts(parts, kind, source, present[0])
        else:
            new_id = parts.share(old_part, relation_id, new_part)
            if kind in _LINKS:
                new_sheet.child(_LINKS[kind]).set(RELATION_ID, new_id)


def _merge_parts(parts: Parts, kind: str, source: str, target: str) -> None:
    if kind == "drawing":
        anchors = list(parts.tree(source))
        append_objects(parts.tree(target), anchors, lambda old_id: parts.share(source, old_id, target))
    elif kind == "comments":
        append_comments(parts.tree(target), parts.tree(source))
    elif kind == "threadedComment":
        parts.tree(target).extend(parts.tree(source).findall("{*}threadedComment"))
    else:
        parts[target] = vml.with_shapes_of(parts[target], parts[source])
