"""Labels and groups, the sections and messages of Parameters, and parameters that have no effect."""

import csv
import shutil
import subprocess
import tomllib

import openpyxl
import pytest

import dalybook
from dalybook._sources import load
from dalybook._updating.carry.lost_formatting import describe_formatting
from dalybook._writer.sheets.inputs import input_rules, inputs
from dalybook._writer.sheets.runs import runs
from dalycheck.engines import libreoffice
from dalycheck.inspection.workbook import Inspection
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve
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
    save_with_libreoffice,
    write_model,
)

TOML = """
[dimensions]
scenario = ["A", "B"]
[choices]
method = { levels = ["old", "new"], label = "Method of counting", group = "Methods" }
plain = ["yes", "no"]
"""
# The groups are mixed, and z reaches only scenario B.
PARAMETERS = """
name,scenario,value,lower,upper,distribution,unit,source,label,group
n,A,1200,,,,people,Census,Cases,Counts
x,,1,0.5,1.5,uniform,,,=Loss per case,Losses
n,B,69042.78,,,,people,,,
z,,1,0,2,uniform,,,Further loss,Losses
share,A,0,,,,share,,Share with the further loss,Counts
share,B,1,,,,share,,,
"""


def labelled(folder, parameters=PARAMETERS, toml=TOML, count="n * (x + share * z)"):
    tree = f"node,count,outcome,weight,years,onset_age,line\nall,{count},yld,1,1,40,Line"
    write_model(folder, toml, parameters=parameters, tree=tree)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


@pytest.fixture
def model(tmp_path):
    return labelled(tmp_path / "m")


def captions_of(source):
    return resolve(load(source).source).captions


def rules_at(cell):
    return [rule for rule in cell.parent.data_validations.dataValidation if cell.coordinate in rule.sqref]


def test_one_label_serves_all_rows(model):
    captions = captions_of(model)
    row = captions.parameter("n (B)")
    assert (row.label, row.group, row.with_name) == ("Cases (B)", "Counts", "Cases [n (B)]")
    assert captions.parameter("discount_rate").with_name == "discount_rate"
    groups = {group: [one.label for one in choices] for group, choices in captions.choices_by_group().items()}
    assert groups == {"": ["plain"], "Methods": ["Method of counting"]}


def test_a_label_never_stands_for_something_else(model):
    replace_in(model / "parameters.csv", "people,,,", "people,,Cases after the campaign,")
    replace_in(model / "parameters.csv", "=Loss per case", "Further loss")
    labels = [captions_of(model).parameter(name).label for name in ("n", "n (A)", "n (B)", "x", "z")]
    assert labels == [
        "n",
        "Cases (A)",
        "Cases after the campaign (B)",
        "Further loss (x)",
        "Further loss (z)",
    ]


def test_labels_change_no_output(model):
    before = cli("run", model, "--csv", "--draws", "5").out
    assert "Method of counting [method]: old" in cli("run", model, "--draws", "0").out
    replace_in(model / "parameters.csv", "Losses", "Counts")
    replace_in(model / "parameters.csv", "Further loss", "Other words")
    assert cli("run", model, "--csv", "--draws", "5").out == before
    assert list(dalybook.run(model, draws=5).parameter_draws) == ["x", "z"]


def test_format_1_keeps_the_columns_as_the_users_own(model):
    replace_in(model / "model.toml", "format = 2", "format = 1")
    with pytest.raises(dalybook.InputError, match="a choice's label needs format 2"):
        dalybook.run(model)
    replace_in(model / "model.toml", TOML[TOML.index("method") : TOML.index("plain")], "")
    assert captions_of(model).parameter("n").label == "n"


@pytest.mark.parametrize("choice", ['{ label = "A" }', '{ levels = ["a"], lable = "A" }', "{ levels = {} }"])
def test_a_misspelt_choice_is_refused(tmp_path, choice):
    with pytest.raises(dalybook.InputError, match="write a choice as a list of levels, or as"):
        dalybook.run(labelled(tmp_path / "m", toml=f"[choices]\nmethod = {choice}"))


