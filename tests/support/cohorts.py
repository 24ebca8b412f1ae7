"""Small cohorts for tests."""

from pathlib import Path

import dalybook
from helpers import ROOT, replace_in, write_model

DATA = ROOT / "tests" / "data"
EVERY_METHOD = DATA / "every-cohort-method"
# 100 people, of whom half die in each cycle: 100, 50, 25 and 12.5 are alive.
HALVING = {
    "parameters": "name,value\ndiscount_rate,0",
    "tree": "node,count,enters,onset_age\npatients,100,ill,60",
    "states": "state,disability_weight\nill,0.2\ndead,",
    "transitions": "from,to,probability\nill,dead,0.5",
}


def cohort(markov='counting = "end"', toml="", cycles=3, **tables):
    """The folder of the halving cohort, with some of its tables replaced."""
    settings = f"{toml}\n[markov]\ncycles = {cycles}\n{markov}"
    folder = write_model(Path("model"), settings, **(HALVING | tables))
    replace_in(folder / "model.toml", "format = 1", "format = 3")
    return folder


def results_of(folder):
    """Each line, total and cost of the base case. With strategies, a key is the strategy and the name."""
    results = dalybook.run(folder, draws=0)
    rows = [(row.scenario, row.line, row.value) for row in results.table.itertuples()]
    if (Path(folder) / "costs.csv").exists():
        rows += [(row.scenario, row.category, row.value) for row in results.costs().itertuples()]
    return {(scenario, name) if scenario else name: value for scenario, name, value in rows}
