"""The example's expected results were worked out separately, by numerical integration."""

import csv
import io

import pytest

import dalybook
from helpers import EXAMPLE, cli, editing, estimates, input_cell, named_cell, workbook_results

CASES = {
    "default": {},
    "fast_discounted_age_weighted": {"recovery": "Fast", "discount_rate": 0.03, "age_weighting": 1},
}


def expected(case):
    rows = csv.DictReader((EXAMPLE / "expected" / f"{case}.csv").read_text().splitlines())
    return pytest.approx({(row["scenario"], row["line"]): float(row["value"]) for row in rows}, rel=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_reference_engine(case):
    assert estimates(dalybook.run(EXAMPLE, set=CASES[case], draws=0)) == expected(case)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_workbook(case):
    built = dalybook.build(EXAMPLE, set=CASES[case], draws=0)
    assert workbook_results(built.path) == expected(case)
    assert built.report.checked == built.report.formulas > 500


def test_csv_has_full_precision_and_no_interval_without_draws():
    done = cli("run", EXAMPLE, "--csv", "--draws", "0")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    assert done.out.startswith("scenario,line,value,mean,lower,upper\n")
    assert {(row["scenario"], row["line"]): float(row["value"]) for row in rows} == expected("default")
    assert {row["mean"] + row["lower"] + row["upper"] for row in rows} == {""}


@pytest.mark.slow
def test_editing_inputs_and_a_drop_down_moves_the_results(book):
    with editing(book) as sheets:
        named_cell(sheets, "selected_recovery").value = "Fast"
        input_cell(sheets["Parameters"], "value", name="discount_rate").value = 0.03
        input_cell(sheets["Parameters"], "value", name="age_weighting").value = 1
    assert workbook_results(book) == expected("fast_discounted_age_weighted")
    assert estimates(dalybook.run(book)) == expected("fast_discounted_age_weighted")


def test_set_says_that_it_removes_uncertainty():
    done = cli("run", EXAMPLE, "--set", "p_hospital=0.1", "--draws", "10")
    assert "p_hospital is 0.1 in all of its rows, with no uncertainty" in done.err
    assert "p_hospital" not in " ".join(dalybook.run(EXAMPLE, set={"p_hospital": 0.1}).parameter_draws)


def test_breakdown_by_hand():
    table = dalybook.run(EXAMPLE, draws=10).by("age").set_index(["scenario", "age", "line"])
    assert table.loc["Campaign", "70+", "Mortality"]["value"] == pytest.approx(7000 * 0.83 * 0.25 * 0.2 * 10)
