"""The tables of an economic evaluation, from `run` and the API."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import dalybook
from dalycheck.reference.economics.appraisal import frontier
from decisions import CASES, STRATEGIES, VOI, strategies_model, voi_model
from helpers import EXAMPLE, cli, slow_except

# Rajasingham et al. 2020, as in the R package dampack: cost, QALYs, and the ICER or the status.
ELEVEN = {
    "s3": (57336.01, 12.93996, "frontier"),
    "s27": (57541.25, 13.01406, 2769.85),
    "s33": (57642.26, 13.03891, 4065.03),
    "s39": (57814.65, 13.04628, "extendedly dominated"),
    "s4": (57887.48, 12.99707, "dominated"),
    "s31": (57934.07, 13.09663, 5056.22),
    "s13": (58018.63, 13.06504, "dominated"),
    "s43": (58072.11, 13.11286, 8504.22),
    "s37": (58081.79, 13.10297, "dominated"),
    "s20": (58634.20, 13.11006, "dominated"),
    "s44": (58665.78, 13.12833, 38362.65),
}


def printed_csv(*arguments):
    done = cli("run", *arguments, "--csv")
    assert done.status == 0, done.err
    return list(csv.DictReader(io.StringIO(done.out)))


def test_the_published_frontier(tmp_path):
    strategies = {name: ELEVEN[name][:2] for name in sorted(ELEVEN)}
    rows = printed_csv(strategies_model(tmp_path, strategies, threshold=6000), "--table", "icers")
    columns = "basis,scenario,cost,effect,incremental_cost,incremental_effect,icer,status,net_benefit"
    assert ",".join(rows[0]) == columns
    assert [row["scenario"] for row in rows] == list(ELEVEN)
    for row, (cost, qalys, expected) in zip(rows, ELEVEN.values(), strict=True):
        assert float(row["net_benefit"]) == pytest.approx(6000 * qalys - cost)
        if isinstance(expected, str):
            assert (row["status"], row["icer"], row["incremental_cost"]) == (expected, "", "")
        else:
            assert (row["status"], float(row["icer"])) == ("frontier", pytest.approx(expected, rel=1e-3))
    printed = cli("run", tmp_path).out
    assert "At 6,000 per QALY gained, the best strategy is s31, with an ICER of 5,056 against s33." in printed
    assert "DALY" not in printed


def test_ties_and_equal_effects(tmp_path):
    strategies = {
        "same cost, worse": (10, 0.5),
        "first": (10, 1),
        "twin": ("0.1 * 100", "0.7 + 0.2 + 0.1"),
        "same effect, dearer": (15, 1),
        "in line": (20, 2),
        "last": (30, 3),
    }
    strategies = {name.replace(",", ""): payoffs for name, payoffs in strategies.items()}
    table = dalybook.run(strategies_model(tmp_path, strategies, threshold=10)).icers()
    on_frontier = table[table.status == "frontier"]
    assert list(table.scenario[:3]) == ["first", "twin", "same cost worse"]
    assert list(on_frontier.scenario) == ["first", "in line", "last"]
    assert list(on_frontier.icer[1:]) == pytest.approx([10, 10])
    assert "It ties with twin and in line and last." in cli("run", tmp_path).out


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(-6, 6), st.integers(-6, 6)), min_size=1, max_size=12))
def test_the_frontier_is_what_has_the_highest_net_benefit_at_some_threshold(points):
    cost, effect = np.array(points).T
    found = frontier(cost.astype(float), effect.astype(float))
    # Every ICER here is a whole number of 27,720ths, from 1/12 to 12, so integers are exact.
    steps = np.unique(
        [27720 * rise // run + off for rise in range(1, 13) for run in range(1, 13) for off in (-1, 0, 1)]
    )
    benefits = steps[:, None] * effect - 27720 * cost
    is_best = benefits == benefits.max(axis=1, keepdims=True)
    firsts = {points.index(points[strategy]) for strategy in np.flatnonzero(is_best.any(axis=0))}
    assert set(found.members) == firsts
    assert (found.icer[found.members[1:]] > 0).all()
    assert all(is_best[index, found.best(steps[index] / 27720)] for index in range(0, len(steps), 40))
    for strategy in set(range(len(points))) - firsts:
        as_good = (cost <= cost[strategy]) & (effect >= effect[strategy])
        as_good &= [point != points[strategy] or other < strategy for other, point in enumerate(points)]
        assert found.statuses[strategy] == ("dominated" if as_good.any() else "extendedly dominated")


@pytest.mark.parametrize("threshold", slow_except(VOI, 2))
def test_the_exact_value_of_information(tmp_path, threshold):
    evpi, of_effect, of_cost, probability = VOI[threshold]
    results = dalybook.run(voi_model(tmp_path, threshold), draws=5000)
    table = results.information()
    assert list(table.parameter) == ["all", "effect", "cost"]
    assert abs(table.value[0] - evpi) < 2 * table.standard_error[0]
    mean_square_loss = stats.norm(threshold, np.hypot(threshold, 2)).expect(np.square, ub=0)
    assert table.standard_error[0] == pytest.approx(np.sqrt((mean_square_loss - evpi**2) / 5000), rel=0.1)
    assert list(table.value[1:]) == pytest.approx([of_effect, of_cost], abs=5e-4)
    assert results.acceptability([threshold]).probability[1] == pytest.approx(probability, abs=0.01)
    gain = results.versus().set_index(["scenario", "measure"]).loc["B", "incremental_net_benefit"]
    spread = 1.96 * np.hypot(threshold, 2)
    assert list(gain[:4]) == pytest.approx(
        [threshold, threshold, threshold - spread, threshold + spread], abs=0.3
    )
    assert gain.probability == pytest.approx(probability, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_evppi_agrees_with_quadrature(tmp_path, name):
    case = CASES[name]()
    table = dalybook.run(case.model(tmp_path), draws=5000).information().set_index("parameter")
    evpi = table.value["all"]
    assert table.value.between(0, evpi).all()
    for parameter, truth in case.evppi.items():
        value, error = table.loc[parameter]
        assert abs(value - truth) <= 3 * error + 1e-3 * evpi, parameter
        assert error < 0.1 * evpi
    assert table.value.get("idle", 0) == 0


@pytest.mark.slow
def test_the_evppi_of_data_tables(tmp_path):
    parameters = "name,value,distribution\nx,table(prices),normal {}"
    for how, labels in (("together", 1), ("apart", 2)):
        folder = strategies_model(tmp_path / how, {"A": (2, None), "B": ("x", None)})
        (folder / "parameters.csv").write_text(parameters.format(how))
        (folder / "prices.csv").write_text("age,value,lower,upper\nYoung,2,0.04,3.96\nOld,2,0.04,3.96")
        toml = folder / "model.toml"
        toml.write_text(toml.read_text() + 'age = ["Young", "Old"]\n')
        values = list(dalybook.run(folder).information().value[1:])
        # The cost of B less that of A is normal about 0, and knowing an SD of it is worth 0.3989.
        assert values == pytest.approx([0.3989 * 2 / labels] * labels, abs=0.002)


@pytest.mark.slow
def test_costs_add_up_to_the_cost_of_the_perspective():
    for perspective, categories in (("Payer", 2), ("Society", 3)):
        results = dalybook.run(STRATEGIES, set={"perspective": perspective})
        costs, icers = results.costs(), results.icers().set_index(["basis", "scenario"]).cost
        assert len(costs) == 5 * categories
        for basis, column in (("estimate", "value"), ("mean", "mean")):
            assert dict(results.costs("age").groupby("scenario")[column].sum()) == pytest.approx(
                dict(icers[basis])
            )
        assert not results.table.line.str.contains("Cost|QALY").any()
    assert costs.set_index(["scenario", "category"]).value["Vaccinate", "Programme"] == 10_000 * 150 * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "columns", "count"),
    [
        ("--table costs", "scenario,category,value,mean,lower,upper", 10),
        ("--table costs --by age --median", "scenario,age,category,value,mean,lower,upper,median", 20),
        ("--table versus", "scenario,measure,value,mean,lower,upper,probability", 30),
        ("--table acceptability", "threshold,scenario,probability", 105),
        ("--table information", "parameter,value", 9),
        (
            "--two-way dose --two-way threshold",
            "first,second,scenario,cost,effect,incremental_net_benefit,best",
            125,
        ),
    ],
)
def test_the_columns(options, columns, count):
    rows = printed_csv(STRATEGIES, *options.split())
    assert (",".join(rows[0]), len(rows)) == (columns, count)
    assert cli("run", STRATEGIES, *options.split()).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("draws", ["0", "2", "30"])
@pytest.mark.parametrize(
    "strategies",
    [
        {"Only": ("x", 1)},
        {"A": (1, None), "B": ("x", None)},
        {"A": (1, 1), "B": ("x", 2)},
        {"A": ("x", 1), "B": ("x", 1)},
    ],
    ids=["one strategy", "costs alone", "no threshold", "twins"],
)
def test_every_table_of_unusual_models(tmp_path, strategies, draws):
    strategies_model(tmp_path, strategies, "x,2,1,3,,gamma")
    for table in ("dalys", "costs", "icers", "versus", "acceptability", "information"):
        done = cli("run", tmp_path, "--table", table, "--draws", draws)
        if draws == "0" and table in ("acceptability", "information"):
            assert (done.status, "Add --draws" in done.err) == (2, True)
        else:
            assert (done.status, "nan" in done.out.split(), "DALY" in done.out) == (
                0,
                False,
                False,
            )
            assert ("too few" in done.err) == (table == "information")
    assert cli("run", tmp_path, "--two-way", "x", "--two-way", "discount_rate=0,3%").status == 0


@pytest.mark.slow
def test_requests_that_cannot_be_met():
    for source, options, cause in [
        (EXAMPLE, "--table icers", "the model has no costs"),
        (EXAMPLE, "--table costs", "the model has no costs"),
        (EXAMPLE, "--break-even discount_rate", "the model has no costs"),
        (EXAMPLE, "--set threshold=1", "unknown choice or parameter"),
        (STRATEGIES, "--table icer", "Did you mean 'icers'"),
        (STRATEGIES, "--table icers --by age", "does not take this"),
        (STRATEGIES, "--set threshold=-1", "cannot be negative"),
        (STRATEGIES, "--set threshold=much", "not a number"),
        (STRATEGIES, "--break-even doze", "--break-even doze: unknown"),
        (STRATEGIES, "--break-even perspective", "this is a choice"),
        (STRATEGIES, "--two-way dose", "give it twice"),
        (STRATEGIES, "--two-way dose --two-way dose", "named twice"),
        (STRATEGIES, "--two-way dose --two-way fatality", "no bounds"),
        (STRATEGIES, "--two-way dose --two-way fatality=2", "no pair"),
        (STRATEGIES, "--two-way dose --two-way threshold=20,000", "commas only between"),
    ]:
        done = cli("run", source, "--draws", "0", *options.split())
        assert (done.status, done.out) == (2, ""), options
        assert cause in done.err


def test_the_tornado_of_net_benefit(tmp_path):
    strategies_model(tmp_path, {"A": (0, 0), "B": ("price", "gain")}, "price,10,8,13 gain,1,0.5,2", 20)
    table = dalybook.run(tmp_path).benefit_sensitivity()
    assert list(table.parameter) == ["gain", "price"]
    assert table[["at_lower", "at_upper"]].to_numpy() == pytest.approx(np.array([[0, 30], [12, 7]]))


@pytest.mark.slow
def test_the_charts(tmp_path):
    results = dalybook.run(voi_model(tmp_path / "model", 2), draws=50)
    names = [path.stem for path in results.save_charts(tmp_path, "svg")]
    assert names == ["costs", "plane", "acceptability", "evpi", "net-benefit-tornado"]
    assert "QALYs gained against A" in (tmp_path / "plane.svg").read_text(encoding="utf-8")
