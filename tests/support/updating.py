"""A small model and its workbook, with ways to edit either, for the tests of `update`."""

import functools
import io
import posixpath
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from lxml import etree

import dalybook
from helpers import (
    editing,
    input_cell,
    named_cell,
    replace_in,
    workbook_results,
    write_model,
)

BOOK, FOLDER = Path("book.xlsx"), Path("model")


TOML = """
    [dimensions]
    age = ["Young", "Old"]
    [uncertainty]
    draws = 0
"""


WITH_CHOICES = (
    TOML.replace("age =", 'scenario = ["Usual", "Treated"]\nage =')
    + """
    [choices]
    recovery = ["Slow", "Fast"]
"""
)


PARAMETERS = """
    name,age,value,lower,upper,unit
    cases,Young,1000,,,people
    cases,Old,500,,,people
    life_left,Young,50,,,years
    life_left,Old,10,,,years
    p_death,,0.01,,,share
    dw,,0.2,,,weight
    spell,,0.5,,,years
"""


TREE = """
    node,parent,share,count,outcome,weight,years,line
    ill,,,cases,yld,dw,spell,Illness
    died,ill,p_death,,yll,,life_left,Deaths
"""


def small_model(folder=FOLDER, toml=TOML, parameters=PARAMETERS, tree=TREE):
    """Illness is 1,500 x 0.2 x 0.5 = 150, and Deaths 0.01 x (1,000 x 50 + 500 x 10) = 550."""
    return write_model(folder, toml, parameters=parameters, tree=tree)


_built = {}  # the bytes of each small model's workbook, which are always the same


def start(**changes):
    """Writes the small model and its workbook. Each version of it is built only once."""
    small_model(**changes)
    version = frozenset(changes.items())
    if version not in _built:
        _built[version] = dalybook.build(FOLDER, BOOK, force=True).path.read_bytes()
    BOOK.write_bytes(_built[version])


def value(book, name, column="value", **where):
    return input_cell(book["Parameters"], column, name=name, **where)


def ref(cell):
    return f"'{cell.parent.title}'!{cell.coordinate}"


def type_in(name, typed, column="value", **where):
    with editing(BOOK) as book:
        value(book, name, column, **where).value = typed


def add_row(sheet, first, **cells):
    """Below a table whose first header is `first`."""
    headers = next(row for row in sheet.iter_rows() if row[0].value == first)
    number = max(cell.row for cell in sheet["A"] if cell.value) + 1
    for header in headers:
        if header.value in cells:
            sheet.cell(number, header.column, cells[header.value])


def supply(old, new, file="parameters.csv"):
    replace_in(FOLDER / file, old, new)


def supply_middle_age(levels='"Young", "Middle", "Old"'):
    """Adds 200 x 0.1 = 20 to Illness, and 200 x 0.01 x 30 = 60 to Deaths."""
    supply('"Young", "Old"', levels, "model.toml")
    supply("cases,Old", "cases,Middle,200,,,people\ncases,Old")
    supply("life_left,Old", "life_left,Middle,30,,,years\nlife_left,Old")


def stored():
    """The workbook with its stored values, only to be read."""
    return _with_values(BOOK.read_bytes())


@functools.lru_cache(maxsize=1)
def _with_values(data):
    return openpyxl.load_workbook(io.BytesIO(data), data_only=True)


def total(line="DALY"):
    return pytest.approx(workbook_results(BOOK)["", line])


def result(book, line):
    labels = [named_cell(book, "labels_Results_all", row).value for row in range(8)]
    return named_cell(book, "results", labels.index(line))


def parts(path=BOOK):
    with zipfile.ZipFile(path) as archive:
        assert len(set(map(str.lower, archive.namelist()))) == len(archive.namelist())
        return {name: archive.read(name) for name in archive.namelist()}


def check_package(path=BOOK):
    """The rules whose breach makes Excel offer to repair a file."""
    files = parts(path)
    xml = {name: etree.fromstring(data) for name, data in files.items() if name.endswith((".xml", ".rels"))}
    types, workbook, styles = (xml[n] for n in ("[Content_Types].xml", "xl/workbook.xml", "xl/styles.xml"))
    overrides = [e.get("PartName")[1:] for e in types.iterfind("{*}Override")]
    defaults = {e.get("Extension") for e in types.iterfind("{*}Default")} - {"xml"}
    assert len(set(overrides)) == len(overrides) and set(overrides) <= set(files)
    assert {n for n in files if n not in overrides and n.rpartition(".")[2] not in defaults} == {
        "[Content_Types].xml"
    }
    reached = set()
    for name in ["", *files]:
        folder, file = posixpath.split(name)
        relations = xml.get(posixpath.join(folder, "_rels", f"{file}.rels"), [])
        ids = [relation.get("Id") for relation in relations]
        used = xml[name].xpath("//@*[contains(namespace-uri(), 'relationships')]") if name in xml else []
        assert len(set(ids)) == len(ids) and set(used) <= set(ids)
        targets = (r.get("Target") for r in relations if r.get("TargetMode") != "External")
        reached |= {posixpath.normpath(posixpath.join("/", folder, target))[1:] for target in targets}
    assert reached == {name for name in files if not name.endswith((".rels", "].xml"))}
    in_workbook = "fileVersion workbookPr workbookProtection bookViews sheets externalReferences definedNames"
    orders = (
        (workbook, f"{in_workbook} calcPr pivotCaches extLst"),
        (styles, "numFmts fonts fills borders cellStyleXfs cellXfs cellStyles dxfs tableStyles colors"),
    )
    for root, order in orders:
        tags = [etree.QName(child).localname for child in root]
        assert tags == [tag for tag in order.split() if tag in tags]
    sizes = {etree.QName(child).localname: len(child) for child in styles}
    assert all(int(child.get("count", len(child))) == len(child) for child in styles)
    for kind in ("font", "fill", "border"):
        assert all(int(index) < sizes[f"{kind}s"] for index in styles.xpath(f"//@{kind}Id"))
    sheets = [root for name, root in xml.items() if re.fullmatch(r"xl/worksheets/\w+\.xml", name)]
    for attribute, kind in (("s", "cellXfs"), ("style", "cellXfs"), ("dxfId", "dxfs")):
        assert all(
            int(i) < sizes[kind]
            for root in sheets
            for i in root.xpath(f"*/*/@{attribute} | */*/*/@{attribute}")
            if i.isdigit()
        )
    assert sum(len(root.xpath("//*[@tabSelected='1' or @tabSelected='true']")) for root in sheets) == 1
    names = [(e.get("localSheetId"), e.get("name").lower()) for e in workbook.iter("{*}definedName")]
    for unique in (names, workbook.xpath("//@sheetId")):
        assert len(set(unique)) == len(unique)
