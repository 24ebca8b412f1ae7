"""Which values are drawn, from what distribution, and which of them move together."""

import math

from scipy import stats

WIDTH_OF_95 = 3.92  # in standard deviations, rounded as in the manual


def base_case(stratum, cells):
    if cells["value"]:
        return stratum.number(cells["value"])
    alpha, beta = _shapes(stratum, cells)
    return alpha * beta if cells["distribution"] == "gamma" else alpha / (alpha + beta)


def is_drawn(value):
    cells = value.cells
    if value.table and not cells["distribution"].startswith("poisson"):
        is_exact = not cells["lower"] or float(cells["lower"]) == float(cells["upper"])
        return bool(cells["distribution"]) and not is_exact
    return bool(cells["distribution"])


def source_of_chance(value):
    """Values with the same source are at the same quantile in every draw. `correlations.csv` names it."""
    kind, _, how = value.cells["distribution"].partition(" ")
    is_together = how == "together" if how else kind != "poisson"
    return value.table if value.table and is_together else value.name


def distribution(stratum, cells):
    """Return SciPy's distribution and its arguments. For a Dirichlet share, that is its marginal beta."""
    kind = cells["distribution"].partition(" ")[0]
    if cells["alpha"] or kind == "dirichlet":
        alpha, beta = _shapes(stratum, cells)
        return (stats.gamma, (alpha, 0, beta)) if kind == "gamma" else (stats.beta, (alpha, beta))

    value, lower, upper, sd = (stratum.number(cells[name]) for name in ("value", "lower", "upper", "sd"))
    match kind:
        case "poisson":
            return stats.gamma, (value,)
        case "uniform":
            return stats.uniform, (lower, upper - lower)
        case "pert":
            position = (value - lower) / (upper - lower)
            return stats.beta, (1 + 4 * position, 1 + 4 * (1 - position), lower, upper - lower)
        case "lognormal" if sd:
            spread = 1 + (sd / value) ** 2
            return stats.lognorm, (math.sqrt(math.log(spread)), 0, value / math.sqrt(spread))
        case "lognormal":
            return stats.lognorm, ((math.log(upper) - math.log(lower)) / WIDTH_OF_95, 0, value)

    variance = (sd or (upper - lower) / WIDTH_OF_95) ** 2
    match kind:
        case "normal":
            return stats.norm, (value, math.sqrt(variance))
        case "gamma":
            return stats.gamma, (value**2 / variance, 0, variance / value)
        case "beta":
            size = value * (1 - value) / variance - 1
            return stats.beta, (value * size, (1 - value) * size)
    raise NotImplementedError(kind)


def _shapes(stratum, cells):
    """Return a row's alpha and beta. Those of a Dirichlet share are its own count and that of the others."""
    if cells["distribution"] != "dirichlet":
        return float(cells["alpha"]), float(cells["beta"])
    group = stratum.folder.rows("parameters", dirichlet_group=cells["dirichlet_group"])
    if cells["alpha"]:
        return float(cells["alpha"]), sum(float(row["alpha"]) for row in group) - float(cells["alpha"])
    [size] = {float(row["dirichlet_size"]) for row in group if row["dirichlet_size"]}
    return size * float(cells["value"]), size * (1 - float(cells["value"]))
