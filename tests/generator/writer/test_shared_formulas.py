"""With 100 draws or more, the file stores most columns of Runs as one formula each."""

import functools
import re
import shutil
import zipfile

import openpyxl
import pytest

import dalybook
from dalylayout.reader import Workbook
from decisions import STRATEGIES
from excel import insert_row, rename_sheet
from helpers import (
    EXAMPLE,
    editing,
    errors,
    less_validation,
    named_cell,
    needs_libreoffice,
    save_with_libreoffice,
)

# Each workbook is probed once, as it is built.
pytestmark = [pytest.mark.slow, pytest.mark.less_validation(probes=0)]
of_both = pytest.mark.parametrize("source", [EXAMPLE, STRATEGIES], ids=lambda folder: folder.name)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @functools.cache
    def workbook(source):
        with less_validation():
            return dalybook.build(source, tmp_path_factory.mktemp("built") / "book.xlsx", draws=100).path

    return workbook


@pytest.fixture
def source():
    return EXAMPLE


@pytest.fixture
def book(built, source, tmp_path):
    return shutil.copyfile(built(source), tmp_path / "book.xlsx")


def shared_formulas(path):
    with zipfile.ZipFile(path) as parts:
        sheets = [parts.read(name).decode() for name in parts.namelist() if "worksheets/sheet" in name]
    return [formula for xml in sheets for formula in re.findall(r'<f t="shared" ref=[^>]*>([^<]*)', xml)]


@of_both
def test_no_shared_formula_reads_another_sheet(book):
    shared = shared_formulas(book)
    assert len(shared) > 10
    assert not [formula for formula in shared if "!" in formula]


@of_both
def test_openpyxl_reads_the_formulas_that_we_read(book):
    ours = Workbook(book).package.cells("Runs")
    theirs = [cell for row in openpyxl.load_workbook(book)["Runs"] for cell in row if cell.data_type == "f"]
    assert len(theirs) == ours.formula_count
    assert all(cell.value == f"={ours.formula(cell.row, cell.column)}" for cell in theirs)


@needs_libreoffice
@of_both
def test_libreoffice_gives_every_cell_its_expected_value(book):
    [report] = dalybook.validate(save_with_libreoffice(book)).workbooks
    assert not [finding for finding in report.findings if finding.severity == "error"]
    assert "rewritten-formula" not in {finding.kind for finding in report.findings}


def test_one_changed_cell_in_a_shared_column_is_found_and_restored(book):
    name = next(b.name for key, b in Workbook(book).record.blocks.items() if key.startswith("draws/sum/"))
    with editing(book) as edited:
        cell = named_cell(edited, name, row=60)
        cell.value += "+1"
    assert errors(dalybook.validate(book))[0].cell == cell.coordinate
    assert len(dalybook.update(book).restored) == 1


def test_update_shares_them_again_after_a_sheet_is_renamed_and_a_row_inserted(book):
    count = len(shared_formulas(book))
    with editing(book) as edited:
        insert_row(edited, "Runs", 50)
        rename_sheet(edited, "Runs", "PSA")
        rename_sheet(edited, "Scalars", "Our constants")
    done = dalybook.update(book)
    assert (done.ok, done.restored) == (True, [])
    assert len(shared_formulas(book)) == count
