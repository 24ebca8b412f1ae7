"""From a row's value and bounds to its distribution."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.functions import Array
from dalymodel.definition.checks import LARGEST_COUNT_SHAPE, LARGEST_SHAPE, MISFIT, SMALLEST_SHAPE, TOLERANCE
from dalymodel.definition.model import Model, Uncertain
from dalymodel.definition.schemas import COUNTING_ERROR

WIDTH_IN_SD = 3.92  # of a 95% interval
TAILS = np.array([0.025, 0.975])


@dataclass
class Distribution:
    kind: str
    value: float
    low: float = np.nan  # for the one-way analysis
    high: float = np.nan
    sd: float = np.nan
    first: float = np.nan  # alpha, shape, or the mean of the logarithm
    second: float = np.nan  # beta, scale, or the standard deviation of the logarithm
    shift: float = 0  # of the gamma of a large count
    median: float = np.nan  # of a lognormal
    mean: float = np.nan  # of one that is given by its parameters
    is_exact: bool = False  # a value of a data table whose bounds are equal
    problem: str = ""
    tolerance: float = TOLERANCE  # for rounding, at its bounds and limits

    @property
    def rounding(self) -> float:
        """How far beyond a bound a value may be, and still count as on it."""
        return self.tolerance * (abs(self.low) + abs(self.high))

    @property
    def shapes(self) -> dict[str, float]:
        """The parameters that spreadsheets need to be neither tiny nor huge, by their columns."""
        if self.kind == "gamma":
            return {"alpha": self.first}
        return {"alpha": self.first, "beta": self.second} if self.kind in ("beta", "dirichlet") else {}

    @property
    def is_outside_bounds(self) -> bool:
        return not self.low - self.rounding <= self.value <= self.high + self.rounding

    @property
    def outside_in_words(self) -> str:
        bounds = f"{self.low:.10g} to {self.high:.10g}"
        return f"is {self.value:.10g}, outside its bounds of {bounds}. Move them with it."

    def fits(self, mean: float) -> bool:
        """Return whether the value could be this mean, rounded. A share near 1 goes by its complement."""
        size = mean if self.kind == "gamma" else min(mean, 1 - mean)
        return bool(abs(self.value - mean) <= MISFIT * size)

    @property
    @np.errstate(all="ignore")
    def has_rate_for_scale(self) -> bool:
        """Whether its value fits only if its second parameter is read as a rate."""
        return self.kind == "gamma" and not self.fits(self.mean) and self.fits(self.first / self.second)

    @property
    @np.errstate(all="ignore")
    def misfit_in_words(self) -> str:
        advice = (
            "The base case uses the value, and the draws do not. Correct one, or empty the value "
            "(in a workbook, then run `dalybook update`)."
        )
        if self.has_rate_for_scale:
            advice = f"It seems that beta is a rate, but it must be the scale: type {1 / self.second:.10g}."
        elif self.kind == "beta" and self.fits(self.first / self.second):
            without = self.second - self.first
            advice = (
                f"It seems that beta counts everyone. Count those without the event: type {without:.10g}."
            )
        given = "the counts in alpha" if self.kind == "dirichlet" else "its alpha and beta"
        return f"is {self.value:.10g}, but {given} give a mean of {self.mean:.6g}. {advice}"

    def quantile(self, u: Array) -> Array:
        if self.is_exact:
            return np.full_like(u, self.value)
        match self.kind:
            case "beta" | "dirichlet":
                return special.betaincinv(self.first, self.second, u)
            case "gamma" | "poisson":
                return self.shift + self.second * special.gammaincinv(self.first, u)
            case "lognormal":
                return self.median * np.exp(self.second * special.ndtri(u))
            case "uniform":
                return self.low * (1 - u) + self.high * u
            case "pert":
                position = special.betaincinv(self.first, self.second, u)
                return self.low * (1 - position) + self.high * position
        return self.value + self.sd * special.ndtri(u)


@np.errstate(all="ignore")
def distribution(row: Uncertain, point: Evaluation, tolerance: float = TOLERANCE) -> Distribution:
    d = Distribution(row.distribution, point.number(row.value), tolerance=tolerance)
    if row.lower and row.upper:
        d.low, d.high = point.number(row.lower), point.number(row.upper)
    d.sd = point.number(row.sd) if row.sd else (d.high - d.low) / WIDTH_IN_SD
    if row.may_be_exact and abs(d.high - d.low) <= d.rounding:
        d.is_exact, d.first, d.second = True, 0, 0
        if d.kind == "beta" and not -tolerance <= d.value <= 1 + tolerance:
            d.problem = f"a beta needs a value from 0 to 1, not {d.value:g}.{percent_hint(d.value)}"
        return d
    _fit(d, row, point)
    d.problem = _problem(d, row) or (_group_problem(row, point, tolerance) if row.group else "")
    if not row.lower and not d.problem:
        d.low, d.high = d.quantile(TAILS)
    return d


def _fit(d: Distribution, row: Uncertain, point: Evaluation) -> None:
    """Set the parameters of a distribution: as they were typed, or else from its value and its spread."""
    if d.kind == COUNTING_ERROR:
        d.first, d.second, d.shift = _gamma_of_count(d.value)
    elif row.alpha:
        d.first, d.second = _typed_parameters(row, point)
        d.mean = d.first * d.second if d.kind == "gamma" else d.first / (d.first + d.second)
    elif d.kind == "beta":
        size = d.value * (1 - d.value) / d.sd**2 - 1
        d.first, d.second = d.value * size, (1 - d.value) * size
    elif d.kind == "gamma":
        d.first, d.second = (d.value / d.sd) ** 2, d.sd**2 / d.value
    elif d.kind == "lognormal" and row.sd:
        spread = 1 + (d.sd / d.value) ** 2  # the square of the mean over the median
        d.median = d.value / np.sqrt(spread)
        d.first, d.second = np.log(d.median), np.sqrt(np.log(spread))
    elif d.kind == "lognormal":
        d.median = d.value
        d.first, d.second = np.log(d.value), np.log(d.high / d.low) / WIDTH_IN_SD
    elif d.kind == "pert":
        mode = (d.value - d.low) / (d.high - d.low)
        d.first, d.second = 1 + 4 * mode, 5 - 4 * mode
    elif d.kind == "dirichlet":
        sizes = [point.number(other.size) for other in point.model.dirichlet[row.group] if other.size]
        size = np.array(sizes).mean()
        d.first, d.second = d.value * size, (1 - d.value) * size


def _typed_parameters(row: Uncertain, point: Evaluation) -> tuple[float, float]:
    """Return alpha and beta, or a Dirichlet share's count and that of the rest of its group."""
    assert row.alpha
    if row.beta:
        return point.number(row.alpha), point.number(row.beta)
    group = point.model.dirichlet[row.group]
    others = [point.number(other.alpha) for other in group if other.alpha and other is not row]
    return point.number(row.alpha), np.sum(others)


