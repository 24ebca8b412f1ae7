"""As built: each input beside what it was, so that the workbook itself notices what has changed.

A reference follows its cell when that is cut or dragged, and so do the references here. Each input is
therefore also looked up as a reader finds it: in its table, in its row, under its header.
"""

from collections.abc import Sequence
from functools import reduce

from dalybook._writer.book import Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import (
    AND,
    COLUMN,
    IF,
    IFERROR,
    INDEX,
    ISNUMBER,
    LOWER,
    ROW,
    SUM,
    SUMPRODUCT,
    TRIM,
    Formula,
    count_where,
    product,
    reference,
    total,
)
from dalylayout import contents, input_sheets
from dalylayout.plans.stored_runs import weights_of_numbers
from dalylayout.plans.usage import Usage
from dalylayout.wording import WORDING
from dalymodel.definition.model import Cell
from dalyxlsx.references import letters

_MOST_CELLS_LOOKED_UP = 24  # of a row's text, keys first. More could pass Excel's length of a formula
_OUT_OF_PLACE = "1 if the table shows something else in its place"


class _InputTable:
    """References to the parts of an input sheet's table, with the spare rows below it."""

    def __init__(self, context: Context, name: str) -> None:
        self.context, self.table = context, context.model.source.tables[name]
        self.area = area = context.book[f"table/{name}"].area
        cells = context.sheet(area.sheet).cells
        self._positions = {cells[area.top, column][0]: column for column in area.columns}
        self._corner = self._range(area.top, area.left, area.top, area.left)
        self._whole = self._range(area.top, area.left, area.bottom, area.right)
        self.headers = self._range(area.top, area.left, area.top, area.right + input_sheets.SPARE_COLUMNS)

    def _range(self, top: int, left: int, bottom: int, right: int) -> Formula:
        first, last = f"${letters(left)}${top}", f"${letters(right)}${bottom}"
        return reference(self.area.sheet, first if first == last else f"{first}:{last}")

    def has(self, name: str) -> bool:
        return name in self._positions

    def column(self, name: str) -> Formula:
        position = self._positions[name]
        return self._range(self.area.top, position, self.area.bottom, position)

    def under_header(self, name: str, row: Formula | int) -> Formula:
        """Return the text that now stands under a header, in a row that is counted from the headers."""
        header = self._range(self.area.top, self._positions[name], self.area.top, self._positions[name])
        return INDEX(self._whole, row, COLUMN(header) - COLUMN(self._corner) + 1) & ""

    def out_of_place(self, row: int, columns: Sequence[str]) -> Formula:
        """Return 1 unless the table shows in these columns of a row what the formulas read there."""

        def read(column: str) -> Formula:
            return self.context.typed(Cell(self.table.name, row, column))

        number = ROW(read(self.table.schema.columns[0])) - ROW(self._corner) + 1
        same = [self.under_header(column, number).equals(read(column) & "") for column in columns]
        return IFERROR(IF(same[0] if len(same) == 1 else AND(*same), 0, 1), 1)


def add(context: Context) -> None:
    sheet = context.sheet("As built")
    sheet.widths |= {1: 52, 2: 46, 3: 46, 4: 26}
    tables = {name: _InputTable(context, name) for name in context.model.source.tables}
    _rows(context, sheet, tables)
    _headers(context, sheet, tables)
    _structure(context, sheet, tables)
    _numbers(context, sheet, tables)
    _calibrated(context, sheet, tables)
    _order_of_strata(context, sheet)


def structural_changes(context: Context) -> Formula:
    """Return the count of all that the formulas do not follow."""
    book = context.book
    flags = (
        SUM(book[f"built/{key}"].column()) for key in ("headers", "text/moved", "numbers/moved", "strata")
    )
    return total([_differing(context, "rows", "filled"), _differing(context, "text", "text"), *flags])


def edited_numbers(context: Context) -> Formula:
    return _differing(context, "numbers", "numbers")


def _differing(context: Context, now: str, built: str) -> Formula:
    book = context.book
    return count_where(book[f"built/{now}"].column().differs(book[f"was/As built/{built}"].column()))


def _label(context: Context, name: str, row: int) -> str:
    table = context.model.source.tables[name]
    return f"{table.schema.sheet}: {table.describe(table.rows[row])}"


def _rows(context: Context, sheet: Sheet, tables: dict[str, _InputTable]) -> None:
    now, built = [], []
    for shown in tables.values():
        table = shown.table
        counted, naming = input_sheets.counted_columns(table), input_sheets.naming_columns(table)
        factors = [total(shown.column(column).differs("") * 1 for column in counted)]
        if naming:
            # Joined by +, never by SUM, which would add up the rows too.
            named = reduce(Formula.__add__, (shown.column(column).differs("") * 1 for column in naming))
            labels = input_sheets.total_labels(context.model, table)
            factors += [named > 0, *(shown.column(naming[0]).differs(label) for label in labels)]
        now.append(SUMPRODUCT(product(factors)))
        rows = [table.rows[index] for index in input_sheets.shown_rows(table)]
        rows = [row for row in rows if not naming or any(row[column] for column in naming)]
        built.append(len(counted) + sum(1 for row in rows for column in counted if row[column]))
    sheet.heading("Rows added or removed")
    listed = sheet.table("filled", "Table", [shown.table.schema.sheet for shown in tables.values()])
    listed.column("built/rows", "Filled cells now", now, "count")
    listed.constants("was", "As built", built, "count")


