"""The user's own sheets through an update: what they hold, what they read, and the file that carries them."""

import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.drawing.image import Image
from openpyxl.formatting.rule import FormulaRule
from openpyxl.packaging.relationship import Relationship
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import absolute_coordinate
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.workbook.external_link.external import ExternalBook, ExternalLink, ExternalSheetNames
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula
from openpyxl.worksheet.table import Table
from PIL import Image as Picture

import dalybook
from excel import delete_row, insert_column, insert_row
from helpers import editing, errors, named_cell, needs_libreoffice, save_with_libreoffice, slow_except
from updating import (
    BOOK,
    FOLDER,
    PARAMETERS,
    TOML,
    TREE,
    check_package,
    parts,
    ref,
    result,
    small_model,
    start,
    stored,
    supply,
    supply_middle_age,
    value,
)

pytestmark = pytest.mark.less_validation(on_writing=False, probes=0)


def span(first, last):
    return f"{ref(first)}:{last.coordinate}"


def column(book, name, first=0, last=1):
    return span(named_cell(book, name, first), named_cell(book, name, last))


def whole_column(cell):
    return f"'{cell.parent.title}'!{cell.column_letter}:{cell.column_letter}"


def rewrite_parts(old, new):
    before = parts()
    assert any(re.search(old, data) for data in before.values())
    with zipfile.ZipFile(BOOK, "w") as archive:
        for name, data in before.items():
            archive.writestr(name, re.sub(old, new, data))


# What each formula reads, and what it gives before any update.
READERS = {
    "cell": (lambda b: ref(named_cell(b, "dalys_died", 1)), 50),
    "input": (lambda b: ref(value(b, "dw")), 0.2),
    "line": (lambda b: ref(result(b, "Deaths")), 550),
    "total": (lambda b: ref(result(b, "DALY")), 700),
    "block": (lambda b: f"SUM({column(b, 'dalys_died')})", 550),
    "column": (lambda b: f"SUM({whole_column(named_cell(b, 'dalys_died'))})", 550),
    "our name": (lambda b: "SUM(dalys_died)", 550),
    "own name": (lambda b: "old_deaths", 50),
    "some lines": (lambda b: f"SUM({span(result(b, 'Illness'), result(b, 'Deaths'))})", 700),
    "some inputs": (lambda b: f"SUM({span(*(value(b, 'cases', age=a) for a in ('Young', 'Old')))})", 1500),
}


def new_node():
    supply("ill,,,", "scarred,ill,0.1,,lump,,2,Lasting\nill,,,", "tree.csv")
    supply("cases,Young", "spare,,1,,,\ncases,Young")


def new_dimension():
    small_model(toml=TOML.replace("age =", 'sex = ["Female", "Male"]\nage ='))


def removed_line():
    small_model(tree=TREE.replace("died,ill,p_death,,yll,,life_left,Deaths", ""))


GONE = "#REF!"
# For each change: the readers that now give something else, and those that must be reported.
GROWN = {"line": 610, "total": 780, "block": 610, "column": 610, "our name": 610, "some lines": 780}
CHANGES = {
    "nothing": (small_model, {}, set()),
    "level between": (
        supply_middle_age,
        GROWN | {"some inputs": 1700},
        {"block", "column", "our name", "some inputs"},
    ),
    "level last": (
        lambda: supply_middle_age('"Young", "Old", "Middle"'),
        GROWN | {"some inputs": 1700},
        {"block", "column", "our name", "some inputs"},
    ),
    "node": (new_node, {"total": 1000}, {"some lines", "some inputs"}),
    "dimension": (
        new_dimension,
        {"line": 1100, "total": 1400, "some lines": 1400, "our name": 1100, "column": 1100}
        | dict.fromkeys(["cell", "block", "own name"], GONE),
        {"cell", "block", "column", "our name", "own name"},
    ),
    "removed line": (
        removed_line,
        {"total": 150, "some lines": 150}
        | dict.fromkeys(["cell", "line", "block", "column", "our name", "own name"], GONE),
        {"cell", "line", "block", "column", "our name", "own name", "some lines"},
    ),
}


@pytest.mark.parametrize("change", slow_except(CHANGES, "level between", "removed line"))
def test_a_reference_is_repointed_or_reported(change):
    start()
    with editing(BOOK) as book:
        old = absolute_coordinate(named_cell(book, "dalys_died", 1).coordinate)
        book.defined_names.add(DefinedName("old_deaths", attr_text=f"Workings!{old}"))
        mine = book.create_sheet("Mine")
        for name, (formula, _) in READERS.items():
            mine.append([f"={formula(book)}", name])
    make, now, to_report = CHANGES[change]
    make()
    lines = [line for line in dalybook.update(BOOK, FOLDER).attention if "No result is stored" not in line]
    book, values, found, reported = openpyxl.load_workbook(BOOK), stored()["Mine"], {}, set()
    for cell, name in book["Mine"].iter_rows():
        own = name.value == "own name"
        text = book.defined_names["old_deaths"].attr_text if own else cell.value
        number = values[cell.coordinate].value
        found[name.value] = GONE if GONE in text else number and round(number, 9)
        if any(re.search("old_deaths" if own else rf"Mine!{cell.coordinate}\b", line) for line in lines):
            reported.add(name.value)
    assert found == {name: was for name, (_, was) in READERS.items()} | now
    assert reported == to_report


