"""A sample of benchmarks/edits.py, and proof that its oracle is right and its checks can fail."""

from contextlib import closing
from dataclasses import replace

import pytest

import dalybook
import edits
from edit_campaign import oracle
from edit_campaign.office import Office, python_with_uno
from edit_campaign.sequence import MODELS, Step


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    """A function that plays steps on a model, and returns the finished sequence."""
    if not python_with_uno():
        pytest.skip("No Python here can drive LibreOffice: it needs the module uno")
    work = tmp_path_factory.mktemp("edits")
    with closing(Office(work / "profile")) as office:
        yield lambda model, steps: edits.play(office, work, model, steps)


def test_the_oracle_agrees_with_a_calculation_by_hand():
    yll = (13 + 29) * 47 + (170 + 230) * 11
    yld = (9100 + 8300 + 2300 + 1900) * 0.17 * 0.43
    expected = {("All", "YLL"): yll, ("All", "YLD"): yld, ("All", "DALY"): yll + yld}
    assert oracle.totals(oracle.folder_inputs(MODELS / "long")) == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(4))
def test_a_sample_of_the_campaign(play, number):
    sequence = play(*edits.draw_sequence(1, number))
    assert not sequence.failures, edits.describe(sequence)
    assert sequence.counts["edits"]


@pytest.mark.slow
def test_the_campaign_notices_a_validator_that_passes_everything(play, monkeypatch):
    validate = dalybook.validate

    def passing(book):
        return dalybook.Report([replace(validate(book).workbooks[0], findings=[])])

    monkeypatch.setattr(dalybook, "validate", passing)
    sequence = play("long", [Step("copy_takes_the_name", 1), Step("validate", 0)])
    assert list(sequence.failures) == ["validate passes a wrong number"]


@pytest.mark.slow
def test_the_campaign_notices_an_update_that_loses_the_edits(play, monkeypatch):
    update = dalybook.update

    def from_scratch(book):
        dalybook.build(MODELS / "long", book, force=True)
        return update(book)

    monkeypatch.setattr(dalybook, "update", from_scratch)
    sequence = play("long", [Step("type_number", 1), Step("update", 0)])
    assert list(sequence.failures) == ["update changes an input", "update loses something typed"]
