"""A life table's mortality becomes a lookup of yearly rates. Each expected rate is worked out by hand."""

import pytest

from dalybase.errors import InputError
from dalymodel.importing.recipe import recipes_in
from downloads import SAMPLES, imported, numbers, proposed, table

SEXES = {"sex": ["Women", "Men"]}
BY_SEX = "age,sex,mx / 80,F,0.04 / 81,F,0.055 / 80,M,0.06 / 81,M,0.07"
WITH_BOTH = BY_SEX + " / 80,Both sexes,0.048 / 81,Both sexes,0.058"


def mortality(text, keys="", levels=None):
    return imported(table(text), f'kind = "mortality"\n{keys}', levels or {}, "mortality")


def asked(text, keys="", levels=None):
    """Return the lines that answer each question."""
    proposal = proposed(table(text), f'kind = "mortality"\n{keys}', levels or {}, "mortality")
    return [[offer.answer.keys for offer in question.offers] for question in proposal.questions]


def warnings(result):
    return [note.key.partition(":")[0] for note in result.rows.notes]


@pytest.mark.parametrize(
    ("text", "keys", "rates"),
    [
        ("age,mx,qx,ex / 80,0.05,0.0488,9.1 / 81,0.06,0.0582,8.5", "", [0.05, 0.06]),
        ("age,qx / 80,0.1 / 81,0.2", "", [0.1053605, 0.2231436]),
        # Bands of 1, 4 and 5 years, and an open one in which people live for 8 years.
        ("age,qx,ex / 0,0.1,30.5 / 1-4,0.2,29.5 / 5-9,0.1,20.5 / 10+,1,8.0", "",
         [0.1053605, 0.0557859, 0.0210721, 0.125]),
        ("age,qx / 0,0.1 / 1,0.2 / 5,0.1 / 10,0.2 / 15,1", "oldest = 0.15",
         [0.1053605, 0.0557859, 0.0210721, 0.0446287, 0.15]),
        ("age,nqx / 75,0.1 / 80,0.2 / 85,0.5", "", [0.0210721, 0.0446287, 0.1386294]),
        ("age,qx / 75-79,0.1 / 80+,0.2", 'measure = "yearly probability"', [0.1053605, 0.2231436]),
        ("age,qx / 98,0.5 / 99,1 / 100,1", 'oldest = "as before"', [0.6931472, 0.6931472]),
        ("age,lx,Lx / 75,1000,4510 / 80,800,3020 / 85,400,1990 / 90,0,0", "oldest = 0.2",
         [0.0446287, 0.1386294, 0.2]),
        ("age,qx per 1000 / 80,100.0 / 81,200.5", "scale = 0.001", [0.1053605, 0.2237687]),
        ("age,indicator,value / 80,PROBDEATH,0.1 / 80,LIFEXP,8.5", 'where.indicator = "PROB*"', [0.1053605]),
    ],
)  # fmt: skip
def test_each_measure_gives_yearly_rates(text, keys, rates):
    result = mortality(text, keys)
    assert numbers(result) == pytest.approx(rates, abs=1e-7)
    assert all(row["source"].startswith("Yearly death rate") for row in result.table.rows)
    assert "holds yearly death rates, not probabilities" in str(result.table.accounts[0])


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("age,qx,Lx / 0,0.01,99500 / 1,0.02,98000", 'value = "Lx"', "'Lx' is not a measure"),
        ("age,ex / 80,0.9 / 81,0.8", 'measure = "rate"', "'ex' is not a measure"),
        ("age,qx / 80,0.1 / 81,0.2", 'measure = "rate"', "the file says 'qx', which is no rate"),
        ("age,Tod / 80,0.1 / 81+,1", 'measure = "rate"', "the values are probabilities"),
        ("age,n / 0,99500 / 1,98000", 'measure = "survivors"', "not from 99500"),
        ("age,lx / 80,900 / 81,950", "", "cannot go from 900 to 950"),
        ("age,qx / 80,0.1 / 81,1 / 82,0.3", "", "1 cannot be a probability"),
        ("age,mx / 40,1.2 / 41,1.3", "", "1.2 cannot be a rate"),
        ("age,mx per 1000 / 40,0.12 / 41,0.13", "", "the file says 'per 1000'"),
        ("age,qx / 80,0.1 / 81+,1", "", "no yearly rate from the age of 81"),
        ("age,qx / 75-79,0.02 / 80-84,0.05", "", "could be for one year"),
        ("age,mortality rate / 80,0.1 / 81,0.2", "", "does not say which measure"),
        ("age,mx / 70-74,0.02 / 80-84,0.05", "", "between '70-74' and '80-84'"),
        ("age,nqx / 60,0.1 / 65,0.2 / 70,0.3 / 80,0.4", "", "between '70' and '80'"),
        ("age,mx / 80,0.1 / 81,: / 82,0.2 / 83,0.3", 'suppressed = "drop"', "between '80' and '82'"),
        ("age,mx / 85,0.1 / 85+,0.2 / 86,0.11", "", "'85' and '85\\+' overlap"),
        ("age,year,mx / 80,2020,0.1 / 80,2021,0.2", "", "differ in year"),
        (BY_SEX, "", "each sex but not both together"),
    ],
)
def test_what_would_give_wrong_rates_is_refused(text, keys, cause):
    with pytest.raises(InputError, match=cause):
        mortality(text, keys)


