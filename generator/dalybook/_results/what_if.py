"""The base case at other values of one or two inputs, which are named as for --set."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dalybase.errors import InputError
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.burden.varied import Varied
from dalycheck.reference.checks.input_checks import why_invalid
from dalycheck.reference.functions import Array, Flags
from dalycheck.reference.uncertainty.distributions import distribution
from dalymodel.assembly import resolve
from dalymodel.changes.overrides import override
from dalymodel.definition.cohort import HORIZON_OUTSIDE
from dalymodel.definition.doubts import UNITS_IN_0_1
from dalymodel.definition.expressions import Input, Name
from dalymodel.definition.model import DISCOUNT_RATE, Model, Quantity, Rule, Uncertain
from dalymodel.definition.settings import MARKOV_SETTINGS

# Each input is set once, to a number that no model has. The cells that then hold it are the ones to vary.
_MARKS = (0.0123456789876541, 0.0234567898765432)
CUT_SHORT = "the horizon lies beyond the last cycle. To go further, raise cycles."
_NEVER_NEGATIVE = ("beta", "dirichlet", "gamma", "lognormal", "poisson")


@dataclass
class VariedInput:
    name: str
    present: list[float]  # its distinct values today. Its rows may differ, and one not in use has none
    bounds: tuple[float, float] | None = None  # those of the one-way analysis
    limits: tuple[float, float] = (-np.inf, np.inf)  # that its unit or its distribution sets
    cells: list[int] = field(default_factory=list)  # its positions among the model's numbers
    is_threshold: bool = False
    is_dirichlet: bool = False
    changes_by_cycle: bool = False  # today. Once it is varied, it has one value in all cycles


class WhatIf:
    """A model in which some inputs take any value. `option` is what errors call the request."""

    def __init__(self, point: Evaluation, names: Sequence[str], option: str) -> None:
        self._point, self._option = point, option
        original = point.model
        names = [name.strip() for name in names]
        if len(set(map(str.casefold, names))) < len(names):
            raise InputError(option, f"{names[0]} is named twice. Name two different inputs.")
        shares = {name: share for name in names if (share := _dirichlet_share(original, name))}
        if len({share.group for share in shares.values()}) < len(shares):
            raise InputError(option, "these are shares of one group, which move together. Name one of them.")
        marks = {name: mark for name, mark in zip(names, _MARKS, strict=False) if name not in shares}
        self.model = self._marked(marks)
        self._marked_point = Evaluation(self.model, self.model.inputs)
        self.inputs = [
            self._share(name, shares[name]) if name in shares else self._input(name, marks[name])
            for name in names
        ]

    def _marked(self, marks: dict[str, float]) -> Model:
        original = self._point.model
        for name, mark in marks.items():
            is_choice = name.casefold() in map(str.casefold, original.settings.choices)
            if is_choice and name not in original.quantities:
                cause = "this is a choice, and only a number can be varied. Pick its level with --set."
                raise InputError(f"{self._option} {name}", cause)
            if original.cohort and name.casefold() in MARKOV_SETTINGS and name not in original.quantities:
                cause = (
                    "this is a setting. Try one value with --set, or let it name a parameter and vary that."
                )
                raise InputError(f"{self._option} {name}", cause)
            try:
                override(original.source, {name: mark}, None, None)
            except InputError as error:
                raise InputError(f"{self._option} {name}", error.cause) from None
        return resolve(override(original.source, marks, None, None))

    def _share(self, name: str, row: Uncertain) -> VariedInput:
        fitted = distribution(row, self._point)
        bounds = float(fitted.low), float(fitted.high)
        return VariedInput(name, [float(fitted.value)], bounds, (0, 1), is_dirichlet=True)

    def _input(self, name: str, mark: float) -> VariedInput:
        cells = np.flatnonzero(self.model.inputs.numbers == mark).tolist()
        if not cells:
            cause = "no result reads this input, or the other one replaces it. Name another."
            raise InputError(f"{self._option} {name}", cause)
        marked = set(map(Input, cells))
        economics = self._point.model.economics
        if economics and self.model.economics and self.model.economics.threshold in marked:
            threshold = float(self._point.value(economics.threshold))
            bounds = (0.0, 2 * threshold) if threshold else None
            return VariedInput(name, [threshold], bounds, (0, np.inf), cells, is_threshold=True)
        parameter = next(q for q in self.model.quantities.values() if marked & {r.value for r in q.rules})
        rules = [index for index, rule in enumerate(parameter.rules) if rule.value in marked]
        present, replaced = self._replaced(parameter, np.isin(self._marked_point.winners(parameter), rules))
        varied = VariedInput(name, present, cells=cells)
        varied.changes_by_cycle = any(self._point.model.clocks_of(rule.value) for rule in replaced)
        rows = [rule.uncertain for rule in replaced if rule.uncertain]
        if rows:
            fitted = [distribution(row, self._point) for row in rows]
            reach = [*(d.low for d in fitted), *(d.high for d in fitted), *present]
            varied.bounds = float(min(reach)), float(max(reach))
        kinds = {row.distribution for row in rows}
        is_share = parameter.unit.casefold() in UNITS_IN_0_1 and all(0 <= value <= 1 for value in present)
        if is_share or kinds == {"beta"}:
            varied.limits = (0, 1)
        elif kinds and kinds.issubset(_NEVER_NEGATIVE):
            varied.limits = (0, np.inf)
        return varied

    def _replaced(self, parameter: Quantity, strata: Flags) -> tuple[list[float], list[Rule]]:
        """Return a parameter's distinct values in some strata today, and its rules there."""
        point = self._point
        # Costs follow the discount rate of health until they have their own.
        original = point.model.quantities.get(parameter.name) or point.model.quantities[DISCOUNT_RATE.name]
        within = point.by_stratum(strata)
        if original.clocks:
            values = _in_all_cycles(point, original.name, within)
        else:
            values = point.by_stratum(point.value(Name(original.name)))[within]
        rules = [
            original.rules[index] for index in np.unique(point.by_stratum(point.winners(original))[within])
        ]
        return np.unique(values).tolist(), rules

    def at(self, values: Sequence[float]) -> tuple[Evaluation, str]:
        """Return the base case with a value for each input, and why it is invalid, or "" if it is not."""
        numbers = self.model.inputs.numbers.copy()
        shares: dict[Uncertain, Array] = {}
        for varied, value in zip(self.inputs, values, strict=True):
            numbers[varied.cells] = value
            if varied.is_dirichlet:
                shares |= self._group_with(varied.name, value)
        with np.errstate(all="ignore"):
            point = Evaluation(self.model, replace(self.model.inputs, numbers=numbers), Varied.of(shares))
            return point, why_invalid(point) or self._why_cut_short(point)

    def _why_cut_short(self, point: Evaluation) -> str:
        """Return words for a horizon that these values, unlike today's, put beyond the last cycle."""
        if not (self.model.cohort and self.model.cohort.horizon):
            return ""
        if np.any(point.value(HORIZON_OUTSIDE)) and not np.any(self._point.value(HORIZON_OUTSIDE)):
            return CUT_SHORT
        return ""

    def _group_with(self, name: str, value: float) -> dict[Uncertain, Array]:
        """Return the shares of a Dirichlet group. The others make room in proportion, as in the tornado."""
        share = _dirichlet_share(self.model, name)
        assert share
        today = {
            row: np.ravel(self._marked_point.value(row.value))[:1]
            for row in self.model.dirichlet[share.group]
        }
        scale = (1 - value) / (1 - today[share])
        return {row: np.array([value]) if row is share else today[row] * scale for row in today}


def _in_all_cycles(point: Evaluation, name: str, within: Flags) -> Array:
    """Return the values that the cohort reads of a parameter, in some strata and the cycles that count."""
    cohort, found = point.model.cohort, [np.empty(0)]
    assert cohort
    readings = [reading for reading in cohort.readings if reading.name == name]
    for entry, (_, date, duration) in itertools.product(cohort.entries, readings):
        trace = point.trace(entry)
        with np.errstate(all="ignore"):
            shown = trace.shown(Name(name), date, duration)
        values, is_read = np.broadcast_arrays(shown, (trace.counts > 0) & within.reshape(point.shape))
        found.append(np.unique(values[is_read]))
    return np.concatenate(found)


def _dirichlet_share(model: Model, name: str) -> Uncertain | None:
    """Return the share that has this label. --set refuses one, as it would not move the others."""
    wanted = "".join(name.casefold().split())
    shares = (row for row in model.uncertain if row.group)
    return next((row for row in shares if "".join(row.label.casefold().split()) == wanted), None)
