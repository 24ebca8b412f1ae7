"""Labels, charts, number formats and hidden cells: a reader must see the numbers that were validated."""

import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.chart.series import SeriesLabel
from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

import dalybook
from dalycheck.expected import expected_as_built
from dalycheck.inspection.shown.charts import ChartCheck
from dalycheck.inspection.shown.formats import Displayed, distortion
from dalycheck.inspection.shown.names import Vocabulary
from dalycheck.inspection.workbook import Inspection
from dalylayout.reader import Workbook
from dalyxlsx.appearance import Appearance
from excel import insert_row
from helpers import (
    EXAMPLE,
    ROOT,
    editing,
    input_cell,
    named_cell,
    needs_libreoffice,
    save_with_libreoffice,
    write_model,
)

RELEASED = ROOT / "tests" / "data" / "release-1.0" / "workbooks"
pytestmark = pytest.mark.less_validation(probes=0)  # all this is seen at today's inputs


def findings(path, *kinds):
    [report] = dalybook.validate(path).workbooks
    return [finding for finding in report.findings if finding.kind in kinds]


def severities(found):
    return {(finding.sheet, finding.cell): finding.severity for finding in found}


def place(cell):
    return cell.parent.title, cell.coordinate


def with_text(sheet, text):
    return next(cell for row in sheet.iter_rows() for cell in row if cell.value == text)


# Labels


@pytest.fixture(scope="module")
def vocabulary(shared_workbook):
    return Vocabulary(Workbook(shared_workbook(EXAMPLE)).built)


@pytest.mark.parametrize(
    ("built", "name", "harmless", "misleading"),
    [
        (
            "Campaign",
            "Campaign",
            ["CAMPAIGN", "Campaign (booster)", "Campaign scenario", "Campaign*", "Campaign, 2024"],
            ["Without campaign", "No campaign", "Late campaign", "Campaign (none)", "Campaign 2", "", "B"],
        ),
        ("70+", "70+", ["70+ years", "Aged 70+"], ["70", "170+", "<70+", "75+"]),
        ("0-39", "0-39", ["0\u201339"], ["0-49", "10-39"]),
        ("DALY", "DALY", ["DALYs", "Total DALYs"], ["DALY (thousands)", "DALY per case", "DALY (YLL)"]),
        (
            "Lower (2.5%)",
            "lower",
            ["Lower limit", "Lower bound (2.5%)"],
            ["Lower (5%)", "Lower (97.5%)", "Min"],
        ),
    ],
)
def test_a_retyped_name(vocabulary, built, name, harmless, misleading):
    kept = [now for now in harmless + misleading if vocabulary.keeps_name(built, now, name, ["No campaign"])]
    assert kept == harmless


@pytest.mark.slow
def test_retyped_labels_headers_and_headings(book):
    with editing(book) as sheets:
        results = sheets["Results"]
        intervals = "Means and 95% uncertainty intervals: "
        edits = [
            (named_cell(sheets, "labels_Summary_picked", 0), "With campaign", "error"),
            (named_cell(sheets, "labels_Summary_picked", 1), "Without campaign", "error"),
            (named_cell(sheets, "headers_Summary_picked", 0, 0), "Strategy", "warning"),
            (named_cell(sheets, "headers_Summary_picked", 0, 1), "Total DALYs", "warning"),
            (named_cell(sheets, "headers_Summary_picked", 0, 2), "Minimum", "error"),
            (with_text(results, "Age"), "Sex", "error"),
            (with_text(results, intervals + "Campaign"), intervals + "No campaign", "error"),
            (with_text(results, "DALYs averted"), "DALYs averted, in millions", "error"),
            (with_text(results, "Totals at other discount rates"), "Table 3. Sensitivity", None),
            (with_text(sheets["Diagram"], "Died"), "Survived", "error"),
        ]
        for cell, text, _ in edits:
            cell.value = text
    found = findings(book, "changed-constant", "wrong-label")
    assert severities(found) == {place(cell): severity for cell, _, severity in edits if severity}


@pytest.mark.slow
@pytest.mark.less_validation()
def test_names_that_are_also_our_words_raise_no_alarm(tmp_path):
    toml = """[dimensions]
        scenario = ["intervals", "uncertainty intervals", "Lower", "Lowers", "95%", "(a)"]
        by = ["1", "1.0 x", "k"]
        [totals]
        "by line" = ["results"]
        line = ["results", "result"]"""
    parameters = "name,value,lower,upper,distribution\np,0.2,0.1,0.3,beta"
    tree = """node,label,count,outcome,weight,years,line
        a,Diagram,1e9,yld,p,1,results
        b,Diagram,1e-4,yll,,2,result
        c,People,3,yld,p,1,upper"""
    folder = write_model(tmp_path / "m", toml, parameters=parameters, tree=tree)
    assert {finding.kind for finding in dalybook.build(folder, draws=3).report.findings} <= {"input"}


