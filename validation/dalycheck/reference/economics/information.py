"""The expected value of partial perfect information (EVPPI), by regression on the draws.

The method is that of Strong, Oakley and Brennan, Med Decis Making 2014;34:311: the fitted values of net
benefit against an input estimate its expectation given that input. Here the effects of the inputs that are
independent of it are taken out first. That leaves the expectation as it is, and removes most of the noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import Array
from dalymodel.definition.model import Model

_KNOTS = (3, 5, 8, 13)  # of the splines to choose from
_DRAWS_PER_TERM = 10  # a curve with more terms than the draws can bear is not tried
_SWEEPS = 2  # over all inputs, to separate their effects
_BANDS = 10  # of an input's values, in each of which the scatter is measured
_RESAMPLES = 100


class Estimate(NamedTuple):
    value: float
    standard_error: float


def value_of_information(
    model: Model, values: Array, draws: Appraisal
) -> tuple[Estimate, dict[str, Estimate]]:
    """Return the EVPI, and the EVPPI of each drawn row by its label, at the model's threshold.

    `values` is (draws, drawn rows). The values of a table that are drawn together count as one row.
    """
    benefits = draws.benefits_at(draws.threshold)
    gains = benefits - benefits[:, [benefits.mean(axis=0).argmax()]]
    columns: dict[str, int] = {}
    for column, row in enumerate(model.drawn):
        if row.stream_label not in columns or np.ptp(values[:, columns[row.stream_label]]) == 0:
            columns[row.stream_label] = column
    evpi = draws.evpi(draws.threshold)
    if evpi == 0:
        return Estimate(0.0, 0.0), dict.fromkeys(columns, Estimate(0.0, 0.0))
    families = _families(model)
    picked = list(columns.values())
    partial = evppi(values[:, picked], gains, [families[column] for column in picked])
    error = float(gains.max(axis=1).std(ddof=1) / np.sqrt(len(gains)))
    capped = [Estimate(min(value, evpi), standard_error) for value, standard_error in partial]
    return Estimate(evpi, error), dict(zip(columns, capped, strict=True))


def _families(model: Model) -> list[str]:
    """Return a name for each drawn row, which it shares with all the rows that it is not independent of."""
    family = {row.stream: f"group {row.group}" if row.group else f"row {row.stream}" for row in model.drawn}
    for pair in model.correlations:
        kept, merged = family[pair.first.stream], family[pair.second.stream]
        family = {stream: kept if name == merged else name for stream, name in family.items()}
    return [family[row.stream] for row in model.drawn]


def evppi(inputs: Array, gains: Array, families: list[str]) -> list[Estimate]:
    """Return each input's EVPPI.

    `inputs` is (draws, inputs), and `gains` is (draws, strategies): the net benefit over that of the strategy
    that is best on average. Inputs of different families must be independent.
    """
    # What each family's inputs explain. Most inputs of a large model explain nothing, and are not kept.
    effects: dict[int, Array] = {}
    unexplained = gains
    for _ in range(_SWEEPS):
        for index, values in enumerate(inputs.T):
            target = unexplained + effects.pop(index, 0)
            effect = _Regression(values, target).fitted - target.mean(axis=0)
            unexplained = target - effect
            if np.abs(effect).max() > 1e-12 * np.abs(target).max():
                effects[index] = effect
    estimates = []
    for values, family in zip(inputs.T, families, strict=True):
        target = unexplained + sum(effect for index, effect in effects.items() if families[index] == family)
        regression = _Regression(values, target)
        gain = _gain_from_knowing(regression.fitted)
        of_sample = _sampling_variance(values, gain, is_stratified=families.count(family) == 1)
        resampled = [_gain_from_knowing(fitted).mean() for fitted in regression.resampled()]
        of_fit = np.mean((resampled - gain.mean()) ** 2)
        estimates.append(Estimate(float(gain.mean()), float(np.sqrt(of_fit + of_sample))))
    return estimates


def _gain_from_knowing(expected: Array) -> Array:
    """Return, for each draw, what the strategy that is then expected to be best gains on today's best."""
    highest: Array = expected.max(axis=1)
    return highest - expected[:, expected.mean(axis=0).argmax()]


def _sampling_variance(values: Array, gain: Array, is_stratified: bool) -> float:
    """Return the variance of the mean gain that comes from which values of the input were drawn."""
    if not is_stratified:
        return float(gain.var(ddof=1) / len(gain))
    # A Latin hypercube has one draw in each slice, so only the differences between neighbours count.
    return float((np.diff(gain[np.argsort(values)]) ** 2).sum() / (2 * len(gain) ** 2))


