"""Inputs that are possible but doubtful keep their numbers and get a warning, and sound ones get none."""

import tomllib

import pytest

import dalybook
from dalybook._cli import app
from dalymodel.methods.built_in_tables import SOURCES
from dalymodel.vocabulary.stated_units import scale_of
from helpers import ROOT, cli, replace_in, write_model

DOUBTS = ROOT / "tests" / "data" / "doubts"
DEATHS = "node,count,outcome,years\ndied,deaths,yll,1"
AGES = '[dimensions]\nage = ["young", "mid", "old"]'


def dalys(results):
    return results.table.set_index("line").value["DALY"]


def acceptances(folder):
    """The keys in the lines that the terminal says to add."""
    lines = cli("run", folder, "--csv").err.partition("[accepted]\n")[2]
    return list(tomllib.loads(lines))


def accept(folder, *keys):
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    with (folder / "model.toml").open("a", encoding="utf-8") as file:
        file.write("\n[accepted]\n" + "".join(f'"{key}" = "It is meant."\n' for key in keys))


@pytest.mark.parametrize(
    ("name", "total", "keys"),
    [
        ("unit-percent", 900, ["unit: cfr in %"]),
        ("total-level", 13_320, ["total level: age, All ages", "total level: sex, Both"]),
        ("overlapping-bands", 160, ["overlap: age, 0-17 with 0-4, 5-17"]),
        (
            "life-table-wrong-column-lx",
            182_000,
            ["years left: Local, both, at 0 60 100", "falling years: Local, both, at 60 100"],
        ),
        ("life-table-cut-short", 50, ["cut short: Local, both, at 90"]),
    ],
)
def test_a_doubtful_folder_keeps_its_number_and_warns(name, total, keys):
    assert dalys(dalybook.run(DOUBTS / name)) == pytest.approx(total)
    assert set(keys) <= set(acceptances(DOUBTS / name))
    assert cli("run", DOUBTS / name, "--csv", "--strict").status == 1


@pytest.mark.parametrize(
    ("power", "units"),
    [
        (2, ["%", "Percent", "per cent", "% of cases", "share (%)", "per 100", "percentage points"]),
        (3, ["per mille", "‰", "per 1,000 live births", "per thousand", "/1000", "per 1.000", "permille"]),
        (5, ["per 100,000", "deaths per 100 000 a year", "per 100k", "per 10^5", "per hundred thousand"]),
        (6, ["per million", "per 1,000,000", "per 1 million"]),
        (-3, ["thousands", "people ('000)", "000s", "x 1000", "in 1,000s", "people, in thousands"]),
        (-6, ["millions"]),
        (
            0,
            ["", "share", "per week", "DALYs per case", "per person", "per 1 case", "mg/m", "share (95% CI)"],
        ),
        (0, ["per 14 days", "per centre", "2000 dollars", "persons", "per month"]),
    ],
)
def test_the_scale_of_a_unit(power, units):
    assert {unit: scale_of(unit) for unit in units} == dict.fromkeys(units, power)


@pytest.mark.parametrize(
    ("value", "unit", "deaths", "warns"),
    [
        ("0.3", "%", "1000 * p", True),
        ("0.3", "%", "1000 * p / 100", False),
        ("0.3", "%", "p * 0.01 * 1000", False),
        ("0.3", "%", "1000 * (100 - p) / 100", False),
        ("0.3", "%", "p / 100 + p", True),
        ("30%", "%", "1000 * p", False),
        ("0.3 / 100", "%", "1000 * p", False),
        ("12", "per 100000", "5000 * p / 1000", True),
        ("12", "per 100000", "5000 * p / 10^5", False),
        ("12", "thousands", "p", True),
        ("12", "thousands", "p / 1000", True),
        ("12", "thousands", "p * 1000", False),
    ],
)
def test_a_scaled_unit_warns_unless_the_model_converts_it(tmp_path, value, unit, deaths, warns):
    parameters = f"name,value,unit\np,{value},{unit}\ndeaths,{deaths},people"
    assert len(dalybook.run(write_model(tmp_path, parameters=parameters, tree=DEATHS)).warnings) == warns


