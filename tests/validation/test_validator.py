"""Each kind of fault is told apart, and the first finding is the cell that was changed."""

import re

import pytest
from openpyxl import load_workbook
from openpyxl.workbook.defined_name import DefinedName

import dalybook
from dalybook._writer.functions import CONSTANTS
from excel import change_xml, delete_row, insert_column, insert_row
from helpers import EXAMPLE, editing, errors, input_cell, named_cell, recalculated, replace_in


def first_error(book):
    return errors(dalybook.validate(book))[0]


@pytest.mark.slow
def test_every_formula_of_a_fresh_workbook_is_checked(book):
    formulas = sum(
        cell.data_type == "f" for sheet in load_workbook(book) for row in sheet.iter_rows() for cell in row
    )
    [report] = dalybook.validate(book).workbooks
    assert (report.ok, report.checked, report.formulas, report.findings) == (True, formulas, formulas, [])


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_wrong_number_is_named_with_its_followers_and_its_effect(book):
    with editing(book) as sheets:
        cell = named_cell(sheets, "dalys_died", 2)
        cell.value = 5000  # by hand: 10,000 x 0.83 x 0.25 x 0.2 x 10 = 4,150, of 8,187.6 in the total
    [finding] = errors(dalybook.validate(book))
    assert (finding.kind, finding.sheet, finding.cell) == ("pasted-value", "Workings", cell.coordinate)
    assert "(YLL: Died; No campaign, 70+) is 5,000 where the model gives 4,150" in finding.message
    assert re.search(
        r"\d+ other cells differ because of it, and Without permanent harm, No campaign is 10% too high",
        finding.message,
    )


@pytest.mark.slow
def test_a_pasted_value_that_is_right_today(book):
    with editing(book) as sheets:
        named_cell(sheets, "dalys_died", 2).value = 4150
    [finding] = errors(dalybook.validate(book))
    assert finding.kind == "pasted-value" and "right today" in finding.message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "row", "change"),
    [
        ("value_vaccine_odds", 0, lambda f: "=1+value_age_weighting"),
        ("value_Valued_years_died", 1, lambda f: f.replace("value_age_weighting", "value_discount_rate")),
        ("value_long_weeks", 0, lambda f: re.sub(r"CHOOSE\(\w+,", "CHOOSE(1,", f)),
    ],
)
def test_probes_find_formulas_that_are_right_by_coincidence(book, name, row, change):
    with editing(book) as sheets:
        cell = named_cell(sheets, name, row)
        cell.value = change(cell.value)
    finding = first_error(book)
    assert (finding.kind, finding.cell) == ("changed-formula", cell.coordinate)
    assert "is right today, but in a test with other inputs" in finding.message


@pytest.mark.slow
def test_a_fault_behind_another_is_found_too(book):
    with editing(book) as sheets:
        cells = [named_cell(sheets, "people_severe"), named_cell(sheets, "dalys_died")]
        for cell in cells:
            cell.value += "*2"
    assert [finding.cell for finding in errors(dalybook.validate(book))] == [
        cell.coordinate for cell in cells
    ]


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["=1/0", "=SUM(Results!B8:B9)+{}", "=nothing_by_this_name"])
@pytest.mark.less_validation(probes=0)
def test_error_values_and_circles(book, formula):
    with editing(book) as sheets:
        cell = named_cell(sheets, "people_severe")
        cell.value = formula.format(cell.value[1:])
    finding = first_error(book)
    assert (finding.kind, finding.sheet, finding.cell) == ("error-value", "Workings", cell.coordinate)


def test_a_check_that_was_made_to_always_pass(book):
    with editing(book) as sheets:
        cell = named_cell(sheets, "checks_count", 9)
        cell.value = "=0"
    assert first_error(book).cell == cell.coordinate


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [("constant_days_per_year", 365), ("draws_driver", 0.5), ("headers_Results_all", "Campaign")],
)
def test_changed_constants_and_swapped_labels(book, name, value):
    with editing(book) as sheets:
        cell = named_cell(sheets, name, 0, name.startswith("headers"))
        cell.value = value
    [finding] = errors(dalybook.validate(book))
    assert (finding.kind, finding.cell) == ("changed-constant", cell.coordinate)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("value", "cause"),
    [(25, "Did you mean 25%"), ("0.03", "stored as text"), (None, "empty"), ("=1/0", "#DIV/0!")],
)
def test_invalid_inputs_fail_in_the_validator_and_in_the_workbook(book, value, cause):
    with editing(book) as sheets:
        cell = input_cell(sheets["Parameters"], "value", name="p_death")
        cell.value = value
    finding = first_error(book)
    assert (finding.kind, finding.sheet, finding.cell) == ("invalid-input", "Parameters", cell.coordinate)
    assert cause in finding.message
    assert recalculated(book)["summary/status"][0].startswith("DO NOT USE")