@pytest.mark.parametrize("key", ["group", "label"])
def test_a_dimension_keeps_its_name(tmp_path, key):
    folder = labelled(
        tmp_path / "m", f"name,{key},value\nn,a,1\nn,b,2", f'[dimensions]\n{key} = ["a", "b"]', "n"
    )
    assert dalybook.run(folder, draws=0).table.value[0] == 3
    caption = captions_of(folder).parameter("n (a)")
    assert (caption.label, caption.group) == ("n (a)", "")


def test_levels_under_group_are_not_taken_for_sections(tmp_path):
    folder = labelled(
        tmp_path / "m", "name,group,value\nn,old,1", '[dimensions]\nage = ["young", "old"]', "n"
    )
    with pytest.raises(dalybook.InputError, match="'group' holds levels of age"):
        dalybook.run(folder)


def test_a_message_fits_excel_and_stays_one_line():
    assert input_rules._fitted("a\n\x07b_x0041_", 32) == "a b x0041_"
    assert input_rules._fitted("\N{GRINNING FACE}" * 20, 32) == "\N{GRINNING FACE}" * 15 + "…"


def test_a_parameter_with_no_effect_has_no_share(model):
    results = dalybook.run(model, draws=6)
    assert results.sensitivity("A").set_index("parameter").variance_share["z"] == 0
    assert results.sensitivity("B").set_index("parameter").variance_share["z"] > 0


JOINT = "name,value,lower,upper,distribution\nx,1,0,2,uniform\ny,0,0,1,uniform\nz,1,0,2,uniform"


@pytest.mark.slow
def test_a_parameter_that_acts_only_with_another_keeps_its_share(tmp_path):
    folder = labelled(tmp_path / "m", JOINT, "", "x * y + 0 * z")
    (folder / "correlations.csv").write_text("first,second,correlation\ny,z,0.9\n", encoding="utf-8")
    built = dalybook.build(folder, draws=300)
    shares = built.results.sensitivity().set_index("parameter").variance_share
    # Var(xy) = 4/9 - 1/4, of which x explains Var(x) E(y)^2 = 1/12.
    assert shares["x"] == pytest.approx(3 / 7, abs=0.1)
    assert shares["z"] == 0
    assert recalculated(built.path)["influence/shares"] == pytest.approx(list(shares[["x", "y", "z"]]))


@pytest.mark.slow
def test_the_tornado_and_the_shares_follow_the_drop_downs(model):
    path = dalybook.build(model, draws=6).path
    cells = recalculated(path)
    assert cells["tornado/plotted/names"] == ["=Loss per case", " "]
    assert cells["tornado/plotted"] == pytest.approx([-600, 600, 0, 0])
    assert (cells["tornado/names"], cells["tornado/remarks"]) == (["x", "z"], [" ", "no effect"])
    assert cells["influence/sorted"] == pytest.approx([1, 0])
    with editing(path) as book:
        named_cell(book, "view_scenario").value = "B"
    cells = recalculated(path)
    assert cells["tornado/plotted/names"] == ["Further loss", "=Loss per case"]
    assert min(cells["influence/sorted"]) > 0


@pytest.mark.slow
def test_the_picture_of_the_tornado_has_labels_and_no_empty_bar(model, tmp_path):
    results = dalybook.run(model, draws=0)
    results.save_charts(tmp_path, "svg")
    picture = (tmp_path / "tornado.svg").read_text(encoding="utf-8")
    assert "=Loss per case" in picture and "Further loss" not in picture
    dalybook.run(labelled(tmp_path / "n", count="n + 0 * x * share * z"), draws=0).save_charts(
        tmp_path, "svg"
    )
    assert "No parameter moves this total" in (tmp_path / "tornado.svg").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.less_validation(on_writing=False)
