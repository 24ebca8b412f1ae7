"""As built: each row of input beside what it was, so that the workbook itself notices what has changed."""

from functools import reduce

from dalybook._writer.context import Context
from dalybook._writer.formula import (
    COUNTA,
    IF,
    ISNUMBER,
    LOWER,
    SUM,
    TRIM,
    Formula,
    formula,
    reference,
    total,
)
from dalybook._writer.layout import Sheet
from dalymodel.definition.model import Cell
from dalymodel.workbook import contents
from dalymodel.workbook.input_sheets import counted_columns, structural_cells
from dalymodel.workbook.usage import Usage
from dalymodel.workbook.wording import WORDING
from dalymodel.xlsx.references import letters


def add(context: Context) -> None:
    sheet = context.sheet("As built")
    sheet.widths |= {1: 52, 2: 46, 3: 46}
    _filled(context, sheet)
    _structure(context, sheet)
    _numbers(context, sheet)
    _calibrated(context, sheet)


def _label(context: Context, name: str, row: int) -> str:
    table = context.model.source.tables[name]
    return f"{table.schema.sheet}: {table.describe(table.rows[row])}"


def _filled(context: Context, sheet: Sheet) -> None:
    tables, now, built = context.model.source.tables, [], []
    for name, table in tables.items():
        area, counted = context.book[f"table/{name}"].area, counted_columns(table)
        own = context.sheet(area.sheet).cells
        columns = [column for column in area.columns if own[area.top, column][0] in counted]
        now.append(
            total(
                COUNTA(reference(area.sheet, f"${letters(c)}${area.top}:${letters(c)}${area.bottom}"))
                for c in columns
            )
        )
        built.append(
            sum(own.get((row, column), [None])[0] is not None for row in area.rows for column in columns)
        )
    sheet.heading("Rows added or removed")
    listed = sheet.table("filled", "Table", [table.schema.sheet for table in tables.values()])
    listed.column("built/filled", "Filled cells now", now, "count")
    listed.constants("was", "As built", built, "count")


def _structure(context: Context, sheet: Sheet) -> None:
    rows = structural_cells(context.model)
    now, built = [], []
    for name, row, columns in rows:
        first, *others = (context.typed(Cell(name, row, column)) for column in columns)
        now.append(reduce(lambda text, cell: text & "|" & cell, others, first if others else first & ""))
        built.append("|".join(context.model.source.rows(name)[row][column] for column in columns))
    sheet.heading("Names, keys, expressions and distributions")
    table = sheet.table("text", "Row", [_label(context, name, row) for name, row, _ in rows])
    table.column("built/text", "Now", now, "label")
    table.constants("was", "As built", built, "label")


def _numbers(context: Context, sheet: Sheet) -> None:
    cells = context.model.cells
    sheet.heading("Numbers")
    table = sheet.table(
        "numbers", "Input", [f"{_label(context, name, row)}, {column}" for name, row, column in cells]
    )
    now = [IF(ISNUMBER(typed), typed, WORDING.not_a_number) for typed in map(context.typed, cells)]
    table.column("built/numbers", "Now", now, "general")
    table.constants("was", "As built", context.model.inputs.numbers.tolist(), "general")


def _calibrated(context: Context, sheet: Sheet) -> None:
    rows, usage = range(len(context.model.source.rows("parameters"))), Usage(context.model)

    def flag(row: int) -> Formula:
        marked = LOWER(TRIM(context.typed(Cell("parameters", row, "provenance")))).equals(
            formula("calibrated")
        )
        return IF(marked, context.formula(usage.of_row(row)), 0)

    sheet.heading("Calibrated inputs")
    table = sheet.table("calibrated", "Row", [_label(context, "parameters", row) for row in rows])
    flags = table.column(
        "built/calibrated",
        "1 if calibrated, and in use under the present choices",
        [flag(row) for row in rows],
        "count",
    )
    totals = sheet.table("calibrated total", "Calibrated rows in use", ["In all"])
    totals.column("built/calibrated/total", "Number", SUM(flags.column()), "count")
    labels = contents.figure_labels(context.model)
    if solved := {
        label: f.calibrates
        for label, f in zip(labels, context.model.published_figures, strict=True)
        if f.calibrates
    }:
        figures = sheet.table("solved on", "Calibrated rows in use that were solved on", list(solved))
        column = figures.blank("Number")
        for row, (label, own) in enumerate(solved.items(), figures.top):
            sheet.formulas(
                f"built/solved on/{label}", (row, column), [total(map(flags.cell, own))], style="count"
            )
