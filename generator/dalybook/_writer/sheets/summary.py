"""Summary: what the model is, the drop-downs, the headline results, and a guide to the workbook."""

import textwrap

from dalybook._writer.context import Context
from dalybook._writer.formula import Formula
from dalybook._writer.layout import Sheet
from dalybook._writer.method import statement_of_method
from dalybook._writer.sheets import charts
from dalybook._writer.sheets.results import interval, picked
from dalymodel.workbook import contents

_PAGE_WIDTH = 125  # characters that fit across the printed page
# The title of each view's drop-down, and the note beside it.
_VIEWS = {
    "scenario": ("Scenario to look at", "For the tornado, the histogram and the tables by dimension"),
    "total": ("Total to look at", "For the tables below, the charts and the tornado"),
    "comparator": ("Comparator", "For the DALYs averted"),
}
# A sample cell's text and style, and what that style means.
_KEY = (
    ("Input", "input", "A number to type over, or a drop-down"),
    ("Edited input", "input edited", "Differs from its value as built, which stands beside it"),
    ("Structure", "entry", "Names, keys and expressions. After a change, run dalybook update on this file"),
    ("Calculated", "label", "A formula. Its sheet is protected against slips, with no password"),
)


def add_drop_downs(context: Context) -> None:
    """Add the top of the sheet: the title, the description, the status lines and the drop-downs."""
    settings = context.model.settings
    sheet = context.sheet("Summary")
    sheet.widths |= {1: 30, **dict.fromkeys(range(2, 8), 15)}
    sheet.write(1, 1, settings.title, "title")
    del sheet.cells[2, 1]  # the description takes the place of the usual note
    sheet.row = 2
    _paragraph(sheet, settings.description)
    sheet.row += 1
    for key in ("summary/status", "summary/calibrated", "summary/edits"):
        context.show_later(key, sheet)
    sheet.row += 1
    _add_choices(context, sheet)


def _add_choices(context: Context, sheet: Sheet) -> None:
    model = context.model
    sheet.heading("Choices")
    for group, choices in model.captions.choices_by_group().items():
        if group:
            sheet.line(group, "band")
        for choice in choices:
            level = model.settings.choices[choice.name][model.inputs.choices[choice.name]]
            note = model.settings.notes.get(choice.name, "")
            _drop_down(sheet, f"selected/{choice.name}", choice.label, level, note)
            sheet.widths[1] = max(sheet.widths[1], min(50, len(choice.label)))
    if model.settings.groups:
        sheet.line("What is shown", "band")
    for name, (title, note) in _VIEWS.items():
        if name in model.views:
            level = model.views[name][model.inputs.views[name]]
            _drop_down(sheet, f"view/{name}", title, level, note)
    longest = (
        max(len(level) for levels in contents.drop_downs(model).values() for level in [*levels])
        if contents.drop_downs(model)
        else 0
    )
    sheet.widths[2] = min(40, max(15, longest + 4))
    sheet.row += 1


def add_results(context: Context) -> None:
    """Add the main totals by scenario, and then the chosen total with its interval."""
    sheet = context.sheet("Summary")
    scenarios = range(len(context.scenarios))
    sheet.heading("Headline results, in DALYs")
    names = contents.main_totals(context.model)
    estimates = [[context.estimate(name, scenario) for scenario in scenarios] for name in names]
    table = sheet.table("totals", "Scenario", context.scenarios)
    table.columns("summary/totals", names, estimates, style="totals")

    context.show_later("title/picked", sheet)
    columns = {"Estimate": [picked(context, scenario) for scenario in scenarios]}
    if context.model.drawn:
        intervals = [_picked_interval(context, scenario) for scenario in scenarios]
        columns["Lower (2.5%)"] = [lower for lower, _ in intervals]
        columns["Upper (97.5%)"] = [upper for _, upper in intervals]
    table = sheet.table("picked", "Scenario", context.scenarios)
    table.columns("summary/picked", list(columns), list(columns.values()))


def _picked_interval(context: Context, scenario: int) -> tuple[Formula, Formula]:
    """Return the lower and the upper limit of the total that the drop-down shows."""
    intervals = [interval(context, name, scenario) for name in context.model.headlines]
    lower_limits = [lower for lower, _ in intervals]
    upper_limits = [upper for _, upper in intervals]
    return context.pick("total", lower_limits), context.pick("total", upper_limits)


def add_averted(context: Context) -> None:
    sheet = context.sheet("Summary")
    sheet.heading(
        "DALYs averted in that total, against the comparator", "Above 0, a scenario has less burden."
    )
    averted = context.book["averted"]  # on Results
    columns = {"Estimate": averted.cells(0)}
    if context.model.drawn:
        columns["Lower (2.5%)"] = averted.cells(2)
        columns["Upper (97.5%)"] = averted.cells(3)
    table = sheet.table("averted", "Scenario", context.scenarios)
    table.columns("summary/averted", list(columns), list(columns.values()))


def add_guide(context: Context) -> None:
    """Add the foot of the sheet: a chart, the notes, the method, the key and a link to each sheet."""
    sheet = context.sheet("Summary")
    if context.model.outcomes:
        sheet.chart(charts.by_line(context))
    _add_notes(context, sheet)

    sheet.heading("Method")
    _paragraph(sheet, statement_of_method(context.model))
    sheet.row += 1

    sheet.heading("Key")
    for text, style, meaning in _KEY:
        sheet.write(sheet.row, 1, text, f"{style} key")
        _end_row_with_note(sheet, 2, meaning)
    sheet.row += 1

    sheet.heading("Sheets")
    for name, other in context.book.sheets.items():
        if other is not sheet:
            sheet.write(sheet.row, 1, name, "link")
            sheet.links[sheet.row, 1] = name
            _end_row_with_note(sheet, 2, other.about)


def _add_notes(context: Context, sheet: Sheet) -> None:
    settings = context.model.settings
    # A note on a choice already stands beside its drop-down.
    notes = {name: text for name, text in settings.notes.items() if name not in settings.choices}
    if not notes:
        return
    sheet.heading("Notes")
    for name, text in notes.items():
        sheet.write(sheet.row, 1, name, "text")
        _end_row_with_note(sheet, 2, text)
    sheet.row += 1


def _paragraph(sheet: Sheet, text: str) -> None:
    for line in textwrap.wrap(text, _PAGE_WIDTH):
        sheet.line(line, "text")


def _drop_down(sheet: Sheet, key: str, title: str, level: str, note: str) -> None:
    sheet.write(sheet.row, 1, title, "label")
    sheet.constants(key, (sheet.row, 2), [[level]], "input drop-down", kind="input")
    _end_row_with_note(sheet, 3, note)


def _end_row_with_note(sheet: Sheet, column: int, note: str) -> None:
    """Write a note from `column` on, over as many rows as it needs, and move below it."""
    width_to_the_left = 10 + 16 * (column - 1)
    lines = textwrap.wrap(note, _PAGE_WIDTH - width_to_the_left) or [""]
    for line in lines:
        sheet.write(sheet.row, column, line or None, "aside")
        sheet.row += 1
