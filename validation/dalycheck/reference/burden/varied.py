"""The values that some uncertain rows take in each of several runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dalycheck.reference.functions import Array
from dalymodel.definition.model import Quantity, Uncertain
from dalymodel.definition.strata import Indexes


class Columns:
    """Which column of a table of runs each row has. All batches of runs share it."""

    def __init__(self, rows: Sequence[Uncertain]) -> None:
        self.of_row = {row: column for column, row in enumerate(rows)}
        self._of_rules: dict[Quantity, Indexes] = {}

    def of_rules(self, quantity: Quantity) -> Indexes:
        """Return the column of each of a quantity's rules, or -1 for one that is not varied."""
        if quantity not in self._of_rules:
            columns = [
                self.of_row.get(rule.uncertain, -1) if rule.uncertain else -1 for rule in quantity.rules
            ]
            self._of_rules[quantity] = np.array(columns)
        return self._of_rules[quantity]


@dataclass
class Varied:
    columns: Columns
    values: Array  # as (runs, columns)

    @classmethod
    def of(cls, by_row: Mapping[Uncertain, Array]) -> "Varied":
        return cls(
            Columns(list(by_row)), np.column_stack(list(by_row.values())) if by_row else np.empty((1, 0))
        )
