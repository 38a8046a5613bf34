"""Permittivity, Cole-Cole resistivity, pitch and roll."""

import empymod
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from physics.sommerfeld import EPSILON_0, direct_quadrature, pelton, placed

from aemjax._errors import InputError
from aemjax.physics import layered_jacobian, layered_response
from aemjax.physics.coils import CoilPair, System

pytestmark = pytest.mark.usefixtures("float64")

ORIENTATIONS = ("hcp", "vcp", "vcx", "prp")
GROUND = {
    "resistivity": np.array([3000.0, 80.0, 1500.0]),
    "thickness": np.array([6.0, 11.0]),
    "susceptibility": np.array([0.02, 0.0, 0.3]),
}
COLE_COLE = {
    "chargeability": np.array([0.2, 0.7, 0.4]),
    "relaxation_time": np.array([1e-5, 1e-4, 1e-2]),
    "frequency_exponent": np.array([0.9, 0.6, 0.3]),
}
PERMITTIVITY = {"permittivity": np.array([25.0, 10.0, 5.0])}
SOUNDINGS = 18
EVERYTHING = GROUND | COLE_COLE | PERMITTIVITY | {"pitch": np.array(12.0), "roll": np.array(-17.0)}


def all_ways(*frequencies, separation=10.0):
    return System([CoilPair(f, separation, way) for f in frequencies for way in ORIENTATIONS])


def each_response(system, soundings):
    """Filled up to the random test's batch, whose compiled code this then shares."""
    rows = [soundings[row % len(soundings)] for row in range(SOUNDINGS)]
    return layered_response(system, **jax.tree.map(lambda *values: np.array(values), *rows))[: len(soundings)]


def random_soundings(rng, count, separation):
    """Half are so resistive that displacement currents rule, and a third are half-spaces."""
    shape = (count, 3)
    layers = {
        "resistivity": 10 ** rng.uniform(np.resize([-2, 3.5], count)[:, None], 6, shape),
        "susceptibility": rng.integers(2, size=shape) * 10 ** rng.uniform(-3, 0, shape),
        "permittivity": 80 ** rng.random(shape),
        "chargeability": rng.integers(2, size=shape) * rng.uniform(0, 0.95, shape),
        "relaxation_time": 10 ** rng.uniform(-7, -1, shape),
        "frequency_exponent": rng.uniform(0.1, 1, shape),
    }
    for values in layers.values():
        values[::3] = values[::3, :1]
    height = np.exp(rng.uniform(np.log(0.05 * separation), np.log(300), count))
    height[:8] = np.repeat([0, 0.6999 * separation, 0.7001 * separation, 300], 2)
    pitch, roll = np.degrees(np.minimum(height / separation, 0.5)) * rng.uniform(-1, 1, (2, count))
    thickness = 10 ** rng.uniform(-0.5, 2.3, (count, 2))
    return layers | {"height": height, "thickness": thickness, "pitch": pitch, "roll": roll}


@pytest.mark.parametrize("separation", [0.5, 7.9, 21.4, 100.0])
def test_random_soundings_match_direct_quadrature_in_both_precisions(separation):
    system = all_ways(400, 1.3e5, 2e5, separation=separation)
    given = random_soundings(np.random.default_rng(int(separation)), SOUNDINGS, separation)
    rows = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
    exact = np.array([[direct_quadrature(pair, **row) for pair in system.pairs] for row in rows])
    assert_allclose(layered_response(system, **given), exact, rtol=1e-3, atol=0.1)
    with jax.numpy_dtype_promotion("strict"):
        single = layered_response(system, **jax.tree.map(np.float32, given))
    assert single.dtype == np.complex64
    aloft = given["height"] > 0.1 * separation
    assert_allclose(single[aloft], exact[aloft], rtol=3e-3, atol=0.5)
    assert_allclose(single[~aloft], exact[~aloft], rtol=3e-3, atol=1000)


def rotated_dipoles(pair, height, resistivity, thickness, susceptibility, pitch=0.0, roll=0.0, **options):
    """empymod's response."""
    offset, transmitter, receiver = placed(pair, pitch, roll)
    permittivity = options.pop("permittivity", None)
    epsilon = np.zeros(4) if permittivity is None else np.array([1, *permittivity])
    mu = [1, *(1 + susceptibility)]
    conductivity = np.array([1e-20, *(1 / pelton(pair.frequency, resistivity, **options))])
    eta = (conductivity + 2j * np.pi * pair.frequency * EPSILON_0 * epsilon)[None]

    def field(axis, **model):
        source, sensor = (
            [*(side * offset / 2 - [0, 0, height]), *np.degrees([np.arctan2(y, x), np.arcsin(z)])]
            for side, (x, y, z) in ((-1, transmitter), (1, axis))
        )
        settings = {"msrc": True, "mrec": True, "htarg": {"dlf": "key_401_2009"}, "verb": 0}
        return empymod.bipole(source, sensor, freqtime=pair.frequency, **settings, **model)

    ground = {"res": np.ones(4), "func_eta": lambda *_: (eta, eta)}
    secondary = field(
        receiver, depth=[0, *np.cumsum(thickness)], res=ground, mpermH=mu, mpermV=mu, xdirect=None
    )
    primary = field(transmitter, depth=[], res=1e20, epermH=epsilon[0], epermV=epsilon[0], xdirect=True)
    return 1e6 * secondary / primary