@pytest.mark.slow
@pytest.mark.parametrize("target", ["#REF!", "Workings!$B$5:$B$7", "people_died", None])
def test_broken_names(book, target):
    with editing(book) as sheets:
        del sheets.defined_names["people_severe"]
        if target:
            text = sheets.defined_names[target].attr_text if target in sheets.defined_names else target
            sheets.defined_names["people_severe"] = DefinedName("people_severe", attr_text=text)
    finding = first_error(book)
    assert finding.kind == "broken-name" and "people_severe" in finding.message


def add_row(sheets):
    sheets["Parameters"].append(["p_death", "Campaign", "70+", None, 0.1])


def new_expression(sheets):
    input_cell(sheets["Tree"], "share", node="died").value = "p_death / 2"


def new_bounds(sheets):
    for column, value in (("lower", 7), ("upper", 28)):
        input_cell(sheets["Parameters"], column, name="acute_days").value = value


def sort_rows(sheets):
    rows = list(sheets["Parameters"].iter_rows(min_row=5))
    values = sorted(([cell.value for cell in row] for row in rows), key=lambda row: row[0])
    for row, own in zip(rows, values, strict=True):
        for cell, value in zip(row, own, strict=True):
            cell.value = value


def remove_row(sheets):
    delete_row(sheets, "Parameters", input_cell(sheets["Parameters"], "value", name="p_death", age="70+").row)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (add_row, "p_death (Campaign, 70+) was added"),
        (new_expression, "from p_death to p_death / 2"),
        (new_bounds, "from empty to 7"),
        (sort_rows, "sorted"),
        (remove_row, "p_death (70+) was deleted"),
    ],
)
def test_changed_structure_is_named_and_the_workbook_notices_too(book, edit, words):
    with editing(book) as sheets:
        edit(sheets)
    finding = first_error(book)
    assert (
        finding.kind == "changed-structure"
        and words in finding.message
        and "dalybook update" in finding.message
    )
    assert recalculated(book)["summary/status"][0].startswith("DO NOT USE")


def test_a_deleted_sheet(book):
    with editing(book) as sheets:
        del sheets["Workings"]
    assert "The sheet Workings was deleted" in first_error(book).message


@pytest.mark.slow
@pytest.mark.less_validation(thorough=False)
def test_a_renamed_sheet_is_no_fault(book):
    change_xml(book, r"workbook.xml$|worksheets/", lambda xml: re.sub(r'\bWorkings(?=[!"])', "Rechnung", xml))
    assert dalybook.validate(book).ok


@pytest.mark.slow
def test_an_equivalent_formula_is_only_noted(book):
    with editing(book) as sheets:
        cell = named_cell(sheets, "people_severe")
        cell.value = "=PRODUCT({},{})".format(*cell.value[1:].split("*"))
    [report] = dalybook.validate(book).workbooks
    assert report.ok and report.probes > 40
    assert [(f.severity, f.cell) for f in report.findings if f.kind == "rewritten-formula"] == [
        ("note", cell.coordinate)
    ]


@pytest.mark.slow
@pytest.mark.less_validation(thorough=False)
def test_blank_rows_and_columns_inside_every_sheet_are_no_fault(book):
    with editing(book) as sheets:
        for sheet in [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]:
            insert_row(sheets, sheet, 8)
            insert_column(sheets, sheet, 3)
    [report] = dalybook.validate(book).workbooks
    assert report.ok, report.findings
    assert report.checked == report.formulas


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_against_a_folder(book, example):
    assert dalybook.validate(book, against=EXAMPLE).ok
    replace_in(example / "parameters.csv", "70000", "71000")
    [finding] = errors(dalybook.validate(book, against=example))
    assert finding.kind == "differs-from-folder" and "71000 -> 70000" in finding.message
    with editing(book) as sheets:
        named_cell(sheets, "selected_recovery").value = "Fast"
    assert "Slow -> Fast" in errors(dalybook.validate(book, against=EXAMPLE))[0].message


def test_a_fault_in_the_generator_stops_the_build(monkeypatch, tmp_path):
    monkeypatch.setitem(CONSTANTS, "age weight C", (0.1659, ""))
    with pytest.raises(dalybook.DalybookError, match="was not written"):
        dalybook.build(EXAMPLE, draws=0)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_change_that_no_probe_can_see_is_still_noted(book):
    with editing(book) as sheets:
        cell = named_cell(sheets, "checks_overall", 1)  # the first check never warns
        cell.value = cell.value.replace("$C$9:", "$C$10:")
    [report] = dalybook.validate(book).workbooks
    [note] = [finding for finding in report.findings if finding.severity == "note"]
    assert report.ok and note.kind == "rewritten-formula" and "checks_overall" in note.message
