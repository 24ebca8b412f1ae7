"""An XlsxWriter worksheet that is quick with long columns of formulas, and a workbook that is not zipped.

They use XlsxWriter's internals, so the version is pinned in pyproject.toml, and a test compares its bytes
with those of a plain worksheet.
"""

import io
from collections.abc import Sequence
from typing import Any

from xlsxwriter.packager import Packager
from xlsxwriter.workbook import Workbook
from xlsxwriter.worksheet import CellFormulaTuple, Worksheet

from dalymodel.xlsx.references import letters, sheet_prefix

WHOLE_SHEET = "A1:XFD1048576"


class _KeepingPackager(Packager):  # type: ignore[misc]
    def _create_package(self) -> list[Any]:
        """Keep the parts, and give XlsxWriter none to zip."""
        self.parts = {name: text.getvalue().encode() for text, name, _ in super()._create_package()}
        return []


class UnpackedWorkbook(Workbook):  # type: ignore[misc]
    def __init__(self, options: dict[str, Any]) -> None:
        super().__init__(io.BytesIO(), options | {"in_memory": True})
        self._packager = _KeepingPackager()

    def _get_packager(self) -> Any:
        return self._packager

    def parts(self) -> dict[str, bytes]:
        """Close the workbook, and return the parts of its file by name."""
        self.close()
        return self._packager.parts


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

    def _write_ignored_errors(self) -> None:
        """Let text such as 10-19 pass without a green mark. Excel heeds only one rule for a range."""
        rule = [("sqref", WHOLE_SHEET), ("numberStoredAsText", 1), ("twoDigitTextYear", 1)]
        self._xml_start_tag("ignoredErrors")
        self._xml_empty_tag("ignoredError", rule)
        self._xml_end_tag("ignoredErrors")

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        """Write the XML of the commonest cell, a formula that gives a number, in one piece."""
        if type(cell) is CellFormulaTuple and type(cell.value) is float and cell.format:
            formula = cell.formula.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
            start = f'<c r="{letters(column + 1)}{row + 1}" s="{cell.format._get_xf_index()}">'
            self.fh.write(f"{start}<f>{formula}</f><v>{cell.value}</v></c>")
        else:
            super()._write_cell(row, column, cell)
