"""A measure at the inputs' values, as formulas, and the weights on Scalars that standardise a rate."""

import itertools
from collections.abc import Sequence

from dalybook._writer.book import Block
from dalybook._writer.context import Context
from dalybook._writer.formula import ABS, IF, OR, SUM, SUMIFS, SUMPRODUCT, Formula, product
from dalybook._writer.functions import TOLERANCE, constant, quotient, share
from dalylayout import contents
from dalylayout.wording import WORDING
from dalymodel.definition.measures import Measure, denominator, standardised_over
from dalymodel.definition.settings import SCENARIO

Selection = list[tuple[Block, int]]  # columns of level numbers, each with the number that a stratum must have


def per(context: Context, rate: str) -> Formula:
    """Return the cell that says per how many people a rate is."""
    return constant(f"per {list(context.model.settings.rates).index(rate) + 1}")


def _dimensions(context: Context, by: tuple[str, ...]) -> list[str]:
    return [SCENARIO, *by] if len(context.scenarios) > 1 else list(by)


def corner(context: Context, by: tuple[str, ...]) -> str:
    return ", ".join(_dimensions(context, by)).capitalize() or "Group"


def value_labels(context: Context, by: tuple[str, ...]) -> list[str]:
    """Return a label for each value of a measure: each scenario with each combination of levels."""
    return [label or "Total" for label in context.model.strata.combinations(_dimensions(context, by))]


def selections(context: Context, by: tuple[str, ...], sheet: str = "Workings") -> list[Selection]:
    """Return the strata that each value of a measure adds up.

    `sheet` holds the columns to add. Ranges on two sheets would part when a row is inserted in one.
    """
    strata, table = context.model.strata, context.strata_tables[sheet]
    options = []
    for name in _dimensions(context, by):
        numbers = table.number(name, name, strata.level(name))
        options.append([(numbers, number) for number, _ in enumerate(strata.dimensions[name], 1)])
    return [list(selection) for selection in itertools.product(*options)]


def summed(columns: Sequence[Block], selection: Selection) -> Formula:
    """Return the sum over some strata of a column, or of the product of several."""
    if len(columns) > 1:
        conditions = [numbers.column().equals(number) for numbers, number in selection]
        return SUMPRODUCT(product([*conditions, *(block.column() for block in columns)]))
    criteria = [part for numbers, number in selection for part in (numbers.column(), number)]
    return SUMIFS(columns[0].column(), *criteria) if criteria else SUM(columns[0].column())


def standard_block(context: Context, part: str, rate: str, by: tuple[str, ...]) -> Block:
    """Return a block that `add_weights` made."""
    return context.book[_key(part, rate, by)]


def _key(part: str, rate: str, by: tuple[str, ...]) -> str:
    return f"standard {part}/{' and '.join(by)}/{rate}"


def bands_of(block: Block, value: int, values: int) -> slice:
    """Return the rows of a table of weights that belong to one of a measure's values."""
    bands = len(block.area.rows) // values
    return slice(value * bands, (value + 1) * bands)


def add_weights(context: Context) -> None:
    for rate, by in contents.standardisations(context.model):
        _add_weights(context, rate, by)


def _add_weights(context: Context, rate: str, by: tuple[str, ...]) -> None:
    """Add what one DALY in each band adds to a standardised rate, and the same by stratum on Workings."""
    model, sheet = context.model, context.sheet("Scalars")
    standard = model.settings.rates[rate].standard
    assert standard
    dimensions = by + standardised_over(model, rate, by)
    title = f"{rate}, by {' and '.join(by)}" if by else rate
    sheet.heading(f"Weights: {title}", "The rate is the sum of each band's DALYs times its weight.")
    labels = value_labels(context, dimensions)
    table = sheet.table(_key("weights", rate, by), corner(context, dimensions), labels)
    bands, wholes = selections(context, dimensions), selections(context, by)
    standard_people = [context.block(standard)]
    shares = [
        share(
            summed(standard_people, band), summed(standard_people, wholes[index * len(wholes) // len(bands)])
        )
        for index, band in enumerate(bands)
    ]
    band_share = table.column(_key("share", rate, by), "Share of the standard", shares, "percent").here()
    counts = [summed([context.block(denominator(model, rate))], band) for band in bands]
    people = table.column(_key("people", rate, by), "People", counts).here()
    weights = table.column(_key("weight", rate, by), "Weight", per(context, rate) * share(band_share, people))
    is_empty = band_share.differs(0) * (ABS(people) < TOLERANCE)
    table.column(_key("empty", rate, by), "Nobody to divide by", is_empty, "count")

    workings = context.strata_tables["Workings"].table
    if not by:
        workings.band("Standardising")
    cells = [weights.cell(row) for row in model.strata.level(SCENARIO, *dimensions).tolist()]
    workings.column(_key("stratum", rate, by), f"Weight: {title}", cells, "step")


def sums(context: Context, tally: Measure) -> list[Formula]:
    """Return each value of a measure that is a plain or a weighted sum over the strata."""
    columns = [context.block(tally.subject)]
    if tally.rate:
        columns.append(standard_block(context, "stratum", tally.rate, tally.by))
    return [summed(columns, selection) for selection in selections(context, tally.by)]


def estimates(context: Context, measure: Measure) -> list[Formula]:
    """Return each value of a measure, in the order of `value_labels`."""
    subject, rate, by = context.block(measure.subject), measure.rate, measure.by
    chosen = selections(context, by)
    if not rate:
        return sums(context, measure)
    if not context.model.settings.rates[rate].standard:
        people = context.block(denominator(context.model, rate))
        return [quotient(per(context, rate) * summed([subject], s), summed([people], s)) for s in chosen]
    shares, empty = (standard_block(context, part, rate, by) for part in ("share", "empty"))
    rates = []
    for value, weighted in enumerate(sums(context, measure)):
        bands = bands_of(shares, value, len(chosen))
        is_undefined = OR(SUM(empty.column(0, bands)) > 0, SUM(shares.column(0, bands)).equals(0))
        rates.append(IF(is_undefined, WORDING.no_value, weighted))
    return rates
