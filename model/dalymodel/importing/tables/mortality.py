"""From a downloaded life table to the rows of a lookup: yearly death rates, by sex and age."""

import math

import numpy as np

from dalybase.errors import InputError, counted, listing
from dalymodel.definition.schemas import TABLES
from dalymodel.definition.settings import Settings
from dalymodel.definition.tables import Row, Table
from dalymodel.importing.downloads.download import Download, Mask
from dalymodel.importing.questions import Answer, Question
from dalymodel.importing.recipe import Recipe
from dalymodel.importing.tables import labels, measures
from dalymodel.importing.tables.data_table import number_text
from dalymodel.importing.tables.death_rates import FORMULAS, AgeRow, Rate, Schedule
from dalymodel.importing.tables.dimensions import doubt_missing_dimension
from dalymodel.importing.tables.key_columns import (
    DROP,
    TOTAL,
    UNKNOWN,
    KeyColumn,
    mapped_by_hand,
    read_key_column,
)
from dalymodel.importing.tables.life_table import age_and_sex_columns, age_column, only_sex, scaled_values
from dalymodel.importing.tables.other_columns import repeated_rows
from dalymodel.importing.tables.rows import Rows, filtered_rows
from dalymodel.vocabulary.dimensions import sex_among
from dalymodel.vocabulary.mortality import DEATH_RATE, SURVIVORS, measure_named
from dalymodel.vocabulary.sexes import FEMALE, MALE, is_everyone, is_neither_sex, sexes_of

_EVERYONE = ""  # the level of rows that hold for any sex


def import_mortality(download: Download, recipe: Recipe, settings: Settings) -> tuple[Table, Rows]:
    """Return rows for lookups, and the rows that they were made from, with their account and notes."""
    dimension = sex_among(settings.levels)
    model_sexes = [] if recipe.without else settings.levels.get(dimension, [])
    rows, used = _labelled_rows(download, recipe, model_sexes)
    sexes = rows.keys[1].of_rows if len(rows.keys) > 1 else np.full(len(used), TOTAL)
    meanings = _meanings_of_levels(rows, model_sexes)
    is_wanted = np.isin(sexes, list(meanings.values()))
    rows.take_out("Sexes that the model has no use for", used & ~is_wanted)
    is_missing = used & is_wanted & np.isnan(rows.amounts)
    values, used = scaled_values(rows, used & is_wanted)
    if is_missing.any():
        cause = f"{counted(is_missing.sum(), 'value is', 'values are')} suppressed or missing"
        text = f"{cause}, and left out or filled in as the recipe says. Check the rates at those ages."
        rows.doubt("import suppressed", text, rows.download.place(int(np.argmax(is_missing)), rows.value))
    _ask_for_scale(rows)

    ages = rows.keys[0]
    rates: dict[str, list[Rate]] = {}
    for level, meaning in meanings.items():
        labelled = [
            (ages.labels[ages.codes[at]], int(at)) for at in np.flatnonzero(used & (sexes == meaning))
        ]
        if not labelled:
            cause = f"no value is left for {level or 'the lookup'}. Check the recipe's filter."
            raise InputError(download.place(), cause)
        by_age = sorted(AgeRow(ages.bands[label], label, values[at], at) for label, at in labelled)
        schedule = Schedule(rows, by_age)
        rates[level] = schedule.rates()
        schedule.doubt(rates[level])

    table = _lookup(rows, rates, dimension, settings)
    rows.account.kept = math.fsum(float(row["value"]) for row in table.rows)
    _account_for(rows, rates, math.fsum(values[used]))
    return table, rows


def _labelled_rows(download: Download, recipe: Recipe, model_sexes: list[str]) -> tuple[Rows, Mask]:
    """Return the rows with their ages and sexes as keys, and which of them are of some age and sex."""
    columns = age_and_sex_columns(download, recipe, needs_sex=len(model_sexes) > 1)
    rows = filtered_rows(download, recipe, measures.value_column(download, recipe, list(columns.values())))
    ages = age_column(rows, columns["age"])
    ages.codes = rows.download.labels(ages.column)[0]  # 85 and 85+ start together, but are other bands
    rows.keys = [ages]
    if "sex" in columns:
        rows.keys.append(_sex_column(rows, columns["sex"], model_sexes))
    used = (ages.of_rows >= 0) & ~rows.meaning(DROP) & ~rows.meaning(UNKNOWN)
    is_repeat = repeated_rows(rows, used)
    for key in rows.keys:
        labels.check_initials(rows, key)
        labels.check_words(rows, key)
    rows.take_out("Totals and rows that the model has no use for", ~used)
    return rows, used & ~is_repeat


def _sex_column(rows: Rows, column: str, model_sexes: list[str]) -> KeyColumn:
    """Return the sexes: female, male, and any other level of the model that the file or the recipe names."""
    mapping = mapped_by_hand(rows.download, rows.recipe, column, "sex")
    named = {mapping.get(label.casefold(), label).casefold() for label in rows.download.labels(column)[1]}
    pairs = zip(model_sexes, sexes_of(model_sexes), strict=True)
    others = [level for level, sex in pairs if not sex and level.casefold() in named]
    return read_key_column(rows.download, rows.recipe, column, "sex", [FEMALE, MALE, *others])


