import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pins import assert_model_pinned
from surveys import at_depth, over_layers

import aemjax
from aemjax.inversion.forward import LayeredOperator
from aemjax.results.status import Status

EARTH = ([100.0, 8.0, 100.0], [12.0, 15.0])
QUICK = {"layers": 16, "deviations": False}


def test_finds_a_buried_conductor_at_the_target_misfit_and_a_power_line_spares_its_neighbours():
    survey = over_layers(*EARTH, scatter=1)
    quadrature = survey.quadrature.copy()
    quadrature[20, :2] += 3000
    result = aemjax.invert(
        dataclasses.replace(survey, quadrature=quadrature), aemjax.Smooth(target_misfit=1.2, layers=16)
    )
    assert result.status[20] == Status.POOR_FIT
    assert not np.delete(result.status, 20).any()
    assert np.median(result.misfit) == pytest.approx(1.2, rel=0.15)
    assert (at_depth(result, 19) < 15).all()
    assert (at_depth(result, 3) > 60).all()
    assert ((result.depth_of_investigation > 40) & (result.depth_of_investigation < 200)).all()
    assert (result.resistivity_deviation[:, -1] > result.resistivity_deviation[:, 8]).all()
    appraisal = {"depth": result.depth_of_investigation, "deviation": result.resistivity_deviation}
    assert_model_pinned("smooth", result, 0.01, **{k: (np.log10(v), 0.01) for k, v in appraisal.items()})


def test_gentler_norms_give_sharper_contacts():
    survey = over_layers([100.0, 5.0], [15.0], count=4)
    steepest = {}
    for norm in "smooth", "blocky", "sharp":
        result = aemjax.invert(survey, aemjax.Smooth(norm=norm, constraints="none", **QUICK))
        steepest[norm] = abs(np.diff(np.log(result.resistivity))).max(axis=1).mean()
        assert (result.misfit < 1.1).all()
    assert steepest["smooth"] < steepest["blocky"] < steepest["sharp"]


def test_spatial_constraints_at_equal_elevation_carry_a_level_interface_to_a_line_without_data():
    ground = np.repeat([20.0, 30.0, 20.0], 10)
    survey = over_layers([100.0, 5.0], ground[:, None] - 10, count=10, lines=3, ground=ground)
    deaf = {"in_phase_error": np.where(ground == 30, 1e6, 10)[:, None] * np.ones(6)}
    survey = dataclasses.replace(survey, quadrature_error=deaf["in_phase_error"], **deaf)
    result = aemjax.invert(
        survey, aemjax.Smooth(constraints="spatial", follow="elevation", lateral_variation=0.1, **QUICK)
    )
    assert (at_depth(result, ground - 5) < 20).all()
    assert (at_depth(result, ground - 16) > 40).all()


def test_a_lake_of_known_depth_and_resistivity_is_kept_exactly():
    depth = np.r_[np.nan, np.linspace(3, 14, 7)]
    survey = over_layers([40.0, 400.0], np.nan_to_num(depth)[:, None], count=8, extra={"lake": depth})
    lake = aemjax.Prior("resistivity", value=40, deviation=0, above="lake")
    result = aemjax.invert(survey, aemjax.Smooth(priors=[lake], **QUICK))
    assert_allclose(at_depth(result, depth - 0.01)[1:], 40)
    assert_allclose(at_depth(result, np.nan_to_num(depth) + 0.01), 400, rtol=0.15)


@pytest.mark.slow
def test_ground_coils_invert():
    system = aemjax.System([aemjax.CoilPair(frequency, 50, "hcp") for frequency in (440, 1760, 7040, 28160)])
    survey = over_layers(
        [80.0, 10.0], [12.0], system=system, count=2, height=0.0, noise={"relative": 0.02, "floor": 1000}
    )
    result = aemjax.invert(survey, aemjax.Smooth(**QUICK))
    assert (result.misfit < 1.1).all()
    assert_allclose(at_depth(result, 30), 10, rtol=0.3)


@pytest.mark.slow
def test_langeoog_has_fresh_water_over_salt(shared_data):
    with pytest.warns(aemjax.InputWarning):
        survey = aemjax.read_survey(shared_data / "langeoog/airborneLangeoogFl16_full.XYZ")
    result = aemjax.invert(survey, aemjax.Smooth(deviations=False))
    island = (survey.y > 5958700) & (survey.y < 5959200)
    assert np.median(result.misfit) < 1.2
    assert np.median(at_depth(result, 5)[island]) > 30
    assert np.median(at_depth(result, 60)[island]) < 6


def test_the_seams_between_tiles_do_not_show(monkeypatch):
    line = np.repeat(np.arange(26), 6)
    survey = over_layers(
        np.c_[100 + 0 * line, 10 * np.exp(np.sin(line / 3))], [12.0], count=6, lines=26, scatter=1
    )
    method = aemjax.Smooth(constraints="spatial", layers=6, trade_off=1, deviations=False)
    whole = aemjax.invert(survey, method, solver={"tolerance": 1e-6})
    monkeypatch.setattr("aemjax.inversion.partition.TILE", 50)
    monkeypatch.setattr("aemjax.inversion.partition._LINES_PER_TILE", 8)
    tiled = aemjax.invert(survey, method, solver={"tolerance": 1e-6})
    assert (whole.solve.max(), tiled.solve.max()) == (0, 2)
    assert_allclose(tiled.resistivity, whole.resistivity, rtol=0.01)


def test_two_known_depths_close_together_each_get_an_interface():
    priors = [aemjax.Prior("depth_top", value=20.0), aemjax.Prior("depth_top", value=20.3)]
    tops = aemjax.Objective(
        over_layers(*EARTH, count=2), aemjax.Smooth(priors=priors)
    ).geometry.start.depth_top
    assert abs(tops[0, :, None] - np.array([20, 20.3])).min(axis=0).max() < 1e-4
    assert (np.diff(tops) > 0).all()


@pytest.mark.usefixtures("float64")
def test_the_jacobian_that_chooses_a_step_keeps_four_digits_over_any_earth():
    random = np.random.default_rng(0)
    forward = LayeredOperator.of(aemjax.System.preset("resolve"), np.array(20.0), magnetic=False)
    logarithms = np.log(10) * (random.uniform(-1, 5, (200, 1)) + random.uniform(-1, 1, (200, 12)))

    def slopes(predict):
        def of(logarithm, height):
            return predict(aemjax.Model(jax.numpy.exp(logarithm), np.geomspace(1, 30, 11), height=height))

        return jax.jit(jax.vmap(jax.jacfwd(of)))(logarithms, np.linspace(20, 120, 200))

    single, double = slopes(forward.in_single_precision), slopes(forward)
    assert 0 < (abs(single - double).max((1, 2)) / abs(double).max((1, 2))).max() < 1e-4
