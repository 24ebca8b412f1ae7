"""The user's own cells, on their sheets and on ours: their formulas are repointed and get new results."""

import math
from collections.abc import Mapping

from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.references import BROKEN
from dalycheck.findings import cell_name
from dalycheck.inspection.excel_rules import bare
from dalylayout.reader import Workbook
from dalyxlsx.cells import Value
from dalyxlsx.editing.tables import array_areas, pivot_sources, table_sheets
from dalyxlsx.references import Area, Spot, area_of, range_text, tokens
from dalyxlsx.sheet_xml import CellXml, SheetXml

FormulaResults = Mapping[Spot, Value]  # by new place. A formula that has none is left for Excel to calculate.


def changing_sheets(book: Workbook) -> set[str]:
    """Return our sheets, and those of the user's whose numbers may depend on ours, however indirectly."""
    changing = set(book.sheets.values())
    with book.package.guard():
        reads = {sheet: _sheets_read(book, sheet) for sheet in book.user_sheets}
    # A reference that leads nowhere known, or across sheets, may well lead to ours.
    steady = {sheet.casefold() for sheet in book.user_sheets}
    while more := {sheet for sheet, read in reads.items() if sheet not in changing and not read <= steady}:
        changing |= more
        steady -= {sheet.casefold() for sheet in more}
    return changing


def _sheets_read(book: Workbook, sheet: str) -> set[str]:
    """Return in lower case the sheets that a sheet's formulas and pivot tables read, with ? for any other."""
    package = book.package
    tables = table_sheets(package)
    read = {source or "?" for source in pivot_sources(package, sheet)}
    definitions: dict[str, list[str]] = {}
    for (_, name), formula in package.names.items():
        definitions.setdefault(name.casefold(), []).append(formula)
    for block in book.record.blocks.values():  # even if the name is broken or was deleted
        definitions[block.name.casefold()] = [str(block.area._replace(sheet="?"))]
    pending = list(set(package.cells(sheet).formulas().values()))
    while pending:
        for token in tokens(pending.pop()):
            word = token.text.casefold()
            if "[" in token.sheet:
                continue
            if token.kind in ("name", "function"):
                pending += definitions.pop(word, [])
            if token.kind == "function" and bare(word) == "INDIRECT":
                read.add("?")
            elif token.kind in ("name", "table") and word in tables:
                read.add(tables[word])
            elif token.sheet:
                read.add(token.sheet)
    return {name.casefold() for name in read}


def update_formulas(
    xml: SheetXml, sheet: str, moves: Moves, results: FormulaResults, spilled: Mapping[Spot, Spot]
) -> bool:
    """Update the formulas on a sheet of the user's, and return whether any of them changed."""
    cells = moves.cell_map.book.package.cells(sheet)
    formulas = cells.formulas()
    repointed = {
        at: moves.repointed(text, sheet, "Your formula in", cell_name((sheet, at)))
        for at, text in sorted(formulas.items())
    }
    has_moved = repointed != formulas
    calculated = [*formulas, *(at for name, at in spilled if name == sheet)]
    outdated = {at for at in calculated if not _is_same(cells.value(*at), results.get((sheet, at)))}
    by_row: dict[int, list[int]] = {}
    for row, column in calculated if has_moved else outdated:
        by_row.setdefault(row, []).append(column)
    for row, columns in by_row.items():
        row_cells = xml.cells(row)
        for column in columns:
            if has_moved and (row, column) in formulas:
                _set_formula(row_cells[column], repointed[row, column])
            if (row, column) in outdated:
                row_cells[column].set_result(results.get((sheet, (row, column))))
        xml.put(row, row_cells)
    return bool(by_row)


def _is_same(stored: Value, result: Value) -> bool:
    if isinstance(stored, float) and isinstance(result, float):
        return math.isclose(stored, result, rel_tol=1e-14)  # engines differ in the last digit
    return type(stored) is type(result) and stored == result or (stored, result) == (None, "")


def _set_formula(cell: CellXml, text: str) -> None:
    attributes = cell.formula_attributes
    if attributes.get("t") == "shared":  # its copies may each have to point elsewhere
        attributes = {}
    if attributes.get("t") != "dataTable":
        cell.set_formula(text, attributes)


