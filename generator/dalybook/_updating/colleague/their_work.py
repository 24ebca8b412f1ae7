"""Merges a colleague's sheets, formulas, notes and names into a workbook.

Both copies have been rebuilt from the same inputs, so an address on one of our sheets means the same in each.
"""

import zlib
from collections.abc import Callable

from dalybase.errors import InputError
from dalybook._updating.colleague.copying import Copier, reads_other_file
from dalybook._updating.colleague.left_behind import name_what_stays
from dalybook._updating.detect.user_work import loose_cells, user_names
from dalybook._updating.mapping.moves import Attention
from dalycheck.findings import cell_name
from dalycheck.inspection.user_formulas import find_spills
from dalycheck.inspection.workbook import Inspection
from dalylayout.change_log import is_change_log
from dalymodel.changes.merge import FOLDER, WORKBOOK
from dalymodel.reading.grid import as_text
from dalyxlsx.cells import Cells
from dalyxlsx.drawings import plot_kinds, text_of
from dalyxlsx.editing.objects import relations_in
from dalyxlsx.editing.package import EditablePackage
from dalyxlsx.elements import Element
from dalyxlsx.references import Position, Spot
from dalyxlsx.sheet_xml import CellXml, SheetXml
from dalyxlsx.spelling import same_formula

# Given an item's key, my content and theirs: the side that is known to be the later, if either is.
LaterSide = Callable[[str, str, str], str | None]


