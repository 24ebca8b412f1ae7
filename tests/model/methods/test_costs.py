"""Costs, QALYs and strategies' branches: hand calculations, in the reference engine and in the formulas."""

import math
import shutil
from pathlib import Path

import openpyxl
import pytest

import dalybook
from helpers import ROOT, editing, errors, input_cell, named_cell, recalculated, replace_in, write_model

STRATEGIES = ROOT / "tests" / "data" / "strategies"
TWO = '[dimensions]\nscenario = ["Old", "New"]\n'
ONE_PERSON = "node,count\nperson,1"


def model(toml="", parameters="name,value", **tables):
    folder = write_model(Path("m"), toml, parameters=parameters, **tables)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


def both(folder, result="Cost", block="costs"):
    """A result for each strategy, on which the reference engine and the formulas must agree."""
    if not Path("m.xlsx").exists():
        dalybook.build(folder, "m.xlsx", draws=0)
    reference = dalybook.run(folder, draws=0)._results.point.total(result)[0].tolist()
    assert recalculated(Path("m.xlsx"))[block][-len(reference) :] == pytest.approx(reference, rel=1e-12)
    return reference


def refusal(folder):
    with pytest.raises(dalybook.InputError) as error:
        dalybook.run(folder, draws=0)
    return str(error.value)


# Discounting

RATES = "name,value\ndiscount_rate,0.03\ncost_discount_rate,0.05"


def test_costs_have_their_own_rate_and_qalys_that_of_health():
    tree = "node,count,outcome,weight,years,delay\nperson,10,qaly,-0.5,4,1"
    folder = model("", RATES, tree=tree, costs="node,cost,years,delay\nperson,100,2,1\nperson,-30,,3")
    yearly = 100 * (math.exp(-0.05) - math.exp(-0.15)) / 0.05
    assert both(folder) == pytest.approx([10 * (yearly - 30 * math.exp(-0.15))])
    assert both(folder, "QALY", "qalys") == pytest.approx([-5 * (math.exp(-0.03) - math.exp(-0.15)) / 0.03])
    assert not dalybook.run(folder, draws=0).table["value"].any()  # QALYs and costs are no DALYs


def test_costs_take_the_rate_of_health_unless_they_have_one():
    folder = model(
        "", "name,value\ndiscount_rate,0.03", tree=ONE_PERSON, costs="node,cost,delay\nperson,100,10"
    )
    assert dalybook.run(folder)._results.point.total("Cost")[0] == pytest.approx([100 * math.exp(-0.3)])


@pytest.mark.slow
def test_annual_discounting_leaves_the_first_year_whole():
    tree = """node,count,outcome,weight,years,delay
        person,1,qaly,0.8,0.5,
        ill,1,yld,0.2,3,2
        case,1,lump,,7,4"""
    costs = "node,cost,years,delay\nperson,100,3.5,\nperson,1000,,2"
    folder = model('[economics]\ndiscounting = "annual"', RATES, tree=tree, costs=costs)
    assert both(folder) == pytest.approx(
        [100 * (1 + 1 / 1.05 + 1 / 1.05**2 + 0.5 / 1.05**3) + 1000 / 1.05**2]
    )
    assert both(folder, "QALY", "qalys") == pytest.approx([0.4])
    assert both(folder, "DALY", "results") == pytest.approx(
        [0.2 * sum(1.03**-t for t in (2, 3, 4)) + 7 / 1.03**4]
    )


def test_age_weights_are_refused_under_annual_discounting():
    tree = "node,count,outcome,years,onset_age\ndied,1,yll,30,50"
    folder = model('[economics]\ndiscounting = "annual"', "name,value\nage_weighting,1", tree=tree)
    assert "row 2, value: age weights are defined for continuous discounting" in refusal(folder)


def test_two_costs_that_commas_give_one_name_are_refused():
    costs = 'node,category,item,cost\nperson,"Drugs, oral",adult,10\nperson,Drugs,"oral, adult",500'
    folder = model(tree=ONE_PERSON, costs=costs)
    assert "row 3, item: this row and row 2 are both called 'person (Drugs, oral, adult)'" in refusal(folder)
    replace_in(folder / "costs.csv", "oral, adult", "by mouth")
    assert dalybook.run(folder, draws=0)._results.point.total("Cost").item() == 510


# Branches


