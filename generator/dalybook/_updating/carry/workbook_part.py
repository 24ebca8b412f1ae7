"""The workbook's own part: its list of sheets, its defined names and how it calculates."""

import copy

from dalybase.errors import InputError
from dalybook._updating.detect.user_work import user_names
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalylayout import record
from dalyxlsx.elements import RELATION_ID, Element, add_child, child_in_order, remove
from dalyxlsx.parts import Parts
from dalyxlsx.references import LAST_COLUMN, Area, Token, moved, rewrite, tokens

_CHILDREN = (
    "fileVersion fileSharing workbookPr workbookProtection bookViews sheets functionGroups "
    "externalReferences definedNames calcPr"
)
_ORDER = _CHILDREN.split()
_PRINT_TITLES = "_xlnm.Print_Titles"
_FILTER = "_xlnm._FilterDatabase"


class WorkbookPart:
    def __init__(self, parts: Parts, moves: Moves) -> None:
        self._parts = parts
        self._moves = moves
        self._book = moves.cell_map.book
        self._part = self._book.package.main
        self._root = parts.tree(self._part)
        self._sheets = child_in_order(self._root, "sheets", _ORDER)
        self._old_order = list(self._book.package.sheets)

    @property
    def _order(self) -> list[str]:
        return [sheet.attrib["name"] for sheet in self._sheets]

    def add_sheet(self, name: str, after: str | None) -> str:
        """Add a sheet after another, or else at the front, and return the name of its part."""
        part, relation_id = self._parts.add(self._part, "worksheet", b"")
        sheet_id = max(int(sheet.attrib["sheetId"]) for sheet in self._sheets) + 1
        sheet = add_child(
            self._sheets, "sheet", {"name": name, "sheetId": str(sheet_id), RELATION_ID: relation_id}
        )
        self._sheets.insert(self._order.index(after) + 1 if after else 0, sheet)
        return part

    def remove_sheet(self, name: str) -> None:
        sheet = self._sheets[self._order.index(name)]
        self._parts.drop(self._part, sheet.attrib[RELATION_ID])
        remove(sheet)

    def finish(self, fresh: Element) -> None:
        """Bring in the names of the `fresh` workbook part. Call it once the sheets are added and removed."""
        self._renew_order(fresh)
        self._update_names(fresh)
        self._keep_active_sheet()
        self._have_it_calculated()

    def _renew_order(self, fresh: Element) -> None:
        """Put our sheets in today's order, unless the user gave them another."""
        as_built = list(self._book.sheets.values())
        if [name for name in self._old_order if name in as_built] != as_built:
            return
        today = [self._moves.tab(sheet.attrib["name"]) for sheet in fresh.iterfind("{*}sheets/{*}sheet")]
        today.remove(record.SHEET)
        order = self._order
        last = max(map(order.index, today))
        # A sheet of the user's stays behind the one that it followed, or at either end.
        ranks, rank = {}, -1
        for index, name in enumerate(order):
            if name in today:
                rank = today.index(name)
            ranks[name] = rank if index <= last else len(today)
        self._sheets[:] = sorted(self._sheets, key=lambda sheet: ranks[sheet.attrib["name"]])

    def _keep_active_sheet(self) -> None:
        """The views count the sheets by their position."""
        order = self._order
        shown = [
            index for index, sheet in enumerate(self._sheets) if sheet.get("state", "visible") == "visible"
        ]
        if not shown:
            self._sheets[0].attrib.pop("state", "")
        for view in self._root.iterfind("{*}bookViews/{*}workbookView"):
            for attribute in ("activeTab", "firstSheet"):
                old = int(view.get(attribute, "0"))
                name = self._old_order[old] if old < len(self._old_order) else ""
                new = order.index(name) if name in order else min(shown, default=0)
                if new != old and (old or attribute == "activeTab"):
                    view.set(attribute, str(new))

    def _have_it_calculated(self) -> None:
        calculation = child_in_order(self._root, "calcPr", _ORDER)
        calculation.set("fullCalcOnLoad", "1")
        if calculation.attrib.pop("calcMode", "") == "manual":
            self._moves.attention.add("Calculation", "was set to manual, and is automatic again")
        if calculation.attrib.pop("fullPrecision", "") in ("0", "false"):
            self._moves.attention.add("'Set precision as displayed'", "is off again, as it rounds every step")
        # This lists the cells that had formulas. Excel makes it anew, but refuses one that is wrong.
        for relation_id, relation in self._parts.relations(self._part).items():
            if relation.kind == "calcChain":
                self._parts.drop(self._part, relation_id)

    def _update_names(self, fresh: Element) -> None:
        names = child_in_order(self._root, "definedNames", _ORDER)
        order = self._order
        theirs = user_names(self._book)
        new_names = {block.name.casefold() for block in self._moves.cell_map.new.book.blocks.values()}
        with_own_titles = set()
        for element in names.findall("{*}definedName"):
            name, text = element.attrib["name"], element.text or ""
            scope = (
                self._old_order[int(element.attrib["localSheetId"])]
                if "localSheetId" in element.attrib
                else ""
            )
            if scope and scope not in order:
                if (scope, name) in theirs:
                    warning = f"belonged to the sheet {scope}, and went with it"
                    self._moves.attention.add(f"Your name {name}", warning)
                remove(element)
                continue
            if scope:
                element.set("localSheetId", str(order.index(scope)))
            sheet_map = self._moves.sheet_maps.get(scope)
            if (scope, name) in theirs:
                if scope not in self._book.user_sheets and name.casefold() in new_names:
                    cause = (
                        f"the rebuilt workbook needs your name {name}. Rename yours in Excel's Name Manager."
                    )
                    raise InputError(self._book.file, cause)
                element.text = self._moves.repointed(text, "", f"Your name {name}")
            elif not name.startswith("_xl"):
                remove(element)  # ours
            elif sheet_map and name == _PRINT_TITLES and _are_titles_as_built(text, sheet_map):
                remove(element)
            elif sheet_map and name == _FILTER and sheet_map.new.filtered:
                remove(element)  # today's takes its place
            elif sheet_map:  # a print area, titles or a filter's range
                element.text = _moved_setting(text, sheet_map)
                if name == _PRINT_TITLES:
                    with_own_titles.add(scope)
        self._add_names(names, fresh, with_own_titles)

    def _add_names(self, names: Element, fresh: Element, with_own_titles: set[str]) -> None:
        fresh_order = [sheet.attrib["name"] for sheet in fresh.iterfind("{*}sheets/{*}sheet")]
        for element in map(copy.deepcopy, fresh.iterfind("{*}definedNames/{*}definedName")):
            element.text = self._moves.with_tab_names(element.text or "")
            if "localSheetId" in element.attrib:
                scope = self._moves.tab(fresh_order[int(element.attrib["localSheetId"])])
                sheet_map = self._moves.sheet_maps.get(scope)
                had_titles = (scope, _PRINT_TITLES) in self._book.package.names
                were_removed = sheet_map and sheet_map.built.look.print_titles and not had_titles
                if element.get("name") == _PRINT_TITLES and (scope in with_own_titles or were_removed):
                    continue
                element.set("localSheetId", str(self._order.index(scope)))
            names.append(element)


def _are_titles_as_built(text: str, sheet_map: SheetMap) -> bool:
    def lines(formula: str) -> list[Area]:
        return [token.area("") for token in tokens(formula) if token.kind == "area"]

    built = sheet_map.built
    now = {
        (built.rows.near(area.top), built.rows.near(area.bottom), 1, LAST_COLUMN)
        if area.right == LAST_COLUMN
        else (area.top, area.bottom, built.columns.near(area.left), built.columns.near(area.right))
        for area in lines(text)
    }
    return now == {(area.top, area.bottom, area.left, area.right) for area in lines(built.look.print_titles)}


def _moved_setting(text: str, sheet_map: SheetMap) -> str:
    def new_range(token: Token) -> str | None:
        if token.kind != "area":
            return None
        old = token.area(sheet_map.name)
        return moved(token, (sheet_map.area(old) or sheet_map.around(old))._replace(sheet=sheet_map.name))

    return rewrite(text, new_range)
