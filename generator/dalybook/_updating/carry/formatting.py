"""Lays the user's formatting of cells, rows and columns over a newly written sheet.

Only the traits that the user changed are carried, so a cell that was made bold still gets today's decimals.
"""

from dalybook._updating.detect.format_changes import FormatChanges
from dalybook._updating.mapping.moves import Attention
from dalybook._updating.mapping.sheet_map import SheetMap
from dalycheck.findings import cell_name
from dalyxlsx.editing.settings import column_settings, set_column_settings
from dalyxlsx.formats import Traits
from dalyxlsx.references import LAST_COLUMN
from dalyxlsx.sheet_xml import CellXml, RowXml, SheetXml

_DEFAULT_WIDTH = "9.140625"


class Formatting:
    """Both sheets number their formats as the user's file does."""

    def __init__(self, changes: FormatChanges, new: SheetXml, sheet_map: SheetMap) -> None:
        self.changes = changes
        self.old = changes.old
        self.formats = changes.formats
        self.new = new
        self.sheet_map = sheet_map
        self._column_styles: dict[int, str] = {}

    def carry_cells(self, attention: Attention) -> None:
        changed_rows: dict[int, dict[int, CellXml]] = {}
        for at, changed in self.changes.cells():
            if (self.sheet_map.name, at) in self.sheet_map.cell_map.relocated:
                continue  # the user's own cell takes its whole format along
            new_at = self.sheet_map.cell(at)
            if new_at is None:
                warning = "could not be kept, as the new sheet has no such cell"
                attention.add("Your formatting of", warning, cell_name((self.sheet_map.name, at)))
                continue
            row, column = new_at
            if row not in changed_rows:
                changed_rows[row] = self.new.cells(row)
            cell = changed_rows[row].setdefault(column, CellXml({"s": self._column_styles.get(column, "")}))
            cell.attributes["s"] = self._with(cell.attributes.get("s", ""), changed)
        for row, cells in changed_rows.items():
            self.new.put(row, cells)

    def _with(self, style: str, changed: Traits) -> str:
        return self.formats.number(self.formats.traits(style) | changed)

    def carry_rows(self) -> None:
        for number, settings in self.changes.rows():
            if new_number := self.sheet_map.rows.get(number):
                self.new.rows.setdefault(new_number, RowXml()).attributes |= settings

    def carry_columns(self) -> None:
        columns = column_settings(self.new.frame)
        self._column_styles = {column: settings.get("style", "") for column, settings in columns.items()}
        for (first, last, settings), users_settings, changed in self.changes.columns():
            new_first = self.sheet_map.columns.get(first)
            if new_first is None:
                continue
            new_last = LAST_COLUMN if last == LAST_COLUMN else min(new_first + last - first, LAST_COLUMN)
            for column in range(new_first, new_last + 1):
                new = columns.setdefault(column, {"width": settings.get("width", _DEFAULT_WIDTH)})
                new |= users_settings
                if changed:
                    new["style"] = self._with(new.get("style", ""), changed)
        set_column_settings(self.old, columns)