class TheirWork:
    """Call `merged` once. An item is a cell, a name or a chart, and its content is empty if it is absent.

    Attributes:
        items: The content of each of their items, by its key.
        changes: What came over.
        conflicts: The items that differ, where neither side is known to be the later.
    """

    def __init__(self, mine: Inspection, theirs: Inspection, later: LaterSide, prefer: str | None) -> None:
        self.mine = mine
        self.theirs = theirs
        self.items: dict[str, str] = {}
        self.changes: list[str] = []
        self.conflicts: list[str] = []
        self.attention = Attention()
        self._later = later
        self._prefer = prefer
        self._target = EditablePackage(mine.package)
        self._source = EditablePackage(theirs.package)
        self._open_sheets: dict[str, SheetXml] = {}
        plain_parts = self._source.related(theirs.package.main, "worksheet", "chartsheet")
        self._their_sheets = [
            sheet
            for sheet in theirs.book.user_sheets
            if theirs.package.sheets[sheet] in plain_parts and not is_change_log(theirs.package, sheet)
        ]
        self._our_tabs = self._match_our_sheets()
        self._shared = self._match_own_sheets()
        self._new = [
            sheet
            for sheet in self._their_sheets
            if sheet not in self._shared and not self._was_deleted(sheet)
        ]
        self._tabs = self._our_tabs | self._shared | {sheet: sheet for sheet in self._new}
        self._copier = Copier(self._source, self._target, self._tabs, self.attention)

    def _match_our_sheets(self) -> dict[str, str]:
        mine, theirs = self.mine.book, self.theirs.book
        by_block = {area.sheet: mine.areas[key].sheet for key, area in theirs.areas.items()}
        return {
            tab: mine.sheets[built] for built, tab in theirs.sheets.items() if built in mine.sheets
        } | by_block

    def _match_own_sheets(self) -> dict[str, str]:
        my_sheets = {sheet.casefold(): sheet for sheet in self.mine.package.sheets}
        shared = {
            sheet: my_sheets[sheet.casefold()]
            for sheet in self._their_sheets
            if sheet.casefold() in my_sheets
        }
        for sheet, mine in shared.items():
            is_ours = mine not in self.mine.book.user_sheets or is_change_log(self.mine.package, mine)
            if is_ours or self._source.is_worksheet(sheet) != self._target.is_worksheet(mine):
                cause = (
                    f"its sheet {sheet} has the name of another kind of sheet in yours. Rename one of them."
                )
                raise InputError(self.theirs.book.file, cause)
        return shared

    def _was_deleted(self, sheet: str) -> bool:
        """Return whether a sheet came over before, and has not changed since."""
        return self._later(f"sheet {sheet}", "", self._whole(sheet)) == WORKBOOK

    def _whole(self, sheet: str) -> str:
        cells = self.theirs.package.cells(sheet)
        typed = [(at, _content(cells, at)) for at in sorted(cells.filled())]
        return repr((typed, list(_drawn(self._source, sheet, str))))

    def merged(self) -> bytes:
        """Return my workbook with their work in it. The results of formulas are yet to be renewed."""
        with self.theirs.package.guard():
            for sheet in self._their_sheets:
                self._merge_sheet(sheet)
            self._merge_cells_on_our_sheets()
            self._merge_names()
            for name, sheet_xml in self._open_sheets.items():
                self._target.save_sheet(name, sheet_xml)
            name_what_stays(self._copier, self.mine.book, self.theirs.book, self._our_tabs | self._shared)
            for sheet in self.theirs.book.user_sheets:
                if sheet not in self._their_sheets:  # their log, or a sheet of macros
                    self._copier.left_behind("the sheet", sheet)
            return self._target.to_bytes()

    def _takes(self, subject: str, mine: str, theirs: str) -> bool:
        """Decide an item, report it, and return whether their content replaces mine."""
        if theirs:
            self.items[subject] = theirs
        if mine == theirs or (mine.startswith("=") and same_formula(mine, theirs)):
            return False
        side = self._later(subject, mine, theirs)
        if side is None and mine and theirs:
            self.conflicts.append(f"{subject}: the workbook has {mine}, {self.theirs.book.file} has {theirs}")
            side = self._prefer or WORKBOOK
        elif side is None:
            side = WORKBOOK if mine else FOLDER
            if mine:
                self.attention.add(f"{self.theirs.book.file} has nothing in", "(yours are kept)", subject)
        elif side == WORKBOOK and theirs:
            self._copier.left_behind("what you have changed or turned down since an earlier merge:", subject)
        if side == FOLDER:
            self.changes.append(f"{subject}: {mine or 'empty'} -> {theirs or 'empty'}")
        return side == FOLDER

    def _my_sheet(self, name: str) -> SheetXml:
        if name not in self._open_sheets:
            self._open_sheets[name] = self._target.sheet(name)
        return self._open_sheets[name]

    def _their_content(self, spot: Spot) -> str:
        return _content(self.theirs.package.cells(spot[0]), spot[1], self._copier.formula)

    def _merge_sheet(self, sheet: str) -> None:
        self.items[f"sheet {sheet}"] = self._whole(sheet)
        for at in self.theirs.package.cells(sheet).filled():
            self.items[cell_name((self._tabs.get(sheet, sheet), at))] = self._their_content((sheet, at))
        drawn = _drawn(self._source, sheet, self._copier.formula)
        self.items |= {f"drawn on {sheet}: {shown}": shown for shown in drawn}
        if sheet in self._new:
            self._copier.sheet(sheet)
            self.changes.append(f"the sheet {sheet} was added")
        elif sheet not in self._shared:
            self._copier.left_behind("a sheet that you removed or renamed after an earlier merge:", sheet)
        else:
            self._merge_shared_sheet(sheet, drawn)

    def _merge_shared_sheet(self, sheet: str, drawn: dict[str, Element]) -> None:
        tab = self._shared[sheet]
        my_objects = _drawn(self._target, tab, str)
        new_objects = [
            anchor
            for shown, anchor in drawn.items()
            if shown not in my_objects and self._later(f"drawn on {sheet}: {shown}", "", shown) != WORKBOOK
        ]
        if not self._target.is_worksheet(tab):
            if new_objects:
                self._copier.left_behind("their version of the chart on", sheet)
            return
        for anchor in new_objects:
            self._copier.drawn_object(sheet, anchor, self._my_sheet(tab))
            self.changes.append(f"a chart or picture was added to {tab}")
        their_xml = self._source.sheet(sheet)
        conflicts = len(self.conflicts)
        filled = {*self.theirs.package.cells(sheet).filled(), *self.mine.package.cells(tab).filled()}
        # What an array formula fills in both is a result, not something typed.
        spilled = [
            {at for _, at in find_spills(side.package, [name])}
            for side, name in ((self.mine, tab), (self.theirs, sheet))
        ]
        for at in sorted(filled - (spilled[0] & spilled[1])):
            self._merge_cell(their_xml, (sheet, at))
        if len(self.conflicts) > conflicts:
            warning = "was merged cell by cell: check it if either of you inserted rows"
            self.attention.add(f"The sheet {tab}", warning)

    def _merge_cell(self, their_xml: SheetXml, spot: Spot) -> None:
        sheet, at = spot
        tab = self._tabs[sheet]
        mine = _content(self.mine.package.cells(tab), at)
        if self._takes(cell_name((tab, at)), mine, self._their_content(spot)):
            self._put(their_xml, spot)

    def _put(self, their_xml: SheetXml, spot: Spot, keeps_format: bool = False) -> None:
        sheet, (row, column) = spot
        my_xml = self._my_sheet(self._tabs[sheet])
        cells = my_xml.cells(row)
        if any(cell.formula_attributes.get("t") == "shared" for cell in cells.values()):
            _unshare_formulas(my_xml, self.mine.package.cells(self._tabs[sheet]))
            cells = my_xml.cells(row)
        cell = self._copier.cell(sheet, (row, column), their_xml.cells(row).get(column, CellXml()))
        if keeps_format and column in cells:
            cell.attributes["s"] = cells[column].attributes.get("s", "0")
        my_xml.put(row, cells | {column: cell})

    def _merge_cells_on_our_sheets(self) -> None:
        notes = set(loose_cells(self.theirs, self.theirs.book.source()))
        spots = notes | self.theirs.user_formulas | set(self.theirs.input_formulas)
        for sheet, tab in self._our_tabs.items():
            positions = sorted(at for name, at in spots if name == sheet)
            if not positions:
                continue
            their_xml = self._source.sheet(sheet)
            for at in positions:
                if (sheet, at) in notes or self.mine.package.cells(tab).formula(*at):
                    self._merge_cell(their_xml, (sheet, at))
                else:  # a formula in a table, which won its cell when the inputs were merged
                    subject, formula = cell_name((tab, at)), self._their_content((sheet, at))
                    self.items[subject] = formula
                    self.changes.append(f"{subject} now has the formula {formula}")
                    self._put(their_xml, (sheet, at), keeps_format=True)

    def _merge_names(self) -> None:
        my_names = {
            (scope, name.casefold()): text for (scope, name), text in user_names(self.mine.book).items()
        }
        for (scope, name), text in user_names(self.theirs.book).items():
            is_setting = name.startswith("_xl") and not name.startswith("_xlchart")
            if (scope and scope not in self._tabs) or (is_setting and scope not in self._new):
                continue
            if reads_other_file(text):
                self._copier.left_behind("a name that reads another file:", name)
                continue
            tab, formula = self._tabs.get(scope, ""), self._copier.formula(text)
            mine = my_names.get((tab, name.casefold()))
            subject = f"the name {name} on {tab}" if tab else f"the name {name}"
            if is_setting or self._takes(subject, f"={mine}" if mine else "", f"={formula}"):
                self._target.define_name(name, formula, tab)


