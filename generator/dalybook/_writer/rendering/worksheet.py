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

from dalybook._writer.rendering.cell_xml import ColumnOfCells, formula_tags
from dalyxlsx.cells import DataTable, Value
from dalyxlsx.references import area_of, sheet_prefix

WHOLE_SHEET = "A1:XFD1048576"


class _EncodedPart(io.StringIO):
    """A part that is encoded as it is written. As text, a large sheet would be held three times over."""

    def __init__(self) -> None:
        super().__init__()
        self._encoded = io.BytesIO()

    def write(self, text: str) -> int:
        return self._encoded.write(text.encode())

    def hand_over(self) -> bytes:
        """Return the bytes, and keep none."""
        with self._encoded:
            return self._encoded.getvalue()


class _KeepingPackager(Packager):  # type: ignore[misc]
    """Keeps the parts, and so gives XlsxWriter none to zip."""

    def __init__(self) -> None:
        super().__init__()
        self.parts: dict[str, _EncodedPart] = {}

    def _filename(self, name: str) -> _EncodedPart:
        self.parts[name] = _EncodedPart()
        return self.parts[name]


class UnpackedWorkbook(Workbook):  # type: ignore[misc]
    def __init__(self, options: dict[str, Any]) -> None:
        super().__init__(io.BytesIO(), options | {"in_memory": True})
        self._packager = _KeepingPackager()

    def _get_packager(self) -> Any:
        return self._packager

    def parts(self) -> dict[str, bytes]:
        """Close the workbook, and return the parts of its file by name."""
        self.close()
        # Cycles of references would keep every cell and every part in memory.
        for worksheet in self.worksheets():
            worksheet.table.clear()
        return {name: part.hand_over() for name, part in self._packager.parts.items()}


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

    def make_data_table(self, table: DataTable) -> None:
        """Turn numbers that have been written into the stored values of a what-if data table."""
        area = area_of(table.cells)
        self.table[area.top - 1][area.left - 1].tags[0] = table.tag

    def _write_column(
        self, top: int, column: int, values: Sequence[Value], formats: Sequence[Any], tags: list[str]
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
            pending: list[str] = []
            for column, cell in sorted(cells.items()):
                if type(cell) is ColumnOfCells:
                    pending.append(cell.xml(row + 1, digits))
                else:
                    self.fh.write("".join(pending))
                    pending.clear()
                    self._write_cell(row, column, cell)
            self.fh.write("".join(pending) + "</row>")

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
