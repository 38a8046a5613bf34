import dataclasses

import numpy as np
import pandas as pd
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aemjax import InputWarning, Survey, read_survey
from aemjax.survey.field import Field, inducing_field

pytestmark = pytest.mark.filterwarnings("error::aemjax.InputWarning")


def flown(longitude, latitude, crs, heading=45):
    """Five soundings that are 100 m apart on the ground."""
    start = [[value] * 5 for value in (longitude, latitude, heading)]
    degrees = pyproj.Geod(ellps="WGS84").fwd(*start, 100.0 * np.arange(5))[:2]
    return np.array(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees))


def from_table(x, y, crs, **more):
    return read_survey(pd.DataFrame({"x": x, "y": y, "alt": 30, "re": 1, "im": 2}), "dc-3", crs=crs, **more)


def from_arrays(x, y, crs, **more):
    return Survey(system="dc-3", x=x, y=y, crs=crs, height=30, in_phase=0 * x, quadrature=0 * x, **more)


def steps(survey):
    return np.hypot(np.diff(survey.x), np.diff(survey.y))


both_ways = pytest.mark.parametrize("make", [from_table, from_arrays])


@both_ways
@pytest.mark.parametrize(
    ("longitude", "latitude", "crs"),
    [
        (27, 63, 32635),
        (5, 60, 25833),  # Norway's one zone for the whole country
        (-8, 53, 2157),
        (19, 52, 2180),
        (-81, 25.5, 5070),
        (0, -90, 3031),
        (-60, -63, 3031),
        (-45, 80, 3413),
        (-100, 63, 3978),
        (179.999, -17, 3460),
        (15, 50, 5513),
        (29, -26, 2053),
        (30, 1, 3857),
        (0, -89, pyproj.CRS(3031).to_wkt("WKT1_GDAL")),
    ],
    ids=lambda value: str(value)[:8],
)
def test_ordinary_projections_are_kept_quietly(make, longitude, latitude, crs):
    x, y = flown(longitude, latitude, crs)
    survey = make(x, y, crs)
    assert_array_equal([survey.x, survey.y], [x, y])


@both_ways
@pytest.mark.parametrize(
    ("longitude", "latitude", "crs"),
    [(25, 60, 3857), (25, 14, 3857), (140, -30, 3395), (20, 50, 4087), (20, 5, 6933), (9, 40, "+proj=merc")],
)
def test_stretched_projections_give_way_to_utm(make, longitude, latitude, crs):
    with pytest.warns(InputWarning, match="differ from those on the ground") as said:
        survey = make(*flown(longitude, latitude, crs, heading=10), crs)
    assert len(said) == 1
    assert pyproj.CRS(survey.crs).utm_zone
    assert_allclose(steps(survey), 100, rtol=2e-3)


def test_magnetics_move_with_the_soundings():
    with pytest.warns(InputWarning, match="projected to EPSG:32635"):
        survey = from_arrays(*flown(25, 60, 3857), 3857, magnetics=np.ones(5))
    assert_array_equal([survey.magnetics.x, survey.magnetics.y], [survey.x, survey.y])


@both_ways
@pytest.mark.parametrize(
    ("longitude", "latitude", "crs"), [(27, 63, 2393), (9, 50, 31467), (8, 47, 2056), (147, -35, 28355)]
)
def test_a_northing_given_as_x_is_exchanged(make, longitude, latitude, crs):
    x, y = flown(longitude, latitude, crs)
    with pytest.warns(InputWarning, match="They are exchanged"):
        survey = make(y, x, crs)
    assert_array_equal([survey.x, survey.y], [x, y])


@pytest.mark.parametrize("crs", [4326, 32755])
def test_a_latitude_given_as_x_is_exchanged(crs):
    with pytest.warns(InputWarning, match="They are exchanged"):
        survey = from_table(*flown(147, -35, 4326)[::-1], crs)
    assert_allclose([survey.x, survey.y], flown(147, -35, 32755), atol=0.01)


@both_ways
@pytest.mark.parametrize(
    ("x", "y", "crs", "message"),
    [
        (3_500_000, 7_000_000, 32635, "km outside the area of EPSG:32635"),
        (0, 0, 3067, "km outside the area"),
        (5e7, 7e8, 32635, "lie outside the area"),
        (463_000, 155_000, 28992, "inside it if x and y are exchanged"),
    ],
)
def test_points_outside_the_area_are_kept_and_doubted_once(make, x, y, crs, message):
    with pytest.warns(InputWarning, match=message) as said:
        survey = make(x + 10.0 * np.arange(5), np.full(5, y), crs)
    assert len(said) == 1
    part = dataclasses.replace(survey.select([0, 1]), height=40)
    assert (part.x[0], part.y[0], part.crs) == (x, y, f"EPSG:{crs}")


@pytest.mark.parametrize(
    ("longitude", "latitude", "crs"),
    [(16, 49.5, 5513), (16, 49.5, 5514), (29, -26, 2053), (100, -75, 3031), (0, -90, 3031), (0, 90, 3413)],
)
def test_the_field_points_the_same_way_on_the_ground_whatever_the_axes(longitude, latitude, crs):
    angles = []
    for system in crs, f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84":
        x, y = flown(longitude, latitude, system)
        field = inducing_field(from_arrays(x[:1], y[:1], system, date="2020-01-01"))
        heading = np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0]))
        angles.append([np.cos(np.radians(field.declination - heading)), field.inclination])
    assert_allclose(*angles, atol=2e-3)


def test_columns_named_after_the_crs_are_doubted_only_when_the_place_matters():
    table = pd.DataFrame({"ITM_X": [640e3, 640.1e3], "ITM_Y": 5.9e6, "alt": 30, "re": 1, "im": 2})
    survey = read_survey(table, "dc-3", crs=2157, date="2015-07-01")
    assert "outside the area of EPSG:2157" in " ".join(survey.source["notes"])
    with pytest.warns(InputWarning, match="the IGRF is taken at .* far outside"):
        inducing_field(survey)


def test_degrees_at_the_pole_are_projected_quietly():
    assert_allclose(steps(from_table(*flown(40, -89.9, 4326, heading=0), 4326)), 100, rtol=1e-3)


def test_a_declination_given_on_axes_that_run_south_and_west_is_doubted():
    field = Field(intensity=49000, inclination=66, declination=5)
    with pytest.warns(InputWarning, match="run south and west"):
        inducing_field(from_arrays(*flown(16, 49.5, 5513), 5513, field=field))
    assert inducing_field(from_arrays(*flown(0, -80, 3031), 3031, field=field)) == field
