"""Where a row goes that has no meaning of its own."""

import pytest

from dalybook._updating.mapping.axis_map import AxisMap

# Row 5 stays, row 6 is gone, and row 12 moves down by three. We now fill the rows 5 to 7, and 15.
ROWS = AxisMap({5: 5, 6: None, 12: 15}, taken={5, 6, 7, 15}, limit=100)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        pytest.param(2, 2, id="above all"),
        pytest.param(12, 15, id="known"),
        pytest.param(8, 8, id="nearer to the row above"),
        pytest.param(10, 13, id="nearer to the row below"),
        pytest.param(7, 10, id="its own place is taken"),
        pytest.param(20, 23, id="below all"),
        pytest.param(99, 100, id="pushed to the end"),
    ],
)
def test_a_row_moves_as_its_nearest_known_neighbour_does(old, new):
    assert ROWS.get(old) == new


def test_a_row_that_is_gone_has_only_a_place_nearby():
    assert (ROWS.get(6), ROWS.near(6)) == (None, 6)


def test_the_last_row_of_the_sheet_stays_the_last():
    assert AxisMap({12: 9}, taken=(), limit=100).get(100) == 100


def test_a_lost_row_counts_as_a_move():
    assert AxisMap({5: 5}, (), 100).is_unmoved and not AxisMap({5: 5, 6: None}, (), 100).is_unmoved
