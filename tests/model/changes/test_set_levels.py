"""--set for one row, one scenario or one level."""

import random
from pathlib import Path

import pytest

import dalybook
from helpers import cli, errors, replace_in, slow_except, write_model

LEVELS = {"scenario": ["Base", "Vaccinate"], "age": ["<70", "70+"], "sex": ["f", "m"]}
TREE = "node,count,outcome,weight,years,line\np,p,yld,1,1,p\nq,q,yld,1,1,q"
HEADERS = "name,scenario,age,sex,value,sd,distribution"
BOUNDED = "scenario,age,n,lower,upper\n" + "\n".join(
    f"{scenario},{age},{10 + at},5,20"
    for at, (scenario, age) in enumerate((s, a) for s in LEVELS["scenario"] for a in LEVELS["age"])
)
ACROSS = "age,Base,Vaccinate\n<70,11,12\n70+,13,14"
KEYED = {  # the rows of p, and a data table
    "one row": ("p,,,,10,1,gamma", ""),
    "by scenario": ("p,Base,,,10,1,gamma\np,Vaccinate,,,20,1,gamma", ""),
    "an exception": ("p,,,,10,1,gamma\np,,70+,,20,1,gamma", ""),
    "every depth": (
        "p,,,,10,1,gamma\np,,70+,,20,1,gamma\np,,<70,f,30,1,gamma\np,Vaccinate,70+,m,40,1,gamma",
        "",
    ),
    "a table, together": ("p,,,,table(t),,gamma\nq,Base,,,table(t),,gamma", BOUNDED),
    "a table, apart": ("p,,,,table(t),,gamma apart\nq,Base,,,table(t),,gamma apart", BOUNDED),
    "a table across": ("p,,,,table(t),,poisson together", ACROSS),
    "a table for one scenario": ("p,,,,10,1,gamma\np,Vaccinate,,,table(t),,poisson", "age,n\n<70,1\n70+,2"),
}


def model_of(rows, table="", levels=LEVELS, headers=HEADERS, **files):
    toml = "[dimensions]\n" + "\n".join(f"{key} = {labels}" for key, labels in levels.items())
    q = "q" + "," * (len(levels) + 1) + "1,,"
    files |= {"t": table} if table else {}
    folder = write_model(Path("m"), toml, parameters=f"{headers}\n{rows}\n{q}", tree=TREE, **files)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


def by_stratum(folder, values, draws=5):
    table = dalybook.run(folder, draws=draws, set=values).by("age", "sex")
    return table[table.line.isin(["p", "q"])].set_index(["line", *LEVELS])


def assert_holds_there_alone(folder, *settings):
    expected = by_stratum(folder, {})
    values = {}
    for number, keys in enumerate(settings, 100):
        values[f"p ({', '.join(keys.values())})"] = number
        expected.loc[("p", *(keys.get(key, slice(None)) for key in LEVELS)), :] = number
    assert by_stratum(folder, values).equals(expected), values


@pytest.mark.parametrize("kind", slow_except(KEYED, "every depth", "a table, apart"))
def test_a_scenario_is_fixed_in_all_its_strata_and_the_rest_keep_their_draws(kind):
    assert_holds_there_alone(model_of(*KEYED[kind]), {"scenario": "Vaccinate"})


@pytest.mark.slow
@pytest.mark.parametrize("kind", KEYED)
def test_any_levels_one_after_another(kind):
    folder, chance = model_of(*KEYED[kind]), random.Random(kind)
    for _ in range(6):
        keys = [chance.sample(list(LEVELS), chance.randint(1, 3)) for _ in range(2)]
        first, second = ({key: chance.choice(LEVELS[key]) for key in some} for some in keys)
        assert_holds_there_alone(folder, *([first] if first == second else [first, second]))


def test_a_plain_name_does_not_undo_a_level():
    values = by_stratum(model_of(*KEYED["an exception"]), {"p (70+)": 2, "p": 1}, 0).loc["p"]["value"]
    assert values.groupby("age").max().to_dict() == {"<70": 1, "70+": 2}


ODD = {"age": [">=70", "<70"], "dose": ["1, or 2 (high)", "a=b]", "Yes"], "risk": ["Yes", "No"]}
ODD_HEADERS = "name,age,dose,risk,value,sd,distribution"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "strata"),
    [
        ("p (>=70)", 6),
        ("P(Age = ≥70) ", 6),
        ("p[age=>=70]", 6),
        ("p (1, or 2 (high))", 4),
        ("p (<70, 1, or 2 (high), No)", 1),
        ("p[dose=a=b]]", 4),
        ("p(risk=Yes, dose=Yes)", 2),
        ("p (Yes)", 6),  # the parameter has a row of that name
    ],
)
def test_levels_may_hold_signs_commas_and_brackets(name, strata):
    folder = model_of("p,,,,0,,\np,,,Yes,0,,", levels=ODD, headers=ODD_HEADERS)
    assert f",p,{strata}.0," in cli("run", folder, "--set", f"{name}=1", "--csv", "--draws", "0").out


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("p (Yes)=1", "Write one of: p(dose=Yes), p(risk=Yes)."),
        ("p (age=71)=1", "'71' is not a level of age"),
        ("p (aeg=<70)=1", "'aeg' is not a dimension or a choice"),
        ("p (<70, >=70)=1", "two levels of one dimension"),
        ("p (age=<70)", "write NAME (LEVEL)=VALUE"),
        ("p ()=1", "is not a level"),
        ("r (<70)=1", "unknown parameter 'r'"),
        ("p (<70)=high", "is not a number"),
    ],
)
def test_a_bad_name_is_explained(option, message):
    done = cli("run", model_of("p,,,,0,,", levels=ODD, headers=ODD_HEADERS), "--set", option)
    assert message in " ".join(done.err.split())


@pytest.mark.slow
def test_only_the_correlations_of_fixed_rows_are_dropped():
    rows = "p,Base,<70,,10,1,gamma\np,Base,70+,,10,1,gamma\np,Vaccinate,,,20,1,gamma\nq,Base,,,5,1,gamma"
    pairs = 'first,second,correlation\n"p (Base, <70)","p (Base, 70+)",0.9\nq (Base),p (Vaccinate),0.5'
    folder = model_of(rows, correlations=pairs)
    before, after = by_stratum(folder, {}), by_stratum(folder, {"p (Vaccinate)": 1})
    assert after.loc["p"].loc["Base"].equals(before.loc["p"].loc["Base"])
    assert "correlations are dropped" in " ".join(cli("run", folder, "--set", "p (Vaccinate)=1").err.split())


def test_a_typed_row_still_ties_with_a_tables_cell():
    with pytest.raises(dalybook.InputError, match="tie"):
        dalybook.run(model_of("p,,,,table(t),,\np,Base,70+,,1,,", ACROSS))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["a table, apart", "a table for one scenario"])
def test_a_workbook_holds_what_was_set(kind):
    folder, values = model_of(*KEYED[kind]), {"p (Vaccinate)": 30}
    book = dalybook.build(folder, "book.xlsx", set=values, draws=5).path
    assert not errors(dalybook.validate(book))
    assert cli("update", book, "--from", folder).status == 0
    assert cli("extract", book, "out").status == 0
    assert by_stratum("out", {}).equals(by_stratum(folder, values))
