"""A column of formulas is held as one pattern, which must give back every cell's own formula."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.formula.translate import Translator

from dalyxlsx.cells import Cells, read_cells
from dalyxlsx.draft import Draft
from dalyxlsx.elements import MAIN
from dalyxlsx.filling import as_pattern, fills_down, in_row

TERMS = ["B7", "$B7", "B$7", "B8", "B77", "SUM(B$2:B7)", "SUM(B7:D7)", "Other!C7", "'B7 x'!C$7", '"B7"']
TERMS += ["LOG10(7)", "value_B7", "7", "1E7", "SUM(C:C)", "SUM(7:7)"]
formulas = st.lists(st.sampled_from(TERMS), min_size=1, max_size=4).map("+".join)


def filled(formula, row):
    """By openpyxl, from row 7."""
    return Translator(f"={formula}", "F7").translate_formula(f"F{row}")[1:]


def read(tags):
    rows = "".join(f'<row r="{row}"><c r="F{row}">{tag}<v>1</v></c></row>' for row, tag in tags.items())
    cells = read_cells(
        f'<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData></worksheet>'.encode(), [], set()
    )
    return {row: cells.formula(row, 6) for row in tags}


@given(formulas)
def test_a_pattern_fills_down_only_where_a_spreadsheet_would_give_the_same(formula):
    pattern = as_pattern(formula, 7)
    assert in_row(pattern, 7) == formula
    assert fills_down(pattern, 7) == all(in_row(pattern, row) == filled(formula, row) for row in (8, 10, 100))


@given(formulas, formulas, st.integers(8, 12))
def test_a_shared_formula_is_read_around_a_cell_that_was_retyped(formula, retyped, at):
    tags = dict.fromkeys(range(7, 13), '<f t="shared" si="0"/>')
    tags |= {7: f'<f t="shared" ref="F7:F12" si="0">{formula}</f>', at: f"<f>{retyped}</f>"}
    assert read(tags) == {row: filled(formula, row) for row in tags} | {at: retyped}


@given(st.lists(formulas, min_size=2, max_size=5))
def test_formulas_that_look_alike_are_each_read_as_written(column):
    assert read({row: f"<f>{formula}</f>" for row, formula in enumerate(column, 6)}) == dict(
        enumerate(column, 6)
    )


def draft(constant=1.0, formula="A1*2", result=2.0, name="Main!$A$1", **further):
    main = Cells({1: {1: constant}, 2: {1: result}}, {2: {1: formula}})
    return Draft({"Main": main, **further}, {("", "first"): name})


@pytest.mark.parametrize(
    ("other", "can"),
    [
        (draft(result=5.0), True),
        (draft(Log=Cells({1: {1: "Updated"}})), True),
        (draft(Paper=Cells({}, {1: {1: "first"}})), False),
        (draft(constant=1.0000000000000002), False),
        (draft(constant=True), False),
        (draft(formula="A1*3"), False),
        (draft(name="Main!$B$1"), False),
        (Draft({}, draft().names), False),
    ],
)
def test_a_loaded_draft_stands_only_for_the_same_formulas_constants_and_names(other, can):
    assert draft().can_stand_for(other) == can
