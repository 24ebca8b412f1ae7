"""From a download to a data table, with a row for each stratum."""

import itertools
import math

import numpy as np

from dalybase import limits
from dalybase.errors import InputError, counted, find, listing
from dalymodel.definition.account import shown
from dalymodel.definition.tables import Row, Table
from dalymodel.importing.downloads.across import AGE, SEX
from dalymodel.importing.downloads.download import Codes, Download, Mask
from dalymodel.importing.recipe import COUNT, RATE, Recipe
from dalymodel.importing.tables import coverage, measures, totals
from dalymodel.importing.tables.adding import Estimates, add_counts, average_rates, spread_unknowns
from dalymodel.importing.tables.key_columns import (
    DROP,
    OUTSIDE,
    TOTAL,
    UNKNOWN,
    KeyColumn,
    describe,
    is_age_dimension,
    is_sex_dimension,
    read_key_column,
)
from dalymodel.importing.tables.other_columns import refuse_mixed_rows
from dalymodel.importing.tables.rows import Rows, filtered_rows
from dalymodel.reading.grid import Levels
from dalymodel.vocabulary.headers import says_count


def dimension_columns(download: Download, recipe: Recipe, levels: Levels) -> dict[str, str]:
    """Return the column of each dimension that the file has: named in `columns`, or by the same name."""
    named = {
        find(name, levels, "dimension", recipe.error("columns", "").place): download.find(
            column, recipe, "columns"
        )
        for name, column in recipe.columns.items()
    }
    summed = {download.find(name, recipe, "sum_over") for name in recipe.sum_over}
    if both := summed & set(named.values()):
        raise recipe.error("sum_over", f"{both.pop()} is a key under columns as well. Remove one of the two.")
    columns = {}
    for dimension, names in levels.items():
        column = named.get(dimension) or download.matching(dimension)
        if column is None and is_age_dimension(dimension, names):
            column = download.matching(AGE)
        if column is None and is_sex_dimension(dimension, names):
            column = download.matching(SEX)
        if column and column not in summed and (dimension in named or column not in named.values()):
            columns[dimension] = column
    return columns


def import_data_table(download: Download, recipe: Recipe, levels: Levels) -> tuple[Table, Rows]:
    """Return the table, and the rows that it was made from, which have its account and its notes."""
    columns = dimension_columns(download, recipe, levels)
    rows = filtered_rows(download, recipe, measures.value_column(download, recipe, list(columns.values())))
    rows.keys = _read_key_columns(rows, columns, levels)
    is_total = rows.meaning(TOTAL)
    is_dropped = rows.meaning(DROP) & ~is_total
    is_counted = ~is_total & ~is_dropped
    if not is_counted.any():
        raise InputError(
            download.place(), "only totals are left. Download their parts, or change the filter."
        )
    read = {
        download.matching(name) or "" for name in (rows.value, recipe.lower, recipe.upper, recipe.weights)
    }
    refuse_mixed_rows(rows.download, recipe, rows.keys, is_counted, read)
    rows.take_out("Totals, left out", is_total)
    rows.take_out("Labels that are dropped", is_dropped)

    is_unknown, is_outside = _unknown_and_outside(rows, is_counted)
    known = is_counted & ~is_unknown & ~is_outside
    is_spread = recipe.unknown == "spread" and bool(is_unknown.any())
    rate_because = _why_rate(rows, known)
    if rate_because:
        _refuse_to_add_rates(rows, known, is_spread, rate_because)
    coverage.check_age_gaps(rows)
    estimates, is_left_out = _row_estimates(rows, is_counted if is_spread else known)
    absent = coverage.count_absent(rows, known)
    if rate_because:
        sums = _rates(rows, estimates, known & ~is_left_out, absent)
    else:
        totals.refuse_hidden_totals(rows, is_counted)
        totals.check_totals(rows)
        totals.doubt_dropped_bands(rows, is_counted)
        rows.is_sum = _is_added(rows, known)
        _doubt_counts(rows, known)
        sums = add_counts(rows, estimates, known)
        if is_spread:
            before = sums.value.sum()
            sums = spread_unknowns(rows, estimates, sums, is_counted)
            _enter_spread(rows, estimates, is_unknown, is_outside, sums.value.sum() - before)
    has_value = (
        np.bincount(coverage.strata_of(rows.dimensions, known & ~is_left_out), minlength=len(absent)) > 0
    )
    if isinstance(recipe.absent, float):
        sums.value += absent * recipe.absent
        has_value |= absent > 0
        rows.account.enter("Put in for absent rows", int(absent.sum()), absent.sum() * recipe.absent)
    elif absent.any():
        missing = counted(absent.sum(), "row is", "rows are")
        rows.doubt("import absent rows", f"{missing} absent, and no value was put in.")
    rows.unit = measures.stated_unit(rows.download, recipe, rows.value, bool(rate_because))
    return _table(rows, sums, has_value, levels), rows


