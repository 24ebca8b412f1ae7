"""A cohort's workbook: its sheets, edits of it, and what validation and the other commands make of those."""

import shutil
from pathlib import Path

import openpyxl
import pytest

import dalybook
from cohorts import EVERY_METHOD, cohort
from excel import insert_row
from helpers import (
    editing,
    errors,
    estimates,
    input_cell,
    named_cell,
    needs_libreoffice,
    recalculated,
    replace_in,
    save_with_libreoffice,
    workbook_results,
)
from updating import add_row

BOOK = Path("book.xlsx")
NEW_SHEETS = ["State diagram", "Cohort", "Probabilities", "Trace"]


def halving(**changes):
    dalybook.build(cohort('counting = "end"\nhorizon = 3', **changes), BOOK)


def type_in(sheet, column, value, **where):
    with editing(BOOK) as book:
        input_cell(book[sheet], column, **where).value = value


def failing_checks():
    cells = recalculated(BOOK)
    return [
        title
        for title, count in zip(cells["labels/Checks/checks"], cells["checks/count"], strict=True)
        if count
    ]


@pytest.fixture
def every_method(shared_workbook):
    shutil.copyfile(shared_workbook(EVERY_METHOD), BOOK)


def test_a_model_without_a_cohort_has_none_of_its_sheets(book):
    assert not set(NEW_SHEETS) & set(openpyxl.load_workbook(book, read_only=True).sheetnames)


def test_the_trace_has_a_row_for_each_cycle_and_a_column_for_each_state():
    halving()
    cells = recalculated(BOOK)
    assert cells["trace/patients//states"] == [1, 0, 0.5, 0.5, 0.25, 0.75, 0.125, 0.875]
    assert cells["cohort/in states"] == [100, 0, 50, 50, 25, 75, 12.5, 87.5]
    assert cells["cohort/share at the end"] == [0.125]
    assert cells["cohort/years"] == [0.875, 2.125]
    book = openpyxl.load_workbook(BOOK)
    assert named_cell(book, "trace_patients_states", 2).value == "=D10*Probabilities!G11"


def test_a_state_whose_reward_is_0_is_not_one_with_rewards():
    halving(states="state,utility\nill,0.8\ndead,0")
    assert recalculated(BOOK)["cohort/share at the end"] == [0.125]


def test_strata_that_differ_only_in_their_people_share_a_trace():
    halving(
        toml='[dimensions]\nsex = ["F", "M"]\nregion = ["North", "South", "West"]',
        parameters="name,sex,region,value\npeople,,,10\npeople,,West,30\nrisk,F,,0.5\nrisk,M,,0.6",
        tree="node,count,enters\npatients,people,ill",
        transitions="from,to,probability\nill,dead,risk",
    )
    cells = recalculated(BOOK)
    assert cells["labels/Cohort/traces"] == ["patients: F", "patients: M"]
    assert cells["cohort/entering"] == [50, 50]


def test_an_edit_of_a_probability_or_the_horizon_changes_the_base_case_at_once():
    halving()
    type_in("Transitions", "probability", 0.1, to="dead")
    assert workbook_results(BOOK)["", "YLD"] == pytest.approx(0.2 * (90 + 81 + 72.9))
    type_in("Model", "value", 2, setting="horizon")
    assert workbook_results(BOOK)["", "YLD"] == pytest.approx(0.2 * (90 + 81))
    assert recalculated(BOOK)["cohort/time"] == [0, 1, 2, 2]  # so that the chart ends there
    assert failing_checks() == []
    assert dalybook.validate(BOOK).ok


@pytest.mark.parametrize(
    ("edit", "title"),
    [
        (("Transitions", "probability", 1.2), "Every move has a probability in 0-1"),
        (("Transitions", "years_lost", -1), "no years lost are negative"),
        (("States", "disability_weight", 2), "weight lies in 0-1"),
    ],
)
def test_checks_notices_an_invalid_edit(edit, title):
    halving(transitions="from,to,probability,years_lost\nill,dead,0.5,10")
    type_in(*edit, **({"state": "ill"} if edit[0] == "States" else {"to": "dead"}))
    [failing] = failing_checks()
    assert title in failing


def test_checks_notices_a_horizon_beyond_the_cycles():
    halving()
    type_in("Model", "value", 10, setting="horizon")
    assert failing_checks() == ["The cycles reach the horizon"]


@pytest.mark.less_validation(thorough=False)
def test_a_formula_that_loses_people_fails_a_check_and_is_named_as_the_cause():
    halving()
    with editing(BOOK) as book:
        cell = named_cell(book, "trace_patients_states", 2)
        cell.value += "*0.9"
    assert any("add up to those who entered" in title for title in failing_checks())
    [finding] = errors(dalybook.validate(BOOK))
    assert f"Trace!{cell.coordinate}" in finding.message
    assert "cycle 2" in finding.message


