"""What a user added to our sheets, or formatted there, through an update."""

import io
import re
import shutil
from copy import copy
from pathlib import Path

import openpyxl
import pytest
from lxml import etree
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.drawing.image import Image
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import PatternFill
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table
from PIL import Image as Picture

import dalybook
from dalybase import access
from excel import Parts, change_xml, rename_sheet
from helpers import (
    ROOT,
    cli,
    editing,
    errors,
    named_cell,
    needs_libreoffice,
    replace_in,
    save_with_libreoffice,
)
from updating import (
    BOOK,
    FOLDER,
    PARAMETERS,
    TOML,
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

GREEN = PatternFill("solid", fgColor="FF00FF00")
slow = pytest.mark.slow
# An update that spoils one of our sheets is refused by the checks at today's inputs.
pytestmark = pytest.mark.less_validation(probes=0)


def embolden(cell):
    font = copy(cell.font)
    font.b = True
    cell.font = font


def looks(path):
    """All that shows of each sheet, as openpyxl reads it."""
    found = {}
    for sheet in openpyxl.load_workbook(path):
        if sheet.title == "Change log":
            continue
        for cell in sheet._cells.values():
            if cell.value is not None and sheet.title != "_dalybook":
                font, side = cell.font, cell.border.bottom
                found[sheet.title, cell.coordinate] = (
                    (cell.value, cell.number_format, cell.fill.fgColor.rgb, cell.protection.locked),
                    (
                        font.b,
                        font.sz,
                        font.color and font.color.rgb,
                        side and side.style,
                        cell.alignment.horizontal,
                    ),
                )
        found[sheet.title] = (
            {
                letter: (column.min, column.max, column.width)
                for letter, column in sheet.column_dimensions.items()
            },
            {number: row.height for number, row in sheet.row_dimensions.items() if row.height},
            sorted(str(rule.sqref) for rule in sheet.data_validations.dataValidation),
            sorted((str(group.sqref), len(group.rules)) for group in sheet.conditional_formatting),
            sorted((chart.anchor._from.row, len(chart.series)) for chart in sheet._charts),
            sorted(cell.coordinate for cell in sheet._cells.values() if cell.hyperlink),
            (sheet.print_title_rows, [mark.id for mark in sheet.row_breaks.brk]),
        )
    return found


def supply_everything():
    """An age band, scenarios, a node and bounds, which add rows, columns, charts and sheets."""
    supply_middle_age()
    supply("age =", 'scenario = ["Usual", "Treated"]\nage =', "model.toml")
    supply("ill,,,", "scarred,ill,0.1,,lump,,2,Lasting\nill,,,", "tree.csv")
    supply("dw,,0.2,,", "dw,,0.2,0.1,0.3")


@slow
@pytest.mark.parametrize("saved", [False, pytest.param(True, marks=needs_libreoffice)])
@pytest.mark.less_validation(on_writing=False, probes=0)
def test_an_untouched_workbook_becomes_what_build_writes(saved):
    start()
    for change in (supply_everything, small_model):
        if saved:
            save_with_libreoffice(BOOK)
        change()
        assert not dalybook.update(BOOK, FOLDER).attention
        check_package()
        assert looks(BOOK) == looks(dalybook.build(FOLDER, "built.xlsx", force=True).path)


def format_our_sheets(book):
    old, dw = named_cell(book, "dalys_died", 1), value(book, "dw")
    old.fill, old.number_format = GREEN, "0.00000"
    embolden(result(book, "Deaths"))
    workings, parameters = book["Workings"], book["Parameters"]
    workings.row_dimensions[old.row].height = 44
    workings.column_dimensions.clear()
    workings.column_dimensions[old.column_letter].width = 55
    workings.conditional_formatting.add(old.coordinate, FormulaRule([f"{old.coordinate}>7"], fill=GREEN))
    workings.print_area = f"A1:{old.coordinate}"
    workings.page_setup.paperSize = 1
    workings.protection.password = "secret"
    parameters.row_dimensions[value(book, "spell").row].hidden = True
    parameters.freeze_panes = "C1"
    parameters.sheet_properties.tabColor = "FF123456"
    parameters.add_data_validation(DataValidation("list", formula1='"0.2,0.3"', sqref=dw.coordinate))
    value(book, "dw", "source").hyperlink = "https://example.org/weights"
    dw.comment = Comment("Too low?", "Reviewer")
    chart = BarChart()
    chart.add_data(Reference(workings, old.column, old.row - 1, old.column, old.row))
    workings.add_chart(chart, "A12")
    Picture.new("RGB", (4, 4), "red").save(picture := io.BytesIO(), "png")
    book["Figures"].add_image(Image(picture), "P2")
    book["Scalars"].sheet_state = "hidden"
    book.move_sheet("Checks", -5)
    book.properties.creator = "The unit"


@slow
@pytest.mark.parametrize("saved", [False, pytest.param(True, marks=needs_libreoffice)])
def test_formatting_and_objects_follow_their_cells(saved):
    start()
    with editing(BOOK) as book:
        format_our_sheets(book)
        order, password = book.sheetnames, book["Workings"].protection.password
    if saved:
        save_with_libreoffice(BOOK)
    supply_middle_age()
    supply("ill,,,", "scarred,ill,0.1,,lump,,2,Lasting\nill,,,", "tree.csv")
    for deaths, decimals in ((0.01, "#,##0"), (0.0000123, "#,##0.")):
        supply("p_death,,0.01", f"p_death,,{deaths}")
        dalybook.update(BOOK, FOLDER)
        check_package()
        book = openpyxl.load_workbook(BOOK)
        workings, parameters = book["Workings"], book["Parameters"]
        middle, old, dw = (
            named_cell(book, "dalys_died", 1),
            named_cell(book, "dalys_died", 2),
            value(book, "dw"),
        )
        assert (old.fill.fgColor.rgb, old.number_format) == ("FF00FF00", "0.00000")
        assert middle.fill.fill_type is None and middle.number_format.startswith(decimals)
        assert result(book, "Deaths").font.b and not result(book, "Illness").font.b
        assert result(book, "Deaths").number_format == result(book, "Illness").number_format
        assert workings.row_dimensions[old.row].height == pytest.approx(44, abs=1)
        assert workings.row_dimensions[middle.row].height is None
        assert workings.column_dimensions[old.column_letter].width == pytest.approx(55, abs=1)
        [rule] = workings.conditional_formatting[old.coordinate]
        assert rule.formula == [f"{old.coordinate}>7"]
        assert workings.print_area.endswith(f"${old.row}") and workings.page_setup.paperSize == 1
        assert workings.protection.sheet and workings.protection.password.upper() == password
        assert [n for n, row in parameters.row_dimensions.items() if row.hidden] == [value(book, "spell").row]
        if not saved:  # with no window, LibreOffice saves no panes
            assert (parameters.sheet_view.pane.xSplit, parameters.sheet_view.pane.ySplit or 0) == (2, 0)
        assert parameters.sheet_properties.tabColor.rgb == "FF123456"
        [validation] = [rule for rule in parameters.data_validations.dataValidation if dw.coordinate in rule]
        assert validation.formula1 == '"0.2,0.3"' and dw.comment.text == "Too low?"
        assert value(book, "dw", "source").hyperlink.target == "https://example.org/weights"
        [chart] = workings._charts
        assert chart.anchor._from.row == 12 and chart.series[0].val.numRef.f.endswith(f"${old.row}")
        assert len(book["Figures"]._images) == len(book["Figures"]._charts) == 1
        assert (book.sheetnames, book["Scalars"].sheet_state) == ([*order, "Change log"], "hidden")
        assert book.properties.creator == "The unit"


@slow
def test_parts_that_are_not_ours_keep_their_bytes():
    start()
    with editing(BOOK) as book:
        mine = book.create_sheet("Mine")
        for row in (["cost"], [2], [3], ["=SUM(A2:A3)"]):
            mine.append(row)
        mine["A2"].fill = GREEN
        mine["A2"].comment = Comment("Per night", "Reviewer")
        book.create_sheet("Steady")["A1"] = f"={ref(value(book, 'cases', age='Young'))}"
        dw = value(book, "dw").coordinate
    dalybook.update(BOOK)
    with Parts(BOOK) as added:
        added.add_macro()
        added.add_label()
        added.add_pivot("Mine", "D1:D2", "Mine", "A1:A3", "cost")
        added.add_thread("Parameters", dw, "Too low?", "No.")
        theirs = [added.sheet("Mine"), added.sheet("Steady")]
    macros = BOOK.rename("book.xlsm")
    before = parts(macros)
    theirs += [name for name in before if re.search("vba|pivot|docProps|person|theme|comments/|legacy", name)]
    supply_middle_age()
    done = dalybook.update(macros, FOLDER)
    after = parts(macros)
    assert len(theirs) > 10 and [name for name in theirs if after[name] != before[name]] == []
    assert b"macroEnabled" in after["[Content_Types].xml"] and done.backup == Path("book.backup-1.xlsm")
    [line] = done.attention
    assert "macros" in line and "Workings" in line
    moved = value(openpyxl.load_workbook(macros), "dw").coordinate
    thread = etree.fromstring(after["xl/threadedComments/threadedComment1.xml"])
    assert moved != dw and [comment.get("ref") for comment in thread] == [moved, moved]
    check_package(macros)


@slow
def test_other_commands_read_a_workbook_with_macros():
    start()
    with Parts(BOOK) as added:
        added.add_macro()
    macros = BOOK.rename("book.xlsm")
    commands = (["validate"], ["run"], ["extract", "back"], ["diff", FOLDER], ["build", "-o", "copy.xlsx"])
    assert [cli(command, macros, *rest).status for command, *rest in commands] == [0] * 5


@slow
def test_tables_and_pivot_tables_on_our_sheets():
    start()
    with editing(BOOK) as book:
        sheet, first = book["Parameters"], value(book, "cases")
        last = value(book, "age_weighting")
        sheet.add_table(Table(displayName="Inputs", ref=f"A{first.row - 1}:{last.coordinate}"))
        for row, cost in enumerate(("cost", 1, 2, 3), 6):
            sheet.cell(row, 30, cost)
        sheet.add_table(Table(displayName="Costs", ref="AD6:AD9"))
        sheet["AF5"], sheet["AF6"] = ArrayFormula("AF5:AF6", "=AD7:AD8*2"), -1
        workings = book["Workings"]
        workings["A9"], workings["A10"] = "Sum", 550
        old = named_cell(book, "dalys_died")
        source = f"{old.offset(-1).coordinate}:{old.offset(1).coordinate}"
    with Parts(BOOK) as added:
        added.add_pivot("Workings", "A9:A10", "Workings", source, old.offset(-1).value)
    supply_middle_age()
    assert any("pivot table on Workings" in line for line in dalybook.update(BOOK, FOLDER).attention)
    check_package()
    book = stored()
    sheet, [pivot] = book["Parameters"], book["Workings"]._pivots
    assert sheet.tables["Inputs"].ref == f"A4:{value(book, 'age_weighting').coordinate}"
    assert sheet.tables["Costs"].ref == "AD7:AD10"
    assert [cell.value for [cell] in sheet["AD7:AD10"]] == ["cost", 1, 2, 3]
    assert [cell.value for [cell] in sheet["AF5:AF6"]] == [2, 4]
    assert (pivot.location.ref, book["Workings"]["A10"].value) == ("A10:A11", "Sum")
    assert pivot.cache.cacheSource.worksheetSource.ref.endswith(old.offset(2).coordinate)
    assert pivot.cache.refreshOnLoad


@slow
def test_a_table_over_the_inputs_gains_their_new_column():
    start()
    with editing(BOOK) as book:
        book["Parameters"].add_table(
            Table(displayName="Inputs", ref=f"A4:{value(book, 'age_weighting').coordinate}")
        )
    small_model(toml=TOML.replace("age =", 'sex = ["Female", "Male"]\nage ='))
    dalybook.update(BOOK, FOLDER)
    sheet = stored()["Parameters"]
    table = sheet.tables["Inputs"]
    assert "sex" in table.column_names and table.column_names == [cell.value for cell in sheet[table.ref][0]]


@slow
@pytest.mark.less_validation()
def test_renamed_tabs_keep_their_names():
    start()
    names = {"Results": "Table 1", "Parameters": "Our inputs", "Figures": "Figure 2"}
    with editing(BOOK) as book:
        for old, new in names.items():
            rename_sheet(book, old, new)
        book.create_sheet("Results")["A1"] = f"={ref(result(book, 'DALY'))}"
        order = book.sheetnames
    supply_middle_age()
    for _ in range(2):
        done = dalybook.update(BOOK, FOLDER)
        assert not done.restored and not done.attention
        book = stored()
        assert book.sheetnames == [*order, "Change log"] and book["Results"]["A1"].value == 780
        [chart] = book["Figure 2"]._charts
        assert chart.series[0].val.numRef.f.startswith("'Table 1'!")
    assert not errors(dalybook.validate(BOOK))


def cached_numbers():
    charts = [data for name, data in parts().items() if re.search(r"charts/chart\d", name)]
    return [[float(v.text) for v in etree.fromstring(data).iterfind(".//{*}val//{*}v")] for data in charts]


@slow
@pytest.mark.less_validation(on_writing=False, probes=0)
def test_a_restyled_chart_gets_new_numbers_and_new_series():
    start()
    change_xml(BOOK, "charts/chart", lambda xml: xml.replace("33658A", "ABCDEF"))
    supply_middle_age()
    dalybook.update(BOOK, FOLDER)
    assert cached_numbers() == [[170, 610], [100, 20, 50, 500, 60, 50]]
    assert sum(b"ABCDEF" in data for data in parts().values()) == 2
    supply("ill,,,", "scarred,ill,0.1,,lump,,2,Lasting\nill,,,", "tree.csv")
    dalybook.update(BOOK, FOLDER)
    assert [len(numbers) for numbers in sorted(cached_numbers(), key=len)] == [3, 9]
    assert sum(b"ABCDEF" in data for data in parts().values()) == 2


@slow
@pytest.mark.less_validation(on_writing=False, probes=0)
def test_a_workbook_of_layout_1_keeps_the_users_formats_and_no_others():
    shutil.copytree(ROOT / "tests/data/format-1", ".", dirs_exist_ok=True)
    path = Path("edited.xlsx").rename(BOOK)
    with editing(path) as book:
        named_cell(book, "results").fill = GREEN
    replace_in(FOLDER / "counts.csv", "Old,500", "Old,1000")
    assert not dalybook.update(path, FOLDER).attention
    updated, built = looks(path), looks(dalybook.build(path, "built.xlsx").path)
    first = named_cell(stored(), "results")
    assert first.fill.fgColor.rgb == "FF00FF00"
    differing = [
        key for key in built if key in updated and isinstance(key, tuple) and updated[key][1] != built[key][1]
    ]
    assert differing == []
    charts = {key: look[4] for key, look in built.items() if isinstance(key, str)}
    assert {key: updated[key][4] for key in charts} == charts


@slow
@pytest.mark.less_validation(on_writing=False, probes=0)
def test_ten_updates_do_not_grow_the_file():
    start()
    with editing(BOOK) as book:
        format_our_sheets(book)
    sizes = []
    for number in range(10):
        small_model(parameters=PARAMETERS + f"spare{number},,1,,,")
        if number % 2:
            supply_middle_age()
        dalybook.update(BOOK, FOLDER)
        # The record is packed, so its length wavers, and the log has an entry for each of these changes.
        varying = (b"keeps the model as it was", b"What each dalybook update changed")
        sizes.append([len(data) for data in parts().values() if not any(text in data for text in varying)])
    assert sum(sizes[8]) <= sum(sizes[2]) and sum(sizes[9]) <= sum(sizes[3])


@slow
def test_a_formula_beside_a_table_or_in_its_notes_is_kept():
    start()
    with editing(BOOK) as book:
        dw = value(book, "dw")
        dw.offset(0, 20).value = f"={dw.coordinate}*2"
        value(book, "dw", "notes").value = f"={dw.coordinate}*3"
    supply_middle_age()
    dalybook.update(BOOK, FOLDER)
    book = stored()
    assert value(book, "dw").offset(0, 20).value == 0.4
    assert value(book, "dw", "notes").value == pytest.approx(0.6)


@slow
@pytest.mark.less_validation(on_writing=False, probes=0)
def test_a_reference_into_a_sorted_table_is_listed():
    start()
    with editing(BOOK) as book:
        dw, spell, sheet = value(book, "dw"), value(book, "spell"), book["Parameters"]
        book.create_sheet("Mine").append([f"={ref(dw)}", f"={ref(value(book, 'p_death'))}"])
        for first, second in zip(sheet[dw.row], sheet[spell.row], strict=True):
            first.value, second.value = second.value, first.value
    [line] = dalybook.update(BOOK, FOLDER).attention
    assert "Mine!A1 reads" in line and "held dw before the table was sorted. It now follows spell" in line


@slow
def test_a_sheet_that_goes_is_not_taken_with_the_users_chart():
    start(parameters=PARAMETERS.replace("dw,,0.2,,", "dw,,0.2,0.1,0.3"))
    with editing(BOOK) as book:
        chart = BarChart()
        chart.add_data(Reference(book["Results"], 2, 8))
        book["Uncertainty"].add_chart(chart)
    small_model()
    before = BOOK.read_bytes()
    with pytest.raises(dalybook.InputError, match="no sheet Uncertainty, on which you have a chart"):
        dalybook.update(BOOK, FOLDER)
    assert BOOK.read_bytes() == before and not list(Path().glob("*backup*"))


@pytest.mark.less_validation(on_writing=False, probes=0)
def test_an_open_workbook_is_refused_and_a_failed_write_leaves_no_backup(monkeypatch):
    start()
    before = BOOK.read_bytes()
    for lock, program in (("~$book.xlsx", "Excel"), (".~lock.book.xlsx#", "LibreOffice")):
        Path(lock).touch()
        refused = cli("update", BOOK)
        assert refused.status == 2 and f"open in {program}" in refused.err
        Path(lock).unlink()

    def replace_all_but_the_workbook(source, target, replace=access.replace):
        if Path(target).name == BOOK.name:
            raise OSError(28, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(access, "replace", replace_all_but_the_workbook)
    assert cli("update", BOOK).status == 2
    assert BOOK.read_bytes() == before and {path.name for path in Path().iterdir()} == {"book.xlsx", "model"}


def test_one_rule_covers_the_errors_to_ignore():
    start()
    [rule] = etree.fromstring(parts()["xl/worksheets/sheet1.xml"]).iter("{*}ignoredError")
    assert rule.get("numberStoredAsText") == rule.get("twoDigitTextYear") == "1"


@slow
def test_formats_within_a_text_are_kept():
    start(parameters=PARAMETERS.replace("unit", "unit,source").replace("weight", "weight,The trial"))
    runs = '<r><t xml:space="preserve">The </t></r><r><rPr><i/></rPr><t>trial</t></r>'
    change_xml(BOOK, "sharedStrings", lambda xml: xml.replace("<t>The trial</t>", runs))
    dalybook.update(BOOK)
    assert value(openpyxl.load_workbook(BOOK, rich_text=True), "dw", "source").value[1].font.i
