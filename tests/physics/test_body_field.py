import jax
import numpy as np
import pytest

from aemjax import InputError
from aemjax.physics.magnetic.body_field import body_anomaly
from aemjax.physics.magnetic.prisms import Prisms, prism_anomaly
from aemjax.physics.shapes import Body, Earth, Sphere, Topography

FIELD = {"intensity": 52000.0, "inclination": 65.0, "declination": 12.0}
REMANENCE = (0.7, -1.1, 0.4)
# Above corners and edges, in the plane of an end, and aside
X, Y = np.array([-20.0, 20, 0, 20, -130, 75]), np.array([-60.0, 90, 90, 10, 40, -200])
# A bar with a leg that dips at 45°
HOOK = np.array([[-20.0, 10], [20, 10], [20, 30], [-10, 30], [30, 70], [20, 70], [-20, 30]])
BAR_AND_LEG = Prisms(
    *np.array([[0, -15], [15, 15], [10, 30], [40, 10], [150, 150], [20, 40], [0, 0], [90, 45]], float)
)


def ground_with(polygon, strike=0.0):
    body = Body(polygon, (-60.0, 90.0), 1.0, 0.06, remanence=REMANENCE)
    return Earth([10.0, 100.0], [5.0], [0.5, 0.01], bodies=(body,), strike=strike)


@pytest.mark.parametrize("strike", [0.0, 35.0])
@pytest.mark.parametrize("polygon", [HOOK[[*range(7), 0]], HOOK[[6, 5, 4, 4, 3, 2, 1, 0]]])
def test_a_concave_body_of_either_winding_is_the_sum_of_its_prisms(polygon, strike):
    centre = (BAR_AND_LEG.x + 1j * BAR_AND_LEG.y) * np.exp(-1j * np.radians(strike))
    prisms = BAR_AND_LEG._replace(x=centre.real, y=centre.imag, strike=strike)
    expected = prism_anomaly(X, Y, 30.0, prisms, 0.05, **FIELD, remanence=REMANENCE)
    found = body_anomaly(X, Y, 30.0, ground_with(polygon, strike), **FIELD)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_derivatives_hold_straight_above_edges_and_corners(float64, unoptimised):
    def total(polygon):
        return body_anomaly(X, Y, 30.0, ground_with(polygon), **FIELD).sum()

    polygon = np.vstack([HOOK, [-20, 20]])
    step = 1e-4 * np.random.default_rng(0).normal(size=polygon.shape)
    difference = (total(polygon + step) - total(polygon - step)) / 2
    gradient = jax.jit(jax.grad(total))(polygon)
    np.testing.assert_allclose(np.vdot(gradient, step), difference, rtol=1e-7)


def test_a_sphere_in_a_turned_hillside_is_a_dipole_below_its_own_ground():
    dipole = pytest.importorskip("choclo.dipole")
    slope = Topography([-500, 500], [-500, 500], [[0, 100], [0, 100]])  # turned, it rises southwards
    sphere = Sphere((40, 0, 50), 20, 1.0, 0.1, REMANENCE)
    earth = Earth([100.0], topography=slope, spheres=(sphere,), strike=90.0)
    down, east = np.radians([FIELD["inclination"], FIELD["declination"]])
    along = np.array([np.cos(down) * np.sin(east), np.cos(down) * np.cos(east), -np.sin(down)])
    moment = 4 / 3 * np.pi * 20**3 * (0.1 * FIELD["intensity"] / (400 * np.pi) * along + REMANENCE)
    expected = [
        1e9 * along @ dipole.magnetic_field.py_func(x, y, 80 - y / 10, 0, -40, 4, *moment)
        for x, y in zip(X, Y, strict=True)
    ]
    np.testing.assert_allclose(body_anomaly(X, Y, 30.0, earth, **FIELD), expected, rtol=1e-8)


def test_a_crossed_polygon_is_refused():
    with pytest.raises(InputError, match="crosses itself"):
        body_anomaly(X, Y, 30.0, ground_with(HOOK[[0, 2, 1, 6]]), **FIELD)
