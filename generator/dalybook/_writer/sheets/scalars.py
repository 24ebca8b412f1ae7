"""Scalars: the constants, the drop-downs as numbers, and every quantity that is the same in all strata."""

from dalybook._writer.context import Context
from dalybook._writer.formula import EXACT, IF, SUM, Formula
from dalybook._writer.functions import CONSTANTS, share_scale, time_scale
from dalybook._writer.layout import Sheet
from dalymodel import checks, contents


def add(context: Context) -> None:
    sheet = context.sheet("Scalars")
    sheet.widths |= {1: 52, 2: 14, 3: 14, 4: 14}
    _drop_downs(context, sheet)
    _series(context)
    _quantities(context, sheet)
    _constants(context, sheet)


def _drop_downs(context: Context, sheet: Sheet) -> None:
    for key, levels in contents.drop_downs(context.model).items():
        picked = context.book[key]
        sheet.heading(f"Drop-down: {key.split('/', 1)[1]}")
        table = sheet.table(key, "Level", levels)
        number = table.constants("numbers", "Number", range(1, len(levels) + 1), "index")
        # Joined to "" because Excel enters a level such as 2020 as a number.
        chosen = IF(EXACT(picked.by_name() & "", table.labels.here()), number.here(), 0)
        matches = table.column(f"match/{key}", "If chosen", chosen, "count")
        sheet.write(sheet.row - 1, 1, "Number of the chosen level", "label strong")
        sheet.write(sheet.row - 1, 2, None, "label strong")
        sheet.formulas(f"index/{key}", (sheet.row - 1, 3), [SUM(matches.column())], style="count strong")
        sheet.row += 1
        # From a range, as a list written into the rule may not pass 255 characters.
        rule = {"validate": "list", "source": f"={table.labels.area}", "error_message": "Pick from the list."}
        context.sheet(picked.area.sheet).validations.append(([picked.area], rule))


def _series(context: Context) -> None:
    for series in context.model.series:
        sheet, life = context.sheet("Lookups"), series.form == "life"
        sheet.widths |= {1: 10, 2: 14, 3: 14, 4: 14}
        sheet.heading(
            f"Life table: {series.name}" if life else f"Points on the scale of their curve: {series.name}"
        )
        table = sheet.table(series.name, "Point", range(1, len(series.xs) + 1))
        xs = [time_scale(series.form, context.formula(x)) for x in series.xs]
        ys = [share_scale(series.form, context.formula(y)) for y in series.ys]
        headers = [
            "ln(time)" if series.form == "power" else "Time",
            "logit(share)" if series.form == "logit" else "ln(share)",
        ]
        points = table.columns(
            f"series/{series.name}", ["Age", "Years left"] if life else headers, [xs, ys], "figure"
        )
        if life:
            segments = range(len(xs) - 1)
            slopes = [
                (points.cell(i + 1, 1) - points.cell(i, 1)) / (points.cell(i + 1) - points.cell(i))
                for i in segments
            ]
            at = table.top, table.blank("Slope to the next")
            sheet.formulas(f"series slope/{series.name}", at, [slopes], len(slopes), "figure")


def _quantities(context: Context, sheet: Sheet) -> None:
    quantities = [quantity for quantity in context.model.quantities.values() if not quantity.dimensions]
    if not quantities:
        return
    sheet.heading("Quantities that are the same in every stratum")
    table = sheet.table("quantities", "Quantity", [quantity.name for quantity in quantities])
    values, units = table.blank("Value"), table.blank("Unit")
    for row, quantity in enumerate(quantities, table.top):
        definition = context.definition(quantity)
        assert isinstance(definition, Formula)
        sheet.formulas(f"value/{quantity.name}", (row, values), [definition], style="figure")
        sheet.write(row, units, quantity.unit or None, "aside")


def _constants(context: Context, sheet: Sheet) -> None:
    constants = CONSTANTS | {
        "tolerance": (checks.TOLERANCE, "What the checks allow for rounding in a share"),
        "slack": (checks.SLACK, "What the checks allow for rounding in people and DALYs"),
        "smallest shape": (checks.SMALLEST_SHAPE, "Of a beta or gamma: beyond these, spreadsheets disagree"),
        "largest shape": (checks.LARGEST_SHAPE, ""),
        "draws": (context.model.settings.draws, ""),
        "bins": (contents.BINS, "Of the histogram"),
    }
    constants |= {
        f"per {i}": (rate.per, f"For the rate '{name}'")
        for i, (name, rate) in enumerate(context.model.settings.rates.items(), 1)
    }
    sheet.heading("Constants of the method")
    table = sheet.table("constants", "Constant", list(constants))
    values, notes = table.blank("Value"), table.blank("Use")
    for row, (name, (value, note)) in enumerate(constants.items(), table.top):
        sheet.constants(f"constant/{name}", (row, values), [[value]], "general")
        sheet.write(row, notes, note or None, "aside")
