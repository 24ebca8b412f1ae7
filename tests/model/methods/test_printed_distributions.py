"""Distributions as papers print them: by alpha and beta, by mean and sd, and by counts."""

import shutil
from pathlib import Path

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
    needs_libreoffice,
    recalculated,
    replace_in,
    write_model,
)

PRINTED = ROOT / "tests" / "data" / "printed-distributions"
HEADERS = "name,value,sd,distribution,alpha,beta,dirichlet_group"


def model_of(rows, headers=HEADERS, toml="", format=2):
    """A model in which each parameter is the count of a line of its own name."""
    names = dict.fromkeys(row.split(",")[0] for row in rows.split("\n"))
    tree = "\n".join(["node,count,outcome,weight,years,line", *(f"{n},{n},yld,1,1,{n}" for n in names)])
    folder = write_model(Path("m"), toml, parameters=f"{headers}\n{rows}", tree=tree)
    replace_in(folder / "model.toml", "format = 1", f"format = {format}")
    return folder


def value_of(results, line):
    return results.table.set_index("line")["value"][line]


@pytest.fixture
def printed_book(shared_workbook, tmp_path):
    return shutil.copyfile(shared_workbook(PRINTED), tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("p,,,beta,1,475,", stats.beta(1, 475)),
        ("p,NA,NA,gamma,2,50,NA", stats.gamma(2, scale=50)),
        ("p,,,gamma,0.078,1.8,", stats.gamma(0.078, scale=1.8)),
        # By hand: 1 + (0.75 / 1)^2 = 1.25^2, so the median is 1 / 1.25.
        ("p,1,0.75,lognormal,,,", stats.lognorm(np.sqrt(2 * np.log(1.25)), scale=0.8)),
    ],
)
def test_each_draw_is_in_its_own_slice_of_scipys_distribution(rows, expected):
    results = dalybook.run(model_of(rows), draws=200)
    assert value_of(results, "p") == pytest.approx(expected.mean(), rel=1e-12)
    slices = np.floor(200 * expected.cdf(np.sort(results.parameter_draws["p"])))
    assert slices.tolist() == list(range(200))


@pytest.mark.slow
def test_counts_give_the_shares_and_the_spread_of_a_dirichlet():
    rows = "a,,,dirichlet,70,,g\nb,,,dirichlet,25,,g\nc,,,dirichlet,5,,g"
    results = dalybook.run(model_of(rows), draws=4000)
    expected, draws = stats.dirichlet([70, 25, 5]), results.parameter_draws[["a", "b", "c"]]
    assert [value_of(results, name) for name in "abc"] == pytest.approx([0.7, 0.25, 0.05])
    assert draws.sum(axis=1).to_numpy() == pytest.approx(1)
    assert draws.var().to_numpy() == pytest.approx(expected.var(), rel=0.05)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("p,100,,gamma,2,0.02,", "beta is a rate, but it must be the scale: type 50."),
        ('p,,,"beta(1, 475)",,,', "Here alpha is 1 and beta is 475."),
        ("p,0.002,,Beta(1,475),,", "Write beta under distribution"),
        ('p,"gamma(2, 50)",,,,,', "or 0.02 if 50 is a rate"),
        ("p,,,beta,1,,", "needs both alpha and beta"),
        ("p,,,,1,475,", "needs the distribution beta, gamma or dirichlet"),
        ("p,,,lognormal,0.1,0.5,", "From mu and sigma"),
        ("p,,0.1,beta,1,475,", "Empty sd."),
        ("p,,,beta,0,475,", "alpha is 0, but must be from 0.05"),
        ("p,,,gamma,2,-1,", "the scale, is -1"),
        ("p,0,1,lognormal,,,", "needs a value above 0"),
        ("p,5,,poisson,5,1,", "Empty alpha."),
        ("p,,1,gamma,,,", "the cell is empty"),
        ("p,80,,dirichlet,,,g\nq,30,,dirichlet,,,g", "count in the column alpha"),
        ("p,,,dirichlet,8,,g\nq,,,dirichlet,0,,g\nr,,,dirichlet,2,,g", "add a prior"),
        ("p,,,dirichlet,8,,g\nq,0.2,,dirichlet,,,g", "q has no count"),
        ("p,,,dirichlet,8,,g\nq,0.2,,dirichlet,2,,g", "Give one to all"),
    ],
)
def test_a_mistake_is_told_what_to_write(rows, message):
    with pytest.raises(dalybook.InputError) as refused:
        dalybook.run(model_of(rows), draws=0)
    assert message in str(refused.value)