def _headers(context: Context, sheet: Sheet, tables: dict[str, _InputTable]) -> None:
    watched = input_sheets.watched_headers(context.model)
    sheet.heading("Headers")
    labels = [f"{tables[header.table].table.schema.sheet}: {header.name}" for header in watched]
    table = sheet.table("headers", "Column", labels)
    names = table.constants("was", "Header", [header.name for header in watched], "label")
    counts = []
    for header in watched:
        shown = tables[header.table]
        count = count_where((shown.headers & "").equals(names.here()))
        if header.is_present:
            count = IF(shown.under_header(header.name, 1).equals(names.here()), count, 0)
        counts.append(IFERROR(IF(count.equals(header.occurrences), 0, 1), 1))
    table.column("built/headers", "1 if moved, renamed, added or doubled", counts, "count")


def _structure(context: Context, sheet: Sheet, tables: dict[str, _InputTable]) -> None:
    rows = input_sheets.structural_cells(context.model)
    now, built, out_of_place = [], [], []
    for name, row, columns in rows:
        first, *others = (context.typed(Cell(name, row, column)) for column in columns)
        now.append(reduce(lambda text, cell: text & "|" & cell, others, first) if others else first & "")
        built.append("|".join(context.model.source.rows(name)[row][column] for column in columns))
        out_of_place.append(tables[name].out_of_place(row, columns[:_MOST_CELLS_LOOKED_UP]))
    sheet.heading("Names, keys, expressions and distributions")
    table = sheet.table("text", "Row", [_label(context, name, row) for name, row, _ in rows])
    table.column("built/text", "Now", now, "label")
    table.constants("was", "As built", built, "label")
    table.column("built/text/moved", _OUT_OF_PLACE, out_of_place, "count")


def _numbers(context: Context, sheet: Sheet, tables: dict[str, _InputTable]) -> None:
    cells = context.model.cells
    sheet.heading("Numbers")
    labels = [f"{_label(context, name, row)}, {column}" for name, row, column in cells]
    table = sheet.table("numbers", "Input", labels)
    now = [IF(ISNUMBER(typed), typed, WORDING.not_a_number) for typed in map(context.typed, cells)]
    table.column("built/numbers", "Now", now, "general")
    table.constants("was", "As built", context.model.inputs.numbers.tolist(), "general")
    out_of_place = [tables[name].out_of_place(row, [column]) for name, row, column in cells]
    table.column("built/numbers/moved", _OUT_OF_PLACE, out_of_place, "count")
    if context.stored_runs:
        weights = weights_of_numbers(context.model, context.model.inputs)
        table.constants("weights", "Weight in the fingerprint on Replay", weights, "general")


def _order_of_strata(context: Context, sheet: Sheet) -> None:
    strata = context.model.strata
    sheet.heading("Order of the strata", "If one is out of place, sort its sheet by the column Stratum no.")
    table = sheet.table("strata", "Stratum no.", range(1, strata.count + 1))
    columns = [by_stratum.order for by_stratum in context.strata_tables.values()]
    counts = [
        total(column.cell(row).differs(table.labels.here()) * 1 for column in columns)
        for row in range(strata.count)
    ]
    table.column("built/strata", "Sheets on which it has left its row", counts, "count")


def _calibrated(context: Context, sheet: Sheet, tables: dict[str, _InputTable]) -> None:
    model, usage = context.model, Usage(context.model)
    rows = range(len(model.source.rows("parameters")))

    def flag(row: int) -> Formula:
        provenance = LOWER(TRIM(context.typed(Cell("parameters", row, "provenance"))))
        return IF(provenance.equals("calibrated"), context.formula(usage.of_row(row)), 0)

    sheet.heading("Calibrated inputs")
    table = sheet.table("calibrated", "Row", [_label(context, "parameters", row) for row in rows])
    header = "1 if calibrated, and in use under the present choices"
    flags = table.column("built/calibrated", header, [flag(row) for row in rows], "count")
    others = [
        count_where(shown.column("provenance").equals("calibrated"))
        for name, shown in tables.items()
        if name not in ("parameters", "benchmarks") and shown.has("provenance")
    ]
    table = sheet.table("calibrated elsewhere", "Calibrated rows", ["In other tables"])
    elsewhere = table.column("built/calibrated/elsewhere", "Number", total(others), "count")
    totals = sheet.table("calibrated total", "Calibrated rows in use", ["In all"])
    totals.column("built/calibrated/total", "Number", SUM(flags.column()) + elsewhere.cell(), "count")
    figures = zip(contents.figure_labels(model), model.published_figures, strict=True)
    solved = {label: figure.calibrates for label, figure in figures if figure.calibrates}
    if solved:
        table = sheet.table("solved on", "Calibrated rows in use that were fitted to", list(solved))
        column = table.blank("Number")
        for row, (label, parameters) in enumerate(solved.items(), table.top):
            count = total(map(flags.cell, parameters))
            sheet.formulas(f"built/solved on/{label}", (row, column), [count], style="count")
