"""angeles-2022 against the paper, and against a rebuild of it that shares no code with dalybook."""

import math
import shutil

import openpyxl
import pytest

import dalybook
from dalycheck.inspection.workbook import Inspection
from dalycheck.reference.burden.tree import Evaluation
from dalylayout.reader import Workbook
from helpers import ROOT, editing, estimates, needs_libreoffice, recalculated, save_with_libreoffice

SCENARIOS = ("2C", "2D", "3B", "3C", "2020")


def by_scenario(rows):
    return {(s, line): value for line, row in rows.items() for s, value in zip(SCENARIOS, row, strict=True)}


# Angeles et al., BMC Public Health 2022;22:757, Tables 3 to 5 (CC BY 4.0).
PAPER = by_scenario(
    {
        "Base case": (21_915, 13_695, 89_958, 94_998, 8_855),
        "Total Burden One": (49_046, 30_705, 185_174, 197_534, 12_467),
        "Total Burden Two": (43_028, 26_958, 163_763, 174_343, 12_256),
    }
)
PAPER_INTERVALS = {
    ("2C", "Base case"): (20_278, 23_852),
    ("2D", "Base case"): (12_646, 14_921),
    ("3B", "Base case"): (83_925, 97_088),
    ("3C", "Base case"): (88_630, 102_559),
    ("2C", "Total Burden One"): (47_006, 51_193),
    ("2D", "Total Burden One"): (29_409, 32_081),
    ("3B", "Total Burden One"): (177_383, 193_402),
    ("3C", "Total Burden One"): (189_182, 206_262),
}

# The separate rebuild, from the same inputs.
IN_BOTH_READINGS = {
    "Mortality": (15700.41, 9766.39, 65954.07, 69219.84, 7258.16),
    "Long COVID": (4672.69, 2973.94, 17325.53, 18346.03, 565.50),
}
REBUILT = {
    "published": {
        "Acute": (558.03, 355.11, 2070.77, 2192.61, 68.99),
        "PICS": (777.10, 494.52, 2883.74, 3053.41, 957.99),
        "Other permanent": (21120.32, 13442.31, 78301.90, 82914.70, 3400.49),
        "Diabetes": (6018.60, 3834.12, 22193.69, 23510.71, 210.08),
        "Base case": (21708.22, 13589.96, 88234.11, 92811.88, 8850.64),
        "Total Burden One": (48847.14, 30866.38, 188729.70, 199237.29, 12461.21),
        "Total Burden Two": (42828.54, 27032.27, 166536.01, 175726.58, 12251.12),
    },
    "described": {
        "Acute": (606.85, 386.18, 2251.94, 2384.44, 77.28),
        "PICS": (9507.02, 6049.91, 35279.40, 37355.10, 1264.51),
        "Other permanent": (28198.02, 17947.00, 104541.92, 110700.53, 3424.46),
        "Diabetes": (1410.83, 898.76, 5202.46, 5511.18, 234.73),
        "Base case": (30486.96, 19176.41, 120810.95, 127305.40, 9165.44),
        "Total Burden One": (60095.81, 38022.18, 230555.33, 243517.12, 12824.63),
        "Total Burden Two": (58684.98, 37123.42, 225352.87, 238005.94, 12589.90),
    },
}


@pytest.fixture(scope="module")
def built(shared_workbook, tmp_path_factory):
    return shutil.copyfile(shared_workbook("angeles-2022"), tmp_path_factory.mktemp("angeles") / "book.xlsx")


def cell(book, spot):
    sheet, (row, column) = spot
    return book[sheet].cell(row, column)


def from_libreoffice(built, reading):
    """Picks the reading in a copy of the file. The copy has no stored values to fall back on."""
    path = shutil.copyfile(built, built.with_name(f"{reading}.xlsx"))
    workbook = Workbook(built)
    blocks = Inspection(workbook).blocks.found
    with editing(path) as book:
        cell(book, blocks["selected/reading"].spot(0)).value = reading
    saved = openpyxl.load_workbook(save_with_libreoffice(path), data_only=True, read_only=True)
    keys = [(scenario, line) for line in workbook.built.result_names for scenario in SCENARIOS]
    spots = [blocks["results"].spot(i) for i in range(len(keys))]
    rows = list(saved[spots[0][0]].iter_rows(min_row=1, min_col=1, values_only=True))
    saved.close()
    return {key: rows[row - 1][column - 1] for key, (_, (row, column)) in zip(keys, spots, strict=True)}


