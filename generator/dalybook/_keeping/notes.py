"""Carries over what a user typed on our sheets: formulas in inputs, notes and comments."""

from dalybook._keeping.inventory import added_objects, loose_cells, unreadable_areas
from dalybook._keeping.moves import Moves
from dalybook._keeping.repointing import BROKEN, Repointer
from dalybook._writer.layout import Sheet
from dalycheck.findings import Spot, cell_name
from dalymodel.model import Cell
from dalymodel.xlsx.references import Position, column_number

KEPT = "Kept notes"


class Notes:
    def __init__(self, moves: Moves) -> None:
        self.moves, self.package, self.book = moves, moves.book.package, moves.new.book
        self.repointer = Repointer(moves)
        self.attention: list[str] = []
        self.kept: Sheet | None = None
        self._last_columns: dict[tuple[str, int], int] = {}  # of the notes beside each row

    def carry(self) -> list[str]:
        """Returns what the user has to know."""
        homeless = []
        for spot in loose_cells(self.moves.old, self.moves.source):
            if beside := self._beside_its_row(spot):
                self.moves.relocated[spot] = beside
            else:
                homeless.append(spot)
        for spot in self._own_columns():
            if new := self.moves.cell(spot):
                self.moves.relocated[spot] = new
            else:
                homeless.append(spot)
        for sheet in dict.fromkeys(sheet for sheet, _ in homeless):
            self._keep_together(sheet, sorted(at for own, at in homeless if own == sheet))
        for old, (sheet, at) in self.moves.relocated.items():
            value = self.package.cells(old[0]).value(*old[1])
            dated = old[1] in self.package.cells(old[0]).dates
            self.book.sheets[sheet].write(*at, value, "free date" if dated else "free")
        for old, new in self.moves.relocated.items():
            self._formula(old, new)
        self._typed_inputs()
        self._comments()
        self.attention += [
            f"Your {words} was not carried over. Put it on a sheet of your own."
            for words in added_objects(self.moves.book)
        ]
        self.attention += [
            f"The tables on {sheet} were damaged, so no number or formula typed inside them was kept."
            for sheet in dict.fromkeys(area.sheet for area in unreadable_areas(self.moves.old))
        ]
        return self.attention

    def _beside_its_row(self, spot: Spot) -> Spot | None:
        line = self.moves.row(spot[0], spot[1][0])
        if line is None:
            return None
        sheet, row = self.book.sheets[line[0]], line[1]
        column = max(spot[1][1], max(sheet.widths) + 1, self._last_columns.get(line, 0) + 1)
        self._last_columns[line] = column
        return sheet.name, (row, column)

    def _own_columns(self) -> list[Spot]:
        """Formulas, numbers and dates under headers that the model does not read.

        Text comes with the model.
        """
        found = []
        for table in self.moves.source.tables.values():
            cells = self.package.cells(table.sheet)
            for column in (c for c in table.letters if not table.schema.structural(c)):
                for row in (row for row in table.rows if not row.origin):
                    at = row.number or 0, column_number(table.letters[column])
                    merged = self.moves.cell((table.sheet, at))
                    is_kept = merged is None or self.book.sheets[merged[0]].cells[merged[1]][0] == (
                        row[column] or None
                    )
                    is_lost = merged is None and column not in table.schema.columns and row[column]
                    if is_kept and (cells.formula(*at) or isinstance(cells.value(*at), float) or is_lost):
                        found.append((table.sheet, at))
        return found

    def _keep_together(self, sheet: str, cells: list[Position]) -> None:
        """In the same arrangement, so that a small calculation stays one, and its ranges stay whole."""
        kept, left = self._kept_sheet(), min(column for _, column in cells)
        previous = None
        for row, column in cells:
            if row != previous:
                kept.line(cell_name((sheet, (row, column))), "text")
            previous = row
            self.moves.relocated[sheet, (row, column)] = kept.name, (kept.row - 1, 2 + column - left)

    def _kept_sheet(self) -> Sheet:
        if self.kept is None:
            taken = {name.casefold() for name in self.package.sheets}
            name = next(
                n
                for n in (f"{KEPT} {i}".removesuffix(" 1") for i in range(1, 1000))
                if n.casefold() not in taken
            )
            self.kept = self.book.sheet(
                name, "Your notes that had no place on the rebuilt sheets. This sheet is yours.", "user"
            )
            self.kept.widths[2] = 80
            self.attention.append(f"Notes that had no place on the rebuilt sheets are on the sheet {name}.")
        return self.kept

    def _formula(self, old: Spot, new: Spot, is_input: bool = False) -> None:
        if formula := self.package.cells(old[0]).formula(*old[1]):
            text, doubts = self.repointer.formula(formula, old[0], new[0])
            self.attention += [f"Your formula in {cell_name(new)} {doubt}." for doubt in doubts]
            if is_input and BROKEN in text:
                self.attention.append(
                    f"{cell_name(new)} therefore keeps its last number, in place of ={formula}."
                )
            else:
                self.book.sheets[new[0]].typed[new[1]] = text
                if cells := self.package.cells(old[0]).arrays.get(old[1]):
                    self.book.sheets[new[0]].arrays.add(new[1])
                    if len(set(cells.split(":"))) > 1:
                        self.attention.append(
                            f"Your array formula in {old[0]}!{cells} now fills only {cell_name(new)}. Its "
                            "other cells keep their last numbers. Put it on a sheet of your own."
                        )

    def _typed_inputs(self) -> None:
        tables, inputs = self.moves.new.model.source.tables, self.moves.new.inputs
        # Where the folder won a conflict, the merged row no longer has the formula.
        kept = {
            inputs.get(Cell(name, index, column))
            for name, table in tables.items()
            for index, row in enumerate(table.rows)
            for column in row.formulas
        }
        # A column that the user added is an input only from now on.
        added = [
            (table.sheet, (row.number or 0, column_number(table.letters[column])))
            for table in self.moves.source.tables.values()
            for row in table.rows
            for column in row.formulas
            if table.schema.structural(column)
        ]
        for spot in dict.fromkeys([*self.moves.old.typed, *added]):
            new = self.moves.cell(spot)
            if new and new in kept:
                self._formula(spot, new, is_input=True)
            else:
                self.attention.append(
                    f"Your formula in {cell_name(spot)}, "
                    f"={self.moves.old.formula(spot)}, was not carried over."
                )

    def _comments(self) -> None:
        for sheet in self.moves.book.sheets.values():
            for at, text in self.package.comments(sheet).items():
                new = self.moves.cell((sheet, at))
                if new:
                    self.book.sheets[new[0]].comments[new[1]] = text
                else:
                    kept = self._kept_sheet()
                    kept.write(kept.row, 2, text, "free")
                    kept.line(cell_name((sheet, at)), "text")