def test_draws_that_leave_the_valid_range_are_counted():
    """A tenth of the draws of this uniform are above 1."""
    halving(
        toml="[uncertainty]\ndraws = 20",
        parameters="name,value,lower,upper,distribution\nrisk,0.6,0.1,1.1,uniform",
        transitions="from,to,probability\nill,dead,risk",
    )
    cells = recalculated(BOOK)
    assert (
        dict(zip(cells["labels/Checks/checks"], cells["checks/count"], strict=True))[
            "Every draw keeps people, shares and weights in range"
        ]
        == 2
    )


def test_every_method_of_a_cohort_is_valid_with_its_runs_replayed(every_method):
    report = dalybook.validate(BOOK, against=EVERY_METHOD)
    assert report.ok
    assert workbook_results(BOOK) == pytest.approx(estimates(dalybook.run(EVERY_METHOD)))


@needs_libreoffice
def test_a_save_in_libreoffice_leaves_it_valid_and_unchanged(every_method):
    shutil.copyfile(BOOK, "built.xlsx")
    save_with_libreoffice(BOOK)
    assert dalybook.validate(BOOK).ok
    difference = dalybook.diff("built.xlsx", BOOK)
    assert difference.inputs + difference.structure + difference.formulas == []


def test_its_runs_can_be_a_data_table():
    folder = shutil.copytree(EVERY_METHOD, Path("model"))
    replace_in(folder / "model.toml", "draws = 5", 'draws = 5\nruns = "data table"')
    dalybook.build(folder, BOOK)
    assert openpyxl.load_workbook(BOOK, data_only=True)["Runs"]["A3"].value.startswith("A DATA TABLE")


@pytest.mark.less_validation(thorough=False)
def test_a_row_inserted_in_a_trace_changes_nothing(every_method):
    before = workbook_results(BOOK)
    with editing(BOOK) as book:
        insert_row(book, "Trace", 12)
    assert workbook_results(BOOK) == pytest.approx(before)
    assert not errors(dalybook.validate(BOOK))


def test_update_keeps_edits_and_references_to_the_trace_through_new_cycles_and_a_renamed_state():
    halving()
    with editing(BOOK) as book:
        input_cell(book["Transitions"], "probability", to="dead").value = 0.1
        cell = named_cell(book, "trace_patients_states", 2, 1)
        book.create_sheet("Mine")["A1"] = f"=Trace!{cell.coordinate}"
    folder = cohort(
        'counting = "end"\nhorizon = 4',
        cycles=4,
        tree="node,count,enters,onset_age\npatients,100,sick,60",
        states="state,disability_weight\nsick,0.2\ndead,",
        transitions="from,to,probability\nsick,dead,0.5",
    )
    dalybook.update(BOOK, folder)
    assert workbook_results(BOOK)["", "YLD"] == pytest.approx(0.2 * (90 + 81 + 72.9 + 65.61))
    assert openpyxl.load_workbook(BOOK, data_only=True)["Mine"]["A1"].value == pytest.approx(0.19)


def test_a_state_and_a_move_can_be_added_in_the_workbook():
    halving()
    with editing(BOOK) as book:
        add_row(book["States"], "state", state="well")
        add_row(book["Transitions"], "from", **{"from": "ill", "to": "well", "probability": 0.5})
    assert any("no row, header, name" in title for title in failing_checks())
    dalybook.update(BOOK)
    assert workbook_results(BOOK)["", "YLD"] == 0


def test_extract_gives_back_the_edited_model(every_method):
    type_in("Lookup tables", "value", 0.02, lookup="mortality", sex="Male")
    type_in("Model", "value", 2, setting="horizon")
    dalybook.extract(BOOK, "model")
    assert "horizon = 2\n" in Path("model/model.toml").read_text()
    assert estimates(dalybook.run("model")) == pytest.approx(workbook_results(BOOK))


def test_people_who_may_yet_lose_years_are_in_a_state_with_rewards():
    halving(states="state\nill\ndead", transitions="from,to,probability,years_lost\nill,dead,0.5,10")
    assert recalculated(BOOK)["cohort/share at the end"] == [0.125]


def test_an_edit_stays_on_its_unnamed_move_when_the_folder_swaps_two():
    header, rare, common = "from,to,probability,years_lost", "ill,dead,0.1,30", "ill,dead,0.4,"
    halving(transitions=f"{header}\n{rare}\n{common}")
    type_in("Transitions", "years_lost", 5, probability=0.1)
    dalybook.update(BOOK, cohort('counting = "end"\nhorizon = 3', transitions=f"{header}\n{common}\n{rare}"))
    assert workbook_results(BOOK)["", "YLL"] == pytest.approx(175 * 0.1 * 5)


def test_rows_that_both_sides_add_to_a_lookup_are_merged_in_order():
    tables = {"transitions": 'from,to,probability\nill,dead,"lookup(risk, cycle())"'}
    dalybook.build(cohort(lookups="lookup,from,value\nrisk,0,0.5", **tables), BOOK)
    with editing(BOOK) as book:
        add_row(book["Lookup tables"], "lookup", **{"lookup": "risk", "from": 2, "value": 0})
    dalybook.update(BOOK, cohort(lookups="lookup,from,value\nrisk,0,0.5\nrisk,1,0.1\nrisk,3,1", **tables))
    assert workbook_results(BOOK)["", "YLD"] == pytest.approx(0.2 * (90 + 90 + 0))