def _meanings_of_levels(rows: Rows, model_sexes: list[str]) -> dict[str, int]:
    """Return each level of sex that gets rows, and the meaning of the file's label that gives them."""
    key = rows.keys[1] if len(rows.keys) > 1 else None
    present = set(key.meanings) - {DROP, UNKNOWN} if key else set()
    if key and model_sexes and present - {TOTAL}:
        pairs = zip(model_sexes, sexes_of(model_sexes), strict=True)
        return {level: _meaning_of_level(rows, key, level, sex) for level, sex in pairs}
    if len(model_sexes) > 1:
        doubt_missing_dimension(rows, "sex")
    if key and len(present) > 1 and TOTAL not in present:
        cause = (
            "the file has each sex but not both together, and the lookup is not by sex. Their mean would be "
            "wrong, as the mix changes with age. Make the model by sex, import a table of both, or pick one."
        )
        answers = [Answer({"where": {key.column: key.meaning(sex)[0]}}) for sex in sorted(present)]
        raise Question(rows.download.place(), cause, answers, key.column)
    meaning = TOTAL if not present or TOTAL in present else present.pop()
    sex = dict(enumerate(key.levels)).get(meaning) if key else only_sex(rows)
    if sex and set(sexes_of(model_sexes)) != {sex}:
        advice = (
            "Unless the cohort is of that sex, import a table of both, or one for each in a model by sex."
        )
        rows.doubt("import sex", f"the mortality is that of {sex}s, but is used for everyone. {advice}")
    return {_EVERYONE: meaning}


def _meaning_of_level(rows: Rows, key: KeyColumn, level: str, sex: str | None) -> int:
    """Return which label gives a level its rows. Both sexes together never stand in for one of them."""
    if (name := sex or level) in key.levels and name not in key.absent_levels:
        return key.levels.index(name)
    if sex:
        advice = "Check the recipe's filter. If each sex has a file, give both under file."
    elif not (is_neither_sex(level) or is_everyone(level)):
        example = rows.recipe.add({"levels": {"sex": {key.labels[0]: level}}})
        advice = f"Say which label each level stands for. If this one is '{key.labels[0]}', {example}"
    elif TOTAL in key.meanings:
        rows.account.steps.append(f"{level} has the mortality of both sexes together.")
        return TOTAL
    else:
        advice = "It would take the rows of both sexes together, so import those too."
    cause = f"the model has the sex '{level}', but {key.column} has only {listing(key.labels)}."
    raise InputError(rows.download.place(), f"{cause} {advice}")


def _ask_for_scale(rows: Rows) -> None:
    """Ask if the file states a unit such as per 1,000. That of survivors makes no difference."""
    recipe = rows.recipe
    said = measures.descriptions(rows.download, recipe, rows.value)
    unit = measures.stated_unit(rows.download, recipe, rows.value, is_rate=True)
    if unit and "scale" not in recipe.keys and SURVIVORS not in (recipe.measure, *map(measure_named, said)):
        answers = [Answer(measures.scale_for(unit)), Answer({"scale": 1}, "If that is not their unit.")]
        raise Question(rows.download.place(), f"the file says '{unit.words}'.", answers, "scale")


def _lookup(rows: Rows, rates: dict[str, list[Rate]], dimension: str, settings: Settings) -> Table:
    keys = [] if _EVERYONE in rates else [dimension]
    columns = ["lookup", *keys, "from", "value", "provenance", "source"]
    file = rows.download.place().file
    table = Table("lookups", columns, [], tuple(settings.levels), file, format=TABLES["lookups"].since)
    for level, of_level in rates.items():
        for age, rate, formula in of_level:
            place = rows.download.place(age.position)
            cells = {
                "lookup": rows.recipe.name,
                **dict.fromkeys(keys, level),
                "from": number_text(age.band.start),
                "value": number_text(rate),
                "provenance": "published" if formula == FORMULAS[DEATH_RATE] else "derived",
                "source": f"Yearly death rate ({formula}), from {place.file}",
            }
            table.rows.append(Row(cells, place.row, origin=Table("lookups", [], [], file=place.file)))
    return table


def _account_for(rows: Rows, rates: dict[str, list[Rate]], read: float) -> None:
    """Say what the lookup holds, and enter what the conversion has changed."""
    account = rows.account
    formula = next(iter(rates.values()))[0].formula
    account.steps.append(f"The lookup holds yearly death rates, not probabilities: {formula}.")
    lasts = (of_level[-1] for of_level in rates.values())
    for age, of_last in dict.fromkeys((last.row.band.start, last.formula) for last in lasts):
        if of_last != formula:
            account.steps.append(f"From the age of {age:g}, the rate is {of_last}.")
    account.steps.append(
        f"Each rate holds from the start of its age or band in {rows.keys[0].column} up to the next, and "
        "the last at all later ages."
    )
    if _EVERYONE in rates:
        account.steps.append("The lookup is not by sex, so the same rates hold for everyone.")
    if not math.isclose(account.kept, read, rel_tol=1e-11):
        account.enter("Change to the lookup's yearly rates", 0, account.kept - read)
