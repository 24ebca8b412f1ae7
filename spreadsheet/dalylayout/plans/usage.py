"""Under which choices a row of parameters, or a quantity, has a bearing on the tree."""

import numpy as np
from numpy.typing import NDArray

from dalymodel.definition.expressions import Expression, Number, names
from dalymodel.definition.model import Model
from dalymodel.resolve.strata_groups import by_choice

_Flags = NDArray[np.bool_]  # one axis for each choice, of length 1 where the choice does not matter


class Usage:
    """Each answer is an expression that is 1 while the thing is in use, and otherwise 0."""

    def __init__(self, model: Model) -> None:
        self._choices = list(model.settings.choices)
        self._never = np.zeros([1] * len(self._choices), bool)
        self._quantities: dict[str, _Flags] = {}
        self._rows: dict[int, _Flags] = {}
        read = [node.share or node.count for node in model.nodes.values()]
        read += [factor for reward in model.rewards.values() for factor in (reward.amount, reward.valued)]
        for part in filter(None, read):
            self._quantities |= dict.fromkeys(names(part), ~self._never)
        for name, quantity in reversed(model.quantities.items()):
            used = self._quantities.get(name, self._never)
            shape = [
                len(levels) if c in quantity.choices else 1 for c, levels in model.settings.choices.items()
            ]
            winners = quantity.selection.reshape(int(np.prod(shape)), -1)
            wins = np.zeros((len(quantity.rules), len(winners)), bool)
            wins[winners, np.arange(len(winners))[:, None]] = True
            for rule, is_winner in zip(quantity.rules, wins, strict=True):
                flags = used & is_winner.reshape(shape)
                if rule.row is not None:
                    self._rows[rule.row] = self._rows.get(rule.row, self._never) | flags
                for needed in names(rule.value):
                    self._quantities[needed] = self._quantities.get(needed, self._never) | flags

    def of_row(self, row: int) -> Expression:
        return self._expression(self._rows.get(row, self._never))

    def of_quantity(self, name: str) -> Expression:
        return self._expression(self._quantities.get(name, self._never))

    def _expression(self, flags: _Flags) -> Expression:
        return by_choice(self._choices, np.asarray(flags, np.intp), lambda flag: Number(float(flag)))
