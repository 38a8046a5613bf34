import empymod
import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_interp_spline
from scipy.special import erf

import aemjax
from aemjax.optim import check_jacobian
from aemjax.physics import transient_jacobian, transient_response
from aemjax.physics.transient.decays import gated_decays
from aemjax.physics.transient.labels import gate_labels
from aemjax.physics.transient.transform import as_gates, gate_delays

MU_0 = 4e-7 * np.pi
TIMES = np.geomspace(1e-5, 1e-2, 13)
COLE_COLE = {"chargeability": [0.5, 0, 0], "relaxation_time": [1e-3] * 3, "frequency_exponent": [0.8] * 3}


def step_off(components="z", offset=(0, 0, 0), **keys):
    """Ideal, with instants for gates: B and then dB/dt."""
    keys |= {"waveform": [(0, 1), (0, 0)], "gates": np.c_[TIMES, TIMES], "base_frequency": None}
    moments = [aemjax.Moment(output=output, **keys) for output in ("B", "dB/dt")]
    return aemjax.TransientSystem(moments, components=components, receiver_offset=offset)


def helicopter(**keys):
    edges = np.geomspace(2e-5, 8e-3, 13)
    given = {
        "waveform": [(-4e-3, 0), (-3e-3, 0.9), (0, 1), (1e-5, 0)],
        "gates": np.c_[edges[:-1], edges[1:]],
        "base_frequency": 30,
        "loop_radius": 10,
        "filters": [{"frequency": 3e5, "order": 3}, {"frequency": 2e5, "damping": 0.7}],
    }
    return aemjax.Moment(**given | keys)


@pytest.mark.parametrize("radius", [5.0, 50.0])
def test_a_loop_on_a_half_space_matches_the_closed_form(radius):
    """Ward and Hohmann (1988), eqs. 4.97 and 4.98."""
    resistivity = np.array([[0.5], [10.0], [100.0]])
    x = (np.sqrt(MU_0 / (4 * resistivity * TIMES)) * radius).astype(np.longdouble)
    # Their terms cancel at late times, where the series is exact instead.
    bell, late, x2 = np.exp(-x * x) / np.sqrt(np.pi), x < 0.1, x * x
    field = np.where(
        late,
        8 * x**3 / (15 * np.sqrt(np.pi)) * (1 - 3 * x2 / 7),
        3 * bell / x + (1 - 1.5 / x2) * erf(x.astype(float)),
    )
    fall = np.where(
        late,
        8 * x**5 / (5 * np.sqrt(np.pi)) * (1 - 5 * x2 / 7),
        3 * erf(x.astype(float)) - 2 * x * (3 + 2 * x2) * bell,
    )
    expected = np.hstack([MU_0 / (2 * radius) * field, resistivity / radius**3 * fall]) / (np.pi * radius**2)
    found = transient_response(step_off(loop_radius=radius), 0.0, resistivity, [])
    assert_allclose(found, expected.astype(float), rtol=2e-3)


def by_empymod(height, offset, resistivity, thickness, susceptibility=(0, 0, 0), **cole_cole):
    """B and -dB/dt along x, y and z. Its axes are forward, starboard and down."""

    def eta(given, known):
        if not cole_cole:
            return known["etaH"], known["etaV"]
        m, tau, c = (np.r_[0, values] for values in cole_cole.values())
        factor = 1 - m * (1 - 1 / (1 + (2j * np.pi * known["freq"][:, None] * tau) ** np.maximum(c, 0.1)))
        return (known["etaH"] / factor,) * 2

    # On the times of its lagged convolution, empymod does not interpolate.
    filters = empymod.filters.Fourier().key_601_2009
    dense = 0.05 / filters.factor ** np.arange(110)[::-1]
    time, frequency, *transform = empymod.utils.check_time(dense, -1, "dlf", {"dlf": filters}, 0)[:4]
    keys = {
        "src": [0, 0, -height],
        "rec": [offset[0], -offset[1], -height - offset[2]],
        "depth": np.r_[0, np.cumsum(thickness)],
        "res": {"res": np.r_[2e14, resistivity], "func_eta": eta},
        "mpermH": np.r_[1, 1 + np.array(susceptibility)],
        "epermH": np.zeros(4),
        "epermV": np.zeros(4),
        "xdirect": None,
        "htarg": {"dlf": "key_401_2009"},
        "verb": 0,
    }
    fields = []
    for ab, sign in (46, 1), (56, -1), (66, 1):
        spectrum = sign * empymod.dipole(**keys, freqtime=frequency, ab=ab) * 2j * np.pi * frequency * MU_0**2
        fields.append(
            empymod.model.tem(spectrum[:, None], np.ones(1), frequency, time, -1, *transform)[0][:, 0]
        )
    spline = make_interp_spline(np.log(dense), fields, k=5, axis=1)
    return np.r_[spline(np.log(TIMES)), -spline(np.log(TIMES), nu=1) / TIMES]


