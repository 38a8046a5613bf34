import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pins import assert_model_pinned
from surveys import over_layers

import aemjax
from aemjax.demo.comparison import basement_errors
from aemjax.demo.synthetic import shield_survey
from aemjax.results.status import Status

CONVERGED = {"tolerance": 1e-4}  # or two runs differ by where each happened to stop


@pytest.fixture(scope="module")
def made():
    return shield_survey(seed=7, lines=2, length=3000)


@pytest.fixture(scope="module")
def result(made):
    return aemjax.invert(made[0], aemjax.Joint(), solver=CONVERGED)


def test_recovers_the_basement_and_fits_both_data_sets(made, result):
    decades, si = basement_errors(result.resistivity, result.susceptibility, made[1])
    assert decades < 0.28
    assert si < 0.004
    assert np.sqrt(np.mean(result.misfit**2)) < 1.1
    assert np.sqrt(np.mean(result.magnetic_misfit**2)) < 1.1
    assert not (result.status & ~Status.POOR_FIT).any()


def test_the_answer_is_as_pinned(result):
    fields = {name: (result[name], 2.0) for name in ("regional", "predicted_magnetic_field", "deep_field")}
    assert_model_pinned("joint", result, 0.02, 5e-4, **fields)


def test_predictions_and_derived_values_are_those_of_the_model(made, result):
    thickness = np.diff(result.depth_top)
    response = aemjax.physics.layered_response(
        made[0].system, result.height, result.resistivity, thickness, result.susceptibility
    )
    assert_allclose(result.predicted_in_phase + 1j * result.predicted_quadrature, response, rtol=1e-8)
    assert_allclose(result.conductance, thickness[:, 0] / result.resistivity[:, 0])
    assert_allclose(result.residual_field, result.magnetic_field - result.regional)
    skin = 503.292 * np.sqrt(result.resistivity / 3113 / (1 + result.susceptibility))
    crossed = thickness[:, 0] / skin[:, 0] + (result.cumulative_skin_depth - thickness[:, 0]) / skin[:, 1]
    assert_allclose(crossed, 1, rtol=1e-5)
    assert not result.thickness_reliable.any()  # from one frequency


def test_heading_and_an_igrf_removed_field_change_nothing(made, float64):
    survey, turn = made[0], np.exp(-1j * np.radians(130))

    def turned(data):
        position = (data.x - 5e5 + 1j * (data.y - 7e6)) * turn
        return {"x": position.real, "y": position.imag}

    magnetics = dataclasses.replace(
        survey.magnetics, magnetic_field=survey.magnetics.magnetic_field - 52000, **turned(survey.magnetics)
    )
    field = survey.field.model_dump() | {"declination": 137}
    other = dataclasses.replace(survey, magnetics=magnetics, field=field, **turned(survey))
    objectives = aemjax.Objective(survey), aemjax.Objective(other)
    start, random = objectives[0].start, np.random.default_rng(0)
    assert_allclose(objectives[1].start.local, start.local, atol=1e-8)
    elsewhere = start._replace(local=start.local + random.uniform(0, 2, start.local.shape))
    assert_allclose(objectives[1](elsewhere), objectives[0](elsewhere), rtol=1e-8)


