"""An XlsxWriter worksheet that is quick with long columns of formulas.

It uses XlsxWriter's internals, so the version is pinned in pyproject.toml, and a test compares its bytes
with those of a plain worksheet.
"""

from collections.abc import Sequence
from typing import Any

from xlsxwriter.worksheet import CellFormulaTuple, Worksheet

from dalymodel.xlsx.references import letters, sheet_prefix


class QuickWorksheet(Worksheet):  # type: ignore[misc]  # XlsxWriter has no complete types
    def write_formulas(
        self, top: int, column: int, formulas: Sequence[str], looks: Sequence[Any], values: Sequence[Any]
    ) -> None:
        """Write formulas down a column, with their formats and stored values. Positions count from 0.

        This skips XlsxWriter's slow search for functions that need a prefix, which ours already have.
        """
        for row in (top, top + len(formulas) - 1):
            self._check_dimensions(row, column)
        for row, cell in enumerate(zip(formulas, looks, values, strict=True), top):
            self.table[row][column] = CellFormulaTuple._make(cell)

    def repeat_rows(self, first_row: int, last_row: int | None = None) -> None:
        super().repeat_rows(first_row, last_row)
        self.repeat_row_range: str = self._with_quotes(self.repeat_row_range)

    def repeat_columns(self, first_col: int, last_col: int | None = None) -> None:
        super().repeat_columns(first_col, last_col)
        self.repeat_col_range: str = self._with_quotes(self.repeat_col_range)

    def _with_quotes(self, reference: str) -> str:
        """Quote a sheet called true or false, which XlsxWriter leaves bare."""
        if reference.upper().startswith(("TRUE!", "FALSE!")):
            return sheet_prefix(self.name) + reference.partition("!")[2]
        return reference

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        """Write the XML of the commonest cell, a formula that gives a number, in one piece."""
        if type(cell) is CellFormulaTuple and type(cell.value) is float and cell.format:
            formula = cell.formula.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
            start = f'<c r="{letters(column + 1)}{row + 1}" s="{cell.format._get_xf_index()}">'
            self.fh.write(f"{start}<f>{formula}</f><v>{cell.value}</v></c>")
        else:
            super()._write_cell(row, column, cell)
