"""After cells are cut, dragged or swapped, a workbook shows the right number or DO NOT USE, with no Python.

References follow a moved cell here, as they do in a spreadsheet.
"""

import re
import shutil

import pytest
from openpyxl.formula import Tokenizer

import dalybook
from excel import insert_column, insert_row
from helpers import editing, errors, recalculated, slow_except, workbook_results, write_model


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = write_model(
        tmp_path_factory.mktemp("moved") / "m",
        '[dimensions]\nage = ["Young", "Old"]\nsex = ["F"]',
        parameters='name,value\ndeaths,"table(counts, deaths)"\ncases,"table(counts, cases)"',
        counts="age,cases,deaths\nYoung,1000,1\nOld,500,10",
        tree="node,count,outcome,weight,years\nill,cases,yld,0.1,1\ndied,deaths,yll,,30",
    )
    return dalybook.build(folder, folder.with_suffix(".xlsx")).path


@pytest.fixture
def path(built, tmp_path):
    """Its sheet counts has the headers in row 4, and age, cases and deaths in A5:C6."""
    return shutil.copyfile(built, tmp_path / "book.xlsx")


def move(book, targets, to_sheet="counts"):
    """Moves cells of counts to other addresses, all at once. References to them follow."""
    values = {source: book["counts"][source].value for source in targets}
    for source in targets:
        book["counts"][source] = None
    for source, target in targets.items():
        book[to_sheet][target] = values[source]
    for cell in [cell for sheet in book for cell in sheet._cells.values() if cell.data_type == "f"]:
        parsed = Tokenizer(cell.value)
        for token in parsed.items:
            source = re.fullmatch(r"counts!\$(\w)\$(\d+)", token.value)
            if source and (target := targets.get(source[1] + source[2])):
                token.value = f"{to_sheet}!${target[0]}${target[1:]}"
        cell.value = parsed.render()


def type_in(book, **cells):
    for address, value in cells.items():
        book["counts"][address] = value


def cut_aside_and_retype(book):
    move(book, {"C5": "P5", "C6": "P6"})
    type_in(book, C5=2, C6=20)


def cut_with_its_header(book):
    move(book, {"C4": "P4", "C5": "P5", "C6": "P6"})
    type_in(book, C4="deaths", C5=2, C6=20, P4="old")


def cut_to_the_same_place_on_another_sheet(book):
    book.create_sheet("Archive")
    move(book, {"C4": "C4", "C5": "C5", "C6": "C6"}, "Archive")
    type_in(book, C4="deaths", C5=2, C6=20)


def new_column_beside_the_old(book):
    insert_column(book, "counts", 4)
    type_in(book, C4="deaths old", D4="deaths", D5=2, D6=20)


MISLEADING = {
    "a column cut aside": (cut_aside_and_retype, 810),
    "cut with its header": (cut_with_its_header, 810),
    "cut to another sheet": (cut_to_the_same_place_on_another_sheet, 810),
    "a new column": (new_column_beside_the_old, 810),
    "numbers swapped": (lambda book: move(book, {"B6": "C6", "C6": "B6"}), 101 + 30 * 501),
    "keys swapped": (lambda book: move(book, {"A5": "A6", "A6": "A5"}), 480),
    "headers dragged": (lambda book: move(book, {"B4": "C4", "C4": "B4"}), 1.1 + 30 * 1500),
    "headers retyped": (lambda book: type_in(book, B4="deaths", C4="cases"), 1.1 + 30 * 1500),
}


@pytest.mark.parametrize("name", slow_except(MISLEADING, "a column cut aside", "keys swapped"))
def test_the_workbook_itself_says_not_to_use_it(path, name):
    with editing(path) as book:
        MISLEADING[name][0](book)
    cells = recalculated(path)
    assert cells["summary/status"] == cells["results/status"]
    assert cells["summary/status"][0].startswith("DO NOT USE")


@pytest.mark.slow
@pytest.mark.parametrize("name", MISLEADING)
@pytest.mark.less_validation(probes=0)
def test_validate_names_the_input_sheet_and_update_takes_what_it_shows(path, name):
    edit, dalys = MISLEADING[name]
    with editing(path) as book:
        edit(book)
    assert {(error.kind, error.sheet) for error in errors(dalybook.validate(path))} == {
        ("changed-structure", "counts")
    }
    dalybook.update(path)
    assert workbook_results(path)["", "DALY"] == pytest.approx(dalys)


@pytest.mark.parametrize("cells", [{"H4": "sex", "H5": "F"}, {"H4": "Deaths"}, {"A9": "Other", "C9": 5}])
def test_a_new_key_a_second_header_or_a_new_row_is_noticed(path, cells):
    with editing(path) as book:
        type_in(book, **cells)
    assert recalculated(path)["summary/status"][0].startswith("DO NOT USE")


def test_inserted_lines_and_a_sum_under_the_table_raise_no_alarm(path):
    with editing(path) as book:
        type_in(book, C8="=SUM(C5:C6)", A9="Total", B9="=SUM(B5:B6)")
        for sheet in ("counts", "Parameters"):
            insert_row(book, sheet, 6)
            insert_row(book, sheet, 2)
            insert_column(book, sheet, 2)
            insert_column(book, sheet, 1)
    assert recalculated(path)["summary/status"] == ["All checks pass."]
