"""Slips of a first draft get a message that leads to the fix, and a sound draft gets none."""

from pathlib import Path

import pytest

import dalybook
from helpers import cli, editing, input_cell, write_model

TIMES = """name,value,unit
    ill,7,days
    long,3,Weeks
    life,40,years
    part,0.5,share
    per_day,0.00274,years per day
    same,ill,"""
WEIGHTS = "name,value,lower,upper,distribution\n" + "".join(
    f"{name},0.133,0.088,0.19,beta\n" for name in "abcde"
)
WEIGHTED = "node,count,outcome,weight,years\n" + "".join(f"n{name},1000,yld,{name},1\n" for name in "abcde")


def notes_on_time(years, outcome="yll"):
    model = write_model(
        Path("m"), parameters=TIMES, tree=f'node,count,outcome,years\na,1,{outcome},"{years}"'
    )
    return [note for note in dalybook.run(model).notes if "nothing uses" not in note]


@pytest.mark.parametrize("years", ["ill", "same", "ill * part", "min(life, ill)", "life + ill"])
def test_days_taken_as_years(years):
    expected = "tree.csv, row 2, years: ill is in days, but is taken as years here. In years it is days(ill)."
    assert notes_on_time(years) == [expected]


@pytest.mark.parametrize(("years", "right"), [("days(long)", "weeks(long)"), ("months(life)", "life")])
def test_the_wrong_conversion(years, right):
    [note] = notes_on_time(years)
    assert note.endswith(f"In years it is {right}.")


@pytest.mark.parametrize(
    "years", ["days(ill)", "ill / 365", "ill * per_day", "days(7 * long)", "life - days(same)"]
)
def test_a_converted_time_gets_no_note(years):
    assert notes_on_time(years) == []


def test_a_lump_is_no_time():
    assert notes_on_time("ill", "lump") == []


def correlated(*pairs):
    correlations = "\n".join(["first,second,correlation", *pairs])
    return write_model(Path("m"), parameters=WEIGHTS, tree=WEIGHTED, correlations=correlations)


@pytest.mark.slow
@pytest.mark.parametrize("rank", [0.5, 0.95, -0.3])
def test_many_correlated_rows_build(rank):
    pairs = [f"{first},{second},{rank}" for first in "abcd" for second in "abcd" if first < second]
    assert dalybook.build(correlated(*pairs), draws=20).report.probes >= 6


def test_impossible_correlations_name_their_own_rows():
    message = (
        r"row 3, correlation: the correlations between a, b, c are not possible together. A pair that is not"
    )
    with pytest.raises(dalybook.InputError, match=message):
        dalybook.run(correlated("d,e,0.5", "a,b,0.8", "b,c,0.8", "c,d,0.1"))
    with pytest.raises(dalybook.InputError, match="row 2, correlation: this correlation is not possible"):
        dalybook.run(correlated("a,b,50", "d,e,0.5"))


@pytest.mark.slow
def test_extract_says_what_the_folder_will_be_refused_for():
    with editing(path := dalybook.build(correlated("a,b,0.5"), draws=5).path) as book:
        input_cell(book["Parameters"], "value", name="a").value = 0.2
    [note] = dalybook.extract(path, "back").notes
    assert "before you use it" in note and "a is 0.2, outside its bounds" in note


def test_extract_leaves_percentages_in_the_rows_that_did_not_change():
    parameters = "name,value,source\na,5%,1%\nb,12.5%,x\nc,30%,x\nd,0.1,x\ne,1.125%,x"
    model = write_model(Path("m"), parameters=parameters, tree=WEIGHTED)
    with editing(path := dalybook.build(model).path) as book:
        input_cell(book["Parameters"], "source", name="a").value = "0.01"
        input_cell(book["Parameters"], "value", name="c").value = 0.4
    assert dalybook.extract(path, model).notes == []
    expected = parameters.replace("5%,1%", "0.05,0.01").replace("30%", "0.4")
    assert (model / "parameters.csv").read_text().strip() == expected


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"parameters": "name,value,provenance\na,1,literature"}, [], "Use one of: published, derived"),
        ({"toml": '[rates]\nr = { of = "na", per = 100,000 }'}, [], "without commas or spaces"),
        ({}, ["--set", "a (65+)=0.1"], "'65+' is not a level"),
    ],
)
def test_the_advice_fits(files, options, message):
    model = write_model(Path("m"), **({"parameters": WEIGHTS, "tree": WEIGHTED} | files))
    assert message in cli("run", model, *options).err


def test_by_takes_a_list_too():
    results = dalybook.run("burden-eu", draws=0)
    assert results.by(["age", "sex"]).equals(results.by("age", "sex"))
