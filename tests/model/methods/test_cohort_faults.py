"""What is refused in a cohort, and what is doubted."""

import openpyxl
import pytest

import dalybook
from cohorts import cohort
from dalybook import InputError
from helpers import cli, replace_in

BY_SEX = '[dimensions]\nsex = ["Female", "Male"]'
STRATEGIES = '[dimensions]\nscenario = ["Usual", "New"]'
THREE_STATES = "state,disability_weight\nill,0.2\nwell,\ndead,"


def moves(*rows, columns="probability"):
    return {"transitions": "\n".join([f"from,to,{columns}", *rows])}


REFUSED = {
    "add up to 1.1 in cycle 3, for sex Male (0.5 to 'well', 0.6 to 'dead'), which is over 1": {
        "toml": BY_SEX,
        "states": THREE_STATES,
        "parameters": "name,sex,value\nrisk,Female,0.1\nrisk,Male,0.2",
        **moves("ill,well,0.5", "ill,dead,risk * cycle()"),
    },
    "out of 'ill' add up to 0.9 in cycle 1 (0.4 to 'ill', 0.5 to 'dead'), and not to 1": moves(
        "ill,ill,0.4", "ill,dead,0.5"
    ),
    "from 'ill' to 'dead' is 25 in cycle 1, but a probability lies between 0 and 1. Did you mean 25%": moves(
        "ill,dead,25"
    ),
    "is 1.2 in cycle 2, with cycles_in_state() at 2": {
        "states": "state,disability_weight,tunnel\nill,0.2,2\ndead,,",
        **moves("ill,dead,0.6 * cycles_in_state()"),
    },
    "the rate from 'ill' to 'dead' is -1 in cycle 3": moves("ill,dead,1 - time()", columns="rate"),
    "in cycle 1, for sex Male. The lookup mortality is read at 17, but its first row is from 18": {
        "toml": BY_SEX,
        "parameters": "name,sex,value\nage,Female,20\nage,Male,17",
        "tree": "node,count,enters,onset_age\npatients,100,ill,age",
        "lookups": "lookup,from,value\nmortality,18,0.1",
        **moves('ill,dead,"lookup(mortality, current_age())"'),
    },
    "parameters.csv, row 2, value: risk cannot be calculated in cycle 2": {
        "parameters": "name,value\nrisk,0.1 / (2 - cycle())^2",
        **moves("ill,dead,risk"),
    },
    "years_lost of 'ill to dead' is -1 in cycle 3": moves(
        "ill,dead,0.5,2 - time()", columns="probability,years_lost"
    ),
    "weight of 'ill' is 1.2 in cycle 3": {"states": "state,disability_weight\nill,0.4 * cycle()\ndead,"},
    "states.csv, row 2, disability_weight: this is 20": {"states": "state,disability_weight\nill,20\ndead,"},
    "cycle 3 is 0 years long": {"markov": 'cycle_length = "3 - cycle()"'},
    "states.csv, row 3, state: nobody reaches the state 'well'": {"states": THREE_STATES},
    "all probabilities or all rates": {
        "states": THREE_STATES,
        **moves("ill,well,0.1,", "ill,dead,,0.1", columns="probability,rate"),
    },
    "needs either a probability or a rate": moves("ill,dead,,", columns="probability,rate"),
    "stays in 'ill'. Delete this row": moves("ill,ill,rest", "ill,dead,0.5"),
    "write 1 less the other probabilities": moves("ill,dead,rest"),
    "For that of the cohort, write current_age()": moves("ill,dead,age / 100"),
    "a cost finds a move by its name": {"costs": "node,cost\nill to dead,10"},
    'such as 10, "months(1)"': {"markov": 'cycle_length = "1 month"'},
    "If both are meant, give each a name": moves(
        "ill,dead,0.1,10", "ill,dead,0.2,20", columns="probability,years_lost"
    ),
    "Did you mean 'dead'?": moves("ill,daed,0.5"),
    "'ill' is the name of a node and of a state": {"tree": "node,count,enters\nill,100,ill"},
    "both called 'dies'": moves("ill,dead,0.1,dies", "dead,ill,0.1,dies", columns="probability,name"),
    "the state 'ill' needs a tunnel": moves("ill,dead,0.1 * cycles_in_state()"),
    "'2.5' is not a whole number": {"states": "state,disability_weight,tunnel\nill,0.2,2.5\ndead,,"},
    "Only the probability or the rate of a move can": {
        "states": "state,disability_weight,tunnel\nill,0.1 * cycles_in_state(),2\ndead,,"
    },
    "count: this reads time(), through people, which has no meaning here": {
        "parameters": "name,value\npeople,100 + time()",
        "tree": "node,count,enters\npatients,people,ill",
    },
    "can depend on cycle() alone": {"markov": 'cycle_length = "1 + time()"'},
    "horizon: this reads cycle()": {"markov": 'horizon = "cycle()"'},
    "this reads cycle(), through discount_rate": {"parameters": "name,value\ndiscount_rate,0.01 * cycle()"},
    "as long in every stratum": {
        "toml": BY_SEX,
        "markov": 'cycle_length = "years"',
        "parameters": "name,sex,value\nyears,Female,1\nyears,Male,2",
    },
    "changes from cycle to cycle. Move the uncertainty to a multiplier": {
        "parameters": "name,value,lower,upper\nrisk,0.1 * cycle(),0.05,0.4",
        **moves("ill,dead,risk"),
    },
    "reads current_age(), so 'patients' needs the age": {
        "tree": "node,count,enters\npatients,100,ill",
        **moves("ill,dead,current_age() / 100"),
    },
    "age weighting needs the age at which 'patients' starts": {
        "tree": "node,count,enters\npatients,100,ill",
        "parameters": "name,value\nage_weighting,1",
    },
    "the cost of a state is paid for each year in it. Empty years": {"costs": "node,cost,years\nill,10,2"},
    "nobody enters the Markov cohort": {"tree": "node,count\npatients,100"},
    "needs 1 or more cycles": {"cycles": 0},
    "10,001 cycles is over the limit of 10,000": {"cycles": 10_001},
    "1,002 states, with each cycle of a tunnel as one, is over the limit": {
        "states": "state,disability_weight,tunnel\nill,0.2,1001\ndead,,"
    },
    "nothing is counted": {"states": "state\nill\ndead"},
    "each row would count for every sex": {
        "toml": BY_SEX,
        **moves("ill,dead,0.5,Male", columns="probability,sex"),
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(InputError) as raised:
        dalybook.run(cohort(**REFUSED[message]))
    assert message in str(raised.value)


DOUBTED = {
    "long cycle: ill": {"states": THREE_STATES, **moves("ill,well,5", "well,dead,5", columns="rate")},
    "period: risk": {
        "markov": 'cycle_length = "months(1)"',
        "parameters": "name,value,unit\nrisk,0.1,probability per year",
        **moves("ill,dead,risk"),
    },
    "period: dying": {
        "parameters": "name,value,unit\ndying,0.1,a month",
        **moves("ill,dead,dying", columns="rate"),
    },
    "period: price": {
        "parameters": "name,value,unit\nprice,9,USD per month",
        "costs": "node,cost\nill,price",
    },
    "short tunnel: ill": {
        "states": "state,disability_weight,tunnel\nill,0.2,2\ndead,,",
        **moves('ill,dead,"if(cycles_in_state() <= 2, 0.5, 0.1)"'),
    },
    "after death: Cost of dead": {"costs": "node,cost\ndead,1000"},
    "draws: horizon, in over 1%": {
        "toml": "[uncertainty]\ndraws = 20",
        "markov": 'horizon = "years"',
        "parameters": "name,value,lower,upper,distribution\nyears,3,1,5,uniform",
    },
    "one-way: cohort cycle length, by years": {
        "markov": 'cycle_length = "years"',
        "parameters": "name,value,lower,upper\nyears,1,-1,2",
    },
    "unnamed move: ill to dead (New)": {
        "toml": STRATEGIES,
        "costs": "node,cost\ndies,100",
        **moves("ill,dead,0.5,dies,Usual", "ill,dead,0.2,,New", columns="probability,name,scenario"),
    },
    "period: ill": {"markov": 'cycle_length = "cycle()"'},
    "horizon": {"markov": "horizon = 3.1"},
    "enters twice: some": {"tree": "node,parent,count,share,enters\nall,,100,,ill\nsome,all,,0.5,ill"},
    "repeated move: ill to dead (ill to dead 2)": moves("ill,dead,0.1", "ill,dead,0.1"),
    "two moves: ill to dead, New": {
        "toml": STRATEGIES,
        **moves("ill,dead,0.5,", "ill,dead,0.2,New", columns="probability,scenario"),
    },
    "unread column: states, cost": {"states": "state,disability_weight,cost\nill,0.2,100\ndead,,"},
    "cut short: Short, both, in the cohort": {
        "life_tables": "table,exact_age,life_expectancy\nShort,0,80\nShort,60,25",
        **moves('ill,dead,0.5,"life_expectancy(Short, current_age())"', columns="probability,years_lost"),
    },
}


@pytest.mark.parametrize("key", DOUBTED)
def test_a_doubt_reaches_the_reader_of_the_workbook(key):
    done = cli("build", cohort(**DOUBTED[key]), "-o", "book.xlsx")
    assert f'"{key}" = "your reason"' in done.err
    summary = openpyxl.load_workbook("book.xlsx", data_only=True)["Cohort"]
    assert summary["A3"].value.startswith("Read the warnings")


def test_a_state_that_is_meant_to_last_one_cycle_raises_no_doubt():
    folder = cohort(states=THREE_STATES, **moves("ill,well,0.9", "well,dead,1"))
    assert "warning" not in cli("run", folder).err


@pytest.mark.parametrize(
    ("unit", "cycles"), [("monthly", 12), ("6-monthly", 2), ("semi-annual", 2), ("bi weekly", 26)]
)
def test_a_probability_for_the_length_of_a_cycle_raises_no_doubt(unit, cycles):
    parameters = f"name,value,unit\nrisk,0.1,{unit} probability"
    folder = cohort(f'cycle_length = "1 / {cycles}"', parameters=parameters, **moves("ill,dead,risk"))
    assert "warning" not in cli("run", folder).err


def test_a_cohort_needs_format_3():
    folder = cohort()
    replace_in(folder / "model.toml", "format = 3", "format = 2")
    with pytest.raises(InputError, match=r"\[markov\] needs format 3"):
        dalybook.run(folder)


def test_a_workbook_has_a_limit_of_traces_and_run_has_none():
    levels = [f"R{number}" for number in range(301)]
    folder = cohort(
        toml=f"[dimensions]\nregion = {levels}",
        parameters="name,region,value\n" + "\n".join(f"risk,{level},0.5" for level in levels),
        **moves("ill,dead,risk"),
    )
    assert cli("run", folder).status == 0
    assert "301 traces is over the limit of 300" in cli("build", folder, "-o", "book.xlsx").err


def test_a_search_for_a_break_even_horizon_stops_at_the_last_cycle():
    folder = cohort(
        'horizon = "years"',
        f"{STRATEGIES}\n[economics]\nthreshold = 1000",
        parameters="name,value\nyears,2",
        costs="node,cost,scenario\npatients,5,New",
    )
    done = cli("run", folder, "--break-even", "years")
    assert "raise cycles" in " ".join((done.out + done.err).split())
