"""A finished workbook, opened to add sheets to it."""

from dalyxlsx.elements import MAIN, RELATION_ID, Element, add_child
from dalyxlsx.formats import Formats
from dalyxlsx.package import Package
from dalyxlsx.parts import Parts
from dalyxlsx.sheet_xml import SheetXml

EMPTY_SHEET = f'<worksheet xmlns="{MAIN}"><sheetData/></worksheet>'.encode()


class OpenFile:
    def __init__(self, package: Package) -> None:
        self.package = package
        names = [name for name in package.zip.namelist() if not name.endswith("/")]
        with package.guard():
            self.parts = Parts({name: package.zip.read(name) for name in names})
            self.root = self.parts.tree(package.main)
            self.formats = Formats(self.tree("styles"))

    def tree(self, kind: str) -> Element:
        """Return the workbook's one part of a kind, such as its styles."""
        return self.parts.tree(self.parts.related(self.package.main, kind)[0])

    def is_worksheet(self, name: str) -> bool:
        """Return whether a sheet has cells, and is not only a chart."""
        return self.package.sheets[name] in self.parts.related(self.package.main, "worksheet")

    def sheet(self, name: str) -> SheetXml:
        """Return a copy of a worksheet, whose edits are not saved."""
        return SheetXml(self.parts[self.package.sheets[name]])

    def add_sheet(self, name: str, state: str = "visible") -> str:
        """Add an empty sheet, and return the name of its part."""
        part, relation_id = self.parts.add(self.package.main, "worksheet", EMPTY_SHEET)
        self.list_sheet(name, relation_id, state)
        return part

    def list_sheet(self, name: str, relation_id: str, state: str) -> None:
        """Give a part its tab. That is the last, as names and views count the sheets by their position."""
        [sheets] = self.root.findall("{*}sheets")
        sheet_id = max(int(sheet.attrib["sheetId"]) for sheet in sheets) + 1
        attributes = {"name": name, "sheetId": str(sheet_id), "state": state, RELATION_ID: relation_id}
        add_child(sheets, "sheet", attributes)

    def define_name(self, name: str, formula: str, scope: str = "") -> None:
        """Define a name for the workbook or for the sheet `scope`, in place of any that is so called."""
        [names] = self.root.findall("{*}definedNames")
        attributes = {"name": name}
        if scope:
            attributes["localSheetId"] = str(list(self.parts.sheets(self.package.main)).index(scope))
        for old in list(names):
            is_same_scope = old.get("localSheetId") == attributes.get("localSheetId")
            if is_same_scope and old.attrib["name"].casefold() == name.casefold():
                names.remove(old)
        if name == "_xlnm._FilterDatabase":
            attributes["hidden"] = "1"
        add_child(names, "definedName", attributes).text = formula
