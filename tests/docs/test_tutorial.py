"""Follows docs/tutorial.md, block by block, as its reader would."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import dalybook
from helpers import ROOT, cli, recalculated, replace_in, workbook_results

PARTS = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").split("\n## ")[1:]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def follow(part):
    """A block's first line gives its kind, and the file that it is about."""
    for kind, name, text in BLOCK.findall(part):
        if kind == "sh":
            program, *words = shlex.split(text)
            assert program == "dalybook"
            finished = cli(*words, *(["--draws", "20"] if words[0] == "build" else []))
            assert finished.status == (1 if name == "asks" else 0), finished.err
        elif kind in ("csv", "toml"):
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif kind == "diff":
            old, new = ("".join(x[1:] for x in text.splitlines(True) if x[0] == sign) for sign in "-+")
            replace_in(Path(name), old, new)
        elif kind == "add":
            Path(name).write_text(Path(name).read_text(encoding="utf-8") + text, encoding="utf-8")
        elif kind == "icers":
            check_icers(text, recalculated(Path(name)))
        elif kind == "text":
            check_table(text, workbook_results(Path(name)))
        else:
            assert kind == "python"
            exec(text, {})


def check_table(text, results):
    rows = [re.split(r" {2,}", line) for line in text.splitlines()]
    scenarios = [""] if rows[0][0] else rows.pop(0)[1:]
    for line, *numbers in rows:
        for scenario, number in zip(scenarios, numbers, strict=True):
            assert f"{results[scenario, line]:,.{len(number.partition('.')[2])}f}" == number, (scenario, line)


def check_icers(text, cells):
    columns = (cells[f"icers/estimate/{name}"] for name in ("names", "cost", "effect", "icer", "status"))
    shown = [
        [name, f"{cost:,.0f}", f"{effect:.1f}", f"{icer:,.0f}" if icer else "-", status]
        for name, cost, effect, icer, status in zip(*columns, strict=True)
    ]
    assert [re.split(r" {2,}", line) for line in text.splitlines()[1:]] == shown


def test_the_page_has_no_part_that_is_not_followed():
    assert [part.partition(":")[0] for part in PARTS] == ["Part 1", "Part 2", "Part 3", "Part 4"]


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_from_the_burden_eu_template_to_a_workbook_of_ones_own_data():
    follow(PARTS[0])
    women, men = np.array([[0, 0, 0, 1, 2, 8, 20, 60, 150, 110], [0, 0, 1, 1, 4, 14, 35, 90, 140, 60]])
    deaths = women + men * 348 / 345  # three men are of unknown age
    years = [84.030, 74.067, 64.149, 54.253, 44.433, 34.915, 25.681, 17.1035, 9.9902, 5.9224]  # GBD 2019
    results = workbook_results(Path("my-country.xlsx"))
    assert results["", "Mortality"] == pytest.approx(np.dot(deaths, years), rel=1e-5)
    assert results["", "Post-acute"] == pytest.approx((48_500 * 0.83 - 699) * 0.137 * 0.219 * 28 / 365.25)
    dalybook.extract("my-country.xlsx", "again")
    assert not [file for file in Path("again").iterdir() if "EXAMPLE" in file.read_text(encoding="utf-8")]


@pytest.mark.slow
def test_from_nothing_to_a_tree_for_another_disease(capsys):
    follow(PARTS[1])
    life = 400 * 84.03008056 + 300 * 39.63473787  # of those admitted, by GBD 2019
    today = (700 * 0.25 * 12 + 9300 * 0.07 * 5) / 365.25 + life * (0.01 + 0.99 * 0.02 * 0.1)
    results = workbook_results(Path("foodborne.xlsx"))
    assert [results["Today", "DALY"], results["Control", "DALY"]] == pytest.approx([today, 0.6 * today])
    assert f"{0.4 * today:.1f}" in capsys.readouterr().out
    assert f"averts {0.4 * today:.1f} DALYs" in PARTS[1]


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_from_that_tree_to_a_decision():
    follow(PARTS[1])
    replace_in(Path("foodborne/model.toml"), "[dimensions]", "[uncertainty]\ndraws = 20\n[dimensions]")
    follow(PARTS[2])
    life = sum(
        n * (1 - np.exp(-0.03 * years)) / 0.03 for n, years in ((400, 84.03008056), (300, 39.63473787))
    )
    care, wages = 700 * 9000 + 0.99 * 0.02 * life * 40_000, 5700 * 300 * 5
    acute = sum(n * (1 - np.exp(-0.03 * days / 365.25)) / 0.03 for n, days in ((175, 12), (651, 5)))
    averted = 0.4 * (acute + life * (0.01 + 0.99 * 0.02 * 0.1))
    for figure in (
        f"{(15e6 - 0.4 * care) / averted:,.0f} for each DALY",
        f"to {(15e6 - 0.4 * (care + wages)) / averted:,.0f}, and",
        f"Below {(0.4 * care + 50_000 * averted) / 500_000:.2f} dollars",
    ):
        assert figure in PARTS[2]
    results = dalybook.run("foodborne", draws=2000)
    assert results.information().set_index("parameter")["value"].drop("all").idxmax() == "control_price"
    assert results.acceptability([50_000])["probability"][0] == pytest.approx(2 / 3, abs=0.05)


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_from_nothing_to_a_markov_cohort():
    follow(PARTS[3])
    years = np.trapezoid((0.93 * np.exp(-0.03)) ** np.arange(61))  # discounted, with kidney damage
    assert workbook_results(Path("kidneys.xlsx"))["Today", "damaged"] == pytest.approx(1000 * 0.1 * years)
