"""Merging two copies, renames, the change log, dry runs, and workbooks that have lost their hidden sheet."""

import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font, PatternFill
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

import dalybook
from dalylayout.reader import Workbook
from helpers import ROOT, cli, editing, named_cell, needs_libreoffice, save_with_libreoffice
from updating import BOOK, FOLDER, TOML, ref, start, stored, supply, supply_middle_age, total, type_in, value

# `total` recalculates the file, so only the tests marked otherwise validate it as well.
pytestmark = [pytest.mark.slow, pytest.mark.less_validation(on_writing=False, probes=0)]
THEIRS = Path("theirs.xlsx")
RELEASED = ROOT / "tests" / "data" / "release-1.0"


@pytest.fixture
def copies():
    """Two copies of a model whose DALYs are 150 of illness and 550 of deaths."""
    start()
    shutil.copyfile(BOOK, THEIRS)


def they_type(name, typed, **where):
    with editing(THEIRS) as book:
        value(book, name, **where).value = typed


def retype(path, old, new):
    with editing(path) as book:
        for sheet in ("Parameters", "Model", "Tree"):
            for row in book[sheet].iter_rows():
                for cell in row:
                    if cell.value == old:
                        cell.value = new


def log():
    return list(stored()["Change log"].iter_rows(min_row=5, values_only=True))


def entries():
    return [source for date, _, source in log() if date]


@pytest.mark.less_validation()
def test_the_folder_undoes_neither_persons_work(copies):
    type_in("dw", 0.4)
    they_type("p_death", 0.02)
    merged = dalybook.update(BOOK, THEIRS)
    assert merged.changes == ["parameters: p_death, value: 0.01 -> 0.02"]
    assert merged.edits == ["parameters: dw, value: 0.2 -> 0.4"] and merged.attention == []
    assert dalybook.update(BOOK, FOLDER).changes == [] and total() == 300 + 1100


def test_build_does_not_overwrite_a_colleagues_edit(copies):
    they_type("dw", 0.4)
    dalybook.update(BOOK, THEIRS)
    assert cli("build", FOLDER, "-o", BOOK).status == 2


@pytest.mark.less_validation(probes=0)
def test_their_sheet_and_formula_arrive_in_another_layout(copies):
    with editing(THEIRS) as book:
        costs = book.create_sheet("Costs")
        costs.append(["Item", "Cost"])
        costs.append(["1+1 is text", f"=10*{ref(value(book, 'cases', age='Old'))}"])
        costs.append(["Weight", 0.3])
        costs["B2"].font, costs["B2"].number_format = Font(bold=True), "0.000"
        costs["A1"].comment = Comment("From the ministry", "")
        costs.add_table(Table(displayName="Prices", ref="A1:B3"))
        red = PatternFill(bgColor="FF0000")
        costs.conditional_formatting.add("B2", CellIsRule("greaterThan", ["1"], fill=red))
        chart = BarChart()
        chart.add_data(Reference(book["Parameters"], 3, value(book, "spell").row))
        costs.add_chart(chart, "E2")
        book.defined_names["weight_used"] = DefinedName("weight_used", attr_text="Costs!$B$3")
        value(book, "dw").value = "=weight_used"
        book["Parameters"]["T6"] = "ask for a source"
        book["Parameters"]["A5"].comment = Comment("Too low?", "")
        book["Tree"]["A5"].font = Font(italic=True)
    supply_middle_age()
    dalybook.update(BOOK, FOLDER)
    before = THEIRS.read_bytes()

    merged = dalybook.update(BOOK, THEIRS)
    assert THEIRS.read_bytes() == before and total() == 1700 * 0.3 * 0.5 + 610
    said = "\n".join(merged.attention)
    assert "Too low?" in said and "formatting of Tree!A5" in said and "another version of the folder" in said
    supply("cases,Old,500", "cases,Old,600")
    dalybook.update(BOOK, FOLDER)
    book = openpyxl.load_workbook(BOOK)
    costs = book["Costs"]
    assert stored()["Costs"]["B2"].value == 6000 and value(book, "dw").value == "=weight_used"
    assert costs["B2"].font.b and costs["B2"].number_format == "0.000" and list(costs.tables) == ["Prices"]
    assert costs["A1"].comment.text == "From the ministry" and costs["A2"].value == "1+1 is text"
    assert costs.conditional_formatting["B2"][0].dxf.fill.bgColor.rgb.endswith("FF0000")
    assert costs._charts[0].series[0].val.numRef.f.endswith(f"${value(book, 'spell').row}")
    assert book["Parameters"].cell(value(book, "cases", age="Old").row, 20).value == "ask for a source"
    again = dalybook.update(BOOK, THEIRS)
    assert again.ok and again.changes == [] and dalybook.validate(BOOK).ok


