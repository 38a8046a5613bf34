import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pins import assert_model_pinned

import aemjax
from aemjax.inversion.soundings import ApparentHalfSpace, screen
from aemjax.methods.volume.magnetics import voxel_magnetics
from aemjax.methods.volume.voxels import Voxels
from aemjax.physics import Prisms, layered_response, prism_anomaly
from aemjax.results.status import Status

SYSTEM = aemjax.System([aemjax.CoilPair(frequency, 8, "hcp") for frequency in (900, 30000)])
FIELD = {"intensity": 5e4, "inclination": 70, "declination": 0}


def flown(count=12, course=0.3):
    """Two slanting lines from barren, resistive ground onto a magnetic conductor."""
    line, along = np.repeat([1, 2], count), np.tile(40.0 * np.arange(count) - 220, 2)
    place, over = (along + 80j * line) * np.exp(1j * course), along > 0
    data = layered_response(SYSTEM, 30.0, np.where(over, 60.0, 400.0)[:, None], [], 0.05 * over[:, None])
    middle = 400 * np.exp(1j * course)
    body = Prisms(middle.real, middle.imag, 0.0, 800.0, 2000.0, 500.0, -np.degrees(course))
    field = 5e4 + prism_anomaly(place.real, place.imag, 30.0, body, 0.05, **FIELD)
    where = {"x": place.real, "y": place.imag, "line": line}
    return aemjax.Survey(
        system=SYSTEM,
        height=30,
        ground=100 + 0.03 * along,
        in_phase=data.real,
        quadrature=data.imag,
        magnetics=aemjax.Magnetics(magnetic_field=field, **where),
        field=FIELD,
        noise={"relative": 0.1, "floor": 10, "magnetic_relative": 0.1, "magnetic_floor": 20},
        **where,
    ), over


@pytest.mark.slow
def test_a_small_joint_volume_fits_and_obeys_a_users_regulariser(tmp_path):
    survey, over = flown()
    survey = dataclasses.replace(survey, height=np.where(np.arange(24) == 3, np.nan, 30))

    def known_floor(model):
        return jnp.log(model.resistivity[:, -1] / 1000) / 0.05

    method = aemjax.Volume(
        window=(-250, 150, -100, 400),
        spacing=40,
        voxel_size=40,
        layers=5,
        refinement=0.3,
        solve_susceptibility=True,
        magnetics=True,
        cross_gradient=1,
    )
    aemjax.invert(survey, method, regularisers=[known_floor]).save(tmp_path / "volume.h5")
    result = aemjax.load(tmp_path / "volume.h5")
    used = np.isfinite(result.misfit)
    assert result.status[3] == Status.BAD_HEIGHT
    assert (result.status[survey.x > 150] == Status.NOT_SELECTED).all()
    assert not result.status[used].any()
    assert np.sqrt(np.mean(result.misfit[used] ** 2)) < 1.1
    assert np.median(result.magnetic_misfit[used]) < 1
    fitted = np.isfinite(result.reading_predicted_magnetic_field)
    assert_allclose(result.reading_predicted_magnetic_field[fitted], result.predicted_magnetic_field[used])
    contrast = [np.median(result.resistivity[used & side, :3]) for side in (over, ~over)]
    assert contrast[0] < contrast[1] / 2
    assert (
        np.median(result.susceptibility[used & over, :3])
        > 0.025
        > np.median(result.susceptibility[used & ~over])
    )
    assert_allclose(result.voxel_resistivity[:, -1], 1000, rtol=0.1)
    assert_model_pinned("volume", result, 0.03, 2e-3)
    assert result.export(tmp_path / "volume.vtk")[0].stat().st_size > 1e4
    assert result.report(tmp_path / "report", lines=[1]).is_file()


