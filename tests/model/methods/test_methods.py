"""The arithmetic, in the workbook's formulas and the reference engine, against third methods."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import dalybook
from helpers import estimates, less_validation, needs_libreoffice, workbook_results, write_model

ENGINES = ["reference", "formualizer", pytest.param("libreoffice", marks=needs_libreoffice)]


def calculator(folder, toml="", **tables):
    """Builds a model once. The function returned gives its results by scenario and line."""
    with less_validation(on_writing=False):  # each side is held to a third method, not to the other
        built = dalybook.build(write_model(folder / "model", toml, **tables), folder / "book.xlsx", draws=0)
    return lambda e: estimates(built.results) if e == "reference" else workbook_results(built.path, e)


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def area(function, start, end):
    return integrate.quad(function, start, end, epsabs=0, epsrel=1e-12, limit=200)[0]


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=0)


@pytest.fixture(scope="module", params=ENGINES)
def engine(request):
    return request.param


# Valuing time

# The discount rate r, and the age weighting K.
SETTINGS = [(0, 0), (0, 1), (1e-15, 0), (1e-12, 0.4), (1e-9, 1), (1e-7, 0), (0.03, 0), (0.03, 1), (0.05, 0.4)]
SCENARIOS = {f"s{number}": setting for number, setting in enumerate(SETTINGS)}

# The table in docs/methods.md: by age and years, at (r, K) = (0, 1), (0.03, 0) and (0.03, 1).
VALUED_YEARS = {
    (0, 80): (85.88426977, 30.30940156, 33.01091871),
    (35, 10): (13.36719251, 8.63939264, 11.59129281),
    (45, 34.73): (30.07421831, 21.57387481, 19.97466833),
    (60, 25): (16.74566045, 17.58778158, 12.25467262),
    (80, 8.9): (4.26050708, 7.81089762, 3.75995427),
}
SPANS = [*VALUED_YEARS, (0, 0.04), (50, 0.003), (50, 0)]


@pytest.fixture(scope="module")
def _time(tmp_path_factory):
    """One scenario for each setting."""
    tree = ["node,count,outcome,weight,years,onset_age,delay,line"]
    tree += [f"span_{i},1,yll,,{years},{age},,from {age} for {years}" for i, (age, years) in enumerate(SPANS)]
    tree += ["ill,1,yld,0.6,10,35,,", "dead,1,yll,,34.73,45,10,", "lump,1,lump,,2.5,,4,"]
    parameters = [("discount_rate", name, rate) for name, (rate, _) in SCENARIOS.items()]
    parameters += [("age_weighting", name, weighting) for name, (_, weighting) in SCENARIOS.items()]
    return calculator(
        tmp_path_factory.mktemp("time"),
        f"[dimensions]\nscenario = {list(SCENARIOS)}",
        parameters=csv("name,scenario,value", parameters),
        tree="\n".join(tree),
    )


@pytest.fixture(scope="module")
def valued(_time, engine):
    """Each line's result, by rate and age weighting."""
    found = {setting: {} for setting in SETTINGS}
    for (scenario, line), result in _time(engine).items():
        found[SCENARIOS[scenario]][line] = result
    return found


def integrated(age, years, rate, weighting):
    def worth(t):
        x = age + t
        return (weighting * 0.1658 * x * math.exp(-0.04 * x) + 1 - weighting) * math.exp(-rate * t)

    return area(worth, 0, years)


@pytest.mark.parametrize(("age", "years"), VALUED_YEARS)
def test_the_table_of_valued_years(valued, age, years):
    ours = [valued[setting][f"from {age} for {years}"] for setting in [(0, 1), (0.03, 0), (0.03, 1)]]
    assert ours == pytest.approx(VALUED_YEARS[age, years], abs=5e-9)


@pytest.mark.parametrize(("rate", "weighting"), SETTINGS)
def test_valued_years_are_the_integral_also_at_rates_near_0(valued, rate, weighting):
    for age, years in SPANS:
        ours = valued[rate, weighting][f"from {age} for {years}"]
        assert ours == exactly(integrated(age, years, rate, weighting)), (age, years)


def test_without_discounting_or_age_weighting_a_year_is_a_year(valued):
    assert [valued[0, 0][f"from {age} for {years}"] for age, years in SPANS] == [years for _, years in SPANS]


def test_ten_years_of_illness_and_then_death(valued):
    assert [valued[0.03, 0][line] for line in ("ill", "dead")] == pytest.approx([5.1836, 15.9823], abs=5e-5)


def test_a_delay_discounts_but_does_not_add_to_the_age(valued):
    assert valued[0.03, 1]["dead"] == exactly(math.exp(-0.3) * integrated(45, 34.73, 0.03, 1))


def test_a_lump_is_discounted_for_its_delay_and_never_age_weighted(valued):
    assert [valued[0.03, weighting]["lump"] for weighting in (0, 1)] == exactly([2.5 * math.exp(-0.12)] * 2)


# Recovery curves

