"""--set for the two inputs of an economic evaluation that need no row of parameters."""

import math
from collections.abc import Mapping
from dataclasses import replace

from dalybase.errors import InputError, Note, Place
from dalymodel.assembly import default_row
from dalymodel.definition.economics import COST_DISCOUNT_RATE
from dalymodel.definition.model import DISCOUNT_RATE
from dalymodel.definition.settings import listed_levels
from dalymodel.definition.tables import Row, Source, Table, is_number
from dalymodel.reading.numbers import NumberReader

_THRESHOLD = "threshold"
_THRESHOLD_IN_FULL = "economics.threshold"  # for a model that has a parameter or a choice of that name too


def with_economic_inputs(
    source: Source, values: Mapping[str, str | float]
) -> tuple[Source, dict[str, str | float]]:
    """Return the model with its threshold set and a row for the rate of costs, and the values left to set."""
    has_costs = bool(source.rows("costs")) and not source.tables["costs"].is_data
    has_qalys = any(row["outcome"] == "qaly" for row in source.rows("tree"))
    if not has_costs and not has_qalys:
        return source, dict(values)
    left = {}
    for asked, value in values.items():
        name, place = asked.strip().casefold(), Place(f"--set {asked}={value}")
        named = [*(row["name"] for row in source.rows("parameters")), *listed_levels(source.rows("model"))]
        taken = set(map(str.casefold, named))
        if name == _THRESHOLD_IN_FULL or (name == _THRESHOLD and name not in taken):
            source = _with_threshold(source, str(value).strip(), place)
            continue
        left[asked] = value
        if name == _THRESHOLD:
            text = f"this is the model's own '{asked}'. For that of the decision, write {_THRESHOLD_IN_FULL}."
            source = replace(source, notes=[*source.notes, Note(place, text)])
        if has_costs and name.startswith(COST_DISCOUNT_RATE.name) and COST_DISCOUNT_RATE.name not in taken:
            row = default_row(COST_DISCOUNT_RATE.name).changed(value=DISCOUNT_RATE.name)
            source = source.with_rows("parameters", [*source.rows("parameters"), row])
    return source, left


def _with_threshold(source: Source, text: str, place: Place) -> Source:
    number = NumberReader([text], ",").plain(text, place)
    if not is_number(number) or not math.isfinite(float(number)):
        raise InputError(place, f"'{text}' is not a number. Write one such as 50000.")
    new_row = Row({"setting": _THRESHOLD, "value": number}, origin=Table("model", [], [], file=place.file))
    rows = [new_row if row["setting"] == _THRESHOLD else row for row in source.rows("model")]
    return source.with_rows("model", rows if new_row in rows else [*rows, new_row])