def test_each_sounding_lies_in_the_middle_of_its_window_and_the_cost_is_linear():
    method, costs = aemjax.Volume(spacing=40), []
    for count in 50, 500:
        soundings = method._selected(screen(flown(count)[0]))
        voxels, place = Voxels.around(soundings), soundings.profiles.x + 1j * soundings.profiles.y
        turned = (voxels.centre[voxels.under] - place) * np.exp(1j * np.radians(voxels.rotation))
        assert_allclose(turned, voxels.offset, atol=1e-6)
        assert abs(voxels.offset).max() <= voxels.size / 2**0.5
        costs.append(method._cost(soundings))
    assert costs[1].held_bytes / costs[0].held_bytes == pytest.approx(10, rel=0.1)
    assert "minute" in str(costs[0])


def test_the_voxels_total_field_is_that_of_the_block_that_they_make(float64):
    soundings = aemjax.Volume()._selected(screen(flown(30)[0]))
    voxels = Voxels.around(soundings, 40)
    magnetics = voxel_magnetics(soundings, voxels, np.zeros(len(voxels)), np.array([20.0, 80.0]))
    readings, forward = magnetics.readings, magnetics.operator_for(None)[0]
    inside = (voxels.index[:, 1] >= 10) & (voxels.index[:, 1] < 17)
    found = forward(aemjax.Model(None, susceptibility=np.outer(inside, [0, 0.05, 0])), None, None)[:, 0]
    place, profiles = voxels.centre[inside], soundings.profiles
    columns = Prisms(place.real, place.imag, 20.0, 40.0, 40.0, 80.0, voxels.rotation)
    exact = prism_anomaly(profiles.x, profiles.y, 30.0, columns, 0.05, **FIELD)[readings.sounding]
    assert_allclose(found, exact, atol=0.01 * exact.max())


def test_it_starts_from_a_layered_result(tmp_path):
    survey, over = flown()
    layers = {
        "resistivity": np.c_[np.where(over, 60.0, 400.0), np.full(24, 1000.0)],
        "susceptibility": np.zeros((24, 2)),
    }
    layers |= {"x": survey.x, "y": survey.y, "depth_top": np.tile([0.0, 25.0], (24, 1))}
    aemjax.Result(layers, method="layers", job={}, crs=None).save(tmp_path / "layers.h5")
    method = aemjax.Volume(starting_model=tmp_path / "layers.h5", layers=6, depth=80)
    soundings = method._selected(screen(survey))
    apparent = ApparentHalfSpace(*np.full((3, len(soundings), 2), 100.0))
    problem = method._problem(dataclasses.replace(soundings, apparent=apparent))
    start = problem.start.resistivity[problem.forward.voxels.under]
    assert_allclose(start[:, -1], 1000)
    assert_allclose(start[:, 0], layers["resistivity"][soundings.profiles.index, 0], rtol=0.15)


def test_a_solver_key_without_effect_gets_a_warning():
    with pytest.warns(aemjax.InputWarning, match="tolerance has no effect"), pytest.raises(aemjax.InputError):
        aemjax.invert(flown()[0], aemjax.Volume(lines=[7]), solver={"tolerance": 0.1})


def test_a_lone_sounding_keeps_its_heading():
    survey = flown()[0]
    method = aemjax.Volume(window=(survey.x[5] - 1, survey.x[5] + 1, -1e3, 1e3))
    assert method._selected(screen(survey)).profiles.heading == pytest.approx([np.pi / 2 - 0.3])


@pytest.mark.parametrize(
    ("settings", "solver", "remedy"),
    [
        ({"window": (1e4, 2e4, 0, 1)}, {}, "survey spans"),
        ({"lines": [7]}, {}, "no line 7"),
        ({"voxel_size": 2}, {}, "at least 7 m"),
        ({"magnetics": True}, {}, "solve_susceptibility"),
        ({}, {"precision": "float32"}, "float64"),
    ],
)
def test_what_cannot_run_is_explained(settings, solver, remedy):
    with pytest.raises(aemjax.InputError, match=remedy):
        aemjax.invert(flown()[0], aemjax.Volume(**settings), solver=solver)
