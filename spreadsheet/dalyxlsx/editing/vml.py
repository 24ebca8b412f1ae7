"""The boxes of comments, and form controls. Patterns edit them, as Excel's VML is not always well-formed."""

import html
import re
from collections.abc import Callable, Iterable

from dalyxlsx.editing.moves import Move

_SHAPE = re.compile(r"<(\w+:|)shape\s.*?</\1shape>", re.DOTALL)
_ROW = re.compile(r"([<:]Row>)\s*([0-9]+)")
_COLUMN = re.compile(r"([<:]Column>)\s*([0-9]+)")
_ANCHOR = re.compile(r"([<:]Anchor>)((?:\s*[0-9]+\s*,){7}\s*[0-9]+)")
_CONTROL_LINK = re.compile(r"(<\w+:Fmla(?!Macro)\w+>)([^<]+)")
_SHAPE_NUMBER = re.compile(r"(?<=_x0000_s)[0-9]+")
_SHAPE_BLOCK = re.compile(r'(idmap [^>]*data=")([0-9]+)')
_SHAPES_IN_A_BLOCK = 1024


def _text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _data(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def with_shapes_moved(data: bytes, move: Move) -> bytes:
    return _data(_SHAPE.sub(lambda shape: _moved_shape(shape[0], move), _text(data)))


def _moved_shape(shape: str, move: Move) -> str:
    """Return a comment's box or a form control at its new place. VML counts rows and columns from 0."""
    row, column, anchor = _ROW.search(shape), _COLUMN.search(shape), _ANCHOR.search(shape)
    # The left column, top row, right column and bottom row, each followed by an offset.
    numbers = [int(number) for number in anchor[2].split(",")] if anchor else []
    if row and column:
        old = int(row[2]) + 1, int(column[2]) + 1
        new = move.cell(old)
    elif anchor:
        old = numbers[2] + 1, numbers[0] + 1
        new = move.near(old)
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


def with_links_rewritten(data: bytes, change: Callable[[str], str]) -> bytes:
    """Rewrite the references of form controls."""

    def link(match: re.Match[str]) -> str:
        old = html.unescape(match[2])
        new = change(old)
        return match[0] if new == old else match[1] + html.escape(new, quote=False)

    return _data(_CONTROL_LINK.sub(link, _text(data)))


def with_shapes_of(data: bytes, source: bytes) -> bytes:
    """Add the shapes of another part after a part's own, numbered on from those."""
    text = _text(data)
    last = max(map(int, _SHAPE_NUMBER.findall(text)), default=0)
    shapes = _SHAPE.finditer(_text(source))
    added = "".join(_SHAPE_NUMBER.sub(str(number), shape[0]) for number, shape in enumerate(shapes, last + 1))
    end = text.rindex("</")
    return _data(text[:end] + added + text[end:])


def with_free_shape_numbers(data: bytes, others: Iterable[bytes]) -> bytes:
    """Excel numbers the shapes in blocks, of which no two sheets may share one."""
    last = max((int(block) for other in others for _, block in _SHAPE_BLOCK.findall(_text(other))), default=0)
    text = _SHAPE_BLOCK.sub(lambda match: f"{match[1]}{int(match[2]) + last}", _text(data))
    return _data(_SHAPE_NUMBER.sub(lambda match: str(int(match[0]) + last * _SHAPES_IN_A_BLOCK), text))
