"""Which row of a parameter holds in each stratum: of those that fit it, the one with the most keys."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dalymodel.definition.expressions import Expression, Input, Name, names, walk
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model, Quantity, Rule
from dalymodel.definition.strata import Indexes

# A data table has thousands of rows, and every probe and every batch of draws asks again.
_known: WeakKeyDictionary[Quantity, dict[tuple[int, ...], Indexes]] = WeakKeyDictionary()


def winners(model: Model, quantity: Quantity, choices: Mapping[str, int]) -> Indexes:
    """Return the position of the rule that holds, with an axis for the runs and one for each dimension."""
    known = _known.setdefault(quantity, {})
    picked = tuple(choices[name] for name in model.settings.choices)
    if picked not in known:
        known[picked] = _most_specific(model, quantity, choices)
    return known[picked]


def _most_specific(model: Model, quantity: Quantity, choices: Mapping[str, int]) -> Indexes:
    chosen = {name: levels[choices[name]] for name, levels in model.settings.choices.items()}
    keyed = {key for rule in quantity.rules for key in rule.keys}
    positions = {
        name: {level: index for index, level in enumerate(levels if name in keyed else [""])}
        for name, levels in model.strata.dimensions.items()
    }
    winner = np.zeros([1, *map(len, positions.values())], np.intp)
    most_keys = np.full_like(winner, -1)
    for index, rule in enumerate(quantity.rules):
        if all(rule.keys.get(choice, level) == level for choice, level in chosen.items()):
            fits = (
                slice(None),
                *(
                    at[rule.keys[name]] if name in rule.keys else slice(None)
                    for name, at in positions.items()
                ),
            )
            winner[fits] = np.where(len(rule.keys) > most_keys[fits], index, winner[fits])
            most_keys[fits] = np.maximum(len(rule.keys), most_keys[fits])
    return winner


def parts_behind(
    model: Model, expression: Expression, follows: Callable[[Rule], bool] = lambda rule: True
) -> Iterator[Expression]:
    """Yield the parts of an expression, and of the rules that it reads directly or through others."""
    pending, seen = [expression], set[Expression]()
    while pending:
        for part in set(walk(pending.pop())) - seen:
            yield part
            seen.add(part)
            if isinstance(part, Name):
                pending += [rule.value for rule in model.quantities[part.name].rules if follows(rule)]


class InUse(NamedTuple):
    quantities: set[str]
    rows: set[int]  # of parameters


def in_use(model: Model, choices: Mapping[str, int]) -> InUse:
    """Return what bears on the tree under these choices."""
    read = [node.share or node.count for node in model.nodes.values()]
    for reward in model.rewards.values():
        timing = reward.timing
        read += [reward.amount, timing.years, timing.delay]
        if timing.years or timing.delay:
            read.append(model.discount_rates[-1] if reward.is_cost else DISCOUNT_RATE)
        if reward.is_age_weighted:
            read += [None if model.settings.is_annual else timing.onset_age, AGE_WEIGHTING]
    pending = [name for part in filter(None, read) for name in names(part)]
    quantities, rows = set[str](), set[int]()
    while pending:
        if (name := pending.pop()) in quantities:
            continue
        quantities.add(name)
        quantity = model.quantities[name]
        for index in np.unique(winners(model, quantity, choices)):
            rule = quantity.rules[index]
            if rule.row is not None:
                rows.add(rule.row)
            if not isinstance(rule.value, Input):
                pending += names(rule.value)
    return InUse(quantities, rows)
