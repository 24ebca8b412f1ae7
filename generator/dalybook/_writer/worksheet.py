"""An XlsxWriter worksheet that is quick with long columns of formulas.

It leans on XlsxWriter's insides, so the version is held in pyproject.toml, and a test compares its bytes
with those of a plain worksheet.
"""

from collections.abc import Sequence
from typing import Any

from xlsxwriter.worksheet import CellFormulaTuple, Worksheet

from dalymodel.xlsx.references import letters


class QuickWorksheet(Worksheet):  # type: ignore[misc]  # XlsxWriter has no complete types
    def write_formulas(
        self, top: int, column: int, formulas: Sequence[str], looks: Sequence[Any], values: Sequence[Any]
    ) -> None:
        """Down a column, counted from 0. Ours need no search for functions that lack their prefix."""
        for row in (top, top + len(formulas) - 1):
            self._check_dimensions(row, column)
        for row, cell in enumerate(zip(formulas, looks, values, strict=True), top):
            self.table[row][column] = CellFormulaTuple._make(cell)

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        if type(cell) is CellFormulaTuple and type(cell.value) is float and cell.format:
            formula = cell.formula.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
            start = f'<c r="{letters(column + 1)}{row + 1}" s="{cell.format._get_xf_index()}">'
            self.fh.write(f"{start}<f>{formula}</f><v>{cell.value}</v></c>")
        else:
            super()._write_cell(row, column, cell)
