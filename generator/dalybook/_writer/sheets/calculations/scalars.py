"""Scalars: every quantity that is the same in all strata, the constants, and the drop-downs as numbers.

Below them stand the life tables, the lookups, the standard populations, and the points of curves.
"""

from collections.abc import Sequence
from itertools import pairwise

from dalybook._writer.book import Sheet, SheetTable
from dalybook._writer.context import Context
from dalybook._writer.formula import EXACT, IF, SUM, Formula, reads_as
from dalybook._writer.functions import CONSTANTS, share_scale, time_scale
from dalylayout import contents
from dalylayout.blocks import CHOICE, DROP_DOWN
from dalylayout.plans.stored_runs import FINGERPRINT_ROUNDING, weights_of_choices
from dalymodel.definition import checks
from dalymodel.definition.economics import TIE, TIE_MARGIN
from dalymodel.definition.expressions import LOOKUP, Series
from dalymodel.definition.model import Quantity
from dalymodel.definition.schemas import COUNTING_ERROR
from dalymodel.definition.standard_populations import STANDARD_POPULATIONS
from dalymodel.vocabulary.age_bands import OPEN_BAND_YEARS


def add(context: Context) -> None:
    sheet = context.sheet("Scalars")
    sheet.widths |= {1: 52, 2: 14, 3: 14, 4: 14}
    # The quantities come first, but are filled in last: they read the tables below them.
    quantities = [quantity for quantity in context.model.timeless.values() if not quantity.dimensions]
    if quantities:
        sheet.heading("Quantities that are the same in every stratum")
        labels = context.model.captions.with_names(quantity.name for quantity in quantities)
        table = sheet.table("quantities", "Quantity", labels, in_words=False)
    _add_constants(context, sheet)
    for key, levels in contents.drop_downs(context.model).items():
        _add_drop_down_levels(context, sheet, key, levels)
    for series in context.model.series:
        _add_lookup(context, sheet, series)
    for name in STANDARD_POPULATIONS:
        if name in context.model.quantities:
            _add_standard_population(sheet, name)
    if quantities:
        _fill_quantities(context, table, quantities)


def _add_drop_down_levels(context: Context, sheet: Sheet, key: str, levels: Sequence[str]) -> None:
    """List a drop-down's levels, work out the number of the chosen one, and give the drop-down its list."""
    drop_down = context.book[key]
    name = DROP_DOWN.subject(key)
    title = context.model.captions.choice(name).with_name if key in CHOICE else name
    sheet.heading(f"Drop-down: {title}")
    table = sheet.table(key, "Level", levels)
    number = table.constants("numbers", "Number", range(1, len(levels) + 1), "index")
    # Joined to "" because Excel enters a level such as 2020 as a number.
    is_chosen = EXACT(drop_down.by_name() & "", table.labels.here())
    matches = table.column(f"match/{key}", "If chosen", IF(is_chosen, number.here(), 0), "count")

    total_row = table.top + table.rows
    sheet.write(total_row, 1, "Number of the chosen level", "label strong")
    sheet.write(total_row, 2, None, "label strong")
    sheet.formulas(f"index/{key}", (total_row, 3), [SUM(matches.column())], style="count strong")
    sheet.row += 1

    # From a range, as a list written into the rule may not pass 255 characters.
    rule = {"validate": "list", "source": f"={table.labels.area}", "error_message": "Pick from the list."}
    context.sheet(drop_down.area.sheet).validations.append(([drop_down.area], rule))


def _add_lookup(context: Context, sheet: Sheet, series: Series) -> None:
    if series.form == LOOKUP:
        sheet.heading(f"The {series.name}")
        _add_points(context, sheet, series, ["From", "Value"])
    elif series.form == "life":
        sheet.heading(f"Life table: {series.name}")
        table = _add_points(context, sheet, series, ["Age", "Years left"])
        _add_slopes(context, table, series)
    else:
        sheet.heading(f"Points on the scale of their curve: {series.name}")
        time_header = "ln(time)" if series.form == "power" else "Time"
        share_header = "logit(share)" if series.form == "logit" else "ln(share)"
        _add_points(context, sheet, series, [time_header, share_header])


