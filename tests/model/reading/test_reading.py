"""Files as people have them give the clean file's result, or a message. None is silently misread."""

import codecs
import csv
import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlsxwriter

import dalybook
from dalymodel.reading.csv_text import csv_bytes
from helpers import (
    ROOT,
    cli,
    editing,
    estimates,
    input_cell,
    needs_libreoffice,
    replace_in,
    save_with_libreoffice,
    workbook_results,
    write_model,
)

AGES = '[dimensions]\nage = ["5-9", "10-19", "70+"]'
TREE = "node,count,outcome,years,line\ndied,cases,yll,2,Décès"
CASES = "name,age,value,source\ncases,5-9,1,Santé\ncases,10-19,20.5,\ncases,70+,300,\n"
TOTAL = 2 * (1 + 20.5 + 300)


@pytest.fixture
def folder(tmp_path):
    return write_model(tmp_path / "model", AGES, parameters=CASES, tree=TREE)


def dalys(source, scenario=""):
    [row] = [r for r in csv.reader(io.StringIO(run(source).out)) if r[:2] == [scenario, "DALY"]]
    return float(row[2])


def run(source):
    done = cli("run", source, "--draws", "0", "--csv")
    assert done.status == 0, done.err
    return done


def refusal(source):
    done = cli("run", source, "--draws", "0")
    assert (done.status, done.out) == (2, "")
    return done.err


def save_table(path, rows, change=lambda sheet: None):
    """As .xlsx, in place of the CSV file."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(path.with_suffix(".xlsx"))
    path.with_suffix(".csv").unlink(missing_ok=True)
    return path.with_suffix(".xlsx")


def cases_with(age="10-19", value=20.5):
    return [["name", "age", "value"], ["cases", "5-9", 1], ["cases", age, value], ["cases", "70+", 300]]


def repack(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: change(old.read(name)) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, data in parts.items():
            new.writestr(name, data)


# How a file is saved

SAVED = {
    "byte-order mark": CASES.encode("utf-8-sig"),
    "UTF-16": CASES.encode("utf-16"),
    "UTF-16 without a mark": CASES.encode("utf-16-be"),
    "Unicode Text": CASES.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": CASES.encode("cp1252"),
    "tabs": CASES.replace(",", "\t").encode(),
    "semicolons": CASES.replace(",", ";").replace(".", ",").encode(),
    "sep line": ("sep=;\n" + CASES.replace(",", ";")).encode(),
    "CRLF": CASES.replace("\n", "\r\n").encode(),
    "CR": CASES.replace("\n", "\r").encode(),
    "title": f"Table 1. Cases, by age\n\n{CASES}".encode(),
    "export details": f"Exported,2022-03-01\nBy,Jane\n{CASES}".encode(),
    "footnotes": f'{CASES}\n"Source: ABS, per 100,000"\n# to do\n'.encode(),
    "empty rows": CASES.replace("\n", "\n,,,\n\n  \n").encode(),
    "trailing columns": CASES.replace("\n", ",,,\n").encode(),
    "letter case": CASES.replace("name,age,value", "NAME,Age,Value").encode(),
    "stray spaces": CASES.replace(",", " , ").replace("\n", "\u00a0\n").encode(),
    "a note of two lines": CASES.replace("Santé", '"Smith, 2020\nJones, Lee, Wu, 2021"').encode(),
    "code fence": f"```csv\n{CASES}```\n".encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_gives_the_same_result_however_it_is_saved(folder, form):
    (folder / "parameters.csv").write_bytes(SAVED[form])
    assert dalys(folder) == TOTAL


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_accents_agree_between_files_in_different_encodings(folder, encoding):
    text = f'format = 1\r\ntitle =\u00a0"T"\r\n{AGES}\r\n[totals]\r\n"Année" = ["Décès"]\r\n'
    (folder / "model.toml").write_bytes(text.encode(encoding))
    done = run(folder)
    assert f",Année,{TOTAL}" in done.out
    assert ("read as Windows-1252" in done.err) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("cases,70+,1,524", "row 3, value: '1,524' looks like one number"),
        ("cases,70+,0,43", "row 3, value: '0,43' looks like one number"),
        ("cases,70+,1,524,ABS", "row 3: 5 cells under 4 headers"),
        ('cases,70+,5,"ABS\ncases,5-9,6,', "row 3: cannot read the row"),
        ('cases,70+,5,"ABS\ncases,5-9,6,ABS"', "row 3: a quote opens here and takes in the rows below"),
        ('"cases,70+,5,""Smith, 2020"""', "row 3: the whole row is in one cell"),
        ("cases;70+;5;Smith 2020", "row 3: the whole row is in one cell"),
        ("cases\t70+\t5", "row 3: the whole row is in one cell"),
        ("#cases,70+,5", "row 3, name: a # does not switch a row off"),
        ("Cases,,5", "row 3, name: nothing uses 'Cases'. Did you mean 'cases'?"),
    ],
)
def test_a_broken_row_does_not_fall_back_on_the_general_one(folder, rows, message):
    (folder / "parameters.csv").write_text(f"name,age,value,source\ncases,,1,\n{rows}\n")
    assert f"parameters.csv, {message}" in refusal(folder)


