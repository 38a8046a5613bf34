import pandas as pd
import pyproj
import pytest

from aemjax._errors import InputError
from aemjax.survey.field import Field, inducing_field
from aemjax.survey.survey import Survey


def field_at(longitude, latitude, crs, date, **more):
    x, y = pyproj.Proj(crs)(longitude, latitude)
    data = {"height": 30, "in_phase": [1], "quadrature": [1]}
    return inducing_field(Survey(system="dc-3", x=[x], y=[y], crs=crs, date=date, **data, **more))


def test_field_of_pirttijarvis_survey():
    field = field_at(27.2, 63.56, "EPSG:32635", "1986-07-01")
    assert field.intensity == pytest.approx(52011, abs=30)
    assert (field.inclination, field.declination) == pytest.approx((75, 7), abs=0.5)


def test_field_agrees_with_a_contractors(shared_data):
    row = pd.read_csv(shared_data / "formats" / "WI_Magnetics.csv", nrows=1).iloc[0]
    true_north_up = f"+proj=tmerc +lon_0={row.Lon} +datum=WGS84"
    field = field_at(row.Lon, row.Lat, true_north_up, row.Date, ground=row.DEM)
    # The file does not say which generation and epoch of the IGRF it holds. It lies 65 nT below IGRF-14.
    assert field.intensity == pytest.approx(row.igrf, abs=100)
    assert (field.inclination, field.declination) == pytest.approx((row.inc, row.dec), abs=0.25)


def test_declination_is_turned_to_grid_north():
    # Meridians lean towards the pole. So 3° east of a zone's central meridian, at 60° N, true north points
    # 3° sin 60° = 2.6° west of grid north, and as far east of it when seen from the next zone.
    central = field_at(30, 60, "+proj=tmerc +lon_0=30 +datum=WGS84", "2020-01-01").declination
    assert field_at(30, 60, "EPSG:32635", "2020-01-01").declination == pytest.approx(central - 2.6, abs=0.01)
    assert field_at(30, 60, "EPSG:32636", "2020-01-01").declination == pytest.approx(central + 2.6, abs=0.01)


def test_field_points_up_in_the_south():
    assert field_at(147, -35, "EPSG:32755", "2009-01-01").inclination < -60


def test_a_given_field_is_used_as_it_is():
    given = Field(intensity=50000, inclination=60, declination=-3)
    assert field_at(27, 63, "EPSG:32635", None, field=given) == given


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"\[survey\] crs and date .* \[field\]"),
        ({"crs": 32635}, r"\[survey\] date to"),
        ({"date": "2018-03-01"}, r"\[survey\] crs to"),
        ({"crs": 32635, "date": "1850-01-01"}, "IGRF covers 1900"),
    ],
)
def test_an_unknown_field_says_what_to_give(read, options, message):
    with pytest.raises(InputError, match=message):
        inducing_field(read("x,y,alt,re,im\n500000,7000000,30,1,2\n", **options))
