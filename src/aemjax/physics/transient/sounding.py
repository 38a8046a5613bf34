"""One time-domain sounding: the layered recursion at a few frequencies, coupled to the coils and gated."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from aemjax.physics.layered.full_wave import reflection_sums
from aemjax.physics.layered.split_complex import Split
from aemjax.physics.layered.sweep import Arrays
from aemjax.physics.transient.geometry import Flight, couplings, wavenumbers
from aemjax.physics.transient.transform import Gates


@partial(jax.jit, static_argnames=("wrt", "airborne"))  # so that programs share one trace of it
def sounding_jacobian(
    gates: Gates, flight: Flight, layers: Arrays, wrt: tuple[str, ...], airborne: bool
) -> tuple[Array, Arrays]:
    """The response `[gate]`, and its derivatives `[gate, ...]` for the named fields of `flight` and `layers`.

    `layers` are the properties of a `LayeredEarth` that have a layer axis.
    """
    wavenumber, step = wavenumbers(gates, flight, airborne)
    weight = step * couplings(gates, flight, wavenumber, airborne)

    def total(values: Split, weight: Array = weight) -> Array:
        """`[coil, real or imaginary, frequency]`."""
        return jnp.stack([jnp.matmul(weight, part[0].T, precision="highest") for part in values], axis=1)

    def gated(spectra: Array) -> Array:
        return jnp.einsum("gcpf,...cpf->g...", gates.matrix, spectra, precision="highest")

    of_layers = tuple(name for name in wrt if name in layers)
    spectra, slopes, reflection = reflection_sums(gates.frequency, wavenumber, layers, of_layers, total)

    def moved(geometry: Arrays) -> Array:
        return gated(
            total(reflection, step * couplings(gates, flight._replace(**geometry), wavenumber, airborne))
        )

    geometry = {name: getattr(flight, name) for name in wrt if name not in layers}
    return gated(spectra), jax.tree.map(gated, slopes) | (jax.jacfwd(moved)(geometry) if geometry else {})


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def sounding_response(gates: Gates, flight: Flight, layers: Arrays, airborne: bool) -> Array:
    """`[gate]`. Any autodiff of it takes the one-sweep Jacobian."""
    return sounding_jacobian(gates, flight, layers, (), airborne)[0]


def _response_jvp(
    airborne: bool, primals: tuple[Gates, Flight, Arrays], tangents: Any
) -> tuple[Array, Array]:
    moving = {
        name: tangent
        for name, tangent in (tangents[1]._asdict() | tangents[2]).items()
        if tangent is not None and not isinstance(tangent, SymbolicZero)
    }
    response, slopes = sounding_jacobian(*primals, tuple(moving), airborne)
    changes = [
        jnp.tensordot(slopes[name], tangent, tangent.ndim, precision="highest")
        for name, tangent in moving.items()
    ]
    return response, sum(changes, jnp.zeros_like(response))


sounding_response.defjvp(_response_jvp, symbolic_zeros=True)
