"""A slip in dalybook's own source fails validation. benchmarks/slips.py has the whole campaign."""

import pytest

import dalybook
from helpers import editing, errors, input_cell, write_model
from slips import PACKAGES, SHARED_SLIPS, SLIPS, errors_with

SAMPLE = {
    "Discount rate doubled": "Discounted years",
    "YLL and YLD swapped": "(YLL;",
    "The least specific row wins": "(Deaths;",
    "A curve's duration doubled": "duration(",
    "Uniform numbers squeezed into 0.25-0.75": "Uniform number",
    "Summary's scenario labels reversed": "says 'Treatment', but the numbers there are for 'Usual care'",
    "Summary's Lower and Upper swapped": "says 'Upper (97.5%)', but the numbers there are for 'lower'",
    "A chart plots the next line": "The chart 'DALYs by line and scenario' on Figures",
}


def test_every_slip_of_the_campaign_can_still_be_planted():
    for slip in SLIPS + SHARED_SLIPS:
        file = PACKAGES[slip.file.partition("/")[0]].parent / slip.file
        assert file.read_text(encoding="utf-8").count(slip.right) == 1, slip.name


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLE)
def test_a_slip_fails_validation_where_it_acts(name):
    [slip] = [slip for slip in SLIPS if slip.name == name]
    _, first_message = errors_with(slip)[0]
    assert SAMPLE[name] in first_message


def test_labels_that_contain_each_other_raise_no_alarm(tmp_path):
    toml = '[dimensions]\nscenario = ["Campaign", "No campaign", "share"]\nage = ["5", "<5", "5+"]'
    parameters = "name,age,value,lower,upper,distribution\np,,0.2,0.1,0.3,beta\np,5,0.2,0.1,0.3,beta"
    tree = "node,count,outcome,weight,years,line\na,10,yld,p,1,DALY lower\nb,10,yll,,2,memo"
    assert dalybook.build(
        write_model(tmp_path / "m", toml, parameters=parameters, tree=tree), draws=3
    ).report.ok


@pytest.mark.slow
def test_a_new_label_for_a_node_is_no_wrong_label(book):
    with editing(book) as workbook:
        input_cell(workbook["Tree"], "label", node="died").value = "Deceased"
    assert not errors(dalybook.validate(book))