# Seed 7's basement is too resistive to be settled, and with deep sources its valley has two minima.
@pytest.mark.parametrize(
    ("seed", "settings"),
    [pytest.param(7, {"deep_sources": False, "basement_prior": 3}, marks=pytest.mark.slow), (22, {})],
)
def test_bad_soundings_are_flagged_and_spare_their_neighbours(seed, settings):
    survey, method = shield_survey(seed, lines=2, length=3000)[0], aemjax.Joint(**settings)
    result = aemjax.invert(survey, method, solver=CONVERGED)
    spoilt = {name: getattr(survey, name).copy() for name in ("x", "height", "in_phase", "quadrature")}
    spoilt["x"][10] = np.nan
    spoilt["height"][[30, 50, 70, 75]] = -9, 0, 5e4, np.nan
    spoilt["in_phase"][[90, 110]] = spoilt["quadrature"][90] = np.nan
    spoilt["in_phase"][130], spoilt["quadrature"][130] = 9e4, -9e4
    spoilt["x"][300:330] = np.nan
    field = survey.magnetics.magnetic_field.copy()
    field[[20, 200]] = np.nan, 3e4
    magnetics = dataclasses.replace(survey.magnetics, magnetic_field=field)
    with pytest.warns(aemjax.InputWarning, match="1 of the magnetic readings, such as 30,000.0 nT"):
        other = aemjax.invert(
            dataclasses.replace(survey, magnetics=magnetics, **spoilt), method, solver=CONVERGED
        )

    assert other.status[[10, 30, 50, 70, 75, 90, 110, 130]].tolist() == [1, 2, 2, 2, 2, 4, 8, 32]
    assert (np.isnan(other.resistivity).any(axis=1) == (other.status & 7 > 0)).all()
    good = other.status == 0
    assert good.sum() > 435
    assert np.percentile(abs(np.log10(other.resistivity / result.resistivity))[good, 1], 90) < 0.15
    assert np.percentile(abs(other.susceptibility - result.susceptibility)[good, 1], 90) < 0.005


def test_em_alone_misses_susceptibility_that_the_magnetics_find(made, result):
    alone = aemjax.invert(made[0], aemjax.Joint(magnetics="compare"))
    assert np.corrcoef(alone.induced_field, alone.residual_field)[0, 1] > 0.8
    errors = [basement_errors(r.resistivity, r.susceptibility, made[1])[1] for r in (result, alone)]
    assert errors[0] < 0.7 * errors[1]


def test_a_fixed_regional_lies_below_the_readings_and_one_line_may_lack_them(made):
    survey = made[0]
    field = np.where(survey.magnetics.line == 101, survey.magnetics.magnetic_field, np.nan)
    magnetics = dataclasses.replace(survey.magnetics, magnetic_field=field)
    survey = dataclasses.replace(survey, magnetics=magnetics)
    fixed = aemjax.invert(survey, aemjax.Joint(solve_regional=False))
    assert np.mean(fixed.residual_field[survey.line == 101] > 0) > 0.85
    assert np.isnan(fixed.residual_field[survey.line == 102]).all()
    assert np.isfinite(fixed.resistivity).all()


def test_half_space_mode_finds_resistivity_and_a_wrong_altimeter():
    system = aemjax.System.preset("twin-otter")
    response = aemjax.physics.layered_response(system, np.array([50.0]), [40.0], [])
    survey = aemjax.Survey(
        system=system,
        x=[0],
        y=[0],
        height=42,
        in_phase=response.real,
        quadrature=response.imag,
        noise={"relative": 1e-3, "floor": 0},
    )
    method = aemjax.Joint(overburden_layers=0, magnetics=False, solve_susceptibility=False, solve_height=True)
    found = aemjax.invert(survey, method, solver={"name": "svd"})
    assert_allclose([found.resistivity[0, 0], found.model_height[0]], [40, 50], rtol=2e-3)
    assert_allclose([found.apparent_resistivity[0, 0], found.apparent_depth[0, 0]], [40, 8], rtol=2e-3)


def test_missing_or_misplaced_magnetics_are_explained(made):
    with pytest.raises(aemjax.InputError, match="needs magnetics"):
        aemjax.invert(dataclasses.replace(made[0], magnetics=None))
    elsewhere = dataclasses.replace(made[0].magnetics, y=made[0].magnetics.y + 5e3)
    with pytest.raises(aemjax.InputError, match="same coordinates"):
        aemjax.invert(dataclasses.replace(made[0], magnetics=elsewhere))


def test_lines_over_unlike_ground_do_not_mislead_each_other():
    resistivity = np.repeat([[300, 3000], [1, 10], [3, 30]], 20, axis=0).astype(float)
    survey = over_layers(resistivity, [8.0], system=aemjax.System.preset("aem-05"), count=20, lines=3)
    assert_allclose(aemjax.invert(survey, aemjax.Joint(magnetics=False)).resistivity, resistivity, rtol=0.3)
