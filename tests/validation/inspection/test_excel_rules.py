"""What Excel would refuse or read differently."""

import pytest

import dalybook
from dalycheck.inspection.dependencies import References
from dalycheck.inspection.excel_rules import problem
from excel import change_xml
from helpers import errors

NAMES = References(["S"], {("", "many"): "S!$A$1:$A$9", ("", "one"): "S!$A$1"})


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("BETA.INV(A1,2,3)", "0 _xlfn."),
        ("_xlfn._xlfn.STDEV.S(A1:A9)", "2 _xlfn."),
        ("_xlfn.SUM(A1)", "1 _xlfn."),
        ("_xlfn.XLOOKUP(1,A1:A9,B1:B9)", "XLOOKUP"),
        ("SUM(ROUND(A1:A9,0))", "inserts @"),
        ("SUM(A1:A9*2)", "inserts @"),
        ("SUMIFS(A1:A9,B1:B8,1)", "different lengths"),
        ("INDEX(many,MATCH(1,B1:B8,0))", "different lengths"),
        ("SUMPRODUCT((A1:A9>0))", "counts as 0"),
        ("many*2", "inserts @"),
        ("SUMPRODUCT(IF(A1:A9>0,1,0))", "inserts @"),
        (f'"{"x" * 256}"', "255"),
        ("1+" * 4100 + "1", "8,192"),
        ("ABS(" * 65 + "1" + ")" * 65, "nested"),
    ],
    ids=lambda text: text[:30],
)
def test_refused(formula, cause):
    assert cause in problem(formula, "S", NAMES, is_array=False)


@pytest.mark.parametrize(
    "formula", ["SUMPRODUCT(ROUND(many,0)*(A1:A9>0))", "one*2", "SUMIF(A1:A9,1,B1:B9)", '"BETA.INV("']
)
def test_accepted(formula):
    assert problem(formula, "S", NAMES, is_array=False) is None


def test_an_array_formula_may_take_ranges():
    assert problem("SUM(IF(A1:A9>0,1,0))", "S", NAMES, is_array=True) is None


@pytest.mark.parametrize(
    ("part", "old", "new", "cause"),
    [
        ("worksheets/", "_xlfn.STDEV", "STDEV", "#NAME?"),
        (
            "workbook.xml$",
            "<definedNames>",
            '<definedNames><definedName name="dw1">Tree!$A$1</definedName>',
            "illegal",
        ),
        ("workbook.xml$", "<calcPr", '<calcPr fullPrecision="0"', "precision as displayed"),
    ],
)
@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_what_other_engines_forgive_fails_validation(book, part, old, new, cause):
    change_xml(book, part, lambda xml: xml.replace(old, new))
    finding = errors(dalybook.validate(book))[0]
    assert finding.kind == "excel-compatibility" and cause in finding.message
