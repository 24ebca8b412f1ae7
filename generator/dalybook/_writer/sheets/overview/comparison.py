"""Comparison: published figures beside ours."""

from dalybook._writer.book import Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import IF, IFERROR, ISNUMBER, NA, Formula, product
from dalybook._writer.functions import quotient, share
from dalybook._writer.sheets.economics import costs
from dalybook._writer.sheets.results.results import interval, transposed
from dalylayout import contents
from dalylayout.wording import WORDING
from dalymodel.definition.expressions import IN_STRATEGY, PROBABILITY_BEST, Call, Column, Expression, Quoted
from dalymodel.definition.model import PublishedFigure
from dalymodel.definition.settings import SCENARIO


def add(context: Context) -> None:
    sheet, figures = context.sheet("Comparison"), context.model.published_figures
    labels = [figure.title for figure in figures]
    sheet.widths[1] = min(70, max(map(len, labels)) + 2)
    sheet.freeze = sheet.row + 1, 2
    note = "Calibrated: an input was fitted to give this very figure, so agreement with it proves nothing."
    sheet.write(3, 1, note, "note")
    if any(figure.choices for figure in figures):
        sheet.write(
            2,
            1,
            "Published figures beside this model's. If one is not selected, pick it on Summary.",
            "note",
        )
    table = sheet.table("figures", "Figure", labels)
    typed = [context.formula(figure.published) for figure in figures]
    published = table.column("comparison/published", "Published", typed, "figure").here()
    ours = table.column(
        "comparison/ours", "Ours", [_ours(context, figure) for figure in figures], "figure"
    ).here()
    difference = IF(ISNUMBER(ours), quotient(ours - published, published), WORDING.no_value)
    table.column("comparison/difference", "Difference", difference, "signed percent")
    _basis_and_source(context, table)
    if with_interval := [figure for figure in figures if contents.has_interval(context.model, figure)]:
        _intervals(context, sheet, with_interval)


def _basis_and_source(context: Context, table: SheetTable) -> None:
    model, sheet = context.model, table.sheet
    basis, source = table.blank("Basis"), table.blank("Source")
    sheet.widths[source + 1] = 45  # for a source to run on into
    labelled = zip(contents.figure_labels(model), model.published_figures, strict=True)
    for row, (label, figure) in enumerate(labelled, table.top):
        sheet.write(row, source, figure.source or None, "aside")
        if figure.calibrates:
            in_use = context.book[f"built/solved on/{label}"].cell()
            word = IF(in_use > 0, WORDING.calibrated, WORDING.independent)
            sheet.formulas(f"comparison/basis/{label}", (row, basis), [word], style="word")
        else:
            sheet.write(row, basis, WORDING.independent, "word")


def _intervals(context: Context, sheet: Sheet, figures: list[PublishedFigure]) -> None:
    sheet.heading("95% intervals")
    table = sheet.table("intervals", "Figure", [figure.title for figure in figures])
    published_width, our_width = table.ahead(1) - table.ahead(0), table.ahead(3) - table.ahead(2)
    headers = ["Published, lower", "Published, upper", "Ours, lower", "Ours, upper", "Difference in width"]
    limits = transposed([_interval(context, figure) for figure in figures])
    difference = share(our_width - published_width, published_width)
    if any(figure.choices for figure in figures):
        difference = IF(ISNUMBER(table.ahead(2)), difference, WORDING.no_value)
    table.columns("comparison/intervals", headers, [*limits, difference], "widths")


def _ours(context: Context, figure: PublishedFigure) -> Formula:
    # Typing 0 cases must not look like a broken workbook because a figure per case has no value.
    ours = IFERROR(_value(context, figure.result, figure.keys), WORDING.no_value)
    return _while_selected(context, figure, ours)


def _value(context: Context, expression: Expression, keys: dict[str, str]) -> Formula:
    """Return an expression with people and results summed over the strata that fit the keys."""
    strata = context.model.strata

    def result(part: Expression) -> Formula | None:
        match part:
            case Column():
                numbers: dict[object, int | Formula | None] = {
                    key: strata.dimensions[key].index(level) + 1 for key, level in keys.items()
                }
                return context.summed(context.block(part), numbers)
            case Call(function, (inner, Quoted(strategy))) if function == IN_STRATEGY:
                return _value(context, inner, keys | {SCENARIO: strategy})
            case Call(function, ()) if function == PROBABILITY_BEST:
                if not context.model.drawn:
                    return NA()
                return context.book["versus/best"].cell(strata.scenarios.index(keys[SCENARIO]))
        return None

    return context.formula(expression, int(strata.matching(keys)[0]), result)


def _while_selected(context: Context, figure: PublishedFigure, ours: Formula) -> Formula:
    """Return ours while the choices are at the figure's levels, and else words that say they are not."""
    conditions = []
    for name, level in figure.choices.items():
        if selected := context.index(f"selected/{name}"):
            conditions.append(selected.equals(context.model.settings.choices[name].index(level) + 1))
    return IF(product(conditions), ours, WORDING.not_selected) if conditions else ours


def _interval(context: Context, figure: PublishedFigure) -> list[Formula]:
    assert figure.lower and figure.upper and isinstance(figure.result, Column)
    scenario = context.model.strata.scenarios.index(figure.keys[SCENARIO]) if figure.keys else 0
    name = figure.result.name
    limits = interval if name in context.model.result_names else costs.interval
    return [
        context.formula(figure.lower),
        context.formula(figure.upper),
        *(_while_selected(context, figure, limit) for limit in limits(context, name, scenario)),
    ]
