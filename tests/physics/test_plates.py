"""Thin plates. Most tests share one system, one profile and one resolution, to compile little."""

import jax
import numpy as np
import pytest
from physics.half_plane import LAYOUTS, SCALE_MODELS, half_plane_response, within_spread
from scipy.fft import dstn

from aemjax import CoilPair, System
from aemjax._errors import InputError
from aemjax.optim import check_jacobian
from aemjax.physics import layered_response
from aemjax.physics.plates import plate_resolution, plate_response
from aemjax.physics.shapes import Plate

SYSTEM = System([CoilPair(frequency=3220, separation=25, orientation=name) for name in LAYOUTS])
X = np.linspace(-60, 60, 25)
DYKE = Plate((0, 0, 20), 0, 90, 1000, 500, np.inf)


def profile(plates, x=X, y=0 * X, heading=90.0):
    return plate_response(SYSTEM, x, y, 30.0, plates, heading=heading, resolution=(14, 20))


def sheet(conductance, depth=0.0, strike=0.0):
    """2 km square, centred on the origin."""
    angle = np.radians(strike)
    return Plate((-1000 * np.cos(angle), 1000 * np.sin(angle), depth), strike, 0, 2000, 2000, conductance)


def layered_sheets(upper, lower=1e-12, depth=10.0):
    return layered_response(SYSTEM, 30.0, [1e-3 / upper, 1e12, 1e-3 / lower, 1e12], [1e-3, depth, 1e-3])


def error(response, reference):
    """The largest along the profile, over each pair's own peak."""
    return (abs(response - reference).max(axis=0) / abs(np.atleast_2d(reference)).max(axis=0)).max()


@pytest.mark.parametrize("dip", [90, 30, 135])
@pytest.mark.parametrize(("length", "tolerance"), [(1000, 0.05), (4000, 0.01)])
def test_large_perfect_conductor_is_the_half_plane(dip, length, tolerance):
    exact = np.stack([half_plane_response(pair, X, 50, dip) for pair in SYSTEM.pairs], axis=-1)
    plate = DYKE._replace(dip=dip, strike_length=length, depth_extent=length / 2)
    assert error(profile(plate), exact) < tolerance


@pytest.mark.parametrize("conductance", [0.3, 3, 1e3])
def test_wide_flat_plate_is_the_layered_sheet(conductance):
    assert error(profile(sheet(conductance)), layered_sheets(conductance)) < 0.01


