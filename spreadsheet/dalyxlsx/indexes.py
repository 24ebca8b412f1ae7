"""Where one part of a workbook points into another, by a number or an id. Excel repairs one that dangles."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from urllib.parse import unquote

from lxml import etree

from dalyxlsx.elements import RELATIONS, Element, parse_xml, tag_of
from dalyxlsx.package import Package
from dalyxlsx.parts import PartReader

_IN_A_CELL = {name: re.compile(f' {name}="([0-9]+)"'.encode()) for name in ("s", "cm", "vm")}
_NEED_NO_PART = ("hyperlink", "image")  # a link to a cell; a lost picture, which Excel shows as a cross
_BELOW_A_SHEET = ("drawing", "table")
# The type of the property bag that each mark of a tick box counts in: in a cell's format, and in a rule's.
TICK_BOXES = {"xfComplement": "XFComplements", "DXFComplement": "DXFComplements"}


class Listed(NamedTuple):
    what: str  # one of the items, in a user's words
    end: int  # the first number that is too high


# The list that each attribute counts in, by the names of its element and itself.
Lists = Mapping[tuple[str, str], Listed]


class Dangling(NamedTuple):
    sheet: str  # empty for the workbook as a whole
    cell: str  # empty if it is in no cell
    what: str


def dangling_indexes(package: Package) -> list[Dangling]:
    """Return the first index of each kind on each sheet that leads nowhere."""
    first: dict[tuple[str, str], Dangling] = {}
    with package.guard():
        for dangling in _in_workbook(package):
            first.setdefault((dangling.sheet, dangling.what), dangling)
    return list(first.values())


def tick_boxes_in(parts: PartReader, workbook: str, bag_type: str) -> int:
    bags = parts.related_trees(workbook, "FeaturePropertyBag")
    return sum(len(root.findall(f"{{*}}bag[@type='{bag_type}']/{{*}}a/*")) for root in bags)


def _in_workbook(package: Package) -> Iterator[Dangling]:
    lists = _lists(package)
    for part in (package.main, *package.related(package.main, "styles", "sheetMetadata")):
        yield from _in_part(package, part, package.xml(part), lists, "")
    for sheet, part in package.sheets.items():
        yield from _in_part(package, part, _worth_reading(package[part], lists), lists, sheet)
        children = package.related(part, *_BELOW_A_SHEET)
        charts = [chart for drawing in children for chart in package.related(drawing, "chart")]
        for child in (*children, *charts):
            yield from _in_part(package, child, package.xml(child), lists, sheet)


def _lists(package: Package) -> Lists:
    def listed(what: str, kind: str, path: str, first: int = 0) -> Listed:
        return Listed(what, first + sum(len(root.findall(path)) for root in trees[kind]))

    def with_default(what: str, kind: str, path: str) -> Listed:
        return Listed(what, max(1, listed(what, kind, path).end))

    trees = {
        kind: package.related_trees(package.main, kind) for kind in ("styles", "sheetMetadata", "rdRichValue")
    }
    trees["workbook"] = [package.xml(package.main)]
    cell_formats = with_default("a format", "styles", "{*}cellXfs/*")
    highlights = listed("a format of a rule or a table", "styles", "{*}dxfs/*")
    fonts = with_default("a font", "styles", "{*}fonts/*")
    windows = with_default("a window", "workbook", "{*}bookViews/*")
    picture = "a picture or linked data in a cell"
    return {
        ("c", "s"): cell_formats,
        ("row", "s"): cell_formats,
        ("col", "style"): cell_formats,
        ("c", "cm"): listed("the mark of a formula that spills", "sheetMetadata", "{*}cellMetadata/*", 1),
        ("c", "vm"): listed(picture, "sheetMetadata", "{*}valueMetadata/*", 1),
        ("rc", "t"): listed("a kind of mark on a cell", "sheetMetadata", "{*}metadataTypes/*", 1),
        ("rvb", "i"): listed(picture, "rdRichValue", "{*}rv"),
        ("xf", "fontId"): fonts,
        ("phoneticPr", "fontId"): fonts,
        ("xf", "fillId"): with_default("a fill", "styles", "{*}fills/*"),
        ("xf", "borderId"): with_default("a border", "styles", "{*}borders/*"),
        ("xf", "xfId"): with_default("a named style", "styles", "{*}cellStyleXfs/*"),
        ("sheetView", "workbookViewId"): windows,
        **{(tag, "dxfId"): highlights for tag in ("cfRule", "colorFilter", "sortCondition")},
        **{
            (tag, f"{rows}DxfId"): highlights
            for tag in ("table", "tableColumn")
            for rows in ("headerRow", "data", "totalsRow")
        },
        **{
            (tag, "i"): Listed("a tick box", tick_boxes_in(package, package.main, bag_type))
            for tag, bag_type in TICK_BOXES.items()
        },
    }


def _leads_nowhere(lists: Lists, tag: str, attribute: str, value: str) -> bool:
    listed = lists.get((tag, attribute))
    return listed is not None and value.isdecimal() and int(value) >= listed.end


def _worth_reading(sheet: bytes, lists: Lists) -> Element:
    """Return a sheet as a tree, without its rows if a glance clears them: a large sheet's take seconds."""
    start, end = sheet.find(b"<sheetData>"), sheet.rfind(b"</sheetData>")
    present = _IN_A_CELL if sheet.find(b'm="', start, end) != -1 else ["s"]  # the others are rare
    found = [(name, number) for name in present for number in set(_IN_A_CELL[name].findall(sheet))]
    if start == -1 or any(_leads_nowhere(lists, "c", name, number.decode()) for name, number in found):
        return parse_xml(sheet)
    return parse_xml(sheet[:start] + b"<sheetData>" + sheet[end:])


def _in_part(package: Package, part: str, root: Element, lists: Lists, sheet: str) -> Iterator[Dangling]:
    present = {name.casefold() for name in package.zip.namelist()}
    relations = {
        relation_id
        for relation_id, (kind, target, external) in package.all_relations(part).items()
        if external or kind in _NEED_NO_PART or {target.casefold(), unquote(target).casefold()} & present
    }
    for element in root.iter(etree.Element):
        for attribute, value in element.items():
            tag = tag_of(element)
            if _leads_nowhere(lists, tag, attribute, value):
                yield Dangling(sheet, element.get("r", "") if tag == "c" else "", lists[tag, attribute].what)
            is_relation = bool(value) and attribute.startswith(f"{{{RELATIONS}}}")
            # openpyxl drops a printer's settings and leaves their id, which Excel forgives.
            if is_relation and value not in relations and tag != "pageSetup":
                yield Dangling(sheet, "", f"a part ({tag})")
