import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ive

from aemjax import CoilPair, InputError, System
from aemjax.physics import layered_response
from aemjax.physics.hankel import MU_0, as_coils
from aemjax.physics.shapes import Sphere
from aemjax.physics.sphere import sphere_response, station_response

# One shape throughout, so that it compiles once.
ORIENTATIONS = "vcx", "hcp", "vcp", "prp"
SYSTEM = System([CoilPair(frequency=3220, separation=25, orientation=name) for name in ORIENTATIONS])
X = np.linspace(-100, 100, 81)


def profile(sphere, x=X, y=0.0, height=30.0, **options):
    return sphere_response(SYSTEM, x + 0 * X, y, height, sphere, **options)


def test_the_first_term_is_peltoniemis_table_13a(float64):
    def first(radius):
        sphere = Sphere((0.0, 0.0, radius), radius, 1 / 5000)
        return station_response(as_coils(System.preset("dc-3"), float), 12.5, 0.0, 30.0, 90.0, sphere, 1)[0]

    ours = np.asarray(jax.jit(jax.vmap(first))(np.arange(50.0, 301, 50)))
    assert_allclose(ours.real, [-1183, -683, -355, -200, -122, -79.5], atol=1)
    assert_allclose(ours.imag, [-4.5, -1.3, -0.4, -0.2, -0.1, 0], atol=0.1)


@pytest.mark.parametrize("resistivity", [0, 1e-12, 1e-6])
def test_the_inductive_limit(resistivity):
    assert_allclose(profile(Sphere((0, 0, 50), 50, resistivity))[:, 0].real.min(), -3372, atol=3)


@pytest.mark.parametrize(("resistivity", "susceptibility"), [(1e-4, 0), (1, 0), (10, 0.5), (np.inf, 1)])
def test_a_huge_sphere_is_a_half_space(resistivity, susceptibility):
    small, large = (profile(Sphere((0, 0, a), a, resistivity, susceptibility), 0)[0] for a in (2e4, 4e4))
    flat = layered_response(SYSTEM, 30.0, [min(resistivity, 1e12)], [], [susceptibility])
    assert_allclose(2 * large - small, flat, rtol=1e-3)  # the curvature's effect goes as 1 / radius


@pytest.mark.parametrize("resistivity", np.logspace(-9, 3, 7))
def test_a_small_sphere_is_waits_dipole(resistivity):
    radius, permeability, centre = 0.05, 1.5, np.array([3, -8, -20])
    z = np.sqrt(2j * np.pi * 3220 * MU_0 * permeability / resistivity) * radius
    ratio = z * ive(0.5, z) / ive(1.5, z) - 1
    polarisability = 2 * np.pi * radius**3 * (2 * permeability - ratio) / (permeability + ratio)

    def field(coil, axis):
        offset = centre - np.stack([X + coil, 0 * X + 5, 0 * X + 30], axis=-1)
        distance = np.linalg.norm(offset, axis=-1, keepdims=True)
        return (3 * offset * offset[:, [axis]] / distance**2 - np.eye(3)[axis]) / (4 * np.pi * distance**3)

    ours = profile(Sphere((3, -8, 20), radius, resistivity, permeability - 1), y=5.0)
    for pair, axis, primary in (0, 0, 2), (1, 2, -1):
        secondary = polarisability * (field(12.5, axis) * field(-12.5, axis)).sum(-1)
        expected = 1e6 * secondary * 4 * np.pi * 25**3 / primary
        assert_allclose(ours[:, pair], expected, atol=2e-5 * abs(expected).max())


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8])
def test_the_tolerance_is_met_close_to_the_surface(tolerance):
    sphere = Sphere((0, 0, 100), 100, 1e-4)
    exact = profile(sphere, height=2.0, tolerance=1e-14)
    error = abs(profile(sphere, height=2.0, tolerance=tolerance) - exact).max()
    assert 0 < error < tolerance * abs(exact).max()


def test_turning_the_line_and_the_sphere_together_changes_nothing():
    east = profile(Sphere((10, 20, 50), 40, 0.5, 0.2), x=0.0, y=-7.0)
    assert_allclose(profile(Sphere((20, -10, 50), 40, 0.5, 0.2), x=-7.0, heading=180.0), east, rtol=1e-9)


def test_the_gradient_with_a_coil_straight_above_the_centre(float64):
    def total(values, x=12.5):
        sphere = Sphere(tuple(values[:3]), *values[3:6])
        response = sphere_response(SYSTEM, x, 0.0, values[6], sphere, heading=values[7], tolerance=1e-12)
        return (response.real + 2 * response.imag).sum(-1)

    values = np.array([0, 0, 50, 40, 0.5, 0.2, 30, 90])
    slopes = jax.jit(jax.grad(total))(values)
    with jax.enable_x64(False):
        x, steps = 12.5 + 0 * X, 1e-5 * np.eye(8)
        differences = [(total(values + step, x=x) - total(values - step, x=x))[0] / 2e-5 for step in steps]
    assert_allclose(slopes, differences, rtol=1e-6, atol=1e-5)


def test_float32_holds_at_both_limits():
    for resistivity in 0, 1e-6, 1, 1e6:
        sphere = Sphere((0, 0, 50), 50, resistivity)
        single, double = sphere_response(SYSTEM, np.float32(X), 0, 30, sphere), profile(sphere)
        assert single.dtype == np.complex64
        assert_allclose(single, double, atol=2e-5 * abs(double).max())


def test_a_coil_inside_or_an_impossible_sphere_gives_nan():
    inside = np.hypot(abs(X) - 12.5, 30) <= 41
    assert (np.isnan(profile(Sphere((0, 0, 0), 41, 1))[:, 0]) == inside).all()
    for values in (-5, 1), (5, -1), (5, 1, -2):
        assert np.isnan(profile(Sphere((0, 0, 50), *values))).all()


def test_mistakes_are_named():
    with pytest.raises(InputError, match="east, north and depth"):
        profile(Sphere((0, 50), 10, 1))
    with pytest.raises(InputError, match="differ in length"):
        profile(Sphere((0, 0, 50), 10, 1), y=np.zeros(3))
    with pytest.raises(InputError, match="between 0 and 1"):
        profile(Sphere((0, 0, 50), 10, 1), tolerance=0)
