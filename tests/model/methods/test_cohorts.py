"""The rules of a Markov cohort, each against a calculation by hand. A workbook must validate too."""

from math import exp
from pathlib import Path

import pytest
from scipy import integrate

import dalybook
from cohorts import EVERY_METHOD, cohort, results_of
from helpers import cli, recalculated

pytestmark = pytest.mark.less_validation(probes=1)
THREE_STATES = "state,disability_weight\nill,0.2\nwell,\ndead,"
STRATEGIES = '[dimensions]\nscenario = ["Usual", "New"]'


def calculated(folder):
    dalybook.build(folder, "book.xlsx", force=True)
    return results_of(folder)


@pytest.mark.parametrize(("counting", "years"), [("start", 175), ("end", 87.5), ("half-cycle", 131.25)])
def test_counting(counting, years):
    assert calculated(cohort(f'counting = "{counting}"'))["YLD"] == pytest.approx(0.2 * years)


@pytest.mark.parametrize(
    ("toml", "factor"),
    [("", lambda t: exp(-0.1 * t)), ('[economics]\ndiscounting = "annual"', lambda t: 1.1**-t)],
)
def test_each_half_of_a_cycle_is_discounted_from_its_own_date_after_the_delay(toml, factor):
    folder = cohort(
        "cycle_length = 0.5",
        toml,
        cycles=1,
        parameters="name,value\ndiscount_rate,0.1",
        tree="node,count,enters,delay\npatients,100,ill,2",
    )
    assert calculated(folder)["YLD"] == pytest.approx(0.2 * 0.5 * (100 * factor(2) + 50 * factor(2.5)) / 2)


def test_rates_compete():
    moves = "from,to,rate,years_lost\nill,well,0.9,\nill,dead,0.3,10"
    results = calculated(
        cohort('counting = "end"\ncycle_length = 0.5', "", 1, states=THREE_STATES, transitions=moves)
    )
    assert results["YLD"] == pytest.approx(100 * exp(-0.6) * 0.2 * 0.5)
    assert results["ill to dead"] == pytest.approx(100 * 0.25 * (1 - exp(-0.6)) * 10)


def test_rates_of_0_move_nobody():
    assert calculated(cohort(transitions="from,to,rate\nill,dead,0"))["YLD"] == pytest.approx(60)


def test_two_unnamed_moves_between_the_same_states_add_up():
    moves = "from,to,probability\nill,dead,0.3\nill,dead,0.2"
    assert calculated(cohort(transitions=moves))["YLD"] == pytest.approx(17.5)


def test_a_row_for_staying_changes_nothing():
    moves = "from,to,probability\nill,ill,0.5\nill,dead,0.5\ndead,dead,1"
    assert calculated(cohort(transitions=moves))["YLD"] == pytest.approx(17.5)


def test_years_lost_are_read_at_their_own_date_and_all_else_at_the_start():
    folder = cohort(
        "",
        cycles=1,
        states="state,disability_weight\nill,current_age() / 600\ndead,",
        transitions="from,to,probability,years_lost\nill,dead,0.5 + time(),80 - current_age()",
    )
    results = calculated(folder)
    assert results["YLD"] == pytest.approx(75 * 0.1)
    assert results["YLL"] == pytest.approx(50 * (20 + 19) / 2)


def test_age_weighting():
    def weight(age):
        return 0.1658 * age * exp(-0.04 * age)

    folder = cohort(
        cycles=1,
        parameters="name,value\ndiscount_rate,0.03\nage_weighting,1",
        transitions="from,to,probability,years_lost\nill,dead,0.5,10",
    )
    results = calculated(folder)
    lost, _ = integrate.quad(lambda t: weight(60 + t) * exp(-0.03 * t), 1, 11)
    assert results["YLD"] == pytest.approx(50 * 0.2 * weight(61) * exp(-0.03))
    assert results["YLL"] == pytest.approx(50 * lost)


def test_a_tunnel_counts_up_to_its_last_cycle_and_starts_again_on_return():
    """Ill after each cycle: 50; 0 + 50 x 0.2 = 10; 10 x 0.5 + 90 x 0.2 = 23."""
    folder = cohort(
        states="state,disability_weight,tunnel\nill,1,2\nwell,,",
        parameters="name,value\nrecovery,0.5 * cycles_in_state()",
        transitions="from,to,probability\nill,well,recovery\nwell,ill,0.2",
    )
    assert calculated(folder)["YLD"] == pytest.approx(50 + 10 + 23)


def test_staying_never_resets_a_tunnel():
    leaving = "0.1 * cycles_in_state()"
    folder = cohort(
        cycles=4,
        states="state,disability_weight,tunnel\nill,1,2\ndead,,",
        transitions=f"from,to,probability\nill,dead,{leaving}\nill,ill,1 - {leaving}",
    )
    assert calculated(folder)["YLD"] == pytest.approx(90 + 72 + 57.6 + 46.08)


def test_nobody_has_been_in_a_state_for_longer_than_the_cohort_has_run():
    moves = "from,to,probability\nill,dead,0.5 / (cycle() - cycles_in_state() + 1)"
    folder = cohort(states="state,disability_weight,tunnel\nill,0.2,3\ndead,,", transitions=moves)
    assert calculated(folder)["YLD"] == pytest.approx(17.5)


@pytest.mark.parametrize(("horizon", "cycles"), [(2, 24), (2.01, 25), (0, 0)])
def test_a_cycle_counts_whole_if_it_starts_before_the_horizon(horizon, cycles):
    markov = f'cycle_length = "months(1)"\nhorizon = {horizon}'
    folder = cohort(markov, cycles=26, transitions="from,to,probability\nill,dead,0")
    assert calculated(folder)["YLD"] == pytest.approx(100 * 0.2 * cycles / 12)