def test_parameters_stand_in_sections_and_explain_themselves(model):
    replace_in(model / "model.toml", "[choices]", "[uncertainty]\ndraws = 0\n[choices]")
    path = dalybook.build(model).path
    sheet = openpyxl.load_workbook(path)["Parameters"]
    names = [cell.value for cell in sheet["A"][4:]]
    assert names == ["n", "n", "share", "share", "x", "z", "discount_rate", "age_weighting"]
    assert [cell.row for cell in sheet["A"] if cell.border.top.style == "medium"] == [5, 9, 11]
    whole, broken = (input_cell(sheet, "value", name="n", scenario=level) for level in "AB")
    assert whole.number_format == r"[>=1000]#,##0;[<0]\-General;General"
    assert broken.number_format.startswith("[>=1000]#,##0.00;")
    [rule] = rules_at(whole)
    assert (rule.promptTitle, rule.type) == ("n", "decimal")
    assert rule.prompt == "Cases. scenario A. Unit: people. Type 0 or more. Source: Census."
    assert rules_at(input_cell(sheet, "lower", name="z"))[0].prompt == "Further loss. Range as built: 0 to 2."
    # The sheet's order is no edit of the user's.
    assert dalybook.diff(model, path).same
    dalybook.build(model)  # it would refuse to overwrite an edit
    dalybook.extract(path, "back")
    assert list(dalybook.run("back", draws=2).parameter_draws) == ["x", "z"]


@pytest.mark.slow
@pytest.mark.less_validation(on_writing=False)
def test_a_long_table_shares_its_messages(model, monkeypatch):
    monkeypatch.setattr(inputs, "_MOST_EXPLAINED_CELLS", 3)
    sheet = openpyxl.load_workbook(dalybook.build(model, draws=0).path)["Parameters"]
    [rule] = rules_at(input_cell(sheet, "value", name="n", scenario="A"))
    assert rule.prompt == "value. Type 0 or more."


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_retyped_label_needs_no_rebuild_and_survives(model):
    path = dalybook.build(model, draws=4).path
    with editing(path) as book:
        input_cell(book["Parameters"], "label", name="x").value = "Main loss"
        input_cell(book["Parameters"], "group", name="x").value = "Counts"
        input_cell(book["Model"], "value", setting="label").value = "Counting"
        label = named_cell(book, "labels_Distributions_uniform").coordinate
        book.create_sheet("Mine")["A1"] = f"=Distributions!{label}"
    assert not errors(dalybook.validate(path))
    assert recalculated(path)["summary/status"] == ["All checks pass."]
    changes = dalybook.diff(model, path)
    assert "model: label method, value: Method of counting -> Counting" in changes.inputs + changes.structure

    replace_in(model / "model.toml", '["old", "new"]', '["old", "new", "newer"]')
    assert dalybook.update(path, model).ok
    book = openpyxl.load_workbook(path, data_only=True)
    assert book["Mine"]["A1"].value == "Main loss [x]"
    assert named_cell(book, "selected_method").offset(0, -1).value == "Counting"
    [rule] = rules_at(input_cell(book["Parameters"], "value", name="x"))
    assert rule.prompt.startswith("Main loss.")
    dalybook.extract(path, "back")
    with open("back/model.toml", "rb") as file:
        choices = tomllib.load(file)["choices"]
    method = {"levels": ["old", "new", "newer"], "label": "Counting", "group": "Methods"}
    assert choices == {"method": method, "plain": ["yes", "no"]}


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_column_of_labels_may_be_added_in_the_workbook(tmp_path):
    path = dalybook.build(labelled(tmp_path / "m", "name,value\nn,5", "", "n"), draws=0).path
    with editing(path) as book:
        sheet = book["Parameters"]
        column = sheet.max_column + 1
        sheet.cell(4, column, "label")
        sheet.cell(5, column, "Cases")
    assert not errors(dalybook.validate(path))
    assert dalybook.update(path).ok
    assert openpyxl.load_workbook(path)["Parameters"]["B5"].value == "Cases"


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_swapped_labels_are_errors(model):
    path = dalybook.build(model, draws=0).path
    with editing(path) as book:
        pairs = [[named_cell(book, f"selected_{name}").offset(0, -1) for name in ("method", "plain")]]
        for block in ("labels_Distributions_uniform", "captions_Chart_data_tornado"):
            pairs.append([named_cell(book, block), named_cell(book, block, 1)])
        for first, second in pairs:
            first.value, second.value = second.value, first.value
            first.data_type = second.data_type = "s"
    swapped = {(cell.parent.title, cell.coordinate) for pair in pairs for cell in pair}
    assert swapped <= {(error.sheet, error.cell) for error in errors(dalybook.validate(path))}


