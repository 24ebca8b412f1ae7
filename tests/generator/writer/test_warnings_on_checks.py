"""Warnings reach the workbook's reader, follow edits, last through updates, and can be accepted."""

import openpyxl
import pytest

import dalybook
from dalybase.errors import Note, Place
from dalybook import _sources
from helpers import (
    ENGINES,
    cli,
    editing,
    errors,
    input_cell,
    less_validation,
    named_cell,
    recalculated,
    replace_in,
    write_model,
)

pytestmark = pytest.mark.less_validation(probes=0)

PASSED = "All checks pass."


@pytest.fixture
def folder(tmp_path):
    folder = write_model(
        tmp_path / "model",
        '[dimensions]\nage = ["young", "mid", "old"]\n[uncertainty]\ndraws = 0',
        parameters="""name,age,value,lower,upper,distribution,unit
            age_share,young,0.55,,,,share\nage_share,mid,0.35,,,,share\nage_share,old,0.1,,,,share
            start,,35,,,,years\nstart,old,70,,,,years
            p,,0.1,0.1,0.3,pert,share\nw,,0.2,0.1,0.3,,weight
            discount_rate,,0.03,,,,\nage_weighting,,1,,,,""",
        tree="""node,parent,share,count,outcome,weight,years,onset_age,delay
            ill,,,1000 * age_share,yld,w,10,start,
            died,ill,p,,yll,,"life_expectancy(T, start + 10)",start + 10,10
            old_age,,,5 * age_share,yld,0.1,2,83,
            later,old_age,0.5,,yld,0.1,1,85,2""",
        life_tables="table,exact_age,life_expectancy\nT,0,82\nT,60,25\nT,90,4",
    )
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


def verdict(path):
    return recalculated(path)["summary/status"][0]


def rows_with(status, path):
    rows = openpyxl.load_workbook(path, data_only=True)["Checks"].values
    return [f"{row[0]} | {row[3]}" for row in rows if row[2] == status]


def type_in(path, value, sheet="Parameters", column="value", **where):
    with editing(path) as book:
        input_cell(book[sheet], column, **where).value = value


def accept(folder, key):
    with (folder / "model.toml").open("a", encoding="utf-8") as file:
        file.write(f'[accepted]\n"{key}" = "=It is meant."\n')


def warnings(report):
    return [f.message for f in report.workbooks[0].findings if (f.severity, f.kind) == ("warning", "input")]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.less_validation(on_writing=False)
@pytest.mark.slow
def test_live_warnings_follow_edits(folder, engine):
    path = dalybook.build(folder, "book.xlsx").path
    assert verdict(path) == PASSED
    type_in(path, 1.3, name="age_share", age="old")  # neither a share, nor part of a whole
    type_in(path, 90, name="start", age="old")
    type_in(path, 250, "Life tables", "life_expectancy", exact_age=60)
    type_in(path, 0, "Tree", "delay", node="died")
    type_in(path, 83, "Tree", "onset_age", node="later")
    assert verdict(path).endswith("Warnings: 6.")
    # Each engine must give the reference engine's verdict, and so that same one.
    with less_validation(probes=None if engine == "formualizer" else 1):
        assert not errors(dalybook.validate(path, engine=engine))


@pytest.mark.slow
def test_shares_that_added_up_warn_until_mended(folder):
    path = dalybook.build(folder, "book.xlsx").path
    type_in(path, 0.6, name="age_share", age="old")  # too far off for a folder to tell
    for _ in range(2):
        dalybook.update(path)
    [row] = rows_with("warning", path)
    assert "Parameters!" in row and "age_share adds up to 1.5 over age" in row
    assert len(dalybook.run(path).warnings) == len(dalybook.build(path, "copy.xlsx").results.warnings) == 1
    assert (cli("validate", path).status, cli("validate", path, "--strict").status) == (0, 1)
    type_in(path, 0.1, name="age_share", age="old")
    assert verdict(path) == PASSED


@pytest.mark.slow
def test_a_fixed_warning_is_shown_then_accepted_and_goes_back_to_the_folder(folder):
    replace_in(folder / "parameters.csv", "pert,share", "pert,%")
    built = cli("build", folder, "-o", "book.xlsx", "--strict")
    assert built.status == 1 and '"unit: p in %" = "your reason"' in built.err
    assert '"unit: p in %" = "your reason"' in cli("validate", "book.xlsx").out
    [row] = rows_with("warning", "book.xlsx")
    assert "Parameters!" in row and "the unit of p is '%'" in row
    accept(folder, "unit: p in %")
    assert dalybook.validate("book.xlsx", against=folder).ok
    assert "accepted" in str(dalybook.diff("book.xlsx", folder))
    path = dalybook.update("book.xlsx", folder).path
    assert verdict(path) == PASSED and dalybook.validate(path, against=folder, strict=True).ok
    assert rows_with("accepted", path)[0].endswith("Accepted: =It is meant.")
    type_in(path, "Another reason", "Model", setting="accepted")
    assert verdict(path) == PASSED
    dalybook.extract(path, folder)
    assert '"unit: p in %" = "Another reason"' in (folder / "model.toml").read_text(encoding="utf-8")


