"""The templates that compare strategies, against the figures that their papers print.

The figures of Jenks et al., and the savings at each quantile, are as the R package rdecision gives them.
"""

import functools

import numpy as np
import pytest

import dalybook
from dalybook._sources import load
from dalycheck.reference.results import ModelResults
from dalymodel.assembly import resolve
from dalymodel.changes.overrides import override
from helpers import less_validation, recalculated, replace_in, slow_except

SAVINGS_AT_QUANTILES = {
    "catheter_days": (9.74, 178.07),
    "bloodstream_cost": (29.48, 132.74),
    "bloodstream_ratio (Tegaderm)": (108.45, 10.67),
    "dressings": (85.66, 49.95),
    "bloodstream_rate (Base rate)": (60.17, 88.00),
}


def reference(template, draws=None, **choices):
    return ModelResults(resolve(override(load(template).source, choices, draws, None)))


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    """What a template's own formulas give, by block."""

    @functools.cache
    def of(template, draws=0, **choices):
        path = tmp_path_factory.mktemp(template) / "book.xlsx"
        with less_validation(on_writing=False):  # the paper is the judge here
            dalybook.build(template, path, set=choices, draws=draws)
        return recalculated(path)

    return of


@pytest.fixture(scope="module", params=slow_except(["reference", "workbook"], "reference"))
def ours(request, workbook):
    """Our side of a template's published figures, with None where there is no number."""

    def of(template, draws=0, **choices):
        if request.param == "workbook":
            cells = workbook(template, draws, **choices)["comparison/ours"]
            return [None if isinstance(cell, str) else cell for cell in cells]
        figures = dalybook.run(template, set=choices, draws=draws).comparison.ours
        return [None if np.isnan(figure) else figure for figure in figures]

    return of


def to_two_decimals(*figures):
    return pytest.approx(list(figures), abs=0.005)


def test_sassi_and_fox_rushby(ours):
    assert ours("sassi-2006") == to_two_decimals(13.72, None)
    assert ours("sassi-2006", paper="Fox-Rushby 2001") == to_two_decimals(None, 13.81)


@pytest.mark.parametrize(
    ("cells", "averted", "warning"),
    [
        ("age_at_death,", 18.99, "delay: died"),
        ("45,", 18.99, "delay: died"),
        ("age_at_onset,years_untreated", 17.14, "onset age: died"),
    ],
)
def test_sassis_death_gets_a_warning_without_its_delay_or_its_later_age(tmp_path, cells, averted, warning):
    dalybook.init("sassi-2006", tmp_path / "model")
    replace_in(tmp_path / "model" / "tree.csv", "age_at_death,years_untreated", cells)
    results = reference(tmp_path / "model", paper="Fox-Rushby 2001")
    assert warning in [note.key for note in results.notes]
    assert results.comparison(results.model.published_figures[1]).ours == pytest.approx(averted, abs=0.005)


def test_sassis_death_is_refused_with_no_onset_age(tmp_path):
    dalybook.init("sassi-2006", tmp_path / "model")
    replace_in(tmp_path / "model" / "tree.csv", "age_at_death,years_untreated", ",years_untreated")
    with pytest.raises(dalybook.InputError, match="onset"):
        dalybook.run(tmp_path / "model")


def test_evans(ours):
    *costs_and_utilities, icer = ours("evans-1997")
    assert costs_and_utilities == to_two_decimals(4.71, 22.06, 0.20, 0.42)
    assert icer == pytest.approx(29_366, rel=2e-4)

    def by_hand(relief, no_recurrence, dose):
        cost = dose + relief * (1 - no_recurrence) * dose + (1 - relief) * 0.08 * (63.16 + 0.002 * 1093)
        without_relief = 0.92 * -0.3 + 0.08 * (0.002 * -0.3 + 0.998 * 0.1)
        utility = relief * (no_recurrence + 0.9 * (1 - no_recurrence)) + (1 - relief) * without_relief
        return np.array([cost, utility / 365])

    cost, qalys = by_hand(0.558, 0.594, 16.10) - by_hand(0.379, 0.703, 1.32)
    assert icer == pytest.approx(cost / qalys, rel=1e-12)