@pytest.mark.slow
def test_a_branch_and_its_descendants_belong_to_one_strategy():
    tree = """node,parent,split,share,count,scenario
        all,,,,100,
        died,all,fate,0.1,,
        pills,all,fate,rest,,Old
        cured,all,fate,0.6,,New
        relapsed,all,fate,rest,,New
        visits,cured,,,5,
        tested,all,test,0.25,,New
        untested,all,test,rest,,"""
    costs = """node,cost,scenario
        pills,1,
        relapsed,1000,
        visits,1000000,
        untested,0.001,
        died,7,Old"""
    assert both(model(TWO, tree=tree, costs=costs)) == pytest.approx([90 + 0.1 + 70, 30_000 + 5e6 + 0.075])


@pytest.mark.parametrize(
    ("tree", "costs", "message"),
    [
        (
            "a,,,,1,Old\nb,a,,0.5,,New",
            "a,1,",
            "row 3, scenario: this row is for 'New', but 'a' belongs to 'Old'",
        ),
        ("a,,,,1,Old", "a,1,New", "costs.csv, row 2, scenario: this row is for 'New', but 'a' belongs"),
        ("a,,,,1,Neww", "a,1,", "unknown scenario 'Neww'. Did you mean 'New'?"),
        ("a,,,,1,Old\na,,,,1,New", "a,1,", "Give each strategy's node a name of its own"),
        ("a,,,,1,\nb,a,s,1,,Old\nc,a,s,0.9,,New", "a,1,", "the split 's, New' of 'a' does not add up"),
        ("a,,,,1,", "b,1,", "costs.csv, row 2, node: unknown node 'b'"),
        ("a,,,,1,", "a,price,", "costs.csv, row 2, cost: unknown parameter 'price'"),
    ],
)
def test_mistakes_in_branches_and_costs(tree, costs, message):
    tree, costs = f"node,parent,split,share,count,scenario\n{tree}", f"node,cost,scenario\n{costs}"
    assert message in refusal(model(TWO, tree=tree, costs=costs))


@pytest.mark.parametrize(
    ("toml", "outcome", "message"),
    [
        ('[economics]\nthreshold = "a lot"', "qaly,1", "'a lot' is not a number"),
        ("[economics]\nthreshold = -1", "qaly,1", "a threshold cannot be negative"),
        ('[economics]\neffect = "QALY"', "yld,1", "no node has the outcome qaly"),
        ('[economics]\neffect = "DALY"', "qaly,1", "the outcomes of the tree are all QALYs"),
        ("", "qaly,80", "a utility cannot be above 1. Did you mean 80%"),
        ('[perspectives]\nPayer = ["Drug"]', "qaly,1", "unknown category 'Drug'. Did you mean 'Drugs'?"),
        ('[totals]\nCost = ["a"]', "yld,1", "'Cost' holds DALYs"),
    ],
)
def test_mistakes_in_the_settings(toml, outcome, message):
    tree = f"node,count,outcome,weight,years\na,1,{outcome},1"
    assert message in refusal(model(TWO + toml, tree=tree, costs="node,category,cost\na,Drugs,1"))


@pytest.mark.parametrize(
    ("column", "cell", "advice"),
    [
        ("age", "70+", "a parameter with a row for each age"),
        ("Age group", "70+", "a parameter with a row for each age"),
        ("strategy", "new", "Name it 'scenario'"),
        ("perspective", "Payer", "under [perspectives]"),
    ],
)
def test_a_column_that_would_limit_a_cost_is_not_ignored(column, cell, advice):
    folder = model(
        TWO + 'age = ["0-69", "70+"]', tree=ONE_PERSON, costs=f"node,cost,{column}\nperson,1,{cell}"
    )
    assert advice in refusal(folder)


def test_doubts_about_costs_are_warnings():
    toml = TWO + '[perspectives]\nPayer = ["Drugs"]'
    costs = "node,category,cost,years,doses\na,Drugs,5,,2\na,drugs,5,,\na,Work,1,stay,"
    tree = "node,count,outcome,weight,years\na,1,qaly,1,1"
    folder = model(toml, "name,value,unit\nstay,14,days", tree=tree, costs=costs)
    warnings = "\n".join(dalybook.run(folder, draws=0).warnings)
    for words in (
        "counted twice",
        "no perspective has the category 'Work'",
        "no threshold",
        "stay is in days",
        "'doses' are not read",
    ):
        assert words in warnings