def _read_key_columns(rows: Rows, columns: dict[str, str], levels: Levels) -> list[KeyColumn]:
    download, recipe = rows.download, rows.recipe
    filtered = {download.matching(name) for name in recipe.where}
    keys = []
    for dimension, column in columns.items():
        key = read_key_column(download, recipe, column, dimension, levels[dimension])
        if column in filtered and set(key.meanings) == {TOTAL}:
            continue  # the filter asks for both sexes, say, so the table is not by sex
        if column in filtered and not key.bands:  # or for one sex, so the other is not absent
            present = [level for position, level in enumerate(key.levels) if position in key.meanings]
            key = read_key_column(download, recipe, column, dimension, present or key.levels)
        keys.append(key)
    strata = math.prod(len(key.levels) for key in keys)
    limits.within(strata, limits.TABLE_ROWS, "rows", recipe.place, "Merge levels, or use fewer dimensions.")
    for column in dict.fromkeys(download.find(name, recipe, "sum_over") for name in recipe.sum_over):
        keys.append(read_key_column(download, recipe, column, "", []))
    names = [name for key in keys for name in (key.name, key.column)] + [*columns, *columns.values()]
    for name in recipe.levels:
        find(download.matching(name) or name, names, "key or summed column", recipe.error("levels", "").place)
    for key in keys:
        rows.account.steps.append(_key_in_words(key))
    return keys


def _key_in_words(key: KeyColumn) -> str:
    if not key.dimension:
        labels = [label for label, kind in zip(key.labels, key.meanings, strict=True) if kind in (0, UNKNOWN)]
        some = listing(labels) if len(labels) <= 12 else f"{len(labels):,} from {labels[0]} to {labels[-1]}"
        return f"Rows are combined over {key.column}: {some}."
    parts = [
        f"{level} is {' + '.join(labels) if len(labels) < 6 else f'{labels[0]} to {labels[-1]}'}"
        for position, level in enumerate(key.levels)
        if (labels := sorted(key.meaning(position), key=lambda label: key.bands.get(label, (0, 0))))
        and labels != [level]
    ]
    return f"The key {key.dimension} is the column {key.column}{': ' if parts else ''}{listing(parts, 25)}."


