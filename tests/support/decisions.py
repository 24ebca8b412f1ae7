"""Small economic models, and cases whose value of information is known by other means."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from helpers import ROOT, replace_in, write_model

STRATEGIES = ROOT / "tests" / "data" / "strategies"


def strategies_model(folder, strategies, parameters="", threshold=None, **tables):
    """A model of one person. Each strategy has a cost and, unless it is None, QALYs: numbers or expressions.

    `parameters` has rows of name, value, lower, upper, sd, distribution, dirichlet_group and dirichlet_size.
    """
    names = ", ".join(f'"{name}"' for name in strategies)
    toml = f"[dimensions]\nscenario = [{names}]\n"
    if threshold is not None:
        toml += f"[economics]\nthreshold = {threshold}\n"
    tree = ["node,parent,share,count,outcome,weight,years,scenario", "person,,,1,,,,"]
    costs = ["node,category,cost,scenario"]
    for index, (name, (cost, qalys)) in enumerate(strategies.items()):
        costs.append(f'person,Care,"{cost}",{name}')
        if qalys is not None:  # a utility is at most 1
            tree.append(f'health_{index},person,1,,qaly,"({qalys}) / 100",100,{name}')
    header = "name,value,lower,upper,sd,distribution,dirichlet_group,dirichlet_size"
    rows = [row + "," * (7 - row.count(",")) for row in (parameters or "discount_rate,0").split()]
    tables = {"tree": "\n".join(tree), "costs": "\n".join(costs)} | tables
    write_model(folder, toml, parameters="\n".join([header, *rows]), **tables)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


def voi_model(folder, threshold):
    """The example of the R package voi."""
    parameters = "effect,1,,,1,normal cost,0,,,2,normal"
    return strategies_model(folder, {"A": (0, 0), "B": ("cost", "effect")}, parameters, threshold)


# The EVPI, the EVPPI of the effect and of the cost, and the probability that B is best, by the threshold.
VOI = {
    1: (0.4798107, 0.0833155, 0.3955931, 0.6726),
    2: (0.3992825, 0.1666309, 0.1666309, 0.7602),
    3: (0.4094634, 0.2499464, 0.0586136, 0.7973),
}

# The low-rate case of Jenks et al. 2016: each input's mean and SD. All are gammas here.
JENKS = {
    "rate": (0.30, 0.102),
    "local_rate": (0.14, 0.5),
    "dermatitis": (1 / 476, 0.0021),
    "ratio": (0.402, 0.174),
    "local_ratio": (0.402, 0.174),
    "dermatitis_ratio": (1, 0.5),
    "infection_cost": (9900, 3000),
    "local_cost": (100, 30),
    "dermatitis_cost": (6, 3),
    "dressings": (3, 2),
    "days": (10, 5),
}
_JENKS_COST = (
    "{} * dressings + days / 1000 * ({} * rate * infection_cost + {} * local_rate * local_cost)"
    " + {} * dermatitis * dermatitis_cost"
)
JENKS_STRATEGIES = {
    "Standard": (_JENKS_COST.format(1.54, 1, 1, 1), None),
    "Tegaderm": (_JENKS_COST.format(6.26, "ratio", "local_ratio", "dermatitis_ratio"), None),
}
JENKS_PARAMETERS = " ".join(f"{name},{mean},,,{sd},gamma" for name, (mean, sd) in JENKS.items())

QUANTILES = (np.arange(100_000) + 0.5) / 100_000


def gamma(mean, sd):
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).ppf(QUANTILES)


def by_quadrature(*expected_costs):
    """The EVPPI, from each strategy's expected cost at each of the input's QUANTILES."""
    costs = np.array(np.broadcast_arrays(*expected_costs, QUANTILES)[:-1])
    return costs.mean(axis=1).min() - costs.min(axis=0).mean()


@dataclass
class Case:
    strategies: dict
    parameters: str
    evppi: dict
    tables: dict = field(default_factory=dict)

    def model(self, folder):
        return strategies_model(folder, self.strategies, self.parameters, **self.tables)


def _jenks():
    def saving(**known):
        x = {name: mean for name, (mean, _) in JENKS.items()} | known
        infections = x["rate"] * x["infection_cost"] * (1 - x["ratio"])
        infections += x["local_rate"] * x["local_cost"] * (1 - x["local_ratio"])
        rash = x["dermatitis"] * x["dermatitis_cost"] * (1 - x["dermatitis_ratio"])
        return x["days"] / 1000 * infections + rash - 4.72 * x["dressings"]

    # The saving is a straight line in each input, so the others can stand at their means.
    evppi = {name: by_quadrature(saving(**{name: gamma(*JENKS[name])}), 0) for name in JENKS}
    return Case(JENKS_STRATEGIES, JENKS_PARAMETERS, evppi)


def _skewed():
    x, y = gamma(0.14, 0.5), gamma(1, 0.3)
    evppi = {"x": by_quadrature(0.15, x), "y": by_quadrature(0.15, 0.14 * y), "idle": 0}
    parameters = "x,0.14,,,0.5,gamma y,1,,,0.3,gamma idle,0.14,,,0.5,gamma"
    return Case({"A": (0.15, None), "B": ("x * y + 0 * idle", None)}, parameters, evppi)


def _curved():
    x, z = gamma(0.14, 0.5), stats.norm.ppf(QUANTILES)
    root = np.sqrt(x).mean()
    evppi = {"x": by_quadrature(0.5, 4 * np.sqrt(x)), "z": by_quadrature(0.5, 4 * root * z**2), "idle": 0}
    parameters = "x,0.14,,,0.5,gamma z,0,,,1,normal idle,0,,,1,normal"
    return Case({"A": (0.5, None), "B": ("4 * x^0.5 * z * z + 0 * idle", None)}, parameters, evppi)


def _twelve_strategies():
    x, z = 11 * QUANTILES, stats.norm.ppf(QUANTILES)
    strategies = {f"S{k}": (f"(x - {k}) * (x - {k}) * y + {k} * z + 0 * idle", None) for k in range(12)}
    evppi = {
        "x": by_quadrature(*((x - k) ** 2 for k in range(12))),
        "z": by_quadrature(*((5.5 - k) ** 2 + k * z for k in range(12))),
        "y": 0,
        "idle": 0,
    }
    return Case(strategies, "x,5.5,0,11,,uniform y,1,,,0.3,gamma z,0,,,1,normal idle,0,,,1,normal", evppi)


def _dirichlet():
    shares, prices = {"a": 0.5, "b": 0.3, "c": 0.2}, {"a": 0, "b": 10, "c": 30}
    evppi = {}
    for name, share in shares.items():
        known = stats.beta(20 * share, 20 * (1 - share)).ppf(QUANTILES)
        of_others = sum(prices[other] * shares[other] for other in shares if other != name) / (1 - share)
        evppi[name] = by_quadrature(9.5, prices[name] * known + of_others * (1 - known))
    parameters = " ".join(f"{name},{share},,,,dirichlet,mix,20" for name, share in shares.items())
    return Case({"A": (9.5, None), "B": ("0 * a + 10 * b + 30 * c", None)}, parameters, evppi)


def _correlated():
    z, pearson = stats.norm.ppf(QUANTILES), 2 * np.sin(np.pi / 6 * 0.7)
    evppi = {"x": by_quadrature(0.2, z), "proxy": by_quadrature(0.2, pearson * z), "y": by_quadrature(0.2, z)}
    parameters = "x,0,,,1,normal proxy,0,,,1,normal y,0,,,1,normal"
    tables = {"correlations": "first,second,correlation\nx,proxy,0.7"}
    return Case({"A": (0.2, None), "B": ("x + y + 0 * proxy", None)}, parameters, evppi, tables)


CASES = {
    "Jenks": _jenks,
    "skewed": _skewed,
    "curved": _curved,
    "twelve strategies": _twelve_strategies,
    "Dirichlet": _dirichlet,
    "correlated": _correlated,
}