# Format 1


def test_format_1_keeps_its_own_costs_table_and_scenario_column():
    tree = "node,count,outcome,years,scenario\ndied,n,yll,2,Old"
    costs = "scenario,value\nOld,3\nNew,4"
    folder = write_model(Path("m"), TWO, parameters="name,value\nn,table(costs)", tree=tree, costs=costs)
    results = dalybook.run(folder, draws=0)
    assert list(results.table.query("line == 'DALY'")["value"]) == [6, 8]
    assert "'scenario' is kept as text. To give it its meaning, change" in results.notes[0]


def test_format_1_says_how_to_have_costs_read():
    tree = "node,count,outcome,years\ndied,1,yll,2"
    folder = write_model(Path("m"), parameters="name,value", tree=tree, costs="node,cost\ndied,5")
    [note] = dalybook.run(folder, draws=0).notes
    assert note.startswith("costs.csv: this file is not read") and note.endswith("format = 2")
    replace_in(folder / "model.toml", '"Test"', '"Test"\n[economics]\nthreshold = 1')
    assert "[economics] needs format 2" in refusal(folder)


# The workbook


def test_a_model_with_no_costs_gets_no_sheet_for_them(book):
    assert not {"Economics", "Costs"} & set(openpyxl.load_workbook(book, read_only=True).sheetnames)


@pytest.mark.slow
def test_costs_in_trillions_do_not_loosen_the_check_of_dalys():
    tree = "node,count,outcome,weight,years\nill,1,yld,w,1"
    parameters = "name,value,lower,upper,distribution\nw,0.2,0.1,0.3,beta"
    path = dalybook.build(model("", parameters, tree=tree, costs="node,cost\nill,1e15 * w"), draws=3).path
    for name in ("dalys_ill", "draws_sum_ill", "results"):
        with editing(shutil.copyfile(path, "wrong.xlsx")) as workbook:
            cell = named_cell(workbook, name)
            cell.value += "+0.00000001"
        assert errors(dalybook.validate("wrong.xlsx"))[0].cell == cell.coordinate


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_edits_to_the_threshold_a_cost_and_the_perspective_survive(shared_workbook):
    folder, path = Path(shutil.copytree(STRATEGIES, "m")), Path("m.xlsx")
    replace_in(folder / "model.toml", "draws = 40", "draws = 20")
    shutil.copyfile(shared_workbook(STRATEGIES), path)
    with editing(path) as workbook:
        input_cell(workbook["Model"], "value", setting="threshold").value = 25_000.5
        input_cell(workbook["Costs"], "cost", node="untreated", item="2").value = 750
        named_cell(workbook, "selected_perspective").value = "Society"
    assert not errors(dalybook.validate(path))
    for name in ("model.toml", "tree.csv", "costs.csv", "parameters.csv"):
        replace_in(folder / name, "Vaccinate" if name != "tree.csv" else "Everyone", "Immunise")
    replace_in(folder / "costs.csv", "read,Programme,80", "read,Programme,90")
    assert dalybook.update(path, folder).ok
    assert recalculated(path)["decision/best"][0].startswith("At a threshold of 25,001 AUD per DALY averted")

    dalybook.extract(path, folder)
    toml, costs = ((folder / name).read_text(encoding="utf-8") for name in ("model.toml", "costs.csv"))
    assert "threshold = 25000.5" in toml and 'perspective = "Society"' in toml
    assert "untreated,Care,750" in costs and "read,Programme,90" in costs
    assert dalybook.diff(folder, path).same


@pytest.mark.slow
@pytest.mark.less_validation(on_writing=False)
def test_a_users_own_sheet_named_costs_is_not_lost_when_costs_are_added(example, book):
    with editing(book) as workbook:
        workbook.create_sheet("Costs")["A1"] = "mine"
    replace_in(example / "model.toml", "format = 1", "format = 2")
    (example / "costs.csv").write_text("node,cost\ndied,100\n", encoding="utf-8")
    with pytest.raises(dalybook.InputError, match="Costs.*[Rr]ename"):
        dalybook.update(book, example)
    with editing(book) as workbook:
        workbook["Costs"].title = "My costs"
    assert dalybook.update(book, example).ok
    assert {"My costs", "Costs", "Economics"} <= set(openpyxl.load_workbook(book, read_only=True).sheetnames)
