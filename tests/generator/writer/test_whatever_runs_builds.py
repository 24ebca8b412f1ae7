"""A model that `run` accepts is built and reported. benchmarks/random_models.py has the whole campaign."""

from pathlib import Path

import openpyxl
import pytest

import dalybook
from helpers import (
    editing,
    named_cell,
    needs_libreoffice,
    replace_in,
    save_with_libreoffice,
    workbook_results,
    write_model,
)
from random_decisions import failures

pytestmark = pytest.mark.less_validation(probes=1)


def format_2(toml, **tables):
    folder = write_model(Path("model"), f"{toml}\n[uncertainty]\ndraws = 3", **tables)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_sample_of_the_campaign(seed, tmp_path):
    assert list(failures(seed, tmp_path)) == []


def test_a_cost_that_is_a_part_of_another():
    folder = format_2(
        '[dimensions]\nscenario = ["Old", "New"]',
        parameters="""
            name,scenario,value,lower,upper,distribution
            visit,,100,50,150,gamma
            drug,,50,,,
            extra,Old,0,,,
            extra,New,70,,,
        """,
        tree="node,count\nyear1,1\nyear2,0.9",
        costs="node,cost\nyear1,visit+drug+extra\nyear2,visit+drug",
    )
    book = openpyxl.load_workbook(dalybook.build(folder).path, data_only=True)
    assert [named_cell(book, "costs", 1, column).value for column in (0, 1)] == pytest.approx([285, 355])


@pytest.mark.slow
@pytest.mark.parametrize("outcome", ["yld", "qaly"])
def test_perspectives_whose_costs_were_cleared(outcome):
    folder = format_2(
        '[perspectives]\nPayer = ["Drug"]\nSociety = ["Drug"]',
        parameters="name,value\nw,0.5",
        tree=f"node,count,outcome,weight,years\nall,10,{outcome},w,2",
        costs="node,category,cost\nall,Drug,5",
    )
    with editing(path := dalybook.build(folder).path) as book:
        book["Costs"].delete_rows(5)
    assert any("the model has no costs" in note for note in dalybook.update(path).notes)
    assert dalybook.report(path, "report.html")


def test_a_rest_that_reads_like_another_share():
    folder = format_2(
        '[dimensions]\nage = ["Young", "Old"]',
        parameters="name,age,value,sd,distribution\nn,,100,5,gamma\na,Young,0.3,,\na,Old,0.4,,\nb,,0.1,,",
        tree="""
            node,parent,split,share,count,outcome,years
            all,,,,n,,
            some,all,by,a - b,,,
            others,all,by,rest,,yll,1
            alike,all,,1 - a - b,,yll,1
        """,
    )
    book = openpyxl.load_workbook(dalybook.build(folder).path, data_only=True)
    assert [named_cell(book, "results", row).value for row in (0, 1)] == pytest.approx([80 + 70, 60 + 50])


def test_names_that_are_long_or_like_our_own():
    total = "A long name " * 25 + "of a total"
    folder = format_2(
        f'[dimensions]\nscenario = ["A", "B"]\n[totals]\n"{total}" = ["x"]\n[economics]\neffect = "{total}"',
        parameters="name,value,sd,distribution\np,2,0.1,gamma",
        tree="node,count,outcome,years,line\nstatus,1,lump,p,x (YLD)\nb,1,lump,p,x\nc,1,yll,p,x",
        costs="node,cost\nb,1",
    )
    assert dalybook.build(folder).report.ok


def test_an_onset_age_that_annual_discounting_never_reads(tmp_path):
    folder = write_model(
        tmp_path / "model",
        '[economics]\ndiscounting = "annual"',
        parameters="name,value\nage_at_death,70",
        tree="node,count,outcome,years,onset_age\ndeaths,10,yll,20,age_at_death",
    )
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    assert workbook_results(dalybook.build(folder, "book.xlsx").path)["", "YLL"] == 200


@needs_libreoffice
def test_a_model_without_dimensions_is_valid_once_libreoffice_has_saved_it(tmp_path):
    tree = "node,count,outcome,years\ndeaths,10,yll,20"
    path = dalybook.build(
        write_model(tmp_path / "model", parameters="name,value", tree=tree), "book.xlsx"
    ).path
    assert dalybook.validate(save_with_libreoffice(path)).ok
