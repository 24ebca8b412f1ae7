"""What the reference engine gives for single numbers, tables of points and shares of runs."""

import numpy as np
import pytest

from dalycheck.reference.burden.rows import parts_behind
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.uncertainty.statistics import share_of_runs
from dalymodel.assembly import resolve
from dalymodel.definition.expressions import Input, Name, Number, call
from dalymodel.reading.folder import read_folder
from helpers import write_model


@pytest.fixture
def point(tmp_path):
    folder = write_model(
        tmp_path / "model",
        parameters="name,value,lower,upper\nage,45,,\nrisk,0.2,0.1,0.3\ndeaths,100 * risk + age,,",
        tree='node,count,outcome,years\ndied,deaths,yll,"life_expectancy(ours, age)"',
        life_tables="table,exact_age,life_expectancy\nours,40,42\nours,50,33",
    )
    model = resolve(read_folder(folder))
    return Evaluation(model, model.inputs)


def test_a_life_table_is_read_between_its_points(point):
    [table] = point.model.series
    ages, years = point.points(table)
    assert (ages.tolist(), years.tolist()) == ([40, 50], [42, 33])
    assert point.value(call("interpolate", table, Name("age"))) == 37.5


def test_a_single_number_may_be_divided_by_zero(point):
    """A distribution is fitted to whatever was typed, and then says what is wrong with it."""
    with np.errstate(divide="ignore"):
        assert point.number(Name("deaths")) / 0 == point.number(Number(2.0)) / 0 == np.inf


def test_the_inputs_behind_an_expression_can_leave_out_the_uncertain_ones(point):
    def inputs(*follows):
        parts = parts_behind(point.model, Name("deaths"), *follows)
        return sorted(point.inputs[part] for part in parts if isinstance(part, Input))

    assert inputs() == [0.2, 45]
    assert inputs(lambda rule: not rule.uncertain) == [45]


def test_one_undefined_run_leaves_a_share_of_the_runs_undefined():
    gains = np.array([[1, 1], [-1, np.nan], [2, 1], [3, 1]])
    np.testing.assert_array_equal(share_of_runs(gains > 0, gains), [0.75, np.nan])
