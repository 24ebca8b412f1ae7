"""The answer on Summary: its live sentences, its one table, and the chart beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from dalybook._writer.book import Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import Formula, formula
from dalybook._writer.sheets.economics import costs, economic_charts
from dalybook._writer.sheets.figures import charts
from dalybook._writer.sheets.overview.summary import CHART_COLUMN, chart_rows
from dalybook._writer.sheets.results.results import interval, picked, transposed
from dalybook._writer.sheets.sentences import phrase, spelled
from dalylayout import contents
from dalylayout.wording import WORDING
from dalymodel.definition.economics import COST, QALY

_LIMITS = ["Lower (2.5%)", "Upper (97.5%)"]
_CHART_PIXELS = 510


@contextmanager
def _first_screen(context: Context) -> Iterator[Sheet]:
    """Give Summary with its next free row in the room that was left for the table."""
    sheet, (top, _) = context.reserved["summary/table"]
    below, sheet.row = sheet.row, top
    yield sheet
    sheet.row = below


def _headers(context: Context, title: str) -> list[str]:
    return [title, *(_LIMITS if context.model.drawn else [])]


def add_totals(context: Context) -> None:
    """Add the chosen total with its interval, by scenario. The other sheets read it."""
    model, scenarios = context.model, range(len(context.scenarios))
    chart_data, names = context.sheet("Chart data"), contents.main_totals(model)
    chart_data.heading("The main results, in DALYs")
    estimates = [[context.estimate(name, scenario) for scenario in scenarios] for name in names]
    table = chart_data.table("totals", "Scenario", context.scenarios, released_on="Summary")
    table.columns("summary/totals", names, estimates, style="totals")

    if contents.summary_kind(model) == "scenarios":
        with _first_screen(context) as sheet:
            _add_chosen_total(context, sheet)
    else:  # with one scenario it says nothing new, and with a decision it takes second place
        sheet = context.sheet("Summary") if len(scenarios) > 1 else chart_data
        sheet.breaks.append(sheet.row)
        _add_chosen_total(context, sheet)


def _add_chosen_total(context: Context, sheet: Sheet) -> None:
    rows = []
    for scenario in range(len(context.scenarios)):
        rows.append([picked(context, scenario)])
        if context.model.drawn:
            limits = transposed([interval(context, name, scenario) for name in context.model.headlines])
            rows[-1] += [context.pick("total", options) for options in limits]
    context.show_later("title/picked", sheet)
    table = sheet.table("picked", "Scenario", context.scenarios, released_on="Summary")
    table.columns("summary/picked", _headers(context, "DALYs"), transposed(rows))


def add_averted(context: Context) -> None:
    """Add the DALYs averted beside the chosen total."""
    table = next(table for table in context.sheet("Summary").tables if table.key == "Summary/picked")
    averted = context.book["averted"]  # on Results: the estimate, the mean and the limits
    columns = [averted.cells(column) for column in ((0, 2, 3) if context.model.drawn else (0,))]
    table.columns("summary/averted", _headers(context, "DALYs averted"), columns, "gain")
    # They had a table of their own, whose defined names were released.
    context.book.alias("labels/Summary/averted", table.labels)
    context.book.alias("headers/Summary/averted", table.headers)


def add(context: Context) -> None:
    """Add the sentences, the table unless it is that of the chosen total, and the chart."""
    _add_sentences(context)
    with _first_screen(context) as sheet:
        top = sheet.row
        match contents.summary_kind(context.model):
            case "scenarios":
                chart = charts.by_scenario(context)
            case "lines":
                _add_lines(context, sheet)
                chart = charts.by_line(context)
            case "icers":
                _add_icers(context, sheet)
                chart = economic_charts.plane(context, "estimate")
            case _:
                _add_costs(context, sheet)
                chart = economic_charts.total_costs(context)
    legend = chart.options.get("legend", {}) | {"position": "bottom"}
    sheet.charts[top, CHART_COLUMN] = replace(
        chart,
        rows=chart_rows(context.model),
        pixels=_CHART_PIXELS,
        options=chart.options | {"legend": legend},
    )


def _add_lines(context: Context, sheet: Sheet) -> None:
    model = context.model
    names = contents.summary_lines(model)
    sheet.line("DALYs by line", "heading")
    table = sheet.table("lines", "Line or total", names)
    table.emphasise(*(names.index(name) for name in contents.main_totals(model)))
    rows = [
        [context.estimate(name, 0), *(interval(context, name, 0) if model.drawn else [])] for name in names
    ]
    table.columns("summary/lines", _headers(context, "DALYs"), transposed(rows))


def _add_icers(context: Context, sheet: Sheet) -> None:
    economics = context.economics
    sheet.line("Incremental analysis: the base case", "heading")
    table = sheet.table("icers", "Rank by cost", range(1, len(context.scenarios) + 1))
    for name, header, style in (
        ("names", "Strategy", "label"),
        ("cost", economics.with_currency("Cost"), "close"),
        ("effect", economics.effect_title, "close"),
        ("icer", f"ICER: cost per {economics.effect_unit}", "step"),
        ("status", "Status", "aside"),
    ):
        table.column(f"summary/icers/{name}", header, context.book[f"icers/estimate/{name}"].cells(), style)
    sheet.widths[table.next - 1] = len(WORDING.economics["extendedly dominated"]) + 1


def _total_costs(context: Context) -> list[list[Formula]]:
    """Return each strategy's total cost, and its limits if there are draws."""
    return [
        [context.estimate(COST, s), *(costs.interval(context, COST, s) if context.model.drawn else [])]
        for s in range(len(context.scenarios))
    ]


