"""The templates' inputs, and their results against the papers and separate rebuilds of them.

Angeles has test_angeles.py.
"""

import functools
import itertools
import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special

import dalybook
from dalybook._sources import load
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.uncertainty.distributions import distribution
from dalymodel.assembly import resolve
from dalymodel.changes.overrides import override
from dalymodel.definition.schemas import PROVENANCES
from helpers import ROOT, less_validation, recalculated, slow_except

TEMPLATES = list(dalybook.templates())
SPREADS = ("lower", "upper", "sd", "alpha", "beta", "dirichlet_size")
WITHOUT_BOUNDS = ("evans-1997", "sassi-2006")


def model_of(template, **values):
    return resolve(override(load(template).source, values, 0, None))


class Figures:
    """Columns of the workings, summed over the strata that fit some keys."""

    def __init__(self, model, columns):
        self.model, self.columns = model, columns

    def __call__(self, column, **keys):
        values = np.broadcast_to(self.columns[column], self.model.strata.count)
        return values[self.model.strata.matching(keys)].sum()

    def per(self, column, node, **keys):
        return self(column, **keys) / self(f"people/{node}", **keys)


@pytest.fixture(scope="module", params=slow_except(["reference", "workbook"], "reference"))
def figures(request, tmp_path_factory):
    """A template's figures, from the reference engine or from its workbook's formulas."""

    @functools.cache
    def of(template, **values):
        model = model_of(template, **values)
        if request.param == "workbook":
            path = tmp_path_factory.mktemp(template) / "book.xlsx"
            with less_validation(on_writing=False):  # the paper is the judge here
                dalybook.build(template, path, set=values, draws=0)
            return Figures(model, recalculated(path))
        point = Evaluation(model, model.inputs)
        named = {f"value/{name}": value for name, value in point.quantities.items()}
        named |= {f"people/{name}": people for name, people in point.people.items()}
        named |= {f"dalys/{outcome.name}": point.reward(outcome) for outcome in model.outcomes}
        named |= {f"result/{name}": point.result(name) for name in model.result_names}
        return Figures(model, {key: point.by_stratum(array)[0] for key, array in named.items()})

    return of


def printed(text):
    """Equal to any number that rounds to this text."""
    return pytest.approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2]))


# Inputs


@pytest.mark.parametrize("template", TEMPLATES)
def test_every_input_has_a_unit_a_source_and_a_provenance(template):
    """Only parameters has a column of units: in the other tables, the column or time_unit sets the unit."""
    source = model_of(template).source
    for name, table in source.tables.items():
        if name in (
            "costs",
            "states",
            "transitions",
        ):  # their rows only name parameters, as the next test shows
            continue
        for row, column in itertools.product(table.rows, ("unit", "source", "provenance")):
            assert column not in table.schema.columns or row[column], (name, column, row)
            assert row["provenance"] in ("", *PROVENANCES)


@pytest.mark.parametrize("template", TEMPLATES)
def test_no_input_hides_in_the_tree(template):
    model = model_of(template)
    assert {model.source.rows("tree")[c.row][c.column] for c in model.cells if c.table == "tree"} <= {"1"}
    assert not [cell for cell in model.cells if cell.table in ("costs", "states", "transitions")]


def everything(model, inputs):
    point = Evaluation(model, inputs)
    arrays = [*point.people.values(), *map(point.reward, model.rewards.values())]
    if model.economics:
        arrays.append(point.value(model.economics.threshold))
    return np.concatenate([point.by_stratum(array)[0] for array in arrays])


def moved(inputs, indexes):
    numbers = inputs.numbers.copy()
    numbers[indexes] = np.where(numbers[indexes] == 0, 0.01, numbers[indexes] * 0.95)
    return replace(inputs, numbers=numbers)