SHAPES = {
    "exponential": lambda a, b, t: math.exp(a + b * t),
    "power": lambda a, b, t: math.exp(a) * t**b,
    "logit": lambda a, b, t: special.expit(a + b * t),
}
YEARS_IN = {"days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12, "years": 1}
TIMES, SHARES = np.array([2, 5, 11, 20, 37]), np.array([0.7, 0.45, 0.3, 0.11, 0.05])

# form, time_unit, intercept, slope, start, flat_until, end, floor. With no slope, it is fitted to the points.
CURVES = {
    "exponential": ("exponential", "weeks", -1, -0.05, 2, "", 104, ""),
    "exponential_flat_at_first": ("exponential", "months", -1, -0.3, 1, 4, 24, ""),
    "exponential_level": ("exponential", "years", -1, 0, 1, "", 3, ""),
    "exponential_nearly_level": ("exponential", "years", -1, -1e-12, 1, "", 3, ""),
    "exponential_to_a_floor": ("exponential", "days", -1, -0.02, 5, "", "", 0.01),
    "exponential_fitted": ("exponential", "weeks", "", "", 3, "", 52, ""),
    "power": ("power", "weeks", 0.2, -1.2, 2, 3, 104, ""),
    "power_of_minus_1": ("power", "weeks", 0, -1, 2, "", 104, ""),
    "power_near_minus_1": ("power", "weeks", 0, -1.000000000001, 2, "", 104, ""),
    "power_to_a_floor": ("power", "days", 0, -0.7, 3, "", 9000, 0.02),
    "power_fitted": ("power", "days", "", "", 0, 3, 400, ""),
    "logit": ("logit", "days", 0.5, -0.01, 30, 45, 700, ""),
    "logit_level": ("logit", "months", -1, 0, 2, "", 8, ""),
    "logit_to_a_floor": ("logit", "days", -2, -0.008, 77, "", "", 0.001),
    "logit_ending_before_its_floor": ("logit", "days", -2, -0.008, 77, "", 200, 0.001),
    "logit_fitted": ("logit", "weeks", "", "", 1, "", "", 0.005),
}


def curve_by_quadrature(form, unit, intercept, slope, start, flat_until, end, floor):
    """The mean duration in years, and the starting share."""
    if slope == "":
        xs = np.log(TIMES) if form == "power" else TIMES
        slope, intercept, *_ = stats.linregress(
            xs, special.logit(SHARES) if form == "logit" else np.log(SHARES)
        )
    flat_until = flat_until or start

    def share(time):
        return SHAPES[form](intercept, slope, time)

    if floor:
        end = min(end or math.inf, optimize.brentq(lambda t: share(t) - floor, flat_until, 1e4, xtol=1e-13))
    first = share(flat_until)
    return (flat_until - start + area(share, flat_until, end) / first) * YEARS_IN[unit], first


# Symptom sets, as prevalence, weight and years

SYMPTOMS = {
    "one": [(0.3, 0.2, 0.5)],
    "two": [(0.3, 0.2, 0.5), (0.1, 0.6, 2)],
    "tied": [(0.2, 0.1, 1), (0.15, 0.4, 0.25), (0.3, 0.05, 1), (0.1, 0.7, 0.25), (0.05, 0.3, 1)],
    "common": [(0.2, 0.1, 3), (0.1, 0.4, 0.1), (1, 0.05, 1), (0, 0.9, 5), (0.1, 0.3, 0), (0.3, 0.2, 2)],
}


def loss_over_every_combination(symptoms):
    """Each person has some of the symptoms, and loses their combined weight until each ends in turn."""
    loss, times = 0, sorted({0, *(t for _, _, t in symptoms)})
    for has in itertools.product([False, True], repeat=len(symptoms)):
        chance = math.prod(p if own else 1 - p for own, (p, _, _) in zip(has, symptoms, strict=True))
        for start, end in itertools.pairwise(times):
            health = math.prod(1 - w for _, w, t in itertools.compress(symptoms, has) if t >= end)
            loss += chance * (end - start) * (1 - health)
    return loss


def loss_over_singles_and_pairs(symptoms):
    """As Howe, Szanyi and Blakely give it."""
    total = sum(p for p, _, _ in symptoms)
    singles = sum(p * (1 - (total - p)) * t * w for p, w, t in symptoms)
    pairs = itertools.combinations(symptoms, 2)
    return singles + sum(p * q * min(t, u) * (1 - (1 - w) * (1 - v)) for (p, w, t), (q, v, u) in pairs)


@pytest.fixture(scope="module")
def _expressions(tmp_path_factory):
    """Each expression is the result of one line."""
    lines = [f"{function}({name})" for name in CURVES for function in ("duration", "starting_share")]
    lines += [f"{function}({name})" for name in SYMPTOMS for function in ("pairwise_loss", "exact_loss")]
    lines += [f"exact_weight({name}) * duration({name})" for name in SYMPTOMS] + ["exact_loss(halved_odds)"]
    symptoms = [(name, f"s{i}", *own, "") for name, rows in SYMPTOMS.items() for i, own in enumerate(rows)]
    symptoms += [("halved_odds", f"s{i}", *own, 0.5) for i, own in enumerate(SYMPTOMS["two"])]
    return calculator(
        tmp_path_factory.mktemp("expressions"),
        parameters="name,value\none_case,1",
        tree=csv(
            "node,count,outcome,years,line",
            [(f"n{i}", "one_case", "lump", x, x) for i, x in enumerate(lines)],
        ),
        curves=csv(
            "curve,form,time_unit,intercept,slope,start,flat_until,end,floor,points",
            [(name, *own, "seen" if own[3] == "" else "") for name, own in CURVES.items()],
        ),
        points=csv("points,time,share", [("seen", *own) for own in zip(TIMES, SHARES, strict=True)]),
        symptoms=csv("set,symptom,prevalence,weight,years,odds_ratio", symptoms),
    )


@pytest.fixture(scope="module")
def value(_expressions, engine):
    return {line: result for (_, line), result in _expressions(engine).items()}


@pytest.mark.parametrize("name", CURVES)
def test_a_curves_duration_is_its_area_over_its_starting_share(value, name):
    ours = value[f"duration({name})"], value[f"starting_share({name})"]
    assert ours == exactly(curve_by_quadrature(*CURVES[name]))


@pytest.mark.parametrize("name", SYMPTOMS)
def test_the_exact_loss_is_the_mean_over_every_combination_of_symptoms(value, name):
    expected = exactly(loss_over_every_combination(SYMPTOMS[name]))
    assert value[f"exact_loss({name})"] == expected
    assert value[f"exact_weight({name}) * duration({name})"] == expected


@pytest.mark.parametrize("name", SYMPTOMS)
def test_the_pairwise_loss_is_the_sum_over_singles_and_pairs(value, name):
    assert value[f"pairwise_loss({name})"] == exactly(loss_over_singles_and_pairs(SYMPTOMS[name]))


def test_an_odds_ratio_moves_each_prevalence(value):
    # Odds of 3/7 and 1/9, halved.
    expected = loss_over_every_combination([(3 / 17, 0.2, 0.5), (1 / 19, 0.6, 2)])
    assert value["exact_loss(halved_odds)"] == exactly(expected)


# Life tables

AGES = (0, 2.5, 40, 42, 95, 120)


@pytest.fixture(scope="module")
def _life(tmp_path_factory):
    tree = [(f"own_{i}", 1, "yll", "", f'"life_expectancy(""Mine"", {age})"') for i, age in enumerate(AGES)]
    tree += [(f"at_42_{i}", 1, "yll", "", f'"life_expectancy(""{t}"", 42)"') for i, t in enumerate(AT_42)]
    tree += [
        ("died", 10, "yll", "", '"life_expectancy(death_table, 42)"'),
        ("disabled", 100, "yld", 0.2, '"life_expectancy(lifelong_table, 42)"'),
    ]
    return calculator(
        tmp_path_factory.mktemp("life"),
        """
        [dimensions]
        sex = ["Female", "Male"]
        [choices]
        death_table = ["GBD 2019", "Mine"]
        lifelong_table = ["Mine", "GBD 2019"]
        """,
        parameters="name,sex,value\nwomen,Female,1\nwomen,Male,0",
        tree=csv(
            "node,count,outcome,weight,years", [(n, f"women * {count}", *rest) for n, count, *rest in tree]
        ),
        life_tables="""
            table,sex,exact_age,life_expectancy
            Mine,female,0,80
            Mine,female,40,44
            Mine,female,50,35
            Mine,female,100,2
            Mine,male,0,70
            Mine,male,100,1
        """,
    )


# For women: two fifths of the way from 40 to 45 in the publishers' tables, or their figure for 42.
AT_42 = {
    "GBD 2019": 0.6 * 49.31739311 + 0.4 * 44.43332057,
    "GBD 2010": 0.6 * 46.64 + 0.4 * 41.80,
    "GBD 1990": 0.6 * 43.53 + 0.4 * 38.72,
    "WHO": 0.6 * 52.20 + 0.4 * 47.27,
    "Australia": 44.22,
    "US": 40.59,
}


@pytest.fixture(scope="module")
def life(_life, engine):
    return {line: result for (_, line), result in _life(engine).items()}


def test_a_life_table_is_straight_between_its_ages_and_level_after_the_last(life):
    assert [life[f"own_{i}"] for i in range(len(AGES))] == exactly([80, 77.75, 44, 42.2, 5.3, 2])


def test_the_built_in_life_tables(life):
    assert {table: life[f"at_42_{i}"] for i, table in enumerate(AT_42)} == exactly(AT_42)


def test_deaths_and_lifelong_disability_can_use_different_tables(life):
    assert [life["died"], life["disabled"]] == exactly([10 * AT_42["GBD 2019"], 100 * 0.2 * 42.2])
