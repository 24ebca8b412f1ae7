"""One declared table, as each medium renders it."""

import math

import pytest

import dalybook
from dalybook._cli.table_printing import print_csv, print_table
from dalybook._report.document import Document
from dalybook._report.exhibits import as_text, estimates_table
from dalybook._results.table import Amounts, Estimates, Labels, Medium, Probabilities, ResultTable, crossed
from decisions import strategies_model
from helpers import cli, write_model

SUMMARIES = [[1200, 1250, 1000, 1500], [2.5, 2.5, 2.5, 2.5], [800, 810, 700, 950], [math.nan] * 4]


def causes(*more_columns, has_draws=True):
    cause = Labels("cause", ["tb", "flu"], words={"tb": "TB"}, report_words={"flu": "Influenza"})
    columns = [
        *crossed(Labels("scenario", ["Old", "New"]), cause),
        Estimates("value", SUMMARIES, report_heading="DALYs", has_draws=has_draws),
    ]
    return ResultTable("DALYs by cause", [*columns, *more_columns])


@pytest.fixture
def table():
    return causes(
        Probabilities("chance", [0.5, 0.125, 1.0, 0.0], "P(fall)", "Draws with a fall"),
        Amounts("error", [10.0, 0.25, 8.0, math.nan], media=Medium.FRAME),
    )


def printed(capsys):
    """The lines with single spaces, without the rule below the header."""
    lines = (" ".join(line.split()) for line in capsys.readouterr().out.splitlines())
    return [line for line in lines if any(map(str.isalnum, line))]


def test_the_terminal_has_headings_and_words_and_each_row_its_own_decimals(table, capsys):
    print_table(table)
    assert printed(capsys) == [
        "DALYs by cause",
        "scenario cause value mean lower upper P(fall)",
        "Old TB 1,200 1,250 1,000 1,500 50.0%",
        "Old flu 2.500 2.500 2.500 2.500 12.5%",
        "New TB 800.0 810.0 700.0 950.0 100.0%",
        "New flu n/a n/a n/a n/a 0.0%",
    ]


def test_csv_has_keys_and_values_as_they_are(table, capsys):
    print_csv(table)
    assert capsys.readouterr().out.splitlines() == [
        "scenario,cause,value,mean,lower,upper,chance",
        "Old,tb,1200,1250,1000,1500,0.5",
        "Old,flu,2.5,2.5,2.5,2.5,0.125",
        "New,tb,800,810,700,950,1.0",
        "New,flu,,,,,0.0",
    ]


def test_a_data_frame_also_has_the_column_that_is_only_for_it(table):
    assert table.to_frame().iloc[2].to_dict() == {
        "scenario": "New",
        "cause": "tb",
        "value": 800,
        "mean": 810,
        "lower": 700,
        "upper": 950,
        "chance": 1,
        "error": 8,
    }


def test_the_report_has_its_own_words_and_a_lone_interval_beside_its_estimate(table):
    header, rows = as_text(table)
    assert header == ["Scenario", "Cause", "DALYs", "95% UI", "Draws with a fall"]
    assert rows[:2] == [
        ("Old", "TB", "1,200", "1,000 to 1,500", "50.0%"),
        ("Old", "Influenza", "2.50", "", "12.5%"),
    ]


def test_the_report_sets_scenarios_side_by_side():
    document = Document("Test")
    estimates_table(document, "causes", causes())
    shown = document.blocks[0]
    assert shown.caption == "DALYs by cause, with 95% uncertainty intervals."
    assert shown.header == ["Cause", "Old", "New"]
    assert shown.rows == [
        ["TB", "1,200\n(1,000 to 1,500)", "800\n(700 to 950)"],
        ["Influenza", "2.50", "n/a"],
    ]


def test_without_draws_only_programs_get_the_columns_of_the_draws(capsys):
    table = causes(has_draws=False)
    print_table(table)
    assert printed(capsys)[1] == "scenario cause value"
    assert list(table.to_frame()) == ["scenario", "cause", "value", "mean", "lower", "upper"]


def test_a_dimension_may_have_the_name_of_a_column(tmp_path):
    toml = '[dimensions]\nmean = ["Low", "High"]\nline = ["First", "Second"]\n'
    tree = "node,parent,count,outcome,weight,years\nill,,n,yld,0.5,2"
    write_model(tmp_path, toml, parameters="name,line,value\nn,First,10\nn,Second,30", tree=tree)
    assert "Second DALY 60.00" in " ".join(cli("run", tmp_path, "--by", "line").out.split())
    assert list(dalybook.run(tmp_path).by("mean"))[:5] == ["scenario", "mean", "line", "value", "mean"]


def test_one_strategy_has_totals_and_no_increments(tmp_path):
    out = cli("run", strategies_model(tmp_path, {"Only": (2, 1)}), "--table", "versus").out
    words = [word for word in out.split() if any(map(str.isalnum, word))]
    assert " ".join(words).endswith("Totals measure strategy value Cost Only 2.000 QALYs Only 1.000")
