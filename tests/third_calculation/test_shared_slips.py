"""A slip in what the workbook and the reference engine share gives a number that the third one does not."""

import pytest

from slips import NO_SLIP, SHARED_SLIPS, difference_with

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("slip", SHARED_SLIPS, ids=lambda slip: slip.name)
def test_a_shared_slip_gives_a_wrong_number(slip):
    assert difference_with(slip, "first")  # a crash raises instead


@pytest.mark.parametrize("in_cohort", [False, True], ids=["tree", "cohort"])
def test_nothing_differs_without_a_slip(in_cohort):
    assert difference_with(NO_SLIP._replace(in_cohort=in_cohort), "first") is None
