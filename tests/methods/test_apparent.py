import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pins import assert_pinned
from surveys import over_layers

import aemjax
from aemjax.results.status import ApparentStatus
from aemjax.run.job import read_job

# Wing-tip coils, and the sign and scale that a coaxial pair can have.
SYSTEM = aemjax.System(
    [
        *aemjax.System.preset("aem-05").pairs,
        aemjax.CoilPair(3220, 25, "vcx"),
        aemjax.CoilPair(5500, 8, "vcx", -1),
    ]
)
CASES = {  # resistivity, thickness, susceptibility
    "buried half-space": ([1e9, 30], 12, [0, 0]),
    "half-space": ([1.0, 1.0], 5, [0, 0]),
    "thin sheet": ([0.01, 1e9], 0.02, [0, 0]),
    "magnetic": ([500, 500], 5, [0.08, 0.08]),
    "insulator": ([1e9, 1e9], 5, [0, 0]),
    "two layers": ([200, 5], 20, [0, 0]),
    "reversed": ([50, 50], 5, [0, 0]),
    "one missing": ([50, 50], 5, [0, 0]),
}


@pytest.fixture(scope="module")
def found():
    resistivity, thickness, susceptibility = (
        np.array(values, float) for values in zip(*CASES.values(), strict=True)
    )
    survey = over_layers(resistivity, thickness[:, None], susceptibility, system=SYSTEM, count=len(CASES))
    in_phase, quadrature = survey.in_phase.copy(), survey.quadrature.copy()
    in_phase[6, 1], quadrature[6, 1] = 0.3 * in_phase[6, 1], 0.2 * quadrature[6, 1]
    in_phase[7, :2] = quadrature[7, 0] = np.nan
    result = aemjax.invert(dataclasses.replace(survey, in_phase=in_phase, quadrature=quadrature), "apparent")
    return {case: result.to_xarray().isel(sounding=row) for row, case in enumerate(CASES)}


def test_the_answer_is_as_pinned(found):
    def of(name):
        return np.array([found[case][name] for case in ("buried half-space", "magnetic", "two layers")])

    assert_pinned(
        "apparent",
        resistivity=(np.log10(of("apparent_resistivity")), 1e-3),
        depth=(of("apparent_depth"), 0.01),
        conductance=(np.log10(of("sheet_conductance")), 1e-3),
        susceptibility=(of("apparent_susceptibility"), 1e-4),
    )


def test_a_buried_half_space_is_found_by_every_pair(found):
    one = found["buried half-space"]
    assert_allclose(one.apparent_resistivity, 30, rtol=1e-3)
    assert_allclose(one.apparent_depth, 12, atol=0.02)
    assert_allclose(one.differential_resistivity, 30, rtol=1e-2)
    assert not one.apparent_status.any()


def test_centroids_in_a_good_conductor_are_half_a_skin_depth_down_for_wing_tip_coils_too(found):
    one = found["half-space"]
    half_skin = 503.292 / np.sqrt(one.frequency) / 2
    assert_allclose(one.skin_centroid_depth, half_skin, atol=0.01)
    assert_allclose(one.centroid_depth, half_skin, rtol=0.05)


def test_a_thin_sheet_gives_its_conductance(found):
    assert_allclose(found["thin sheet"].sheet_conductance, 2, rtol=2e-3)
    assert_allclose(found["thin sheet"].sheet_depth, 0, atol=0.05)


def test_magnetic_ground_falls_back_on_quadrature_and_gives_its_susceptibility(found):
    one = found["magnetic"]
    assert one.apparent_status[0] == ApparentStatus.MEASURED_HEIGHT
    assert one.apparent_resistivity[0] == pytest.approx(500, rel=0.1)
    assert_allclose(one.apparent_susceptibility, 0.08, rtol=5e-3)
    assert_allclose(one.permeable_resistivity, 500, rtol=5e-3)


def test_weak_signals_give_the_detection_limit(found):
    one = found["insulator"]
    assert (one.apparent_status & ApparentStatus.WEAK_SIGNAL).all()
    assert_allclose(abs(one.predicted_quadrature), 2, rtol=1e-2)


def test_differential_resistivity_leads_the_apparent_one_into_a_conductor(found):
    one = found["two layers"]
    assert not one.apparent_status.any()
    assert (one.differential_resistivity[:3] < one.apparent_resistivity[:3]).all()
    assert (np.diff(one.differential_depth[:4]) < 0).all()


def test_weidelts_test_flags_a_centroid_that_rises(found):
    assert (found["reversed"].apparent_status[:4] & ApparentStatus.NOT_MONOTONIC > 0).values.tolist() == [
        True,
        True,
        False,
        False,
    ]


def test_missing_channels_spoil_only_their_own_pair(found):
    one = found["one missing"]
    assert one.apparent_status[:3].values.tolist() == [
        ApparentStatus.NO_DATA,
        ApparentStatus.MEASURED_HEIGHT,
        0,
    ]
    assert_allclose(one.apparent_resistivity[1:], 50, rtol=1e-3)
    assert_allclose(one.differential_resistivity[1:], 50, rtol=1e-2)


def test_shellmound_agrees_with_the_contractor(shared_data):
    result = aemjax.invert(read_job(shared_data / "shellmound/joint.toml").read_survey(), aemjax.Apparent())
    names = [f"res{name}" for name in ("400", "1800", "8200", "40k", "140k")]
    theirs = pd.read_csv(shared_data / "shellmound/Resolve.csv", usecols=names, na_values=[-9999])[names]
    assert_allclose(
        np.nanmedian(result.apparent_resistivity[:, [0, 1, 3, 4, 5]] / theirs, axis=0), 1, atol=0.05
    )