def test_a_repeated_merge_takes_only_what_is_new(copies):
    they_type("dw", 0.4)
    dalybook.update(BOOK, THEIRS)
    they_type("dw", 0.6)
    assert dalybook.update(BOOK, THEIRS).ok and total() == 450 + 550
    type_in("dw", 0.2)
    again = dalybook.update(BOOK, THEIRS)
    assert total() == 700 and "Not brought" in again.attention[0]
    they_type("dw", 0.8)
    type_in("dw", 0.1)
    assert dalybook.update(BOOK, THEIRS).conflicts == [
        "parameters: dw, value was 0.2; the workbook has 0.1, theirs.xlsx has 0.8"
    ]


def test_a_third_copy_undoes_nothing_and_the_merge_can_go_back(copies):
    shutil.copyfile(BOOK, "third.xlsx")
    they_type("dw", 0.4)
    dalybook.update(BOOK, THEIRS)
    assert dalybook.update(BOOK, "third.xlsx").changes == []
    type_in("dw", 0.5)
    assert dalybook.update(THEIRS, BOOK).changes == ["parameters: dw, value: 0.4 -> 0.5"]


def test_a_later_state_of_the_folder_comes_along(copies):
    supply_middle_age()
    dalybook.update(THEIRS, FOLDER)
    they_type("cases", 400, age="Middle")
    type_in("dw", 0.4)
    dalybook.update(BOOK, THEIRS)
    assert dalybook.update(BOOK, FOLDER).changes == [] and total() == 1900 * 0.2 + 670


def test_their_work_on_rows_that_only_their_folder_had_is_kept(copies):
    supply_middle_age()
    dalybook.build(FOLDER, THEIRS)
    with editing(THEIRS) as book:
        book.create_sheet("Costs")["A1"] = f"={ref(value(book, 'cases', age='Middle'))}"
    dalybook.update(BOOK, THEIRS)
    assert stored()["Costs"]["A1"].value == 200 and total() == 780


def test_a_sheet_in_both_copies_is_merged_by_cell():
    start()
    with editing(BOOK) as book:
        book.create_sheet("Costs").append([1, 2, f"=A1*{ref(value(book, 'spell'))}"])
    shutil.copyfile(BOOK, THEIRS)
    with editing(BOOK) as book:
        book["Costs"]["A2"], book["Costs"]["A1"] = "mine", 3
    with editing(THEIRS) as book:
        book["Costs"]["B2"], book["Costs"]["A1"] = "theirs", 4
        chart = BarChart()
        chart.add_data(Reference(book["Costs"], 1, 1))
        book["Costs"].add_chart(chart, "E2")
    before = BOOK.read_bytes()
    done = cli("update", BOOK, "--from", THEIRS)
    assert done.status == 1 and "Costs!A1: the workbook has 3, theirs.xlsx has 4" in done.out
    assert BOOK.read_bytes() == before
    dalybook.update(BOOK, THEIRS, prefer="folder")
    assert list(stored()["Costs"].values) == [(4, 2, 2), ("mine", "theirs", None)]
    with editing(THEIRS) as book:
        book["Costs"]["A1"], book["Costs"]["B2"] = 6, None
    assert dalybook.update(BOOK, THEIRS).ok
    assert list(stored()["Costs"].values) == [(6, 2, 3), ("mine", None, None)]
    assert len(stored()["Costs"]._charts) == 1


