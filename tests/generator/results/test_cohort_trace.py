"""The trace of a Markov cohort, and the other tables of `run` for a model that has one."""

import pytest

import dalybook
from dalybook._results.cycles import duration
from helpers import cli, replace_in, write_model

SETTINGS = """
[dimensions]
scenario = ["Old", "New"]
sex = ["female", "male"]
[markov]
cycles = 3
counting = "end"
horizon = "years_followed"
[economics]
threshold = 100
effect = "QALY"
"""
# Under Old, half of the ill die in their first cycle and a quarter in each later one. New halves that.
PARAMETERS = """
    name,scenario,sex,value
    n,,female,100
    n,,male,300
    years_followed,,female,2
    years_followed,,male,1
    p_death,,,"if(cycles_in_state() = 1, 0.5, 0.25)"
    ratio,Old,,1
    ratio,New,,0.5
    price,,,10
"""
TREE = """
    node,parent,split,share,count,enters
    everyone,,,,n,
    early,everyone,onset,0.5,,ill
    late,everyone,onset,0.3,,ill
    too_late,everyone,onset,rest,,dead
"""


@pytest.fixture
def model(tmp_path):
    folder = tmp_path / "cohort"
    write_model(
        folder,
        SETTINGS,
        parameters=PARAMETERS,
        tree=TREE,
        states="state,label,utility,disability_weight,tunnel\nill,Being ill,0.5,0.2,2\ndead,,,,",
        transitions="from,to,probability\nill,dead,p_death * ratio",
        costs="node,cost,scenario\nill,price,New",
    )
    replace_in(folder / "model.toml", "format = 1", "format = 3")
    return folder


def test_the_trace_adds_up_nodes_strata_and_tunnels_to_the_last_horizon(model):
    # 80 women and 240 men start ill. The men stand still after one cycle.
    header, *lines = cli("run", model, "--table", "trace", "--csv").out.splitlines()
    assert header == "scenario,cycle,time,health_state,people"
    labels, people = zip(*(line.rsplit(",", 1) for line in lines), strict=True)
    assert labels[:3] == ("Old,0,0.0,ill", "Old,0,0.0,dead", "Old,1,1.0,ill")
    assert labels[-1] == "New,2,2.0,dead"
    assert list(map(float, people[:6])) == pytest.approx([320, 80, 160, 240, 150, 250])


def test_the_trace_by_a_dimension(model):
    trace = dalybook.run(model).trace("sex")
    assert list(trace.columns) == ["scenario", "sex", "cycle", "time", "health_state", "people"]
    ill = trace.query("scenario == 'New' and health_state == 'ill'")
    assert list(ill.sex) == ["female"] * 3 + ["male"] * 3
    assert list(ill.people) == pytest.approx([80, 60, 52.5, 240, 180, 180])


def test_the_terminal_has_a_column_for_each_state(model):
    rows = [line.split() for line in cli("run", model, "--table", "trace").out.splitlines()]
    assert ["scenario", "cycle", "years", "Being", "ill", "dead"] in rows
    assert ["New", "2", "2", "232.50", "167.50"] in rows


def test_run_states_the_conventions_and_who_is_left(model):
    out = cli("run", model).out
    assert "3 cycles of 1 year, followed for 1 to 2 years (1 to 2 cycles, as the horizon differs)" in out
    assert "counted at the end of each cycle" in out
    assert "37.5% under Old, 58.1% under New" in out  # 150 and 232.5 of 400
    assert "n/a under Old (nobody enters)" in cli("run", model, "--set", "n=0").out


def test_months_add_up_to_whole_years(model):
    replace_in(
        model / "model.toml", "cycles = 3", 'cycles = 25\ncycle_length = "if(cycle() <= 24, months(1), 1)"'
    )
    assert dalybook.run(model).trace().time.max() == 2
    assert "25 cycles (24 of 1 month, then 1 of 1 year)" in cli("run", model).out


@pytest.mark.parametrize(
    ("years", "words"), [(0.5, "6 months"), (28 / 365.25, "4 weeks"), (0.1, "0.1 years"), (2.5, "2.5 years")]
)
def test_a_duration_in_words(years, words):
    assert duration(years) == words


def test_what_has_no_trace(model):
    with pytest.raises(dalybook.InputError, match="no Markov cohort"):
        dalybook.run("sassi-2006", draws=0).trace()
    assert "base case" in cli("run", model, "--table", "trace", "--median").err


def test_rates_add_the_cohort_to_the_tree(model):
    replace_in(
        model / "model.toml", "[markov]", '[rates]\n"per 100" = { of = "everyone", per = 100 }\n[markov]'
    )
    replace_in(model / "tree.csv", "enters", "enters,outcome,years")
    replace_in(model / "tree.csv", "dead", "dead,yll,1")
    rates = dalybook.run(model).rates().query("scenario == 'Old' and line == 'DALY'")
    assert rates.value.item() == pytest.approx(100 * (0.2 * (160 + 30) + 80) / 400)


def test_break_even_of_a_price_that_only_the_cohort_reads(model):
    # The years ill are 160 + 30 under Old, and 240 + 52.5 under New.
    found = dalybook.run(model).break_even("price")
    assert list(found.value) == pytest.approx([100 * 0.5 * (292.5 - 190) / 292.5])


def test_varying_a_parameter_that_changes_by_cycle(model):
    results = dalybook.run(model)
    assert "now 0.25 to 0.5; all cycles take one value" in results.break_even("p_death").attrs["summary"]
    table = results.two_way("p_death", "price", [0.5], [0])
    assert list(table.effect) == pytest.approx([0.5 * (160 + 20), 0.5 * (240 + 45)])
    assert "all its rows and cycles" in table.attrs["notes"]


@pytest.mark.slow
def test_each_scenario_has_a_picture_of_its_trace(model, tmp_path):
    names = [path.stem for path in dalybook.run(model).save_charts(tmp_path, "svg")]
    assert names[-2:] == ["trace-1", "trace-2"]
