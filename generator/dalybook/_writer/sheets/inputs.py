"""The input sheets: the model's tables under their own headers, with the numbers as built beside them."""

import textwrap
from collections.abc import Collection
from typing import Any, NamedTuple

from dalybook._writer.context import Context
from dalybook._writer.layout import HEADER_ROW, Sheet
from dalymodel.changes.renames import find_renames, renamed
from dalymodel.definition.economics import PERSPECTIVE
from dalymodel.definition.model import Cell
from dalymodel.definition.schemas import TABLES, WORDS
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Row, Source, Table, is_number
from dalymodel.reading.headers import AS_BUILT
from dalymodel.workbook.input_sheets import shown_columns, shown_rows
from dalymodel.xlsx.references import Area, address

SPARE_ROWS = 500  # below a table, in which the workbook notices a new row
_NOTE_ROW = HEADER_ROW - 1
_FIRST_ROW = HEADER_ROW + 1
_NOTE_WITH_NUMBERS = (
    "Type over the shaded numbers: results follow at once. For any "
    "other change, run dalybook update on this file."
)
_NOTE_WITHOUT_NUMBERS = "After a change here, run dalybook update on this file."
_WIDEST = {"source": 70, "notes": 40, "value": 26}
_AREAS_SEARCHED = 59  # for one that a cell continues; searching them all would be slow in a long table


class _Allowed(NamedTuple):
    """The numbers that a cell takes without a warning."""

    minimum: float
    maximum: float
    in_words: str


_UNBOUNDED = 1e300
_SHARE = _Allowed(0, 1, "a number from 0 to 1, such as 0.25 or 25%")
_NOT_NEGATIVE = _Allowed(0, _UNBOUNDED, "0 or more")
_ANY_NUMBER = _Allowed(-_UNBOUNDED, _UNBOUNDED, "a number")


def add(context: Context, supplied: Source, taken: Collection[str]) -> None:
    """Add a sheet for each table. The user's own data tables come last, and avoid the names in `taken`."""
    tables = context.model.source.tables
    supplied = renamed(supplied, find_renames(supplied, context.model.source))
    standard_names = [name for name in TABLES if name in tables and not tables[name].is_data]
    data_names = [name for name in tables if tables[name].is_data]
    sheets = {}
    for name in [*standard_names, *data_names]:
        schema = tables[name].schema
        names_to_avoid = taken if name in data_names else ()
        sheets[name] = context.book.sheet(schema.sheet, schema.about, "input", names_to_avoid)
    # Model is filled first, because the others' drop-downs point at it.
    for name in sorted(sheets, key=lambda name: name != "model"):
        _InputSheet(context, sheets[name], tables[name]).write(supplied.tables.get(name))


class _InputSheet:
    """One table on its sheet. A live number is one that formulas read, so the user may type over it."""

    def __init__(self, context: Context, sheet: Sheet, table: Table) -> None:
        self.context = context
        self.sheet = sheet
        self.table = table
        self.shown_rows = shown_rows(table)  # indexes into table.rows
        self.headers = _headers(table, [table.rows[index] for index in self.shown_rows])
        self.last_row = HEADER_ROW + len(self.shown_rows)
        self.live_areas: dict[_Allowed, list[Area]] = {}

    def write(self, supplied: Table | None) -> None:
        sheet = self.sheet
        sheet.freeze = (_FIRST_ROW, 2)
        area = Area(sheet.name, HEADER_ROW, 1, self.last_row + SPARE_ROWS, len(self.headers))
        self.context.book.define(f"table/{self.table.name}", area, kind="input", style="", columns=[])

        self._write_rows(supplied)
        sheet.write(_NOTE_ROW, 1, _NOTE_WITH_NUMBERS if self.live_areas else _NOTE_WITHOUT_NUMBERS, "note")
        for allowed, areas in self.live_areas.items():
            sheet.validations.append((areas, _number_rule(allowed)))
        for sheet_column, header in enumerate(self.headers, 1):
            self._write_header(sheet_column, header)
            self._add_drop_down(sheet_column, header)
            sheet.widths[sheet_column] = self._width(header)
        self._fit_rows()

    def _write_rows(self, supplied: Table | None) -> None:
        supplied_rows = supplied.by_identity() if supplied else {}
        for sheet_row, index in enumerate(self.shown_rows, _FIRST_ROW):
            row = self.table.rows[index]
            as_built = supplied_rows.get(self.table.identity(row), row)
            for sheet_column, header in enumerate(self.headers, 1):
                if header.endswith(AS_BUILT):
                    column = header.removesuffix(AS_BUILT)
                    text = as_built[column] if self.table.is_live(row, column) else ""
                    self.sheet.write(sheet_row, sheet_column, _number_or_text(text), "as built")
                else:
                    self._write_input(sheet_row, sheet_column, index, header)

    def _write_input(self, sheet_row: int, sheet_column: int, index: int, column: str) -> None:
        row = self.table.rows[index]
        cell = Cell(self.table.name, index, column)
        self.context.inputs[cell] = (self.sheet.name, (sheet_row, sheet_column))
        if self.table.is_live(row, column):
            self.sheet.write(sheet_row, sheet_column, float(row[column]), "input")
            areas = self.live_areas.setdefault(_allowed(row, column), [])
            _add_cell(areas, Area(self.sheet.name, sheet_row, sheet_column, sheet_row, sheet_column))
        else:
            style = "expression" if column in self.table.schema.numeric else "entry"
            self.sheet.write(sheet_row, sheet_column, row[column] or None, style)

    def _write_header(self, sheet_column: int, header: str) -> None:
        """Write a header, and set its column up for numbers or for text."""
        if header.removesuffix(AS_BUILT) in self.table.schema.numeric:
            self.sheet.write(HEADER_ROW, sheet_column, header, "header")
        else:
            self.sheet.write(HEADER_ROW, sheet_column, header, "header indented")
            self.sheet.text_columns.append(sheet_column)
        self._highlight_edits(sheet_column, header)

    def _highlight_edits(self, sheet_column: int, header: str) -> None:
        if header + AS_BUILT not in self.headers:
            return
        current = address(_FIRST_ROW, sheet_column)
        as_built = address(_FIRST_ROW, self.headers.index(header + AS_BUILT) + 1)
        area = Area(self.sheet.name, _FIRST_ROW, sheet_column, self.last_row, sheet_column)
        self.sheet.highlights.append((area, f"=AND(ISNUMBER({current}),{current}<>{as_built})", "edited"))

    def _add_drop_down(self, sheet_column: int, header: str) -> None:
        """Offer a key's levels or a column's fixed words, in the spare rows too."""
        settings = self.context.model.settings
        is_strategy = header == SCENARIO and header in self.table.schema.columns and header in settings.levels
        if header == PERSPECTIVE and settings.perspectives:  # Model has no plain list of them
            return
        if header in self.table.key_columns or is_strategy:
            rule = _list_rule(f"={_levels_area(self.context, header)}")
        elif header in WORDS and header in self.table.schema.columns:
            rule = _list_rule(list(WORDS[header]))
        else:
            return
        area = Area(self.sheet.name, _FIRST_ROW, sheet_column, self.last_row + SPARE_ROWS, sheet_column)
        self.sheet.validations.append(([area], rule))

    def _width(self, header: str) -> int:
        if self.table.name == "model":  # any of its columns may hold prose
            widest = _WIDEST["source"]
        elif header.endswith(AS_BUILT):
            widest = 12
        else:
            widest = _WIDEST.get(header, 34)
        column = header.removesuffix(AS_BUILT)
        longest = max((len(row[column]) for row in self.table.rows), default=0)
        for_cells = min(longest + 2, widest)
        for_header = min(len(header), 14) + 2
        return max(9, for_cells, for_header)

    def _fit_rows(self) -> None:
        """Heighten the rows whose text wraps."""
        sheet = self.sheet
        for (row, column), (value, style) in sheet.cells.items():
            if style not in ("entry", "expression"):
                continue
            width = int(sheet.widths[column]) - 2
            if len(str(value)) > width:
                lines = len(textwrap.wrap(str(value), width))
                sheet.heights[row] = max(sheet.heights.get(row, 0), min(13 * lines + 2, 400))