@pytest.mark.slow
@pytest.mark.parametrize("template", TEMPLATES)
def test_every_input_moves_a_result_or_a_count_of_people(template):
    """Each number alone, under each combination of choices, with discounting and age weighting on.

    A model reads a life table only next to its own ages, so the rows of one table and sex move together.
    Bounds and benchmarks have their own tests, and published figures are not inputs.
    """
    model = model_of(template, discount_rate=0.03, age_weighting=0.5)
    idle = {}
    for index, cell in enumerate(model.cells):
        row = model.source.rows(cell.table)[cell.row]
        if cell.table == "life_tables":
            idle.setdefault((row["table"], row["sex"], cell.column), []).append(index)
        elif cell.table == "lookups" and cell.column == "from":  # a step may move between two cycles
            idle.setdefault((row["lookup"], cell.column), []).append(index)
        elif cell.table not in ("published", "benchmarks") and cell.column not in SPREADS:
            idle[model.source.tables[cell.table].describe(row), cell] = [index]
        if not model.outcomes and row["name"] in ("discount_rate", "age_weighting"):
            is_timed = row["name"] == "discount_rate" and (
                model.cohort or any(p.valued for p in model.payoffs)
            )
            if not is_timed:  # every model has these two, even with nothing for them to act on
                del idle[row["name"], cell]
    assert len(idle) >= 10
    choices = model.settings.choices
    for levels in itertools.product(*(range(len(own)) for own in choices.values())):
        inputs = replace(model.inputs, choices=dict(zip(choices, levels, strict=True)))
        before = everything(model, inputs)
        for key, indexes in list(idle.items()):
            after = everything(model, moved(inputs, indexes))
            assert np.isfinite(after).all(), key
            if not np.allclose(after, before, rtol=1e-9, atol=0):
                del idle[key]
    assert not idle


@pytest.mark.slow
@pytest.mark.parametrize("template", [name for name in TEMPLATES if name not in WITHOUT_BOUNDS])
def test_every_bound_moves_a_distribution_or_a_bar_of_the_tornado(template):
    model = model_of(template)

    def spreads(inputs):
        point = Evaluation(model, inputs)
        distributions = (distribution(row, point) for row in model.uncertain)
        return np.array([[d.value, d.low, d.high, d.sd, d.first, d.second] for d in distributions])

    before = spreads(model.inputs)
    bounds = [i for i, c in enumerate(model.cells) if c.table == "parameters" and c.column in SPREADS]
    assert bounds
    for index in bounds:
        after = spreads(moved(model.inputs, [index]))
        assert not np.allclose(after, before, equal_nan=True), model.cells[index]


@pytest.mark.parametrize("template", ["burden-eu", "gbd-long-covid", "vaccination", "long-covid-relapse"])
def test_invented_counts_are_plainly_marked_and_nothing_is_calibrated(template):
    model = model_of(template)
    assert "EXAMPLE" in model.settings.title
    assert not model.inputs.calibrated
    counts = ("population", "deaths", "infections")
    rows = [row for row in model.source.rows("parameters") if row["name"] in counts]
    assert rows
    assert all("EXAMPLE DATA" in row["source"] and row["provenance"] == "assumed" for row in rows)


@pytest.mark.parametrize("template", TEMPLATES)
def test_what_was_solved_on_a_paper_is_marked_calibrated(template):
    model = model_of(template)
    rows = model.source.rows("parameters")
    assert all(row["provenance"] == "calibrated" for row in rows if "solved on" in row["source"].lower())
    assert all(
        model.inputs.calibrated.intersection(f.calibrates) for f in model.published_figures if f.calibrates
    )
    if model.published_figures:
        assert model.inputs.calibrated <= {
            row for figure in model.published_figures for row in figure.calibrates
        }


@pytest.mark.slow
def test_the_page_of_comparisons_is_up_to_date():
    page = runpy.run_path(str(ROOT / "docs" / "write_papers.py"))["page"]()
    written = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    assert written == page, "Run: python docs/write_papers.py"


# burden-eu


def test_burden_eu_by_hand_for_men_in_their_seventies(figures):
    of, keys = figures("burden-eu"), {"age": "70-79", "sex": "Male"}
    symptomatic, ward, icu, deaths = 7480 * 0.83, 1720 - 275, 275, 430
    acute = ((symptomatic - ward - icu) * 0.051 + ward * 0.133 + icu * 0.655) * 14 / 365.25
    assert of("result/Mortality", **keys) == pytest.approx(deaths * 17.10351469)  # GBD 2019 at 75
    assert of("result/Acute", **keys) == pytest.approx(acute)
    assert of("result/Post-acute", **keys) == pytest.approx(
        (symptomatic - deaths) * 0.137 * 0.219 * 28 / 365.25
    )


# howe-2022. The paper is Howe, Szanyi and Blakely, medRxiv 10.1101/2022.08.01.22278219.

# A separate rebuild from its Table 1: years lost per surviving case.
HOWE_LOSSES = {
    ("community", "Unvaccinated"): {"pairwise": "0.00173064", "exact": "0.00173599"},
    ("community", "Vaccinated"): {"pairwise": "0.00096101", "exact": "0.00096265"},
    ("hospital", "Unvaccinated"): {"pairwise": "0.02642212", "exact": "0.03581851"},
    ("hospital", "Vaccinated"): {"pairwise": "0.01797920", "exact": "0.02125694"},
    ("children", "Unvaccinated"): {"pairwise": "0.00028139", "exact": "0.00028139"},
    ("children", "Vaccinated"): {"pairwise": "0.00015564", "exact": "0.00015564"},
}


