"""`run`: the reference engine alone."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dalybook._progress import progress
from dalybook._sources import PathLike, load
from dalycheck.reference.figures import our_figure
from dalycheck.reference.outcome import Outcome, summarise, variance_shares
from dalymodel import contents
from dalymodel.checks import SLACK
from dalymodel.errors import InputError, find
from dalymodel.expressions import Column
from dalymodel.overrides import override
from dalymodel.resolve import resolve
from dalymodel.settings import SCENARIO
from dalymodel.usage import Usage

if TYPE_CHECKING:
    from pandas import DataFrame

STATISTICS = ("value", "mean", "lower", "upper")


def frame(rows: Any, columns: list[str]) -> "DataFrame":
    from pandas import DataFrame  # slow to import, and the command line does without it

    return DataFrame(rows, columns=columns)


def run(
    source: PathLike,
    *,
    set: Mapping[str, str | float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> "Results":
    """Calculates a template, a model folder or a workbook's inputs in NumPy, and writes nothing.

    `set` gives choices and parameters other values, as `--set` does.
    """
    model = resolve(override(load(source).source, set or {}, draws, seed))
    progress("Calculating")
    return Results(Outcome(model))


class Results:
    """A model's results. `value` is the point estimate; `mean`, `lower` and `upper` come from the draws."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._model = outcome, outcome.model

    @property
    def notes(self) -> list[str]:
        """What the command line prints as notes: doubtful inputs, draws out of range."""
        return [str(note) for note in self._outcome.notes]

    @property
    def invalid_draws(self) -> int:
        """How many draws left a valid range. They are kept in the intervals."""
        return self._outcome.invalid_draws

    @property
    def table(self) -> "DataFrame":
        """A row for each scenario and each line or total, as `dalybook run --csv` prints."""
        return self.by()

    def by(self, *dimensions: str | Sequence[str]) -> "DataFrame":
        """Like `table`, with a row for each level of these dimensions too."""
        names = (name for own in dimensions for name in ([own] if isinstance(own, str) else own))
        columns, rows = self._rows(tuple(names))
        return frame(rows, columns)

    def _rows(self, dimensions: tuple[str, ...]) -> tuple[list[str], list[tuple[Any, ...]]]:
        strata, outcome = self._model.strata, self._outcome
        known = (find(name, strata.dimensions, "dimension", "by") for name in dimensions if name != SCENARIO)
        kept = tuple(dict.fromkeys(known))
        numbers = (outcome.by(kept) if kept else outcome.summary()).reshape(len(STATISTICS), -1).T.tolist()
        labels = itertools.product(
            strata.scenarios, *(strata.dimensions[name] for name in kept), outcome.names
        )
        return [SCENARIO, *kept, "line", *STATISTICS], [
            (*key, *own) for key, own in zip(labels, numbers, strict=True)
        ]

    @property
    def draws(self) -> "DataFrame":
        """The columns draw, scenario, line and value."""
        from pandas import MultiIndex, Series

        outcome = self._outcome
        keys = [range(1, len(outcome.draws) + 1), self._model.strata.scenarios, outcome.names]
        index = MultiIndex.from_product(keys, names=["draw", SCENARIO, "line"])
        return Series(outcome.draws.reshape(-1), index).to_frame("value").reset_index()

    @property
    def parameter_draws(self) -> "DataFrame":
        """A row for each draw, from 1, and a column for each row of parameters with a distribution."""
        table = frame(self._outcome.values, [row.label for row in self._model.drawn])
        return table.set_axis(table.index + 1).rename_axis("draw")

    def _shown(self, view: str, name: str | None) -> int:
        """The position of a scenario or a result: the one named, or else the one that the model shows."""
        options = self._outcome.names if view == "total" else self._model.strata.scenarios
        if name is None:
            index = self._model.inputs.views[view]
            return options.index(self._model.headlines[index]) if view == "total" else index
        return options.index(find(name, options, "line or total" if view == "total" else SCENARIO, view))

    def averted(self, comparator: str | None = None, total: str | None = None) -> "DataFrame":
        """The comparator's total less each scenario's, draw by draw, and how often that is above 0."""
        return frame(self._averted(comparator, total), [SCENARIO, *STATISTICS, "probability"])

    def _averted(self, comparator: str | None, total: str | None) -> list[tuple[Any, ...]]:
        against, result = self._shown("comparator", comparator), self._shown("total", total)
        estimate, draws = self._outcome.estimate[:, result], self._outcome.draws[:, :, result]
        averted = draws[:, [against]] - draws
        probability = (averted > SLACK).mean(axis=0) if len(draws) else estimate * np.nan
        numbers = summarise(estimate[against] - estimate, averted)
        return list(zip(self._model.strata.scenarios, *numbers, probability, strict=True))

    def sensitivity(self, scenario: str | None = None, total: str | None = None) -> "DataFrame":
        """The tornado, widest bar first: the total at each parameter's bounds, and its variance share."""
        outcome, at = self._outcome, (self._shown(SCENARIO, scenario), self._shown("total", total))
        drawn = self._model.drawn
        shares = dict(
            zip(drawn, variance_shares(outcome.values, outcome.draws[:, *at]) if drawn else (), strict=True)
        )
        ends = outcome.one_way[:, *at].reshape(-1, 2)
        rows: list[Any] = [
            (row.label, *own, shares.get(row, np.nan))
            for row, own in zip(self._model.uncertain, ends, strict=True)
        ]
        rows.sort(key=lambda row: -abs(row[2] - row[1]))
        return frame(rows, ["parameter", "at_lower", "at_upper", "variance_share"])

    @property
    def comparison(self) -> "DataFrame":
        """The model's published figures beside ours, each marked independent or calibrated."""
        model, point, usage, rows = self._model, self._outcome.point, Usage(self._model), []
        summary = self._outcome.summary()
        for figure in model.figures:
            published, ours = model.inputs[figure.published], our_figure(point, figure)
            solved = any(
                point.value(usage.of_row(row))
                for row in model.inputs.calibrated.intersection(figure.calibrates)
            )
            theirs = [model.inputs[bound] if bound else np.nan for bound in (figure.lower, figure.upper)]
            own = [np.nan, np.nan]
            if contents.has_interval(model, figure) and isinstance(figure.result, Column):
                scenario = self._shown(SCENARIO, figure.keys.get(SCENARIO))
                own = summary[2:, scenario, self._shown("total", figure.result.name)]
            difference = ours / published - 1 if published else np.nan
            basis = "calibrated" if solved else "independent"
            rows.append((figure.title, published, ours, difference, basis, *theirs, *own))
        bounds = ["published_lower", "published_upper", "lower", "upper"]
        return frame(rows, ["figure", "published", "ours", "difference", "basis", *bounds])

    def save_charts(self, folder: PathLike, format: str = "png") -> list[Path]:
        """Saves the main charts as `png` or `svg`. Needs matplotlib, which the extra `charts` installs."""
        try:
            from dalybook._charts import save_charts
        except ImportError:
            raise InputError("charts", "they need matplotlib. Run: pip install matplotlib") from None
        return save_charts(self, Path(folder), find(format, ("png", "svg"), "format", "charts"))
