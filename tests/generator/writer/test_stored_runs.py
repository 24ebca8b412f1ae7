"""Runs that are numbers in place of formulas: stored and replayed, out of date, or a data table."""

import json
import re
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from lxml import etree
from scipy import stats

import dalybook
from dalybase import limits
from dalycheck.inspection.blocks import values_of
from dalycheck.inspection.dependencies import References
from dalycheck.inspection.workbook import Inspection
from dalylayout.blocks import STORED_RUN
from dalylayout.plans import stored_runs
from dalylayout.reader import Workbook
from dalyxlsx.references import parse_area, range_text
from edit_campaign.office import Office, python_with_uno
from excel import change_xml, insert_row
from excel_saving import save_like_excel
from helpers import (
    EXAMPLE,
    ROOT,
    cli,
    editing,
    errors,
    input_cell,
    named_cell,
    needs_libreoffice,
    recalculated,
    replace_in,
    save_with_libreoffice,
    write_model,
)
from updating import parts

DECISION = ROOT / "tests" / "data" / "small-decision"
OUT_OF_DATE = "out of date"
pytestmark = pytest.mark.less_validation(on_writing=False, probes=0)


def folder_with(source, runs):
    folder = shutil.copytree(source, Path("model"), ignore=shutil.ignore_patterns("expected"))
    text = re.sub(r"format = \d", "format = 3", (folder / "model.toml").read_text(encoding="utf-8"))
    text = text.replace("[uncertainty]", f'[uncertainty]\nruns = "{runs}"')
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return folder


def built(source=EXAMPLE, runs="stored"):
    return dalybook.build(folder_with(source, runs), "book.xlsx", draws=20).path


def counts(runs="stored", draws=20):
    """Deaths of 100 and 400 with counting error, which lose 30 and 10 years each."""
    setting = f'runs = "{runs}"' if runs else ""
    folder = write_model(
        Path("counts"),
        f'[dimensions]\nage = ["Young", "Old"]\n[uncertainty]\ndraws = {draws}\n{setting}',
        deaths="age,value\nYoung,100\nOld,400",
        parameters="name,age,value,distribution\ndeaths,,table(deaths),poisson\nlife,Young,30,\nlife,Old,10,",
        tree="node,count,outcome,years\ndied,deaths,yll,life",
    )
    replace_in(folder / "model.toml", "format = 1", "format = 3")
    return folder


def first_error(path):
    return errors(dalybook.validate(path))[0]


@pytest.mark.slow
@pytest.mark.less_validation()
@pytest.mark.parametrize("runs", ["stored", "data table"])
@pytest.mark.parametrize("source", [EXAMPLE, DECISION], ids=["burden", "decision"])
def test_the_results_are_those_of_live_formulas(shared_workbook, source, runs):
    live, stored = recalculated(shared_workbook(source)), recalculated(built(source, runs))
    compared = [key for key in live if key.startswith(("interval/", "tornado/", "influence/", "curves/"))]
    assert len(compared) > 10
    for key in compared:
        near = [x if isinstance(x, str) else pytest.approx(x, rel=1e-9, abs=1e-9) for x in live[key]]
        assert stored[key] == near, key


def test_a_stored_number_is_never_counted_as_a_formula():
    path = built(runs="data table")
    [report] = json.loads(cli("validate", path, "--json").out)["workbooks"]
    assert (report["stored_runs"], report["replayed_runs"]) == (20 + 18, 20 + 18)
    blocks = Workbook(path).record.blocks.values()
    formulas = sum(block.area.size for block in blocks if block.kind == "formulas")
    assert report["checked"] == report["formulas"] == formulas
    assert "38 runs are numbers, not formulas: 38 of them were replayed" in cli("validate", path).out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("runs", "held"), [("stored", "as stored numbers"), ("data table", "in data tables")]
)
def test_the_report_for_a_paper_says_how_the_runs_are_held(runs, held):
    dalybook.report(built(runs=runs), "paper.html")
    assert f"holds 38 runs of the sensitivity analyses {held}" in Path("paper.html").read_text(
        encoding="utf-8"
    )


