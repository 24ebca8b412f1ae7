"""Tables as offices and programs write them give the right number, a warning or the real cause."""

import re
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import dalybook
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve
from dalymodel.reading.folder import read_folder
from dalymodel.vocabulary.stated_units import format_misleads, unit_in_text
from dalyxlsx.cells import read_cells, unescape
from helpers import (
    ROOT,
    editing,
    errors,
    estimates,
    input_cell,
    needs_libreoffice,
    save_with_libreoffice,
    workbook_results,
    write_model,
)

FOLDERS = ROOT / "tests" / "data" / "tables"
AGES = '[dimensions]\nage = ["0-39", "40-69", "70+"]'
AGES_AND_SEXES = f'{AGES}\nsex = ["Female", "Male"]'
DEATHS = 'name,value\ndeaths,"table(data, deaths)"'
TREE = "node,count,outcome,years\ndied,deaths,yll,1"
DATA = "age,deaths\n0-39,10\n40-69,100\n70+,1000"


def model(data, toml=AGES, parameters=DEATHS, tree=TREE):
    return write_model(Path("m"), toml, parameters=parameters, tree=tree, data=data)


def spreadsheet(rows, change=lambda sheet: None, **options):
    folder = model("", **options)
    (folder / "data.csv").unlink()
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(folder / "data.xlsx")
    return folder


def dalys(source):
    return estimates(dalybook.run(source, draws=0))["", "DALY"]


def warnings(folder):
    return {note.key: note.text for note in resolve(read_folder(folder)).notes if note.key}


def refusal(source):
    with pytest.raises(dalybook.InputError) as caught:
        dalybook.run(source, draws=0)
    return str(caught.value)


LOADED = {  # the DALYs, and the keys of the warnings
    "default-row-cannot-build": (52, ["empty keys: data"]),
    "header-percent": (1110, ["percent: CFR (%) of data"]),
    "life-table-band-ages": (50, []),
    "life-table-both-sexes": (50, []),
    "life-table-open-age": (50, []),
    "pandas-groupby": (4401, []),
    "pandas-index": (4401, []),
    "r-na-in-parameters": (210, []),
    "r-write-csv": (4401, []),
    "serial-43739": (3, []),
    "thousands-dot-comma-file": (100.834, ["thousands: deaths of data"]),
    "unquoted-notes": (1101, ["split number: deaths of data"]),
    "unused-column-missing": (1110, []),
    "unused-column-period": (1110, []),
    "xlsx-preamble-names-sex": (3330, []),
}
REFUSED = {
    "burden-eu-total-row": "no value for age 0-9, sex Female. Add a row for it to counts",
    "marker-1-9": "'1-9' looks like a range, as is given for a missing or suppressed value",
    "marker-NA": "'NA' stands for a missing or suppressed value",
    "marker-lt5": "'<5' stands for a missing or suppressed value",
    "marker-supp": "'Suppressed' stands for a missing or suppressed value",
    "misnamed-key-both-sexes": "the column 'Gender' holds levels of sex",
    "misnamed-key-counts": "the column 'Gender' holds levels of sex",
    "misnamed-key-scenario": "the column 'Strategy' holds levels of scenario",
    "total-row-fills-missing-stratum": "Row 4 is labelled as a total",
    "unlabelled-sum-row": "Row 4 is the sum of other rows",
    "xlsx-filtered-year": "Rows that a filter hides count too, and these differ in 'year'",
    "xlsx-superscript-footnote": "Sheet!B2, deaths: '12¹' has a footnote mark",
}


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDERS.iterdir()))
def test_each_sample_folder(name):
    if name in REFUSED:
        [message] = refusal(FOLDERS / name).splitlines()
        assert REFUSED[name] in message
    else:
        expected, keys = LOADED[name]
        assert dalys(FOLDERS / name) == pytest.approx(expected)
        assert list(warnings(FOLDERS / name)) == keys


# Totals


@pytest.mark.parametrize(
    "row",
    [
        *(f"{label},7," for label in ("Total", "All ages", "SUM", "Grand total:", "Insgesamt", "Итого")),
        *(f",7,{label}" for label in ("Total", "Sub-total", "Total deaths", "Age unknown")),
        "Unknown,7,",
        "NA,7,",
        ",1100,",
        ",1101,",  # rounded
        ",1110,",  # with the missing row
    ],
)
def test_a_total_never_fills_a_stratum(row):
    message = refusal(model(f"age,deaths,notes\n40-69,100,\n70+,1000,\n{row}"))
    assert "deaths has no value for age 0-39" in message and "Row 4 is" in message