def test_formulas_in_inputs_follow_the_other_persons_numbers(copies):
    with editing(THEIRS) as book:
        value(book, "cases", age="Old").value = f"={value(book, 'cases', age='Young').coordinate}/4"
        value(book, "dw").value = "=0.1*3"
    type_in("cases", 2000, age="Young")
    type_in("dw", "=0.1*4")
    [conflict] = dalybook.update(BOOK, THEIRS).conflicts
    assert "=0.1*4" in conflict and "=0.1*3" in conflict
    dalybook.update(BOOK, THEIRS, prefer="folder")
    assert total() == 2500 * 0.3 * 0.5 + 1050


def test_new_rows_stand_with_their_parameter():
    start()
    with editing(BOOK) as book:
        first, last = (value(book, "life_left", age=age) for age in ("Young", "Old"))
        book.create_sheet("Mine")["A1"] = f"=SUM({ref(first)}:{last.coordinate})"
    supply('"Young", "Old"', '"Young", "Middle", "Old"', "model.toml")
    supply("life_left,Old", "cases,Middle,200,,,people\nlife_left,Middle,30,,,years\nlife_left,Old")
    for _ in range(2):
        dalybook.update(BOOK, FOLDER)
        assert stored()["Mine"]["A1"].value == 50 + 30 + 10
    assert dalybook.diff(BOOK, FOLDER).same


@pytest.mark.parametrize("who", [BOOK, THEIRS])
def test_a_name_retyped_in_place_is_a_rename(copies, who):
    with editing(BOOK) as book:
        deaths = named_cell(book, "people_died", 1)
        deaths.font = Font(italic=True)
        deaths.parent.cell(deaths.row, 40, "checked")
        cells = [f"={ref(deaths)}", "=SUM(people_died)", f"={ref(value(book, 'cases', age='Old'))}"]
        book.create_sheet("Mine").append(cells)
    retype(who, "Old", "70+")
    retype(who, "died", "dead")
    done = dalybook.update(BOOK, THEIRS)
    assert "age 'Old' was renamed '70+'" in done.changes + done.edits
    supply("cases,Old,500", "cases,Old,600")
    assert dalybook.update(BOOK, FOLDER).changes == ["parameters: cases (70+), value: 500 -> 600"]
    book = stored()
    deaths = named_cell(book, "people_dead", 1)
    assert list(book["Mine"].values) == [(6, 16, 600)]
    assert deaths.font.i and deaths.parent.cell(deaths.row, 40).value == "checked"


def test_an_edit_taken_back_after_extract_is_a_conflict(copies):
    type_in("dw", 0.4)
    dalybook.extract(BOOK, FOLDER)
    assert dalybook.update(THEIRS, FOLDER).changes == ["parameters: dw, value: 0.2 -> 0.4"]
    type_in("dw", 0.2)
    assert len(dalybook.update(BOOK, FOLDER).conflicts) == 1
    dalybook.update(BOOK, FOLDER, prefer="workbook")
    assert dalybook.update(BOOK, FOLDER).ok and total() == 700


@pytest.mark.less_validation()
def test_a_workbook_without_its_hidden_sheet_is_recovered():
    start()
    with editing(BOOK) as book:
        value(book, "dw").value = 0.4
        book.create_sheet("Mine")["A1"] = f"={ref(named_cell(book, 'people_died', 1))}"
        del book["_dalybook"]
    for command in ("validate", "run", "update"):
        refused = cli(command, BOOK)
        assert refused.status == 2 and "update BOOK --from FOLDER" in " ".join(refused.err.split())
    dalybook.extract(BOOK, shutil.copytree(FOLDER, "copy"))
    assert "dw,,0.4" in Path("copy/parameters.csv").read_text()
    supply("cases,Old,500", "cases,Old,600")
    supply_middle_age()
    assert len(dalybook.update(BOOK, FOLDER).conflicts) == 3  # the user may have deleted those rows
    done = dalybook.update(BOOK, FOLDER, prefer="folder")
    assert done.edits == ["parameters: dw, value: 0.2 -> 0.4"] and done.restored == []
    assert stored()["Mine"]["A1"].value == 6 and total() == 360 + 620 and dalybook.validate(BOOK).ok