def test_a_reader_can_pick_a_draw_and_follow_it():
    path = dalybook.build(counts(), "book.xlsx").path
    with editing(path) as sheets:
        named_cell(sheets, "draws_picker").value = 7
    cells = recalculated(path)
    young, old = stats.gamma.ppf(cells["replay/uniforms"][6::20], [100, 400])
    assert cells["replay/in use"] == pytest.approx([young, old])
    assert cells["now/draws/sum/died"] == pytest.approx([30 * young + 10 * old])
    assert cells["draws/sum/died"][6] == pytest.approx(30 * young + 10 * old)
    assert cells["summary/status"][0].startswith("DO NOT USE")
    assert first_error(path).message.endswith(
        "is 7, so the workbook does not show the base case. Type 0 there."
    )
    assert dalybook.diff("counts", path).formulas == ["the run picked on Runs: 0 -> 7"]
    assert dalybook.update(path).restored == ["the run picked on Runs (Runs!A5), which was 7"]

    rows = [line.split(",") for line in cli("run", "counts", "--show-draw", "7", "--csv").out.splitlines()]
    assert rows[0] == ["kind", "name", "scenario", "base_case", "value"]
    assert [float(row[4]) for row in rows[1:4]] == pytest.approx([young, old, 30 * young + 10 * old])
    assert "Give one from 1 to 20" in cli("run", "counts", "--show-draw", "21").err


@pytest.mark.less_validation()
def test_inputs_that_are_too_many_to_list_are_replayed_all_the_same(monkeypatch):
    monkeypatch.setattr(stored_runs, "_MOST_COLUMNS_OF_VALUES", 1)
    monkeypatch.setattr(stored_runs, "_SPARE_UNIFORMS", 1)
    build = dalybook.build(counts(), "book.xlsx")
    blocks = Workbook(build.path).record.blocks
    assert build.report.replayed_runs == 22
    assert blocks["replay/uniforms"].area.size == 2
    assert not [key for key in blocks if key.startswith(("draws/value/", "influence/"))]


@pytest.mark.slow
@pytest.mark.less_validation()
def test_more_uncertain_values_than_a_sheet_has_room_for():
    places = [f"P{number}" for number in range(2100)]
    folder = write_model(
        Path("many"),
        f"[dimensions]\nplace = {places}\n[uncertainty]\ndraws = 200",
        deaths="\n".join(["place,value", *(f"{place},50" for place in places)]),
        parameters="name,value,distribution\ndeaths,table(deaths),poisson",
        tree="node,count,outcome,years\ndied,deaths,yll,1",
    )
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    build = dalybook.build(folder, "book.xlsx")
    assert (build.report.stored_runs, build.report.replayed_runs) == (202, 8)
    # The sum of the counts is a count, with its own size as its variance.
    estimate, _, lower, upper, _ = recalculated(build.path)["interval/All"][:5]
    assert (estimate, upper - lower) == (105_000, pytest.approx(3.92 * 105_000**0.5, rel=0.15))


@pytest.mark.parametrize(
    ("runs", "name", "meaning"),
    [
        ("stored", "draws_sum_died", "died; draw 5"),
        ("", "draws_driver", "Uniform number; draw 5; deaths (Young)"),
    ],
)
def test_a_changed_stored_number_is_found_listed_and_restored(runs, name, meaning):
    with editing(path := dalybook.build(counts(runs), "book.xlsx").path) as sheets:
        cell = named_cell(sheets, name, 4)
        was, cell.value = cell.value, 0.5
    assert (first_error(path).kind, first_error(path).cell) == ("changed-constant", cell.coordinate)
    assert dalybook.diff("counts", path).formulas == [f"{name}: {meaning}: {was:,.6g} -> 0.5"]
    assert dalybook.update(path).restored == [f"{name}: {meaning} (Runs!{cell.coordinate}), which was 0.5"]
    assert dalybook.diff("counts", path).same


