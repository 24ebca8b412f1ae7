"""Carries over what a user typed on our sheets: formulas in inputs, notes and comments."""

import itertools

from dalybook._updating.cell_map import CellMap
from dalybook._updating.references import BROKEN, Repointer
from dalybook._updating.user_work import added_objects, loose_cells, unreadable_areas
from dalybook._writer.layout import Sheet
from dalycheck.findings import Spot, cell_name
from dalymodel.definition.model import Cell
from dalymodel.definition.tables import Row, Table
from dalymodel.xlsx.references import Position, column_number

_KEPT_SHEET = "Kept notes"
_KEPT_COLUMN = 2  # the first column of that sheet says where each note was


def carry_notes(cell_map: CellMap) -> list[str]:
    """Write what the user typed on our sheets into the new workbook, and return what needs their attention.

    The new place of each note is added to `moves.relocated`, so that references can follow it.
    """
    return _Carrier(cell_map).carry()


def _input_spot(table: Table, row: Row, column: str) -> Spot:
    return table.sheet, (row.number or 0, column_number(table.letters[column]))


class _Carrier:
    def __init__(self, cell_map: CellMap) -> None:
        self.cell_map = cell_map
        self.old_package = cell_map.book.package
        self.new_book = cell_map.new.book
        self.repointer = Repointer(cell_map)
        self.attention: list[str] = []
        self._kept: Sheet | None = None
        self._last_note_column: dict[tuple[str, int], int] = {}  # by new sheet and row

    def carry(self) -> list[str]:
        # Every note needs its place first, as one note's formula may read another.
        self._place_notes()
        for old, new in self.cell_map.relocated.items():
            self._copy_value(old, new)
        for old, new in self.cell_map.relocated.items():
            self._copy_formula(old, new)
        self._copy_input_formulas()
        self._copy_comments()
        self._report_losses()
        return self.attention

    def _place_notes(self) -> None:
        """Give each note a place by its row of input if that still exists, or else on a sheet apart."""
        unplaced = []
        for spot in loose_cells(self.cell_map.old, self.cell_map.source):
            if new := self._place_beside_its_row(spot):
                self.cell_map.relocated[spot] = new
            else:
                unplaced.append(spot)
        for spot in self._cells_in_unread_columns():
            if new := self.cell_map.cell(spot):
                self.cell_map.relocated[spot] = new
            else:
                unplaced.append(spot)

        unplaced_by_sheet: dict[str, list[Position]] = {}
        for sheet, at in unplaced:
            unplaced_by_sheet.setdefault(sheet, []).append(at)
        for sheet, positions in unplaced_by_sheet.items():
            self._place_on_kept_sheet(sheet, sorted(positions))

    def _place_beside_its_row(self, spot: Spot) -> Spot | None:
        """Take a free cell to the right of the note's row of input. Return None if there is no such row."""
        old_sheet, (old_row, old_column) = spot
        new_row = self.cell_map.row(old_sheet, old_row)
        if new_row is None:
            return None
        sheet_name, row = new_row
        sheet = self.new_book.sheets[sheet_name]
        last_taken = max(max(sheet.widths), self._last_note_column.get(new_row, 0))
        column = max(old_column, last_taken + 1)
        self._last_note_column[new_row] = column
        return sheet.name, (row, column)

    def _cells_in_unread_columns(self) -> list[Spot]:
        """Return the cells to copy from the columns of input tables that the model does not read."""
        spots = []
        for table in self.cell_map.source.tables.values():
            unread_columns = [column for column in table.letters if not table.schema.is_structural(column)]
            rows = [row for row in table.rows if not row.origin]
            for column, row in itertools.product(unread_columns, rows):
                if self._needs_copying(table, row, column):
                    spots.append(_input_spot(table, row, column))
        return spots

    def _needs_copying(self, table: Table, row: Row, column: str) -> bool:
        """Return whether a cell would otherwise be lost or become text, which is all the model carries."""
        sheet, at = _input_spot(table, row, column)
        cells = self.old_package.cells(sheet)
        is_formula_or_number = bool(cells.formula(*at)) or isinstance(cells.value(*at), float)
        new = self.cell_map.cell((sheet, at))
        if new is None:
            is_users_text = column not in table.schema.columns and bool(row[column])
            return is_formula_or_number or is_users_text
        new_sheet, new_at = new
        new_value, _ = self.new_book.sheets[new_sheet].cells[new_at]
        survived_merge = new_value == (row[column] or None)
        return is_formula_or_number and survived_merge

    def _place_on_kept_sheet(self, sheet: str, positions: list[Position]) -> None:
        """Place one sheet's notes in the same arrangement, so that ranges among them stay whole."""
        kept = self._kept_sheet()
        leftmost = min(column for _, column in positions)
        previous_row = None
        for row, column in positions:
            if row != previous_row:
                kept.line(cell_name((sheet, (row, column))), "text")
            previous_row = row
            new_at = kept.row - 1, _KEPT_COLUMN + column - leftmost
            self.cell_map.relocated[sheet, (row, column)] = kept.name, new_at

    def _kept_sheet(self) -> Sheet:
        """Return the sheet for notes with no other place, adding it on first use."""
        if self._kept is None:
            name = self._free_sheet_name()
            self._kept = self.new_book.sheet(
                name, "Your notes that had no place on the rebuilt sheets. This sheet is yours.", "user"
            )
            self._kept.widths[_KEPT_COLUMN] = 80
            self.attention.append(f"Notes that had no place on the rebuilt sheets are on the sheet {name}.")
        return self._kept

    def _free_sheet_name(self) -> str:
        taken = {name.casefold() for name in self.old_package.sheets}
        name = _KEPT_SHEET
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{_KEPT_SHEET} {number}"
        return name

    def _copy_value(self, old: Spot, new: Spot) -> None:
        old_sheet, old_at = old
        new_sheet, new_at = new
        cells = self.old_package.cells(old_sheet)
        style = "free date" if old_at in cells.dates else "free"
        self.new_book.sheets[new_sheet].write(*new_at, cells.value(*old_at), style)

    def _copy_formula(self, old: Spot, new: Spot, is_input: bool = False) -> None:
        """Copy a cell's formula, if it has one, with its references repointed."""
        old_sheet, old_at = old
        new_sheet, new_at = new
        cells = self.old_package.cells(old_sheet)
        formula = cells.formula(*old_at)
        if not formula:
            return
        repointed, warnings = self.repointer.formula(formula, old_sheet, new_sheet)
        self.attention += [f"Your formula in {cell_name(new)} {warning}." for warning in warnings]
        if is_input and BROKEN in repointed:
            self.attention.append(
                f"{cell_name(new)} therefore keeps its last number, in place of ={formula}."
            )
            return
        sheet = self.new_book.sheets[new_sheet]
        sheet.typed[new_at] = repointed
        if array_range := cells.arrays.get(old_at):
            sheet.arrays.add(new_at)
            corners = set(array_range.split(":"))
            if len(corners) > 1:
                self.attention.append(
                    f"Your array formula in {old_sheet}!{array_range} now fills only {cell_name(new)}. Its "
                    "other cells keep their last numbers. Put it on a sheet of your own."
                )

    def _copy_input_formulas(self) -> None:
        # Where the folder won a conflict, the merged row no longer has the formula.
        surviving = {
            self.cell_map.new.inputs.get(Cell(name, index, column))
            for name, table in self.cell_map.new.model.source.tables.items()
            for index, row in enumerate(table.rows)
            for column in row.formulas
        }
        # `old.input_formulas` misses those in a column that the user added, which becomes an input only now.
        in_tables = [
            _input_spot(table, row, column)
            for table in self.cell_map.source.tables.values()
            for row in table.rows
            for column in row.formulas
            if table.schema.is_structural(column)
        ]
        for spot in dict.fromkeys([*self.cell_map.old.input_formulas, *in_tables]):
            new = self.cell_map.cell(spot)
            if new and new in surviving:
                self._copy_formula(spot, new, is_input=True)
            else:
                formula = self.cell_map.old.formula(spot)
                self.attention.append(f"Your formula in {cell_name(spot)}, ={formula}, was not carried over.")

    def _copy_comments(self) -> None:
        for sheet in self.cell_map.book.sheets.values():
            for at, text in self.old_package.comments(sheet).items():
                if new := self.cell_map.cell((sheet, at)):
                    new_sheet, new_at = new
                    self.new_book.sheets[new_sheet].comments[new_at] = text
                else:
                    kept = self._kept_sheet()
                    kept.write(kept.row, _KEPT_COLUMN, text, "free")
                    kept.line(cell_name((sheet, at)), "text")

    def _report_losses(self) -> None:
        for description in added_objects(self.cell_map.book):
            self.attention.append(f"Your {description} was not carried over. Put it on a sheet of your own.")
        for sheet in dict.fromkeys(area.sheet for area in unreadable_areas(self.cell_map.old)):
            self.attention.append(
                f"The tables on {sheet} were damaged, so no number or formula typed inside them was kept."
            )
