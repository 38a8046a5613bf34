"""One sounding over a layered earth: its response and Jacobian, and the quasi-static recursion.

The recursion is Ward and Hohmann's (1988), as in Pirttijärvi (2014, eqs. 5-6). It carries a layer's
*excess*: the admittance at its top minus λ/μ, the value that it would have without conduction. That
keeps resistive ground free of cancellation, and leaves a magnetic top layer's limit at large λ to be
transformed in closed form. An earth that is not plain goes to `full_wave` instead.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from aemjax.physics.hankel import MU_0, Coils, is_low, quadrature
from aemjax.physics.layered import split_complex
from aemjax.physics.layered.earth import LayeredEarth
from aemjax.physics.layered.full_wave import full_wave
from aemjax.physics.layered.split_complex import Split
from aemjax.physics.layered.sweep import Arrays, Recursion, partials, sweep


class _Nodes(NamedTuple):
    """Pairs and quadrature nodes on one flat axis, which is long enough to fill a CPU's vectors."""

    wavenumber: Array
    omega_mu_0: Array


def _permeability(layer: Arrays, name: str = "susceptibility") -> Array | float:
    return 1 + layer.get(name, 0.0)


def _half_space(nodes: _Nodes, layer: Arrays) -> Split:
    mu = _permeability(layer)
    induction = nodes.omega_mu_0 * (mu / layer["resistivity"])
    return split_complex.root_excess(nodes.wavenumber, induction) * (1 / mu)


def _cross_layer(nodes: _Nodes, below: Split, layer: Arrays) -> Split:
    """The excess at the top of a layer, from that at the top of the next one down."""
    mu, mu_below = _permeability(layer), _permeability(layer, "susceptibility_below")
    uniform = _half_space(nodes, layer)
    admittance = uniform + nodes.wavenumber * (1 / mu)
    contrast = uniform - below
    if "susceptibility" in layer:
        step = layer["susceptibility_below"] - layer["susceptibility"]
        contrast = contrast + nodes.wavenumber * (step / (mu * mu_below))
    echo = contrast * split_complex.exp(admittance * (-2 * mu * layer["thickness"]))
    total = admittance + below + nodes.wavenumber * (1 / mu_below) + echo
    return uniform - admittance * echo * split_complex.reciprocal(total) * 2.0


def _surface(nodes: _Nodes, below: Split, air: Arrays) -> Split:
    """The reflection coefficient minus its limit at large wavenumbers."""
    both = 1 + 1 / _permeability(air, "susceptibility_below")
    return below * split_complex.reciprocal(below + nodes.wavenumber * both) * (-2 / both)


def _stack(earth: LayeredEarth) -> tuple[Arrays, Arrays, Arrays]:
    """The arguments of the surface, of each layer's step, and of the half-space."""
    air: Arrays = {}
    layers = {"resistivity": earth.resistivity[:-1], "thickness": earth.thickness}
    bottom = {"resistivity": earth.resistivity[-1]}
    if (susceptibility := earth.susceptibility) is not None:
        air["susceptibility_below"] = susceptibility[0]
        layers |= {"susceptibility": susceptibility[:-1], "susceptibility_below": susceptibility[1:]}
        bottom["susceptibility"] = susceptibility[-1]
    return air, layers, bottom


def _sweep(
    coils: Coils, earth: LayeredEarth, names: tuple[str, ...], near_ground: bool
) -> tuple[Array, Arrays]:
    """The response, and its derivatives for the named layer properties."""
    rule = quadrature(coils, earth.height, near_ground)
    omega_mu_0 = jnp.broadcast_to(2 * jnp.pi * MU_0 * coils.frequency[:, None], rule.weight.shape)
    nodes, weight = _Nodes(rule.wavenumber.ravel(), omega_mu_0.ravel()), rule.weight.ravel()
    air, layers, bottom = _stack(earth)
    if "susceptibility" in names:
        names = (*names, "susceptibility_below")

    def total(values: Split) -> Array:
        return jax.tree.map(lambda part: part.reshape(rule.weight.shape).sum(-1), values).joined()

    def image(air: Arrays) -> Array:
        susceptibility = air.get("susceptibility_below", 0.0)
        return jax.lax.complex(rule.image * susceptibility / (2 + susceptibility), jnp.zeros_like(rule.image))

    steps = partial(_half_space, nodes), partial(_cross_layer, nodes), partial(_surface, nodes, air=air)
    response, derivatives, top = sweep(Recursion(*steps, weight, total), layers, bottom, names)
    if "susceptibility" in names:
        surface = partials(lambda air: total(_surface(nodes, top, air) * weight) + image(air), air, names)
        first = surface["susceptibility_below"]
        derivatives["susceptibility"] += jnp.vstack([first, derivatives.pop("susceptibility_below")])
    return response + image(air), {name: value.T for name, value in derivatives.items()}


def _quasi_static(
    coils: Coils, earth: LayeredEarth, wrt: tuple[str, ...], near_ground: bool
) -> tuple[Array, Arrays]:
    response, derivatives = _sweep(coils, earth, tuple(name for name in wrt if name != "height"), near_ground)
    derivatives |= partials(
        lambda moved: _sweep(coils, earth._replace(**moved), (), near_ground)[0],
        {"height": earth.height},
        wrt,
    )
    return response, derivatives


@jax.custom_batching.custom_vmap
def _any_in_batch(flags: Array) -> Array:
    """`any`, across `vmap` too, so that a `cond` on it stays a branch instead of running both sides."""
    return flags.any()


@_any_in_batch.def_vmap
def _(size: int, batched: Any, flags: Array) -> tuple[Array, bool]:
    return _any_in_batch(flags), False


@partial(jax.jit, static_argnames=("wrt", "airborne"))  # so that programs share one trace of it
def sounding_jacobian(
    coils: Coils, earth: LayeredEarth, wrt: tuple[str, ...], airborne: bool
) -> tuple[Array, Arrays]:
    """The response `[pair]`, and its derivatives `[pair, layer]` (`[pair]` for height and angles) by name.

    `airborne` promises that no pair is low, which saves compiling the long filter.
    """
    earth.require(wrt)
    evaluate = partial(_quasi_static if earth.is_plain() else full_wave, coils, earth, wrt)
    if airborne:
        return evaluate(False)
    low = _any_in_batch(is_low(coils, jax.lax.stop_gradient(earth.height)))
    return jax.lax.cond(low, partial(evaluate, True), partial(evaluate, False))


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def sounding_response(coils: Coils, earth: LayeredEarth, airborne: bool) -> Array:
    """The response in ppm, `[pair]`. Any autodiff of it takes the one-sweep Jacobian."""
    return sounding_jacobian(coils, earth, (), airborne)[0]


def _response_jvp(airborne: bool, primals: tuple[Coils, LayeredEarth], tangents: Any) -> tuple[Array, Array]:
    moving = {
        name: tangent
        for name, tangent in tangents[1]._asdict().items()
        if tangent is not None and not isinstance(tangent, SymbolicZero)
    }
    response, derivatives = sounding_jacobian(*primals, tuple(moving), airborne)
    changes = [
        (derivatives[name] * tangent.astype(response.dtype)).reshape(len(response), tangent.size).sum(-1)
        for name, tangent in moving.items()
    ]
    return response, sum(changes, jnp.zeros_like(response))


sounding_response.defjvp(_response_jvp, symbolic_zeros=True)