def test_rows_sorted_above_the_headers_are_not_taken_for_a_title(folder):
    (folder / "parameters.csv").write_text("discount_rate,0.03\nname,value\ncases,1\n")
    assert "parameters.csv, row 1: this looks like data, but the headers are in row 2" in refusal(folder)


def test_levels_under_another_header_are_refused(tmp_path):
    toml = f'{AGES}\nsex = ["F", "M"]'
    folder = write_model(tmp_path / "m", toml, parameters="name,sex,Age group,value\ncases,,70+,1", tree=TREE)
    assert "row 1: the column 'Age group' holds levels of age" in refusal(folder)
    write_model(folder, AGES, parameters="name,Age group,value\ncases,70+,1")
    assert "row 1: the column 'Age group' holds levels of age" in refusal(folder)


def test_a_line_in_another_letter_case_stays_in_its_total(tmp_path):
    tree = "node,count,outcome,years,line\na,1,lump,1,Long COVID\nb,10,lump,1,Long Covid"
    folder = write_model(
        tmp_path / "m", '[totals]\nLong = ["Long COVID"]', parameters="name,value", tree=tree
    )
    done = run(folder)
    assert ",Long,11.0," in done.out
    assert "tree.csv, row 3, line: 'Long Covid' was read as 'Long COVID'" in done.err


def test_a_symptom_in_a_misspelled_set_is_noted(tmp_path):
    folder = write_model(
        tmp_path / "m",
        parameters="name,value",
        tree="node,count,outcome,years\nill,100,lump,exact_loss(adults)",
        symptoms="set,symptom,prevalence,weight,years\nadults,a,0.5,0.2,1\nAdults,b,1,0.5,1\nadult,c,1,1,1",
    )
    assert dalys(folder) == pytest.approx(100 * (1 - 0.9 * 0.5))
    assert "symptoms.csv, row 4, set: nothing uses 'adult'" in run(folder).err


@pytest.mark.parametrize("file", ["correlation.csv", "correlations.xls", "Correlations.csv.csv"])
def test_a_file_that_is_nearly_a_table_is_noted(folder, file):
    (folder / file).write_text("first,second,correlation\n")
    assert f"{file}: this file is not read. Did you mean correlations.csv?" in run(folder).err


# How a number is typed


def with_number(tmp_path, text, delimiter, other):
    folder = write_model(tmp_path / "m", tree="node,count,outcome,years\na,x,lump,1\nb,0,lump,y")
    with (folder / "parameters.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([["name", "value"], ["x", text], ["y", other]])
    return folder


@pytest.mark.parametrize(
    ("text", "delimiter", "other", "meant"),
    [
        ("25.91%", ",", "1", 0.2591),
        ("25,91 %", ";", "1", 0.2591),
        ("1,524", ",", "0.5", 1524),
        ("1,524", ";", "0,5", 1.524),
        ("1.524", ",", "1", 1.524),
        ("1,524,000", ",", "1", 1524000),
        ("1,524.5", ",", "1", 1524.5),
        ("1.524,5", ";", "1", 1524.5),
        ("1 524", ",", "1", 1524),
        ("1\u202f524,5", ";", "1", 1524.5),
        ("1 524,125", ";", "1", 1524.125),
        ("1 524.125", ";", "1", 1524.125),
        ("1'524", ";", "1", 1524),
        ("0,435", ";", "1", 0.435),
        ("1.5E-3", ",", "1", 0.0015),
        ("1,5E-03", ";", "1", 0.0015),
        ("1-0.25", ",", "1", 0.75),
        ("3 − 1", ",", "1", 2),
        ("max(0,1-y)", ",", "0.25", 0.75),
        ("min(0.5; y)", ";", "0,25", 0.25),
    ],
)
def test_a_number_is_read_as_meant(tmp_path, text, delimiter, other, meant):
    assert dalys(with_number(tmp_path, text, delimiter, other)) == pytest.approx(meant, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "delimiter", "other", "cause"),
    [
        ("1,524", ",", "1", "could mean 1524 or 1.524"),
        ("1,524", ";", "1", "could mean 1524 or 1.524"),
        ("1.524", ";", "0,5", "could mean 1524 or 1.524"),
        ("1.524", "\t", "1", "could mean 1524 or 1.524"),
        ("100.000 * y", ";", "0,5", "could mean 100000 or 100.000"),
        ("10,00", ",", "0.5", "has a decimal comma, but other numbers here have a point"),
        ("min(y, 1,000)", ",", "1", "'1,000' could be one number or two"),
        ("combine(0,1; 0,2)", ",", "1", "'0,1' could be one number or two"),
        ("min(y, 0,5)", ";", "1", "could be a decimal mark"),
        ("14-21", ",", "1", "looks like a range"),
        ("0.1 – 0.3", ",", "1", "looks like a range"),
        ("(5)", ",", "1", "could be a negative number"),
        ("1/3/2022", ",", "1", "looks like a date"),
        ("01-Mar", ",", "1", "looks like a date"),
        ("n/a", ",", "1", "stands for a missing or suppressed value"),
        ("#DIV/0!", ",", "1", "is a spreadsheet's error"),
        ("=1/0", ",", "1", "with no = in front"),
        ("1e999", ",", "1", "is not a number"),
    ],
)
def test_a_doubtful_number_is_refused(tmp_path, text, delimiter, other, cause):
    message = refusal(with_number(tmp_path, text, delimiter, other))
    assert "parameters.csv, row 2, value" in message
    assert cause in message


