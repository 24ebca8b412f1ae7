"""--set, --draws and --seed: changes to a model for one command."""

import math
from collections.abc import Mapping

from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE
from dalymodel.definition.settings import read_settings
from dalymodel.definition.tables import Row, Source, Table, is_number
from dalymodel.errors import InputError, Note, Place, find
from dalymodel.reading.levels import match_level
from dalymodel.reading.numbers import NumberReader
from dalymodel.resolve import default_row

_NO_UNCERTAINTY = dict.fromkeys(
    ("lower", "upper", "sd", "distribution", "dirichlet_group", "dirichlet_size"), ""
)


def override(
    source: Source, values: Mapping[str, str | float], draws: int | None, seed: int | None
) -> Source:
    """Return the model with these choices selected, parameters fixed, and draws and seed set."""
    choices = read_settings(source.tables["model"]).choices
    parameters = [*(row["name"] for row in source.rows("parameters")), DISCOUNT_RATE.name, AGE_WEIGHTING.name]
    notes = list(source.notes)
    for asked, value in values.items():
        place = Place(f"--set {asked}={value}")
        names_one_row = "(" in asked and asked.partition("(")[0].strip() in parameters
        if names_one_row and asked.strip() not in choices:
            raise InputError(place, "--set changes all rows of a parameter. Change one row in its table.")
        name = find(asked.strip(), [*choices, *parameters], "choice or parameter", place)
        text = str(value).strip()
        # Where a choice and a parameter share a name, a number that is not a level means the parameter.
        if name not in choices or (name in parameters and is_number(text) and text not in choices[name]):
            source = _with_parameter(source, name, text, place)
            notes.append(Note(place, f"{name} is {text} in all of its rows, with no uncertainty."))
        else:
            level, _ = match_level(text, name, choices[name], place)
            source = _with_setting(source, "selected", name, level, place)
    for setting, number in (("draws", draws), ("seed", seed)):
        if number is not None:
            source = _with_setting(source, setting, "", str(number), Place(f"--{setting}"))
    return Source(source.tables, source.toml, notes, source.from_workbook)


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


def _with_parameter(source: Source, name: str, text: str, place: Place) -> Source:
    """Return the model with every row of a parameter fixed at one number."""
    number = NumberReader([text], ",").plain(text, place)
    if not is_number(number) or not math.isfinite(float(number)):
        raise InputError(place, f"'{text}' is not a number. Write one such as 0.03 or 3%.")
    table = source.tables["parameters"]
    rows = list(table.rows)
    if not any(row["name"] == name for row in rows):
        rows.append(default_row(name))
    replaced = [row for row in rows if row["name"] == name]
    if any(row["dirichlet_group"] for row in replaced):
        raise InputError(
            place, f"{name} is one of several shares that add up to 1. Change them in the table."
        )
    cells = _NO_UNCERTAINTY | {"value": number, "provenance": "assumed", "source": "Set for this build"}
    origin = _origin("parameters", place)
    rows = [Row(row.changed(**cells).cells, origin=origin) if row["name"] == name else row for row in rows]
    source = source.with_rows("parameters", rows)
    return _without_correlations(source, {table.describe(row) for row in replaced})


def _without_correlations(source: Source, fixed: set[str]) -> Source:
    """Return the model without the correlations of parameter rows that are no longer drawn."""
    correlations = source.rows("correlations")
    if not correlations:
        return source
    kept = [row for row in correlations if row["first"] not in fixed and row["second"] not in fixed]
    return source.with_rows("correlations", kept)
