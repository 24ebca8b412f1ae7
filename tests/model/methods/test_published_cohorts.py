"""Cohorts whose results were published, or worked out apart from dalybook."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import dalybook
from cohorts import DATA, results_of
from helpers import replace_in

SICK_SICKER = ["Standard", "A", "B", "Both"]


def totals(folder):
    """The cost and the effect of each strategy."""
    table = dalybook.run(folder, draws=0).icers().set_index("scenario")
    return {name: (row.cost, row.effect) for name, row in table.iterrows()}


def changed(source, old, new):
    folder = shutil.copytree(source, Path("model"))
    replace_in(folder / "model.toml", old, new)
    return folder


def test_the_example_with_relapse():
    """The figures come from a separate calculation of the rules in docs/methods.md."""
    names = ["Long COVID", "Impairment", "Deaths", "Clinics", "Care"]
    expected = {
        "Usual care": [129.1803028, 27.16153825, 58.27072804, 0, 1294284.323],
        "Clinics": [96.6732947, 20.17199714, 43.38705758, 981410.7654, 963664.9832],
    }
    results = results_of(DATA / "cohort-example")
    for scenario, figures in expected.items():
        assert [results[scenario, name] for name in names] == pytest.approx(figures, rel=1e-9)


def test_hiv_as_in_the_textbook():
    (cost, years), (more_cost, more_years) = totals("chancellor-1997").values()
    assert (round(cost), round(years, 3)) == (44_663, 7.991)
    assert round((more_cost - cost) / (more_years - years)) == 6276


def test_hiv_with_a_half_cycle_correction():
    folder = dalybook.init("chancellor-1997", "model")
    replace_in(folder / "model.toml", 'counting = "end"', 'counting = "half-cycle"')
    assert totals(folder)["One drug"][1] == pytest.approx(8.475, abs=5e-4)


def test_sick_sicker_in_qalys():
    results = totals(DATA / "sick-sicker-qalys")
    costs, qalys = zip(*(results[name] for name in SICK_SICKER), strict=True)
    assert costs == pytest.approx([152_262.29, 285_676.92, 259_991.52, 379_955.45], abs=5e-3)
    assert qalys == pytest.approx([21.03815, 21.82884, 22.51120, 23.46685], abs=5e-6)


def test_the_trace_of_sick_sicker_with_the_tutorials_weights_gives_its_figures():
    """Alarid-Escudero et al. 2023 weight the rows by Simpson's rule, with its two inner weights swapped."""
    trace = dalybook.run(DATA / "sick-sicker-qalys", draws=0).trace()
    weights = np.array([1, *[2, 4] * 37, 1]) / 3 / 1.03 ** np.arange(76)
    published = [(151_580, 20.711), (284_805, 21.499), (259_100, 22.184), (378_875, 23.137)]
    treatments = [(0, 0.75), (12_000, 0.95), (13_000, 0.75), (25_000, 0.95)]
    for name, (price, utility), figures in zip(SICK_SICKER, treatments, published, strict=True):
        years = weights @ trace[trace.scenario == name].people.to_numpy().reshape(76, 4)
        cost, qalys = years @ [2000, 4000 + price, 15_000 + price, 0], years @ [1, utility, 0.5, 0]
        assert (round(cost), round(qalys, 3)) == figures


def in_dalys(folder, strategy):
    results = results_of(folder)
    return [results[strategy, name] for name in ("Uncategorised", "YLD", "YLL")]


@pytest.mark.parametrize(
    ("cycles", "standard", "both"),
    [
        ("cycles = 150\ncycle_length = 1", [155_102, 4.672, 2.517], [396_200, 2.830, 1.897]),
        ('cycles = 1800\ncycle_length = "months(1)"', [157_885, 4.666, 2.786], [384_713, 2.968, 2.116]),
    ],
)
def test_sick_sicker_in_dalys(cycles, standard, both):
    folder = changed(DATA / "sick-sicker-dalys", "cycles = 150\ncycle_length = 1", cycles)
    for strategy, figures in (("Standard", standard), ("Both", both)):
        cost, yld, yll = in_dalys(folder, strategy)
        assert [round(cost), round(yld, 3), round(yll, 3)] == figures


def test_shorter_cycles_approach_continuous_time():
    rates = np.array([[-0.152, 0.15, 0], [0.5, -0.611, 0.105], [0, 0, -0.02]]) - 0.03 * np.eye(3)
    years = linalg.solve(rates, linalg.expm(150 * rates) - np.eye(3))[0]  # discounted, in each living state
    exact = [years @ [2000, 4000, 15_000], years @ [0, 0.25, 0.5]]
    errors = []
    for in_a_year in (4, 52):
        shutil.rmtree("model", ignore_errors=True)
        cycles = f'cycles = {150 * in_a_year}\ncycle_length = "1 / {in_a_year}"'
        folder = changed(DATA / "sick-sicker-dalys", "cycles = 150\ncycle_length = 1", cycles)
        errors.append(np.abs(np.divide(in_dalys(folder, "Standard")[:2], exact) - 1))
    assert (errors[1] < 0.001).all()
    assert (errors[1] < errors[0] / 10).all()  # the error goes with the cycle's length