class _Regression:
    """Each strategy's gain against one input, by whichever curve best predicts a draw that is left out.

    A term must earn its place as under the Bayesian information criterion. So an input that does not matter
    nearly always gets a flat line, and an EVPPI of exactly 0.
    """

    def __init__(self, values: Array, gains: Array) -> None:
        count = len(values)
        self._bases = list(_bases(values))
        fits, scores = [], []
        weights = _precision(values, gains)
        rounding = 1e-24 * (weights * gains**2).sum(axis=0) + np.finfo(float).tiny
        for basis in self._bases:
            fits.append(basis @ (basis.T @ gains))
            left_out = (gains - fits[-1]) / _one_less_leverage(basis)
            # Leaving a draw out already costs about 2 for each term.
            penalty = basis.shape[1] * max(np.log(count) - 2, 0)
            scores.append(count * np.log((weights * left_out**2).sum(axis=0) + rounding) + penalty)
        self._chosen = np.argmin(scores, axis=0)
        self.fitted = np.column_stack([fits[best][:, s] for s, best in enumerate(self._chosen)])
        self._residuals = gains - self.fitted

    def resampled(self) -> Iterator[Array]:
        """Yield the fitted values again and again, with the sign of each draw's residuals tossed anew."""
        # A flat line is uncertain too: there may be a slope that is too slight to see.
        chosen = np.maximum(self._chosen, min(1, len(self._bases) - 1))
        parts = []
        for index in np.unique(chosen):
            basis, strategies = self._bases[index], chosen == index
            parts.append((basis, strategies, self._residuals[:, strategies] / _one_less_leverage(basis)))
        generator = np.random.default_rng(0)
        for _ in range(_RESAMPLES):
            signs = generator.choice([-1.0, 1.0], (len(self.fitted), 1))
            fitted = self.fitted.copy()
            for basis, strategies, residuals in parts:
                fitted[:, strategies] += basis @ (
                    basis.T @ (self._residuals[:, strategies] + signs * residuals)
                )
            yield fitted


def _precision(values: Array, gains: Array) -> Array:
    """Return a weight for each draw and strategy that is lower where the gains scatter more.

    Or else the few wild draws in a long tail would choose the curve for all the others.
    """
    order = np.argsort(values)
    scatter = np.diff(gains[order], axis=0, prepend=gains[order[1:2]]) ** 2
    overall = scatter.mean(axis=0) + np.finfo(float).tiny
    weights = np.empty_like(gains)
    for band in np.array_split(np.arange(len(values)), np.clip(len(values) // 100, 1, _BANDS)):
        weights[order[band]] = 1 / (0.02 + scatter[band].mean(axis=0) / overall)
    return weights


def _one_less_leverage(basis: Array) -> Array:
    leverage: Array = (basis**2).sum(axis=1, keepdims=True)
    return np.maximum(1 - leverage, 1e-6)


def _bases(values: Array) -> Iterator[Array]:
    """Yield orthonormal columns for each curve: flat, straight, a parabola, then ever more supple splines.

    A spline is a straight line in the input plus a natural cubic spline in its normal scores. The scores
    spread the knots over a skewed input, and the line carries its long tail.
    """
    count = len(values)
    flat = np.ones(count)
    yield _orthonormal([flat])
    if np.ptp(values) == 0 or count < 4:
        return
    line = (values - values.mean()) / np.ptp(values)
    yield _orthonormal([flat, line])
    if count >= 3 * _DRAWS_PER_TERM:
        yield _orthonormal([flat, line, line**2])
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2
    scores = special.ndtri(ranks / count)
    for knots in _KNOTS:
        if count >= (knots + 1) * _DRAWS_PER_TERM:
            reach = special.ndtri(1 - 0.25 / knots)
            yield _orthonormal([flat, line, *_natural_spline(scores, np.linspace(-reach, reach, knots))])


def _natural_spline(x: Array, knots: Array) -> list[Array]:
    """Return the terms, other than the constant, of a cubic spline that is straight beyond its last knots."""
    beyond = np.maximum(x - knots[:, None], 0)
    cubes = beyond * beyond * beyond
    slopes = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    return [x, *(slopes[:-1] - slopes[-1])]


def _orthonormal(terms: list[Array]) -> Array:
    """Return columns that span the terms, less any that repeat others."""
    columns, sizes, _ = np.linalg.svd(np.column_stack(terms), full_matrices=False)
    return columns[:, sizes > 1e-10 * sizes[0]]