def test_a_rate_typed_as_a_percentage_gets_the_share_suggested(folder):
    replace_in(folder / "parameters.csv", "cases,5-9", "discount_rate,,3.5,\ncases,5-9")
    assert "row 2, value: discount_rate is 3.5" in refusal(folder)
    assert "0.035" in refusal(folder)


# Age bands


@pytest.mark.parametrize(
    ("band", "typed"),
    [
        ("10-19", "Oct-19"),
        ("10-19", "Okt 19"),
        ("10-19", "01/10/2019"),
        ("10-19", "2019-10-01T00:00:00"),
        ("10-19", "10–19"),
        ("10-19", "10 - 19"),
        ("5-9", "05-Sep"),
        ("5-9", "9-May"),
    ],
)
def test_a_band_that_excel_changed_is_matched_with_a_note(folder, band, typed):
    replace_in(folder / "parameters.csv", band, typed)
    assert dalys(folder) == TOTAL
    assert f"age: '{typed}' was read as the level '{band}'" in run(folder).err


def test_a_band_in_a_date_cell_is_matched_with_a_note(folder):
    save_table(folder / "parameters", cases_with(age=datetime(2019, 10, 1)))
    assert dalys(folder) == TOTAL
    assert "Sheet!B3, age: the date 2019-10-01 was read as the level '10-19'" in run(folder).err


def test_a_date_that_fits_two_bands_or_none_is_refused(folder):
    replace_in(folder / "parameters.csv", "10-19", "Nov-19")
    assert "row 3, age: 'Nov-19' is not a level of age. Format the column as Text" in refusal(folder)
    write_model(
        folder, '[dimensions]\nage = ["1-10", "10-19"]', parameters="name,age,value\ncases,1/10/2019,1"
    )
    assert "row 2, age: '1/10/2019' could be any of 1-10, 10-19" in refusal(folder)


# Tables as .xlsx


def test_a_table_is_found_in_a_spreadsheet_with_a_title_notes_and_formats(folder):
    def decorate(sheet):
        sheet.merge_cells("A1:C1")
        sheet["C5"].number_format = r'#,##0.0\ _D_M;[Red]0 "days"'
        sheet["F5"] = "checked"
        sheet.parent.create_sheet("Read me", 0)["A1"] = "From the ministry"

    save_table(folder / "parameters", [["Cases by age"], [], *cases_with()], decorate)
    assert dalys(folder) == TOTAL


def test_a_number_stored_as_text_in_a_table_is_noted(folder):
    save_table(folder / "parameters", cases_with(value="20.5"))
    assert dalys(folder) == TOTAL
    assert "Sheet!C3, value: '20.5' is a number stored as text" in run(folder).err


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("#DIV/0!", "the cell shows the error #DIV/0!"),
        ("=1/0", "this formula has no stored result"),
        (datetime(2022, 3, 1), "the cell holds 2022-03-01, a date"),
        (True, "the cell holds TRUE"),
        ("55.000", "'55.000' is ambiguous"),
    ],
)
def test_a_cell_that_holds_no_number_is_refused(folder, value, cause):
    save_table(folder / "parameters", cases_with(value=value))
    assert f"parameters.xlsx, Sheet!C3, value: {cause}" in refusal(folder)


