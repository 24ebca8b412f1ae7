"""Random models. `build` compares every cell with the reference engine, which runs the whole tree."""

import math
import random
import tempfile
from pathlib import Path

import pytest

import dalybook
from helpers import estimates, recalculated, slow_except, workbook_results
from random_trees import RandomModel


def check(seed, most_uncertain=None):
    random_model = RandomModel(random.Random(seed))
    if most_uncertain is not None:
        random_model.keep_uncertain(most_uncertain)
    with tempfile.TemporaryDirectory() as folder:
        model = random_model.write(Path(folder, "model"))
        built = dalybook.build(model, Path(folder, "book.xlsx"), draws=6)
        assert built.report.checked == built.report.formulas
        assert workbook_results(built.path) == pytest.approx(estimates(built.results), rel=1e-9)
        cells, draws = recalculated(built.path), built.results.draws
        for line, own in draws.groupby("line"):
            if f"draws/sum/{line}" in cells:
                assert cells[f"draws/sum/{line}"] == pytest.approx(list(own["value"]), rel=1e-9)
        assert all(map(math.isfinite, draws["value"]))


# Between them, these have every kind of key, expression, distribution, outcome and split.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 7, 9, 12, 15])
def test_workbook_and_reference_agree_in_every_run(seed):
    # Each uncertain row adds two runs and some columns to the one-way analysis: 150 of them take minutes.
    check(seed, most_uncertain=15)


# These have 11, 29, 57 and 91 uncertain rows, so that uncertain factors often meet in one product.
@pytest.mark.parametrize("seed", slow_except([22, 1_000_000, 1030, 450], 22))
def test_they_agree_when_about_half_of_the_rows_are_uncertain(seed):
    check(seed)
