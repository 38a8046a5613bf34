import dataclasses
import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aemjax._errors import InputError
from aemjax.survey.survey import Magnetics, Survey

ARRAYS = {"x": [0, 10, 20], "y": [5, 5, 5], "height": 30, "in_phase": [1, 2, 3], "quadrature": [4, 5, 6]}


def survey(**changes):
    return Survey(**{"system": "twin-otter"} | ARRAYS | changes)


def test_lists_and_scalars_become_arrays():
    made = survey(magnetics=[7, 8, 9], crs=32635, date="1986-07-01", noise={"floor": np.array([10.0])})
    assert made.in_phase.shape == (3, 1)
    assert_array_equal(made.magnetics.height, [30, 30, 30])
    assert (made.crs, made.date, made.noise.floor) == ("EPSG:32635", datetime.date(1986, 7, 1), (10,))
    assert repr(made) == "<Survey: 3 soundings on 1 line, 1 coil pair, with magnetics>"


def test_a_survey_cannot_be_changed_in_place():
    x = np.array([0.0, 10, 20])
    made = survey(x=x)
    x[0] = 99
    assert made.x[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        made.x[0] = 99
    assert dataclasses.replace(made, height=40).height[0] == 40


def test_masked_and_infinite_values_are_missing():
    made = survey(in_phase=np.ma.array([1, 2, np.inf], mask=[True, False, False]))
    assert_array_equal(made.in_phase[:, 0], [np.nan, 2, np.nan])


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ([1.0, 1.0, 2.0], [1, 1, 2]),
        (["10.00", " 10", "20"], [10, 10, 20]),
        ([16.1, 16.1, 17.0], ["16.1", "16.1", "17.0"]),
        (["L1", 2, 2], ["L1", "2", "2"]),
    ],
)
def test_lines_are_integers_only_if_all_are_whole(given, stored):
    assert survey(line=given).line.tolist() == stored


def test_select_keeps_rows_together():
    part = survey(magnetics=[7, 8, 9], line=[1, 1, 2], extra={"fiducial": [3, 2, 1]}).select([2, 0])
    assert_array_equal(part.quadrature[:, 0], [6, 4])
    assert_array_equal(part.line, [2, 1])
    assert_array_equal(part.extra["fiducial"], [1, 3])
    assert_array_equal(part.magnetics.magnetic_field, [9, 7])


def test_select_keeps_magnetics_at_other_points_whole():
    whole = survey(magnetics=Magnetics(x=[1, 2, 3], y=[5, 5, 5], magnetic_field=[7, 8, 9]))
    part = whole.select(whole.x > 15)
    assert (len(part), len(part.magnetics)) == (1, 3)


@pytest.mark.parametrize(("rows", "message"), [([5], "out of bounds"), ([False] * 3, "no soundings")])
def test_select_refuses_what_is_not_there(rows, message):
    with pytest.raises(InputError, match=message):
        survey().select(rows)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": [1, 2]}, r"y has shape \(2,\), but should be \(3,\)"),
        ({"system": "aem-05"}, "3 soundings by the system's 4 coil pairs"),
        ({"system": 3113}, "Give a System"),
        ({"in_phase": [1j, 2, 3]}, "real numbers"),
        ({"height": "low"}, "real numbers"),
        ({"in_phase_error": [1, 1, 1]}, "both or neither"),
        ({"noise": {"floor": [1, 2]}}, "floor has 2 values"),
        ({"noise": {"relative": [-1]}}, "0 or more"),
        ({"field": {"intensity": 52, "inclination": 75, "declination": 7}}, "intensity"),
        ({"crs": "EPSG:4326"}, "not a projection in metres"),
        ({"date": "01/02/2018"}, "only one way"),
    ],
)
def test_bad_arrays_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        survey(**changes)
