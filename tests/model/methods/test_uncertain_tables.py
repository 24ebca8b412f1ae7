"""Uncertainty on the values of a data table. Expected values are from scipy.stats, or by hand."""

import re

import numpy as np
import pytest
from scipy import stats

import dalybook
from dalycheck.probing.thorough import ThoroughProber
from helpers import (
    ROOT,
    cli,
    editing,
    errors,
    input_cell,
    named_cell,
    needs_libreoffice,
    recalculated,
    replace_in,
    write_model,
)

AGES = '[dimensions]\nage = ["a", "b", "c", "d"]\n'
SCENARIOS = AGES + 'scenario = ["Base", "Plan"]\n'
TREE = "node,count,outcome,years\ndied,deaths,yll,1"  # so that DALYs are deaths
BOUNDS = "age,value,lower,upper\na,100,70,130\nb,200,160,240\nc,5,5,5\nd,7,,"
EVERY_KIND = ROOT / "tests" / "data" / "uncertain-tables"
TAILS = [0.025, 0.975]


def model(folder, distribution, data=BOUNDS, call="table(data)", toml=AGES, more="", format=2, **tables):
    parameters = f'name,value,distribution,lower,upper,unit\ndeaths,"{call}",{distribution},,,people\n{more}'
    write_model(folder / "m", toml, **{"parameters": parameters, "tree": TREE, "data": data} | tables)
    replace_in(folder / "m" / "model.toml", "format = 1", f"format = {format}")
    return folder / "m"


def counts(*numbers):
    return "age,value\n" + "\n".join(f"{age},{n}" for age, n in zip("abcd", numbers, strict=True))


def total(results, scenario=0):
    return results.table[results.table.line == "DALY"].iloc[scenario]


def interval(results):
    return [total(results).lower, total(results).upper]


def bar(results, name="deaths", **shown):
    return results.sensitivity(**shown).set_index("parameter").loc[name]


# Counting error


def test_counts_add_up_to_the_interval_of_their_total(tmp_path):
    results = dalybook.run(model(tmp_path, "poisson", counts(0, 0.3, 9.7, 90)), draws=20_000)
    assert interval(results) == pytest.approx(stats.gamma(100).ppf(TAILS), rel=0.005)
    assert interval(results)[0] == pytest.approx(stats.chi2(200).ppf(0.025) / 2, rel=0.005)  # the exact limit
    assert total(results)["mean"] == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("count", [0, 1e-9, 0.01, 1, 5e8])
def test_any_count_keeps_its_mean(tmp_path, count):
    results = dalybook.run(model(tmp_path, "poisson", counts(count, 0, 0, 0)), draws=4000)
    assert total(results)["mean"] == pytest.approx(count, rel=0.03, abs=0)
    assert total(results).lower <= count <= total(results).upper


@pytest.mark.parametrize(("count", "allowed"), [(12, 1e-9), (4e7, 0.004)])  # in standard deviations
def test_counting_error_on_a_typed_number(tmp_path, count, allowed):
    results = dalybook.run(model(tmp_path, "poisson", call=count, toml=""), draws=0)
    expected = pytest.approx(stats.gamma(count).ppf(TAILS), abs=allowed * np.sqrt(count))
    assert [bar(results).at_lower, bar(results).at_upper] == expected


# Bounds


@pytest.mark.parametrize(("words", "half"), [("normal", 70), ("Normal,  together", 70), ("normal apart", 50)])
def test_bounds_add_together_and_in_quadrature_apart(tmp_path, words, half):
    results = dalybook.run(model(tmp_path, f'"{words}"'), draws=20_000)
    assert interval(results) == pytest.approx([312 - half, 312 + half], abs=1)
    assert list(results.sensitivity().parameter) == ["deaths"]
    assert [bar(results).at_lower, bar(results).at_upper] == pytest.approx([312 - half, 312 + half])
    assert bar(results).variance_share == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gamma", stats.gamma((0.2 * 3.92 / 0.3) ** 2, scale=(0.3 / 3.92) ** 2 / 0.2)),
        ("beta", stats.beta(5.263644, 21.054578)),  # n = 0.2 x 0.8 / (0.3 / 3.92)^2 - 1 = 26.318222
        ("lognormal", stats.lognorm(np.log(4) / 3.92, scale=0.2)),
        ("uniform", stats.uniform(0.1, 0.3)),
        ("pert", stats.beta(7 / 3, 11 / 3, 0.1, 0.3)),
    ],
)
def test_each_distribution_beside_exact_values(tmp_path, name, expected):
    data = "age,value,lower,upper\na,0.2,0.1,0.4\nb,0,0,0\nc,1,1,1\nd,0,,"
    results = dalybook.run(model(tmp_path, name, data), draws=2000)
    assert interval(results) == pytest.approx(1 + expected.ppf(TAILS), abs=0.002)