def _unknown_and_outside(rows: Rows, is_counted: Mask) -> tuple[Mask, Mask]:
    """Return the rows with an unknown key and those of ages outside the model, if the recipe allows."""
    recipe = rows.recipe
    is_outside = is_counted & rows.meaning(OUTSIDE)
    is_unknown = is_counted & rows.meaning(UNKNOWN, rows.dimensions) & ~is_outside
    if is_outside.any() and not recipe.outside:
        labels = listing(label for key in rows.dimensions for label in key.meaning(OUTSIDE))
        advice = recipe.add('outside = "drop"')
        place = rows.download.place(int(np.argmax(is_outside)))
        raise InputError(
            place, f"the ages {labels} are in none of the model's bands. To go without, {advice}"
        )
    at_stake = is_unknown & (rows.amounts != 0)
    if at_stake.any() and not recipe.unknown:
        position = int(np.argmax(at_stake))
        names = " or ".join(key.name for key in rows.dimensions if UNKNOWN in key.meanings)
        in_all = shown(np.nansum(rows.amounts[at_stake]))
        cause = (
            f"{counted(at_stake.sum(), 'row is', 'rows are')} of unknown {names}, such as this one "
            f"({describe(rows.dimensions, position)}), with {in_all} in all."
        )
        advice = recipe.add('unknown = "spread", or "drop"')
        raise InputError(rows.download.place(position), f"{cause} To share them out or leave them, {advice}")
    rows.take_out("Ages outside the model's bands", is_outside)
    rows.take_out(
        "Unknowns, " + ("taken to be spread" if recipe.unknown == "spread" else "dropped"), is_unknown
    )
    return is_unknown, is_outside


def _why_rate(rows: Rows, known: Mask) -> str:
    """Return why the values are taken as rates or shares, or empty text if they are counts."""
    recipe = rows.recipe
    if recipe.kind == RATE or recipe.weights:
        return "the recipe says so"
    if recipe.kind == COUNT:
        return ""
    amounts = np.where(known, np.nan_to_num(rows.amounts), 0)
    return measures.sign_of_rate(rows.download, recipe, rows.value, amounts)


def _is_added(rows: Rows, known: Mask) -> bool:
    return bool(np.bincount(coverage.strata_of(rows.dimensions, known)).max(initial=0) > 1)


def _refuse_to_add_rates(rows: Rows, known: Mask, is_spread: bool, because: str) -> None:
    recipe = rows.recipe
    cause = f"the values are rates or shares ({because})"
    otherwise = "" if recipe.kind or recipe.weights else ' If they are counts, add kind = "count".'
    if is_spread:
        raise recipe.error("unknown", f'{cause}, which cannot be spread. Use "drop".{otherwise}')
    if _is_added(rows, known) and not recipe.weights:
        advice = recipe.add('weights = "the column of people"')
        raise InputError(
            rows.download.place(None, rows.value),
            f"{cause}, and several rows fall in one stratum. Only counts can be added. Import counts, or to "
            f"take a weighted mean, {advice}.{otherwise}",
        )


def _row_estimates(rows: Rows, used: Mask) -> tuple[Estimates, Mask]:
    """Return the value and bounds of the rows that are used, and those left out for having no number."""
    download, recipe = rows.download, rows.recipe
    withheld = measures.withheld_cells(download, recipe, rows.value, used & np.isnan(rows.amounts))
    value = np.where(used, np.nan_to_num(rows.amounts), 0) + withheld.fillings
    filled = withheld.cells & ~withheld.dropped
    rows.account.enter("Put in for suppressed cells", int(filled.sum()), withheld.fillings.sum())
    rows.account.enter("Suppressed cells, dropped", int(withheld.dropped.sum()), 0)
    if withheld.dropped.any():
        dropped = counted(withheld.dropped.sum(), "suppressed cell was", "suppressed cells were")
        text = f"{dropped} dropped, so the table lacks what is hidden there."
        rows.doubt("import suppressed", text, download.place(int(np.argmax(withheld.dropped)), rows.value))
    estimates = Estimates(value, np.zeros(len(value)), np.zeros(len(value)))
    if recipe.lower:
        stated = used & ~withheld.cells
        estimates.below = value * stated - measures.companion(download, recipe, "lower", recipe.lower, stated)
        estimates.above = measures.companion(download, recipe, "upper", recipe.upper, stated) - value * stated
        is_outside = (estimates.below < 0) | (estimates.above < 0)
        if is_outside.any():
            cause = f"the value is not between {recipe.lower} and {recipe.upper}."
            place = download.place(int(np.argmax(is_outside)), rows.value)
            raise InputError(place, f"{cause} Check which columns lower and upper name in the recipe.")
        rows.account.steps.append(
            f"The bounds are {recipe.lower} and {recipe.upper}. The rows are taken to err {recipe.errors}."
        )
    return estimates, withheld.dropped