def _content(cells: Cells, at: Position, translated: Callable[[str], str] = str) -> str:
    """Return what was typed into a cell. A text is quoted, as "5" is not 5."""
    if formula := cells.formula(*at):
        return f"={translated(formula)}"
    value = cells.value(*at)
    if isinstance(value, float):
        return f"{value:.15g}"
    return f"'{value}'" if isinstance(value, str) and value else as_text(value)


def _drawn(file: EditablePackage, sheet: str, translated: Callable[[str], str]) -> dict[str, Element]:
    """Return the charts, pictures and shapes on a sheet by what they show, which a save does not change."""
    found = {}
    for drawing in file.related(file.saved.sheets[sheet], "drawing"):
        relations = file.relations(drawing)
        for anchor in file.tree(drawing):
            shown = [text_of(anchor)]
            ids = [element.attrib[attribute] for element, attribute in relations_in(anchor)]
            for kind, part, _ in (relations[found_id] for found_id in ids if found_id in relations):
                if kind in ("chart", "chartEx"):
                    chart = file.tree(part)
                    shown += plot_kinds(chart)
                    ranges = (translated(item.text or "") for item in chart.iter("{*}f"))
                    shown += sorted(text.replace("'", "").replace("$", "") for text in ranges)
                else:
                    shown.append(str(zlib.crc32(file[part])))
            found[" ".join(["object", *shown])] = anchor
    return found


def _unshare_formulas(xml: SheetXml, cells: Cells) -> None:
    """Give each cell its formula in full, as the one that holds it for the others may be overwritten."""
    for number, row in xml.rows.items():
        row_cells = row.cells()
        for column, cell in row_cells.items():
            if cell.formula_attributes.get("t") == "shared":
                cell.set_formula(cells.formula(number, column) or "", {})
        xml.put(number, row_cells)
