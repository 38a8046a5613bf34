import subprocess
import sys

import empymod
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import MU_0, direct_quadrature

from aemjax._errors import InputError
from aemjax.physics import layered_jacobian, layered_response
from aemjax.physics.coils import CoilPair, System

pytestmark = pytest.mark.usefixtures("float64")

ORIENTATIONS = ("hcp", "vcp", "vcx", "prp")
ALL_WAYS = System([CoilPair(f, 10, way) for f, way in zip((400, 3000, 20e3, 1e5), ORIENTATIONS, strict=True)])
EARTH = {
    "resistivity": np.array([200.0, 8.0, 1500.0]),
    "thickness": np.array([6.0, 11.0]),
    "susceptibility": np.array([0.02, 0.0, 0.3]),
}


def random_earths(rng, count, separation):
    resistivity = 10 ** rng.uniform(-2, 6, (count, 4))
    susceptibility = np.where(rng.random((count, 4)) < 0.5, 0, 10 ** rng.uniform(-3, 0, (count, 4)))
    resistivity[::3], susceptibility[::3] = resistivity[::3, :1], susceptibility[::3, :1]
    height = separation * 10 ** rng.uniform(-1.7, 1.3, count)
    height[:2] = separation * np.array([0.6999, 0.7001])
    return height, resistivity, 10 ** rng.uniform(-0.5, 2.3, (count, 3)), susceptibility


@pytest.mark.parametrize("separation", [0.5, 7.9, 21.4, 100.0])
def test_random_earths_match_direct_quadrature_in_both_precisions(separation):
    system = System([CoilPair(f, separation, way) for f in (100, 4000, 2e5) for way in ORIENTATIONS])
    earths = random_earths(np.random.default_rng(int(separation)), 60, separation)
    exact = np.array([[direct_quadrature(p, *e) for p in system.pairs] for e in zip(*earths, strict=True)])
    double = layered_response(system, *earths)
    assert_allclose(double.real, exact.real, rtol=1e-3, atol=0.1)
    assert_allclose(double.imag, exact.imag, rtol=1e-3, atol=0.1)
    single = layered_response(system, *(values.astype(np.float32) for values in earths))
    assert single.dtype == np.complex64
    assert_allclose(single, exact, rtol=3e-3, atol=0.5)


@pytest.mark.parametrize("height", [0.5, 30.0])
def test_matches_empymod(height, unoptimised):
    def field(component, frequency, **options):
        return empymod.dipole(
            [0, 0, -height], [10, 0, -height], freqtime=frequency, ab=component, verb=0, **options
        )

    ground = {
        "depth": [0, 6, 17],
        "res": [2e14, *EARTH["resistivity"]],
        "mpermH": [1, *(1 + EARTH["susceptibility"])],
        "mpermV": [1, *(1 + EARTH["susceptibility"])],
        "epermH": [0] * 4,
        "epermV": [0] * 4,
        "xdirect": None,
    }
    air = {"depth": [], "res": [2e14], "epermH": [0], "epermV": [0], "xdirect": True}
    components = {"hcp": (66, 66), "vcp": (55, 55), "vcx": (44, 44), "prp": (46, 66)}
    expected = [
        1e6
        * field(components[p.orientation][0], p.frequency, **ground)
        / field(components[p.orientation][1], p.frequency, **air)
        for p in ALL_WAYS.pairs
    ]
    expected[3] *= -1  # empymod's transmitter points down
    assert_allclose(layered_response(ALL_WAYS, height, **EARTH), expected, rtol=1e-3, atol=0.1)


@pytest.mark.parametrize("separation", [0.1, 50.0])
def test_coils_on_the_ground_match_the_closed_forms(separation, unoptimised):
    system = System([CoilPair(1e4, separation, way) for way in ("hcp", "vcp")])
    x = np.sqrt(1j) * np.geomspace(0.03, 300, 30)
    resistivity = 2 * np.pi * 1e4 * MU_0 * (separation / abs(x)) ** 2
    horizontal = 2 / x**2 * (9 - (9 + 9 * x + 4 * x**2 + x**3) * np.exp(-x)) - 1
    vertical = 2 * (1 - 3 / x**2 + (3 + 3 * x + x**2) * np.exp(-x) / x**2) - 1
    response = layered_response(system, 0.0, resistivity[:, None], [])
    assert_allclose(response, 1e6 * np.stack([horizontal, vertical], axis=1), rtol=1e-4, atol=0.01)


