"""The parts of an .xlsx file, and the relations by which they lead to each other."""

import io
import itertools
import posixpath
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dalyxlsx.elements import RELATION_ID, RELATIONS, Element, add_child, parse_xml, remove, serialised

_COMPRESSION_LEVEL = 5  # a fifth quicker than the usual 6, for a file under 1% larger
_TYPES = "[Content_Types].xml"
_NO_RELATIONS = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
_OFFICE = "application/vnd.openxmlformats-officedocument"
# For each kind of part that can be added: its name, and its content type.
_KINDS = {
    "worksheet": ("xl/worksheets/sheet{}.xml", f"{_OFFICE}.spreadsheetml.worksheet+xml"),
    "sharedStrings": ("xl/sharedStrings{}.xml", f"{_OFFICE}.spreadsheetml.sharedStrings+xml"),
    "styles": ("xl/styles{}.xml", f"{_OFFICE}.spreadsheetml.styles+xml"),
    "sheetMetadata": ("xl/metadata{}.xml", f"{_OFFICE}.spreadsheetml.sheetMetadata+xml"),
    "drawing": ("xl/drawings/drawing{}.xml", f"{_OFFICE}.drawing+xml"),
    "chart": ("xl/charts/chart{}.xml", f"{_OFFICE}.drawingml.chart+xml"),
}


class Relation(NamedTuple):
    kind: str  # the last word of its type, such as worksheet
    target: str
    external: bool


def relations_part(part: str) -> str:
    """Return the name of the part that lists the relations of `part`."""
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def relative_path(part: str, owner: str) -> str:
    """Return how the relations of `owner` spell the way to a part."""
    return posixpath.relpath(f"/{part}", f"/{posixpath.dirname(owner)}")


def first_free(names: Iterable[str], taken: Iterable[str]) -> str:
    """Return the first of some names that is not taken. Parts and sheets are named without regard to case."""
    folded = {name.casefold() for name in taken}
    return next(name for name in names if name.casefold() not in folded)


class PartReader(ABC):
    """Finds its way among the parts, whether they lie in a file or are being edited."""

    @abstractmethod
    def __contains__(self, part: str) -> bool: ...

    @abstractmethod
    def __getitem__(self, part: str) -> bytes: ...

    def xml(self, part: str) -> Element:
        """Return a copy of a part as a tree."""
        return parse_xml(self[part])

    def tree(self, part: str) -> Element:
        """Return a part as a tree. Its edits are saved only where the parts can be edited."""
        return self.xml(part)

    def all_relations(self, part: str) -> dict[str, Relation]:
        """Return a part's relations by id. The package's own name is empty."""
        if relations_part(part) not in self:
            return {}
        relations = {}
        for element in self.tree(relations_part(part)):
            target = element.attrib["Target"]
            external = element.get("TargetMode") == "External"
            if not external:
                target = posixpath.normpath(posixpath.join("/", posixpath.dirname(part), target)).lstrip("/")
            kind = element.attrib["Type"].rsplit("/")[-1]
            relations[element.attrib["Id"]] = Relation(kind, target, external)
        return relations

    def relations(self, part: str) -> dict[str, Relation]:
        """Return by id those of a part's relations that lead to a part of this file."""
        return {
            relation_id: relation
            for relation_id, relation in self.all_relations(part).items()
            if not relation.external and relation.target in self
        }

    def related(self, part: str, *kinds: str) -> list[str]:
        """Return the parts of these kinds that `part` leads to."""
        return [relation.target for relation in self.relations(part).values() if relation.kind in kinds]

    def related_trees(self, part: str, *kinds: str) -> list[Element]:
        return [self.tree(target) for target in self.related(part, *kinds)]


class Parts(PartReader):
    """Parts that can be edited. One that nothing changes keeps its very bytes."""

    def __init__(self, contents: Mapping[str, bytes]) -> None:
        self._contents = dict(contents)
        self._trees: dict[str, tuple[Element, bytes]] = {}  # each with its spelling before any edit

    @property
    def names(self) -> list[str]:
        return list(self._contents)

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
        if part not in self._trees:
            root = parse_xml(self._contents[part])
            self._trees[part] = root, serialised(root)
        return self._trees[part][0]

    def _reached(self, part: str) -> set[str]:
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
        # Some readers look for these by their usual names, which have no number.
        unnumbered = [""] if kind in ("styles", "sharedStrings", "sheetMetadata") else []
        part = self.free_name(map(pattern.format, itertools.chain(unnumbered, itertools.count(1))))
        self[part] = data
        self.declare(part, content_type)
        attributes = {"Id": "", "Type": f"{RELATIONS}/{kind}", "Target": relative_path(part, owner)}
        return part, self.relate(owner, attributes).attrib["Id"]

    def free_name(self, names: Iterable[str]) -> str:
        return first_free(names, self._contents)

    def relate(self, owner: str, attributes: Mapping[str, str]) -> Element:
        """Give a part another relation, under an id that is free there."""
        self._contents.setdefault(relations_part(owner), _NO_RELATIONS)
        relations = self.tree(relations_part(owner))
        ids = [relation.attrib["Id"] for relation in relations]
        new_id = first_free(map("rId{}".format, itertools.count(1)), ids)
        return add_child(relations, "Relationship", {**attributes, "Id": new_id})

    def relation_attributes(self, owner: str, relation_id: str) -> dict[str, str]:
        [relation] = [item for item in self.tree(relations_part(owner)) if item.get("Id") == relation_id]
        return dict(relation.items())

    def share(self, owner: str, relation_id: str, new_owner: str) -> str:
        """Give another part in the same folder one of a part's relations, and return its id there."""
        return self.relate(new_owner, self.relation_attributes(owner, relation_id)).attrib["Id"]

    def drop(self, owner: str, relation_id: str) -> None:
        """Remove a relation, and the parts that nothing else leads to."""
        before = self._reached(owner)
        for relation in self.tree(relations_part(owner)).findall("*"):
            if relation.get("Id") == relation_id:
                remove(relation)
        for orphan in before - self._reached(""):
            for part in (orphan, relations_part(orphan)):
                self._contents.pop(part, None)
                self._trees.pop(part, None)
                self._undeclare(part)

    def content_type(self, part: str) -> str | None:
        """Return the type that is declared for a part, or else for its extension."""
        declared = {
            element.get("PartName") or element.get("Extension", "").lower(): element.attrib["ContentType"]
            for element in self.tree(_TYPES)
        }
        return declared.get(f"/{part}") or declared.get(part.rpartition(".")[2].lower())

    def declare(self, part: str, content_type: str) -> None:
        self._undeclare(part)
        add_child(self.tree(_TYPES), "Override", {"PartName": f"/{part}", "ContentType": content_type})

    def _undeclare(self, part: str) -> None:
        for declaration in self.tree(_TYPES).findall("{*}Override"):
            if declaration.get("PartName") == f"/{part}":
                remove(declaration)

    def to_bytes(self, compressed: bool = True) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            pack(archive, {part: self[part] for part in self.names}, compressed)
        return buffer.getvalue()


def pack(archive: zipfile.ZipFile, parts: Mapping[str, bytes], compressed: bool = True) -> None:
    method = zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED
    for part, data in parts.items():
        entry = zipfile.ZipInfo(part)  # with a fixed date
        entry.create_system = 0  # or else the bytes would depend on the operating system
        archive.writestr(entry, data, method, _COMPRESSION_LEVEL)
