"""`diff`, and its use from git."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dalybook
from helpers import ROOT, cli, editing, named_cell, needs_libreoffice, replace_in, save_with_libreoffice
from updating import BOOK, FOLDER, PARAMETERS, add_row, small_model, start, supply, supply_middle_age, type_in

TOGETHER = "the changes together, beyond their sum"
pytestmark = pytest.mark.less_validation(on_writing=False)


def effects(found):
    own = found.effects.query("total == 'DALY'")
    return pytest.approx(dict(zip(own["cause"], own["effect"], strict=True)))


def test_effects_match_a_hand_calculation():
    start()
    type_in("dw", 0.4)
    type_in("cases", 1000, age="Old")
    found = dalybook.diff(FOLDER, BOOK)
    assert found.inputs == [
        "parameters: cases (Old), value: 500 -> 1000",
        "parameters: dw, value: 0.2 -> 0.4",
    ]
    # 1,500 x 0.2 x 0.5; 500 x (0.2 x 0.5 + 0.01 x 10); and the new cases at the added weight.
    assert effects(found) == {"dw": 150, "cases (Old)": 100, TOGETHER: 50}
    assert list(found.totals.iloc[0])[2:] == pytest.approx([700, 1000, 300])
    shown = cli("diff", FOLDER, BOOK)
    assert shown.status == 1 and "DALY: 700.0 -> 1,000 (+300.0, +42.9%)" in shown.out


def test_effects_add_up_for_every_total_and_scenario(example, book):
    with editing(book) as open_book:
        named_cell(open_book, "selected_recovery").value = "Fast"
        named_cell(open_book, "dalys_died").value = 1
    replace_in(example / "parameters.csv", "Campaign,,,70000", "Campaign,,,60000")
    replace_in(example / "tree.csv", "diabetes,discharged", "diabetes,moderate")
    found = dalybook.diff(example, book)
    sums = found.effects.groupby(["scenario", "total"])["effect"].sum()
    assert dict(sums) == pytest.approx(dict(found.totals.set_index(["scenario", "total"])["change"]))
    causes = {"selected recovery", "infections (Campaign)", "the changes of structure", "changed formulas"}
    assert len(sums) == 4 and set(found.effects["cause"]) == causes | {TOGETHER}


def test_a_new_level_is_structure():
    small_model(Path("before"))
    small_model()
    supply_middle_age()
    supply("p_death,,0.01", "p_death,,0.02")
    found = dalybook.diff("before", FOLDER)
    assert "model: dimension age Middle was added" in found.structure
    assert effects(found) == {"p_death": 550, "the changes of structure": 80, TOGETHER: 60}


def test_a_cell_of_a_data_table_is_named_by_its_keys():
    parameters = re.sub(r"cases,Young.*\n.*", "cases,,table(counts),,,people", PARAMETERS)
    for folder, old in (("before", 500), ("after", 600)):
        (small_model(Path(folder), parameters=parameters) / "counts.csv").write_text(
            f"age,n\nYoung,1000\nOld,{old}\n"
        )
    assert effects(dalybook.diff("before", "after")) == {"counts: Old, n": 20}


def test_a_changed_formula_is_named_by_what_it_stands_for():
    start()
    with editing(BOOK) as book:
        named_cell(book, "dalys_died", 1).value = 80
    found = dalybook.diff(FOLDER, BOOK)
    [line] = found.formulas
    assert "died" in line and "; Old: =" in line and line.endswith("-> 80")
    assert effects(found) == {"changed formulas": 30}


def test_a_row_that_the_formulas_do_not_yet_read_counts_in_full():
    start()
    with editing(BOOK) as book:
        add_row(book["Parameters"], "name", name="p_death", age="Old", value=0.02)
    assert effects(dalybook.diff(FOLDER, BOOK)) == {"the changes of structure": 50}


def test_typed_formulas_and_own_sheets_are_compared():
    start()
    with editing(BOOK) as book:
        book.create_sheet("Mine")["A1"] = "=1+1"
    shutil.copyfile(BOOK, "before.xlsx")
    type_in("dw", "=1/5")
    with editing(BOOK) as book:
        book["Mine"]["A1"] = 2
        book.create_sheet("More")
    assert dalybook.diff("before.xlsx", BOOK).formulas == [
        "parameters: dw, value: no formula -> =1/5",
        "your sheet Mine, A1: =1+1 -> 2",
        "your sheet More was added",
    ]


def test_a_template_is_the_same_as_its_copy():
    assert cli("diff", "smith-2022", dalybook.init("smith-2022", "copy")).status == 0


@needs_libreoffice
def test_saving_is_no_difference(book):
    assert dalybook.diff(shutil.copyfile(book, "before.xlsx"), save_with_libreoffice(book)).same


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_the_documented_git_driver():
    manual = (ROOT / "docs" / "updating.md").read_text(encoding="utf-8")
    [attributes] = re.findall(r"(?m)^\*\.xlsx .*", manual)
    [setting] = re.findall(r'(?m)^git config (\S+) "(.*)"', manual)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {name: text for name, text in os.environ.items() if not name.startswith("GIT_")}
    environment |= {"PATH": path, "GIT_CONFIG_GLOBAL": os.devnull}

    def git(*arguments):
        command = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.run(
            command, env=environment, check=True, capture_output=True, text=True, timeout=60
        ).stdout

    start()
    git("init")
    Path(".gitattributes").write_text(f"{attributes}\n")
    git("config", *setting)
    git("add", ".")
    git("commit", "-m", "Build")
    type_in("dw", 0.4)
    assert "parameters: dw, value: 0.2 -> 0.4" in git("diff")
    git("commit", "-am", "Edit")
    history = git("log", "-p", "--ext-diff", "--", BOOK)
    assert "700.0 -> 850.0" in history and "The file was added." in history