class CarriedCells:
    """What the user typed on our sheets, by the new sheet and cell that it goes to."""

    def __init__(self, moves: Moves, input_formulas: Mapping[Spot, Spot], results: FormulaResults) -> None:
        self._moves = moves
        self._package = moves.cell_map.book.package
        self._input_formulas = input_formulas
        self._results = results
        self._spilled = spills_on_our_sheets(moves)

    def write(self, new_sheet: str, xml: SheetXml, old_sheets: Mapping[str, SheetXml]) -> None:
        """Write into `xml` the cells that go to a sheet, which has this name as built."""
        rows: dict[int, dict[int, CellXml]] = {}
        for old, new in (self._moves.cell_map.relocated | dict(self._input_formulas)).items():
            (old_sheet, (old_row, old_column)), (sheet, (row, column)) = old, new
            if sheet != new_sheet:
                continue
            if row not in rows:
                rows[row] = xml.cells(row)
            cell = old_sheets[old_sheet].cells(old_row)[old_column]
            if old in self._input_formulas:
                self._type_into_input(rows[row][column], cell, old, new)
            else:
                rows[row][column] = self._note(cell, old, new)
        for row, cells in rows.items():
            xml.put(row, cells)

    def _note(self, cell: CellXml, old: Spot, new: Spot) -> CellXml:
        on_tab = self._moves.tab(new[0]), new[1]
        formula = self._package.cells(old[0]).formula(*old[1])
        if formula:
            self._copy_formula(cell, cell, self._repointed(formula, old, new), old, new)
        if formula or on_tab in self._spilled:
            cell.set_result(self._results.get(on_tab))
        return cell

    def _type_into_input(self, target: CellXml, typed: CellXml, old: Spot, new: Spot) -> None:
        formula = self._moves.cell_map.old.formula(old)
        repointed = self._repointed(formula, old, new)
        if BROKEN in repointed:
            name = cell_name((self._moves.tab(new[0]), new[1]))
            self._moves.attention.add(name, f"therefore keeps its last number, in place of ={formula}")
            return
        self._copy_formula(typed, target, repointed, old, new)
        value, _ = self._moves.cell_map.new.sheet(new[0]).cells[new[1]]
        target.set_result(value)

    def _repointed(self, formula: str, old: Spot, new: Spot) -> str:
        tab = self._moves.tab(new[0])
        repointed, warnings = self._moves.formula(formula, old[0], tab, own_row=old[1][0])
        for warning in warnings:
            self._moves.attention.add("Your formula in", warning, cell_name((tab, new[1])))
        return repointed

    def _copy_formula(self, source: CellXml, target: CellXml, text: str, old: Spot, new: Spot) -> None:
        attributes = source.formula_attributes
        if "cm" in source.attributes:  # marks an array that spills
            target.attributes["cm"] = source.attributes["cm"]
        if attributes.get("t") == "array":
            area = self._array_area(area_of(attributes["ref"], old[0]), new)
            target.set_formula(text, attributes | {"ref": range_text(area)})
        elif attributes.get("t") == "dataTable":
            target.set_formula("", self._moved_data_table(attributes, old, new))
        else:
            target.set_formula(text, {})

    def _moved_data_table(self, attributes: dict[str, str], old: Spot, new: Spot) -> dict[str, str]:
        moved = attributes | {"ref": range_text(self._array_area(area_of(attributes["ref"], old[0]), new))}
        for input_cell in attributes.keys() & {"r1", "r2"}:
            cell = self._repointed(attributes[input_cell], old, new)
            if "!" in cell:  # it is gone, or no longer on this sheet
                moved["del" + input_cell[1]] = "1"
            else:
                moved[input_cell] = cell
        return moved

    def _array_area(self, old: Area, new: Spot) -> Area:
        """Return the cells that an array formula fills from its new first cell."""
        area = old.placed_at(*new)
        sheet_map = self._moves.sheet_maps.get(old.sheet)
        if old.size == 1 or (sheet_map and sheet_map.area(old) == area):
            return area
        self._moves.attention.add(
            f"Your array formula in {old.sheet}!{range_text(old)}",
            f"now fills only {cell_name(new)}. Its other cells keep their last numbers. "
            "Put it on a sheet of your own",
        )
        return area._replace(bottom=area.top, right=area.left)


def spills_on_our_sheets(moves: Moves) -> dict[Spot, Spot]:
    """Map each cell that an array formula fills beside our tables to its first cell, at their new places."""
    spilled: dict[Spot, Spot] = {}
    for sheet, sheet_map in moves.sheet_maps.items():
        for area in array_areas(moves.cell_map.book.package, sheet):
            if new := sheet_map.moved_whole.get(area):
                cells = list(new.positions())
                spilled |= {(sheet, at): (sheet, cells[0]) for at in cells[1:]}
    return spilled