@pytest.mark.slow
def test_evans_has_the_same_icer_on_economics(workbook):
    cells = workbook("evans-1997")
    assert cells["versus/icer"] == ["", pytest.approx(cells["comparison/ours"][-1])]
    assert cells["decision/reason"] == ["It costs 29,363 CAD per QALY gained, against Caffeine."]


def test_jenks(ours):
    assert ours("jenks-2016") == to_two_decimals(151.29, 77.75, *[None] * 5)
    *figures, break_even_cost = ours("jenks-2016", baseline="Low rate")
    assert figures == to_two_decimals(None, None, None, 34.47, 30.79, 0.53)
    assert break_even_cost == pytest.approx(7841, rel=0.001)  # rdecision's. The paper has 8,000


def test_jenks_break_even_values_leave_no_saving():
    low_rate = {"baseline": "Low rate"}
    *_, ratio, cost = dalybook.run("jenks-2016", set=low_rate, draws=0).comparison.ours
    for value in ({"bloodstream_ratio (Tegaderm)": ratio}, {"bloodstream_cost": cost}):
        appraisal = reference("jenks-2016", 0, **low_rate, **value).appraisal("estimate")
        assert appraisal.incremental_cost == pytest.approx(0, abs=1e-9)


def test_jenks_probability_of_a_saving_is_rdecisions_and_not_the_papers():
    probability = dalybook.run("jenks-2016").comparison.ours[2]
    error = np.sqrt(0.946 * (1 - 0.946) / 2000)  # of a share of 2,000 independent draws
    assert abs(probability - 0.946) < 3 * error < abs(probability - 0.978)


@pytest.mark.slow
def test_jenks_probability_of_a_saving_counts_the_workbooks_own_draws(workbook):
    cells = workbook("jenks-2016", 60)
    standard, tegaderm = np.reshape(cells["draws/cost"], (-1, 2)).T
    assert 0.85 < cells["comparison/ours"][2] == pytest.approx(np.mean(tegaderm < standard))


@pytest.mark.parametrize("calculation", slow_except(["reference", "workbook"], "reference"))
def test_jenks_savings_at_the_quantiles_of_each_input(calculation, workbook):
    results = reference("jenks-2016", 0)
    if calculation == "workbook":
        savings = workbook("jenks-2016")["one-way/benefit"]
    else:
        savings = results.appraisal("one-way").incremental_net_benefit[:, 1]
    labels = [bar.label for bar in results.model.bars]
    ends = dict(zip(labels, np.reshape(savings, (-1, 2)).tolist(), strict=True))
    for name, expected in SAVINGS_AT_QUANTILES.items():
        assert ends[name] == to_two_decimals(*expected), name


def test_vaccination_shows_what_its_notes_say():
    payer = reference("vaccination")
    base, draws = payer.appraisal("estimate"), payer.appraisal("draws")
    assert not payer.notes
    assert base.frontier.statuses == ["frontier", "frontier", "extendedly dominated", "frontier"]
    assert payer.model.strata.scenarios[base.frontier.best(base.threshold)] == "Ages 65+"
    assert 0.6 < draws.acceptability(draws.threshold).max() < 0.72
    assert draws.evpi(draws.threshold) > 0
    society = reference("vaccination", 0, perspective="Society").appraisal("estimate")
    assert payer.model.strata.scenarios[society.frontier.best(society.threshold)] == "Ages 50+"


@pytest.mark.slow
def test_vaccination_by_hand_for_its_doses_and_its_deaths(workbook):
    cells = workbook("vaccination")
    older = 170_000 + 70_000
    clinics = 0.7 * older * (30 + 15)
    doses = [0, clinics, clinics + 0.05 * older * (30 + 220), clinics + 0.5 * 240_000 * (30 + 15)]
    assert cells["costs"][:4] == pytest.approx(doses)
    unprotected = 1 - 0.5 * np.array([0, 0.7, 0.75, 0.7])
    assert cells["people/died"][3::4] == pytest.approx(70_000 * unprotected * 0.1 * 0.83 * 0.02)