def test_totals_in_a_complete_table_are_skipped_and_unknowns_are_warned_of():
    folder = model(f"{DATA}\nNot stated,5\nTotal,1115")
    assert dalys(folder) == 1110
    assert list(warnings(folder)) == ["unknowns: data"]


def test_unlabelled_subtotals_never_fill_a_stratum():
    rows = "0-39,Female,1\n0-39,Male,2\n0-39,,3\n40-69,Female,4\n40-69,Male,5\n40-69,,9\n70+,Male,6\n70+,,20"
    assert "no value for age 70+, sex Female" in refusal(model(f"age,sex,deaths\n{rows}", AGES_AND_SEXES))


@pytest.mark.parametrize(("older", "default"), [((0.001, 0.01), 0.02), ((20, 55), 80), ((0, 0), 0)])
def test_a_default_that_is_no_count_fills_with_a_warning(older, default):
    folder = model(
        f"age,x,cause\n0-39,{older[0]},All\n40-69,{older[1]},All\n,{default},All",
        parameters='name,value\nx,"table(data, x)"',
        tree="node,count,outcome,years\ndied,1,yll,x",
    )
    assert dalys(folder) == pytest.approx(sum(older) + default)
    assert "gives x for (age 70+)" in warnings(folder)["empty keys: data"]


@pytest.mark.parametrize("formula", ["=SUM(B2:B3)", "=B2+B3", "=SUBTOTAL(109,$B$2:$B$3)"])
def test_a_sum_formula_never_fills_a_stratum(formula):
    folder = spreadsheet([["age", "deaths"], ["0-39", 1], ["40-69", 2], [None, formula]])
    assert "Row 4 is a formula over other rows" in refusal(folder)


@pytest.mark.parametrize("total", ["1100,", "5000,Total"])
def test_a_total_among_parameters_never_fills_a_stratum(total):
    parameters = f"name,age,value,notes\ndeaths,40-69,100,\ndeaths,70+,1000,\ndeaths,,{total}"
    assert "is a total, and must not stand in for (age 0-39)" in refusal(model(DATA, AGES, parameters))
    assert dalys(model(DATA, AGES, parameters.replace(total, "10,"))) == 1110


# Columns


@pytest.mark.parametrize(
    "data",
    [
        'age,deaths,x,x\n0-39,10,#DIV/0!,(5)\n40-69,100,"1,524",1/3/2022\n70+,1000,<5,"a, b"',
        "outcome,age,deaths\ndied,0-39,10\ndied,40-69,100\ndied,70+,1000\nSource: the register",
        '"age","deaths"\n"1","0-39",10\n"2","40-69",100\n"3","70+",1000',
        '"","deaths"\n"0-39",10\n"40-69",100\n"70+",1000',
        "age,deaths,rate\n0-39,10,NA\n40-69,100,524\n70+,1000,3",
        f"Age,All groups\nYear,2021\n\n{DATA}",
    ],
)
def test_an_ordinary_file_loads(data):
    assert dalys(model(data)) == 1110
    assert not warnings(Path("m"))


def test_a_whole_table_is_read_beside_other_columns():
    whole = "name,value\ndeaths,table(data)"
    data = "Unnamed: 0,age,region,n\n0,0-39,North,10\n1,40-69,North,100\n2,70+,North,1000"
    assert dalys(model(data, parameters=whole)) == 1110
    data = "age,female,MALE,Total,Other\n0-39,1,2,4,1\n40-69,1,2,4,1\n70+,1,2,4,1"
    assert dalys(model(data, AGES_AND_SEXES, whole)) == 9
    assert list(warnings(Path("m"))) == ["unread column: data, Other"]


def test_a_key_under_another_header_is_named():
    assert "'Age group' holds levels of age" in refusal(model(DATA.replace("age", "Age group")))
    folder = model("age,Gender,deaths\n0-39,F,1\n40-69,F,1\n70+,F,1", AGES_AND_SEXES)
    assert list(warnings(folder)) == ["misnamed key: data, Gender", "repeated count: died, over sex"]


