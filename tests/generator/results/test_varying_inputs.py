"""Break-even values, two-way tables, and what `diff` says of a decision."""

import math
import shutil

import pytest

import dalybook
from decisions import JENKS_PARAMETERS, JENKS_STRATEGIES, STRATEGIES, strategies_model
from helpers import EXAMPLE, cli, replace_in


def crossings(folder, name):
    table = dalybook.run(folder, draws=0).break_even(name)
    return list(table.value), [*table.best_below[:1], *table.best_above], table.attrs["summary"]


@pytest.mark.slow
def test_the_break_even_values_of_jenks(tmp_path):
    strategies_model(tmp_path, JENKS_STRATEGIES, JENKS_PARAMETERS)
    assert list(dalybook.run(tmp_path, draws=0).icers().cost.round(2)) == [30.79, 34.47]
    assert crossings(tmp_path, "ratio")[:2] == ([pytest.approx(0.526, abs=5e-4)], ["Tegaderm", "Standard"])
    assert crossings(tmp_path, "infection_cost")[:2] == (
        [pytest.approx(7846, abs=0.5)],
        ["Standard", "Tegaderm"],
    )


def test_the_threshold_breaks_even_at_the_icers(tmp_path):
    strategies_model(tmp_path, {"A": (0, 0), "B": (100, 1), "C": (200.5, 2), "D": (190, 1.5)}, threshold=7)
    assert crossings(tmp_path, "threshold")[:2] == (pytest.approx([100, 100.5], rel=1e-9), ["A", "B", "C"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cost", "values", "words"),
    [
        ("1 + (x - 2) * (x - 7)", [2, 7], "A is best from 7 up"),
        ("1 + (x - 3.41) * (x - 3.42)", [3.41, 3.42], "B is best from 3.41 to 3.42"),
        ("2 + x * x", [], "A is best at every value"),
        ("1 + 5 + x", [-5], "B is best up to -5"),
        ("x / 1e7", [1e7], "B is best up to 10,000,000"),
        ("x^0.5 / 3", [9], "B is best from 0 to 9"),
        (
            "1 + (x - 4) * ((x - 3) * (x - 5) - 0.01)^0.5 + (x - 4)",
            [],
            "Between these ranges the model is invalid",
        ),
    ],
)
def test_several_crossings_none_and_invalid_values(tmp_path, cost, values, words):
    strategies_model(tmp_path, {"A": (1, None), "B": (cost, None)}, "x,1")
    found, _, summary = crossings(tmp_path, "x")
    assert found == pytest.approx(values, rel=1e-6)
    assert words in summary
    assert ("There is no break-even value" in summary) == (not values)


@pytest.mark.slow
def test_a_tie_at_the_edge_of_the_valid_range_is_no_break_even(tmp_path):
    tree = "node,parent,split,share,count\nperson,,,,n\nwell,person,s,p,\nill,person,s,rest,"
    costs = "node,category,cost,scenario\nill,Care,1000,A\nill,Care,900,B"
    strategies_model(tmp_path, {"A": (0, None), "B": (0, None)}, "p,0.3 n,1", tree=tree, costs=costs)
    assert "B is best from 0 to 1" in crossings(tmp_path, "p")[2]
    assert crossings(tmp_path, "p")[0] == crossings(tmp_path, "n")[0] == []


@pytest.mark.slow
def test_the_other_dirichlet_shares_make_room(tmp_path):
    parameters = "a,0.5,,,,dirichlet,mix,20 b,0.3,,,,dirichlet,mix,20 c,0.2,,,,dirichlet,mix,20"
    strategies_model(tmp_path, {"A": (12, None), "B": ("0 * a + 10 * b + 30 * c", None)}, parameters)
    assert crossings(tmp_path, "a")[0] == pytest.approx([1 - 12 / 18])


@pytest.mark.slow
def test_the_rate_of_costs_needs_no_row(tmp_path):
    costs = "node,category,cost,delay,scenario\nperson,Care,100,,A\nperson,Care,150,10,B"
    strategies_model(tmp_path, {"A": (0, None), "B": (0, None)}, "discount_rate,0.03", costs=costs)
    values, _, summary = crossings(tmp_path, "cost_discount_rate")
    assert values == pytest.approx([math.log(1.5) / 10])
    assert "now 0.03" in summary
    table = dalybook.run(tmp_path, set={"cost_discount_rate": "5%"}).icers()
    assert list(table.cost) == pytest.approx([150 * math.exp(-0.5), 100])


def test_a_two_way_table_by_hand(tmp_path):
    strategies_model(tmp_path, {"A": (0, 0), "B": ("price", 2)}, "price,30,10,50")
    table = dalybook.run(tmp_path).two_way("price", "threshold", second_values=[12, -1])
    valid = table[(table.scenario == "B") & (table.second == 12)]
    assert list(valid.incremental_net_benefit) == pytest.approx([14, 4, -6, -16, -26])
    assert list(valid.best) == ["B", "B", "A", "A", "A"]
    assert table[table.second == -1].cost.isna().all()
    assert "no result for 5 of 10 pairs" in table.attrs["notes"]


@pytest.mark.slow
def test_a_two_way_table_of_dalys_agrees_with_set():
    table = dalybook.run(EXAMPLE, draws=0).two_way("discount_rate", "age_weighting", [0.05], [0])
    expected = dalybook.run(EXAMPLE, set={"discount_rate": 0.05, "age_weighting": 0}, draws=0).table
    assert list(table.dalys) == pytest.approx(list(expected[expected.line == "DALY"].value))


def test_diff_of_a_price_and_the_threshold(tmp_path):
    strategies = {"A": (0, 0), "B": ("price", 1), "C": (300, 2)}
    before = strategies_model(tmp_path / "before", strategies, "price,100", 120)
    changes = dalybook.diff(before, strategies_model(tmp_path / "after", strategies, "price,170", 250))
    assert changes.decision == [
        "The best strategy changes from B to C, at 250 per QALY gained (before, at 120 per QALY gained).",
        "    C would be the best with this alone: threshold",
        "    A would be the best with this alone: price",
        "B leaves the frontier: frontier, 100.0 per QALY gained against A -> extendedly dominated",
        "C: frontier, 200.0 per QALY gained against B -> frontier, 150.0 per QALY gained against A",
    ]
    effects = changes.economic_effects.set_index(["scenario", "total", "cause"]).effect
    assert dict(effects["B", "Incremental net benefit"]) == pytest.approx({"threshold": 130, "price": -70})
    assert changes.economics.set_index(["scenario", "total"]).change["B", "Cost"] == 70
    assert set(changes.totals.total) == {"DALY"}
    assert "DALY" not in str(changes)


@pytest.mark.slow
def test_diff_of_the_perspective_alone_and_of_new_costs(tmp_path):
    after = shutil.copytree(STRATEGIES, tmp_path / "after")
    replace_in(after / "model.toml", "[uncertainty]", '[selected]\nperspective = "Society"\n[uncertainty]')
    printed = cli("diff", STRATEGIES, after).out
    assert "+2,800,000  selected perspective" in printed  # 1,400 untreated people, at 2,000 each
    assert "The best strategy is still Screen" in printed
    assert "There is no earlier one" in cli("diff", EXAMPLE, after).out
    assert "Now there is no decision" in cli("diff", after, EXAMPLE).out