@pytest.mark.parametrize(
    ("text", "keys", "warning"),
    [
        ("age,mx / 40,0.001 / 41,0.002", "", "import last age"),
        ("age,mx / 80,0.05 / 81,0.06", "scale = 0.001", "import low mortality"),
        ("age,mx / 83,0.1 / 84,0.11 / 85+,:", 'suppressed = "drop"', "import suppressed"),
        (BY_SEX, 'where.sex = "F"', "import sex"),
    ],
)
def test_what_may_be_meant_gets_a_warning(text, keys, warning):
    assert warnings(mortality(text, keys)) == [warning]


@pytest.mark.parametrize(
    ("levels", "keys", "at_80"),
    [
        ({}, "", {"": 0.048}),
        (SEXES, "", {"Women": 0.04, "Men": 0.06}),
        (SEXES, 'without = ["sex"]', {"": 0.048}),
        ({"Geschlecht": ["Männer", "Frauen"]}, "", {"Männer": 0.06, "Frauen": 0.04}),
        ({"sex": ["H", "M"]}, 'levels.sex.M = "male"', {"H": 0.06, "M": 0.04}),
        ({"sex": ["Male"]}, "", {"Male": 0.06}),
        ({"sex": ["Female", "Male", "Other"]}, "", {"Female": 0.04, "Male": 0.06, "Other": 0.048}),
        ({"sex": ["1", "2"]}, 'levels.sex = { M = "1", F = "2" }', {"1": 0.06, "2": 0.04}),
    ],
)
def test_the_rows_take_the_models_levels_of_sex(levels, keys, at_80):
    result = mortality(WITH_BOTH, keys, levels)
    column = next(iter(levels), "sex")
    assert {row[column]: float(row["value"]) for row in result.table.rows if row["from"] == "80"} == at_80
    assert not warnings(result)


@pytest.mark.parametrize(
    ("levels", "keys", "cause"),
    [
        (SEXES, 'where.sex = ["F", "Both sexes"]', "has the sex 'Men'"),
        (SEXES, 'where.sex = "Both sexes"', "the model is by sex, but the table is not"),
        ({"sex": ["1", "2"]}, "", "Say which label each level stands for"),
    ],
)
def test_both_sexes_never_stand_in_for_one(levels, keys, cause):
    with pytest.raises(InputError, match=cause):
        mortality(WITH_BOTH, keys, levels)


def test_a_long_file_gives_its_rates_without_a_question():
    text = "Indicator,Age,Value / nqx - dying,80-84,0.2 / nqx - dying,85+,1 / nMx - rate,80-84,0.044"
    proposal = proposed(table(text + " / nMx - rate,85+,0.16"), 'kind = "mortality"', {}, "mortality")
    assert numbers(proposal.imported) == [0.044, 0.16]


def test_a_file_that_says_nothing_is_asked_its_measure():
    [answers] = asked("age,Tod / 80,0.1 / 81,0.2")
    assert answers == [{"measure": "rate"}, {"measure": "probability"}]


def test_the_rates_give_back_the_files_life_expectancy():
    keys = 'kind = "mortality"\nvalue = "Sterbe- wahr- schein-lichkeit im Alters-intervall x bis x+1 qx"'
    result = proposed((SAMPLES / "austrian_life_table.xlsx").read_bytes(), keys, SEXES, "mortality").imported
    assert "71.6 years at the age of 0 (Women), and of 65.5 years" in result.check_lines()


def test_only_format_3_has_lookups():
    recipe = 'format = {}\n[imports.{}]\nfile = "d.csv"\nkind = "{}"'
    with pytest.raises(InputError, match="needs format 3"):
        recipes_in(recipe.format(2, "dying", "mortality"))
    with pytest.raises(InputError, match="the lookup's own name"):
        recipes_in(recipe.format(3, "lookups", "mortality"))
    assert recipes_in(recipe.format(2, "lookups", "count"))


@pytest.mark.parametrize("header", ["5qx", "Probability of dying within 5 years"])
def test_probabilities_for_five_years_at_single_ages_are_refused(header):
    with pytest.raises(InputError, match="is for 5 years"):
        mortality(f"age,{header} / 80,0.1 / 81,0.2")


def test_healthy_life_expectancy_gives_no_rate_for_the_oldest():
    with pytest.raises(InputError, match="Set oldest"):
        mortality("age,qx,Healthy life expectancy / 80-84,0.2,4.5 / 85+,1,3.1", 'value = "qx"')