def _problem_of_parameters(d: Distribution) -> str:
    if d.kind == "dirichlet" and not d.first >= SMALLEST_SHAPE * (1 - d.tolerance):
        return (
            f"its count in alpha is {d.first:g}, but must be {SMALLEST_SHAPE} or more. For a share that was "
            "never seen, add a prior such as 1 to every count, or take the row out of its group."
        )
    if d.kind == "gamma" and not d.second > 0:
        return f"beta, the scale, is {d.second:g}, but must be above 0. Correct it."
    for name, shape in d.shapes.items():
        if not SMALLEST_SHAPE * (1 - d.tolerance) <= shape <= LARGEST_SHAPE * (1 + d.tolerance):
            subject = "the sum of the other counts" if (d.kind, name) == ("dirichlet", "beta") else name
            return (
                f"{subject} is {shape:g}, but must be from {SMALLEST_SHAPE} to {LARGEST_SHAPE:,.0f}. "
                "Correct it, or use another distribution."
            )
    return ""


def _gamma_of_count(count: float) -> tuple[float, float, float]:
    """Return the shape, scale and shift that give the count as the mean and, unless tiny, as the variance."""
    if count > LARGEST_COUNT_SHAPE:
        shape = LARGEST_COUNT_SHAPE
        return shape, np.sqrt(count / shape), count - np.sqrt(count * shape)
    if count >= SMALLEST_SHAPE:
        return count, 1, 0
    return SMALLEST_SHAPE, count / SMALLEST_SHAPE, 0


def _problem(d: Distribution, row: Uncertain) -> str:
    if d.kind == COUNTING_ERROR and not d.value >= 0:
        return f"a count cannot be negative, as {d.value:g} is. Correct it."
    if row.alpha and (problem := _problem_of_parameters(d)):
        return problem
    if row.lower and (d.low >= d.high if d.kind else d.low > d.high + d.rounding):
        return f"lower ({d.low:g}) must be below upper ({d.high:g}). For a fixed value, empty both."
    if row.sd and not d.sd > 0:
        return f"sd is {d.sd:g}, but must be above 0. For a fixed value, empty it."
    return _problem_of_range(d, row) or _problem_of_width(d)


def _problem_of_range(d: Distribution, row: Uncertain) -> str:
    """Return why a distribution of this kind cannot have the value or the bounds, if it cannot."""
    columns = "distribution and dirichlet columns" if row.group else "bounds and distribution"
    fix = f" For a fixed value, empty its {columns}; in a workbook, then run `dalybook update`."
    if row.table:
        fix = " For an exact value, empty its bounds. A uniform or a pert can start from 0."
    if d.kind in ("beta", "dirichlet") and not 0 < d.value < 1:
        return f"a {d.kind} needs a value between 0 and 1, not {d.value:g}.{percent_hint(d.value) or fix}"
    if d.kind in ("gamma", "lognormal") and not d.value > 0:
        return f"a {d.kind} needs a value above 0, not {d.value:g}.{fix}"
    if d.kind == "lognormal" and row.lower and not d.low > 0:
        return f"a lognormal needs a lower bound above 0, not {d.low:g}.{fix if row.table else ''}"
    if d.kind in ("beta", "gamma", "dirichlet") and d.low < -d.tolerance:
        return f"a {d.kind} cannot have a lower bound below 0, such as {d.low:g}."
    if d.kind in ("beta", "dirichlet") and d.high > 1 + d.tolerance:
        return f"a {d.kind} cannot have an upper bound above 1, such as {d.high:g}.{percent_hint(d.high)}"
    if d.kind == "pert" and d.is_outside_bounds:
        return f"the mode of a pert, {d.value:g}, must lie between its bounds."
    return ""