@pytest.mark.parametrize("typed", [None, 9999.0, "none"])
@pytest.mark.parametrize("name", ["draws_sum_died", "one_way_sum_died"])
def test_the_workbook_itself_notices_a_changed_stored_number(name, typed):
    with editing(path := dalybook.build(counts(), "book.xlsx").path) as sheets:
        named_cell(sheets, name, 1).value = typed
    assert recalculated(path)["summary/status"][0].startswith("DO NOT USE")
    assert [finding.kind for finding in errors(dalybook.validate(path))] == ["changed-constant"]


def test_a_blank_row_among_the_stored_runs_is_no_change():
    with editing(path := dalybook.build(counts(), "book.xlsx").path) as sheets:
        insert_row(sheets, "Runs", named_cell(sheets, "draws_sum_died", 4).row)
    assert recalculated(path)["summary/status"] == ["All checks pass."]
    assert dalybook.validate(path).ok


def test_a_formula_typed_over_a_stored_number_is_quoted():
    with editing(path := dalybook.build(counts(), "book.xlsx").path) as sheets:
        named_cell(sheets, "draws_sum_died", 4).value = "=A12*2"
    [restored] = dalybook.update(path).restored
    assert restored.endswith("which was =A12*2")


def test_stored_numbers_of_another_version_are_no_damage(monkeypatch):
    with monkeypatch.context() as other_version:
        other_version.setattr(stored_runs, "_SPARE_UNIFORMS", 1)
        path = dalybook.build(counts(), "book.xlsx").path
    assert first_error(path).kind == "changed-structure"
    assert dalybook.update(path).restored == []
    assert dalybook.validate(path).ok


def test_a_whole_column_that_takes_in_the_row_now_is_named():
    with editing(path := dalybook.build(counts(runs=""), "book.xlsx").path) as sheets:
        column = named_cell(sheets, "draws_sum_died").column_letter
        sheets.create_sheet("Mine")["A1"] = f"=AVERAGE(Runs!{column}:{column})"
    replace_in(Path("counts/model.toml"), "[uncertainty]", '[uncertainty]\nruns = "stored"')
    [warning] = dalybook.update(path, "counts").attention
    assert "now takes in the row Now" in warning


def test_a_draw_of_an_economic_evaluation_has_its_total_cost_and_net_benefit():
    path = built(DECISION)
    cells, lines = recalculated(path), cli("run", path, "--show-draw", "3", "--csv").out.splitlines()
    for name, key in (("Total cost", "cost"), ("Incremental net benefit", "incremental net benefit")):
        shown = [float(line.split(",")[-1]) for line in lines if line.startswith(f"result,{name},")]
        assert shown == pytest.approx(cells[f"draws/{key}"][2 * len(shown) : 3 * len(shown)])
        assert len(shown) > 1


def test_a_formula_that_is_wrong_only_in_the_draws_is_found_by_replay():
    with editing(path := dalybook.build(counts(), "book.xlsx").path) as sheets:
        cell = named_cell(sheets, "value_deaths", 1)
        cell.value = "=deaths!$B$6"  # the typed 400, in place of the value in use
    found = first_error(path)
    assert (found.kind, found.sheet, found.cell) == ("changed-formula", "Workings", cell.coordinate)
    assert "in a test that replays " in found.message


def test_the_draws_at_the_limits_of_the_interval_are_replayed(monkeypatch):
    monkeypatch.setattr("dalycheck.probing.replay._MOST", 6)
    build = dalybook.build(counts(draws=200), "book.xlsx")
    totals = build.results.draws.query("line == 'DALY'").sort_values("value")
    for rank in (4, 5, 194, 195):  # the 2.5th and the 97.5th percentile lie between these
        draw = int(totals.draw.iloc[rank])
        with editing(path := shutil.copy(build.path, f"{rank}.xlsx")) as sheets:
            cell = named_cell(sheets, "people_died")
            cell.value += f"+(Runs!$A$5={draw})"
        assert f"replays draw {draw} " in first_error(path).message


