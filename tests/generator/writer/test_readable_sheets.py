"""What a reviewer sees: the tabs, the formulas in words, the strata's columns and the tables by dimension."""

import shutil
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.styles import Font

import dalybook
from dalybook._updating.carry.lost_formatting import describe_formatting
from dalybook._writer import theme
from dalycheck.inspection.workbook import Inspection
from dalylayout.reader import Workbook
from dalyxlsx.number_formats import for_number
from helpers import ROOT, editing, errors, named_cell, recalculated, write_model

TOML = """
[dimensions]
age = ["young", "old"]
sex = ["Female", "Male"]
[rates]
"per 1,000" = { of = "population", per = 1000 }
"""
PARAMETERS = """name,age,sex,value,lower,upper,distribution
residents,young,,1000
residents,old,,500
risk,,Female,0.1
risk,,Male,0.2
weight,,,0.5,0.4,0.6,beta
duration,,,2
loss,,,weight * (1 - duration / 4)
"""
TREE = """node,parent,label,count,share,outcome,weight,years
population,,Population,residents
ill,population,Ill,,risk,yld,loss,duration
"""


@pytest.fixture(scope="module")
def _small(tmp_path_factory):
    folder = write_model(tmp_path_factory.mktemp("small") / "m", TOML, parameters=PARAMETERS, tree=TREE)
    return dalybook.build(folder, folder.parent / "small.xlsx", draws=5).path


@pytest.fixture
def small(_small):
    return shutil.copyfile(_small, Path("small.xlsx"))


def released(name):
    return shutil.copyfile(ROOT / "tests/data/release-1.0/workbooks" / f"{name}.xlsx", Path("old.xlsx"))


def header_and_words(book, name):
    header = named_cell(book, name).offset(-1)
    return header.value, header.offset(-1).value or header.offset(-2).value


def colour(sheet):
    return "#" + sheet.sheet_properties.tabColor.rgb[-6:]


def test_tabs_stand_in_groups_of_one_colour(small):
    book = openpyxl.load_workbook(small)
    groups = {}
    for sheet in book.worksheets[:-1]:
        groups.setdefault(colour(sheet), []).append(sheet.title)
    assert list(groups) == [
        theme.TABS[role] for role in ("output", "input", "workings", "checks", "machinery")
    ]
    assert sum(groups.values(), []) == book.sheetnames[:-1]
    assert groups[theme.TABS["workings"]] == ["Workings", "Scalars", "Distributions"]


def test_formulas_are_said_in_words(small):
    book = openpyxl.load_workbook(small)
    assert header_and_words(book, "people_ill") == ("People: Ill", "People: Population × risk")
    assert header_and_words(book, "dalys_ill")[1] == "People: Ill × loss × Valued years: ill"
    assert named_cell(book, "value_loss", 0, 2).value == "weight × (1 − duration ÷ 4)"
    discounting = named_cell(book, "value_Discounted_years_ill")
    assert "TANH" in discounting.value
    assert discounting.offset(0, 2).value == "duration, discounted continuously at discount_rate"
    assert header_and_words(book, "draws_value_weight")[1].startswith("beta quantile at Uniform: weight")


def test_every_calculated_column_has_words(book):
    sheets = openpyxl.load_workbook(book)
    for name in ("Workings", "Discounting", "Factors", "One-way", "Runs"):
        sheet = sheets[name]
        first_row = sheet[sheet[sheet.freeze_panes].row]
        calculated = [cell.column for cell in first_row if cell.data_type == "f"]
        assert calculated
        assert all(sheet.cell(4, column).value for column in calculated), name


def test_strata_can_be_filtered_but_not_sorted(small):
    sheet = openpyxl.load_workbook(small)["Workings"]
    headers, *rows = ([cell.value for cell in row] for row in sheet[sheet.auto_filter.ref])
    assert headers[:3] == ["Stratum", "age", "sex"]
    assert len({header.casefold() for header in headers}) == sheet.max_column
    assert [row[1:3] for row in rows] == [
        [age, sex] for age in ("young", "old") for sex in ("Female", "Male")
    ]
    assert (sheet.protection.sheet, sheet.protection.autoFilter, sheet.protection.sort) == (True, False, True)


def test_the_workbook_itself_notices_sorted_strata(small):
    with editing(small) as book:
        first, second = (named_cell(book, "order_Workings_strata", row) for row in (0, 1))
        first.value, second.value = second.value, first.value
    assert recalculated(small)["summary/status"][0].startswith("DO NOT USE")


@pytest.mark.parametrize(("row", "text"), [(0, "Male"), (0, "Not Female"), (-1, "age")])
@pytest.mark.less_validation(probes=0)
@pytest.mark.slow
def test_a_wrong_level_or_dimension_is_an_error(small, row, text):
    with editing(small) as book:
        cell = named_cell(book, "levels_sex_Workings_strata", row)
        cell.value = text
    assert [(found.sheet, found.cell) for found in errors(dalybook.validate(small))] == [
        ("Workings", cell.coordinate)
    ]


def test_one_table_has_people_dalys_and_rates(small):
    book = openpyxl.load_workbook(small, data_only=True)
    corner = named_cell(book, "labels_Results_lines_by_age", -1)
    headers, young, old = ([corner.offset(row, column).value for column in range(5)] for row in range(3))
    assert [headers[index] for index in (0, 1, 3, 4)] == ["Age", "Population", "DALY", "DALYs per 1,000"]
    # 10% of women and 20% of men lose 0.25 x 2 years.
    assert young[:1] + old[:1] == ["young", "old"]
    assert young[1:] + old[1:] == pytest.approx([2000, 150, 150, 75, 1000, 75, 75, 75])
    assert recalculated(small)["age and sex"] == pytest.approx([50, 100, 25, 50])