@pytest.mark.parametrize(
    ("height", "offset", "resistivity", "more"),
    [
        (120.0, (-110, 20, -40), [30, 3, 300], {}),
        (30.0, (-13, 2, 2), [1000, 200, 3000], {}),
        (30.0, (-13, 2, 2), [0.3, 5, 1], {"susceptibility": [0, 0.3, 0.05]}),
        (35.0, (-13, 2, 2), [100, 1000, 2000], COLE_COLE),
        (1.0, (-40, 10, 0), [30, 3, 300], {}),
    ],
)
def test_layers_match_empymod(height, offset, resistivity, more):
    expected = by_empymod(height, offset, resistivity, [20, 40], **more).reshape(6, -1)
    found = transient_response(step_off("xyz", offset), height, resistivity, [20, 40], **more).reshape(6, -1)
    # Where a signal changes sign or is lost in any noise, it is judged by its neighbours or that noise.
    size = np.maximum(
        abs(expected), 0.1 * np.minimum(abs(np.roll(expected, 1, 1)), abs(np.roll(expected, -1, 1)))
    )
    size = np.maximum(size, np.repeat([1e-19, 1e-16], 3)[:, None])
    assert (abs(found - expected) / size).max() < 5e-3
    assert (expected[5].min() < 0) == (more is COLE_COLE or height == 1)


@pytest.mark.parametrize(
    "keys", [{}, {"output": "B", "taper": True}, {"gates": [(-3.5e-3, -2e-3), (0.014, 0.015)]}]
)
def test_waveform_filters_and_gates_match_a_fourier_series(keys):
    moment, tau = helicopter(**keys), np.array([1e-4, 3e-3, 0.05])
    s = 2j * np.pi * 30 * np.arange(1, 200_000, 2)[:, None]
    time, current = np.transpose(moment.waveform)
    bends = np.diff(np.r_[0, np.diff(current) / np.diff(time), 0])
    signal = 4 * 30 * (bends * np.exp(-s * time)).sum(-1, keepdims=True) / s**2
    signal /= (1 + s / (2 * np.pi * 3e5)) ** 3 * (1 + 1.4 * s / (4e5 * np.pi) + (s / (4e5 * np.pi)) ** 2)
    opens, closes = np.transpose(moment.gates)

    def boxcar(width):
        return np.sinh(s * width / 2) / (s * width / 2)

    gate = np.exp(s * (opens + closes) / 2) * boxcar(closes - opens)
    gate *= boxcar(2 * (closes - opens)) if moment.taper else -s
    expected = ((signal * gate).T @ np.c_[s * tau / (1 + s * tau), np.ones_like(s)]).real
    found = np.column_stack(gated_decays(moment, tau)).real
    assert_allclose(found, expected, atol=(2e-3 if moment.taper else 1e-4) * abs(expected).max())
    assert_allclose(found[:, 1:3], expected[:, 1:3], rtol=3e-3)


def measured(ripple, **keys):
    """Sampled every 10 µs, on a clock that starts with the pulse."""
    time = np.linspace(0, 0.02, 2001)
    current = np.interp(time, [0, 4e-3, 5.5e-3], [0, 1, 0])
    current[551:-1] += ripple * np.random.default_rng(0).normal(size=1449)
    gates = np.array(helicopter().gates) + 5.5e-3
    return aemjax.Moment(waveform=np.c_[time, current], gates=gates, base_frequency=25, **keys)


def test_a_measured_waveform_leaves_the_gates_their_times():
    moment = measured(1e-4)
    assert_allclose(gate_delays(moment), gate_delays(measured(0)), rtol=0.2)
    times = gate_labels(aemjax.TransientSystem([moment]))["gate_time"]
    assert_allclose(times, np.mean(helicopter().gates, axis=1))


