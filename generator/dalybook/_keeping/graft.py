"""Copies the user's sheets into the new file part by part, with their formats, charts, pictures and tables."""

import copy
import io
import itertools
import posixpath
import zipfile
from collections.abc import Callable, Mapping

from lxml import etree

from dalybook._keeping.inventory import own_names
from dalybook._keeping.moves import Moves
from dalybook._keeping.styles import Styles
from dalycheck.findings import Spot
from dalymodel.errors import InputError
from dalymodel.xlsx.cells import CellError, Value, parse_xml
from dalymodel.xlsx.draft import MAIN, RELATIONS
from dalymodel.xlsx.package import relations_part
from dalymodel.xlsx.references import position

Element = etree._Element
_TYPES, _WORKBOOK = "[Content_Types].xml", "xl/workbook.xml"
_FORMULA_TAGS = ("f", "formula", "formula1", "formula2", "calculatedColumnFormula")
_LEFT_OUT = {"pivotTable": "pivot table (its cells remain)", "slicer": "slicer", "timeline": "timeline"}
_SHARED = ("sheetMetadata", "person", "connections")  # parts of the workbook that a sheet may lean on


class Graft:
    """`values` are the new results of the user's formulas.

    A formula with none is left for Excel to calculate.
    """

    def __init__(self, data: bytes, moves: Moves, values: Mapping[Spot, Value]) -> None:
        self.moves, self.old, self.values = moves, moves.book.package, values
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self.trees: dict[str, Element] = {}
        self.copied: dict[str, str] = {}
        self.attention: list[str] = []

    def result(self) -> bytes:
        with self.old.guard():
            if self.moves.book.own_sheets:
                self._sheets()
            self._names()
        for name, tree in self.trees.items():
            self.parts[name] = _serialised(tree)
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in self.parts.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()

    def _tree(self, part: str) -> Element:
        if part not in self.trees:
            self.trees[part] = parse_xml(self.parts[part])
        return self.trees[part]

    def _sheets(self) -> None:
        old, root = self.old, self.old.xml(self.old.main)
        if etree.QName(root).namespace != MAIN:
            raise InputError(
                old.file, "it is saved as Strict Open XML. Save it as a plain Excel Workbook (.xlsx) first."
            )
        styles = old.related(old.main, "styles")
        self.styles = Styles(old.xml(styles[0]) if styles else None, self._tree("xl/styles.xml"))
        self.strings = [item for part in old.related(old.main, "sharedStrings") for item in old.xml(part)]
        self.string_numbers = itertools.count(len(self._tree("xl/sharedStrings.xml")))
        relations, sheets = old.relations(old.main), self._child(_WORKBOOK, "sheets")
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            if (name := sheet.attrib["name"]) in self.moves.book.own_sheets:
                relation = self._relate(sheet.attrib[f"{{{RELATIONS}}}id"], name)
                attributes = {"name": name, "sheetId": str(len(sheets) + 1), f"{{{RELATIONS}}}id": relation}
                etree.SubElement(sheets, sheet.tag, attributes).set("state", sheet.get("state", "visible"))
        for links in root.iterfind("{*}externalReferences"):
            sheets.addnext(links := copy.deepcopy(links))
            for link in links:
                link.set(f"{{{RELATIONS}}}id", self._relate(link.attrib[f"{{{RELATIONS}}}id"], ""))
        for key, found in relations.items():
            if found.kind in _SHARED:
                self._relate(key, "")
        for theme in old.related(old.main, "theme"):  # ours uses no colour of a theme
            if not old.relations(theme):
                self.parts["xl/theme/theme1.xml"] = old.zip.read(theme)

    def _child(self, part: str, tag: str) -> Element:
        return next(self._tree(part).iterfind(f"{{*}}{tag}"))

    def _relate(self, key: str, sheet: str) -> str:
        """Copies what the old workbook's relation leads to, and relates the new workbook to it."""
        [old] = [
            element for element in self.old.xml(relations_part(self.old.main)) if element.get("Id") == key
        ]
        relations = self._tree(relations_part(_WORKBOOK))
        target = self._copy(self.old.relations(self.old.main)[key].target, sheet)
        attributes = {
            "Id": f"rId{len(relations) + 1}",
            "Type": old.attrib["Type"],
            "Target": posixpath.relpath(target, "xl"),
        }
        etree.SubElement(relations, old.tag, attributes)
        return attributes["Id"]

    def _copy(self, part: str, sheet: str) -> str:
        if part in self.copied:
            return self.copied[part]
        stem, suffix = posixpath.splitext(part)
        name = self.copied[part] = f"{stem.rstrip('0123456789')}{1001 + len(self.copied)}{suffix}"
        self.parts[name] = self.old.zip.read(part)
        self._declare(part, name)
        if suffix == ".xml" and sheet:
            self._adapt(self._tree(name), sheet, is_sheet=part == self.old.sheets[sheet])
        if relations := self.old.relations(part):
            tree = self.trees[relations_part(name)] = self.old.xml(relations_part(part))
            for element in list(tree):
                relation = relations[element.attrib["Id"]]
                if relation.kind in _LEFT_OUT:
                    self.attention.append(
                        f"On your sheet {sheet}, a {_LEFT_OUT[relation.kind]} was not carried over."
                    )
                    tree.remove(element)
                elif not relation.external and relation.target in self.old.parts:
                    element.set(
                        "Target",
                        posixpath.relpath(self._copy(relation.target, sheet), posixpath.dirname(name)),
                    )
        return name

    def _declare(self, part: str, name: str) -> None:
        types, suffix = self._tree(_TYPES), posixpath.splitext(part)[1][1:].lower()
        declared = {e.get("PartName") or e.get("Extension", "").lower(): e for e in self.old.xml(_TYPES)}
        namespace = etree.QName(types).namespace
        if (own := declared.get(f"/{part}", declared.get(suffix))) is not None:
            etree.SubElement(
                types, f"{{{namespace}}}Override", PartName=f"/{name}", ContentType=own.attrib["ContentType"]
            )

    def _adapt(self, root: Element, sheet: str, is_sheet: bool) -> None:
        def repointed(text: str, where: str) -> str:
            text, doubts = self.moves.formula(text, sheet, sheet)
            self.attention += [f"{where} {doubt}." for doubt in doubts]
            return text

        for element in list(root.iter(etree.Element)):
            tag, parent = etree.QName(element).localname, element.getparent()
            for key, value in element.items():
                if str(key).lower().endswith("dxfid"):
                    element.set(key, self.styles.highlight(int(value)))
            if is_sheet and tag == "c":
                self._cell(element, sheet, repointed)
            elif is_sheet and (key := {"row": "s", "col": "style"}.get(tag, "")) in element.attrib:
                element.set(key, self.styles.cell(int(element.attrib[key])))
            elif (
                tag in _FORMULA_TAGS and element.text and parent is not None and parent.tag != f"{{{MAIN}}}c"
            ):
                element.text = repointed(element.text, f"A chart or a rule on your sheet {sheet}")
            elif tag == "sheetView":
                element.attrib.pop("tabSelected", "")
            elif tag in ("slicerList", "timelineRefs") and parent is not None:
                parent.remove(element)

    def _cell(self, cell: Element, sheet: str, repointed: Callable[[str, str], str]) -> None:
        if "s" in cell.attrib:
            cell.set("s", self.styles.cell(int(cell.attrib["s"])))
        formula, stored, at = cell.find("{*}f"), cell.find("{*}v"), position(cell.get("r", ""))
        if formula is None:
            if cell.get("t") == "s" and stored is not None:
                strings = self._tree("xl/sharedStrings.xml")
                strings.append(copy.deepcopy(self.strings[int(stored.text or 0)]))
                strings.attrib.clear()  # its counts are optional
                stored.text = str(next(self.string_numbers))
            return
        if formula.get("t") != "dataTable":
            if formula.get("t") == "shared":  # its copies may each have to point elsewhere
                formula.attrib.clear()
            text = self.old.cells(sheet).formula(*at) or formula.text or ""
            formula.text = repointed(text, f"Your formula in {sheet}!{cell.get('r')}")
        if stored is not None:
            cell.remove(stored)
        cell.attrib.pop("t", "")
        if (value := self.values.get((sheet, at))) is not None:
            kinds = {str: "str", bool: "b", CellError: "e", float: "n"}
            cell.set("t", kinds[type(value)])
            formula.addnext(stored := etree.Element(f"{{{MAIN}}}v"))
            stored.text = str(int(value) if isinstance(value, bool) else value)

    def _names(self) -> None:
        names = self._child(_WORKBOOK, "definedNames")
        order = [sheet.attrib["name"] for sheet in self._child(_WORKBOOK, "sheets")]
        renamed = {now: built for built, now in self.moves.book.sheets.items()}
        taken = {block.name.casefold() for block in self.moves.new.book.blocks.values()}
        for (scope, name), text in own_names(self.moves.book).items():
            if not scope and name.casefold() in taken:
                raise InputError(
                    self.old.file,
                    f"the rebuilt workbook needs your name {name}. Rename yours in Excel's Name Manager.",
                )
            element = etree.SubElement(names, f"{{{MAIN}}}definedName", name=name)
            if renamed.get(scope, scope) in order:
                element.set("localSheetId", str(order.index(renamed.get(scope, scope))))
            element.text, doubts = self.moves.formula(text, "", "")
            self.attention += [f"Your name {name} {doubt}." for doubt in doubts]


def _serialised(tree: Element) -> bytes:
    return etree.tostring(tree, xml_declaration=True, encoding="UTF-8", standalone=True)
