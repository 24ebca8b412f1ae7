"""Takes the user's comments, charts and pictures from one of our sheets to the one that it is merged into."""

import re

from dalybook._updating.carry.comments import SHAPE, move_comments
from dalybook._updating.mapping.sheet_map import SheetMap
from dalyxlsx.drawings import corner, shift
from dalyxlsx.elements import RELATION_ID, RELATIONS, Element
from dalyxlsx.parts import Parts
from dalyxlsx.sheet_xml import SheetXml

# The element by which a sheet refers to a part of each kind. Comments are found by their relation alone.
_LINKS = {"drawing": "drawing", "vmlDrawing": "legacyDrawing"}
_SHAPE_NUMBER = re.compile(r"(?<=_x0000_s)[0-9]+")


def move_objects(
    parts: Parts, old_part: str, new_part: str, new_sheet: SheetXml, sheet_map: SheetMap
) -> None:
    """Give the sheet in `new_part` all that lies over the cells of the one in `old_part`."""
    move_comments(parts, old_part, sheet_map)
    for drawing in parts.related(old_part, "drawing"):
        for anchor in parts.tree(drawing).iter("{*}twoCellAnchor", "{*}oneCellAnchor"):
            if old := corner(anchor, "from"):
                new = sheet_map.near(old)
                shift(anchor, new[0] - old[0], new[1] - old[1])
    mergers = {
        "drawing": _merge_drawings,
        "comments": _merge_comments,
        "threadedComment": _merge_threads,
        "vmlDrawing": _merge_boxes,
    }
    for relation_id, relation in parts.relations(old_part).items():
        if relation.kind not in mergers:
            continue
        if present := parts.related(new_part, relation.kind):
            mergers[relation.kind](parts, relation.target, present[0])
        else:
            new_id = parts.share(old_part, relation_id, new_part)
            if relation.kind in _LINKS:
                new_sheet.child(_LINKS[relation.kind]).set(RELATION_ID, new_id)


def _merge_drawings(parts: Parts, source: str, target: str) -> None:
    drawing = parts.tree(target)
    last_id = max((int(shape.get("id", "0")) for shape in drawing.iter("{*}cNvPr")), default=0)
    for anchor in list(parts.tree(source)):
        for element in anchor.iter("{*}*"):
            for attribute, value in element.items():
                if value and str(attribute).startswith(f"{{{RELATIONS}}}"):
                    element.set(attribute, parts.share(source, value, target))
        for shape in anchor.iter("{*}cNvPr", "{*}stCxn", "{*}endCxn"):
            shape.set("id", str(int(shape.get("id", "0")) + last_id + 1))
        drawing.append(anchor)


def _merge_comments(parts: Parts, source: str, target: str) -> None:
    def child(part: str, tag: str) -> Element:
        return next(parts.tree(part).iter(f"{{*}}{tag}"))

    authors = child(target, "authors")
    for comment in list(child(source, "commentList")):
        comment.set("authorId", str(int(comment.get("authorId", "0")) + len(authors)))
        child(target, "commentList").append(comment)
    authors.extend(list(child(source, "authors")))


def _merge_threads(parts: Parts, source: str, target: str) -> None:
    parts.tree(target).extend(parts.tree(source).findall("{*}threadedComment"))


def _merge_boxes(parts: Parts, source: str, target: str) -> None:
    """Add the boxes of comments after the target's own, numbered on from those."""
    text = parts[target].decode(errors="surrogateescape")
    last = max(map(int, _SHAPE_NUMBER.findall(text)), default=0)
    shapes = SHAPE.finditer(parts[source].decode(errors="surrogateescape"))
    added = "".join(_SHAPE_NUMBER.sub(str(number), shape[0]) for number, shape in enumerate(shapes, last + 1))
    end = text.rindex("</")
    parts[target] = (text[:end] + added + text[end:]).encode(errors="surrogateescape")
