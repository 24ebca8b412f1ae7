"""An edit of a whole block or sheet gives one finding, with its true effect."""

import openpyxl
import pytest

import dalybook
from excel import change_xml
from helpers import editing, errors, input_cell, named_cell

pytestmark = pytest.mark.slow
STRATA = range(6)  # of the example


def paste_values(book, cells):
    stored = openpyxl.load_workbook(book, data_only=True)
    for cell in cells:
        cell.value = stored[cell.parent.title][cell.coordinate].value


def double_infections(sheets):
    for row in sheets["Parameters"].iter_rows():
        if row[0].value == "infections":
            row[4].value *= 2


def whole(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def column(sheets, name):
    return [named_cell(sheets, name, row) for row in STRATA]


@pytest.mark.parametrize("titles", [["Workings"], ["Workings", "Results"]])
def test_values_pasted_over_sheets(book, titles):
    with editing(book) as sheets:
        paste_values(book, [cell for title in titles for cell in whole(sheets[title])])
        double_infections(sheets)
    found = errors(dalybook.validate(book))
    assert sorted((f.kind, f.sheet) for f in found) == [("pasted-value", title) for title in sorted(titles)]
    assert all("DALY, No campaign is 50% too low" in finding.message for finding in found)


def test_a_pasted_block_that_is_right_today(book):
    with editing(book) as sheets:
        paste_values(book, column(sheets, "dalys_died"))
    [finding] = errors(dalybook.validate(book))
    assert "6 formulas were replaced by values" in finding.message and "right today" in finding.message


@pytest.mark.less_validation(probes=0)
def test_a_total_that_is_wrong_only_on_summary(book):
    with editing(book) as sheets:
        paste_values(book, [named_cell(sheets, "summary_picked")])
        double_infections(sheets)
    [finding] = errors(dalybook.validate(book))
    assert "(DALYs averted; Campaign; estimate) is -2,429.48 instead of 5,995.72" in finding.message


@pytest.mark.less_validation(probes=0)
def test_a_column_filled_with_a_wrong_formula(book):
    with editing(book) as sheets:
        for cell in column(sheets, "dalys_died"):
            cell.value += "*0"
    [finding] = errors(dalybook.validate(book))
    # By hand: deaths are 4,478.9 of the 5,261.0 DALYs without permanent harm under the campaign.
    assert "The same goes for 5 more cells" in finding.message
    assert "Without permanent harm, Campaign is 85% too low" in finding.message


def test_a_fault_that_a_pasted_value_hides_is_not_called_harmless(book):
    with editing(book) as sheets:
        paste_values(book, column(sheets, "result_Mortality"))
        named_cell(sheets, "dalys_died").value += "*2"
    changed, pasted = errors(dalybook.validate(book))
    assert (changed.kind, pasted.kind) == ("changed-formula", "pasted-value")
    assert "With all the faults together" in changed.message


@pytest.mark.less_validation(thorough=False)
def test_a_copy_that_took_the_name_of_an_input_sheet(book):
    change_xml(book, r"workbook.xml$|worksheets/", lambda xml: xml.replace("Parameters!", "Before!"))
    change_xml(book, r"workbook.xml$", lambda xml: xml.replace('name="Parameters"', 'name="Before"'))
    with editing(book) as sheets:
        copy = sheets.copy_worksheet(sheets["Before"])
        copy.title = "Parameters"
        cell = input_cell(copy, "value", name="infections")
        cell.value = 123
    [finding] = errors(dalybook.validate(book))
    assert (finding.kind, finding.sheet, finding.cell) == ("copied-sheet", "Parameters", cell.coordinate)
    assert "still read the original, now called Before" in finding.message


@pytest.mark.less_validation(probes=0)
def test_an_edited_copy_under_another_title_and_a_sheet_with_one_formula(book):
    with editing(book) as sheets:
        copy = sheets.copy_worksheet(sheets["Parameters"])
        copy.title = copy["A1"] = "High"
        input_cell(copy, "value", name="infections").value = 123
        sheets.create_sheet("Mine")["A1"] = "=1+1"
    [report] = dalybook.validate(book).workbooks
    copied, own = (finding for finding in report.findings if finding.kind == "user-content")
    assert report.ok and "is 123 on the copy, and 100,000 on Parameters" in copied.message
    assert own.message.endswith("its 1 formula is unchecked.")
