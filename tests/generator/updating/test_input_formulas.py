"""Formulas typed into inputs. What Excel would store is written into the XML, after its documentation."""

import functools
import re
from pathlib import Path

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

import dalybook
from dalybook._sources import load
from dalylayout.reader import Workbook
from dalyxlsx.package import Package
from excel import change_xml
from helpers import (
    cli,
    editing,
    errors,
    input_cell,
    named_cell,
    needs_libreoffice,
    replace_in,
    save_with_libreoffice,
    slow_except,
    write_model,
)

pytestmark = pytest.mark.less_validation(on_writing=False, probes=0)
BOOK = Path("book.xlsx")
FOLDER = Path("model")
TOML = '[choices]\npace = ["Slow", "Fast"]\n[uncertainty]\ndraws = 0'
PARAMETERS = "name,pace,value\ncases,,1000\nmore,,500\ndw,,0.2\nspell,Slow,1\nspell,Fast,0.5"
TREE = "node,count,outcome,weight,years\nill,cases+more,yld,dw,spell"  # (1,000 + 500) x 0.2 x 1 = 300


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = write_model(tmp_path_factory.mktemp("typed"), TOML, parameters=PARAMETERS, tree=TREE)
    return dalybook.build(folder, folder / BOOK).path.read_bytes()


@pytest.fixture(autouse=True)
def _start(built, _own_directory):
    BOOK.write_bytes(built)
    write_model(FOLDER, TOML, parameters=PARAMETERS, tree=TREE)


def cell(book, name, column="value"):
    return input_cell(book["Parameters"], column, name=name)


@functools.cache
def address(name, column="value"):
    """No test here moves an input."""
    return cell(openpyxl.load_workbook(BOOK), name, column).coordinate


def type_in(formula, sheet="Mine", **mine):
    """Types a formula for `cases`, and adds a sheet with 1,000, 3,000, 900 and the text "5" in A1:A4."""
    with editing(BOOK) as book:
        cell(book, "cases").value = formula
        added = book.create_sheet(sheet)
        for at, value in ({"A1": 1000, "A2": 3000, "A3": 900, "A4": "5"} | mine).items():
            added[at] = value


def store(sheet, at, value):
    """Gives a formula the result that a spreadsheet would have saved."""
    kind = ' t="str"' if isinstance(value, str) else ""
    pattern = rf'(<c r="{at}"[^>]*)>(<f[^>]*>[^<]*</f>)<v ?/?>(</v>)?'
    change_xml(
        BOOK, Package(BOOK).sheets[sheet], lambda xml: re.sub(pattern, rf"\1{kind}>\2<v>{value}</v>", xml)
    )


def store_cases(value):
    store("Parameters", address("cases"), value)


def total(source=BOOK):
    return dalybook.run(source).table.set_index("line")["value"]["DALY"]


def warnings():
    return {note.key: note.text for note in load(BOOK).source.notes if note.key}


def supply(old, new):
    replace_in(FOLDER / "parameters.csv", old, new)


BEYOND_THE_ENGINE = [
    "=SUBTOTAL(109,Mine!A1:A3)",
    "=_xlfn.AGGREGATE(9,5,Mine!A1:A3)",
    '=IFERROR(GETPIVOTDATA("cases",Mine!A1),0)',
    '=IFERROR(__xludf.DUMMYFUNCTION("IMPORTRANGE(A1,A2)"),4000)',
    "=IFERROR(ADDIN(1),4000)",
    '=IF(CELL("format",Mine!A1)="G",1,4000)',
    "=SUM(Mine:Mine!A1:A2)",
    "=Mine!B1",
    "=Mine!B2",
]


@pytest.mark.parametrize("formula", slow_except(BEYOND_THE_ENGINE, BEYOND_THE_ENGINE[0]))
def test_what_the_engine_cannot_see_keeps_its_stored_result_with_a_warning(formula):
    type_in(formula, B1="=SUBTOTAL(109,A1:A3)", B2="=IFERROR(B3,0)", B3="=SUM(A1:A2 A1:A3)")
    for at in ("B1", "B2", "B3"):
        store("Mine", at, 4000)
    store_cases(4000)
    assert total() == 900
    assert "4,000, is used unchecked" in warnings()["unchecked formula: cases, value"]


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["=SUBTOTAL(109,Mine!A1:A3)", "=Mine!B1"])
@pytest.mark.less_validation(probes=0)
def test_every_command_keeps_an_unchecked_result_and_says_so(formula):
    type_in(formula, B1="=SUBTOTAL(109,A1:A3)")
    store("Mine", "B1", 4000)
    store_cases(4000)
    for command in (
        ["validate", BOOK],
        ["run", BOOK],
        ["build", BOOK, "-o", "other.xlsx"],
        ["extract", BOOK, "out"],
        ["diff", BOOK, BOOK],
        ["update", BOOK],
        ["update", BOOK],
    ):
        done = cli(*command)
        assert done.status == 0 and "used unchecked" in " ".join((done.out + done.err).split()), done
    assert total() == total("out") == total("other.xlsx") == 900


