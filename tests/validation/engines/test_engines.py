"""Engines, and files that have been through other programs."""

import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from openpyxl import load_workbook
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import DataTableFormula
from openpyxl.worksheet.table import Table

import dalybook
from dalycheck.engines import libreoffice
from excel import change_xml, share_formulas
from helpers import (
    ENGINES,
    cli,
    editing,
    errors,
    input_cell,
    named_cell,
    needs_libreoffice,
    save_with_libreoffice,
    write_model,
)

needs_gnumeric = pytest.mark.skipif(not shutil.which("ssconvert"), reason="Gnumeric is not installed")


@pytest.fixture(scope="module")
def _small(tmp_path_factory):
    tree = "node,count,outcome,weight,years,onset_age\ncases,1234,yld,w,2,40"
    folder = write_model(tmp_path_factory.mktemp("small") / "m", parameters="name,value\nw,0.25", tree=tree)
    return dalybook.build(folder, folder.with_suffix(".xlsx")).path


@pytest.fixture
def small(_small):
    return shutil.copyfile(_small, Path("small.xlsx"))


def change_cell(path, name, pattern, new):
    sheets = load_workbook(path)
    cell = named_cell(sheets, name)
    part = rf"sheet{sheets.index(cell.parent) + 1}\.xml$"
    change_xml(
        path,
        part,
        lambda xml: re.sub(rf'(<c r="{cell.coordinate}".*?){pattern}', rf"\g<1>{new}", xml, count=1),
    )
    return cell.coordinate


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.less_validation(probes=0)
def test_a_wrong_formula_and_a_wrong_stored_value_are_told_apart(small, engine):
    over_a_right_value = change_cell(small, "dalys_cases", "</f>", "*2</f>")
    under_a_right_formula = change_cell(small, "people_cases", "<v>1234", "<v>1235")
    assert [(f.kind, f.cell) for f in errors(dalybook.validate(small, engine=engine))] == [
        ("changed-formula", over_a_right_value),
        ("stale-value", under_a_right_formula),
    ]


@needs_libreoffice
@pytest.mark.less_validation(probes=0)
def test_two_checks_at_once(small):
    broken = shutil.copyfile(small, "broken.xlsx")
    change_cell(broken, "dalys_cases", "</f>", "*2</f>")
    with ThreadPoolExecutor(2) as pool:
        reports = pool.map(lambda path: dalybook.validate(path, engine="libreoffice"), [small, broken])
    assert [report.ok for report in reports] == [True, False]


@needs_libreoffice
@pytest.mark.less_validation(probes=0)
def test_all_engines_show_where_they_disagree(small):
    with editing(small) as sheets:  # LibreOffice rounds such a difference to 0, and the others do not
        cell = named_cell(sheets, "dalys_cases")
        cell.value += "+1E+17*(0.3-0.1-0.2)"
    found = errors(dalybook.validate(small, engine="all"))
    assert any(
        f.kind == "engine" and f.cell == cell.coordinate and "while libreoffice" in f.message for f in found
    )


def by_excel(path):
    change_xml(path, r"worksheets/sheet", share_formulas)


def by_openpyxl(path):
    load_workbook(path).save(path)


def by_gnumeric(path):
    subprocess.run(
        ["ssconvert", "--recalc", path, "saved.xlsx"], check=True, capture_output=True, timeout=120
    )
    shutil.move("saved.xlsx", path)


def with_prefixed_tags(path):
    change_xml(
        path,
        r"worksheets/sheet",
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    )


@pytest.mark.slow
@pytest.mark.parametrize("is_broken", [False, True])
@pytest.mark.parametrize(
    "save",
    [
        by_excel,
        by_openpyxl,
        with_prefixed_tags,
        pytest.param(save_with_libreoffice, marks=needs_libreoffice),
        pytest.param(by_gnumeric, marks=needs_gnumeric),
    ],
)
def test_the_verdict_is_the_same_whoever_saved_the_file(book, save, is_broken):
    faults = [change_cell(book, "dalys_died", "</f>", "*1.00001</f>")] if is_broken else []
    save(book)
    [report] = dalybook.validate(book).workbooks
    assert [finding.cell for finding in report.findings if finding.severity == "error"] == faults
    assert report.checked == report.formulas


