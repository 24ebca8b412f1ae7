"""What must not be lost: formatting under `build`, copies of sheets, arrays among inputs."""

import shutil
import subprocess
import sys

import openpyxl
import pytest
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import PatternFill
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

import dalybook
from excel import change_xml, rename_sheet
from excel_saving import save_like_excel
from helpers import ROOT, cli, editing, named_cell, needs_libreoffice, save_with_libreoffice, slow_except
from updating import BOOK, FOLDER, TOML, small_model, start, stored, supply, supply_middle_age, value

pytestmark = pytest.mark.less_validation(on_writing=False, probes=0)
GREEN = PatternFill("solid", fgColor="FF00FF00")
RELEASED = ROOT / "tests/data/release-1.0/workbooks"


def save_with_openpyxl(path):
    with editing(path):
        pass


def assert_overwritten(path):
    before = path.read_bytes()
    dalybook.build(small_model(), path)
    assert path.read_bytes() != before


def by_line(book):
    return book["Summary"]._charts[0]


# By the words with which `build` refuses.
FORMATTING = {
    "formatting of B": lambda book: setattr(named_cell(book, "results"), "fill", GREEN),
    "formatting of row 6": lambda book: setattr(book["Tree"].row_dimensions[6], "hidden", True),
    "formatting of column A": lambda book: setattr(book["Tree"].column_dimensions["A"], "width", 70),
    "conditional format": lambda book: book["Tree"].conditional_formatting.add(
        "A5", FormulaRule(["1"], fill=GREEN)
    ),
    "colour of the tab": lambda book: setattr(book["Tree"].sheet_properties, "tabColor", "123456"),
    "password": lambda book: setattr(book["Results"].protection, "password", "secret"),
    "page setup": lambda book: setattr(book["Results"].page_setup, "orientation", "landscape"),
    "header or footer": lambda book: setattr(book["Results"].oddHeader.left, "text", "Draft"),
    "frozen panes": lambda book: setattr(book["Summary"], "freeze_panes", "A3"),
    "print area": lambda book: setattr(book["Results"], "print_area", "A1:B9"),
    "order of the sheets": lambda book: book.move_sheet("Checks", -3),
    "hiding of the sheet": lambda book: setattr(book["Scalars"], "sheet_state", "hidden"),
    "name Steps": lambda book: rename_sheet(book, "Workings", "Steps"),
    "styling of the chart": lambda book: setattr(by_line(book).series[0].spPr, "solidFill", "FF00AA"),
    "chart 'by line'": lambda book: setattr(by_line(book), "title", "Figure 1"),
}


@pytest.mark.parametrize("words", slow_except(FORMATTING, "formatting of B"))
def test_build_refuses_to_lose_formatting(words):
    start()
    with editing(BOOK) as book:
        FORMATTING[words](book)
    before = BOOK.read_bytes()
    with pytest.raises(dalybook.InputError, match=f"building would lose .*{words}"):
        dalybook.build(small_model(), BOOK)
    assert BOOK.read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("layout", [1, 2])
@pytest.mark.parametrize(
    "save",
    [save_with_openpyxl, save_like_excel, pytest.param(save_with_libreoffice, marks=needs_libreoffice)],
)
def test_build_overwrites_a_workbook_that_was_only_saved(book, layout, save):
    if layout == 1:
        shutil.copyfile(RELEASED / "stored-runs.xlsx", book)
    save(book)
    assert_overwritten(book)


@pytest.mark.slow
def test_the_scale_that_excel_notes_for_a_fitted_page_is_no_formatting():
    start()
    change_xml(BOOK, "sheet1.xml$", lambda xml: xml.replace("<pageSetup ", '<pageSetup scale="73" '))
    assert_overwritten(BOOK)


@pytest.mark.slow
def test_build_overwrites_an_updated_workbook_unless_it_kept_formatting():
    start()
    supply_middle_age()
    supply("ill,,,", "scarred,,,7,lump,,2,Lasting\nill,,,", "tree.csv")
    dalybook.update(BOOK, FOLDER)
    dalybook.build(FOLDER, BOOK)
    with editing(BOOK) as book:
        named_cell(book, "results").fill = GREEN
    dalybook.update(BOOK, FOLDER)
    assert cli("build", FOLDER, "-o", BOOK).status == 2
    assert cli("build", FOLDER, "-o", BOOK, "--force").status == 0