@pytest.mark.parametrize(
    "options", [COLE_COLE, {"pitch": 12.0, "roll": -17.0}], ids=["cole-cole", "attitude"]
)
def test_quasi_static_options_match_empymod(options, unoptimised):
    system = all_ways(400, 1e5)
    expected = [rotated_dipoles(pair, 30.0, **GROUND | options) for pair in system.pairs]
    assert_allclose(layered_response(system, 30.0, **GROUND | options), expected, rtol=1e-3, atol=0.1)


def test_all_options_together_match_empymod():
    system = all_ways(400, 5e3, 2e4)  # higher up, empymod's filter trips on the air's branch point
    soundings = [EVERYTHING | {"height": height} for height in (2.0, 30.0)]
    expected = [[rotated_dipoles(pair, **sounding) for pair in system.pairs] for sounding in soundings]
    assert_allclose(each_response(system, soundings), expected, rtol=1e-3, atol=0.1)


def test_a_perfect_conductor_is_a_mirror_at_any_frequency_and_attitude(unoptimised):
    """Needs no quadrature, and fails if either mode has the wrong sign or weight."""
    system, height = all_ways(2e5), 150.0
    k = 2 * np.pi * 2e5 / 299_792_458

    def dipole(moment, offset):
        r = np.linalg.norm(offset)
        radial = offset * (offset @ moment) / r**2
        near, far = (3 * radial - moment) * (1 + 1j * k * r), (moment - radial) * (k * r) ** 2
        return (near + far) * np.exp(-1j * k * r) / r**3

    for pitch, roll in [(0.0, 0.0), (25.0, 40.0), (90.0, 0.0), (0.0, -90.0)]:
        expected = []
        for pair in system.pairs:
            offset, transmitter, receiver = placed(pair, pitch, roll)
            image = dipole(transmitter * [1, 1, -1], np.array([*offset[:2], -2 * height]))
            expected.append(1e6 * (image @ receiver) / (dipole(transmitter, offset) @ transmitter))
        response = layered_response(system, height, [1e-10], [], permittivity=[1.0], pitch=pitch, roll=roll)
        assert_allclose(response, expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("idle", ["chargeability", "relaxation_time"])
def test_ground_that_does_not_polarise_gives_the_plain_response(idle, unoptimised):
    system = all_ways(400, 1e5)
    response = layered_response(system, 30.0, **GROUND | COLE_COLE | {idle: np.zeros(3)})
    assert_allclose(response, layered_response(system, 30.0, **GROUND), rtol=1e-3, atol=0.1)


def test_jacobian_matches_differences(unoptimised):
    system, given = all_ways(400, 2e4, 1.4e5), EVERYTHING | {"height": np.array(35.0)}
    _, jacobian = layered_jacobian(system, **given, wrt=tuple(given))
    grounded = given | {"height": 2.0}  # in the batch only to share compiled code
    for name, values in given.items():
        steps = 1e-4 * np.where(values == 0, 1, values)
        moves = np.diag(steps) if values.ndim else [steps]
        up, down = (
            each_response(system, [grounded, *(given | {name: values + sign * move} for move in moves)])[1:]
            for sign in (1, -1)
        )
        assert_allclose(jacobian[name], np.squeeze((up - down).T / (2 * steps)), rtol=1e-5, atol=1e-6)


def test_gradient_under_jit_and_vmap_matches_differences(unoptimised):
    system, heights = all_ways(1.4e5), np.array([2.0, 35.0])

    def score(values, height):
        options = {"permittivity": values[:1], "roll": values[1]}
        return jnp.abs(layered_response(system, height, [3000.0], [], **options)).sum()

    at = np.array([20.0, 8.0])
    scored = jax.jit(jax.vmap(jax.value_and_grad(score), (None, 0)))
    expected = [
        (scored(at + move, heights)[0] - scored(at - move, heights)[0]) / 2e-3 for move in 1e-3 * np.eye(2)
    ]
    assert_allclose(scored(at, heights)[1].T, expected, rtol=1e-6)


def test_level_flight_has_a_derivative_for_pitch_in_the_perpendicular_pair_alone(unoptimised):
    system = all_ways(1e4)
    _, jacobian = layered_jacobian(system, 30.0, [100.0], [], wrt=["pitch"])
    up, down = (
        [direct_quadrature(p, 30.0, np.array([100.0]), [], pitch=a) for p in system.pairs]
        for a in (0.01, -0.01)
    )
    assert_allclose(jacobian["pitch"], np.subtract(up, down) / 0.02, rtol=1e-3, atol=1e-6)
    assert (abs(jacobian["pitch"]) > 1e-6).tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("permittivity", -1),
        ("chargeability", 300),
        ("relaxation_time", -1),
        ("frequency_exponent", 2),
        ("pitch", 30),
        ("roll", 30),
    ],
)
def test_values_out_of_range_and_buried_coils_are_nan_alone(name, value):
    sound = EVERYTHING | {"height": 2.0}
    response = each_response(
        all_ways(400, 2e4, 1.4e5), [sound, sound | {name: np.full_like(sound[name], value)}]
    )
    assert np.isfinite(response[0]).all()
    assert np.isnan(response[1]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"permittivity": [5.0]}, "permittivity has 1 values"),
        ({"permittivity": [5j, 5, 5]}, "permittivity must be real"),
        ({"chargeability": np.zeros(3)}, "lacks relaxation_time and frequency_exponent"),
        ({"wrt": ["permittivity"]}, "permittivity, which is not given"),
        ({"pitch": [1, 2], "roll": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        layered_jacobian(all_ways(400), 30.0, **GROUND | arguments)