@pytest.mark.parametrize(
    ("headers", "call"),
    [
        ("cases,dead,dead lower,dead upper", "table(data, dead)"),
        ("cases,Dead,dead_lower,DEAD_UPPER", "table(data, dead)"),
        ("cases,dead,lower dead,upper.dead", "table(data, dead)"),
        ("year,val,Lower,Upper", "table(data, val)"),
        ("notes,val,val lower,val upper", "table(data)"),
    ],
)
def test_headers_of_bounds(tmp_path, headers, call):
    data = f"age,{headers}\n" + "\n".join(f"{age},2021,10,7,14" for age in "abcd")
    results = dalybook.run(model(tmp_path, "gamma", data, call), draws=0)
    assert [bar(results).at_lower, bar(results).at_upper] == [28, 56]


def test_levels_across_have_bounds_of_their_own(tmp_path):
    data = "age,Base,Base lower,Base upper,Plan,Plan lower,Plan upper\n"
    data += "\n".join(f"{age},10,7,14,5,4,6" for age in "abcd")
    results = dalybook.run(model(tmp_path, "normal apart", data, toml=SCENARIOS), draws=0)
    # Four equal rows: twice one row's distance, within each scenario.
    assert list(bar(results, scenario="Base")[:2]) == pytest.approx([40 - 6, 40 + 8])
    assert list(bar(results, scenario="Plan")[:2]) == pytest.approx([20 - 2, 20 + 2])


def test_levels_named_lower_and_upper_are_no_bounds(tmp_path):
    toml = AGES + 'class = ["lower", "upper"]'
    data = "age,lower,upper\n" + "\n".join(f"{age},1,2" for age in "abcd")
    assert total(dalybook.run(model(tmp_path, "", data, toml=toml))).value == 12


def test_bounds_that_r_left_empty(tmp_path):
    results = dalybook.run(model(tmp_path, "normal", BOUNDS.replace(",,", ",NA,NA")), draws=0)
    assert bar(results).at_lower == 242


def test_an_error_in_the_table_is_not_blamed_on_its_parameter(tmp_path):
    done = cli("run", model(tmp_path, "lognormal", BOUNDS.replace("a,100", "z,100")))
    assert "data.csv, row 2" in done.err
    assert "parameters.csv" not in done.err


def test_a_row_of_totals_with_bounds_is_left_out(tmp_path):
    results = dalybook.run(model(tmp_path, "normal", BOUNDS + "\n,312,262,362"), draws=0)
    assert [total(results).value, bar(results).at_lower] == [312, 242]


# With the rest of a model


@pytest.mark.parametrize("words", ["poisson", "gamma", "gamma apart"])
def test_a_cell_is_drawn_once_for_all_who_read_it(tmp_path, words):
    parameters = f"name,scenario,value,distribution\ndeaths,Base,table(data),{words}\n"
    parameters += f"deaths,Plan,table(data),{words}"
    for folder in (
        model(tmp_path / "one row", words, toml=SCENARIOS),
        model(tmp_path / "two rows", words, toml=SCENARIOS, parameters=parameters),
    ):
        results = dalybook.run(folder, draws=50)
        assert total(results).lower < 300
        assert not results.averted()[["lower", "upper"]].to_numpy().any()


def test_the_order_of_rows_and_capitals_in_headers_leave_the_draws_alone(tmp_path):
    header, *rows = BOUNDS.splitlines()
    first = dalybook.run(model(tmp_path, "gamma apart"), draws=50)
    second = dalybook.run(model(tmp_path, "gamma apart", "\n".join([header.upper(), *rows[::-1]])), draws=50)
    assert interval(first) == interval(second)


def test_sum_over_follows_the_draws(tmp_path):
    tree = 'node,count,outcome,years\ndied,"1000 * deaths / sum_over(deaths, age)",yll,1'
    results = dalybook.run(model(tmp_path, "poisson", counts(1, 2, 3, 4), tree=tree), draws=50)
    assert interval(results) == pytest.approx([1000, 1000])


