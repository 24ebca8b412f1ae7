"""Copies sheets, cells and charts between two workbooks that have dalybook's cells in the same places."""

import copy
import itertools
import posixpath
import re
from collections.abc import Mapping
from functools import cache

from lxml import etree

from dalybase.errors import InputError
from dalybook._updating.mapping.moves import Attention
from dalybook._updating.mapping.references import BROKEN
from dalycheck.findings import cell_name
from dalyxlsx.editing.package import OpenFile
from dalyxlsx.elements import (
    RELATION_ID,
    RELATIONS,
    Element,
    add_child,
    parse_xml,
    remove,
    serialised,
    tag_of,
)
from dalyxlsx.package import relations_part
from dalyxlsx.references import Position, Token, rewrite, sheet_prefix, tokens
from dalyxlsx.sheet_xml import CellXml, SheetXml

_TYPES = "[Content_Types].xml"
_NO_RELATIONS = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
_FORMULA_TAGS = ("f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula")
_OTHER_FILE = re.compile(r"\[[1-9]")
# These lean on parts of the whole workbook, by their kind of relation.
_LEFT_OUT = {
    "pivotTable": "a pivot table (its cells came as plain numbers)",
    "slicer": "a slicer",
    "timeline": "a timeline",
    "queryTable": "a table's query",
    "threadedComment": "the threads of comments (their text came as notes)",
}
_SHAPE_BLOCK = re.compile(rb'(idmap [^>]*data=")([0-9]+)')
_SHAPE_NUMBER = re.compile(rb"(_x0000_s)([0-9]+)")
_SHAPES_IN_A_BLOCK = 1024