@pytest.mark.less_validation(probes=0)
def test_an_edit_keeps_the_base_case_and_puts_the_rest_out_of_date():
    with editing(path := dalybook.build(counts(), "book.xlsx").path) as sheets:
        input_cell(sheets["Parameters"], "value", name="life", age="Old").value = 20
    cells = recalculated(path)
    assert cells["interval/All"][:5] == [30 * 100 + 20 * 400, *[OUT_OF_DATE] * 4]
    assert cells["summary/burden"] == [
        "The burden is 11,000 DALYs (its uncertainty interval is out of date)."
    ]
    assert cells["summary/status"][0].startswith("The base case is up to date, but the sensitivity analysis")
    assert set(cells["tornado/sorted"] + cells["histogram/counts"]) == {OUT_OF_DATE}
    assert cells["title/histogram"][0].startswith("OUT OF DATE")
    [report] = dalybook.validate(path).workbooks
    assert report.ok
    assert any("shows only the base case" in finding.message for finding in report.findings)
    assert "Calculated 22 stored runs again" in str(dalybook.update(path))
    assert recalculated(path)["summary/status"] == ["All checks pass."]


@needs_libreoffice
def test_runs_that_are_out_of_date_give_one_warning_after_libreoffice_has_saved_them():
    with editing(path := dalybook.build(counts(), "book.xlsx").path) as sheets:
        input_cell(sheets["Parameters"], "value", name="life", age="Old").value = 20
    [report] = dalybook.validate(save_with_libreoffice(path)).workbooks
    assert [finding.kind for finding in report.findings if finding.severity != "note"] == ["stale-value"]


def test_two_edits_do_not_cancel_and_a_choice_counts():
    with editing(path := built()) as sheets:
        input_cell(sheets["Parameters"], "value", name="mid_age", age="0-39").value *= 1.1
        input_cell(sheets["Parameters"], "value", name="mid_age", age="70+").value *= 0.9
    assert recalculated(path)["replay/out of date"] == [1]
    dalybook.update(path)
    with editing(path) as sheets:
        named_cell(sheets, "selected_recovery").value = "Fast"
    assert recalculated(path)["replay/out of date"] == [1]


def test_the_threshold_and_the_perspective_need_no_new_runs(shared_workbook):
    paths = built(DECISION), shutil.copy(shared_workbook(DECISION), "live.xlsx")
    for path in paths:
        with editing(path) as sheets:
            input_cell(sheets["Model"], "value", setting="threshold").value = 600
            named_cell(sheets, "selected_perspective").value = "Society"
    stored, live = (recalculated(Path(path)) for path in paths)
    assert stored["summary/status"] == ["All checks pass."]
    assert stored["acceptability"] == live["acceptability"]
    assert stored["information"] == pytest.approx(live["information"])


@pytest.mark.slow
@pytest.mark.parametrize("template", ["vaccination", "burden-eu", "jenks-2016"])
def test_no_formula_reads_a_stored_number_unguarded(template, monkeypatch):
    monkeypatch.setattr(limits, "LIVE_RUN_CELLS", 0)
    inspection = Inspection(Workbook(dalybook.build(template, "book.xlsx", draws=3).path))
    references = References(inspection.package.sheets, inspection.package.names)
    blocks = inspection.blocks.found.items()
    formulas = {spot: (key, inspection.formula(spot)) for key, block in blocks for spot in block.spots()}
    guard = "IF(replay_out_of_date=1,"
    resting = {spot for spot, (key, text) in formulas.items() if key in STORED_RUN or text.startswith(guard)}
    unguarded = {
        key
        for spot, (key, text) in formulas.items()
        if spot not in resting and guard not in text
        for area in references.areas(text, spot[0])
        if area.size < 10_000 and any((area.sheet, at) in resting for at in area.positions())
    }
    # These only watch the runs, or count formulas.
    assert unguarded == {"replay/out of date", "replay/other sum", "checks/pasted"}


