"""The numbers that a recipe reads: which columns hold them, what kind they are, and cells that have none."""

from dataclasses import dataclass

import numpy as np

from dalybase.errors import InputError, counted, listing
from dalymodel.importing.downloads.across import VALUE
from dalymodel.importing.downloads.download import Download, Mask
from dalymodel.importing.recipe import LIFE_TABLE, Recipe, quoted
from dalymodel.importing.tables.other_columns import is_label_column
from dalymodel.importing.values import Amounts, is_mark
from dalymodel.vocabulary.headers import names_remark, says_count, says_life_expectancy, says_rate
from dalymodel.vocabulary.stated_units import StatedUnit, unit_in_text


@dataclass
class Withheld:
    """The cells that have no number, and what the recipe puts in their place."""

    cells: Mask
    dropped: Mask
    fillings: Amounts  # 0 in every other row
    marks: list[str]


def measure_columns(download: Download) -> list[str]:
    """Return the columns that could hold the values."""
    return [
        column
        for column in download.numeric
        if not is_label_column(download, column)
        and not names_remark(column)
        and column.casefold() != "status"
    ]


def value_column(download: Download, recipe: Recipe, keys: list[str]) -> str:
    """Return the column that `value` names, which it need not if only one could be meant."""
    if len(recipe.value) > 1:
        return VALUE
    if recipe.value:
        return download.find(recipe.value[0], recipe, "value")
    taken = {*keys, *(download.matching(name) for name in (recipe.lower, recipe.upper, recipe.weights))}
    candidates = [column for column in measure_columns(download) if column not in taken]
    if recipe.kind == LIFE_TABLE:
        candidates = list(filter(says_life_expectancy, candidates)) or candidates
    if len(candidates) == 1:
        return candidates[0]
    candidates = candidates or [column for column in download.columns if column not in taken]
    if not candidates:
        raise InputError(download.place(), "it has no column of values. Check that it is the right file.")
    advice = recipe.add(f"value = {quoted(candidates[0])}")
    raise InputError(
        download.place(), f"the values could be in {listing(candidates, 20)}. To choose, {advice}"
    )


def descriptions(download: Download, recipe: Recipe, value: str) -> list[str]:
    """Return what the file says of its values: their header, and labels such as a unit or a metric."""
    found = recipe.value + [value]
    chosen = {download.matching(name) for name in [*recipe.where, *recipe.sum_over]}
    for column in download.columns:
        if column not in download.numeric and not names_remark(column):
            labels = download.labels(column)[1]
            if len(labels) == 1 or (column in chosen and len(labels) < 20):
                found += labels
    return found


def sign_of_rate(download: Download, recipe: Recipe, value: str, amounts: Amounts) -> str:
    """Return why the values seem to be rates or shares, or empty text if they seem to be counts."""
    said = descriptions(download, recipe, value)
    if text := next(filter(says_rate, said), None):
        return f"the file says '{text}'"
    if "%" in download.text(int(np.argmax(amounts)), value):
        return "they are percentages"
    if np.any(amounts % 1) and not any(map(says_count, said)):
        if text := next(filter(says_rate, download.title), None):
            return f"the file says '{text[:100]}'"
        if amounts.max() <= 1:
            return "they all lie between 0 and 1"
    return ""


def stated_unit(download: Download, recipe: Recipe, value: str, is_rate: bool) -> StatedUnit | None:
    """Return the unit, such as thousands or per 100,000, that the file states for its values."""
    if "%" in download.text(0, value):  # 12% has been read as 0.12
        return None
    units = map(unit_in_text, [*descriptions(download, recipe, value), *download.title])
    return next((unit for unit in units if unit and (unit.factor < 1) == is_rate), None)


def blank_sentinels(recipe: Recipe, amounts: Amounts) -> None:
    """Turn into NaN the numbers, such as -99, that the recipe lists as marks."""
    for mark in recipe.suppressed:
        if mark.lstrip("-").isdecimal():
            amounts[amounts == float(mark)] = np.nan


def withheld_cells(download: Download, recipe: Recipe, column: str, is_missing: Mask) -> Withheld:
    """Return what stands in for these cells, or raise InputError if the recipe does not say."""
    withheld = Withheld(is_missing, np.zeros(len(download), bool), np.zeros(len(download)), [])
    positions = np.flatnonzero(is_missing)
    if not len(positions):
        return withheld
    codes, withheld.marks = download.only(is_missing).labels(column)
    for code, mark in enumerate(withheld.marks):
        cells = positions[codes == code]
        place = download.place(int(cells[0]), column)
        is_listed = mark in recipe.suppressed
        if not is_listed and mark and not is_mark(mark):
            advice = recipe.add(f'suppressed = {{ {quoted(mark[:60])} = "zero" }}')
            raise InputError(place, f"'{mark[:60]}' is not a number. If it marks a withheld one, {advice}")
        if not is_listed and "*" not in recipe.suppressed:
            shown = listing(f"'{mark}'" if mark else "an empty cell" for mark in withheld.marks)
            advice = recipe.add('suppressed = "zero", or a number, or "drop"')
            cause = f"{counted(len(positions), 'value is', 'values are')} suppressed or missing ({shown})."
            raise InputError(place, f"{cause} To say what they stand for, {advice}")
        filling = recipe.suppressed[mark if is_listed else "*"]
        if filling is None:
            withheld.dropped[cells] = True
        else:
            withheld.fillings[cells] = filling
    return withheld


def companion(download: Download, recipe: Recipe, key: str, name: str, rows: Mask) -> Amounts:
    """Return the bounds or the weights that a key of the recipe names. These rows must have them."""
    column = download.find(name, recipe, key)
    amounts = download.amounts(column, recipe)
    is_bad = rows & (np.isnan(amounts) | ((amounts < 0) & (key == "weights")))
    if is_bad.any():
        position = int(np.argmax(is_bad))
        cause = f"'{download.text(position, column)}' cannot be used for {key}, and the row has a value."
        raise InputError(download.place(position, column), f"{cause} Filter the row out, or remove {key}.")
    return np.where(rows, amounts, 0.0)
