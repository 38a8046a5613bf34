"""One sounding in general: displacement currents, Cole-Cole resistivity, and coils at any attitude.

The transmitter's field is a sum of TE and TM plane waves, and each mode is reflected by the same
recursion (Ward and Hohmann 1988). A layer with vertical wavenumber u has the admittance u/μ for TE,
and in the same role u/ε for TM, where the complex ε includes conduction. Without a permittivity the
air's wavenumber is zero, the transmitter sends no TM waves, and that mode is left out.

The state is `[mode, pair, node]`. For TE it is the admittance minus the air's, which keeps resistive
ground free of cancellation. For TM, far below the air's over any conductor, it is the admittance itself.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.physics.hankel import EPSILON_0, LIGHT_SPEED, MU_0, Coils
from aemjax.physics.layered import split_complex
from aemjax.physics.layered.attitude import Dipoles, dipoles_of
from aemjax.physics.layered.contour import Contour, as_complex, contour
from aemjax.physics.layered.earth import GEOMETRY, LayeredEarth
from aemjax.physics.layered.split_complex import Split
from aemjax.physics.layered.sweep import Arrays, Recursion, holomorphic, sweep


class _Nodes(NamedTuple):
    omega: Array  # [pair, 1]
    vertical: Split  # the air's u, [pair, node]
    is_real: bool = False


def _conductivity(omega: Array, layer: Arrays) -> Split:
    """1/ρ, with ρ = ρ0 (1 - m (1 - 1 / (1 + (iωτ)^c))) after Pelton and others (1978)."""
    direct = Split(jnp.ones_like(omega), jnp.zeros_like(omega)) * (1 / layer["resistivity"])
    if "chargeability" not in layer:
        return direct
    chargeability, exponent = layer["chargeability"], layer["frequency_exponent"]
    relaxes = layer["relaxation_time"] > 0
    size = jnp.where(relaxes, (omega * jnp.where(relaxes, layer["relaxation_time"], 1)) ** exponent, 0)
    power = Split(jnp.cos(jnp.pi / 2 * exponent), jnp.sin(jnp.pi / 2 * exponent)) * size
    return direct * (power + 1.0) * split_complex.reciprocal(power * (1 - chargeability) + 1.0)


def _medium(nodes: _Nodes, layer: Arrays) -> tuple[Split, Split, Split]:
    """A layer's vertical wavenumber, each mode's admittance, and the state over a half-space of it."""
    omega, air, is_real = nodes
    susceptibility = layer.get("susceptibility", 0.0)
    mu = 1 + susceptibility
    conductivity = _conductivity(omega, layer)
    induction = Split(-conductivity.imag, conductivity.real) * (omega * MU_0 * mu)  # u² minus the air's
    if "permittivity" in layer:
        induction += (omega / LIGHT_SPEED) ** 2 * (1 - mu * layer["permittivity"])
    if is_real and not {"chargeability", "permittivity"} & layer.keys():  # the same, in fewer operations
        excess = split_complex.root_excess(air.real, induction.imag)
        vertical = excess + air.real
    else:
        vertical = split_complex.sqrt(air * air + induction)
        excess = induction * split_complex.reciprocal(vertical + air)
    admittances, states = [vertical * (1 / mu)], [(excess - air * susceptibility) * (1 / mu)]
    if "permittivity" in layer:
        epsilon = Split(conductivity.imag, -conductivity.real) * (1 / (omega * EPSILON_0))
        admittances.append(vertical * split_complex.reciprocal(epsilon + layer["permittivity"]))
        states.append(admittances[-1])
    return vertical, _stack(admittances), _stack(states)


def _stack(modes: list[Split]) -> Split:
    return jax.tree.map(lambda *parts: jnp.stack(parts), *modes)


def _half_space(nodes: _Nodes, layer: Arrays) -> Split:
    return _medium(nodes, layer)[2]


def _cross_layer(nodes: _Nodes, below: Split, layer: Arrays) -> Split:
    """The state at the top of a layer, from that at the top of the next one down."""
    vertical, admittance, uniform = _medium(nodes, layer)
    contrast, twice = uniform - below, admittance * 2.0
    echo = contrast * split_complex.exp(vertical * (-2 * layer["thickness"]))
    return uniform - twice * echo * split_complex.reciprocal(twice + (echo - contrast))


def _surface(nodes: _Nodes, below: Split) -> Split:
    """The reflection coefficients, (u - admittance) / (u + admittance)."""
    air = jax.tree.map(lambda part: jnp.broadcast_to(part, below.real.shape[1:]), nodes.vertical)
    offset = _stack([air, air * 0.0][: len(below.real)])  # what each mode's state leaves out
    return (air - offset - below) * split_complex.reciprocal(air + offset + below)


def _couplings(path: Contour, dipoles: Dipoles, air: Array) -> tuple[Array, Array]:
    """4π times the field along the receiver's axis, for each node's TE and TM reflection coefficient.

    A wave that travels along the horizontal unit vector κ has its TE magnetic field along (iuκ, λ) on
    the way down and (-iuκ, λ) on the way up, and its TM field across κ. The mean over all κ leaves these.
    """
    vertical, horizontal_squared, weight, bessel_1, bessel_2 = path
    offset, transmitter, receiver = (as_complex(vector, air) for vector in dipoles)

    def level(first: Array, second: Array) -> Array:
        return (first[:, :2] * second[:, :2]).sum(-1, keepdims=True)

    sent_up, sent_out = transmitter[:, 2:], level(transmitter, offset)
    received_up, received_out = receiver[:, 2:], level(receiver, offset)
    bessel_0 = 2 * bessel_1 - horizontal_squared * level(offset, offset) * bessel_2
    upright = bessel_0 * sent_up * received_up
    mixed = vertical * bessel_1 * (sent_up * received_out - sent_out * received_up)
    along = bessel_1 * level(transmitter, receiver) - horizontal_squared * bessel_2 * sent_out * received_out
    across = bessel_0 * level(transmitter, receiver) - along
    electric = horizontal_squared * (upright + mixed) + vertical**2 * along
    return weight * electric, weight * as_complex(air**2, air) * across


def _primary(coils: Coils, air: Array) -> Array:
    """4π times the free-space field at the receiver, along the transmitter's axis, `[pair]`."""
    boom, transmitter = coils.directions[:, 0], coils.directions[:, 1]
    coaxial = (boom * transmitter).sum(-1) != 0
    phase = 1j * as_complex(air * coils.separation, air)
    field = jnp.where(coaxial, 2 * (1 + phase), -(1 + phase + phase**2)) * jnp.exp(-phase)
    return field / as_complex(coils.separation**3, air)