def test_a_data_table_is_written_as_excel_writes_one():
    path = dalybook.build(counts("data table"), "book.xlsx").path
    xml = parts(path)[Workbook(path).package.sheets["Runs"]].decode()
    assert re.findall('<c r="(\\w+)"[^>]*>(<f t="dataTable"[^>]*>)<v>', xml) == [
        ("B11", '<f t="dataTable" ref="B11:N30" dt2D="0" dtr="0" r1="A5"/>')
    ]
    save_like_excel(path)
    assert dalybook.validate(path).ok


@pytest.mark.parametrize(
    ("old", "new", "kind", "was"),
    [
        ('r1="A5"', 'r1="A6"', "changed-formula", "changed"),
        ('<f t="dataTable"[^>]*>', "", "pasted-value", "replaced by values"),
    ],
)
def test_a_broken_data_table_is_found_and_restored(old, new, kind, was):
    path = dalybook.build(counts("data table"), "book.xlsx").path
    change_xml(path, Workbook(path).package.sheets["Runs"], lambda xml: re.sub(old, new, xml))
    assert (first_error(path).kind, first_error(path).cell) == (kind, "B11")
    assert dalybook.update(path).restored == [f"the data table on Runs (Runs!B11), which was {was}"]
    assert dalybook.validate(path).ok


def test_a_data_table_that_was_not_calculated_is_stale():
    with editing(path := dalybook.build(counts("data table"), "book.xlsx").path) as sheets:
        input_cell(sheets["Parameters"], "value", name="life", age="Old").value = 20
    assert recalculated(path)["interval/All"][2] == OUT_OF_DATE
    assert first_error(path).kind == "stale-value"


def test_the_numbers_of_a_data_table_may_change():
    with editing(path := dalybook.build(counts("data table"), "book.xlsx").path) as sheets:
        named_cell(sheets, "draws_sum_died", 4).value = 1
    assert dalybook.diff("counts", path).formulas == []


@needs_libreoffice
def test_update_restores_a_data_table_that_libreoffice_saved():
    path = save_with_libreoffice(dalybook.build(counts("data table"), "book.xlsx").path)
    [finding] = [
        finding for finding in dalybook.validate(path).workbooks[0].findings if finding.sheet == "Runs"
    ]
    assert "saved by LibreOffice" in finding.message
    assert "saved by LibreOffice" in cli("report", path).err
    assert "Excel and save" not in cli("validate", path).out
    dalybook.update(path)
    assert dalybook.validate(path).ok


@needs_libreoffice
def test_libreoffice_reads_the_data_table_and_leaves_the_base_case_alone():
    path = dalybook.build(counts("data table"), "book.xlsx").path
    before = recalculated(path)
    inspection = Inspection(Workbook(save_with_libreoffice(path)))
    for key in ("draws/picked", "one-way/picked", "results", "replay/draw", "summary/burden"):
        assert values_of(inspection.blocks.found[key], inspection.package.values) == pytest.approx(
            before[key]
        )
    assert before["draws/picked"] == list(range(1, 21))


