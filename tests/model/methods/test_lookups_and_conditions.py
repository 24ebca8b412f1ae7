"""lookup(), if() and the functions of probability, in a model that has no cohort."""

from math import exp, log
from pathlib import Path

import pytest

import dalybook
from dalybook import InputError
from helpers import estimates, recalculated, replace_in, workbook_results, write_model

STEPS = "lookup,from,value\nsteps,10,1\nsteps,20,2"


def model(years, toml="", parameters="name,value\nx,0", lookups=STEPS, format=3, **tables):
    """A model whose DALYs are one expression, for one person in each stratum."""
    tree = f'node,count,outcome,years\nall,1,lump,"{years}"'
    folder = write_model(Path("model"), toml, parameters=parameters, tree=tree, lookups=lookups, **tables)
    replace_in(folder / "model.toml", "format = 1", f"format = {format}")
    return folder


def dalys(folder, **options):
    """The total, once the workbook's formulas have given the same."""
    total = estimates(dalybook.run(folder, **options))["", "DALY"]
    assert workbook_results(dalybook.build(folder, "book.xlsx", force=True, **options).path)[
        "", "DALY"
    ] == pytest.approx(total)
    return total


VALUES = {
    "lookup(steps, 10) + 10 * lookup(steps, 19.9) + 100 * lookup(steps, 1000)": 211,
    "lookup(steps, 19.9999999999)": 2,
    "if(1 < 1, 1, 0) + if(1 <= 1, 2, 0) + if(1 > 1, 4, 0) + if(1 >= 1, 8, 0) + if(1 = 1, 16, 0)": 26,
    "if(1 < 2, 1, 0) + if(1 <= 2, 2, 0) + if(1 > 2, 4, 0) + if(1 >= 2, 8, 0) + if(1 = 2, 16, 0)": 3,
    "if(0.1 + 0.2 > 0.3, 1, 2)": 2,
    "if(x > 0, apply_odds(1 / x, 2), 3) + if(x < 10, 4, lookup(steps, x))": 7,
    "if(x < 1, 62, life_expectancy(Old, x)) + if(x < 1, life_expectancy(Old, 70), 0)": 62 + 15,
    "to_probability(0.2, 3)": 1 - exp(-0.6),
    "to_rate(0.5, 2)": log(2) / 2,
    "sqrt(16) + normal_cdf(1.959963984540054)": 4.975,
}


@pytest.mark.parametrize("expression", VALUES)
def test_value(expression):
    life_tables = "table,exact_age,life_expectancy\nOld,60,20\nOld,80,10"
    assert dalys(model(expression, life_tables=life_tables)) == pytest.approx(VALUES[expression])


def test_the_most_specific_rows_apply_as_a_whole_also_in_the_draws():
    folder = model(
        "lookup(steps, x)",
        '[dimensions]\nsex = ["Female", "Male"]\n[choices]\ntable = ["Old", "New"]\n[uncertainty]\ndraws = 5',
        "name,value,lower,upper,distribution\nx,25,12,38,uniform",
        "lookup,sex,table,from,value\nsteps,,,10,1\nsteps,,,20,2\nsteps,Male,,5,10\nsteps,Male,New,5,100",
    )
    assert dalys(folder) == 2 + 10
    assert dalys(folder, set={"table": "New"}) == 2 + 100


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": "lookup(steps, 9)"}, "The lookup steps is read at 9, but its first row is from 10"),
        ({"years": "lookup(step, 10)"}, "Did you mean 'steps'"),
        (
            {"years": "lookup(steps, 30)", "lookups": STEPS + "\nsteps,15,3"},
            "row 4, from: in a lookup, from must rise",
        ),
        ({"years": "if(x, 1, 2)"}, "if() starts with one comparison"),
        ({"years": "if(0 < x < 1, 1, 2)"}, "if() starts with one comparison"),
        ({"years": "x < 1"}, "'<' is not allowed"),
        ({"years": "if(1 / x > 0, 1, 2)"}, "cannot be calculated"),
        ({"years": "to_rate(1, 1)"}, "cannot be calculated"),
        ({"years": "time()"}, "time() is for a Markov cohort"),
        ({"years": "sqrt(4)", "format": 2}, "sqrt() needs format 3"),
        (
            {
                "years": "lookup(steps, 10)",
                "toml": '[dimensions]\nsex = ["Female", "Male"]',
                "lookups": "lookup,sex,from,value\nsteps,Male,0,1",
            },
            "has no value for sex Female",
        ),
    ],
)
def test_refused(changes, message):
    with pytest.raises(InputError) as raised:
        dalybook.run(model(**changes))
    assert message in str(raised.value)


def test_a_published_figure_may_be_compared_with_a_lookup():
    folder = model("1", published='figure,result,published\nStep,"lookup(steps, 25)",2')
    assert recalculated(dalybook.build(folder, "book.xlsx").path)["comparison/ours"] == [2]
