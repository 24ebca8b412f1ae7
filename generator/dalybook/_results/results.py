"""A model's results as tables: what `run` and `build` return."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dalybase.errors import InputError, find
from dalybook._results import economic_tables, varying
from dalybook._results.breakdowns import BREAKDOWNS, averted, breakdown, dimensions_named
from dalybook._results.table import frame
from dalybook._results.trace import CohortTrace
from dalybook._results.views import shown_comparator, shown_result, shown_scenario
from dalybook._sources import PathLike
from dalycheck.reference.results import ModelResults
from dalymodel.definition.settings import SCENARIO

if TYPE_CHECKING:
    from pandas import DataFrame


class Results:
    """A model's results. `value` is the point estimate; `mean`, `lower` and `upper` come from the draws."""

    def __init__(self, results: ModelResults) -> None:
        self._results, self._model = results, results.model

    @property
    def notes(self) -> list[str]:
        """Remarks on the inputs, and warnings whether accepted or not."""
        return [str(self._model.settings.with_reason(note)) for note in self._results.notes]

    @property
    def warnings(self) -> list[str]:
        """The doubts about a number that the model has not accepted. `--strict` fails if there are any."""
        return [str(note) for note in self._results.notes if self._model.settings.is_open(note)]

    @property
    def invalid_draws(self) -> int:
        """How many draws left a valid range. They are kept in the intervals."""
        return self._results.invalid_draws

    @property
    def table(self) -> "DataFrame":
        """A row for each scenario and each line or total, as `dalybook run --csv` prints."""
        return self.by()

    def by(self, *dimensions: str | Sequence[str], median: bool = False) -> "DataFrame":
        """Return the results broken down by dimensions.

        Args:
            *dimensions: Their names, or lists of names.
            median: Whether to add the median of the draws, as a last column.

        Returns:
            The same as `table`, with a column for each dimension and a row for each of its levels.

        Raises:
            InputError: The model has no such dimension, or the breakdown would be too large.
        """
        return self._breakdown("dalys", dimensions, median)

    def people(self, *dimensions: str | Sequence[str], median: bool = False) -> "DataFrame":
        """Return the people at each node of the tree, such as cases and deaths.

        Args:
            *dimensions: Those to break them down by: their names, or lists of names.
            median: Whether to add the median of the draws, as a last column.

        Returns:
            The columns scenario, one for each dimension, node, value, mean, lower and upper.

        Raises:
            InputError: The model has no such dimension, or the breakdown would be too large.
        """
        return self._breakdown("people", dimensions, median)

    def rates(self, *dimensions: str | Sequence[str], median: bool = False) -> "DataFrame":
        """Return each line and total as each of the model's rates, crude or standardised.

        Args:
            *dimensions: Those to break them down by: their names, or lists of names. A rate is
                standardised within each level, so by age it is the age-specific rate.
            median: Whether to add the median of the draws, as a last column.

        Returns:
            The columns scenario, one for each dimension, rate, line, value, mean, lower and upper. A rate
            is NaN where there is nobody to divide by.

        Raises:
            InputError: The model has no rates or no such dimension, or the breakdown would be too large.
        """
        return self._breakdown("rates", dimensions, median)

    def costs(self, *dimensions: str | Sequence[str], median: bool = False) -> "DataFrame":
        """Return the discounted costs in each category of the chosen perspective.

        Args:
            *dimensions: Those to break them down by: their names, or lists of names.
            median: Whether to add the median of the draws, as a last column.

        Returns:
            The columns scenario, one for each dimension, category, value, mean, lower and upper. There is
            no row for the total.

        Raises:
            InputError: The model has no costs or no such dimension, or the breakdown would be too large.
        """
        return self._breakdown("costs", dimensions, median)

    def trace(self, *dimensions: str | Sequence[str]) -> "DataFrame":
        """Return the people in each state of the Markov cohort after each cycle, in the base case.

        Args:
            *dimensions: Those to break them down by: their names, or lists of names.

        Returns:
            The columns scenario, one for each dimension, cycle, time (the years since entering),
            health_state and people. It runs from cycle 0 to the last that counts in any stratum.

        Raises:
            InputError: The model has no cohort or no such dimension, or the table would be too large.
        """
        return CohortTrace(self._results.point).table(self._dimensions(dimensions)).to_frame()

    def _breakdown(self, name: str, dimensions: Sequence[str | Sequence[str]], median: bool) -> "DataFrame":
        by = self._dimensions(dimensions)
        return breakdown(self._results, BREAKDOWNS[name](self._results), by, median).to_frame()

    def _dimensions(self, dimensions: Sequence[str | Sequence[str]]) -> tuple[str, ...]:
        names: list[str] = []
        for given in dimensions:
            names += [given] if isinstance(given, str) else given
        return dimensions_named(self._model, names)

    @property
    def draws(self) -> "DataFrame":
        """The columns draw, scenario, line and value."""
        from pandas import MultiIndex, Series

        results = self._results
        keys = [range(1, len(results.draws) + 1), self._model.strata.scenarios, results.names]
        index = MultiIndex.from_product(keys, names=["draw", SCENARIO, "line"])
        return Series(results.draws.reshape(-1), index).to_frame("value").reset_index()

    @property
    def parameter_draws(self) -> "DataFrame":
        """A row for each draw, from 1, and a column for each drawn row of parameters or of a data table."""
        table = frame(self._results.values, [row.label for row in self._model.drawn])
        return table.set_axis(table.index + 1).rename_axis("draw")

    def averted(
        self, comparator: str | None = None, total: str | None = None, *, median: bool = False
    ) -> "DataFrame":
        """Return the DALYs averted: the comparator's total less each scenario's, draw by draw.

        Args:
            comparator: A scenario. By default the model's comparator.
            total: A line or a total. By default the one that the model shows.
            median: Whether to add the median of the draws, as a last column.

        Returns:
            A row for each scenario, with the columns scenario, value, mean, lower, upper and probability
            (the share of draws in which the scenario has fewer DALYs).

        Raises:
            InputError: The model has no such scenario, line or total.
        """
        return averted(self._results, comparator, total, median).to_frame()

    def sensitivity(self, scenario: str | None = None, total: str | None = None) -> "DataFrame":
        """Return the tornado, widest bar first.

        Args:
            scenario: The scenario. By default the one that the model shows.
            total: A line or a total. By default the one that the model shows.

        Returns:
            A row for each uncertain row of parameters, with the columns parameter, at_lower and at_upper
            (the total at its bounds) and variance_share (NaN if it is not drawn). A data table is one row.
            A parameter that has no effect on this total comes last, with a share of 0.

        Raises:
            InputError: The model has no such scenario, line or total.
        """
        shown = shown_result(self._model, scenario, total)
        shares = self._results.variance_shares(*shown)
        rows = [
            (row.label, at_lower, at_upper, shares.get(row, np.nan))
            for row, at_lower, at_upper in self._results.tornado(*shown)
        ]
        return frame(rows, ["parameter", "at_lower", "at_upper", "variance_share"])

    def icers(self) -> "DataFrame":
        """Return the incremental analysis: the strategies by cost, in the base case and then at the means.

        Returns:
            The columns basis (estimate or, with draws, mean), scenario, cost, effect, incremental_cost,
            incremental_effect, icer, status and net_benefit. The increments and the ICER are against the
            previous strategy on the frontier, and are NaN for the cheapest and for those not on it.

        Raises:
            InputError: The model has neither costs nor QALYs.
        """
        return economic_tables.icers(self._results).to_frame()

    def versus(self, comparator: str | None = None) -> "DataFrame":
        """Return each strategy's cost and effect, and how they differ from the comparator's, draw by draw.

        Args:
            comparator: A scenario. By default the model's comparator.

        Returns:
            The columns scenario, measure, value, mean, lower, upper and probability. The measures are cost,
            effect, incremental_cost, incremental_effect and incremental_net_benefit. The probability is the
            share of draws with a saving, more health or more net benefit.

        Raises:
            InputError: The model has neither costs nor QALYs, or no such scenario.
        """
        return economic_tables.versus(self._results, shown_comparator(self._model, comparator)).to_frame()

    def acceptability(self, thresholds: Sequence[float] | None = None) -> "DataFrame":
        """Return the acceptability curves.

        Args:
            thresholds: By default 21, from 0 to twice the model's.

        Returns:
            The columns threshold, scenario and probability: the share of draws in which the strategy has
            the highest net benefit.

        Raises:
            InputError: The model has no costs or no draws, or a threshold is not a number from 0 up.
        """
        if thresholds is not None:
            thresholds = varying.finite_numbers(thresholds, "thresholds")
            if min(thresholds) < 0:
                raise InputError("thresholds", "a threshold cannot be negative.")
        return economic_tables.acceptability(self._results, thresholds).to_frame()

    def information(self) -> "DataFrame":
        """Return the value of perfect information at the model's threshold. It warns if draws are too few.

        Returns:
            The columns parameter, value and standard_error: the EVPI in the row `all`, then the EVPPI of
            each drawn row, by regression on the draws. `attrs["method"]` states the method.

        Raises:
            InputError: The model has no costs or no draws.
        """
        table = economic_tables.information(self._results)
        if table.warning:
            warnings.warn(table.warning, stacklevel=2)
        return table.to_frame(remarks_as="method")

    def benefit_sensitivity(self, scenario: str | None = None, comparator: str | None = None) -> "DataFrame":
        """Return the tornado of incremental net benefit, widest bar first.

        Args:
            scenario: The strategy. By default the one that the model shows or, if that is the comparator,
                the first other.
            comparator: A scenario. By default the model's comparator.

        Returns:
            The columns parameter, at_lower and at_upper: the incremental net benefit at each bound.

        Raises:
            InputError: The model has no costs, one strategy or no such scenario.
        """
        strategy = None if scenario is None else shown_scenario(self._model, scenario)
        against = shown_comparator(self._model, comparator)
        return economic_tables.benefit_tornado(self._results, strategy, against).to_frame()

    def break_even(self, name: str) -> "DataFrame":
        """Return the values of an input at which the best strategy changes, in the base case.

        Args:
            name: The input, as for `set`. It may be `threshold`.

        Returns:
            The columns parameter, value, best_below and best_above, with no rows if the decision holds over
            the whole valid range. `attrs["summary"]` gives the best strategy over that range, in words.

        Raises:
            InputError: The model has no costs, one strategy or no such input.
        """
        return varying.break_even(self._results, name).to_frame(remarks_as="summary")

    def two_way(
        self,
        first: str,
        second: str,
        first_values: Sequence[float] | None = None,
        second_values: Sequence[float] | None = None,
    ) -> "DataFrame":
        """Return the base case at each pair of values of two inputs.

        Args:
            first: An input, as for `set`.
            second: Another.
            first_values: By default five, from its lower bound to its upper.
            second_values: Likewise.

        Returns:
            The columns first, second, scenario, cost, effect, incremental_net_benefit and best (the name of
            the best strategy at that pair). A model with no costs has dalys in place of the three results.
            An invalid pair has NaN and an empty best, and `attrs["notes"]` says why.

        Raises:
            InputError: The model has no such input, an input has neither values nor bounds, or no pair is
                valid.
        """
        table = varying.two_way(self._results, (first, second), (first_values, second_values))
        return table.to_frame(remarks_as="notes")

    @property
    def comparison(self) -> "DataFrame":
        """The model's published figures beside ours.

        The columns are figure, published, ours, difference (as a share of the published figure), basis
        (independent or calibrated), published_lower, published_upper, lower and upper. A figure for a level
        of a choice that is not selected has the basis `not selected`, and NaN for ours.
        """
        rows, no_interval = [], (np.nan, np.nan)
        for figure in self._model.published_figures:
            pair = self._results.comparison(figure)
            basis = "calibrated" if pair.calibrated_rows else "independent"
            if not pair.is_selected:
                basis = "not selected"
            intervals = *(pair.published_interval or no_interval), *(pair.our_interval or no_interval)
            rows.append((figure.title, pair.published, pair.ours, pair.difference, basis, *intervals))
        bounds = ["published_lower", "published_upper", "lower", "upper"]
        return frame(rows, ["figure", "published", "ours", "difference", "basis", *bounds])

    def save_charts(self, folder: PathLike, format: str = "png") -> list[Path]:
        """Save the main charts as pictures.

        Args:
            folder: Where they go. It is made if need be.
            format: `png` or `svg`.

        Returns:
            The files that were written.

        Raises:
            InputError: The format is unknown, or a file cannot be written.
        """
        from dalybook._results.pictures import save_charts  # matplotlib is slow to import

        return save_charts(self._results, Path(folder), find(format, ("png", "svg"), "format", "charts"))
