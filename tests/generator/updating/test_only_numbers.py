"""An update that changes only numbers writes those into the user's own rows, and reads each sheet once."""

import re
import shutil
from collections import Counter

import pytest

import dalybook
from dalybook._building import validate_or_raise
from dalybook._updating.kept_rows import RowKeeper
from dalyxlsx import package
from dalyxlsx.package import Package
from excel_saving import save_like_excel
from helpers import editing, named_cell
from updating import BOOK, FOLDER, parts, result, start, stored, supply, value

pytestmark = pytest.mark.less_validation(probes=0)


def cells_of(sheet):
    return dict(
        re.findall(
            r'<c r="(\w+)"(.*?)(?:</c>|(?=<c )|(?=</row>))', parts()[Package(BOOK).sheets[sheet]].decode()
        )
    )


def test_only_the_cells_that_change_are_written():
    start()
    save_like_excel(BOOK)
    before, tree = cells_of("Workings"), cells_of("Tree")
    supply("cases,Old,500", "cases,Old,600")
    dalybook.update(BOOK, FOLDER)
    after = cells_of("Workings")
    changed = {at for at in before | after if before.get(at) != after.get(at)}
    assert {re.sub("[A-Z]", "", at) for at in changed} == {str(named_cell(stored(), "people_ill", 1).row)}
    assert all(re.sub("<v>.*", "", before[at]) == re.sub("<v>.*", "", after[at]) for at in changed)
    assert cells_of("Tree") == tree
    assert result(stored(), "DALY").value == pytest.approx(1600 * 0.2 * 0.5 + 0.01 * (1000 * 50 + 600 * 10))
    assert dalybook.validate(BOOK).ok


def test_each_large_sheet_is_read_once(monkeypatch):
    start()
    supply("cases,Old,500", "cases,Old,600")
    read, read_cells = Counter(), package.read_cells

    def counted(*arguments):
        cells = read_cells(*arguments)
        read[cells.value(1, 1)] += 1
        return cells

    monkeypatch.setattr(package, "read_cells", counted)
    dalybook.update(BOOK, FOLDER)
    assert {read[sheet] for sheet in ("Workings", "Discounting", "Results", "As built", "Parameters")} == {1}


@pytest.mark.slow
@pytest.mark.parametrize("template", ["vaccination", "burden-eu"])
def test_kept_rows_hold_what_new_ones_would(template, monkeypatch):
    dalybook.build(template, BOOK, draws=20)
    save_like_excel(BOOK)
    saved = BOOK.read_bytes()
    dalybook.init(template, FOLDER)
    text = (FOLDER / "parameters.csv").read_text(encoding="utf-8")
    (FOLDER / "parameters.csv").write_text(text.replace(",0.133,", ",0.14,"), encoding="utf-8")
    sheets = []
    for keeps_rows in (True, False):
        BOOK.write_bytes(saved)
        if not keeps_rows:
            monkeypatch.setattr(RowKeeper, "kept", lambda *_: None)
        assert dalybook.update(BOOK, FOLDER).changes
        book = Package(BOOK)
        sheets.append(
            {name: book.cells(name) for name in book.sheets if name not in ("Change log", "_dalybook")}
        )
    assert sheets[0] == sheets[1]


def test_a_cleared_format_still_comes_back():
    start()
    with editing(BOOK) as book:
        built = named_cell(book, "people_ill").border.bottom.style
        named_cell(book, "people_ill").style = "Normal"
    dalybook.update(BOOK)
    assert named_cell(stored(), "people_ill").border.bottom.style == built is not None


def test_new_formulas_are_probed_also_when_they_come_with_a_colleagues_sheet(monkeypatch):
    start()
    with editing(shutil.copy(BOOK, "theirs.xlsx")) as book:
        value(book, "spell").value = "1 / 4 + 1 / 8"
        book.create_sheet("Theirs")["A1"] = 1
    probed = []

    def validate(book, engine, spared, with_probes):
        probed.append(with_probes)
        return validate_or_raise(book, engine, spared, with_probes)

    monkeypatch.setattr("dalybook._commands.update.validate_or_raise", validate)
    dalybook.update(BOOK, "theirs.xlsx")
    dalybook.update(BOOK)
    assert probed == [True, False]
