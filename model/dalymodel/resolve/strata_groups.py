"""Which strata are bound to give an expression the same value, whatever the inputs are."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dalymodel.definition.expressions import Expression, Input, Pick, names
from dalymodel.definition.model import Model, Quantity, Rule
from dalymodel.definition.strata import Indexes


@dataclass(eq=False)
class Grouping:
    group: Indexes  # of each stratum, numbered in order of appearance

    @cached_property
    def first(self) -> list[int]:
        """A stratum that stands for each group."""
        return [int(stratum) for stratum in np.unique(self.group, return_index=True)[1]]

    @property
    def count(self) -> int:
        return len(self.first)


class StrataGroups:
    """Strata fall in one group where every name in the expression leads to the same rows of input."""

    def __init__(self, model: Model, matters: Callable[[str], bool] = lambda name: True) -> None:
        self.model, self.matters = model, matters
        self._same = Grouping(np.zeros(model.strata.count, np.intp))
        self._known = {self._same.group.tobytes(): self._same}  # equal groupings are one object
        self._labels: dict[Grouping, list[str]] = {}

    @cached_property
    def _by_name(self) -> dict[str, Grouping]:
        groupings: dict[str, Grouping] = {}
        for name, quantity in self.model.quantities.items():
            groupings[name] = self._same
            if quantity.dimensions and self.matters(name):
                shape = quantity.selection.shape[len(quantity.choices) :]
                winners = [self.model.strata.flat(w) for w in quantity.selection.reshape(-1, *shape)]
                parts = list(winners)
                for index, rule in enumerate(quantity.rules):
                    if not isinstance(rule.value, Input):
                        wins = np.any([winner == index for winner in winners], axis=0)
                        parts += [np.where(wins, groupings[needed].group, 0) for needed in names(rule.value)]
                groupings[name] = self._cross(parts)
        return groupings

    def of(self, *expressions: Expression) -> Grouping:
        parts = dict.fromkeys(self._by_name[name] for expression in expressions for name in names(expression))
        parts.pop(self._same, None)
        return next(iter(parts)) if len(parts) == 1 else self._cross(part.group for part in parts)

    def _cross(self, parts: Iterable[Indexes]) -> Grouping:
        """Return the grouping in which two strata are together only if they are in every part."""
        group = self._same.group
        for part in parts:
            _, first, inverse = np.unique(
                group * (part.max() + 1) + part, return_index=True, return_inverse=True
            )
            group = np.argsort(np.argsort(first))[inverse]
        return self._known.setdefault(group.tobytes(), Grouping(group))

    def labels(self, grouping: Grouping) -> list[str]:
        """Return each group in words: its levels on the dimensions that tell the groups apart."""
        if grouping not in self._labels:
            self._labels[grouping] = self._describe(grouping)
        return self._labels[grouping]

    def _describe(self, grouping: Grouping) -> list[str]:
        strata = self.model.strata
        shaped = grouping.group.reshape(strata.shape)
        telling = [d for axis, d in enumerate(strata.dimensions) if np.diff(shaped, axis=axis).any()]
        levels = {name: strata.level(name) for name in telling}
        order = np.argsort(grouping.group, kind="stable")
        labels = []
        for members in np.split(order, np.cumsum(np.bincount(grouping.group))[:-1]):
            words = []
            for name in telling:
                first, *others = (
                    strata.dimensions[name][index] for index in np.unique(levels[name][members])
                )
                words.append(
                    " or ".join([first, *others]) if len(others) < 2 else f"{first} and {len(others)} more"
                )
            labels.append(", ".join(words))
        return labels


def by_choice(choices: Iterable[str], table: Indexes, option: Callable[[int], Expression]) -> Expression:
    """Return an expression that picks from a table with an axis for each choice that matters."""
    remaining = list(choices)
    if not remaining:
        return option(int(table))
    options = tuple(by_choice(remaining[1:], part, option) for part in table)
    return options[0] if len(set(options)) == 1 else Pick(remaining[0], options)


def rule_at(
    model: Model, quantity: Quantity, stratum: int, value: Callable[[Rule], Expression]
) -> Expression:
    """Return what a quantity is in one stratum, under every level of the choices that it depends on."""
    sizes = quantity.selection.shape[len(quantity.choices) :]
    position = np.unravel_index(stratum, model.strata.shape) if sizes else ()
    at: Any = tuple(int(index) if size > 1 else 0 for index, size in zip(position, sizes, strict=True))
    return by_choice(quantity.choices, quantity.selection[(..., *at)], lambda i: value(quantity.rules[i]))
