"""Each step against a planted fault."""

import dataclasses
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import aemjax
from aemjax.inversion.soundings import screen

X = 5.0 * np.arange(600)
NOISE = np.random.default_rng(0).normal(size=(2, len(X)))


def bump(centre, width=40.0, x=X):
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def survey_of(in_phase, quadrature=None, x=X, **more):
    quadrature = in_phase if quadrature is None else quadrature
    given = {"system": "dc-3", "x": x, "y": 0 * x, "height": 30.0} | more
    return aemjax.Survey(in_phase=in_phase, quadrature=quadrature, **given)


def after(survey, name, **settings):
    return aemjax.process(survey, [{"name": name, **settings}])


def test_spherics_go_from_both_components_and_nothing_else_changes():
    clean = 800 * bump(1500, 150) + 5 * NOISE
    pulses = np.zeros_like(clean)
    for at, size in (50, 900), (280, -400), (500, 100):
        pulses[:, at : at + 3] = np.outer([size, 10], 0.19 ** np.arange(3))
    result = after(survey_of(*(clean + pulses)), "spherics")
    found = np.hstack([result.in_phase, result.quadrature]).T
    assert result.source["processed"] == ["spherics: removed 3 pulses."]
    assert abs(found - clean).max() < 25
    assert_array_equal(found != clean + pulses, pulses != 0)


@pytest.mark.parametrize("spacing", [3, 12.5, 29])
@pytest.mark.parametrize("size", [100, -5000])
def test_the_narrowest_real_anomalies_survive(spacing, size):
    x = spacing * np.arange(600)
    centres = x[30:-30:60] + spacing * np.linspace(0, 1, 9)
    # As narrow as a line current at the surface, seen from 30 m by both coils.
    data = sum(size / (1 + ((x - centre) / 30) ** 2) ** 2 for centre in centres) + NOISE[0]
    assert_array_equal(after(survey_of(data, x=x), "spherics").in_phase[:, 0], data)


@pytest.mark.parametrize("width", [60, 15])
def test_overflow_is_undone_even_on_steep_flanks(width):
    true = 35000 * bump(800, width) - 14000 * bump(2000, width) + NOISE[0]
    assert_allclose(after(survey_of(np.fmod(true, 1e4)), "overflow", span=1e4).in_phase[:, 0], true)


def test_a_spike_is_no_overflow():
    data = 7000.0 * (X == 500)
    assert_array_equal(after(survey_of(data), "overflow", span=1e4).in_phase[:, 0], data)


def test_each_line_is_levelled_under_its_anomalies():
    line = np.repeat([1, 2], 300)
    true = 3000 * (bump(300) + bump(1100) + bump(2700)) + 5 * NOISE[0]
    true[100:110] = np.nan
    drift = np.where(line == 1, 400 + 0.3 * X, -900 - 0.1 * X)
    assert_allclose(after(survey_of(true + drift, line=line), "level").in_phase[:, 0], true, atol=3)


def test_a_level_from_high_altitude_keeps_a_conductive_background():
    high = abs(X - 1500) > 1300
    true = np.where(high, 0, 2000.0)
    survey = survey_of(true + 50 + 0.1 * X, height=np.where(high, 400, 30))
    assert_allclose(after(survey, "level", above=300).in_phase[:, 0], true, atol=1e-6)


@pytest.mark.parametrize(
    ("step", "response"),
    [
        ({"name": "binomial"}, np.array([1, 4, 6, 4, 1]) / 16),
        ({"name": "recursive", "both_ways": False}, [0, 0, 0.339, 0.339 * 0.992, 0.339 * (0.992**2 - 0.331)]),
    ],
)
def test_impulse_responses(step, response):
    assert_allclose(after(survey_of(1.0 * (X == 500)), **step).in_phase[98:103, 0], response)


def test_filtering_both_ways_leaves_a_peak_in_place():
    smooth = after(survey_of(bump(1500, 10)), "recursive").in_phase[:, 0]
    assert_allclose(smooth[280:321], smooth[280:321][::-1], atol=1e-12)


@pytest.mark.parametrize(
    "step",
    [
        {"name": "binomial"},
        {"name": "recursive"},
        {"name": "spherics"},
        {"name": "overflow", "span": 1000},
        {"name": "detector", "speed": 50, "time_constant": 0.3},
    ],
)
def test_nothing_leaks_across_lines_gaps_or_missing_values(step):
    data = np.repeat([0.0, 900, 0, 900], 150)
    data[449] = np.nan
    survey = survey_of(data, x=X + 100 * (X >= 1500), line=np.where(X < 750, 7, 3))
    assert_allclose(after(survey, **step).in_phase[:, 0], data, atol=1e-9)


