"""A folder and a workbook of format 1, which every later version must open. Never make them again."""

import math
import shutil
from pathlib import Path

import openpyxl
import pytest

import dalybook
from helpers import ROOT, errors, estimates, replace_in, workbook_results

FIXTURES = ROOT / "tests" / "data" / "format-1"
# The workbook has a changed weight, another choice, and Treated's deaths typed as a quarter of Usual's.
EDITED = {"dw_long": 0.25, "dw_acute": 0.3, "treated": 0.0025}


def by_hand(old=500, usual=0.01, treated=0.005, dw_acute=0.1, dw_long=0.2):
    cases, found = 1000 + old, {}
    for scenario, p_death in (("Usual", usual), ("Treated", treated)):
        survivors = cases * (1 - p_death)
        lines = {
            "Acute": cases * dw_acute * 0.1,
            "Deaths": p_death * (1000 * 60 + old * 20),
            "Symptoms": survivors * (1 - (1 - 0.1 * 0.2) * (1 - 0.2 * 0.1)) * 0.5,
            "Long illness": survivors * 0.1 * dw_long * 0.75 / math.log(2),  # halving each year, for two
        }
        dalys = sum(lines.values())
        lines |= {"YLL": lines["Deaths"], "YLD": dalys - lines["Deaths"], "DALY": dalys}
        lines["Lasting"] = lines["Symptoms"] + lines["Long illness"]
        found |= {(scenario, line): number for line, number in lines.items()}
    return pytest.approx(found)


@pytest.fixture(autouse=True)
def _copies(tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)


@pytest.mark.slow
def test_the_folder_runs_and_builds():
    assert estimates(dalybook.run("model")) == by_hand()
    assert workbook_results(dalybook.build("model").path) == by_hand()


def test_the_workbook_runs_and_validates():
    assert estimates(dalybook.run("edited.xlsx")) == by_hand(**EDITED)
    assert not errors(dalybook.validate("edited.xlsx"))


def test_the_workbook_extracts():
    dalybook.extract("edited.xlsx", "back")
    assert estimates(dalybook.run("back")) == by_hand(**EDITED)
    changed = {p.name for p in Path("model").iterdir() if p.read_bytes() != Path("back", p.name).read_bytes()}
    assert changed == {"model.toml", "parameters.csv"}


@pytest.mark.slow
@pytest.mark.less_validation(thorough=False)
def test_the_workbook_updates():
    replace_in(Path("model/counts.csv"), "Old,500", "Old,1000")
    replace_in(Path("model/parameters.csv"), "Usual,,,0.01", "Usual,,,0.02")
    done = dalybook.update("edited.xlsx", "model")
    assert done.ok and not done.attention and not errors(dalybook.validate("edited.xlsx"))
    assert workbook_results(done.path) == by_hand(**EDITED | {"old": 1000, "usual": 0.02, "treated": 0.005})
    costs = openpyxl.load_workbook(done.path, data_only=True)["Costs"]
    assert costs["B2"].value == pytest.approx(1000 * 0.02 * 80000)