@needs_libreoffice
def test_a_formula_in_a_table_gives_its_result(folder):
    save_with_libreoffice(save_table(folder / "parameters", cases_with(value="=41/2")))
    assert dalys(folder) == TOTAL


def test_the_zero_that_a_program_stores_for_a_formula_is_not_its_result(folder):
    (folder / "parameters.csv").unlink()
    with xlsxwriter.Workbook(folder / "parameters.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(cases_with(value="=41/2")):
            sheet.write_row(number, 0, row)
    assert "Sheet1!C3, value: this formula has no stored result" in refusal(folder)


def test_a_merged_key_stands_for_each_of_its_rows_and_a_merged_value_is_refused(folder):
    rows = [["name", "age", "value"], ["cases", "5-9", 1], [None, "10-19", 20.5], [None, "70+", 300]]
    save_table(folder / "parameters", rows, lambda sheet: sheet.merge_cells("A2:A4"))
    assert dalys(folder) == TOTAL
    save_table(folder / "parameters", cases_with(), lambda sheet: sheet.merge_cells("C2:C3"))
    assert "Sheet!C2, value: this cell is merged with others" in refusal(folder)


def test_a_table_in_two_files_or_on_two_sheets_is_refused(folder):
    save_table(folder / "parameters", cases_with(), lambda sheet: sheet.parent.copy_worksheet(sheet))
    assert "the sheets 'Sheet' and 'Sheet Copy' could each be the table" in refusal(folder)
    (folder / "parameters.csv").write_text("name,value\n")
    assert "parameters.csv: parameters.xlsx holds the same table" in refusal(folder)


# Wide tables

WIDE = "age,Base,Boost\n5-9,1,2\n10-19,10,20\n70+,100,200"


@pytest.fixture
def wide(tmp_path):
    toml = f'{AGES}\nscenario = ["Base", "Boost"]'
    return write_model(
        tmp_path / "w", toml, parameters="name,value\ncases,table(counts)", tree=TREE, counts=WIDE
    )


def test_a_wide_table_goes_into_a_workbook_and_comes_back(wide, tmp_path):
    book = dalybook.build(wide, tmp_path / "wide.xlsx", draws=0).path
    found = workbook_results(book)
    assert (found["Base", "DALY"], found["Boost", "DALY"]) == (222, 444)
    with editing(book) as open_book:
        input_cell(open_book["counts"], "Boost", age="70+").value = 300
    assert workbook_results(book)["Boost", "DALY"] == estimates(dalybook.run(book))["Boost", "DALY"] == 644
    dalybook.extract(book, tmp_path / "back")
    assert (tmp_path / "back" / "counts.csv").read_text() == WIDE.replace("200", "300") + "\n"


def test_bands_may_stand_across_even_as_dates(wide):
    rows = [["Scenario", "05-Sep", datetime(2019, 10, 1), "70+"], ["base", 1, 10, 100], ["Boost", 2, 20, 200]]
    save_table(wide / "counts", rows)
    assert (dalys(wide, "Base"), dalys(wide, "Boost")) == (222, 444)


def test_one_column_of_a_table_can_be_read(wide):
    replace_in(wide / "parameters.csv", "table(counts)", '"table(counts, deaths)"')
    (wide / "counts.csv").write_text("age,cases,Deaths\n5-9,9,1\n10-19,9,2\n70+,9,3\n")
    assert dalys(wide, "Boost") == 12


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10,20", "10,", "counts.csv, row 3, Boost: the cell is empty"),
        ("Boost", "Bost", "counts.csv, Bost: the headers must be levels of one dimension"),
        ("70+,100,200", "Total,111,222", "Row 4 is labelled as a total"),
        ("\n70+,100,200", "", "cases has no value for scenario Base, age 70+"),
        ("70+", "10-19", "counts.csv, row 4: 10-19 is also in row 3"),
    ],
)
def test_a_faulty_wide_table_is_refused(wide, old, new, message):
    replace_in(wide / "counts.csv", old, new)
    assert message in refusal(wide)


def test_an_empty_cell_that_another_row_fills_is_noted(wide):
    replace_in(wide / "counts.csv", "10,20", "10,")
    replace_in(wide / "counts.csv", "200", "200\n,1000,1000")
    assert dalys(wide, "Boost") == 2 * (2 + 1000 + 200)
    assert "counts.csv, row 3, Boost: 1 empty cell, this one, is not 0" in run(wide).err