@pytest.mark.slow
def test_a_disagreement_stops_every_command_and_shows_both():
    type_in("=SUMPRODUCT(Mine!A1:A4)")
    store_cases(4900)
    before = BOOK.read_bytes()
    [finding] = errors(dalybook.validate(BOOK))
    assert re.search("shows 4,900, but its formula gives 4,905.*Mine!A4", finding.message)
    for command in (
        ["run", BOOK],
        ["build", BOOK, "-o", "other.xlsx"],
        ["extract", BOOK, "out"],
        ["diff", FOLDER, BOOK],
        ["update", BOOK],
    ):
        done = cli(*command)
        assert done.status == 2 and "4,900" in done.err and "4,905" in done.err
    assert BOOK.read_bytes() == before and not Path("out").exists()


def test_a_stale_result_under_manual_calculation():
    type_in("=Mine!A1*2")
    store_cases(1500)
    change_xml(BOOK, "workbook.xml$", lambda xml: xml.replace("<calcPr ", '<calcPr calcMode="manual" '))
    with pytest.raises(dalybook.InputError, match=r"1,500.*2,000.*manual"):
        total()


@pytest.mark.slow
@pytest.mark.parametrize("formula", [*BEYOND_THE_ENGINE[:3], "=SUMPRODUCT(Mine!A1:A4)"])
def test_with_no_stored_result_a_doubtful_formula_stops(formula):
    type_in(formula)
    with pytest.raises(dalybook.InputError, match="no stored result"):
        total()


@pytest.mark.slow
def test_an_unusual_function_is_trusted_once_it_has_reproduced_a_stored_result():
    type_in(f"=IFERROR(_xlfn.XLOOKUP(1000,Mine!A1:A3,Mine!A1:A3)+{address('more')},0)")
    assert total() == 400 and "XLOOKUP" in warnings()["unchecked formula: cases, value"]
    with pytest.raises(dalybook.InputError, match="no stored result"):
        dalybook.update(BOOK)
    store_cases(1500)
    supply("more,,500", "more,,1000")
    dalybook.update(BOOK, FOLDER)
    assert total() == 600 and not warnings()


@pytest.mark.slow
def test_an_update_never_outdates_an_unchecked_result():
    type_in("=Mine!B1", B1=f"=SUBTOTAL(109,A1:A3)+Parameters!{address('more')}")
    store("Mine", "B1", 4500)
    store_cases(4500)
    supply("dw,,0.2", "dw,,0.1")
    dalybook.update(BOOK, FOLDER)
    assert total() == 500
    supply("more,,500", "more,,600")
    with pytest.raises(dalybook.InputError, match=r"SUBTOTAL.*4,500, may no longer hold"):
        dalybook.update(BOOK, FOLDER)


@pytest.mark.slow
@pytest.mark.less_validation()
def test_a_formula_that_reads_an_unchecked_input_still_follows_the_others():
    type_in("=SUBTOTAL(109,Mine!A1:A3)")
    with editing(BOOK) as book:
        cell(book, "more").value = f"={address('cases')}*{address('dw')}"
    store_cases(4000)
    supply("dw,,0.2", "dw,,0.5")
    dalybook.update(BOOK, FOLDER)
    assert total() == 3000 and list(warnings()) == ["unchecked formula: cases, value"]


@pytest.mark.slow
def test_a_cell_behind_an_input_never_gets_a_result_that_was_not_reproduced():
    type_in("=MIN(Mine!B1,2000)", B1="=SUMPRODUCT(A1:A4)")
    store("Mine", "B1", 4900)
    store_cases(2000)
    assert re.search("Mine!B1.*4,900.*4,905", warnings()["unchecked formula: cases, value"])
    dalybook.update(BOOK)
    assert total() == 500 and Workbook(BOOK).package.cells("Mine").value(1, 2) in (None, 4900)


@pytest.mark.slow
@pytest.mark.parametrize("is_checked", [True, False])
def test_a_drop_down_that_holds_a_formula(is_checked):
    function = "SUM(" if is_checked else "SUBTOTAL(109,"
    type_in(1000)
    with editing(BOOK) as book:
        box = named_cell(book, "selected_pace")
        box.value = f'=IF({function}Mine!A1:A3)>4000,"Slow","Fast")'
    store("Summary", box.coordinate, "Fast")
    if is_checked:
        with pytest.raises(dalybook.InputError, match="shows 'Fast', but its formula gives 'Slow'"):
            total()
    else:
        assert total() == 150 and list(warnings()) == ["unchecked formula: pace"]


