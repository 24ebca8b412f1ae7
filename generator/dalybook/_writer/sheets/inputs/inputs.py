"""The input sheets: the model's tables under their own headers, with the numbers as built beside them."""

import textwrap
from collections.abc import Collection
from decimal import Decimal

from dalybook._writer import theme
from dalybook._writer.book import HEADER_ROW, Sheet
from dalybook._writer.context import Context
from dalybook._writer.sheets.inputs.input_rules import CellRule, CellRules, list_rule
from dalylayout.input_sheets import sheet_order, shown_columns
from dalymodel.changes.renames import find_renames, renamed
from dalymodel.definition.captions import parameter_groups
from dalymodel.definition.economics import PERSPECTIVE
from dalymodel.definition.model import Cell
from dalymodel.definition.schemas import TABLES, WORDS
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Row, Source, Table, is_number
from dalymodel.reading.headers import AS_BUILT
from dalyxlsx.cells import Value
from dalyxlsx.references import Area, Position, address

SPARE_ROWS = 500  # below a table, in which the workbook notices a new row
_NOTE_ROW = HEADER_ROW - 1
_FIRST_ROW = HEADER_ROW + 1
_NOTE_WITH_NUMBERS = (
    "Type over the shaded numbers: results follow at once. For any "
    "other change, run dalybook update on this file."
)
_NOTE_WITHOUT_NUMBERS = "After a change here, run dalybook update on this file."
_WIDEST = {"source": 70, "notes": 40, "value": 26}
# With a label and a group as well, other columns give way, to keep the numbers on the first screen.
_WIDEST_WITH_CAPTIONS = _WIDEST | {"group": 20, "value": 22, "unit": 12}
_MOST_EXPLAINED_CELLS = 5000  # on a sheet. Each may need a rule of its own, and Excel allows 65,534
_AREAS_SEARCHED = 59  # for one that a cell continues; searching them all would be slow in a long table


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
        self.shown_rows = sheet_order(table)  # indexes into table.rows
        self.headers = _headers(table, [table.rows[index] for index in self.shown_rows])
        self.last_row = HEADER_ROW + len(self.shown_rows)
        self.captions = _caption_columns(table)
        numbers = sum(column in table.schema.numeric for row in table.rows for column in row.cells)
        self.rules = CellRules(context.model, table, by_row=numbers <= _MOST_EXPLAINED_CELLS)
        self.ruled_areas: dict[CellRule, list[Area]] = {}
        self.separated: set[str] = set()  # the columns that have a number with thousands separators

    def write(self, supplied: Table | None) -> None:
        sheet = self.sheet
        sheet.freeze = (_FIRST_ROW, 2 + len(self.captions))
        area = Area(sheet.name, HEADER_ROW, 1, self.last_row + SPARE_ROWS, len(self.headers))
        self.context.book.define(f"table/{self.table.name}", area, kind="input", style="", columns=[])

        self._write_rows(supplied)
        has_numbers = any(self.table.is_live(row, column) for row in self.table.rows for column in row.cells)
        sheet.write(_NOTE_ROW, 1, _NOTE_WITH_NUMBERS if has_numbers else _NOTE_WITHOUT_NUMBERS, "note")
        for rule, areas in self.ruled_areas.items():
            sheet.validations.append((areas, rule.options()))
        for sheet_column, header in enumerate(self.headers, 1):
            self._write_header(sheet_column, header)
            self._add_drop_down(sheet_column, header)
            sheet.widths[sheet_column] = self._width(header)
        self._fit_rows()
        sheet.may_print_in_pairs = bool(self.captions)

    def _write_rows(self, supplied: Table | None) -> None:
        supplied_rows = supplied.by_identity() if supplied else {}
        groups = parameter_groups(self.table) if self.table.name == "parameters" else {}
        section = None
        for sheet_row, index in enumerate(self.shown_rows, _FIRST_ROW):
            row = self.table.rows[index]
            as_built = supplied_rows.get(self.table.identity(row), row)
            starts_section = bool(groups) and groups.get(row["name"], "") != section
            section = groups.get(row["name"], "")
            for sheet_column, header in enumerate(self.headers, 1):
                value, style = self._cell(row, as_built, header)
                if header == "group" and groups:
                    style += " group" if starts_section else " repeated"
                self.sheet.write(
                    sheet_row, sheet_column, value, f"{style} section" if starts_section else style
                )
                if not header.endswith(AS_BUILT):
                    self._register_input(index, header, (sheet_row, sheet_column))

    def _cell(self, row: Row, as_built: Row, header: str) -> tuple[Value, str]:
        """Return the value and the style of a row's cell under a header."""
        column = header.removesuffix(AS_BUILT)
        is_live = self.table.is_live(row, column)
        separators = _separators(row[column], as_built[column]) if is_live else ""
        if header.endswith(AS_BUILT):
            return _number_or_text(as_built[column] if is_live else ""), f"as built{separators}"
        if is_live:
            if separators:
                self.separated.add(column)
            return float(row[column]), f"input{separators}"
        return row[column] or None, "expression" if column in self.table.schema.numeric else "entry"

    def _register_input(self, index: int, column: str, at: Position) -> None:
        """Tell the formulas where a cell is, and give a number or an expression its rule."""
        row = self.table.rows[index]
        self.context.inputs[Cell(self.table.name, index, column)] = (self.sheet.name, at)
        if row[column] and column in self.table.schema.numeric:
            areas = self.ruled_areas.setdefault(self.rules.of(row, column), [])
            _add_cell(areas, Area(self.sheet.name, *at, *at))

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
        is_edited = f"ISNUMBER({current}),{current}<>{as_built}"
        if header in self.separated:  # its format has only the decimals of the number as built
            has_decimals = f"=IF(AND({is_edited}),{current}<>INT({current}),FALSE)"
            self.sheet.highlights.append((area, has_decimals, "unrounded"))
        self.sheet.highlights.append((area, f"=AND({is_edited})", "edited"))

    def _add_drop_down(self, sheet_column: int, header: str) -> None:
        """Offer a key's levels or a column's fixed words, in the spare rows too."""
        settings = self.context.model.settings
        is_strategy = header == SCENARIO and header in self.table.schema.columns and header in settings.levels
        if header == PERSPECTIVE and settings.perspectives:  # Model has no plain list of them
            return
        if header in self.table.key_columns or is_strategy:
            rule = list_rule(f"={_levels_area(self.context, header)}")
        elif header in WORDS and header in self.table.schema.columns:
            rule = list_rule(list(WORDS[header]))
        else:
            return
        area = Area(self.sheet.name, _FIRST_ROW, sheet_column, self.last_row + SPARE_ROWS, sheet_column)
        self.sheet.validations.append(([area], rule))

    def _width(self, header: str) -> int:
        if self.table.name == "model":  # any of its columns may hold prose
            widest = _WIDEST["source"]
        elif header.endswith(AS_BUILT):
            widest = 12
        elif self.captions:
            widest = _WIDEST_WITH_CAPTIONS.get(header, 34)
        else:
            widest = _WIDEST.get(header, 34)
        column = header.removesuffix(AS_BUILT)
        longest = max((len(row[column]) for row in self.table.rows), default=0)
        for_cells = min(longest + 2, widest)
        # Unlike a text, a number cannot wrap.
        numbers = (row[column] for row in self.table.rows if self.table.is_live(row, column))
        for_numbers = max((_width_with_separators(text) for text in numbers), default=0)
        if self.captions:  # a header may wrap between its words
            return max(8, for_cells, for_numbers, max(map(len, header.split())) + 2)
        return max(9, for_cells, for_numbers, min(len(header), 14) + 2)

    def _fit_rows(self) -> None:
        """Heighten the rows whose text wraps."""
        sheet = self.sheet
        for (row, column), (value, style) in sheet.cells.items():
            if not style.startswith(("entry", "expression")):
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
    # The name stays first: the checks find the table by it, and readers tell a remark from a row there.
    for position, column in enumerate(_caption_columns(table), 1):
        headers.remove(column)
        headers.insert(position, column)
    for column in table.schema.columns:
        if not any(table.is_live(row, column) for row in rows):
            continue
        if column == "value":
            headers.insert(headers.index(column) + 1, column + AS_BUILT)
        else:
            headers.append(column + AS_BUILT)
    return headers


def _caption_columns(table: Table) -> list[str]:
    """Return those of `group` and `label` that Parameters shows, unless they are keys."""
    shown = shown_columns(table) if table.name == "parameters" else []
    return [column for column in ("group", "label") if column in shown and column not in table.key_columns]


def _separators(*texts: str) -> str:
    """Return the word to add to a style for thousands separators, with all the decimals of these numbers.

    It is empty for numbers below 1,000, and for those with more decimals than a column has room for.
    """
    numbers = [float(text) for text in texts if is_number(text)]
    if not any(1000 <= number < 1e15 for number in numbers):
        return ""
    decimals = max(-int(Decimal(f"{number:.15g}").as_tuple().exponent) for number in numbers)
    return f" thousands.{max(0, decimals)}" if decimals <= theme.MOST_INPUT_DECIMALS else ""


def _width_with_separators(text: str) -> int:
    return len(f"{float(text):,.15g}") + 1 if _separators(text) else 0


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