def test_a_table_drawn_together_can_be_correlated(tmp_path):
    tree = "node,count,outcome,years\ndied,deaths,yll,years"
    tables = {"tree": tree, "correlations": "first,second,correlation\nyears,deaths,0.8"}
    folder = model(tmp_path, "gamma", more="years,10,gamma,8,12", **tables)
    drawn = dalybook.run(folder, draws=2000).parameter_draws
    assert stats.spearmanr(drawn["years"], drawn["deaths (b)"])[0] == pytest.approx(0.8, abs=0.03)
    replace_in(folder / "parameters.csv", ",gamma,,", ",gamma apart,,")
    assert "drawn independently. Name one" in cli("run", folder).err


def test_noise_does_not_add_up_in_the_share_of_a_long_table(tmp_path):
    ages = [f"a{number}" for number in range(100)]
    data = "age,value\n" + "\n".join(f"{age},10000" for age in ages)
    tree = "node,count,outcome,years\ndied,deaths,yll,years"
    toml = f"[dimensions]\nage = {ages}"
    folder = model(tmp_path, "poisson", data, toml=toml, more="years,10,normal,8,12", tree=tree)
    assert bar(dalybook.run(folder, draws=300)).variance_share < 0.12  # it is 0.0001, and 100 / 300 by chance


def test_the_examples_of_the_manual(tmp_path):
    page = (ROOT / "docs" / "uncertain-tables.md").read_text(encoding="utf-8")
    tables = dict(re.findall(r"```csv (\w+).csv\n(.*?)```", page, re.DOTALL))
    tree = TREE + "\nlong,cases * p_long,lump,1"
    folder = model(tmp_path, "", toml='[dimensions]\nage = ["0-39", "40-69", "70+"]', tree=tree, **tables)
    results = dalybook.run(folder, draws=0)
    assert total(results).value == pytest.approx(100 + 2080 + 3420 + 1080)
    assert bar(results, "cases").at_lower == pytest.approx(100 + 1640 + 2700 + 1080)
    for count in (10, 100):
        low, high = stats.gamma(count).ppf(TAILS)
        exact = stats.chi2(2 * count + 2).ppf(0.975) / 2
        assert f"| {count} | {low:.1f} to {high:.1f} | {low:.1f} to {exact:.1f} |" in page


def test_burden_eu_has_counting_error_on_its_deaths():
    deaths = [0, 1, 5, 16, 47, 122, 313, 860, 1937, 1217]  # both sexes
    years = [84.030, 74.067, 64.149, 54.253, 44.433, 34.915, 25.681, 17.1035, 9.9902, 5.9224]  # GBD 2019
    expected = stats.norm(np.dot(deaths, years), np.sqrt(np.dot(deaths, np.square(years))))
    mortality = dalybook.run("burden-eu").table.set_index("line").loc["Mortality"]
    assert [mortality.lower, mortality.upper] == pytest.approx(expected.ppf(TAILS), abs=0.2 * expected.std())


# Format 1, and bad input


@pytest.mark.parametrize("format", [1, 2])
def test_unread_bounds_get_a_note(tmp_path, format):
    done = cli("run", model(tmp_path, "", call="table(data, value)", format=format), "--strict")
    assert done.status == 0
    assert "name a distribution" in done.err
    assert ("format = 2" in " ".join(done.err.split())) == (format == 1)


def test_format_1_may_read_bounds_as_values(tmp_path):
    folder = model(tmp_path, "", BOUNDS.replace(",,", ",7,7"), "table(data, upper)", format=1)
    assert total(dalybook.run(folder)).value == 382
    assert "not read" not in cli("run", folder).err


@pytest.mark.parametrize(
    ("words", "arguments", "message"),
    [
        ("gamma", {"format": 1}, "needs format 2"),
        ("poisson", {"format": 1, "call": "12"}, "needs format 2"),
        ("dirichlet", {}, "cannot be a dirichlet"),
        ("gamma aprat", {}, "gamma apart"),
        ("gamma apart", {"call": "12"}, "only the values of a table"),
        ("gamma", {"data": counts(1, 2, 3, 4)}, "no bounds for 'value'"),
        ("gamma", {"data": BOUNDS.replace("70,130", ",130")}, "row 2, lower: the cell is empty"),
        ("gamma", {"data": BOUNDS.replace("70,130", "130,70")}, r"row 2: deaths \(a\): lower \(130\)"),
        ("gamma", {"data": BOUNDS.replace("70,130", "0,0")}, "outside its bounds"),
        ("gamma", {"data": BOUNDS.replace("100,70", "0,0")}, "A uniform or a pert can start from 0"),
        ("gamma", {"data": BOUNDS.replace("70,130", "70,lots")}, "row 2, upper"),
        ("gamma", {"data": "age,value,lower,upper\na,1,,\nb,1,,\nc,1,,\nd,1,,"}, "no row of data has bounds"),
        ("poisson", {"data": counts(1, 2, 3, -4)}, "negative"),
        ("", {"more": "cfr,0.1,poisson,,,share"}, "needs the number that was counted"),
        ("", {"more": "n,10,poisson,8,12"}, "Empty lower"),
        ("", {"more": "n,table(data),gamma,8,12"}, "a whole table cannot have one lower"),
        (
            "gamma",
            {
                "data": "age,n,dead,lower,upper\n" + "\n".join(f"{age},11,10,7,14" for age in "abcd"),
                "call": "table(data, dead)",
                "more": 'n,"table(data, n)"',
            },
            "could be the bounds of any of",
        ),
    ],
)
def test_refusals(tmp_path, words, arguments, message):
    with pytest.raises(dalybook.InputError, match=message):
        dalybook.run(model(tmp_path, words, **arguments), draws=2)


