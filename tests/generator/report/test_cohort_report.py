"""What the report says of a Markov cohort."""

import itertools

import numpy as np
import pytest

import dalybook
from dalybook._report import as_html, as_word, states_figure
from dalybook._report.compose import compose
from dalybook._report.document import DocumentTable, Figure, Paragraph
from dalybook._report.study import Study
from dalycheck.findings import WorkbookReport
from helpers import replace_in, write_model

# Of 100 who fall ill, half die in each cycle under Old, and a quarter under New.
TABLES = {
    "parameters": """
        name,scenario,value
        discount_rate,,0.03
        p_death,Old,"lookup(risk, current_age())"
        p_death,New,0.25
    """,
    "tree": "node,count,enters,onset_age,delay,label\ncases,100,ill,60,0.5,New cases",
    "states": "state,label,utility\nill,Ill,0.5\ndead,Dead,",
    "transitions": "from,to,probability,name\nill,dead,p_death,dies",
    "lookups": "lookup,from,value,source\nrisk,0,0.1,A register\nrisk,50,0.5,A register",
    "costs": "node,cost\nill,10\ndies,20",
}


@pytest.fixture
def report(tmp_path):
    def document_of(settings="cycles = 2", **tables):
        toml = f'[dimensions]\nscenario = ["Old", "New"]\n[markov]\n{settings}\n'
        write_model(tmp_path / "model", toml, **TABLES | tables)
        replace_in(tmp_path / "model" / "model.toml", "format = 1", "format = 3")
        return compose(Study(dalybook.run(tmp_path / "model")._results, None, WorkbookReport("", ""), "", []))

    return document_of


def prose(document):
    return "\n".join(document.plain(block.text) for block in document.blocks if isinstance(block, Paragraph))


def captioned(document, kind, caption):
    return [block for block in document.blocks if isinstance(block, kind) and caption in block.caption]


def rows_of(document, caption):
    return [list(map(document.plain, row)) for row in captioned(document, DocumentTable, caption)[0].rows]


def test_the_methods_describe_the_cohort_and_no_reward_of_the_tree(report):
    text = prose(report())
    for true in (
        "“New cases” enter in “Ill”, at the age of 60, after a delay of 6 months",
        "2 cycles of 1 year",
        "A half-cycle correction is applied",
        "25.0% under Old and 56.2% under New",
        "Future health is discounted at 3% a year. Future costs are discounted at 3% a year.",
        "Costs fall on each year that a person spends in a state; and on a move",
    ):
        assert true in text
    for untrue in ("given per case", "each person at a node", "Rates compete", "tunnel", "time horizon is"):
        assert untrue not in text


def test_rates_tunnels_years_lost_and_age_weights(report):
    document = report(
        'cycles = 2\ncounting = "end"',
        parameters=TABLES["parameters"].rstrip() + "\n        age_weighting,,1",
        states="state,disability_weight,tunnel\nill,0.2,2\ndead,,",
        transitions="from,to,rate,name,years_lost\nill,dead,p_death / cycles_in_state(),dies,30 - time()",
    )
    text = prose(document)
    for true in (
        "DALY = YLL + YLD",
        "Rates compete",
        "tunnel states count from 1 to 2",
        "counted at the end of each cycle",
        "those for the time and age at which it is dated",
        "A cycle's YLD takes the weight of the age at its date",
    ):
        assert true in text
    for untrue in ("years of illness", "prevalence-based", "on Probabilities"):
        assert untrue not in text
    assert rows_of(document, "years of life lost by a move") == [["ill", "dead", "dies", "30 - time()"]]


def test_annual_discounting_leaves_no_first_year_whole(report):
    settings = 'cycles = 2\n[economics]\ndiscounting = "annual"'
    text = prose(report(settings, states="state,disability_weight\nill,0.2\ndead,"))
    assert "an amount dated t years on" in text
    assert "first year" not in text


@pytest.mark.parametrize(
    ("horizon", "words"),
    [(0.5, "for 1 year (1 cycle, up to the horizon)"), (30, "The cycles run out before the horizon.")],
)
def test_the_horizon(report, horizon, words):
    assert words in prose(report(f'cycles = 2\nhorizon = "{horizon}"'))


def test_the_tables(report):
    document = report()
    assert rows_of(document, "each state at the end") == [
        ["Ill", "25.0", "56.2"],
        ["Dead", "75.0", "43.8"],
        ["All who entered", "100", "100"],
    ]
    assert rows_of(document, "The people at each node") == [["New cases", "100", "Ill"]]
    assert rows_of(document, "Who enters") == [["New cases", "Ill", "60", "0.5"]]
    assert rows_of(document, "The moves") == [["Ill", "Dead", "dies", "p_death"]]
    assert rows_of(document, "Lookups") == [["0", "0.1"], ["50", "0.5"]]
    assert rows_of(document, "Parameters")[1][2] == "lookup(risk, current_age())\n(changes by cycle)"
    assert rows_of(document, "CHEERS")[8][1:3] == ["The period covered", "The Markov cohort; The tree"]


def test_the_figures_are_described(report):
    document = report()
    [tree], [states] = captioned(document, Figure, "The tree"), captioned(document, Figure, "The states")
    assert "New cases enters the cohort in Ill." in tree.description
    assert "Ill leads to Dead. Nobody leaves Dead. People enter in Ill." in states.description
    old, new = captioned(document, Figure, "The trace")
    assert "25.0 in Ill and 75.0 in Dead" in old.description
    assert new.caption.endswith("under New.")


def test_too_many_states_have_no_figure(report):
    chain = ["ill", *(f"stage{number}" for number in range(12))]
    document = report(
        states="\n".join(["state,utility", *(f"{name},1" for name in chain)]),
        transitions="\n".join(
            ["from,to,probability", *(f"{a},{b},p_death" for a, b in itertools.pairwise(chain))]
        ),
        costs="node,cost\nill,10",
    )
    assert not captioned(document, Figure, "The states")
    assert "13 states" in prose(document)


@pytest.mark.parametrize("count", range(2, states_figure.MOST_STATES + 1))
def test_no_arrow_crosses_a_state_even_with_the_longest_labels(count):
    boxes = [states_figure._Box(at, [""] * 3, [""] * 2, False, False) for at in states_figure._centres(count)]
    for source, target in itertools.combinations(boxes, 2):
        others = [box for box in boxes if box is not source and box is not target]
        points = states_figure._route(source, target, others, lane=states_figure._LANE)
        assert np.hypot(*(points[-1] - points[0])) > 2 * states_figure._HEAD_LENGTH
        assert not any(box.covers(points, 0).any() for box in others)


@pytest.mark.slow
def test_it_renders(report):
    document = report()
    assert b"The Markov cohort" in as_html.render(document)
    assert as_word.render(document)[1] == []