def test_a_tie_between_rows_of_real_data_has_its_cause():
    [message] = refusal(
        model("age,year,deaths\n0-39,2020,1\n70+,2020,2\n0-39,2021,3\n70+,2021,4")
    ).splitlines()
    assert "They differ in 'year'" in message
    data = "age,sex,deaths\n0-39,Female,5\n,Male,2\n70+,Female,4\n,Male,1"
    assert "An empty age means every level, not the one above" in refusal(model(data, AGES_AND_SEXES))


def test_true_is_not_the_level_1():
    toml = '[dimensions]\ndose = ["1", "2"]'
    assert "'TRUE' is not a level" in refusal(spreadsheet([["dose", "deaths"], [1, 5], [True, 6]], toml=toml))


def test_a_parameter_may_be_called_like_a_marker():
    parameters = "name,value\nNA,2\ndeaths,NA"
    assert dalys(model(DATA, "", parameters, "node,count,outcome,years\ndied,deaths,yll,NA")) == 4


# Units


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        *((text, 0.01) for text in ("CFR (%)", "cfr_pct", "Per cent", "Anteil in Prozent")),
        *((text, 1e-5) for text in ("rate per 100,000", "deaths_per_100k", "je 100.000", "rate/100 000")),
        *((text, 1e-3) for text in ("per thousand", "per 1000 births", "‰")),
        *(
            (text, 1e3)
            for text in ("Population (thousands)", "pop ('000)", "pop (000s)", "x 1,000", "in 1000")
        ),
        ("per million", 1e-6),
        ("people, millions", 1e6),
        *(
            (text, None)
            for text in ("deaths", "lower 95% CI", "per case", "2000", "percentile", "cohort 10 000")
        ),
    ],
)
def test_the_unit_in_a_header(header, factor):
    unit = unit_in_text(header)
    assert (unit and unit.factor) == pytest.approx(factor)


def test_which_number_formats_mislead():
    misleading = ['0.0"%"', r"0.0\%", "#,##0,", '0.0,,"m"', '0" per 100,000"', '0"k"']
    plain = ["General", "0.0%", "#,##0.00", '0 "days"', r"#,##0.0\ _D_M", '#,##0;"-"#,##0', "[$€-407]#,##0"]
    assert [code for code in misleading + plain if format_misleads(code)] == misleading


def test_a_unit_is_no_doubt_once_it_is_converted():
    parameters = "name,value\nrate,table(data)"
    tree = "node,count,outcome,years\ndied,rate{},yll,1"
    data = DATA.replace("deaths", "per 100k")
    assert list(warnings(model(data, AGES, parameters, tree.format("")))) == ["header unit: per 100k of data"]
    assert not warnings(model(data, AGES, parameters, tree.format(" / 100000")))
    assert not warnings(model("age,CFR (%)\n0-39,1%\n40-69,0\n70+,3%", AGES, parameters, tree.format("")))


def test_a_unit_in_a_title_or_a_format_is_warned_of():
    assert list(warnings(model(f"Deaths (thousands)\n{DATA}"))) == ["title unit: deaths of data"]

    def scale(sheet):
        sheet["B3"].number_format = '0"%"'

    folder = spreadsheet([["age", "deaths"], ["0-39", 1], ["40-69", 2], ["70+", 3]], scale)
    assert dalys(folder) == 6
    assert list(warnings(folder)) == ["number format: deaths of data"]


# Several errors


def test_one_run_reports_independent_errors_and_no_others():
    folder = model(
        "age,deaths\n0-39,<5\n40-96,1\n70+,..",
        parameters='name,age,value\ndeaths,,"table(data, deaths)"\np,7O+,1\nq,,2 *\nr,,p + q',
        tree="node,count,outcome,years\na,deths,yll,lif\nb,p,yl,1\nc,r,yll,1",
    )
    places = sorted(line.partition(":")[0] for line in refusal(folder).splitlines())
    assert places == [
        "data.csv, row 2, deaths",
        "data.csv, row 3, age",
        "data.csv, row 4, deaths",
        "parameters.csv, row 3, age",
        "parameters.csv, row 4, value",
        "tree.csv, row 2, count",
        "tree.csv, row 2, years",
        "tree.csv, row 3, outcome",
    ]


