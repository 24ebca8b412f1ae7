"""From a download to the rows of a life table: years of life left, by sex and exact age."""

import math

import numpy as np

from dalybase.errors import InputError, find
from dalymodel.definition.settings import Settings
from dalymodel.definition.tables import Row, Table
from dalymodel.importing.ages import read_bands
from dalymodel.importing.downloads.download import Codes, Download, Mask
from dalymodel.importing.downloads.roles import Role
from dalymodel.importing.questions import Question
from dalymodel.importing.recipe import Recipe
from dalymodel.importing.tables import labels, measures
from dalymodel.importing.tables.data_table import number_text
from dalymodel.importing.tables.dimensions import doubt_missing_dimension, missing_dimension
from dalymodel.importing.tables.key_columns import (
    DROP,
    TOTAL,
    UNREAD,
    KeyColumn,
    mapped_by_hand,
    read_key_column,
    with_unit,
)
from dalymodel.importing.tables.other_columns import repeated_rows
from dalymodel.importing.tables.rows import Rows, filtered_rows
from dalymodel.importing.values import Amounts
from dalymodel.vocabulary.dimensions import sex_among
from dalymodel.vocabulary.headers import names_age, names_sex
from dalymodel.vocabulary.sexes import FEMALE, MALE, sex_in, sexes_of
from dalymodel.vocabulary.totals import is_total

COLUMNS = ["table", "sex", "exact_age", "life_expectancy"]
_SEXES = [FEMALE, MALE]
_LEAST_AT_BIRTH, _MOST = 15, 125  # years of life left that no population has been outside
_OLDEST = 135  # the age that anyone in a table can expect to reach


def age_and_sex_columns(download: Download, recipe: Recipe, needs_sex: bool) -> dict[str, str]:
    """Return the columns of age and, if there is one, of sex."""
    for name in recipe.without:
        find(name, ["sex"], "key", recipe.error("without", "").place)
    keys = {}
    for name, column in recipe.columns.items():
        key = find(name, ("age", "exact_age", "sex"), "key", recipe.error("columns", "").place)
        keys[key.removeprefix("exact_")] = download.find(column, recipe, "columns")
    for key, names in (("age", names_age), ("sex", names_sex)):
        fitting = list(filter(names, download.having(Role.LABELS, Role.CODES)))
        column = download.matching(key) or (fitting[0] if len(fitting) == 1 else "")
        if key not in keys and column:
            keys[key] = column
    if "age" not in keys and (x_column := download.matching("x")):  # as actuaries call it
        keys["age"] = x_column
    if "age" not in keys:
        raise missing_dimension(download, recipe, "age", [], list(keys.values()))
    if "sex" not in keys and not recipe.without and not recipe.is_released:
        question = missing_dimension(download, recipe, "sex", _SEXES, list(keys.values()))
        if needs_sex or question.is_evident:
            raise question
    return keys


def import_life_table(download: Download, recipe: Recipe, settings: Settings) -> tuple[Table, Rows]:
    """Return rows for life_tables, and the rows that they were made from, with their account and notes."""
    levels = settings.levels
    model_sexes = next((names for name, names in levels.items() if names_sex(name)), [])
    needs_sex = len(levels.get(sex_among(levels), [])) > 1 and not recipe.without
    keys = age_and_sex_columns(download, recipe, needs_sex)
    rows = filtered_rows(download, recipe, measures.value_column(download, recipe, list(keys.values())))
    ages = age_column(rows, keys["age"])
    rows.keys = [ages]
    if "sex" in keys:
        rows.keys.append(read_key_column(rows.download, recipe, keys["sex"], "sex", _SEXES))
    sexes = rows.keys[1].of_rows if "sex" in keys else np.full(len(rows.amounts), TOTAL)
    used = (ages.of_rows >= 0) & np.isin(sexes, (0, 1, TOTAL, UNREAD))
    if {0, 1} <= set(sexes) and set(sexes_of(model_sexes)) == set(_SEXES):
        used &= sexes != TOTAL  # the model would never read them
    is_repeat = repeated_rows(rows, used)
    for key in rows.keys:
        labels.check_initials(rows, key)
        labels.check_words(rows, key)
    if needs_sex and not {0, 1} & set(sexes):
        doubt_missing_dimension(rows, "sex")
    rows.take_out("Totals and rows that the model has no use for", ~used)
    years, used = scaled_values(rows, used & ~is_repeat)
    exact_ages = np.array([ages.bands[label].start if label in ages.bands else -1 for label in ages.labels])
    _refuse_other_measures(rows, years, exact_ages[ages.codes], sexes, used)
    if "sex" not in keys:
        _doubt_one_sex(rows, model_sexes)

    spellings = dict(zip(sexes_of(model_sexes), model_sexes, strict=True))
    by_hand = mapped_by_hand(download, recipe, keys.get("sex", ""), "sex").values()
    as_in_model = {
        sex: level for sex, level in spellings.items() if level.casefold() == sex or level in by_hand
    }
    names = {code: as_in_model.get(sex, sex) for code, sex in enumerate(_SEXES)}
    table = Table("life_tables", list(COLUMNS), [], tuple(levels), download.place().file)
    for position in sorted(np.flatnonzero(used), key=lambda row: (sexes[row], exact_ages[ages.codes[row]])):
        row = Row({"table": recipe.name}, rows.download.place(int(position)).row).changed(
            sex=names.get(sexes[position], ""),
            exact_age=number_text(exact_ages[ages.codes[position]]),
            life_expectancy=number_text(years[position]),
        )
        table.rows.append(row)
    rows.account.steps.append(f"The exact age is the start of each age or band in {ages.column}.")
    rows.account.kept = math.fsum(float(row["life_expectancy"]) for row in table.rows)
    return table, rows