@pytest.mark.parametrize(
    ("counts", "warns"),
    [
        ({"0-5": 1, "5-10": 2, "10+": 4}, False),
        ({"<1": 1, "1-4": 2, "5 and over": 4}, False),
        ({"0-6 days": 1, "1-4 years": 2}, False),
        ({"2020-21": 1, "2021-22": 2}, False),
        ({"Flu": 1, "COVID": 2, "Both": 4}, False),
        ({"Total knee replacement": 1, "All other causes": 2}, False),
        ({"North": 300, "South": 200, "East": 500}, False),
        ({"60-69": 1, "65+": 2}, True),
        ({"Under 5": 1, "0 to 14 years": 2}, True),
        ({"Women": 1, "Men": 2, "Persons": 4}, True),
        ({"North": 1, "Grand total": 2}, True),
        ({"Victoria": 312, "Tasmania": 41, "Australia": 353}, True),
    ],
)
def test_levels_that_hold_the_same_people(tmp_path, counts, warns):
    rows = "".join(f"\ndeaths,{level},{count}" for level, count in counts.items())
    toml = f"[dimensions]\ngroup = {list(counts)}"
    folder = write_model(tmp_path, toml, parameters=f"name,group,value{rows}", tree=DEATHS)
    assert len(dalybook.run(folder).warnings) == warns


@pytest.mark.parametrize(
    ("rows", "age", "kinds"),
    [
        ({0: 82, 60: 25, 85: 6}, 90, []),
        ({0: 82, 60: 25, 85: 6}, 97, ["cut short"]),
        ({0: 82, 100: 2}, 110, []),
        ({0: 0.004, 60: 0.01, 100: 0.4}, 60, ["rising years"]),
        ({0: 82, 20: 6.3, 60: 5}, 60, ["falling years"]),
        ({0: 82, 60: 85, 80: 85}, 60, ["years left"]),
    ],
)
def test_life_tables(tmp_path, rows, age, kinds):
    folder = write_model(
        tmp_path,
        parameters="name,value\ndeaths,1",
        tree=f'node,count,outcome,years\ndied,deaths,yll,"life_expectancy(T, {age})"',
        life_tables="table,exact_age,life_expectancy" + "".join(f"\nT,{x},{e}" for x, e in rows.items()),
    )
    assert [key.partition(":")[0] for key in acceptances(folder)] == kinds


@pytest.mark.parametrize("table", SOURCES)
def test_the_built_in_life_tables_are_plausible(tmp_path, table):
    tree = f'node,count,outcome,years\ndied,deaths,yll,"life_expectancy(""{table}"", 90)"'
    assert not dalybook.run(write_model(tmp_path, parameters="name,value\ndeaths,1", tree=tree)).warnings


@pytest.mark.parametrize(
    ("age", "delay", "averted", "keys"),
    [("45", "10", 13.72, []), ("35", "10", None, ["onset age: died"]), ("45", "", None, ["delay: died"])],
)
def test_a_later_death_needs_both_its_delay_and_its_age(tmp_path, age, delay, averted, keys):
    """Sassi 2006, Health Policy Plan 21:402: ill at 35, and dead at 45 unless she is treated."""
    folder = write_model(
        tmp_path,
        '[dimensions]\nscenario = ["Untreated", "Treated"]',
        parameters="""name,scenario,value
            discount_rate,,0.03\nage_weighting,,1\nw,Untreated,0.6\nw,Treated,0.302
            ill_years,Untreated,10\nill_years,Treated,44.13\ndies,Untreated,1\ndies,Treated,0""",
        tree=f"""node,parent,share,count,outcome,weight,years,onset_age,delay
            ill,,,1,yld,w,ill_years,35,
            died,ill,dies,,yll,,34.13,{age},{delay}""",
    )
    assert acceptances(folder) == keys
    if averted:
        assert dalybook.run(folder).averted().value[1] == pytest.approx(averted, abs=0.005)


def test_older_people_dying_is_no_missing_delay(tmp_path):
    tree = """node,parent,share,count,outcome,weight,years,onset_age
        ill,,,1000,yld,0.1,days(14),40
        died,ill,0.01,,yll,,10,78"""
    assert not dalybook.run(
        write_model(tmp_path, parameters="name,value\ndiscount_rate,0.03", tree=tree)
    ).warnings