@pytest.fixture(scope="module", params=["reference", pytest.param("libreoffice", marks=needs_libreoffice)])
def results(request):
    if request.param == "libreoffice":
        built = request.getfixturevalue("built")
        return {reading: from_libreoffice(built, reading) for reading in REBUILT}
    return {r: estimates(dalybook.run("angeles-2022", set={"reading": r}, draws=0)) for r in REBUILT}


@pytest.mark.parametrize("reading", REBUILT)
def test_every_line_and_total_is_the_rebuilt_one(results, reading):
    expected = by_scenario(IN_BOTH_READINGS | REBUILT[reading])
    # To the printed digits, which is inside 0.2% for the smallest figure too.
    assert {key: results[reading][key] for key in expected} == pytest.approx(expected, abs=0.005)


def test_the_published_reading_is_within_3_percent_of_the_papers_totals(results):
    assert {key: results["published"][key] for key in PAPER} == pytest.approx(PAPER, rel=0.03)


def test_the_described_reading_meets_2020_but_not_the_scenarios(results):
    excess = {key: round(100 * (results["described"][key] / value - 1), 1) for key, value in PAPER.items()}
    assert max(value for (scenario, _), value in excess.items() if scenario == "2020") == 3.5
    others = [value for (scenario, _), value in excess.items() if scenario != "2020"]
    assert (min(others), max(others)) == (22.5, 40.0)
    # Summary says so, in the note on the choice.
    assert min(value for (scenario, _), value in excess.items() if scenario == "2020") == 2.7
    note = (ROOT / "templates" / "angeles-2022" / "model.toml").read_text(encoding="utf-8")
    assert "22-40% above" in note and "3-4% above for 2020" in note


def test_the_nsw_burden_is_61_percent_of_the_ons_one(results):
    own = results["published"]
    assert own["2C", "Long COVID, NSW"] / own["2C", "Long COVID, ONS"] == pytest.approx(0.61, abs=0.005)


def test_the_intervals_are_as_wide_as_the_papers_within_12_percent():
    table = dalybook.run("angeles-2022", draws=2000).table.set_index(["scenario", "line"])
    ours = {key: table.upper[key] - table.lower[key] for key in PAPER_INTERVALS}
    assert ours == pytest.approx({key: b - a for key, (a, b) in PAPER_INTERVALS.items()}, rel=0.12)


@pytest.fixture(scope="module", params=["reference", "workbook"])
def blocks(request, built):
    if request.param == "workbook":
        return recalculated(built)
    model = Workbook(built).built
    point = Evaluation(model, model.inputs)
    named = {f"people/{name}": people for name, people in point.people.items()}
    named |= {f"value/{name}": value for name, value in point.quantities.items()}
    return {key: point.by_stratum(array)[0] for key, array in named.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("source", "rebuilt"), [("ons", [59_490, 37_862]), ("nsw", [77_471, 49_307])])
def test_long_covid_cases_in_2c_and_2d(blocks, source, rebuilt):
    people = blocks[f"people/long_covid_{source}"]  # 20 strata for each scenario
    assert [sum(people[:20]), sum(people[20:40])] == pytest.approx(rebuilt, abs=0.5)


@pytest.mark.slow
def test_the_power_law_fitted_to_the_nsw_points(blocks):
    intercept, slope = (blocks[f"value/Fitted {part}: nsw"][0] for part in ("intercept", "slope"))
    assert slope == pytest.approx(-1.187, abs=0.0005)
    assert math.exp(intercept) * 21**slope == pytest.approx(0.338, abs=0.0005)


@pytest.mark.parametrize(
    ("reading", "solved_lines"),
    [
        ("published", ["Acute", "Long COVID", "PICS", "Other permanent", "Diabetes"]),
        ("described", ["Long COVID"]),
    ],
)
def test_a_figure_is_marked_calibrated_while_an_input_solved_on_it_is_in_use(reading, solved_lines):
    table = dalybook.run("angeles-2022", set={"reading": reading}, draws=0).comparison
    totals = ["Base case", "Total Burden One", "Total Burden Two"]
    expected = {f"{line}, {scenario}" for line in solved_lines + totals for scenario in ("2C", "2020")}
    expected |= {f"Long COVID cases at the start, {source}, 2C" for source in ("ONS", "NSW")}
    assert set(table.figure[table.basis == "calibrated"]) == expected
