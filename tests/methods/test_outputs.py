import numpy as np
import pytest
from surveys import over_layers

import aemjax
from aemjax.inversion.magnetics.readings import place_readings
from aemjax.inversion.outputs import fit_variables
from aemjax.inversion.soundings import screen
from aemjax.physics import Prisms, prism_anomaly
from aemjax.run.record import job_of


def test_a_sounding_with_a_failed_pair_has_no_misfit():
    soundings = screen(over_layers([100.0], [], count=3))
    predicted = soundings.observed + 2 * soundings.error
    predicted[1, 0] = predicted[2] = np.nan
    fit = fit_variables(soundings, predicted, 0)
    np.testing.assert_allclose(fit["misfit"], [2, np.nan, np.nan])
    assert np.isnan(fit["percent_misfit"]).tolist() == [False, True, True]


@pytest.mark.parametrize("inclination", [75, 5])
def test_the_regional_field_starts_clear_of_an_anomaly_of_either_sign(inclination):
    field, x = {"intensity": 4e4, "inclination": inclination, "declination": 90}, 20.0 * np.arange(200)
    anomaly = np.asarray(prism_anomaly(x, 0, 35, Prisms(2000, 0, 5, 800, 5000, 3000), 0.05, **field))
    magnetics = aemjax.Magnetics(x=x, y=0 * x, magnetic_field=4e4 + anomaly)
    readings = place_readings(screen(over_layers([100.0], [], count=200, magnetics=magnetics, field=field)))
    assert anomaly[100] * np.sign(inclination - 45) > 300
    assert readings.anomaly[100] / anomaly[100] > 0.9


def test_the_recorded_job_has_the_files_own_coordinate_system(tmp_path):
    rows = [f"{1e6 + 30 * step},200000,30,100,200" for step in range(5)]
    (tmp_path / "em.csv").write_text("\n".join(["x,y,height,re,im", *rows]))
    survey = aemjax.read_survey(tmp_path / "em.csv", "dc-3", crs="EPSG:2263")  # in feet
    assert job_of(survey)["survey"]["crs"] == "EPSG:2263" != survey.crs
