"""Our charts through an update: the user's styling stays, and what `validate` advises about them is true."""

import shutil

import openpyxl
import pytest
from openpyxl.chart import BarChart, LineChart, Reference, Series
from openpyxl.chart.label import DataLabelList
from openpyxl.chart.marker import DataPoint
from openpyxl.chart.series import SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.styles import Font

import dalybook
from excel import insert_column, insert_row
from helpers import ROOT, editing, named_cell, needs_libreoffice, save_with_libreoffice
from updating import (
    BOOK,
    FOLDER,
    PARAMETERS,
    TOML,
    check_package,
    small_model,
    start,
    supply,
    supply_middle_age,
)

pytestmark = [pytest.mark.slow, pytest.mark.less_validation(on_writing=False, probes=0)]
SCENARIOS = TOML.replace("age =", 'scenario = ["Usual", "Treated"]\nage =')
PINK = "FF00AA"


def findings(*kinds):
    [report] = dalybook.validate(BOOK).workbooks
    return [finding for finding in report.findings if finding.kind in kinds]


def chart_on(sheet, index=0):
    return openpyxl.load_workbook(BOOK)[sheet]._charts[index]


def colours(chart):
    """By the name of each series."""
    return {
        series.tx.strRef.strCache.pt[0].v: series.spPr.solidFill.srgbClr.upper()
        for series in chart.series
        if series.tx
    }


def words(title):
    return "".join(run.t for run in title.tx.rich.p[0].r)


def supply_a_first_line():
    supply("ill,,,", "scarred,,,7,lump,,2,Lasting\nill,,,", "tree.csv")


@pytest.mark.parametrize("saved", [False, pytest.param(True, marks=needs_libreoffice)])
@pytest.mark.less_validation(probes=0)
def test_styling_follows_its_series_and_its_point(saved):
    start()
    with editing(BOOK) as book:
        [chart] = book["Figures"]._charts
        illness, deaths = chart.series
        deaths.spPr.solidFill = PINK
        deaths.dLbls = DataLabelList(showVal=True)
        illness.dPt = [DataPoint(idx=1, spPr=GraphicalProperties(solidFill="00FF00"))]
        chart.legend.position, chart.title = "t", "Figure 2"
    if saved:
        save_with_libreoffice(BOOK)
    supply_middle_age()
    supply_a_first_line()
    assert dalybook.update(BOOK, FOLDER).attention == []
    check_package()
    chart = chart_on("Figures")
    assert colours(chart) == {"Lasting": "33658A", "Illness": "88CCEE", "Deaths": PINK}
    _, illness, deaths = chart.series
    assert [point.idx for point in illness.dPt] == [2] and deaths.dLbls.showVal
    assert [point.v for point in deaths.val.numRef.numCache.pt] == [500, 60, 50]
    assert (chart.legend.position, words(chart.title)) == ("t", "Figure 2")
    assert [series.idx for series in chart.series] == [0, 1, 2]

    supply("yll,,life_left,Deaths", "yll,,life_left,Lasting", "tree.csv")
    [line] = [line for line in dalybook.update(BOOK, FOLDER).attention if "by dimension" in line]
    assert "no longer has the series Deaths, which you had styled" in line
    assert list(colours(chart_on("Figures"))) == ["Lasting", "Illness"]