# The workbook


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    return dalybook.build(EVERY_KIND, tmp_path_factory.mktemp("kinds") / "book.xlsx").path


@pytest.mark.slow
def test_every_kind_of_table_validates(every_kind):
    assert not errors(dalybook.validate(every_kind))


@needs_libreoffice
@pytest.mark.less_validation(probes=1)
def test_every_kind_of_table_in_libreoffice(every_kind):
    assert not errors(dalybook.validate(every_kind, engine="libreoffice"))


@pytest.mark.slow
def test_every_kind_of_table_under_thorough_probes(every_kind, monkeypatch):
    monkeypatch.setattr("dalycheck.probing.routine.Prober.routine", ThoroughProber.thorough)
    assert not errors(dalybook.validate(every_kind))


@pytest.mark.slow
@pytest.mark.parametrize(("words", "age", "number"), [("gamma", "c", 5), ("poisson", "c", 0)])
def test_a_draw_that_is_right_only_while_its_value_is_exact(tmp_path, words, age, number):
    data = BOUNDS.replace("5,5,5", f"{number},{number},{number}")
    path = dalybook.build(model(tmp_path, words, data), "book.xlsx", draws=6).path
    with editing(path) as book:
        cell = named_cell(book, f"draws_value_deaths_{age}", 2)
        cell.value = f"=data!{input_cell(book['data'], 'value', age=age).coordinate}"
    assert cell.coordinate in str(errors(dalybook.validate(path))[0])


@pytest.mark.slow
def test_edited_bounds_are_live_and_come_back(tmp_path):
    folder = model(tmp_path, "normal apart")
    path = dalybook.build(folder, "book.xlsx", draws=6).path
    with editing(path) as book:
        input_cell(book["data"], "upper", age="c").value = 125  # it was exact
    assert recalculated(path)["tornado/ends"] == pytest.approx([312 - 50, 312 + 130])  # 30, 40 and 120
    assert not errors(dalybook.validate(path))
    assert "125" in cli("diff", folder, path).out

    replace_in(folder / "data.csv", "a,100,70,", "a,100,91,")
    assert cli("update", path, "--from", folder).status == 0
    assert recalculated(path)["tornado/ends"] == pytest.approx([312 - 41, 312 + 130])  # 9 and 40
    dalybook.extract(path, "back")
    expected = BOUNDS.replace("5,5,5", "5,5,125").replace(",70,", ",91,")
    assert (tmp_path / "back" / "data.csv").read_text(encoding="utf-8-sig").split() == expected.split()


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_bounds_can_be_taken_up_filled_and_emptied_in_the_workbook(tmp_path):
    path = dalybook.build(model(tmp_path, ""), "book.xlsx", draws=6).path
    with editing(path) as book:
        input_cell(book["Parameters"], "distribution", name="deaths").value = "normal"
    assert cli("update", path).status == 0
    with editing(path) as book:
        for column, bound in (("lower", 6), ("upper", 9)):
            input_cell(book["data"], column, age="d").value = bound
            input_cell(book["data"], column, age="a").value = None
    assert recalculated(path)["checks/overall"][0] > 0
    assert cli("update", path).status == 0
    assert recalculated(path)["tornado/ends"] == pytest.approx([312 - 41, 312 + 42])


@pytest.mark.slow
def test_runs_that_are_stored(monkeypatch):
    monkeypatch.setattr("dalybase.limits.LIVE_RUN_CELLS", 10)
    path = dalybook.build(EVERY_KIND, "book.xlsx").path
    assert not errors(dalybook.validate(path))