def _add_standard_population(sheet: Sheet, name: str) -> None:
    standard = STANDARD_POPULATIONS[name]
    sheet.heading(f"Standard population: {name}", f"{standard.source}.")
    bands = [
        f"{start}-{end - 1}" if end > start + 1 else str(start) for start, end in pairwise(standard.ages)
    ]
    bands.append(f"{standard.ages[-1]}+")
    table = sheet.table(f"standard {name}", "Age", bands, in_words=False, released_on="Lookups")
    table.constants("per million", "People per million", standard.per_million, "count")


def _add_points(context: Context, sheet: Sheet, series: Series, headers: list[str]) -> SheetTable:
    table = sheet.table(series.name, "Point", range(1, len(series.xs) + 1), released_on="Lookups")
    xs = [time_scale(series.form, context.formula(x)) for x in series.xs]
    ys = [share_scale(series.form, context.formula(y)) for y in series.ys]
    table.columns(f"series/{series.name}", headers, [xs, ys], "figure")
    return table


def _add_slopes(context: Context, table: SheetTable, series: Series) -> None:
    """Add a life table's slope from each age to the next, for interpolation. The last age has none."""
    points = context.book[f"series/{series.name}"]
    ages = points.cells(0)
    years = points.cells(1)
    slopes = [(years[i + 1] - years[i]) / (ages[i + 1] - ages[i]) for i in range(len(ages) - 1)]
    slopes = [reads_as(slope, "change in years left ÷ change in age, to the next row") for slope in slopes]
    column = table.blank("Slope to the next")
    table.sheet.formulas(f"series slope/{series.name}", (table.top, column), [slopes], len(slopes), "figure")


def _fill_quantities(context: Context, table: SheetTable, quantities: list[Quantity]) -> None:
    sheet = table.sheet
    value_column = table.blank("Value")
    unit_column = table.blank("Unit")
    words_column = table.blank("Formula")
    for row, quantity in enumerate(quantities, table.top):
        definition = context.definition(quantity)
        assert isinstance(definition, Formula)
        sheet.formulas(f"value/{quantity.name}", (row, value_column), [definition], style="figure")
        sheet.write(row, unit_column, quantity.unit or None, "aside")
        sheet.explained[row, words_column] = [definition]


def _add_constants(context: Context, sheet: Sheet) -> None:
    constants = CONSTANTS | {
        "tolerance": (checks.TOLERANCE, "What the checks allow for rounding in a share"),
        "slack": (checks.SLACK, "What the checks allow for rounding in people and DALYs"),
        "smallest shape": (checks.SMALLEST_SHAPE, "Of a beta or gamma: beyond these, spreadsheets disagree"),
        "largest shape": (checks.LARGEST_SHAPE, ""),
        "draws": (context.model.settings.draws, ""),
        "bins": (contents.BINS, "Of the histogram"),
    }
    if any(row.distribution == COUNTING_ERROR for row in context.model.uncertain):
        constants["largest count shape"] = (checks.LARGEST_COUNT_SHAPE, "Of the gamma for counting error")
    if any(row.may_misfit for row in context.model.uncertain):
        constants["misfit"] = (checks.MISFIT, "How far a value may be from the mean of its alpha and beta")
    for number, (name, rate) in enumerate(context.model.settings.rates.items(), 1):
        constants[f"per {number}"] = (rate.per, f"For the rate '{name}'")
    if any(name.startswith("band_middle(") for name in context.model.quantities):
        constants["open band"] = (OPEN_BAND_YEARS, "Years into an open band of ages, unless its age is given")
    if contents.has_decision(context.model):
        constants["tie"] = (TIE, "Times the largest cost or effect: strategies that are nearer than this tie")
        constants["tie margin"] = (TIE_MARGIN, "Times a tie: what a net benefit may lack of the highest")
    if context.stored_runs:
        constants["fingerprint rounding"] = (
            FINGERPRINT_ROUNDING,
            "What rounding may change, as a part of it",
        )
        for number, (name, weight) in enumerate(weights_of_choices(context.model).items(), 1):
            constants[f"weight of choice {number}"] = (weight, f"Of '{name}', in the fingerprint on Replay")
    sheet.heading("Constants of the method")
    table = sheet.table("constants", "Constant", list(constants), in_words=False)
    value_column = table.blank("Value")
    note_column = table.blank("Use")
    for row, (name, (value, note)) in enumerate(constants.items(), table.top):
        sheet.constants(f"constant/{name}", (row, value_column), [[value]], "general")
        sheet.write(row, note_column, note or None, "aside")
