"""The parts of an .xlsx file while they are edited. A part that nothing changes keeps its very bytes."""

import io
import itertools
import posixpath
import zipfile
from collections.abc import Iterable, Mapping

from dalyxlsx.elements import RELATION_ID, RELATIONS, Element, add_child, parse_xml, remove, serialised
from dalyxlsx.package import Relation, relations_part

_COMPRESSION_LEVEL = 5  # a fifth quicker than the usual 6, for a file under 1% larger
_TYPES = "[Content_Types].xml"
_NO_RELATIONS = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
_OFFICE = "application/vnd.openxmlformats-officedocument"
# For each kind of part that can be added: its name, and its content type.
_KINDS = {
    "worksheet": ("xl/worksheets/sheet{}.xml", f"{_OFFICE}.spreadsheetml.worksheet+xml"),
    "sharedStrings": ("xl/sharedStrings{}.xml", f"{_OFFICE}.spreadsheetml.sharedStrings+xml"),
    "styles": ("xl/styles{}.xml", f"{_OFFICE}.spreadsheetml.styles+xml"),
    "drawing": ("xl/drawings/drawing{}.xml", f"{_OFFICE}.drawing+xml"),
    "chart": ("xl/charts/chart{}.xml", f"{_OFFICE}.drawingml.chart+xml"),
}


class Parts:
    def __init__(self, contents: Mapping[str, bytes]) -> None:
        self._contents = dict(contents)
        self._trees: dict[str, tuple[Element, bytes]] = {}  # each with its spelling before any edit

    def __contains__(self, part: str) -> bool:
        return part in self._contents

    def __getitem__(self, part: str) -> bytes:
        if part in self._trees:
            root, unedited = self._trees[part]
            if (edited := serialised(root)) != unedited:
                return edited
        return self._contents[part]

    def __setitem__(self, part: str, data: bytes) -> None:
        self._trees.pop(part, None)
        self._contents[part] = data

    def tree(self, part: str) -> Element:
        """Return a part as a tree, whose edits are saved."""
        if part not in self._trees:
            root = parse_xml(self._contents[part])
            self._trees[part] = root, serialised(root)
        return self._trees[part][0]

    def relations(self, part: str) -> dict[str, Relation]:
        """Return by id the relations of a part that lead to other parts. The package's own name is empty."""
        if relations_part(part) not in self:
            return {}
        relations = {}
        for element in self.tree(relations_part(part)):
            path = posixpath.join("/", posixpath.dirname(part), element.attrib["Target"])
            target = posixpath.normpath(path).lstrip("/")
            if element.get("TargetMode") != "External" and target in self:
                kind = element.attrib["Type"].rsplit("/")[-1]
                relations[element.attrib["Id"]] = Relation(kind, target, external=False)
        return relations

    def related(self, part: str, *kinds: str) -> list[str]:
        return [relation.target for relation in self.relations(part).values() if relation.kind in kinds]

    def reached(self, part: str) -> set[str]:
        """Return the parts that a part leads to, however indirectly."""
        found: set[str] = set()
        pending = [part]
        while pending:
            targets = {relation.target for relation in self.relations(pending.pop()).values()}
            pending += targets - found
            found |= targets
        return found

    def sheets(self, workbook: str) -> dict[str, str]:
        """Return the part of each sheet, by the sheet's name."""
        relations = self.relations(workbook)
        sheets = self.tree(workbook).iterfind("{*}sheets/{*}sheet")
        return {sheet.attrib["name"]: relations[sheet.attrib[RELATION_ID]].target for sheet in sheets}

    def add(self, owner: str, kind: str, data: bytes) -> tuple[str, str]:
        """Add a part, and return its name and the id by which `owner` refers to it."""
        pattern, content_type = _KINDS[kind]
        # Some readers look for the styles and the strings by their usual names, which have no number.
        first = [""] if kind in ("styles", "sharedStrings") else []
        part = _first_free(map(pattern.format, itertools.chain(first, itertools.count(1))), self._contents)
        self[part] = data
        self._undeclare(part)
        add_child(self.tree(_TYPES), "Override", {"PartName": f"/{part}", "ContentType": content_type})
        self._contents.setdefault(relations_part(owner), _NO_RELATIONS)
        relations = self.tree(relations_part(owner))
        ids = [relation.attrib["Id"] for relation in relations]
        relation_id = _first_free(map("rId{}".format, itertools.count(1)), ids)
        target = posixpath.relpath(f"/{part}", f"/{posixpath.dirname(owner)}")
        attributes = {"Id": relation_id, "Type": f"{RELATIONS}/{kind}", "Target": target}
        add_child(relations, "Relationship", attributes)
        return part, relation_id

    def share(self, owner: str, relation_id: str, new_owner: str) -> str:
        """Give another part in the same folder one of a part's relations, and return its id there."""
        [old] = [item for item in self.tree(relations_part(owner)) if item.get("Id") == relation_id]
        self._contents.setdefault(relations_part(new_owner), _NO_RELATIONS)
        relations = self.tree(relations_part(new_owner))
        ids = [relation.attrib["Id"] for relation in relations]
        new_id = _first_free(map("rId{}".format, itertools.count(1)), ids)
        add_child(relations, "Relationship", dict(old.items()) | {"Id": new_id})
        return new_id

    def drop(self, owner: str, relation_id: str) -> None:
        """Remove a relation, and the parts that nothing else leads to."""
        before = self.reached(owner)
        for relation in self.tree(relations_part(owner)).findall("*"):
            if relation.get("Id") == relation_id:
                remove(relation)
        for orphan in before - self.reached(""):
            for part in (orphan, relations_part(orphan)):
                self._contents.pop(part, None)
                self._trees.pop(part, None)
                self._undeclare(part)

    def _undeclare(self, part: str) -> None:
        for declaration in self.tree(_TYPES).findall("{*}Override"):
            if declaration.get("PartName") == f"/{part}":
                remove(declaration)

    def to_bytes(self, compressed: bool = True) -> bytes:
        buffer, method = io.BytesIO(), zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED
        with zipfile.ZipFile(buffer, "w") as archive:
            for part in self._contents:
                entry = zipfile.ZipInfo(part)  # with a fixed date
                entry.create_system = 0  # or else the bytes would depend on the operating system
                archive.writestr(entry, self[part], method, _COMPRESSION_LEVEL)
        return buffer.getvalue()


def _first_free(names: Iterable[str], taken: Iterable[str]) -> str:
    folded = {name.casefold() for name in taken}
    return next(name for name in names if name.casefold() not in folded)
