"""The folders and workbooks of every release open, whole, and give what they gave then."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import dalybook
from dalymodel.definition.formats import stated_format
from helpers import cli, less_validation, replace_in
from releases import RELEASES, books_of, copy_of, models_of

MODELS = [
    pytest.param(release, name, marks=[] if name in ("every-method", "strategies") else pytest.mark.slow)
    for release in RELEASES
    for name in models_of(release)
]
WITH_AN_INPUT_FORMULA = [("1.1", "edited-in-libreoffice"), ("1.1", "updated")]
BOOKS = [
    pytest.param(release, name, marks=[] if name == "no-draws" else pytest.mark.slow)
    for release in RELEASES
    for name in books_of(release)
]


def assert_prints_as_released(release, name, *arguments):
    """Compare with NAME.csv, and with NAME.TABLE.csv for each other table that was kept."""
    outputs = RELEASES[release] / "outputs"
    for path in (outputs / f"{name}.csv", *outputs.glob(f"{name}.*.csv")):
        table = ["--table", path.suffixes[0][1:]] if len(path.suffixes) > 1 else []
        printed = pd.read_csv(io.StringIO(cli("run", *arguments, *table, "--csv").out))
        # Processors differ in the last digit.
        pd.testing.assert_frame_equal(printed, pd.read_csv(path), rtol=1e-12, atol=0, obj=path.name)


def draws_of(release, name):
    return "6" if (release, name) == ("1.0", "every-method") else "3"


@pytest.mark.parametrize(("release", "name"), MODELS)
def test_a_folder_keeps_its_numbers_and_its_draws(release, name):
    folder = RELEASES[release] / "models" / name
    assert_prints_as_released(release, name, folder, "--draws", draws_of(release, name))


@pytest.mark.parametrize(("release", "name"), MODELS)
def test_a_folder_means_the_same_in_the_next_format(release, name):
    folder = shutil.copytree(RELEASES[release] / "models" / name, Path("model"))
    own = stated_format((folder / "model.toml").read_text(encoding="utf-8"))
    replace_in(folder / "model.toml", f"format = {own}", f"format = {own + 1}")
    assert_prints_as_released(release, name, folder, "--draws", draws_of(release, name))


@pytest.mark.parametrize(("release", "name"), BOOKS)
def test_a_workbook_validates_in_full(release, name):
    is_thorough = not name.startswith("updated")  # that takes ten seconds, so once for each release
    with less_validation(thorough=is_thorough):
        report = json.loads(cli("validate", copy_of(release, name), "--json").out)
    then = json.loads((RELEASES[release] / "outputs" / f"{name}.json").read_text(encoding="utf-8"))
    for book in report["workbooks"]:  # keys that were added since
        assert (book.pop("stored_runs") > 0, book.pop("replayed_runs")) == (name == "stored-runs", 0)
    for book in (*report["workbooks"], *then["workbooks"]):
        book["engines"] = [engine.split()[0] for engine in book["engines"]]  # less their versions
        book["probes"] = is_thorough and book["probes"]
    assert report == then


@pytest.mark.parametrize(("release", "name"), BOOKS)
def test_a_workbook_runs_and_extracts(release, name):
    assert_prints_as_released(release, name, path := copy_of(release, name))
    dalybook.extract(path, "back")
    assert_prints_as_released(release, name, "back")
    found = dalybook.diff("back", path)
    if (release, name) in WITH_AN_INPUT_FORMULA:  # of which a folder gets only the result
        assert (found.inputs, found.structure) == ([], [])
        assert found.formulas == ["parameters: dose, value: no formula -> =320/2"]
    else:
        assert found.same
