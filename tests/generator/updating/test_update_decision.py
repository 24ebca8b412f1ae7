"""What `update` and `diff` say of the costs and the decision in a workbook."""

import pytest

import dalybook
from decisions import strategies_model
from helpers import editing, named_cell, replace_in

pytestmark = pytest.mark.slow


@pytest.fixture
def built(tmp_path):
    strategies = {"A": (0, 0), "B": ("price", 1), "C": (300, 2)}
    folder = strategies_model(tmp_path / "model", strategies, "price,100", 120)
    return folder, dalybook.build(folder, tmp_path / "book.xlsx").path


def test_update_says_what_a_new_price_does(built):
    folder, book = built
    replace_in(folder / "parameters.csv", "price,100", "price,170")
    updated = dalybook.update(book, folder)
    assert updated.decision[0] == "The best strategy changes from B to A, at 120 per QALY gained."
    assert updated.economics.set_index(["scenario", "total"]).change["B", "Cost"] == 70
    assert "+70.00  price" in str(updated)
    assert "DALY" not in str(updated)
    assert dalybook.update(book, folder).decision == ["The best strategy is still A, at 120 per QALY gained."]


def test_a_damaged_cost_is_reported_as_shown(built):
    folder, book = built
    with editing(book) as workbook:
        named_cell(workbook, "costs", row=1, column=1).value = 999
    changes = dalybook.diff(folder, book)
    assert "Cost, B: 100.0 -> 999.0" in str(changes)
    assert list(changes.economic_effects.cause) == ["changed formulas"]
    assert "Altered formulas may show another decision" in changes.decision[-1]
    assert "Cost, B: 999.0 -> 100.0" in str(dalybook.update(book))
