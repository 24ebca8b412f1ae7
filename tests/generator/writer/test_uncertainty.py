"""Distributions, draws, and the intervals that stay live."""

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy import stats

import dalybook
from helpers import (
    ENGINES,
    EXAMPLE,
    editing,
    input_cell,
    less_validation,
    named_cell,
    needs_libreoffice,
    recalculated,
    replace_in,
    save_with_libreoffice,
    write_model,
)

HEADER = "name,value,lower,upper,sd,distribution"
# Shapes by hand. A beta with mean m and sd s has alpha + beta = m(1 - m) / s^2 - 1.
DISTRIBUTIONS = {
    "0.2,,,0.1,beta": stats.beta(3, 12),
    "0.5,0.304,0.696,,beta": stats.beta(12, 12),
    "0.5,,,0.4,beta": stats.beta(0.28125, 0.28125),
    "0.2,,,0.002,beta": stats.beta(7999.8, 31999.2),
    "6,,,2,gamma": stats.gamma(9, scale=2 / 3),
    "1,,,2,gamma": stats.gamma(0.25, scale=4),
    "10,8.04,11.96,,normal": stats.norm(10, 1),
    "2,1,4,,lognormal": stats.lognorm(np.log(4) / 3.92, scale=2),
    "3,2,6,,uniform": stats.uniform(2, 4),
    "3,2,6,,pert": stats.beta(2, 4, loc=2, scale=4),
}


def sum_model(folder, rows, count, toml="", header=HEADER, **tables):
    tree = f"node,count,outcome,years,line\ncases,{count},lump,1,Burden"
    return write_model(folder, toml, parameters="\n".join([header, *rows]), **{"tree": tree} | tables)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.slow
def test_quantiles_agree_with_scipy(tmp_path, engine):
    model = sum_model(tmp_path / "m", [f"p{i},{row}" for i, row in enumerate(DISTRIBUTIONS)], "p0")
    built = dalybook.build(model, draws=12)
    cells = recalculated(built.path, engine)
    uniforms = np.reshape(cells["draws/driver"], (12, -1))
    for i, distribution in enumerate(DISTRIBUTIONS.values()):
        expected = pytest.approx(distribution.ppf(uniforms[:, i]), rel=1e-9)
        assert cells[f"draws/value/p{i}"] == expected
        assert list(built.results.parameter_draws[f"p{i}"]) == expected
        assert sorted((uniforms[:, i] * 12).astype(int)) == list(range(12))  # one draw in each twelfth
    assert uniforms.min() > 0 and uniforms.max() < 1
    assert cells["distribution/gamma/high"][0] == pytest.approx(stats.gamma(9, scale=2 / 3).ppf(0.975))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.less_validation(on_writing=False)
def test_a_narrow_gamma_is_right_on_every_engine(tmp_path, engine):
    built = dalybook.build(sum_model(tmp_path / "m", ["x,100,,,1,gamma"], "x"), draws=10)
    stored = load_workbook(built.path, data_only=True)
    u, x = (named_cell(stored, name, 3).value for name in ("draws_driver", "draws_value_x"))
    assert x == pytest.approx(stats.gamma(10_000, scale=0.01).ppf(u), rel=1e-10)
    with less_validation(probes=None if engine == "formualizer" else 1):
        assert dalybook.validate(built.path, engine=engine).ok


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0.5,,,0.6,beta", "this wide"),
        ("0.5,0.6,0.4,,beta", "must be below upper"),
        ("0.5,0.4,25,,beta", "Did you mean 25%"),
        ("2,0,4,,lognormal", "above 0"),
        ("1,,,0.00001,gamma", "too large for a spreadsheet"),
        ("7,2,6,,pert", "between its bounds"),
    ],
)
def test_impossible_intervals_are_input_errors(tmp_path, row, cause):
    with pytest.raises(dalybook.InputError, match=f"parameters.csv, row 2.*{cause}"):
        dalybook.run(sum_model(tmp_path / "m", [f"x,{row}"], "x"))


def test_adding_a_parameter_leaves_the_other_draws_alone(example):
    before = dalybook.run(example, draws=50).parameter_draws
    replace_in(
        example / "parameters.csv", "infections,No", "new,,,,0.3,0.2,0.4,,beta,share,assumed,x\ninfections,No"
    )
    assert dalybook.run(example, draws=50).parameter_draws.drop(columns="new").equals(before)
    assert not dalybook.run(example, draws=50, seed=2).parameter_draws.drop(columns="new").equals(before)


def test_dirichlet_shares_add_up_and_have_beta_margins(tmp_path):
    rows = ["a,0.2,dirichlet,g,50", "b,0.3,dirichlet,g,", "c,0.5,dirichlet,g,"]
    tree = "node,parent,split,share,count,outcome,years,line\nall,,,,100,,,\n"
    tree += "\n".join(f"{name},all,s,{name},,lump,{i},{name}" for i, name in enumerate("abc", 1))
    model = sum_model(
        tmp_path / "m", rows, "", header="name,value,distribution,dirichlet_group,dirichlet_size", tree=tree
    )
    results = dalybook.run(model, draws=4000)
    assert np.allclose(results.parameter_draws.sum(axis=1), 1) and results.invalid_draws == 0
    assert stats.kstest(results.parameter_draws["a"], stats.beta(10, 40).cdf).pvalue > 0.05
    high = stats.beta(10, 40).ppf(0.975)
    by_hand = 100 * (high + (1 - high) * (0.3 * 2 + 0.5 * 3) / 0.8)
    assert recalculated(dalybook.build(model, draws=10).path)["tornado/ends"][1] == pytest.approx(by_hand)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.slow
