"""Comparison: published figures beside ours."""

from dalybook._writer.context import Context
from dalybook._writer.formula import IF, IFERROR, ISNUMBER, Formula
from dalybook._writer.sheets.results import interval, quotient, share, transposed
from dalymodel.definition.expressions import Column, Expression
from dalymodel.definition.model import PublishedFigure
from dalymodel.definition.settings import SCENARIO
from dalymodel.workbook import contents
from dalymodel.workbook.wording import WORDING


def add(context: Context) -> None:
    sheet, figures = context.sheet("Comparison"), context.model.published_figures
    labels = [figure.title for figure in figures]
    sheet.widths[1] = min(70, max(map(len, labels)) + 2)
    sheet.freeze = sheet.row + 1, 2
    sheet.write(
        3,
        1,
        "Calibrated: an input in use was solved to give this very figure, so agreement is no evidence.",
        "note",
    )
    table = sheet.table("figures", "Figure", labels)
    published = table.column(
        "comparison/published", "Published", [context.formula(f.published) for f in figures], "figure"
    ).here()
    ours = table.column(
        "comparison/ours", "Ours", [_ours(context, figure) for figure in figures], "figure"
    ).here()
    table.column(
        "comparison/difference",
        "Difference",
        IF(ISNUMBER(ours), quotient(ours - published, published), WORDING.no_value),
        "signed percent",
    )
    basis, source = table.blank("Basis"), table.blank("Source")
    sheet.widths[source + 1] = 45  # for a source to run on into
    for index, (label, figure) in enumerate(zip(contents.figure_labels(context.model), figures, strict=True)):
        sheet.write(table.top + index, source, figure.source or None, "aside")
        if figure.calibrates:
            key, in_use = f"comparison/basis/{label}", context.book[f"built/solved on/{label}"].cell()
            sheet.formulas(
                key,
                (table.top + index, basis),
                [IF(in_use > 0, WORDING.calibrated, WORDING.independent)],
                style="word",
            )
        else:
            sheet.write(table.top + index, basis, WORDING.independent, "word")
    rows = {
        label: _interval(context, figure)
        for label, figure in zip(labels, figures, strict=True)
        if contents.has_interval(context.model, figure)
    }
    if rows:
        sheet.heading("95% intervals")
        table = sheet.table("intervals", "Figure", list(rows))
        theirs, own = table.ahead(1) - table.ahead(0), table.ahead(3) - table.ahead(2)
        headers = [
            "Published, lower",
            "Published, upper",
            "Ours, lower",
            "Ours, upper",
            "Difference in width",
        ]
        table.columns(
            "comparison/intervals",
            headers,
            [*transposed(list(rows.values())), share(own - theirs, theirs)],
            "widths",
        )


def _ours(context: Context, figure: PublishedFigure) -> Formula:
    strata = context.model.strata

    def summed(part: Expression) -> Formula | None:
        if not isinstance(part, Column):
            return None
        return context.summed(
            context.block(part),
            {key: strata.dimensions[key].index(level) + 1 for key, level in figure.keys.items()},
        )

    # Typing 0 cases must not look like a broken workbook because a figure per case has no value.
    return IFERROR(
        context.formula(figure.result, int(strata.matching(figure.keys)[0]), summed), WORDING.no_value
    )


def _interval(context: Context, figure: PublishedFigure) -> list[Formula]:
    assert figure.lower and figure.upper and isinstance(figure.result, Column)
    scenario = context.model.strata.scenarios.index(figure.keys[SCENARIO]) if figure.keys else 0
    return [
        context.formula(figure.lower),
        context.formula(figure.upper),
        *interval(context, figure.result.name, scenario),
    ]
