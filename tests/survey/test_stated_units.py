"""A unit that a file states is converted, wherever it stands, and a sentence is not taken for one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from aemjax import InputError, InputWarning, read_survey

pytestmark = pytest.mark.filterwarnings("error")

NAMES = "x,y,alt,re,im,mag"
RECORDS = "400,7000,100,2,3,52\n400.5,7000,110,4,5,53\n"
US_FOOT = 1200 / 3937


def first(survey):
    arrays = (survey.x, survey.y, survey.height, survey.in_phase, survey.quadrature)
    return [values.flat[0] for values in (*arrays, survey.magnetics.magnetic_field)]


@pytest.mark.parametrize(
    "head",
    [
        f"{NAMES}\nkm,km,cm,ppt,%,uT",
        f"{NAMES}\n[Kilometres],,(cm),1e-3,0.01,µT",
        f"{NAMES}\nkm,km,cm,1e-3,1e-2,microtesla",
        f"km,km,cm,‰,pct,uT\n{NAMES}",
        f"# {NAMES}\n# km km cm ppt percent uT",
        f"# x: km\n# Y = km\n# alt: laser altimeter (cm)\n# re ppt\n# im: per cent\n# mag: uT\n{NAMES}",
        "x_km,y_km,alt_cm,re_ppt,im_pct,mag (uT)",
        "X [km],Y [km],Alt(cm),Re (parts per thousand),Im%,Mag [µT]",
    ],
)
def test_units_wherever_they_stand(read, head):
    survey = read(f"{head}\n{RECORDS}", crs=32635)
    assert_allclose(first(survey), [4e5, 7e6, 1, 2e3, 3e4, 52e3])
    assert (len(survey), survey.source["units"]) == (2, None)  # no one unit would repeat the reading


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("m AGL", 100),
        ("Kilometers (km)", 1e5),
        ("ft (radar)", 30.48),
        ("Feet", 30.48),
        ("US_survey_foot", 100 * US_FOOT),
        ("-", 100),
    ],
)
def test_spellings_of_lengths(read, unit, metres):
    assert read(f"{NAMES}\nm,m,{unit},1e-6,ppm,nT\n{RECORDS}").height[0] == pytest.approx(metres, rel=1e-12)


@pytest.mark.parametrize(
    "sentence",
    [
        "Radar was converted from feet here",
        "All x and y are final",
        "Projected x y coordinates follow below",
        "Changed ft to m for delivery",
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_sentence_is_neither_units_nor_names(read, sentence, order):
    head = "".join(f"/ {line}\n" for line in (NAMES, sentence)[::order])
    assert first(read((head + RECORDS).replace(",", " "))) == [400, 7000, 100, 2, 3, 52]


@pytest.mark.parametrize(
    ("head", "options", "message"),
    [
        (f"{NAMES}\nm,m,fathom,ppm,ppm,nT", {}, "'fathom' is not a unit"),
        (f"{NAMES}\nm,m,m,ppm,mS/m,nT", {}, "column im: 'mS/m'"),
        (f"{NAMES}\nm,m,m,ppt,ppt,nT", {"units": "ppm"}, "says that its data are in ppt"),
        (f"# All heights are in feet\n{NAMES}", {}, "mentions feet"),
        (f"{NAMES}\n# m m m ppt ppt", {}, "mentions ppt"),
    ],
)
def test_a_unit_that_is_not_applied_is_reported(read, head, options, message):
    with pytest.warns(InputWarning, match=message):
        assert first(read(f"{head}\n{RECORDS}", **options)) == [400, 7000, 100, 2, 3, 52]


def test_names_and_records_that_only_resemble_units(read):
    survey = read("line,x,y,AIRCRAFT,re,im\nA,1,1,1,1,1\nA,9,1,2,3,4\n", columns={"height": "aircraft"})
    assert survey.height.tolist() == [1, 2]


def test_errors_follow_their_channels(read):
    columns = {"in_phase_error": "a", "quadrature_error": "b"}
    survey = read("x,y,alt,re,im,a,b\nm,m,m,ppt,,,ppm\n0,0,30,1,2,3,4\n", columns=columns)
    assert [survey.quadrature, survey.in_phase_error, survey.quadrature_error] == [2e3, 3e3, 4]
    with pytest.raises(InputError, match="share of the data or of the primary"):
        read("x,y,alt,re,im,a,b\nm,m,m,ppm,ppm,%,%\n0,0,30,1,2,3,4\n", columns=columns)


def test_elevations_are_in_the_vertical_unit_of_the_crs():
    table = pd.DataFrame({"x": [4e5, 4e5 + 9], "y": 39e5, "dem": 5000, "re": 1, "im": 2})
    survey = read_survey(table, "dc-3", crs="EPSG:26913+6360", height=30)
    assert_allclose(survey.ground, 5000 * US_FOOT)
    assert survey.crs == "EPSG:26913"
    stated = table.rename(columns={"dem": "dem_m"})
    assert_allclose(read_survey(stated, "dc-3", crs="EPSG:26913+6360", height=30).ground, 5000)
    with pytest.warns(InputWarning, match="column alt: taken as metres, though the crs is in feet"):
        assert_allclose(read_survey(table.assign(alt=90), "dc-3", crs="EPSG:26913+6360").height, 90)


def test_elevations_beside_coordinates_in_feet_are_doubted():
    table = pd.DataFrame({"x": 1e6 + np.array([0, 50]), "y": 2e5, "dem": 80, "re": 1, "im": 2})
    with pytest.warns(InputWarning, match="column dem: taken as metres"):
        assert_allclose(read_survey(table, "dc-3", crs=2263, height=30).ground, 80)
