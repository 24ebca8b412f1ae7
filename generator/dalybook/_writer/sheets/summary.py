"""Summary: what the model is, the drop-downs, the headline results, and a way round the workbook."""

import textwrap

from dalybook._writer.context import Context
from dalybook._writer.layout import Sheet
from dalybook._writer.sheets import figures
from dalybook._writer.sheets.results import interval, picked, transposed
from dalymodel import contents

_LINE = 125  # characters that fit across the printed page
_VIEWS = {
    "scenario": ("Scenario to look at", "For the tornado, the histogram and the tables by dimension"),
    "total": ("Total to look at", "For the tables below, the charts and the tornado"),
    "comparator": ("Comparator", "For the DALYs averted"),
}
_METHOD = (
    "DALY = YLL + YLD: years of life lost to early death, plus years lived with disability times its "
    "weight. The perspective is incidence-based: all future loss counts in the period of the infection. "
    "Outcomes that overlap are added with no correction for comorbidity, unless the model combines their "
    "weights. A recovery curve or a set of symptoms enters as its mean duration."
)
_KEY = (
    ("Input", "input", "A number to type over, or a drop-down"),
    ("Edited input", "input edited", "Differs from its value as built, which stands beside it"),
    ("Structure", "entry", "Names, keys and expressions. After a change, run dalybook update on this file"),
    ("Calculated", "label", "A formula. Its sheet is protected against slips, with no password"),
)


def _paragraph(sheet: Sheet, text: str, style: str = "text") -> None:
    for line in textwrap.wrap(text, _LINE):
        sheet.line(line, style)


def add_drop_downs(context: Context) -> None:
    model, sheet = context.model, context.sheet("Summary")
    sheet.write(1, 1, model.settings.title, "title")
    sheet.cells.pop((2, 1))
    sheet.row = 2
    sheet.widths |= {1: 30, **dict.fromkeys(range(2, 8), 15)}
    _paragraph(sheet, model.settings.description)
    sheet.row += 1
    for key in ("summary/status", "summary/calibrated", "summary/edits"):
        context.show_later(key, sheet)
    sheet.row += 1
    sheet.heading("Choices")
    for name, levels in model.settings.choices.items():
        level = levels[model.inputs.choices[name]]
        _drop_down(sheet, f"selected/{name}", name, level, model.settings.notes.get(name, ""))
    for name, (title, note) in _VIEWS.items():
        if name in model.views:
            _drop_down(sheet, f"view/{name}", title, model.views[name][model.inputs.views[name]], note)
    longest = max(len(level) for levels in contents.drop_downs(model).values() for level in levels)
    sheet.widths[2] = min(40, max(15, longest + 4))
    sheet.row += 1


def _drop_down(sheet: Sheet, key: str, title: str, level: str, note: str) -> None:
    sheet.write(sheet.row, 1, title, "label")
    sheet.constants(key, (sheet.row, 2), [[level]], "input drop-down", "input")
    _beside(sheet, 3, note)


def _beside(sheet: Sheet, column: int, note: str) -> None:
    for line in textwrap.wrap(note, _LINE - 10 - 16 * (column - 1)) or [""]:
        sheet.write(sheet.row, column, line or None, "aside")
        sheet.row += 1


def add_results(context: Context) -> None:
    model, sheet, scenarios = context.model, context.sheet("Summary"), range(len(context.scenarios))
    totals = contents.main_totals(model)
    sheet.heading("Headline results, in DALYs")
    table = sheet.table("totals", "Scenario", context.scenarios)
    table.columns(
        "summary/totals",
        totals,
        [[context.estimate(name, s) for s in scenarios] for name in totals],
        "totals",
    )
    context.show_later("title/picked", sheet)
    rows = [[picked(context, s)] for s in scenarios]
    headers = ["Estimate"]
    if model.drawn:
        headers += ["Lower (2.5%)", "Upper (97.5%)"]
        for s, row in enumerate(rows):
            row += [
                context.pick("total", limits)
                for limits in transposed([interval(context, name, s) for name in model.headlines])
            ]
    sheet.table("picked", "Scenario", context.scenarios).columns("summary/picked", headers, transposed(rows))


def add_averted(context: Context) -> None:
    sheet, averted = context.sheet("Summary"), context.book["averted"]
    columns = {"Estimate": 0} | ({"Lower (2.5%)": 2, "Upper (97.5%)": 3} if context.model.drawn else {})
    sheet.heading(
        "DALYs averted in that total, against the comparator", "Above 0, a scenario has less burden."
    )
    table = sheet.table("averted", "Scenario", context.scenarios)
    table.columns("summary/averted", list(columns), [averted.cells(index) for index in columns.values()])


def add_guide(context: Context) -> None:
    model, sheet = context.model, context.sheet("Summary")
    sheet.chart(figures.by_line(context))
    if notes := {
        name: text for name, text in model.settings.notes.items() if name not in model.settings.choices
    }:
        sheet.heading("Notes")
        for name, text in notes.items():
            sheet.write(sheet.row, 1, name, "text")
            _beside(sheet, 2, text)
        sheet.row += 1
    sheet.heading("Method")
    _paragraph(sheet, _METHOD)
    sheet.row += 1
    sheet.heading("Key")
    for text, style, note in _KEY:
        sheet.write(sheet.row, 1, text, f"{style} key")
        _beside(sheet, 2, note)
    sheet.row += 1
    sheet.heading("Sheets")
    for name, other in context.book.sheets.items():
        if other is not sheet:
            sheet.write(sheet.row, 1, name, "link")
            sheet.links[sheet.row, 1] = name
            _beside(sheet, 2, other.about)
