"""The probes run on a short copy, while a second process calculates the whole file."""

import shutil
import sys
from contextlib import closing
from pathlib import Path

import pytest

import dalybook
from dalybook._writer.formula import Formula
from dalybook._writer.sheets.calculations import workings
from dalycheck import engines
from dalycheck.engines import EngineError, second_process
from dalycheck.probing import short_copy
from dalycheck.probing.opinions import Opinions
from dalyxlsx.cells import Cells
from dalyxlsx.draft import Draft
from dalyxlsx.references import Area
from helpers import EXAMPLE, editing, errors, less_validation, named_cell, write_model

DOUBLING = Draft({"Sheet": Cells({1: {1: 2.0}}, {1: {2: "A1*2"}})}, {})


@pytest.fixture
def passed(monkeypatch):
    """The number of probes that each short copy has passed, or 0 if it failed one."""
    counts, passed_by = [], Opinions._passed_by

    def recorded(*arguments):
        counts.append(passed_by(*arguments))
        return counts[-1]

    monkeypatch.setattr(Opinions, "_passed_by", recorded)
    return counts


def many_strata():
    places = [f"P{number}" for number in range(300)]
    return write_model(
        Path("strata"),
        f"[dimensions]\nplace = {places[:20]}\nage = {places[20:35]}\n[uncertainty]\ndraws = 0",
        parameters="name,value\ncases,1000\np,0.1\ndw,0.2\nspell,3",
        tree="node,parent,share,count,outcome,weight,years\n"
        + "ill,,,cases,yld,dw,spell\n"
        + "\n".join(f"late{number},ill,p,,yld,dw,spell" for number in range(4)),
    )


@pytest.mark.slow
@pytest.mark.parametrize("template", ["angeles-2022", "burden-eu", "gbd-long-covid", "vaccination"])
def test_the_copy_of_a_sound_workbook_passes_every_probe(template, passed, monkeypatch):
    """One that failed would be probed in full, which only the time would show."""
    monkeypatch.setattr(short_copy, "STRATA", 1)
    report = dalybook.build(template, "book.xlsx", draws=400).report
    assert passed == [report.probes]
    assert report.probes >= 6


@pytest.mark.slow
@pytest.mark.parametrize("stored", [["draws"], ["one-way"], ["one-way", "draws"]])
def test_the_copy_passes_with_either_sheet_of_runs_stored(stored, passed, monkeypatch):
    monkeypatch.setattr("dalybook._writer.context.stored_kinds", lambda *_: stored)
    report = dalybook.build(EXAMPLE, "book.xlsx", draws=1000).report
    assert passed == [report.probes]
    assert report.stored_runs == sum({"draws": 1000, "one-way": 18}[kind] for kind in stored)


@pytest.mark.slow
@pytest.mark.parametrize("shortened", ["draws", "strata"])
def test_a_slip_that_only_a_probe_shows_is_traced_in_the_file_itself(shortened, passed, monkeypatch):
    def wrongly_discounted(*arguments):
        return times_people(*arguments) * (1 + Formula("value_discount_rate"))

    times_people = workings._times_people
    monkeypatch.setattr(workings, "_times_people", wrongly_discounted)
    source, draws = many_strata(), 0
    if shortened == "draws":
        source, draws = EXAMPLE, 400
    with less_validation(on_writing=False):
        path = dalybook.build(source, "book.xlsx", draws=draws, set={"discount_rate": 0}).path
    first = errors(dalybook.validate(path))[0]
    assert passed == [0]
    assert first.sheet == "Workings"
    assert "is right today, but in a test with other inputs (discounting on" in first.message


@pytest.mark.slow
def test_a_rewritten_formula_is_probed_where_it_stands(passed):
    with less_validation(on_writing=False):
        path = dalybook.build(EXAMPLE, "book.xlsx", draws=400).path
    with editing(shutil.copy(path, "copy.xlsx")) as sheets:
        cell = named_cell(sheets, "draws_focus", 333)
        cell.value = f"={named_cell(sheets, 'draws_comparator', 333).coordinate}"  # the same today
    with less_validation(thorough=False):
        first = errors(dalybook.validate("copy.xlsx"))[0]
    assert (passed, first.sheet, first.cell) == ([], "Runs", cell.coordinate)


def test_an_engine_works_in_a_second_process():
    engine = engines.load(DOUBLING, in_second_process=True)
    process = engine._book._process
    engine.recalculate({"Sheet": {(1, 1): 21.0}})
    assert engine.read(Area("Sheet", 2, 1, 2, 1)) == [[42.0]]
    process.kill()
    with pytest.raises(EngineError, match="its process has ended"):
        engine.read(Area("Sheet", 2, 1, 2, 1))
    engine.close()
    assert process.poll() is not None


def test_without_a_second_process_it_works_in_this_one(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such program")
    engine = engines.load(DOUBLING, in_second_process=True)
    assert engine.read(Area("Sheet", 2, 1, 2, 1)) == [[4.0]]


def test_a_path_object_among_pythons_paths_does_no_harm(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("notebooks")])
    with closing(engines.load(DOUBLING, in_second_process=True)) as engine:
        assert engine.read(Area("Sheet", 2, 1, 2, 1)) == [[4.0]]


@pytest.mark.parametrize("program", ["input()", "print('Usage', end='', flush=True); input()"])
def test_a_program_that_never_answers_is_not_waited_for(program, monkeypatch):
    Path("silent.py").write_text(program, encoding="utf-8")
    monkeypatch.setattr(second_process.formualizer_book, "__file__", "silent.py")
    monkeypatch.setattr(second_process, "_SECONDS_TO_START", 0.1)
    assert engines.load(DOUBLING, in_second_process=True).read(Area("Sheet", 2, 1, 2, 1)) == [[4.0]]
