"""The reference surveys open as they were delivered."""

import datetime
import tomllib

import numpy as np
import pytest

from aemjax._errors import InputWarning
from aemjax.physics.coils import System
from aemjax.survey.reading.read import read_survey

pytestmark = pytest.mark.filterwarnings("error")


def size(survey):
    assert np.isfinite([survey.in_phase, survey.quadrature]).all()
    return (*survey.in_phase.shape, len(np.unique(survey.line)))


def test_shield(shared_data):
    folder = shared_data / "shield"
    survey = read_survey(folder / "em.xyz", "twin-otter", magnetics=folder / "mag.xyz")
    assert size(survey) == (2400, 1, 5)
    assert len(survey.magnetics) == 3000
    assert set(survey.magnetics.line) == set(survey.line)


def test_shellmound(shared_data):
    folder = shared_data / "shellmound"
    job = tomllib.loads((folder / "joint.toml").read_text())
    survey = read_survey(folder / "Resolve.csv", System(**job["system"]), columns=job["columns"])
    assert size(survey) == (2334, 6, 84)
    assert survey.date.replace(day=1) == datetime.date(2018, 3, 1)


def test_tellus(shared_data):
    survey = read_survey(shared_data / "tellus" / "st-gormans.xyz", "aem-05", crs="EPSG:2157")
    assert size(survey) == (11456, 4, 25)
    assert survey.source["columns"]["height"] == "RADAR"


def test_langeoog(shared_data):
    with pytest.warns(InputWarning, match="geometry 4"):
        survey = read_survey(shared_data / "langeoog" / "airborneLangeoogFl16_full.XYZ")
    assert size(survey) == (2931, 6, 1)
    assert survey.source["columns"]["height"] == "H_LASER"


def test_slingram(shared_data):
    with pytest.warns(InputWarning):
        survey = read_survey(shared_data / "slingram" / "groundbasedMaxMin.xyz")
    assert size(survey) == (115, 10, 1)
    assert 1e5 < np.abs(survey.in_phase).max() < 2e6


def test_shellmound_needs_only_a_preset_and_a_crs(shared_data):
    survey = read_survey(shared_data / "shellmound" / "Resolve.csv", "resolve", crs=32615)
    job = tomllib.loads((shared_data / "shellmound" / "joint.toml").read_text())
    assert survey.source["columns"].items() >= job["columns"].items()


@pytest.mark.parametrize(
    ("name", "crs", "count", "height"),
    [
        ("Example_AeroMag_MuppetTown_2009.dfn", 28355, 1051, "RAD_ALT"),
        ("WI_Magnetics.csv", 3070, None, "Height"),
    ],
)
def test_magnetics_files(shared_data, name, crs, count, height):
    em = shared_data / "shield" / "em.xyz"
    with pytest.warns(InputWarning, match="cut short|from the soundings|outside the area"):
        survey = read_survey(em, "twin-otter", magnetics=shared_data / "formats" / name, crs=crs)
    assert count in (None, len(survey.magnetics))
    assert survey.source["magnetics_columns"]["height"] == height
