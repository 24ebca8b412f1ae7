"""Results that are small differences of large numbers, ties, and fractions with nothing below."""

from pathlib import Path

import pytest

import dalybook
from helpers import editing, errors, less_validation, named_cell, recalculated, write_model

HEADER = "node,parent,split,share,count,outcome,weight,years,line"
RATES = '[rates]\n"per case" = { of = "all" }\n"per death" = { of = "died" }'


def build(parameters, *nodes, toml="", **tables):
    parameters = f"name,value,lower,upper,distribution\n{parameters}"
    model = write_model(Path("m"), toml, parameters=parameters, tree="\n".join([HEADER, *nodes]), **tables)
    return dalybook.build(model, draws=200).path


def test_a_rest_that_leaves_nobody():
    shares = [f"n{i},all,s,{share},,yld,w,0.02,Ill" for i, share in enumerate((0.7, 0.2, 0.1))]
    path = build("w,0.05,,,", "all,,,,12345,,,,", *shares, "died,all,s,rest,,yll,,80,Deaths", toml=RATES)
    assert recalculated(path)["results"][:2] == pytest.approx([12345 * 0.05 * 0.02, 0], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [1e-5, 1e-6, 1e-7])
def test_a_small_rate_turned_into_a_risk(rate):
    parameters = f"rate,{rate},{rate / 2},{rate * 2},lognormal"
    path = build(
        parameters, "all,,,,1e9,,,,", "died,all,,1 - exp(-rate * days(28)),,yll,,40,Deaths", toml=RATES
    )
    assert recalculated(path)["results"][0] == pytest.approx(1e9 * rate * 28 / 365.25 * 40, rel=1e-5)
    with editing(path) as book:  # the allowance for rounding does not hide a fault
        named_cell(book, "people_died").value += "*1.001"
    with less_validation(probes=0):
        assert errors(dalybook.validate(path))[0].kind == "changed-formula"


@pytest.mark.parametrize("dalys", [0.1 * 3, 0.3, 0.29999999999999993])
@pytest.mark.slow
def test_a_tie_with_a_benchmark_shares_its_rank(dalys):
    path = build("w,0.1,,,", "all,,,,3,yld,w,1,Ill", benchmarks=f"cause,dalys\nSame,{dalys!r}\nMore,1")
    assert recalculated(path)["benchmarks/rank"] == [2]


def test_nothing_to_divide_by_is_not_shown_as_0():
    nodes, published = ("all,,,,10,yld,w,1,Ill", "died,all,,0,,,,,"), "figure,result,published\nTheirs,DALY,0"
    cells = recalculated(build("w,0.1,,,", *nodes, toml=RATES, published=published))
    assert cells["rate/per case/values"][0] == pytest.approx(0.1)
    assert set(cells["rate/per death/values"] + cells["comparison/difference"]) == {"n/a"}


@pytest.mark.slow
@pytest.mark.less_validation(on_writing=False)
def test_an_error_in_the_workings_is_not_reported_as_a_total_of_0():
    path = build("w,0.1,,,", "all,,,,10,yld,w,1,Ill", toml='[dimensions]\nscenario = ["A", "B"]')
    with editing(path) as book:
        named_cell(book, "people_all").value = "=1/0"
    assert "Totals:\n  DALY, A: an error -> 1.000\nUpdated" in str(dalybook.update(path))