def test_the_time_constant_and_lag_are_undone_in_the_direction_of_flight():
    delays = np.arange(0.0005, 4, 0.001)
    recorded = bump(1500, x=X[:, None] - 50 * (delays + 0.2)) @ np.exp(-delays / 0.3) * 0.001 / 0.3
    result = after(survey_of(recorded, x=-X), "detector", speed=50, time_constant=0.3, lag=0.2)
    assert abs(recorded - bump(1500)).max() > 0.3
    assert_allclose(result.in_phase[:-2, 0], bump(1500)[:-2], atol=2e-3)
    assert np.isnan(result.in_phase[-2:]).all()


def test_measured_noise_reaches_the_inversion_and_shrinks_with_averaging():
    survey = after(survey_of(*(2000 * bump(900, 100) + 12 * NOISE), noise={"relative": 0}), "noise")
    assert_allclose(screen(survey).error, 12, rtol=0.15)
    assert_allclose(screen(after(survey, "average", spacing=20)).error, survey.noise.floor[0] / 2)


def test_trees_are_removed_and_hills_are_not():
    ground = 15 * bump(2000, 30)
    true = 40 + 0.005 * X - ground
    radar = true - 14 * (abs(X - 800) < 60)
    result = after(survey_of(X, height=radar, ground=ground, magnetics=X), "canopy")
    assert_allclose(result.height, true, atol=0.7)
    assert_array_equal(result.magnetics.height, result.height)


def test_an_aircraft_that_bobs_is_not_over_trees():
    height = 35 + 2 * np.sin(X / 25)
    assert_array_equal(after(survey_of(X, height=height), "canopy").height, height)


def test_masks_blank_data_and_keep_rows():
    monitor = NOISE[0] + 50 * (X == 1000)
    survey = survey_of(X, height=np.where(X > 2900, 150, 30), extra={"plm": monitor})
    result = aemjax.process(survey, [{"name": "mask"}, {"name": "mask", "column": "plm", "margin": 20}])
    assert_array_equal(np.isnan(result.quadrature[:, 0]), (X > 2900) | (abs(X - 1000) <= 20))
    assert np.isfinite(survey.quadrature).all()
    assert not survey.source


def test_averages_leave_out_masked_soundings_and_combine_errors():
    errors = dict.fromkeys(["in_phase_error", "quadrature_error"], np.full(600, 6.0))
    line, height = np.where(X < 30, 2, 1), np.where(X == 0, 200, 30)
    survey = survey_of(X, line=line, height=height, magnetics=X, noise={"floor": 9}, **errors)
    result = aemjax.process(survey, [{"name": "mask"}, {"name": "average", "spacing": 20}])
    assert_array_equal(result.line[:3], [2, 2, 1])
    for values in result.x, result.in_phase[:, 0], result.magnetics.magnetic_field:
        assert_allclose(values[:3], [10, 22.5, 37.5])
    assert_allclose(result.in_phase_error[:3, 0], 6 / np.sqrt([3, 2, 4]))
    assert (len(result), result.height.max(), result.noise.floor) == (151, 30, 9)


@pytest.mark.parametrize("name", ["spherics", "binomial", "recursive", "canopy", "mask", "average"])
def test_one_sounding_without_a_position_passes(name):
    survey = dataclasses.replace(survey_of(X).select([3]), x=[np.nan])
    assert after(survey, name).in_phase.tolist() == [[15]]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"name": "level"}, "Give a list"),
        (["level"], "Give it the key name"),
        ([{"name": "sferics"}], "Did you mean 'spherics'?"),
        ([{"name": "level"}, {"name": "binomial", "points": 4}], "step 2 (binomial): points: 4 would shift"),
        ([{"name": "recursive", "coefficients": [0.5, 2, -1.5]}], "unstable"),
        ([{"name": "detector", "speed": 50}], "Give time_constant or lag"),
        ([{"name": "mask", "column": "plm"}], "lacks the column 'plm'"),
        ([{"name": "mask", "above": 3}], "leaves no sounding"),
        ([{"name": "level", "above": 300}], "Set above lower"),
        ([{"name": "canopy", "width": 2}], "cannot show woods"),
        ([{"name": "noise"}], "shows no scatter"),
    ],
)
def test_mistakes_name_the_step_and_the_remedy(steps, message):
    with pytest.raises(aemjax.InputError, match=re.escape(message)):
        aemjax.process(survey_of(X), steps)


def test_shuffled_rows_are_refused():
    with pytest.raises(aemjax.InputError, match="Sort its rows by time"):
        after(survey_of(X).select(NOISE[0].argsort()), "binomial")