# Workbooks


@pytest.mark.parametrize(
    ("value", "cause"), [("=1/0", "shows the error #DIV/0!"), ("14", "'14' is a number stored as text")]
)
def test_an_input_cell_that_holds_no_number_is_refused(book, value, cause):
    with editing(book) as open_book:
        cell = input_cell(open_book["Parameters"], "value", name="acute_days")
        cell.value = value
    message = refusal(book)
    assert f"book.xlsx, Parameters!{cell.coordinate}" in message
    assert cause in message


@pytest.mark.slow
def test_strict_open_xml_is_read(book):
    def strict(data):
        for kind in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
            new = b"http://purl.oclc.org/ooxml/" + kind.replace(b"/2006", b"")
            data = data.replace(b"http://schemas.openxmlformats.org/" + kind, new)
        return data

    before = run(book).out
    repack(book, strict)
    assert run(book).out == before
    report = dalybook.validate(book).workbooks[0]
    assert report.ok and report.checked == report.formulas > 1000


def _zip(**parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return buffer.getvalue()


COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500)


@pytest.mark.parametrize("command", ["run", "validate"])
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("old.xls", lambda _: COMPOUND, "an old .xls file"),
        ("secret.xlsx", lambda _: COMPOUND + "EncryptedPackage".encode("utf-16-le"), "a password"),
        ("calc.ods", lambda _: _zip(mimetype="application/vnd.oasis.opendocument"), "OpenDocument"),
        ("~$book.xlsx", lambda _: b"\x04Jane", "lock file, not a workbook. Use book.xlsx"),
        ("half.xlsx", lambda data: data[: len(data) // 2], "damaged or cut short"),
        ("empty.xlsx", lambda _: b"", "an empty file"),
        ("other.zip", lambda _: _zip(readme="hello"), "not an .xlsx workbook"),
        ("tree.csv", lambda _: b"node,count\n", "name the model's folder"),
    ],
)
def test_another_kind_of_file_is_named(book, command, name, content, cause):
    book.with_name(name).write_bytes(content(book.read_bytes()))
    done = cli(command, book.with_name(name))
    assert done.status == 2
    assert name in done.out + done.err and cause in done.out + done.err


@pytest.mark.parametrize("command", ["run", "validate"])
def test_a_workbook_that_is_not_ours_never_passes(tmp_path, command):
    done = cli(command, save_table(tmp_path / "theirs", cases_with()))
    assert done.status == 2
    assert "dalybook did not build this workbook" in done.out + done.err


def test_a_spreadsheet_renamed_to_csv_is_named(folder):
    save_table(folder / "parameters", cases_with()).rename(folder / "parameters.csv")
    assert "parameters.csv: this is a spreadsheet under another name" in refusal(folder)


# The CSV files that dalybook writes


def test_a_written_file_has_the_mark_only_where_excel_needs_it():
    assert csv_bytes([["name", "a, b"], ["-1.5", ""]]) == b'name,"a, b"\n-1.5,\n'
    assert csv_bytes([["Décès"]]) == codecs.BOM_UTF8 + "Décès\n".encode()
    assert csv_bytes([["ID"]]) == codecs.BOM_UTF8 + b"ID\n"


@pytest.mark.parametrize("label", ["=1+1", "+ICU", "@home", "{=1}", "-x", "'=1"])
def test_a_label_that_excel_would_run_is_written_as_text_and_read_back(folder, label):
    written = csv_bytes([["node", "count", "outcome", "years", "line"], ["a", "1", "yll", "1", label]])
    assert written.endswith(f",'{label}\n".encode())
    (folder / "tree.csv").write_bytes(written)
    assert estimates(dalybook.run(folder))["", label] == 3
    assert f",'{label},3.0" in run(folder).out


@pytest.mark.slow
def test_the_examples_of_the_format_reference_make_a_model(tmp_path):
    manual = (ROOT / "docs" / "model-format.md").read_text(encoding="utf-8")
    for file, text in re.findall(r"```(?:toml|csv (\S+))\n(.*?)```", manual, re.DOTALL):
        (tmp_path / (file or "model.toml")).write_text(text, encoding="utf-8")
    built = dalybook.build(tmp_path, tmp_path / "out.xlsx", set={"life_table": "Local"}, draws=5)
    # 90 deaths at 35 and 500 at 80, each with the years on the life table's straight line.
    assert estimates(built.results)["Base", "Deaths"] == pytest.approx(90 * 48.4 + 500 * 14.8)
    assert built.results.notes == []
