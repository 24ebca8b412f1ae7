"""The references and names in a formula."""

import pytest

from dalyxlsx.references import Token, tokens


@pytest.mark.parametrize("word", ["ข้อมูล", "आँकड़े", "داده\u200cها"])
def test_combining_marks_and_joiners_belong_to_a_name(word):
    assert list(tokens(f"{word}!B1*{word}")) == [Token("area", "B1", word), Token("name", word)]