# Charts


@pytest.mark.parametrize(
    "name",
    ["no-draws", *(pytest.param(n, marks=pytest.mark.slow) for n in ("edited-in-libreoffice", "burden-eu"))],
)
def test_every_chart_of_a_released_workbook_is_recognised(name):
    book = Workbook(RELEASED / f"{name}.xlsx")
    expected = expected_as_built(book.built, book.record.layout)
    check = ChartCheck(Inspection(book), Appearance(book.package), expected, lambda: expected)
    assert len(list(check.ours())) == sum(book.record.drawings.values())


@pytest.mark.slow
def test_each_part_of_a_chart_is_checked(book):
    with editing(book) as sheets:
        [by_scenario] = sheets["Summary"]._charts
        _, by_age, *_, by_line = sheets["Figures"]._charts
        tornado, histogram = sheets["Uncertainty"]._charts
        by_line.series[1].val.numRef.f = by_line.series[0].val.numRef.f
        bars = by_scenario.series[1].errBars
        bars.plus.numRef.f = bars.minus.numRef.f
        by_age.series[0].tx = SeriesLabel(v="Mortality")
        del by_age.series[3]
        tornado.title = "Tornado for Campaign"
        histogram.series[0].cat = tornado.series[0].cat
    messages = [f"{finding.severity}: {finding.message}" for finding in findings(book, "wrong-chart")]
    for start, words in [
        ("error: The chart 'DALYs by line and scenario'", "(from DALYs; Acute; No campaign) in place of"),
        ("error: The chart 'By scenario", "takes its error bars from"),
        ("error: The chart 'DALYs by age", "gives the name 'Mortality' to"),
        ("warning: The chart 'DALYs by age", "no longer plots"),
        ("error: The chart 'One-way", "has the title 'Tornado for Campaign'"),
        ("error: The chart 'Draws", "which is not what they are"),
    ]:
        assert any(message.startswith(start) and words in message for message in messages), (start, messages)
    assert len(messages) == 6


@pytest.mark.slow
def test_own_deleted_and_restyled_charts_are_no_fault(book):
    with editing(book) as sheets:
        sheets["Summary"]._charts.clear()
        mine = BarChart()
        cell = named_cell(sheets, "results")
        mine.add_data(Reference(cell.parent, cell.column, cell.row, cell.column, cell.row + 6))
        sheets["Summary"].add_chart(mine, "H5")
        by_age = sheets["Figures"]._charts[1]
        by_age.title = "Figure 2. Burden by age"
        by_age.series = by_age.series[::-1]
    assert findings(book, "wrong-chart") == []


@needs_libreoffice
def test_a_title_that_libreoffice_has_frozen(book):
    save_with_libreoffice(book)
    assert dalybook.validate(book).workbooks[0].findings == []
    with editing(book) as sheets:
        named_cell(sheets, "view_scenario").value = "Campaign"
    found = findings(book, "wrong-chart")
    assert [finding.severity for finding in found] == ["warning"] * 3
    assert "still has the title 'DALYs by age: No campaign'" in found[0].message


@pytest.mark.slow
def test_a_deleted_sheet_of_charts_is_only_missed(book):
    with editing(book) as sheets:
        del sheets["Figures"]
    assert [finding.severity for finding in findings(book, "changed-structure")] == ["warning"]


# Number formats

COUNT, LOSS = Displayed(8425.2, False, "DALYs"), Displayed(-652.6, False, "DALYs")
SMALL, ZERO, SHARE = Displayed(0.3, False), Displayed(0.0, False), Displayed(0.02, True)
VERDICT = Displayed("DO NOT USE THESE RESULTS.")