@pytest.mark.less_validation()
@pytest.mark.slow
def test_rows_and_columns_inserted_as_excel_does_are_no_damage():
    start()
    with editing(BOOK) as book:
        book.create_sheet("Mine").append([f"={ref(result(book, 'Deaths'))}", f"={ref(value(book, 'dw'))}"])
        row, deaths = value(book, "dw").row, result(book, "Deaths").row
        insert_row(book, "Parameters", row)
        insert_column(book, "Parameters", value(book, "dw").column)
        for header, text in (("name", "p_death"), ("age", "Old"), ("value", 0.02)):
            value(book, "dw", header).offset(-1, 0).value = text
        insert_row(book, "Results", deaths)
        book["Results"].cell(deaths, 1, "Check these")
    done = dalybook.update(BOOK, FOLDER)
    assert done.edits == ["parameters: p_death (Old) was added (0.02)"]
    assert not [line for line in done.restored if "labels" not in line]
    assert list(stored()["Mine"].values) == [(600, 0.2)]
    assert "Check these" in [text for _, text in stored()["Kept notes"].values]


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_row_deleted_as_excel_does_mends_the_formulas_that_read_it():
    start(parameters=PARAMETERS.replace("dw,", "p_death,Old,0.1,,,share\ndw,"))
    with editing(BOOK) as book:
        book.create_sheet("Mine")["A1"] = f"={ref(value(book, 'dw'))}*{ref(result(book, 'DALY'))}"
        delete_row(book, "Parameters", value(book, "p_death", age="Old").row)
    done = dalybook.update(BOOK, FOLDER)
    assert "DALY: an error -> 700.0\n" in str(done) and not done.attention
    assert stored()["Mine"]["A1"].value == pytest.approx(140)


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_a_link_to_another_file_is_kept_and_not_followed():
    start()
    with editing(BOOK) as book:
        link = ExternalLink(externalBook=ExternalBook(ExternalSheetNames(["Workings"]), id="rId1"))
        link.file_link = Relationship(
            type="externalLinkPath", Target="other.xlsx", TargetMode="External", Id="rId1"
        )
        book._external_links.append(link)
        formula = f"=[1]Workings!{named_cell(book, 'dalys_died', 1).coordinate}"
        book.create_sheet("Mine").append([formula, "=CHAR(1)"])
    supply_middle_age()
    dalybook.update(BOOK, FOLDER)
    check_package()
    book = openpyxl.load_workbook(BOOK)
    assert (book["Mine"]["A1"].value, book._external_links[0].file_link.Target) == (formula, "other.xlsx")


def test_a_new_sheet_cannot_take_the_name_of_the_users():
    start()
    with editing(BOOK) as book:
        book.create_sheet("Uncertainty")["A1"] = "mine"
    supply("dw,,0.2,,", "dw,,0.2,0.1,0.3")
    with pytest.raises(dalybook.InputError, match="needs the name of your sheet Uncertainty"):
        dalybook.update(BOOK, FOLDER)


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_shared_and_array_formulas():
    start()
    with editing(BOOK) as book:
        mine, first = book.create_sheet("Mine"), ref(named_cell(book, "dalys_died"))
        mine["A1"], mine["A2"] = f"={first}+0", "=123456"
        mine["B1"], mine["B2"] = ArrayFormula("B1:B2", "=A1:A2*2"), -1
        mine["C1"] = ArrayFormula("C1", "=SUM(A1:A2*B1:B2)")
        mine["D1"] = "=B2+1"
    rewrite_parts(rb"<f>([^<]*\+0)</f>(?=.*123456)", rb'<f t="shared" ref="A1:A2" si="0">\1</f>')
    rewrite_parts(rb"<f>123456</f>", b'<f t="shared" si="0"/>')
    supply_middle_age()
    supply("Old,500", "Old,600")
    assert not dalybook.update(BOOK, FOLDER).attention
    assert list(stored()["Mine"].values) == [(500, 1000, 507200, 121), (60, 120, None, None)]
    assert openpyxl.load_workbook(BOOK)["Mine"]["B1"].value.ref == "B1:B2"


