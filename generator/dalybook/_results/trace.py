"""Where the people of a Markov cohort are in each cycle of the base case."""

import math
from collections.abc import Callable

import numpy as np

from dalybase import limits
from dalybase.errors import InputError
from dalybook._results.formatting import exact
from dalybook._results.table import Amounts, Labels, ResultTable, crossed
from dalycheck.reference.burden.cohort import Trace
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array, Numbers
from dalylayout.contents import distinct_labels
from dalymodel.definition.cohort import Cohort
from dalymodel.definition.settings import SCENARIO

TRACE = "trace"  # its name in `run --table`


class CohortTrace:
    """The traces of all who enter, added up over their nodes and strata."""

    def __init__(self, point: Evaluation) -> None:
        if not point.model.cohort:
            raise InputError(
                f"--table {TRACE}",
                "the model has no Markov cohort, so it has no trace. For the people at each node of its "
                "tree, use --table people.",
            )
        self.point = point
        self.cohort: Cohort = point.model.cohort
        first = point.trace(self.cohort.entries[0])  # all have the same cycles and horizon
        self.cycles_counted: list[int] = np.unique(first.cycles_counted).tolist()  # strata may differ in it
        self.lengths: Array = first.lengths.ravel()  # in years, of every cycle
        # From cycle 0 to the last that counts anywhere. Unrounded, 24 months would be just under 2 years.
        self.times = [float(f"{time:.12g}") for time in first.times.ravel()[: self.cycles_counted[-1] + 1]]

    @property
    def entered(self) -> Array:
        """The people who enter, in each scenario."""
        people = sum(map(self.point.entering, self.cohort.entries), np.float64(0))
        return self.point.summed(people)[0, :, 0]

    def _mean(self, per_person: Callable[[Trace], Numbers]) -> Array:
        """Return a mean over those who enter, in each scenario. NaN where nobody does."""
        parts = (
            self.point.entering(entry) * per_person(self.point.trace(entry)) for entry in self.cohort.entries
        )
        return self.point.summed(sum(parts))[0, :, 0] / np.where(self.entered > 0, self.entered, np.nan)

    @property
    def remaining(self) -> Array:
        """The share in a state with rewards when the cycles end."""
        return self._mean(lambda trace: trace.remaining)

    def years_in(self, state: str) -> Array:
        """Return the undiscounted years that each person spends in a state."""
        return self._mean(lambda trace: trace.years_in(state).sum(axis=0))

    def people(self, dimensions: tuple[str, ...] = ()) -> Array:
        """Return the people as (scenarios, combinations of the dimensions' levels, cycles, states)."""
        strata, states = self.point.model.strata, self.cohort.states
        shape = len(strata.scenarios), len(strata.combinations(dimensions)), len(self.times), len(states)
        people = np.zeros(shape)
        for entry in self.cohort.entries:
            entering = self.point.entering(entry)
            for position, state in enumerate(states):
                for cycle, share in enumerate(self.point.trace(entry).people(state)[: len(self.times)]):
                    people[:, :, cycle, position] += self.point.summed(entering * share, dimensions)[0]
        return people

    def table(self, dimensions: tuple[str, ...] = ()) -> ResultTable:
        strata, cycles = self.point.model.strata, range(len(self.times))
        axes = [
            Labels(SCENARIO, strata.scenarios),
            *(Labels(dimension, strata.dimensions[dimension]) for dimension in dimensions),
            Labels("cycle", cycles, words={cycle: str(cycle) for cycle in cycles}),
            Labels("health_state", list(self.cohort.states), words=state_labels(self.cohort)),
        ]
        rows = math.prod(len(axis.values) for axis in axes)
        limits.within(rows, limits.TABLE_CELLS, "rows", f"--table {TRACE}", "Use fewer dimensions in --by.")
        *strata_columns, cycle, state = crossed(*axes)
        words = {time: exact(time, 5) for time in self.times}
        time = Labels("time", [self.times[number] for number in cycle.values], "years", words=words)
        people = Amounts("people", self.people(dimensions).ravel().tolist())
        title = "People in each state at the end of each cycle, in the base case"
        return ResultTable(title, [*strata_columns, cycle, time, state, people])


def state_labels(cohort: Cohort) -> dict[str, str]:
    return distinct_labels(cohort.states)


def entered_states(cohort: Cohort) -> dict[str, str]:
    """Return the label of the state in which the people of each entering node start."""
    labels = state_labels(cohort)
    return {node: labels[entry.state] for entry in cohort.entries for node in entry.nodes}