@pytest.mark.parametrize(
    ("last", "deaths", "warns"),
    [(0.1, "1000 * s", False), (0.09, "1000 * s", False), (0.3, "1000 * s", True), (0.3, "n * s", False)],
)
def test_shares_that_divide_a_total_must_add_up(tmp_path, last, deaths, warns):
    parameters = f"name,age,value\ns,young,0.55\ns,mid,0.35\ns,old,{last}\ndeaths,,{deaths}"
    if "n" in deaths:  # then they are risks
        parameters += "\nn,,10\nn,old,20"
    assert (
        len(dalybook.run(write_model(tmp_path, AGES, parameters=parameters, tree=DEATHS)).warnings) == warns
    )


@pytest.fixture
def two_doubts(tmp_path):
    parameters = "name,value,unit\np,0.3,%\nn,12,thousands\ndeaths,p * n,people"
    return write_model(tmp_path / "model", parameters=parameters, tree=DEATHS)


def test_an_acceptance_hides_only_its_own_warning(two_doubts):
    first, second = acceptances(two_doubts)
    accept(two_doubts, first, "unit: gone")
    results = dalybook.run(two_doubts)
    assert len(results.warnings) == 1 and acceptances(two_doubts) == [second]
    assert results.notes[0].endswith("Accepted: It is meant.")
    assert "no such warning to accept" in results.notes[-1]
    replace_in(two_doubts / "model.toml", "unit: gone", second)
    done = cli("run", two_doubts, "--strict")
    assert done.status == 0 and "warning:" not in done.err


def test_an_acceptance_needs_format_2_and_a_reason(two_doubts):
    accept(two_doubts, "unit: p in %")
    replace_in(two_doubts / "model.toml", "It is meant.", "")
    assert "give the reason" in cli("run", two_doubts).err
    replace_in(two_doubts / "model.toml", "format = 2", "format = 1")
    assert "[accepted] needs format 2" in cli("run", two_doubts).err


@pytest.mark.slow
@pytest.mark.parametrize("template", dalybook.templates())
def test_a_template_has_no_open_warning_and_no_idle_acceptance(template):
    results = dalybook.run(template)
    assert all("Accepted: " in note for note in results.notes)


def test_one_run_reports_independent_errors_and_not_what_follows_from_them(tmp_path):
    folder = write_model(
        tmp_path,
        AGES,
        parameters="""name,age,value,lower,upper,distribution,unit
            n,young,10,,,,\nn,mid,-5,,,,\nn,old,-5,,,,
            p,,25,20,30,beta,share\nq,,p / 2,,,,\nw,,0.1,0.3,0.2,beta,\nlong,,1 / 0,,,,""",
        tree="""node,parent,split,share,count,outcome,weight,years
            ill,,,,n,,,\na,ill,s,p,,yld,q,1\nb,ill,s,rest,,yld,w,long
            other,,,,n * n,,,\nc,other,t,0.5,,,,\nd,other,t,0.6,,,,
            third,,,,7,,,\ne,third,u,0.5,,,,\nf,third,u,0.6,,,,""",
    )
    done = cli("run", folder)
    places = [line.split(": ")[1].rsplit(", value", 1)[0] for line in done.err.splitlines()]
    assert done.status == 2 and all(line.startswith("error: ") for line in done.err.splitlines())
    assert sorted(places) == [
        *(f"parameters.csv, row {n}" for n in (3, 4, 5, 7, 8)),
        "tree.csv, row 10, share",
    ]


def test_one_run_reports_the_errors_of_all_settings(tmp_path):
    toml = '[dimensions]\nvalue = ["a", "a"]\n[uncertainty]\ndraws = -1\nsed = 2\n[result]\nmemo = []'
    done = cli("run", write_model(tmp_path, toml, parameters="name,value\ndeaths,1", tree=DEATHS))
    for cause in ("listed twice", "name of a column", "whole number", "unknown key", "unknown section"):
        assert sum(cause in line and line.startswith("error: ") for line in done.err.splitlines()) == 1


@pytest.mark.parametrize("debug", ["", "1"])
def test_an_unforeseen_fault_is_called_ours(monkeypatch, capsys, debug):
    monkeypatch.setenv("DALYBOOK_DEBUG", debug)
    monkeypatch.setattr("sys.argv", ["dalybook", "templates"])
    monkeypatch.setattr("dalybook._commands.init.templates", lambda: {}["block"])
    with pytest.raises(SystemExit, match="2"):
        app.main()
    printed = capsys.readouterr().err
    assert "a fault in dalybook" in printed and "DALYBOOK_DEBUG" in printed
    assert ("Traceback" in printed) == bool(debug)