def _headers(table: Table, rows: list[Row]) -> list[str]:
    """Return the standard columns, the user's own, and an "as built" column for each with live numbers."""
    used = dict.fromkeys(column for row in rows for column in row.cells)
    extra = [column for column in (*table.columns, *used) if column not in table.schema.columns]
    headers = list(dict.fromkeys([*shown_columns(table), *extra]))
    for column in table.schema.columns:
        if not any(table.is_live(row, column) for row in rows):
            continue
        if column == "value":
            headers.insert(headers.index(column) + 1, column + AS_BUILT)
        else:
            headers.append(column + AS_BUILT)
    return headers


def _number_or_text(text: str) -> float | str | None:
    if is_number(text):
        return float(text)
    return text or None


def _add_cell(areas: list[Area], cell: Area) -> None:
    """Add a cell to the area just above it if there is one, to keep the list short."""
    for index in reversed(range(len(areas))[-_AREAS_SEARCHED:]):
        if areas[index].left == cell.left and areas[index].bottom == cell.top - 1:
            areas[index] = areas[index]._replace(bottom=cell.top)
            return
    areas.append(cell)


def _allowed(row: Row, column: str) -> _Allowed:
    """Return the range that suits a cell's column and unit, unless its present number lies outside it."""
    number = float(row[column])
    is_share_column = column in ("share", "weight", "prevalence", "floor") and row["outcome"] != "qaly"
    has_share_unit = column in ("value", "lower", "upper") and row["unit"] in ("share", "weight")
    if (is_share_column or has_share_unit) and 0 <= number <= 1:
        return _SHARE
    is_amount_column = column in ("sd", "alpha", "beta", "count", "years", "delay")
    has_amount_unit = row["unit"] in ("people", "days", "weeks", "months", "years")
    if (is_amount_column or has_amount_unit) and number >= 0:
        return _NOT_NEGATIVE
    return _ANY_NUMBER


def _number_rule(allowed: _Allowed) -> dict[str, Any]:
    message = f"This should be {allowed.in_words}. An expression works only after dalybook update."
    return {
        "validate": "decimal",
        "criteria": "between",
        "minimum": allowed.minimum,
        "maximum": allowed.maximum,
        "ignore_blank": False,
        "error_type": "warning",
        "error_title": "Check this input",
        "error_message": message,
    }


def _list_rule(source: str | list[str]) -> dict[str, Any]:
    return {
        "validate": "list",
        "source": source,
        "error_type": "warning",
        "error_message": "This is not in the list.",
    }


def _levels_area(context: Context, key: str) -> Area:
    """Return the cells on Model that list the levels of a dimension or a choice."""
    indexes = [
        index
        for index, row in enumerate(context.model.source.rows("model"))
        if row["setting"] in ("dimension", "choice") and row["name"] == key
    ]
    sheet, first = context.inputs[Cell("model", indexes[0], "value")]
    _, last = context.inputs[Cell("model", indexes[-1], "value")]
    return Area(sheet, *first, *last)