def _rates(rows: Rows, estimates: Estimates, used: Mask, absent: Codes) -> Estimates:
    recipe = rows.recipe
    present = np.bincount(coverage.strata_of(rows.dimensions, used), minlength=len(absent))
    if isinstance(recipe.absent, float) and ((absent > 0) & (absent + present > 1)).any():
        raise recipe.error("absent", 'an absent rate has no weight, so it cannot be averaged. Use "drop".')
    weights = np.ones(len(used))
    if recipe.weights:
        weights = measures.companion(rows.download, recipe, "weights", recipe.weights, used)
        rows.account.steps.append(f"Rows are averaged, with {recipe.weights} as weights.")
    means = average_rates(rows, estimates, used, weights)
    if _is_added(rows, used):
        rows.account.enter("Change by averaging", 0, means.value.sum() - estimates.value[used].sum())
    return means


def _enter_spread(
    rows: Rows, estimates: Estimates, is_unknown: Mask, is_outside: Mask, spread: float
) -> None:
    # What was put in for their suppressed cells has not been taken out with them.
    put_in = estimates.value[(is_unknown | is_outside) & np.isnan(rows.amounts)].sum()
    rows.account.enter("Of that, for unknowns and ages outside", 0, -put_in)
    rows.account.enter("Unknowns, spread in proportion", int(is_unknown.sum()), spread)


def _doubt_counts(rows: Rows, known: Mask) -> None:
    totals.doubt_running_totals(rows, known)
    is_negative = known & (rows.amounts < 0)
    if is_negative.any():
        position = int(np.argmax(is_negative))
        mark = rows.download.text(position, rows.value)
        advice = rows.recipe.add(f'suppressed = {{ "{mark}" = "zero" }}')
        negative = counted(is_negative.sum(), "negative count was", "negative counts were")
        text = f"{negative} added. If {mark} marks a missing one, {advice}"
        rows.doubt("import negative", text, rows.download.place(position, rows.value))
    said = measures.descriptions(rows.download, rows.recipe, rows.value) + rows.download.title
    has_fractions = np.any(np.nan_to_num(rows.amounts[known]) % 1)
    if has_fractions and not rows.recipe.kind and not any(map(says_count, said)) and rows.is_sum:
        advice = rows.recipe.add('kind = "count"')
        text = (
            f"the values have decimals, as rates do, and were added as counts. If they are counts, {advice}"
        )
        rows.doubt("import kind", text, rows.download.place(None, rows.value))


def _table(rows: Rows, sums: Estimates, has_value: Mask, levels: Levels) -> Table:
    recipe = rows.recipe
    columns = {"value": sums.value}
    if recipe.lower:
        columns |= {"lower": sums.value - sums.below, "upper": sums.value + sums.above}
    dimensions = [key.dimension for key in rows.dimensions]
    table = Table(recipe.name, [*dimensions, *columns], [], tuple(levels), rows.download.place().file)
    for stratum, labels in enumerate(itertools.product(*(key.levels for key in rows.dimensions))):
        if has_value[stratum]:
            numbers = {name: number_text(column[stratum] * recipe.scale) for name, column in columns.items()}
            table.rows.append(Row(dict(zip(dimensions, labels, strict=True)) | numbers))
    if not table.rows:
        raise InputError(rows.download.place(), "no value is left for the table. Check the recipe's filter.")
    rows.account.enter(f"Change by the scale of {recipe.scale:g}", 0, sums.value.sum() * (recipe.scale - 1))
    rows.account.kept = math.fsum(float(row["value"]) for row in table.rows)
    return table


def number_text(number: float) -> str:
    """Return a number to 13 digits, which hides the noise of adding: 0.1 + 0.2 is 0.3."""
    return f"{float(f'{number:.13g}') + 0.0:.15g}"