def test_nothing_past_the_horizon_is_an_error():
    moves = "from,to,probability,years_lost\nill,dead,0.5 * cycle(),sqrt(2 - cycle())"
    assert calculated(cohort('counting = "end"\nhorizon = 2', transitions=moves))["DALY"] == pytest.approx(
        10 + 50
    )


def test_each_stratum_has_its_own_horizon_and_each_node_its_own_start():
    folder = cohort(
        'counting = "end"\nhorizon = "years"',
        '[dimensions]\nage = ["Young", "Old"]',
        parameters="name,age,value\nyears,Young,3\nyears,Old,1\npeople,Young,100\npeople,Old,40",
        tree="node,count,enters\npatients,people,ill\nothers,people,dead",
    )
    assert calculated(folder)["YLD"] == pytest.approx(0.2 * (87.5 + 20))


def test_costs_of_a_node_a_state_and_a_move():
    folder = cohort(
        'counting = "start"',
        STRATEGIES,
        cycles=1,
        parameters="name,value\ndiscount_rate,0.5\ncost_discount_rate,0.1",
        tree="node,count,enters,delay\npatients,100,ill,1",
        transitions="from,to,probability,name,scenario\nill,dead,0.5,dies,Usual\nill,dead,0.2,Dies,New",
        costs="node,category,cost,scenario\npatients,Test,1,\nill,Drug,10,New\ndies,Funeral,100,",
    )
    results, delayed = calculated(folder), exp(-0.1)
    assert results["Usual", "Test"] == pytest.approx(100 * delayed)
    assert [results[name, "Drug"] for name in ("Usual", "New")] == pytest.approx([0, 1000 * delayed])
    assert [results[name, "Funeral"] for name in ("Usual", "New")] == pytest.approx(
        [5000 * delayed, 2000 * delayed]
    )


def test_a_node_may_have_an_outcome_of_its_own_and_enter_too():
    tree = "node,count,outcome,weight,years,line,enters\npatients,100,yld,0.5,0.1,Acute,ill"
    results = calculated(cohort(tree=tree))
    assert (results["Acute"], results["ill"]) == pytest.approx((5, 17.5))


def test_states_that_have_only_costs_need_one_column():
    folder = cohort(states="state\nill\ndead", costs="node,cost\nill,10")
    assert calculated(folder)["Uncategorised"] == pytest.approx(875)


def test_dalys_at_other_discount_rates_are_those_of_the_model_at_that_rate():
    dalybook.build(EVERY_METHOD, "book.xlsx", draws=0)
    cells = recalculated(Path("book.xlsx"))
    for rate in (0, 0.05):
        results = dalybook.run(EVERY_METHOD, draws=0, set={"discount_rate": rate}).table
        total = results[results.line == "DALY"].value.sum()
        assert sum(cells[f"discounted/{rate:.0%}/DALY"]) == pytest.approx(total)


def test_there_are_none_if_the_cohort_itself_reads_the_rate():
    folder = cohort(
        tree="node,count,outcome,weight,years,enters\npatients,100,yld,0.5,2,ill",
        transitions="from,to,probability,years_lost\nill,dead,0.5,10 * (1 - discount_rate)",
    )
    assert "discount rates" not in recalculated(dalybook.build(folder, "book.xlsx").path)


def test_a_rate_may_be_of_dalys_that_all_come_from_the_cohort():
    folder = cohort(toml='[rates]\n"per 1,000" = { of = "patients", per = 1000 }')
    cells = recalculated(dalybook.build(folder, "book.xlsx").path)
    assert max(cells["rate/per 1,000/values"]) == pytest.approx(175)


def test_set_takes_the_settings_of_the_cohort():
    table = dalybook.run(cohort(), set={"horizon": 2, "counting": "start"}).table
    assert table.set_index("line").value["YLD"] == pytest.approx(0.2 * 150)
    assert (
        "this is a setting"
        in cli("run", cohort(costs="node,cost\nill,1", toml=STRATEGIES), "--break-even", "horizon").err
    )


def test_a_line_is_one_however_the_tree_and_the_states_spell_it():
    tree = "node,count,outcome,weight,years,line,enters\npatients,100,yld,0.5,0.1,Illness,ill"
    results = results_of(cohort(tree=tree, states="state,disability_weight,line\nill,0.2,illness\ndead,,"))
    assert results["Illness"] == pytest.approx(5 + 17.5)


def test_a_state_with_a_space_in_its_name_and_nothing_else_is_no_remark():
    states, moves = (
        "state,disability_weight\nill,0.2\nOther death,",
        "from,to,probability\nill,Other death,0.5",
    )
    assert calculated(cohort(states=states, transitions=moves))["YLD"] == pytest.approx(17.5)


def test_one_strategys_cost_needs_no_value_in_the_others():
    folder = cohort(
        toml=STRATEGIES,
        parameters="name,scenario,value\ndoses,Usual,0\ndoses,New,4",
        costs="node,cost,scenario\nill,8 / doses,New",
    )
    assert calculated(folder)["New", "Uncategorised"] == pytest.approx(2 * 87.5)


def test_a_long_tunnel_with_several_ways_out_fits_in_a_workbook():
    moves = "from,to,probability\nill,dead,0.2\nill,dead,0.3 + 0 * cycles_in_state()\nill,ill,0.5"
    folder = cohort(states="state,disability_weight,tunnel\nill,0.2,300\ndead,,", transitions=moves)
    assert calculated(folder)["YLD"] == pytest.approx(17.5)


def test_a_parameter_called_age_is_found_in_any_letter_case():
    folder = cohort(parameters="name,value\nAge,50", transitions="from,to,probability\nill,dead,age / 100")
    assert results_of(folder)["YLD"] == pytest.approx(17.5)
