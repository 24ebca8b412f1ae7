"""Moves the comments on one of our sheets with their cells: plain ones, threaded ones, and their boxes."""

import re

from dalybook._updating.mapping.sheet_map import SheetMap
from dalyxlsx.elements import remove
from dalyxlsx.package import Package
from dalyxlsx.parts import Parts
from dalyxlsx.references import Position, address, position

# The boxes are edited by patterns, as Excel's VML is not always well-formed XML.
SHAPE = re.compile(r"<(\w+:|)shape\s.*?</\1shape>", re.DOTALL)
_ROW = re.compile(r"([<:]Row>)\s*([0-9]+)")
_COLUMN = re.compile(r"([<:]Column>)\s*([0-9]+)")
_ANCHOR = re.compile(r"([<:]Anchor>)((?:\s*[0-9]+\s*,){7}\s*[0-9]+)")


def comment_texts(package: Package, sheet: str) -> dict[Position, str]:
    """Return the text of each comment on a sheet, with its replies."""
    threads: dict[Position, list[str]] = {}
    with package.guard():
        for part in package.related(package.sheets[sheet], "threadedComment"):
            for comment in package.xml(part).iterfind("{*}threadedComment"):
                threads.setdefault(position(comment.get("ref", "")), []).append(
                    comment.findtext("{*}text") or ""
                )
    return package.comments(sheet) | {at: "\n".join(texts) for at, texts in threads.items()}


def move_comments(parts: Parts, sheet_part: str, sheet_map: SheetMap) -> None:
    """Move each comment, and remove those whose cells are gone. Their text is on the sheet of kept notes."""
    for part in parts.related(sheet_part, "comments", "threadedComment"):
        for comment in list(parts.tree(part).iter("{*}comment", "{*}threadedComment")):
            if at := sheet_map.cell(position(comment.get("ref", ""))):
                comment.set("ref", address(*at))
            else:
                remove(comment)
    for part in parts.related(sheet_part, "vmlDrawing"):
        text = parts[part].decode(errors="surrogateescape")
        text = SHAPE.sub(lambda shape: _moved_shape(shape[0], sheet_map), text)
        parts[part] = text.encode(errors="surrogateescape")


def _moved_shape(shape: str, sheet_map: SheetMap) -> str:
    """Return a comment's box or a form control at its new place. VML counts rows and columns from 0."""
    row, column, anchor = _ROW.search(shape), _COLUMN.search(shape), _ANCHOR.search(shape)
    # The left column, top row, right column and bottom row, each followed by an offset.
    numbers = [int(number) for number in anchor[2].split(",")] if anchor else []
    if row and column:
        old = int(row[2]) + 1, int(column[2]) + 1
        new = sheet_map.cell(old)
    elif anchor:
        old = numbers[2] + 1, numbers[0] + 1
        new = sheet_map.near(old)
    else:
        return shape
    if new is None:
        return ""
    if new == old:
        return shape
    down, across = new[0] - old[0], new[1] - old[1]
    shape = _ROW.sub(rf"\g<1>{new[0] - 1}", _COLUMN.sub(rf"\g<1>{new[1] - 1}", shape))
    steps = (across, 0, down, 0) * 2
    corners = ", ".join(str(max(0, number + step)) for number, step in zip(numbers, steps, strict=False))
    return _ANCHOR.sub(rf"\g<1>{corners}", shape)
