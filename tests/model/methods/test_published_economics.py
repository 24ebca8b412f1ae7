"""Published figures for costs, QALYs, differences between strategies and levels of a choice."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import dalybook
from helpers import (
    ROOT,
    editing,
    errors,
    input_cell,
    less_validation,
    named_cell,
    recalculated,
    replace_in,
    write_model,
)

HEADER = "figure,scenario,age,perspective,result,published,lower,upper\n"
FIGURES = """\
Total,Vaccinate,,,Cost,1,0,2
Programme,Vaccinate,Old,,cost(Programme),1,,
Work,Leaflet,,Payer,cost(Work),1,0,2
For society,Leaflet,,Society,cost(),1,0,2
QALYs,Screen,,,qalys(),1,0,2
Extra,Vaccinate,Young,,"incremental(cost(Programme) / people(everyone), Leaflet)",1,,
Averted,Vaccinate,,,"averted(dalys(DALY), ""Usual care"")",1,,
Protection,Vaccinate,,,"incremental(protection, Leaflet)",1,,
Best,Vaccinate,,,probability_best(),1,,
"""


def with_figures(tmp_path, rows):
    folder = shutil.copytree(ROOT / "tests" / "data" / "strategies", tmp_path / "model")
    (folder / "published.csv").write_text(HEADER + rows, encoding="utf-8")
    return folder


def test_figures_by_hand(tmp_path):
    results = dalybook.run(with_figures(tmp_path, FIGURES), draws=0)
    _, programme, work, society, _, extra, averted, protection, best = results.comparison.itertuples()
    assert programme.ours == pytest.approx(4000 * 150 * 2)
    assert work.ours == pytest.approx((600 + 800) * 0.95 * 2000)  # although the payer does not count it
    assert extra.ours == pytest.approx(150 * 2 - 0.4 * 80)
    assert averted.ours == pytest.approx(results.averted("Usual care").value[3])
    assert protection.ours == pytest.approx(0.6 - 0.05)
    assert (society.figure, society.basis) == ("For society, Leaflet, Society", "not selected")
    assert np.isnan([society.ours, society.difference, best.ours]).all()


@pytest.mark.slow
def test_the_workbook_follows_the_perspective_and_not_the_comparator(tmp_path):
    folder = with_figures(tmp_path, FIGURES)
    path = dalybook.build(folder, draws=10).path
    before = recalculated(path)
    assert before["comparison/ours"][3] == "not selected"
    assert before["comparison/intervals"][12:15] == ["not selected", "not selected", "n/a"]
    # No decimals are lost when a word gives way to a number.
    assert named_cell(openpyxl.load_workbook(path), "comparison_ours", 3).number_format == "General"

    replace_in(folder / "model.toml", "[uncertainty]", '[view]\ncomparator = "Screen"\n\n[uncertainty]')
    other = {"perspective": "Society"}
    with less_validation(on_writing=False):  # the first build probed both levels
        after = recalculated(dalybook.build(folder, "other.xlsx", set=other, draws=10).path)
    assert after["comparison/ours"][2] == "not selected"
    assert after["comparison/ours"][4:8] == pytest.approx(before["comparison/ours"][4:8])
    assert after["comparison/ours"][3] == pytest.approx(after["costs"][-4])
    total = dalybook.run(folder, set=other, draws=10).comparison.iloc[0]
    drawn = np.reshape(after["draws/cost"], (10, -1))[:, 3]
    assert [total.lower, total.upper] == pytest.approx(np.quantile(drawn, [0.025, 0.975]))
    assert after["comparison/intervals"][2:4] == pytest.approx([total.lower, total.upper])


@pytest.mark.slow
def test_strategies_that_are_alike_or_nearly_so_still_validate(shared_workbook):
    path = shutil.copyfile(shared_workbook("evans-1997"), Path("book.xlsx"))
    for relief, has_icer in ((0.379, False), (0.379 + 1e-6, True)):
        with editing(path) as book:
            for name, value in (("p_relief", relief), ("p_no_recurrence", 0.703)):
                input_cell(book["Parameters"], "value", name=name, scenario="Sumatriptan").value = value
        assert (recalculated(path)["comparison/ours"][-1] != "n/a") == has_icer
        assert not errors(dalybook.validate(path))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("f,,,,cost(),1,,", "Say which one"),
        ("f,,,,probability_best(),1,,", "Say which one"),
        ('f,,,,"incremental(dose, Screen)",1,,', "Say which one"),
        ("f,Screen,,,cost(Car),1,,", "Care"),
        ("f,Screen,,,qalys(well),1,,", "takes 0 argument"),
        ("f,Screen,,,incremental(cost()),1,,", "takes 2 argument"),
        ('f,Screen,,,"incremental(cost(), Screen)",1,,', "with itself"),
        ('f,Screen,,,"incremental(cost(), Leaflets)",1,,', "Leaflet'"),
        ('f,Screen,,,"incremental(incremental(cost(), Leaflet), Vaccinate)",1,,', "inside another"),
        ('f,Screen,,,"incremental(risk, Leaflet)",1,,', "risk differs"),
        ('f,Screen,,,"apply_odds(probability_best(), 2)",1,,', "cannot be used inside"),
        ("f,Screen,Old,,probability_best(),1,,", "all strata together"),
    ],
)
def test_a_figure_that_makes_no_sense_is_refused(tmp_path, row, message):
    with pytest.raises(dalybook.InputError, match=message):
        dalybook.run(with_figures(tmp_path, row), draws=0)


@pytest.mark.parametrize("result", ["DALY", "dalys(YLL) / 2"])
def test_dalys_cannot_be_compared_in_a_model_without_any(tmp_path, result):
    dalybook.init("evans-1997", tmp_path / "model")
    replace_in(tmp_path / "model" / "published.csv", "Caffeine,cost() / people(attack)", f"Caffeine,{result}")
    with pytest.raises(dalybook.InputError, match="no node has DALYs"):
        dalybook.run(tmp_path / "model")


@pytest.mark.parametrize(
    ("level", "result", "in_format_2"),
    [
        ("", "cost()", "no costs"),
        ("", "qalys()", "outcome qaly"),
        ("", "probability_best()", "needs costs"),
        ("", '"incremental(DALY, A)"', "two or more"),
        ("x", "DALY", None),
    ],
)
def test_a_model_of_burden_alone(tmp_path, level, result, in_format_2):
    folder = write_model(
        tmp_path / "model",
        '[choices]\nreading = ["x", "y"]',
        parameters="name,value\nn,5",
        tree="node,count,outcome,years\ndied,n,yll,2",
        published=f"figure,reading,result,published\nf,{level},{result},1",
    )
    with pytest.raises(dalybook.InputError, match="needs format 2"):
        dalybook.run(folder)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    if in_format_2:
        with pytest.raises(dalybook.InputError, match=in_format_2):
            dalybook.run(folder)
    else:
        assert dalybook.run(folder).comparison.ours[0] == 10