def test_a_model_without_scenarios_shows_none(small):
    for sheet in openpyxl.load_workbook(small, data_only=True):
        texts = [value for row in sheet.values for value in row if isinstance(value, str)]
        assert not [text for text in texts if text == "All" or text.endswith(": All")], sheet.title


@pytest.mark.less_validation(probes=0)
@pytest.mark.slow
def test_the_chart_by_age_and_sex_is_checked(small):
    with editing(small) as book:
        female, male = book["Figures"]._charts[-1].series
        female.tx, male.tx = male.tx, female.tx
    [found] = errors(dalybook.validate(small))
    assert "by age and sex" in found.message
    assert "gives the name 'Male'" in found.message


def test_rounding_noise_shows_as_a_plain_zero():
    assert theme.number_format([-1.7e-12]) == "0"
    signed = theme.properties("signed percent")["num_format"]
    assert [for_number(signed, share)[0].words for share in (-0.01, -1e-12, 1e-12, 0.01)] == [
        "-",
        "",
        "",
        "+",
    ]


@pytest.mark.less_validation(probes=0)
@pytest.mark.slow
def test_update_carries_work_from_merged_sheets():
    path = released("burden-eu")
    assert describe_formatting(Inspection(Workbook(path))) == []
    with editing(path) as book:
        lookups, sums = book["Lookups"], book["Sums"]
        years = named_cell(book, "series_GBD_2019_both", 2, 1)
        years.comment, years.font = Comment("On years", "Reviewer"), Font(italic=True)
        lookups.cell(years.row, 8, f"=2*{years.coordinate}")
        named_cell(book, "draws_certain_1").comment = Comment("On a sum", "Reviewer")
        named_cell(book, "constant_draws").comment = Comment("On draws", "Author")
        named_cell(book, "results", -1).comment = Comment("On a header", "Author")
        for sheet in (lookups, sums):
            chart = BarChart()
            chart.add_data(Reference(lookups, years.column, years.row, years.column, years.row + 1))
            sheet.add_chart(chart, "J6")
        paper = book.create_sheet("Paper")
        paper["A1"] = f"=Lookups!{years.coordinate}"
        paper["A2"] = f"=Results!{named_cell(book, 'by_age_rate_per_100_000', 3).coordinate}"
        paper["A3"] = f"=Workings!{named_cell(book, 'people_died', 5).coordinate}"
        book["Runs"].sheet_properties.tabColor = "FF0000"
    done = dalybook.update(path)
    assert (done.ok, done.restored, done.attention) == (True, [], [])

    book = openpyxl.load_workbook(path)
    years = named_cell(book, "series_GBD_2019_both", 2, 1)
    assert (years.parent.title, years.comment.text, years.font.italic) == ("Scalars", "On years", True)
    assert f"=2*{years.coordinate}" in [cell.value for cell in book["Scalars"][years.row]]
    assert named_cell(book, "draws_certain_1").comment.text == "On a sum"
    assert named_cell(book, "constant_draws").comment.author == "Author"
    assert named_cell(book, "results", -1).comment.text == "On a header"
    plotted = [chart.series[0].val.numRef.f for chart in book["Scalars"]._charts]
    assert plotted == [f"Scalars!$C${years.row}:$C${years.row + 1}"] * 2
    assert [cell.value for cell in book["Paper"]["A"]] == [
        f"=Scalars!{years.coordinate}",
        f"=Results!{named_cell(book, 'by_age_rate_per_100_000', 3).coordinate}",
        f"=Workings!{named_cell(book, 'people_died', 5).coordinate}",
    ]
    assert [len(chart.series) for chart in book["Figures"]._charts] == [3, 2, 2]
    assert book.sheetnames[:5] == ["Summary", "Results", "Figures", "Uncertainty", "Diagram"]
    assert book.sheetnames[-4:] == ["As built", "_dalybook", "Paper", "Change log"]
    assert (colour(book["Workings"]), colour(book["Runs"])) == (theme.TABS["workings"], "#FF0000")
    assert book["Workings"].auto_filter.ref and not book["Workings"].protection.autoFilter


@pytest.mark.less_validation(on_writing=False)
@pytest.mark.slow
def test_update_keeps_an_order_that_the_user_chose():
    with editing(path := released("no-draws")) as book:
        book.move_sheet("Checks", 1 - book.sheetnames.index("Checks"))
        order = [name for name in book.sheetnames if name not in ("Lookups", "Sums")]
    dalybook.update(path)
    assert openpyxl.load_workbook(path).sheetnames == [*order, "Change log"]


@pytest.mark.less_validation(on_writing=False)
@pytest.mark.slow
def test_update_keeps_a_filter_that_is_set(small):
    with editing(small) as book:
        book["Workings"].auto_filter.add_filter_column(2, ["Male"])
        covered = book["Workings"].auto_filter.ref
    assert dalybook.update(small).ok
    kept = openpyxl.load_workbook(small)["Workings"].auto_filter
    assert (kept.ref, [(one.colId, one.filters.filter) for one in kept.filterColumn]) == (
        covered,
        [(2, ["Male"])],
    )
