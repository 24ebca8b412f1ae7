"""Where a reference leads after an update, and what the user is told. No workbook is written."""

import openpyxl
import pytest

from dalybook._sources import load
from dalybook._updating.mapping.as_built import built_sheets
from dalybook._updating.mapping.cell_map import CellMap
from dalybook._updating.mapping.moves import Moves
from dalybook._writer.compose import compose
from dalymodel.assembly import resolve
from helpers import named_cell
from updating import BOOK, FOLDER, TOML, TREE, small_model, start, supply, supply_middle_age, value

pytestmark = pytest.mark.less_validation(on_writing=False)


def moves_to_the_folder():
    old, source = load(BOOK).inspection, load(FOLDER).source
    new = compose(resolve(source), source)
    return Moves(CellMap(old, old.book.source(), new), built_sheets(old))


def repointed(formula):
    """The new text of a formula on a sheet of the user's, and the warnings about it."""
    return moves_to_the_folder().formula(formula, "Mine", "Mine")


@pytest.fixture
def book():
    start()
    return openpyxl.load_workbook(BOOK)


def test_each_form_of_reference_follows_a_row_that_a_new_level_moves_down(book):
    young, old, below = (named_cell(book, "dalys_died", row) for row in range(3))
    column, row = old.column_letter, old.row
    supply_middle_age()
    moves = moves_to_the_folder()
    for before, after in {
        f"'Workings'!{young.coordinate}": f"'Workings'!{young.coordinate}",
        f"workings!{old.coordinate}": f"Workings!{below.coordinate}",
        f"Workings!${column}${row}": f"Workings!${column}${row + 1}",
        f"Workings!{column}${row}": f"Workings!{column}${row + 1}",
    }.items():
        assert moves.formula(before, "Mine", "Mine") == (after, [])
    assert moves.formula(old.coordinate, "Workings", "Workings") == (below.coordinate, [])
    assert moves.formula(old.coordinate, "Workings", "Kept notes") == (f"Workings!{below.coordinate}", [])
    for elsewhere in (old.coordinate, f"[1]Workings!{old.coordinate}", f'"Workings!{old.coordinate}"'):
        assert moves.formula(elsewhere, "Mine", "Mine") == (elsewhere, [])


def test_what_cannot_be_followed_is_reported(book):
    old = f"Workings!{named_cell(book, 'dalys_died', 1).coordinate}"
    supply_middle_age()
    moves = moves_to_the_folder()
    for formula, words in {
        f'INDIRECT("{old}")': "uses INDIRECT",
        f"OFFSET({old},1,0)": "uses OFFSET",
        "SUM(Results:Workings!A1)": "reads across the sheets Results:Workings",
        f"SUM({old}:INDEX(A1:A9,2))": "joins cells that have moved into a range",
    }.items():
        [warning] = moves.formula(formula, "Mine", "Mine")[1]
        assert warning.startswith(words)


def test_a_range_over_part_of_a_block_is_reported_when_the_block_grows_beside_it():
    start(toml=TOML.replace("age =", 'scenario = ["Usual", "Treated"]\nage ='))
    book = openpyxl.load_workbook(BOOK)
    first, last = (named_cell(book, "dalys_died", row).coordinate for row in (0, 1))
    supply_middle_age('"Young", "Old", "Middle"')
    formula, [warning] = repointed(f"SUM(Workings!{first}:{last})")
    assert formula == f"SUM(Workings!{first}:{last})" and "has new rows or columns" in warning


def test_a_range_over_a_whole_input_table_takes_in_a_new_first_row(book):
    first, last = value(book, "cases", "name"), value(book, "age_weighting")
    supply("cases,Young", "first,,7,,,\ncases,Young")
    formula, [warning] = repointed(f"Parameters!{first.coordinate}:{last.coordinate}")
    assert formula == f"Parameters!{first.coordinate}:{last.offset(1).coordinate}" and "check that" in warning


def test_a_number_that_becomes_an_expression_is_reported(book):
    supply("spell,,0.5", "spell,,months(6)")
    [warning] = repointed(f"SUM(Parameters!{value(book, 'spell').coordinate})")[1]
    assert "is now text" in warning


def test_a_reworded_label_breaks_no_reference(book):
    small_model(tree=TREE.replace("line", "line,label").replace("Deaths", "Deaths,Fatal cases"))
    formula = f"Workings!{named_cell(book, 'people_died').coordinate}"
    assert repointed(formula) == (formula, [])