@pytest.mark.less_validation(probes=0)
def test_a_chart_takes_its_new_shape_and_titles_and_keeps_the_users():
    no_ages = "name,value\ncases,1000\nlife_left,50\np_death,0.01\ndw,0.2\nspell,0.5"
    start(toml="", parameters=no_ages)
    with editing(BOOK) as book:
        book["Figures"]._charts[0].y_axis.scaling.max = 900
    small_model(toml='[dimensions]\nscenario = ["Usual", "Treated"]', parameters=no_ages)
    assert dalybook.update(BOOK, FOLDER).attention == []
    charts = openpyxl.load_workbook(BOOK)["Figures"]._charts
    [chart] = [chart for chart in charts if chart.grouping == "stacked"]
    assert (chart.overlap, chart.y_axis.scaling.max) == (100, 900)
    assert chart.legend and words(chart.title) == "DALYs by line and scenario"
    assert list(colours(chart)) == ["Illness", "Deaths"]
    assert [chart.anchor._from.col for chart in charts] == [0, 0]
    with editing(BOOK) as book:
        for chart in book["Figures"]._charts:
            if chart.grouping == "stacked":
                chart.title = "Figure 1"
            else:
                chart.series[0].spPr.solidFill = PINK
    small_model(toml="", parameters=no_ages)
    assert dalybook.update(BOOK, FOLDER).attention == [
        "The chart 'by line' on Figures keeps your title "
        "where dalybook's now says 'DALYs by line': check it.",
        "The chart 'by scenario' on Figures is not in the new model, and your styling went with it.",
    ]
    chart = chart_on("Figures")
    assert (chart.grouping, chart.legend, len(chart.series)) == ("clustered", None, 1)


@needs_libreoffice
def test_a_title_that_libreoffice_froze_follows_its_cell_again_in_the_same_font():
    start()
    save_with_libreoffice(BOOK)
    dalybook.update(BOOK)
    title = chart_on("Figures").title
    assert title.tx.strRef and title.txPr.p[0].pPr.defRPr.sz == 1100


@pytest.mark.less_validation()
def test_error_bars_come_and_go_with_the_draws():
    parameters = PARAMETERS.replace("unit", "unit,distribution").replace(
        "0.2,,,weight", "0.2,0.1,0.3,weight,beta"
    )
    start(toml=SCENARIOS, parameters=parameters)
    with editing(BOOK) as book:
        book["Figures"]._charts[0].series[0].spPr.solidFill = PINK
    for draws, count in ((3, 2), (0, 1)):
        small_model(toml=SCENARIOS.replace("draws = 0", f"draws = {draws}"), parameters=parameters)
        assert dalybook.update(BOOK, FOLDER).attention == []
        chart = chart_on("Figures")
        estimates = chart.series[-1]
        assert (len(chart.series), bool(estimates.errBars)) == (count, bool(draws))
        assert estimates.spPr.solidFill.srgbClr == PINK and ("95%" in words(chart.y_axis.title)) == bool(
            draws
        )


@pytest.mark.less_validation(probes=0)
def test_a_chart_of_another_type_is_kept_until_it_needs_a_new_series():
    start()
    with editing(BOOK) as book:
        [columns], lines = book["Figures"]._charts, LineChart()
        lines.series, lines.anchor, lines.y_axis.title = columns.series, columns.anchor, "DALYs"
        book["Figures"]._charts = [lines]
    supply_middle_age()
    assert dalybook.update(BOOK, FOLDER).attention == []
    assert chart_on("Figures").tagname == "lineChart"
    supply_a_first_line()
    [line] = dalybook.update(BOOK, FOLDER).attention
    assert "is drawn anew, without your styling" in line and chart_on("Figures").tagname == "barChart"


def test_a_chart_of_the_users_in_place_of_ours_stays_theirs():
    start()
    with editing(BOOK) as book:
        [ours], mine = book["Figures"]._charts, BarChart()
        mine.add_data(Reference(book["Results"], 2, named_cell(book, "results").row))
        mine.anchor, mine.y_axis.title = ours.anchor, "DALYs"
        book["Figures"]._charts = [mine]
    [line] = dalybook.update(BOOK).attention
    assert "'by dimension' on Figures was deleted" in line
    assert [len(chart_on("Figures", index).series) for index in (0, 1)] == [1, 2]


def swap_values(chart, _):
    chart.series[1].val.numRef.f = chart.series[0].val.numRef.f


def drop_series(chart, _):
    del chart.series[0]


def drop_labels(chart, _):
    chart.series[0].cat = None


def drop_name(chart, _):
    chart.series[0].tx = None


