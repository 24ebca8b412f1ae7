"""Which row of a parameter the workbook reads in each stratum. The reference engine picks for itself."""

import math
from collections.abc import Iterable

import numpy as np

from dalybase import limits
from dalybase.errors import InputError, Note
from dalymodel.definition.model import Quantity
from dalymodel.definition.settings import Settings

_NONE = -1
_ADD_A_ROW = "Add a row for it, or a default row that leaves the dimensions (such as age) empty."


def select_rules(quantity: Quantity, settings: Settings, advice: str = _ADD_A_ROW) -> None:
    """Give a quantity its rule with most keys, for every stratum and every combination of choices.

    `advice` says what to do about a stratum that has no value.
    """
    keyed = {key for rule in quantity.rules for key in rule.keys}
    quantity.choices = tuple(choice for choice in settings.choices if choice in keyed)
    quantity.dimensions = frozenset(keyed & set(settings.dimensions))
    axes = [*quantity.choices, *settings.dimensions]
    levels = {axis: settings.levels[axis] if axis in keyed else [""] for axis in axes}
    shape = tuple(map(len, levels.values()))
    first_row = quantity.rules[0].place
    limits.within(math.prod(shape), 20 * limits.STRATA, "combinations of keys", first_row, "Use fewer keys.")
    positions = {axis: {level: index for index, level in enumerate(levels[axis])} for axis in axes}

    winner = np.full(shape, _NONE, np.intp)
    rival = winner.copy()  # a rule that fits too, with as many keys
    most_keys = winner.copy()
    for index, rule in sorted(enumerate(quantity.rules), key=lambda item: len(item[1].keys)):
        fits = tuple(positions[axis][rule.keys[axis]] if axis in rule.keys else slice(None) for axis in axes)
        rival[fits] = np.where(most_keys[fits] == len(rule.keys), winner[fits], _NONE)
        winner[fits] = index
        most_keys[fits] = len(rule.keys)

    def describe(position: Iterable[int]) -> str:
        at = zip(axes, position, strict=True)
        return ", ".join(f"{axis} {levels[axis][index]}" for axis, index in at if axis in keyed)

    if (winner == _NONE).any():
        first, *others = np.argwhere(winner == _NONE)
        more = f" (and {len(others):,} more)" if others else ""
        raise InputError(first_row, f"{quantity.name} has no value for {describe(first)}{more}. {advice}")
    if (rival != _NONE).any():
        tie = tuple(np.argwhere(rival != _NONE)[0])
        other_row = quantity.rules[rival[tie]].place.row
        raise InputError(
            quantity.rules[winner[tie]].place,
            f"this row and row {other_row} tie: both give {quantity.name} for {describe(tie)}, and neither "
            "is more specific. Add a row for just that stratum, or remove one.",
        )
    quantity.selection = winner


def strata_filled(quantity: Quantity, rules: list[int], settings: Settings) -> list[str]:
    """Return the strata in which these rules hold, each by its levels on the quantity's keys."""
    keyed = {key for rule in quantity.rules for key in rule.keys}
    axes = [*quantity.choices, *settings.dimensions]
    levels = settings.levels
    return [
        ", ".join(
            f"{axis} {levels[axis][index]}"
            for axis, index in zip(axes, position, strict=True)
            if axis in keyed
        )
        for position in np.argwhere(np.isin(quantity.selection, rules))
    ]


def idle_rules(quantity: Quantity) -> list[Note]:
    """Return a note on each row that holds in no stratum."""
    text = f"this row of {quantity.name} has no effect: more specific rows cover all its strata."
    idle = np.setdiff1d(np.arange(len(quantity.rules)), quantity.selection)
    return [Note(quantity.rules[index].place, text) for index in idle]