def _quadrature(coils: Coils, earth: LayeredEarth, omega: Array, near_ground: bool) -> tuple[Split, Split]:
    """The air's u, `[pair, node]`, and each reflection coefficient's weight in ppm, `[mode, pair, node]`."""
    modes, air = (1, jnp.zeros_like(omega)) if earth.permittivity is None else (2, omega / LIGHT_SPEED)
    dipoles = dipoles_of(coils, earth)
    path = contour(air, (dipoles.offset[:, :2] ** 2).sum(-1, keepdims=True), earth.height, near_ground)
    to_ppm = as_complex(1e6 * coils.scale, air) / _primary(coils, air[:, 0])
    return Split.of(path.vertical), Split.of(
        jnp.stack(_couplings(path, dipoles, air)[:modes]) * to_ppm[:, None]
    )


def _total(values: Split) -> Array:
    return jax.tree.map(lambda part: part.sum(-1).sum(0), values).joined()


def _sweep(
    nodes: _Nodes, layers: Arrays, names: tuple[str, ...], weight: Any, total: Callable[[Split], Array]
) -> tuple[Array, Arrays, Split]:
    ground = {name: values for name, values in layers.items() if name != "thickness"}
    above = layers | {name: values[:-1] for name, values in ground.items()}
    bottom = {name: values[-1] for name, values in ground.items()}
    steps = partial(_half_space, nodes), partial(_cross_layer, nodes), partial(_surface, nodes)
    response, derivatives, top = sweep(Recursion(*steps, weight, total), above, bottom, names)
    return response, derivatives, _surface(nodes, top)


def reflection_sums(
    frequency: Array,
    wavenumber: Array,
    layers: Arrays,
    names: tuple[str, ...],
    total: Callable[[Split], Array],
) -> tuple[Array, Arrays, Split]:
    """A linear `total` of the quasi-static reflection coefficient `[1, frequency, wavenumber]`.

    Returns that, its derivatives `[layer, ...]` by name, and the coefficient itself.
    """
    nodes = _Nodes(
        2 * jnp.pi * frequency[:, None], Split(wavenumber, jnp.zeros_like(wavenumber)), is_real=True
    )
    return _sweep(nodes, layers, names, 1.0, total)


def full_wave(
    coils: Coils, earth: LayeredEarth, wrt: tuple[str, ...], near_ground: bool
) -> tuple[Array, Arrays]:
    """The response `[pair]` and its derivatives by name, as `sounding_jacobian` returns them."""
    omega = 2 * jnp.pi * jnp.asarray(coils.frequency)[:, None]
    vertical, weight = _quadrature(coils, earth, omega, near_ground)
    layers = {name: values for name, values in earth.given().items() if name not in GEOMETRY}

    def sweep_at(vertical: Split, names: tuple[str, ...]) -> tuple[Array, Arrays, Split]:
        response, derivatives, reflection = _sweep(_Nodes(omega, vertical), layers, names, weight, _total)
        return response, {name: value.T for name, value in derivatives.items()}, reflection

    response, derivatives, _ = sweep_at(vertical, tuple(name for name in wrt if name not in GEOMETRY))
    if not set(wrt) & set(GEOMETRY):
        return response, derivatives

    # Height and angles reach the layers only by moving the nodes, so one more pass serves all three.
    reflection, slope = holomorphic(lambda moved: sweep_at(moved, ())[2], vertical)

    def to_first_order(geometry: Arrays) -> Array:
        moved, reweighted = _quadrature(coils, earth._replace(**geometry), omega, near_ground)
        return _total((reflection + slope * (moved - vertical)) * reweighted)

    geometry = {name: getattr(earth, name) for name in wrt if name in GEOMETRY}
    return response, derivatives | jax.jacfwd(to_first_order)(geometry)
