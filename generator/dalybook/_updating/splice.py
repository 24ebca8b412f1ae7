"""Copies the user's sheets into the new file part by part, with formats, charts, pictures and tables."""

import copy
import html
import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Mapping

from lxml import etree

from dalybook._updating.cell_map import CellMap
from dalybook._updating.references import Repointer
from dalybook._updating.styles import Styles
from dalybook._updating.user_results import spilled_cells
from dalybook._updating.user_work import user_names
from dalycheck.findings import Spot
from dalymodel.errors import InputError, listing
from dalymodel.xlsx.cells import CellError, Value, parse_xml
from dalymodel.xlsx.draft import MAIN, RELATIONS
from dalymodel.xlsx.package import relations_part
from dalymodel.xlsx.references import position

Element = etree._Element
_TYPES = "[Content_Types].xml"
_WORKBOOK = "xl/workbook.xml"
_FORMULA_TAGS = ("f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula")
_FORMULA_ATTRIBUTES = ("textlink", "fmlaLink", "fmlaRange")  # of text boxes and form controls
_CACHES = ("numCache", "strCache", "multiLvlStrCache")
_LEFT_OUT = {
    "pivotTable": "a pivot table was not carried over. Its cells remain, with the old numbers",
    "slicer": "a slicer was not carried over",
    "timeline": "a timeline was not carried over",
}
# Parts of the workbook that a sheet may lean on: for spills, threaded comments, queries, pictures in cells.
_SHARED = ("sheetMetadata", "person", "connections", "customXml", "rd", "richValueRel")
_OPTIONS = {"workbookPr": ("date1904",), "calcPr": ("iterate", "iterateCount", "iterateDelta")}
_ID_MAP = re.compile(rb'(idmap [^>]*data=")([0-9, ]+)')
_SHAPE_ID = re.compile(rb"(_x0000_s)([0-9]+)")
_CONTROL_LINK = re.compile(r"(<x:Fmla\w+>)([^<]+)")
_SHAPES_IN_A_BLOCK = 1024