def add_users_sheet(sheets):
    sheet = sheets.create_sheet("Mine")
    for row in (["a", "b"], [0.01, 2], [0.02, 4]):
        sheet.append(row)
    sheet.add_table(Table(displayName="Counts", ref="A1:B3"))
    formulas = [
        "SUMPRODUCT(A:A,B:B)",
        "SUM(Counts[a])",
        "RAND()",
        "'[1]Other'!A1",
        "NOSUCH(1)",
        "D6+1",
        "A2*3",
    ]
    for row, formula in enumerate(formulas, 1):
        sheet.cell(row, 4, f"={formula}")
    sheet["F2"] = DataTableFormula(ref="F2:F3", r1="A2")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.less_validation(probes=0)
def test_a_users_sheet_is_unchecked_and_harmless(small, engine):
    with editing(small) as sheets:
        add_users_sheet(sheets)
    [report] = dalybook.validate(small, engine=engine).workbooks
    assert report.ok and report.formulas - report.checked == 8
    assert any(
        f.kind == "user-content" and "Mine" in f.message and "unchecked" in f.message for f in report.findings
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "ok"),
    [("D7", True), ("D1", True), ("D2", False), ("D3", False), ("D4", False), ("D5", False), ("D6", False)],
)
def test_it_is_an_error_only_if_the_model_depends_on_what_cannot_be_checked(small, cell, ok):
    with editing(small) as sheets:
        add_users_sheet(sheets)
        input_cell(sheets["Parameters"], "value", name="w").value = f"=Mine!{cell}"
    assert dalybook.validate(small).ok is ok
    if ok:
        assert dalybook.run(small).table["value"].iloc[-1] == pytest.approx(
            1234 * 2 * {"D7": 0.03, "D1": 0.1}[cell]
        )


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_duplicated_input_sheet_is_named(book):
    with editing(book) as sheets:
        copy = sheets.copy_worksheet(sheets["Parameters"])
        text = sheets.defined_names["table_parameters"].attr_text.replace("Parameters", f"'{copy.title}'")
        copy.defined_names["table_parameters"] = DefinedName("table_parameters", attr_text=text)
        input_cell(copy, "value", name="p_death").value = 25
    [report] = dalybook.validate(book).workbooks
    assert report.ok and any(f.severity == "warning" and "is a copy" in f.message for f in report.findings)


def test_a_missing_engine_is_an_error(small, monkeypatch):
    monkeypatch.setenv(libreoffice.SETTING, "no-such-program")
    done = cli("validate", small, "--engine", "libreoffice")
    assert (done.status, done.out) == (2, "") and "not a program" in done.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "cause"), [("import time; time.sleep(60)", "did not finish"), ("pass", "saved nothing")]
)
def test_a_hung_or_idle_libreoffice_is_an_error(small, monkeypatch, script, cause):
    start = subprocess.Popen
    monkeypatch.setattr(libreoffice, "find", lambda: "soffice")
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda c, **kw: start([sys.executable, "-c", script] if c[0] == "soffice" else c, **kw),
    )
    monkeypatch.setenv("DALYBOOK_TIMEOUT", "2")
    done = cli("validate", small, "--engine", "libreoffice")
    assert done.status == 2 and cause in done.err


@pytest.mark.parametrize("engine", ["formulas", "formualizer"])
def test_a_hung_engine_is_an_error(book, monkeypatch, engine):
    monkeypatch.setenv("DALYBOOK_TIMEOUT", "0")
    done = cli("validate", book, "--engine", engine)
    assert done.status == 2 and "did not finish" in done.err


def test_libreoffice_is_found_in_its_usual_place_on_windows(monkeypatch, tmp_path):
    program = tmp_path / "LibreOffice" / "program" / "soffice.exe"
    program.parent.mkdir(parents=True)
    program.touch(0o755)
    monkeypatch.delenv(libreoffice.SETTING, raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path))
    assert libreoffice.find() == str(program)


@pytest.mark.slow
def test_a_formula_that_reads_its_own_cell(book):
    with editing(book) as sheets:
        cell = named_cell(sheets, "people_severe")
        cell.value += f"+{cell.coordinate}"
    [finding] = errors(dalybook.validate(book))
    assert (finding.kind, finding.cell) == ("error-value", cell.coordinate)