@pytest.mark.slow
def test_in_libreoffice_the_intervals_follow_an_edit_once_the_whole_table_is_calculated(tmp_path):
    if not python_with_uno():
        pytest.skip("No Python here can drive LibreOffice: it needs the module uno")
    expected = dalybook.run(counts(), set={"life (Old)": 20}).table.query("line == 'died'").iloc[0]
    path = dalybook.build(counts("data table"), "book.xlsx").path
    with editing(shutil.copy(path, "copy.xlsx")) as sheets:
        cell = input_cell(sheets["Parameters"], "value", name="life", age="Old")
    book = Workbook(path)
    with closing(Office(tmp_path / "profile")) as office:

        def interval():
            return list(office.call("values", "Results")[book.areas["interval/All"].top - 1][1:5])

        office.call("open", path.resolve())
        office.call("type", "Parameters", cell.coordinate, 20)
        assert interval() == [11_000, *[OUT_OF_DATE] * 3]
        # LibreOffice has read two columns of each table. Its own command makes the others.
        for sheet in ("Runs", "One-way"):
            [table] = book.package.cells(sheet).data_tables.values()
            area = parse_area(f"'{sheet}'!{table.cells}")
            with_numbers = range_text(area._replace(left=area.left - 1))
            now = range_text(area._replace(top=area.top - 1, bottom=area.top - 1))
            office.call("unprotect", sheet)
            office.call("multiple_operations", sheet, with_numbers, now, table.column_input)
        office.call("recalculate")
        assert interval()[1:] == pytest.approx(
            [expected["mean"], expected["lower"], expected["upper"]], rel=1e-9
        )


def test_charts_keep_their_titles_when_the_runs_become_stored_and_live_again():
    def titles():
        charts = {name: etree.fromstring(xml) for name, xml in parts(path).items() if "charts/chart" in name}
        return sorted(
            [title.findtext(".//{*}t", "") for title in chart.iter("{*}title")] for chart in charts.values()
        )

    folder = folder_with(DECISION, "stored")
    path = dalybook.build(folder, "stored.xlsx", draws=5).path
    stored = titles()
    replace_in(folder / "model.toml", 'runs = "stored"', "# live")
    path = dalybook.build(folder, "live.xlsx", draws=5).path
    live = titles()
    for old, new, expected in (("# live", 'runs = "stored"', stored), ('runs = "stored"', "", live)):
        replace_in(folder / "model.toml", old, new)
        assert not [line for line in dalybook.update(path, folder).attention if "title" in line]
        assert titles() == expected != []
    assert live != stored


@needs_libreoffice
@pytest.mark.parametrize("runs", ["stored", ""])
def test_a_title_that_was_saved_as_text_while_out_of_date_is_renewed(runs):
    def titles():
        charts = (xml.decode() for name, xml in parts(path).items() if "charts/chart" in name)
        return sum("OUT OF DATE" in xml for xml in charts)

    path = dalybook.build(counts(), "book.xlsx").path
    in_title = "(<c:title><c:tx><c:strRef>.*?<c:v>)"  # as Excel would save it after an edit
    change_xml(path, "charts/", lambda xml: re.sub(in_title, r"\1OUT OF DATE. ", xml))
    path = save_with_libreoffice(path)
    assert titles() > 0
    dalybook.update(path, counts(runs))
    assert titles() == 0


@pytest.mark.parametrize(("name", "typed"), [("draws_picker", False), ("labels_Runs_runs", True)])
def test_true_and_false_are_not_taken_for_1_and_0(name, typed):
    with editing(path := dalybook.build(counts(), "book.xlsx").path) as sheets:
        named_cell(sheets, name).value = typed
    assert first_error(path).kind == "changed-constant"
    dalybook.update(path)
    assert dalybook.validate(path).ok


@pytest.mark.slow
@pytest.mark.less_validation()
def test_the_engines_own_quantiles_of_large_counts_are_not_blamed_on_the_workbook():
    folder = counts()
    (folder / "deaths.csv").write_text("age,value\nYoung,10\nOld,40", encoding="utf-8")
    with editing(path := dalybook.build(folder, "book.xlsx").path) as sheets:
        named_cell(sheets, "people_died").value += "+0"  # which brings on the further probes
    assert not errors(dalybook.validate(path))


def test_the_setting_needs_format_3_and_has_limits():
    folder = counts("data table", draws=10_001)
    assert 'Use fewer draws, or runs = "stored"' in cli("build", folder).err
    replace_in(folder / "model.toml", "format = 3", "format = 2")
    assert "[uncertainty] runs needs format 3" in cli("run", folder).err
    assert "Did you mean 'data table'?" in cli("run", counts("datatable")).err
