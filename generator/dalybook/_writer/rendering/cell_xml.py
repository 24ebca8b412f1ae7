"""The XML of formulas and numbers, which are nearly all of a workbook and too many for XlsxWriter's pace."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any
from xml.sax.saxutils import escape

from dalyxlsx.cells import Value
from dalyxlsx.filling import THIS_ROW, fills_down, in_row
from dalyxlsx.references import letters
from dalyxlsx.sheet_xml import CellXml

# Shorter columns would save little, and scripts find their formulas easier to read and edit in full.
_FEWEST_SHARED = 100
# What Microsoft's specifications forbid in a shared formula ([MS-XLSB], SharedParsedFormula): another sheet,
# an array constant, or a range that a function ends. Excel is reported to fill the first of these wrongly.
_NOT_FOR_SHARING = re.compile(r"[!{]|\):|:[\w.]+\(")


class ColumnOfCells:
    """Cells one below the other, each with the tag of its formula if it has one. Rows count from 1."""

    def __init__(
        self, top: int, column: int, values: Sequence[Value], formats: Sequence[Any], tags: list[str]
    ) -> None:
        self._top, self._column, self._letters = top, column, letters(column)
        self._values, self._formats, self.tags = values, formats, tags

    def value(self, row: int) -> Value:
        return self._values[row - self._top]

    def xml(self, row: int, digits: str) -> str:
        """Return the cell in a row, whose number is also given as `digits`."""
        index = row - self._top
        value, cell_format = self._values[index], self._formats[index]
        style = cell_format.xf_index or cell_format._get_xf_index()
        formula = self.tags[index].replace(THIS_ROW, digits)
        if type(value) is float:
            # All 17 digits, where XlsxWriter would give 16: the file holds exactly what was calculated.
            number = repr(value).removesuffix(".0")
            return f'<c r="{self._letters}{digits}" s="{style}">{formula}<v>{number}</v></c>'
        cell = CellXml({"s": str(style)}, formula)
        cell.set_result("" if value is None else value)
        return cell.xml((row, self._column))


def formula_tags(top: int, column: int, patterns: Sequence[str], shared_ids: Iterator[int]) -> list[str]:
    """Return the tag of each formula down a column. As in Excel's files, one that repeats is stored once."""
    tags: list[str] = []
    for pattern, repeats in itertools.groupby(patterns):
        first, count = top + len(tags), len(list(repeats))
        if count < _FEWEST_SHARED or _NOT_FOR_SHARING.search(pattern) or not fills_down(pattern, first):
            tags += [f"<f>{escape(pattern)}</f>"] * count
        else:
            cells = f"{letters(column)}{first}:{letters(column)}{first + count - 1}"
            shared_id = next(shared_ids)
            tags.append(f'<f t="shared" ref="{cells}" si="{shared_id}">{escape(in_row(pattern, first))}</f>')
            tags += [f'<f t="shared" si="{shared_id}"/>'] * (count - 1)
    return tags
