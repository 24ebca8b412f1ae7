"""A model's results: the point estimates, the draws and the one-way analysis, each by the whole tree."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from dalybase import limits
from dalybase.errors import Note, counted, listing, nearest
from dalycheck.reference.burden.measures import Measured
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.checks.input_checks import check_inputs, refuse_undefined_runs
from dalycheck.reference.checks.live_warnings import seen_by
from dalycheck.reference.checks.plausibility import find_centres, find_shares, fractions
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import Array, Flags
from dalycheck.reference.published import Comparison, compare
from dalycheck.reference.uncertainty import statistics, variance
from dalycheck.reference.uncertainty.batches import in_batches, out_of_range
from dalycheck.reference.uncertainty.distributions import Distribution, distribution
from dalycheck.reference.uncertainty.runs import OneWay, sample
from dalycheck.reference.uncertainty.statistics import summarise
from dalymodel.definition.checks import checks, range_checks
from dalymodel.definition.doubts import Doubts, Seen
from dalymodel.definition.expressions import Column
from dalymodel.definition.measures import Measure
from dalymodel.definition.model import Bar, Model, PublishedFigure, Uncertain
from dalymodel.definition.settings import plain_key

_RARE = 0.01  # as a share of the draws


def _without_repeats(notes: list[Note]) -> list[Note]:
    """Return each note once. A workbook may both show a warning and remember it from its folder."""
    return list({(note.key or note.place, note.text): note for note in notes}.values())


class ModelResults:
    """Arrays of results end in the axes (scenarios, results), with the results in the order of `names`."""

    def __init__(self, model: Model, earlier: Doubts | None = None) -> None:
        """Calculate a model. `earlier` is what the last build found, if it comes from a workbook."""
        earlier = earlier or Doubts()
        self.model, self.names = model, model.result_names
        self.place = model.source.tables["parameters"].place()
        notes = _without_repeats(model.notes + check_inputs(model))
        self.point = Evaluation(model, model.inputs)
        self.doubts = Doubts(
            shares=find_shares(self.point, earlier.shares),
            fractions=fractions(model),
            fixed=[note for note in notes if note.key],
            centres=find_centres(self.point, earlier.centres),
        )
        self._remarks = [note for note in notes if not note.key]
        for check in checks(model, doubts=replace(self.doubts, fixed=[])):
            if seen := seen_by(self.point, check):
                self.doubts.seen[check.key] = seen
        self._checks = range_checks(model)
        self.invalid_draws = 0
        # Costs and QALYs are run with the DALYs, and follow them on the last axis.
        self._all_names = self.names + (model.economics.result_names if model.economics else [])
        estimate = self._results(self.point)
        count, advice = model.settings.draws, "Use fewer draws."
        limits.within(count * len(model.drawn), limits.DRAWN_VALUES, "drawn values", self.place, advice)
        limits.within(count * estimate.size, limits.DRAWN_RESULTS, "results of draws", self.place, advice)
        self.values = np.empty((model.settings.draws, 0))
        draws = np.broadcast_to(estimate, (model.settings.draws, *estimate.shape[1:]))
        if model.drawn:
            self.values = sample(self.point, self.distributions)
            draws = self._draw()
        one_way = self._one_way() if model.uncertain else estimate[:0]
        self._runs = {"estimate": estimate, "draws": draws, "one-way": one_way}
        dalys = slice(len(self.names))
        self.estimate, self.draws, self.one_way = (
            estimate[0, :, dalys],
            draws[..., dalys],
            one_way[..., dalys],
        )

    def appraisal(
        self, runs: Literal["estimate", "draws", "one-way"], comparator: int | None = None
    ) -> Appraisal:
        """Return the costs and effects in the base case, the draws or the one-way analysis.

        The comparator is by default the model's.
        """
        if comparator is None:
            comparator = self.model.inputs.views["comparator"]
        results = self._runs[runs]
        return Appraisal(self.point, lambda name: results[..., self._all_names.index(name)], comparator)

    @cached_property
    def notes(self) -> list[Note]:
        """The remarks and the warnings, accepted or not."""
        live = [note for seen in self.doubts.seen.values() for note in seen.notes]
        warnings = list(dict.fromkeys(self.doubts.fixed + live))
        settings, keys = self.model.settings, [plain_key(note.key) for note in warnings]
        unmatched = []
        for key in settings.accepted:
            if key not in keys:
                meant = nearest(key, [other for other in keys if other not in settings.accepted])
                advice = f"Did you mean '{meant}'?" if meant else "Remove it if it is no longer needed."
                text = f"there is no such warning to accept at present. {advice}"
                unmatched.append(Note(settings.place("accepted", key), text))
        return self._remarks + warnings + unmatched

    @cached_property
    def distributions(self) -> dict[Uncertain, Distribution]:
        return {row: distribution(row, self.point) for row in self.model.uncertain}

    def _results(self, runs: Evaluation) -> Array:
        return np.stack([runs.total(name) for name in self._all_names], axis=-1)

    def _run(
        self, rows: list[Uncertain], values: Array | OneWay, doing: str
    ) -> tuple[Array, dict[str, Array]]:
        def take(runs: Evaluation) -> dict[str, Array | Flags]:
            return {"": self._results(runs), **out_of_range(runs, self._checks)}

        taken = in_batches(self.point, rows, values, take, doing)
        results = taken.pop("")
        return results, {title: failing for title, failing in taken.items() if failing.any()}

    def _draw(self) -> Array:
        results, failing = self._run(self.model.drawn, self.values, "Probabilistic sensitivity analysis")
        refuse_undefined_runs(self.place, results, None)
        if failing:
            self.invalid_draws = int(np.any(list(failing.values()), axis=0).sum())
            which = listing((f"'{title}' in {int(runs.sum()):,}" for title, runs in failing.items()), 5)
            text = (
                f"in {self.invalid_draws:,} of {counted(len(results), 'draw')}, a value leaves its valid "
                f"range, failing {which}. Such draws are kept in the intervals, not clipped. Narrow the "
                "distributions, or use beta or dirichlet."
            )
            text += self._on_the_horizon(failing)
            # Accepting a stray draw must not accept many, or those of another range.
            often = ", in over 1%" if self.invalid_draws > _RARE * len(results) else ""
            key = f"draws: {', '.join(map(self._subject, failing))}{often}"
            self.doubts.seen["draws"] = Seen(self.invalid_draws, [Note(self.place, text, key)])
        return results

    def _one_way(self) -> Array:
        bars = self.model.bars
        values = OneWay(self.model, self.distributions)
        results, failing = self._run(self.model.uncertain, values, "One-way sensitivity analysis")
        runs = [f"the {side} bound of {bar.label}" for bar in bars for side in ("lower", "upper")]
        refuse_undefined_runs(self.place, results, runs)
        for title, failed in failing.items():
            first = int(np.argmax(failed))
            text = f"at {runs[first]}, the one-way analysis fails the check '{title}'. Narrow the bounds."
            text += self._on_the_horizon([title])
            varied = dict.fromkeys(bars[run // 2].label for run in np.flatnonzero(failed))
            key = f"one-way: {self._subject(title)}, by {listing(varied, 5)}"
            self.doubts.fixed.append(Note(bars[first // 2].place, text, key))
        return results

    def _on_the_horizon(self, titles: Iterable[str]) -> str:
        if "horizon" not in map(self._subject, titles):
            return ""
        return " For the horizon, raise cycles instead: until then, those runs stop at the last cycle."

    def _subject(self, title: str) -> str:
        """Return what the check with this title is about, such as `died share`."""
        key = next(check.key for check in self._checks if check.title == title)
        return key.removeprefix("range/").removeprefix("node/").replace("/", " ")

    def in_draw(self, index: int) -> dict[str, tuple[Array, Array]]:
        """Return every line, total and cost by scenario: in the base case, and in one draw."""
        estimate, drawn = self._runs["estimate"][0], self._runs["draws"][index]
        return {name: (estimate[:, at], drawn[:, at]) for at, name in enumerate(self._all_names)}

    def summary(self) -> Array:
        """Return the estimate, the mean and the 95% limits, along a new first axis."""
        return summarise(self.estimate, self.draws)

    def averted(self, result: int, comparator: int) -> statistics.Averted:
        return statistics.averted(self.estimate[:, result], self.draws[:, :, result], comparator)

    def tornado(self, scenario: int, result: int) -> list[tuple[Bar, float, float]]:
        """Return each bar with the result at its lower and its upper bound, widest bar first."""
        ends = self.one_way[:, scenario, result].reshape(-1, 2)
        keys = statistics.tornado_keys(ends, self.estimate[scenario, result])
        return [(self.model.bars[index], *ends[index]) for index in np.argsort(-keys)]

    def moving_bars(self, scenario: int, result: int) -> list[tuple[Bar, float, float]]:
        """Return the `tornado` without the bars that leave the result where it is."""
        moves = dict(zip(self.model.bars, self._moves(scenario, result), strict=True))
        return [row for row in self.tornado(scenario, result) if moves[row[0]]]

    def _moves(self, scenario: int, result: int) -> Flags:
        ends = self.one_way[:, scenario, result].reshape(-1, 2)
        return statistics.moves(ends, self.estimate[scenario, result])

    def variance_shares(self, scenario: int, result: int) -> dict[Bar, float]:
        if not self.model.drawn:
            return {}
        by_row = variance.shares_by_row(self.model, self.values, self.draws[:, scenario, result])
        shares = variance.shares_by_bar(self.model, by_row)
        return variance.without_idle(self.model, shares, self._moves(scenario, result))

    def comparison(self, figure: PublishedFigure) -> Comparison:
        def summary_of(name: str) -> Array:
            result = self.names.index(name)
            return summarise(self.estimate[:, result], self.draws[:, :, result])

        draws = self.appraisal("draws") if self.model.economics and self.model.drawn else None
        return compare(self.point, figure, summary_of, draws)

    def measured(self, measures: Sequence[Measure]) -> tuple[Array, Array]:
        """Return the estimates and the draws of measures that have the same `by`.

        Both end in the axes (scenarios, combinations of levels, measures).
        """

        def take(runs: Evaluation) -> dict[str, Array]:
            measured = Measured(runs)
            return {"": np.stack([measured.of(measure) for measure in measures], axis=-1)}

        estimate = take(self.point)[""]
        if self.model.drawn and all(m == Measure(Column("result", m.subject.name)) for m in measures):
            totals = [self._drawn_total(measure.subject.name) for measure in measures]
            return estimate[0], np.stack(totals, axis=-1)[:, :, None]
        size = estimate.size * len(self.draws)
        limits.within(
            size, 4 * limits.DRAWN_RESULTS, "results of draws", self.place, "Use fewer draws or dimensions."
        )
        if self.model.drawn:
            draws = in_batches(self.point, self.model.drawn, self.values, take, "Uncertainty intervals")[""]
        else:
            draws = estimate[: len(self.draws)]
        return estimate[0], draws

    def _drawn_total(self, name: str) -> Array:
        """Return a result in each draw, which needs no second run through them."""
        if name in self._all_names:
            return self._runs["draws"][..., self._all_names.index(name)]
        return self.appraisal("draws").cost