@pytest.mark.slow
def test_an_update_takes_none_of_layout_1s_formats_for_the_users():
    shutil.copyfile(RELEASED / "smith-2022.xlsx", BOOK)
    dalybook.update(BOOK)
    assert_overwritten(BOOK)


@pytest.mark.parametrize("name", slow_except(["Parameters", "PARAMETERS "], "Parameters"))
def test_a_copy_under_the_name_of_an_input_sheet_is_refused(name):
    start()
    with editing(BOOK) as book:
        dw = value(book, "dw").coordinate
        duplicate = book.copy_worksheet(book["Parameters"])
        rename_sheet(book, "Parameters", "Old inputs")
        duplicate.title, duplicate[dw] = name, 0.4
    before = BOOK.read_bytes()
    for command, *rest in (
        ["update", "--from", FOLDER],
        ["run"],
        ["extract", "back"],
        ["diff", FOLDER],
        ["build", "-o", "other.xlsx"],
    ):
        refused = cli(command, BOOK, *rest)
        assert refused.status == 2 and "a copy that has taken the name" in " ".join(refused.err.split())
    assert BOOK.read_bytes() == before


@pytest.mark.slow
def test_a_copy_under_the_name_of_the_sheet_with_the_choices_is_refused():
    start(toml=TOML + '[choices]\nweights = ["Low", "High"]')
    with editing(BOOK) as book:
        duplicate = book.copy_worksheet(book["Summary"])
        cell = named_cell(book, "summary_status").coordinate
        rename_sheet(book, "Summary", "Old summary")
        duplicate.title = "Summary"
        # Excel gives a copy its own versions of the names.
        duplicate.defined_names.add(DefinedName("summary_status", attr_text=f"Summary!{cell}"))
    with pytest.raises(dalybook.InputError, match="a copy that has taken the name"):
        dalybook.run(BOOK)


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 2])
def test_an_update_that_is_killed_while_it_writes_leaves_the_workbook_whole(step):
    start()
    before = BOOK.read_bytes()
    script = f"""if True:
        import itertools, os, dalybook
        replace, steps = os.replace, itertools.count(1)
        os.replace = lambda *paths: os._exit(9) if next(steps) == {step} else replace(*paths)
        dalybook.update("book.xlsx")"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert BOOK.read_bytes() == before
    assert dalybook.update(BOOK).backup.read_bytes() == before


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_copy_whose_original_was_deleted_gives_the_inputs():
    start()
    with editing(BOOK) as book:
        dw = value(book, "dw").coordinate
        duplicate = book.copy_worksheet(book["Parameters"])
        rename_sheet(book, "Parameters", "Gone")
        del book["Gone"]
        duplicate.title, duplicate[dw] = "Parameters", 0.4
    dalybook.update(BOOK, FOLDER)
    assert named_cell(stored(), "results").value == pytest.approx(1500 * 0.4 * 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("column", ["value", "notes"])
@pytest.mark.less_validation(probes=0)
def test_an_array_formula_over_several_inputs(column):
    start()
    with editing(BOOK) as book:
        mine = book.create_sheet("Mine")
        mine["A1"], mine["A2"] = 500, 250
        young, old = (value(book, "cases", column, age=age) for age in ("Young", "Old"))
        young.value = ArrayFormula(f"{young.coordinate}:{old.coordinate}", "=Mine!A1:A2*2")
        old.value = 500
    supply("cases,Young", "spare,,1,,,\ncases,Young")
    assert dalybook.update(BOOK, FOLDER).attention == []
    book = openpyxl.load_workbook(BOOK)
    young, old = (value(book, "cases", column, age=age) for age in ("Young", "Old"))
    assert young.value.ref == f"{young.coordinate}:{old.coordinate}" and old.value == 500
    supply_middle_age()
    done = dalybook.update(BOOK, FOLDER)
    assert any("array formula" in line for line in done.attention)
