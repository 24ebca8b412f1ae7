"""An XlsxWriter worksheet that is quick with long columns of formulas, and a workbook that is not zipped.

They use XlsxWriter's internals, so the version is pinned in pyproject.toml, and a test compares its cells
and charts with those of a plain worksheet.
"""

import io
import itertools
from collections.abc import Sequence
from typing import Any

from xlsxwriter.packager import Packager
from xlsxwriter.workbook import Workbook
from xlsxwriter.worksheet import Worksheet

from dalybook._writer.cell_xml import ColumnOfCells, formula_tags
from dalymodel.xlsx.cells import Value
from dalymodel.xlsx.references import sheet_prefix

WHOLE_SHEET = "A1:XFD1048576"


class _KeepingPackager(Packager):  # type: ignore[misc]
    def _create_package(self) -> list[Any]:
        """Keep the parts, and give XlsxWriter none to zip."""
        self.parts: dict[str, bytes] = {}
        for text, name, _ in super()._create_package():
            with text:  # frees its memory
                self.parts[name] = text.getvalue().encode()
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
        for worksheet in self.worksheets():
            worksheet.table.clear()  # or cycles of references would keep every cell in memory
        return self._packager.parts


class QuickWorksheet(Worksheet):  # type: ignore[misc]  # XlsxWriter has no complete types
    def __init__(self) -> None:
        super().__init__()
        self._shared_ids = itertools.count()

    def write_formulas(
        self, top: int, column: int, patterns: Sequence[str], formats: Sequence[Any], values: Sequence[Value]
    ) -> None:
        """Write formulas down a column, with their formats and stored values. Positions count from 0.

        This skips XlsxWriter's slow search for functions that need a prefix, which ours already have.
        """
        tags = formula_tags(top + 1, column + 1, patterns, self._shared_ids)
        self._write_column(top, column, values, formats, tags)

    def write_numbers(self, top: int, column: int, numbers: Sequence[Value], formats: Sequence[Any]) -> None:
        self._write_column(top, column, numbers, formats, [""] * len(numbers))

    def _write_column(
        self, top: int, column: int, values: Sequence[Value], formats: Sequence[Any], tags: Sequence[str]
    ) -> None:
        cells = ColumnOfCells(top + 1, column + 1, values, formats, tags)
        rows = range(top, top + len(values))
        for row in (rows[0], rows[-1]):
            self._check_dimensions(row, column)
        for row in rows:
            self.table[row][column] = cells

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

    def _write_rows(self) -> None:
        for row in sorted(self.table.keys() | self.row_info.keys()):
            cells, settings, digits = self.table[row], self.row_info.get(row), str(row + 1)
            self._write_row(row, None, settings)
            write = self.fh.write
            for column, cell in sorted(cells.items()):
                if type(cell) is ColumnOfCells:
                    write(cell.xml(row + 1, digits))
                else:
                    self._write_cell(row, column, cell)
            write("</row>")

    def _get_range_data(self, top: int, left: int, bottom: int, right: int) -> list[Any]:
        """Return the values that a chart stores of its cells."""
        values = []
        for row, column in itertools.product(range(top, bottom + 1), range(left, right + 1)):
            cell = self.table.get(row, {}).get(column)
            if isinstance(cell, ColumnOfCells):
                value = cell.value(row + 1)
                values.append(value if isinstance(value, float) else str(value or ""))
            else:
                values += super()._get_range_data(row, column, row, column)
        return values