class Splice:
    """Adds the user's sheets and names to `data`, the bytes of the new workbook.

    `values` are the new results of the user's formulas. One with no result is left for Excel to calculate.
    """

    def __init__(self, data: bytes, cell_map: CellMap, values: Mapping[Spot, Value]) -> None:
        self.cell_map = cell_map
        self.old = cell_map.book.package
        self.values = values
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self.repointer = Repointer(cell_map)
        self.trees: dict[str, Element] = {}
        self.copied: dict[str, str] = {}
        self.spilled = spilled_cells(cell_map.book)
        self._warnings: dict[tuple[str, str], list[str]] = {}  # the cells, by their subject and the warning

    @property
    def attention(self) -> list[str]:
        """What the user has to look at. A formula that was filled down takes one line."""
        return [
            " ".join(filter(None, (subject, listing(dict.fromkeys(cells), 8), f"{warning}.")))
            for (subject, warning), cells in self._warnings.items()
        ]

    def _repointed(self, text: str, sheet: str, subject: str, cell: str = "") -> str:
        text, warnings = self.repointer.formula(text, sheet, sheet)
        for warning in warnings:
            cells = self._warnings.setdefault((subject, warning), [])
            if cell:
                cells.append(cell)
        return text

    def result(self) -> bytes:
        """Return the bytes of the workbook with the user's parts in it."""
        with self.old.guard():
            ours = [name for name in self.parts if name.endswith(".vml")]
            self._copy_sheets()
            self._copy_shared_parts()
            self._copy_names()
            self._renumber_comments(ours)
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

    def _copy_sheets(self) -> None:
        old = self.old
        root = old.xml(old.main)
        if etree.QName(root).namespace != MAIN:
            raise InputError(
                old.file, "it is saved as Strict Open XML. Save it as a plain Excel Workbook (.xlsx) first."
            )
        styles = old.related(old.main, "styles")
        self.styles = Styles(old.xml(styles[0]) if styles else None, self._tree("xl/styles.xml"))
        self.strings = [item for part in old.related(old.main, "sharedStrings") for item in old.xml(part)]
        self.string_numbers = itertools.count(len(self._tree("xl/sharedStrings.xml")))
        self.styles.keep_palette_and_table_styles()
        sheets = self._child(_WORKBOOK, "sheets")
        built = {now: name for name, now in self.cell_map.book.sheets.items()}
        ours = {sheet.attrib["name"]: sheet for sheet in sheets}
        order = list(sheets)
        place = 0
        for sheet in root.iterfind("{*}sheets/{*}sheet"):  # each goes after the sheet that it followed
            if (name := sheet.attrib["name"]) in self.cell_map.book.user_sheets:
                relation = self._relate(sheet.attrib[f"{{{RELATIONS}}}id"], name)
                attributes = {"name": name, "sheetId": str(len(sheets) + 1), f"{{{RELATIONS}}}id": relation}
                added = etree.SubElement(sheets, sheet.tag, attributes)
                added.set("state", sheet.get("state", "visible"))
                sheets.insert(place, added)
                place += 1
            elif built.get(name, name) in ours:
                place = max(place, sheets.index(ours[built.get(name, name)]) + 1)
        # These count sheets by their position.
        for local in self._child(_WORKBOOK, "definedNames").iterfind("*[@localSheetId]"):
            local.set("localSheetId", str(sheets.index(order[int(local.attrib["localSheetId"])])))
        self._child(_WORKBOOK, "bookViews")[0].set("activeTab", str(sheets.index(order[0])))

    def _copy_shared_parts(self) -> None:
        old = self.old
        for links in old.xml(old.main).iterfind("{*}externalReferences"):
            self._child(_WORKBOOK, "sheets").addnext(links := copy.deepcopy(links))
            for link in links:
                link.set(f"{{{RELATIONS}}}id", self._relate(link.attrib[f"{{{RELATIONS}}}id"], ""))
        for key, relation in old.relations(old.main).items():
            if relation.kind == "sheetMetadata" and "xl/metadata.xml" in self.parts:  # there can be only one
                self.parts["xl/metadata.xml"] = old.zip.read(relation.target)
            elif relation.kind.startswith(_SHARED) and relation.target in old.parts:
                self._relate(key, "")
        for tag, options in _OPTIONS.items():
            for option in options:
                if option in old.options:
                    self._child(_WORKBOOK, tag).set(option, old.options[option])
        for theme in old.related(old.main, "theme"):  # ours uses no colour of a theme
            if not old.relations(theme):
                self.parts["xl/theme/theme1.xml"] = old.zip.read(theme)

    def _renumber_comments(self, ours: list[str]) -> None:
        """Excel wants the shapes of all comments numbered apart, in blocks. Ours make way for the user's."""
        theirs = (self.parts[name] for name in self.copied.values() if name.endswith(".vml"))
        used = [int(n) for data in theirs for _, ids in _ID_MAP.findall(data) for n in ids.split(b",")]
        shift = max(used, default=0)

        def blocks(match: re.Match[bytes]) -> bytes:
            return match[1] + b",".join(b"%d" % (int(n) + shift) for n in match[2].split(b","))

        def shape(match: re.Match[bytes]) -> bytes:
            return b"%b%d" % (match[1], int(match[2]) + _SHAPES_IN_A_BLOCK * shift)

        for name in ours:
            self.parts[name] = _SHAPE_ID.sub(shape, _ID_MAP.sub(blocks, self.parts[name]))

    def _child(self, part: str, tag: str) -> Element:
        return next(self._tree(part).iterfind(f"{{*}}{tag}"))

    def _relate(self, key: str, sheet: str) -> str:
        """Copy the target of one of the old workbook's relations, and return its new relation's id."""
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
        elif suffix == ".vml" and sheet:
            self.parts[name] = self._with_controls_repointed(self.parts[name], sheet)
        if relations := self.old.relations(part):
            tree = self.trees[relations_part(name)] = self.old.xml(relations_part(part))
            for element in list(tree):
                relation = relations[element.attrib["Id"]]
                if relation.kind in _LEFT_OUT:
                    self._warnings[f"On your sheet {sheet},", _LEFT_OUT[relation.kind]] = []
                    tree.remove(element)
                elif not relation.external and relation.target in self.old.parts:
                    element.set(
                        "Target",
                        posixpath.relpath(self._copy(relation.target, sheet), posixpath.dirname(name)),
                    )
        return name

    def _declare(self, part: str, name: str) -> None:
        types = self._tree(_TYPES)
        suffix = posixpath.splitext(part)[1][1:].lower()
        declared = {e.get("PartName") or e.get("Extension", "").lower(): e for e in self.old.xml(_TYPES)}
        namespace = etree.QName(types).namespace
        declaration = declared.get(f"/{part}", declared.get(suffix))
        if declaration is not None:
            content_type = declaration.attrib["ContentType"]
            etree.SubElement(types, f"{{{namespace}}}Override", PartName=f"/{name}", ContentType=content_type)

    def _with_controls_repointed(self, data: bytes, sheet: str) -> bytes:
        """Repoint the links of form controls by a pattern, as Excel's VML is not always well-formed XML."""

        def link(match: re.Match[str]) -> str:
            text = self._repointed(html.unescape(match[2]), sheet, f"A control on your sheet {sheet}")
            return match[1] + html.escape(text, quote=False)

        return _CONTROL_LINK.sub(link, data.decode(errors="surrogateescape")).encode(errors="surrogateescape")

    def _adapt(self, root: Element, sheet: str, is_sheet: bool) -> None:
        subject = f"A chart, rule or link on your sheet {sheet}"
        for element in list(root.iter(etree.Element)):
            tag = etree.QName(element).localname
            parent = element.getparent()
            for key, value in element.items():
                if key.lower().endswith("dxfid"):
                    element.set(key, self.styles.highlight(int(value)))
                elif _holds_formula(element, tag, key):
                    element.set(key, self._repointed(value, sheet, subject))
            if parent is None:
                continue
            if is_sheet and tag == "c":
                self._adapt_cell(element, sheet)
            elif is_sheet and (key := {"row": "s", "col": "style"}.get(tag, "")) and key in element.attrib:
                element.set(key, self.styles.cell(int(element.attrib[key])))
            elif tag in _FORMULA_TAGS and element.text and parent.tag != f"{{{MAIN}}}c":
                element.text = self._repointed(element.text, sheet, subject)
            elif tag == "sheetView":
                element.attrib.pop("tabSelected", "")
            elif tag in _CACHES and not re.search(r"\[[1-9]", parent.findtext("{*}f") or ""):
                parent.remove(element)  # a chart's copy of the old numbers, unless they are another file's
            elif tag == "pivotSource":
                parent.remove(element)
            elif tag in ("slicerList", "timelineRefs"):
                _remove(parent)
            elif tag == "graphicData" and element.get("uri", "").endswith("slicer"):
                _remove(list(element.iterancestors())[-2])

    def _adapt_cell(self, cell: Element, sheet: str) -> None:
        if "s" in cell.attrib:
            cell.set("s", self.styles.cell(int(cell.attrib["s"])))
        formula = cell.find("{*}f")
        stored = cell.find("{*}v")
        at = position(cell.get("r", ""))
        if formula is None and (sheet, at) not in self.spilled:
            if cell.get("t") == "s" and stored is not None:
                strings = self._tree("xl/sharedStrings.xml")
                strings.append(copy.deepcopy(self.strings[int(stored.text or 0)]))
                strings.attrib.clear()  # its counts are optional
                stored.text = str(next(self.string_numbers))
            return
        if formula is not None and formula.get("t") != "dataTable":
            if formula.get("t") == "shared":  # its copies may each have to point elsewhere
                formula.attrib.clear()
            text = self.old.cells(sheet).formula(*at) or formula.text or ""
            formula.text = self._repointed(text, sheet, "Your formula in", f"{sheet}!{cell.get('r')}") or None
        for old in (*cell.findall("{*}v"), *cell.findall("{*}is")):
            cell.remove(old)
        for key in ("t", "vm"):
            cell.attrib.pop(key, "")
        if (value := self.values.get((sheet, at))) is not None:
            kinds = {str: "str", bool: "b", CellError: "e", float: "n"}
            cell.set("t", kinds[type(value)])
            stored = etree.Element(f"{{{MAIN}}}v")
            cell.insert(0 if formula is None else 1, stored)  # the value follows the formula
            stored.text = str(int(value) if isinstance(value, bool) else value)

    def _copy_names(self) -> None:
        names = self._child(_WORKBOOK, "definedNames")
        definitions = user_names(self.cell_map.book)
        order = [sheet.attrib["name"] for sheet in self._child(_WORKBOOK, "sheets")]
        renamed = {now: built for built, now in self.cell_map.book.sheets.items()}
        taken = {block.name.casefold() for block in self.cell_map.new.book.blocks.values()}
        for old in self.old.xml(self.old.main).iterfind("{*}definedNames/{*}definedName"):
            name = old.attrib["name"]
            index = old.get("localSheetId")
            scope = list(self.old.sheets)[int(index)] if index else ""
            if (scope, name) not in definitions:
                continue
            if scope not in self.cell_map.book.user_sheets and name.casefold() in taken:
                raise InputError(
                    self.old.file,
                    f"the rebuilt workbook needs your name {name}. Rename yours in Excel's Name Manager.",
                )
            if scope and renamed.get(scope, scope) not in order:
                self._warnings[f"Your name {name}", f"belonged to the sheet {scope}, and went with it"] = []
                continue
            element = etree.SubElement(names, old.tag, dict(old.items()))
            if scope:
                element.set("localSheetId", str(order.index(renamed.get(scope, scope))))
            element.text = self._repointed(definitions[scope, name], "", f"Your name {name}")


def _holds_formula(element: Element, tag: str, attribute: str) -> bool:
    is_link = (tag, attribute) == ("hyperlink", "location")
    is_link_within = is_link and f"{{{RELATIONS}}}id" not in element.attrib
    return is_link_within or attribute in _FORMULA_ATTRIBUTES or (tag, attribute) == ("cfvo", "val")


def _remove(element: Element) -> None:
    if (parent := element.getparent()) is not None:
        parent.remove(element)


def _serialised(tree: Element) -> bytes:
    return etree.tostring(tree, xml_declaration=True, encoding="UTF-8", standalone=True)