def test_magnetic_insulator_under_ground_coils_is_an_image(unoptimised):
    response = layered_response(ALL_WAYS, 0.0, [1e14], [], [0.5])
    assert_allclose(response, 1e6 * 0.2 * np.array([1, -1, -1, 0]), atol=0.01)


TABLE_9 = {  # Peltoniemi (1982), by conductivity, for relative permeabilities 1, 1.01, 1.1, 1.5 and 2
    50: [-15430 - 408j, -15420 - 410j, -15410 - 428j, -15330 - 501j, -15260 - 580j],
    500: [-15700 - 126j, -15700 - 127j, -15690 - 133j, -15670 - 155j, -15650 - 179j],
    5000: [-15780 - 40j, -15780 - 40j, -15780 - 42j, -15770 - 49j, -15770 - 56j],
    1e-3: [-54.6 - 286j, 23.5 - 288j, 692 - 311j, 3080 - 396j, 5164 - 476j],  # -288 is misprinted as -228
    1e-4: [-1.6 - 33.9j, 77.1 - 34.2j, 752 - 37.1j, 3162 - 48.2j, 5271 - 59.0j],
    1e-5: [0.8 - 3.6j, 79.5 - 3.6j, 754 - 4.0j, 3166 - 5.2j, 5276 - 6.4j],
}


@pytest.mark.parametrize("conductivity", TABLE_9)
def test_peltoniemi_table_9(conductivity, unoptimised):
    susceptibility = np.array([[0], [0.01], [0.1], [0.5], [1]])
    response = layered_response(System.preset("dc-3"), 30.0, [1 / conductivity], [], susceptibility)[:, 0]
    printed = np.array(TABLE_9[conductivity])
    assert_allclose(response.real, printed.real, rtol=0, atol=2 + (5 if conductivity > 1 else 0.5))
    assert_allclose(response.imag, printed.imag, rtol=0, atol=2.5)


def test_published_responses_of_em1dfm_and_airbeo(unoptimised):
    bird = System([CoilPair(880, 8.1, "hcp"), CoilPair(7213, 8.1, "hcp"), CoilPair(1082, 8.1, "vcx", -1)])
    response = layered_response(bird, 40, [200, 200, 1e4], [20, 30], [0, 0.1, 0])
    assert_allclose(response, [-17.635 + 32.623j, 61.680 + 205.03j, -4.0667 + 9.9146j], rtol=1e-3)
    response = layered_response(System.preset("aem-05"), 60, [100, 10, 100], [25, 25])
    assert_allclose(response, [570.5 + 663.6j, 1216 + 742.3j, 1775 + 810j, 2153 + 1004j], rtol=1e-3)


@jax.jit
def by_autodiff(arguments):
    """Both modes in one program, which serves any height."""
    forward = jax.jacfwd(lambda given: layered_response(ALL_WAYS, **given))(arguments)
    return forward, jax.jacrev(lambda given: layered_response(ALL_WAYS, **given).imag)(arguments)


@pytest.mark.parametrize("height", [1.0, 35.0])
def test_jacobian_matches_differences_and_every_autodiff_mode(height, unoptimised):
    arguments = {"height": np.array(height), **EARTH}
    response, jacobian = layered_jacobian(ALL_WAYS, **arguments, wrt=tuple(arguments))
    assert_allclose(response, layered_response(ALL_WAYS, **arguments), rtol=1e-11)
    forward, reverse = by_autodiff(arguments)
    for name, values in arguments.items():
        steps = 1e-4 * np.maximum(values, 0.1)
        moves = np.diag(steps) if values.ndim else [steps]
        up, down = (  # one sounding at a time, to share compiled code
            np.array([layered_response(ALL_WAYS, **arguments | {name: values + s * move}) for move in moves])
            for s in (1, -1)
        )
        assert_allclose(jacobian[name], np.squeeze((up - down).T / (2 * steps)), rtol=2e-6, atol=1e-6)
        assert_allclose(forward[name], jacobian[name], rtol=1e-10, atol=1e-10)
        assert_allclose(reverse[name], jacobian[name].imag, rtol=1e-10, atol=1e-10)