def test_a_dry_run_reports_the_same_and_writes_nothing():
    start()
    supply("cases,Old,500", "cases,Old,600")
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    dry = cli("update", BOOK, "--from", FOLDER, "--dry-run")
    assert before == {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    real = cli("update", BOOK, "--from", FOLDER)
    assert dry.status == 0 and "dry run" in dry.out and "500 -> 600" in dry.out
    assert dry.out.splitlines()[:-1] == real.out.splitlines()[:-1]


@pytest.mark.less_validation(probes=0)
def test_the_log_has_each_change_once_and_is_no_finding():
    start()
    supply("cases,Old,500", "cases,Old,600")
    dalybook.update(BOOK, FOLDER)
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d", log()[0][0])
    assert (None, "New from the folder", "parameters: cases (Old), value: 500 -> 600") in log()
    assert any(detail.startswith("DALY: 700.0 -> 720.0") for _, _, detail in log())
    with editing(BOOK) as book:
        value(book, "dw", "source").value = "<b> & _x0041_"
        book["Change log"]["D5"] = "approved"
    dalybook.update(BOOK)
    rows = log()
    assert [(row[2], row[3]) for row in rows if row[0]] == [
        ("its own inputs", None),
        ("the folder model", "approved"),
    ]
    sizes = set()
    for _ in range(3):
        dalybook.update(BOOK, FOLDER)
        sizes.add(BOOK.stat().st_size)
    assert log() == rows and len(sizes) == 1
    dalybook.build(BOOK, "fresh.xlsx")
    assert "Change log" not in cli("validate", BOOK).out and dalybook.diff(BOOK, "fresh.xlsx").same


@needs_libreoffice
def test_the_log_and_the_memory_of_a_merge_survive_libreoffice(copies):
    they_type("dw", 0.4)
    dalybook.update(BOOK, THEIRS)
    type_in("dw", 0.3)
    save_with_libreoffice(BOOK)
    assert dalybook.update(BOOK, THEIRS).ok and total() == 225 + 550
    assert entries() == ["the workbook theirs.xlsx"] * 2


def test_a_reference_to_a_retired_block_leads_to_its_successor():
    shutil.copyfile(RELEASED / "workbooks" / "no-draws.xlsx", BOOK)
    with editing(BOOK) as book:
        cells = [f"={ref(named_cell(book, 'built_filled', 1))}", "=SUM(built_filled)"]
        book.create_sheet("Mine").append(cells)
    dalybook.update(BOOK)
    book = openpyxl.load_workbook(BOOK)
    area = Workbook(BOOK).areas["built/rows"]
    assert list(book["Mine"].values) == [(f"='As built'!B{area.top + 1}", "=SUM(built_filled)")]
    assert stored()["Mine"]["A1"].value == named_cell(stored(), "built_filled", 1).value


def test_a_drop_down_follows_its_renamed_level():
    start(
        toml=TOML
        + """[choices]
    method = ["First", "Second"]
"""
    )
    with editing(BOOK) as book:
        named_cell(book, "selected_method").value = "Second"
    retype(BOOK, "Second", "Other")
    dalybook.update(BOOK, FOLDER)
    assert named_cell(stored(), "selected_method").value == "Other"


def test_a_copy_from_the_last_release_is_merged():
    for path in (BOOK, THEIRS):
        shutil.copyfile(RELEASED / "workbooks" / "no-draws.xlsx", path)
    with editing(THEIRS) as book:
        book.create_sheet("Theirs")["A1"] = f"={ref(named_cell(book, 'results', 1))}"
    dalybook.update(BOOK)
    merged = dalybook.update(BOOK, THEIRS)
    assert merged.changes == ["the sheet Theirs was added"]
    assert stored()["Theirs"]["A1"].value == pytest.approx(named_cell(stored(), "results", 1).value)
