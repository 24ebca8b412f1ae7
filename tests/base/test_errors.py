"""Independent errors are gathered and reported together."""

import pytest

from dalybase.errors import MOST_ERRORS, Errors, InputError


def gather(places):
    with Errors() as errors:
        for place in places:
            with errors.caught(), Errors() as inner, inner.caught():
                raise InputError(place, "wrong.")


def test_each_error_is_reported_once_and_the_first_leads():
    with pytest.raises(InputError) as raised:
        gather(["a", "b", "a"])
    assert (raised.value.place.file, str(raised.value)) == ("a", "a: wrong.\nb: wrong.")


def test_gathering_stops_at_a_sensible_number():
    places = map(str, range(1000))
    with pytest.raises(InputError) as raised:
        gather(places)
    assert (len(raised.value.each), next(places)) == (MOST_ERRORS, str(MOST_ERRORS))
