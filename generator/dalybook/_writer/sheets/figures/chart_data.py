"""Chart data: live titles, and the numbers that only the charts need."""

from dalybook._writer.book import Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import IF, MAX, OR, Formula, total
from dalybook._writer.functions import TOLERANCE, from_years, in_years, share, still_ill
from dalybook._writer.sheets.calculations.measures import per
from dalylayout import contents
from dalylayout.wording import WORDING
from dalymodel.definition.expressions import Column
from dalymodel.definition.settings import SCENARIO


def add(context: Context) -> None:
    sheet = context.sheet("Chart data")
    if context.model.drawn and context.model.outcomes:
        sheet.heading("Interval bars")
        rows = [context.book["summary/picked"].across(s) for s in range(len(context.scenarios))]
        bars = [
            [estimate - lower for estimate, lower, _ in rows],
            [upper - estimate for estimate, _, upper in rows],
        ]
        sheet.table("bars", "Scenario", context.scenarios).columns("chart/bars", ["Down", "Up"], bars)
    if context.model.settings.chart_rate and contents.charted_dimensions(context.model):
        _rates(context, sheet)
    _recovery(context, sheet)


def add_titles(context: Context) -> None:
    sheet, titles = context.sheet("Chart data"), contents.live_titles(context.model, WORDING)
    if not titles:
        return
    sheet.heading("Titles")
    table = sheet.table("titles", "Fixed part", [text for text, _ in titles.values()], in_words=False)
    column = table.blank("Title")
    for index, (key, (_, views)) in enumerate(titles.items()):
        shown = [context.pick(view, context.book[f"labels/Scalars/view/{view}"].cells()) for view in views]
        title = table.labels.cell(index)
        for separator, level in zip((": ", ", "), shown, strict=False):
            title = title & separator & level
        if f"title/{key}" in context.reserved:
            shown_at = context.show(f"title/{key}", title, "note" if key == "averted" else "heading")
            sheet.write(table.top + index, column, f"(on {shown_at.area.sheet})", "aside")
        else:
            sheet.formulas(f"title/{key}", (table.top + index, column), [title], style="aside")


def _rates(context: Context, sheet: Sheet) -> None:
    model, dimensions = context.model, contents.charted_dimensions(context.model)
    rate, key = model.settings.chart_rate, f"by/{' and '.join(dimensions)}"
    sheet.heading(f"DALYs {rate} in the chosen scenario")
    table = sheet.table("rates", "Level", model.strata.combinations(dimensions))
    people = [
        context.pick("scenario", context.book[f"{key}/people/{rate}"].across(row))
        for row in range(table.rows)
    ]
    lines = [context.book[f"{key}/lines"].cells(index) for index in range(len(model.lines))]
    rates = [[per(context, rate) * share(*pair) for pair in zip(line, people, strict=True)] for line in lines]
    table.columns("chart/rates", model.lines, rates)


def _recovery(context: Context, sheet: Sheet) -> None:
    recoveries, workings = contents.recoveries(context.model), context.strata_tables["Workings"]
    if not recoveries:
        return
    sheet.heading("Cases by week since the case began, in the chosen scenario")
    starters = sheet.table(
        "starters", "People who start on a curve", [recovery.label for recovery in recoveries]
    )
    column = starters.blank("People")
    table = sheet.table("recovery", "Week", range(contents.WEEKS + 1))
    lines: dict[str, list[Formula]] = {}
    for number, recovery in enumerate(recoveries, 1):
        curve, outcome, grouping = recovery.curve, recovery.outcome, recovery.grouping
        if grouping.count > 1:
            workings.number(grouping, f"curve of {outcome.node}", grouping.group)
        where = {SCENARIO: context.index("view/scenario"), grouping: recovery.group + 1}
        summed = workings.summed(context.block(Column("people", outcome.node)), where)
        people = sheet.formulas(
            f"recovery/{number}/people", (starters.top + number - 1, column), [summed]
        ).cell()
        intercept, slope, start, flat, end, delay = (
            context.formula(part, grouping.first[recovery.group]) for part in recovery.parts
        )
        elapsed = from_years(curve.time_unit, in_years("weeks", table.labels.here()) - delay)
        time = table.column(
            f"recovery/{number}/time", f"Curve's time: {recovery.label}", start + elapsed
        ).here()
        falling = people * still_ill(curve.form, intercept, slope, flat, MAX(time, flat))
        cases = IF(OR(time < start - TOLERANCE, time > end + TOLERANCE), 0, falling)
        lines.setdefault(outcome.line, []).append(
            table.column(f"recovery/{number}/cases", f"Cases: {recovery.label}", cases).here()
        )
    table.columns("recovery/lines", list(lines), [total(cases) for cases in lines.values()])
