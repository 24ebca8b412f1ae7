"""--set, --draws and --seed: changes to a model for one command."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

from dalybase import limits
from dalybase.errors import InputError, Note, Place, find, listing
from dalymodel.assembly import default_row
from dalymodel.changes.input_names import Keys, keys_in_brackets, split_name, varies_by
from dalymodel.definition.economics import COST_DISCOUNT_RATE
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE
from dalymodel.definition.schemas import QALY_OUTCOMES, SET_BY_OPTION, SPREAD
from dalymodel.definition.settings import MARKOV_SETTINGS, listed_levels, read_settings
from dalymodel.definition.tables import Row, Source, Table, is_number
from dalymodel.reading.grid import Levels
from dalymodel.reading.levels import match_level
from dalymodel.reading.numbers import NumberReader, is_round_thousands, may_be_thousands, thousands_warning

_ALWAYS_THERE = (DISCOUNT_RATE.name, AGE_WEIGHTING.name)  # parameters that need no row
_THRESHOLD = "threshold"
_THRESHOLD_IN_FULL = "economics.threshold"  # for a model that has a parameter or a choice of that name too


def override(
    source: Source, values: Mapping[str, str | float], draws: int | None, seed: int | None
) -> Source:
    """Return the model with these choices selected, parameters fixed, and draws and seed set."""
    source, values = _with_economic_inputs(source, values)
    # Whole parameters come first, so that they do not undo what is set for some of their levels.
    for asked in sorted(values, key=lambda asked: split_name(asked)[1] is not None):
        source = with_value(source, asked, values[asked])
    for setting, number in (("draws", draws), ("seed", seed)):
        if number is not None:
            source = _with_setting(source, setting, "", str(number), Place(f"--{setting}"))
    return replace(source, notes=list(source.notes))


def _with_economic_inputs(
    source: Source, values: Mapping[str, str | float]
) -> tuple[Source, dict[str, str | float]]:
    """Return the model with its threshold set and a row for the rate of costs, and the values left to set."""
    has_costs = bool(source.standard_rows("costs"))
    has_qalys = any(row["outcome"] in QALY_OUTCOMES for row in source.rows("tree"))
    has_qalys |= any(row["utility"] for row in source.standard_rows("states"))
    if not has_costs and not has_qalys:
        return source, dict(values)
    left = {}
    for asked, value in values.items():
        name, place = asked.strip().casefold(), Place(f"--set {asked}={value}")
        named = [*(row["name"] for row in source.rows("parameters")), *listed_levels(source.rows("model"))]
        taken = set(map(str.casefold, named))
        if name == _THRESHOLD_IN_FULL or (name == _THRESHOLD and name not in taken):
            source = _with_threshold(source, value, place)
            continue
        left[asked] = value
        if name == _THRESHOLD:
            text = f"this is the model's own '{asked}'. For that of the decision, write {_THRESHOLD_IN_FULL}."
            source = replace(source, notes=[*source.notes, Note(place, text)])
        if has_costs and name.startswith(COST_DISCOUNT_RATE.name) and COST_DISCOUNT_RATE.name not in taken:
            row = default_row(COST_DISCOUNT_RATE.name).changed(value=DISCOUNT_RATE.name)
            source = source.with_rows("parameters", [*source.rows("parameters"), row])
    return source, left


def _with_threshold(source: Source, value: str | float, place: Place) -> Source:
    number = _number(str(value).strip(), place, example="50000")
    source = _with_doubt(source, _THRESHOLD, value, [], place)
    new_row = Row({"setting": _THRESHOLD, "value": number}, origin=_origin("model", place))
    rows = [new_row if row["setting"] == _THRESHOLD else row for row in source.rows("model")]
    return source.with_rows("model", rows if new_row in rows else [*rows, new_row])


def with_value(source: Source, asked: str, value: str | float) -> Source:
    """Return a copy of the model with one input fixed, and a note that says so.

    Args:
        source: The model, which is left as it is.
        asked: A choice, a cohort's setting, or a parameter, perhaps with levels, as in `p_hospital (70+)`.
        value: A level of the choice, or a number.

    Raises:
        InputError: If the name or the value does not suit the model.
    """
    place = Place(f"--set {asked}={value}")
    text = str(value).strip()
    settings = read_settings(source.tables["model"])
    choices = settings.choices
    parameters = [*(row["name"] for row in source.rows("parameters")), *_ALWAYS_THERE]

    name, brackets = split_name(asked)
    if brackets is not None and asked.strip().casefold() not in map(str.casefold, choices):
        name = find(name, parameters, "parameter", place)
        keys = keys_in_brackets(source, name, brackets, settings.levels, place)
        return _with_parameter(source, name, keys, value, settings.levels, place)

    of_cohort = MARKOV_SETTINGS if settings.cycles else ()
    name = find(asked.strip(), [*choices, *parameters, *of_cohort], "choice or parameter", place)
    if name not in choices and name not in parameters:
        return _with_setting(source, name, "", text, place)
    # Where a choice and a parameter share a name, a number that is not a level means the parameter.
    if name not in choices or (name in parameters and is_number(text) and text not in choices[name]):
        return _with_parameter(source, name, {}, value, settings.levels, place)
    level, _ = match_level(text, name, choices[name], place)
    return _with_setting(source, "selected", name, level, place)


def _origin(name: str, place: Place) -> Table:
    """Return an origin for a row, so that errors in it point to the option and not to a file."""
    return Table(name, [], [], file=place.file)


def _with_setting(source: Source, setting: str, name: str, value: str, place: Place) -> Source:
    new_row = Row({"setting": setting}, origin=_origin("model", place)).changed(name=name, value=value)
    rows = list(source.rows("model"))
    for index, row in enumerate(rows):
        if row["setting"] == setting and row["name"].casefold() == name.casefold():
            rows[index] = new_row
            break
    else:
        rows.append(new_row)
    return source.with_rows("model", rows)


def _number(text: str, place: Place, example: str) -> str:
    number = NumberReader([text], ",").plain(text, place)
    if not is_number(number) or not math.isfinite(float(number)):
        raise InputError(place, f"'{text}' is not a number. Write one such as {example}.")
    return number


def _with_doubt(source: Source, subject: str, value: str | float, rows: list[Row], place: Place) -> Source:
    """Return the model with a warning of 1.524, unless the rows that it replaces hold small fractions too."""
    if not isinstance(value, str) or not may_be_thousands(typed := value.strip()):
        return source
    present = [float(row["value"]) for row in rows if is_number(row["value"])]
    are_small_fractions = any(number % 1 for number in present) and max(present) < 100
    if are_small_fractions and not is_round_thousands(typed):
        return source
    return replace(source, notes=[*source.notes, thousands_warning(typed, subject, place)])


def _with_parameter(
    source: Source, name: str, keys: Keys, value: str | float, levels: Levels, place: Place
) -> Source:
    """Return the model with a parameter fixed in every stratum that fits `keys`, and as it was elsewhere."""
    typed = str(value).strip()
    number = _number(typed, place, example="0.03 or 3%")
    if not any(row["name"] == name for row in source.rows("parameters")):
        source = source.with_rows("parameters", [*source.rows("parameters"), default_row(name)])
    table = source.tables["parameters"]
    rows = [row for row in table.rows if row["name"] == name]
    reaching = [row for row in rows if all(row[key] in ("", level) for key, level in keys.items())]
    if any(row["dirichlet_group"] for row in reaching):
        cause = f"{name} is one of several shares that add up to 1. Change them in the table."
        raise InputError(place, cause)
    replaced = [row for row in reaching if all(row[key] for key in keys)]
    source = _with_doubt(source, f"value of {name}", value, reaching, place)

    if keys:
        by_identity = table.by_identity()
        wanted = _keys_of_new_rows(
            source, keys, [row for row in reaching if row not in replaced], levels, place
        )
        blanks = [Row({"name": name} | row_keys).changed(unit=rows[0]["unit"]) for row_keys in wanted]
        to_fix = [by_identity.get(table.identity(blank), blank) for blank in blanks]
    else:
        to_fix = replaced
    fixed = [_fixed(table, row, number, place) for row in to_fix]

    text = f"{name} is {typed} in all of its rows, with no uncertainty."
    if keys:
        where = ", ".join(f"{key} {level}" for key, level in keys.items())
        text = f"{name} is {typed} for {where}, with no uncertainty."
        if finer := [table.describe(row) for row in replaced if table.keys_of(row) != keys]:
            text += f" That includes {listing(finer, 5)}."
    correlations = source.rows("correlations")
    kept = [
        row
        for row in correlations
        if not any(_is_fixed(source, row[column], name, keys, levels) for column in ("first", "second"))
    ]
    if len(kept) < len(correlations):
        source = source.with_rows("correlations", kept)
        text += " Its correlations are dropped, which may change the draws of the rows that were tied to it."
    source = source.with_rows("parameters", _put_in(table, fixed, replaced))
    return replace(source, notes=[*source.notes, Note(place, text)])


def _keys_of_new_rows(
    source: Source, keys: Keys, wider: list[Row], levels: Levels, place: Place
) -> list[Keys]:
    """Return the keys of rows that cover `keys` exactly, and win there over the `wider` rows.

    The row with most keys wins. So to beat a row for `70+`, a scenario needs a row for each age.
    """
    rivals = [varied for row in wider if len(varied := varies_by(source, row, levels)) >= len(keys)]
    further = [key for key in levels if key not in keys and any(key in varied for varied in rivals)]
    count = math.prod(len(levels[key]) for key in further)
    limits.within(count, limits.TABLE_ROWS, "new rows", place, "Name more levels, or edit the table.")
    combinations = itertools.product(*(levels[key] for key in further))
    return [keys | dict(zip(further, combination, strict=True)) for combination in combinations]


def _fixed(table: Table, row: Row, number: str, place: Place) -> Row:
    emptied = {column: "" for column in SPREAD if table.standard_cell(row, column)}
    cells = emptied | {"value": number, "provenance": "assumed", "source": SET_BY_OPTION}
    return Row(row.changed(**cells).cells, origin=_origin("parameters", place))


def _put_in(table: Table, fixed: list[Row], replaced: list[Row]) -> list[Row]:
    """Return the table's rows with `fixed` for `replaced`. New rows follow their parameter's last."""
    new = {table.identity(row): row for row in fixed}
    gone = set(map(table.identity, replaced))
    last = [row for row in table.rows if row["name"] == fixed[0]["name"]][-1]
    rows = []
    for row in table.rows:
        identity = table.identity(row)
        if identity in new:
            rows.append(new.pop(identity))
        elif identity not in gone:
            rows.append(row)
        if row is last:
            rows += new.values()
    return rows


def _is_fixed(source: Source, label: str, name: str, keys: Keys, levels: Levels) -> bool:
    """Return whether a row that a correlation names lies within what has been fixed."""
    labelled, brackets = split_name(label)
    if labelled.casefold() != name.casefold():
        return False
    if labelled != name and any(row["name"] == labelled for row in source.rows("parameters")):
        return False
    if not keys or brackets is None:
        return not keys
    place = source.tables["correlations"].place()
    return keys.items() <= keys_in_brackets(source, name, brackets, levels, place).items()