def scaled_values(rows: Rows, used: Mask) -> tuple[Amounts, Mask]:
    """Return the values with the recipe's fillings and scale, and which of the used rows still have one."""
    recipe = rows.recipe
    withheld = measures.withheld_cells(rows.download, recipe, rows.value, used & np.isnan(rows.amounts))
    rows.account.enter("Suppressed cells", int(withheld.cells.sum()), withheld.fillings.sum())
    used = used & ~withheld.dropped
    values = np.nan_to_num(rows.amounts) + withheld.fillings
    rows.account.enter(f"Change by the scale of {recipe.scale:g}", 0, values[used].sum() * (recipe.scale - 1))
    return values * recipe.scale, used


def age_column(rows: Rows, column: str) -> KeyColumn:
    """Return the ages, with labels that start at the same age as one, so that they are seen to clash."""
    codes, names = rows.download.labels(column)
    mapping = mapped_by_hand(rows.download, rows.recipe, column, "age")
    texts = [mapping.get(label.casefold(), with_unit(label, rows.recipe)) for label in names]
    bands = read_bands(texts)
    key = KeyColumn(column, "age", [], names, codes)
    firsts: dict[float, int] = {}
    merged = np.arange(len(names))
    for code, (label, text) in enumerate(zip(names, texts, strict=True)):
        if text in bands:
            key.bands[label] = bands[text]
            merged[code] = firsts.setdefault(bands[text].start, code)
            key.meanings.append(0)
        else:
            key.meanings.append(DROP if text.casefold() == "drop" or is_total(text) else UNREAD)
    key.codes = merged[codes]
    return key


def _refuse_other_measures(rows: Rows, years: Amounts, ages: Amounts, sexes: Codes, used: Mask) -> None:
    """Refuse a column such as mx or lx, which a life table has beside the years left."""
    if not used.any():
        raise InputError(rows.download.place(), "no value is left for the table. Check the recipe's filter.")
    advice = "Choose the life expectancy, often called ex, with value or where."

    def question(position: int) -> Question:
        cause = f"{years[position]:g} cannot be the life expectancy at the age of {ages[position]:g}."
        return Question(rows.download.place(position, rows.value), f"{cause} {advice}", [])

    is_odd = used & ((years < 0) | (years > _MOST) | ((ages == 0) & (years < _LEAST_AT_BIRTH)))
    if is_odd.any():
        raise question(int(np.argmax(is_odd)))
    # In any language: the years left mostly fall with age, and run out.
    for sex in np.unique(sexes[used]):
        positions = np.flatnonzero(used & (sexes == sex))
        positions = positions[np.argsort(ages[positions])]
        oldest_at_death = positions[np.argmax((ages + years)[positions])]
        rises = positions[1:][np.diff(years[positions]) > 0]
        if (ages + years)[oldest_at_death] > _OLDEST:
            rows.ask(question(oldest_at_death), "import life expectancy")
        elif len(rises) > max(len(positions) / 4, 1):
            rows.ask(question(rises[-1]), "import life expectancy")
        elif years[positions].max() <= 1 and ages[positions[0]] < 100:
            rows.ask(question(positions[0]), "import life expectancy")


def only_sex(rows: Rows) -> str | None:
    """Return the sex that a file with no column of sexes says that it is of."""
    said = [*rows.download.title, *measures.descriptions(rows.download, rows.recipe, rows.value)]
    return sex_in(" ".join(said))


def _doubt_one_sex(rows: Rows, model_sexes: list[str]) -> None:
    sex = only_sex(rows)
    if sex and set(sexes_of(model_sexes)) != {sex}:
        advice = (
            'For a file for each sex, write file = { female = "...", male = "..." } and columns.sex = "file".'
        )
        rows.doubt("import sex", f"the life table is for {sex}s, but is used for everyone. {advice}")
