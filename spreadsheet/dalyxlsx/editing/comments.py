"""The comments on a sheet: plain ones, threaded ones, and their boxes."""

from dalyxlsx.cells import rich_text
from dalyxlsx.editing import vml
from dalyxlsx.editing.moves import Move
from dalyxlsx.elements import Element, remove
from dalyxlsx.package import Package
from dalyxlsx.parts import Parts
from dalyxlsx.references import Position, address, position


def comments_on(package: Package, sheet: str) -> dict[Position, str]:
    """Return the text of each plain comment. A thread has one too, for programs that know no threads."""
    with package.guard():
        return {
            position(comment.attrib["ref"]): rich_text(text)
            for root in package.related_trees(package.sheets[sheet], "comments")
            for comment in root.iterfind("{*}commentList/{*}comment")
            for text in comment.iterfind("{*}text")
        }


def comments_with_replies(package: Package, sheet: str) -> dict[Position, str]:
    threads: dict[Position, list[str]] = {}
    with package.guard():
        for root in package.related_trees(package.sheets[sheet], "threadedComment"):
            for comment in root.iterfind("{*}threadedComment"):
                at = position(comment.get("ref", ""))
                threads.setdefault(at, []).append(comment.findtext("{*}text") or "")
    return comments_on(package, sheet) | {at: "\n".join(texts) for at, texts in threads.items()}


def move_comments(parts: Parts, sheet_part: str, move: Move) -> None:
    """Move each comment, and remove those whose cells are gone. Corners say where its box opens."""
    for root in parts.related_trees(sheet_part, "comments", "threadedComment"):
        for comment in list(root.iter("{*}comment", "{*}threadedComment")):
            if at := move.cell(position(comment.get("ref", ""))):
                comment.set("ref", address(*at))
            else:
                remove(comment)
    for part in parts.related(sheet_part, "vmlDrawing"):
        parts[part] = vml.with_shapes_moved(parts[part], move)


def append_comments(target: Element, source: Element) -> None:
    """Move the plain comments of one part into another, with their authors."""
    [authors], [comments] = target.iter("{*}authors"), target.iter("{*}commentList")
    for comment in source.findall("{*}commentList/*"):
        comment.set("authorId", str(int(comment.get("authorId", "0")) + len(authors)))
        comments.append(comment)
    authors.extend(source.findall("{*}authors/*"))