def test_a_missing_stratum_is_reported_with_an_error_in_the_tree():
    message = refusal(model("age,deaths\n0-39,1", tree=TREE.replace(",1", ",lif")))
    assert "no value for age 40-69 (and 1 more)" in message and "unknown parameter 'lif'" in message


def test_an_escape_is_undone_once():
    xml = '<worksheet><sheetData><row><c t="inlineStr"><is><t>_x005F_x0041_</t></is></c></row></sheetData>'
    assert read_cells(f"{xml}</worksheet>".encode(), [], set()).value(1, 1) == "_x0041_"
    assert unescape("_xD55C__xD800_") == "한_xD800_"


# In a workbook


@pytest.fixture
def built():
    return dalybook.build(model(DATA), "book.xlsx", draws=0).path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["default-row-cannot-build", "r-write-csv", "unused-column-missing"])
def test_a_sample_folder_builds_and_comes_back(name):
    book = dalybook.build(FOLDERS / name, "book.xlsx", draws=0).path
    assert workbook_results(book)["", "DALY"] == pytest.approx(LOADED[name][0])
    assert [note.key for note in resolve(Workbook(book).source()).notes if note.key] == LOADED[name][1]
    dalybook.extract(book, "back")
    assert dalys("back") == pytest.approx(LOADED[name][0])


@pytest.mark.slow
@pytest.mark.parametrize("label", [None, "Total", "Check"])
def test_a_check_sum_is_a_note_and_an_emptied_cell_an_error(built, label):
    with editing(built) as book:
        book["data"]["A10"], book["data"]["B10"] = label, "=SUM(B5:B7)"
    assert dalys(built) == 1110
    done = dalybook.update(built)
    assert not [line for line in done.attention if "not carried over" in line]
    assert "=SUM(data!B5:B7)" in [
        cell for row in openpyxl.load_workbook(built)["Kept notes"].values for cell in row
    ]
    with editing(built) as book:
        book["data"]["A10"], book["data"]["B10"], book["data"]["B5"] = label, "=SUM(B5:B7)", None
    with pytest.raises(dalybook.InputError, match="data!B5, deaths: the cell is empty"):
        dalybook.update(built)


@pytest.mark.slow
def test_numbers_moved_away_from_their_keys_are_one_error(built):
    with editing(built) as book:
        book["data"].move_range("B6", rows=4)
    [finding] = errors(dalybook.validate(built))
    assert "the numbers of 40-69 were moved to row 10 without their keys" in finding.message


@needs_libreoffice
def test_a_moved_row_is_one_note(built):
    with editing(built) as book:
        book["data"].move_range("A6:D6", rows=4)
        for sheet in book:  # a spreadsheet takes the references along
            for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
                cell.value = re.sub(r"(data!\$?[AB]\$?)6\b", r"\g<1>10", cell.value)
    [finding] = dalybook.validate(save_with_libreoffice(built)).workbooks[0].findings
    assert (finding.severity, finding.message[:24]) == ("note", "Rows of data were moved.")


@pytest.mark.slow
def test_a_check_sum_under_parameters_is_a_note(book):
    before = estimates(dalybook.run(book, draws=0))
    with editing(book) as opened:
        cell = input_cell(opened["Parameters"], "value", name="acute_days")
        cell.offset(40).value = f"=SUM({cell.column_letter}5:{cell.coordinate})"
    assert estimates(dalybook.run(book, draws=0)) == before


@pytest.mark.slow
@pytest.mark.parametrize("folder", [None, "m"])
def test_a_column_of_your_own_is_kept(built, folder):
    column = ["mine", "=B5*2", "n/a", datetime(2022, 3, 1)]
    with editing(built) as book:
        for row, value in enumerate(column, 4):
            book["data"].cell(row, 6, value)
    assert not errors(dalybook.validate(built))
    assert dalybook.update(built, folder).ok
    assert column in [
        list(cells[3:7]) for cells in openpyxl.load_workbook(built)["data"].iter_cols(values_only=True)
    ]
    with editing(built) as book:
        input_cell(book["data"], "mine", age="40-69").value = "checked"
    assert not errors(dalybook.validate(built))
    dalybook.extract(built, "back")
    assert "40-69,100,checked" in Path("back/data.csv").read_text()
    assert dalys("back") == 1110