def test_rank_correlations(tmp_path, engine):
    rows = ["a,0.2,,,0.1,beta", "b,6,,,2,gamma", "c,2,1,4,,lognormal"]
    model = sum_model(
        tmp_path / "m", rows, "a * b * c", correlations="first,second,correlation\na,b,0.7\nb,c,-0.4"
    )
    draws = dalybook.run(model, draws=20_000).parameter_draws
    wanted = [[1, 0.7, 0], [0.7, 1, -0.4], [0, -0.4, 1]]
    assert draws.corr("spearman").to_numpy() == pytest.approx(np.array(wanted), abs=0.02)
    assert draws["b"].std() == pytest.approx(2, rel=0.02)
    built = dalybook.build(model, draws=8)
    assert recalculated(built.path, engine)["draws/value/c"] == pytest.approx(
        list(built.results.parameter_draws["c"]), rel=1e-9
    )
    replace_in(model / "correlations.csv", "-0.4", "-0.9")
    with pytest.raises(dalybook.InputError, match="not possible together"):
        dalybook.run(model)


def test_draws_out_of_range_are_counted_and_not_clipped(tmp_path):
    tree = "node,parent,split,share,count,outcome,years\nall,,,,n,,\nill,all,s,,k,lump,1\nwell,all,s,rest,,,"
    rows = [f"n,{i},{100 + 10 * i},,," for i in range(6)] + ["k,,80,0,125,uniform"]
    toml = f"[dimensions]\nage = {[str(i) for i in range(6)]}"
    model = sum_model(tmp_path / "m", rows, "", toml, "name,age,value,lower,upper,distribution", tree=tree)
    built = dalybook.build(model, draws=50)
    assert built.results.invalid_draws == 10  # a fifth of 0-125 lies above the smallest stratum's 100 people
    assert built.results.draws["value"].max() > 6 * 120
    assert any("10 of 50 draws" in note for note in built.results.notes)
    cells = recalculated(built.path)
    # The other two: k is counted at each age, and its upper bound leaves a negative rest.
    assert 10 in cells["checks/count"] and cells["summary/status"] == [
        "Read the warnings on Checks before you use these results. Warnings: 3."
    ]


@pytest.mark.slow
def test_averted_tornado_and_variance_by_hand(tmp_path):
    rows = ["n,A,100,,,", "n,B,60,,,", "x,,1,0.5,1.5,uniform", "y,,0,-0.25,0.25,uniform", "z,,1,1,3,"]
    toml = '[dimensions]\nscenario = ["A", "B"]'
    model = sum_model(
        tmp_path / "m", rows, "n * (x + y + z)", toml, "name,scenario,value,lower,upper,distribution"
    )
    built = dalybook.build(model, draws=500)
    cells, table = recalculated(built.path), built.results.sensitivity()
    assert cells["tornado/names"] == list(table["parameter"]) == ["z", "x", "y"]
    assert cells["tornado/sorted"] == pytest.approx([200, 400, 0, 200, 150, 250, -50, 50, 175, 225, -25, 25])
    assert cells["influence/sorted"] == pytest.approx(list(table["variance_share"][1:]))
    many = dalybook.run(model, draws=50_000).sensitivity()
    assert list(many["variance_share"][1:]) == pytest.approx([0.8, 0.2], abs=0.01)
    averted = built.results.averted().set_index("scenario").loc["B"]
    assert cells["averted"][5:] == pytest.approx(list(averted))
    assert (averted["value"], averted["probability"]) == (80, 1)  # unpaired draws would overlap
    assert cells["averted/words"] == ["The same as A", "Fewer DALYs than A"]
    assert sum(cells["histogram/counts"]) == 500


def test_totals_at_other_rates_are_those_of_setting_the_rate(book):
    rates = recalculated(book)["discount rates"]
    for index, rate in enumerate((0, 0.03, 0.05)):
        table = dalybook.run(EXAMPLE, set={"discount_rate": rate}, draws=0).table
        assert rates[2 * index : 2 * index + 2] == pytest.approx(
            list(table[table["line"] == "DALY"]["value"])
        )


@needs_libreoffice
def test_intervals_follow_an_edited_value_and_bound(book):
    before = dalybook.run(book).table
    with editing(book) as sheets:
        input_cell(sheets["Parameters"], "value", name="dw_long").value = 0.25
        input_cell(sheets["Parameters"], "upper", name="p_hospital").value = 0.04
    stored = load_workbook(save_with_libreoffice(book), data_only=True)
    after = dalybook.run(book).table
    shown = [
        [named_cell(stored, "interval_Campaign", row, column).value for column in range(4)]
        for row in range(8)
    ]
    assert np.array(shown) == pytest.approx(
        after[8:][["value", "mean", "lower", "upper"]].to_numpy(), rel=1e-7
    )
    assert not np.allclose(before["upper"], after["upper"], rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml")])
def test_charts_are_saved(tmp_path, format, start):
    files = dalybook.run(EXAMPLE, draws=30).save_charts(tmp_path, format)
    assert [file.stem for file in files] == ["by-line", "by-scenario", "by-dimension", "tornado", "histogram"]
    assert all(file.read_bytes().startswith(start) for file in files)