@pytest.mark.parametrize("formula", ["pairwise", "exact"])
@pytest.mark.parametrize(("group", "vaccination"), HOWE_LOSSES)
def test_howes_loss_per_case(figures, group, vaccination, formula):
    of = figures("howe-2022", formula=formula)
    loss = of.per(f"dalys/{group}_long", group, scenario="Omicron", vaccination=vaccination)
    assert loss == printed(HOWE_LOSSES[group, vaccination][formula])


@pytest.fixture
def howe(figures):
    return figures("howe-2022", formula="pairwise")


def test_howes_pairwise_share_goes_negative_for_unvaccinated_hospital_cases(howe):
    lowest = howe(
        "value/Lowest share with one symptom: hospital", scenario="Omicron", vaccination="Unvaccinated"
    )
    assert lowest == printed("-0.073")


@pytest.mark.parametrize(("formula", "warns"), [("pairwise", True), ("exact", False)])
def test_the_negative_share_is_reported_under_the_pairwise_formula_only(formula, warns):
    notes = dalybook.run("howe-2022", set={"formula": formula}, draws=0).notes
    assert any("-0.073" in note for note in notes) == warns


def test_the_cases_that_howes_results_imply(howe):
    def cases(**keys):
        return sum(
            howe(f"people/{g}", scenario="Omicron", **keys) for g in ("community", "hospital", "children")
        )

    assert cases() / 1e6 == printed("4.45")
    assert howe("people/hospital", scenario="Omicron") == printed("37169")
    assert cases(vaccination="Vaccinated") / cases() == printed("0.60")


def test_howes_extreme_scenario(howe):
    assert howe("result/Long COVID", scenario="Extreme") / 10 == printed("466")
    for status, fall in [("Unvaccinated", "0.64"), ("Vaccinated", "0.69")]:
        extreme, omicron = (
            howe("dalys/hospital_long", scenario=s, vaccination=status) for s in ("Extreme", "Omicron")
        )
        assert 1 - extreme / omicron == printed(fall)


def test_earlier_variants_divide_omicrons_odds_ratio_out(howe):
    keys = {"scenario": "Earlier variants", "vaccination": "Unvaccinated"}
    odds = 0.026 / (1 - 0.026) / 0.25
    assert howe("value/Prevalence: community, Dysosmia", **keys) == pytest.approx(odds / (1 + odds))
    assert howe.per("dalys/hospital_long", "hospital", **keys) == printed("0.02642212")


def test_howes_total_ranks_just_below_dementia(howe):
    # A third of a year's DALYs in Australia, from Angeles et al. 2022.
    others = np.array([186_528.44, 38_742.45, 154_293.14, 139_107.98, 114_238.13]) / 3
    point = Evaluation(howe.model, howe.model.inputs)
    from_reference = [point.value(cause.dalys) * point.value(cause.scale) for cause in howe.model.benchmarks]
    assert howe.columns.get("benchmarks", from_reference) == pytest.approx(others)
    assert others[3] < howe("result/DALY", scenario="Omicron") < others[2]
    if "benchmarks/rank" in howe.columns:
        assert howe.columns["benchmarks/rank"][0] == 3


# smith-2022. The paper is Smith, Estimating total morbidity burden of COVID-19, J Clin Epidemiol.


@pytest.mark.parametrize(
    ("scenario", "age", "sex", "rebuilt"),
    [
        ("Model 1, mild", "0-9", "Female", "1.89"),
        ("Model 1, moderate", "0-9", "Female", "5.72"),
        ("Model 1, severe", "0-9", "Female", "9.55"),
        ("Model 1, moderate", "0-9", "Male", "1.45"),
        ("Model 1, moderate", "80+", "Female", "3.38"),
        ("Model 1, moderate", "80+", "Male", "3.65"),
        ("Model 3", "0-9", "Female", "6.89"),
        ("Model 3", "0-9", "Male", "6.38"),
    ],
)
def test_smiths_dalys_per_case(figures, scenario, age, sex, rebuilt):
    of = figures("smith-2022")
    assert of.per("result/DALY", "cases", scenario=scenario, age=age, sex=sex) == printed(rebuilt)