@pytest.mark.slow
def test_a_result_that_cannot_be_calculated_here_is_left_empty_not_stale():
    start()
    with editing(BOOK) as book:
        mine, daly = book.create_sheet("Mine"), ref(result(book, "DALY"))
        book.defined_names.add(DefinedName("moving", attr_text=f"OFFSET({daly},0,0)"))
        formulas = [f'INDIRECT("{daly}")', "IFERROR(A1,0)", "COUNT(A1:A2)", "IFERROR(moving,0)"]
        for formula in [*formulas, f"IFERROR(NO.SUCH({daly}),0)", f"NO.SUCH({daly})", "IFERROR(A6,0)"]:
            mine.append([f"={formula}"])
        mine["B1"], mine["B2"] = DataTableFormula("B1:B2", r1="D1"), 111
        mine["C1"], mine["C2"], mine["C3"] = f"={daly}", f'="DALYs: "&{daly}', f"={daly}>1"
        value(book, "dw").offset(0, 30).value = f'=INDIRECT("{daly}")'
    rewrite_parts(rb"</f><v ?/>|</f><v></v>", b"</f><v>111</v>")
    supply("dw,,0.2", "dw,,0.4")
    done = dalybook.update(BOOK, FOLDER)
    book = stored()
    assert [x for row in book["Mine"].values for x in row if x is not None] == [850, "DALYs: 850", True]
    assert not value(book, "dw").offset(0, 30).value
    assert "No result is stored for Mine!A1" in done.attention[-1]
    assert any("uses INDIRECT" in line for line in done.attention)


def furnish(book):
    mine = book.create_sheet("Ana's costs", 0)
    for row in (["item", "cost"], ["beds", 1234.5], ["<tests> & more", f"={ref(result(book, 'DALY'))}"]):
        mine.append(row)
    mine.add_table(Table(displayName="Costs", ref="A1:B3"))
    mine["B2"].number_format, mine["B2"].font = '#,##0.0 "kr"', Font(bold=True, color="FF112233")
    mine["B2"].fill = PatternFill("solid", fgColor="FFFFEE00")
    mine["B2"].comment = Comment("Per night", "Ana")
    mine["D1"], mine["D2"], mine["D3"] = datetime(2024, 3, 1), "=SUM(Costs[cost])", "=rate*B2"
    mine.merge_cells("F1:G1")
    mine.column_dimensions["A"].width = 33
    mine.print_area = "A1:G9"
    mine.defined_names.add(DefinedName("rate", attr_text="2"))
    old = named_cell(book, "dalys_died", 1)
    red = PatternFill("solid", bgColor="FFFF0000")
    mine.conditional_formatting.add("B2", FormulaRule([f"{ref(old)}>1"], fill=red))
    mine.add_data_validation(DataValidation("list", formula1='"a,b"', sqref="E1"))
    for place in (mine, book.create_chartsheet("Plot")):
        chart = BarChart()
        chart.add_data(Reference(old.parent, old.column, old.row - 1, old.column, old.row))
        place.add_chart(chart)
    Picture.new("RGB", (4, 4), "red").save(picture := io.BytesIO(), "png")
    mine.add_image(Image(picture), "H2")
    book["Summary"].sheet_view.tabSelected = False
    mine.sheet_view.tabSelected = True
    book.create_sheet("Secret").sheet_state = "hidden"
    value(book, "dw").comment = Comment("On one of ours", "Ana")


@pytest.mark.slow
@pytest.mark.parametrize("saved", [False, pytest.param(True, marks=needs_libreoffice)])
@pytest.mark.less_validation(probes=0)
def test_a_furnished_sheet_survives_two_updates(saved):
    start()
    with editing(BOOK) as book:
        furnish(book)
    if saved:
        save_with_libreoffice(BOOK)
    supply_middle_age()
    for folder in (FOLDER, None):
        dalybook.update(BOOK, folder)
        check_package()
        book, values = openpyxl.load_workbook(BOOK), stored()["Ana's costs"]
        mine, old = book["Ana's costs"], named_cell(book, "dalys_died", 2)
        assert book.sheetnames[0] == book.active.title == mine.title
        assert book["Secret"].sheet_state == "hidden" and "Plot" in book.sheetnames
        assert [values[at].value for at in ("A3", "B3", "D1", "D3")] == [
            "<tests> & more",
            780,
            datetime(2024, 3, 1),
            2469,
        ]
        cell = mine["B2"]
        assert (cell.font.b, cell.font.color.rgb, cell.fill.fgColor.rgb) == (True, "FF112233", "FFFFEE00")
        assert "kr" in cell.number_format and cell.comment.text == "Per night"
        assert mine.column_dimensions["A"].width == pytest.approx(33, abs=1)
        assert (str(mine.merged_cells), mine.tables["Costs"].ref) == ("F1:G1", "A1:B3")
        assert "$A$1:$G$9" in mine.print_area and book["Parameters"].print_title_rows
        assert len(mine._images) == len(mine.data_validations.dataValidation) == 1
        [rule] = mine.conditional_formatting["B2"]
        assert rule.formula == [f"Workings!{old.coordinate}>1"] and rule.dxf.fill.bgColor.rgb == "FFFF0000"
        numbers = mine._charts[0].series[0].val.numRef
        assert numbers.f.endswith(f"${old.column_letter}${old.row}")
        assert not saved or [float(point.v) for point in numbers.numCache.pt] == [500, 60, 50]
    if saved:
        save_with_libreoffice(BOOK)
        assert stored()["Ana's costs"]["D2"].value == 1234.5 + 780
        assert not errors(dalybook.validate(BOOK))