def type_name(chart, _):
    chart.series[0].tx = SeriesLabel(v="Deaths")


def add_series(chart, book):
    cell = named_cell(book, "results", 4)
    chart.series.append(Series(Reference(cell.parent, cell.column, cell.row, cell.column + 1)))


def scale_axis(chart, _):
    chart.y_axis.number_format = "0%"


@pytest.mark.parametrize(
    "alter", [swap_values, drop_series, drop_labels, drop_name, type_name, add_series, scale_axis]
)
@pytest.mark.less_validation(probes=0)
def test_an_update_restores_a_chart_just_where_validate_says_so(alter):
    start(toml=SCENARIOS)
    with editing(BOOK) as book:
        alter(book["Figures"]._charts[-1], book)
    [before] = findings("wrong-chart")
    supply_a_first_line()
    done = dalybook.update(BOOK, FOLDER)
    after = [finding.message for finding in findings("wrong-chart")]
    assert len(after) == (0 if "dalybook update" in before.message else 1)
    assert set(after) <= set(done.attention) and len(openpyxl.load_workbook(BOOK)["Figures"]._charts) == 3


@pytest.mark.less_validation(probes=0)
def test_kept_formats_that_mislead_are_named_and_stop_nothing():
    start()
    with editing(BOOK) as book:
        named_cell(book, "results").number_format = "0%"
        book["Results"].row_dimensions[named_cell(book, "results", 1).row].hidden = True
        first = named_cell(book, "results", 2)
        book["Results"].merge_cells(f"A{first.row}:{first.coordinate}")
    supply_middle_age()
    done = dalybook.update(BOOK, FOLDER)
    after = [finding.message for finding in findings("number-format", "hidden-result")]
    assert done.ok and len(after) == 2 and set(after) <= set(done.attention)
    assert "Clear Formats" in after[0] + after[1] and "Unhide the rows." in after[0] + after[1]
    with editing(BOOK) as book:
        named_cell(book, "results")._style = None
    dalybook.update(BOOK)
    assert (
        not findings("number-format")
        and named_cell(openpyxl.load_workbook(BOOK), "results").number_format != "General"
    )


def test_formatting_on_a_sheet_that_goes_is_named():
    bounded = PARAMETERS.replace("dw,,0.2,,", "dw,,0.2,0.1,0.3")
    start(parameters=bounded)
    with editing(BOOK) as book:
        book["Uncertainty"]["A1"].font = Font(italic=True)
        book["Uncertainty"]._charts[0].series[0].spPr.solidFill = PINK
    small_model()
    assert dalybook.update(BOOK, FOLDER).attention == [
        "The sheet Uncertainty is not in the new model, and with it went your formatting of A1, "
        "styling of the chart 'tornado'."
    ]


@pytest.mark.parametrize("insert", ["row on Summary", "column on Results"])
def test_labels_stay_in_step_with_what_is_inserted_between_scenarios(insert):
    start(toml=SCENARIOS)
    with editing(BOOK) as book:
        if insert == "row on Summary":
            insert_row(book, "Summary", named_cell(book, "summary_picked", 1).row)
        else:
            insert_column(book, "Results", named_cell(book, "results", 0, 1).column)
    assert [finding.message for finding in findings("wrong-chart")] == []


def test_layout_1_gets_labels_in_step_and_todays_formats_on_checks():
    shutil.copyfile(ROOT / "tests/data/release-1.0/workbooks/no-draws.xlsx", BOOK)
    with editing(BOOK) as book:
        insert_row(book, "Summary", named_cell(book, "summary_totals", 1).row)
    assert "out of step" in findings("wrong-chart")[0].message
    assert dalybook.update(BOOK).attention == []
    assert findings("wrong-chart") == []
    labels = chart_on("Summary").series[0].cat.strRef
    assert [label.v for label in labels.strCache.pt] == ["No campaign", "Campaign"]
    assert named_cell(openpyxl.load_workbook(BOOK), "checks_status").offset(0, 1).alignment.wrap_text