class Copier:
    """`tabs` has the target's name for each sheet of the source that the target has, or is about to get."""

    def __init__(self, source: OpenFile, target: OpenFile, tabs: Mapping[str, str], attention: Attention):
        self.source = source
        self.target = target
        self._tabs = {name.casefold(): tab for name, tab in tabs.items()}
        self._source_sheets = {name.casefold() for name in source.package.sheets}
        self._attention = attention
        self._copied: dict[str, str] = {}
        self._source_strings = source.tree("sharedStrings").findall("{*}si")
        self._string_count = itertools.count(len(target.tree("sharedStrings").findall("{*}si")))
        self._string = cache(self._add_string)
        self.style = cache(self._add_style)

    def left_behind(self, what: str, where: str = "") -> None:
        self._attention.add(f"Not brought from {self.source.package.file}: {what}", "", where)

    def formula(self, text: str) -> str:
        """Return a formula of the source with the target's names for the sheets."""

        def on_tab(token: Token) -> str | None:
            sheet = token.sheet.casefold()
            if sheet not in self._source_sheets or self._tabs.get(sheet) == token.sheet:
                return None
            return sheet_prefix(self._tabs[sheet]) + token.text if sheet in self._tabs else BROKEN

        return rewrite(text, on_tab)

    def _add_style(self, number: str) -> str:
        return self.target.formats.number(self.source.formats.traits(number) | {"named style": ""})

    def _add_string(self, number: int) -> int:
        self.target.tree("sharedStrings").append(copy.deepcopy(self._source_strings[number]))
        return next(self._string_count)

    def cell(self, sheet: str, at: Position, cell: CellXml) -> CellXml:
        """Return a cell of the source as the target has to hold it."""
        new = CellXml(dict(cell.attributes), cell.content)
        if "s" in new.attributes:
            new.attributes["s"] = self.style(new.attributes["s"])
        for number in cell.string_numbers():
            new.content = f"<v>{self._string(number)}</v>"
        if new.attributes.pop("vm", None):
            self.left_behind("the picture or linked data in", cell_name((sheet, at)))
        cells = self.source.package.cells(sheet)
        formula = cells.formula(*at)
        attributes = cell.formula_attributes
        if formula and reads_other_file(formula):  # each workbook numbers its links in its own way
            self.left_behind("the link to another file, but only its result, in", cell_name((sheet, at)))
            new.attributes.pop("cm", None)
            new.content = ""
            new.set_result(cells.value(*at))
        elif formula and attributes.get("t") != "dataTable":
            new.set_formula(self.formula(formula), {} if attributes.get("t") == "shared" else attributes)
        if "cm" in new.attributes:
            self._copy_marks_of_spills()
        return new

    def _copy_marks_of_spills(self) -> None:
        source_main, target_main = self.source.package.main, self.target.package.main
        if not self.target.parts.related(target_main, "sheetMetadata"):
            for relation_id, relation in self.source.parts.relations(source_main).items():
                if relation.kind == "sheetMetadata":
                    self._copy_relation(source_main, relation_id, target_main, "")

    def sheet(self, name: str) -> None:
        """Copy a whole sheet, with its formats, rules, charts, pictures, tables and comments."""
        [tab] = [tab for tab in self.source.root.iterfind("{*}sheets/*") if tab.get("name") == name]
        main = self.source.package.main
        relation_id = self._copy_relation(main, tab.attrib[RELATION_ID], self.target.package.main, name)
        self.target.list_sheet(name, relation_id, tab.get("state", "visible"))

    def drawn_object(self, sheet: str, anchor: Element, target_sheet: SheetXml) -> None:
        """Add a chart, picture or shape of a source's sheet to the target's sheet of that name."""
        parts = self.target.parts
        [drawing] = self.source.parts.related(self.source.package.sheets[sheet], "drawing")
        part = self.target.package.sheets[self._tabs[sheet.casefold()]]
        if not parts.related(part, "drawing"):
            old_root = self.source.parts.tree(drawing)
            empty = serialised(etree.Element(old_root.tag, nsmap=old_root.nsmap))
            target_sheet.child("drawing").set(RELATION_ID, parts.add(part, "drawing", empty)[1])
        [new_drawing] = parts.related(part, "drawing")
        root = parts.tree(new_drawing)
        last_id = max((int(shape.get("id", "0")) for shape in root.iter("{*}cNvPr")), default=0)
        anchor = copy.deepcopy(anchor)
        for element in anchor.iter(etree.Element):
            for attribute, value in element.items():
                if value and str(attribute).startswith(f"{{{RELATIONS}}}"):
                    element.set(attribute, self._copy_relation(drawing, value, new_drawing, sheet))
        for shape in anchor.iter("{*}cNvPr", "{*}stCxn", "{*}endCxn"):
            shape.set("id", str(int(shape.get("id", "0")) + last_id + 1))
        root.append(anchor)

    def _copy_relation(self, owner: str, relation_id: str, new_owner: str, sheet: str) -> str:
        """Copy what a relation leads to, and return the id by which `new_owner` refers to the copy."""
        parts = self.target.parts
        [old] = [
            item for item in self.source.parts.tree(relations_part(owner)) if item.get("Id") == relation_id
        ]
        if relations_part(new_owner) not in parts:
            parts[relations_part(new_owner)] = _NO_RELATIONS
        relations = parts.tree(relations_part(new_owner))
        taken = {relation.get("Id") for relation in relations}
        new_id = next(f"rId{number}" for number in itertools.count(1) if f"rId{number}" not in taken)
        new = add_child(relations, "Relationship", dict(old.items()) | {"Id": new_id})
        if relation := self.source.parts.relations(owner).get(relation_id):
            new.set("Target", _relative(self._copy_part(relation.target, relation.kind, sheet), new_owner))
        return new_id

    def _copy_part(self, part: str, kind: str, sheet: str) -> str:
        """Copy a part and those that it leads to, and return its name in the target."""
        if part in self._copied:
            return self._copied[part]
        parts = self.target.parts
        stem, suffix = posixpath.splitext(part)
        names = (f"{stem.rstrip('0123456789')}{number}{suffix}" for number in itertools.count(1))
        name = self._copied[part] = next(name for name in names if name not in parts)
        parts[name] = self._adapted(part, kind, sheet)
        self._declare(part, name)
        if relations_part(part) in self.source.parts:
            parts[relations_part(name)] = self.source.parts[relations_part(part)]
            relations = self.source.parts.relations(part)
            for element in list(parts.tree(relations_part(name))):
                relation = relations.get(element.attrib["Id"])
                if relation and relation.kind in _LEFT_OUT:
                    self.left_behind(f"{_LEFT_OUT[relation.kind]} on", sheet)
                    remove(element)
                elif relation:
                    copied = self._copy_part(relation.target, relation.kind, sheet)
                    element.set("Target", _relative(copied, name))
        return name

    def _declare(self, part: str, name: str) -> None:
        declared = {
            element.get("PartName") or element.get("Extension", "").lower(): element.attrib["ContentType"]
            for element in self.source.parts.tree(_TYPES)
        }
        if content_type := declared.get(f"/{part}") or declared.get(part.rpartition(".")[2].lower()):
            attributes = {"PartName": f"/{name}", "ContentType": content_type}
            add_child(self.target.parts.tree(_TYPES), "Override", attributes)

    def _adapted(self, part: str, kind: str, sheet: str) -> bytes:
        data = self.source.parts[part]
        if kind == "worksheet":
            return self._adapted_sheet(SheetXml(data), sheet)
        if kind == "vmlDrawing" and not self.source.parts.related(
            self.source.package.sheets[sheet], "ctrlProp"
        ):
            return self._with_free_shape_numbers(data)
        if kind not in ("chartsheet", "drawing", "chart", "chartEx", "table"):
            return data
        root = parse_xml(data)
        self._adapt(root)
        if kind == "table":
            self._adapt_table(root)
        if any(reads_other_file(formula.text or "") for formula in root.iter("{*}f")):
            self.left_behind("the link to another file in a chart (point it there again) on", sheet)
        return serialised(root)

    def _adapted_sheet(self, xml: SheetXml, sheet: str) -> bytes:
        for number, row in xml.rows.items():
            if "s" in row.attributes:
                row.attributes["s"] = self.style(row.attributes["s"])
            cells = row.cells()
            xml.put(number, {column: self.cell(sheet, (number, column), cells[column]) for column in cells})
        for column in xml.frame.iterfind("{*}cols/{*}col[@style]"):
            column.set("style", self.style(column.attrib["style"]))
        self._adapt(xml.frame)
        return xml.to_bytes()

    def _adapt(self, root: Element) -> None:
        for element in list(root.iter(etree.Element)):
            tag = tag_of(element)
            for attribute, value in element.items():
                if str(attribute).lower().endswith("dxfid"):
                    highlight = self.source.formats.highlight(value)
                    if highlight is not None:
                        element.set(attribute, self.target.formats.highlight_number(highlight))
                elif (tag, attribute) == ("hyperlink", "location") and RELATION_ID not in element.attrib:
                    element.set(attribute, self.formula(value))
            if tag in _FORMULA_TAGS and element.text:
                element.text = self.formula(element.text)
            elif tag == "sheetView":
                element.attrib.pop("tabSelected", "")
            elif tag == "sheetPr":
                element.attrib.pop("codeName", "")  # by which their macros know it
            elif tag == "pivotSource":
                remove(element)
            elif tag in ("slicerList", "timelineRefs"):
                remove(element.getparent())
            elif tag == "graphicData" and element.get("uri", "").endswith("slicer"):
                remove(list(element.iterancestors())[-2])

    def _target_parts(self, kind: str) -> list[str]:
        """Return the parts of a kind that the target's sheets have, with those copied so far."""
        owners = [*self.target.package.sheets.values(), *self._copied.values()]
        return [part for owner in owners for part in self.target.parts.related(owner, kind)]

    def _adapt_table(self, table: Element) -> None:
        others = [self.target.parts.tree(part) for part in self._target_parts("table")]
        name = table.attrib["displayName"]
        for sheet, part in self.target.package.sheets.items():
            for other in map(self.target.parts.tree, self.target.parts.related(part, "table")):
                if other.attrib["displayName"].casefold() == name.casefold():
                    cause = f"its Excel table {name} has the name of yours on {sheet}. Rename one of them."
                    raise InputError(self.source.package.file, cause)
        table.set("id", str(max((int(other.attrib["id"]) for other in others), default=0) + 1))
        for element in table.iter(etree.Element):
            for attribute in ("tableType", "connectionId", "queryTableFieldId", "dataCellStyle"):
                element.attrib.pop(attribute, "")

    def _with_free_shape_numbers(self, data: bytes) -> bytes:
        """Excel numbers the boxes of comments in blocks, of which no two sheets may share one."""
        others = (self.target.parts[part] for part in self._target_parts("vmlDrawing"))
        shift = max((int(block) for other in others for _, block in _SHAPE_BLOCK.findall(other)), default=0)
        data = _SHAPE_BLOCK.sub(lambda match: b"%b%d" % (match[1], int(match[2]) + shift), data)
        return _SHAPE_NUMBER.sub(
            lambda match: b"%b%d" % (match[1], int(match[2]) + shift * _SHAPES_IN_A_BLOCK), data
        )


def reads_other_file(formula: str) -> bool:
    return "[" in formula and any(_OTHER_FILE.search(token.sheet) for token in tokens(formula))


def _relative(part: str, owner: str) -> str:
    return posixpath.relpath(f"/{part}", f"/{posixpath.dirname(owner)}")
