"""`update` brings a workbook of release 1.0 to the current layout, and other layouts are told apart."""

from dataclasses import replace

import openpyxl
import pytest

import dalybook
from dalybook._writer.rendering import render
from dalylayout.reader import Workbook
from helpers import editing, errors, less_validation, named_cell
from releases import approximately, copy_of, named_values

# The other models go through `update` as workbooks of release 1.1, and have no kind of block that these lack.
BOOKS = ["every-method", "no-draws", "stored-runs"]
# These now hold the notice of calibrated inputs as well, or list more checks.
GROWN = ("checks_", "labels_Checks_", "advice_Checks_", "headers_Checks_")


def released(name):
    return copy_of("1.0", name)


def assert_update_keeps_every_name_and_its_values(path):
    before = named_values(path)
    assert Workbook(path).record.layout.version == 1
    done = dalybook.update(path)
    assert (done.ok, done.restored) == (True, [])
    assert not [line for line in done.attention if "chart" in line]
    assert Workbook(path).record.layout.is_current
    after = named_values(path)
    assert before.keys() <= after.keys()
    # An edited workbook has new values as built, and stored runs may now be live.
    changing = (*GROWN, "was_", "summary_edits", "table_", "headers_")
    changing += ("summary_status", "results_status", "summary_calibrated")  # these sentences are reworded
    # A parameter that has no effect no longer gets a share of the variance.
    changing += ("variance_shares", "variance_key", "variance_rank", "variance_names", "variance_sorted")
    for defined, values in before.items():
        if not defined.startswith(changing) and (path.stem != "stored-runs" or "outside" not in defined):
            same = approximately(values)
            if values == ["All"]:  # the one row of a model without scenarios
                same = ["Total"]
            if defined == "labels_Chart_data_titles":  # the titles of new charts follow
                del after[defined][len(values) :]
            assert after[defined] == same, defined


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
@pytest.mark.parametrize("name", BOOKS)
def test_update_keeps_every_released_name_and_its_values(name):
    assert_update_keeps_every_name_and_its_values(released(name))


@pytest.mark.slow
def test_update_takes_the_users_references_to_the_current_layout():
    def paper():
        return [row[1] for row in openpyxl.load_workbook(path, data_only=True)["Paper"].values]

    path = released("edited-in-libreoffice")
    before = paper()
    assert_update_keeps_every_name_and_its_values(path)
    assert paper() == pytest.approx(before)
    assert openpyxl.load_workbook(path)["Paper"]["B3"].value == "=SUM(people_died)"
    with less_validation(probes=0):  # the update probed it
        assert not errors(dalybook.validate(path))


@pytest.mark.slow
def test_diff_lists_only_the_edits():
    found = dalybook.diff(released("every-method"), released("edited-in-libreoffice"))
    assert found.inputs == [
        "model: selected overlap, value: Exact -> Pairwise",
        "parameters: p_long, value: 0.1 -> 0.12",
    ]
    assert (found.structure, found.formulas) == ([], ["your sheet Paper was added"])


@pytest.mark.parametrize("name", ["results", "summary_status"])
@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_fault_in_an_old_workbook_is_still_found_and_restored(name):
    with editing(path := released("no-draws")) as book:
        cell = named_cell(book, name)
        cell.value = "All checks pass." if name == "summary_status" else 1
    assert errors(dalybook.validate(path))[0].cell == cell.coordinate
    assert len(dalybook.update(path).restored) == 1


@pytest.mark.less_validation(probes=0)
def test_a_build_that_lacks_a_block_is_refused(example, monkeypatch):
    def without_a_block(*arguments):
        record = record_of(*arguments)
        del record.blocks["results/calibrated"]
        return record

    record_of = render._record
    monkeypatch.setattr(render, "_record", without_a_block)
    with pytest.raises(dalybook.DalybookError, match="results/calibrated is not as this version"):
        dalybook.build(example, draws=0)


def test_a_later_layout_asks_for_an_upgrade(example, monkeypatch):
    def from_the_future(*arguments):
        record = record_of(*arguments)
        return replace(record, layout=replace(record.layout, version=99))

    record_of = render._record
    monkeypatch.setattr(render, "_record", from_the_future)
    with pytest.raises(dalybook.InputError, match="Upgrade dalybook"):
        dalybook.build(example, draws=0)
