"""dalybook gives what a third calculation gives, on random models with a Markov cohort."""

import re

import pytest

import dalybook
from helpers import slow_except
from random_cohorts import CLOCKS, COHORT_SEEDS, FUNCTIONS, CohortFolder
from third_comparison import (
    differences_at_other_choices,
    differences_in_draws,
    differences_in_results,
    differences_in_trace,
)

# Columns that some row must fill
COLUMNS = {
    "tree": "enters onset_age delay scenario",
    "states": "disability_weight utility tunnel line",
    "transitions": "probability rate name scenario years_lost line",
    "lookups": "scenario age sex region",
    "parameters": "distribution dirichlet_group",
}


@pytest.fixture(scope="module", params=slow_except(COHORT_SEEDS, 2))
def folder(request, tmp_path_factory):
    return CohortFolder(request.param).write(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def models():
    return [CohortFolder(seed) for seed in COHORT_SEEDS]


def test_the_base_case_and_the_intervals_agree(folder):
    assert not list(differences_in_results(folder))


def test_the_other_levels_of_the_choices_agree(folder):
    assert not list(differences_at_other_choices(folder))


def test_the_traces_agree(folder):
    assert not list(differences_in_trace(folder))


def test_inputs_that_only_the_cohort_reads_are_drawn(tmp_path):
    assert not list(differences_in_draws(CohortFolder(9).write(tmp_path)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_random_cohort_gives_a_valid_workbook(seed, tmp_path):
    folder = CohortFolder(seed).write(tmp_path / "model")
    assert dalybook.build(folder, tmp_path / "book.xlsx", draws=2).path.exists()  # only if it is valid


def _text_of(models, table, column):
    return " ".join(str(row.get(column, "")) for model in models for row in model.tables[table])


def _functions_in(text):
    return set(re.findall(r"(\w+)\(", text))


def test_the_seeds_fill_every_column(models):
    for table, columns in COLUMNS.items():
        assert not [column for column in columns.split() if not _text_of(models, table, column).strip()]


def test_the_seeds_use_the_functions_everywhere(models):
    assert set(FUNCTIONS) <= _functions_in(str([model.tables["transitions"] for model in models]))
    for column in ("probability", "rate"):
        assert set(CLOCKS) <= _functions_in(_text_of(models, "transitions", column))
    assert set(CLOCKS) <= _functions_in(_text_of(models, "parameters", "value"))
    assert set(FUNCTIONS) - set(CLOCKS) <= _functions_in(str([model.tables["tree"] for model in models]))
    for table, column in [
        ("states", "disability_weight"),
        ("states", "utility"),
        ("transitions", "years_lost"),
        ("costs", "cost"),
    ]:
        assert {"cycle", "time", "current_age"} <= _functions_in(_text_of(models, table, column)), column
    compared = re.findall(r"time\(\) ([<=>]+) ", str([model.tables for model in models]))
    assert set(compared) == {"<", "<=", ">", ">=", "="}


def test_each_counting_meets_annual_discounting_and_age_weights(models):
    def countings(chosen):
        return {model.settings["markov"].get("counting", "half-cycle") for model in chosen}

    annual = [model for model in models if "discounting" in model.settings["economics"]]
    weighted = [model for model in models if "age_weighting" in _text_of([model], "parameters", "name")]
    assert countings(annual) == countings(weighted) == {"start", "end", "half-cycle"}
