"""One-way and Runs as numbers: stored, or the results of a what-if data table.

Above the runs stands a row of formulas with the same results from the calculation itself, and a cell that
makes it calculate any one run. A data table is Excel's way of typing each run's number into that cell.
"""

from dalybook._writer.book import SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import Formula
from dalybook._writer.sheets.calculations import measures
from dalybook._writer.sheets.runs import runs, tallies
from dalylayout.blocks import DRAWN_VALUE, TALLY
from dalylayout.plans import stored_runs
from dalylayout.plans.interval_plan import measure_name
from dalylayout.plans.run_plan import DRAWS
from dalyxlsx.cells import DataTable
from dalyxlsx.references import address, range_text

_STORED = (
    "STORED NUMBERS, not formulas: dalybook calculated them in NumPy. "
    "dalybook validate replays a sample through this workbook's formulas."
)
_DATA_TABLE = (
    "A DATA TABLE (What-If Analysis): the spreadsheet puts each row's number in A5, and records the results."
)
_PICKER = 5, 1


def add_picker(context: Context, kind: str) -> None:
    """Add the top of a sheet of runs, with the cell that picks the run to calculate."""
    model, sheet = context.model, context.sheet(stored_runs.SHEETS[kind])
    sheet.write(3, 1, _DATA_TABLE if model.settings.has_data_table else _STORED, "warning")
    context.reserved[f"{kind}/status"] = sheet, (4, 1)
    last = stored_runs.runs_to_show(model, kind)
    picker = sheet.constants(f"{kind}/picker", _PICKER, [[0]], "input")
    rule = {"validate": "integer", "criteria": "between", "minimum": 0, "maximum": last}
    sheet.validations.append(([picker.area], rule | {"error_message": f"Type a number from 0 to {last}."}))
    if last == 1:
        words = "Type 1 here, and the workbook calculates draw 1. For another, use dalybook run --show-draw."
    else:
        words = (
            f"Type the number of a {'draw' if kind == DRAWS else 'run'} here, and the workbook calculates it."
        )
    sheet.write(_PICKER[0], 2, f"{words} 0 is the base case.", "aside")
    sheet.row = _PICKER[0] + 3


def add(context: Context, kind: str) -> SheetTable:
    """Add the runs, whose numbers are filled in once the workbook is composed, and return their table."""
    model, plan = context.model, context.plans[kind]
    table = runs.new_table(context, kind, spare_rows=1)
    sheet, now_row = table.sheet, table.header + 1
    sheet.write(now_row, 1, "Now", "label strong")
    if kind != DRAWS:  # a data table reads the column to its left
        sheet.write(now_row, table.next, None, "label strong")
        table.constants("numbers", "Run no.", range(1, table.rows + 1), "index")
    left = table.next

    def columns(key: str, headers: list[str], now: list[Formula], style: str = "amount") -> None:
        sheet.formulas(f"now/{key}", (now_row, table.next), now, style=f"{style} strong")
        context.to_fill.append(table.stored(key, headers, [[0.0] * table.rows] * len(now), style))

    # LibreOffice calculates only a data table's first two columns. They must read nothing of the
    # calculation, in which it can leave a run's numbers behind.
    if model.settings.has_data_table:
        columns(f"{kind}/picked", ["Run calculated"], [context.book[f"{kind}/picker"].cell()], "count")
    fingerprint = [context.later["replay/inputs"]]
    columns(f"{kind}/inputs", ["Fingerprint of the inputs"], fingerprint, "gap")
    if kind == DRAWS and stored_runs.has_drawn_values(model):
        table.band("Parameters")
        for row in model.drawn:
            columns(DRAWN_VALUE.key(row.label), model.captions.with_names([row.label]), [context.in_use[row]])
    table.band("Results")
    for title in dict.fromkeys(map(plan.title, plan.results.values())):
        estimates = [context.estimate(title, scenario) for scenario in range(len(context.scenarios))]
        columns(f"{kind}/sum/{title}", context.titled(title), estimates)
    if kind == DRAWS:
        for tally in context.intervals.tallies:
            name = measure_name(tally)
            columns(
                TALLY.key(name), tallies.headers_of(context, name, tally.by), measures.sums(context, tally)
            )
    if plan.has_ranges:
        table.band("Checks")
        columns("draws/outside", ["Distance outside a valid range"], [context.later["replay/outside"]], "gap")
    if model.settings.has_data_table:  # to show that it was calculated to its end
        columns(f"{kind}/inputs again", ["Fingerprint, again"], fingerprint, "gap")
    numbers = table.labels.area._replace(left=left, right=table.next - 1)
    sheet.highlights.append((numbers, '=$A$4<>""', "idle"))
    if model.settings.has_data_table:
        sheet.data_table = DataTable(range_text(numbers), address(*_PICKER))
    runs.add_chosen(context, kind, table)
    if kind == DRAWS:
        tallies.add_quotients(context, table)
    return table
