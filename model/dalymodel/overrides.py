"""--set, --draws and --seed: changes to a model for one command."""

import math
from collections.abc import Mapping

from dalymodel.errors import InputError, Note, Place, find
from dalymodel.files.levels import match_level
from dalymodel.files.numbers import Numbers
from dalymodel.model import AGE_WEIGHTING, DISCOUNT_RATE
from dalymodel.resolve import default_row
from dalymodel.settings import read_settings
from dalymodel.tables import Row, Source, Table, is_number

_SPREAD = dict.fromkeys(("lower", "upper", "sd", "distribution", "dirichlet_group", "dirichlet_size"), "")


def override(
    source: Source, values: Mapping[str, str | float], draws: int | None, seed: int | None
) -> Source:
    choices = read_settings(source.tables["model"]).choices
    parameters = [*(row["name"] for row in source.rows("parameters")), DISCOUNT_RATE.name, AGE_WEIGHTING.name]
    notes = list(source.notes)
    for asked, value in values.items():
        place = Place(f"--set {asked}={value}")
        if asked.strip() not in choices and asked.partition("(")[0].strip() in parameters and "(" in asked:
            raise InputError(place, "--set changes all rows of a parameter. Change one row in its table.")
        name = find(asked.strip(), [*choices, *parameters], "choice or parameter", place)
        text = str(value).strip()
        if name in choices and not (name in parameters and is_number(text) and text not in choices[name]):
            source = _setting(
                source, "selected", name, match_level(text, name, choices[name], place)[0], place
            )
        else:
            source = _parameter(source, name, text, place)
            notes.append(Note(place, f"{name} is {text} in all of its rows, with no uncertainty."))
    for setting, number in (("draws", draws), ("seed", seed)):
        if number is not None:
            source = _setting(source, setting, "", str(number), Place(f"--{setting}"))
    return Source(source.tables, source.toml, notes, source.from_workbook)


def _origin(name: str, place: Place) -> Table:
    return Table(name, [], [], file=place.file)


def _setting(source: Source, setting: str, name: str, value: str, place: Place) -> Source:
    new = Row({"setting": setting}, origin=_origin("model", place)).changed(name=name, value=value)
    rows = list(source.rows("model"))
    same = [
        i
        for i, row in enumerate(rows)
        if (row["setting"], row["name"].casefold()) == (setting, name.casefold())
    ]
    rows[slice(same[0], same[0] + 1) if same else slice(len(rows), None)] = [new]
    return source.with_rows("model", rows)


def _parameter(source: Source, name: str, text: str, place: Place) -> Source:
    number = Numbers([text], ",").plain(text, place)
    if not is_number(number) or not math.isfinite(float(number)):
        raise InputError(place, f"'{text}' is not a number. Write one such as 0.03 or 3%.")
    table = source.tables["parameters"]
    rows = table.rows if any(row["name"] == name for row in table.rows) else [*table.rows, default_row(name)]
    own = [row for row in rows if row["name"] == name]
    if any(row["dirichlet_group"] for row in own):
        raise InputError(
            place, f"{name} is one of several shares that add up to 1. Change them in the table."
        )
    cells = _SPREAD | {"value": number, "provenance": "assumed", "source": "Set for this build"}
    origin = _origin("parameters", place)
    source = source.with_rows(
        "parameters",
        [Row(row.changed(**cells).cells, origin=origin) if row["name"] == name else row for row in rows],
    )
    gone = {table.describe(row) for row in own}
    pairs = source.rows("correlations")
    kept = [row for row in pairs if not gone & {row["first"], row["second"]}]
    return source.with_rows("correlations", kept) if pairs else source