@pytest.mark.parametrize(("sex", "paper"), [("Female", [0.22, 0.72, 1.21]), ("Male", [0.056, 0.18, 0.30])])
def test_smiths_disability_per_young_case_in_model_2(figures, sex, paper):
    of, scenarios = figures("smith-2022"), ["Model 2, mild", "Model 2, moderate", "Model 2, severe"]
    ours = [of.per("result/YLD", "cases", scenario=s, age="0-9", sex=sex) for s in scenarios]
    assert ours == pytest.approx(paper, abs=0.01)


def test_smiths_ten_years_end_with_life(figures):
    of, keys = figures("smith-2022"), {"age": "80+", "sex": "Female"}
    assert of("result/YLD", scenario="Model 2, mild", **keys) == of(
        "result/YLD", scenario="Model 1, mild", **keys
    )
    assert of("result/Later death", scenario="Model 3", **keys) == 0


# gbd-long-covid. The paper is Wulf Hanson et al., JAMA 2022, supplement.


def gbd_days(intercept, slope, start):
    def share(day):
        return special.expit(intercept + slope * day)

    end = optimize.brentq(lambda day: share(day) - 0.001, start, 10_000)
    return integrate.quad(share, start, end)[0] / share(start)


def gbd_weight():
    """The mean over the seven groups of eTable 15, with the template's assumed severities."""
    f, r, c = 1 - 0.219, 1 - (0.6 * 0.019 + 0.3 * 0.225 + 0.1 * 0.408), 1 - (0.75 * 0.069 + 0.25 * 0.377)
    shares = [0.181, 0.334, 0.101, 0.131, 0.113, 0.055, 0.085]
    return 1 - np.dot(shares, [f, r, c, f * r, f * c, r * c, f * r * c])


@pytest.mark.parametrize(("curve", "rebuilt"), [("community", "122.3"), ("ward", "268.9")])
def test_gbd_durations(figures, curve, rebuilt):
    years = figures("gbd-long-covid")(f"value/duration({curve})", age="20-49", sex="Male")
    assert years * 365.25 == printed(rebuilt)


@pytest.mark.parametrize(
    ("age", "sex", "counts", "risks", "intercept"),
    [
        ("0-19", "Female", (110_000, 94, 8, 2), (0.0273, 0.348, 0.519), -2.44 - 1.09),
        ("20-49", "Female", (243_800, 1658, 199, 62), (0.0988, 0.348, 0.519), -2.44),
        ("70+", "Male", (41_700, 6714, 806, 1918), (0.0476, 0.216, 0.358), -2.44),
    ],
)
def test_gbd_by_hand_from_counts_to_years(figures, age, sex, counts, risks, intercept):
    infections, admissions, icu, deaths = counts
    ward = admissions - icu
    fatality = deaths * (1 - 0.362) / (ward + 3 * icu)
    community = infections * (1 - 0.345) - admissions - deaths * 0.362
    survivors = np.array([community, ward * (1 - fatality), icu * (1 - 3 * fatality)])
    days = [gbd_days(intercept, -0.00818, 77), gbd_days(-1.18, -0.00412, 56), gbd_days(-1.18, -0.00412, 49)]
    expected = (survivors * risks) @ days / 365.25 * gbd_weight()
    assert figures("gbd-long-covid")("result/YLD", age=age, sex=sex) == pytest.approx(expected)


# long-covid-methods


def test_each_method_by_hand_for_one_cohort(figures):
    exponent = np.polyfit(np.log([10, 20, 30, 60, 90, 120]), np.log([0.8, 0.4, 0.2, 0.09, 0.07, 0.04]), 1)[0]
    ons_weeks = integrate.quad(lambda week: np.exp(-0.0532 * (week - 2)), 2, 104)[0]
    nsw_weeks = 1 + integrate.quad(lambda week: (week / 3) ** exponent, 3, 104)[0]
    expected = {
        "Burden-EU": pytest.approx(0.137 * 0.219 * 28 / 365.25),
        "Angeles, ONS": pytest.approx(0.2591 * 0.219 * ons_weeks * 7 / 365.25),
        "Angeles, NSW": pytest.approx(0.336 * 0.219 * nsw_weeks * 7 / 365.25),
        "Howe": printed(HOWE_LOSSES["community", "Unvaccinated"]["pairwise"]),
        "Smith": pytest.approx((0.16 + 0.04) / 2 * 0.45 * 10),
        "GBD": pytest.approx((0.0988 + 0.0476) / 2 * gbd_weight() * gbd_days(-2.44, -0.00818, 77) / 365.25),
    }
    of = figures("long-covid-methods")
    assert {method: of.per("result/DALY", "survivors", scenario=method) for method in expected} == expected