def _add_costs(context: Context, sheet: Sheet) -> None:
    sheet.line(context.economics.with_currency("Total cost"), "heading")
    table = sheet.table("costs", "Strategy", context.scenarios)
    table.columns("summary/costs", _headers(context, "Cost"), transposed(_total_costs(context)), "step")


def _add_sentences(context: Context) -> None:
    for number, key in enumerate(contents.answers(context.model)):
        if key == "summary/burden":
            sentence = _burden(context)
        elif key == "summary/cost" and not context.economics.categories:
            limits = costs.interval(context, QALY, 0) if context.model.drawn else []
            sentence = _amount(
                context, "cost", WORDING.answers["qalys"], [context.estimate(QALY, 0), *limits]
            )
        elif key == "summary/cost":
            unit = f" {context.economics.currency}".rstrip()
            sentence = _amount(context, "cost", WORDING.answers["cost"], _total_costs(context)[0], unit=unit)
        else:
            sentence = context.book[key.removeprefix("summary/")].cell()  # as on Economics
        context.show(key, sentence, "answer" if number == 0 else "text")


def _burden(context: Context) -> Formula:
    model, totals = context.model, context.book["summary/picked"]
    numbers = [context.pick("scenario", totals.cells(column)) for column in range(len(totals.area.columns))]
    names = context.book["labels/Scalars/view/total"].cells()
    total = context.pick("total", [formula(""), *(formula(" (") & name & ")" for name in names[1:])])
    if "scenario" not in model.views:
        return _amount(context, "burden", WORDING.answers["burden"], numbers, total=total)
    scenario = context.pick("scenario", context.book["labels/Scalars/view/scenario"].cells())
    return _amount(context, "burden", WORDING.answers["burden in"], numbers, total=total, scenario=scenario)


def _amount(context: Context, key: str, text: str, numbers: list[Formula], **words: Formula | str) -> Formula:
    """Return a sentence on an estimate and, if `numbers` has its limits too, on its interval."""
    spelled_numbers = spelled(context, key, dict(zip(("estimate", "lower", "upper"), numbers, strict=False)))
    ending = WORDING.answers["interval"] if len(numbers) > 1 else "."
    without_interval = text + WORDING.out_of_date["interval"]
    context.when_out_of_date[f"summary/{key}"] = phrase(without_interval, **spelled_numbers, **words)
    return phrase(text + ending, **spelled_numbers, **words)