@pytest.mark.parametrize("output", ["B", "dB/dt"])
def test_a_taper_averages_all_of_a_ripple(output):
    moment, tau = measured(1e-3, taper=True, output=output), np.geomspace(1e-6, 1, 7)
    (opens, closes), slid = moment.gates[-2], (np.arange(4000) + 0.5) / 4000
    gates = np.c_[opens - (1 - slid) * (closes - opens), closes + slid * (closes - opens)]
    sliding = aemjax.Moment(waveform=moment.waveform, gates=gates, base_frequency=25, output=output)
    expected = np.column_stack(gated_decays(sliding, tau)).mean(axis=0)
    assert_allclose(np.column_stack(gated_decays(moment, tau))[-2, 2:-1], expected[2:-1], rtol=0.01)
    assert_allclose(gated_decays(moment, tau)[0][-2], expected[:-1], atol=1e-4 * abs(expected).max())


def test_a_gate_in_the_next_pulse_does_not_reverse_the_decay():
    plain = helicopter()
    more = helicopter(gates=[*plain.gates, (0.013, 0.0135)])
    first, second = (as_gates(aemjax.TransientSystem([each])).matrix[:12] for each in (plain, more))
    assert (first * second).sum() > 0
    assert_allclose(
        *(gate_labels(aemjax.TransientSystem([each]))["gate_time"][:12] for each in (plain, more))
    )


def test_a_decay_is_positive_whichever_way_the_current_flows():
    forward = helicopter()
    backward = helicopter(waveform=np.array(forward.waveform) * [1, -1])
    response = transient_response(aemjax.TransientSystem([forward, backward]), 30.0, [10.0], [])
    assert (response > 0).all()
    assert_allclose(response[:12], response[12:])


@pytest.mark.usefixtures("float64")
def test_every_derivative_matches_differences():
    system = aemjax.TransientSystem([helicopter()], components="xz")
    at = COLE_COLE | {
        "height": 40.0,
        "resistivity": [100.0, 10, 300],
        "thickness": [15.0, 30],
        "susceptibility": [0.01, 0.1, 0.02],
        "chargeability": [0.3, 0.1, 0.05],
        "receiver_offset": [-13.0, 1, 2],
        "transmitter_attitude": [3.0, -4, 5],
        "receiver_attitude": [-2.0, 6, 1],
    }
    at = {name: np.array(values) for name, values in at.items()}
    response, slopes = transient_jacobian(system, **at, wrt=tuple(at))
    for name, values in at.items():
        step = 1e-4 * values * np.random.default_rng(0).uniform(0.5, 1, values.shape)
        up, down = (transient_response(system, **at | {name: values + sign * step}) for sign in (1, -1))
        change = np.tensordot(slopes[name], step, step.ndim) / response
        assert_allclose((up - down) / 2 / response, change, atol=1e-4 * abs(change).max(), err_msg=name)

    def logarithms(height):
        return jax.numpy.log(transient_response(system, height, [10.0], [])[12:])

    assert check_jacobian(logarithms, np.array(30.0))


def test_float32_and_bad_soundings():
    system = aemjax.TransientSystem([helicopter()], receiver_offset=(-13, 0, -2))
    random = np.random.default_rng(0)
    height, resistivity = np.r_[1, random.uniform(25, 90, 40)], 10 ** random.uniform(0, 3, (41, 3))
    double = transient_response(system, height[1:], resistivity[1:], [20.0, 40.0])
    resistivity[1, 0] = -1
    single = transient_response(system, *map(np.float32, (height, resistivity, [20, 40])))
    assert single.dtype == np.float32
    assert np.isnan(single[:2]).all()
    assert_allclose(single[2:], double[1:], rtol=3e-3, atol=1e-15)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"waveform": [(0, 1), (-1e-3, 0)]}, "goes back at point 2"),
        ({"gates": [(2e-5, 1e-5)]}, "gate 1 closes before"),
        ({"gates": [(20, 30), (30, 8000)]}, "Give times in seconds"),
        ({"base_frequency": 200, "gates": [(1e-4, 2e-4)]}, "does not repeat"),
    ],
)
def test_impossible_moments_are_refused(keys, message):
    with pytest.raises(aemjax.InputError, match=message):
        helicopter(**keys)