@pytest.mark.slow
def test_hessian_matches_differences_of_the_gradient(unoptimised):
    def score(values):
        return layered_response(ALL_WAYS, values[0], values[1:3], values[3:4], values[4:]).real.sum()

    at = np.array([30.0, 100.0, 20.0, 8.0, 0.05, 0.2])
    gradient = jax.jit(jax.grad(score))
    expected = [(gradient(at + move) - gradient(at - move)) / (2 * move.sum()) for move in np.diag(1e-5 * at)]
    assert_allclose(jax.jit(jax.hessian(score))(at), expected, rtol=1e-5, atol=1e-8)


def test_a_sounding_does_not_depend_on_its_batch_or_transformation():
    heights = np.geomspace(0.5, 200, 501)
    batch = layered_response(ALL_WAYS, heights.reshape(3, 167), **EARTH).reshape(-1, 4)
    mapped = jax.jit(jax.vmap(lambda height: layered_response(ALL_WAYS, height, **EARTH)))(heights)
    closed_over = jax.jit(lambda: layered_response(ALL_WAYS, heights[-1], **EARTH))()
    assert_allclose(mapped, batch, rtol=1e-10)
    assert_allclose(closed_over, batch[-1], rtol=1e-12)


def test_splitting_a_layer_changes_nothing(unoptimised):
    split = layered_response(ALL_WAYS, 30.0, [200, 8, 8, 1500], [6, 4, 7], [0.02, 0, 0, 0.3])
    assert_allclose(split, layered_response(ALL_WAYS, 30.0, **EARTH), rtol=1e-11)


def test_susceptibility_has_a_derivative_where_none_is_given(unoptimised):
    _, absent = layered_jacobian(ALL_WAYS, 30.0, [100.0], [], wrt=["susceptibility", "thickness"])
    step = layered_response(ALL_WAYS, 30.0, [100.0], [], [[1e-5], [-1e-5]])
    assert absent["thickness"].shape == (4, 0)
    assert_allclose(absent["susceptibility"][:, 0], (step[0] - step[1]) / 2e-5, rtol=1e-6)


def test_impossible_soundings_are_nan_alone(unoptimised):
    response = layered_response(ALL_WAYS, [30.0, -1.0, np.nan, 30.0], [[10.0], [10.0], [10.0], [-10.0]], [])
    assert np.isfinite(response).all(axis=1).tolist() == [True, False, False, False]


def test_strict_promotion_is_no_obstacle(unoptimised):
    with jax.numpy_dtype_promotion("strict"):
        arguments = jax.tree.map(jnp.float32, {"height": 30.0, **EARTH})
        _, jacobian = layered_jacobian(ALL_WAYS, **arguments, wrt=tuple(arguments))
    assert {values.dtype for values in jacobian.values()} == {np.dtype("complex64")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"thickness": [1, 2, 3]}, "thickness has 3 values"),
        ({"susceptibility": [0.1]}, "susceptibility has 1 values"),
        ({"height": [30, 40], "thickness": np.ones((3, 2))}, "do not broadcast"),
        ({"wrt": ["resistivty"]}, "Did you mean 'resistivity'"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        layered_jacobian(ALL_WAYS, **{"height": 30, **EARTH} | arguments)


def test_float64_inputs_get_float64_without_a_global_switch():
    script = """
import jax, numpy as np
from aemjax.physics import layered_response
from aemjax.physics.coils import System
response = layered_response(System.preset("dc-3"), 30.0, np.array([10.0]), [])
assert response.dtype == np.complex128 and not jax.config.jax_enable_x64
assert (2 * response).dtype == np.complex128
"""
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], check=True)


def test_float32_holds_over_a_thin_magnetic_layer_under_ground_coils():
    system = System([CoilPair(110, 100, way) for way in ORIENTATIONS])
    earth = 0.0, [1e3, 1e4], [0.5], [1.0, 0.0]
    with jax.enable_x64(False):
        narrow = [jnp.asarray(values, jnp.float32) for values in earth]
        response = layered_response(system, *narrow)
    assert response.dtype == np.complex64
    assert_allclose(response, layered_response(system, *earth), rtol=3e-3, atol=0.5)