@pytest.mark.parametrize("headers", ["shape,scale", "Shape,Rate", "alpha,rate", "α,β"])
@pytest.mark.parametrize("value", ["", "100"])
def test_other_headers_for_the_parameters_are_refused(headers, value):
    with pytest.raises(dalybook.InputError, match="the shape in the column alpha"):
        dalybook.run(model_of(f"p,{value},gamma,2,50", f"name,value,distribution,{headers}"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "headers", "message"),
    [
        ("p,0.3,,beta,30,100,", HEADERS, "without the event: type 70."),
        ("p,0.95,,beta,99,1,", HEADERS, "give a mean of 0.99"),
        ("p,100,0.05,gamma,,,", HEADERS, "LibreOffice may show errors"),
        ("p,100,9,gamma,2,50", "name,value,sd,distribution,shape,scale", "nothing is read from 'shape'"),
    ],
)
def test_a_doubt_is_a_warning(rows, headers, message):
    done = cli("run", model_of(rows, headers), "--draws", "0", "--strict")
    assert done.status == 1
    assert message in " ".join(done.err.split())


def test_a_rounded_value_is_the_base_case_and_leaves_the_draws_alone():
    implied = dalybook.run(model_of("p,,,beta,1,475,"), draws=5)
    folder = model_of("p,0.002,,beta,1,475,")
    typed = dalybook.run(folder, draws=5)
    assert value_of(typed, "p") == 0.002
    assert typed.parameter_draws.equals(implied.parameter_draws)
    assert cli("run", folder, "--draws", "0", "--strict").status == 0


def test_format_1_keeps_its_own_alpha_and_is_told_how_to_opt_in():
    results = dalybook.run(model_of("p,7,,,1,475,", format=1), draws=0, set={"p": 3})
    assert value_of(results, "p") == 3
    for rows in ("p,,,beta,1,475,", "p,1,0.5,lognormal,,,"):
        with pytest.raises(dalybook.InputError, match="format = 2"):
            dalybook.run(model_of(rows, format=1))


def test_a_dimension_keeps_the_name_alpha():
    folder = model_of("p,x,2\np,y,5", "name,alpha,value", '[dimensions]\nalpha = ["x", "y"]')
    assert value_of(dalybook.run(folder, draws=0), "p") == 7
    assert value_of(dalybook.run(folder, draws=0, set={"p (x)": 1}), "p") == 6


def test_set_takes_the_parameters_away():
    results = dalybook.run(model_of("p,,,gamma,2,50,"), draws=3, set={"p": 7})
    assert value_of(results, "p") == 7
    assert results.parameter_draws.empty


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_the_parameters_are_live_and_survive_update_extract_and_diff(printed_book):
    with editing(printed_book) as workbook:
        sheet = workbook["Parameters"]
        input_cell(sheet, "beta", name="cases", age="young").value = 60
        input_cell(sheet, "alpha", name="p_mild").value = 170
    cells = recalculated(printed_book)
    assert cells["distribution/gamma by parameters/value"][0] == 1200
    high = cells["distribution/gamma by parameters/high"][0]
    assert high == pytest.approx(stats.gamma(20, scale=60).ppf(0.975))
    assert cells["distribution/dirichlet by counts/value"][:3] == pytest.approx([0.85, 0.125, 0.025])
    assert cells["checks/overall"][0] == 0
    assert "170" in cli("diff", PRINTED, printed_book).out
    assert cli("update", printed_book).status == 0
    assert cli("extract", printed_book, "out").status == 0
    assert dalybook.run("out").table.equals(dalybook.run(printed_book).table)
    assert "170" in Path("out/parameters.csv").read_text(encoding="utf-8-sig")


@pytest.mark.slow
def test_checks_show_an_impossible_parameter_a_rate_and_a_new_row(printed_book):
    before = recalculated(printed_book)["checks/overall"]
    with editing(printed_book) as workbook:
        sheet = workbook["Parameters"]
        input_cell(sheet, "beta", name="cases", age="old").value = 1 / 25
        input_cell(sheet, "alpha", name="rash").value = 0.01
        last_alpha = input_cell(sheet, "alpha", name="age_weighting")
        last_alpha.offset(1, 0).value = 3
        sheet.cell(last_alpha.row + 1, 1).value = "new"
    cells = recalculated(printed_book)
    assert cells["distribution/gamma by parameters/far"] == [0, 1, 0]
    assert cells["distribution/gamma by parameters/impossible"] == [0, 0, 1]
    assert cells["checks/overall"][0] == before[0] + 2
    assert cells["checks/overall"][1] > before[1]


@pytest.mark.slow
def test_every_form_under_thorough_probes(printed_book, monkeypatch):
    monkeypatch.setattr("dalycheck.probing.routine.Prober.routine", ThoroughProber.thorough)
    assert not errors(dalybook.validate(printed_book))


@needs_libreoffice
@pytest.mark.less_validation(probes=1)
def test_every_form_in_libreoffice(printed_book):
    assert not errors(dalybook.validate(printed_book, engine="libreoffice"))
