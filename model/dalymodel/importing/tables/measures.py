"""The numbers that a recipe reads: which columns hold them, what kind they are, and cells that have none."""

from dataclasses import dataclass

import numpy as np

from dalybase.errors import InputError, Place, counted, listing
from dalymodel.importing.downloads.across import VALUE
from dalymodel.importing.downloads.download import Download, Mask
from dalymodel.importing.downloads.roles import Role
from dalymodel.importing.keys import Keys
from dalymodel.importing.questions import Answer, Question
from dalymodel.importing.recipe import LIFE_TABLE, MORTALITY, Recipe
from dalymodel.importing.values import Amounts, is_mark
from dalymodel.vocabulary.headers import names_a_key, says_count, says_life_expectancy, says_rate
from dalymodel.vocabulary.markers import is_nil
from dalymodel.vocabulary.mortality import most_direct
from dalymodel.vocabulary.stated_units import StatedUnit, unit_in_text
from dalymodel.vocabulary.totals import is_total
from dalymodel.vocabulary.words import words_of


@dataclass
class Withheld:
    """The cells that have no number, and what the recipe puts in their place."""

    cells: Mask
    dropped: Mask
    fillings: Amounts  # 0 in every other row
    marks: list[str]


def of_life_table(recipe: Recipe, names: list[str]) -> list[str]:
    """Return the headers or labels that name what a recipe reads from a life table."""
    if recipe.kind == MORTALITY:
        return most_direct(names, recipe.measure)
    return list(filter(says_life_expectancy, names)) if recipe.kind == LIFE_TABLE else []


def value_column(download: Download, recipe: Recipe, keys: list[str]) -> str:
    """Return the column that `value` names, which it need not if only one could be meant."""
    if any(label != name for label, name in recipe.value.items()) or len(recipe.value) > 1:
        return VALUE  # the columns were put one under another
    if recipe.value:
        return download.find(next(iter(recipe.value)), recipe, "value")
    taken = {*keys, *(download.matching(name) for name in (recipe.lower, recipe.upper, recipe.weights))}
    candidates = [column for column in download.having(Role.VALUES) if column not in taken]
    candidates = of_life_table(recipe, candidates) or candidates
    if recipe.is_released:  # releases took such a header for that of labels
        candidates = [name for name in candidates if not names_a_key(name)] or candidates
    else:  # small counts can pass for codes
        candidates += [
            name for name in download.having(Role.CODES) if words_of(name) == words_of(recipe.name)
        ]
    if len(candidates) == 1:
        return candidates[0]
    candidates = candidates or [column for column in download.having(Role.CODES) if column not in taken]
    if not candidates:
        raise InputError(download.place(), "it has no column of values. Check that it is the right file.")
    if len(candidates) == 1 and recipe.is_released:
        return candidates[0]
    raise _which_value(download, recipe, candidates)


def _which_value(download: Download, recipe: Recipe, candidates: list[str]) -> Question:
    cause = f"the values could be in {listing(candidates, 20)}."
    if download.roles[candidates[0]] is Role.CODES:
        cause = f"all its numbers look like codes, but {cause}"
    named = [name for name in candidates if words_of(name) == words_of(recipe.name)]
    # Across the top, `value` is only the name of a column that has none.
    plain = [name for name in candidates if name != VALUE and words_of(name) in ("value", "val", "obs value")]
    for fitting in (named, plain):
        if len(fitting) == 1:
            return Question(
                download.place(), cause, [Answer({"value": fitting[0]})], "value", is_evident=True
            )

    def unlikeliness(name: str) -> tuple[bool, int, bool, bool]:
        is_total_column = is_total(name) or name == VALUE
        return says_rate(name), len(download.lacking.get(name, [])), not is_total_column, not says_count(name)

    examples = {name: f"The columns such as '{header[:60]}'." for name, header in download.headers.items()}
    answers = [
        Answer({"value": name}, examples.get(name, "")) for name in sorted(candidates, key=unlikeliness)
    ]
    return Question(download.place(), cause, answers, "value")


def descriptions(download: Download, recipe: Recipe, value: str) -> list[str]:
    """Return what the file says of its values: their header, and labels such as a unit or a metric."""
    found = [*recipe.value.values(), value, download.headers.get(value, "")]
    chosen = {download.matching(name) for name in [*recipe.where, *recipe.sum_over]}
    for column in download.having(Role.LABELS):
        labels = download.labels(column)[1]
        if len(labels) == 1 or (column in chosen and len(labels) < 20):
            found += labels
    return found


def stated_unit(download: Download, recipe: Recipe, value: str, is_rate: bool) -> StatedUnit | None:
    """Return the unit, such as thousands or per 100,000, that the file states for its values."""
    if "%" in download.text(0, value):  # 12% has been read as 0.12
        return None
    said = [*descriptions(download, recipe, value), *download.title]
    units = map(unit_in_text, said)
    return next((unit for unit in units if unit and (unit.factor < 1) == is_rate), None)


def scale_for(unit: StatedUnit) -> Keys:
    return {"scale": int(unit.factor) if unit.factor > 1 else float(f"{unit.factor:g}")}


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
            answer = Answer({"suppressed": {mark: "zero"}}, "If it marks none.", is_last_resort=True)
            cause = f"'{mark[:60]}' is not a number. Under suppressed, you can give it one."
            raise Question(place, cause, [answer] if len(withheld.marks) < 5 else [])
        if not is_listed and "*" not in recipe.suppressed:
            raise _what_stands_in(recipe, withheld.marks, len(positions), place)
        filling = recipe.suppressed[mark if is_listed else "*"]
        if filling is None:
            withheld.dropped[cells] = True
        else:
            withheld.fillings[cells] = filling
    return withheld


def _what_stands_in(recipe: Recipe, marks: list[str], count: int, place: Place) -> Question:
    shown = listing(f"'{mark}'" if mark else "an empty cell" for mark in marks)
    cause = f"{counted(count, 'value is', 'values are')} suppressed or missing ({shown})."
    unlisted = [mark for mark in marks if mark not in recipe.suppressed]

    def filled(filling: str) -> Keys:
        return {"suppressed": dict.fromkeys(unlisted, filling) if recipe.suppressed else filling}

    drop = Answer(filled("drop"), "Leaves them out, with a warning.")
    if recipe.home:
        return Question(place, cause, [drop], "suppressed")
    zero = Answer(filled("zero"), "If they mean none. In place of zero, you can give a number.")
    return Question(place, cause, [zero, drop] if all(map(is_nil, unlisted)) else [drop, zero], "suppressed")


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