def test_poor_conductor_matches_poissons_equation():
    """Without self-induction, the stream function's Laplacian is the primary field: solved here by FFT."""
    step, conductance = 2.5, 1e-4
    north, depth = np.arange(1, 400)[:, None] * step - 500, np.arange(1, 200) * step + 50
    squared = north**2 + depth**2 + 12.5**2  # both coils are as far from the plate
    spectrum = dstn((3 * 12.5**2 / squared - 1) / squared**1.5 / (4 * np.pi), type=1, norm="ortho")
    laplacian = np.pi**2 * ((np.arange(1, 400)[:, None] / 1000) ** 2 + (np.arange(1, 200) / 500) ** 2)
    field = -2j * np.pi * 3220 * 4e-7 * np.pi * conductance * (spectrum**2 / laplacian).sum() * step**2
    ours = profile(DYKE._replace(conductance=conductance))[len(X) // 2, 0]
    assert ours == pytest.approx(1e6 * field * 2 * np.pi * 25**3, rel=0.01)


@pytest.mark.parametrize("product", SCALE_MODELS)
def test_sheet_of_laboratory_size_is_among_the_scale_models(product):
    # Table 11's sheets scale to squares of 125 to 250 m. A true half-plane responds more at low conductance.
    coaxial = profile(Plate((0, 0, 20), 0, 90, 200, 200, product / 3220))[:, 0]
    assert within_spread(coaxial.real.min(), np.real(SCALE_MODELS[product]))
    assert within_spread(coaxial.imag.min(), np.imag(SCALE_MODELS[product]))


def test_two_flat_plates_are_two_layered_sheets():
    assert error(profile([sheet(1.0), sheet(5.0, 10, strike=25)]), layered_sheets(1.0, 5.0)) < 0.01


@pytest.mark.parametrize(("strike", "dip"), [(0, 90), (40, 60)])
def test_perfect_cover_hides_a_plate_that_touches_it(strike, dip):
    plate = Plate((0, 0, 0), strike, dip, 1000, 500, np.inf)
    hidden = profile([sheet(np.inf), plate]) - profile(sheet(np.inf))
    assert abs(hidden).max() < 0.01 * abs(profile(plate)).max()


def test_plate_without_conductance_changes_nothing():
    assert error(profile([sheet(0.0), DYKE]), profile(DYKE)) < 1e-10


def test_transmitter_and_receiver_can_change_places():
    plates = [sheet(0.5), Plate((10, 30, 5), 25, 50, 300, 100, 20)]
    there, back = (profile(plates, heading=heading)[:, :3] for heading in (70.0, 250.0))
    assert error(there, back) < 1e-10


def test_strike_is_clockwise_like_the_heading():
    plate = Plate((0, 0, 20), 0, 40, 300, 100, 20)
    turned = profile(plate._replace(strike=90), x=0 * X, y=-X, heading=180.0)
    assert error(turned, profile(plate)) < 1e-10


def test_default_resolution_under_jit_in_single_precision():
    x = X.astype(np.float32).reshape(5, 5)
    response = jax.jit(lambda value: plate_response(SYSTEM, x, 0, 30, DYKE._replace(conductance=value)))(1e4)
    assert response.dtype == np.complex64
    assert error(np.reshape(response, (25, 4)), profile(DYKE._replace(conductance=1e4))) < 0.01


def test_traced_geometry_gives_nan_if_impossible_or_too_coarse():
    traced = jax.jit(lambda x, plate: plate_response(System.preset("dc-3"), x, 0, 30, plate))
    assert error(np.asarray(traced(X, sheet(3.0))), layered_sheets(3.0)[:1]) < 0.01
    assert np.isnan(traced(X, sheet(3.0, depth=-40.0))).all()
    assert np.isnan(traced(15 * X, sheet(3.0))).all()


def test_derivatives(unoptimised):
    """Coupled plates take too long to compile here: experiments/peltoniemi_plates.py checks those."""

    def response(at):
        return plate_response(System.preset("dc-3"), at["x"], 3.0, at["height"], at["plate"], resolution=2)

    plate = Plate((4.0, 7.0, 10.0), 20.0, 65.0, 90.0, 60.0, 8.0)
    check = check_jacobian(response, {"plate": plate, "x": [-20.0, 15.0], "height": 30.0})
    assert check, str(check)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"plates": DYKE._replace(top_centre=(0, 0, -30))}, "reaches the level of the coils"),
        ({"plates": DYKE._replace(dip=-20)}, "reaches the level of the coils"),
        ({"plates": [DYKE, DYKE._replace(depth_extent=0)]}, "plate 2 has no area"),
        ({"plates": DYKE._replace(conductance=-1)}, "negative"),
        ({"plates": DYKE._replace(conductance=1j)}, "real numbers"),
        ({"plates": DYKE._replace(strike=np.nan)}, "not finite"),
        ({"plates": DYKE._replace(dip=[30, 60])}, "wrong shape"),
        ({"plates": []}, "at least one"),
        ({"y": [0, 1]}, "one apiece"),
        ({"y": np.nan}, "not finite"),
        ({"resolution": 2.5}, "whole number"),
        ({"system": "dc-3"}, "Give a System"),
    ],
)
def test_refusals(change, reason):
    with pytest.raises(InputError, match=reason):
        plate_response(**{"system": SYSTEM, "x": X, "y": 0, "height": 30, "plates": DYKE} | change)


def test_resolution_grows_with_the_part_that_the_stations_cover():
    x = X.astype(np.float32).reshape(5, 5)
    short, long = (plate_resolution(SYSTEM, stretch * x, 0, 30, sheet(1.0))[0] for stretch in (1, 5))
    assert long[0] == short[0]
    assert long[1] > 1.5 * short[1]
    with pytest.raises(InputError, match="fewer stations at a time"):
        plate_response(SYSTEM, 15 * x, 15 * x, 10, sheet(1.0))
