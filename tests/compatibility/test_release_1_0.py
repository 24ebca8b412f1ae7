"""The folders and workbooks of release 1.0 open, whole, and give what they gave then."""

import io
import json
import lzma
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import dalybook
from dalybook._writer import render
from dalymodel.workbook.reader import Workbook
from helpers import ROOT, cli, editing, errors, named_cell, replace_in, slow_except

RELEASE = ROOT / "tests" / "data" / "release-1.0"
TEMPLATES = ["angeles-2022", "burden-eu", "gbd-long-covid", "howe-2022", "long-covid-methods", "smith-2022"]
SMALL = ["no-draws", "stored-runs", "edited-in-libreoffice"]
BOOKS = slow_except([*SMALL, "every-method", *TEMPLATES], "no-draws")
# These now hold the notice of calibrated inputs as well, or list more checks.
GROWN = ("checks_", "labels_Checks_", "advice_Checks_", "headers_Checks_")


def released(name):
    """A copy of a released workbook."""
    path, packed = Path(f"{name}.xlsx"), RELEASE / "workbooks" / f"{name}.xlsx.xz"
    if packed.exists():
        path.write_bytes(lzma.decompress(packed.read_bytes()))
    else:
        shutil.copyfile(packed.with_suffix(""), path)
    return path


def assert_prints_as_released(name, *arguments):
    printed = pd.read_csv(io.StringIO(cli("run", *arguments, "--csv").out))
    then = pd.read_csv(RELEASE / "outputs" / f"{name}.csv")
    pd.testing.assert_frame_equal(printed, then, rtol=1e-12, atol=0)  # processors differ in the last digit


def named_values(path):
    book = Workbook(path)
    return {
        block.name: [
            value for row in book.package.values(book.areas[key]) for value in row if value is not None
        ]
        for key, block in book.record.blocks.items()
    }


@pytest.mark.parametrize("name", [*TEMPLATES, "every-method"])
@pytest.mark.parametrize("format", [1, 2])
def test_a_folder_keeps_its_numbers_and_its_draws(name, format):
    folder = shutil.copytree(RELEASE / "models" / name, Path("model"))
    replace_in(folder / "model.toml", "format = 1", f"format = {format}")
    assert_prints_as_released(name, folder, "--draws", "3" if name in TEMPLATES else "6")


@pytest.mark.parametrize("name", BOOKS)
def test_a_workbook_validates_in_full(name):
    report = json.loads(cli("validate", released(name), "--json").out)
    then = json.loads((RELEASE / "outputs" / f"{name}.json").read_text(encoding="utf-8"))
    for book in (*report["workbooks"], *then["workbooks"]):
        book["engines"] = [engine.split()[0] for engine in book["engines"]]  # less their versions
    assert report == then


@pytest.mark.parametrize("name", BOOKS)
def test_a_workbook_runs_and_extracts(name):
    assert_prints_as_released(name, path := released(name))
    dalybook.extract(path, "back")
    assert_prints_as_released(name, "back")
    assert dalybook.diff("back", path).same


@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.slow
def test_update_keeps_every_released_name_and_its_values(name):
    before = named_values(path := released(name))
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
        if not defined.startswith(changing) and (name != "stored-runs" or "outside" not in defined):
            same = [x if isinstance(x, str) else pytest.approx(x, rel=1e-9, abs=1e-9) for x in values]
            if values == ["All"]:  # the one row of a model without scenarios
                same = ["Total"]
            if defined == "labels_Chart_data_titles":  # the titles of new charts follow
                del after[defined][len(values) :]
            assert after[defined] == same, defined


@pytest.mark.slow
def test_update_takes_the_users_references_to_the_current_layout():
    def paper():
        return [row[1] for row in openpyxl.load_workbook(path, data_only=True)["Paper"].values]

    path = released("edited-in-libreoffice")
    before = paper()
    dalybook.update(path)
    assert paper() == pytest.approx(before)
    assert openpyxl.load_workbook(path)["Paper"]["B3"].value == "=SUM(people_died)"
    assert not errors(dalybook.validate(path))


def test_diff_lists_only_the_edits():
    found = dalybook.diff(released("every-method"), released("edited-in-libreoffice"))
    assert found.inputs == [
        "model: selected overlap, value: Exact -> Pairwise",
        "parameters: p_long, value: 0.1 -> 0.12",
    ]
    assert (found.structure, found.formulas) == ([], ["your sheet Paper was added"])


@pytest.mark.parametrize("name", ["results", "summary_status"])
@pytest.mark.slow
def test_a_fault_in_an_old_workbook_is_still_found_and_restored(name):
    with editing(path := released("no-draws")) as book:
        cell = named_cell(book, name)
        cell.value = "All checks pass." if name == "summary_status" else 1
    assert errors(dalybook.validate(path))[0].cell == cell.coordinate
    assert len(dalybook.update(path).restored) == 1


def test_only_an_older_layout_may_lack_a_block(example, monkeypatch):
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
