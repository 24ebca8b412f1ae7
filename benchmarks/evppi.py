"""Measures the error of the EVPPI over many seeds, against exact answers, quadrature and nested Monte Carlo.

Run: python benchmarks/evppi.py [DRAWS] [SEEDS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import dalybook
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.burden.varied import Varied
from dalycheck.reference.economics.appraisal import Appraisal

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import decisions  # type: ignore[import-not-found]

_OUTER, _INNER = 200, 4000


def nested_monte_carlo(folder: Path, settings: dict[str, float]) -> dict[str, float]:
    """Return each input's EVPPI, from the whole tree at each of its quantiles. They must be independent."""
    results = dalybook.run(folder, set=settings, draws=_INNER, seed=999)._results
    model, point = results.model, results.point
    drawn = dict(zip(model.drawn, results.values.T, strict=True))
    found = {}
    for row in model.drawn:
        expected = []
        for value in results.distributions[row].quantile((np.arange(_OUTER) + 0.5) / _OUTER):
            runs = Evaluation(model, model.inputs, Varied.of(drawn | {row: np.full(_INNER, value)}), point)
            expected.append(Appraisal(point, runs.total, 0).net_benefit.mean(axis=0))
        found[row.label] = np.max(expected, axis=1).mean() - np.mean(expected, axis=0).max()
    return found


def report(
    title: str, folder: Path, true: dict[str, float], settings: dict[str, float] | None = None
) -> None:
    draws, seeds = (int(text) for text in [*sys.argv[1:], *["2000", "10"][len(sys.argv) - 1 :]])
    runs = (dalybook.run(folder, set=settings, draws=draws, seed=seed) for seed in range(seeds))
    tables = [results.information().set_index("parameter") for results in runs]
    evpi = np.mean([table["value"]["all"] for table in tables])
    print(f"{title}: EVPI {evpi:.4g}")
    for name, truth in true.items():
        values, errors = np.array([table.loc[name] for table in tables]).T
        spread = np.sqrt(np.mean((values - truth) ** 2))
        covered = np.mean(np.abs(values - truth) <= 2 * errors + 1e-4 * evpi)
        print(
            f"  {name:24} true {truth:<10.4g} mean {values.mean():<10.4g} RMS error {spread:<10.2g}"
            f" ({spread / evpi:.1%} of the EVPI)  stated {errors.mean():<10.2g} within two: {covered:.0%}"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as work:
        for threshold, (_, effect, cost, _) in decisions.VOI.items():
            folder = decisions.voi_model(Path(work, f"voi {threshold}"), threshold)
            report(f"voi at {threshold}", folder, {"effect": effect, "cost": cost})
        for title, make in decisions.CASES.items():
            case = make()
            report(title, case.model(Path(work, title)), case.evppi)
    settings = {"threshold": 14000.0}
    report(
        "five strategies", decisions.STRATEGIES, nested_monte_carlo(decisions.STRATEGIES, settings), settings
    )


if __name__ == "__main__":
    main()