@pytest.mark.slow
@pytest.mark.parametrize("through_a_sheet", [False, True])
def test_a_formula_that_reads_its_value_as_built_never_compounds(through_a_sheet):
    formula = f"=Parameters!{address('cases', 'value as built')}*1.1"
    type_in("=Mine!B1" if through_a_sheet else formula, B1=formula)
    for command in (dalybook.extract, dalybook.update):
        with pytest.raises(dalybook.InputError, match=r"as built.*Put 1,000 in the formula"):
            command(BOOK, FOLDER)
    assert total() == pytest.approx(320) and total(FOLDER) == 300


def spill_over_two_inputs(formula):
    first, second = address("cases"), address("more")
    type_in(ArrayFormula(f"{first}:{second}", formula))
    with editing(BOOK) as book:
        cell(book, "more").value = 6000
    store_cases(2000)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["formualizer", pytest.param("libreoffice", marks=needs_libreoffice)])
@pytest.mark.less_validation(probes=1)
def test_a_spill_over_two_inputs(engine):
    spill_over_two_inputs("=Mine!A1:A2*2")
    assert dalybook.validate(BOOK, engine=engine).ok
    assert total() == 1600 and not warnings()


@pytest.mark.slow
@pytest.mark.less_validation()
def test_a_spill_follows_an_update_in_all_its_cells():
    spill_over_two_inputs(f"=Mine!A1:A2*10*{address('dw')}")
    supply("dw,,0.2", "dw,,0.1")
    dalybook.update(BOOK, FOLDER)
    assert total() == 400


@pytest.mark.slow
def test_a_stale_cell_of_a_spill():
    spill_over_two_inputs("=Mine!A1:A2+1000")
    with pytest.raises(dalybook.InputError, match="shows 6,000, but its formula gives 4,000"):
        total()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "stored"),
    [("=Mine!B1", 2000), ("=Mine!B2", 6000), ("=SUM(_xlfn.ANCHORARRAY(Mine!B1))", 8000)],
)
@pytest.mark.less_validation(probes=0)
def test_an_input_that_reads_a_spill(formula, stored):
    type_in(formula, B1=ArrayFormula("B1:B2", "=A1:A2*2"), B2=6000)
    store("Mine", "B1", 2000)
    store_cases(stored)
    assert dalybook.validate(BOOK).ok and not warnings()
    dalybook.update(BOOK)
    assert total() == (stored + 500) * 0.2 and not warnings()


@pytest.mark.slow
@pytest.mark.parametrize(("word", "by_name"), [("ข้อมูล", False), ("आँकड़े", True)])
def test_sheets_and_names_with_combining_marks(word, by_name):
    type_in(f"={word}" if by_name else f"={word}!B1", sheet=word, B1=f"=Parameters!{address('more')}*2")
    with editing(BOOK) as book:
        book.defined_names[word] = DefinedName(word, attr_text=f"{word}!$B$1")
    store(word, "B1", 1000)
    store_cases(1000)
    assert dalybook.validate(BOOK).ok and not warnings()
    supply("more,,500", "more,,1000")
    dalybook.update(BOOK, FOLDER)
    assert total() == 600
    change_xml(BOOK, "worksheets/", lambda xml: xml.replace("*2</f>", "*3</f>"))
    assert "gives 3,000" in errors(dalybook.validate(BOOK))[0].message


@pytest.mark.slow
@pytest.mark.less_validation()
def test_one_of_our_sheets_renamed_in_thai():
    change_xml(BOOK, "workbook.xml$|worksheets/", lambda xml: re.sub(r'\bParameters(?=[!"])', "ข้อมูล", xml))
    assert dalybook.validate(BOOK).ok


@pytest.mark.slow
@needs_libreoffice
def test_a_filtered_subtotal_as_libreoffice_saves_it():
    type_in("=SUBTOTAL(109,Mine!A1:A3)")
    with editing(BOOK) as book:
        book["Mine"].row_dimensions[3].hidden = True
    save_with_libreoffice(BOOK)
    assert dalybook.validate(BOOK).ok
    dalybook.update(BOOK)
    assert total() == total(save_with_libreoffice(BOOK)) == 900


@pytest.mark.slow
@pytest.mark.less_validation()
def test_a_table_called_true():
    toml = '[dimensions]\nage = ["Young", "Old"]'
    parameters = 'name,value\ncases,"table(true, people)"\nmore,1\ndw,0.2\nspell,1'
    folder = write_model(Path("t"), toml, parameters=parameters, tree=TREE, true="age,people\nYoung,5\nOld,6")
    package = Workbook(dalybook.build(folder).path).package
    assert any(text.startswith("'true'!") for text in package.names.values())
    assert not any(text.startswith("true!") for text in package.names.values())