def _problem_of_width(d: Distribution) -> str:
    shapes = d.shapes.values()
    if shapes and not min(shapes) >= SMALLEST_SHAPE * (1 - d.tolerance):
        return (
            f"no usable {d.kind} with mean {d.value:g} is this wide (its shape would be {min(shapes):.2g}, "
            f"and must be {SMALLEST_SHAPE} or more). Narrow it, or use another distribution."
        )
    if shapes and not max(shapes) <= LARGEST_SHAPE * (1 + d.tolerance):
        other = "gamma or lognormal" if min(shapes) < 1e4 else "normal, or fix it"
        return f"this {d.kind} has a shape of {max(shapes):.2g}, too large for a spreadsheet. Use {other}."
    return ""


def percent_hint(value: float) -> str:
    return f" Did you mean {value:g}%, which is {value / 100:g}?" if 1 < value <= 100 else ""


def _group_problem(row: Uncertain, point: Evaluation, tolerance: float) -> str:
    group = point.model.dirichlet[row.group]
    total = sum(point.number(other.value) for other in group)
    if abs(total - 1) > TOLERANCE:
        several = total > 1.5 and abs(total - round(total)) < TOLERANCE
        advice = "Give each set of shares a group of its own." if several else "Make them add up to 1."
        return f"the shares of the group '{row.group}' add up to {total:.10g}. {advice}"
    sizes = [point.number(other.size) for other in group if other.size]
    if sizes and np.ptp(sizes) > tolerance * abs(max(sizes)):
        return f"the group '{row.group}' has different values of dirichlet_size. Give it one."
    return ""


def _spearman(point: Evaluation) -> Array:
    rows = point.model.correlated
    spearman = np.eye(len(rows))
    for pair in point.model.correlations:
        i, j = rows.index(pair.first), rows.index(pair.second)
        spearman[i, j] = spearman[j, i] = point.number(pair.rank)
    return spearman


def _factor(spearman: Array) -> Array:
    identity = np.eye(len(spearman))
    pearson = np.where(identity, 1, 2 * np.sin(np.pi / 6 * spearman))
    if not (np.abs(spearman - identity) < 1).all() or np.linalg.eigvalsh(pearson).min(initial=1) <= 0:
        return pearson * np.nan
    return np.linalg.cholesky(pearson)


def cholesky(point: Evaluation) -> Array:
    """The factor that gives normal scores the wanted rank correlations, or NaN if there is none."""
    return _factor(_spearman(point))


def impossible_together(point: Evaluation) -> list[Uncertain]:
    """Rows that cannot have their correlations, less those that play no part in that."""
    spearman, kept = _spearman(point), list(range(len(point.model.correlated)))
    if not np.isnan(_factor(spearman)).any():
        return []
    for index in list(kept):
        rest = [other for other in kept if other != index]
        if np.isnan(_factor(spearman[np.ix_(rest, rest)])).any():
            kept = rest
    return [point.model.correlated[index] for index in kept]


def correlated_columns(model: Model) -> list[int]:
    """Return the column of uniform numbers of each of `model.correlated`."""
    columns = {stream: column for column, stream in enumerate(model.streams)}
    return [columns[row.stream] for row in model.correlated]


@np.errstate(all="ignore")
def share_of_the_way(added: list[Distribution]) -> Array:
    """Return how far rows that err apart must go to their lower and upper bounds, for their sum to reach its.

    Independent errors add in quadrature, so the sum's bound is nearer than the sum of the rows' bounds.
    """
    distances = np.abs([[d.low - d.value, d.high - d.value] for d in added])
    all_the_way = distances.sum(axis=0)
    return np.where(all_the_way == 0, 1, np.linalg.norm(distances, axis=0) / all_the_way)


def one_way_ends(distributions: dict[Uncertain, Distribution]) -> dict[Uncertain, Array]:
    """Return the two values that each row takes in the one-way analysis."""
    ends = {row: np.array([d.low, d.high]) for row, d in distributions.items()}
    parts: dict[str, list[Uncertain]] = {}
    for row in distributions:
        if row.table and row.is_apart:
            parts.setdefault(row.table.part, []).append(row)
    for rows in parts.values():
        share = share_of_the_way([distributions[row] for row in rows])
        for row in rows:
            ends[row] = (1 - share) * distributions[row].value + share * ends[row]
    return ends