@pytest.mark.less_validation()
@pytest.mark.slow
def test_accepting_one_row_outside_its_bounds_hides_no_other(folder):
    replace_in(folder / "parameters.csv", "w,,0.2", "w,,0.4")
    accept(folder, "bounds: w")
    replace_in(folder / "parameters.csv", "pert,share", ",share")
    path = dalybook.build(folder, "book.xlsx").path
    assert verdict(path) == PASSED
    type_in(path, 0.2, name="w")
    type_in(path, 0.5, name="p")
    assert verdict(path).endswith("Warnings: 1.")


@pytest.mark.less_validation()
@pytest.mark.slow
def test_an_accepted_warning_warns_again_with_more_cases(folder):
    replace_in(folder / "parameters.csv", "start,old,70", "start,old,90")
    accept(folder, "cut short: T, both, at start + 10")
    path = dalybook.build(folder, "book.xlsx").path
    assert verdict(path) == PASSED
    type_in(path, 95, name="start", age=None)
    assert verdict(path).endswith("Warnings: 1.")
    assert "was accepted in 1 case, and now has 3" in warnings(dalybook.validate(path))[0]


@pytest.mark.slow
def test_what_only_the_files_show_lasts_until_they_no_longer_do(folder, monkeypatch):
    def with_a_doubt(path):
        source = read_model(path)
        source.notes.append(Note(Place("counts.csv", 7), "1.524 may be 1524.", "number: counts"))
        return source

    read_model = _sources.read_model
    replace_in(folder / "parameters.csv", "p,,0.1,0.1,0.3,pert,share", "p,,10%,10%,30%,pert,%")
    with monkeypatch.context() as patch:
        patch.setattr(_sources, "read_model", with_a_doubt)
        dalybook.build(folder, "first.xlsx")
    path, expected = dalybook.build("first.xlsx", "book.xlsx").path, ["counts.csv, row 7: 1.524 may be 1524."]
    assert dalybook.update(path).results.warnings == dalybook.run(path).warnings == expected
    assert warnings(dalybook.validate(path)) == expected
    assert expected[0] in rows_with("warning", path)[0]
    assert dalybook.update(path, folder).results.warnings == []
    assert verdict(path) == PASSED


@pytest.mark.slow
def test_a_workbook_of_a_format_1_folder_cannot_accept(folder):
    replace_in(folder / "model.toml", "format = 2", "format = 1")
    with editing(path := dalybook.build(folder, "book.xlsx").path) as book:
        book["Model"].append(["accepted", "shares: age_share", "Why not"])
    with pytest.raises(dalybook.InputError, match="needs format 2"):
        dalybook.update(path)


@pytest.mark.less_validation()
def test_a_value_at_its_bound_but_for_rounding_is_valid(folder):
    replace_in(folder / "parameters.csv", "p,,0.1,", "p,,1 - 0.55 - 0.35,")
    replace_in(folder / "parameters.csv", "w,,0.2,", "w,,0.1 + 0.2,")
    replace_in(folder / "tree.csv", "5 * age_share", "(100000000.1 - 100000000 - 0.1) * age_share")
    assert 1 - 0.55 - 0.35 < 0.1 and 0.1 + 0.2 > 0.3 and 100000000.1 - 100000000 - 0.1 < -1e-9
    built = dalybook.build(folder, "book.xlsx")
    assert built.results.warnings == [] and verdict(built.path) == PASSED


@pytest.mark.slow
def test_validate_gives_a_finding_for_each_error(folder):
    path = dalybook.build(folder, "book.xlsx").path
    type_in(path, -1, name="start", age="old")
    type_in(path, 7, name="w")
    assert [finding.kind for finding in errors(dalybook.validate(path))] == ["invalid-input"] * 2


@pytest.mark.less_validation()
@pytest.mark.slow
def test_the_warnings_agree_with_the_reference_in_the_thorough_probes(folder):
    path = dalybook.build(folder, "book.xlsx").path
    with editing(path) as book:  # a formula that is not ours sets those probes off
        named_cell(book, "checks_count").value += "+0"
    [report] = dalybook.validate(path).workbooks
    assert report.ok and report.probes > 20
