"""dalybook gives what a third calculation gives, on random models that use every method."""

import ast
import re
import sys

import pytest

from helpers import ROOT, slow_except
from random_cohorts import COHORT_SEEDS, FUNCTIONS, CohortFolder
from random_folders import SEEDS, RandomFolder, SymptomFolder
from third_comparison import (
    differences_at_other_choices,
    differences_by_symptom,
    differences_in_draws,
    differences_in_results,
)

# Columns that some row must fill, and words that some row must have in a column
COLUMNS = {
    "parameters": "scenario age sex region variant perspective lower upper sd alpha beta dirichlet_size",
    "tree": "split share count weight years onset_age delay line scenario",
    "costs": "category years delay scenario",
    "curves": "intercept slope points flat_until end floor",
    "symptoms": "odds_ratio",
    "life_tables": "sex",
    "correlations": "correlation",
}
WORDS = [
    ("parameters", "name", "discount_rate cost_discount_rate age_weighting"),
    ("parameters", "distribution", "beta gamma normal lognormal uniform pert dirichlet poisson"),
    ("parameters", "distribution", "apart together"),
    ("tree", "share", "rest"),
    ("tree", "outcome", "yld yll lump prevalent qaly"),
    ("curves", "form", "exponential power logit"),
    ("curves", "time_unit", "days weeks months years"),
]
SETTINGS = "selected totals memo per standard discounting effect perspectives comparator"
RECIPE_KEYS = "where sum_over levels scale weights lower errors unknown"


@pytest.fixture(scope="module", params=slow_except(SEEDS, 0))
def folder(request, tmp_path_factory):
    return RandomFolder(request.param).write(tmp_path_factory.mktemp("random"))


def test_the_base_case_and_the_intervals_agree(folder):
    assert not list(differences_in_results(folder))


def test_the_other_levels_of_the_choices_agree(folder):
    assert not list(differences_at_other_choices(folder))


def test_the_right_values_are_drawn_from_the_right_distributions(folder):
    assert not list(differences_in_draws(folder))


@pytest.mark.slow
def test_the_workbook_shares_the_burden_among_the_symptoms(tmp_path):
    assert not list(differences_by_symptom(SymptomFolder(0).write(tmp_path / "symptoms")))


def _keys(settings):
    for key, value in settings.items():
        yield key
        if isinstance(value, dict):
            yield from _keys(value)


def test_the_seeds_use_every_method():
    models = [RandomFolder(seed) for seed in SEEDS]

    def text_of(table, column):
        return " ".join(str(row.get(column, "")) for model in models for row in model.tables.get(table, []))

    for table, columns in COLUMNS.items():
        assert not [column for column in columns.split() if not text_of(table, column).strip()], table
    for table, column, words in WORDS:
        assert set(words.split()) <= set(text_of(table, column).split())
    keys = {key for model in models for key in _keys(model.settings)}
    assert {*SETTINGS.split(), *RECIPE_KEYS.split()} <= keys


def test_the_seeds_use_every_function_of_the_manual():
    manual = (ROOT / "docs" / "model-format.md").read_text(encoding="utf-8")
    table = manual[manual.index("| Function | Gives |") : manual.index("| `people(node)`")]
    functions = set(re.findall(r"`(\w+)\(", table))
    models = [*map(RandomFolder, SEEDS), *map(CohortFolder, COHORT_SEEDS)]
    used = set(re.findall(r"(\w+)\(", str([model.tables for model in models])))
    assert used == functions | {"table", *FUNCTIONS}


def test_the_third_calculation_imports_nothing_of_ours():
    imported = set()
    for file in (ROOT / "tests" / "support" / "third").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"scipy", "third"}
