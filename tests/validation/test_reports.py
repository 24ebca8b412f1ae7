"""The forms of a validation report, and the command line around them."""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import dalybook
from helpers import cli, editing, named_cell, replace_in

pytestmark = pytest.mark.less_validation(on_writing=False, probes=0)


@pytest.fixture
def broken(example):
    replace_in(example / "tree.csv", "Died", "<script>Died 100%")
    path = dalybook.build(example, "broken.xlsx", draws=0).path
    with editing(path) as sheets:
        named_cell(sheets, "dalys_died").value = 1
    return path


@pytest.mark.slow
def test_json_and_exit_status(book, broken):
    done = cli("validate", book, broken, "--json")
    report = json.loads(done.out)
    assert (done.status, report["ok"], [own["ok"] for own in report["workbooks"]]) == (
        1,
        False,
        [True, False],
    )
    good, bad = report["workbooks"]
    assert (good["path"], good["checked"]) == (str(book), good["formulas"])
    assert list(bad["findings"][0]) == ["severity", "kind", "sheet", "cell", "message"]
    assert cli("validate", book).status == 0
    assert cli("validate", "missing.xlsx").status == 2


@pytest.mark.slow
def test_junit_and_html(book, broken):
    cli("validate", book, broken, "--junit", "report.xml", "--html", "report.html")
    good, bad = root = ElementTree.parse("report.xml").getroot()
    # What junit-10.xsd allows on the root, and requires of a suite.
    assert root.attrib.keys() <= {"name", "time", "tests", "failures", "errors"}
    assert good.attrib.keys() == {"name", "tests", "failures", "errors", "skipped"}
    assert (good.get("failures"), bad.get("failures")) == ("0", "1")
    assert bad.find("testcase[@name='Workings']/failure").get("type") == "pasted-value"
    page = Path("report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;Died" in page and "<script" not in page and "http" not in page
    assert hashlib.sha256(book.read_bytes()).hexdigest() in page


def test_a_report_never_overwrites_a_workbook(book):
    before = book.read_bytes()
    assert (cli("validate", book, "--html", book).status, book.read_bytes()) == (2, before)


@pytest.mark.slow
def test_annotations_under_github_actions_leave_json_whole(broken, monkeypatch):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    [line] = [line for line in cli("validate", broken).out.splitlines() if line.startswith("::error")]
    assert (
        line.startswith("::error file=broken.xlsx,title=dalybook pasted-value::Workings!")
        and "100%25" in line
    )
    assert not json.loads(cli("validate", broken, "--json").out)["ok"]


def test_the_lock_file_of_an_open_workbook_is_passed_over(book):
    assert cli("validate", book, shutil.copyfile(book, "~$book.xlsx")).status == 0


def test_help_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dalybook", "--help"],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "validate" in done.stdout and "typer" in imported
    assert not imported & {
        "numpy",
        "pandas",
        "scipy",
        "xlsxwriter",
        "openpyxl",
        "formualizer",
        "formulas",
        "lxml",
    }