@pytest.mark.parametrize(
    ("cell", "severity", "codes"),
    [
        (
            COUNT,
            None,
            ["General", "0", "#,##0.000", "0.0E+00", "@", r"#\ ##0", '0 "DALYs"', "[Red]0", "+0;-0"],
        ),
        (COUNT, None, ['_-* #,##0_-;\\-* #,##0_-;_-* "-"_-;_-@_-', "[$-409]0", "[>1e6]0,,;0", "# ?/?"]),
        (COUNT, "error", ["#,##0,", "0.0,,", "0,.0", "0%", '0"%"', '0 "k"', r"0\0", "d-mmm", "[h]:mm", "-0"]),
        (COUNT, "error", ['"n/a"', '"1,000"', "(0)", "[>1000]0,;0", '0,"m"', '0,,"m"', '0 "per 1,000"']),
        (COUNT, "warning", [";;;", '""', "$#,##0", "[$€-407]0", '0.0,"k"', '0 "deaths"']),
        (LOSS, None, ["0", "0;-0", "0;(0)", "0_);[Red]\\(0\\)", "[<0]\u22120;0", "[>5]0;0"]),
        (LOSS, "error", ["0;0", "0;[Red]0", "-0;+0"]),
        (LOSS, "warning", ["0;;0"]),
        (SMALL, None, ["0.0", "0E+00", "?/8"]),
        (SMALL, "error", ["0", "#,##0", "#", '[<1]"0";0']),
        (ZERO, None, ['0;-0;"-"', "0;-0;", "0,"]),
        (SHARE, None, ["0%", "0.000%"]),
        (SHARE, "warning", ["General", "0.00"]),
        (SHARE, "error", ["0.0", '0.00"%"', "0%%"]),
        (VERDICT, None, ["General", "@", "0.0", "0;0;0;[Red]@"]),
        (VERDICT, "warning", [";;;"]),
        (VERDICT, "error", [';;;"All checks pass."']),
    ],
)
def test_what_a_format_does(cell, severity, codes):
    faults = {code: distortion(code, cell) for code in codes}
    assert {code: fault and fault.severity for code, fault in faults.items()} == dict.fromkeys(
        codes, severity
    )


@pytest.mark.slow
def test_formats_on_results_and_inputs(book):
    with editing(book) as sheets:
        parameters = sheets["Parameters"]
        edits = [
            (named_cell(sheets, "results", 1), "#,##0,", "error"),
            (named_cell(sheets, "results", 2), "0.000", None),
            (named_cell(sheets, "results_share"), "0.00", "warning"),
            (named_cell(sheets, "summary_status"), ";;;", "warning"),
            (named_cell(sheets, "dalys_died"), "0,", None),
            (input_cell(parameters, "value", name="infections"), "0%", "error"),
            (input_cell(parameters, "value", name="p_death"), "0.0%", None),
            (input_cell(parameters, "value", name="dw_long"), "0", "error"),
        ]
        for cell, code, _ in edits:
            cell.number_format = code
        thousands = DifferentialStyle(numFmt=NumberFormat(200, "0.0,"))
        for row, limit, severity in ((0, "1000", "error"), (1, "1000000", None)):
            cell = named_cell(sheets, "summary_picked", row)
            rule = Rule("cellIs", operator="greaterThan", formula=[limit], dxf=thousands)
            cell.parent.conditional_formatting.add(cell.coordinate, rule)
            edits.append((cell, "", severity))
    found = findings(book, "number-format")
    assert severities(found) == {place(cell): severity for cell, _, severity in edits if severity}


@pytest.mark.slow
def test_a_result_shown_as_0_by_the_user_or_by_new_inputs(tmp_path):
    folder = write_model(
        tmp_path / "m", parameters="name,value\nlife,2", tree="node,count,outcome,years\na,0.1,yll,life"
    )
    with editing(path := dalybook.build(folder, tmp_path / "small.xlsx").path) as sheets:
        cell = named_cell(sheets, "results")
        cell.number_format = "#,##0"
    assert severities(findings(path, "number-format")) == {place(cell): "error"}
    with editing(path) as sheets:
        named_cell(sheets, "results").number_format = "0.0"
        input_cell(sheets["Tree"], "count", node="a").value = 0.001
    assert {finding.severity for finding in findings(path, "number-format")} == {"warning"}


# Hidden cells


@pytest.mark.slow
def test_hidden_results_after_a_row_was_inserted(book):
    with editing(book) as sheets:
        insert_row(sheets, "Diagram", 2)
        line, verdict = named_cell(sheets, "results", 1), named_cell(sheets, "summary_status")
        box = named_cell(sheets, "diagram_died")
        sheets["Results"].row_dimensions[line.row].hidden = True
        sheets["Summary"].row_dimensions[verdict.row].height = 0.5
        sheets["Diagram"].column_dimensions[box.column_letter].hidden = True
        sheets["Uncertainty"].sheet_state = sheets["Workings"].sheet_state = "hidden"
        sheets["Runs"].row_dimensions[8].hidden = sheets["Parameters"].row_dimensions[8].hidden = True
    found = findings(book, "hidden-result")
    places = [place(line), place(verdict), place(box), ("Uncertainty", "")]
    assert severities(found) == dict.fromkeys(places, "warning")
    assert "the verdict" in found[0].message