@pytest.mark.slow
def test_a_label_that_the_writer_misplaces_fails_the_build(model, monkeypatch):
    labels = runs._labels
    monkeypatch.setattr(runs, "_labels", lambda *given: [x.replace("Further", "No") for x in labels(*given)])
    with pytest.raises(dalybook.DalybookError, match="the numbers there are for 'Further loss"):
        dalybook.build(model, draws=0)


@needs_libreoffice
@pytest.mark.less_validation(on_writing=False)
def test_separators_hide_nothing_that_is_typed(tmp_path):
    typed = {"0.00042": 0.00042, "-5": -5, "-1234.5": -1234.5, "1,234,567": 1234567}
    rows = "".join(f"\np{index},1200" for index in range(len(typed)))
    path = dalybook.build(labelled(tmp_path / "m", f"name,value{rows}", "", "p0"), draws=0).path
    with editing(path) as book:
        for index, number in enumerate(typed.values()):
            input_cell(book["Parameters"], "value", name=f"p{index}").value = number
        # A CSV file ignores conditional formats, of which the first shows the decimals of a large number.
        first = next(iter(book["Parameters"].conditional_formatting)).rules[0]
        assert first.formula == ["IF(AND(ISNUMBER(B5),B5<>C5),B5<>INT(B5),FALSE)"]
        assert first.dxf.numFmt.formatCode == r"General;\-General"
        sheet_number = book.sheetnames.index("Parameters") + 1
    as_shown = f"csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,true,false,false,{sheet_number}"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run([libreoffice.find(), profile, "--headless", "--convert-to", as_shown, path], check=True)
    lines = csv.reader(next(tmp_path.glob("*.csv")).read_text(encoding="utf-8").splitlines())
    assert [line[1] for line in lines if line[0][1:].isdigit()] == list(typed)


@needs_libreoffice
@pytest.mark.less_validation(probes=0)
def test_our_rules_do_not_pile_up_after_a_save(model):
    def rules():
        sheet = openpyxl.load_workbook(path)["Parameters"]
        highlights = sum(len(group.rules) for group in sheet.conditional_formatting)
        return highlights, sorted(rule.prompt or "" for rule in sheet.data_validations.dataValidation)

    replace_in(model / "parameters.csv", "1200", "600 * 2")
    path = dalybook.build(model, draws=0).path
    highlights, prompts = rules()
    save_with_libreoffice(path)
    formatting = describe_formatting(Inspection(Workbook(path)))
    assert not [what for what in formatting if what.endswith("Parameters")]
    replace_in(model / "parameters.csv", "Cases", "People")
    assert dalybook.update(path, model).ok
    assert rules() == (highlights, sorted(prompt.replace("Cases", "People") for prompt in prompts))


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_layout_1_gets_todays_tornado_and_inputs(tmp_path):
    path = shutil.copyfile(ROOT / "tests/data/release-1.0/workbooks/no-draws.xlsx", tmp_path / "old.xlsx")
    assert describe_formatting(Inspection(Workbook(path))) == []
    assert dalybook.update(path).attention == []
    assert describe_formatting(Inspection(Workbook(path))) == []
    [tornado] = openpyxl.load_workbook(path)["Uncertainty"]._charts
    assert [series.val.numRef.f.partition("!")[0] for series in tornado.series] == ["'Chart data'"] * 2
